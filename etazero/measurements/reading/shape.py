"""Where in a file the header stands and the rows begin, whatever stands above and below them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from etazero.errors import InputError
from etazero.measurements.reading import dialect, names
from etazero.measurements.reading.cells import Kind, kind_of
from etazero.measurements.reading.size_limits import MAX_HEADER_LINE, check_columns

_VALUES = (Kind.NUMBER, Kind.STAMP)
_MOST_HEADER_ROWS = 6
_PROCESSING = re.compile(r"avg|smp|min|max|tot|std|wvc|mean|average|inst|", re.IGNORECASE)
_CHANNEL_WORD = re.compile(
    r"(?:ch|chan|channels?|kanal)\.? ?(?:no|nr|number|#)?\.?:?", re.IGNORECASE
)
_TIME_WORD = re.compile(r"time|date|zeit|datum|tid|dato|scan", re.IGNORECASE)


class NoReadings(InputError):
    """A file with at most a header, as a logger leaves on a day when it did not run."""


@dataclass(frozen=True)
class Row:
    line: int
    last_line: int
    cells: tuple[str, ...]

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(map(kind_of, self.cells))

    @cached_property
    def filled(self) -> int:
        """The number of cells up to the last that is not empty."""
        return max((at + 1 for at, cell in enumerate(self.cells) if cell), default=0)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def kind(self, index: int) -> Kind:
        return self.kinds[index] if index < len(self.cells) else Kind.EMPTY


@dataclass(frozen=True)
class Header:
    """`others` are further rows of the header, such as names of groups or a logger's tags."""

    names: Row | None
    units: Row | None = None
    others: tuple[Row, ...] = ()

    @property
    def rows(self) -> list[Row]:
        return [row for row in (self.names, self.units, *self.others) if row]

    @property
    def last_line(self) -> int:
        return max((row.last_line for row in self.rows), default=0)


def rows_of(lines: Sequence[str], delimiter: str) -> list[Row]:
    rows, line = [], 1
    for text, count in dialect.records(lines, delimiter):
        rows.append(Row(line, line + count - 1, tuple(dialect.split(text, delimiter))))
        line += count
    return rows


def find_header(name: str, rows: Sequence[Row], line: int | None) -> Header:
    """Finds a typical row of readings and goes up from it, since preambles hold anything."""
    rows = [row for row in rows if any(cell.strip("-=_*`#+ ") for cell in row.cells)]
    if not rows:
        raise NoReadings("the file is empty. Export the readings again.", name)
    check_columns(name, max(row.filled for row in rows))
    if line == 0:
        return Header(None)
    typical = _typical(name, [row for row in rows if row.line > (line or 0)])
    start = next(
        at for at, row in enumerate(rows) if row.line > (line or 0) and _resembles(row, typical)
    )
    if line is not None:
        given = [at for at, row in enumerate(rows) if row.line == line]
        if not given:
            raise InputError(
                "this line holds no names. Correct `header_line`.",
                name,
                line,
                "reading.header_line",
            )
        return _header(rows, given[0], [])
    block = _block_above(rows, start, typical)
    if not block:
        return Header(None)
    named = [at for at in block if not _is_unit_row(rows[at])] or block[:1]
    chosen = max(named, key=lambda at: (_names_in(rows[at], typical), at))
    # Downloads that were joined repeat the header, and the first part may be untypical.
    first = next(at for at, row in enumerate(rows) if row.cells == rows[chosen].cells)
    header = _header(rows, first, [at - chosen + first for at in block if at - chosen + first >= 0])
    near = rows[max(first - _MOST_HEADER_ROWS, 0) : min(first + _MOST_HEADER_ROWS, start)]
    numbered = [row for row in near if row not in header.rows and _numbers_channels(row, typical)]
    return replace(header, others=(*numbered, *header.others))


def _numbers_channels(row: Row, typical: Sequence[Kind]) -> bool:
    """Such as `Ch, 101, 102` above or below the names."""
    cells = [row.cell(at) for at, kind in enumerate(typical) if kind is Kind.NUMBER]
    numbers = [cell for cell in cells if cell.isdigit()]
    return _is_channel_row(row) and len(set(numbers)) == len(numbers) > max(len(cells) / 2, 1)


def _is_channel_row(row: Row) -> bool:
    return Kind.NUMBER in row.kinds and any(map(_CHANNEL_WORD.fullmatch, row.cells[:3]))


def without_padding(header: Header, sample: Sequence[Row]) -> Header:
    """People line names up above their columns with extra tabs, which would shift them."""
    width = max(len(row.cells) for row in sample)

    def packed(row: Row) -> Row:
        cells = tuple(filter(None, row.cells))
        unnamed = any(sample[0].kind(at) in _VALUES and not row.cell(at) for at in range(1, width))
        padded = unnamed and row.filled > width and len(cells) == sample[0].filled
        return replace(row, cells=cells) if padded else row

    return replace(
        header,
        names=header.names and packed(header.names),
        units=header.units and packed(header.units),
    )


def _typical(name: str, rows: Sequence[Row]) -> tuple[Kind, ...]:
    weights: Counter[tuple[Kind, ...]] = Counter()
    for row in rows[:: -max(len(rows) // 30, 1)]:
        weights[row.kinds] += sum(kind in _VALUES for kind in row.kinds) ** 2
    if not any(weights.values()) and len(rows) <= _MOST_HEADER_ROWS:
        raise NoReadings("there is no row of readings. Export the file again.", name)
    if not any(weights.values()):
        raise InputError(
            f"found no row of readings in the first {MAX_HEADER_LINE} lines. The file needs a "
            "line of column names with rows of numbers below it.",
            name,
        )
    return weights.most_common(1)[0][0]


def _resembles(row: Row, typical: Sequence[Kind]) -> bool:
    places = [at for at, kind in enumerate(typical) if kind in _VALUES]
    same = [at for at in places if row.kind(at) is typical[at]]
    stamps = [at for at in places if typical[at] is Kind.STAMP]
    return len(same) >= 0.75 * len(places) and {places[0], *stamps} <= set(same)


def _names_in(row: Row, typical: Sequence[Kind]) -> int:
    places = (at for at, kind in enumerate(typical) if kind is not Kind.EMPTY)
    return len({row.cell(at) for at in places if row.kind(at) is Kind.TEXT})


def _is_heading(row: Row, typical: Sequence[Kind]) -> bool:
    places = [at for at, kind in enumerate(typical) if kind in _VALUES]
    if row.kind(places[0]) is Kind.NUMBER or any(row.kind(at) is Kind.STAMP for at in places):
        return False
    words = sum(row.kind(at) is Kind.TEXT for at in places)
    numbers = sum(row.kind(at) is Kind.NUMBER for at in places)
    if words > len(places) / 2 or (words >= max(len(places) / 2, 2) and not numbers):
        return True
    # Scanners name their channels by number: Time,101,102
    named_time = row.kind(places[0]) is Kind.TEXT and _TIME_WORD.search(row.cell(places[0]))
    return bool(named_time) and words + numbers == len(places)


def _is_unit_row(row: Row, known: Callable[[str], bool] = names.is_unit) -> bool:
    cells = [cell for cell in row.cells if cell]
    units = sum(names.belongs_in_unit_row(cell, known) for cell in cells)
    return units > len(cells) / 2 or (units and units == len(cells) - 1) or _is_processing(row)


def conventions_of(header: Header) -> list[str]:
    """What is unusual in a header that was found by its shape."""
    rare_units = header.units and not _is_unit_row(header.units, names.is_usual_unit)
    numbered = any(
        header.names and row.line > header.names.line and _is_channel_row(row)
        for row in header.others
    )
    return ["channel-numbers"] * numbered + ["unit-row"] * bool(rare_units)


def _is_processing(row: Row) -> bool:
    return (
        all(_PROCESSING.fullmatch(cell) for cell in row.cells[1:])
        and "min" not in row.cells[:2]
        and row.filled > 1
    )


def _block_above(rows: Sequence[Row], start: int, typical: Sequence[Kind]) -> list[int]:
    """The nearest run of heading rows above the readings, in which at least one has names."""
    block: list[int] = []
    for at in range(start - 1, -1, -1):
        if _is_heading(rows[at], typical):
            block.insert(0, at)
        elif any(not _is_unit_row(rows[below]) for below in block):
            break
        if len(block) == _MOST_HEADER_ROWS:
            break
    return block


def _header(rows: Sequence[Row], chosen: int, block: Sequence[int]) -> Header:
    """A unit row may be too sparse to count as a heading, so the rows below are looked at too."""
    around = set(block)
    for at in range(chosen + 1, min(chosen + _MOST_HEADER_ROWS, len(rows))):
        row = rows[at]
        values = [cell for cell, kind in zip(row.cells, row.kinds, strict=True) if kind in _VALUES]
        if set(values) - {"1"} or Kind.TEXT not in row.kinds:
            break
        if _is_unit_row(row):
            around.add(at)
    others = [rows[at] for at in sorted(around - {chosen})]
    unit_rows = [row for row in others if _is_unit_row(row) and not _is_processing(row)]
    units = unit_rows[-1] if unit_rows else None
    return Header(rows[chosen], units, tuple(row for row in others if row is not units))
