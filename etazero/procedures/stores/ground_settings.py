"""The settings of `ground-store`: the pit, its insulation, the soil and the buried sensors."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from etazero.measurements.channels import Channel
from etazero.physics.ground.conduction import Store
from etazero.physics.ground.grid import Pit
from etazero.physics.ground.soil import SoilSample, johansen_conductivity
from etazero.plugin import Settings, setting
from etazero.plugin.periods import Period, period_setting
from etazero.procedures.stores.vessel import layer_channels

FARTHEST_SENSOR = 500.0
_RESISTANCE = "m2 K/W"
_SAMPLE_KEYS = ("void_ratio", "water_content", "quartz", "texture")
_MEASURED_KEYS = {"layer_depths", "sensor_positions"}
_SYSTEM_KEYS = {"store_heat_capacity", "heat_pump_capacity", "heat_pump_limit"}


class GroundSettings(Settings):
    store_length: float = setting("Length at the surface", unit="m", ge=0.5, le=500)
    store_width: float = setting("Width at the surface", unit="m", ge=0.5, le=500)
    store_depth: float = setting("Depth; 0 for a floor on the ground", unit="m", ge=0, le=100)
    side_slope: float = setting("Run of the sides for 1 m of depth", 0.0, unit="", ge=0, le=3)
    layer_depths: tuple[float, ...] | None = setting(
        "Depth of each sensor in the store", None, unit="m", min_length=1, max_length=40
    )
    lid_resistance: float = setting("Resistance of the lid", unit=_RESISTANCE, gt=0)
    side_resistance: float = setting("Resistance of the sides", 0.0, unit=_RESISTANCE, ge=0)
    bottom_resistance: float = setting("Resistance of the bottom", 0.0, unit=_RESISTANCE, ge=0)
    rim_width: float = setting("Width of the covered rim", 0.0, unit="m", ge=0, le=50)
    rim_resistance: float | None = setting("Resistance of the rim", None, unit=_RESISTANCE, ge=0)
    surface_resistance: float = setting("Surface resistance", 0.04, unit=_RESISTANCE, ge=0.01)

    t_ground: float = setting("Yearly mean of the ground", unit="degC", ge=-10, le=40)
    ground_amplitude: float = setting("Yearly amplitude at the surface", unit="K", ge=0, le=30)
    warmest_day: float | None = setting("The surface's warmest day", None, unit="", ge=0, le=366)
    soil_conductivity: float | None = setting(
        "Conductivity of the soil", None, unit="W/(m K)", ge=0.1, le=8
    )
    soil_heat_capacity: float | None = setting(
        "Heat capacity of the soil", None, unit="J/(m3 K)", ge=5e5, le=5e6
    )
    void_ratio: float | None = setting("Void ratio", None, unit="", ge=0.1, le=3)
    water_content: float | None = setting("Water, of the dry mass", None, unit="", ge=0, le=1.5)
    quartz: float | None = setting("Quartz, of the grains", None, unit="", ge=0, le=1)
    texture: Literal["coarse", "fine"] | None = setting("Texture", None)
    grain_density: float = setting("Density of the grains", 2650.0, unit="kg/m3", ge=2000, le=2950)

    sensor_positions: tuple[tuple[float, float, float], ...] = setting(
        "Buried sensors: metres along, across and down", (), max_length=200
    )
    fit_conductivity: bool = setting("Fit the conductivity to the buried sensors", True)
    heated_thickness: float | None = setting("Layer for Claesson's decay", None, unit="m", gt=0)
    period: Period = period_setting("month")
    refinement: float = setting("Fineness of the grid", 1.0, ge=0.5, le=1.5)

    driven_by: Literal["temperature", "heat"] = setting("The log gives the store's", "temperature")
    store_heat_capacity: float = setting("Heat capacity of the store", 0.0, unit="kWh/K", ge=0)
    heat_pump_capacity: float | None = setting("Most heat of the heat pump", None, unit="W", ge=100)
    heat_pump_limit: float | None = setting(
        "Store temperature at which the heat pump stops", None, unit="degC", ge=-30, le=60
    )

    @model_validator(mode="after")
    def _one_way_of_driving(self) -> Self:
        others = _MEASURED_KEYS if self.driven_by == "heat" else _SYSTEM_KEYS
        for key in sorted(self.model_fields_set & others):
            raise ValueError(f'`{key}` has no use with `driven_by = "{self.driven_by}"`.')
        if self.driven_by == "heat" and self.store_depth and not self.store_heat_capacity:
            raise ValueError("give the `store_heat_capacity` of what fills the pit, in kWh/K.")
        return self

    @model_validator(mode="after")
    def _a_possible_store(self) -> Self:
        if self.rim_width and self.rim_resistance is None:
            raise ValueError("a `rim_width` needs the `rim_resistance`, in m2 K/W.")
        if self.ground_amplitude and self.warmest_day is None:
            raise ValueError("a `ground_amplitude` needs the `warmest_day`: 205 is 24 July.")
        depths = self.layer_depths or (0.0,)
        if (np.diff(depths) <= 0).any() or depths[0] < 0 or depths[-1] > self.store_depth:
            raise ValueError("`layer_depths` must rise, and lie between 0 and `store_depth`.")
        pit = self.store.pit
        for number, (x, y, z) in enumerate(self.sensor_positions, 1):
            if z < 0 or pit.holds(x, y, z) or max(abs(x), abs(y), z) > FARTHEST_SENSOR:
                raise ValueError(
                    f"sensor {number} at [{x:g}, {y:g}, {z:g}] is not in the ground around the "
                    "store. Give metres from the store's centre, and a positive depth."
                )
        return self

    @model_validator(mode="after")
    def _a_known_soil(self) -> Self:
        lacking = [key for key in _SAMPLE_KEYS if getattr(self, key) is None]
        if 0 < len(lacking) < len(_SAMPLE_KEYS):
            raise ValueError(f"Johansen's method also needs `{'`, `'.join(lacking)}`.")
        sample_keys = f"or `{'`, `'.join(_SAMPLE_KEYS)}` from a boring"
        if self.sample:
            johansen_conductivity(self.sample)
        elif self.soil_heat_capacity is None:
            raise ValueError(f"give `soil_heat_capacity`, {sample_keys}.")
        elif self.soil_conductivity is None and not self.fits:
            raise ValueError(
                f"give `soil_conductivity`, `sensor_positions` to fit it, {sample_keys}."
            )
        return self

    def unused(self) -> set[str]:
        idle = {"grain_density": not self.sample, "fit_conductivity": not self.sensor_positions}
        idle |= dict.fromkeys(("driven_by", *_SYSTEM_KEYS), self.driven_by == "temperature")
        return {key for key in idle if idle[key]}

    @property
    def fits(self) -> bool:
        return self.fit_conductivity and bool(self.sensor_positions)

    @property
    def store(self) -> Store:
        return Store(
            Pit(
                self.store_length,
                self.store_width,
                self.store_depth,
                self.side_slope,
                self.rim_width,
            ),
            self.side_resistance,
            self.bottom_resistance,
            self.rim_resistance or 0.0,
            self.surface_resistance,
            self.layer_depths or (0.0,),
        )

    @property
    def sample(self) -> SoilSample | None:
        if self.void_ratio is None or self.water_content is None or self.quartz is None:
            return None
        coarse = self.texture == "coarse"
        return SoilSample(
            self.void_ratio, self.water_content, self.quartz, coarse, self.grain_density
        )

    @property
    def store_sensors(self) -> tuple[Channel, ...]:
        return layer_channels(None if self.layer_depths is None else len(self.layer_depths))

    @property
    def soil_sensors(self) -> tuple[Channel, ...]:
        return tuple(
            Channel(f"t_soil_{number}", "degC", f"Soil temperature {number}", (-40, 150))
            for number in range(1, len(self.sensor_positions) + 1)
        )
