"""A stream of air: its humidity, its flow as dry air, its leakage and the heat that it carries."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.measurements.channels import (
    DELTA_T,
    MASS_FLOW,
    PRESSURE,
    T_AMB,
    T_IN,
    T_MEAN,
    T_OUT,
    VOLUME_FLOW,
    Channel,
)
from etazero.physics import humid_air
from etazero.plugin import Finding, InputError, Inputs, Survey
from etazero.plugin.meters import gas_pressure

# The upper end is checked by `check_humidities`, which refuses where the reader would only omit.
HUMIDITY_IN = Channel("humidity_in", "", "Relative humidity at the inlet", (0, math.inf))
HUMIDITY_OUT = Channel("humidity_out", "", "Relative humidity at the outlet", (0, math.inf))
HUMIDITY_AMB = Channel("humidity_amb", "", "Relative humidity outdoors", (0, math.inf))
OUTLET_MASS_FLOW = MASS_FLOW.prefixed("outlet_", "Outlet")
OUTLET_VOLUME_FLOW = VOLUME_FLOW.prefixed("outlet_", "Outlet")
_TEMPERATURE_OF = {HUMIDITY_IN: T_IN, HUMIDITY_OUT: T_OUT, HUMIDITY_AMB: T_AMB}
_NOISE_AT_SATURATION = 1.03


class Delivery(NamedTuple):
    """Flows are of dry air, in kg/s. The `leak` is what enters on the way; a loss is negative."""

    heat: Floats
    inflow: Floats
    leak: Floats | None
    capacity_rate: Floats
    """Of the air that is delivered, in W/K."""


def check_humidities(survey: Survey[Any], channels: Iterable[Channel]) -> None:
    """Refuses a humidity over 100 %. Only a log's single readings may scatter beyond it."""
    rows = survey.rows
    for channel in filter(rows.has, channels):
        humidity, usable = rows[channel], survey.usable
        logged = channel.name in survey.log.channels
        if logged and not survey.is_table:
            wrong = usable & (humidity > _NOISE_AT_SATURATION)
            if 2 * wrong.sum() < usable.sum():
                survey.reject("humidity", "Humidity over 100 %", wrong)
                wrong[:] = False
        else:
            wrong = usable & (humidity > 1)
        for row in np.flatnonzero(wrong)[:1]:
            found = f"`{channel.name}` comes to {100 * humidity[row]:.4g} %, which is over 100 %."
            if logged:
                hint = 'If the column is in per cent, give it `unit = "%"` under [channels].'
                raise survey.refusal(row, f"{found} {hint}")
            raise rows.refusal(f"conditions.{channel.name}", f'{found} Write 0.6 or "60 %".')
        _check_is_air(survey, channel)


def _check_is_air(survey: Survey[Any], channel: Channel) -> None:
    rows, (low, high) = survey.rows, humid_air.TEMPERATURE_RANGE
    t = rows[_TEMPERATURE_OF[channel]]
    vapour = rows[channel] * humid_air.saturation_pressure(np.clip(t, low, high))
    pressure = rows[PRESSURE] if rows.has(PRESSURE) else rows.site.air_pressure
    for row in np.flatnonzero(survey.usable & ((vapour >= pressure) | (t > high)))[:1]:
        raise survey.refusal(
            row,
            f"`{channel.name}` is {100 * rows[channel][row]:.3g} % at {t[row]:.4g} °C, which is "
            f"steam, or hotter than the {high:g} °C up to which humid air is known. Check the "
            "units of humidity, temperature and pressure.",
        )


def humidity_ratio(inputs: Inputs[Any], channel: Channel) -> Numbers:
    temperature = inputs[_TEMPERATURE_OF[channel]]
    return humid_air.humidity_ratio(temperature, inputs[channel], gas_pressure(inputs))


def dry_flow(inputs: Inputs[Any], ratio_in: Numbers, ratio_out: Numbers) -> Floats:
    """Flow meters see the vapour too."""
    at_outlet = inputs.metered_at(VOLUME_FLOW if inputs.given(VOLUME_FLOW) else MASS_FLOW)
    place, ratio = (T_OUT, ratio_out) if at_outlet == "outlet" else (T_IN, ratio_in)
    if inputs.given(VOLUME_FLOW) and not inputs.given(MASS_FLOW):
        return inputs[VOLUME_FLOW] / _volume(inputs, place, ratio)
    return inputs[MASS_FLOW] / (1 + ratio)


def delivery(inputs: Inputs[Any]) -> Delivery:
    """The rise in enthalpy of the air that reaches the outlet.

    Air that leaks in is heated from the outdoor temperature. Air that leaks out delivers nothing.
    Without a humidity, the properties are those of `[fluid]`, which may then be a liquid too.
    """
    humidities = [channel for channel in (HUMIDITY_IN, HUMIDITY_AMB) if inputs.has(channel)]
    inside: Numbers | None = None
    outside: Numbers | None = None
    if humidities:
        _require_air(inputs, humidities[0])
        # Heating changes no humidity ratio, so either reading may stand in for the other.
        inside, outside = (humidity_ratio(inputs, humidities[end]) for end in (0, -1))
        inflow = dry_flow(inputs, inside, inside)
    else:
        inflow = inputs[MASS_FLOW]
        _note_dry_air(inputs)
    capacity, rise = _heat_capacity(inputs, inside), inputs[DELTA_T]
    if not (inputs.has(OUTLET_MASS_FLOW) or inputs.has(OUTLET_VOLUME_FLOW)):
        return Delivery(inflow * capacity * rise, inflow, None, inflow * capacity)

    if inputs.given(VOLUME_FLOW) and inputs.metered_at(VOLUME_FLOW) == "outlet":
        raise InputError(
            "the outlet flow has its own channel, so this one must be that at the inlet.",
            key="channels.volume_flow.at",
        )
    surplus = _outlet_flow(inputs) - inflow * _metered(inputs, inside)
    inwards = inputs.decide("leaks inwards", surplus > 0)
    leak = surplus / np.where(inwards, _metered(inputs, outside), _metered(inputs, inside))
    leaking, leak_rise = capacity, rise
    if inwards.any():
        leaking = np.where(inwards, _heat_capacity(inputs, outside), capacity)
        leak_rise = np.where(inwards, inputs[T_OUT] - inputs[T_AMB], rise)
    heat = inflow * capacity * rise + leak * leaking * leak_rise
    return Delivery(heat, inflow, leak, inflow * capacity + leak * leaking)


def _require_air(inputs: Inputs[Any], humidity: Channel) -> None:
    if not inputs.fluid().gas:
        raise InputError(
            f'`{humidity.name}` is given, so the fluid must be `name = "air"`.',
            key="fluid.name",
        )


def _note_dry_air(inputs: Inputs[Any]) -> None:
    if inputs.nominal and inputs.fluid().gas:
        message = (
            "The air was taken to be dry, since neither `humidity_in` nor `humidity_amb` was "
            "given. With 10 g of vapour a kg, a mass flow carries 0.8 % more heat."
        )
        inputs.report(Finding("dry-air-assumed", message))
        if inputs.given(VOLUME_FLOW):
            gas_pressure(inputs)


def _heat_capacity(inputs: Inputs[Any], ratio: Numbers | None) -> Floats:
    """For each kg of dry air. At one humidity ratio the enthalpy is linear in the temperature."""
    if ratio is None:
        return inputs.fluid().heat_capacity(inputs.get(T_MEAN))
    slope = humid_air.enthalpy(1.0, ratio) - humid_air.enthalpy(0.0, ratio)
    return inputs.moved("heat_capacity", np.asarray(slope))


def _volume(inputs: Inputs[Any], place: Channel, ratio: Numbers | None) -> Floats:
    """For each kg of dry air."""
    if ratio is None:
        fluid, t = inputs.fluid(), inputs[place]
        return 1 / (fluid.density(t, gas_pressure(inputs)) if fluid.gas else fluid.density(t))
    volume = humid_air.specific_volume(inputs[place], ratio, gas_pressure(inputs))
    return 1 / inputs.moved("density", 1 / np.asarray(volume))


def _outlet_flow(inputs: Inputs[Any]) -> Floats:
    return inputs[OUTLET_MASS_FLOW if inputs.has(OUTLET_MASS_FLOW) else OUTLET_VOLUME_FLOW]


def _metered(inputs: Inputs[Any], ratio: Numbers | None) -> Numbers:
    """What the outlet's meter reads for each kg/s of dry air."""
    if inputs.has(OUTLET_MASS_FLOW):
        return 1.0 if ratio is None else 1 + ratio
    return _volume(inputs, T_OUT, ratio)
