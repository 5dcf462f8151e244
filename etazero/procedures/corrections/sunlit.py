"""What the incidence and flow tests share: points in the sun, held against the standard curve."""

from dataclasses import replace
from typing import Any, NamedTuple

from etazero.arrays import Floats, Numbers
from etazero.measurements import channels as ch
from etazero.physics.low_flow import integrated_mean_temperature
from etazero.plugin import MAIN, Channels, Inputs, OneOf
from etazero.procedures.collectors import steady_state
from etazero.procedures.corrections import conditions
from etazero.procedures.corrections.model import TILT_FACTOR, WIND_FACTOR, with_losses
from etazero.procedures.corrections.standard_curve import (
    STANDARD_CURVE,
    StandardCurve,
    standard_curve,
)

NEEDS = (STANDARD_CURVE, conditions.DECLARED_REFERENCE, TILT_FACTOR, WIND_FACTOR)


class SunlitPoints(NamedTuple):
    """`loss` is the heat loss that the standard curve expects, as a share of the irradiance."""

    curve: StandardCurve
    t_mean: Floats
    efficiency: Floats
    loss: Floats


def sunlit_channels(*required: ch.Channel | OneOf) -> Channels:
    """Tilt, wind and the diffuse light are corrected for, so a point must not lack them."""
    usual = steady_state.SUNLIT_CHANNELS
    optional = (ch.WIND, ch.TILT, ch.BEAM, ch.DIFFUSE)
    monitored = tuple(c for c in usual.monitored if c not in (*required, *optional))
    return replace(
        usual, required=(*usual.required, *required), optional=optional, monitored=monitored
    )


def sunlit_points(inputs: Inputs[Any]) -> SunlitPoints:
    """Each point's efficiency, with the integrated mean temperature wherever the flow is known."""
    curve = standard_curve(inputs)
    collector = with_losses(inputs, curve)
    irradiance, t_amb = inputs[ch.IRRADIANCE], inputs[ch.T_AMB]
    factor = collector.loss_factor(*conditions.loss_conditions(inputs))

    def loss_coefficient(t_mean: Floats) -> Numbers:
        return factor * collector.loss_coefficient(t_mean - t_amb)

    if not (inputs.has(ch.T_IN) and inputs.has(ch.SPECIFIC_FLOW)) or inputs.given(ch.T_MEAN):
        t_mean = inputs[ch.T_MEAN]
        if inputs.has(ch.EFFICIENCY) and not inputs.specimen.reference_area:
            efficiency = inputs[ch.EFFICIENCY]
        else:
            efficiency = steady_state.measured_points(inputs)[steady_state.EFFICIENCY]
    else:
        flow, heat_capacity = inputs[ch.SPECIFIC_FLOW], inputs.fluid().heat_capacity
        fluid = (inputs[ch.T_IN], flow, heat_capacity, loss_coefficient)
        near = None if inputs.nominal else inputs.decide("t_mean", None)
        if any(inputs.given(channel) for channel in MAIN.any_rise.channels):
            t_mean = integrated_mean_temperature(*fluid, rise=inputs[ch.DELTA_T], near=near)
            efficiency = flow * heat_capacity(t_mean) * inputs[ch.DELTA_T] / irradiance
        else:
            efficiency = inputs[ch.EFFICIENCY]
            t_mean = integrated_mean_temperature(*fluid, power=efficiency * irradiance, near=near)
        if inputs.nominal:
            inputs.decide("t_mean", t_mean)
            steady_state.refuse_impossible(inputs, efficiency)
    loss = loss_coefficient(t_mean) * (t_mean - t_amb) / irradiance
    return SunlitPoints(curve, t_mean, efficiency, loss)
