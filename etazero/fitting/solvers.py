"""The fits that statsmodels solves. Its import takes longer than the rest of a small evaluation."""

import sys
import warnings

import numpy as np

from etazero.arrays import Floats


def prepare() -> None:
    """For a copy that stands by, and solves nothing but arrays."""
    for optional in ("polars", "formulaic"):  # statsmodels imports them where it can
        sys.modules[optional] = None  # type: ignore[assignment]
    import statsmodels.robust.robust_linear_model  # noqa: F401


def weighted_least_squares(
    observed: Floats, design: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The coefficients, and the pseudo-inverse of the weighted design."""
    from statsmodels.regression.linear_model import WLS

    model = WLS(observed, design, weights=weights, hasconst=False)
    return model.fit().params, model.pinv_wexog


def biweight_residuals(observed: Floats, design: Floats) -> Floats:
    from statsmodels.robust.norms import TukeyBiweight
    from statsmodels.robust.robust_linear_model import RLM

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a scale of 0, where most readings are exact
        return np.asarray(RLM(observed, design, TukeyBiweight()).fit(maxiter=10).resid)
