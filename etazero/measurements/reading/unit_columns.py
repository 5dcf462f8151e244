"""Columns whose cells are units, as a meter that changes its range writes beside each number."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from etazero.measurements.reading.cells import PADDING, Kind
from etazero.measurements.reading.layout import Layout
from etazero.measurements.reading.mentions import FOREIGN, legible
from etazero.measurements.reading.names import Heading, is_unit, spelt, squeezed
from etazero.measurements.reading.table import Request, Table, read_table
from etazero.measurements.unit_spellings import is_known

UNIT_NAME = re.compile(
    r"(?:eng(?:ineering)?)?units?|unitofmeasure(?:ment)?|uom|einheit|enhed|unit[éà]|unidad|eenheid"
)
_LABEL = re.compile(r"[A-Za-z]|(?!m3)[A-Za-z]+[ -]?\d|(?i:min|in|day|hour|second|meter|ps|mt)")


def text_cells(table: Table, heading: Heading) -> pl.Series:
    return table.texts[heading.index].cast(pl.String).str.strip_chars(PADDING).replace("", None)


def cell_unit(cell: str) -> str:
    return spelt(legible(cell))


def may_be_unit(cell: str) -> bool:
    return is_unit(cell_unit(cell)) or bool(FOREIGN.match(cell))


def is_surely_unit(cell: str) -> bool:
    """`F` may as well be a flag, `M2` a meter, and `min` a load."""
    known = is_known(cell_unit(cell)) or FOREIGN.match(cell)
    return bool(known) and not _LABEL.fullmatch(cell)


def sampled(layout: Layout, heading: Heading) -> list[str]:
    at = heading.index
    return [row.cell(at) for row in layout.sample if row.kind(at) is not Kind.EMPTY]


def holds_units(layout: Layout, heading: Heading) -> bool:
    if layout.kinds[heading.index] is not Kind.TEXT:
        return False
    cells = sampled(layout, heading)
    return 2 * sum(map(may_be_unit, cells)) >= len(cells) > 0


def with_unit_columns(layout: Layout) -> Layout:
    """A column of units is its owner's. Where it may be another's, that one is told of it."""
    numbers = {
        each.index: each
        for each, kind in zip(layout.headings, layout.kinds, strict=True)
        if kind is Kind.NUMBER and not each.suffix and not re.match(r"(?i)time|zeit|tid", each.name)
    }
    texts = [each for each in layout.headings if layout.kinds[each.index] is Kind.TEXT]
    named = {each: _named_owner(each, list(numbers.values())) for each in texts}
    columns = [each for each in texts if named[each] is not None or holds_units(layout, each)]
    if not columns:
        return layout
    table = read_table(layout, Request([], [each.index for each in columns]), logged=False)
    cells = {each: text_cells(table, each) for each in columns}
    written = {
        each: cells[each].drop_nulls().unique(maintain_order=True).to_list() for each in columns
    }
    units = {x: tuple(map(cell_unit, filter(may_be_unit, written[x]))) for x in columns}
    owners = {at: each for each in columns if (at := named[each]) is not None}
    unnamed = [each for each in columns if named[each] is None]
    sure = [
        each
        for each in unnamed
        if UNIT_NAME.match(squeezed(each.name)) or any(map(is_surely_unit, written[each]))
    ]
    free = numbers.keys() - owners.keys()
    sides = [side for side in (-1, 1) if all(each.index + side in free for each in sure)]
    if len(sides) == 1:
        owners |= {each.index + sides[0]: each for each in sure}
    headings, row_units = list(layout.headings), {}
    for at, heading in numbers.items():
        if column := owners.get(at):
            own = units[column] or tuple(written[column][:1])
            headings[at] = replace(
                heading, unit=heading.unit or own[0], row_units=own, unit_column=column.name
            )
            if len(written[column]) > 1:
                rows = pl.DataFrame({"line": table.lines, "unit": cells[column].fill_null("")})
                groups = rows.partition_by("unit", as_dict=True, maintain_order=True)
                row_units[at] = {str(key[0]): x["line"].to_numpy() for key, x in groups.items()}
        else:
            near = [each for each in unnamed if each in sure or abs(each.index - at) == 1]
            # One that has an owner may hold for others too, but not against their own header.
            near = [each for each in near if not (heading.unit and each in owners.values())]
            headings[at] = replace(heading, units_beside=tuple((x.name, units[x]) for x in near))
    return replace(layout, headings=tuple(headings), row_units=row_units)


def _named_owner(column: Heading, numbers: Sequence[Heading]) -> int | None:
    """`Heat unit` and `unit_heat` belong to `Heat`."""
    name = re.sub(r"[()\[\]]", "", squeezed(column.name))
    owners = [
        each.index
        for each in numbers
        if (own := squeezed(each.bare_name)) in name
        and UNIT_NAME.fullmatch(
            name.removeprefix(own) if name.startswith(own) else name[: -len(own)]
        )
    ]
    return owners[0] if len(owners) == 1 else None
