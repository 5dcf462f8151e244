"""The record of the weather year and the mounting that a yearly calculation used."""

from collections.abc import Mapping
from typing import Any

from etazero.measurements.weather import Weather
from etazero.physics.mounting import Mount

_MOUNTS = {
    None: "tilt {tilt:g}°, azimuth {azimuth:g}°",
    "single-axis": "tracked about an axis of azimuth {axis_azimuth:g}° and tilt {axis_tilt:g}°",
    "two-axis": "tracked about two axes",
    "azimuth": "tilt {tilt:.0f}°, tracked in azimuth",
}


def weather_details(
    weather: Weather, tilt: float, azimuth: float, mount: Mount | None = None
) -> dict[str, Any]:
    source = {key: getattr(weather, key) for key in ("place", "format", "latitude", "longitude")}
    details = {"weather": source, "tilt": tilt, "azimuth": azimuth}
    if mount is None or mount.tracking is None:
        return details
    axis = {"axis_azimuth": mount.axis_azimuth, "axis_tilt": mount.axis_tilt}
    tracked = {"azimuth": None, "tracking": mount.tracking}
    return details | tracked | (axis if mount.tracking == "single-axis" else {})


def weather_note(details: Mapping[str, Any]) -> str:
    weather = details["weather"]
    north, east = weather["latitude"], weather["longitude"]
    position = f"{abs(north):g}° {'NS'[north < 0]}, {abs(east):g}° {'EW'[east < 0]}"
    mount = _MOUNTS[details.get("tracking")].format_map(details)
    return f"Weather of {weather['place'] or position} ({weather['format']}); {mount}."
