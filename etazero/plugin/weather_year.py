"""The record of the weather year and the mounting that a yearly calculation used."""

from collections.abc import Mapping
from typing import Any

from etazero.measurements.weather import Weather


def weather_details(weather: Weather, tilt: float, azimuth: float) -> dict[str, Any]:
    source = {key: getattr(weather, key) for key in ("place", "format", "latitude", "longitude")}
    return {"weather": source, "tilt": tilt, "azimuth": azimuth}


def weather_note(details: Mapping[str, Any]) -> str:
    weather = details["weather"]
    north, east = weather["latitude"], weather["longitude"]
    position = f"{abs(north):g}° {'NS'[north < 0]}, {abs(east):g}° {'EW'[east < 0]}"
    return (
        f"Weather of {weather['place'] or position} ({weather['format']}); "
        f"tilt {details['tilt']:g}°, azimuth {details['azimuth']:g}°."
    )
