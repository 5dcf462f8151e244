"""Where and how the specimen is mounted, as `[site]` gives it."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import field_validator, model_validator

from etazero.physics.fluids import STANDARD_PRESSURE
from etazero.physics.mounting import Mount, Tracking
from etazero.plugin.declarations import Settings, setting

_MOUNT_KEYS: dict[str | None, tuple[tuple[str, ...], tuple[str, ...]]] = {
    None: ((), ("tilt", "azimuth")),
    "single-axis": (("axis_azimuth",), ("axis_tilt",)),
    "two-axis": ((), ()),
    "azimuth": (("tilt",), ()),
}
"""For each kind of tracking, the keys that it needs, and the others that it allows."""


class Site(Settings):
    name: str | None = setting("Name", None)
    latitude: float | None = setting("Latitude, north", None, unit="deg", ge=-90, le=90)
    longitude: float | None = setting("Longitude, east", None, unit="deg", ge=-180, le=180)
    elevation: float | None = setting("Elevation", None, unit="m", ge=-500, le=9000)
    tilt: float | None = setting("Tilt", None, unit="deg", ge=0, le=180)
    azimuth: float | None = setting("Azimuth (south is 180)", None, unit="deg", ge=0, le=360)
    tracking: Tracking | None = setting("Tracking", None)
    axis_azimuth: float | None = setting("Azimuth of the axis", None, unit="deg", ge=0, le=360)
    axis_tilt: float | None = setting("Tilt of the axis", None, unit="deg", ge=0, lt=90)
    timezone: str | None = setting("Time zone of the logger's clock", None)
    setting: Literal["outdoor", "indoor"] = setting("Setting", "outdoor")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            _zone(name)
        return name

    @model_validator(mode="after")
    def _one_mount(self) -> Self:
        needed, allowed = _MOUNT_KEYS[self.tracking]
        mount = f'`tracking = "{self.tracking}"`' if self.tracking else "a fixed mount"
        for key in ("tilt", "azimuth", "axis_azimuth", "axis_tilt"):
            if key in needed and getattr(self, key) is None:
                raise ValueError(f"{mount} needs `{key}`. Add it.")
            if key not in (*needed, *allowed) and getattr(self, key) is not None:
                raise ValueError(f"{mount} has no `{key}`. Remove it, or correct `tracking`.")
        return self

    @property
    def mount(self) -> Mount:
        angles = {
            key: getattr(self, key) for key in ("tilt", "azimuth", "axis_azimuth", "axis_tilt")
        }
        return Mount(self.tracking, **{key: x for key, x in angles.items() if x is not None})

    @property
    def is_placed(self) -> bool:
        """Whether it is known where the collector stands, and which way it faces."""
        faces = self.tracking is not None or self.azimuth is not None
        return None not in (self.latitude, self.longitude) and faces and not self.indoors

    @property
    def indoors(self) -> bool:
        return self.setting == "indoor"

    @property
    def air_pressure(self) -> float:
        """In Pa: that of the standard atmosphere (ISO 2533) at the elevation, or at sea level."""
        return float(STANDARD_PRESSURE * (1 - 2.25577e-5 * (self.elevation or 0.0)) ** 5.25588)

    @property
    def zone(self) -> tzinfo | None:
        return None if self.timezone is None else _zone(self.timezone)


def _zone(name: str) -> tzinfo:
    try:
        if offset := re.fullmatch(r"(?:UTC|GMT)?\s*([-+])(\d{1,2})(?::?([0-5]\d))?", name):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-size if offset[1] == "-" else size)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'"{name}" is not a time zone. Write a name such as "Europe/Berlin", or "UTC+01:00" '
            "for a clock that keeps no summer time."
        ) from None
