"""A year of a solar heating system with the tested collector."""

from collections.abc import Iterator

import numpy as np

from etazero.collector import assembly, conditions, parts
from etazero.collector.on_site import YearOnSite, year_on_site
from etazero.measurements.weather import MONTHS
from etazero.physics.systems.year import CollectorHours, System, Year, simulate_year
from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Fact,
    Facts,
    Finding,
    Inputs,
    Outcome,
    Output,
    Plot,
    Procedure,
    TestResult,
)
from etazero.plugin.weather_year import weather_details, weather_note
from etazero.procedures.systems.system_settings import (
    SystemSettings,
    draws_of,
    radiators_of,
    system_of,
)

FRACTION = Output("solar_fraction", "", "Solar fraction", "D", "headline", per_area=False)
SAVING = Output("solar_yield", "kWh", "Demand met by the sun", "Q_s", "headline")
SAVING_PER_AREA = Output("yield_per_area", "kWh/m2", "Yield per collector area", "q_s", "headline")
AUXILIARY = Output("auxiliary", "kWh", "Auxiliary heat", "Q_{aux}", "headline")
COLLECTED = Output("collected", "kWh", "Output of the collectors", "Q_c")
PIPE_LOSS = Output("pipe_loss", "kWh", "Loss from the pipes", "Q_p", "condition")
STORAGE_LOSS = Output("storage_loss", "kWh", "Loss from the stores", "Q_l", "condition")
STORED = Output("content_change", "kWh", "Change of content", "ΔQ", "condition")
HOT_WATER = Output("hot_water", "kWh", "Hot water", "Q_w", "condition")
SPACE_HEATING = Output("space_heating", "kWh", "Space heating", "Q_h", "condition")
DEMAND = Output("demand", "kWh", "Demand with the standing loss", "Q", "condition")
IRRADIATION = Output("irradiation", "kWh", "Irradiation on the collectors", "H", "condition")
AREA = Output("collector_area", "m2", "Collector area", "A", "condition")
HOTTEST = Output("t_tank_max", "degC", "Highest temperature in the tank", "T_{max}", "condition")

_LAYOUTS = {
    "A": "the tank preheats drinking water for a cylinder",
    "B": "a coil in the tank preheats the water for a cylinder",
    "C": "a coil in the tank, and a circulation to the cylinder",
    "D": "one tank, with the auxiliary heater in it",
    "T": "radiators controlled by their supply temperature",
    "M": "radiators controlled by their flow",
}
_INFLOWS = (COLLECTED, AUXILIARY)
_OUTFLOWS = (HOT_WATER, SPACE_HEATING, PIPE_LOSS, STORAGE_LOSS, STORED)
_UNSETTLED_SHARE = 0.01


class SystemYield(Procedure[SystemSettings]):
    title = "Simulated year of a solar heating system"
    method = (
        "A simulated year, hour by hour, with a heat exchanger and a layered tank, in the layouts "
        "of Jørgensen and Lawaetz (1977, Meddelelse 71). The collector has no heat capacity and "
        "the control is ideal. The uncertainty is that of the inputs, not of the weather or the "
        "model."
    )
    settings_model = SystemSettings
    needs = parts.ALL_PARTS
    revisions = (parts.ONE_COLLECTOR,)

    def compute(self, inputs: Inputs[SystemSettings]) -> Outcome:
        site = year_on_site(inputs)
        weather, system = site.weather, system_of(inputs, float(site.hours.a8))
        year, area = _simulated(inputs, system, site), system.loop.area
        demand = year.hot_water + year.space_heating + system.standing_loss
        powers = {
            COLLECTED: year.to_tank + year.pipe_loss,
            AUXILIARY: year.auxiliary,
            HOT_WATER: year.hot_water,
            SPACE_HEATING: year.space_heating,
            PIPE_LOSS: year.pipe_loss,
            STORAGE_LOSS: year.storage_loss,
            STORED: year.stored,
        }
        absent = {SPACE_HEATING: not year.space_heating.any(), PIPE_LOSS: not system.loop.pipe_loss}
        shown = inputs.decide("flows", [output for output in powers if not absent.get(output)])
        months = {output: weather.monthly(powers[output]) for output in shown}
        needed, auxiliary = weather.monthly(demand), months[AUXILIARY]
        saving = needed.sum() - auxiliary.sum()
        parameters = {
            FRACTION: saving / needed.sum(),
            SAVING: saving,
            SAVING_PER_AREA: saving / area,
            **{output: values.sum() for output, values in months.items()},
            STORED: round(months[STORED].sum(), 6),  # else a settled year shows rounding noise
            DEMAND: needed.sum(),
            IRRADIATION: area * site.plane.irradiance.sum() / 1000,
            AREA: area,
            HOTTEST: year.t_top.max(),
        }
        details = {}
        if inputs.nominal:
            for finding in _remarks(system, site, year, saving):
                inputs.report(finding)
            details = weather_details(weather, site.tilt, site.mount.azimuth, site.mount) | {
                "collector": assembly.details(site.collector),
                "corrections": site.corrections,
                "monthly_demand": needed.tolist(),
                "imbalance": float(np.abs(year.imbalance()).sum() / demand.sum()),
                "tank_loss": system.tank_loss,
                "loop_exchanger": system.loop.exchanger,
            }
        points = {FRACTION: 1 - auxiliary / needed, **months}
        return Outcome(points, parameters, {"month": MONTHS}, details)

    def describe(self, result: TestResult) -> Iterator[Block]:
        details, layout = result.details, result.settings["layout"]
        needed, found = np.array(details["monthly_demand"]), result.parameters
        solar = needed * result.values(FRACTION.name)
        yield Plot(
            "Demand, and the part that the sun meets",
            Axis(""),
            Axis("Heat", "kWh"),
            [
                Bars("Demand", MONTHS, needed),
                Bars("Met by the sun", MONTHS, solar, needed * result.expanded(FRACTION.name)),
            ],
            weather_note(details),
            front=True,
            wide=True,
        )
        yield Facts(
            "The system",
            [
                Fact(f"Layout {layout}", _LAYOUTS[layout[0]]),
                Fact(AREA.label, found[AREA.name].value, AREA.unit),
                Fact("Tank", 1000 * result.settings["tank_volume"], "L"),
                Fact("Loss coefficient of the tank", details["tank_loss"], "W/K"),
                Fact("kA of the loop's exchanger", details["loop_exchanger"], "W/K"),
                Fact("Hot water a day", 1000 * result.settings["daily_volume"], "L"),
            ],
            front=True,
        )
        yield Facts(
            "The year's balance",
            [
                Fact(
                    f"{'In' if o in _INFLOWS else 'Out'}: {o.label.lower()}", found[o.name], o.unit
                )
                for o in (*_INFLOWS, *_OUTFLOWS)
                if o.name in found
            ],
            f"In and out differ by {100 * details['imbalance']:.3f} % of the demand.",
            front=True,
        )


def _simulated(inputs: Inputs[SystemSettings], system: System, site: YearOnSite) -> Year:
    weather = site.weather
    daylight = (site.plane.irradiance > 0).astype(float)
    gain, a1, a2 = (term * np.ones(len(daylight)) for term in site.hours[:3])
    collector = CollectorHours(gain, a1, a2, weather.t_amb, daylight)
    draws, radiators = draws_of(inputs.settings, weather), radiators_of(inputs, weather)
    try:
        return simulate_year(system, collector, draws, radiators)
    except ValueError as error:
        if not inputs.nominal:
            raise
        message = f"this system cannot be simulated. {error} Check the sizes and their units."
        raise inputs.refusal("layout", message) from None


def _remarks(system: System, site: YearOnSite, year: Year, saving: float) -> Iterator[Finding]:
    if year.to_tank.any():
        t_mean = year.t_bottom + system.loop.resistance * year.to_tank
        excess = np.average(t_mean - site.weather.t_amb, weights=year.to_tank)
        yield from conditions.beyond_reach(site.collector, float(excess))
    if hours := int(np.sum(year.t_bottom > system.t_max - 0.5)):
        yield Finding(
            "tank-full",
            f"The whole tank is at its limit of {system.t_max:g} °C in {hours} hours of the year. "
            "The pump then stops, and the collectors may stagnate.",
            values={"t_max": system.t_max, "hours": hours},
        )
    stored = year.stored.sum() / 1000
    if abs(stored) > _UNSETTLED_SHARE * max(abs(saving), year.hot_water.sum() / 1000):
        yield Finding(
            "year-not-periodic",
            f"The heat in the tank changes by {stored:.0f} kWh over the year, since a month's "
            "run-in does not settle a tank this large. The next year's yield would differ.",
            "departure",
            values={"stored": stored},
        )
