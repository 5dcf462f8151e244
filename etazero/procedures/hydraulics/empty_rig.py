"""The pressure drop of the fittings alone, which other tests subtract."""

from collections.abc import Iterator, Mapping
from typing import Any

from etazero.arrays import Floats
from etazero.measurements.channels import VOLUME_FLOW
from etazero.plugin import (
    Block,
    Curve,
    Inputs,
    NoResult,
    Outcome,
    Output,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
)
from etazero.plugin.meters import gas_pressure
from etazero.procedures.hydraulics import rig
from etazero.procedures.hydraulics.rig import DROP, FLOW, LINEAR, PRESSURE_DROP, QUADRATIC

FIT = "pressure-drop curve"


def fit_curve(inputs: Inputs[Any], drop: Floats) -> dict[Output, float]:
    """a and b of Δp = a V + b V², and the conditions under which they hold."""
    flow = inputs[VOLUME_FLOW]
    if not inputs.given(VOLUME_FLOW) and inputs.fluid().gas:
        gas_pressure(inputs)
    if rig.count_flows(inputs, flow) < 2:
        raise NoResult(
            "too-few-points", "A curve takes at least two different flows.", remedy="Add points."
        )
    terms = {LINEAR.name: flow, QUADRATIC.name: flow**2}
    fit = inputs.fit(FIT, drop, terms, scale=inputs[PRESSURE_DROP], unit="Pa")
    return {term: fit[term.name] for term in (LINEAR, QUADRATIC)} | rig.conditions(inputs, flow)


def fitted_curve(parameters: Mapping[str, float], flow: Floats) -> Curve:
    drop = parameters[LINEAR.name] * flow + parameters[QUADRATIC.name] * flow**2
    return Curve(FLOW, flow, DROP, drop)


class EmptyRig(Procedure[Settings]):
    title = "Pressure drop of the empty rig"
    method = (
        "The pressure drop between the same taps without the specimen, fitted as a·V + b·V² with "
        "residuals relative to the reading."
    )
    channels = rig.CHANNELS
    criteria = rig.CRITERIA
    provides = ("fittings-drop",)

    def select(self, survey: Survey[Settings]) -> Selection:
        return rig.flowing_windows(survey)

    def compute(self, inputs: Inputs[Settings]) -> Outcome:
        drop = inputs[PRESSURE_DROP]
        return Outcome({FLOW: inputs[VOLUME_FLOW], DROP: drop}, fit_curve(inputs, drop))

    def curves(
        self,
        inputs: Inputs[Settings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        return {DROP.name: fitted_curve(parameters, rig.flow_grid(points[FLOW.name]))}

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield rig.drop_plot(result, front=False)
