"""EN 14511's corrections: a unit answers for its own pressure drops, and for no others."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import Channel
from etazero.physics import heat_pumps as physics
from etazero.plugin import MAIN, Circuit, Inputs, setting
from etazero.procedures.heat_pumps.unit import SOURCE, RunningSettings

MOST_CORRECTION = 0.5
"""Of the electric power. More means a wrong unit."""
_LEAST_HYDRAULIC = 1e-9


class Pressures(NamedTuple):
    external: Channel
    """What a built-in pump or fan leaves for the installation."""
    internal: Channel
    """What a unit without one takes from it."""


_SINK = Pressures(
    Channel("external_pressure", "Pa", "External pressure difference", (-5e5, 2e6)),
    Channel("internal_pressure_drop", "Pa", "Internal pressure drop", (-500, 2e6)),
)
_SOURCE = Pressures(*(channel.prefixed(SOURCE.prefix, "Source") for channel in _SINK))
CHANNELS = (*_SINK, *_SOURCE)


class PumpSettings(RunningSettings):
    pump_kind: Literal["glandless", "dry-motor"] = setting("Pumps, for EN 14511", "glandless")
    pump_eei: float = setting("Efficiency index of a glandless pump", 0.23, unit="", ge=0.1, le=1.5)

    def unused(self) -> set[str]:
        """The corrections' own table says what it assumes."""
        return {"pump_kind", "pump_eei"} - self.model_fields_set


def pressures(circuit: Circuit) -> Pressures:
    return _SOURCE if circuit is SOURCE else _SINK


def corrected(
    inputs: Inputs[Any], heat: Floats, power: Floats, flow_shares: Mapping[str, Floats]
) -> tuple[Floats, Floats] | None:
    """Heat output and electric power, if any pressure difference is given.

    A pump that stops with the compressor has its efficiency at the flow while it runs.
    """
    if not any(map(inputs.has, CHANNELS)):
        return None
    measured = power
    for circuit in (MAIN, SOURCE):
        given = [channel for channel in pressures(circuit) if inputs.has(channel)]
        if not given:
            continue
        channel, share = given[0], flow_shares[circuit.prefix]
        if len(given) > 1:
            raise inputs.refusal(
                "files",
                f"give `{channel.name}` for a unit with a pump of its own, or `{given[1].name}` "
                "for one without, but not both.",
            )
        if not inputs.has(circuit.volume_flow):
            raise inputs.missing(circuit.volume_flow, f"beside `{channel.name}`")
        sign = -1 if channel == pressures(circuit).external else 1
        hydraulic = sign * inputs[circuit.volume_flow] * inputs[channel]
        drawn = hydraulic / _efficiency(inputs, circuit, np.abs(hydraulic) / share)
        if inputs.nominal and np.any(np.abs(drawn) > MOST_CORRECTION * measured):
            raise inputs.refusal(
                "files",
                f"`{channel.name}` and its flow make a pump or fan of "
                f"{np.nanmax(np.abs(drawn)):.0f} W, which is over half the electric power. Check "
                "their units.",
            )
        power = power + drawn
        if circuit is MAIN:
            heat = heat + drawn - hydraulic
    return heat, power


def assumptions(inputs: Inputs[Any]) -> str:
    """For the sheet."""
    settings, air = inputs.settings, inputs.settings.source == "air"
    glandless = f"glandless, with an EEI of {settings.pump_eei:g}"
    words = f"Pumps count as {glandless if settings.pump_kind == 'glandless' else 'dry-motor'}."
    for side, circuit in (("heating circuit", MAIN), ("source", SOURCE)):
        if not any(map(inputs.has, pressures(circuit))):
            words += f" Nothing is corrected for the {side}, which has no pressure difference."
        elif air and circuit is SOURCE:
            words += f" The fan has an efficiency of {physics.FAN_EFFICIENCY:g}."
    return words


def _efficiency(inputs: Inputs[Any], circuit: Circuit, hydraulic: Floats) -> Floats | float:
    settings, hydraulic = inputs.settings, np.maximum(hydraulic, _LEAST_HYDRAULIC)
    if circuit is SOURCE and settings.source == "air":
        return physics.FAN_EFFICIENCY
    if settings.pump_kind == "glandless":
        return np.asarray(physics.glandless_pump_efficiency(hydraulic, settings.pump_eei))
    return np.asarray(physics.dry_motor_pump_efficiency(hydraulic))
