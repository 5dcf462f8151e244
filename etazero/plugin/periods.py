"""Sums over a long log: the periods into which it is cut, its gaps, and the plot of the results."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np

from etazero.arrays import Floats
from etazero.findings import Finding
from etazero.measurements.channels import Channel
from etazero.measurements.clock import Clock
from etazero.plugin import meters
from etazero.plugin.blocks import Axis, Bars, Fact, Line, Plot
from etazero.plugin.declarations import Output, setting
from etazero.plugin.inputs import Inputs
from etazero.plugin.record import TestResult
from etazero.plugin.selection import Selection
from etazero.plugin.survey import Survey

Period = Literal["day", "week", "month", "year", "whole"]

DAY = 86400.0
LEAST_COVERAGE = 0.9
ROW_NUMBER = Channel("number", "", "Period")
"""It only names the rows of a table, so it is monitored and never read."""

HOURS = Output("hours", "h", "Time evaluated", role="condition")
GAP_HOURS = Output("gap_hours", "h", "Time in gaps", role="condition")

_MOST_NARROW_BARS, _MOST_BARS = 8, 40
_SPAN = "span of the log"
_ELAPSED_DAYS = {"day": 1, "week": 7, "month": 30, "year": 365}
_NAMES = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}


def period_setting(default: Period) -> Any:
    return setting("Periods into which a log is cut", default)


def period_starts(survey: Survey[Any], period: Period) -> Floats:
    """When each period after the first begins, by the log's own calendar if it has one."""
    time, clock = survey.rows.time, survey.log.clock
    if period == "whole":
        return np.empty(0)
    if clock.kind == "elapsed":
        length = _ELAPSED_DAYS[period] * DAY
        return np.arange(np.floor(time[0] / length) + 1, time[-1] // length + 1) * length
    first, last = (clock.moment(seconds).date() for seconds in time[[0, -1]])
    days = (first + timedelta(count + 1) for count in range((last - first).days))
    return np.array(
        [
            clock.seconds(datetime(day.year, day.month, day.day))
            for day in days
            if day.strftime(_NAMES[period]) != (day - timedelta(1)).strftime(_NAMES[period])
        ]
    )


def cut_into_periods(survey: Survey[Any], period: Period, summed: Sequence[Channel]) -> Selection:
    """One point for each unbroken part of a period, in which the `summed` channels add up."""
    rows = survey.rows
    time, stops = rows.time, rows.time + rows.durations
    running_totals = [channel for channel in summed if isinstance(channel, meters.Meter)]
    findings = meters.pair_readings(survey, running_totals) if running_totals else []
    begin, end = time[0], (time if running_totals else stops)[-1]
    survey.hand_over(_SPAN, (begin, end))
    selection = survey.stretches(cuts=period_starts(survey, period))
    findings += meters.mistaken_totals(survey, summed, survey.usable)

    gaps = np.column_stack(
        [np.append(begin, stops[selection.end - 1]), np.append(time[selection.first], end)]
    )
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > 1e-4]
    if len(gaps) and len(selection.first):
        findings.append(_gap_finding(gaps, end - begin, survey.log.clock))
    return replace(selection, findings=(*selection.findings, *findings))


def rows_as_periods(survey: Survey[Any], amounts: Sequence[Channel]) -> Selection:
    """One point for each row, which holds the `amounts` of a period of its own."""
    if "period" in survey.settings.model_fields_set:
        raise survey.rows.refusal(
            "period",
            f"each row of `{amounts[0].name}` is a period of its own, so this has no use. "
            "Remove it.",
        )
    selection = survey.every_row()
    findings = meters.mistaken_totals(survey, amounts, survey.usable)
    return replace(selection, findings=(*selection.findings, *findings))


def _gap_finding(gaps: Floats, span: float, clock: Clock) -> Finding:
    lengths = gaps[:, 1] - gaps[:, 0]
    share = lengths.sum() / span
    which = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the longest"
    since, until = map(clock.stamp, gaps[np.argmax(lengths)])
    hours = np.format_float_positional(lengths.sum() / 3600, 3, fractional=False, trim="-")
    return Finding(
        "gaps",
        f"The usable readings have {which} from {since} to {until}. In all, {hours} h "
        f"({share:.1%} of the log) are missing. That time is not counted as zero and not filled "
        "in: the totals cover the rest only.",
        "note" if 1 - share >= LEAST_COVERAGE else "departure",
        values={"hours": hours, "share": share},
    )


def coverage(inputs: Inputs[Any]) -> dict[Output, float]:
    """Of a log that `cut_into_periods` has cut."""
    begin, end = inputs.handed(_SPAN)
    seconds = float(inputs.durations.sum())
    return {HOURS: seconds / 3600, GAP_HOURS: abs(round(end - begin - seconds, 3)) / 3600}


def coverage_facts(result: TestResult) -> list[Fact]:
    return [Fact(o.label, result.parameters[o.name].value, o.unit) for o in (HOURS, GAP_HOURS)]


def period_labels(inputs: Inputs[Any], period: Period) -> dict[str, list[str]]:
    """Names such as `2026-03`. Where gaps split a period, its parts are numbered."""

    def numbered_parts() -> list[str]:
        names = [_name(inputs.clock, start, period) for start in inputs.time[inputs.first_rows]]
        parts, seen = Counter(names), Counter[str]()
        for index, name in enumerate(names):
            seen[name] += 1
            if parts[name] > 1:
                names[index] = f"{name} ({seen[name]})"
        return names

    return {"period": inputs.once("names of the periods", numbered_parts)}


def _name(clock: Clock, start: float, period: Period) -> str:
    if period == "whole":
        return "Whole log"
    if clock.kind == "elapsed":
        return f"{period.capitalize()} {int(start // (_ELAPSED_DAYS[period] * DAY)) + 1}"
    return clock.moment(start).strftime(_NAMES[period])


def ratio(inputs: Inputs[Any], name: str, above: Floats, below: Floats) -> Floats:
    """NaN where nothing stands below, as for a month without charging."""
    return np.asarray(above / np.where(inputs.decide(f"has {name}", below > 0), below, np.nan))


def period_plot(result: TestResult, title: str, label: str, outputs: Sequence[Output]) -> Plot:
    """For page one: those of the results that the points have, which share one unit.

    The energies of a period that gaps have split are added up, and shown without uncertainty.
    """
    found = [output for output in outputs if output.name in result.point_outputs]
    names, unit, scale = _point_names(result), found[0].unit, 1.0
    starts = np.arange(len(names))
    if unit == "kWh" and "period" in result.points[0].labels:
        names = [name.partition(" (")[0] for name in names]
        starts = np.sort(np.unique(names, return_index=True)[1])
    whole = np.diff(starts, append=len(names)) == 1
    names = [names[start] for start in starts]
    heights = [np.add.reduceat(result.values(output.name), starts) for output in found]
    if unit == "kWh" and np.abs(heights).max() > 1e4:
        unit, scale = "MWh", 1e-3
    data = [
        (o.label, scale * y, scale * np.where(whole, result.expanded(o.name)[starts], np.nan))
        for o, y in zip(found, heights, strict=True)
    ]
    series: Sequence[Bars | Line] = [Bars(words, names, y, band) for words, y, band in data]
    across = Axis("Period")
    if len(names) > _MOST_BARS:
        places = np.arange(1.0, len(names) + 1)
        series = [Line(words, places, y, band) for words, y, band in data]
        across = Axis(f"Periods from {names[0]} to {names[-1]}")
    note = "" if whole.all() else "A period with a gap in it is shown without uncertainty."
    wide = len(names) > _MOST_NARROW_BARS
    return Plot(title, across, Axis(label, unit), series, note, front=True, wide=wide)


def _point_names(result: TestResult) -> list[str]:
    """The period of each point, or the `number` of a table's row, or else its place."""
    numbers = result.values(ROW_NUMBER.name)
    return [
        str(point.labels.get("period") or (f"{number:.10g}" if np.isfinite(number) else place))
        for place, (point, number) in enumerate(zip(result.points, numbers, strict=True), 1)
    ]
