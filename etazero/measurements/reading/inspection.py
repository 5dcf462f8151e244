"""What is understood of a file before any campaign says what its columns mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.columns import FileOptions, TimeColumn
from etazero.measurements.log import DataFile
from etazero.measurements.reading import time_columns
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.layout import find_layout
from etazero.measurements.reading.losses import loss_findings
from etazero.measurements.reading.names import Heading, listed
from etazero.measurements.reading.parsed_file import (
    error_values,
    read_rows,
    timed_source,
    value_range,
)
from etazero.measurements.reading.values import sentinels, unreadable

PREVIEW_ROWS = 10


@dataclass(frozen=True, eq=False)
class Inspection:
    record: Mapping[str, Any]
    """As in results.json, but with the range of every column of numbers."""
    headings: tuple[Heading, ...]
    time_headings: tuple[Heading, ...]
    medians: Mapping[int, float]
    """Of the columns that hold readings, by index; zeros, as by night, are left out."""
    preview: tuple[tuple[str, ...], ...]
    """The cells of the first rows, as they are written."""
    findings: tuple[Finding, ...]
    problem: InputError | None
    """Why the time could not be read. The rest is known all the same."""


def inspection(
    file: DataFile, options: FileOptions, time: TimeColumn, zone: tzinfo | None
) -> Inspection:
    layout = find_layout(file, options)
    problem = None
    try:
        clocks = (
            time_columns.found_time(layout, ())
            if time.column is None
            else time_columns.named_time(layout, time)
        )
        if clocks is None:
            raise InputError(
                f"there is no column `{time.column}`. The columns are {listed(layout.headings)}.",
                file.name,
                key=time_columns.KEY,
            )
    except InputError as error:
        clocks, problem = [], error
    numeric = [
        heading
        for heading in layout.headings
        if layout.kinds[heading.index] in (Kind.NUMBER, Kind.EMPTY) and heading not in clocks
    ]
    columns = [heading.index for heading in numeric]
    table = read_rows(layout, columns, (), clocks, options)
    try:
        source, _ = timed_source(layout, table, columns, clocks, time, zone)
    except InputError as error:
        source, problem = timed_source(layout, table, columns, (), time, zone)[0], error
    ranges, medians = {}, {}
    for heading in numeric:
        values = table.numbers[heading.index]
        if (marked := sentinels(values, error_values(options))) is not None:
            values[marked] = np.nan
        if np.isnan(values).all():
            continue
        name = heading.name if heading.name not in ranges else f"column {heading.index + 1}"
        ranges[name] = value_range(values, heading.unit)
        some = values[:: len(values) // 10_000 + 1]
        some = some[np.isfinite(some) & (np.abs(some) > 0.01 * np.fmax.reduce(np.abs(some)))]
        medians[heading.index] = float(np.median(some)) if len(some) else 0.0
        source.losses += unreadable(file.name, table, heading.index, name)
    return Inspection(
        {**source.record, "ranges": ranges},
        layout.headings,
        tuple(clocks),
        medians,
        tuple(
            tuple(row.cell(at) for at in range(len(layout.headings)))
            for row in layout.sample[:PREVIEW_ROWS]
        ),
        (*loss_findings(source.losses), *source.findings),
        problem,
    )
