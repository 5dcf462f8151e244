"""Whether the readings bear out each fit, as far as that matters to the headline results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.findings import Finding, Severity
from etazero.fitting.misfits import LEAST_OBSERVATIONS, Stretch, stray_stretches, trends
from etazero.fitting.reference import Problem
from etazero.fitting.regression import Solution
from etazero.fitting.summary import FitSummary
from etazero.measurements.channels import Channel
from etazero.measurements.clock import Clock
from etazero.measurements.units import difference_unit, pretty
from etazero.plugin.blocks import Axis, Block, Cell, Heading, Line, Markers, Plot, Table
from etazero.plugin.declarations import Output
from etazero.plugin.rejections import numbered
from etazero.uncertainty.propagation import Propagation
from etazero.uncertainty.quantity import Quantity, rounded, significant

LEAST_EFFECT = 0.005
"""Of a result. Without declared sources U can be so small that a trifle would pass it."""
WORST_MODEL = 0.04
"""Of the largest reported figure: by so much at most may a sound equation miss its reference."""
_NOTABLE = 0.05
"""Of a large observation: a stretch so far off is worth a note, even if it moves no result."""
_MINORITY = 0.33
_MOST_PLOTTED_CONDITIONS = 3
TIME = Channel("time", "", "Time")
HOUR = Channel("hour", "h", "Time of day")


class Headlines(NamedTuple):
    """Results as sums of a fit's coefficients, with the uncertainty that is not the fit's own."""

    labels: Sequence[str]
    units: Sequence[str]
    values: Floats
    slopes: Floats
    u: Floats
    least: Floats


class Effect(NamedTuple):
    """What something does to the headline result that it moves most, against its U."""

    label: str
    unit: str
    value: float
    change: float
    times_u: float

    def text(self, value: float) -> str:
        return (
            f"{rounded(value, abs(self.change) or abs(value) / 100)[0]} {pretty(self.unit)}".strip()
        )


@dataclass(eq=False)
class FitCheck:
    """`spans` are when each of the fit's observations begins and ends, and `conditions` what was
    logged at each. `points` are the points that they belong to, where that is known."""

    name: str
    solution: Solution
    problem: Problem
    headlines: Headlines
    clock: Clock
    spans: tuple[Floats, Floats] | None
    points: Floats | None
    conditions: Mapping[Channel, Floats]
    mishaps: tuple[str, str]

    @cached_property
    def stretches(self) -> list[Stretch]:
        return stray_stretches(self.problem)

    @cached_property
    def sound(self) -> Mask:
        stray = [~self.problem.everything, *(each.rows for each in self.stretches)]
        return np.asarray(~np.any(stray, axis=0))

    def findings(self) -> Iterator[Finding]:
        if len(self.problem.observed) < LEAST_OBSERVATIONS or not self._is_determined:
            return
        periods = list(self._period_findings())
        yield from periods
        if all(finding.severity == "note" for finding in periods):
            yield from self._model_findings()
            yield from self._trend_findings()

    def summary(self) -> FitSummary:
        """With each day as the fit's own equation predicts it from the others."""
        problem, days = self.problem, []
        for day, _ in problem.without_each_day() if self.spans else ():
            assert self.spans is not None
            rows = np.flatnonzero(day)
            seconds = self.spans[1][problem.first[rows]] - self.spans[0][problem.first[rows]]
            seconds = seconds * (problem.last - problem.first + 1)[rows]
            measured = (problem.observed / problem.weight)[rows]
            residuals = (problem.standard(~day).residuals / problem.weight)[rows]
            days.append(
                {
                    "start": self.clock.stamp(self._span(day)[0]),
                    "hours": float(seconds.sum() / 3600),
                    "measured": float(np.average(measured, weights=seconds)),
                    "predicted": float(np.average(measured - residuals, weights=seconds)),
                }
            )
        return replace(self.solution.summary, days=tuple(days))

    def blocks(self, summary: FitSummary) -> Iterator[Block]:
        problem, unit = self.problem, difference_unit(summary.unit or "")
        residuals = problem.standard(problem.everything).residuals / problem.weight
        known = {
            c: x for c, x in self._conditions.items() if np.isfinite(x).all() and np.ptp(x) > 0
        }
        spans = np.full((len(residuals), 2), np.nan)
        if self.spans is not None:
            spans = np.column_stack([self.spans[0][problem.first], self.spans[1][problem.last]])
        timed = [channel for channel in known if channel is TIME]
        others = [channel for channel in known if channel is not TIME and residuals.any()]
        others.sort(key=lambda channel: -abs(np.corrcoef(known[channel], residuals)[0, 1]))
        for channel in (*timed, *others[: _MOST_PLOTTED_CONDITIONS if len(residuals) > 60 else 1]):
            x = known[channel]
            series: list[Line | Markers] = [Line("", [x.min(), x.max()], [0.0, 0.0])]
            series += [
                Markers(
                    label,
                    x[which],
                    residuals[which],
                    hollow=which is not self.sound,
                    spans=spans[which],
                )
                for label, which in (("Measured", self.sound), ("Apart from the rest", ~self.sound))
                if which.any()
            ]
            axis = Axis(channel.label, channel.unit, "time" if channel is TIME else "linear")
            yield Plot(
                f"Residuals against {channel.label.lower()}", axis, Axis("Residual", unit), series
            )
        if summary.reference:
            yield _reference_table(summary.reference, summary.unit or "")
        if summary.days:
            yield _days_table(summary.days, summary.unit or "")

    @cached_property
    def _is_determined(self) -> bool:
        return self.problem.determines(self.problem.everything)

    @cached_property
    def _conditions(self) -> dict[Channel, Floats]:
        middle = (self.problem.first + self.problem.last) // 2
        conditions = {channel: values[middle] for channel, values in self.conditions.items()}
        if self.spans is not None:
            conditions[TIME] = (self.spans[0] + self.spans[1])[middle] / 2
            days = self.problem.days
            if self.clock.kind != "elapsed" and days is not None and len(np.unique(days)) > 1:
                conditions[HOUR] = self.clock.hours(conditions[TIME])
        return conditions

    @cached_property
    def _limits(self) -> Floats:
        """Each headline's U as it would be without the stray stretches, which inflate it."""
        problem, slopes = self.problem, self.headlines.slopes
        covariance = problem.standard(self.sound).covariance
        if problem.design.shape[1] > problem.own:
            factor = problem.model_error(self.sound)
            covariance = covariance + factor @ factor.T
        u = np.sqrt(self.headlines.u**2 + ((slopes @ covariance) * slopes).sum(axis=1))
        return np.asarray(np.maximum(np.maximum(2 * u, self.headlines.least), 1e-300))

    def _effect(self, change: Floats) -> Effect:
        found = self.headlines
        changes = found.slopes @ change
        worst = int(np.argmax(np.abs(changes) / self._limits))
        times_u = float(abs(changes[worst]) / self._limits[worst])
        value = float(found.values[worst])
        return Effect(
            found.labels[worst], found.units[worst], value, float(changes[worst]), times_u
        )

    def _without(self, rows: Mask, among: Mask) -> Effect:
        before, after = (self.problem.standard(keep).values for keep in (among, among & ~rows))
        return self._effect(after - before)

    def _span(self, rows: Mask) -> tuple[float, float]:
        assert self.spans is not None
        start, end = self.spans[0][self.problem.first[rows]], self.spans[1][self.problem.last[rows]]
        return float(start[0]), float(end[-1])

    def _amount(self, size: float) -> str:
        unit = pretty(difference_unit(self.solution.summary.unit or ""))
        known = f"{significant(abs(size), 2)} {unit}".strip() * (
            self.solution.summary.unit is not None
        )
        share = f"{significant(100 * abs(size) / self.problem.signal, 2)} %"
        return f"{known} ({share})" if known else share

    def _period_findings(self) -> Iterator[Finding]:
        if not self.stretches:
            return
        together = self._without(~self.sound, self.problem.everything)
        alone = [
            self._without(each.rows, self.sound | each.rows).times_u for each in self.stretches
        ]
        problem = self.problem
        # Scatter that a mishap doubles also decides which terms are kept.
        swamped = (
            problem.standard(problem.everything).scatter > 2 * problem.standard(self.sound).scatter
        )
        for stretch, times_u in zip(self.stretches, alone, strict=True):
            least = _NOTABLE * problem.signal * (1 if stretch.rows.sum() > 2 else 4)
            notable = abs(stretch.shift) > least
            matters = times_u > 1 or (together.times_u > 1 and times_u > max(alone) / 3)
            matters = matters or (swamped and abs(stretch.shift) > 4 * _NOTABLE * problem.signal)
            if matters or notable:
                yield self._period_finding(stretch, together, matters)

    def _period_finding(self, stretch: Stretch, effect: Effect, matters: bool) -> Finding:
        values: dict[str, Any] = {"shift": stretch.shift, "result": effect.label}
        values |= {"with": effect.value, "without": effect.value + effect.change}
        remedy, key, proposal = (
            "If there is a cause, mark these rows in an `exclude` column.",
            "",
            None,
        )
        if self.spans is not None:
            start, end = self._span(stretch.rows)
            where = f"From {self.clock.short(start)} to {self.clock.short(end)}"
            values |= {"start": self.clock.stamp(start), "end": self.clock.stamp(end)}
            ends = [_moment(self.clock, moment) for moment in (start, end - 1)]
            remedy = f"If there is a cause, exclude {ends[0]} to {ends[1]}, and say why."
            key = "tests.*.exclusions"
            proposal = [
                {"start": ends[0], "end": ends[1], "reason": f"Does not fit the {self.name}"}
            ]
        else:
            rows = self.problem.first[stretch.rows]
            values["points"] = points = (
                rows if self.points is None else np.unique(self.points[rows])
            )
            noun = "observation" if self.points is None else "point"
            where = f"At {numbered(points.astype(int), noun)}"
        above = stretch.shift > 0
        message = (
            f"{where}, the readings lie {self._amount(stretch.shift)} "
            f"{'above' if above else 'below'} the {self.name} that the others give."
        )
        causes = self.mishaps[above] or "a sensor that jumped, or a disturbance of the rig"
        message += f" Likely causes: {causes}."
        such = "them" if len(self.stretches) == 1 else "all readings that lie apart"
        message += (
            f" Without {such}, {effect.label} would be {effect.text(values['without'])} and not "
            f"{effect.text(effect.value)}. They are kept."
        )
        if (~self.sound).mean() > _MINORITY:
            message += (
                " So much lies apart that the others may be the ones at fault, as in a drift."
            )
            remedy, proposal = (
                "Check the sensors against each other before you exclude either.",
                None,
            )
        severity: Severity = "departure" if matters else "note"
        return Finding("period-does-not-fit", message, severity, remedy, key, proposal, values)

    def _model_findings(self) -> Iterator[Finding]:
        reference = self.solution.summary.reference
        if reference is None:
            return
        unit = pretty(self.solution.summary.unit or "")
        standard, richer = (np.array(reference[key]) for key in ("standard", "reference"))
        worst = int(np.argmax(np.abs(standard - richer) * self.problem.importance))
        solved = self.problem.solved(self.problem.everything)
        row = self.problem.reported[worst]
        margin = 3 * np.sqrt(row @ solved.covariance @ row) + WORST_MODEL * np.abs(richer).max()
        if abs(standard[worst] - richer[worst]) > margin:
            yield Finding(
                "model-does-not-fit",
                f"The equation of the {self.name} does not describe these readings. For "
                f"{reference['conditions'][worst]} it gives {significant(standard[worst], 3)}, and "
                "a richer one that fits them gives "
                f"{f'{significant(richer[worst], 3)} {unit}'.strip()}.",
                "departure",
                remedy="Check whether the terms and the `kind` under [specimen] are right.",
                key="specimen.kind",
                values={"standard": standard[worst], "reference": richer[worst]},
            )
        if unknown := reference["undetermined"]:
            yield Finding(
                "effect-not-known",
                f"The readings cannot show these effects on the {self.name}: {'; '.join(unknown)}. "
                "The budget holds what they may plausibly come to.",
                values={"terms": unknown},
            )

    def _trend_findings(self) -> Iterator[Finding]:
        problem, channels = self.problem, {channel.name: channel for channel in self._conditions}
        conditions = {channel.name: values for channel, values in self._conditions.items()}
        own = problem.design[self.sound, : problem.own]
        by_offset = np.linalg.lstsq(own, problem.weight[self.sound])[0]
        for trend in trends(problem, self.sound, conditions)[:1]:
            low, high = (self._effect(by_offset * end) for end in (trend.lowest, trend.highest))
            if max(low.times_u, high.times_u) <= 1:
                continue
            ends = sorted(low.value + effect.change for effect in (low, high))
            name = trend.condition
            cause = _CAUSES.get(name, "an effect that the model lacks, or that sensor itself")
            yield Finding(
                "residuals-follow-condition",
                f"The residuals of the {self.name} follow {channels[name].label.lower()}, by "
                f"{self._amount(trend.highest - trend.lowest)}. Likely causes: {cause}. From one "
                f"end to the other, {low.label} would be {low.text(ends[0])} to "
                f"{low.text(ends[1])}.",
                "departure",
                remedy="Find the cause in the plots of residuals, and exclude what it spoils.",
                key="tests.*.exclusions",
                values={"condition": name, "result": low.label, "from": ends[0], "to": ends[1]},
            )


_CAUSES = {
    TIME.name: "a sensor that drifts, soiling, or a specimen that changes",
    HOUR.name: "a clock or an azimuth that is off, a tilted pyranometer, or shade at set hours",
}


def headlines_of(
    propagation: Propagation,
    key: str,
    solution: Solution,
    parameters: Mapping[Output, Quantity],
    test: str,
) -> Headlines | None:
    """What the fit reports at its reference conditions, and the headline results that it moves."""
    slopes = propagation.through.parameters[:, propagation.place_of(key)]
    own = {f"{test}:{kind}:{key}" for kind in ("fit", "model", "days")}
    rows = [
        (output.label[0].lower() + output.label[1:], output.unit, q.value, row, _u_without(q, own))
        for (output, q), row in zip(parameters.items(), slopes, strict=True)
        if output.role == "headline" and row.any()
    ]
    if not rows and not (solution.reference and slopes.any()):
        return None
    least = [LEAST_EFFECT * abs(value) for _, _, value, _, _ in rows]
    if solution.reference and solution.problem and solution.summary.reference:
        # Correlated coefficients trade off against each other, so what they report decides.
        reported = solution.problem.reported[:, : solution.problem.own]
        values, unit = solution.summary.reference["standard"], solution.summary.unit or ""
        u = propagation.shared_u(key, reported)
        names = (f"the result for {condition}" for condition in solution.reference.conditions)
        rows = list(zip(names, [unit] * len(u), values, reported, u.tolist(), strict=True))
        least = [LEAST_EFFECT * np.abs(values).max()] * len(rows)
    if not rows:
        return None
    labels, units, values, slopes, u = zip(*rows, strict=True)
    return Headlines(
        labels, units, np.array(values), np.array(slopes), np.array(u), np.array(least)
    )


def _u_without(quantity: Quantity, sources: set[str]) -> float:
    share = sum(line.share for line in quantity.budget if line.id not in sources)
    return float(quantity.u * np.sqrt(max(share, 0.0)))


def _moment(clock: Clock, seconds: float) -> str | float:
    """As an exclusion takes it."""
    return round(seconds, 3) if clock.kind == "elapsed" else clock.stamp(round(seconds))


def _reference_table(reference: Mapping[str, Any], unit: str) -> Table:
    size = max(map(abs, reference["standard"])) or 1.0
    decimals = max(3 - int(np.floor(np.log10(size))), 0)
    rows: list[list[Cell]] = [
        [condition[0].upper() + condition[1:], standard, richer, richer - standard]
        for condition, standard, richer in zip(
            *(reference[key] for key in ("conditions", "standard", "reference")), strict=True
        )
    ]
    headings = [Heading(label, unit, decimals) for label in ("Reported", "Reference", "Difference")]
    note = "The reference is a richer model of the same readings. Its difference is in the budgets."
    return Table("The equation against a reference model", [Heading("For"), *headings], rows, note)


def _days_table(days: Sequence[Mapping[str, Any]], unit: str) -> Table:
    energy = unit == "W/m2"
    rows: list[list[Cell]] = []
    for day in days:
        factor = day["hours"] / 1000 if energy else 1.0
        deviation = 100 * (day["predicted"] / day["measured"] - 1) if day["measured"] else None
        label = day["start"].partition("T")[0]
        rows.append(
            [label, day["hours"], factor * day["measured"], factor * day["predicted"], deviation]
        )
    own = "kWh/m2" if energy else unit
    headings = [Heading("From"), Heading("Time", "h", 1), Heading("Measured", own, 3)]
    headings += [Heading("Predicted", own, 3), Heading("Deviation", "%", 1)]
    title = "Each day's energy" if energy else "Each day's mean"
    return Table(f"{title}, as predicted from the other days", headings, rows)
