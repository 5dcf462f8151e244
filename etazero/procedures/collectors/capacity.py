"""The time constant and the effective thermal capacity, from the response to a step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector import parts
from etazero.collector.assembly import losses_of
from etazero.collector.parts import Parts
from etazero.measurements.channels import IRRADIANCE, T_AMB
from etazero.physics.transients import ONE_TIME_CONSTANT, crossing_time, stored_heat
from etazero.plugin import (
    MAIN,
    SCRUTINY,
    Axis,
    Block,
    Channels,
    Equation,
    Finding,
    Inputs,
    Line,
    NoResult,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    setting,
)
from etazero.procedures.collectors.capacity_steps import LEAST_ROWS, find_steps
from etazero.procedures.collectors.step_response import fitted_response

TIME_CONSTANT = Output("time_constant", "s", "Time constant", "τ", "headline")
CAPACITY = Output("capacity", "J/K", "Effective thermal capacity", "C", "headline")
A5 = Output(
    "a5",
    "J/(m2 K)",
    "Effective thermal capacity per area",
    "a_5",
    "headline",
    per_area=True,
    plausible=(500, 3e5),
)

LEAST_RISE = 0.5
SETTLED = 5.0
"""The time constants that must pass before the new state is read."""
ROWS_PER_TIME_CONSTANT = 4
FLOW_CHANGE = 0.02
TEST_IRRADIANCE = 700.0
_NOTABLE_MOMENT = 0.02


class CapacitySettings(Settings):
    step_after: float | None = setting(
        "Time from the start of the log to the step, if no channel shows it", None, unit="s", gt=0
    )
    step_at: datetime | None = setting("Date and time of that step, in place of `step_after`", None)
    step_delay: float = setting("Delay of the pyranometer", 0.0, unit="s", ge=-60, le=60)


class Response(NamedTuple):
    """`lag` is the mean delay of the fluid's temperature, and `waited` the time allowed for it."""

    capacity: float
    time_constant: float
    lag: float
    waited: float
    since: Floats
    progress: Floats


class Capacity(Procedure[CapacitySettings]):
    title = "Time constant and thermal capacity"
    method = (
        "The whole response to a step of the irradiance or of the inlet temperature is fitted, and "
        "its energy balance integrated between the steady states, in the manner of ISO 9806. The "
        "time constant is the time in which the temperature rise makes 63.2 % of its change."
    )
    settings_model = CapacitySettings
    channels = Channels(
        required=(MAIN.t_in, MAIN.any_rise, MAIN.any_flow, T_AMB), optional=(IRRADIANCE,)
    )
    needs = (replace(parts.PARAMETERS, required=False), parts.REFERENCE)
    provides = parts.CAPACITY.provided_as

    def select(self, survey: Survey[CapacitySettings]) -> Selection:
        steps = find_steps(survey, _stated_moment(survey))
        survey.hand_over("steps", (steps, survey.rows.time[0]))
        first, end, left_out = steps.first, steps.end, steps.left_out
        if not first:
            raise NoResult(
                "no-step",
                f"No step has 2 readings before it and {LEAST_ROWS} after it, without a gap.",
                remedy="Log 3 minutes of steady state, the step, and all the time until the "
                "outlet is steady.",
            )
        selection = survey.choose(np.array(first), np.array(end))
        return replace(
            selection,
            findings=(
                Finding(
                    "steps-left-out",
                    f"Steps left out, since the log lacks one of their two states: {left_out}.",
                    values={"left_out": left_out},
                ),
            )
            * bool(left_out),
        )

    def compute(self, inputs: Inputs[CapacitySettings]) -> Outcome:
        steps, log_start = inputs.handed("steps")
        kind, moments = steps.kind, steps.moments
        if inputs.settings.step_after is not None:  # which an error may move
            moments = [log_start + inputs.settings.step_after] * inputs.count
        responses = [_response(inputs, step, kind, moments) for step in range(inputs.count)]
        points = {CAPACITY: np.array([response.capacity for response in responses])}
        if kind != "inlet":
            points[TIME_CONSTANT] = np.array([response.time_constant for response in responses])
        parameters = {output: _mean(inputs, output, values) for output, values in points.items()}
        if inputs.specimen.reference_area:
            parameters[A5] = parameters[CAPACITY] / inputs.area
        if inputs.nominal:
            for finding in _findings(inputs, responses, kind):
                inputs.report(finding)
        every = slice(None, None, 1 + len(responses[0].since) // 300)
        details = {
            "step": kind,
            "logging_step": float(np.median(inputs.durations)),
            "area_basis": inputs.specimen.area_basis,
            "response": {
                "seconds": responses[0].since[every].round(2).tolist(),
                "progress": responses[0].progress[every].round(4).tolist(),
            },
        }
        return Outcome(points, parameters, details=details)

    def review(self, result: TestResult) -> Iterator[Finding]:
        tau, half = result.parameters.get(TIME_CONSTANT.name), result.details["logging_step"] / 2
        if tau and half > _NOTABLE_MOMENT * tau.value:
            yield Finding(
                "step-moment-uncertain",
                f"The log fixes the step's moment to ± {half:g} s only: "
                f"{100 * half / tau.value:.1f} % of the time constant and the capacity.",
                remedy="Log faster.",
                values={"half": half, "percent": 100 * half / tau.value},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield Equation(
            "Energy balance",
            ["C = ∫ (Q_{gain} − Q_{loss} − ṁ c_p (T_{out} − T_{in})) dt / (T_{m,2} − T_{m,1})"],
            "The gain is what balances both steady states, so that no error piles up over time.",
        )
        seconds, progress = map(np.array, result.details["response"].values())
        series = [Line("Measured", seconds, progress)]
        if "time_constant" in result.parameters:
            tau = result.values("time_constant")[0]
            ideal = 1 - np.exp(-np.maximum(seconds, 0) / tau)
            series.append(Line(f"First order, τ = {tau:.0f} s", seconds, ideal, dashed=True))
        title = "Response to the step" if len(result.points) == 1 else "Response to the first step"
        yield Plot(title, Axis("Time since the step", "s"), Axis("Share of the change"), series)


def _stated_moment(survey: Survey[CapacitySettings]) -> float | None:
    rows, settings = survey.rows, survey.settings
    if settings.step_at is None:
        return None if settings.step_after is None else rows.time[0] + settings.step_after
    if settings.step_after is not None:
        raise rows.refusal("step_at", "`step_after` says the same. Keep one.")
    if rows.clock.kind == "elapsed":
        raise rows.refusal("step_at", "the log has no dates. Give `step_after`, in seconds.")
    moment = rows.clock.seconds(settings.step_at)
    if not rows.time[0] < moment < rows.time[-1]:
        first, last = map(rows.clock.short, rows.time[[0, -1]])
        raise rows.refusal(
            "step_at", f"it lies outside the log, which runs from {first} to {last}."
        )
    return moment


def _response(
    inputs: Inputs[CapacitySettings], step: int, kind: str, moments: Sequence[float]
) -> Response:
    rows = slice(inputs.first_rows[step], inputs.last_rows[step] + 1)
    durations = inputs.durations[rows]
    time = inputs.time[rows] + durations / 2
    if moments:
        driver = np.clip((time - moments[step]) / durations + 0.5, 0, 1)
    else:
        driver = inputs[IRRADIANCE if kind == "irradiance" else MAIN.t_in][rows]
    old, new = inputs.decide(f"states of step {step}", _states(time, driver))

    def progress_of(values: Floats, ends: tuple[float, float] | None = None) -> Floats:
        start, end = ends or (values[old].mean(), values[new].mean())
        return np.asarray((values - start) / (end - start))

    rise, t_in, t_amb = (inputs[channel][rows] for channel in (MAIN.delta_t, MAIN.t_in, T_AMB))
    revised = inputs.follows(SCRUTINY)
    levels = (rise[old].mean(), rise[new].mean())
    levels = levels if revised else _levels(inputs, step, rows, old, new)
    t_mean = t_in + rise / 2
    change = t_in[new].mean() - t_in[old].mean() + (levels[1] - levels[0]) / 2
    if inputs.nominal and abs(change) < LEAST_RISE:
        raise NoResult(
            "no-step",
            f"The mean fluid temperature changes by only {abs(change):.2f} K in step {step + 1}.",
            remedy="Make a larger step, or lower the flow.",
            values={"change": abs(change)},
        )
    flow = inputs[MAIN.mass_flow] * inputs.fluid().heat_capacity(inputs[MAIN.t_mean])
    conductance = flow[rows].mean()
    # In a step of the inlet the loss itself goes with the drive, so the two states measure it.
    loss = 0 * rise if kind == "inlet" else _loss(inputs, t_mean - t_amb)
    delay = inputs.settings.step_delay
    drive = progress_of(
        t_mean - t_amb if kind == "inlet" else np.interp(time + delay, time, driver)
    )
    moment = crossing_time(time, progress_of(driver), 0.5) - delay
    progress = progress_of(t_mean) if kind == "inlet" else progress_of(rise, levels)
    ends = (conductance * levels[0] + loss[old].mean(), conductance * levels[1] + loss[new].mean())
    capacity = stored_heat(durations, conductance * rise, loss, drive, ends) / change
    late = 0.0
    rough = crossing_time(time - moment, progress, ONE_TIME_CONSTANT)
    if revised and inputs.decide(f"step {step} is followed", rough > 0 or capacity > 0):
        times = inputs.decide(
            f"times of step {step}", (max(rough, durations[0] / 2), time[-1] - moment)
        )
        name = f"response to step {step + 1}"
        if kind == "inlet":
            found = fitted_response(inputs, name, rows, t_mean, t_in - t_in[old].mean(), times)
            per_kelvin = 2 * conductance / found.gain
        else:
            if moments and inputs.has(IRRADIANCE):
                drive = _under_the_sun(inputs[IRRADIANCE][rows], drive, uncovered=change > 0)
            found = fitted_response(inputs, name, rows, rise, drive, times)
            per_kelvin = 2 * conductance + (loss[new].mean() - loss[old].mean()) / change
            progress = (rise - found.level) / found.gain
            late = _moment_error(inputs, step, kind, float(durations[0]), times[0])
        capacity = per_kelvin * (found.lag + late)
    time_constant = _time_constant(inputs, step, time - moment, progress) + late
    lag = max(time_constant, capacity / (2 * conductance))
    return Response(capacity, time_constant, lag, time[new][0] - moment, time - moment, progress)


def _under_the_sun(irradiance: Floats, cover: Floats, *, uncovered: bool) -> Floats:
    """The drive of a cover that leaves the pyranometer lit: it passes the sun's changes on."""
    lit = cover if uncovered else 1 - cover
    at_step = irradiance[np.argmax(cover > 0.5)]
    if at_step < TEST_IRRADIANCE / 2 or irradiance.min() < at_step / 2:
        return cover
    gain: Floats = lit * irradiance / at_step
    return gain if uncovered else 1 - gain


def _moment_error(
    inputs: Inputs[Any], step: int, kind: str, interval: float, rough: float
) -> float:
    """A step falls anywhere between two readings, and an outlet shows it only after a while."""
    size = np.hypot(interval / np.sqrt(12), 0.05 * rough * (kind == "cover"))
    return inputs.omitted(f"Moment of step {step + 1}", float(size))


def _time_constant(inputs: Inputs[Any], step: int, since: Floats, progress: Floats) -> float:
    """From a fit to the readings around 63.2 %, if there are enough, so that their noise counts."""
    rough = crossing_time(since, progress, ONE_TIME_CONSTANT)
    low, high = (crossing_time(since, progress, ONE_TIME_CONSTANT + d) for d in (-0.12, 0.12))
    near = inputs.decide(
        f"middle of step {step}", (since >= low) & (since <= high) & (progress < 1)
    )
    if near.sum() < 4:
        return rough
    terms: dict[str, Numbers] = {"level": 1.0, "slope": since[near] - rough}
    fit = inputs.fit(
        f"middle of step {step + 1}", np.log(1 - progress[near]), terms, serial=True, unit=""
    )
    return rough - (1 + fit["level"]) / fit["slope"]


def _states(time: Floats, driver: Floats) -> tuple[Mask, Mask]:
    """The rows of the old and of the new steady state: the last quarter after the step."""
    moment = crossing_time(time, (driver - driver[0]) / (driver[-1] - driver[0]), 0.5)
    return time <= (time[0] + 2 * moment) / 3, time >= (moment + 3 * time[-1]) / 4


def _levels(
    inputs: Inputs[Any], step: int, rows: slice, old: Mask, new: Mask
) -> tuple[float, float]:
    """The rise in both states, as sheets from before the fit of the whole response took it."""
    states = np.zeros((2, len(inputs.time)))
    states[:, rows] = old, new
    fit = inputs.fit(
        f"steady states of step {step + 1}",
        inputs[MAIN.delta_t],
        {"before": states[0], "after": states[1]},
        use=states.sum(axis=0) > 0,
        serial=True,
        unit="K",
    )
    return fit["before"], fit["after"]


def _loss(inputs: Inputs[Any], excess: Floats) -> Floats:
    curve = losses_of(Parts.of(inputs))
    if curve is None:
        inputs.report(
            Finding(
                "heat-loss-unknown",
                "No heat loss coefficient is at hand, so the loss during the step is left out. "
                "That makes the capacity too small by U/(2 ṁ c_p): some 2 % for a glazed "
                "collector, and far more for an unglazed one.",
                remedy="Add an `efficiency` test, or declare `a1`.",
                key="declared.a1",
            )
        )
        return 0 * excess
    return -inputs.area * curve.power(0.0, 0.0, excess)


def _mean(inputs: Inputs[Any], output: Output, values: Floats) -> float:
    if len(values) == 1:
        return float(values[0])
    return inputs.fit(f"mean {output.label.lower()}", values, {"mean": 1.0}, unit=output.unit)[
        "mean"
    ]


def _findings(inputs: Inputs[Any], responses: list[Response], kind: str) -> Iterator[Finding]:
    if kind == "inlet":
        yield Finding(
            "no-time-constant",
            "A time constant takes a step of the irradiance, not the inlet.",
        )
    if kind == "cover":
        yield Finding(
            "step-from-outlet",
            "The pyranometer does not show the step, so it is timed by when the outlet first "
            "moves. A pipe between the collector and that thermometer makes the results too small.",
            remedy="If the moment was noted, give it as `step_at`.",
            key="tests.*.step_at",
        )
    for step, response in enumerate(responses):
        rows, name = inputs.point_of_row == step, f"Step {step + 1}"
        if response.capacity <= 0:
            raise NoResult(
                "capacity-not-positive",
                f"{name}: the outlet moves before the step does.",
                remedy="Check `step_after`, and that all channels share one clock.",
                key="tests.*.step_after",
            )
        if response.waited < SETTLED * response.lag:
            yield Finding(
                "not-settled",
                f"{name}: the new state is read from {response.waited:.0f} s after the step, but "
                f"settling takes {SETTLED * response.lag:.0f} s or more, so the results are too "
                "small.",
                "departure",
                remedy="Log for longer.",
                values={"waited": response.waited, "needed": SETTLED * response.lag},
            )
        if (interval := inputs.durations[rows].max()) > response.lag / ROWS_PER_TIME_CONSTANT:
            yield Finding(
                "log-too-coarse",
                f"{name}: readings {interval:g} s apart cannot follow a response of "
                f"{response.lag:.0f} s. The results may be off by half of that step.",
                "departure",
                remedy="Log faster.",
                values={"interval": interval, "lag": response.lag},
            )
        quarters = [part.mean() for part in np.array_split(inputs[MAIN.mass_flow][rows], 4)]
        if (change := np.ptp(quarters) / np.mean(quarters)) > FLOW_CHANGE:
            yield Finding(
                "flow-unsteady",
                f"{name}: the flow changes by {100 * change:.1f} %; 2 % is allowed.",
                "departure",
                values={"percent": 100 * change},
            )
        if kind == "irradiance" and (peak := inputs[IRRADIANCE][rows].max()) < TEST_IRRADIANCE:
            yield Finding(
                "low-irradiance",
                f"{name}: the irradiance reaches {peak:.0f} W/m², not {TEST_IRRADIANCE:g}.",
                "departure",
                values={"peak": peak},
            )
