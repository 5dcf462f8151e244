"""A collector's pressure drop against the flow."""

from collections.abc import Iterator, Mapping

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_IN, VOLUME_FLOW
from etazero.measurements.criteria import Bounds
from etazero.plugin import (
    Block,
    Curve,
    Equation,
    Finding,
    Heading,
    Inputs,
    Outcome,
    Output,
    Procedure,
    Selection,
    Survey,
    Table,
    TestResult,
    setting,
    significant,
)
from etazero.procedures.hydraulics import rig
from etazero.procedures.hydraulics.empty_rig import FIT, fit_curve, fitted_curve
from etazero.procedures.hydraulics.rig import DROP, FLOW, LINEAR, QUADRATIC

NOMINAL_FLOW = Output("nominal_flow", "m3/s", "Nominal flow", "V_n", "condition")
NOMINAL_DROP = "nominal_pressure_drop"


class PressureDropSettings(rig.FittingsSettings):
    nominal_flow: float | None = setting("Nominal volume flow", None, unit="m3/s", gt=0)


class PressureDrop(Procedure[PressureDropSettings]):
    title = "Pressure drop"
    method = (
        "The pressure drop at five or more flows, less that of the fittings, fitted as "
        "a·V + b·V² with residuals relative to the reading."
    )
    settings_model = PressureDropSettings
    channels = rig.CHANNELS
    criteria = (
        *rig.CRITERIA,
        Bounds("t_in_range", "Fluid temperature", T_IN, "temperature-out-of-range", 18, 22),
    )
    needs = (rig.EMPTY_RIG,)

    def select(self, survey: Survey[PressureDropSettings]) -> Selection:
        return rig.flowing_windows(survey)

    def compute(self, inputs: Inputs[PressureDropSettings]) -> Outcome:
        points = {FLOW: inputs[VOLUME_FLOW]} | rig.less_fittings(inputs)
        found = fit_curve(inputs, points[DROP])
        low, high = found[rig.LOWEST_FLOW], found[rig.HIGHEST_FLOW]
        flow = inputs.settings.nominal_flow or high
        if not low / rig.SAME_FLOW <= flow <= high * rig.SAME_FLOW:
            inputs.report(
                Finding(
                    "extrapolated",
                    f"`nominal_flow` is {flow:.3g} m3/s, outside the {low:.3g} to {high:.3g} m3/s "
                    "that were tested, so the drop there is extrapolated.",
                    "departure",
                    values={"flow": flow},
                )
            )
        unit, factor = rig.handy_flow_unit(points[FLOW])
        label = inputs.decide("label", f"Pressure drop at {significant(factor * flow)} {unit}")
        drop = Output(NOMINAL_DROP, "Pa", label, "Δp_n", "headline")
        at_nominal = found[LINEAR] * flow + found[QUADRATIC] * flow**2
        return Outcome(points, {drop: at_nominal, NOMINAL_FLOW: flow} | found)

    def curves(
        self,
        inputs: Inputs[PressureDropSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        flow = points[FLOW.name]
        return {
            DROP.name: fitted_curve(parameters, rig.flow_grid(flow)),
            "table": fitted_curve(parameters, _round_flows(flow)),
        }

    def review(self, result: TestResult) -> Iterator[Finding]:
        ratios = result.fits[FIT].t_ratios
        for term in (LINEAR, QUADRATIC):
            if (ratio := ratios.get(term.name)) is not None and ratio < rig.LEAST_T_RATIO:
                yield Finding(
                    "term-undetermined",
                    f"These flows do not determine `{term.name}` as a positive term: it is "
                    f"{ratio:.1f} times its standard error. The curve holds only as a whole, and "
                    "only within the flows tested.",
                    values={"term": term.name, "ratio": ratio},
                )

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield rig.drop_plot(result)
        unit, factor = rig.handy_flow_unit(result.values(FLOW.name))
        table = result.curves["table"]
        yield Table(
            "Pressure drop from the fitted curve",
            [Heading("Volume flow", unit), Heading("Pressure drop", "Pa")],
            [[factor * float(flow), table.at(row)] for row, flow in enumerate(table.grid)],
            front=True,
        )
        a = significant(result.parameters[LINEAR.name].value / factor)
        b = significant(result.parameters[QUADRATIC.name].value / factor**2)
        line = f"Δp = {a} V + {b} V^2".replace("+ −", "− ")
        yield Equation("Fitted curve", [line], f"Δp in Pa, and V in {unit}.", front=True)


def _round_flows(flow: Floats) -> Floats:
    """Up to seven flows within those tested, which are round numbers in m3/h and L/h."""
    low, high = 3600 * flow.min(), 3600 * flow.max()
    steps = 10.0 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
    step = steps[steps > (high - low) / 7][0]
    return np.asarray(step * np.arange(np.ceil(low / step - 1e-6), high / step + 1e-6) / 3600)
