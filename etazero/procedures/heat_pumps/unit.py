"""What both heat-pump tests share: the channels, and when the compressor runs."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.measurements.channels import ELECTRIC_POWER as ELECTRIC_POWER
from etazero.measurements.channels import T_AMB, Channel
from etazero.plugin import MAIN, Circuit, Finding, Inputs, OneOf, Settings, Survey, meters, setting

SOURCE = Circuit("source_", "Source")
SOURCE_CHANNELS = (SOURCE.t_in, SOURCE.t_out, SOURCE.delta_t, SOURCE.mass_flow, SOURCE.volume_flow)
# At a standstill, a meter's noise and offset give small negative readings.
PUMP_POWER = Channel("pump_power", "W", "Power of pumps and fans", (-50, 1e7))
HEAT_FORMS = OneOf(*MAIN.any_flow.channels, meters.HEAT_POWER, meters.NET_HEAT_METER)
PLAUSIBLE_COP = (0.5, 20.0)
HEATING_COP = "heating-cop"
"""What both tests provide to a system that only needs a COP."""

Source = Literal["liquid", "air", "brine", "water"]


class RunningSettings(Settings):
    running_above: float | None = setting(
        "Power above which the compressor runs", None, unit="W", gt=0
    )


def running_limit(settings: RunningSettings, power: Floats, gain: Floats) -> float:
    """A quarter of the way from the power at rest to the usual power, unless it is set."""
    if settings.running_above is not None:
        return settings.running_above
    # Standby may use more electricity than a few short runs, so only rows with heat count.
    working = moves_heat(gain)
    usual = _usual(power[working])
    if not usual:
        return float(power.max(initial=0))
    resting = power[~working & (power < usual / 2)]
    rest = max(float(np.median(resting)), 0.0) if len(resting) else 0.0
    return rest + (usual - rest) / 4


def moves_heat(gain: Floats) -> Mask:
    """The rows with more than a tenth of the usual heat, either way, from `heat_gain`."""
    return np.abs(gain) > _usual(np.abs(gain)) / 10


def _usual(rate: Floats) -> float:
    """The rate below which half of the energy flows. Neither peaks nor long pauses move it."""
    rising = np.sort(rate[rate > 0])
    if not len(rising):
        return 0.0
    return float(rising[np.searchsorted(np.cumsum(rising), rising.sum() / 2)])


def heat_gain(rows: Inputs[Any]) -> Floats:
    """It follows the heat, and needs no fluid data: a flow is only multiplied by its rise."""
    form = meters.form_in_use(rows, HEAT_FORMS)
    if form not in MAIN.any_flow.channels:
        return meters.rate(rows, form)
    meters.require_rise(rows)
    return rows[form] * rows[MAIN.delta_t]


def refuse_impossible(survey: Survey[Any], running: Mask) -> None:
    """Of the rows in which the compressor runs."""
    rows, power = survey.rows, survey.rows[ELECTRIC_POWER]
    if running.any() and heat_gain(rows)[running].sum() < 0:
        raise survey.refusal(
            np.flatnonzero(running & (heat_gain(rows) < 0))[0],
            "the water gets colder while the heat pump runs. `t_in` is the return that enters the "
            "heat pump, `t_out` the supply that leaves it, and `delta_t` the rise between them.",
        )
    if not rows.has(PUMP_POWER):
        return
    row = first_impossible(survey, rows[PUMP_POWER] >= power, running)
    if row is not None:
        raise survey.refusal(
            row,
            f"`pump_power` is {rows[PUMP_POWER][row]:g} W, but `electric_power`, which includes "
            f"the pumps, is only {power[row]:g} W. Check both, and their units.",
        )


def first_impossible(survey: Survey[Any], wrong: Mask, among: Mask) -> int | None:
    """Any row of a table. A log may show such readings for a while, as at a start or a stop."""
    rows = np.flatnonzero(wrong & among)
    return int(rows[0]) if len(rows) > (0 if survey.is_table else among.sum() / 2) else None


def source_temperature(inputs: Inputs[Any], *, surveying: bool = False) -> Floats | None:
    """Where the source enters the heat pump. While `surveying`, no error moves a reading."""
    if inputs.settings.source == "air":
        return inputs[T_AMB]
    if inputs.given(SOURCE.t_in) and inputs.given(SOURCE.t_out):
        rise = np.nansum(inputs[SOURCE.t_out] - inputs[SOURCE.t_in])
        if rise > 0 if surveying else inputs.decide("source named from the ground", bool(rise > 0)):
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


def source_heat(inputs: Inputs[Any], *, ducted: bool = False) -> Floats | None:
    """What the source gives up, in W, if it was measured.

    The brine cools in the heat pump and warms in the ground by the same amount, and laboratories
    log either. So the sign is the one that makes the test as a whole draw heat. The air flow
    of a `ducted` unit serves the fan's correction, and needs no temperatures.
    """
    if not (inputs.has(SOURCE.mass_flow) and inputs.has(SOURCE.delta_t)):
        begun = any(map(inputs.given, (SOURCE.mass_flow, SOURCE.volume_flow, SOURCE.delta_t)))
        if begun and not ducted:
            message = (
                "The heat from the source is not given: it takes `source_mass_flow` or "
                "`source_volume_flow`, and `source_delta_t` or both source temperatures."
            )
            inputs.report(Finding("source-incomplete", message))
        return None
    heat = inputs.heat(SOURCE)
    return heat if inputs.decide("source warms", bool(np.nansum(heat) > 0)) else -heat


def implausible_cop(cop: Floats, where: str) -> Iterator[Finding]:
    low, high = PLAUSIBLE_COP
    if len(wrong := cop[(cop < low) | (cop > high)]):
        yield Finding(
            "cop-implausible",
            f"A COP of {wrong[0]:.3g} {where} is not that of a working heat pump.",
            "departure",
            remedy="Check the units of the flow and of `electric_power`.",
            values={"cop": wrong[0]},
        )
