"""A collector's output over a weather year, at constant mean fluid temperatures."""

from collections.abc import Iterator, Mapping

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.weather import MONTHS
from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Curve,
    Fact,
    Facts,
    Heading,
    Inputs,
    Outcome,
    Output,
    Plot,
    Procedure,
    Table,
    TestResult,
    setting,
)
from etazero.plugin.weather_year import weather_details, weather_note
from etazero.procedures.collectors.exposure import (
    EXPOSURE_NEEDS,
    Exposure,
    ExposureSettings,
    expose,
)
from etazero.procedures.collectors.iso_terms import basis_text, cell
from etazero.procedures.collectors.steady_state import MEAN_TEMPERATURE

YIELD = Output("yield", "kWh/m2", "Annual yield", "Y")
PER_COLLECTOR = Output("collector_yield", "kWh", "Annual yield per collector")
EFFICIENCY = Output("efficiency", "", "Annual efficiency", "η_a")
IRRADIATION = Output("irradiation", "kWh/m2", "Annual irradiation in the plane", "H", "condition")
MEAN_AIR = Output("t_amb", "degC", "Mean air temperature", "T_a", "condition")
MONTH = Output("month", "", "Month")
MONTHLY = Output("yield", "kWh/m2", "Monthly yield")
_BAR_SERIES = 4


class AnnualYieldSettings(ExposureSettings):
    mean_temperatures: tuple[float, ...] = setting(
        "Mean fluid temperatures", (25.0, 50.0, 75.0), unit="degC", min_length=1, max_length=12
    )


class AnnualYield(Procedure[AnnualYieldSettings]):
    title = "Annual yield"
    method = (
        "By ScenoCalc's method: the collector model hour by hour at a constant mean fluid "
        "temperature, with the sky of Hay and Davies, no thermal capacity, and hours of loss "
        "counted as 0. The uncertainty is that of the parameters, not of the weather."
    )
    settings_model = AnnualYieldSettings
    needs = EXPOSURE_NEEDS

    def compute(self, inputs: Inputs[AnnualYieldSettings]) -> Outcome:
        exposure, temperatures = expose(inputs), np.array(inputs.settings.mean_temperatures)
        weather = exposure.weather
        powers = [_useful(exposure, t_mean) for t_mean in temperatures]
        yields = np.sum(powers, axis=1) / 1000
        irradiation = float(exposure.plane.irradiance.sum()) / 1000
        points = {MEAN_TEMPERATURE: temperatures, YIELD: yields, EFFICIENCY: yields / irradiation}
        if inputs.specimen.reference_area:
            points[PER_COLLECTOR] = yields * inputs.area
        if (hottest := powers[temperatures.argmax()]).any():
            excess = temperatures.max() - float(np.average(weather.t_amb, weights=hottest))
            for finding in exposure.collector.beyond_test(excess):
                inputs.report(finding)
        details = {
            **exposure.collector.details(),
            **weather_details(weather, exposure.tilt, exposure.azimuth),
            "corrections": exposure.corrections,
            "monthly_irradiation": weather.monthly(exposure.plane.irradiance).tolist(),
        }
        conditions = {IRRADIATION: irradiation, MEAN_AIR: float(weather.t_amb.mean())}
        return Outcome(points, conditions, details=details)

    def curves(
        self,
        inputs: Inputs[AnnualYieldSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        exposure, months = expose(inputs), np.arange(1.0, 13)
        return {
            f"months_{index}": Curve(
                MONTH, months, MONTHLY, exposure.weather.monthly(_useful(exposure, t_mean))
            )
            for index, t_mean in enumerate(inputs.settings.mean_temperatures)
        }

    def describe(self, result: TestResult) -> Iterator[Block]:
        details = result.details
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
            f"{weather_note(details)} {result.parameters['irradiation'].value:.0f} kWh/m² fall on "
            "the plane. Per m² of "
            f"{basis_text(details['area_basis'])}, without the losses of a system.",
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
                [name, details["monthly_irradiation"][month], *(cell(c.at(month)) for c in months)]
                for month, name in enumerate(MONTHS)
            ],
        )
        yield Facts(
            "Basis of the calculation",
            [
                Fact("Parameters", f"From {details['origin']}"),
                Fact("Corrections", ", ".join(details["corrections"]).capitalize() or "None"),
            ],
        )


_SHORT = {YIELD: "Yield", PER_COLLECTOR: "Per collector", EFFICIENCY: "Efficiency"}


def _useful(exposure: Exposure, t_mean: float) -> Floats:
    return np.maximum(exposure.power(t_mean - exposure.weather.t_amb), 0.0)
