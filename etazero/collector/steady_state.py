"""What steady-state tests of a liquid collector share: channels, criteria, points and the curve."""

import numpy as np

from etazero.arrays import Floats
from etazero.measurements import channels as ch
from etazero.plugin import (
    MAIN,
    Channels,
    Fact,
    Facts,
    InputError,
    Inputs,
    OneOf,
    Output,
    S,
    Selection,
    Survey,
    TestResult,
    significant,
)

ANY_FLOW = OneOf(*MAIN.any_flow.channels, ch.EFFICIENCY)
ANY_RISE = OneOf(*MAIN.any_rise.channels, ch.EFFICIENCY)
SURROUNDINGS = (ch.WIND, ch.TILT, ch.INCIDENCE, ch.BEAM, ch.DIFFUSE)
SUNLIT_CHANNELS = Channels(
    required=(OneOf(ch.T_IN, ch.T_MEAN), ANY_RISE, ch.T_AMB, ANY_FLOW, ch.IRRADIANCE),
    monitored=SURROUNDINGS,
)

PLAUSIBLE_ETA0 = (0.2, 1.2)

POWER = Output("power", "W", "Useful power", "Q")
EFFICIENCY = Output("efficiency", "", "Efficiency", "η", per_area=True)
MEAN_TEMPERATURE = Output("t_mean", "degC", "Mean fluid temperature", "T_m")
EXCESS = Output("excess", "K", "Temperature difference", "ΔT")

ETA0 = Output(
    "eta0", "", "Zero-loss efficiency", "η_0", "headline", per_area=True, plausible=PLAUSIBLE_ETA0
)
K0 = Output(
    "k0",
    "W/(m2 K)",
    "Heat loss coefficient",
    "k_0",
    "headline",
    alias="a_1",
    per_area=True,
    plausible=(0, 60),
)
K1 = Output(
    "k1", "W/(m2 K2)", "Quadratic loss coefficient", "k_1", "headline", alias="a_2", per_area=True
)
MIN_EXCESS = Output("min_excess", "K", "Least ΔT tested", role="condition")
MAX_EXCESS = Output("max_excess", "K", "Greatest ΔT tested", role="condition")
CONDITIONS = {
    channel: Output(
        channel.name,
        channel.unit,
        f"Mean {channel.label.lower()}",
        role="condition",
        per_area=channel == ch.SPECIFIC_FLOW,
    )
    for channel in (ch.IRRADIANCE, ch.T_AMB, ch.SPECIFIC_FLOW, ch.WIND, ch.TILT, ch.DIFFUSE_SHARE)
}


def sunlit_windows(survey: Survey[S]) -> Selection:
    """Steady windows in which the fluid flows and there is light to have an efficiency."""
    rows = survey.rows
    for flow in MAIN.any_flow.channels:
        if rows.given(flow):
            if (rows[flow][survey.usable] < 0).all() and survey.usable.any():
                message = "the flow is negative throughout. Reverse its sign in the file."
                raise InputError(message, key=f"channels.{flow.name}")
            survey.reject("no-flow", "No flow", rows[flow] <= 0)
    brightest = rows[ch.IRRADIANCE][survey.usable].max(initial=0)
    if 0.2 < brightest < 2:
        raise InputError(
            f"the irradiance never passes {brightest:.3g} W/m2, which looks like kW/m2. If so, add "
            '`unit = "kW/m2"`; if the sun was really out of sight, give a sunlit log.',
            key="channels.irradiance",
        )
    if survey.is_table:
        survey.reject("no-light", "No irradiance", rows[ch.IRRADIANCE] <= 0)
    return survey.steady_windows()


def measured_points(inputs: Inputs[S]) -> dict[Output, Floats]:
    """Power, efficiency, and the mean fluid temperature where it can be had.

    Flow and temperature rise go before a column of efficiencies.
    """
    irradiance = inputs[ch.IRRADIANCE]
    incident = inputs.area * np.where(irradiance > 0, irradiance, np.nan)
    has_rise = any(inputs.given(channel) for channel in MAIN.any_rise.channels)
    if inputs.has(ch.EFFICIENCY) and not (has_rise and inputs.has(ch.MASS_FLOW)):
        points = {POWER: inputs[ch.EFFICIENCY] * incident, EFFICIENCY: inputs[ch.EFFICIENCY]}
    else:
        power = inputs.heat()
        points = {POWER: power, EFFICIENCY: power / incident}
    if inputs.has(ch.T_MEAN):
        points[MEAN_TEMPERATURE] = inputs[ch.T_MEAN]
    if inputs.nominal:
        refuse_impossible(inputs, points[EFFICIENCY])
    return points


def mean_conditions(inputs: Inputs[S], excess: Floats) -> dict[Output, float]:
    known = inputs.decide(
        "conditions",
        inputs.nominal
        and [c for c in CONDITIONS if inputs.has(c) and np.isfinite(inputs[c]).all()],
    )
    means = {
        CONDITIONS[channel]: inputs.mean(channel.name, inputs[channel]) for channel in known or ()
    }
    coldest, hottest = inputs.decide("extremes", (int(excess.argmin()), int(excess.argmax())))
    return means | {
        MIN_EXCESS: inputs.pick("least excess", excess, coldest),
        MAX_EXCESS: inputs.pick("greatest excess", excess, hottest),
    }


def refuse_impossible(inputs: Inputs[S], efficiency: Floats) -> None:
    """Efficiencies in the sun that no collector has point to a wrong column or unit."""
    sunlit = efficiency[inputs[ch.IRRADIANCE] > 200]
    if not len(sunlit):
        return
    remedy = "Check the unit of the flow under [channels], and the specimen's area."
    if np.median(sunlit) > _MOST_EFFICIENCY:
        found = f"the efficiency comes to {np.median(sunlit):.3g}, far more than the sun gives."
        raise inputs.refusal("files", f"{found} {remedy}")
    inlet, air = inputs.get(ch.T_IN), inputs.get(ch.T_AMB)
    if inlet is not None and air is not None and np.nanmin(inlet - air) > _NEAR_STAGNATION:
        return
    if (sunlit < 0).all():
        raise inputs.refusal(
            "files",
            "the fluid leaves colder than it enters at every point in the sun. Inlet and outlet "
            "are probably swapped: check `t_in` and `t_out`, or the sign of `delta_t`, under "
            "[channels].",
        )
    if sunlit.max() < _LEAST_EFFICIENCY:
        found = f"the efficiency never passes {sunlit.max():.2g}, though the sun shines."
        raise inputs.refusal("files", f"{found} {remedy}")


def conditions(result: TestResult) -> Facts:
    """The range of each test condition over the points."""
    facts = []
    for name, channel in result.channels.items():
        values = result.values(name)
        if channel in _CONDITIONS and np.isfinite(values).any():
            extremes = (significant(float(f(values)), 3) for f in (np.nanmin, np.nanmax))
            facts.append(Fact(channel.label, " to ".join(dict.fromkeys(extremes)), channel.unit))
    return Facts("Test conditions", [Fact("Points", len(result.points)), *facts], front=True)


# Uncovered collectors and aperture-based tubes can pass 1 a little.
_MOST_EFFICIENCY = 1.5
_LEAST_EFFICIENCY = 0.005
_NEAR_STAGNATION = 60.0
_CONDITIONS = (ch.T_IN, ch.T_AMB, ch.MASS_FLOW, ch.IRRADIANCE, ch.WIND, ch.TILT, ch.INCIDENCE)
