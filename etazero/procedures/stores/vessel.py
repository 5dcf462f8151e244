"""A store's volume, the sensors in its layers, and the heat that it holds."""

import re
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.measurements.channels import Channel
from etazero.plugin import Inputs, Settings, Survey, setting
from etazero.plugin.meters import KWH, next_readings

T_STORE = Channel("t_store", "degC", "Store temperature", (-60, 600))


def layer_channels(layers: int | None) -> tuple[Channel, ...]:
    """`t_store` for a store without layers, or else `t_store_1` and so on, from the top down."""
    if layers is None:
        return (T_STORE,)
    return tuple(
        Channel(f"t_store_{number}", "degC", f"Store temperature, layer {number}", T_STORE.possible)
        for number in range(1, layers + 1)
    )


class Vessel(Settings):
    volume: float | None = setting("Volume, with one sensor", None, unit="m3", gt=0)
    layer_volumes: tuple[float, ...] | None = setting(
        "Volume around each sensor", None, unit="m3", min_length=1, max_length=100
    )
    vessel_capacity: float = setting("Heat capacity of walls and fittings", 0.0, unit="J/K", ge=0)

    @model_validator(mode="after")
    def _one_volume(self) -> Self:
        if self.volume is not None and self.layer_volumes is not None:
            raise ValueError("give `volume` for one sensor or `layer_volumes`, but not both.")
        if self.layer_volumes is not None and min(self.layer_volumes) <= 0:
            raise ValueError("each of `layer_volumes` must be above zero.")
        return self

    @property
    def sensors(self) -> tuple[Channel, ...]:
        return layer_channels(None if self.layer_volumes is None else len(self.layer_volumes))


def refuse_further_layer(survey: Survey[Any]) -> None:
    """A logged layer without a volume would be missing from the store's mean."""
    if (volumes := survey.settings.layer_volumes) is None:
        return
    name = layer_channels(len(volumes) + 1)[-1].name
    for file in survey.log.files:
        if any(re.match(rf"\s*{name}\b", column, re.IGNORECASE) for column in file["columns"]):
            raise survey.rows.refusal(
                "layer_volumes",
                f"it lists {len(volumes)}, but {file['name']} also has `{name}`. Add that layer's "
                "volume, or rename the column if it is no part of the store.",
            )


class Content:
    """The store in each row of a log."""

    def __init__(self, inputs: Inputs[Any]) -> None:
        vessel: Vessel = inputs.settings
        if vessel.volume is None and vessel.layer_volumes is None:
            raise inputs.refusal(
                "volume",
                "give the store's `volume` in m3, or `layer_volumes` with one volume for each "
                "of the sensors t_store_1, t_store_2 and so on.",
            )
        self._inputs, self._vessel_capacity = inputs, vessel.vessel_capacity
        self._volumes = np.array(vessel.layer_volumes or [vessel.volume], dtype=float)
        self._layers = np.column_stack([inputs[sensor] for sensor in vessel.sensors])
        self.temperature: Floats = self._layers @ self._volumes / self._volumes.sum()
        """The mean by volume, in degC."""

    def heat(self) -> Floats:
        """In kWh, above the content of the first row."""
        return self._gain(self._layers[:1], self._layers)

    def gain_to_next_reading(self) -> Floats:
        """In kWh, from each row to the next reading of the meters."""
        sensors = self._inputs.settings.sensors
        after = np.column_stack([next_readings(self._inputs, sensor) for sensor in sensors])
        return self._gain(self._layers, after)

    def _gain(self, before: Floats, after: Floats) -> Floats:
        """Σ V ∫ ρ c dT and the vessel's share."""
        fluid, rise = self._inputs.fluid(), after - before
        joules = self._vessel_capacity * rise @ self._volumes / self._volumes.sum()
        for volume, first, step in zip(self._volumes, before.T, rise.T, strict=True):
            # Gauss's two points; the fluid's properties are nearly a cubic in temperature.
            for t in (first + (0.5 + side * 12**-0.5) * step for side in (-1, 1)):
                joules = joules + volume * fluid.density(t) * fluid.heat_capacity(t) * step / 2
        return np.asarray(joules / KWH)
