"""All that must be known of a file before its rows are read."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from etazero.arrays import Ints
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.columns import FileOptions
from etazero.measurements.log import DataFile
from etazero.measurements.reading import (
    blanks,
    dialect,
    labview,
    native,
    shape,
    size_limits,
    tdms,
    workbook,
)
from etazero.measurements.reading.cells import PADDING, Kind, unit_after_number
from etazero.measurements.reading.mentions import mentions
from etazero.measurements.reading.names import (
    Heading,
    spelt,
    split_unit,
    stated_unit,
)
from etazero.measurements.reading.shape import Header, NoReadings, Row
from etazero.measurements.reading.text import to_utf8

_SAMPLE_ROWS = 20
_USUAL_HEAD_LINES = 100


@dataclass(frozen=True, eq=False)
class Sensor:
    """The rows of one sensor in a file of long form. Its heading follows those of the columns."""

    heading: Heading
    lines: Ints
    other_units: Mapping[str, Ints]
    """The lines that have another unit than its first."""


@dataclass(frozen=True, eq=False)
class LongForm:
    value: int
    """The column that holds the readings of all sensors."""
    sensors: tuple[Sensor, ...]
    as_table: "Layout"


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    text: bytes = field(repr=False)
    start: int
    """The offset in `text` of the line after the header."""
    delimiter: str
    decimal: str
    header: Header
    headings: tuple[Heading, ...]
    kinds: tuple[Kind, ...]
    """What each column mostly holds."""
    cells_per_row: int
    sample: tuple[Row, ...]
    """The first rows, and some from all over the file."""
    format: str
    understood: dict[str, Any]
    """The part of the file's record that is known by now."""
    segments: tuple[labview.Segment, ...] = ()
    findings: tuple[Finding, ...] = ()
    long_form: LongForm | None = None
    row_units: Mapping[int, Mapping[str, Ints]] = field(default_factory=dict)
    """For each column whose unit changes in a column of units, the lines of each unit."""

    @property
    def all_headings(self) -> tuple[Heading, ...]:
        """Those of the columns, and then of the sensors."""
        sensors = self.long_form.sensors if self.long_form else ()
        return (*self.headings, *(sensor.heading for sensor in sensors))


def find_layout(file: DataFile, options: FileOptions, names: Sequence[str] = ()) -> Layout:
    """`names` are those that the campaign expects, which tell code pages and sheets apart."""
    size_limits.check_size(file.name, len(file.data))
    sheet = encoding = header = None
    delimiter: str | None = options.delimiter
    decimal: str | None = options.decimal
    segments: tuple[labview.Segment, ...] = ()
    findings: tuple[Finding, ...] = ()
    conventions: list[str] = []
    if workbook.is_workbook(file):
        (text, sheet, conventions), kind = workbook.sheet_text(file, options.sheet, names), "xlsx"
        size_limits.check_lines(file.name, text)
    elif tdms.is_tdms(file):
        group, kind, decimal = tdms.read_group(file, options.sheet, names), tdms.TDMS, "."
        text, sheet, header, findings = group.text, group.name or "/", group.header, group.findings
    else:
        (text, encoding), kind = to_utf8(file, options.encoding, names), "text"
    if labview.is_labview(text):
        lvm = labview.read_measurement(file.name, text)
        kind, text, header, segments = labview.LABVIEW, lvm.text, lvm.header, lvm.segments
        delimiter, decimal = lvm.delimiter, decimal or lvm.decimal
    head = _head(text, header.last_line if header else options.header_line or 0)
    if kind == tdms.TDMS or (sheet and not dialect.in_one_cell(head, quoted=False)):
        delimiter = "\t"
    elif dialect.in_one_cell(head, quoted=True):
        text = dialect.unquoted_lines(text)
        head = _head(text, options.header_line or 0)
    delimiter = written_delimiter = delimiter or dialect.find_delimiter(head)
    size_limits.check_columns(
        file.name, max(len(dialect.split(line, delimiter)) for line in head[:5])
    )
    if delimiter == dialect.BLANKS:
        text, delimiter = blanks.with_tabs(file.name, text, head, options.header_line), "\t"
        head = _head(text, options.header_line or 0)
    rows = shape.rows_of(head, delimiter)
    if header is None and options.header_line is None and (found := native.native_header(rows)):
        kind, header = found
    if header is None:
        header = shape.find_header(file.name, rows, options.header_line)
        conventions += shape.conventions_of(header)
    if kind == native.YOKOGAWA:
        conventions.append("channel-numbers")
    start = _offset(text, header.last_line)
    sample = _sample(
        file.name, text, start, [r for r in rows if r.line > header.last_line], delimiter
    )
    if written_delimiter == "\t" and not sheet:
        header = shape.without_padding(header, sample)
    kinds, cells_per_row = _column_kinds(file.name, header, sample, delimiter)
    headings = tuple(_heading(at, header, sample, kind, options) for at in range(len(kinds)))
    numeric = [heading for heading in headings if kinds[heading.index] is Kind.NUMBER]
    decimal = decimal or dialect.find_decimal(
        file.name,
        _numbers(sample, numeric),
        dialect.marked_numbers(text, start, delimiter),
        written_delimiter,
        _numbers(sample, [heading for heading in numeric if heading.is_temperature]),
    )
    understood = {
        "name": file.name,
        "format": kind,
        **({"sheet": sheet} if sheet else {"encoding": encoding, "delimiter": written_delimiter}),
        "decimal": decimal,
        "header_line": header.names.line if header.names else None,
        "columns": [heading.name for heading in headings],
        **({"conventions": conventions} if conventions else {}),
    }
    return Layout(
        *(file.name, text, start, delimiter, decimal, header, headings, kinds, cells_per_row),
        *(tuple(sample), kind, understood, segments, findings),
    )


def _numbers(sample: Sequence[Row], headings: Sequence[Heading]) -> list[str]:
    return [
        row.cell(heading.index).removesuffix(heading.suffix).strip()
        for heading in headings
        for row in sample
        if row.kind(heading.index) is Kind.NUMBER
    ]


def _offset(text: bytes, lines: int) -> int:
    at = 0
    for _ in range(lines):
        at = text.find(b"\n", at) + 1
        if not at:
            return len(text)
    return at


def _line_at(text: bytes, start: int) -> bytes:
    return text[start : text.find(b"\n", start) + 1 or len(text)]


def _head(text: bytes, known: int) -> list[str]:
    """The first lines: few if the file soon looks as it does halfway down, or else many."""

    def marks(line: bytes) -> tuple[bool | int, ...]:
        digits = sum(line.count(digit) for digit in b"0123456789")
        return (*(line.count(mark) for mark in b";\t"), digits > len(line) / 4, b"," in line)

    lines = text[: _offset(text, known + _USUAL_HEAD_LINES)].split(b"\n")
    middle = text.find(b"\n", len(text) // 2) + 1
    typical = marks(_line_at(text, middle))
    if not (typical[2] and all(marks(line) == typical for line in lines[-50:-1:7])):
        end = _offset(text, known + size_limits.MAX_HEADER_LINE + _USUAL_HEAD_LINES)
        end = min(end, text.find(b"\n", 16 * size_limits.MAX_LINE_BYTES) % (len(text) + 1))
        lines = text[:end].split(b"\n")
    return [line.decode().removesuffix("\r") for line in lines]


def _sample(name: str, text: bytes, start: int, rows: Sequence[Row], delimiter: str) -> list[Row]:
    """Rows from further down have line 0. They see the day in a log that begins by night."""
    sample = []
    for row in rows:
        if Kind.NUMBER in row.kinds or Kind.STAMP in row.kinds:
            sample.append(row)
        if len(sample) == _SAMPLE_ROWS:
            offsets = range(start, len(text), max((len(text) - start) // _SAMPLE_ROWS, 1))
            starts = sorted({text.find(b"\n", offset) + 1 for offset in offsets[1:]} - {0})
            lines = (_line_at(text, at).decode() for at in starts)
            further = (_further_row(line, delimiter) for line in lines)
            sample += [row for row in further if Kind.NUMBER in row.kinds]
            break
    if not sample:
        raise NoReadings("there is no row of readings. Export the file again.", name)
    return sample


def _further_row(line: str, delimiter: str) -> Row:
    """A line end alone stays as the last cell: stored records count that column."""
    *cells, last = dialect.split(line, delimiter) or [""]
    return Row(0, 0, (*cells, last.strip(PADDING + "\n") or last))


def _column_kinds(
    name: str, header: Header, sample: Sequence[Row], delimiter: str
) -> tuple[tuple[Kind, ...], int]:
    """The kind of each column, and the number of cells that a row usually has."""
    widths = Counter[int]()
    for row in sample:
        widths[len(row.cells)] += sum(kind is not Kind.TEXT for kind in row.kinds) + 1
    usual = max(widths, key=lambda width: (widths[width], width))
    rows = [row for row in sample if len(row.cells) == usual]
    width = max(max(row.filled for row in rows), header.names.filled if header.names else 0)
    size_limits.check_columns(name, max(width, usual))
    kinds = []
    for at in range(width):
        counts = Counter(row.kind(at) for row in rows if row.kind(at) is not Kind.EMPTY)
        counts[Kind.NUMBER] *= 3  # a sensor may write words for long
        kinds.append(counts.most_common(1)[0][0] if counts.total() else Kind.EMPTY)
    named = len(header.names.cells) if header.names else width
    if any(kind is Kind.NUMBER for kind in kinds[named:]):
        advice = "If the commas are also decimal marks, export with semicolons. " * (
            delimiter == ","
        )
        raise InputError(
            f"the rows have {width} cells, but the header has {named} names. {advice}"
            "Give each column a name, or set header_line under [reading].",
            name,
            rows[0].line or None,
        )
    return tuple(kinds), usual


def _heading(
    at: int, header: Header, sample: Sequence[Row], kind: str, options: FileOptions
) -> Heading:
    name = " ".join(header.names.cell(at).split()) if header.names else ""
    if at == 0:
        name = re.sub(r"^(?:#|//)\s*(?=\w)", "", name)
    others = [row.cell(at) for row in header.others if row.cell(at)]
    name = name or (others[-1] if others else f"column {at + 1}")
    unit_cell = header.units.cell(at) if header.units else ""
    stated = (stated_unit(unit_cell), *(split_unit(other)[1] for other in others))
    heading = named_heading(at, name, next(filter(None, stated), None), others)
    suffix = _suffix([row.cell(at) for row in sample if row.kind(at) is Kind.NUMBER], heading.unit)
    aliases = [*heading.aliases, *others, *(f"{other} {name}" for other in others)]
    if unit_cell:
        aliases.append(f"{name} [{unit_cell.strip('[]()')}]")
    heading = replace(
        heading,
        aliases=tuple(aliases),
        remarks=" ".join(filter(None, (unit_cell, *others))),
        group_unit=None if heading.unit else _group_unit(at, header),
    )
    if suffix:
        heading = replace(heading, unit=spelt(suffix), suffix=suffix, wording=(), mentioned="")
    heading = native.native_heading(kind, heading)
    return heading if options.header_units else heading.without_units()


def _suffix(cells: Sequence[str], stated: str | None) -> str:
    """The unit after a column's first numbers, unless bare ones further down have the header's."""
    if not cells or not all(map(unit_after_number, cells[:5])):
        return ""
    first = unit_after_number(cells[0]) or ""
    return first if stated in (None, spelt(first)) or all(map(unit_after_number, cells)) else ""


def named_heading(at: int, name: str, stated: str | None, others: Sequence[str] = ()) -> Heading:
    """With the unit that its name states, or else that is `stated` elsewhere or mentioned."""
    bare, unit = split_unit(name)
    if unit or stated:
        wording = (name, f"[{stated}]") if unit and stated else (name,)
        return Heading(at, name, unit or stated, (bare,), wording=wording)
    heading = Heading(at, name, None, (bare,), wording=(name, *(f"({x})" for x in others)))
    for mention in (each for each in mentions(name) if each.bare_name):
        unit = None if mention.short else mention.unit
        return replace(heading, unit=unit, mentioned=mention.bare_name)
    return heading


def _group_unit(at: int, header: Header) -> str | None:
    """A title in merged cells is saved above the first of its columns alone."""
    for row in header.others:
        if header.names and row.line < header.names.line and not row.cell(at):
            title = next((cell for cell in reversed(row.cells[:at]) if cell), "")
            if unit := split_unit(title)[1]:
                return unit
    return None
