"""What went into a store, what came out, and what was lost, period by period."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_AMB, Channel
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Declarable,
    Equation,
    Finding,
    Inputs,
    Need,
    OneOf,
    Outcome,
    Output,
    Procedure,
    Selection,
    Survey,
    TestResult,
    meters,
    numbered,
    periods,
    setting,
)
from etazero.plugin.meters import KWH, Meter, form_in_use
from etazero.plugin.periods import DAY, ROW_NUMBER, Period, period_setting
from etazero.procedures.stores.vessel import Content, Vessel, refuse_further_layer

CHARGED = Channel("charge", "kWh", "Heat charged", (0, np.inf))
DISCHARGED = Channel("discharge", "kWh", "Heat discharged", (0, np.inf))
CHANGED = Channel("content_change", "kWh", "Change of content")
EXPECTED = Channel("expected_loss", "kWh", "Expected loss")
CHARGE_POWER = Channel("charge_power", "W", "Charging power")
DISCHARGE_POWER = Channel("discharge_power", "W", "Discharging power")
CHARGE_METER = Meter("charge_meter", "kWh", "Meter of the charge")
DISCHARGE_METER = Meter("discharge_meter", "kWh", "Meter of the discharge")
_CHARGE_FORMS = OneOf(CHARGED, CHARGE_POWER, CHARGE_METER, MAIN.mass_flow, MAIN.volume_flow)
_DISCHARGE_FORMS = OneOf(DISCHARGE_POWER, DISCHARGE_METER)

CHARGE = Output("charge", "kWh", "Charge", "Q_{in}")
DISCHARGE = Output("discharge", "kWh", "Discharge", "Q_{out}")
CONTENT_CHANGE = Output("content_change", "kWh", "Change of content", "ΔQ")
HEAT_LOSS = Output("heat_loss", "kWh", "Loss", "Q_{loss}", "headline")
EFFICIENCY = Output("efficiency", "", "Efficiency", "η", "headline", plausible=(-1, 3))
CYCLES = Output("cycles", "", "Cycles", "N", "headline")
CAPACITY = Output("capacity", "kWh", "Capacity", "Q_{max}")
EXPECTED_LOSS = Output("expected_loss", "kWh", "Expected loss", "Q_{exp}")
UNEXPLAINED = Output("unexplained_loss", "kWh", "Unexplained loss", "Q_{rest}", "headline")

COOLING = Need(
    "cooling",
    "the store's heat loss coefficient",
    provided_as=("store-loss-coefficient",),
    declared=(Declarable("heat_loss_coefficient", "W/K", "Heat loss coefficient of the store"),),
    required=False,
)
GROUND = Need(
    "ground", "the loss by the ground model", required=False, provided_as=("ground-loss",)
)


class BalanceSettings(Vessel):
    period: Period = period_setting("month")
    capacity: float | None = setting("Heat between empty and full", None, unit="kWh", gt=0)


class _Sums(NamedTuple):
    """In kWh, for each point or for them all."""

    charge: Floats
    discharge: Floats
    change: Floats
    expected: Floats | None


def _channels(vessel: Vessel) -> Channels:
    table, circuit = (DISCHARGED, CHANGED, EXPECTED), (MAIN.t_in, MAIN.t_out, MAIN.delta_t)
    return Channels(
        required=(_CHARGE_FORMS,),
        optional=(*table, *_DISCHARGE_FORMS.channels, *circuit, *vessel.sensors, T_AMB),
        monitored=(ROW_NUMBER,),
    )


class StoreBalance(Procedure[BalanceSettings]):
    title = "Energy balance of a store"
    method = (
        "The loss is the charge less the discharge and the change of content. What the expected "
        "loss leaves of it is unexplained. After Hansen, Hansen and Ussing (1985), Rapport 85-2, "
        "section 4.3."
    )
    settings_model = BalanceSettings
    channels = _channels(Vessel.model_construct())
    needs = (COOLING, GROUND)

    def channels_for(self, settings: BalanceSettings) -> Channels:
        return _channels(settings)

    def select(self, survey: Survey[BalanceSettings]) -> Selection:
        if survey.rows.has(CHARGED):
            return periods.rows_as_periods(survey, (CHARGED, DISCHARGED))
        refuse_further_layer(survey)
        return periods.cut_into_periods(survey, survey.settings.period, _logged_forms(survey.rows))

    def compute(self, inputs: Inputs[BalanceSettings]) -> Outcome:
        capacity, labels, coverage = inputs.settings.capacity, {}, {}
        if form_in_use(inputs, _CHARGE_FORMS) == CHARGED:
            sums = _Sums(inputs[CHARGED], inputs[DISCHARGED], inputs[CHANGED], inputs.get(EXPECTED))
        else:
            sums, swing = _logged_sums(inputs)
            capacity, coverage = capacity or swing, periods.coverage(inputs)
            labels = periods.period_labels(inputs, inputs.settings.period)
        totals = _Sums._make(
            None if values is None else np.array([inputs.total(name, values)])
            for name, values in sums._asdict().items()
        )
        if totals.expected is None:
            totals = totals._replace(expected=_modelled_loss(inputs))
        whole = _balance(inputs, "total", totals, capacity)
        parameters = {output: float(value[0]) for output, value in whole.items()}
        if capacity:
            parameters[CAPACITY] = capacity
        else:
            message = "The number of cycles needs the store's `capacity`, which is not given."
            inputs.report(Finding("no-capacity", message))
        return Outcome(
            _balance(inputs, "period", sums, capacity),
            {output: value for output, value in parameters.items() if np.isfinite(value)}
            | coverage,
            labels,
        )

    def review(self, result: TestResult) -> Iterator[Finding]:
        loss = result.values(HEAT_LOSS.name)
        rounding = 1e-9 * result.values(CHARGE.name)
        if len(gained := np.flatnonzero(loss < -result.expanded(HEAT_LOSS.name) - rounding)):
            yield Finding(
                "negative-loss",
                f"In {numbered(gained)} the store gained heat beyond the uncertainty.",
                remedy="Check the meters and the layers' volumes, unless it was colder than its "
                "surroundings.",
                values={"points": gained},
            )
        rest = result.parameters.get(UNEXPLAINED.name)
        if rest is not None and abs(rest.value) > rest.U:
            lost = result.parameters[HEAT_LOSS.name]
            yield Finding(
                "loss-unexplained",
                f"The expected loss leaves {rest} kWh of the measured {lost} kWh unexplained.",
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        flows = (CHARGE, DISCHARGE, CONTENT_CHANGE)
        yield periods.period_plot(result, "Heat in and out", "Heat", flows)
        losses = (replace(HEAT_LOSS, label="Measured loss"), EXPECTED_LOSS)
        yield periods.period_plot(result, "Loss", "Heat", losses)
        lines = ["Q_{loss} = Q_{in} − Q_{out} − ΔQ", "η = (Q_{out} + ΔQ) / Q_{in}"]
        if CYCLES.name in result.parameters:
            lines.append("N = Q_{out} / Q_{max}")
        yield Equation("Balance", lines)


def _balance(
    inputs: Inputs[BalanceSettings], name: str, sums: _Sums, capacity: float | None
) -> dict[Output, Floats]:
    loss = sums.charge - sums.discharge - sums.change
    results = {
        CHARGE: sums.charge,
        DISCHARGE: sums.discharge,
        CONTENT_CHANGE: sums.change,
        HEAT_LOSS: loss,
        EFFICIENCY: periods.ratio(inputs, f"{name} charge", sums.charge - loss, sums.charge),
    }
    if capacity:
        results[CYCLES] = sums.discharge / capacity
    if sums.expected is not None:
        results |= {EXPECTED_LOSS: sums.expected, UNEXPLAINED: loss - sums.expected}
    return results


def _logged_forms(inputs: Inputs[BalanceSettings]) -> tuple[Channel, ...]:
    """The flow of a circuit that goes both ways, or a channel each for charge and discharge."""
    charge = form_in_use(inputs, _CHARGE_FORMS)
    if charge in MAIN.any_flow.channels:
        return (charge,)
    return charge, form_in_use(inputs, _DISCHARGE_FORMS)


def _logged_sums(inputs: Inputs[BalanceSettings]) -> tuple[_Sums, float | None]:
    """The sums, and the heat between the emptiest and the fullest row unless it never changed."""
    content, forms = Content(inputs), _logged_forms(inputs)
    heat = content.heat()
    if any(isinstance(form, Meter) for form in forms):
        counted, gains = np.ones(len(heat)), content.gain_to_next_reading()
        change, heat = inputs.integral(gains / inputs.durations), np.append(heat, heat + gains)
    else:
        counted, change = _between_middles(inputs, heat)

    def energy(power: Floats) -> Floats:
        return inputs.integral(power * counted) / KWH

    expected, cooling = None, inputs.earlier(COOLING)
    if cooling and inputs.has(T_AMB):
        expected = energy(cooling["heat_loss_coefficient"] * (content.temperature - inputs[T_AMB]))
    elif cooling:
        message = "The expected loss needs the air's temperature `t_amb`, which the log lacks."
        inputs.report(Finding("no-expected-loss", message))
    emptiest, fullest = inputs.decide("extremes", (int(heat.argmin()), int(heat.argmax())))
    swing = float(heat[fullest] - heat[emptiest]) if emptiest != fullest else None
    charging, discharging = _powers(inputs, forms)
    return _Sums(energy(charging), energy(discharging), change, expected), swing


def _between_middles(inputs: Inputs[BalanceSettings], heat: Floats) -> tuple[Floats, Floats]:
    """The share of each row that counts, and each period's change of content.

    A row gives the content in its middle. So a period that adjoins the next ends halfway between
    their two rows, and any other ends in the middle of its last row; the same goes for its start.
    """
    first, last, time = inputs.first_rows, inputs.last_rows, inputs.time
    joined = time[first[1:]] - time[last[:-1]] < 1.001 * inputs.durations[last[:-1]]
    joins_before, joins_after = np.append(False, joined), np.append(joined, False)
    counted = np.ones(len(time))
    counted[first] -= 0.5 * ~joins_before
    counted[last] -= 0.5 * ~joins_after
    change = (heat[last] + heat[last + joins_after] - heat[first] - heat[first - joins_before]) / 2
    return counted, change


def _powers(inputs: Inputs[BalanceSettings], forms: tuple[Channel, ...]) -> tuple[Floats, Floats]:
    if len(forms) == 2:
        charging, discharging = (meters.rate(inputs, form) for form in forms)
        for form, power in zip(forms, (charging, discharging), strict=True):
            if inputs.nominal and power.sum() < 0:
                message = f"`{form.name}` is mostly negative. Give it as a positive power."
                raise inputs.refusal("files", message)
        return charging, discharging
    taken_up = meters.heat_rate(inputs, forms[0])
    drawing = inputs.decide("discharging", taken_up > 0)
    return np.where(drawing, 0.0, -taken_up), np.where(drawing, taken_up, 0.0)


def _modelled_loss(inputs: Inputs[BalanceSettings]) -> Floats | None:
    """The ground model's loss, if it is that of the same time."""
    ground = inputs.earlier(GROUND)
    if ground.test is None:
        return None
    if not inputs.has(CHARGED):
        days, start = ground["duration"], ground.test.points[0].start
        same_start = start == inputs.clock.stamp(inputs.time[0])
        if same_start and abs(inputs.durations.sum() / DAY - days) < 0.005 * days:
            return np.array([ground["heat_loss"]])
    message = (
        f"The loss from `{ground.test.id}` is not used as the expected loss, since that needs a "
        "log with the same start and, within 0.5 %, the same length."
    )
    inputs.report(Finding("no-expected-loss", message))
    return None
