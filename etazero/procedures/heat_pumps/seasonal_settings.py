"""The settings of `seasonal-cop`, and the outdoor temperatures at which they call for a point."""

from typing import Literal, Self

from pydantic import model_validator

from etazero.physics.bin_method import CLIMATES, Climate
from etazero.plugin import Settings, setting

PART_LOADS = (-7.0, 2.0, 7.0, 12.0)
COLD_POINT, COLD_POINT_BELOW = -15.0, -20.0


class SeasonalSettings(Settings):
    climate: Literal["average", "warmer", "colder"] = setting("Climate", "average")
    source: Literal["air", "brine", "water"] = setting("Heat source")
    design_load: float = setting("Design load", unit="W", ge=500)
    bivalent: float = setting("Bivalent temperature", unit="degC", ge=-40, le=12)
    operation_limit: float = setting("Operation limit", unit="degC", ge=-50, le=7)
    reversible: bool = setting("The unit also cools")
    thermostat_off_power: float = setting("Power with the thermostat off", unit="W", ge=0)
    crankcase_power: float = setting("Power of the crankcase heater", unit="W", ge=0)
    off_power: float | None = setting("Power when switched off", None, unit="W", ge=0)
    standby_power: float | None = setting("Power on standby", None, unit="W", ge=0)
    points: dict[float, str] | None = setting("Measured point for an outdoor temperature", None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bivalent < self.operation_limit:
            raise ValueError(
                f"`bivalent` is {self.bivalent:g} °C, but the unit stops at its "
                f"`operation_limit` of {self.operation_limit:g} °C. Check both."
            )
        if self.off_power is None and not self.reversible:
            raise ValueError("a unit that only heats is off in summer, so give its `off_power`.")
        return self

    @property
    def season(self) -> Climate:
        return CLIMATES[self.climate]

    @property
    def coldest(self) -> float:
        """The lowest temperature of the season at which the unit runs."""
        return max(self.operation_limit, self.season.design)

    def wanted(self) -> dict[float, str]:
        """The temperatures that need a point, rising, each with the reason."""
        loads = [*PART_LOADS, *[COLD_POINT] * (self.operation_limit < COLD_POINT_BELOW)]
        found = {t: "a part load" for t in loads if t >= self.coldest}
        limited = self.coldest == self.operation_limit
        found[self.coldest] = "the operation limit" if limited else "the design temperature"
        if self.bivalent > self.coldest:
            found[self.bivalent] = "the bivalent temperature"
        return dict(sorted(found.items()))
