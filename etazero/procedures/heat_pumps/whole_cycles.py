"""Whole cycles as points: their means, their tolerances, and the spread between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Ints, Mask
from etazero.measurements.channels import T_AMB, Channel
from etazero.plugin import MAIN, Finding, Inputs, Selection, Survey, numbered
from etazero.procedures.heat_pumps import pumps, unit, unseen_pauses
from etazero.procedures.heat_pumps.cycle_search import (
    CALM,
    MINUTE,
    Cycles,
    CycleSearch,
    Span,
    Trace,
)
from etazero.procedures.heat_pumps.unit import ELECTRIC_POWER, PUMP_POWER, SOURCE

LEAST_CYCLES = 3
RECOVERY = 10 * MINUTE
"""After a defrost, the wider tolerances hold for so long."""
STEADY, BETWEEN = "steady", "between defrosts"

_HANDED, _KEY = "whole cycles", "whole-cycles"


@dataclass(frozen=True)
class Tolerance:
    """How far a minute's mean may lie from the mean while heating, then and around a pause."""

    channel: Channel
    heating: float
    pause: float = np.inf
    relative: bool = False

    def text(self, amount: float) -> str:
        return f"{100 * amount:.3g} %" if self.relative else f"{amount:.3g} K"


_SINK = (Tolerance(MAIN.t_in, 1.0), Tolerance(MAIN.mass_flow, 0.025, relative=True))
_AIR = (Tolerance(T_AMB, 1.0, 5.0),)
_LIQUID = (Tolerance(SOURCE.t_in, 1.0), Tolerance(SOURCE.mass_flow, 0.025, relative=True))


@dataclass(frozen=True, eq=False)
class CyclingPoint:
    """What `select` found of a point of whole cycles. Sums are by cycle, in any unit."""

    index: int
    kind: str
    starts: Floats
    seconds: Floats
    paused: Floats
    gain: Floats
    work: Floats
    heating_gain: float
    heating_power: float
    """These two are over their means of the whole cycles."""
    offsets: Mapping[str, float]
    """Of `source`, `inlet` and `outlet`: the mean while heating, less the point's."""
    stops: bool
    """Whether the compressor stops in its pauses."""
    pump_share: float
    flow_shares: Mapping[str, float]
    """By a circuit's prefix, the share of the time for which it flows."""


@dataclass(frozen=True)
class Operation:
    """How the unit ran at each point."""

    kinds: Sequence[str]
    cycling: Sequence[CyclingPoint] = ()

    @classmethod
    def of(cls, inputs: Inputs[Any]) -> "Operation":
        found = inputs.handed(_HANDED) if inputs.has_handed(_HANDED) else None
        return found or cls([STEADY] * inputs.count)

    def by_point(self, otherwise: float, values: Sequence[float]) -> Floats:
        """From one value for each cycling point."""
        spread = np.full(len(self.kinds), otherwise)
        spread[[point.index for point in self.cycling]] = values
        return spread


def search(survey: Survey[Any], idle: Mask) -> CycleSearch:
    """Finds the cycles, and keeps their rows out of the steady windows."""
    rows = survey.rows
    temperatures = _temperatures(rows)
    trace = Trace(
        time=rows.time,
        durations=rows.durations,
        gain=unit.heat_gain(rows),
        power=rows[ELECTRIC_POWER],
        source=temperatures["source"],
        inlet=temperatures["inlet"],
        air=survey.settings.source == "air",
        step=float(np.median(rows.durations)),
    )
    unbroken = [Span(*ends) for ends in np.transpose(survey.unbroken()).tolist()]
    found = CycleSearch(trace, idle, unbroken, survey.excluded)
    survey.reject(_KEY, "Evaluated as whole cycles", found.whole)
    survey.reject("part-cycle", "Part of a cycle only", found.cycling)
    return found


def with_cycles(survey: Survey[Any], steady: Selection, found: CycleSearch) -> Selection:
    """The steady windows and the whole cycles, in the order of the log."""
    spans = [Span(*ends) for ends in np.column_stack([steady.first, steady.end]).tolist()]
    kinds = [BETWEEN if found.doubtful[span.rows].any() else STEADY for span in spans]
    kinds += [cycles.kind for cycles in found.found]
    spans += [cycles.span for cycles in found.found]
    order = np.argsort([span.first for span in spans]).astype(int)
    places = np.argsort(order)[len(steady.first) :].tolist()
    spans, kinds = [spans[index] for index in order], [kinds[index] for index in order]
    findings = list(_doubts(survey, found, kinds))
    unseen, finding = _beside_holes(survey, found, spans, kinds)
    kinds = [BETWEEN if index in unseen else kind for index, kind in enumerate(kinds)]
    findings += finding
    if not found.found:
        survey.hand_over(_HANDED, Operation(kinds))
        return replace(steady, findings=(*steady.findings, *findings))

    points = []
    for place, cycles in zip(places, found.found, strict=True):
        settled = _settled(survey.rows, found, cycles)
        points.append(_point(survey.rows, found, cycles, place, settled))
        findings += _cycle_findings(survey, cycles, place, settled)
    survey.hand_over(_HANDED, Operation(kinds, points))
    criteria = steady.criteria
    if not len(steady.first):
        criteria = tuple(
            replace(each, status="not-applicable", rejected=None)
            if each.status == "applied"
            else each
            for each in criteria
        )
    first, end = np.transpose(spans)
    return Selection(
        first=first,
        end=end,
        criteria=criteria,
        rejections=tuple(each for each in steady.rejections if each.key != _KEY),
        findings=(*(f for f in steady.findings if f.code != "no-steady-window"), *findings),
        scatter=_scatter(steady, order),
        means=_means(survey, spans),
    )


def with_spread(
    inputs: Inputs[Any], operation: Operation, heat: Floats, power: Floats
) -> tuple[Floats, Floats]:
    """The same heat and power, with the standard error of the mean over cycles in their budgets.

    A point is a ratio of sums. Each cycle's part in that ratio is linearised, so that a mean of
    the parts gives the ratio back although the cycles differ in length.
    """
    if not operation.cycling:
        return heat, power
    nominal_heat, nominal_cop = inputs.fixed("means of the cycles", lambda: (heat, heat / power))
    owners = np.concatenate([np.full(len(p.seconds), p.index) for p in operation.cycling])
    parts = {
        "heat output": (nominal_heat, "W", [_parts(p.gain, p.seconds) for p in operation.cycling]),
        "COP": (nominal_cop, "", [_parts(p.gain, p.work) for p in operation.cycling]),
    }
    factors = {name: np.ones(inputs.count) for name in parts}
    for name, (nominal, its_unit, shares) in parts.items():
        observed = nominal[owners] * np.concatenate(shares)
        for point in operation.cycling:
            if len(point.seconds) > 1:
                title = f"{name} of point {point.index + 1}'s cycles"
                use = owners == point.index
                fit = inputs.fit(
                    title, observed, {"mean": 1.0}, use=use, reweight=False, unit=its_unit
                )
                factors[name][point.index] = fit["mean"] / nominal[point.index]
    return heat * factors["heat output"], power * factors["heat output"] / factors["COP"]


def cycle_records(
    inputs: Inputs[Any], operation: Operation, heat: Floats, power: Floats
) -> list[dict[str, Any]]:
    """Each cycle by itself, for results.json and the sheet."""
    records = []
    for point in operation.cycling:
        heats, powers = (
            mean[point.index] * sums / point.seconds * point.seconds.sum() / sums.sum()
            for mean, sums in ((heat, point.gain), (power, point.work))
        )
        records += [
            {
                "point": point.index + 1,
                "start": inputs.clock.stamp(point.starts[n]),
                "minutes": float(point.seconds[n] / MINUTE),
                "pause_minutes": float(point.paused[n] / MINUTE),
                "heat_output": float(heats[n]),
                "electric_power": float(powers[n]),
                "cop": float(heats[n] / powers[n]),
            }
            for n in range(len(heats))
        ]
    return records


def tolerances(source: str) -> tuple[Tolerance, ...]:
    return (*_SINK, *(_AIR if source == "air" else _LIQUID))


def _parts(above: Floats, below: Floats) -> Floats:
    return np.asarray(1 + (above / above.sum() - below / below.sum()) * len(above))


def _temperatures(rows: Inputs[Any]) -> dict[str, Floats]:
    found = {
        "source": unit.source_temperature(rows, surveying=True),
        "inlet": rows.get(MAIN.t_in),
        "outlet": rows.get(MAIN.t_out),
    }
    unknown = np.broadcast_to(0.0, rows.count)
    return {name: unknown if values is None else values for name, values in found.items()}


def _flow(rows: Inputs[Any], prefix: str) -> Floats | None:
    """As it was given, so that no fluid data is needed."""
    forms = (SOURCE if prefix else MAIN).any_flow.channels
    return next((rows[form] for form in forms if rows.given(form)), None)


def _weights(rows: Inputs[Any], span: Span, prefix: str | None) -> Floats:
    """What a liquid carries counts by its flow, so that mean flow times mean rise is the heat."""
    flow = None if prefix is None else _flow(rows, prefix)
    if flow is None or not np.sum(flow[span.rows]) > 0:
        return rows.durations[span.rows]
    return rows.durations[span.rows] * flow[span.rows]


def _means(survey: Survey[Any], spans: Sequence[Span]) -> dict[str, Floats]:
    carried = {
        channel.name: circuit.prefix
        for circuit in (MAIN, SOURCE)
        for channel in (circuit.t_in, circuit.t_out, circuit.delta_t, *pumps.pressures(circuit))
    }
    return {
        name: np.array(
            [
                np.average(
                    values[span.rows], weights=_weights(survey.rows, span, carried.get(name))
                )
                for span in spans
            ]
        )
        for name, values in survey.log.channels.items()
    }


def _scatter(steady: Selection, order: Ints) -> Any:
    """That of the steady windows. What varies within a cycle is no scatter."""
    if (scatter := steady.scatter) is None:
        return None
    added = len(order) - len(steady.first)

    def placed(values: Floats, filling: float) -> Floats:
        return np.concatenate([values, np.full((added, *values.shape[1:]), filling)])[order]

    return replace(
        scatter,
        u=placed(scatter.u, 0.0),
        lagged=placed(scatter.lagged, 0.0),
        samples=placed(scatter.samples, scatter.samples.max()),
    )


def _settled(rows: Inputs[Any], found: CycleSearch, cycles: Cycles) -> Mask:
    """Of the cycles' rows, those of heating, apart from the recovery after each pause."""
    span = cycles.span
    around = slice(span.first - 1, span.end)
    time, paused = rows.time[around], found.paused[around]
    since = (time - np.maximum.accumulate(np.where(paused, time, -np.inf)))[1:]
    return since > min(RECOVERY, since[np.isfinite(since)].max() / 2)


def _point(
    rows: Inputs[Any], found: CycleSearch, cycles: Cycles, index: int, settled: Mask
) -> CyclingPoint:
    span = cycles.span
    seconds, power = rows.durations[span.rows], rows[ELECTRIC_POWER][span.rows]
    gain = found.trace.gain[span.rows]

    def summed(rate: Floats | Mask | float) -> Floats:
        return np.asarray(np.add.reduceat(rate * seconds, cycles.edges[:-1] - span.first))

    def mean(rate: Floats | Mask, among: Mask | bool = True) -> float:
        return float(np.average(rate, weights=seconds * among))

    air = rows.settings.source == "air"
    prefixes = {"source": None if air else SOURCE.prefix, "inlet": "", "outlet": ""}
    offsets = {
        name: mean(t[span.rows], settled)
        - float(np.average(t[span.rows], weights=_weights(rows, span, prefixes[name])))
        for name, t in _temperatures(rows).items()
    }
    # A rated power does not hold at a standstill, when less is drawn altogether.
    rated = rows[PUMP_POWER][span.rows] if rows.has(PUMP_POWER) else np.zeros(len(power))
    flows = {c.prefix: _flow(rows, c.prefix) for c in (MAIN, SOURCE)}
    return CyclingPoint(
        index=index,
        kind=cycles.kind,
        starts=rows.time[cycles.edges[:-1]],
        seconds=summed(1.0),
        paused=summed(found.paused[span.rows]),
        gain=summed(gain),
        work=summed(power),
        heating_gain=mean(gain, settled) / mean(gain),
        heating_power=mean(power, settled) / mean(power),
        offsets=offsets,
        stops=bool(np.any(power[found.paused[span.rows]] < mean(power, settled) / 2)),
        pump_share=mean(np.minimum(rated, power)) / mean(rated) if mean(rated) > 0 else 1.0,
        flow_shares={
            prefix: 1.0 if flow is None else mean(unit.moves_heat(flow[span.rows])) or 1.0
            for prefix, flow in flows.items()
        },
    )


def _cycle_findings(
    survey: Survey[Any], cycles: Cycles, place: int, settled: Mask
) -> Iterator[Finding]:
    values = {"points": [place], "cycles": cycles.count}
    does = "defrosts" if cycles.kind == "defrosting" else "cycles"
    counted = f"{cycles.count} whole cycle{'s' * (cycles.count > 1)}"
    message = f"The unit {does} at point {place + 1}, which is therefore the mean of {counted}."
    yield Finding("whole-cycles", message, values=values)
    if cycles.count < LEAST_CYCLES:
        unknown = " The spread between cycles is not known, and is in no budget."
        yield Finding(
            "too-few-cycles",
            f"Point {place + 1} has {counted} in a row, and the method takes {LEAST_CYCLES}."
            + unknown * (cycles.count == 1),
            "departure",
            remedy="Log for longer, without gaps or missing readings.",
            values=values,
        )
    for tolerance in tolerances(survey.settings.source):
        yield from _outside(survey.rows, tolerance, cycles.span, place, settled)


def _outside(
    rows: Inputs[Any], tolerance: Tolerance, span: Span, place: int, settled: Mask
) -> Iterator[Finding]:
    channel = tolerance.channel
    if tolerance.relative:
        readings = _flow(rows, SOURCE.prefix if channel == SOURCE.mass_flow else "")
    else:
        readings = rows.get(channel)
    if readings is None:  # the criteria report that it was not checked
        return
    values, time = readings[span.rows], rows.time[span.rows]
    centre = values[settled].mean()
    deviations = values / centre - 1 if tolerance.relative else values - centre
    minute = ((time - time[0]) // MINUTE).astype(int)
    phases = (("heating", settled, tolerance.heating), ("pausing", ~settled, tolerance.pause))
    for phase, among, limit in phases:
        sums, counts = np.bincount(minute, deviations * among), np.bincount(minute, among)
        means = np.abs(sums) / np.maximum(counts, 1)
        if (worst := means.max()) > limit:
            when = rows.clock.stamp(time[0] + MINUTE * int(means.argmax()))
            yield Finding(
                "cycle-tolerance",
                f"{channel.label} at point {place + 1}: {tolerance.text(worst)} from its mean "
                f"while the unit is {phase}, at {when}. The limit is {tolerance.text(limit)}.",
                "departure",
                remedy="Steady the rig.",
                values={"points": [place], "channel": channel.name, "deviation": worst},
            )


def _beside_holes(
    survey: Survey[Any], found: CycleSearch, spans: Sequence[Span], kinds: Sequence[str]
) -> tuple[list[int], list[Finding]]:
    """The steady points beside holes that may hide pauses, and the finding about them."""
    assert survey.log.steps is not None
    first, end = np.array(spans, dtype=int).reshape(-1, 2).T
    steady = np.array([kind == STEADY for kind in kinds], dtype=bool)
    touched, times = np.zeros(len(spans), dtype=bool), []
    for hole, around in unseen_pauses.suspects(found, survey.log.steps):
        if (near := steady & (first < around.end) & (end > around.first)).any():
            touched |= near
            times.append(survey.rows.time[hole.first - 1])
    if not times:
        return [], []
    points = np.flatnonzero(touched).tolist()
    more = f" and {len(times) - 1} more time{'s' * (len(times) > 2)}" * (len(times) > 1)
    finding = Finding(
        "pauses-unseen",
        f"Readings are missing after {survey.rows.clock.stamp(times[0])}{more}, where the unit "
        f"seems to defrost or stop. If it does, heat output and COP of {numbered(points)} are too "
        "high.",
        "departure",
        remedy=f"Log {LEAST_CYCLES} whole cycles, or {CALM / MINUTE:g} min of steady running, "
        "without a hole.",
        values={"points": points, "holes": len(times)},
    )
    return points, [finding]


def _doubts(survey: Survey[Any], found: CycleSearch, kinds: Sequence[str]) -> Iterator[Finding]:
    stamps = [survey.rows.clock.stamp(survey.rows.time[p.first]) for p in found.lone_defrosts]
    if between := [index for index, kind in enumerate(kinds) if kind == BETWEEN]:
        yield Finding(
            "too-few-cycles",
            f"The unit defrosts or stops around {numbered(between)}, but the usable readings hold "
            "no whole cycle there. Only a calm stretch was evaluated, so heat output and COP are "
            "too high.",
            "departure",
            remedy=f"Log {LEAST_CYCLES} whole cycles, and exclude no defrost.",
            values={"points": between, "cycles": 0},
        )
    if stamps:
        more = f" and {len(stamps) - 3} more times" * (len(stamps) > 3)
        message = f"The unit defrosts at {', '.join(stamps[:3])}{more}, outside any whole cycle."
        yield Finding("lone-defrost", message, values={"defrosts": len(stamps)})
