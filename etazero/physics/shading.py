"""The shade that one row of collectors casts on the next."""

import numpy as np

from etazero.arrays import Floats, Numbers


def row_shading(
    zenith: Numbers,
    sun_azimuth: Numbers,
    tilt: Numbers,
    azimuth: Numbers,
    *,
    spacing: float,
    length: float,
    slope: float = 0.0,
) -> Floats:
    """The shaded share of a row: f = 1 − p sin(α + s) / (l cos s sin(α + β)), from 0 to 1.

    α is the sun's height seen along the rows and β their tilt. The `spacing` p is the level
    distance from one row to the next and the `length` l that of a collector up its slope, both in
    m. The ground rises by the `slope` s from each row to the one behind. Angles are in degrees.
    It holds for long, equal rows. With the sun below the horizon or behind the plane it is 1, and
    at NaN it is NaN. pvlib has the same geometry as `shading.shaded_fraction1d`.

    >>> row_shading(np.array([30.0, 75.0, 95.0]), 180.0, 30, 180, spacing=3, length=2).round(2)
    array([0.  , 0.45, 1.  ])
    """
    if not (spacing > 0 and length > 0 and abs(slope) < 90):
        raise ValueError("Rows need a spacing and a length above 0, and a slope under 90°.")
    polar = np.radians(zenith)
    height = np.arctan2(np.cos(polar), np.sin(polar) * np.cos(np.radians(sun_azimuth - azimuth)))
    rise = np.radians(slope)
    facing = np.sin(height + np.radians(tilt))
    with np.errstate(divide="ignore", invalid="ignore"):
        lit = spacing * np.sin(height + rise) / (length * np.cos(rise) * facing)
    return np.where((np.asarray(zenith) >= 90) | (facing <= 0), 1.0, np.clip(1 - lit, 0, 1))
