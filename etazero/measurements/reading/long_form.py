"""Files with one row for each sensor and moment, as InfluxDB and Home Assistant export them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from etazero.findings import Finding
from etazero.measurements.columns import FileOptions
from etazero.measurements.reading import size_limits
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.layout import Layout, LongForm, Sensor, named_heading
from etazero.measurements.reading.mentions import legible
from etazero.measurements.reading.names import Heading, squeezed, stated_unit
from etazero.measurements.reading.numbers import units_after_numbers
from etazero.measurements.reading.table import Request, Table, read_table
from etazero.measurements.reading.unit_columns import (
    UNIT_NAME,
    cell_unit,
    holds_units,
    is_surely_unit,
    may_be_unit,
    sampled,
    text_cells,
    with_unit_columns,
)

_VALUE = re.compile(r"(?:var|tag)?val(?:ue)?|state|reading|(?:mess)?wert|værdi")
_SENSOR = re.compile(
    r"(?:entity|sensor|statistic|channel|tag|var(?:iable)?|signal|series|metric|parameter|kanal)"
    r"(?:id|name)?|field|measurement|topic|datapoint|messstelle"
)
_DEVICE = re.compile(
    r"(?:device|unit|node|meter|logger|station|site|plant|rig|slave|serial|gerät|anlage)"
    r"(?:id|no|nr|number)?|id|address"
)
_FEWEST_TURNS = 4
_STATUS = re.compile(r"stat(?:us|e)|qualit|kvalitet|flag|valid|alarm|error|comment|remark|note")
_STATUS_CELL = re.compile(r"(?i)good|bad|ok|valid|gut|true|false")
_MOST_LABELS = 50
_INFLUX_OWN = ("result", "table", "_start", "_stop", "_time", "_value")


def with_sensors(layout: Layout, options: FileOptions, names: Sequence[str] = ()) -> Layout:
    """The layout of such a file, with a heading for each sensor; any other as a table."""
    as_table = with_unit_columns(layout) if options.header_units else layout
    if not (columns := _columns(layout, names)):
        return _with_devices_named(as_table)
    value, naming, unit_column = columns
    # A column called `unit` may as well name a device.
    of_units = [each for each in unit_column if holds_units(layout, each)]
    further = _further_columns(layout, (value, *naming, *of_units))
    # Each sensor has its own unit, so none is taken off the cells of the whole column.
    plain = replace(value, suffix="", unit=None if value.suffix else value.unit)
    whole = replace(layout, headings=tuple(plain if h is value else h for h in layout.headings))
    texts = list({heading.index for heading in (*naming, *unit_column, *further)})
    # Its time tells a row that says `unavailable` from a repeated header.
    texts += [at for at, kind in enumerate(layout.kinds) if kind is Kind.STAMP and at not in texts]
    numbers = [] if Kind.STAMP in layout.kinds else _numeric_times(layout)
    table = read_table(whole, Request([value.index, *numbers], texts), logged=True)
    rows = _rows(table, value, (*naming, *further), unit_column)
    keys = [str(heading.index) for heading in naming]
    devices = [str(each.index) for each in further if _tells_devices(rows, keys, each)]
    groups = rows.partition_by([*keys, *devices], as_dict=True, maintain_order=True)
    series = {
        key: own for key, own in groups.items() if own["filled"].any() and any(key[: len(keys)])
    }
    size_limits.check_columns(layout.name, len(series))
    telling = [at for at in range(len(keys)) if len({key[at] for key in series}) > 1]
    sensors = []
    for index, (whole_key, own) in enumerate(series.items(), len(layout.headings)):
        key, device = whole_key[: len(keys)], [str(x) for x in whole_key[len(keys) :] if x]
        cells = [str(cell) for cell in key if cell]
        labels = [str(key[at]) for at in telling or range(len(key)) if key[at]] or cells
        # Home Assistant makes the unit the name of InfluxDB's measurement.
        measured_in = [x for x in cells if len(cells) > 1 and (x == "W" or is_surely_unit(x))]
        name = " ".join(label for label in labels if label not in measured_in) or labels[0]
        units = own["unit"].drop_nulls().unique(maintain_order=True).to_list()
        heading = named_heading(index, name, stated_unit(legible((*units, *measured_in, "")[0])))
        heading = replace(
            heading,
            name=" ".join((name, *device)),
            unit=heading.unit or plain.unit,
            aliases=(*heading.aliases, name, *cells, name.rpartition(".")[2]),
            units_beside=tuple((each.name, _units_in(own, each)) for each in further),
        )
        others = {unit: own.filter(pl.col("unit") == unit)["line"].to_numpy() for unit in units[1:]}
        if not options.header_units:
            heading, others = heading.without_units(), {}
        sensors.append(Sensor(heading, own["line"].to_numpy(), others))
    if not sensors:
        return as_table
    columns_too = [*layout.understood["columns"], *(each.heading.name for each in sensors)]
    return replace(
        whole,
        long_form=LongForm(value.index, tuple(sensors), as_table),
        understood={**layout.understood, "columns": columns_too},
    )


def _with_devices_named(layout: Layout) -> Layout:
    """A table whose rows come from several devices in turn would pass for one device's."""
    readings = [at for at, kind in enumerate(layout.kinds) if kind is Kind.NUMBER]
    for heading in layout.headings if Kind.STAMP in layout.kinds else ():
        if not _DEVICE.fullmatch(squeezed(heading.name)) or holds_units(layout, heading):
            continue
        for at in set(readings) - {heading.index}:
            labels = [row.cell(heading.index) for row in layout.sample if row.cell(at)]
            devices = list(dict.fromkeys(filter(None, labels)))
            turns = sum(a != b for a, b in pairwise(filter(None, labels)))
            if turns >= max(_FEWEST_TURNS, 2 * len(devices)):
                finding = Finding(
                    "several-devices",
                    f"{layout.name}: by its column `{heading.name}`, the rows come from "
                    f"{len(devices)} devices in turn, first {devices[0][:40]} and "
                    f"{devices[1][:40]}. They were read as those of one.",
                    "departure",
                    remedy="Export each device to a file of its own. If the column names no "
                    "device, rename it.",
                )
                conventions = [*layout.understood.get("conventions", ()), finding.code]
                return replace(
                    layout,
                    findings=(*layout.findings, finding),
                    understood={**layout.understood, "conventions": conventions},
                )
    return layout


def is_value_name(heading: Heading) -> bool:
    return bool(_VALUE.fullmatch(squeezed(heading.bare_name)))


def _further_columns(layout: Layout, taken: Sequence[Heading]) -> list[Heading]:
    """Those that may tell two devices apart, or hold a unit."""
    return [
        each
        for each, kind in zip(layout.headings, layout.kinds, strict=True)
        if each not in taken
        and each.name not in _INFLUX_OWN
        and not _STATUS.search(squeezed(each.name))
        and (kind is Kind.TEXT or (kind is Kind.NUMBER and _DEVICE.fullmatch(squeezed(each.name))))
    ]


def _tells_devices(rows: pl.DataFrame, keys: Sequence[str], heading: Heading) -> bool:
    """Whether one sensor's name comes with several labels, which are no remarks or row numbers."""
    label = str(heading.index)
    filled = rows.filter("filled")
    labels = filled[label].drop_nulls().unique()
    if not _DEVICE.fullmatch(squeezed(heading.name)) and (
        2 * filled[label].null_count() > len(filled) or any(map(_STATUS_CELL.fullmatch, labels))
    ):
        return False
    series = len(filled.select(*keys, label).unique())
    return len(filled.select(keys).unique()) < series <= len(filled) / 2


def _units_in(rows: pl.DataFrame, heading: Heading) -> tuple[str, ...]:
    cells = rows[str(heading.index)].drop_nulls().unique(maintain_order=True).head(_MOST_LABELS)
    return tuple(map(cell_unit, filter(may_be_unit, cells)))


def _numeric_times(layout: Layout) -> list[int]:
    kinds = zip(layout.headings, layout.kinds, strict=True)
    return [x.index for x, kind in kinds if kind is Kind.NUMBER and "time" in squeezed(x.name)]


def _columns(
    layout: Layout, names: Sequence[str]
) -> tuple[Heading, list[Heading], list[Heading]] | None:
    """The column of values, those that name the sensor, and that of units if there is one."""

    def called(pattern: re.Pattern[str], among: Sequence[Heading]) -> list[Heading]:
        return [heading for heading in among if pattern.fullmatch(squeezed(heading.bare_name))]

    texts = [heading for heading in layout.headings if layout.kinds[heading.index] is Kind.TEXT]
    numbers = [heading for heading in layout.headings if layout.kinds[heading.index] is Kind.NUMBER]
    values = called(_VALUE, numbers or texts) or (numbers if len(numbers) == 1 else [])
    timed = Kind.STAMP in layout.kinds or _numeric_times(layout)
    if len(values) != 1 or not timed or values[0].index in _numeric_times(layout):
        return None
    (value,) = values
    wanted = {squeezed(part) for name in names for part in (name, name.rpartition(" ")[0]) if part}
    wanted -= {squeezed(each.name) for each in layout.headings}
    by_content = [
        each
        for each in texts
        if each not in (value, *called(_SENSOR, texts))
        and holds_units(layout, each)
        and any(map(is_surely_unit, cells := sampled(layout, each)))
        and wanted.isdisjoint(map(squeezed, cells))
    ]
    by_name = called(UNIT_NAME, layout.headings)
    units = ([each for each in by_name if holds_units(layout, each)] or by_content or by_name)[:1]
    free = [heading for heading in layout.headings if heading not in (value, *units)]
    if value.name == "_value":
        return value, [each for each in free if each.name not in ("column 1", *_INFLUX_OWN)], units
    naming = called(_SENSOR, free)
    naming += [
        heading
        for heading in texts
        if heading in free
        and heading not in naming
        and any(squeezed(row.cell(heading.index)) in wanted for row in layout.sample)
    ]
    if not naming and is_value_name(value):
        naming = [heading for heading in free if squeezed(heading.name) in ("name", "id")]
    return (value, naming, units) if naming else None


def _rows(
    table: Table, value: Heading, naming: Sequence[Heading], units: Sequence[Heading]
) -> pl.DataFrame:
    """Each row's line, names and unit, and whether it holds a reading."""
    rows = pl.DataFrame(
        {
            "line": table.lines,
            "filled": ~table.without_readings([value.index]),
            "unit": text_cells(table, units[0])
            if units
            else pl.Series([None] * len(table.lines), dtype=pl.String),
            **{str(heading.index): text_cells(table, heading) for heading in naming},
        }
    )
    if value.index not in table.words:
        return rows
    lines, words = table.words[value.index]
    own = pl.DataFrame({"line": lines, "own": units_after_numbers(words), "word": words})
    rows = rows.join(own, on="line", how="left", maintain_order="left")
    switch = pl.col("word").str.to_lowercase().is_in(["on", "off", "true", "false"])
    return rows.with_columns(
        filled=pl.col("filled") | pl.col("own").is_not_null() | switch.fill_null(False),
        unit=pl.coalesce("own", "unit"),
    )
