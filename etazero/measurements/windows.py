"""Which windows of a log meet the criteria, in time linear in the log's length."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats, Ints, Mask
from etazero.measurements.channels import Channel
from etazero.measurements.criteria import Bounds, Drift, Steady
from etazero.measurements.means import Blocks, running_extremes, running_mean

# A reading that lies exactly on a limit meets it, whatever binary rounding makes of it.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Candidates:
    """Possible windows, as ranges of blocks. Pre-conditioning runs from `lead` to `first`."""

    lead: Ints
    first: Ints
    end: Ints

    def __len__(self) -> int:
        return len(self.first)


@dataclass(frozen=True, eq=False)
class CriterionCheck:
    """One criterion against every candidate.

    `found` is the largest deviation, or for bounds the value furthest out. `miss` is how far that
    lies beyond the limit, relative to the limit: not above zero where the criterion is met.
    """

    criterion: Steady | Drift | Bounds
    found: Floats
    miss: Floats
    only_before: Mask
    """Where it is met in the window, but not in the pre-conditioning."""

    @property
    def failed(self) -> Mask:
        return ~(self.miss <= _ROUNDING)


def sliding_candidates(blocks: Blocks, window: float, preconditioning: float) -> Candidates:
    """A window from each block on, where the stretch holds it and its pre-conditioning."""
    index = np.arange(len(blocks.first))
    slack = np.minimum(blocks.step, window) / 4
    end = np.maximum(np.searchsorted(blocks.stop, blocks.start + window - slack), index) + 1
    lead = index
    if preconditioning:
        lead = np.searchsorted(blocks.start, blocks.start - preconditioning + slack, "right") - 1
        lead = np.minimum(lead, index - 1)
    whole = blocks.usable & (end <= blocks.stretch_end) & (lead >= blocks.stretch_first)
    return Candidates(lead[whole], index[whole], end[whole])


def check(
    criteria: Sequence[Steady | Drift | Bounds],
    means: Callable[[Channel], Floats],
    weights: Floats,
    candidates: Candidates,
) -> list[CriterionCheck]:
    return [_check(item, means(item.channel), weights, candidates) for item in criteria]


def _check(
    criterion: Steady | Drift | Bounds, values: Floats, weights: Floats, at: Candidates
) -> CriterionCheck:
    if isinstance(criterion, Bounds):
        values = criterion.judged(values)
    mean = running_mean(values, weights, at.first, at.end)
    never = np.zeros(len(at), dtype=bool)
    if isinstance(criterion, Bounds):
        extremes = running_extremes(values, at.first, at.end) if criterion.throughout else None
        return check_bounds(criterion, *(extremes or (mean, mean)))

    def relative(deviation: Floats) -> Floats:
        if not criterion.limit.relative:
            return deviation
        return np.where(mean != 0, deviation / np.abs(mean), np.inf)

    def deviation_from(first: Ints) -> Floats:
        least, greatest = running_extremes(values, first, at.end)
        return relative(np.maximum(greatest - mean, mean - least))

    limit = criterion.limit.value
    if isinstance(criterion, Drift):
        found = relative(np.abs(values[at.end - 1] - values[at.first]))
        return CriterionCheck(criterion, found, found / limit - 1, never)
    within = deviation_from(at.first)
    found = deviation_from(at.lead) if criterion.precondition else within
    return CriterionCheck(criterion, found, found / limit - 1, within / limit - 1 <= _ROUNDING)


def check_bounds(bounds: Bounds, least: Floats, greatest: Floats) -> CriterionCheck:
    below = (-np.inf if bounds.low is None else bounds.low) - least
    above = greatest - (np.inf if bounds.high is None else bounds.high)
    size = max(abs(bounds.low or 0), abs(bounds.high or 0)) or 1.0
    found = np.where(below > above, least, greatest)
    return CriterionCheck(
        bounds, found, np.maximum(below, above) / size, np.zeros(len(found), dtype=bool)
    )


def earliest_apart(candidates: Candidates, checks: Sequence[CriterionCheck]) -> Ints:
    """The candidates that meet every criterion, each as early as the one before allows."""
    passed = np.ones(len(candidates), dtype=bool)
    for result in checks:
        passed &= ~result.failed
    good = np.flatnonzero(passed)
    following = np.searchsorted(candidates.first[good], candidates.end[good])
    chosen, position = [], 0
    while position < len(good):
        chosen.append(position)
        position = int(following[position])
    return good[chosen]
