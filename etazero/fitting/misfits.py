"""What does not belong in a fit: stretches of observations, and trends that its terms leave."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints, Mask
from etazero.aside import handed_over
from etazero.fitting.reference import Problem, Solved, span_of
from etazero.fitting.solvers import biweight_residuals

LEAST_OBSERVATIONS = 8
_MOST_STRETCHES = 6
_LONGEST = 0.45
"""Of the observations. Were a stretch longer, it would be the others that do not belong."""
_FALSE_ALARM = 0.01
_LEAST_T = 5.0
_NORMAL_MEDIAN = 0.6745
"""Of the absolute values of a standard normal variable."""
_LEAST_SHIFT = 0.01
"""Of a large observation. Long logs make any trifle significant."""
_LEAST_EXPLAINED = 0.3
"""Of the residuals' variance, for a trend."""


class Stretch(NamedTuple):
    """Rows of a `Problem`, and by how much they lie above what the others predict."""

    rows: Mask
    shift: float


class Trend(NamedTuple):
    """The residuals follow a condition: from `lowest` to `highest`, in the observations' unit."""

    condition: str
    lowest: float
    highest: float
    explained: float


def stray_stretches(problem: Problem) -> list[Stretch]:
    """One after another, the stretch that fits least, while the rest show that it differs."""
    keep, found = problem.everything, list[Stretch]()
    while len(found) < _MOST_STRETCHES and keep.sum() >= max(LEAST_OBSERVATIONS, problem.own + 4):
        solved = problem.solved(keep)
        if (
            np.abs(solved.residuals / problem.weight)[keep].max()
            < 0.1 * _LEAST_SHIFT * problem.signal
        ):
            break
        candidates = _candidates(problem, keep, solved)
        stretch = next(
            filter(None, (_confirmed(problem, keep, *each) for each in candidates)), None
        )
        if stretch is None:
            break
        found.append(stretch)
        keep = keep & ~stretch.rows
    return _joined(problem, found)


def trends(problem: Problem, keep: Mask, conditions: Mapping[str, Floats]) -> list[Trend]:
    """Those conditions that explain much of the residuals by a parabola, the clearest first."""
    from scipy.special import fdtrc

    solved, weight = problem.solved(keep), problem.weight[keep]
    residuals, design = solved.residuals[keep], problem.design[keep]
    total, found = float(residuals @ residuals), []
    dof = (keep.sum() - problem.own) / solved.span - 2
    if dof < 3 or solved.scatter < 0.1 * _LEAST_SHIFT * problem.signal:
        return []
    inverse = solved.covariance / (solved.scatter**2 * solved.span)
    for name, values in conditions.items():
        own = values[keep]
        if not np.isfinite(own).all() or own.std() <= 1e-9 * np.abs(own).max():
            continue
        centred = np.clip((own - own.mean()) / own.std(), -3, 3)
        powers = np.column_stack([centred, centred**2]) * weight[:, None]
        apart = powers - design @ (inverse @ (design.T @ powers))
        apart = apart[:, np.linalg.norm(apart, axis=0) > 0.02 * np.linalg.norm(powers, axis=0)]
        trend = apart @ np.linalg.lstsq(apart, residuals)[0] if apart.size else 0 * residuals
        explained = min(float(trend @ trend) / total, 1 - 1e-12)
        chance = fdtrc(2, dof, explained / (1 - explained) * dof / 2)
        if explained > _LEAST_EXPLAINED and chance < _FALSE_ALARM / len(conditions):
            lowest, highest = np.quantile(trend / weight, [0.05, 0.95]).tolist()
            if highest - lowest > 2 * _LEAST_SHIFT * problem.signal:
                found.append(Trend(name, lowest, highest, explained))
    return sorted(found, key=lambda trend: -trend.explained)


def _candidates(problem: Problem, keep: Mask, solved: Solved) -> list[tuple[Mask, Floats]]:
    """The stretches and the day that a term of their own would explain best, each with its shape.

    A mishap adds a constant to the observations, or scales them.
    """
    rows = np.flatnonzero(keep)
    count, design, residuals = len(rows), problem.design[rows], solved.residuals[rows]
    inverse = solved.covariance / max(solved.scatter**2 * solved.span, 1e-300)
    ranges = [_ranges(count)]
    if problem.days is not None:
        starts = np.flatnonzero(np.diff(problem.days[rows], prepend=-1))
        ranges.append((starts, np.append(starts[1:], count)))
    found = []
    for shape in (problem.weight, problem.observed - solved.residuals):
        own = shape[rows]
        sums = np.column_stack([own * residuals, own**2, own[:, None] * design])
        sums = np.vstack([np.zeros(sums.shape[1]), np.cumsum(sums, axis=0)])
        for first, end in ranges:
            inside = sums[end] - sums[first]
            free = inside[:, 1] - ((inside[:, 2:] @ inverse) * inside[:, 2:]).sum(axis=1)
            usable = (free > 1e-4 * inside[:, 1]) & (end - first <= _LONGEST * count)
            gains = np.where(usable, inside[:, 0] ** 2 / np.where(usable, free, 1.0), 0.0)
            best = int(np.argmax(gains))
            stretch = np.isin(np.arange(len(keep)), rows[first[best] : end[best]])
            found.append((float(gains[best]), stretch, shape))
    return [(stretch, shape) for gain, stretch, shape in sorted(found, key=lambda f: -f[0]) if gain]


def _ranges(count: int) -> tuple[Ints, Ints]:
    """From every row on, at lengths that grow by a sixth."""
    longest = max(int(_LONGEST * count), 1)
    lengths = np.unique(np.geomspace(1, longest, int(6 * np.log(longest)) + 1).round()).astype(int)
    first = [np.arange(0, count - length + 1, 1 + length // 40) for length in lengths]
    ends = [starts + length for starts, length in zip(first, lengths, strict=True)]
    return np.concatenate(first), np.concatenate(ends)


def _confirmed(problem: Problem, keep: Mask, rows: Mask, shape: Floats) -> Stretch | None:
    """Whether the other observations, fitted robustly, leave no room for these."""
    from scipy.special import stdtrit

    rest = keep & ~rows
    if not problem.determines(rest):
        return None
    others, own = problem.solved(rest), shape[rows]
    mean = float(others.residuals[rows] @ problem.weight[rows] / np.sum(problem.weight[rows] ** 2))
    shift = float(others.residuals[rows] @ own / (own @ own))
    if np.abs(shift * own / problem.weight[rows]).max() < _LEAST_SHIFT * problem.signal:
        return None
    scatter, span = _robust_scatter(problem, rest, others)
    loading = own @ problem.design[rows] / (own @ own)
    shrunk = scatter**2 * span / max(others.scatter**2 * others.span, 1e-300)
    variance = scatter**2 * min(span, len(own)) / (own @ own)
    variance += min(shrunk, 1.0) * loading @ others.covariance @ loading
    dof = max((rest.sum() - problem.own) / span, 2.0)
    needed = max(-stdtrit(dof, _FALSE_ALARM / (6 * keep.sum())), _LEAST_T)
    return Stretch(rows, mean) if shift**2 > needed**2 * variance else None


def _robust_scatter(problem: Problem, rest: Mask, others: Solved) -> tuple[float, float]:
    """The scatter and its span, which a second mishap among the rest must not inflate."""
    if rest.sum() < 40 or others.scatter < 1e-7 * problem.signal:  # too few to spare any
        return others.scatter, others.span
    design = problem.design[rest, : problem.own]
    residuals = _robust_residuals(others.residuals[rest], design / np.linalg.norm(design, axis=0))
    reach = 3 * np.median(np.abs(residuals)) / _NORMAL_MEDIAN
    bounded = np.clip(residuals, -reach, reach)
    return float(np.sqrt(np.mean(bounded**2))), span_of(bounded, problem.own)


def _robust_residuals(observed: Floats, design: Floats) -> Floats:
    if design.shape[1] == 1:  # a median does, and spares the second that the import takes
        term = design[:, 0]
        return np.asarray(observed - term * np.median(observed[term != 0] / term[term != 0]))
    return handed_over(biweight_residuals, observed, design)()


def _joined(problem: Problem, found: list[Stretch]) -> list[Stretch]:
    """Stretches that touch are one mishap. All are held against what is left."""
    stray = np.any([np.zeros(len(problem.observed), bool), *(each.rows for each in found)], axis=0)
    if not stray.any():
        return []
    residuals = problem.solved(~stray).residuals / problem.weight
    apart = np.cumsum(np.diff(stray.astype(int), prepend=0) == 1)
    runs = (stray & (apart == number) for number in np.unique(apart[stray]))
    return [Stretch(rows, float(residuals[rows].mean())) for rows in runs]
