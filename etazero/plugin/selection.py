"""The chosen windows of a log, and the readings that they give."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.findings import Finding
from etazero.measurements.log import Log
from etazero.measurements.means import members, range_means
from etazero.plugin.context import Frame
from etazero.plugin.record import CriterionResult, Rejection
from etazero.uncertainty.scatter import Scatter


@dataclass(frozen=True, eq=False)
class Selection:
    """Half-open ranges of rows, one for each point, which rise and do not overlap."""

    first: Ints
    end: Ints
    keep_rows: bool = False
    criteria: tuple[CriterionResult, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    findings: tuple[Finding, ...] = ()
    scatter: Scatter | None = None
    means: Mapping[str, Floats] = field(default_factory=dict)
    """Of channels that do not follow from the means of others, as the sun's incidence."""


def row_durations(log: Log) -> Floats | None:
    """Each row lasts until the next one, or for one usual step where a gap or the end follows."""
    if log.time is None or log.steps is None:
        return None
    durations = np.append(np.diff(log.time), log.steps[-1])
    last = np.flatnonzero(log.gap_before()) - 1
    durations[last] = log.steps[last]
    return durations


def spans(log: Log, first: Ints, end: Ints) -> list[tuple[float, float]]:
    """When ranges of rows begin and end. The last row counts for one usual step at most."""
    if log.time is None or log.steps is None:
        return []
    following = np.where(end < log.rows, log.time[np.minimum(end, log.rows - 1)], np.inf)
    stop = np.minimum(log.time[end - 1] + log.steps[end - 1], following)
    return list(zip(log.time[first].tolist(), stop.tolist(), strict=True))


def window_spans(log: Log, selection: Selection) -> list[tuple[float, float]]:
    """Rows that are kept count for their whole duration, however irregular that is."""
    durations = row_durations(log) if selection.keep_rows else None
    if log.time is None or durations is None:
        return spans(log, selection.first, selection.end)
    stop = (log.time + durations)[selection.end - 1]
    return list(zip(log.time[selection.first].tolist(), stop.tolist(), strict=True))


def frame_of(log: Log, selection: Selection, channels: Collection[str]) -> Frame:
    return replace(_frame(log, selection, channels), windows=(selection.first, selection.end))


def _frame(log: Log, selection: Selection, channels: Collection[str]) -> Frame:
    first, end, count = selection.first, selection.end, len(selection.first)
    if selection.keep_rows:
        rows, owners = members(first, end)
        readings = {name: log.channels[name][rows] for name in channels}
        durations = row_durations(log)
        if log.time is None or durations is None:
            return Frame(readings, len(rows), count, owners, log_rows=rows)
        return Frame(readings, len(rows), count, owners, log.time[rows], durations[rows], rows)
    readings = {name: range_means(log.channels[name], first, end) for name in channels}
    readings |= selection.means
    if log.time is None:
        return Frame(readings, count, count)
    start, stop = np.transpose(spans(log, first, end))
    return Frame(readings, count, count, None, start, stop - start)
