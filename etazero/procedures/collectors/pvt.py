"""The electrical side of a PVT collector in a steady-state test."""

from typing import Any

import numpy as np

from etazero.arrays import Numbers
from etazero.measurements import channels as ch
from etazero.plugin import Finding, Inputs, Output, Specimen

ELECTRICAL = Output(
    "eta_el",
    "",
    "Electrical efficiency at 25 °C in the fluid",
    "η_{el}",
    "headline",
    per_area=True,
    plausible=(0.02, 0.4),
)
COEFFICIENT = Output(
    "eta_el_slope", "1/K", "Its relative change with temperature", "γ", per_area=False
)
REFERENCE = 25.0
_IDLE = 0.005


def channels_of(specimen: Specimen) -> tuple[ch.Channel, ...]:
    return (ch.ELECTRIC_POWER,) if specimen.electrical_state else ()


def electrical(inputs: Inputs[Any]) -> dict[Output, float]:
    """η_el·(1 + γ·(Tm − 25 °C)), where the power was logged at the maximum power point."""
    state = inputs.specimen.electrical_state
    if state is None or not inputs.has(ch.ELECTRIC_POWER):
        return {}
    efficiency = inputs[ch.ELECTRIC_POWER] / (inputs.area * inputs[ch.IRRADIANCE])
    use = inputs.decide("electrical points", np.isfinite(efficiency))
    drawn = inputs.decide("power drawn", bool((np.abs(efficiency[use]) > _IDLE).any()))
    if drawn == (state == "open-circuit"):
        inputs.report(
            Finding(
                "electrical-state-contradicted",
                f"The specimen is stated to be at {state.replace('-', ' ')}, but the log shows "
                f"{'' if drawn else 'no '}electric power.",
                "departure",
                "Correct `electrical_state` under [specimen], or the channel.",
                "specimen.electrical_state",
            )
        )
    if not drawn:
        return {}
    terms: dict[str, Numbers] = {"level": 1.0, "slope": inputs[ch.T_MEAN] - REFERENCE}
    fit = inputs.fit("electrical efficiency", efficiency, terms, use=use, unit="")
    return {ELECTRICAL: fit["level"], COEFFICIENT: fit["slope"] / fit["level"]}
