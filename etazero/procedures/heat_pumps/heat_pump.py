"""A heat pump at steady operating points."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import DELTA_T, MASS_FLOW, T_AMB, T_IN, T_OUT, Channel
from etazero.measurements.criteria import Criterion, Drift, Steady, preconditioning, window
from etazero.measurements.units import Limit
from etazero.physics.heat_pumps import carnot_cop
from etazero.plugin import (
    MAIN,
    Axis,
    Bars,
    Block,
    Channels,
    Curve,
    Equation,
    Finding,
    Heading,
    Inputs,
    Line,
    Markers,
    OneOf,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Survey,
    Table,
    TestResult,
    meters,
    numbered,
    setting,
)
from etazero.procedures.heat_pumps import unit
from etazero.procedures.heat_pumps.unit import ELECTRIC_POWER, PUMP_POWER, SOURCE

LEAST_POINTS, LEAST_LIFT_SPAN = 3, 5.0
MOST_FRONT_ROWS = 12

T_CONDENSING = Channel("t_condensing", "degC", "Condensing temperature", (-30, 250))
T_EVAPORATING = Channel("t_evaporating", "degC", "Evaporating temperature", (-80, 150))

T_SOURCE = Output("t_source", "degC", "Source", "T_s", "condition")
T_SUPPLY = Output("t_supply", "degC", "Supply", "T_{out}", "condition")
LIFT = Output("lift", "K", "Temperature lift", "ΔT_L", "condition")
HEAT_OUTPUT = Output("heat_output", "W", "Heat output", "Q_c")
SOURCE_HEAT = Output("source_heat", "W", "Heat from the source", "Q_0")
POWER = Output("electric_power", "W", "Electric power", "P")
COP = Output("cop", "", "COP")
COP_WITHOUT_PUMPS = Output("cop_without_pumps", "", "COP without pumps", "COP_{hp}")
COP_CARNOT = Output("cop_carnot", "", "Carnot's COP", "COP_C")
CARNOT_EFFICIENCY = Output("carnot_efficiency", "", "Carnot efficiency", "η_C")
IMBALANCE = Output("imbalance", "", "Energy imbalance", "δ")
REFERENCE_LIFT = Output("reference_lift", "K", "Reference lift", "ΔT_r", "condition")
COP_SLOPE = Output("cop_slope", "1/K", "Change of COP with the lift there", "s", "headline")
REFERENCE_COP = "reference_cop"


class HeatPumpSettings(unit.RunningSettings):
    source: Literal["liquid", "air"] = setting("Heat source", "liquid")
    max_imbalance: float = setting(
        "Imbalance allowed beyond its uncertainty", 0.05, unit="", ge=0, lt=1
    )


_HEAT_FORMS = OneOf(*MAIN.any_flow.channels, meters.HEAT_POWER)
_FLOW_LIMIT = Limit(0.025, relative=True)
_SINK_CRITERIA = (
    window(35),
    preconditioning(10),
    Steady(T_IN, Limit(0.5), precondition=True),
    Steady(T_OUT, Limit(0.6)),
    Steady(MASS_FLOW, _FLOW_LIMIT, precondition=True),
    Drift("delta_t_drift", "Drift of the temperature rise", DELTA_T, Limit(0.025, relative=True)),
    Steady(ELECTRIC_POWER, Limit(0.05, relative=True), precondition=True),
)


class HeatPump(Procedure[HeatPumpSettings]):
    title = "Heat pump at steady state"
    method = (
        "Heat output from flow and temperature rise, over the electric power, and against "
        "Carnot's limit, as in Hansen (1982), Meddelelse 118, section 5.4."
    )
    settings_model = HeatPumpSettings
    circuits = (MAIN, SOURCE)
    channels = Channels(
        required=(_HEAT_FORMS, ELECTRIC_POWER),
        optional=(T_IN, T_OUT, DELTA_T),
        side=(*unit.SOURCE_CHANNELS, PUMP_POWER, T_CONDENSING, T_EVAPORATING),
        monitored=(T_AMB,),
    )
    criteria = (
        *_SINK_CRITERIA,
        Steady(SOURCE.t_in, Limit(0.5), precondition=True),
        Steady(SOURCE.mass_flow, _FLOW_LIMIT, precondition=True),
    )

    def channels_for(self, settings: HeatPumpSettings) -> Channels:
        if settings.source == "air":
            return replace(self.channels, required=(*self.channels.required, T_AMB), monitored=())
        return self.channels

    def criteria_for(self, settings: HeatPumpSettings) -> tuple[Criterion, ...]:
        if settings.source == "air":
            return (*_SINK_CRITERIA, Steady(T_AMB, Limit(1.0), precondition=True))
        return self.criteria

    def select(self, survey: Survey[HeatPumpSettings]) -> Selection:
        power, gain = survey.rows[ELECTRIC_POWER], unit.heat_gain(survey.rows)
        if survey.is_table:
            for row in np.flatnonzero(survey.usable & (power <= 0))[:1]:
                message = f"`electric_power` is {power[row]:g} W. A point needs it above 0."
                raise survey.refusal(row, message)
        else:
            # Power alone cannot tell a low part load from a standstill.
            limit = survey.settings.running_above
            idle = power <= limit if limit else (power <= 0) | ~unit.moves_heat(gain)
            survey.reject("not-running", "Compressor not running", idle)
        unit.refuse_impossible(survey, survey.usable)
        _refuse_no_lift(survey)
        if survey.rows.has(PUMP_POWER):
            survey.reject("pumps-only", "Only the pumps running", survey.rows[PUMP_POWER] >= power)
        survey.reject("no-heat", "No heat delivered", gain <= 0)
        selection = survey.steady_windows()
        if survey.is_table:
            return selection
        # By now the usable rows are those of the windows, so ramps between them do not count.
        rates = (ELECTRIC_POWER, *_HEAT_FORMS.channels)
        findings = meters.mistaken_totals(survey, rates, survey.usable)
        return replace(selection, findings=(*selection.findings, *findings))

    def compute(self, inputs: Inputs[HeatPumpSettings]) -> Outcome:
        heat = meters.heat_rate(inputs, meters.form_in_use(inputs, _HEAT_FORMS))
        power, source_heat = inputs[ELECTRIC_POWER], unit.source_heat(inputs)
        source, supply = _source_temperature(inputs), inputs.get(T_OUT)
        condensing, evaporating = inputs.get(T_CONDENSING), inputs.get(T_EVAPORATING)
        hot = supply if condensing is None else condensing
        cold = source if evaporating is None else evaporating
        points = {HEAT_OUTPUT: heat, POWER: power, COP: heat / power}
        details = {}
        if source_heat is not None:
            points[SOURCE_HEAT] = source_heat
            points[IMBALANCE] = (source_heat + power - heat) / heat
        if inputs.has(PUMP_POWER):
            points[COP_WITHOUT_PUMPS] = heat / (power - inputs[PUMP_POWER])
        if hot is not None and cold is not None:
            points[COP_CARNOT] = np.asarray(carnot_cop(hot, cold))
            compressor_cop = points.get(COP_WITHOUT_PUMPS, points[COP])
            points[CARNOT_EFFICIENCY] = compressor_cop / points[COP_CARNOT]
            upper = "supply" if condensing is None else "condensing"
            lower = "source" if evaporating is None else "evaporating"
            details["carnot_between"] = details["lift_between"] = f"{lower} and {upper}"
            points[LIFT] = hot - cold
        if source is not None and supply is not None:
            details["lift_between"], points[LIFT] = "source and supply", supply - source
        state = {T_SOURCE: source, T_SUPPLY: supply, LIFT: points.get(LIFT)}
        points = {name: values for name, values in state.items() if values is not None} | points
        return Outcome(points, _parameters(inputs, points), details=details)

    def curves(
        self,
        inputs: Inputs[HeatPumpSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        if REFERENCE_COP not in parameters:
            return {}
        lifts = np.linspace(np.nanmin(points[LIFT.name]), np.nanmax(points[LIFT.name]), 41)
        cop, beyond = parameters[REFERENCE_COP], lifts - parameters[REFERENCE_LIFT.name]
        values = cop / (1 - parameters[COP_SLOPE.name] / cop * beyond)
        return {COP.name: Curve(LIFT, lifts, COP, values)}

    def review(self, result: TestResult) -> Iterator[Finding]:
        yield from unit.implausible_cop(result.values(COP.name), "at a steady point")
        yield from _carnot_findings(result)
        for channel in self.channels.side:
            missing = np.flatnonzero(np.isnan(result.values(channel.name)))
            if channel.name in result.channels and len(missing):
                yield Finding(
                    "point-incomplete",
                    f"`{channel.name}` lacks a reading in {numbered(missing)}, so the results "
                    "that rest on it are not given there.",
                    values={"channel": channel.name, "points": missing},
                )
        # Pumps may heat the fluids or the room, so the balance may close anywhere in between.
        imbalance = result.values(IMBALANCE.name)
        pumps = np.nan_to_num(result.values(PUMP_POWER.name)) / result.values(HEAT_OUTPUT.name)
        allowed = result.settings["max_imbalance"] + result.expanded(IMBALANCE.name)
        unclosed = np.flatnonzero((imbalance < -allowed) | (imbalance - pumps > allowed))
        if len(unclosed):
            worst = max(imbalance[unclosed], key=abs)
            yield Finding(
                "balance-not-closed",
                f"The energy balance does not close in {numbered(unclosed)}: source heat and "
                f"electricity are up to {abs(worst):.0%} {'more' if worst > 0 else 'less'} than "
                "the heat output.",
                remedy="Check the flows, the temperatures and the fluids' data.",
                values={"points": unclosed, "worst": abs(worst)},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        if LIFT.name in result.point_outputs and len(result.points) > 1:
            yield _cop_plot(result)
        numbers = [str(number + 1) for number in range(len(result.points))]
        flows = [
            Bars(flow.label, numbers, result.values(flow.name), result.expanded(flow.name))
            for flow in (HEAT_OUTPUT, SOURCE_HEAT, POWER)
            if flow.name in result.point_outputs
        ]
        yield Plot("Energy flows", Axis("Point"), Axis("Power", "W"), flows, front=True)
        if 1 < len(result.points) <= MOST_FRONT_ROWS:
            wanted = (T_SOURCE, T_SUPPLY, HEAT_OUTPUT, POWER, COP, CARNOT_EFFICIENCY)
            shown = [output for output in wanted if output.name in result.point_outputs]
            headings = [Heading("Point"), *(Heading(out.label, out.unit) for out in shown)]
            rows = [
                [number, *(point.quantities.get(output.name) for output in shown)]
                for number, point in zip(numbers, result.points, strict=True)
            ]
            yield Table("Operating points", headings, rows, front=True)
        lines = ["COP = Q_c / P", "COP_{hp} = Q_c / (P − P_{pumps})", "δ = (Q_0 + P − Q_c) / Q_c"]
        note = ""
        if between := result.details.get("carnot_between"):
            own = "COP_{hp}" if COP_WITHOUT_PUMPS.name in result.point_outputs else "COP"
            lines += ["COP_C = T_{hot} / (T_{hot} − T_{cold})", f"η_C = {own} / COP_C"]
            note = f"Carnot's limit is taken between the {between} temperatures."
        yield Equation("Definitions", lines, note, front=len(result.points) == 1)


def _refuse_no_lift(survey: Survey[HeatPumpSettings]) -> None:
    hot, cold = survey.rows.get(T_CONDENSING), survey.rows.get(T_EVAPORATING)
    if hot is None or cold is None:
        return
    row = unit.first_impossible(survey, hot <= cold, survey.usable)
    if row is not None:
        raise survey.refusal(
            row,
            f"`t_condensing` is {hot[row]:g} °C, which is not above `t_evaporating` at "
            f"{cold[row]:g} °C. Check that they are not swapped.",
        )


def _source_temperature(inputs: Inputs[HeatPumpSettings]) -> Floats | None:
    """Where the source enters the heat pump."""
    if inputs.settings.source == "air":
        return inputs[T_AMB]
    if inputs.given(SOURCE.t_in) and inputs.given(SOURCE.t_out):
        rise = np.nansum(inputs[SOURCE.t_out] - inputs[SOURCE.t_in])
        if inputs.decide("source named from the ground", bool(rise > 0)):
            message = (
                "`source_t_out` is the warmer of the source's temperatures, so it was taken as the "
                "one that enters the heat pump."
            )
            inputs.report(Finding("source-reversed", message))
            return inputs[SOURCE.t_out]
    if inputs.given(SOURCE.t_in):
        return inputs[SOURCE.t_in]
    if inputs.given(SOURCE.t_out) and inputs.given(SOURCE.delta_t):
        return inputs[SOURCE.t_out] + np.abs(inputs[SOURCE.delta_t])
    return None


def _parameters(
    inputs: Inputs[HeatPumpSettings], points: Mapping[Output, Floats]
) -> dict[Output, float]:
    """A single point is the test's result. Several give a curve, if their lifts differ enough."""
    if inputs.count == 1:
        known = inputs.decide("known", [name for name in points if np.isfinite(points[name][0])])
        leading = (HEAT_OUTPUT, COP, COP_WITHOUT_PUMPS, CARNOT_EFFICIENCY)
        return {
            replace(name, role="headline") if name in leading else name: float(points[name][0])
            for name in known
        }
    lift = points.get(LIFT, np.full(inputs.count, np.nan))
    use = np.isfinite(lift)
    if not inputs.decide(
        "curve", use.sum() >= LEAST_POINTS and np.ptp(lift[use]) >= LEAST_LIFT_SPAN
    ):
        message = (
            f"A curve of COP against lift takes {LEAST_POINTS} points whose lifts span "
            f"{LEAST_LIFT_SPAN:g} K, so the results stand point by point."
        )
        inputs.report(Finding("no-curve", message))
        return {}
    reference = inputs.decide("reference", 5.0 * round((lift[use].min() + lift[use].max()) / 10))
    # The work for a unit of heat grows in step with the lift, as Carnot's does.
    work = 1 / points[COP]
    terms = {"work": 1.0, "rise": lift - reference}
    fit = inputs.fit("COP curve", work, terms, use=use, scale=work, unit="")
    cop = Output(REFERENCE_COP, "", f"COP at a lift of {reference:g} K", "COP_r", "headline")
    slope = -fit["rise"] / fit["work"] ** 2
    return {cop: 1 / fit["work"], COP_SLOPE: slope, REFERENCE_LIFT: reference}


def _carnot_findings(result: TestResult) -> Iterator[Finding]:
    if COP_CARNOT.name not in result.point_outputs:
        yield Finding(
            "no-carnot-limit",
            "The COP was not held against Carnot's. That takes `t_condensing` and "
            "`t_evaporating`, or else the temperatures of supply and source.",
        )
        return
    between = result.details["carnot_between"]
    if len(unknown := np.flatnonzero(np.isnan(result.values(COP_CARNOT.name)))):
        yield Finding(
            "no-carnot-limit",
            f"There is no Carnot limit for {numbered(unknown)}: the {between} temperatures show "
            "no lift, or one of them is missing.",
            values={"points": unknown},
        )
    share = np.fmax(
        result.values(CARNOT_EFFICIENCY.name),
        result.values(COP.name) / result.values(COP_CARNOT.name),
    )
    if len(above := np.flatnonzero(share > 1)):
        yield Finding(
            "cop-above-carnot",
            f"The COP lies above Carnot's limit between the {between} temperatures in "
            f"{numbered(above)}, by up to {share[above].max() - 1:.0%}. No heat pump can do that.",
            "departure",
            remedy="Check the flow, the temperatures and the electric power.",
            values={"points": above, "excess": share[above].max() - 1},
        )


def _cop_plot(result: TestResult) -> Plot:
    lift, cop = result.values(LIFT.name), result.values(COP.name)
    series: list[Line | Markers] = [Markers("Measured", lift, cop, result.expanded(COP.name))]
    note = f"The lift is between the {result.details['lift_between']} temperatures."
    if curve := result.curves.get(COP.name):
        series.append(curve.line("Fitted"))
        note += " The fit makes 1/COP a straight line."
    return Plot("COP against lift", Axis(LIFT.label, "K"), Axis("COP"), series, note, front=True)
