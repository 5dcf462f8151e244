"""Ratings on the inlet temperature, as ASHRAE 93 and the SRCC give them.

With the capacity rate c = ṁ c_p / A in W/(m² K), the fluid's mean lies q / (2 c) above its inlet.
That is ISO 9806's own definition of Tm, so the conversions are exact at the flow of the test, and
hold at no other. NaN gives NaN.
"""

from collections.abc import Callable

import numpy as np

from etazero.arrays import Floats, Numbers

LAST_RATED_ANGLE = 60.0
"""In degrees. An American modifier is fitted up to it."""


def mean_over_inlet(power: Numbers, capacity_rate: float) -> Floats:
    """Tm − Tin in K, for a power in W/m².

    >>> float(mean_over_inlet(800.0, 80.0))
    5.0
    """
    return np.asarray(power / (2 * capacity_rate), dtype=float)


def power_at_inlet(
    power: Callable[[Floats], Floats], inlet_excess: Floats, capacity_rate: float
) -> Floats:
    """In W/m² at Tin − Ta = `inlet_excess`, where `power` gives it against Tm − Ta.

    >>> power_at_inlet(lambda excess: 820 - 4 * excess, np.array([0.0, 41.0]), 80.0).round(6)
    array([800., 640.])
    """
    excess = np.asarray(inlet_excess, dtype=float)
    # Newton's method, with a fixed number of steps so that the result is smooth in its inputs.
    for _ in range(8):
        miss = excess - mean_over_inlet(power(excess), capacity_rate) - inlet_excess
        slope = 1 - mean_over_inlet(power(excess + 0.5) - power(excess - 0.5), capacity_rate)
        excess = excess - miss / slope
    return power(excess)


def fitted_curve(excess: Floats, power: Floats, irradiance: float, order: int) -> list[float]:
    """η0, a1 and, for the second `order`, a2 of q = η0 G − a1 ΔT − a2 ΔT², by least squares.

    >>> np.round(fitted_curve(np.array([0.0, 50.0]), np.array([800.0, 600.0]), 1000.0, 1), 6)
    array([0.8, 4. ])
    """
    peak, *slopes = np.polynomial.polynomial.polyfit(excess, power, order).tolist()
    return [peak / irradiance, *(-slope for slope in slopes)]


def secant_modifier(angle: Numbers, b0: float, b1: float = 0.0) -> Floats:
    """K = 1 − b0 S − b1 S² with S = 1/cos i − 1, up to 60°, and from there a straight line to 0 at
    90°. It may rise above 1, as for tubes with their negative b0, and is never below 0.

    >>> secant_modifier(np.array([0.0, 60.0, 75.0, 120.0]), -0.9, 0.5).round(3)
    array([1. , 1.4, 0.7, 0. ])
    """
    size = np.minimum(np.abs(angle), 90.0)
    secant = 1 / np.cos(np.radians(np.minimum(size, LAST_RATED_ANGLE))) - 1
    fading = np.minimum((90 - size) / (90 - LAST_RATED_ANGLE), 1.0)
    return np.asarray(np.maximum(1 - b0 * secant - b1 * secant**2, 0.0) * fading)
