"""A fluid circuit: its channels and its fluid table."""

from etazero.measurements import channels
from etazero.measurements.channels import Channel
from etazero.plugin.declarations import OneOf

PROPERTY_UNITS = {"heat_capacity": "J/(kg K)", "density": "kg/m3", "viscosity": "Pa s"}


class Circuit:
    """`Circuit("source_", "Source")` has `source_t_in`, `[source_fluid]`, `source_density`, ..."""

    def __init__(self, prefix: str = "", label: str = "") -> None:
        def own(channel: Channel) -> Channel:
            return channel.prefixed(prefix, label) if prefix else channel

        self.prefix = prefix
        self.table = f"{prefix}fluid"
        self.t_in = own(channels.T_IN)
        self.t_out = own(channels.T_OUT)
        self.delta_t = own(channels.DELTA_T)
        self.t_mean = own(channels.T_MEAN)
        self.mass_flow = own(channels.MASS_FLOW)
        self.volume_flow = own(channels.VOLUME_FLOW)
        self.specific_flow = own(channels.SPECIFIC_FLOW)
        self.pressure = own(channels.PRESSURE)
        self.any_flow = OneOf(self.mass_flow, self.volume_flow, self.specific_flow)
        self.any_rise = OneOf(self.delta_t, self.t_out)


MAIN = Circuit()
