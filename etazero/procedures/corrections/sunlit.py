"""What the incidence and flow tests share: points in the sun, held against the standard curve."""

from dataclasses import replace
from typing import Any, NamedTuple

from etazero.arrays import Floats, Numbers
from etazero.collector import conditions, parts, steady_state
from etazero.collector.assembly import (
    ABOUT_K_D,
    collector_of,
)
from etazero.collector.first_reading import first_curve
from etazero.collector.model import CollectorModel
from etazero.measurements import channels as ch
from etazero.physics.iso9806 import DIFFUSE_SHARE
from etazero.physics.low_flow import integrated_mean_temperature
from etazero.plugin import (
    MAIN,
    Channels,
    Inputs,
    OneOf,
)

NEEDS = (
    parts.STANDARD_CURVE,
    parts.REFERENCE,
    parts.TILT_FACTOR,
    parts.WIND_FACTOR,
    parts.DECLARED_K_D,
)


class SunlitPoints(NamedTuple):
    """`loss` is the heat loss that the standard curve expects, as a share of the irradiance."""

    curve: CollectorModel
    t_mean: Floats
    efficiency: Floats
    loss: Floats


def sunlit_channels(*required: ch.Channel | OneOf) -> Channels:
    """Tilt, wind and the diffuse irradiance are corrected for, so a point must not lack them."""
    usual = steady_state.SUNLIT_CHANNELS
    optional = (ch.WIND, ch.TILT, ch.BEAM, ch.DIFFUSE)
    monitored = tuple(c for c in usual.monitored if c not in (*required, *optional))
    return replace(
        usual, required=(*usual.required, *required), optional=optional, monitored=monitored
    )


def unlogged_share(inputs: Inputs[Any], curve: CollectorModel) -> float:
    """The diffuse share of a test that logs none: outdoors, it is taken to be the curve's."""
    if inputs.site.indoors:
        return 0.0
    return DIFFUSE_SHARE if curve.diffuse_share is None else curve.diffuse_share


def curve_details(inputs: Inputs[Any], curve: CollectorModel) -> dict[str, Any]:
    """The curve that the points were held against."""
    share = unlogged_share(inputs, curve) if curve.diffuse_share is None else curve.diffuse_share
    eta0 = float(curve.eta0_under(share))
    recorded = share if inputs.follows(parts.ONE_COLLECTOR) else curve.diffuse_share
    return {"eta0": eta0, "k0": curve.a1, "k1": curve.a2, "diffuse_share": recorded}


def sunlit_points(inputs: Inputs[Any]) -> SunlitPoints:
    """Each point's efficiency, with the integrated mean temperature wherever the flow is known."""
    curve = collector_of(inputs, parts.STANDARD_CURVE, unsaid=ABOUT_K_D)
    curve = conditions.in_duers_form(inputs, curve)
    if not inputs.follows(parts.ONE_COLLECTOR):
        curve = first_curve(parts.Parts.of(inputs, parts.STANDARD_CURVE), curve)
    irradiance, t_amb = inputs[ch.IRRADIANCE], inputs[ch.T_AMB]
    factor = curve.loss_factor(*conditions.loss_conditions(inputs))

    def loss_coefficient(t_mean: Floats) -> Numbers:
        return factor * (curve.a1 + curve.a2 * (t_mean - t_amb))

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
