"""The statistics of a round of comparisons, after ISO 13528. Its own text was not at hand."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from etazero.uncertainty.decision import en_number
from etazero.uncertainty.quantity import Quantity

Signal = Literal["satisfactory", "warning", "action"]

_MOST_STEPS = 10_000


class Consensus(NamedTuple):
    """`s` is the robust standard deviation of the results, `u` the standard uncertainty of their
    robust mean, and `sigma` the standard deviation for proficiency assessment."""

    value: float
    s: float
    u: float
    sigma: float

    @property
    def uncertain(self) -> bool:
        """Whether z′ must stand in for z."""
        return self.u > 0.3 * self.sigma


class Scores(NamedTuple):
    """Each is None where what it divides by is 0, or where the laboratory states no uncertainty."""

    z: float | None
    z_prime: float | None
    zeta: float | None
    en: float | None


def algorithm_a(values: Sequence[float]) -> tuple[float, float]:
    """The robust mean and standard deviation. The latter is 0 if most values are equal.

    >>> [round(x, 3) for x in algorithm_a([1.0, 2.0, 3.0])]
    [2.0, 1.134]
    """
    results = np.array(values, dtype=float)
    mean = float(np.median(results))
    s = 1.483 * float(np.median(np.abs(results - mean)))
    if s <= 1e-9 * abs(mean):
        return mean, 0.0
    for _ in range(_MOST_STEPS):
        clipped = results.clip(mean - 1.5 * s, mean + 1.5 * s)
        before, mean, s = (mean, s), float(clipped.mean()), 1.134 * float(clipped.std(ddof=1))
        if math.dist(before, (mean, s)) <= 1e-10 * s:
            break
    return mean, s


def consensus(values: Sequence[float], sigma: float | None = None) -> Consensus:
    mean, s = algorithm_a(values)
    return Consensus(mean, s, 1.25 * s / math.sqrt(len(values)), s if sigma is None else sigma)


def scores(result: Quantity, assigned: Consensus) -> Scores:
    difference = result.value - assigned.value

    def over(*deviations: float) -> float | None:
        return en_number(difference, deviations) if deviations[0] else None

    return Scores(
        z=over(assigned.sigma),
        z_prime=over(assigned.sigma, assigned.u),
        zeta=over(result.u, assigned.u),
        en=over(result.U, 2 * assigned.u),
    )


def signal(score: float) -> Signal:
    """Of a z, a z′ or a zeta."""
    return "satisfactory" if abs(score) <= 2 else "warning" if abs(score) < 3 else "action"
