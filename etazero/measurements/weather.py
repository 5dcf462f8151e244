"""A year of hourly weather from an EPW, TMY3 or PVGIS file, and what of it meets a plane."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints, Numbers
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.log import DataFile
from etazero.measurements.weather_text import as_published
from etazero.physics import sun

HOUR = 3600.0
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

# pvlib's name: what it is, and the range outside which a number is a code for "missing".
_COLUMNS = {
    "ghi": ("global horizontal irradiance", -10, 1600),
    "dni": ("direct normal irradiance", -10, 1500),
    "dhi": ("diffuse horizontal irradiance", -10, 1200),
    "temp_air": ("air temperature", -90, 70),
    "wind_speed": ("wind speed", -1, 90),
    "ghi_infrared": ("long-wave irradiance", 1, 800),
}
_OPTIONAL = ("wind_speed", "ghi_infrared")
_EPW_FIELDS = 35
_MISSING_CODES = (9999, 99999, 999999, -99, -999, -9900, -9999)
_LOW_SUN, _HORIZON = 80.0, 85.0
"""Zeniths: beyond the first an hour may be mended, with the sun no lower than the second."""
_FAINT_BEAM = 100.0
_MOST_MENDED = 50


class Plane(NamedTuple):
    """Hourly irradiance in a plane, W/m2, and the beam's angle of incidence, deg.

    The angle passes 90 when the sun is behind the plane; the beam is then 0.
    """

    beam: Floats
    diffuse: Floats
    incidence: Floats

    @property
    def irradiance(self) -> Floats:
        return self.beam + self.diffuse


@dataclass(frozen=True, eq=False)
class Weather:
    """One year, a row an hour, in the file's order. Irradiances are in W/m2.

    `time` is the moment for which a row's irradiance stands, in seconds from 1970 in UTC: the
    middle of its hour, or the moment that PVGIS states. The months of a typical year come from
    different years, so `time` jumps between them. `month` counts from 1.
    """

    place: str
    format: str
    latitude: float
    longitude: float
    time: Floats
    month: Ints
    global_horizontal: Floats
    direct_normal: Floats
    diffuse_horizontal: Floats
    t_amb: Floats
    wind: Floats | None
    """At 10 m, in m/s. None if the file lacks it for any hour."""
    long_wave: Floats | None
    """From the sky onto the horizontal. None if the file lacks it for any hour."""
    zenith: Floats
    azimuth: Floats
    findings: tuple[Finding, ...] = ()

    @property
    def solar_hour(self) -> Floats:
        """Mean solar time at the place, 0 to 24: the time of day, whatever the file's zone."""
        return (self.time / HOUR + self.longitude / 15) % 24

    def in_plane(self, tilt: Numbers, azimuth: Numbers, albedo: float = 0.2) -> Plane:
        """By the sky of Hay and Davies. South is 180. Circumsolar light counts as diffuse."""
        from pvlib import irradiance

        day = (self.time / 86400) % 365.25 + 1
        up = self.zenith < 90
        direct = np.where(up, self.direct_normal, 0.0)
        parts = irradiance.get_total_irradiance(
            *(tilt, azimuth, self.zenith, self.azimuth),
            *(direct, self.global_horizontal, self.diffuse_horizontal),
            dni_extra=irradiance.get_extra_radiation(day),
            albedo=albedo,
            model="haydavies",
        )
        angle = sun.incidence(self.zenith, self.azimuth, tilt, azimuth)
        return Plane(parts["poa_direct"], parts["poa_diffuse"], np.asarray(angle))

    def monthly(self, power: Floats) -> Floats:
        """Twelve sums in kWh, or kWh/m2, from an hourly power in W, or W/m2."""
        return np.asarray(np.bincount(self.month - 1, power, 12) / 1000, dtype=float)


class _Parsed(NamedTuple):
    """`stamp_to_moment` is in hours, and None where the file does not say."""

    table: Any
    place: str
    latitude: float
    longitude: float
    stamp_to_moment: float | None
    first_line: int | None


@lru_cache(maxsize=4)
def read_weather(file: DataFile) -> Weather:
    """The format is told from the content. The result is cached, so `compute` may call this."""
    text, above = as_published(file)
    kind = _format(text, file.name)
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = {"EPW": _epw, "TMY3": _tmy3, "PVGIS": _pvgis}[kind](text)
    except (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(
            f"this starts like a weather file in the {kind} format, but cannot be read as one "
            f"({reason}). It may be cut short or edited; fetch it again.",
            file.name,
        ) from None
    if parsed.first_line is not None:
        parsed = parsed._replace(first_line=parsed.first_line + above)
    if not (abs(parsed.latitude) <= 90 and abs(parsed.longitude) <= 180):
        raise InputError(
            f"latitude {parsed.latitude:g} and longitude {parsed.longitude:g} are no place on "
            "Earth. Correct the file's header.",
            file.name,
        )
    month = _months(parsed, file.name)
    stamps = parsed.table.index.as_unit("s").asi8.astype(float)
    time = stamps + HOUR * (parsed.stamp_to_moment or 0.0)
    position = sun.position(time, parsed.latitude, parsed.longitude)
    spikes = _take_out_spikes(parsed, zenith=position[0])
    ghi, dni, dhi, t_amb, wind, long_wave = (_column(parsed, key, file.name) for key in _COLUMNS)
    assert ghi is not None and dni is not None and dhi is not None and t_amb is not None
    weather = Weather(
        *(parsed.place, kind, parsed.latitude, parsed.longitude, time, month),
        *(np.maximum(ghi, 0), np.maximum(dni, 0), np.maximum(dhi, 0), t_amb),
        None if wind is None else np.maximum(wind, 0),
        long_wave,
        *position,
    )
    weather = _timed(weather, file.name, stated=parsed.stamp_to_moment is not None)
    return _mended(weather, file.name, spikes) if spikes else weather


def _numbers(parsed: _Parsed, key: str) -> Floats:
    import pandas as pd

    return np.array(pd.to_numeric(parsed.table[key], errors="coerce"), dtype=float)


def _take_out_spikes(parsed: _Parsed, zenith: Floats) -> dict[int, float]:
    """The rows, now at 0, whose direct irradiance came from dividing by a sun on the horizon."""
    if not {"ghi", "dni", "dhi"} <= set(parsed.table):
        return {}
    ghi, dni, dhi = (_numbers(parsed, key) for key in ("ghi", "dni", "dhi"))
    _, low, high = _COLUMNS["dni"]
    impossible = ((dni < low) | (dni > high)) & ~np.isin(dni, _MISSING_CODES)
    rows = np.flatnonzero(impossible & (zenith > _LOW_SUN) & (np.abs(ghi - dhi) < _FAINT_BEAM))
    if not 0 < len(rows) <= _MOST_MENDED:
        return {}
    spikes = {int(row): float(dni[row]) for row in rows}
    dni[rows] = 0
    parsed.table["dni"] = dni
    return spikes


def _mended(weather: Weather, name: str, spikes: dict[int, float]) -> Weather:
    rows = list(spikes)
    beam = np.maximum(weather.global_horizontal[rows] - weather.diffuse_horizontal[rows], 0)
    direct = weather.direct_normal.copy()
    direct[rows] = beam / np.cos(np.radians(np.minimum(weather.zenith[rows], _HORIZON)))
    first = rows[0]
    finding = Finding(
        "weather-hour-mended",
        f"{name} has an impossible direct normal irradiance in {len(rows)} "
        f"hour{'s' * (len(rows) > 1)} with the sun near the horizon, first {spikes[first]:g} W/m² "
        f"in hour {first + 1}. It was taken from the global and diffuse irradiance instead, there "
        f"as {direct[first]:.0f} W/m².",
        values={"count": len(rows), "hour": first + 1},
    )
    return replace(weather, direct_normal=direct, findings=(*weather.findings, finding))


def _format(text: str, name: str) -> str:
    head = text[:4000]
    if head.startswith("LOCATION,"):
        return "EPW"
    if "Date (MM/DD/YYYY)" in head:
        return "TMY3"
    if "time(UTC)" in head or (head.lstrip().startswith("{") and "tmy_hourly" in text):
        return "PVGIS"
    raise InputError(
        "this is no weather year in a known format. Give an EPW file, a TMY3 file, or a typical "
        "meteorological year from PVGIS as CSV, JSON or EPW.",
        name,
    )


def _epw(text: str) -> _Parsed:
    from pvlib.iotools import read_epw

    lines = text.split("\n")
    first = next((at for at, line in enumerate(lines) if line[:1].isdigit()), len(lines))
    header = "\n".join([*lines[:first], *[","] * 8][:8])
    rows = "\n".join(_whole_epw_row(line) for line in lines[first:])
    table, meta = read_epw(io.StringIO(f"{header}\n{rows}"))
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", header)
    shift: float | None = 0.5  # pvlib stamps a row with the start of its hour
    if offset or (meta["city"], meta["data_type"]) == ("unknown", "ECMWF/ERA"):
        # PVGIS writes its rows in UTC whatever zone the header names, and counts its offset
        # from the end of the hour.
        table.index = table.index.tz_localize(None).tz_localize("UTC")
        shift = 1 + float(offset[1]) if offset else None
    place = "" if meta["city"] == "unknown" else meta["city"]
    return _Parsed(table, place, meta["latitude"], meta["longitude"], shift, first + 1)


def _whole_epw_row(line: str) -> str:
    """pvlib takes 35 fields and a year of four digits. Older files have 32, and two or none."""
    year, *others = line.split(",")
    if "." in year + "".join(others[:3]):  # a spreadsheet's 2021.0
        year, *others[:3] = (f"{float(cell):g}" for cell in (year, *others[:3]))
    if year.strip().isdigit() and int(year) < 100:
        year = str(2000 + int(year))
    return ",".join([year, *others, *[""] * _EPW_FIELDS][:_EPW_FIELDS])


def _tmy3(text: str) -> _Parsed:
    from pvlib.iotools import read_tmy3

    # A spreadsheet writes dates and times in its own way, but leaves month before day.
    text = re.sub(r"(?m)^(\d{4})-(\d\d)-(\d\d),", r"\2/\3/\1,", text)
    text = re.sub(
        r"(?m)^(\d\d?)[-./](\d\d?)[-./](\d{4}),(\d\d?:\d\d)(?::00)?,", r"\1/\2/\3,\4,", text
    )
    table, meta = read_tmy3(io.StringIO(text))
    # pvlib moves the last hour of February in a leap year, and a leap day, into March.
    table["month"] = table["Date (MM/DD/YYYY)"].str.split("/").str[0].astype(int)
    if table["Time (HH:MM)"].str.match("0?0:").any():
        del table["month"]
    return _Parsed(table, meta["Name"].strip('"'), meta["latitude"], meta["longitude"], -0.5, 3)


def _pvgis(text: str) -> _Parsed:
    from pvlib.iotools import read_pvgis_tmy

    if text.lstrip().startswith("{"):
        table, meta = read_pvgis_tmy(io.StringIO(text), "json")
        place, first_line = meta["inputs"]["location"], None
        offset = place.get("irradiance_time_offset")
    else:
        table, meta = read_pvgis_tmy(io.BytesIO(text.encode()), "csv")
        place, first_line = meta["inputs"], text[: text.index("time(UTC)")].count("\n") + 2
        offset = place.get("irradiance time offset")
    table = table.rename(columns={"IR(h)": "ghi_infrared", "longwave_down": "ghi_infrared"})
    shift = None if offset is None else float(offset)
    return _Parsed(
        table, "", float(place["latitude"]), float(place["longitude"]), shift, first_line
    )


def _months(parsed: _Parsed, name: str) -> Ints:
    table = parsed.table
    if table.index.hasnans:  # as a month, NaT would make np.bincount write out of bounds
        raise InputError(
            f"hour {int(np.argmax(table.index.isna())) + 1} has no time. Fetch the file again.",
            name,
        )
    if "month" in table:
        month = table["month"].to_numpy(dtype=np.int64)
    else:
        shift = np.timedelta64(round(60 * (parsed.stamp_to_moment or 0)), "m")
        month = (table.index + shift).month.to_numpy(dtype=np.int64)
    hours = np.bincount(month - 1, minlength=12)
    surplus = hours - 24 * _DAYS
    if surplus[1] == 24:  # a leap year
        surplus[1] = 0
    if surplus.any():
        first = int(np.flatnonzero(surplus)[0])
        raise InputError(
            f"{len(table)} rows are not the hours of one year: {MONTHS[first]} has {hours[first]}, "
            f"not {24 * _DAYS[first]}. Give a whole year with one row an hour.",
            name,
        )
    return np.asarray(month, dtype=np.int64)


def _column(parsed: _Parsed, key: str, name: str) -> Floats | None:
    label, low, high = _COLUMNS[key]
    if key not in parsed.table:
        if key in _OPTIONAL:
            return None
        raise InputError(f"the {label} is missing. Fetch the file again with all columns.", name)
    values = _numbers(parsed, key)
    wrong = np.flatnonzero(~((values >= low) & (values <= high)))
    if not wrong.size:
        return values
    if key in _OPTIONAL:
        return None
    row = int(wrong[0])
    raise InputError(
        f"the {label} is missing or impossible in {wrong.size} of {len(values)} hours, first in "
        f"hour {row + 1} ({parsed.table[key].iloc[row]}). A yield needs a year without gaps: "
        "fill them, or take another file.",
        name,
        None if parsed.first_line is None else parsed.first_line + row,
    )


def _timed(weather: Weather, name: str, *, stated: bool) -> Weather:
    """Global = diffuse + direct · cos(zenith) holds only with the sun in the right place. That
    gives the moment where the file does not state it, and shows a wrong time zone where it does."""
    place = (weather.latitude, weather.longitude)
    shifts = np.arange(-12, 12.1, 0.5) if stated else np.arange(-0.5, 1.01, 0.05)
    rows = slice(None, None, 5)  # shares no factor with 24, so every time of day takes part
    beam = (weather.global_horizontal - weather.diffuse_horizontal)[rows]
    misfit = np.empty(len(shifts))
    for index, shift in enumerate(shifts):
        zenith, _ = sun.position(weather.time[rows] + HOUR * shift, *place)
        height = np.maximum(np.cos(np.radians(zenith)), 0)
        misfit[index] = np.mean((weather.direct_normal[rows] * height - beam) ** 2)
    best = float(shifts[np.argmin(misfit)])
    if not stated:
        time = weather.time + HOUR * best
        zenith, azimuth = sun.position(time, *place)
        findings = (
            Finding(
                "weather-time-inferred",
                f"{name} does not say for which moment of the hour its irradiance stands. Its "
                f"three irradiances agree best {60 * best:.0f} min after the hour begins, which "
                "was used.",
                values={"minutes": 60 * best},
            ),
        )
        return replace(weather, time=time, zenith=zenith, azimuth=azimuth, findings=findings)
    if abs(best) < 0.75 or misfit.min() >= 0.5 * misfit[np.argmin(np.abs(shifts))]:
        return weather
    return replace(
        weather,
        findings=(
            Finding(
                "weather-time-doubtful",
                f"The irradiances in {name} fit a sun {abs(best):g} h "
                f"{'later' if best > 0 else 'earlier'} than its times say. The times were used as "
                "they stand.",
                "departure",
                remedy="Check the time zone and the longitude in its header.",
                values={"hours": abs(best)},
            ),
        ),
    )
