"""The time of each row, whichever way its file tells it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import polars as pl

from etazero.arrays import Floats, Ints
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.clock import Clock
from etazero.measurements.columns import DateOrder, TimeColumn
from etazero.measurements.reading import labview, zones
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.dates import order_in_header
from etazero.measurements.reading.day_numbers import day_numbers
from etazero.measurements.reading.layout import Layout
from etazero.measurements.reading.names import Heading, folded, spelt
from etazero.measurements.reading.stamps import DAY, offset_in_header, parse_stamps
from etazero.measurements.reading.stopwatch import stopwatch
from etazero.measurements.reading.table import Table
from etazero.measurements.reading.time_columns import ELAPSED_UNITS, KEY, is_date_name, is_half_day
from etazero.measurements.units import UnitError, conversion

_EXCEL_1970 = 25569
_LABVIEW_1970 = 2082844800
# 1990 to 2060: no test runs for twenty years, so elapsed time never comes near.
_EPOCH_RANGE = (6.3e8, 2.85e9)
_SERIAL_RANGE = (32874, 58440)
_LONGEST_ELAPSED = 1e10


@dataclass(frozen=True, eq=False)
class Times:
    """NaN where a row has no time. `offsets` from UTC are for times that state their own."""

    seconds: Floats
    written: str
    """`date and time`, `time of day`, `excel`, `epoch`, `epoch of 1904`, or a unit of time."""
    dated: bool = True
    offsets: Floats | float | None = None
    order: DateOrder | None = None
    conventions: tuple[str, ...] = ()


def is_numeric(layout: Layout, headings: Sequence[Heading]) -> bool:
    """Whether the time columns are to be read as numbers. 20260617110030 is a stamp."""
    if layout.format == labview.LABVIEW and headings[0].name == labview.X_COLUMN:
        return True
    cells = (row.cell(headings[0].index) for row in layout.sample[:5])
    compact = all(
        re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?", cell) for cell in cells
    )
    numbers = all(layout.kinds[heading.index] is Kind.NUMBER for heading in headings)
    return numbers and not compact and len(headings) <= 2


def read_times(
    layout: Layout, table: Table, headings: Sequence[Heading], time: TimeColumn
) -> Times:
    told = " ".join(f"{heading.name} {heading.remarks}" for heading in headings)
    if not is_numeric(layout, headings):
        texts = [table.texts[heading.index] for heading in headings]
        if len(texts) > 2 and (seconds := day_numbers(layout.name, texts, headings)) is not None:
            return Times(
                seconds, "date and time", True, offset_in_header(told), None, ("day-of-year",)
            )
        cells = _joined(texts, layout, headings)
        stamps = parse_stamps(layout.name, cells, time.date_order or order_in_header(told), told)
        if not stamps.dated:
            if (counted := stopwatch(layout.name, cells, headings[0], time.unit)) is not None:
                return Times(np.where(np.isnan(counted), stamps.seconds, counted), "min", False)
            return Times(
                _over_midnight(stamps.seconds),
                "time of day",
                dated=False,
                conventions=stamps.conventions,
            )
        offsets = offset_in_header(told) if stamps.offsets is None else stamps.offsets
        return Times(
            stamps.seconds, "date and time", True, offsets, stamps.order, stamps.conventions
        )
    columns = [table.numbers[heading.index] for heading in headings]
    if headings[0].name == labview.X_COLUMN and layout.segments:
        return _labview(layout, table.lines, columns, elapsed=time.unit is not None)
    values = columns[0] if len(columns) == 1 else columns[0] + columns[1]
    values = np.where(np.isfinite(values), values, np.nan)
    unit = time.unit or ("s" if headings[0].name == labview.X_COLUMN else None)
    times = _from_numbers(layout.name, values, headings[0], unit)
    return replace(times, offsets=offset_in_header(told)) if times.written == "excel" else times


def _joined(columns: Sequence[pl.Series], layout: Layout, headings: Sequence[Heading]) -> pl.Series:
    if len(columns) == 1:
        return columns[0]
    if is_half_day(layout, headings[-1]):
        return _joined(columns[:-1], layout, headings[:-1]) + " " + columns[-1].str.strip_chars()
    if len(columns) > 2:
        parts = [column.str.strip_chars().str.zfill(2) for column in columns]
        parts += [pl.Series(["00"])] * (5 - len(parts))
        stamp = parts[0]
        for mark, part in zip("-- ::", parts[1:], strict=False):
            stamp = stamp + mark + part
        return stamp
    day, hour = (column.str.strip_chars() for column in columns)
    if layout.kinds[headings[0].index] is Kind.NUMBER:
        serial = day.cast(pl.Int32, strict=False)
        day = (serial - _EXCEL_1970).cast(pl.Date).cast(pl.String).zip_with(serial < 80_000, day)
    # An empty time must not pass for midnight.
    return day.fill_null("").str.strip_suffix(" 00:00:00") + " " + hour.replace("", None)


def _over_midnight(seconds: Floats) -> Floats:
    """A time of day that falls by more than twelve hours has passed midnight."""
    known = np.flatnonzero(np.isfinite(seconds))
    if not len(known) or seconds[known].max() > DAY:
        return seconds
    moves = np.diff(seconds[known], prepend=seconds[known[0]])
    rising, falling = (np.count_nonzero((x > 0) & (x <= DAY / 2)) for x in (moves, -moves))
    days = np.zeros(len(seconds))
    if falling <= rising / 4:
        days[known] = np.cumsum(moves < -DAY / 2)
    elif rising <= falling / 4:
        days[known] = np.count_nonzero(moves > DAY / 2) - np.cumsum(moves > DAY / 2)
    return seconds + DAY * days


def _from_numbers(name: str, values: Floats, heading: Heading, given: str | None) -> Times:
    known = values[np.isfinite(values)]
    if not len(known):
        return Times(values, "s", dated=False)
    middle = float(np.median(known[:: len(known) // 1000 + 1]))
    stated = heading.unit if heading.unit in ELAPSED_UNITS else _unit_in_name(heading)
    unit = (given if given in ("excel", "epoch") else given and spelt(given)) or stated
    in_days = unit == "d" or (unit is None and (is_date_name(heading) or _moves_like_days(known)))
    if unit == "excel" or (in_days and _SERIAL_RANGE[0] < middle < _SERIAL_RANGE[1]):
        return Times(_bounded(_from_serial(values)), "excel")
    if stated and unit not in (stated, "epoch"):
        raise InputError(
            f"the header gives `{heading.name}` in {stated}, but the campaign says {unit}. "
            "Correct or remove `unit`.",
            name,
            key=f"{KEY}.unit",
        )
    for factor, units in ((1, ("s",)), (1e-3, ("ms",)), (1e-6, ()), (1e-9, ())):
        if unit in (None, "epoch", *units) and _EPOCH_RANGE[0] < middle * factor < _EPOCH_RANGE[1]:
            return Times(_bounded(np.round(values * factor, 6)), "epoch", offsets=0.0)
    if unit in (None, "s") and _EPOCH_RANGE[0] < middle - _LABVIEW_1970 < _EPOCH_RANGE[1]:
        return Times(_bounded(values - _LABVIEW_1970), "epoch of 1904", offsets=0.0)
    if unit == "epoch":
        return Times(_bounded(values), "epoch", offsets=0.0)
    if unit is None:
        raise InputError(
            f"`{heading.name}` holds plain numbers, such as {known[0]:.10g}, "
            f'and states no unit. Write time = {{ column = "{heading.name}", unit = "s" }} under '
            '[channels], or "min", "h", "excel" or "epoch".',
            name,
            key=f"{KEY}.unit",
        )
    try:
        factor = {"ms": 1e-3, "d": DAY}.get(unit) or conversion(unit, "s")[0]
    except UnitError as error:
        raise InputError(f'{error} Or write "excel" or "epoch".', name, key=f"{KEY}.unit") from None
    values[np.abs(values) > _LONGEST_ELAPSED / factor] = np.nan
    return Times(values if factor == 1 else np.round(values * factor, 6), unit, dated=False)


def _unit_in_name(heading: Heading) -> str | None:
    last = spelt(re.split(r"[ _]", folded(heading.bare_name))[-1])
    return last if last in ELAPSED_UNITS else None


def _moves_like_days(values: Floats) -> bool:
    """By fractions that no count of seconds would have."""
    moves = np.abs(np.diff(values[:1000]))
    if not moves.any():
        return False
    step = float(np.median(moves[moves > 0]))
    return step < 1 and bool(np.abs(np.round(moves, 3) - moves).max() > 1e-7)


def _from_serial(days: Floats) -> Floats:
    """Whole seconds, if the serial's own rounding is all that parts them from those."""
    days = np.where(np.abs(days) < 1e6, days, np.nan)
    seconds = (days - _EXCEL_1970) * DAY
    known = days[np.isfinite(days)][:1000]
    decimals = next((at for at in range(9) if np.allclose(known, known.round(at), 0, 1e-10)), 9)
    blur = 0.5 * 10.0**-decimals * DAY + 2e-3
    whole = not (np.abs(seconds - np.round(seconds)) > blur).any()
    return np.round(seconds, 0 if whole else 3)


def _bounded(seconds: Floats) -> Floats:
    return np.where((seconds > -2.2e9) & (seconds < 7.2e9), seconds, np.nan)


def _labview(layout: Layout, lines: Ints, columns: Sequence[Floats], *, elapsed: bool) -> Times:
    half_step = (layout.segments[0].step or 0) / 2
    for other in columns[1:]:
        if len(apart := np.flatnonzero(np.abs(other - columns[0]) > half_step)):
            raise InputError(
                "the channels have X columns that differ. Write channels with different steps to "
                "different files, and list them all.",
                layout.name,
                int(lines[apart[0]]),
            )
    x, origin = labview.segment_times(layout.name, layout.segments, lines, columns[0])
    if (x > _LABVIEW_1970).any():
        return Times(_bounded(x - _LABVIEW_1970), "epoch of 1904", offsets=0.0)
    if elapsed or origin is None:
        return Times(_bounded(x), "s", dated=False)
    return Times(_bounded(origin + x), "date and time")


def on_clock(
    name: str, times: Times, lines: Ints, zone: tzinfo | None
) -> tuple[Floats, Clock, list[Finding]]:
    """Times of which none is missing, as the seconds of a log. A file's own offset comes first."""
    if not times.dated:
        return times.seconds, Clock("elapsed"), []
    if times.offsets is None:
        if zone is None:
            zones.refuse_unsaid_summer_time(name, times.seconds, lines)
            return times.seconds, Clock("wall"), zones.unsaid_spring(name, times.seconds, lines)
        seconds, findings = zones.to_utc(name, times.seconds, lines, zone)
        return seconds, Clock("absolute", zone), findings
    offsets = np.atleast_1d(times.offsets)
    if len(bare := np.flatnonzero(np.isnan(offsets))):
        raise InputError(
            "this time states no offset from UTC, although others in the file do. Write all "
            "times alike.",
            name,
            int(lines[bare[0]]),
        )
    earliest = float(offsets[np.argmin(times.seconds) % len(offsets)])
    own = timezone(timedelta(seconds=earliest)) if earliest else UTC
    return times.seconds - offsets, Clock("absolute", zone or own), []


def refuse_twelve_hour_clock(name: str, times: Times, lines: Ints) -> None:
    """Without AM and PM, sorting would put the afternoon before the morning."""
    if times.written not in ("date and time", "time of day"):
        return
    hours = times.seconds % DAY // 3600
    back = np.flatnonzero((hours[:-1] == 12) & (hours[1:] == 1) & (np.diff(times.seconds) < 0))
    if 0 < len(back) <= np.ptp(times.seconds) / DAY + 2 and hours.min() >= 1 and hours.max() == 12:
        raise InputError(
            "the clock goes from 12 back to 1, so the times have lost their AM and PM. Export "
            "them with these, or with 24 hours.",
            name,
            int(lines[back[0] + 1]),
        )
