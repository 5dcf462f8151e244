"""Where a heat pump interrupts its heating, and which whole cycles lie between."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, groupby, pairwise
from typing import Literal, NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints, Mask, runs

Kind = Literal["defrosting", "cycling"]

MINUTE, HOUR = 60.0, 3600.0
DIP, LONGEST_DIP = 0.7, 20 * MINUTE
"""Heat under this share of what comes before and after, for up to so long, is a pause too."""
SAG, SHORTEST_SAG, LONGEST_SAG = 0.1, 2 * MINUTE, 30 * MINUTE
"""Heat or COP that lies by this share under its level, for so long, sags."""
HEATER = 1.5
"""Power of so many times the usual, at a COP as much lower, is an electric heater's."""
SHORTEST_RUN = 3 * MINUTE
LONGEST_STOP = LONGEST_RUN = 3 * HOUR
CALM = 130 * MINUTE
"""EN 14511-3 takes a unit for steady that does not defrost during equilibrium and data period."""
FROSTS_BELOW = 12.0
SAME_SOURCE, SAME_INLET, SAME_LOAD = 1.5, 2.0, 0.15


@dataclass(frozen=True, eq=False)
class Trace:
    """A log's rows. `gain` follows the heat, and a temperature that is not known is 0."""

    time: Floats
    durations: Floats
    gain: Floats
    power: Floats
    source: Floats
    inlet: Floats
    air: bool
    step: float
    """The usual time between rows."""

    def seconds(self, first: int, end: int) -> float:
        return float(self.time[end - 1] + self.durations[end - 1] - self.time[first])

    def rows_in(self, seconds: float) -> int:
        """An odd number, so that a filter of this width moves no edge."""
        return 2 * int(seconds / self.step / 2) + 1

    def frosts(self, state: "State") -> bool:
        return self.air and state.source < FROSTS_BELOW


class Span(NamedTuple):
    first: int
    end: int

    @property
    def rows(self) -> slice:
        return slice(self.first, self.end)


class State(NamedTuple):
    """The medians while a unit heats."""

    source: float
    inlet: float
    gain: float
    power: float

    def like(self, other: "State") -> bool:
        return (
            abs(self.source - other.source) <= SAME_SOURCE
            and abs(self.inlet - other.inlet) <= SAME_INLET
            and abs(self.gain - other.gain) <= SAME_LOAD * other.gain
            and abs(self.power - other.power) <= SAME_LOAD * other.power
        )


@dataclass(frozen=True, eq=False)
class Cycles:
    """Whole cycles in a row under one condition. `edges` are the rows at which they meet."""

    kind: Kind
    edges: Ints

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def span(self) -> Span:
        return Span(int(self.edges[0]), int(self.edges[-1]))


class CycleSearch:
    """Pauses are sought in all readings, even excluded ones, so that none can be hidden.

    `found` holds the whole cycles. `whole` marks their rows, `cycling` also the part cycles around
    them, and `doubtful` the heating around pauses that leave no whole cycle to evaluate.
    """

    def __init__(self, trace: Trace, idle: Mask, unbroken: Sequence[Span], excluded: Mask) -> None:
        self.trace, self._unbroken, self._excluded = trace, unbroken, excluded
        self.found: list[Cycles] = []
        self.whole, self.cycling, self.doubtful, self.paused = (
            np.zeros(len(idle), dtype=bool) for _ in range(4)
        )
        self.lone_defrosts: list[Span] = []
        pauses = _pauses(trace, idle)
        self._heating = np.isfinite(trace.gain + trace.power)
        self._pause(pauses)
        sags = _sags(trace, self.paused)
        defrosts = sorted(filter(self._is_defrost, pauses + sags))
        self._pause(defrosts)
        # A unit that also stops between its defrosts repeats itself only from defrost to defrost.
        self._search("defrosting", defrosts)
        self._search("cycling", pauses)
        # Within the cycles found so far, a sag is part of the run.
        sags = [sag for sag in sags if not self.cycling[sag.rows].any()]
        self._pause(sags)
        self._search("cycling", sags)
        for index, pause in enumerate(defrosts):
            if not (self.cycling[pause.rows] | self.doubtful[pause.rows]).any():
                self._note_lone(defrosts, index)
        self.found.sort(key=lambda cycles: cycles.span)

    def _pause(self, pauses: Sequence[Span]) -> None:
        for pause in pauses:
            self.paused[pause.rows], self._heating[pause.rows] = True, False

    def state(self, span: Span) -> State | None:
        trace, rows = self.trace, span.first + np.flatnonzero(self._heating[span.rows])
        if not len(rows):
            return None
        channels = (trace.source, trace.inlet, trace.gain, trace.power)
        return State(*(_median(values[rows]) for values in channels))

    def beside(self, pause: Span) -> State | None:
        """Just before a pause, or else just after it."""
        rows = self.trace.rows_in(10 * MINUTE)
        before = Span(max(pause.first - rows, 0), pause.first)
        return self.state(before) or self.state(Span(pause.end, pause.end + rows))

    def _is_defrost(self, pause: Span) -> bool:
        trace, rows = self.trace, pause.rows
        state = self.beside(pause)
        if state is None or trace.seconds(*pause) > HOUR:
            return False
        # A warmer inlet also makes the rise negative, until it has reached the outlet.
        if np.any(trace.inlet[rows] > state.inlet + SAME_INLET):
            return False
        working, seconds = trace.power[rows] > state.power / 4, trace.durations[rows]
        reversed_for = seconds[working & (trace.gain[rows] < -state.gain / 10)].sum()
        # Hot gas thaws the coil without drawing on the water.
        without_heat = seconds[working & (trace.gain[rows] < state.gain / 4)].sum()
        # A heater may hold up the heat meanwhile.
        power = trace.power[rows] / HEATER
        heater = (power > state.power) & (trace.gain[rows] * state.power < state.gain * power)
        thawing = max(without_heat, seconds[heater].sum()) >= 2 * MINUTE
        return bool(reversed_for >= MINUTE / 2 or (trace.frosts(state) and thawing))

    def _search(self, kind: Kind, pauses: Sequence[Span]) -> None:
        """A series is the runs from pause `start` to pause `stop`, which are all alike."""
        states = [self._held(kind, a, b) for a, b in pairwise(pauses)]
        start = 0
        while start < len(states):
            state, stop = states[start], start + 1
            if state is not None:
                while stop < len(states) and (other := states[stop]) and other.like(state):
                    stop += 1
                self._take(kind, pauses, start, stop, state)
            start = stop

    def _held(self, kind: Kind, before: Span, after: Span) -> State | None:
        """The state of the run between two pauses, if it can belong to a cycle."""
        trace, run = self.trace, Span(before.end, after.first)
        heating = self._heating[run.rows]
        if not heating.any() or self.cycling[run.rows].any():
            return None
        if kind == "cycling" and trace.seconds(*run) > LONGEST_RUN:
            return None
        stops = _spans(self.paused[run.rows])
        if any(trace.seconds(run.first + a, run.first + b) > LONGEST_STOP for a, b in stops):
            return None
        # The water of a unit that starts and stops swings with it.
        inlet = 0.0 if kind == "cycling" or stops else _range(trace.inlet[run.rows][heating])
        if _range(trace.source[run.rows][heating]) > 2 * SAME_SOURCE or inlet > 2 * SAME_INLET:
            return None
        return self.state(run)

    def _take(
        self, kind: Kind, pauses: Sequence[Span], start: int, stop: int, state: State
    ) -> None:
        trace, own = self.trace, pauses[start : stop + 1]
        lead, tail = self.flanks(pauses, start, stop, state)
        lengths = [trace.seconds(*pause) for pause in own]
        if kind == "cycling":
            # An operator stops a unit too. It cycles if it makes three like runs in a row.
            alike = [(s := self.state(flank)) and s.like(state) for flank in (lead, tail)]
            runs = len(own) - 1 + sum(map(bool, alike))
            if runs < 3 or np.median(lengths) > LONGEST_STOP:
                return
        # The pauses at either end may be cut off by the log, or be the end of the test.
        seen = [pause.first > 0 and pause.end < len(trace.time) for pause in own]
        usual = max(lengths[1:-1], default=min(compress(lengths, seen), default=0.0))
        limit = min(2 * usual, LONGEST_STOP)
        whole = [ok and length <= limit for ok, length in zip(seen, lengths, strict=True)]
        # EN 14511-3 counts from the end of a defrost. Counting from its start is as whole.
        cold_start = kind == "cycling" and not seen[0] and lengths[0] < usual / 2
        closed = [whole[1] and not cold_start, *whole[2:]]
        from_ends = self._whole(kind, [pause.end for pause in own], closed)
        from_starts = self._whole(kind, [pause.first for pause in own], whole[:-1])
        found = max(from_ends, from_starts, key=lambda each: sum(c.count for c in each))
        marked = self.cycling if found else self.doubtful
        marked[own[0].first : own[-1].end] = True
        longest = max(trace.seconds(a.end, b.first) for a, b in pairwise(own))
        calm = max(2 * longest, CALM if kind == "defrosting" else 0.0)
        for flank in (lead, tail):
            if flank.end > flank.first and trace.seconds(*flank) < calm:
                marked[flank.rows] = True
        for cycles in found:
            self.whole[cycles.span.rows] = True
        self.found += found

    def _whole(self, kind: Kind, edges: Sequence[int], pause_whole: Sequence[bool]) -> list[Cycles]:
        def stretch_of(index: int) -> int | None:
            first, end = edges[index : index + 2]
            if not pause_whole[index] or self.whole[first:end].any():
                return None
            # An edge at which a gap begins or ends may lie anywhere in that gap.
            return next((s.first for s in self._unbroken if s.first < first and end < s.end), None)

        groups = groupby(range(len(pause_whole)), stretch_of)
        numbers = [list(members) for stretch, members in groups if stretch is not None]
        return [Cycles(kind, np.array(edges[n[0] : n[-1] + 2])) for n in numbers]

    def flanks(
        self, pauses: Sequence[Span], start: int, stop: int, state: State
    ) -> tuple[Span, Span]:
        """The heating under the same temperatures before pause `start` and after pause `stop`."""
        trace, first, end = self.trace, pauses[start].first, pauses[stop].end
        earliest = pauses[start - 1].end if start else 0
        latest = pauses[stop + 1].first if stop + 1 < len(pauses) else len(trace.time)

        def reach(rows: Ints) -> int:
            other = np.abs(trace.source[rows] - state.source) > SAME_SOURCE
            other |= np.abs(trace.inlet[rows] - state.inlet) > SAME_INLET
            brief = trace.rows_in(10 * MINUTE)
            return next((s.first for s in _spans(other) if s.end - s.first > brief), len(rows))

        lead = Span(first - reach(np.arange(earliest, first)[::-1]), first)
        return lead, Span(end, end + reach(np.arange(end, latest)))

    def _note_lone(self, defrosts: Sequence[Span], index: int) -> None:
        pause = defrosts[index]
        state = self.beside(pause)
        if state is None or self._excluded[pause.rows].all():
            return
        self.lone_defrosts.append(pause)
        flanks = [f for f in self.flanks(defrosts, index, index, state) if f.end > f.first]
        if all(self.trace.seconds(*flank) < CALM for flank in flanks):
            for flank in flanks:
                self.doubtful[flank.rows] = True


def _pauses(trace: Trace, idle: Mask) -> list[Span]:
    from scipy.ndimage import grey_closing, median_filter

    known = np.isfinite(trace.gain + trace.power)
    if not known.any():
        return []
    # A missing reading neither begins nor ends a pause.
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))
    gain, minute = trace.gain[latest], trace.rows_in(MINUTE)
    gain = median_filter(gain, minute, mode="nearest")
    level = grey_closing(gain, trace.rows_in(LONGEST_DIP), mode="nearest")
    still = median_filter(idle[latest].astype(float), minute, mode="nearest") > 0
    still |= gain <= 0
    pauses = _joined(trace, _spans(still | (gain < DIP * level)))
    # Low heat at either end of the log is no dip, since only one of its sides is known.
    return [p for p in pauses if (p.first > 0 and p.end < len(gain)) or still[p.rows].any()]


def _sags(trace: Trace, paused: Mask) -> list[Span]:
    """Dips of the heat or the COP that are too shallow for a pause, and stand out of the noise."""
    from scipy.ndimage import median_filter

    rows = np.flatnonzero(~paused & np.isfinite(trace.gain) & (trace.power > 0))
    if not len(rows):
        return []
    minute = trace.rows_in(MINUTE)

    def usual(values: Floats) -> Floats:
        width = trace.rows_in(2 * LONGEST_SAG / minute)
        return np.repeat(median_filter(values[::minute], width, mode="reflect"), minute)[
            : len(values)
        ]

    low = np.zeros(len(paused), dtype=bool)
    for readings in (trace.gain[rows], trace.gain[rows] / trace.power[rows]):
        smooth = median_filter(readings, minute, mode="nearest")
        level = usual(smooth)
        # Six median deviations are four standard deviations.
        low[rows] |= level - smooth > np.maximum(SAG * level, 6 * usual(np.abs(smooth - level)))
    lasting = [sag for sag in _spans(low) if trace.seconds(*sag) >= SHORTEST_SAG]
    return [
        sag
        for sag in _joined(trace, lasting)
        if rows[0] < sag.first
        and sag.end <= rows[-1]
        and not paused[max(sag.first - minute, 0) : sag.end + minute].any()
    ]


def _joined(trace: Trace, pauses: Sequence[Span]) -> Iterator[Span]:
    """A moment of heat does not end a pause."""
    open_one = None
    for pause in pauses:
        if open_one is None:
            open_one = pause
        elif trace.seconds(open_one.end, pause.first) < SHORTEST_RUN:
            open_one = Span(open_one.first, pause.end)
        else:
            yield open_one
            open_one = pause
    if open_one is not None:
        yield open_one


def _spans(marked: Mask) -> list[Span]:
    return [Span(*ends) for ends in runs(marked)]


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def _range(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(np.percentile(known, [5, 95]))) if len(known) else 0.0
