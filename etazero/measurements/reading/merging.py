"""Several files as one log: downloads that overlap, and loggers that share the channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from etazero.arrays import Floats, Ints, Mask
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.clock import Clock
from etazero.measurements.log import GAP_STEPS
from etazero.measurements.reading.parsed_file import ParsedFile
from etazero.measurements.reading.runs import Run, clashes, next_run, starts_at_zero
from etazero.measurements.reading.zones import ZONE_KEY


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of any files. `files` indexes the sources; a table of points has no time or steps."""

    files: Ints
    lines: Ints
    channels: dict[str, Floats]
    time: Floats
    steps: Floats

    def taken(self, rows: Ints | Mask) -> "Rows":
        channels = {key: values[rows] for key, values in self.channels.items()}
        return Rows(self.files[rows], self.lines[rows], channels, self.time[rows], self.steps[rows])


def common_clock(sources: Sequence[ParsedFile]) -> Clock:
    """Refuses files whose times cannot be compared."""
    words = {
        "absolute": "times with a zone",
        "wall": "times without a zone",
        "elapsed": "elapsed time",
    }
    kinds = ["no time" if each.time is None else words[each.clock.kind] for each in sources]
    for source, kind in zip(sources, kinds, strict=True):
        if kind != kinds[0]:
            zoned = {kind, kinds[0]} == {words["absolute"], words["wall"]}
            advice = (
                'Name the zone under [site], such as timezone = "Europe/Berlin".'
                if zoned
                else "List only files of one kind in a test."
            )
            raise InputError(
                f"it has {kind}, but {sources[0].name} has {kinds[0]}. {advice}",
                source.name,
                key=ZONE_KEY if zoned else None,
            )
    return sources[0].clock


def stacked(sources: Sequence[ParsedFile], chosen: Sequence[int], keys: Sequence[str]) -> Rows:
    """The rows of the chosen sources, one after the other. A single source is not copied."""

    def joined(parts: Sequence[Floats]) -> Floats:
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def repeated(values: NDArray[Any]) -> NDArray[Any]:
        same = (values == values[0]).all()
        return np.broadcast_to(values[0], sum(sizes)) if same else np.repeat(values, sizes)

    parts = [sources[at] for at in chosen]
    sizes = [len(part.lines) for part in parts]
    known = [source.step for source in sources if source.step]
    steps = [part.step or (min(known) if known else 1.0) for part in parts]
    row_steps = repeated(np.array(steps))
    if any(part.steps is not None for part in parts):
        usual = np.split(row_steps, np.cumsum(sizes)[:-1])
        pairs = zip(parts, usual, strict=True)
        row_steps = joined([own if part.steps is None else part.steps for part, own in pairs])
    return Rows(
        repeated(np.array(chosen, dtype=np.int32)),
        parts[0].lines if len(parts) == 1 else np.concatenate([part.lines for part in parts]),
        {
            key: joined(
                [
                    part.channels[key] if key in part.channels else np.full(len(part.lines), np.nan)
                    for part in parts
                ]
            )
            for key in keys
        },
        joined([np.zeros(len(part.lines)) if part.time is None else part.time for part in parts]),
        row_steps,
    )


def merged(
    sources: Sequence[ParsedFile], keys: Sequence[str], clock: Clock
) -> tuple[Rows, list[Finding]]:
    """One row for each time. The logger with the shortest step gives the times."""
    groups: dict[frozenset[str], list[int]] = {}
    for at, source in enumerate(sources):
        groups.setdefault(frozenset(source.channels), []).append(at)
    findings = _part_runs(sources, list(groups.values())) if clock.kind == "elapsed" else []
    if len(groups) == 1:
        return _in_order(sources, range(len(sources)), keys, clock, findings), findings
    loggers = [_in_order(sources, group, (), clock, []) for group in groups.values()]
    loggers.sort(key=lambda logger: float(np.median(logger.steps)))
    base = loggers[0]
    for logger in loggers[1:]:
        base = _extended(base, logger)
    held: list[str] = []
    lacking: dict[tuple[int, float], list[str]] = {}
    for key in keys:
        having = [at for at, source in enumerate(sources) if key in source.channels]
        own = _in_order(sources, having, (key,), clock, findings)
        rows = _holding(own, base.time + base.steps / 2)
        base.channels[key] = np.where(rows >= 0, own.channels[key][rows], np.nan)
        if (own.time[rows] != base.time)[rows >= 0].any():
            held.append(key)
        if (absent := np.flatnonzero(rows < 0)).size:
            lacking.setdefault((len(absent), base.time[absent[0]]), []).append(key)
    findings += [
        Finding(
            "channel-not-logged",
            f"No file has {', '.join(names)} for {count} of the {len(base.time)} rows, first at "
            f"{clock.stamp(first)}. These readings count as missing.",
            values={"count": count},
        )
        for (count, first), names in lacking.items()
    ]
    if held:
        leader = sources[base.files[0]]
        message = (
            f"{', '.join(leader.channels)} in {leader.name}. Each of those rows"
            if leader.is_part
            else f"{leader.name}. Each of that file's rows"
        )
        findings.append(
            Finding(
                "channels-aligned",
                f"{', '.join(held)}: logged at other times than {message} has the reading that "
                "stood at the middle of its step.",
            )
        )
    return base, list(dict.fromkeys(findings))


def _extended(base: Rows, logger: Rows) -> Rows:
    """With those times of another logger whose steps lie wholly outside the times so far."""
    begin, end = np.searchsorted(base.time, [logger.time, logger.time + 0.999 * logger.steps])
    more = logger.taken((begin == end) & (_holding(base, logger.time) < 0))
    both = Rows(
        np.concatenate([base.files, more.files]),
        np.concatenate([base.lines, more.lines]),
        {},
        np.concatenate([base.time, more.time]),
        np.concatenate([base.steps, more.steps]),
    )
    return both.taken(np.argsort(both.time, kind="stable"))


def _holding(rows: Rows, moments: Floats) -> Ints:
    """The row whose reading stands at each moment, or −1. None stands across a gap."""
    before = np.searchsorted(rows.time, moments, side="right") - 1
    to_next = np.diff(rows.time, append=np.inf)
    lasts = np.where(to_next <= GAP_STEPS * rows.steps * (1 + 1e-6), to_next, rows.steps)
    return np.where((before >= 0) & (moments - rows.time[before] < lasts[before]), before, -1)


def _part_runs(sources: Sequence[ParsedFile], groups: Sequence[Sequence[int]]) -> list[Finding]:
    """Moves each file that counts from 0 again behind the files before it."""
    findings = []
    step = max(source.step or 1.0 for source in sources)
    for group in groups:
        keys = list(sources[group[0]].channels)
        earlier: list[tuple[Run, float]] = []
        for source in (sources[at] for at in group):
            assert source.time is not None
            run, shift = (source.time, [source.channels[key] for key in keys]), 0.0
            rivals = [each for each in earlier if starts_at_zero(each[0][0][0], step)]
            if rivals and starts_at_zero(source.time[0], step):
                # Another download of a run goes where that run went.
                same = [moved for other, moved in rivals if not clashes(other, run)]
                if same:
                    shift = same[0]
                elif len(groups) > 1:
                    raise InputError(
                        "its elapsed time starts again, and other files hold other channels, so "
                        "it is not known which runs belong together. Log dates and times, or "
                        "give each run a test of its own.",
                        source.name,
                    )
                else:
                    latest = max(other[0][-1] + moved for other, moved in earlier)
                    shift, finding = next_run(source.name, int(source.lines[0]), latest, step)
                    findings.append(finding)
                source.time = source.time + shift
            earlier.append((run, shift))
    return findings


def _in_order(
    sources: Sequence[ParsedFile],
    chosen: Sequence[int],
    keys: Sequence[str],
    clock: Clock,
    findings: list[Finding],
) -> Rows:
    """Equal rows merge. A reading fills the place of a missing one; two that differ are refused."""
    rows = stacked(sources, chosen, keys)
    moves = np.diff(rows.time)
    if (moves < 0).any():
        rows = rows.taken(np.argsort(rows.time, kind="stable"))
        moves = np.diff(rows.time)
    if not (moves > 0).all():
        rows = _without_repeats(sources, rows, moves > 0, clock)
        moves = np.diff(rows.time)
    if keys:
        findings += _interleaved(sources, rows, moves)
    return rows


def _without_repeats(sources: Sequence[ParsedFile], rows: Rows, new: Mask, clock: Clock) -> Rows:
    firsts = np.flatnonzero(np.concatenate(([True], new)))
    kept = rows.taken(firsts)
    clash = None
    for key, values in rows.channels.items():
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        # The same reading, converted from two units, may differ in its last bits.
        differing = np.flatnonzero(high - low > 1e-12 * np.abs(high) + 1e-13)
        if len(differing) and (clash is None or differing[0] < clash[0]):
            clash = (differing[0], key)
        kept.channels[key] = low
    if clash is None:
        return kept
    moment, key = kept.time[clash[0]], clash[1]
    same = np.flatnonzero(rows.time == moment)
    values = rows.channels[key]
    one, other = sorted((same[np.nanargmin(values[same])], same[np.nanargmax(values[same])]))
    advice = "Two downloads of one log agree, so remove the rows or the file that do not belong."
    if rows.files[one] == rows.files[other]:
        advice = "Remove the row that does not belong."
        if clock.kind != "elapsed" and not (rows.time % 60).any() and len(firsts) < 0.7 * len(new):
            advice = "The times seem to have lost their seconds: export them with seconds."
    raise InputError(
        f"{key} at {clock.stamp(moment)} is {values[other]:.10g} here, but {values[one]:.10g} in "
        f"{sources[rows.files[one]].name}, line {rows.lines[one]}. {advice}",
        sources[rows.files[other]].name,
        int(rows.lines[other]),
    )


def _interleaved(sources: Sequence[ParsedFile], rows: Rows, moves: Floats) -> list[Finding]:
    """Two stretches that cover the same time with other stamps, as after a clock was set back."""
    if len(sources) == 1 and sources[0].record["time"]["in_order"]:
        return []
    # The rows of one schedule or sensor stand apart anyway.
    apart = any(source.is_part for source in sources)
    lines = np.diff(rows.lines)
    leaps = (np.diff(rows.files) != 0) | (lines < 0 if apart else np.abs(lines) > 1)
    crowded = np.flatnonzero(leaps & (moves < 0.6 * np.minimum(rows.steps[1:], rows.steps[:-1])))
    if len(crowded) < 3:
        return []
    places = [
        f"{sources[rows.files[at]].name}, line {rows.lines[at]}"
        for at in (crowded[0], crowded[0] + 1)
    ]
    return [
        Finding(
            "rows-interleave",
            f"{len(crowded)} rows fall between the rows of another stretch, first {places[0]} and "
            f"{places[1]}. They were sorted together.",
            remedy="Check whether a clock was set back, or a file belongs to another test.",
        )
    ]
