"""A heat pump at its operating points, steady or over whole cycles."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats, Mask
from etazero.measurements.channels import DELTA_T, MASS_FLOW, T_AMB, T_IN, T_OUT, Channel
from etazero.measurements.criteria import Criterion, Drift, Steady, preconditioning, window
from etazero.measurements.units import Limit
from etazero.physics.heat_pumps import carnot_cop
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Curve,
    Finding,
    Inputs,
    OneOf,
    Outcome,
    Output,
    Procedure,
    Selection,
    Survey,
    TestResult,
    meters,
    numbered,
    setting,
)
from etazero.procedures.heat_pumps import point_blocks, pumps, rating_points, unit, whole_cycles
from etazero.procedures.heat_pumps.outputs import (
    CARNOT_EFFICIENCY,
    COP,
    COP_CARNOT,
    COP_LOSS,
    COP_SLOPE,
    COP_WITHOUT_PUMPS,
    CORRECTED_COP,
    CORRECTED_HEAT,
    CORRECTED_POWER,
    CYCLES,
    HEAT_LOSS,
    HEAT_OUTPUT,
    HEATING_COP,
    IMBALANCE,
    LIFT,
    POWER,
    REFERENCE_COP,
    REFERENCE_LIFT,
    SOURCE_HEAT,
    T_SOURCE,
    T_SUPPLY,
)
from etazero.procedures.heat_pumps.rating_points import T_WET_BULB, Condition
from etazero.procedures.heat_pumps.revisions import WHOLE_CYCLES
from etazero.procedures.heat_pumps.unit import ELECTRIC_POWER, PUMP_POWER, SOURCE
from etazero.procedures.heat_pumps.whole_cycles import Operation

LEAST_POINTS, LEAST_LIFT_SPAN = 3, 5.0

T_CONDENSING = Channel("t_condensing", "degC", "Condensing temperature", (-30, 250))
T_EVAPORATING = Channel("t_evaporating", "degC", "Evaporating temperature", (-80, 150))


class HeatPumpSettings(pumps.PumpSettings):
    source: unit.Source = setting("Heat source", "liquid")
    max_imbalance: float = setting(
        "Imbalance allowed beyond its uncertainty", 0.05, unit="", ge=0, lt=1
    )
    rating_points: tuple[str, ...] | None = setting("Rating conditions aimed at", None)

    @model_validator(mode="after")
    def _conditions_of_this_source(self) -> Self:
        for name in self.rating_points or ():
            if Condition.parse(name).medium not in rating_points.media(self.source):
                raise ValueError(f"`{name}` is no condition for the `source` {self.source}.")
        return self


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
    title = "Heat pump at its operating points"
    method = (
        "Heat output from flow and temperature rise, over the electric power, and against "
        "Carnot's limit, as in Hansen (1982), Meddelelse 118, section 5.4. A unit that defrosts "
        "or cycles is evaluated over whole cycles, in the manner of EN 14511-3."
    )
    settings_model = HeatPumpSettings
    circuits = (MAIN, SOURCE)
    provides = (rating_points.POINTS, unit.HEATING_COP)
    revisions = (WHOLE_CYCLES,)
    channels = Channels(
        required=(_HEAT_FORMS, ELECTRIC_POWER),
        optional=(T_IN, T_OUT, DELTA_T),
        side=(*unit.SOURCE_CHANNELS, PUMP_POWER, T_CONDENSING, T_EVAPORATING, *pumps.CHANNELS),
        monitored=(T_AMB, T_WET_BULB),
    )
    criteria = (
        *_SINK_CRITERIA,
        Steady(SOURCE.t_in, Limit(0.5), precondition=True),
        Steady(SOURCE.mass_flow, _FLOW_LIMIT, precondition=True),
    )

    def channels_for(self, settings: HeatPumpSettings) -> Channels:
        if settings.source == "air":
            required = (*self.channels.required, T_AMB)
            return replace(self.channels, required=required, monitored=(T_WET_BULB,))
        return self.channels

    def criteria_for(self, settings: HeatPumpSettings) -> tuple[Criterion, ...]:
        if settings.source == "air":
            return (*_SINK_CRITERIA, Steady(T_AMB, Limit(1.0), precondition=True))
        return self.criteria

    def select(self, survey: Survey[HeatPumpSettings]) -> Selection:
        power, gain = survey.rows[ELECTRIC_POWER], unit.heat_gain(survey.rows)
        idle = np.zeros(len(power), dtype=bool)
        if survey.is_table:
            for row in np.flatnonzero(survey.usable & (power <= 0))[:1]:
                message = f"`electric_power` is {power[row]:g} W. A point needs it above 0."
                raise survey.refusal(row, message)
        else:
            # Power alone cannot tell a low part load from a standstill.
            limit = survey.settings.running_above
            idle = power <= limit if limit else (power <= 0) | ~unit.moves_heat(gain)
        unit.refuse_impossible(survey, survey.usable & ~idle)
        _refuse_no_lift(survey, survey.usable & ~idle)
        cycles = None
        if not survey.is_table:
            if survey.rows.follows(WHOLE_CYCLES):
                cycles = whole_cycles.search(survey, idle)
            survey.reject("not-running", "Compressor not running", idle)
        if survey.rows.has(PUMP_POWER):
            survey.reject("pumps-only", "Only the pumps running", survey.rows[PUMP_POWER] >= power)
        survey.reject("no-heat", "No heat delivered", gain <= 0)
        selection = survey.steady_windows()
        if survey.is_table:
            return selection
        # By now the usable rows are those of the windows, so ramps between them do not count.
        rates = (ELECTRIC_POWER, *_HEAT_FORMS.channels)
        used = survey.usable if cycles is None else survey.usable | cycles.whole
        findings = meters.mistaken_totals(survey, rates, used)
        if cycles is not None:
            selection = whole_cycles.with_cycles(survey, selection, cycles)
        return replace(selection, findings=(*selection.findings, *findings))

    def compute(self, inputs: Inputs[HeatPumpSettings]) -> Outcome:
        heat = meters.heat_rate(inputs, meters.form_in_use(inputs, _HEAT_FORMS))
        operation = Operation.of(inputs)
        heat, power = whole_cycles.with_spread(inputs, operation, heat, inputs[ELECTRIC_POWER])
        ducted = inputs.settings.source == "air" and any(map(inputs.has, pumps.pressures(SOURCE)))
        source_heat = unit.source_heat(inputs, ducted=ducted)
        source, supply = unit.source_temperature(inputs), inputs.get(T_OUT)
        condensing, evaporating = inputs.get(T_CONDENSING), inputs.get(T_EVAPORATING)
        hot = supply if condensing is None else condensing
        cold = source if evaporating is None else evaporating
        points = {HEAT_OUTPUT: heat, POWER: power, COP: heat / power}
        details: dict[str, Any] = {}
        if source_heat is not None:
            points[SOURCE_HEAT] = source_heat
            points[IMBALANCE] = (source_heat + power - heat) / heat
        if inputs.has(PUMP_POWER):
            share = operation.by_point(1.0, [point.pump_share for point in operation.cycling])
            points[COP_WITHOUT_PUMPS] = heat / (power - share * inputs[PUMP_POWER])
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
        if not inputs.follows(WHOLE_CYCLES):
            return Outcome(points, _parameters(inputs, points), details=details)
        if corrected := _corrected(inputs, operation, heat, power):
            points |= corrected
            details["corrections"] = pumps.assumptions(inputs)
        if operation.cycling:
            points |= _cost_of_pauses(operation, points[COP])
            details["cycles"] = inputs.fixed(
                "cycles", lambda: whole_cycles.cycle_records(inputs, operation, heat, power)
            )
        rated = _rated(inputs, operation, points)
        parameters = {**_parameters(inputs, points), **rated.parameters}
        return Outcome(points, parameters, rated.labels, {**details, **rated.details})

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
        return point_blocks.blocks(result)


def _corrected(
    inputs: Inputs[HeatPumpSettings], operation: Operation, heat: Floats, power: Floats
) -> dict[Output, Floats]:
    shares = {
        c.prefix: operation.by_point(1.0, [p.flow_shares[c.prefix] for p in operation.cycling])
        for c in (MAIN, SOURCE)
    }
    if (both := pumps.corrected(inputs, heat, power, shares)) is None:
        return {}
    return {CORRECTED_HEAT: both[0], CORRECTED_POWER: both[1], CORRECTED_COP: both[0] / both[1]}


def _cost_of_pauses(operation: Operation, cop: Floats) -> dict[Output, Floats]:
    heat = operation.by_point(np.nan, [point.heating_gain for point in operation.cycling])
    power = operation.by_point(np.nan, [point.heating_power for point in operation.cycling])
    return {
        CYCLES: operation.by_point(np.nan, [len(point.seconds) for point in operation.cycling]),
        HEATING_COP: cop * heat / power,
        COP_LOSS: 1 - power / heat,
        HEAT_LOSS: 1 - 1 / heat,
    }


def _rated(
    inputs: Inputs[HeatPumpSettings], operation: Operation, points: Mapping[Output, Floats]
) -> Outcome:
    """The points' names, and what a seasonal rating takes of each condition."""
    source = points.get(T_SOURCE)
    named = inputs.fixed("names", lambda: rating_points.naming(inputs, operation, source))
    if inputs.nominal:
        for finding in rating_points.set_value_findings(named, inputs.settings.rating_points):
            inputs.report(finding)
    labels = {"condition": named.names} if any(named.conditions) else {}
    if set(operation.kinds) != {whole_cycles.STEADY}:
        labels["operation"] = list(operation.kinds)
    if inputs.settings.source == "liquid":  # which is neither brine nor water
        return Outcome(labels=labels)
    heat = points.get(CORRECTED_HEAT, points[HEAT_OUTPUT])
    power = points.get(CORRECTED_POWER, points[POWER])
    records = inputs.fixed("conditions", lambda: rating_points.conditions(named, heat + 0 * power))
    parameters = rating_points.condition_parameters(inputs, records, heat, power)
    return Outcome(parameters=parameters, labels=labels, details={"conditions": records})


def _refuse_no_lift(survey: Survey[HeatPumpSettings], running: Mask) -> None:
    hot, cold = survey.rows.get(T_CONDENSING), survey.rows.get(T_EVAPORATING)
    if hot is None or cold is None:
        return
    row = unit.first_impossible(survey, hot <= cold, running)
    if row is not None:
        raise survey.refusal(
            row,
            f"`t_condensing` is {hot[row]:g} °C, which is not above `t_evaporating` at "
            f"{cold[row]:g} °C. Check that they are not swapped.",
        )


def _parameters(
    inputs: Inputs[HeatPumpSettings], points: Mapping[Output, Floats]
) -> dict[Output, float]:
    """A single point is the test's result. Several give a curve, if their lifts differ enough."""
    if inputs.count == 1:
        known = inputs.decide("known", [name for name in points if np.isfinite(points[name][0])])
        leading = (
            HEAT_OUTPUT,
            COP,
            COP_WITHOUT_PUMPS,
            CARNOT_EFFICIENCY,
            CORRECTED_HEAT,
            CORRECTED_COP,
        )
        return {
            replace(name, role="headline") if name in leading else name: float(points[name][0])
            for name in known
        }
    lift = points.get(LIFT, np.full(inputs.count, np.nan))
    # Defrosts take a point off the curve of those that run steadily.
    kinds = list(Operation.of(inputs).kinds)
    use = np.isfinite(lift) & (np.array(kinds) == max(sorted({*kinds})[::-1], key=kinds.count))
    if not inputs.decide(
        "curve", use.sum() >= LEAST_POINTS and np.ptp(lift[use]) >= LEAST_LIFT_SPAN
    ):
        message = (
            f"A curve of COP against lift takes {LEAST_POINTS} like points whose lifts span "
            f"{LEAST_LIFT_SPAN:g} K, so the results stand point by point."
        )
        inputs.report(Finding("no-curve", message))
        return {}
    reference = inputs.decide("reference", 5.0 * round((lift[use].min() + lift[use].max()) / 10))
    # The work for a unit of heat grows in step with the lift, as Carnot's does.
    work = 1 / points[COP]
    terms = {"work": 1.0, "rise": lift - reference}
    fit = inputs.fit("COP curve", work, terms, use=use, scale=work, unit="", checked=False)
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
