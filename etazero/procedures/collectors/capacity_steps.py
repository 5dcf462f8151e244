"""Where a log holds steps of the irradiance, of a cover, or of the inlet temperature."""

from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints, runs
from etazero.measurements.channels import IRRADIANCE
from etazero.plugin import MAIN, SCRUTINY, Inputs, NoResult, Survey

LEAST_LIGHT_STEP, LEAST_INLET_STEP, LEAST_COVER_STEP = 300.0, 4.0, 1.5
LEAD = 180.0
"""The seconds before a step that its window takes in. Their first two thirds are the old state."""
LONGEST = 3600.0
LEAST_ROWS = 12
_OWN_LOG = 3 * 3600.0
"""A log no longer than this was made for the test. In a longer one, most changes are weather."""
_SHARP, _RESPONSE, _LEAST_AFTER, _LONGEST_IN_WEATHER = 60.0, 300.0, 420.0, 1500.0


class Steps(NamedTuple):
    """`first` and `end` are each step's rows, and `moments` its time where no channel shows it."""

    kind: str
    first: list[int]
    end: list[int]
    moments: list[float]
    left_out: int = 0


def find_steps(survey: Survey[Any], stated: float | None) -> Steps:
    rows, time = survey.rows, survey.rows.time
    if stated is not None:
        steps = _between_levels(survey, (time >= stated).astype(float), "stated")
        return steps._replace(moments=[stated] * len(steps.first))
    revised = rows.follows(SCRUTINY)
    if revised and rows.has(IRRADIANCE) and (steps := _amid_weather(survey, "cover")).first:
        return steps
    is_long = revised and rows.durations[survey.usable].sum() > _OWN_LOG
    for channel, least, kind in (
        (IRRADIANCE, LEAST_LIGHT_STEP, "irradiance"),
        (MAIN.t_in, LEAST_INLET_STEP, "inlet"),
    ):
        if not (rows.has(channel) and survey.usable.any()):
            continue
        if is_long and (steps := _amid_weather(survey, kind)).first:
            return steps
        low, high = np.quantile(rows[channel][survey.usable], [0.01, 0.99])
        if not is_long and high - low >= least:
            return _between_levels(survey, (rows[channel] - low) / (high - low), kind)
    raise NoResult(
        "no-step",
        f"The log has no step between steady states: of the irradiance by {LEAST_LIGHT_STEP:g} "
        f"W/m², of the inlet by {LEAST_INLET_STEP:g} K, or of the outlet under a steady sun.",
        remedy="If a cover was moved, give the time as `step_at`.",
        key="tests.*.step_at",
    )


def _between_levels(survey: Survey[Any], drive: Floats, kind: str) -> Steps:
    """For a `drive` that goes between 0 and 1. Noise around the middle is no step."""
    time, first, end, left_out = survey.rows.time, [], [], 0
    for start, stop in zip(*survey.unbroken(), strict=True):
        decided = start + np.flatnonzero(np.abs(drive[start:stop] - 0.5) > 0.25)
        steps = decided[1:][np.diff(drive[decided] > 0.5)]
        leads = np.maximum(np.searchsorted(time, time[steps] - LEAD), start)
        ends = np.minimum(np.append(leads, stop)[1:], np.searchsorted(time, time[steps] + LONGEST))
        whole = (leads >= np.append(start, steps)[:-1]) & (steps - leads >= 2)
        whole &= ends - steps >= LEAST_ROWS
        first += leads[whole].tolist()
        end += ends[whole].tolist()
        left_out += int((~whole).sum())
    return Steps(kind, first, end, [], left_out)


def _amid_weather(survey: Survey[Any], kind: str) -> Steps:
    """Steps out of a steady state, each for as long as nothing else happens."""
    rows, steps = survey.rows, Steps(kind, [], [], [])
    time, rise = rows.time, rows[MAIN.delta_t]
    light = rows[IRRADIANCE] if rows.has(IRRADIANCE) else 0 * time
    moved, least, within = {
        "cover": (rise, LEAST_COVER_STEP, _RESPONSE),
        "irradiance": (light, LEAST_LIGHT_STEP, _SHARP),
        "inlet": (rows[MAIN.t_in], LEAST_INLET_STEP, _SHARP),
    }[kind]
    for start, stop in zip(*survey.unbroken(), strict=True):
        own = np.arange(start, stop)
        later = np.minimum(np.searchsorted(time, time[own] + within), stop - 1)
        jumps = moved[later] - moved[own]
        possible = np.abs(jumps) >= least
        if kind == "cover":
            possible &= (np.abs(light[later] - light[own]) < 0.1 * light[own]) & (light[own] > 400)
        for run in starmap(np.arange, runs(possible)):
            jump = jumps[run[np.argmax(np.abs(jumps[run]))]]
            away = (moved[start + run[0] : later[run[-1]] + 1] - moved[start + run[0]]) / jump
            half = int(np.argmax(away > 0.5))
            # The sun's own course moves the old state too, but far more slowly.
            slopes = np.diff(away[: half + 1], prepend=0.0)
            calm = np.flatnonzero(slopes[:half] < 0.1 * slopes.max())
            onset = int(start + run[0] + calm[-1] + 1) if len(calm) else start
            lead = max(int(np.searchsorted(time, time[onset] - LEAD)), start)
            if onset - lead < 2 or np.ptp(moved[lead:onset]) > 0.1 * abs(jump):
                continue
            end = _undisturbed_until(rows, kind, np.arange(lead, stop), onset, light, abs(jump))
            if end - onset < LEAST_ROWS or time[end - 1] - time[onset] < _LEAST_AFTER:
                continue
            if steps.end and lead < steps.end[-1]:
                if time[lead] - time[steps.first[-1]] < LEAD + _LEAST_AFTER:
                    continue
                steps.end[-1] = lead
            steps.first.append(lead)
            steps.end.append(end)
            if kind == "cover":
                steps.moments.append(_onset(time + rows.durations / 2, rise, lead, onset))
    return steps


def _undisturbed_until(
    rows: Inputs[Any], kind: str, own: Ints, onset: int, light: Floats, jump: float
) -> int:
    """The first of the `own` rows at which the flow, the inlet or the sun has moved as well."""
    since = rows.time[own] - rows.time[onset]
    own, since = own[since <= _LONGEST_IN_WEATHER], since[since <= _LONGEST_IN_WEATHER]
    flow = rows[next(c for c in MAIN.any_flow.channels if rows.given(c))][own]
    disturbed = ~(np.abs(flow - flow[0]) < 0.1 * flow[0])
    for name, values, leeway in (
        ("inlet", rows[MAIN.t_in][own], 0.1 * jump if kind == "inlet" else 1.0),
        ("irradiance", light[own], 100.0),
    ):
        if name == kind:
            after = since >= _SHARP
            disturbed |= after & (np.abs(values - values[np.argmax(after)]) > leeway)
        else:
            disturbed |= np.abs(values - values[0]) > leeway
    return int(own[np.argmax(disturbed)] if disturbed.any() else own[-1] + 1)


def _onset(middles: Floats, rise: Floats, lead: int, onset: int) -> float:
    """Where the line through the first two readings that move meets the old level."""
    first, second = rise[onset : onset + 2] - np.median(rise[lead:onset])
    step = middles[onset + 1] - middles[onset]
    back = first / (second - first) if first * (second - first) > 0 else 0.5
    return float(middles[onset] - step * min(back, 2.0))
