"""The settings of `system-yield`, and the system and the demands that they describe."""

from typing import Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from etazero.arrays import Floats
from etazero.collector.on_site import OnSiteSettings
from etazero.measurements.weather import Weather
from etazero.physics.systems.heating import radiator_temperatures
from etazero.physics.systems.loop import CollectorLoop
from etazero.physics.systems.sizing import CYLINDER_LOSS
from etazero.physics.systems.tank import WATER_HEAT_CAPACITY
from etazero.physics.systems.year import Radiators, System
from etazero.plugin import Inputs, setting
from etazero.procedures.systems.house import house_demand

Layout = Literal["A", "B", "C", "D", "T-1", "T-2", "T-3", "M-1", "M-2", "M-3"]

# Per mille of a day's hot water, from midnight on: Jensen (1989), Meddelelse 204, appendix 3.
_DRAW_PROFILE = (
    *(22.0, 0.0, 0.0, 0.0, 0.0, 0.0, 14.0, 48.0, 72.0, 84.0, 70.0, 45.0),
    *(36.0, 50.0, 27.0, 23.0, 21.0, 38.0, 68.0, 116.0, 96.0, 69.0, 55.0, 46.0),
)
_USUAL_FLOW = 1 / 60
_EXCHANGER_PER_AREA = 50.0
_LARGEST_TANK_PER_AREA = 10.0

# The first letters of the layouts that have each part.
_ONLY_FOR = {
    "D": ("heated_layers",),
    "ABCTM": ("cylinder_volume", "cylinder_loss"),
    "BCTM": ("tap_exchanger", "tap_flow"),
    "TM": ("space_heating", "t_balance", "design_load", "design_t_supply", "design_t_return"),
}


def usual_loss(volume: float) -> float:
    """In W/K: that of the 1977 report's cylinder of 0.2 m3 at 30 K, scaled by the surface."""
    return float(1000 * CYLINDER_LOSS / 24 / 30 * (volume / 0.2) ** (2 / 3))


class SystemSettings(OnSiteSettings):
    """The defaults are those of Jørgensen and Lawaetz (1977), but for the layers and the draws."""

    layout: Layout = setting("Layout", "A")
    collectors: int | None = setting("Number of collectors like the specimen", None, ge=1)
    collector_area: float | None = setting("Area of all collectors", None, unit="m2", gt=0)
    loop_heat_capacity: float = setting(
        "Heat capacity of the loop's fluid", WATER_HEAT_CAPACITY, unit="J/(kg K)", ge=1000, le=5000
    )
    loop_exchanger: float | None = setting("kA of the loop's exchanger", None, unit="W/K", gt=0)
    pipe_loss: float = setting("Loss coefficient of the loop's pipes", 0.0, unit="W/K", ge=0)
    tank_volume: float = setting("Volume of the tank", unit="m3", gt=0)
    tank_loss: float | None = setting("Loss coefficient of the tank", None, unit="W/K", ge=0)
    layers: int = setting("Layers in the tank", 5, ge=1, le=20)
    heated_layers: int | None = setting("Top layers that the heater keeps hot", None, ge=1)
    t_max: float = setting("Highest temperature of the tank", 95.0, unit="degC", le=130)
    t_room: float = setting("Indoor temperature", 20.0, unit="degC", ge=0, le=40)
    daily_volume: float = setting("Hot water a day", unit="m3", gt=0)
    draw_profile: tuple[float, ...] = setting("Draws in each hour, relative", _DRAW_PROFILE)
    t_cold: float = setting("Temperature of the cold water", 10.0, unit="degC", ge=0)
    t_hot: float = setting("Temperature of the hot water", 50.0, unit="degC")
    thermostat_excess: float = setting("Thermostat above the hot water", 0.0, unit="K", ge=0)
    cylinder_volume: float = setting("Volume of the cylinder", 0.2, unit="m3", gt=0)
    cylinder_loss: float | None = setting(
        "Loss coefficient of the cylinder", None, unit="W/K", ge=0
    )
    tap_exchanger: float = setting("kA of the hot-water coil", 1000.0, unit="W/K", gt=0)
    tap_flow: float = setting("Flow at the tap", 0.00025, unit="m3/s", gt=0, le=0.05)
    space_heating: float | None = setting("Space heating a year", None, unit="kWh", gt=0)
    t_balance: float = setting("Outdoor temperature where heating ends", 17.0, unit="degC", le=30)
    design_load: float | None = setting("Design output of the radiators", None, unit="W", gt=0)
    design_t_supply: float = setting("Design supply temperature", 60.0, unit="degC", le=130)
    design_t_return: float = setting("Design return temperature", 40.0, unit="degC")

    @field_validator("draw_profile")
    @classmethod
    def _a_day(cls, profile: tuple[float, ...]) -> tuple[float, ...]:
        if len(profile) != 24 or min(profile) < 0 or sum(profile) <= 0:
            raise ValueError(
                f"found {len(profile)} numbers. Give 24, one for each hour from midnight, none "
                "below 0 and not all 0."
            )
        return profile

    @model_validator(mode="after")
    def _fits_the_layout(self) -> Self:
        for letters, keys in _ONLY_FOR.items():
            given = [key for key in keys if key in self.model_fields_set]
            if given and self.layout[0] not in letters:
                raise ValueError(
                    f"`{given[0]}` has no use in layout {self.layout}. Remove it, or choose a "
                    f"`layout` that begins with {' or '.join(letters)}."
                )
        if self.layout[0] in "TM" and self.space_heating is None:
            raise ValueError(f"layout {self.layout} needs `space_heating`, in kWh a year.")
        if (self.collectors is None) == (self.collector_area is None):
            raise ValueError("give exactly one of `collectors` and `collector_area`.")
        if (self.heated_layers or 0) > self.layers:
            raise ValueError(f"`heated_layers` cannot be more than the {self.layers} `layers`.")
        return self

    @model_validator(mode="after")
    def _temperatures_rise(self) -> Self:
        pairs = [("t_cold", "t_hot"), ("t_room", "t_hot"), ("t_hot", "t_max")]
        if self.space_heating:
            pairs += [("t_room", "design_t_return"), ("design_t_return", "design_t_supply")]
        for lower, upper in pairs:
            if getattr(self, lower) >= getattr(self, upper):
                raise ValueError(
                    f"`{lower}` is {getattr(self, lower):g} degC. It must be below `{upper}`, "
                    f"which is {getattr(self, upper):g} degC."
                )
        if self.t_hot + self.thermostat_excess >= self.t_max:
            raise ValueError("`t_hot` plus `thermostat_excess` must be below `t_max`.")
        return self

    def unused(self) -> set[str]:
        idle = (keys for letters, keys in _ONLY_FOR.items() if self.layout[0] not in letters)
        return {key for keys in idle for key in keys}


def system_of(inputs: Inputs[SystemSettings], a8: float) -> System:
    s = inputs.settings
    area = s.collector_area or (s.collectors or 0) * inputs.area
    # An error in the specimen's area changes neither the pump nor the exchanger.
    size = s.collector_area or inputs.decide("area", area)
    for key in ("tank_volume", "daily_volume", "cylinder_volume"):
        if inputs.nominal and getattr(s, key) > _LARGEST_TANK_PER_AREA * size:
            raise inputs.refusal(
                key,
                f"found {getattr(s, key):g} m3 for {size:.3g} m2 of collector. A bare volume is in "
                f'm3: for litres, write "{getattr(s, key):g} L".',
            )
    rate = size * (s.specific_flow or _USUAL_FLOW) * s.loop_heat_capacity
    exchanger = s.loop_exchanger or size * _EXCHANGER_PER_AREA
    return System(
        layout=s.layout if s.layout in ("A", "B", "D") else "C",
        loop=CollectorLoop(area, rate, exchanger, s.pipe_loss, s.t_room, a8),
        tank_volume=s.tank_volume,
        tank_loss=usual_loss(s.tank_volume) if s.tank_loss is None else s.tank_loss,
        layers=s.layers,
        heated_layers=s.heated_layers or s.layers,
        cylinder_volume=s.cylinder_volume,
        cylinder_loss=usual_loss(s.cylinder_volume) if s.cylinder_loss is None else s.cylinder_loss,
        tap_exchanger=s.tap_exchanger,
        tap_flow=s.tap_flow,
        t_cold=s.t_cold,
        t_hot=s.t_hot,
        t_thermostat=s.t_hot + s.thermostat_excess,
        t_room=s.t_room,
        t_max=s.t_max,
    )


def draws_of(settings: SystemSettings, weather: Weather) -> Floats:
    """Each hour's hot water in m3. The profile follows solar time, whatever the file's zone."""
    profile = np.array(settings.draw_profile)
    first = int(weather.solar_hour[0])
    hours = (first + np.arange(len(weather.time))) % 24
    return np.asarray(settings.daily_volume * profile[hours] / profile.sum())


def radiators_of(inputs: Inputs[SystemSettings], weather: Weather) -> Radiators | None:
    s = inputs.settings
    if s.space_heating is None:
        return None
    demand = house_demand(inputs, weather.t_amb, s.t_balance, s.space_heating)
    design = s.design_load or demand.max()
    if inputs.nominal and design < demand.max():
        raise inputs.refusal(
            "design_load",
            f"found {design:g} W, but the coldest hour of this weather takes {demand.max():.0f} W. "
            "Give at least that, or leave the key out.",
        )
    control: Literal["temperature", "flow"] = "temperature" if s.layout[0] == "T" else "flow"
    load = np.minimum(demand / design, 1.0)
    supply, back = radiator_temperatures(
        load, control, s.design_t_supply, s.design_t_return, s.t_room
    )
    return Radiators(demand, supply, back, connection=int(s.layout[-1]))
