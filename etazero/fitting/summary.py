"""What results.json and the sheet say about a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class FitSummary:
    """Diagnostics from the independent errors alone: calibrations play no part in them."""

    terms: tuple[str, ...]
    observations: int
    dof: int
    rms_residual: float
    r_squared: float | None
    chi_squared: float | None
    """Of the residuals against the points' own uncertainties, if every point has one."""
    excess_scatter: float
    """The standard deviation that the residuals show beyond those uncertainties."""
    autocorrelation: float | None
    """Of neighbouring residuals, where the fit allows for it."""
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    t_ratios: Mapping[str, float | None] = field(default_factory=dict)
    inseparable: tuple[tuple[str, str], ...] = ()
    """Pairs of terms whose estimates are correlated beyond ±0.99."""
    outliers: tuple[int, ...] = ()
    """Indices of the observations that lie too far from the fit. They stay in it."""
    unit: str | None = None
    """Of the observations and their residuals, if the procedure says."""
    reference: Mapping[str, Any] | None = None
    """What the fit's equation and its reference model give at the reporting conditions."""
    days: Sequence[Mapping[str, Any]] = ()
    """Each day's mean observation, as measured and as predicted from the other days."""
