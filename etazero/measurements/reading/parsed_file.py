"""One file, read: its rows in the order of time, and what was understood and lost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any

import numpy as np

from etazero.arrays import Floats, Ints, Mask
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.channels import EXCLUDE
from etazero.measurements.clock import Clock
from etazero.measurements.columns import FileOptions, TimeColumn
from etazero.measurements.log import are_gaps
from etazero.measurements.reading import native, times
from etazero.measurements.reading.cells import PADDING, Kind
from etazero.measurements.reading.frozen import frozen_runs
from etazero.measurements.reading.layout import Layout
from etazero.measurements.reading.losses import Loss
from etazero.measurements.reading.mending import Skipped, check_repeated_header
from etazero.measurements.reading.names import Heading
from etazero.measurements.reading.parts import read_parts
from etazero.measurements.reading.runs import end_to_end
from etazero.measurements.reading.shape import Row
from etazero.measurements.reading.stamps import DAY
from etazero.measurements.reading.steps import (
    change_of_step,
    changing_steps,
    interval_starts,
    usual_step,
)
from etazero.measurements.reading.table import Table
from etazero.measurements.reading.threads import each_of
from etazero.measurements.reading.values import Implausible, Reading, error_values, screened

_LISTED_GAPS = 10
_FEWEST_ROWS_FOR_A_STEP = 10
_MOST_UNREADABLE_TIMES = 0.2


@dataclass(eq=False)
class ParsedFile:
    """`time` never falls, but may repeat."""

    name: str
    lines: Ints
    channels: dict[str, Floats]
    record: dict[str, Any]
    time: Floats | None = None
    step: float | None = None
    steps: Floats | None = None
    """Of each row, where the file's step changes."""
    clock: Clock = field(default_factory=lambda: Clock("elapsed"))
    losses: list[Loss] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    is_part: bool = False
    """It is one of several schedules or sensors of its file."""


def read_sources(
    layout: Layout,
    readings: Sequence[Reading],
    headings: Sequence[Heading],
    time: TimeColumn,
    zone: tzinfo | None,
    options: FileOptions,
) -> list[ParsedFile]:
    """One for each schedule or sensor of the file. They share its record."""
    by_column = {reading.heading.index: reading for reading in reversed(readings)}
    parts = read_parts(
        layout,
        [reading.heading.index for reading in readings],
        headings,
        options,
        converting=lambda at, unit: by_column[at].from_unit(unit),
        keys={at: f"channels.{reading.key}.unit" for at, reading in by_column.items()},
        flags=[each.heading.index for each in readings if each.channel.name == EXCLUDE.name],
    )
    sources = []
    for part in parts:
        own = [reading for reading in readings if reading.heading.index in part.columns]
        source = _read_part(layout, part.table, own, headings, time, zone, options)
        note_conventions(source.record, *part.conventions, *(x for y in own for x in y.conventions))
        sources.append(source)
    share_record(layout, sources)
    return sources


def note_conventions(record: dict[str, Any], *conventions: str) -> None:
    """The key is absent from the record of a plain file."""
    if conventions:
        record["conventions"] = sorted({*record.get("conventions", ()), *conventions})


def share_record(layout: Layout, sources: Sequence[ParsedFile]) -> None:
    """Gives the parts of a file one record, with the time of the part that has most rows."""
    sources[0].findings += layout.findings
    if len(sources) == 1:
        return
    if sources[0].time is not None and sources[0].clock.kind == "elapsed":
        _refuse_unlike_origins(sources)
    records = [source.record for source in sources]
    record = {
        **max(records, key=lambda each: each["rows"]),
        "rows": len(np.unique(np.concatenate([source.lines for source in sources]))),
        "skipped_lines": sum(each["skipped_lines"] for each in records),
        "ranges": {name: span for each in records for name, span in each["ranges"].items()},
        "schedules": [
            {"columns": list(each["ranges"]), "rows": each["rows"], "time": each["time"]}
            for each in records
        ],
    }
    note_conventions(record, *(x for each in records for x in each.get("conventions", ())))
    for source in sources:
        source.record, source.is_part = record, True


def _refuse_unlike_origins(sources: Sequence[ParsedFile]) -> None:
    """Each part counts its own midnights and restarts, which need not be those of the others."""
    starts = [source.time[0] for source in sources if source.time is not None]
    by_day = sources[0].record["time"]["written"] == "time of day"
    restarts = any(each.code == "separate-run" for source in sources for each in source.findings)
    if restarts or (by_day and np.ptp(starts) > DAY / 2):
        raise InputError(
            "its channels stand in different rows, and its time has no date and starts again, so "
            "it is not known which rows belong together. Log dates and times.",
            sources[0].name,
        )


def _read_part(
    layout: Layout,
    table: Table,
    readings: Sequence[Reading],
    headings: Sequence[Heading],
    time: TimeColumn,
    zone: tzinfo | None,
    options: FileOptions,
) -> ParsedFile:
    columns = [reading.heading.index for reading in readings]
    if columns and (not headings or layout.format == native.HOBO):
        # A HOBO file has a row for each event, such as a download.
        _drop_empty_rows(table, columns)
    source, order = timed_source(layout, table, columns, headings, time, zone)
    raw = _screen(source, table, readings, error_values(options))
    if order is not None:
        raw = {key: values[order] for key, values in raw.items()}

    def describe(reading: Reading) -> tuple[dict[str, Any], list[Finding]]:
        found = [] if source.time is None else _frozen(source, source.time, reading, raw)
        return {"channel": reading.key, **value_range(raw[reading.key], reading.unit)}, found

    source.record["ranges"] = {}
    described = each_of(describe, readings, len(table.lines))
    for reading, (span, frozen) in zip(readings, described, strict=True):
        source.record["ranges"][reading.heading.name] = span
        source.findings += [each for each in frozen if each not in source.findings]
    source.channels = {reading.key: reading.converted(raw[reading.key]) for reading in readings}
    return source


def value_range(values: Floats, unit: str | None) -> dict[str, Any]:
    missing = int(np.count_nonzero(np.isnan(values)))
    low, high = (
        float(each.reduce(values)) if missing < len(values) else None for each in (np.fmin, np.fmax)
    )
    return {"unit": unit, "min": low, "max": high, "missing": missing}


def _drop_empty_rows(table: Table, columns: Sequence[int]) -> None:
    empty = table.without_readings(columns)
    if not empty.all():
        table.keep(~empty)


def _screen(
    source: ParsedFile, table: Table, readings: Sequence[Reading], further: Sequence[float]
) -> dict[str, Floats]:
    """All implausible columns are named at once, since they mostly share one cause."""
    columns = [reading.heading.index for reading in readings]
    raw = {}
    for reading in readings:
        values = table.numbers[reading.heading.index]
        raw[reading.key] = values.copy() if columns.count(reading.heading.index) > 1 else values

    def screen(reading: Reading) -> list[Loss] | Implausible:
        try:
            return screened(source.name, table, reading, raw[reading.key], further)
        except Implausible as refusal:
            return refusal

    refusals = []
    for reading, found in zip(readings, each_of(screen, readings, len(table.lines)), strict=True):
        if isinstance(found, Implausible):
            refusals.append((reading.key, found))
        else:
            source.losses += found
    if refusals:
        first = refusals[0][1]
        others = ", ".join(key for key, _ in refusals[1:])
        also = f" The unit of {others} needs the same care." if others else ""
        raise InputError(first.message + also, first.file, key=first.key)
    return raw


def timed_source(
    layout: Layout,
    table: Table,
    columns: Sequence[int],
    headings: Sequence[Heading],
    time: TimeColumn,
    zone: tzinfo | None,
) -> tuple[ParsedFile, Ints | None]:
    """A source without channels yet, and the order that sorts the table's rows, if any does.

    Rows without a time are taken out of `table`.
    """
    found = None
    if headings and len(table.lines):
        found = _without_events(
            table, columns, _known_times(layout, table, columns, headings, time)
        )
    if not len(table.lines):
        raise InputError("there is no whole row of readings. Export the file again.", layout.name)
    record = {**layout.understood, "rows": len(table.lines), "skipped_lines": len(table.skipped)}
    source = ParsedFile(layout.name, table.lines, {}, {**record, "time": None})
    if told := [each for each in table.skipped if each.reason]:
        first = min(told, key=lambda each: each.line)
        source.losses.append(
            Loss("skipped-line", "", len(told), layout.name, first.line, first.reason)
        )
    if found is None:
        return source, None
    seconds, source.clock, source.findings = times.on_clock(layout.name, found, table.lines, zone)
    note_conventions(source.record, *found.conventions)
    order = None
    moves = np.diff(seconds)
    if (moves < 0).any():
        times.refuse_twelve_hour_clock(layout.name, found, table.lines)
        if source.clock.kind == "elapsed" and found.written != "time of day":
            rows = (seconds, [table.numbers[at] for at in columns])
            seconds, source.findings = end_to_end(layout.name, table.lines, rows)
        order = np.argsort(seconds, kind="stable")
        seconds, source.lines = seconds[order], table.lines[order]
        moves = np.diff(seconds)
    source.step = usual_step(moves)
    ends = any(native.stamps_interval_end(layout.format, layout.all_headings[at]) for at in columns)
    marks = time.stamp or ("end" if ends else "start")
    gaps = _place_rows(source, seconds, moves, at_ends=marks == "end", in_order=order is None)
    stamp = source.clock.stamp
    source.record["time"] = {
        "columns": list(dict.fromkeys(heading.name for heading in headings)),
        "kind": source.clock.kind,
        "written": found.written,
        "date_order": found.order,
        "stamp": marks,
        "in_order": order is None,
        "first": stamp(seconds[0]),
        "last": stamp(seconds[-1]),
        "step": source.step,
        "gaps": len(gaps),
        "longest_gaps": [
            {
                "after": stamp(seconds[at]),
                "line": int(source.lines[at]),
                "seconds": round(float(moves[at]), 6),
            }
            for at in np.sort(gaps[np.argsort(-moves[gaps], kind="stable")[:_LISTED_GAPS]])
        ],
    }
    return source, order


def _place_rows(
    source: ParsedFile, seconds: Floats, moves: Floats, *, at_ends: bool, in_order: bool
) -> Ints:
    """Gives the source its times and steps, and returns the rows after which a gap lies."""
    source.time = seconds
    if source.step is None:
        return np.zeros(0, dtype=int)
    source.steps = steps = changing_steps(moves, source.step, finer_too=in_order)
    if at_ends:
        source.time = seconds - source.step if steps is None else interval_starts(seconds, steps)
    if steps is not None and np.ptp(steps):
        source.findings.append(change_of_step(source.name, source.lines, steps))
    return np.flatnonzero(are_gaps(moves, source.step if steps is None else steps))


def _known_times(
    layout: Layout,
    table: Table,
    columns: Sequence[int],
    headings: Sequence[Heading],
    time: TimeColumn,
) -> times.Times:
    found = times.read_times(layout, table, headings, time)
    unknown = np.isnan(found.seconds)
    if not unknown.any():
        return found
    lost = unknown & ~table.without_readings(columns)
    texts = [table.texts[each.index] for each in headings if each.index in table.texts]
    if texts and layout.header.names and Kind.NUMBER in layout.header.names.kinds:
        lost &= ~_repeated_headers(layout, table, columns, headings[0], layout.header.names)

    def reason(row: int) -> str:
        cell = " ".join(cells[row] or "" for cells in texts).strip()[:60]
        return f"`{cell}` is not a time" if cell else "it has no time"

    first = int(np.argmax(lost if lost.any() else unknown))
    if unknown.all() or np.count_nonzero(lost) > max(_MOST_UNREADABLE_TIMES * len(lost), 3):
        raise InputError(
            f"{reason(first)}; {np.count_nonzero(unknown)} of {len(lost)} rows have no readable "
            f"`{headings[0].name}`. Write times such as 2026-06-17 11:00:30; or check `column` "
            "and `date_order` of `time` under [channels], where column = [] makes each row a "
            "finished point.",
            layout.name,
            int(table.lines[first]),
        )
    why = reason(first)
    told = unknown & ~table.without_readings(columns)
    table.skipped += [
        Skipped(line, why if is_lost else "")
        for line, is_lost in zip(table.lines[told].tolist(), lost[told].tolist(), strict=True)
    ]
    return _kept(table, found, ~unknown)


def _without_events(table: Table, columns: Sequence[int], found: times.Times) -> times.Times:
    """A remark with its own time, between two rows that follow as usual, is no lost reading."""
    empty = table.without_readings(columns)
    if not empty.any() or np.count_nonzero(~empty) < _FEWEST_ROWS_FOR_A_STEP:
        return found
    moves = np.abs(np.diff(found.seconds[~empty]))
    step = usual_step(moves) or 0.0
    around = np.concatenate(([np.inf], moves, [np.inf]))[np.cumsum(~empty)]
    events = empty & (around < 1.5 * step)
    if np.count_nonzero(events) > max(len(events) / 10, 3):
        return found  # every other row has failed
    table.skipped += [Skipped(line) for line in table.lines[events].tolist()]
    return _kept(table, found, ~events)


def _kept(table: Table, found: times.Times, rows: Mask) -> times.Times:
    table.keep(rows)
    offsets = found.offsets[rows] if isinstance(found.offsets, np.ndarray) else found.offsets
    return replace(found, seconds=found.seconds[rows], offsets=offsets)


def _repeated_headers(
    layout: Layout, table: Table, columns: Sequence[int], clock: Heading, names: Row
) -> Mask:
    """Where channels are named by number, a repeated header looks like a row without a time."""
    cells = table.texts[clock.index].str.strip_chars(PADDING)
    repeats: Mask = (cells == names.cell(clock.index)).fill_null(False).to_numpy()
    for row in np.flatnonzero(repeats).tolist():
        numbers = {at: table.numbers[at][row] for at in columns}
        given = {at: f"{number:g}" for at, number in numbers.items() if np.isfinite(number)}
        check_repeated_header(layout, int(table.lines[row]), {clock.index: cells[row], **given})
    return repeats


def _frozen(
    source: ParsedFile, time: Floats, reading: Reading, raw: Mapping[str, Floats]
) -> list[Finding]:
    runs = frozen_runs(reading.key, reading.channel, raw, time)
    if not runs:
        return []
    run = max(runs, key=lambda run: run.last - run.first)
    extent = (
        f"for {(time[run.last] - time[run.first]) / 60:.0f} min from {source.name}, line "
        f"{source.lines[run.first]}"
    )
    more = f" It does so {len(runs)} times." if len(runs) > 1 else ""
    message = (
        f"{reading.key} stays at exactly {raw[reading.key][run.first]:.10g} {extent}, while other "
        f"channels move.{more}"
        if run.alone
        else f"No channel moves by a single digit {extent}."
    )
    what = "sensor" if run.alone else "logger"
    remedy = f"If the {what} was frozen, exclude these rows: they look perfectly steady."
    values = {"channel": reading.key if run.alone else None, "line": source.lines[run.first]}
    return [
        Finding("frozen-sensor", message, remedy=remedy, key="tests.*.exclusions", values=values)
    ]
