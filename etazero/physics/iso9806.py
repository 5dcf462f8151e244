"""The terms and the reporting conditions of the collector model of ISO 9806.

The equations are those that Solar Keymark data sheets, SunPeek and the IDEAS library use; the
standard's own text was not at hand. NaN in a condition gives NaN in the power.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from etazero.arrays import Floats, Numbers

Edition: TypeAlias = Literal["2013", "2017", "2025"]

REFERENCE_WIND: dict[Edition, float] = {"2013": 0.0, "2017": 3.0, "2025": 0.0}
"""The speed in m/s from which each edition counts the wind. 2013 calls a1 to a6 c1 to c6."""

COEFFICIENTS = ("a1", "a2", "a3", "a4", "a5", "a6", "a7", "a8")
DIFFUSE_SHARE = 0.15
"""Of the irradiance for which the hemispherical η0 stands."""
STEFAN_BOLTZMANN = 5.670374419e-8


class Sky(NamedTuple):
    """A reporting condition, in W/m2: at normal incidence, in steady state, at `REPORTING_WIND`."""

    beam: float
    diffuse: float
    net_long_wave: float


SKIES = {
    "blue_sky": Sky(850.0, 150.0, -100.0),
    "hazy_sky": Sky(440.0, 260.0, -50.0),
    "grey_sky": Sky(0.0, 400.0, 0.0),
}
LABEL_EXCESS = 40.0
"""The Tm − Ta, in K, at which Regulation (EU) 811/2013 takes a collector's efficiency."""
REPORTING_WIND = 1.3


def hemispherical_share(k_d: float) -> float:
    """η0 / η0,b = 0.85 + 0.15 K_d (ISO 9806:2017, annex B).

    >>> round(0.739 * hemispherical_share(0.91), 3)
    0.729
    """
    return 1 - DIFFUSE_SHARE + DIFFUSE_SHARE * k_d


def net_long_wave(long_wave: Numbers, t_amb: Numbers) -> Floats:
    """L = E_L − σ T_a⁴ in W/m2, from the long-wave irradiance in W/m2 and the air in degC.

    >>> round(float(net_long_wave(318.8, 20.0)))
    -100
    """
    return np.asarray(long_wave - STEFAN_BOLTZMANN * (t_amb + 273.15) ** 4, dtype=float)


def loss_regressors(
    irradiance: Numbers, excess: Numbers, wind: Numbers, long_wave: Numbers, rate: Numbers
) -> dict[str, Numbers]:
    """What each of a1 to a8 multiplies in the model, with its sign.

    `wind` is counted from the edition's reference, `long_wave` is the net L in W/m2, and `rate` is
    in K/s.

    >>> loss_regressors(1000.0, 50.0, 0.0, 0.0, 0.0)["a2"]
    -2500.0
    """
    return {
        "a1": -excess,
        "a2": -(excess**2),
        "a3": -wind * excess,
        "a4": long_wave,
        "a5": -rate,
        "a6": -wind * irradiance,
        "a7": -wind * long_wave,
        "a8": -(excess**4),
    }
