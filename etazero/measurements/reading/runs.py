"""A logger that is restarted counts from 0 again. Its runs must not be sorted together."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.findings import Finding
from etazero.measurements.log import GAP_STEPS
from etazero.measurements.reading.steps import usual_step

Run: TypeAlias = tuple[Floats, Sequence[Floats]]
"""Times, and the readings of each column."""


def end_to_end(name: str, lines: Ints, rows: Run) -> tuple[Floats, list[Finding]]:
    """The times of one file, with each new run moved behind the one before."""
    seconds, columns = rows
    moves = np.diff(seconds)
    step = usual_step(moves)
    back = np.flatnonzero(moves < 0) + 1
    if step is None or len(back) > len(seconds) / 5:
        return seconds, []
    starts = [int(row) for row in back if starts_at_zero(seconds[row], step)]
    parts = [slice(*bounds) for bounds in pairwise([0, *starts, len(seconds)])]
    runs = [(seconds[part], [values[part] for values in columns]) for part in parts]
    moved, findings = seconds.copy(), []
    shift, latest = 0.0, runs[0][0].max()
    for part, (earlier, later) in zip(parts[1:], pairwise(runs), strict=True):
        if clashes(earlier, later):
            shift, finding = next_run(name, int(lines[part.start]), latest, step)
            findings.append(finding)
        moved[part] += shift
        latest = max(latest, moved[part].max())
    if len(findings) > 1:
        more = f"{findings[0].message} {len(findings) - 1} more runs follow in the same way."
        findings = [replace(findings[0], message=more)]
    return moved, findings


def starts_at_zero(first: float, step: float) -> bool:
    return abs(first) <= GAP_STEPS * step


def clashes(run: Run, other: Run) -> bool:
    """Whether two runs cover the same seconds with other readings, unlike two downloads."""
    (time, columns), (other_time, other_columns) = run, other
    if other_time.min() > time.max() or time.min() > other_time.max():
        return False
    _, rows, other_rows = np.intersect1d(time, other_time, return_indices=True)
    differing = np.zeros(len(rows), dtype=bool)
    for values, others in zip(columns, other_columns, strict=True):
        differing |= np.abs(values[rows] - others[other_rows]) > 0
    overlap = np.count_nonzero(other_time <= time.max())
    return bool(len(rows) < overlap / 2 or np.count_nonzero(differing) > len(rows) / 2)


def next_run(name: str, line: int, latest: float, step: float) -> tuple[float, Finding]:
    """The whole hours to add to a run so that it follows `latest` after a gap."""
    shift = 3600 * float(np.ceil((latest + 3 * GAP_STEPS * step) / 3600))
    return shift, Finding(
        "separate-run",
        f"{name}, line {line}: the elapsed time starts again, so this is taken as a separate run. "
        f"Its times are given with {shift:.0f} s added.",
        values={"shift": shift},
    )
