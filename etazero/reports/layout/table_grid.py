"""A `Table` as printed cells in columns whose widths are known, so that none is ever clipped."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from markupsafe import Markup

from etazero.measurements.units import pretty
from etazero.plugin.blocks import Cell, Heading, Table
from etazero.reports.layout.figures import Figure
from etazero.reports.notation import (
    Rounded,
    Share,
    plain_number,
    prose_html,
    quantity_text,
    shared_decimals,
    unit_alone,
    with_unit,
)
from etazero.reports.typeface import text_width
from etazero.uncertainty.quantity import Quantity, significant

POINTS = 8.0
_GUTTER, _BAR, _LONGEST_WORD, _LONGEST_LINE = 2.8, 17.0, 34.0, 118.0


@dataclass(frozen=True)
class Printed:
    html: Markup
    text: str
    numeric: bool = False
    figure: Figure | None = None
    bar: float | None = None
    """A length in mm."""
    indent: float = 0.0
    """From the right, in mm, so that the signs ± of a column stand one above the other."""


@dataclass(frozen=True)
class Column:
    label: Markup
    unit: str
    cells: Sequence[Printed]
    numeric: bool
    least: float
    """The width in mm below which something would be clipped."""
    enough: float
    """The width at which no cell wraps."""
    heading: float
    """The width at which the heading does not."""


def printed(cell: Cell, unit: str = "", decimals: int | None = None) -> Printed:
    """A cell, followed by `unit`."""
    if isinstance(cell, Quantity) and math.isfinite(cell.value):
        text = quantity_text(cell)
        if decimals is not None and "±" not in text:
            text = plain_number(float(cell.value), decimals)
        numbers = (cell.value, cell.U) if "±" in text else (cell.value,)
        if "±" in text and unit == "deg" and "×" not in text:
            text = text.replace(" ±", "° ±")
        text = with_unit(text, unit)
        return Printed(Markup.escape(text), text, True, Figure(text, numbers))
    if isinstance(cell, Share):
        text = f"{plain_number(100 * cell, 1)}\xa0%"
        figure = Figure(text, _traceable(cell), scale=100)
        return Printed(Markup(text), text, True, figure, bar=_BAR * min(abs(cell), 1))
    if isinstance(cell, bool | np.bool_):
        return printed("Yes" if cell else "No")
    if isinstance(cell, str):
        html = prose_html(cell)
        html = html if html.endswith(pretty(unit)) else html + with_unit("", unit)
        return Printed(html, html.striptags())
    if cell is None or isinstance(cell, Quantity) or math.isnan(cell):
        return Printed(Markup("–"), "–")
    if isinstance(cell, Rounded):
        decimals = cell.decimals
    number = int(cell) if isinstance(cell, Integral) else float(cell)
    text = with_unit(plain_number(number, None if isinstance(number, int) else decimals), unit)
    figure = Figure(text, _traceable(number))
    return Printed(Markup.escape(text), text, True, figure if math.isfinite(number) else None)


def _traceable(number: float) -> tuple[float, ...]:
    """A round number may equal any other in results.json by chance, so it is tied to none."""
    return (float(number),) if significant(number, 7) != significant(number, 12) else ()


def without_empty_columns(table: Table) -> Table:
    def said(row: Sequence[Cell], index: int) -> bool:
        return index < len(row) and row[index] not in (None, "")

    kept = [i for i in range(len(table.headings)) if any(said(row, i) for row in table.rows)]
    rows = [[row[i] if i < len(row) else "" for i in kept] for row in table.rows]
    return Table(table.title, [table.headings[i] for i in kept], rows, table.note)


def columns_of(table: Table) -> list[Column]:
    rows = [[*row, *[None] * (len(table.headings) - len(row))] for row in table.rows]
    return [_column(heading, index, rows) for index, heading in enumerate(table.headings)]


def _column(heading: Heading, index: int, rows: Sequence[Sequence[Cell]]) -> Column:
    values = _without_noise([row[index] for row in rows])
    quantities = [value for value in values if isinstance(value, Quantity)]
    own_units = {quantity.unit for quantity in quantities}
    named_in_rows = all(_names_unit(row, row[index]) for row in rows)
    alike = len(own_units) == 1 and bool(heading.unit or not named_in_rows)
    unit = heading.unit or (quantities[0].unit if alike else "")
    bare = alike and not any("±" in str(quantity) for quantity in quantities)
    decimals = heading.decimals
    if decimals is None:
        numbers = [value for value in values if isinstance(value, float)]
        decimals = shared_decimals([*numbers, *(q.value for q in quantities if bare)])

    def shown(value: Cell, row: Sequence[Cell]) -> Printed:
        if not isinstance(value, Quantity):
            return printed(value, "", decimals)
        unsaid = value.unit != unit and not _names_unit(row, value)
        return printed(value, value.unit * unsaid, decimals if bare else None)

    cells = aligned([shown(value, row) for value, row in zip(values, rows, strict=True)])
    unit = unit_alone(unit)
    label = prose_html(heading.label)
    title = label.striptags()
    unbroken = [text_width(word, POINTS) * 1.04 for word in title.split()]
    least = [text_width(unit, POINTS), *(min(width, _LONGEST_WORD) for width in unbroken)]
    enough = [0.0]
    for cell in cells:
        enough.append(_width(cell))
        words = (text_width(word, POINTS) for word in cell.text.split(" "))
        least.append(enough[-1] if cell.numeric else min(max(words), _LONGEST_WORD))
    widths = (max(least), max(*least, min(max(enough), _LONGEST_LINE)))
    numeric = any(cell.numeric for cell in cells)
    heading_width = max(widths[1], text_width(title, POINTS) * 1.04)
    return Column(label, unit, cells, numeric, *(w + _GUTTER for w in (*widths, heading_width)))


def _without_noise(cells: Sequence[Cell]) -> list[Cell]:
    """A difference of equal things, 1e-16 ± 1e-15 among kilowatt-hours, is a plain 0."""
    quantities = [cell for cell in cells if isinstance(cell, Quantity)]
    if len({quantity.unit for quantity in quantities}) > 1:
        return list(cells)
    noise = 1e-12 * max((abs(quantity.value) for quantity in quantities), default=0)
    return [0 if isinstance(c, Quantity) and 0 < abs(c.value) + c.U < noise else c for c in cells]


def _names_unit(row: Sequence[Cell], cell: Cell) -> bool:
    """Whether the row gives the cell's unit in a column of its own."""
    return not isinstance(cell, Quantity) or any(
        isinstance(other, str) and other in (cell.unit, pretty(cell.unit)) for other in row
    )


def _width(cell: Printed) -> float:
    return text_width(cell.text, POINTS) + cell.indent + (0 if cell.bar is None else _BAR + 2)


def aligned(cells: Sequence[Printed], points: float = POINTS) -> list[Printed]:
    """Each number ends where the others do, whatever uncertainty or unit follows it."""
    tails = [
        text_width(re.sub(r"^\S*", "", cell.text), points) if cell.numeric else 0.0
        for cell in cells
    ]
    longest = max(tails, default=0.0)
    return [
        replace(cell, indent=round(longest - tail, 2)) if cell.numeric and tail < longest else cell
        for cell, tail in zip(cells, tails, strict=True)
    ]


def fitted(columns: Sequence[Column], width: float) -> list[list[tuple[Column, float]]]:
    """Columns with their widths. What cannot fit goes into further tables, beside the first."""
    room = width + _GUTTER  # the first column has no gutter
    count = 1
    while True:
        size = max(-(-(len(columns) - 1) // count), 1)
        groups = [[*columns[:1], *columns[at : at + size]] for at in range(1, len(columns), size)]
        if size == 1 or all(sum(_readable(column) for column in group) <= room for group in groups):
            return [_spread(group, room) for group in groups or [list(columns)] if group]
        count += 1


def _readable(column: Column) -> float:
    return max(column.least, min(column.enough, 20.0))


def _spread(columns: Sequence[Column], room: float) -> list[tuple[Column, float]]:
    """First let cells keep to one line, then headings; what is left is shared evenly."""
    widths = np.array([_readable(column) for column in columns])
    for wishes in ([c.enough for c in columns], [c.heading for c in columns]):
        lack = np.maximum(np.array(wishes) - widths, 0)
        for rank, index in enumerate(np.argsort(lack, kind="stable")):
            widths[index] += min(lack[index], max(room - widths.sum(), 0) / (len(columns) - rank))
    widths += (room - widths.sum()) / len(columns)
    widths[0] -= _GUTTER
    return [(column, round(float(w), 2)) for column, w in zip(columns, widths, strict=True)]
