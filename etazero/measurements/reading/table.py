"""The chosen columns of a file. It goes through polars in blocks, of which only few are held."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from etazero.arrays import Floats, Ints, Mask
from etazero.errors import InputError
from etazero.measurements.reading import mending, shape
from etazero.measurements.reading.cells import PADDING
from etazero.measurements.reading.census import Census, take_census
from etazero.measurements.reading.layout import Layout
from etazero.measurements.reading.mending import Skipped
from etazero.measurements.reading.numbers import to_numbers, units_after_numbers
from etazero.measurements.reading.stamps import as_text, iso_moments
from etazero.measurements.reading.text import plain_line_ends
from etazero.measurements.reading.threads import in_turn

BLOCK_BYTES = 8 * 1024**2
_TAIL_LINES = 100
_MOST_HEADERS = 100


@dataclass(eq=False)
class Table:
    """Columns by their index. `words` has the line and text of each cell that is no number.

    A lone column of `texts` that is all ISO 8601 has been parsed, which saves most of its memory.
    """

    lines: Ints
    numbers: dict[int, Floats]
    texts: dict[int, pl.Series]
    words: dict[int, tuple[Ints, pl.Series]] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)

    def keep(self, rows: Mask) -> None:
        if rows.all():
            return
        self.lines = self.lines[rows]
        for index, values in self.numbers.items():
            self.numbers[index] = values[rows]
        self.texts = {index: cells.filter(rows) for index, cells in self.texts.items()}
        for index, (lines, words) in self.words.items():
            kept = np.isin(lines, self.lines)
            self.words[index] = (lines[kept], words.filter(kept))

    def part(self, rows: Mask, *, first: bool) -> "Table":
        """A copy of some rows. Only the `first` part tells of the lines that were skipped."""
        numbers = {
            at: values.copy() if rows.all() else values for at, values in self.numbers.items()
        }
        part = Table(self.lines, numbers, self.texts, dict(self.words), self.skipped * first)
        part.keep(rows)
        return part

    def filled(self, index: int) -> Mask:
        """The rows with a number or a word in this column."""
        filled: Mask = ~np.isnan(self.numbers[index])
        return filled | np.isin(self.lines, self.words[index][0]) if index in self.words else filled

    def without_readings(self, indices: Collection[int]) -> Mask:
        empty = np.ones(len(self.lines), dtype=bool)
        for index in indices:
            empty &= np.isnan(self.numbers[index])
            if not empty.any():
                break
        return empty


@dataclass(frozen=True)
class Request:
    """Which columns to read as numbers and as text. Those in `flags` may say yes and no."""

    numbers: Sequence[int]
    texts: Sequence[int] = ()
    flags: Collection[int] = ()
    missing: Sequence[str] = ()


def read_table(layout: Layout, request: Request, *, logged: bool) -> Table:
    """`logged` is for a file with times, which a logger may have been writing as it was copied."""
    table, last_line = _read_blocks(layout, request)
    for each in () if logged else table.skipped:
        if each.names and (table.lines > each.line).any():
            message = "another table seems to begin here. Save each table as a file of its own."
            raise InputError(message, layout.name, each.line)
    tail = _tail(layout, last_line)
    last = mending.summary_lines(layout, tail)
    if logged and not last and mending.ends_inside_number(layout, tail):
        last = [Skipped(tail[-1].line, "the file ends in the middle of a number")]
    if last:
        lines = {each.line for each in last}
        table.keep(~np.isin(table.lines, list(lines)))
        table.skipped = [each for each in table.skipped if each.line not in lines] + last
    return table


def _tail(layout: Layout, last_line: int) -> list[shape.Row]:
    text = layout.text[max(layout.start, len(layout.text) - 64 * 1024) :]
    lines = text.removesuffix(b"\n").rsplit(b"\n", _TAIL_LINES)[-_TAIL_LINES:]
    rows = shape.rows_of([line.decode(errors="replace") for line in lines], layout.delimiter)
    return [replace(row, line=row.line + last_line - len(lines)) for row in rows]


@dataclass(frozen=True)
class _Block:
    text: bytes
    first_line: int
    last_line: int
    census: Census | None


def _blocks(layout: Layout) -> Iterator[_Block]:
    start, line = layout.start, layout.header.last_line + 1
    while start < len(layout.text):
        end = layout.text.find(b"\n", start + BLOCK_BYTES) + 1 or len(layout.text)
        text = layout.text[start:end]
        census = take_census(text, layout.delimiter, layout.cells_per_row)
        count = census.rows[-1] if census else plain_line_ends(text).count(b"\n", 0, -1) + 1
        yield _Block(text, line, line + count - 1, census)
        start, line = end, line + count


def _read_blocks(layout: Layout, request: Request) -> tuple[Table, int]:
    """The table and its last line. Each block is copied into place and let go."""
    size = len(layout.text) - layout.start
    each = in_turn if size > BLOCK_BYTES else map
    table = Table(np.empty(0, np.int64), {at: np.empty(0) for at in request.numbers}, {})
    rest: list[tuple[dict[int, pl.Series], dict[int, tuple[Ints, pl.Series]]]] = []
    rows, last_line = 0, 0
    for part, last in each(partial(_read_block, layout, request), _blocks(layout)):
        end = rows + len(part.lines)
        if end > len(table.lines):
            room = int(1.2 * end * max(size / BLOCK_BYTES / (len(rest) + 1), 1))
            table.lines = _enlarged(table.lines, rows, room)
            for at, values in table.numbers.items():
                table.numbers[at] = _enlarged(values, rows, room)
        table.lines[rows:end] = part.lines
        for at, values in part.numbers.items():
            table.numbers[at][rows:end] = values
        rest.append((part.texts, part.words))
        table.skipped += part.skipped
        rows, last_line = end, last
    table.lines = table.lines[:rows]
    table.numbers = {at: values[:rows] for at, values in table.numbers.items()}
    for at in request.texts:
        cells = [texts[at] for texts, _ in rest]
        alike = len({each.dtype for each in cells}) == 1
        table.texts[at] = pl.concat(cells if alike else map(as_text, cells))
    for at in {at for _, words in rest for at in words}:
        lines, found = zip(*(words[at] for _, words in rest if at in words), strict=True)
        table.words[at] = (np.concatenate(lines), pl.concat(found))
    return table, last_line


def _enlarged(values: NDArray[Any], used: int, room: int) -> NDArray[Any]:
    """Room that is never written to takes no memory."""
    larger = np.empty(room, values.dtype)
    larger[:used] = values[:used]
    return larger


def _read_block(layout: Layout, request: Request, block: _Block) -> tuple[Table, int]:
    """Only a block that needs it takes the slow way, line by line."""
    if (frame := _whole_rows(layout, request, block)) is not None:
        lines = np.arange(block.first_line, block.last_line + 1)
        return _converted(layout, request, frame, lines), block.last_line
    rows, lines, skipped = mending.mend(layout, block.text, block.first_line)
    width = max(layout.cells_per_row, len(layout.headings))
    part = _converted(layout, request, _parse(layout, request, rows, width), lines)
    part.skipped += skipped
    return part, block.last_line


def _whole_rows(layout: Layout, request: Request, block: _Block) -> pl.DataFrame | None:
    """None unless each line is a row. Its numbers are still text if polars cannot parse all."""
    if block.census is None:
        return None
    for typed in (True, False):
        try:
            frame = _parse(layout, request, block.text, layout.cells_per_row, typed=typed)
        except pl.exceptions.PolarsError:
            continue
        if typed and layout.decimal == "," and _has_point_in_number(block.text, frame):
            continue
        suspects = frame[str(layout.cells_per_row - 1)].is_null().arg_true().to_numpy()
        whole = frame.height == block.census.rows[-1] and not block.census.has_short_row(suspects)
        return frame if whole else None
    return None


def _has_point_in_number(text: bytes, frame: pl.DataFrame) -> bool:
    """Among decimal commas a point may mark thousands, but polars takes it for a decimal too."""
    if b"." not in text:
        return False
    words = (cells for cells in frame if cells.dtype == pl.String)
    return text.count(b".") > sum(x.str.count_matches(".", literal=True).sum() for x in words)


def _parse(
    layout: Layout, request: Request, text: bytes, width: int, *, typed: bool = False
) -> pl.DataFrame:
    wanted = {*request.numbers, *request.texts, layout.cells_per_row - 1}
    floats = set(request.numbers) - set(request.texts) if typed else set()
    schema = {str(at): pl.Float64 if at in floats else pl.String for at in range(width)}
    if text:
        frame = pl.read_csv(
            text,
            has_header=False,
            separator=layout.delimiter,
            schema=schema,
            columns=sorted(at for at in wanted if at < width),
            quote_char='"' if b'"' in text else None,
            decimal_comma=layout.decimal == ",",
        )
    else:
        frame = pl.DataFrame(schema=schema)
    absent = [pl.lit(None, pl.String).alias(str(at)) for at in wanted if at >= width]
    return frame.with_columns(absent) if absent else frame


def _converted(layout: Layout, request: Request, frame: pl.DataFrame, lines: Ints) -> Table:
    table = Table(lines, {}, {at: frame[str(at)] for at in request.texts})
    strange = np.zeros(len(lines), dtype=np.int64)
    for at in request.numbers:
        cells = frame[str(at)]
        if cells.dtype == pl.Float64:
            table.numbers[at] = cells.to_numpy()
            continue
        table.numbers[at], unreadable = to_numbers(
            *(cells, layout.decimal, layout.headings[at].suffix, list(request.missing)),
            flags=at in request.flags,
        )
        if unreadable.any():
            table.words[at] = (lines[unreadable], cells.filter(unreadable))
            strange += unreadable
    if strange.any():
        _drop_repeated_headers(layout, request, frame, table, strange > 0)
    if len(request.texts) == 1:
        table.texts = {at: iso_moments(cells) for at, cells in table.texts.items()}
    return table


def _drop_repeated_headers(
    layout: Layout, request: Request, frame: pl.DataFrame, table: Table, wordy: Mask
) -> None:
    """Rows of words only. One with a time is a row of failed readings, and stays."""
    places = [at for at in (*request.numbers, *request.texts) if frame[str(at)].dtype == pl.String]
    wordy = wordy & table.without_readings(request.numbers)
    for at in request.texts:
        wordy &= ~frame[str(at)].str.contains(r"\d[-:./]\d").fill_null(False).to_numpy()
    for at in table.words if wordy.any() else ():
        wordy &= units_after_numbers(frame[str(at)]).is_null().to_numpy()
    rows = frame.select(sorted(set(map(str, places)))).with_columns(line=table.lines).filter(wordy)
    different = rows.unique(pl.exclude("line"), keep="first", maintain_order=True)
    foreign = set()
    for cells in different.head(_MOST_HEADERS).to_dicts():
        line = cells.pop("line")
        texts = {int(at): (cell or "").strip(PADDING) for at, cell in cells.items()}
        mending.check_repeated_header(layout, line, texts)
        repeated = any(row.cell(places[0]) == texts[places[0]] for row in layout.header.rows)
        if not repeated and len(set(texts.values()) - {""}) == len(texts) > 1:
            foreign.add(line)
    table.skipped += [Skipped(line, names=line in foreign) for line in table.lines[wordy].tolist()]
    table.keep(~wordy)
