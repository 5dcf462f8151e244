"""One run of a procedure's arithmetic, with some of its inputs moved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from etazero.arrays import Floats, Ints, Numbers
from etazero.errors import InputError
from etazero.uncertainty.sources import Source

T = TypeVar("T")
Shift = tuple[Numbers, Numbers]
"""What is added to a quantity, and the fraction by which it grows. An array is by point."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Numbers that are drawn from many points: the coefficients of a fit, or a sum."""

    values: Floats
    influence: Floats
    """The change of each value for a change of each observation's residual."""
    point_of: Ints | None
    """The point that each observation belongs to, where that is known."""
    wants_weights: bool = False
    scatter: Floats | None = None
    """The covariance that the residuals show beyond the points' own uncertainties."""
    scatter_dof: float = np.inf
    residual_dof: float = np.inf
    pattern: "ScatterPattern | None" = None
    solution: Any = None
    """Whatever else the estimator keeps from the nominal run."""
    further: tuple["FurtherError", ...] = ()


class FurtherError(NamedTuple):
    """An error of estimated values that is neither a reading's nor scatter, such as the model's.

    `factor` has the change of each value for each of some independent errors of unit variance.
    """

    kind: str
    label: str
    factor: Floats
    dof: float = np.inf


class ScatterPattern(NamedTuple):
    """What it takes to correlate the scatter of two fits to the same observations.

    Both run over all observations, with zeros for those that the fit left out.
    """

    residuals: Floats
    """Each over its standard deviation."""
    loadings: Floats
    """The change of each value for one standard deviation of each observation."""


class Estimator(Protocol):
    def first(self, uncertainties: Floats | None) -> Estimate:
        """The nominal estimate, given each residual's own standard uncertainty if it is known."""

    def residuals(self, nominal: Estimate) -> Floats:
        """The present residuals against the nominal values."""

    def again(self, nominal: Estimate) -> Floats:
        """The values from the present data, with the nominal weights."""


@dataclass(eq=False)
class Baseline:
    """What the nominal run settles for all that follow."""

    corrections: Mapping[str, Sequence[Source]] = field(default_factory=dict)
    uncertainties: Mapping[str, Floats] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    decisions: dict[str, Any] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)


@dataclass(eq=False)
class Trial:
    """A `frozen` trial keeps the estimates at their nominal values and notes the residuals.

    That leaves each point's results depending on that point alone, so that a single trial gives
    the slopes of all points at once.
    """

    baseline: Baseline
    nominal: bool = False
    shifts: Mapping[str, Shift] = field(default_factory=dict)
    offsets: Mapping[str, Floats] = field(default_factory=dict)
    frozen: bool = False
    residuals: dict[str, Floats] = field(default_factory=dict)
    values: dict[str, Floats] = field(default_factory=dict)
    """Of each estimate, in this trial."""

    def moved(
        self,
        quantity: str,
        value: Any,
        point_of_row: Ints | None = None,
        condition: Callable[[str], Floats | None] = lambda name: None,
    ) -> Any:
        """The value of a quantity with its corrections, and with its error in this trial.

        `condition` gives the channel that an error varies with. Where that is not known, the error
        acts in full.
        """
        if self.nominal:
            self.baseline.read.add(quantity)
        reading = value
        for source in self.baseline.corrections.get(quantity, ()):
            if source.correction_curve:
                value = value + source.correction_curve(reading)
            if source.varies and source.target in self.shifts:
                known = reading if source.varies.of == quantity else condition(source.varies.of)
                full = max(source.varies.values, key=abs)
                share = full if known is None else np.nan_to_num(source.varies(known), nan=full)
                added, grown = self.shifts[source.target]
                value = value + share * (added + grown * reading)
            if fix := source.correction:
                value = value * (1 + fix.value) if fix.relative else value + fix.value
        if quantity not in self.shifts:
            return value
        added, grown = self.shifts[quantity]
        if point_of_row is not None:
            added, grown = (np.take(x, point_of_row) if np.ndim(x) else x for x in (added, grown))
        try:
            # Most errors are of one kind, and Monte Carlo comes here very often.
            if isinstance(grown, float) and not grown:
                return value + added
            if isinstance(added, float) and not added:
                return value * (1 + grown)
            return value * (1 + grown) + added
        except ValueError:
            raise InputError(
                f'`{quantity}` is not used point by point here. Remove `scope = "point"`.',
                key="uncertainty",
            ) from None

    def decide(self, key: str, choice: T) -> T:
        if self.nominal:
            self.baseline.decisions[key] = choice
        decision: T = self.baseline.decisions[key]
        return decision

    def estimate(self, key: str, estimator: Estimator) -> tuple[Floats, Estimate]:
        """The values in this trial, and the nominal estimate."""
        estimates = self.baseline.estimates
        if self.nominal:
            if key in estimates:
                raise ValueError(f"two fits or sums are named {key!r}")
            estimates[key] = estimator.first(self.baseline.uncertainties.get(key))
        nominal = estimates[key]
        if self.nominal or self.frozen:
            self.residuals[key] = estimator.residuals(nominal)
            return nominal.values, nominal
        self.values[key] = estimator.again(nominal) + self.offsets.get(key, 0.0)
        return self.values[key], nominal


def shift_of(source: Source, deviations: Numbers) -> Shift:
    """The source's error at so many standard deviations."""
    return (0.0, deviations * source.u) if source.relative else (deviations * source.u, 0.0)


def add_shift(shifts: dict[str, Shift], quantity: str, shift: Shift) -> None:
    added, grown = shifts.get(quantity, (0.0, 0.0))
    shifts[quantity] = (added + shift[0], grown + shift[1])


def corrections_of(sources: Sequence[Source]) -> dict[str, list[Source]]:
    by_quantity: dict[str, list[Source]] = {}
    for source in sources:
        if source.correction or source.correction_curve or source.varies:
            by_quantity.setdefault(source.quantity, []).append(source)
    return by_quantity
