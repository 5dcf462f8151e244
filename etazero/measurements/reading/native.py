"""What the exports of Campbell, HOBO, Keysight and Yokogawa loggers say in their own ways."""

import re
from collections.abc import Sequence
from dataclasses import replace

from etazero.measurements.reading.names import Heading, split_unit, stated_unit
from etazero.measurements.reading.shape import Header, Row

TOA5, HOBO, BENCHLINK = "Campbell TOA5", "HOBO", "Keysight BenchLink"
YOKOGAWA = "Yokogawa"

_HOBO_NAME = re.compile(r"([^,]+), ([^()]*?)\s*(?:\((.*)\))?")
_BENCHLINK_NAME = re.compile(r"(\d{3,4})\s*(?:<(.*)>)?\s*\(([^()]*)\)(?:\s*-\s*(.*))?")


def native_header(rows: Sequence[Row]) -> tuple[str, Header] | None:
    """The maker's format and its header, if the file is in one."""
    if len(rows) >= 4 and rows[0].cell(0) == "TOA5":
        return TOA5, Header(rows[1], rows[2], (rows[3],))
    if rows and rows[0].cell(0) == "YREC" and (header := _yokogawa_header(rows)):
        return YOKOGAWA, header
    for row in rows[:3]:
        if row.cell(0) == "#" and re.match(r"Date|Time|Datum", row.cell(1)):
            return HOBO, Header(row)
    for row in rows:
        start = (row.cell(0).lower(), row.cell(1).lower())
        if start == ("scan", "time") or start[0].startswith("scan sweep time"):
            return BENCHLINK, Header(row)
    return None


def _yokogawa_header(rows: Sequence[Row]) -> Header | None:
    """Each row of it begins with what it holds: the channel, its tag, its unit and so on."""
    labels = [row.cell(0) for row in rows]
    if not {"Ch", "Unit", "Sampling Data"} <= set(labels):
        return None
    names, units, last = (rows[labels.index(x)] for x in ("Ch", "Unit", "Sampling Data"))
    tags = [row for row in rows if row.line < last.line and row.cell(0).startswith("Tag")]
    return Header(names, units, (*tags, last))


def native_heading(kind: str, heading: Heading) -> Heading:
    """With the unit and the short names that the maker packs into a column's name.

    >>> native_heading(BENCHLINK, Heading(2, "101 <Inlet> (C)")).aliases
    ('101', 'Inlet')
    """
    if kind == HOBO and (match := _HOBO_NAME.fullmatch(heading.name)):
        quantity, unit, details = match.groups("")
        labels = re.findall(r"(?:LBL|SEN S/N): ([^,]+)", details)
        if unit.startswith("GMT"):
            return replace(heading, aliases=(quantity,))
        aliases = (*reversed(labels), f"{quantity}, {unit}", quantity)
        return _with_unit(heading, unit, aliases)
    if kind == BENCHLINK and (match := _BENCHLINK_NAME.fullmatch(heading.name)):
        number, label, unit, later_label = match.groups("")
        aliases = tuple(filter(None, (number, split_unit(label or later_label)[0])))
        return _with_unit(heading, unit, aliases)
    return heading


def _with_unit(heading: Heading, unit: str, aliases: tuple[str, ...]) -> Heading:
    return replace(heading, unit=stated_unit(unit), aliases=aliases, wording=(), mentioned="")


def stamps_interval_end(kind: str, heading: Heading) -> bool:
    """A Campbell logger stamps an average, a total or an extreme when its interval ends."""
    return kind == TOA5 and bool(re.search(r"\b(?:Avg|Tot|Min|Max|Std|WVc)$", heading.remarks))
