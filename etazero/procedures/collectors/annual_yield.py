"""A collector's output over a weather year, at constant mean fluid temperatures."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.collector import conditions, parts
from etazero.collector.assembly import collector_of, details
from etazero.collector.iso_terms import basis_text, cell
from etazero.collector.on_site import WEATHER_YEAR, OnSiteSettings, Place, YearOnSite, year_on_site
from etazero.collector.steady_state import MEAN_TEMPERATURE
from etazero.measurements.weather import MONTHS
from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Cell,
    Curve,
    Fact,
    Facts,
    Heading,
    Inputs,
    Outcome,
    Output,
    Plot,
    Procedure,
    Settings,
    Table,
    TestResult,
    file_setting,
    setting,
)
from etazero.plugin.weather_year import weather_details, weather_note

YIELD = Output("yield", "kWh/m2", "Annual yield", "Y", per_area=True)
PER_COLLECTOR = Output("collector_yield", "kWh", "Annual yield per collector")
EFFICIENCY = Output("efficiency", "", "Annual efficiency", "η_a", per_area=True)
IRRADIATION = Output(
    "irradiation", "kWh/m2", "Annual irradiation in the plane", "H", "condition", per_area=False
)
MEAN_AIR = Output("t_amb", "degC", "Mean air temperature", "T_a", "condition")
MONTH = Output("month", "", "Month")
MONTHLY = Output("yield", "kWh/m2", "Monthly yield", per_area=True)
_BAR_SERIES = 4
_APPLIED = "corrections"


class Location(Settings):
    name: str = setting("Name", min_length=1)
    weather: str = file_setting(WEATHER_YEAR)
    tilt: float | None = setting("Tilt", None, unit="deg", ge=0, le=90)
    azimuth: float | None = setting("Azimuth (south is 180)", None, unit="deg", ge=0, le=360)


class AnnualYieldSettings(OnSiteSettings):
    weather: str | None = file_setting(WEATHER_YEAR, None)  # type: ignore[assignment]
    mean_temperatures: tuple[float, ...] = setting(
        "Mean fluid temperatures", (25.0, 50.0, 75.0), unit="degC", min_length=1, max_length=12
    )
    locations: tuple[Location, ...] | None = setting(
        "Several locations, in place of one weather year", None, min_length=1, max_length=12
    )

    @model_validator(mode="after")
    def _one_or_several(self) -> Self:
        if (self.weather is None) == (self.locations is None):
            raise ValueError("give either `weather`, or `locations` with a weather year each.")
        names = [location.name for location in self.locations or ()]
        if len(set(names)) < len(names):
            raise ValueError("two of the `locations` have the same name. Rename one.")
        return self

    def places(self) -> list[Place]:
        return [
            Place(each.name, f"locations.{number}.", each.tilt, each.azimuth)
            for number, each in enumerate(self.locations or (), 1)
        ] or [Place()]


class AnnualYield(Procedure[AnnualYieldSettings]):
    title = "Annual yield"
    method = (
        "By ScenoCalc's method: the collector model hour by hour at a constant mean fluid "
        "temperature, with the sky of Hay and Davies, no thermal capacity, and hours of loss "
        "counted as 0. The uncertainty is that of the parameters, not of the weather."
    )
    settings_model = AnnualYieldSettings
    needs = parts.ALL_PARTS
    revisions = (parts.ONE_COLLECTOR,)

    def compute(self, inputs: Inputs[AnnualYieldSettings]) -> Outcome:
        years = [_year(inputs, place) for place in inputs.settings.places()]
        if not inputs.settings.locations:
            return years[0]
        names = [location.name for location in inputs.settings.locations]
        count = len(inputs.settings.mean_temperatures)
        points = {o: np.concatenate([y.points[o] for y in years], None) for o in years[0].points}
        for output in years[0].parameters:
            points[output] = np.repeat([year.parameters[output] for year in years], count)
        shared = {key: years[0].details[key] for key in (*details(collector_of(inputs)), _APPLIED)}
        own = [
            {"name": name} | {key: x for key, x in year.details.items() if key not in shared}
            for name, year in zip(names, years, strict=True)
        ]
        labels = {"location": np.repeat(names, count).tolist()}
        return Outcome(points, labels=labels, details=shared | {"locations": own})

    def curves(
        self,
        inputs: Inputs[AnnualYieldSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        sites = [year_on_site(inputs, place) for place in inputs.settings.places()]
        months = np.arange(1.0, 13)
        return {
            f"months_{index}": Curve(
                MONTH, months, MONTHLY, site.weather.monthly(_useful(site, t_mean))
            )
            for index, (site, t_mean) in enumerate(
                product(sites, inputs.settings.mean_temperatures)
            )
        }

    def describe(self, result: TestResult) -> Iterator[Block]:
        found = result.details
        if "locations" in found:
            yield from (*_by_location(result), _basis(found))
            return
        outputs = [o for o in (YIELD, PER_COLLECTOR, EFFICIENCY) if o.name in result.point_outputs]
        temperatures = result.values(MEAN_TEMPERATURE.name).tolist()
        yield Table(
            "Annual yield",
            [
                Heading("Fluid", "degC"),
                *(
                    Heading(_SHORT[output], output.unit, 0 if output.unit else 3)
                    for output in outputs
                ),
            ],
            [
                [t_mean, *(cell(point.quantities[output.name]) for output in outputs)]
                for t_mean, point in zip(temperatures, result.points, strict=True)
            ],
            f"{weather_note(found)} {result.parameters['irradiation'].value:.0f} kWh/m² fall on "
            "the plane. Per m² of "
            f"{basis_text(found['area_basis'])}, without the losses of a system.",
            front=True,
        )
        months = list(result.curves.values())
        labels = [f"{t_mean:g} °C" for t_mean in temperatures]
        bars = [Bars(label, MONTHS, c.values, c.U) for label, c in zip(labels, months, strict=True)]
        yield Plot(
            "Yield by month",
            Axis("Month"),
            Axis("Yield", "kWh/m2", low=0),
            bars[:: -(-len(bars) // _BAR_SERIES)],
            wide=True,
        )
        yield Table(
            "Months",
            [
                *(Heading("Month"), Heading("Irradiation", "kWh/m2", 1)),
                *(Heading(f"At {label}", "kWh/m2", 1) for label in labels),
            ],
            [
                [name, found["monthly_irradiation"][month], *(cell(c.at(month)) for c in months)]
                for month, name in enumerate(MONTHS)
            ],
        )
        yield _basis(found)


_SHORT = {YIELD: "Yield", PER_COLLECTOR: "Per collector", EFFICIENCY: "Efficiency"}


def _useful(site: YearOnSite, t_mean: float) -> Floats:
    return np.maximum(site.hours.power(t_mean - site.weather.t_amb), 0.0)


def _year(inputs: Inputs[AnnualYieldSettings], place: Place) -> Outcome:
    site, temperatures = year_on_site(inputs, place), np.array(inputs.settings.mean_temperatures)
    weather = site.weather
    powers = [_useful(site, t_mean) for t_mean in temperatures]
    yields = np.sum(powers, axis=1) / 1000
    irradiation = float(site.plane.irradiance.sum()) / 1000
    points = {MEAN_TEMPERATURE: temperatures, YIELD: yields, EFFICIENCY: yields / irradiation}
    if inputs.specimen.reference_area:
        points[PER_COLLECTOR] = yields * inputs.area
    if (hottest := powers[temperatures.argmax()]).any():
        excess = temperatures.max() - float(np.average(weather.t_amb, weights=hottest))
        for finding in conditions.beyond_reach(site.collector, excess):
            inputs.report(place.named(finding))
    found = {
        **details(site.collector),
        **weather_details(weather, site.tilt, site.mount.azimuth, site.mount),
        _APPLIED: site.corrections,
        "monthly_irradiation": weather.monthly(site.plane.irradiance).tolist(),
    }
    means = {IRRADIATION: irradiation, MEAN_AIR: float(weather.t_amb.mean())}
    return Outcome(points, means, details=found)


def _by_location(result: TestResult) -> Iterator[Block]:
    locations, temperatures = result.details["locations"], result.settings["mean_temperatures"]
    rows: list[list[Cell]] = []
    for number, location in enumerate(locations):
        own = result.points[number * len(temperatures) :][: len(temperatures)]
        climate = [own[0].quantities[output.name].value for output in (IRRADIATION, MEAN_AIR)]
        rows.append([location["name"], *climate, *(cell(p.quantities[YIELD.name]) for p in own)])
    headings = [
        Heading("Location"),
        Heading("In the plane", "kWh/m2", 0),
        Heading("Air", "degC", 1),
    ]
    headings += [Heading(f"At {t_mean:g} °C", YIELD.unit, 0) for t_mean in temperatures]
    basis = basis_text(result.details["area_basis"])
    note = f"At each mean fluid temperature, per m² of {basis}, without the losses of a system."
    yield Table("Annual yield", headings, rows, note, front=True)
    yield Facts("Locations", [Fact(each["name"], weather_note(each)) for each in locations])


def _basis(found: Mapping[str, Any]) -> Facts:
    return Facts(
        "Basis of the calculation",
        [
            Fact("Parameters", f"From {found['origin']}"),
            Fact("Corrections", ", ".join(found[_APPLIED]).capitalize() or "None"),
        ],
    )
