"""The solar fraction of a system, or the area for a wanted one, by the equations of 1977."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.physics.systems import sizing
from etazero.plugin import (
    Axis,
    Block,
    Curve,
    Finding,
    Inputs,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Settings,
    TestResult,
    setting,
)

FRACTION = Output("solar_fraction", "", "Yearly solar fraction", "D", "headline")
AREA = Output("collector_area", "m2", "Collector area", "A", "headline")
VOLUME = Output("tank_volume", "m3", "Tank volume", "V", "headline")
YIELD = Output("solar_yield", "kWh", "Demand met by the sun in a year", "Q_s", "headline")
YIELD_PER_AREA = Output("yield_per_area", "kWh/m2", "Yearly yield per collector area", "q_s")
DEMAND = Output("demand", "kWh", "Yearly demand, with the cylinder's loss", "Q", "condition")

_SCOPE = (
    "The equations hold for Danish weather and for collectors of 1977: black, unselective "
    "absorbers that face south at 45°. They do not describe a modern collector or another climate."
)
_ADDED = (
    "The adjustment of {points:+g} points is simply added. Corrections for several changes depend "
    "on each other: in the report's third example, adding two promised 50 %, and its simulation "
    "gave 45 %."
)


class SizingSettings(Settings):
    glasses: Literal[1, 2] = setting("Number of cover glasses")
    collector_area: float | None = setting("Absorber area", None, unit="m2", gt=0)
    wanted_fraction: float | None = setting("Wanted solar fraction", None, unit="", gt=0, lt=1)
    tank_volume: float | None = setting("Tank volume", None, unit="m3", gt=0)
    volume_per_area: float | None = setting("Tank volume per area", None, unit="m3/m2", gt=0)
    daily_volume: float | None = setting("Hot water a day, 10 to 50 °C", None, unit="m3", gt=0)
    daily_demand: float | None = setting("Demand a day, with cylinder loss", None, unit="kWh", gt=0)
    space_heating: float | None = setting("Space heating a year", None, unit="kWh", gt=0)
    heat_removal_factor: float | None = setting("Heat removal factor", None, unit="", gt=0, le=1)
    adjustment: float = setting("Added to the solar fraction", 0.0, unit="", ge=-0.2, le=0.2)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for keys, remark in (
            (("collector_area", "wanted_fraction"), ""),
            (("tank_volume", "volume_per_area"), ""),
            (
                ("daily_volume", "daily_demand", "space_heating"),
                " The equations for space heating include 240 L of hot water a day.",
            ),
        ):
            if sum(getattr(self, key) is not None for key in keys) != 1:
                listed = " or ".join(f"`{key}`" for key in keys)
                raise ValueError(f"give exactly one of {listed}.{remark}")
        return self


class _Design:
    """The equations for one test's settings, as functions of the collector area."""

    def __init__(self, inputs: Inputs[SizingSettings]) -> None:
        self.inputs = inputs
        self.settings = settings = inputs.settings
        usual = sizing.HEAT_REMOVAL_FACTORS[settings.glasses]
        self.worth = (settings.heat_removal_factor or usual) / usual
        """The area of the report's collector that gives as much as 1 m2 of this one."""
        self.daily = settings.daily_demand or sizing.daily_demand(
            1000 * (settings.daily_volume or 0)
        )
        heating = settings.space_heating
        self.yearly = heating + sizing.HOT_WATER_A_YEAR if heating else 365 * self.daily
        self.areas = sizing.HEATING_AREA if heating else sizing.HOT_WATER_AREA

    def litres_per_area(self, area: float) -> float:
        return 1000 * (self.settings.volume_per_area or (self.settings.tank_volume or 0) / area)

    def fraction(self, area: float) -> float:
        settings, size = self.settings, (self.worth * area, self.litres_per_area(area))
        if settings.space_heating:
            bare = sizing.heating_fraction(*size, settings.space_heating, settings.glasses)
        else:
            bare = sizing.hot_water_fraction(*size, self.daily, settings.glasses)
        return float(bare) + settings.adjustment

    def span(self) -> tuple[float, float]:
        """The least and the greatest area within all ranges."""
        lows, highs = [self.areas.low / self.worth], [self.areas.high / self.worth]
        if not self.settings.space_heating:
            lows.append(self.daily / sizing.DEMAND_PER_AREA.high / self.worth)
            highs.append(self.daily / sizing.DEMAND_PER_AREA.low / self.worth)
        if volume := self.settings.tank_volume:
            lows.append(1000 * volume / sizing.VOLUME_PER_AREA.high)
            highs.append(1000 * volume / sizing.VOLUME_PER_AREA.low)
        return max(lows), min(highs)

    def check(self) -> None:
        """Refuse settings outside the ranges of the equations."""
        settings, area = self.settings, self.settings.collector_area
        if settings.space_heating:
            checks = [("space_heating", sizing.YEARLY_DEMAND, self.yearly)]
        else:
            key = "daily_demand" if settings.daily_demand else "daily_volume"
            checks = [(key, sizing.DAILY_DEMAND, self.daily)]
        if area or settings.volume_per_area:
            key = "tank_volume" if settings.tank_volume else "volume_per_area"
            checks.append((key, sizing.VOLUME_PER_AREA, self.litres_per_area(area or 1.0)))
        if area:
            checks.append(("collector_area", self.areas, self.worth * area))
        if area and not settings.space_heating:
            checks.append((checks[0][0], sizing.DEMAND_PER_AREA, self.daily / (self.worth * area)))
        for key, limits, value in checks:
            try:
                limits.check(value)
            except ValueError as error:
                raise self._refusal(key, str(error)) from None
        if area and not 0 <= (fraction := self.fraction(area)) <= 1:
            raise self._refusal("adjustment", f"it takes the solar fraction to {fraction:.0%}.")
        if settings.wanted_fraction:
            self._check_reach(settings.wanted_fraction)

    def _check_reach(self, wanted: float) -> None:
        low, high = self.span()
        if low >= high:
            raise self._refusal(
                "wanted_fraction",
                "no collector area brings this demand and this tank within the ranges of the 1977 "
                "equations. A bare volume is in m3.",
            )
        if not self.fraction(low) <= wanted <= self.fraction(high):
            raise self._refusal(
                "wanted_fraction",
                f"found {100 * wanted:g} %, but within their ranges the 1977 equations give from "
                f"{100 * self.fraction(low):.1f} % with {low:.3g} m2 to "
                f"{100 * self.fraction(high):.1f} % with {high:.3g} m2.",
            )

    def _refusal(self, key: str, message: str) -> Exception:
        if self.settings.heat_removal_factor:
            message += f" The area counts {self.worth:.3g} times, for the heat removal factor."
        return self.inputs.refusal(key, f"{message} For other systems, use `system-yield`.")


class Sizing(Procedure[SizingSettings]):
    title = "Sizing by the equations of 1977"
    method = (
        "Regressions on simulated years by Jørgensen and Lawaetz (1977, Meddelelse 71): equations "
        "5 and 6 for hot water, and 8 and 9 with space heating."
    )
    settings_model = SizingSettings

    def compute(self, inputs: Inputs[SizingSettings]) -> Outcome:
        design, settings = _Design(inputs), inputs.settings
        if inputs.nominal:
            design.check()
        inputs.report(Finding("danish-1977-only", _SCOPE))
        if inputs.nominal and settings.adjustment:
            inputs.report(
                Finding(
                    "corrections-added",
                    _ADDED.format(points=100 * settings.adjustment),
                    remedy="If it stands for more than one change, check with `system-yield`.",
                    key="tests.*.adjustment",
                    values={"adjustment": settings.adjustment},
                )
            )
        area = settings.collector_area
        if area is None:
            # Moved inputs may carry the answer a little past the end of the range.
            low, high = design.span()
            wanted = settings.wanted_fraction or 0.0
            area = sizing.area_for(design.fraction, wanted, low / 1.3, high * 1.3)
        fraction = settings.wanted_fraction or design.fraction(area)
        return Outcome(
            parameters={
                FRACTION: fraction,
                AREA: area,
                VOLUME: area * design.litres_per_area(area) / 1000,
                YIELD: fraction * design.yearly,
                YIELD_PER_AREA: fraction * design.yearly / area,
                DEMAND: design.yearly,
            }
        )

    def curves(
        self,
        inputs: Inputs[SizingSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        design = _Design(inputs)
        areas = np.linspace(*inputs.decide("span", design.span()), 30)
        fractions = np.array([design.fraction(area) for area in areas])
        return {
            FRACTION.name: Curve(AREA, areas, FRACTION, fractions),
            YIELD_PER_AREA.name: Curve(
                AREA, areas, YIELD_PER_AREA, fractions * design.yearly / areas
            ),
        }

    def describe(self, result: TestResult) -> Iterator[Block]:
        area = result.parameters[AREA.name].value
        for output, title in ((FRACTION, "Solar fraction"), (YIELD_PER_AREA, "Yield per area")):
            own = result.parameters[output.name]
            yield Plot(
                f"{title} against the collector area",
                Axis(AREA.label, AREA.unit),
                Axis(title, output.unit, low=0),
                [
                    result.curves[output.name].line("Equation of 1977"),
                    Markers("This system", [area], [own.value], [own.U]),
                ],
                note=_SCOPE if output is FRACTION else "The curves end where the equations do.",
                front=True,
            )
