"""Which columns of a file hold its time."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from etazero.errors import InputError
from etazero.measurements.columns import TimeColumn
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.day_numbers import named_day_numbers
from etazero.measurements.reading.labview import LABVIEW, X_COLUMN
from etazero.measurements.reading.layout import Layout
from etazero.measurements.reading.names import Heading, find, folded, listed

KEY = "channels.time"
ELAPSED_UNITS = ("ms", "s", "min", "h", "d")

_EVEN_ROWS = 20
_TIME_NAME = re.compile(
    r"(?:(?:date|datum|dato|elapsed|rel(?:ative)?|run|test|unix|epoch|local|utc|scan sweep)"
    r"[ _/-]?)?(?:time(?:[ _]?stamps?)?|(?:uhr|lauf|mess)?zeit(?:stempel|punkt)?"
    r"|tid(?:spunkt|sstempel)?|klokkeslæt|elapsed|epoch|unix|seconds?|secs?|sekunde[nr])"
    r"(?:[ _](?:utc|local|ms|s|sec|min|h))?|date|datum|dato|t_(?:s|sec)"
)
_CALENDAR = (
    *("year|yyyy|jahr|år", "month|monat|måned", "day|tag|dag", "hours?|stunde|time"),
    *("minutes?|minut|min", "seconds?|sekunde?|sec"),
)


def named_time(layout: Layout, time: TimeColumn) -> list[Heading] | None:
    """The columns that the campaign names, or None if this file lacks one of them."""
    names = [time.column] if isinstance(time.column, str) else time.column or []
    found = [find(layout.headings, name, layout.name, KEY) for name in names]
    if not all(found):
        return None
    return _with_half_day(layout, _with_partner(layout, [each for each in found if each]))


def found_time(layout: Layout, taken: Collection[int]) -> list[Heading]:
    """The columns that plainly hold the time. `taken` are those of channels."""
    return _with_half_day(layout, _plain_time(layout, taken))


def _with_partner(layout: Layout, named: list[Heading]) -> list[Heading]:
    """Without its date, the times of several days would be sorted into one."""
    stamps = _stamp_columns(layout)
    days, hours = ([h for h in stamps if _holds(layout, h) == part] for part in ("date", "time"))
    if len(days) == len(hours) == 1 and (
        named == hours or (named == days and _is_time_name(*hours))
    ):
        return [*days, *hours]
    return named


def _with_half_day(layout: Layout, headings: list[Heading]) -> list[Heading]:
    after = layout.headings[headings[-1].index + 1 :][:1] if headings else ()
    return [*headings, *(heading for heading in after if is_half_day(layout, heading))]


def is_half_day(layout: Layout, heading: Heading) -> bool:
    cells = (row.cell(heading.index) for row in layout.sample)
    return all(cell.lower().replace(".", "") in ("am", "pm") for cell in cells)


def _plain_time(layout: Layout, taken: Collection[int]) -> list[Heading]:
    free = [heading for heading in layout.headings if heading.index not in taken]
    if layout.format == LABVIEW:
        return [heading for heading in free if heading.name == X_COLUMN]
    stamps = [heading for heading in free if layout.kinds[heading.index] is Kind.STAMP]
    days = [heading for heading in stamps if _holds(layout, heading) == "date"]
    hours = [heading for heading in stamps if _holds(layout, heading) == "time"]
    both = [heading for heading in stamps if heading not in (*days, *hours)]
    numbers = [h for h in free if layout.kinds[h.index] is Kind.NUMBER and _is_time_name(h)]
    if any(_moves(layout, heading) for heading in (*hours, *numbers)) and len(layout.sample) > 2:
        # Such as the start of the run, beside the time since.
        both = [heading for heading in both if _moves(layout, heading)]
    if both:
        return [_only(layout, both)]
    if days and hours:
        return [_only(layout, days), _only(layout, hours)]
    if parts := _calendar_parts(free) or named_day_numbers(free):
        return parts
    serial_days = list(filter(is_date_name, numbers))
    if len(serial_days) == 1 and len(numbers) + len(hours) == 2:
        return [*serial_days, *hours, *(h for h in numbers if h not in serial_days)]
    numbers = [heading for heading in numbers if not _holds_serial_dates(layout, heading)]
    if hours or numbers:
        return [_only(layout, hours or numbers)]
    # A log must not pass for points: these are read, if only to say what is wrong with them.
    plain = [heading for heading in free if folded(heading.bare_name) in ("time", "timestamp")]
    unknown = [
        heading
        for heading in free
        if layout.kinds[heading.index] is Kind.TEXT
        and all(re.search(r"\d[:h]\d\d", row.cell(heading.index)) for row in layout.sample[:5])
        and (len(layout.sample) >= _EVEN_ROWS or _is_time_name(heading))
    ]
    return (plain or unknown)[:1]


def refuse_unnamed_time(layout: Layout, taken: Collection[int]) -> None:
    """A log must not pass for points because its seconds have an unknown name."""
    for heading in layout.headings[:2]:
        cells = [row.cell(heading.index) for row in layout.sample[:_EVEN_ROWS]]
        try:
            moves = np.diff([float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            continue
        if heading.index in taken or len(cells) < _EVEN_ROWS or not np.isfinite(moves).all():
            continue
        counts = (moves == 1).all() and (cells[0] == "1" or heading.name.startswith("column "))
        counts = counts or _holds_serial_dates(layout, heading)
        if not counts and moves.min() > 0.8 * moves.max() > 0:
            raise InputError(
                f"`{heading.name}` rises evenly, like a time. If it is one, write under [channels] "
                f'time = {{ column = "{heading.name}", unit = "s" }}; if each row is a finished '
                "point, write time = { column = [] }.",
                layout.name,
                key=KEY,
            )


def date_columns(layout: Layout) -> list[Heading]:
    """The columns of dates or times, which no channel is read from unless it names them."""
    serials = [heading for heading in layout.headings if _holds_serial_dates(layout, heading)]
    return _stamp_columns(layout) + serials


def _holds_serial_dates(layout: Layout, heading: Heading) -> bool:
    cells = (row.cell(heading.index) for row in layout.sample)
    return is_date_name(heading) and all(re.fullmatch(r"[345]\d{4}", cell) for cell in cells)


def is_date_name(heading: Heading) -> bool:
    return folded(heading.bare_name) in ("date", "datum", "dato")


def _stamp_columns(layout: Layout) -> list[Heading]:
    return [heading for heading in layout.headings if layout.kinds[heading.index] is Kind.STAMP]


def _is_time_name(heading: Heading) -> bool:
    name = folded(heading.bare_name)
    return bool(_TIME_NAME.fullmatch(name)) or (name == "t" and heading.unit in ELAPSED_UNITS)


def _holds(layout: Layout, heading: Heading) -> str:
    """`date`, `time` or `both`. A spreadsheet writes a date alone with a time of zero."""
    rows = [row for row in layout.sample if row.kind(heading.index) is Kind.STAMP]
    cells = [row.cell(heading.index) for row in rows]
    dotted = all(re.fullmatch(r"\d\d?\.\d\d\.\d\d", cell) for cell in cells)
    if dotted and _is_time_name(heading) and not folded(heading.name).startswith("dat"):
        return "time"
    if all(re.fullmatch(r"\d+:[\d:.,]+ ?[A-Za-z.]*(?:[-+][\d:]+)?", cell) for cell in cells):
        return "time"
    timed = (
        re.search(r"\d:\d\d|[ T_]\d\d?[.-]\d\d|\d{6}$", c.removesuffix(" 00:00:00")) for c in cells
    )
    return "both" if any(timed) else "date"


def _calendar_parts(headings: Sequence[Heading]) -> list[Heading]:
    parts = []
    for pattern in _CALENDAR:
        found = [heading for heading in headings if re.fullmatch(pattern, folded(heading.name))]
        if len(found) != 1:
            break
        parts += found
    return parts if len(parts) >= 4 else []


def _moves(layout: Layout, heading: Heading) -> bool:
    rows = (row for row in layout.sample if row.kind(heading.index) is layout.kinds[heading.index])
    return len({row.cell(heading.index) for row in rows}) > 1


def _only(layout: Layout, candidates: Sequence[Heading]) -> Heading:
    """A column that never changes, such as the start of a query, is not the time of the rows."""
    candidates = [heading for heading in candidates if _moves(layout, heading)] or candidates
    plain = [heading for heading in candidates if folded(heading.bare_name) == "time"]
    plain = plain or list(filter(is_date_name, candidates)) * (not _moves(layout, candidates[0]))
    copies = {tuple(row.cell(heading.index) for row in layout.sample) for heading in candidates}
    if len(plain) == 1 or len(copies) == 1:
        return (plain or candidates)[0]
    raise InputError(
        f"several columns hold times: {listed(candidates)}. Name one under [channels], such as "
        f'time = {{ column = "{candidates[0].name}" }}, or write time = {{ column = [] }} if each '
        "row is a finished point.",
        layout.name,
        key=KEY,
    )
