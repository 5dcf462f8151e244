"""The tables and plots of a power check."""

from collections.abc import Iterator

import numpy as np

from etazero.arrays import Floats
from etazero.collector.iso_terms import TERMS, basis_text, label_with_symbol
from etazero.plugin import (
    Axis,
    Block,
    Equation,
    Fact,
    Facts,
    Line,
    LogView,
    Markers,
    Plot,
    TestResult,
)

_FORMULAS = {
    1: "q = η_{0,hem} K_{hem} G − a_1 ΔT − a_2 ΔT^2 − a_5 dT_m/dt",
    2: "q = η_{0,b} (K_b G_b + K_d G_d) − a_1 ΔT − a_2 ΔT^2 − a_5 dT_m/dt",
    3: "q = η_{0,b} K_b G_b − a_1 ΔT − a_8 ΔT^4 − a_5 dT_m/dt",
}
_SUNNY = 600.0
_HOUR, _DAY = 3600.0, 86400.0


def blocks(result: TestResult) -> Iterator[Block]:
    factor, formula = result.settings["safety_factor"], result.settings["formula"]
    measured, estimated = result.values("measured"), result.values("estimated")
    yield Facts(
        "Power check",
        [
            Fact("Verdict", (result.verdict or "none: see the findings").capitalize()),
            Fact("Valid hours", len(result.points)),
            Fact("Safety factor", factor),
            Fact("Power required", round(factor * float(estimated.mean()), 1), "W/m2"),
            *(
                Fact(label_with_symbol(name), value, TERMS[name].unit)
                for name, value in result.details["parameters"].items()
            ),
        ],
        f"Per m² of {basis_text(result.details['area_basis'])}. The check is passed if the mean "
        "measured power reaches the power required: the mean estimate times the safety factor.",
        front=True,
    )
    ends = np.array([estimated.min(), estimated.max()])
    yield Plot(
        "Measured against estimated power",
        Axis("Estimated", "W/m2"),
        Axis("Measured", "W/m2"),
        [
            Markers("Valid hours", estimated, measured),
            Line("Estimate", ends, ends),
            Line(f"Estimate × {factor:g}", ends, factor * ends, dashed=True),
        ],
        front=True,
    )
    if result.log is not None:
        starts = np.array([start for start, _ in result.log.windows])
        span = result.log.time[[0, -1]]
        yield Plot(
            "Ratio of each hour",
            Axis("Date", scale="time"),
            Axis("Measured over estimated"),
            [
                Markers("Valid hours", starts, result.values("ratio")),
                Line("Safety factor", span, [factor, factor], dashed=True),
            ],
            front=True,
        )
        yield _hours_used(result.log, starts)
    note = f"With the parameters from {result.details['origin']}."
    yield Equation(f"Formula {formula}", [_FORMULAS[formula]], note)


def _hours_used(log: LogView, starts: Floats) -> Plot:
    def placed(label: str, middles: Floats, *, hollow: bool = False) -> Markers:
        moments = [log.clock.moment(middle) for middle in middles]
        hours = np.array([moment.hour + moment.minute / 60 for moment in moments])
        return Markers(label, middles - (hours - 12) * _HOUR, hours, hollow=hollow)

    light = log.readings.get("beam", log.readings.get("irradiance"))
    series = [placed("Valid", starts + _HOUR / 2)]
    if light is not None:
        origin = starts[0] - _HOUR * np.ceil((starts[0] - log.time[0]) / _HOUR)
        slots = ((log.time - origin) // _HOUR).astype(np.int64)
        first = np.flatnonzero(np.diff(slots, prepend=slots[0] - 1))
        sunny = np.add.reduceat(np.nan_to_num(light) - _SUNNY, first) >= 0
        others = np.setdiff1d(slots[first][sunny], np.round((starts - origin) / _HOUR))
        if others.size:
            series.append(
                placed("Sunny, but not valid", origin + (others + 0.5) * _HOUR, hollow=True)
            )
    noons = placed("", log.time[[0, -1]]).x
    return Plot(
        "Hours used",
        Axis("Date", scale="time", low=noons[0] - _DAY / 2, high=noons[1] + _DAY / 2 - 1),
        Axis("Hour of the day", "h", low=0, high=24),
        series,
        f"By the logger's clock. Sunny is a mean of {_SUNNY:g} W/m² or more.",
        front=True,
    )
