"""The heat that an air collector, an attic or a fan coil delivers each day."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import IRRADIANCE, Channel
from etazero.plugin import Block, Fact, Facts, Finding, Inputs, Outcome, Output, TestResult, periods
from etazero.plugin.meters import KWH, metered_flow
from etazero.procedures.air import stream

RUNNING_FLOW = 0.1
"""Of the highest flow."""
FAN_POWER = Channel("fan_power", "W", "Power of fan and pump", (-50, 1e6))

HEAT = Output("heat", "kWh", "Heat delivered", "Q", "headline")
FAN_ENERGY = Output("fan_energy", "kWh", "Electricity for the fan", "W")
NET_HEAT = Output("net_heat", "kWh", "Heat less the fan's electricity", "Q − W", "headline")
SOLAR_ENERGY = Output("solar_energy", "kWh", "Solar energy received", "H A")
EFFICIENCY = Output(
    "efficiency", "", "Efficiency", "η", "headline", per_area=True, plausible=(-1, 1.2)
)
HEAT_PER_AREA = Output(
    "heat_per_area", "kWh/m2", "Heat for each square metre", "Q/A", per_area=True
)
RUNNING_HOURS = Output("running_hours", "h", "Time running", role="condition")


def evaluate(inputs: Inputs[Any]) -> Outcome:
    points = {HEAT: inputs.integral(stream.delivery(inputs).heat) / KWH}
    if inputs.has(FAN_POWER):
        points[FAN_ENERGY] = inputs.integral(inputs[FAN_POWER]) / KWH
        points[NET_HEAT] = points[HEAT] - points[FAN_ENERGY]
    if inputs.specimen.reference_area is not None:
        points[HEAT_PER_AREA] = points[HEAT] / inputs.area
        if inputs.has(IRRADIANCE):
            # A pyranometer reads a little below zero at night, and that is not sunshine lost.
            sun = inputs[IRRADIANCE] * inputs.decide("daylight", inputs[IRRADIANCE] > 0)
            points[SOLAR_ENERGY] = inputs.area * inputs.integral(sun) / KWH
    elif inputs.has(IRRADIANCE):
        message = "There is no efficiency, since [specimen] gives no `area`."
        inputs.report(Finding("no-area", message))
    points[RUNNING_HOURS] = inputs.fixed("running", lambda: _running_hours(inputs))
    totals = {output: inputs.total(output.name, each) for output, each in points.items()}
    if SOLAR_ENERGY in points:
        points[EFFICIENCY] = periods.ratio(inputs, "sunshine", points[HEAT], points[SOLAR_ENERGY])
        if inputs.decide("any sunshine", totals[SOLAR_ENERGY] > 0):
            overall = replace(EFFICIENCY, label="Efficiency of the whole log")
            totals[overall] = totals[HEAT] / totals[SOLAR_ENERGY]
    return Outcome(points, totals | periods.coverage(inputs), periods.period_labels(inputs, "day"))


def _running_hours(inputs: Inputs[Any]) -> Floats:
    flow = metered_flow(inputs)
    return inputs.integral(1.0 * (flow > RUNNING_FLOW * flow.max())) / 3600


def review(result: TestResult) -> Iterator[Finding]:
    if result.parameters[HEAT.name].value < 0:
        yield Finding(
            "heat-negative",
            "The fluid loses heat on the whole.",
            "departure",
            remedy="If `t_in` and `t_out` were measured across the store, swap them.",
            key="channels.t_in",
        )
    efficiency = result.parameters.get(EFFICIENCY.name)
    if efficiency and efficiency.value > 1:
        yield Finding(
            "efficiency-implausible",
            "More heat was delivered than the sun gave.",
            "departure",
            remedy="Check the flow and the area.",
        )


def describe(result: TestResult) -> Iterator[Block]:
    yield periods.period_plot(result, "Energy of each day", "Energy", (HEAT, FAN_ENERGY))
    value = {name: quantity.value for name, quantity in result.parameters.items()}
    facts = [
        *periods.coverage_facts(result),
        Fact(RUNNING_HOURS.label, value[RUNNING_HOURS.name], "h"),
    ]
    if FAN_ENERGY.name in value and value[HEAT.name] > 0:
        share = np.round(100 * value[FAN_ENERGY.name] / value[HEAT.name], 1)
        facts.append(Fact("Fan's electricity against the heat", float(share), "%"))
    yield Facts("Operation", facts, front=True)
