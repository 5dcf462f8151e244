"""A richer model beside a fit's own, and what the two say about the error of the fit's equation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from etazero.arrays import Floats, Ints, Mask, Numbers
from etazero.uncertainty.autocorrelation import correlation_span
from etazero.uncertainty.sources import square_root
from etazero.uncertainty.trial import FurtherError

MOST_OBSERVATIONS = 3000
"""Beyond so many, neighbours are averaged: what matters here is slower than they are."""
LEAST_DAYS = 3
_SINGULAR = 1e12
_REPLACED = 9.0
_UNDETERMINED = 0.7
"""A further term that keeps this share of its plausible size is not known from the readings."""


class FurtherTerm(NamedTuple):
    """One more regressor: at the observations, and at the reporting conditions.

    `size` is how large its coefficient may plausibly be, as a standard deviation. Readings that
    determine the term overrule that; otherwise the term counts as not known, within that size.
    """

    values: Floats
    size: float
    reported: Numbers = 0.0


@dataclass(frozen=True, eq=False)
class ReferenceModel:
    """A fit's own terms and some `further` ones, and the conditions at which results are reported.

    `reported` has each of the fit's own terms at those conditions; one that is absent is 0 there.
    """

    conditions: Sequence[str]
    reported: Mapping[str, Numbers]
    further: Mapping[str, FurtherTerm] = field(default_factory=dict)
    weights: Numbers = 1.0
    """Of the conditions, where the fit's own terms cannot match the reference at all of them."""


class Solved(NamedTuple):
    """`values` are the own terms', and then the further ones' in their plausible sizes."""

    values: Floats
    covariance: Floats
    residuals: Floats
    """Of all observations, weighted."""
    scatter: float
    span: float
    """How many neighbouring observations are worth one independent one."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A fit as weighted linear least squares, with the further terms of its reference model."""

    design: Floats
    """The own terms and then the further ones, each row times its `weight`."""
    observed: Floats
    weight: Floats
    own: int
    days: Ints | None
    first: Ints
    last: Ints
    """The first and the last of the fit's observations that each row here stands for."""
    reported: Floats
    """Every term at each reporting condition."""
    importance: Floats

    @classmethod
    def of(
        cls,
        terms: Sequence[str],
        design: Floats,
        observed: Floats,
        weights: Floats,
        used: Ints,
        days: Ints | None,
        reference: ReferenceModel | None,
    ) -> Self:
        further = list(reference.further.values()) if reference else []
        count = len(reference.conditions) if reference else 0
        columns = [np.nan_to_num(term.size * np.asarray(term.values)[used]) for term in further]
        table = np.column_stack([design, *columns, observed])
        reported = np.zeros((count, table.shape[1] - 1))
        if reference:
            at = [reference.reported.get(term, 0.0) for term in terms]
            for column, values in enumerate(
                [*at, *(t.size * np.asarray(t.reported) for t in further)]
            ):
                reported[:, column] = values
        own_days = None if days is None else days[used]
        starts = _groups(len(used), own_days)
        total = np.add.reduceat(weights, starts)
        weight = np.sqrt(total / total.mean())
        table = np.add.reduceat(table * weights[:, None], starts) * (weight / total)[:, None]
        return cls(
            design=table[:, :-1],
            observed=table[:, -1],
            weight=weight,
            own=len(terms),
            days=None if own_days is None else own_days[starts],
            first=used[starts],
            last=used[np.append(starts[1:], len(used)) - 1],
            reported=reported,
            importance=np.ones(count) * (reference.weights if reference else 1.0),
        )

    @property
    def everything(self) -> Mask:
        return np.ones(len(self.observed), dtype=bool)

    @property
    def signal(self) -> float:
        """The size of a large observation, unweighted."""
        return float(np.quantile(np.abs(self.observed / self.weight), 0.9))

    def determines(self, keep: Mask) -> bool:
        """Whether these observations tell the own terms apart, with one to spare."""
        own = self.design[keep, : self.own]
        lengths = np.linalg.norm(own, axis=0)
        whole = np.linalg.norm(self.design[:, : self.own], axis=0)
        if len(own) <= self.own or (lengths <= 1e-6 * whole).any():
            return False
        return bool(np.linalg.cond((own / lengths).T @ (own / lengths)) < _SINGULAR)

    def standard(self, keep: Mask) -> Solved:
        """The fit's own equation."""
        return _solved(self.design[:, : self.own], self.observed, keep, 0)

    def solved(self, keep: Mask, noise: float | None = None) -> Solved:
        """The reference model. `noise` is the variance to weigh the plausible sizes against."""
        return _solved(self.design, self.observed, keep, self.design.shape[1] - self.own, noise)

    def projection(self) -> Floats:
        """From the reference's values to those of the own terms that report the same."""
        matching = np.eye(self.own, self.design.shape[1])
        if len(self.reported):
            weighted = self.reported * self.importance[:, None]
            lengths = np.linalg.norm(weighted[:, : self.own], axis=0)
            lengths = np.where(lengths > 0, lengths, 1.0)
            inverse = np.linalg.pinv(weighted[:, : self.own] / lengths, rcond=1e-9)
            matching[:, self.own :] = inverse @ weighted[:, self.own :] / lengths[:, None]
        return matching

    def model_error(self, keep: Mask) -> Floats:
        """A factor of the own terms' covariance that their equation adds.

        The difference from the reference has a known size and is not corrected for, so it counts as
        the limit of a U-shaped distribution. What the readings leave open of the further terms
        comes on top.
        """
        own, reference, matching = self.own, self.solved(keep), self.projection()
        difference = matching @ reference.values - self.standard(keep).values
        further = reference.covariance[own:, own:]
        gain = matching @ reference.covariance[:, own:] @ np.linalg.pinv(further, hermitian=True)
        factor = np.column_stack([difference / np.sqrt(2), gain @ square_root(further)])
        return np.asarray(factor * self._matched)

    @cached_property
    def _matched(self) -> Mask:
        """A column of the own terms that the reference has a match for. A term has none if no
        reporting condition holds it and further terms take its place, as lags do a capacity's."""
        standard, richer = (
            np.diag(each.covariance)[: self.own] / max(each.scatter**2 * each.span, 1e-300)
            for each in (self.standard(self.everything), self.solved(self.everything))
        )
        kept = richer <= _REPLACED * standard
        return np.reshape(np.any(self.reported[:, : self.own], axis=0) | kept, (-1, 1))

    def without_each_day(self) -> list[tuple[Mask, Solved]]:
        """The reference model, for each day that the others can do without."""
        if self.days is None or len(days := np.unique(self.days)) < LEAST_DAYS:
            return []
        whole = self.solved(self.everything)
        # A long log is left out in weeks or months, which costs less and shows slower changes.
        groups = [np.isin(self.days, group) for group in np.array_split(days, min(len(days), 20))]
        noise = whole.scatter**2 * whole.span
        return [(day, self.solved(~day, noise)) for day in groups if self.determines(~day)]

    def day_spread(self) -> tuple[Floats, int]:
        """A factor of the jackknife's covariance beyond what scatter explains, and its days."""
        left_out, matching = self.without_each_day(), self.projection()
        if len(left_out) < LEAST_DAYS:
            return np.zeros((self.own, 0)), 0
        whole, share = self.solved(self.everything), 1 - 1 / len(left_out)
        moves = np.array([matching @ (each.values - whole.values) for _, each in left_out])
        expected = matching @ sum(e.covariance - whole.covariance for _, e in left_out) @ matching.T
        scale = np.sqrt(np.diag(matching @ whole.covariance @ matching.T))
        scale = np.where(scale > 0, scale, 1.0)
        excess = share * (moves.T @ moves - expected) / np.outer(scale, scale)
        sizes, directions = np.linalg.eigh(excess)
        beyond = sizes > 1e-6
        factor = scale[:, None] * directions[:, beyond] * np.sqrt(sizes[beyond])
        return factor * self._matched, len(left_out)

    def further_errors(self, name: str) -> tuple[FurtherError, ...]:
        if not self.determines(self.everything):
            return ()
        errors, (spread, days) = [], self.day_spread()
        if self.design.shape[1] > self.own:
            factor = self.model_error(self.everything)
            errors.append(FurtherError("model", f"Equation of the {name}", factor))
        errors.append(FurtherError("days", f"From day to day, in the {name}", spread, days - 1))
        # Exact readings leave rounding alone, which is worth no line.
        least = 1e-7 * self.signal / np.sqrt(np.mean(self.design[:, : self.own] ** 2, axis=0))
        return tuple(e for e in errors if (np.abs(e.factor) > least[:, None]).any())

    def undetermined(self, solved: Solved) -> Mask:
        """The further terms that the readings leave open, and that matter to what is reported."""
        own, covariance = self.own, solved.covariance
        left = np.sqrt(np.diag(covariance)[own:])
        effect = np.abs(self.reported @ covariance[:, own:]).max(axis=0, initial=0) / left
        size = np.abs(self.reported @ solved.values).max(initial=0)
        return np.asarray((left > _UNDETERMINED) & (effect > 1e-3 * size))


def span_of(residuals: Floats, terms: int) -> float:
    """How many neighbouring residuals are worth one, and never more than a fifth of them."""
    count = len(residuals)
    sums = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[:count]
    if count < 20 or not sums[0]:
        return 1.0
    return min(float(correlation_span(sums / sums[0], count, terms)), count / 5)


def _groups(count: int, days: Ints | None) -> Ints:
    begins = np.arange(count) % -(-count // MOST_OBSERVATIONS) == 0
    if days is not None:
        begins[1:] |= days[1:] != days[:-1]
    return np.flatnonzero(begins)


def _solved(
    design: Floats, observed: Floats, keep: Mask, further: int, noise: float | None = None
) -> Solved:
    """Least squares in which each further term is also observed once, as 0 ± 1."""
    rows, values = design[keep], observed[keep]
    own = design.shape[1] - further
    lengths = np.linalg.norm(rows[:, :own], axis=0)
    scale = np.append(np.where(lengths > 0, lengths, 1.0), np.ones(further))
    least = (1e-9 * np.abs(values).max()) ** 2 or 1.0
    variance = noise or max(float(values @ values) / len(values) * 1e-4, least)
    for _ in range(1 if noise or not further else 4):
        prior = np.sqrt(variance) * np.eye(design.shape[1])[own:]
        inverse = np.linalg.pinv(np.vstack([rows / scale, prior]), rcond=1e-14) / scale[:, None]
        found = inverse[:, : len(rows)] @ values
        residuals = observed - design @ found
        fitted = float(np.sum(rows * inverse[:, : len(rows)].T))
        scatter = float(np.sqrt(residuals[keep] @ residuals[keep] / max(len(rows) - fitted, 1.0)))
        span, used = span_of(residuals[keep], round(fitted)), variance
        variance = noise or max(scatter**2 * span, least)
    covariance = inverse @ inverse.T * (used if further else variance)
    return Solved(found, covariance, residuals, scatter, span)
