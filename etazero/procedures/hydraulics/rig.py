"""What the pressure-drop tests share: channels, criteria, the fittings and the plot."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.measurements.channels import MASS_FLOW, PRESSURE, T_IN, VOLUME_FLOW, Channel
from etazero.measurements.criteria import Steady, preconditioning, window
from etazero.measurements.units import Limit
from etazero.plugin import (
    MAIN,
    Axis,
    Channels,
    Finding,
    Inputs,
    Line,
    Markers,
    Need,
    NoResult,
    Output,
    Plot,
    Selection,
    Settings,
    Survey,
    TestResult,
    numbered,
    setting,
)
from etazero.plugin.meters import metered_flow

LEAST_FLOWS = 5
SAME_FLOW = 1.03
"""Flows within this ratio of one another count as one."""
LEAST_T_RATIO = 3.0
SAME_TEMPERATURE = 5.0
BEYOND_EMPTY_RUN = 1.1

PRESSURE_DROP = Channel("pressure_drop", "Pa", "Pressure drop", (-500, 1e7))
CHANNELS = Channels(required=(MAIN.any_flow, PRESSURE_DROP), optional=(T_IN, PRESSURE))
CRITERIA = (
    window(2),
    preconditioning(1),
    Steady(MASS_FLOW, Limit(0.02, relative=True), precondition=True),
    Steady(PRESSURE_DROP, Limit(0.05, relative=True)),
    Steady(T_IN, Limit(1.0), precondition=True),
)
EMPTY_RIG = Need(
    "fittings", "Pressure drop of the empty rig", required=False, provided_as=("fittings-drop",)
)

FLOW = Output("volume_flow", "m3/s", "Volume flow", "V", "condition")
DROP = Output("pressure_drop", "Pa", "Pressure drop", "Δp")
FITTINGS = Output("fittings", "Pa", "Fittings, subtracted", "Δp_f", "condition")
TEMPERATURE = Output("t_in", "degC", "Fluid temperature", "T", "condition")
LOWEST_FLOW = Output("flow_min", "m3/s", "Lowest flow", role="condition")
HIGHEST_FLOW = Output("flow_max", "m3/s", "Highest flow", role="condition")
LINEAR = Output("a", "Pa s/m3", "Linear coefficient", "a")
QUADRATIC = Output("b", "Pa s2/m6", "Quadratic coefficient", "b")


class FittingsSettings(Settings):
    fittings_share: float | None = setting(
        "Fittings' share of the measured drop", None, unit="", ge=0, lt=1
    )


def flowing_windows(survey: Survey[Any]) -> Selection:
    """A residual relative to the reading needs a reading above zero."""
    rows = survey.rows
    survey.reject("no-flow", "No flow", metered_flow(rows) <= 0)
    drop = rows[PRESSURE_DROP]
    if survey.usable.any() and (drop[survey.usable] <= 0).all():
        raise survey.refusal(
            np.flatnonzero(survey.usable)[0],
            "`pressure_drop` is nowhere above 0. It is the pressure at the inlet less that at the "
            "outlet: check its sign.",
        )
    survey.reject("no-drop", "No pressure drop", drop <= 0)
    return survey.steady_windows()


def count_flows(inputs: Inputs[Any], flow: Floats) -> int:
    """How many different flows were tested. Too few are reported."""
    count, level = 0, 0.0
    for value in np.sort(flow):
        if value > level * SAME_FLOW:
            count, level = count + 1, value
    if count < LEAST_FLOWS:
        inputs.report(
            Finding(
                "too-few-levels",
                f"The method asks for {LEAST_FLOWS} different flows, and the test has {count}.",
                "departure",
                values={"count": count},
            )
        )
    return inputs.decide("flows", count)


def conditions(inputs: Inputs[Any], flow: Floats) -> dict[Output, float]:
    found = {LOWEST_FLOW: float(flow.min()), HIGHEST_FLOW: float(flow.max())}
    if inputs.has(T_IN):
        found[TEMPERATURE] = float(inputs[T_IN].mean())
    return inputs.decide("conditions", found)


def less_fittings(inputs: Inputs[Any]) -> dict[Output, Floats]:
    """The specimen's own `DROP` at each point, and the `FITTINGS` where they are known."""
    reading, share = inputs[PRESSURE_DROP], inputs.settings.fittings_share
    empty = inputs.earlier(EMPTY_RIG)
    if share is not None and empty.test is not None:
        raise inputs.refusal(
            "fittings_share",
            f"the fittings were also measured, in the test `{empty.test.id}`. Remove one of the "
            "two, or they would be subtracted twice.",
        )
    if share is not None:
        return {DROP: (1 - share) * reading, FITTINGS: share * reading}
    if empty.test is None:
        inputs.report(
            Finding(
                "fittings-included",
                "The results include whatever fittings lie between the pressure taps.",
                remedy="To take them out, give `fittings_share` or add an `empty-rig` test.",
                key="tests.*.fittings_share",
            )
        )
        return {DROP: reading}

    flow = inputs[VOLUME_FLOW]
    fittings = empty[LINEAR.name] * flow + empty[QUADRATIC.name] * flow**2
    if inputs.nominal:
        if (fittings >= reading).all():
            raise NoResult(
                "fittings-exceed-reading",
                f"The empty rig (`{empty.test.id}`) loses as much as the rig with the specimen, "
                "or more.",
                remedy="Check that the two tests' files are not swapped.",
            )
        for finding in _empty_run_findings(inputs, empty.test, fittings >= reading):
            inputs.report(finding)
    return {DROP: reading - fittings, FITTINGS: fittings}


def _empty_run_findings(inputs: Inputs[Any], empty: TestResult, exceeds: Mask) -> Iterator[Finding]:
    if exceeds.any():
        yield Finding(
            "fittings-exceed-reading",
            f"The fittings alone lose as much as was read in {numbered(np.flatnonzero(exceeds))}. "
            "No point was left out for it.",
            "departure",
            values={"points": np.flatnonzero(exceeds)},
        )
    flow = inputs[VOLUME_FLOW]
    low, high = (empty.parameters[end.name].value for end in (LOWEST_FLOW, HIGHEST_FLOW))
    beyond = (flow > high * BEYOND_EMPTY_RUN) | (flow < low / BEYOND_EMPTY_RUN)
    if beyond.any():
        yield Finding(
            "fittings-extrapolated",
            f"The empty rig was not run at the flow of {numbered(np.flatnonzero(beyond))}, so the "
            "drop of the fittings is extrapolated there.",
            values={"points": np.flatnonzero(beyond)},
        )
    if TEMPERATURE.name in empty.parameters and inputs.has(T_IN):
        apart = np.abs(inputs[T_IN] - empty.parameters[TEMPERATURE.name].value).max()
        if apart > SAME_TEMPERATURE:
            yield Finding(
                "fittings-at-other-temperature",
                f"The fluid was up to {apart:.0f} K warmer or colder than in the empty rig. The "
                "drop of the fittings was not corrected for that.",
                "departure",
                values={"apart": apart},
            )


def flow_grid(points: Floats) -> Floats:
    return np.linspace(points.min(), points.max(), 61)


def handy_flow_unit(flows: Floats) -> tuple[str, float]:
    """The unit in which people would state this test's flows, and how many of it make 1 m3/s."""
    return ("m3/h", 3600.0) if flows.max() > 3 / 3600 else ("L/h", 3.6e6)


def drop_plot(result: TestResult, *others: tuple[str, str], front: bool = True) -> Plot:
    """The points with the fit, and with `others`: the name and label of each further curve."""
    unit, factor = handy_flow_unit(result.values(FLOW.name))
    flow, drop = factor * result.values(FLOW.name), result.values(DROP.name)
    series: list[Line | Markers] = [Markers("Measured", flow, drop, result.expanded(DROP.name))]
    if curve := result.curves.get(DROP.name):
        series.append(Line("Fitted", factor * curve.grid, curve.values, curve.U))
    for name, label in others:
        curve = result.curves[name]
        series.append(Line(label, factor * curve.grid, curve.values, dashed=True))
    note = "The fittings are subtracted." if FITTINGS.name in result.point_outputs else ""
    axes = Axis("Volume flow", unit, low=0), Axis("Pressure drop", "Pa", low=min(0, drop.min()))
    return Plot("Pressure drop against flow", *axes, series, note, front)
