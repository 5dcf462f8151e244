"""Files with one row for each sensor and moment, as InfluxDB and Home Assistant export them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from etazero.measurements.columns import FileOptions
from etazero.measurements.reading import size_limits
from etazero.measurements.reading.cells import PADDING, Kind
from etazero.measurements.reading.layout import Layout, LongForm, Sensor, named_heading
from etazero.measurements.reading.names import Heading, is_unit, squeezed, stated_unit
from etazero.measurements.reading.numbers import units_after_numbers
from etazero.measurements.reading.table import Request, Table, read_table

_VALUE = re.compile(r"(?:var|tag)?val(?:ue)?|state|reading|(?:mess)?wert|værdi")
_SENSOR = re.compile(
    r"(?:entity|sensor|statistic|channel|tag|var(?:iable)?|signal|series|metric|parameter|kanal)"
    r"(?:id|name)?|field|measurement|topic|datapoint|messstelle"
)
_UNIT = re.compile(r"units?|unitofmeasure(?:ment)?|uom|einheit|enhed")
_INFLUX_OWN = ("result", "table", "_start", "_stop", "_time", "_value")


def with_sensors(layout: Layout, options: FileOptions, names: Sequence[str] = ()) -> Layout:
    """The layout of such a file, with a heading for each sensor; any other as it is."""
    if not (columns := _columns(layout, names)):
        return layout
    value, naming, unit_column = columns
    # Each sensor has its own unit, so none is taken off the cells of the whole column.
    plain = replace(value, suffix="", unit=None if value.suffix else value.unit)
    whole = replace(layout, headings=tuple(plain if h is value else h for h in layout.headings))
    texts = [heading.index for heading in (*naming, *unit_column)]
    # Its time tells a row that says `unavailable` from a repeated header.
    texts += [at for at, kind in enumerate(layout.kinds) if kind is Kind.STAMP and at not in texts]
    numbers = [] if Kind.STAMP in layout.kinds else _numeric_times(layout)
    table = read_table(whole, Request([value.index, *numbers], texts), logged=True)
    rows = _rows(table, value, naming, unit_column)
    keys = [str(heading.index) for heading in naming]
    groups = rows.partition_by(keys, as_dict=True, maintain_order=True)
    series = {key: own for key, own in groups.items() if own["filled"].any() and any(key)}
    size_limits.check_columns(layout.name, len(series))
    telling = [at for at in range(len(keys)) if len({key[at] for key in series}) > 1]
    sensors = []
    for index, (key, own) in enumerate(series.items(), len(layout.headings)):
        cells = [str(cell) for cell in key if cell]
        labels = [str(key[at]) for at in telling or range(len(key)) if key[at]] or cells
        # Home Assistant makes the unit the name of InfluxDB's measurement.
        measured_in = [x for x in cells if len(cells) > 1 and re.search(r"[°/%]|^k?Wh?$", x)]
        measured_in = list(filter(is_unit, measured_in))
        name = " ".join(label for label in labels if label not in measured_in) or labels[0]
        units = own["unit"].drop_nulls().unique(maintain_order=True).to_list()
        heading = named_heading(index, name, stated_unit((*units, *measured_in, "")[0]))
        heading = replace(
            heading,
            unit=heading.unit or plain.unit,
            aliases=(*heading.aliases, *cells, name.rpartition(".")[2]),
        )
        others = {unit: own.filter(pl.col("unit") == unit)["line"].to_numpy() for unit in units[1:]}
        if not options.header_units:
            heading, others = heading.without_units(), {}
        sensors.append(Sensor(heading, own["line"].to_numpy(), others))
    if not sensors:
        return layout
    columns_too = [*layout.understood["columns"], *(each.heading.name for each in sensors)]
    return replace(
        whole,
        long_form=LongForm(value.index, tuple(sensors), layout),
        understood={**layout.understood, "columns": columns_too},
    )


def is_value_name(heading: Heading) -> bool:
    return bool(_VALUE.fullmatch(squeezed(heading.bare_name)))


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
    units = called(_UNIT, layout.headings)[:1]
    free = [heading for heading in layout.headings if heading not in (value, *units)]
    if value.name == "_value":
        return value, [each for each in free if each.name not in ("column 1", *_INFLUX_OWN)], units
    wanted = set(map(squeezed, names)) - {squeezed(each.name) for each in layout.headings}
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

    def cells(heading: Heading) -> pl.Series:
        return table.texts[heading.index].cast(pl.String).str.strip_chars(PADDING).replace("", None)

    rows = pl.DataFrame(
        {
            "line": table.lines,
            "filled": ~table.without_readings([value.index]),
            "unit": cells(units[0])
            if units
            else pl.Series([None] * len(table.lines), dtype=pl.String),
            **{str(heading.index): cells(heading) for heading in naming},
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
