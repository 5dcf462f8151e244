"""Sources of uncertainty, in the GUM's terms."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.units import Limit
from etazero.records import from_record

Distribution = Literal["rectangular", "triangular", "u-shaped", "normal", "type A", "model"]

DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
_PROFILES = ("varies", "correction_curve")
COVERAGE = math.erf(math.sqrt(2))
"""95.45 %, for which a normal distribution has k = 2."""


@dataclass(frozen=True)
class Profile:
    """A function of the channel `of`: straight lines through `values` `at` its readings, and level
    beyond them. Without `at`, the `values` are a polynomial's coefficients, the constant first."""

    of: str
    values: tuple[float, ...]
    at: tuple[float, ...] = ()
    relative: bool = False
    """Whether a table's `values` are fractions of the reading."""

    def __call__(self, readings: Floats) -> Floats:
        if self.at:
            found = np.asarray(np.interp(readings, self.at, self.values))
            return found * readings if self.relative else found
        return np.asarray(np.polynomial.polynomial.polyval(readings, self.values))

    def to_dict(self) -> dict[str, Any]:
        return {
            "of": self.of,
            "values": list(self.values),
            "at": list(self.at),
            "relative": self.relative,
        }


@dataclass(frozen=True)
class Source:
    """One error of a `quantity`: shared by every reading, or else drawn anew for each `point`.

    Scatter, which is evaluated from the readings themselves (`type A`), has no limit, nor has the
    error of a `model`.
    """

    id: str
    label: str
    quantity: str = ""
    distribution: Distribution = "type A"
    limit: Limit | None = None
    unit: str = ""
    divisor: float = 1.0
    dof: float = math.inf
    scope: Literal["campaign", "point"] = "campaign"
    correction: Limit | None = None
    certificate: str | None = None
    expires: str | None = None
    varies: Profile | None = None
    """The share of the error that acts under each condition."""
    correction_curve: Profile | None = None
    instrument: str | None = None

    @property
    def target(self) -> str:
        """The name under which its error is carried. One that varies is kept apart."""
        return f"{self.quantity} by {self.id}" if self.varies else self.quantity

    @property
    def u(self) -> float:
        """The standard uncertainty: in `unit`, or as a fraction if the limit is relative."""
        return self.limit.value / self.divisor if self.limit else 0.0

    @property
    def relative(self) -> bool:
        return self.limit is not None and self.limit.relative

    def to_dict(self) -> dict[str, Any]:
        record = dict(vars(self))
        for key in ("limit", "correction"):
            record[key] = record[key] and dict(vars(record[key]))
        for key in _PROFILES:
            record[key] = record[key] and record[key].to_dict()
        for key in (*_PROFILES, "instrument"):
            if record[key] is None:
                del record[key]
        return record | {"dof": finite_or_none(self.dof)}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Source":
        limits = {k: record[k] and from_record(Limit, record[k]) for k in ("limit", "correction")}
        for key in filter(record.get, _PROFILES):
            lists = {name: tuple(record[key][name]) for name in ("values", "at")}
            limits[key] = from_record(Profile, record[key] | lists)
        return from_record(cls, record | limits | {"dof": record["dof"] or math.inf})


def finite_or_none(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def coverage_factor(dof: Floats) -> Floats:
    """Student's t for 95.45 %, which is 2 for infinite degrees of freedom."""
    k = np.full(dof.shape, 2.0)
    few = dof < 1e7
    if few.any():
        from scipy.special import stdtrit

        k[few] = stdtrit(np.maximum(dof[few], 1.0), (1 + COVERAGE) / 2)
    return k


def welch_satterthwaite(variances: Floats, dofs: Floats, total: Floats | None = None) -> Floats:
    """Effective degrees of freedom (GUM G.2b). The terms run along the last axis."""
    total = variances.sum(axis=-1) if total is None else total
    shares = np.divide(
        variances, total[..., None], out=np.zeros_like(variances), where=total[..., None] > 0
    )
    spread = (shares**2 / dofs).sum(axis=-1)
    infinite = np.full(spread.shape, np.inf)
    return np.asarray(np.divide(1.0, spread, out=infinite, where=spread > 1e-12))


def square_root(covariance: Floats) -> Floats:
    """A factor L with L·Lᵀ = covariance, for singular matrices and stacks of them too.

    It is the symmetric root of the correlation matrix, scaled, so it is unique and keeps its
    precision where the variances differ by many orders of magnitude.
    """
    scale = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / (safe[..., :, None] * safe[..., None, :]))
    roots = np.sqrt(np.where(values > 1e-13, values, 0))
    root = (vectors * roots[..., None, :]) @ np.swapaxes(vectors, -1, -2)
    return np.asarray(scale[..., :, None] * root)
