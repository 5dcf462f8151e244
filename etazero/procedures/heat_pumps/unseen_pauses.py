"""Holes in a heat pump's log that may hide its defrosts or stops."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from etazero.arrays import Floats
from etazero.procedures.heat_pumps.cycle_search import (
    CALM,
    HOUR,
    MINUTE,
    SAG,
    SAME_LOAD,
    SHORTEST_SAG,
    CycleSearch,
    Span,
    State,
    Trace,
)

REGAINED, FADED = 0.015, 0.005
"""Frost shows as heat that has faded by the second share, and comes back by the first."""
EVEN = 1.5
"""Holes come at even intervals if one interval is at most so many times the other."""


def suspects(found: CycleSearch, steps: Floats) -> Iterator[tuple[Span, Span]]:
    """Each such hole, and the heating around it. A gap is a hole without rows."""
    trace = found.trace
    holes = _holes(trace, steps)
    for index, hole in enumerate(holes):
        state = found.beside(hole)
        if state is None or found.cycling[hole.first - 1 : hole.end + 1].all():
            continue
        lead, tail = found.flanks(holes, index, index, state)
        if any(f.end > f.first and trace.seconds(*f) >= CALM for f in (lead, tail)):
            continue
        after = found.state(tail)
        if after is None or not after.like(state):  # the rig went on to another point
            continue
        changed = _changed(trace, hole, state)
        others = [holes[index - 1]] if index and lead.first == holes[index - 1].end else []
        others += [other for other in holes[index + 1 : index + 2] if other.first == tail.end]
        stops = changed and any(_changed(trace, other, state) for other in others)
        power = trace.power[hole.rows]
        defrosts = trace.frosts(state) and (
            (changed and bool(np.any(power > state.power / 4)))
            or _frost_cleared(trace, lead, tail)
            or (not np.isfinite(power).any() and _evenly_spaced(trace, holes, index))
        )
        if stops or defrosts:
            yield hole, Span(lead.first, tail.end)


def _holes(trace: Trace, steps: Floats) -> list[Span]:
    known = np.flatnonzero(np.isfinite(trace.gain + trace.power))
    last, following = known[:-1], known[1:]
    step = np.maximum(steps[last], steps[following])
    lacking = trace.time[following] - trace.time[last] - step
    long = (lacking >= np.maximum(SHORTEST_SAG, step / 2)) & (lacking <= HOUR)
    return [Span(*ends) for ends in np.column_stack([last + 1, following])[long].tolist()]


def _changed(trace: Trace, hole: Span, state: State) -> bool:
    """Whether what is left of the readings shows that the unit did something else."""
    other = np.abs(trace.power[hole.rows] - state.power) > SAME_LOAD * state.power
    other |= trace.gain[hole.rows] < (1 - SAME_LOAD) * state.gain
    return bool(trace.durations[hole.rows][other].sum() >= MINUTE)


def _frost_cleared(trace: Trace, lead: Span, tail: Span) -> bool:
    """Whether the heat fades before a hole and is back after it, or starts low after it."""
    rows = trace.rows_in(5 * MINUTE)
    before, after = (gain[np.isfinite(gain)] for gain in (trace.gain[s.rows] for s in (lead, tail)))
    if len(before) < 4 * rows or len(after) < 2 * rows:
        return False
    early, late = np.median(before[: len(before) // 2]), np.median(before[-rows:])
    back = np.median(after[rows : 2 * rows])
    # From one five minutes to the next, so that a slow wander counts as noise too.
    means = np.convolve(before, np.ones(rows) / rows, "valid")
    noise = np.std(means[rows:] - means[:-rows])
    faded = early - late > max(FADED * back, 2 * noise)
    regained = back - late > max(REGAINED * back, 5 * noise)
    starts_low = min(back, late) - after[0] > max(SAG * back, 5 * np.std(np.diff(before)))
    return bool((faded and regained) or starts_low)


def _evenly_spaced(trace: Trace, holes: Sequence[Span], index: int) -> bool:
    """Whether the hole is one of three in a row that come as defrosts do."""
    times = [trace.time[hole.end] for hole in holes[max(index - 2, 0) : index + 3]]
    return any(
        max(pair) <= min(EVEN * min(pair), CALM + HOUR) and min(pair) >= 20 * MINUTE
        for pair in pairwise(np.diff(times))
    )
