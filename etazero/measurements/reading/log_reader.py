"""The files of one test, read into its log."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from etazero.errors import InputError, suggestion
from etazero.findings import Finding
from etazero.measurements.channels import T_IN, T_OUT, Channel
from etazero.measurements.columns import Column, FileOptions, TimeColumn
from etazero.measurements.log import DataFile, Log
from etazero.measurements.reading import merging, time_columns
from etazero.measurements.reading.dates import OpenDateOrder
from etazero.measurements.reading.layout import Layout, find_layout
from etazero.measurements.reading.long_form import is_value_name, with_sensors
from etazero.measurements.reading.losses import loss_findings
from etazero.measurements.reading.names import Heading, find, listed
from etazero.measurements.reading.parsed_file import ParsedFile, read_sources
from etazero.measurements.reading.shape import NoReadings
from etazero.measurements.reading.values import Reading


@dataclass(frozen=True, eq=False)
class _Plan:
    """What is to be read from one file."""

    layout: Layout
    readings: list[Reading]
    time: TimeColumn
    time_headings: list[Heading]


def read_files(
    files: Sequence[DataFile],
    channels: Mapping[str, Channel],
    columns: Mapping[str, Column],
    time: TimeColumn,
    zone: tzinfo | None,
    options: FileOptions,
    dispensable: Collection[str],
) -> Log:
    if not files:
        raise InputError("no file is given. List the logger's files under `files`.")
    names = [column.column for column in columns.values() if column.column]
    names += channels
    names += [time.column] if isinstance(time.column, str) else time.column or []
    layouts, idle = _layouts(files, options, names)
    plans = _plans(layouts, channels, columns, time, dispensable)
    sources = _sources(plans, zone, options)
    clock = merging.common_clock(sources)
    keys, findings = _filled_channels(sources, channels)
    findings += idle
    records = tuple({id(source.record): source.record for source in sources}.values())
    losses = [loss for source in sources for loss in source.losses if loss.channel in ("", *keys)]
    own_findings = [each for source in sources for each in source.findings]
    sources = [each for each in sources if each.channels or not each.is_part] or sources[:1]
    timed = sources[0].time is not None
    if timed:
        rows, merge_findings = merging.merged(sources, keys, clock)
        findings += merge_findings
    else:
        _refuse_unlike_tables(layouts, sources)
        rows = merging.stacked(sources, range(len(sources)), keys)
        findings += _dates_left_unused(layouts, time)
    file_names, places, lines = [each.name for each in sources], rows.files, rows.lines
    return Log(
        rows.channels,
        len(lines),
        rows.time if timed else None,
        rows.steps if timed else None,
        clock,
        lambda row: (file_names[places[row]], int(lines[row])),
        records,
        (*loss_findings(losses), *own_findings, *findings),
    )


def _layouts(
    files: Sequence[DataFile], options: FileOptions, names: Sequence[str]
) -> tuple[list[Layout], list[Finding]]:
    layouts, empty = [], []
    for file in files:
        try:
            layouts.append(with_sensors(find_layout(file, options, names), options, names))
        except NoReadings as refusal:
            empty.append(refusal)
    if not layouts:
        raise empty[0]
    which = ", ".join(str(refusal.file) for refusal in empty)
    return layouts, [Finding("empty-file", f"No readings are in {which}.")] if empty else []


def _plans(
    layouts: Sequence[Layout],
    channels: Mapping[str, Channel],
    columns: Mapping[str, Column],
    time: TimeColumn,
    dispensable: Collection[str],
) -> list[_Plan]:
    named = [time_columns.named_time(layout, time) for layout in layouts]
    if all(headings is None for headings in named):
        raise _no_column(str(time.column), time_columns.KEY, layouts)
    plans = []
    for layout, headings in zip(layouts, named, strict=True):
        readings = _readings(layout, channels, columns)
        if layout.long_form and any(x.heading.index < len(layout.headings) for x in readings):
            _refuse_mixed_sensors(layout, readings)
            layout = layout.long_form.as_table
            readings = _readings(layout, channels, columns)
        _refuse_one_thermometer(layout.name, readings)
        # A second logger has its own name and unit for its time.
        own_time = time if headings is not None else time.model_copy(update={"unit": None})
        if headings is None or time.column is None:
            taken = [each.heading.index for each in readings]
            headings = time_columns.found_time(layout, taken)
            if not headings:
                time_columns.refuse_unnamed_time(layout, taken)
        if not headings and time.column != [] and (time.unit or time.date_order or time.stamp):
            raise _no_column("time", time_columns.KEY, [layout])
        plans.append(_Plan(layout, readings, own_time, headings))
    found = {reading.key for plan in plans for reading in plan.readings}
    for key, column in columns.items():
        if column.column and key in channels and key not in {*found, *dispensable}:
            raise _no_column(column.column, f"channels.{key}", layouts)
    for plan in plans:
        if found and not plan.readings:
            raise InputError(
                "it has none of this test's channels. Its columns are "
                f"{listed(plan.layout.all_headings)}. Name them under [channels], or take the file "
                "out of `files`.",
                plan.layout.name,
            )
    return plans


def _readings(
    layout: Layout, channels: Mapping[str, Channel], columns: Mapping[str, Column]
) -> list[Reading]:
    stamps = {each.index for each in time_columns.date_columns(layout)}
    free = [heading for heading in layout.all_headings if heading.index not in stamps]
    readings = []
    for key, channel in channels.items():
        column = columns.get(key, Column())
        among = layout.all_headings if column.column else free
        if heading := find(among, column.column or key, layout.name, f"channels.{key}"):
            readings.append(Reading.of(layout.name, key, channel, column, heading))
    return readings


def _refuse_mixed_sensors(layout: Layout, readings: Sequence[Reading]) -> None:
    """A column of values that a campaign names may hold one sensor, but not several in turn."""
    assert layout.long_form
    sensors = layout.all_headings[len(layout.headings) :]
    for reading in readings:
        whole = reading.heading.index == layout.long_form.value
        if whole and len(sensors) > 1 and is_value_name(reading.heading):
            raise InputError(
                f"`{reading.heading.name}` holds the readings of several sensors: "
                f"{listed(sensors)}. Name one of them as the column.",
                layout.name,
                key=f"channels.{reading.key}",
            )


def _refuse_one_thermometer(file: str, readings: Sequence[Reading]) -> None:
    """Other channels may well share a column, as the inlet and the air of an open collector."""
    headings = {reading.key: reading.heading for reading in readings}
    for key, heading in headings.items():
        inlet = key.removesuffix(T_OUT.name) + T_IN.name
        if key.endswith(T_OUT.name) and headings.get(inlet) == heading:
            raise InputError(
                f"{inlet} and {key} are both read from `{heading.name}`. Name another column for "
                "one of them.",
                file,
                key=f"channels.{key}",
            )


def _no_column(name: str, key: str, layouts: Sequence[Layout]) -> InputError:
    headings = list({h.name: h for layout in layouts for h in layout.all_headings}.values())
    nearest = suggestion(name, [heading.name for heading in headings])
    advice = nearest if nearest.startswith("Did") else "Name one of them."
    where = "" if len(layouts) == 1 else f" in this file or the {len(layouts) - 1} after it"
    return InputError(
        f"there is no column `{name}`{where}. The columns are {listed(headings)}. {advice}",
        layouts[0].name,
        key=key,
    )


def _sources(plans: Sequence[_Plan], zone: tzinfo | None, options: FileOptions) -> list[ParsedFile]:
    """A file that leaves day and month open takes their order from its logger's other files."""

    def read(plan: _Plan, time: TimeColumn) -> list[ParsedFile]:
        return read_sources(plan.layout, plan.readings, plan.time_headings, time, zone, options)

    sources, undecided = {}, {}
    for at, plan in enumerate(plans):
        try:
            sources[at] = read(plan, plan.time)
        except OpenDateOrder as error:
            undecided[at] = error
    for at, refusal in undecided.items():
        alike = (
            s.record
            for s, *_ in sources.values()
            if s.record["columns"] == plans[at].layout.understood["columns"]
        )
        orders = {record["time"]["date_order"] for record in alike} - {None}
        if len(orders) != 1:
            raise refusal
        sources[at] = read(
            plans[at], plans[at].time.model_copy(update={"date_order": orders.pop()})
        )
    return [source for at in range(len(plans)) for source in sources[at]]


def _filled_channels(
    sources: Sequence[ParsedFile], channels: Mapping[str, Channel]
) -> tuple[list[str], list[Finding]]:
    """A column without a single reading is as good as none."""
    keys, findings = [], []
    for key in channels:
        having = [source for source in sources if key in source.channels]
        if having and all(np.isnan(source.channels[key]).all() for source in having):
            losses = [loss for source in having for loss in source.losses if loss.channel == key]
            what = " ".join(finding.message for finding in loss_findings(losses))
            findings.append(
                Finding(
                    "empty-channel",
                    f"{key} has no reading, and is left out. {what}",
                    values={"channel": key},
                )
            )
            for source in having:
                del source.channels[key]
        elif having:
            keys.append(key)
    return keys, findings


def _refuse_unlike_tables(files: Sequence[Layout], sources: Sequence[ParsedFile]) -> None:
    seen: dict[bytes, str] = {}
    for file in files if len(files) > 1 else ():
        if file.text in seen:
            raise InputError(
                f"it is a copy of {seen[file.text]}, so each point would count twice. Take one of "
                "them out of `files`.",
                file.name,
            )
        seen[file.text] = file.name
    for source in sources[1:]:
        if differing := sorted(set(source.channels) ^ set(sources[0].channels)):
            raise InputError(
                f"only one of this table and {sources[0].name} has {', '.join(differing)}. Tables "
                "without a time must have the same channels; add or remove the column.",
                source.name,
            )


def _dates_left_unused(layouts: Sequence[Layout], time: TimeColumn) -> list[Finding]:
    return [
        Finding(
            "dates-unused",
            f"{layout.name}: `{dates[0].name}` has dates but no times of day, so each row is "
            "taken as a finished point.",
            remedy="If it is a daily log, write under [channels] time = { column = "
            f'"{dates[0].name}" }}; if not, time = {{ column = [] }}.',
            key="channels.time",
        )
        for layout in layouts
        if time.column is None and (dates := time_columns.date_columns(layout))
    ]
