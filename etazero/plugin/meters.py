"""Readings that several rigs take in the same way: as a rate, or as a running total."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Ints, Mask
from etazero.findings import Finding
from etazero.measurements.channels import PRESSURE, Channel
from etazero.plugin.circuit import MAIN
from etazero.plugin.declarations import OneOf
from etazero.plugin.inputs import Inputs
from etazero.plugin.revisions import SCRUTINY
from etazero.plugin.survey import Survey

KWH = 3.6e6
_RISES_OF_A_TOTAL = 9
_HOUR, _DAY = 3600.0, 86400.0
_LONGEST_DEFROST = 900.0
_LONGEST_RESTART_STEP = 3 * _HOUR


@dataclass(frozen=True)
class Meter(Channel):
    """A running total. A declared error is one of each period's amount, not of the readings."""

    possible: tuple[float, float] = (0, math.inf)
    net: bool = False
    """It counts backward too, as a heat pump's does while it defrosts."""


HEAT_POWER = Channel("heat_power", "W", "Heat output")
HEAT_METER = Meter("heat_meter", "kWh", "Heat meter")
# A defrost just after the day's restart takes it a little below zero.
NET_HEAT_METER = replace(HEAT_METER, possible=(-50, math.inf), net=True)


def form_in_use(inputs: Inputs[Any], forms: OneOf) -> Channel:
    """The first of the channels that was given. If there are more, that is reported."""
    given = [channel for channel in forms.channels if inputs.given(channel)]
    if not given:
        usual, *others = forms.channels
        raise inputs.missing(usual, instead="".join(f" (or `{other.name}`)" for other in others))
    for other in given[1:]:
        inputs.report(
            Finding(
                "given-twice",
                f"`{given[0].name}` was used, and `{other.name}` was not.",
                remedy="Give only one of them.",
            )
        )
    return given[0]


def metered_flow(inputs: Inputs[Any]) -> Floats:
    """The flow in whichever form it was given. It needs no fluid data, so it suits any row."""
    return inputs[form_in_use(inputs, MAIN.any_flow)]


def gas_pressure(inputs: Inputs[Any]) -> Floats:
    """The absolute pressure, which a test of a gas has to say that it assumed."""
    if inputs.has(PRESSURE):
        return inputs[PRESSURE]
    site = inputs.site
    height = ", and each 100 m of height by 1.2 %" * (site.elevation is None)
    inputs.report(
        Finding(
            "pressure-assumed",
            f"The air was taken to be at {site.air_pressure:.0f} Pa, since `pressure` was not "
            f"given. The weather moves its density by up to 3 %{height}.",
            values={"air_pressure": site.air_pressure},
        )
    )
    return np.array(site.air_pressure)


def pair_readings(survey: Survey[Any], meters: Sequence[Meter]) -> list[Finding]:
    """A row counts what the meters advance until the next, so that one must be usable too."""
    log, usable = survey.log, survey.usable
    paired = usable & np.append(usable[1:] & ~log.gap_before()[1:], False)
    findings: list[Finding] = []
    restarting = np.zeros(log.rows, dtype=bool)
    for meter in meters:
        if meter.name not in log.channels:
            raise survey.rows.refusal(
                f"conditions.{meter.name}", "a running total cannot be a constant. Log it."
            )
        restarts, backward = _falls(survey, meter, paired)
        restarting |= restarts
        findings += _fall_findings(meter, log.channels[meter.name], restarts, backward)
    survey.reject("meter-restart", "A meter starts again", restarting)
    survey.reject("closing-reading", "Last reading of the meters", ~paired)
    for name, readings in log.channels.items():
        survey.hand_over(f"logged {name}", readings)
        survey.hand_over(f"next {name}", np.append(readings[1:], readings[-1]))
    return findings


def _falls(survey: Survey[Any], meter: Meter, paired: Mask) -> tuple[Mask, Mask]:
    """The rows after which a meter starts its day again, and those after which it runs backward.

    Both are told from a misreading by the pace at which the meter rises. Other falls are refused.
    """
    readings, time = survey.log.channels[meter.name], survey.rows.time
    following, seconds = np.append(readings[1:], np.nan), survey.rows.durations
    advance = np.where(paired, following - readings, 0.0)
    falls, rises = advance < 0, advance > 0
    if not falls.any():
        return falls, falls
    pace = float(np.percentile((advance / seconds)[rises], 90)) if rises.any() else 0.0
    most = 2 * pace * seconds
    backward = falls & meter.net & (-advance <= 3 * pace * np.minimum(seconds, _LONGEST_DEFROST))
    # A longer fall than a defrost's is cooling, or a fault.
    spell = np.cumsum(~backward)
    backward &= np.bincount(spell, -advance * backward)[spell] <= 3 * pace * _LONGEST_DEFROST
    to_zero = falls & (np.abs(following) <= most) & (seconds <= _LONGEST_RESTART_STEP)
    restarts = to_zero & (following < readings / 2)
    restarts[restarts] = _daily(survey, time[restarts], seconds[restarts], ~backward[restarts])
    # A logger that wrote zeros for a while comes back with the old total.
    returns = np.flatnonzero(advance > 3 * most)
    for row in np.flatnonzero(restarts):
        later = returns[(returns > row) & (time[returns] < time[row] + _DAY)]
        restarts[row] = not np.any(following[later] >= readings[row])
    for row in np.flatnonzero(falls & ~restarts & ~backward)[:1]:
        why = "too much for a defrost, and no" if meter.net else "no"
        raise survey.refusal(
            row + 1,
            f"`{meter.name}` falls from {readings[row]:.10g} to {following[row]:.10g} "
            f"{meter.unit}, which is {why} daily restart of a running total. If the meter was "
            "reset or misread, leave this row out with `exclude` or `exclusions`.",
        )
    return restarts, backward & ~restarts


def _daily(survey: Survey[Any], times: Floats, seconds: Floats, large: Mask) -> Mask:
    """Which steps hold midnight, or come at the hour of a `large` fall on another day."""
    clock = survey.log.clock

    def day(moment: float) -> Any:
        return moment // _DAY if clock.kind == "elapsed" else clock.moment(moment).date()

    daily = np.zeros(len(times), dtype=bool)
    for index, (moment, step) in enumerate(zip(times, seconds, strict=True)):
        apart = np.abs(times[large] - moment)
        # An hour's grace is for summer time.
        same_hour = np.abs((apart + _DAY / 2) % _DAY - _DAY / 2) <= _HOUR + step
        repeated = np.any(same_hour & (apart > _DAY / 2))
        # A defrost soon after a restart falls to nearly zero too.
        first = not np.any(daily & (moment - times < _DAY / 2))
        daily[index] = first and (repeated or day(moment - 1) != day(moment + step))
    return daily


def _fall_findings(
    meter: Meter, readings: Floats, restarts: Mask, backward: Mask
) -> Iterator[Finding]:
    if count := int(restarts.sum()):
        yield Finding(
            "meter-restarts",
            f"`{meter.name}` starts again from zero on {count} day{'s' * (count > 1)}. What it "
            "counted in the step that holds a restart is not known, so that step is a gap.",
            values={"channel": meter.name, "restarts": count},
        )
    if backward.any():
        amount = -float(np.diff(readings)[backward[:-1]].sum())
        yield Finding(
            "meter-runs-backward",
            f"`{meter.name}` falls in {backward.sum()} steps, by {amount:.4g} {meter.unit} in all, "
            "as it does during defrosts. That is taken off the total.",
            values={"channel": meter.name, "amount": amount},
        )


def next_readings(inputs: Inputs[Any], channel: Channel) -> Floats:
    """A channel as it stands when the meters are next read, after `pair_readings`."""
    if not inputs.has_handed(f"next {channel.name}"):
        return inputs[channel]
    return inputs.moved(channel.name, inputs.handed_rows(f"next {channel.name}"))


def rate(inputs: Inputs[Any], channel: Channel) -> Floats:
    """A channel's readings, or a meter's advance for each second of a row, in W for an energy."""
    if not isinstance(channel, Meter):
        return inputs[channel]
    now, then = (inputs.handed_rows(f"{which} {channel.name}") for which in ("logged", "next"))
    per_second: Floats = (then - now) / inputs.durations
    amounts, seconds = (inputs.integral(x)[inputs.point_of_row] for x in (per_second, 1.0))
    per_second += (inputs.moved(channel.name, amounts) - amounts) / seconds
    return per_second * (KWH if channel.unit == "kWh" else 1.0)


def heat_rate(inputs: Inputs[Any], form: Channel) -> Floats:
    """In W, from a heat meter or from a flow and its temperatures."""
    if form not in MAIN.any_flow.channels:
        return rate(inputs, form)
    require_rise(inputs)
    return inputs.heat()


def require_rise(inputs: Inputs[Any]) -> None:
    """For a test that takes the temperatures only where it takes a flow."""
    if not inputs.has(MAIN.delta_t):
        lacking = MAIN.t_in if inputs.has(MAIN.t_out) else MAIN.t_out
        raise inputs.missing(lacking, "beside a flow", " (or `delta_t`)")


def mistaken_totals(survey: Survey[Any], channels: Sequence[Channel], rows: Mask) -> list[Finding]:
    """Rates and amounts that behave like a running total, which must not be summed."""
    findings = []
    for channel in channels:
        if channel.name in survey.log.channels and not isinstance(channel, Meter):
            readings = survey.log.channels[channel.name][rows]
            steps = np.diff(readings)
            falls = np.flatnonzero(steps < 0)
            daily = len(falls) > 0 and _restarts_daily(survey, readings, rows, falls)
            rises = np.count_nonzero(steps > 0) // (1 + len(falls))
            if rises >= _RISES_OF_A_TOTAL and (daily or not len(falls)):
                but = " but to start each day from zero" * daily
                findings.append(
                    Finding(
                        "looks-cumulative",
                        f"`{channel.name}` never falls in {len(readings)} rows{but}, like a "
                        "meter's running total. If it is one, the results are wrong.",
                        "departure",
                        remedy="Give a running total as a channel that ends in `_meter`, which "
                        "`etazero procedures` lists.",
                        values={"channel": channel.name},
                    )
                )
    return findings


def _restarts_daily(survey: Survey[Any], readings: Floats, rows: Mask, falls: Ints) -> bool:
    if survey.is_table or not survey.rows.follows(SCRUTINY):
        return False
    apart = np.diff(survey.rows.time[rows][falls])
    return bool(
        np.all(readings[falls + 1] < readings[falls] / 10) and np.all(apart > _DAY - 2 * _HOUR)
    )
