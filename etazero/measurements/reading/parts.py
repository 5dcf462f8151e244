"""A file's rows as one table, or as one for each of its schedules or sensors.

Each part has its own times, and is then merged like the file of a logger of its own.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from etazero.arrays import Ints
from etazero.errors import InputError
from etazero.measurements.columns import FileOptions
from etazero.measurements.reading import times
from etazero.measurements.reading.cell_units import convert_cells
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.layout import Layout, Sensor
from etazero.measurements.reading.names import Heading
from etazero.measurements.reading.schedules import schedules
from etazero.measurements.reading.table import Request, Table, read_table
from etazero.measurements.reading.unit_columns import cell_unit
from etazero.measurements.reading.values import error_values, sentinels
from etazero.measurements.units import UnitError

Converting = Callable[[int, str], tuple[float, float]]
"""From a unit to that of the column with this index. It raises UnitError if there is no way."""


@dataclass(frozen=True, eq=False)
class Part:
    table: Table
    columns: list[int]
    conventions: tuple[str, ...] = ()


def read_parts(
    layout: Layout,
    columns: Sequence[int],
    clocks: Sequence[Heading],
    options: FileOptions,
    converting: Converting,
    keys: Mapping[int, str],
    flags: Collection[int] = (),
) -> list[Part]:
    """The columns of readings, each with those of the time. Those in `flags` may say yes and no.

    `keys` has the place in the campaign of each column's unit.
    """

    def read(wanted: Sequence[int], worded: Collection[int] = ()) -> Table:
        places = [heading.index for heading in clocks]
        numeric = bool(clocks) and times.is_numeric(layout, clocks)
        request = Request(
            sorted({*wanted, *(places if numeric else ())}),
            () if numeric else places,
            worded,
            [word for word in options.missing if isinstance(word, str)],
        )
        return read_table(layout, request, logged=bool(clocks))

    def in_one_unit(table: Table, heading: Heading, units: Mapping[str, Ints]) -> bool:
        """In place, and whether that changed a number."""
        values, changed = table.numbers[heading.index], False
        for unit, lines in units.items():
            rows = np.isin(table.lines, lines) & ~np.isnan(values)
            if heading.index in flags or not rows.any():
                continue
            try:
                factor, offset = converting(heading.index, cell_unit(unit))
            except UnitError:
                raise InputError(
                    f"the unit of `{heading.name}` changes from {heading.unit} to "
                    f"{unit[:40] or 'none'}. Correct or remove the rows that do not belong.",
                    layout.name,
                    int(table.lines[np.argmax(rows)]),
                    key=keys.get(heading.index),
                ) from None
            if (factor, offset) != (1, 0):
                own, changed = values[rows], True
                if (codes := sentinels(own, error_values(options))) is not None:
                    own[codes] = np.nan  # once converted, they would pass for readings
                values[rows] = own * factor + offset
        return changed

    def with_cell_units(part: Part) -> Part:
        converted = [
            convert_cells(part.table, at, layout.decimal, partial(converting, at))
            for at in (part.columns if options.header_units else ())
            if at not in flags
        ]
        found = ("cell-units",) * any(converted)
        return replace(part, conventions=(*part.conventions, *found))

    parts = []
    if layout.long_form:
        value, tables = layout.long_form.value, {}
        for sensor in (each for each in layout.long_form.sensors if each.heading.index in columns):
            if (flagged := sensor.heading.index in flags) not in tables:
                tables[flagged] = read([value], [value] * flagged)
            parts.append(_sensor_part(tables[flagged], value, sensor, in_one_unit))
        for part in parts[1:]:
            part.table.skipped = []
    columns = [at for at in dict.fromkeys(columns) if at < len(layout.headings)]
    if parts and not columns:
        return list(map(with_cell_units, parts))
    table = read(columns, flags)
    changed = [
        in_one_unit(table, layout.headings[at], layout.row_units.get(at, {})) for at in columns
    ]
    whole = with_cell_units(Part(table, columns, ("unit-column",) * any(changed)))
    measured = [at for at in columns if at not in flags]
    others = _columns_apart(layout, measured, taken=columns)
    found = (
        schedules(whole.table, measured, partial(read, others) if others else None)
        if clocks
        else []
    )
    for own, rows in found:
        own += [at for at in columns if at in flags and not parts]
        table = whole.table.part(rows, first=not parts)
        parts.append(Part(table, own, (*whole.conventions, "schedules")))
    return parts if found else [*map(with_cell_units, parts), whole]


def _columns_apart(layout: Layout, measured: Sequence[int], taken: Collection[int]) -> list[int]:
    """Those that may have a schedule of their own. Most show at once that they have none."""
    rows = [row for row in layout.sample if any(row.kind(at) is Kind.NUMBER for at in measured)]
    return [
        at
        for at, kind in enumerate(layout.kinds[: len(layout.headings)])
        if kind in (Kind.NUMBER, Kind.EMPTY)
        and at not in taken
        and not any(row.kind(at) is Kind.NUMBER for row in rows)
    ]


def _sensor_part(
    whole: Table,
    value: int,
    sensor: Sensor,
    converting: Callable[[Table, Heading, Mapping[str, Ints]], bool],
) -> Part:
    index = sensor.heading.index
    table = whole.part(np.isin(whole.lines, sensor.lines), first=True)
    table.numbers[index] = table.numbers.pop(value)
    if value in table.words:
        table.words[index] = table.words.pop(value)
    converting(table, sensor.heading, sensor.other_units)
    return Part(table, [index], ("long-form",))
