"""Channels that follow from others, such as the mass flow from the volume flow."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import (
    BEAM,
    DIFFUSE,
    DIFFUSE_SHARE,
    DIRECT_NORMAL,
    EFFICIENCY,
    INCIDENCE,
    IRRADIANCE,
    LONGITUDINAL,
    ROTATION,
    TILT,
    TRANSVERSAL,
    Channel,
)
from etazero.physics import sun
from etazero.physics.incidence import combined_angles
from etazero.physics.mounting import Facing
from etazero.plugin.circuit import MAIN, Circuit
from etazero.plugin.fluid_view import FluidView
from etazero.plugin.site import Site

AREA = Channel("area", "m2", "Area")
SUN = Channel("sun", "", "The sun's position")
TRACKER = Channel("tracker", "", "The sun's position, which a tracker follows")
"""These stand among the channels at hand where the campaign gives what they take."""


class Readings(Protocol):
    """The part of `Inputs` from which channels follow."""

    site: Site

    @property
    def area(self) -> float: ...
    def __getitem__(self, channel: Channel) -> Floats: ...
    def has(self, channel: Channel) -> bool: ...
    def get(self, channel: Channel) -> Floats | None: ...
    def metered_at(self, channel: Channel) -> str: ...
    def fluid(self, circuit: Circuit = MAIN) -> FluidView: ...
    def facing(self) -> Facing: ...
    def sun(self) -> tuple[Floats, Floats]: ...


class Rule(NamedTuple):
    """An uncertainty source on `channel` also answers for the channel that it `stands_for`."""

    channel: Channel
    needs: tuple[Channel, ...]
    derive: Callable[[Readings], Floats]
    stands_for: Channel | None = None


def plan(
    at_hand: Collection[str], circuits: Sequence[Circuit], *, concentrating: bool = False
) -> dict[str, Rule]:
    """The rule for each channel that can be derived. Earlier rules go first."""
    rules = [rule for circuit in circuits for rule in _circuit_rules(circuit)] + [*_sky_rules()]
    # A concentrator's pyrheliometer is better than the difference of two pyranometers.
    normal = Rule(BEAM, (DIRECT_NORMAL, INCIDENCE), _beam)
    rules = [*_mount_rules(), *([normal, *rules] if concentrating else [*rules, normal])]
    chosen: dict[str, Rule] = {}

    def known(channel: Channel) -> bool:
        return channel.name in at_hand or channel.name in chosen

    while rule := next(
        (r for r in rules if not known(r.channel) and all(map(known, r.needs))), None
    ):
        chosen[rule.channel.name] = rule
    return chosen


def roots(name: str, rules: Mapping[str, Rule]) -> set[str]:
    """What a channel rests on in the end."""
    if name not in rules:
        return {name}
    return {root for need in rules[name].needs for root in roots(need.name, rules)}


def _circuit_rules(c: Circuit) -> Iterator[Rule]:
    def metered_density(inputs: Readings) -> Floats:
        place = c.t_out if inputs.metered_at(c.volume_flow) == "outlet" else c.t_in
        fluid = inputs.fluid(c)
        known = fluid.gas and inputs.has(c.pressure)
        pressure = inputs[c.pressure] if known else inputs.site.air_pressure
        return fluid.density(inputs.get(place), pressure)

    yield Rule(c.delta_t, (c.t_in, c.t_out), lambda x: x[c.t_out] - x[c.t_in], c.t_out)
    yield Rule(c.t_out, (c.t_in, c.delta_t), lambda x: x[c.t_in] + x[c.delta_t])
    yield Rule(c.t_in, (c.t_out, c.delta_t), lambda x: x[c.t_out] - x[c.delta_t])
    yield Rule(c.t_mean, (c.t_in, c.delta_t), lambda x: x[c.t_in] + x[c.delta_t] / 2)
    yield Rule(
        c.mass_flow,
        (c.volume_flow,),
        lambda x: x[c.volume_flow] * metered_density(x),
        c.volume_flow,
    )
    yield Rule(
        c.mass_flow, (c.specific_flow, AREA), lambda x: x[c.specific_flow] * x.area, c.specific_flow
    )
    yield Rule(c.volume_flow, (c.mass_flow,), lambda x: x[c.mass_flow] / metered_density(x))
    yield Rule(c.specific_flow, (c.mass_flow, AREA), lambda x: x[c.mass_flow] / x.area)


def _sky_rules() -> Iterator[Rule]:
    yield Rule(IRRADIANCE, (BEAM, DIFFUSE), lambda x: x[BEAM] + x[DIFFUSE])
    yield Rule(DIFFUSE, (IRRADIANCE, BEAM), lambda x: x[IRRADIANCE] - x[BEAM])
    yield Rule(BEAM, (IRRADIANCE, DIFFUSE), lambda x: x[IRRADIANCE] - x[DIFFUSE])
    yield Rule(DIFFUSE_SHARE, (DIFFUSE, IRRADIANCE), lambda x: x[DIFFUSE] / x[IRRADIANCE])
    yield Rule(MAIN.delta_t, (EFFICIENCY, IRRADIANCE, MAIN.specific_flow, MAIN.t_in), _rise)


def _mount_rules() -> Iterator[Rule]:
    yield Rule(INCIDENCE, (LONGITUDINAL, TRANSVERSAL), _combined)
    for needs in ((TRACKER, ROTATION), (TRACKER,)):
        yield Rule(INCIDENCE, needs, lambda x: x.facing().incidence)
        yield Rule(TILT, needs, lambda x: x.facing().tilt)
    yield Rule(INCIDENCE, (SUN, TILT), _incidence)


def _beam(inputs: Readings) -> Floats:
    return inputs[DIRECT_NORMAL] * np.maximum(np.cos(np.radians(inputs[INCIDENCE])), 0)


def _combined(inputs: Readings) -> Floats:
    return combined_angles(inputs[LONGITUDINAL], inputs[TRANSVERSAL])[0]


def _incidence(inputs: Readings) -> Floats:
    zenith, azimuth = inputs.sun()
    return sun.incidence(zenith, azimuth, inputs[TILT], inputs.site.azimuth or 0.0)


def _rise(inputs: Readings) -> Floats:
    """Published tables give the efficiency in place of the outlet temperature."""
    heat_per_kg = inputs[EFFICIENCY] * inputs[IRRADIANCE] / inputs[MAIN.specific_flow]
    rise = 0 * heat_per_kg
    for _ in range(5):
        rise = heat_per_kg / inputs.fluid().heat_capacity(inputs[MAIN.t_in] + rise / 2)
    return rise
