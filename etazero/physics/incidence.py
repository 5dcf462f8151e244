"""Incidence angle modifiers: how a collector's optical efficiency falls off with the sun's angle.

Angles are in degrees from the collector's normal, and their sign does not count. Every modifier
is 0 from 90° on, where the sun is behind the plane, and NaN where the angle is NaN.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from etazero.arrays import Floats, Numbers

Modifier: TypeAlias = Callable[[Floats], Floats]
"""A modifier as a function of the angle alone."""

TABLE_ANGLES = (10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0)
"""The angles at which data sheets list a modifier."""

GLASS_EXPONENT = 3.6
"""Of the tan-power modifier of a single pane."""
EQUIVALENT_DIFFUSE_ANGLE = 60.0
"""Diffuse irradiance acts like a beam at this angle (Duer 1994, section 4.5)."""


def tan_power_modifier(angle: Numbers, exponent: float) -> Floats:
    """K = 1 − tan^a(i/2), for an exponent a above 0.

    It falls from 1 at normal incidence to 0 at 90°, so it suits flat plates, and not the
    transversal plane of tubes. Source: Duer (1994), Meddelelse 268, equation 33.

    >>> tan_power_modifier(np.array([0.0, 60.0, 90.0, 120.0]), 3.15).round(3)
    array([1.   , 0.823, 0.   , 0.   ])
    """
    if exponent <= 0:
        raise ValueError(f"The exponent of the modifier must be above 0, not {exponent:g}.")
    size = np.minimum(np.abs(angle), 90.0)
    return np.where(size == 90, 0.0, 1 - np.tan(np.radians(size) / 2) ** exponent)


def b0_modifier(angle: Numbers, b0: float, limit: float = 1.0) -> Floats:
    """K = 1 − b0 (1/cos i − 1), held between 0 and `limit`.

    It describes flat plates up to about 60°. The bare formula turns negative before 90°, or for
    a negative b0 grows without bound. It is the form that pvlib calls `iam.ashrae`.

    >>> b0_modifier(np.array([0.0, 60.0, 88.0]), 0.1).round(3)
    array([1. , 0.9, 0. ])
    """
    size = np.minimum(np.abs(angle), 90.0)
    bare = 1 - b0 * (1 / np.cos(np.radians(size)) - 1)
    return np.where(size == 90, 0.0, np.minimum(np.maximum(bare, 0.0), limit))


def table_modifier(
    angle: Numbers, angles: Sequence[float] | Floats, values: Sequence[float] | Floats
) -> Floats:
    """Straight lines between the `values` at rising `angles` from 0 to 90°.

    K(0°) = 1 and K(90°) = 0 are added where the table lacks them. A value may exceed 1, as those
    of tubes do; one below 0 counts as 0.

    >>> table_modifier(np.array([25.0, 50.0, 70.0]), [50], [0.9]).round(3)
    array([0.95, 0.9 , 0.45])
    """
    knots, heights = [float(knot) for knot in angles], [max(value, 0.0) for value in values]
    if not knots or len(knots) != len(heights):
        raise ValueError("A modifier's table needs one value for each angle, and at least one.")
    if not (knots[0] >= 0 and knots[-1] <= 90 and sorted(set(knots)) == knots):
        raise ValueError("The angles of a modifier's table must rise, from 0 to at most 90°.")
    if knots[0] > 0:
        knots, heights = [0.0, *knots], [1.0, *heights]
    if knots[-1] < 90:
        knots, heights = [*knots, 90.0], [*heights, 0.0]
    size = np.abs(angle)
    return np.where(size >= 90, 0.0, np.interp(size, knots, heights))


def projected_angles(incidence: Numbers, direction: Numbers) -> tuple[Floats, Floats]:
    """The longitudinal and the transversal angle of a beam, in degrees.

    tan θ_L = tan i |cos φ| and tan θ_T = tan i |sin φ|, where the `direction` φ is the sun's
    bearing within the collector's plane, counted from the axis of the tubes. From behind the plane
    both are 90° or more.

    >>> [round(float(angle), 1) for angle in projected_angles(45.0, 30.0)]
    [40.9, 26.6]
    """
    polar, bearing = np.radians(incidence), np.radians(direction)
    along, across = np.sin(polar) * np.cos(bearing), np.sin(polar) * np.sin(bearing)
    longitudinal = np.degrees(np.arctan2(np.abs(along), np.cos(polar)))
    transversal = np.degrees(np.arctan2(np.abs(across), np.cos(polar)))
    return np.asarray(longitudinal), np.asarray(transversal)


def bearing_from_slope(
    zenith: Numbers, azimuth: Numbers, tilt: Numbers, surface_azimuth: Numbers
) -> Floats:
    """The sun's bearing within a plane, in degrees from the line that runs up its slope.

    It is the `direction` of `projected_angles` for tubes that run up the slope.

    >>> float(bearing_from_slope(10.0, 180.0, 45.0, 180.0))
    0.0
    """
    z, s, turn = np.radians(zenith), np.radians(tilt), np.radians(azimuth - surface_azimuth)
    up = np.cos(z) * np.sin(s) - np.sin(z) * np.cos(s) * np.cos(turn)
    return np.asarray(np.degrees(np.arctan2(np.sin(z) * np.sin(turn), up)))


def combined_angles(longitudinal: Numbers, transversal: Numbers) -> tuple[Floats, Floats]:
    """The incidence and the direction of a beam: the inverse of `projected_angles`.

    If either angle is 90° or more, so is the incidence.

    >>> [round(float(angle)) for angle in combined_angles(40.9, 26.6)]
    [45, 30]
    """
    along, across = (
        np.tan(np.radians(np.minimum(np.abs(angle), 90.0))) for angle in (longitudinal, transversal)
    )
    incidence, direction = np.arctan(np.hypot(along, across)), np.arctan2(across, along)
    return np.asarray(np.degrees(incidence)), np.asarray(np.degrees(direction))


def biaxial_modifier(
    incidence: Numbers, direction: Numbers, longitudinal: Modifier, transversal: Modifier
) -> Floats:
    """K = K_L(θ_L) K_T(θ_T), the usual approximation for tubes. See `projected_angles`.

    >>> flat = lambda angle: tan_power_modifier(angle, 3.0)
    >>> tube = lambda angle: table_modifier(angle, [60], [1.4])
    >>> biaxial_modifier(60.0, np.array([0.0, 90.0]), flat, tube).round(3)
    array([0.808, 1.4  ])
    """
    along, across = projected_angles(incidence, direction)
    return longitudinal(along) * transversal(across)


def beam_factor(
    incidence: Numbers,
    direction: Numbers | None,
    beam: Modifier | None,
    transversal: Modifier | None,
) -> Floats:
    """K of any collector: tubes if there is a `transversal` modifier, and 1 if there is none at
    all. Tubes need the `direction` of `projected_angles`, unless the beam is normal.

    >>> beam_factor(np.array([60.0, 90.0]), None, None, None)
    array([1., 0.])
    """
    angle = np.asarray(incidence, dtype=float)
    if beam is None:
        return np.asarray(np.heaviside(90 - np.abs(angle), 0.0))
    if transversal is None:
        return beam(angle)
    if direction is None and np.any(np.abs(angle) > 0):
        raise ValueError("For tubes, an oblique beam needs its direction from their axis.")
    return biaxial_modifier(angle, 0.0 if direction is None else direction, beam, transversal)


def isotropic_modifier(modifier: Modifier) -> float:
    """K_d = ∫ K(i) sin 2i di from 0 to 90°: the modifier for light from the whole hemisphere.

    It takes sky and ground as equally bright. The quadrature is good to 1e-4.

    >>> round(isotropic_modifier(lambda angle: b0_modifier(angle, 0.1)), 3)
    0.909
    """
    angles, weights = _polar_quadrature()
    return float(modifier(angles) @ weights)


def isotropic_biaxial_modifier(longitudinal: Modifier, transversal: Modifier) -> float:
    """The mean of K_L K_T over the hemisphere, weighted by the cosine of the incidence.

    >>> ideal = lambda angle: b0_modifier(angle, 0.0)
    >>> round(isotropic_biaxial_modifier(ideal, ideal), 6)
    1.0
    """
    angles, weights = _biaxial_quadrature()
    return float(longitudinal(angles) @ weights @ transversal(angles))


def diffuse_modifier(beam: Modifier, transversal: Modifier | None = None) -> float:
    """K_d = K_i(60°) (Duer 1994, equation 40). Tubes have no such angle: theirs is the integral.

    >>> round(diffuse_modifier(lambda angle: tan_power_modifier(angle, 2.76)), 2)
    0.78
    """
    if transversal is not None:
        return isotropic_biaxial_modifier(beam, transversal)
    return float(beam(np.array(EQUIVALENT_DIFFUSE_ANGLE)))


def global_modifier(beam: Numbers, diffuse: Numbers, diffuse_share: Numbers) -> Floats:
    """K_G = (1 − P_d) K_i + P_d K_d, for a diffuse share P_d from 0 to 1 of the irradiance.

    Source: Duer (1994), equation 41. Its equations 42 and 43 print 1 − K_d in the place of K_d.

    >>> round(float(global_modifier(1.0, 0.823, 0.15)), 3)
    0.973
    """
    return np.asarray((1 - diffuse_share) * beam + diffuse_share * diffuse, dtype=float)


def _nodes() -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes in panels of 2.5°, so that a table's corners fall between panels."""
    nodes, weights = np.polynomial.legendre.leggauss(2)
    centres = np.arange(1.25, 90, 2.5)
    return (centres[:, None] + 1.25 * nodes).ravel(), np.tile(weights, centres.size)


@cache
def _polar_quadrature() -> tuple[Floats, Floats]:
    angles, widths = _nodes()
    weights = widths * np.sin(2 * np.radians(angles))
    return angles, weights / weights.sum()


@cache
def _biaxial_quadrature() -> tuple[Floats, Floats]:
    # With x = tan θ_L and y = tan θ_T, cos i dω = dx dy / (1 + x² + y²)².
    angles, widths = _nodes()
    squares = np.tan(np.radians(angles)) ** 2
    steps = widths * (1 + squares)
    weights = np.outer(steps, steps) / (1 + squares[:, None] + squares) ** 2
    return angles, weights / weights.sum()
