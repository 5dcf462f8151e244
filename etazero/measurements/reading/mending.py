"""Lines that are not whole rows: remarks, repeated headers, sums, and what a power cut leaves."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from etazero.arrays import Ints
from etazero.errors import InputError
from etazero.measurements.reading import dialect
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.layout import Layout
from etazero.measurements.reading.names import folded
from etazero.measurements.reading.shape import Row
from etazero.measurements.reading.text import plain_line_ends

_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|gesamt|i alt|mean|average|avg|median|mittel(?:wert)?|middel"
    r"(?:værdi)?|gennemsnit|durchschnitt|st(?:d|andard)?\.? ?dev(?:iation)?|std|spredning|count)"
    r"(?: values?)?[.:]?",
    re.IGNORECASE,
)
_EXTREME = re.compile(r"(?:min|max|maks)(?:imum)?[.:]?", re.IGNORECASE)


@dataclass(frozen=True)
class Skipped:
    """A line that is no row. With a `reason`, it held numbers, and a finding tells of it."""

    line: int
    reason: str = ""
    names: bool = False
    """It has a different word in each column, as the header of another table would."""


def mend(layout: Layout, block: bytes, first: int) -> tuple[bytes, Ints, list[Skipped]]:
    """A block's whole rows, all equally wide; their lines; and the rest."""
    lines = plain_line_ends(block).decode().removesuffix("\n").split("\n")
    delimiter, width = layout.delimiter, layout.cells_per_row
    commas = width - 1
    counts = Counter(line.count(delimiter) + 1 for line in lines)
    # Spreadsheets and some loggers leave out empty cells at the end of a row, time and again.
    habitual = {cells for cells, count in counts.items() if count >= max(3, len(lines) / 50)}
    if layout.understood.get("delimiter") == dialect.BLANKS:
        habitual = set()
    padding = delimiter * (len(layout.headings) - width)
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
    kept, skipped, number = [], [], first
    for text, count in dialect.records(lines, delimiter):
        if text.count(delimiter) == commas and text and '"' not in text:
            out.write(f"{text}{padding}\n")
            kept.append(number)
        elif text:
            row = Row(number, number, tuple(dialect.split(text, delimiter)))
            reason = (
                None if len(row.cells) == width and row.filled else _fault(layout, row, habitual)
            )
            if reason is None:
                writer.writerow([row.cell(at) for at in range(width + len(padding))])
                kept.append(number)
            elif row.filled:
                skipped.append(Skipped(number, reason))
        number += count
    return out.getvalue().encode(), np.array(kept, dtype=np.int64), skipped


def _fault(layout: Layout, row: Row, habitual: set[int]) -> str | None:
    """Why a row of unusual width cannot be used; "" if it holds no readings; None if it can."""
    width, kinds, last = len(row.cells), layout.kinds, layout.cells_per_row - 1
    if not _holds_readings(layout, row):
        check_repeated_header(layout, row.line, dict(enumerate(row.cells)))
        return ""
    count = f"it has {width} cell{'s' * (width > 1)}, not {layout.cells_per_row}"
    if width > layout.cells_per_row:
        wordy = [at for at, kind in enumerate(kinds) if kind is Kind.TEXT]
        wordy += [at for at, kind in enumerate(kinds) if kind is Kind.EMPTY and at == last]
        shifted = any(
            kind is Kind.NUMBER and (at >= len(kinds) or at in wordy)
            for at, kind in enumerate(row.kinds)
        )
        unnamed = row.filled > len(kinds) and _has_wrong_kind(layout, row)
        return count if shifted or unnamed else None
    if width in habitual or not {Kind.NUMBER, Kind.STAMP} & set(kinds[width:]):
        return None
    # A rare row of another schedule has its readings where the usual rows have none.
    own = [kinds[at] for at, kind in enumerate(row.kinds[: len(kinds)]) if kind is Kind.NUMBER]
    return None if own and set(own) == {Kind.EMPTY} else count


def _holds_readings(layout: Layout, row: Row) -> bool:
    """Whether it begins like a row, which `Samples: 81` or a repeated preamble does not."""
    first = next(
        (at for at, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.STAMP)), 0
    )
    numbers = row.kinds.count(Kind.NUMBER)
    return row.cell(first)[:1].isdigit() or numbers >= layout.kinds.count(Kind.NUMBER) / 2 + 0.5


def _has_wrong_kind(layout: Layout, row: Row) -> bool:
    pairs = zip(layout.kinds, row.kinds, strict=False)
    return any(usual is Kind.NUMBER and kind in (Kind.TEXT, Kind.STAMP) for usual, kind in pairs)


def check_repeated_header(layout: Layout, line: int, cells: dict[int, str]) -> None:
    """Refuses a second header that differs from the first: its columns would be mixed up."""
    for row in filter(None, (layout.header.names, layout.header.units)):
        known = {folded(cell) for cell in row.cells if cell}
        given = {at: folded(cell) for at, cell in cells.items() if cell}
        familiar = sum(cell in known for cell in given.values())
        changed = [at for at, cell in given.items() if cell != folded(row.cell(at))]
        if changed and familiar >= max(2, len(given) / 2):
            raise InputError(
                f"a second header has `{cells[changed[0]][:60]}` in column {changed[0] + 1}, where "
                f"the first has `{row.cell(changed[0])[:60]}`. Split the file here, and list both.",
                layout.name,
                line,
            )


def summary_lines(layout: Layout, tail: Sequence[Row]) -> list[Skipped]:
    """The rows at the end of a table that sum it up. A label `min` alone may name a point."""
    found: list[tuple[int, str]] = []
    in_labels = False
    for row in (row for row in reversed(tail) if Kind.NUMBER in row.kinds):
        at = row.kinds.index(Kind.TEXT) if Kind.TEXT in row.kinds else 0
        if not _SUMMARY.fullmatch(row.cell(at)) and not _EXTREME.fullmatch(row.cell(at)):
            break
        in_labels = at < len(layout.kinds) and layout.kinds[at] is Kind.TEXT
        found.append((row.line, row.cell(at)))
    extremes = [bool(_EXTREME.fullmatch(label)) for _, label in found]
    if in_labels and all(extremes):
        return []
    if in_labels and extremes[-1] and sum(extremes) % 2:
        found.pop()
    return [Skipped(line, f"`{label}` sums up other rows") for line, label in found]


def ends_inside_number(layout: Layout, tail: Sequence[Row]) -> bool:
    """Whether a log without a final line end stops short of its last column's usual digits."""
    rows = [row for row in tail if len(row.cells) == layout.cells_per_row]
    if layout.text.endswith((b"\n", b"\r")) or len(rows) < 10 or rows[-1] is not tail[-1]:
        return False
    *before, last = (row.cells[-1] for row in rows)
    numbers = all(row.kinds[-1] is Kind.NUMBER for row in rows[:-1])
    decimals = {len(cell.partition(layout.decimal)[2]) for cell in before}
    too_few = len(last.partition(layout.decimal)[2]) < min(decimals) and len(decimals) == 1
    too_short = len(last.partition(layout.decimal)[0].lstrip("-")) < min(
        len(cell.partition(layout.decimal)[0].lstrip("-")) for cell in before
    )
    return numbers and (too_few or (too_short and layout.decimal not in last))
