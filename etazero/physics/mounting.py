"""Which way a collector faces, on a fixed mount or on a tracker."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.physics import sun
from etazero.physics.incidence import bearing_from_slope

Tracking = Literal["single-axis", "two-axis", "azimuth"]


class Facing(NamedTuple):
    """In degrees, for each position of the sun."""

    tilt: Floats
    azimuth: Floats
    incidence: Floats
    direction: Floats
    """The sun's bearing in the plane, from a single axis or else from the line up the slope."""


@dataclass(frozen=True)
class Mount:
    """Angles are in degrees, and south is 180. A tracker follows the sun without limit or
    backtracking, and lies flat by night.

    >>> round(float(Mount("single-axis", axis_azimuth=180).facing(40.0, 90.0).tilt))
    40
    """

    tracking: Tracking | None = None
    tilt: Numbers = 0.0
    azimuth: float = 180.0
    axis_azimuth: float = 180.0
    axis_tilt: float = 0.0

    def facing(self, zenith: Numbers, azimuth: Numbers, rotation: Floats | None = None) -> Facing:
        """A `rotation` is that of a single axis where it was logged, with pvlib's sign."""
        zenith, azimuth = np.broadcast_arrays(zenith, azimuth)
        tilt, faces = self.tilt + 0 * zenith, self.azimuth + 0 * zenith
        if self.tracking == "single-axis":
            tilt, faces = self._about_axis(zenith, azimuth, rotation)
        elif self.tracking:
            tilt = np.where(zenith < 90, zenith, 0.0) if self.tracking == "two-axis" else tilt
            faces = azimuth
        incidence = sun.incidence(zenith, azimuth, tilt, faces)
        if self.tracking == "two-axis":  # exactly, without the rounding of the arc cosine
            incidence = np.where(zenith < 90, 0.0, incidence)
        if self.tracking != "single-axis":
            return Facing(tilt, faces, incidence, bearing_from_slope(zenith, azimuth, tilt, faces))
        along = np.cos(
            np.radians(sun.incidence(zenith, azimuth, 90 + self.axis_tilt, self.axis_azimuth))
        )
        across = np.sqrt(np.maximum(np.sin(np.radians(incidence)) ** 2 - along**2, 0))
        return Facing(tilt, faces, incidence, np.degrees(np.arctan2(across, along)))

    def _about_axis(
        self, zenith: Floats, azimuth: Floats, rotation: Floats | None
    ) -> tuple[Floats, Floats]:
        from pvlib import tracking

        axis = {"axis_tilt": self.axis_tilt, "axis_azimuth": self.axis_azimuth}
        if rotation is None:
            ideal = tracking.singleaxis(zenith.ravel(), azimuth.ravel(), backtrack=False, **axis)
            rotation = np.nan_to_num(ideal["tracker_theta"]).reshape(zenith.shape)
        found = tracking.calc_surface_orientation(rotation, **axis)
        return np.asarray(found["surface_tilt"]), np.asarray(found["surface_azimuth"])
