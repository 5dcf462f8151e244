"""A boiler's efficiency by the direct method: the heat that it gave over the fuel that it took."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import Channel
from etazero.measurements.units import is_normal_volume
from etazero.physics.fluids import STANDARD_PRESSURE, ZERO_CELSIUS
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Equation,
    Finding,
    Inputs,
    NoResult,
    OneOf,
    Outcome,
    Output,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    meters,
    periods,
    setting,
)
from etazero.plugin.meters import HEAT_METER, HEAT_POWER, KWH, Meter, form_in_use
from etazero.plugin.periods import ROW_NUMBER, Period, period_setting

MOST_ON_NET_VALUE = 1.25
"""Above this not even the condensing of a wet fuel's flue gas explains an efficiency."""
LEAST_PLAUSIBLE = 0.33
"""A heating value in MJ that is read as kWh gives less than this."""

_AMOUNT = (0, np.inf)
FUEL_MASS = Channel("fuel_mass", "kg", "Fuel burnt, by mass", _AMOUNT)
FUEL_VOLUME = Channel("fuel_volume", "m3", "Fuel burnt, by volume", _AMOUNT)
FUEL_ENERGY = Channel("fuel_energy", "kWh", "Fuel burnt, as energy", _AMOUNT)
FUEL_MASS_FLOW = Channel("fuel_mass_flow", "kg/s", "Fuel flow, by mass")
FUEL_VOLUME_FLOW = Channel("fuel_volume_flow", "m3/s", "Fuel flow, by volume")
FUEL_POWER = Channel("fuel_power", "W", "Fuel flow, as power")
FUEL_MASS_METER = Meter("fuel_mass_meter", "kg", "Fuel meter, by mass")
FUEL_VOLUME_METER = Meter("fuel_volume_meter", "m3", "Fuel meter, by volume")
FUEL_ENERGY_METER = Meter("fuel_energy_meter", "kWh", "Fuel meter, as energy")
T_GAS = Channel("t_gas", "degC", "Gas temperature at the meter", (-60, 100))
GAS_PRESSURE = Channel("gas_pressure", "Pa", "Absolute gas pressure at the meter", (5e4, 5e6))
DELIVERED = Channel("heat", "kWh", "Heat delivered")
WATER_VOLUME = Channel("water_volume", "m3", "Volume heated", _AMOUNT)
LENGTH = Channel("duration", "s", "Length of the period", (1, np.inf))
_AMOUNTS = (FUEL_MASS, FUEL_VOLUME, FUEL_ENERGY)
_FUEL_FORMS = OneOf(
    *_AMOUNTS,
    *(FUEL_MASS_FLOW, FUEL_VOLUME_FLOW, FUEL_POWER),
    *(FUEL_MASS_METER, FUEL_VOLUME_METER, FUEL_ENERGY_METER),
)
_HEAT_AMOUNTS = (DELIVERED, WATER_VOLUME)
_HEAT_FORMS = OneOf(*_HEAT_AMOUNTS, HEAT_POWER, HEAT_METER, MAIN.mass_flow, MAIN.volume_flow)

EFFICIENCY = Output("efficiency", "", "Efficiency", "η", "headline", plausible=(0, 1.2))
FUEL = Output("fuel_energy", "kWh", "Energy of the fuel", "Q_{fuel}")
HEAT = Output("heat", "kWh", "Heat delivered", "Q")
MEAN_INPUT = Output("mean_input", "W", "Mean input", "P_{fuel}")
MEAN_OUTPUT = Output("mean_output", "W", "Mean output", "P")


class BoilerSettings(Settings):
    heating_value: float | None = setting("Heating value by mass", None, unit="kWh/kg", gt=0, le=40)
    heating_value_by_volume: float | None = setting(
        "Heating value by volume", None, unit="kWh/m3", gt=0, le=13_000
    )
    basis: Literal["net", "gross"] = setting("Basis of the heating value")
    t_reference: float | None = setting(
        "Reference temperature of the gas", None, unit="degC", ge=0, le=30
    )
    boilers: int = setting("Like boilers, with one metered", 1, ge=1)
    period: Period = period_setting("whole")


class Boiler(Procedure[BoilerSettings]):
    title = "Boiler efficiency"
    method = (
        "The heat delivered over the energy of the fuel burnt in the same time, for each period "
        "and for all together. After Hansen, Hansen and Ussing (1985), Rapport 85-2, sections 4.1 "
        "and 4.2."
    )
    settings_model = BoilerSettings
    channels = Channels(
        required=(_FUEL_FORMS, _HEAT_FORMS),
        optional=(MAIN.t_in, MAIN.t_out, MAIN.delta_t, T_GAS, GAS_PRESSURE, LENGTH),
        monitored=(ROW_NUMBER,),
    )

    def select(self, survey: Survey[BoilerSettings]) -> Selection:
        fuel, heat = (form_in_use(survey.rows, forms) for forms in (_FUEL_FORMS, _HEAT_FORMS))
        if heat == HEAT_METER if fuel in _AMOUNTS else heat in _HEAT_AMOUNTS:
            amount, other = (fuel, heat) if fuel in _AMOUNTS else (heat, fuel)
            raise survey.rows.refusal(
                "files",
                f"`{amount.name}` holds the amount of each period, and `{other.name}` the readings "
                "of a log. Give both as amounts, or both as rates or running totals.",
            )
        spans = [span for file in survey.log.files for span in file.get("ranges", {}).values()]
        units = [span.get("unit") or "" for span in spans if span.get("channel") == fuel.name]
        if survey.settings.t_reference is not None and any(map(is_normal_volume, units)):
            raise survey.rows.refusal(
                "t_reference",
                "the gas is logged in normal cubic metres, which are converted already. Remove it, "
                "and give the heating value at 0 °C.",
            )
        if fuel in _AMOUNTS:
            return periods.rows_as_periods(survey, (fuel, heat))
        return periods.cut_into_periods(survey, survey.settings.period, (fuel, heat))

    def compute(self, inputs: Inputs[BoilerSettings]) -> Outcome:
        fuel_form, heat_form = (form_in_use(inputs, forms) for forms in (_FUEL_FORMS, _HEAT_FORMS))
        labels, coverage = {}, {}
        if fuel_form in _AMOUNTS:
            fuel = inputs[fuel_form] * _kwh_for_each_unit(inputs, fuel_form)
            heat, seconds = _heat_amount(inputs, heat_form), inputs.get(LENGTH)
        else:
            kwh = _kwh_for_each_unit(inputs, fuel_form)
            fuel = inputs.integral(meters.rate(inputs, fuel_form) * kwh)
            heat = inputs.integral(meters.heat_rate(inputs, heat_form)) / KWH
            seconds, coverage = inputs.integral(1.0), periods.coverage(inputs)
            labels = periods.period_labels(inputs, inputs.settings.period)
        all_fuel, all_heat = inputs.total("fuel", fuel), inputs.total("heat", heat)
        if not all_fuel > 0:
            raise NoResult("no-fuel", "No fuel was burnt, so there is no efficiency.")
        points = {FUEL: fuel, HEAT: heat, EFFICIENCY: periods.ratio(inputs, "fuel", heat, fuel)}
        if seconds is not None:
            points[MEAN_INPUT] = KWH * fuel / seconds
            points[MEAN_OUTPUT] = KWH * heat / seconds
        parameters = {EFFICIENCY: all_heat / all_fuel, FUEL: all_fuel, HEAT: all_heat} | coverage
        return Outcome(points, parameters, labels, {"basis": inputs.settings.basis})

    def review(self, result: TestResult) -> Iterator[Finding]:
        efficiency, basis = result.parameters[EFFICIENCY.name], result.details["basis"]
        most = 1.0 if basis == "gross" else MOST_ON_NET_VALUE
        if efficiency.value <= 0 or efficiency.value - efficiency.U > most:
            yield Finding(
                "efficiency-impossible",
                f"No boiler has an efficiency of {efficiency} on the {basis} heating value.",
                "no-result",
                remedy="Check the units, the number of `boilers`, and that inlet and outlet are "
                "not swapped.",
            )
        elif efficiency.value < LEAST_PLAUSIBLE:
            yield Finding(
                "efficiency-implausible",
                f"An efficiency of {efficiency} is that of a boiler that hardly worked.",
                "departure",
                remedy="Check the units: bare numbers are in kWh, kWh/kg and kWh/m³, not in MJ "
                "or MWh.",
            )
        elif efficiency.value > 1 and basis == "net":
            message = (
                "An efficiency above 1 on the net value is only right for a condensing boiler."
            )
            yield Finding("efficiency-above-one", message)

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield periods.period_plot(result, "Fuel and heat", "Energy", (FUEL, HEAT))
        if len(result.points) > 1:
            yield periods.period_plot(result, "Each period", "Efficiency", (EFFICIENCY,))
        note = f"The fuel's energy is by its {result.details['basis']} heating value."
        yield Equation("Efficiency", ["η = Q / Q_{fuel}"], note, front=True)


def _kwh_for_each_unit(inputs: Inputs[BoilerSettings], fuel: Channel) -> Floats | float:
    """Of an amount, or of a rate that has lasted a second. It counts all the boilers."""
    settings = inputs.settings
    if fuel.unit in ("kWh", "W"):
        return settings.boilers / (1.0 if fuel == FUEL_ENERGY else KWH)
    by_mass = fuel.unit.startswith("kg")
    key = "heating_value" if by_mass else "heating_value_by_volume"
    value: float | None = getattr(settings, key)
    if value is None:
        unit = settings.units()[key]
        raise inputs.refusal(key, f"`{fuel.name}` needs this heating value. Give it in {unit}.")
    return settings.boilers * value * (1.0 if by_mass else _gas_factor(inputs))


def _gas_factor(inputs: Inputs[BoilerSettings]) -> Floats | float:
    """From the volume at the meter to that at the reference temperature and 101 325 Pa."""
    reference = inputs.settings.t_reference
    if reference is not None:
        cooled = (reference + ZERO_CELSIUS) / (inputs[T_GAS] + ZERO_CELSIUS)
        return cooled * inputs[GAS_PRESSURE] / STANDARD_PRESSURE
    if inputs.has(T_GAS) or inputs.has(GAS_PRESSURE):
        raise inputs.refusal(
            "t_reference",
            "the gas's state is logged, so give the temperature at which its heating value holds: "
            "usually 0 or 15 degC.",
        )
    message = (
        "The fuel's volume is used as metered. For a gas that is right only if the meter converts "
        "to the state at which the heating value holds: 3 K or 1 kPa make 1 %."
    )
    inputs.report(Finding("volume-as-metered", message))
    return 1.0


def _heat_amount(inputs: Inputs[BoilerSettings], form: Channel) -> Floats:
    if form == DELIVERED:
        return inputs[DELIVERED]
    if form != WATER_VOLUME:
        return meters.heat_rate(inputs, form) * inputs[LENGTH] / KWH
    fluid = inputs.fluid()
    place = MAIN.t_out if inputs.metered_at(WATER_VOLUME) == "outlet" else MAIN.t_in
    mass = inputs[WATER_VOLUME] * fluid.density(inputs.get(place))
    capacity = fluid.heat_capacity(inputs.get(MAIN.t_mean))
    return mass * capacity * inputs[MAIN.delta_t] / KWH
