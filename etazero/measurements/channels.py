"""What a channel is, and the channels that most procedures share."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Channel:
    """A measured quantity. Inside etazero its readings are always in `unit`.

    `degC` is a temperature and `K` a temperature difference; a ratio has the unit "".
    A reading outside `possible` cannot be true: it counts as missing, with a finding, and a column
    that lies outside it altogether is refused.
    """

    name: str
    unit: str
    label: str
    possible: tuple[float, float] = (-math.inf, math.inf)

    def prefixed(self, prefix: str, label: str) -> "Channel":
        """The same channel in a second circuit, such as `source_t_in`."""
        return replace(
            self, name=prefix + self.name, label=f"{label} {self.label[0].lower()}{self.label[1:]}"
        )


T_IN = Channel("t_in", "degC", "Inlet temperature", (-60, 600))
T_OUT = Channel("t_out", "degC", "Outlet temperature", (-60, 600))
DELTA_T = Channel("delta_t", "K", "Temperature rise", (-90, 300))
T_AMB = Channel("t_amb", "degC", "Air temperature", (-60, 60))
MASS_FLOW = Channel("mass_flow", "kg/s", "Mass flow", (-5, 5000))
VOLUME_FLOW = Channel("volume_flow", "m3/s", "Volume flow", (-0.5, 100))
SPECIFIC_FLOW = Channel("specific_flow", "kg/(s m2)", "Mass flow per area", (-0.01, 1))
IRRADIANCE = Channel("irradiance", "W/m2", "Irradiance", (-50, 2000))
BEAM = Channel("beam", "W/m2", "Beam irradiance", (-90, 2000))
DIFFUSE = Channel("diffuse", "W/m2", "Diffuse irradiance", (-90, 2000))
WIND = Channel("wind", "m/s", "Wind speed", (-0.5, 75))
TILT = Channel("tilt", "deg", "Tilt", (-5, 180))
INCIDENCE = Channel("incidence", "deg", "Angle of incidence", (-180, 180))
LONGITUDINAL = Channel("incidence_longitudinal", "deg", "Longitudinal angle", (-180, 180))
TRANSVERSAL = Channel("incidence_transversal", "deg", "Transversal angle", (-180, 180))
EFFICIENCY = Channel("efficiency", "", "Efficiency", (-2, 1.2))
PRESSURE = Channel("pressure", "Pa", "Absolute pressure", (1e4, 5e6))
EXCLUDE = Channel("exclude", "", "Excluded by the log")

# These usually follow from the channels above.
T_MEAN = Channel("t_mean", "degC", "Mean fluid temperature", (-60, 600))
DIFFUSE_SHARE = Channel("diffuse_share", "", "Diffuse share")

DIRECT_NORMAL = Channel("direct_normal", "W/m2", "Direct normal irradiance", (-90, 1500))
ROTATION = Channel("rotation", "deg", "Rotation of the axis", (-180, 180))
LONG_WAVE = Channel("long_wave", "W/m2", "Long-wave irradiance", (50, 800))
ELECTRIC_POWER = Channel("electric_power", "W", "Electric power", (-500, 1e8))

COMMON = {
    channel.name: channel
    for channel in (
        *(T_IN, T_OUT, DELTA_T, T_AMB, MASS_FLOW, VOLUME_FLOW, SPECIFIC_FLOW, IRRADIANCE),
        *(BEAM, DIFFUSE, WIND, TILT, INCIDENCE, EFFICIENCY, PRESSURE, EXCLUDE, T_MEAN),
        *(DIRECT_NORMAL, ROTATION),
    )
}
