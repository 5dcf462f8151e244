"""A test's whole log, and the ways to choose windows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic

import numpy as np

from etazero.arrays import Floats, Ints, Mask
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements import means, windows
from etazero.measurements.channels import INCIDENCE
from etazero.measurements.criteria import Bounds
from etazero.measurements.limits import limit_text, missed_text, value_text
from etazero.measurements.log import Log
from etazero.measurements.windows import Candidates, CriterionCheck
from etazero.plugin.context import Context, Frame, Notes
from etazero.plugin.declarations import S
from etazero.plugin.inputs import Inputs
from etazero.plugin.rejections import Reasons, nearest_miss, no_room, numbered
from etazero.plugin.rulebook import Rulebook
from etazero.plugin.selection import Selection, row_durations
from etazero.uncertainty.scatter import window_scatter
from etazero.uncertainty.trial import Baseline, Trial


class Survey(Generic[S]):
    """Rows that are excluded or have a missing reading are rejected from the start.

    Call `reject` for any others, then return what one of the choosing methods gives.
    """

    def __init__(
        self, context: Context[S], log: Log, rulebook: Rulebook, baseline: Baseline
    ) -> None:
        self._context, self._rulebook, self._baseline = context, rulebook, baseline
        self._reasons = Reasons(log)
        self.settings = context.settings
        self.log = log
        self.is_table = log.time is None

    @cached_property
    def rows(self) -> Inputs[S]:
        """Every row of the log, with NaN where a reading is missing. No error moves them."""
        log = self.log
        times = (log.time, row_durations(log))
        return self._inputs(Frame(log.channels, log.rows, log.rows, None, *times, slice(None)))

    @property
    def usable(self) -> Mask:
        """The rows that nothing has rejected so far."""
        return self._reasons.usable

    @property
    def excluded(self) -> Mask:
        """The rows that the laboratory or the log's `exclude` column left out."""
        return self._reasons.given("exclusions") | self._reasons.given("exclude")

    def reject(self, key: str, label: str, rows: Mask) -> None:
        """Keep rows out of every window. The sheet says how much of the log `label` took."""
        self._reasons.give(key, label, rows)

    def unbroken(self, cut_before: Mask | None = None) -> tuple[Ints, Ints]:
        """The first row and the end of each run of usable rows, between the log's gaps, or else
        between the rows that `cut_before` marks."""
        cuts = self.log.gap_before() if cut_before is None else cut_before
        first, end = means.stretches(self.usable, cuts)
        return first[self.usable[first]], end[self.usable[first]]

    def hand_over(self, name: str, found: Any) -> None:
        """Leave something for `compute`, which takes it with `inputs.handed` or `handed_rows`."""
        self._context.handed[name] = found

    def refusal(self, row: int, message: str) -> InputError:
        """An error to raise about one row, with its file and line."""
        return InputError(message, *self.log.locate(int(row)))

    def steady_windows(self) -> Selection:
        """Windows that meet the criteria, each as a point of means. A table gives its rows."""
        if self.is_table:
            return self.every_row()
        window = self._rulebook.minutes("window_minutes", 20)
        before = self._rulebook.minutes("preconditioning_minutes", 0)
        blocks = self._blocks(self.log.gap_before())
        candidates = windows.sliding_candidates(blocks, 60 * window, 60 * before)
        return self._judged(blocks, candidates, window + before, keep_rows=False)

    def intervals(self, minutes: float, *, on_the_clock: bool = False) -> Selection:
        """Whole intervals that meet the criteria, with their rows kept.

        They follow one another from the start of each stretch, or else from midnight.
        """
        time, steps = self._times()
        gaps, length = self.log.gap_before(), 60 * minutes
        if on_the_clock:
            offset = self.log.clock.moment(time[0]).utcoffset()
            since = time + (offset.total_seconds() if offset else 0.0)
        else:
            first, end = means.stretches(self.usable, gaps)
            since = time - np.repeat(time[first], end - first)
        slot = np.floor((since + np.minimum(steps, 4.0) / 4) / length)
        blocks = self._blocks(gaps | (np.diff(slot, prepend=slot[0]) != 0))
        at = _whole_stretches(blocks)
        step = blocks.step[at.first]
        covered = blocks.stop[at.end - 1] - blocks.start[at.first]
        whole = (covered > length - 0.9 * step) & (step <= length * 1.001)
        kept = Candidates(at.lead[whole], at.first[whole], at.end[whole])
        return self._judged(blocks, kept, minutes, keep_rows=True)

    def stretches(self, *, cuts: Sequence[float] | Floats = (), least_rows: int = 1) -> Selection:
        """Each unbroken stretch that meets the criteria, with its rows kept.

        A new one also begins at each of the times `cuts`.
        """
        time, _ = self._times()
        cut_before, rows = self.log.gap_before(), np.searchsorted(time, cuts)
        cut_before[rows[rows < len(time)]] = True
        blocks = self._blocks(cut_before)
        at = _whole_stretches(blocks)
        long = blocks.end[at.end - 1] - blocks.first[at.first] >= least_rows
        kept = Candidates(at.lead[long], at.first[long], at.end[long])
        return self._judged(blocks, kept, 0, keep_rows=True)

    def every_row(self) -> Selection:
        """Each usable row as a point. One outside the test conditions is kept, with a finding."""
        rows = np.flatnonzero(self.usable)
        rulebook = replace(self._rulebook, timed=False)
        findings, missed = list(self._left_out()), {}
        for bounds in rulebook.active():
            if isinstance(bounds, Bounds) and len(rows):
                values = bounds.judged(self.rows[bounds.channel][rows])
                outside = windows.check_bounds(bounds, values, values).failed
                missed[bounds.key] = float(outside.mean())
                if outside.any():
                    findings.append(_outside(bounds, values, outside))
        criteria, departures = rulebook.account(missed, {})
        if not len(rows):
            findings.append(Finding("no-points", "No row of the table can be used.", "no-result"))
        rejections = self._reasons.rejections()
        return Selection(rows, rows + 1, False, criteria, rejections, (*findings, *departures))

    def choose(self, first: Ints, end: Ints, *, keep_rows: bool = True) -> Selection:
        """Windows of the procedure's own choosing, as they are. No criterion is applied."""
        inside = np.zeros(self.log.rows, dtype=bool)
        inside[means.members(first, end)[0]] = True
        self.reject("unused", "Outside the periods evaluated", ~inside)
        return Selection(first, end, keep_rows, rejections=self._reasons.rejections())

    def _inputs(self, frame: Frame) -> Inputs[S]:
        return Inputs(self._context, frame, Trial(self._baseline), Notes())

    def _times(self) -> tuple[Floats, Floats]:
        if self.log.time is None or self.log.steps is None:
            raise self.rows.untimed()
        return self.log.time, self.log.steps

    def _blocks(self, cut_before: Mask) -> means.Blocks:
        return means.blocks(*self._times(), self.usable, cut_before)

    def _judged(
        self, blocks: means.Blocks, at: Candidates, minutes: float, *, keep_rows: bool
    ) -> Selection:
        readings = {name: blocks.means(values) for name, values in self.log.channels.items()}
        count, weights = len(blocks.first), (blocks.end - blocks.first).astype(float)
        frame = Frame(readings, count, count, None, blocks.start, blocks.stop - blocks.start)
        inputs = self._inputs(frame)
        with np.errstate(all="ignore"):
            checks = windows.check(self._rulebook.active(), inputs.__getitem__, weights, at)
        picked = windows.earliest_apart(at, checks)
        first, end = at.first[picked], at.end[picked]
        inside, owners = means.members(first, end)

        rejected = {c.criterion.key: float(c.failed.mean()) for c in checks if len(at)}
        criteria, findings = self._rulebook.account(rejected, _least(inputs, checks, inside))
        if not len(picked):
            findings[:0] = self._no_window(blocks, at, checks, minutes, keep_rows)
        self._reasons.blame(blocks, at, checks, np.isin(np.arange(count), inside))
        selection = Selection(
            first=blocks.first[first],
            end=blocks.end[end - 1],
            keep_rows=keep_rows,
            criteria=criteria,
            rejections=self._reasons.rejections(),
            findings=tuple(findings),
        )
        if keep_rows or not len(picked):
            return selection
        samples = {name: readings[name][inside] for name in sorted(self._context.logged)}
        selection = replace(selection, scatter=window_scatter(samples, owners))
        if INCIDENCE.name in self._context.rules:
            # Before its correction, which the point gets when it is read.
            angles = self._context.rules[INCIDENCE.name].derive(inputs)
            return replace(selection, means={INCIDENCE.name: means.range_means(angles, first, end)})
        return selection

    def _no_window(
        self,
        blocks: means.Blocks,
        at: Candidates,
        checks: Sequence[CriterionCheck],
        minutes: float,
        keep_rows: bool,
    ) -> list[Finding]:
        remedy = key = ""
        if len(at):
            why, worst = nearest_miss(self.log, blocks, at, checks)
            remedy = f"Steady the rig, or loosen the criterion `{worst}`, which is a departure."
            key = f"tests.*.criteria.{worst}"
        else:
            why = no_room(self.log, self.usable, self._reasons.rejections(), minutes)
        if not keep_rows and np.median(blocks.step) > 60 * minutes / 8:
            why, key = f"{why} The rows lie far apart.", "channels.time"
            remedy = "If each is a finished point, write `time = { column = [] }` under [channels]."
        code, what = (
            ("no-valid-interval", "valid interval")
            if keep_rows
            else ("no-steady-window", "steady window")
        )
        never_met = [c.criterion for c in checks if len(at) and c.failed.all()]
        return [Finding(code, f"No {what} was found. {why}", "no-result", remedy, key)] + [
            Finding(c.code, f"{c.label}: never {limit_text(c)} for a whole window.", "departure")
            for c in never_met
            if isinstance(c, Bounds)
        ]

    def _left_out(self) -> list[Finding]:
        rows = np.flatnonzero(~self.usable)
        if not len(rows):
            return []
        file, line = self.log.locate(int(rows[0]))
        reasons = "; ".join(r.label[0].lower() + r.label[1:] for r in self._reasons.rejections())
        message = (
            f"{len(rows)} of {self.log.rows} rows gave no point ({reasons}), the first in {file}, "
            f"line {line}."
        )
        return [Finding("rows-left-out", message)]


def _whole_stretches(blocks: means.Blocks) -> Candidates:
    first = np.unique(blocks.stretch_first[blocks.usable])
    return Candidates(first, first, blocks.stretch_end[first])


def _least(
    inputs: Inputs[Any], checks: Sequence[CriterionCheck], inside: Ints
) -> Mapping[str, float]:
    """The smallest reading in use of each criterion's channel."""
    if not len(inside):
        return {}
    return {c.criterion.key: np.abs(inputs[c.criterion.channel][inside]).min() for c in checks}


def _outside(bounds: Bounds, values: Floats, outside: Mask) -> Finding:
    known = values[outside & np.isfinite(values)]
    extremes = (known.min(), known.max()) if len(known) else ()
    found = " to ".join(dict.fromkeys(value_text(x, bounds.channel.unit) for x in extremes))
    return Finding(
        bounds.code,
        f"{missed_text(bounds)} in {numbered(np.flatnonzero(outside))} ({found or 'no reading'}). "
        "No point was left out for it.",
        "departure",
        values={"points": np.flatnonzero(outside)},
    )
