"""What is understood of a file before any campaign says what its columns mean."""

from collections.abc import Mapping, Sequence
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
from etazero.measurements.reading.layout import Layout, find_layout
from etazero.measurements.reading.long_form import with_sensors
from etazero.measurements.reading.losses import loss_findings
from etazero.measurements.reading.names import Heading, listed
from etazero.measurements.reading.parsed_file import (
    ParsedFile,
    note_conventions,
    share_record,
    timed_source,
    value_range,
)
from etazero.measurements.reading.parts import Part, read_parts
from etazero.measurements.reading.values import error_values, sentinels, unreadable
from etazero.measurements.units import conversion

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
    empty: tuple[Heading, ...] = ()
    """The columns that hold no reading, and no word but for a missing one."""


def inspection(
    file: DataFile, options: FileOptions, time: TimeColumn, zone: tzinfo | None
) -> Inspection:
    layout = with_sensors(find_layout(file, options), options)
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
    headings = layout.all_headings
    parts = read_parts(
        layout,
        _columns_of_readings(layout, clocks),
        clocks,
        options,
        converting=lambda at, unit: conversion(unit, headings[at].unit or ""),
        keys={},
    )
    try:
        sources = [timed_source(layout, x.table, x.columns, clocks, time, zone)[0] for x in parts]
    except InputError as error:
        sources = [timed_source(layout, x.table, x.columns, (), time, zone)[0] for x in parts]
        problem = error
    medians: dict[int, float] = {}
    for part, source in zip(parts, sources, strict=True):
        _describe(layout, part, source, options, medians)
        note_conventions(source.record, *part.conventions)
    try:
        share_record(layout, sources)
    except InputError as error:
        problem = error
    return Inspection(
        sources[0].record,
        headings,
        tuple(clocks),
        medians,
        _preview(layout),
        (
            *loss_findings(loss for source in sources for loss in source.losses),
            *(finding for source in sources for finding in source.findings),
        ),
        problem,
        tuple(
            headings[at]
            for part in parts
            for at in part.columns
            if at not in medians and at not in part.table.words
        ),
    )


def _columns_of_readings(layout: Layout, clocks: Sequence[Heading]) -> list[int]:
    if layout.long_form:
        return [sensor.heading.index for sensor in layout.long_form.sensors]
    kinds = zip(layout.headings, layout.kinds, strict=True)
    return [
        each.index
        for each, kind in kinds
        if kind in (Kind.NUMBER, Kind.EMPTY) and each not in clocks
    ]


def _describe(
    layout: Layout, part: Part, source: ParsedFile, options: FileOptions, medians: dict[int, float]
) -> None:
    """Gives the source its ranges and losses, and adds to `medians`."""
    ranges = source.record["ranges"] = {}
    for heading in (layout.all_headings[at] for at in sorted(part.columns)):
        values = part.table.numbers[heading.index]
        if np.isnan(values).all():
            continue
        if (marked := sentinels(values, error_values(options))) is not None:
            values[marked] = np.nan
        if np.isnan(values).all():
            continue
        taken = any(layout.all_headings[at].name == heading.name for at in medians)
        name = f"column {heading.index + 1}" if taken else heading.name
        ranges[name] = value_range(values, heading.unit)
        some = values[np.isfinite(values)] if ranges[name]["missing"] else values
        some = some[:: len(some) // 10_000 + 1]
        some = some[np.abs(some) > 0.01 * np.abs(some).max()]
        medians[heading.index] = float(np.median(some)) if len(some) else 0.0
        source.losses += unreadable(layout.name, part.table, heading.index, name)


def _preview(layout: Layout) -> tuple[tuple[str, ...], ...]:
    form = layout.long_form
    return tuple(
        (
            *(row.cell(at) for at in range(len(layout.headings))),
            *(row.cell(form.value) * (row.line in x.lines[:100]) for x in form.sensors),
        )
        if form
        else tuple(row.cell(at) for at in range(len(layout.headings)))
        for row in layout.sample[:PREVIEW_ROWS]
    )
