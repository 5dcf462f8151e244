"""Seeded tests on the outdoor rig, sound or spoilt, and whether their ratings hold the truth."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from etazero.testing import evaluate_campaign
from tests.simulators import outdoor_rig as rig
from tests.simulators.outdoor_rig import Day

KINDS = {
    "flat plate, steady": (rig.FLAT, "efficiency", "fixed"),
    "flat plate, dynamic": (rig.FLAT, "quasi-dynamic", "fixed"),
    "tubes, dynamic": (rig.TUBES, "quasi-dynamic", "fixed"),
    "unglazed, steady": (rig.UNGLAZED, "efficiency", "two-axis"),
    "trough, dynamic": (rig.TROUGH, "quasi-dynamic", "single-axis"),
}
MISHAPS = ("cover", "dew", "shadow", "shade ring", "flow meter", "thermometer", "dead air", "clock")
_SITES = {
    "fixed": {},
    "two-axis": {"tracking": "two-axis"},
    "single-axis": {"tracking": "single-axis", "axis_azimuth": 180},
}
_INLETS = {"unglazed": (None, 28.0, 40.0), "concentrating": (40.0, 90.0, 130.0, 170.0)}
_SPOILT = {"cover": {"cover": (10.5, 11.0)}, "dew": {"cover": (0.0, 10.5), "passed": 0.88}}
_SPECIMENS = 4


class Trial(NamedTuple):
    conforms: bool
    held: list[bool]
    """At each Tm − Ta, whether the interval of the blue-sky power holds the truth."""
    results: object


def _days(kind, random):
    collector, procedure, mount = KINDS[kind]
    inlets, clear = _INLETS.get(collector.kind, (None, 42.0, 65.0, 88.0)), rig.CLEAR
    dates = random.permutation(clear).tolist()
    if collector.kind == "unglazed":
        levels = [(wind, inlet) for wind in (0.7, 1.6, 3.0) for inlet in inlets[::2]] + [
            (1.6, inlets[1])
        ]
        return [
            Day(date, inlet, wind, mount) for date, (wind, inlet) in zip(dates, levels, strict=True)
        ]
    days = [Day(date, inlet, mount=mount) for date, inlet in zip(dates, inlets, strict=False)]
    if procedure == "quasi-dynamic":
        days.append(Day(int(random.choice(rig.CLOUDY)), inlets[1], mount=mount))
    return days


@cache
def _simulated(kind, specimen, spoilt):
    """A specimen, and all the days that a trial may choose from."""
    collector, _, mount = KINDS[kind]
    collector = rig.varied(collector, np.random.default_rng(specimen))
    inlets = _INLETS.get(collector.kind, (None, 42.0, 65.0, 88.0))
    winds = (0.7, 1.6, 3.0) if collector.kind == "unglazed" else (3.0,)
    days = [
        Day(date, inlet, wind, mount) for date in rig.CLEAR for inlet in inlets for wind in winds
    ]
    if spoilt:
        days += [replace(day, **change) for day in days for change in _SPOILT.values()]
    days += [Day(date, inlets[1], mount=mount) for date in rig.CLOUDY]
    return collector, rig.simulate(collector, days)


def _spoil(log, mishap, random):
    """One day's readings. The mishap begins before noon, when every kind of test is at work."""
    log = dict(log)
    since = np.arange(len(log["time"])) / 60 + rig.FIRST_HOUR - random.uniform(9.5, 10.5)
    sign = random.choice((-1, 1))
    if mishap == "shadow":
        log["irradiance"] = log["irradiance"] * np.where((since > 0) & (since < 1), 0.85, 1)
    elif mishap == "shade ring":
        log["diffuse"] = log["diffuse"] + 0.15 * (since > 0) * (log["irradiance"] - log["diffuse"])
    elif mishap == "flow meter":
        log["mass_flow"] = log["mass_flow"] * (1 + 0.05 * sign * (since > 0))
    elif mishap == "thermometer":
        log["t_out"] = log["t_out"] + 0.4 * sign * (since > 0)
    return log


def trial(kind, seed, mishap=None, calibration=1.0):
    random, (_, procedure, mount) = (
        np.random.default_rng([seed, list(KINDS).index(kind)]),
        KINDS[kind],
    )
    collector, simulated = _simulated(kind, seed % _SPECIMENS, bool(mishap))
    days = _days(kind, random)
    unlucky = days[random.integers(4)]
    logs = [
        _spoil(simulated[replace(day, **_SPOILT.get(mishap, {}))], mishap, random)
        if day == unlucky
        else simulated[day]
        for day in sorted(days, key=lambda day: day.date)
    ]
    unlogged = {"incidence", "irradiance" if collector.kind == "concentrating" else "direct_normal"}
    log = rig.measured(logs, random, calibration, [c for c in logs[0] if c not in unlogged])
    if mishap == "dead air":
        log["t_amb"] = np.where(
            log["time"].astype("M8[D]") == np.datetime64(f"2017-05-{unlucky.date:02}"),
            0.0,
            log["t_amb"],
        )
    elif mishap == "clock":
        log["time"] = log["time"] + np.timedelta64(int(random.choice((-1, 1))), "h")
    excesses = (0, 10, 20) if collector.kind == "unglazed" else (0, 30, 50, 70)
    tests = {procedure: {}, "rating": {"excess_temperatures": list(excesses)}}
    results = evaluate_campaign(
        rig.campaign(collector, tests, log, calibration, **_SITES[mount]), {"log.csv": log}
    )
    powers = [point.quantities["blue_sky"] for point in results.tests["rating"].points]
    truths = rig.blue_sky_power(collector, excesses)
    held = [
        abs(power.value - truth) <= power.U for power, truth in zip(powers, truths, strict=False)
    ]
    return Trial(results.tests["rating"].conforms, held or [False] * len(excesses), results)
