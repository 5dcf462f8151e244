"""Where and how the specimen is mounted, as `[site]` gives it."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from etazero.physics.fluids import STANDARD_PRESSURE
from etazero.plugin.declarations import Settings, setting


class Site(Settings):
    name: str | None = setting("Name", None)
    latitude: float | None = setting("Latitude, north", None, unit="deg", ge=-90, le=90)
    longitude: float | None = setting("Longitude, east", None, unit="deg", ge=-180, le=180)
    elevation: float | None = setting("Elevation", None, unit="m", ge=-500, le=9000)
    tilt: float | None = setting("Tilt", None, unit="deg", ge=0, le=180)
    azimuth: float | None = setting("Azimuth (south is 180)", None, unit="deg", ge=0, le=360)
    timezone: str | None = setting("Time zone of the logger's clock", None)
    setting: Literal["outdoor", "indoor"] = setting("Setting", "outdoor")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            _zone(name)
        return name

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
