"""The seasonal COP of a heat pump that heats water, by the bin method."""

from collections.abc import Iterator, Mapping

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_AMB
from etazero.physics import bin_method
from etazero.physics.bin_method import Season
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Equation,
    Finding,
    Heading,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Survey,
    Table,
    TestResult,
    meters,
)
from etazero.procedures.heat_pumps import odd_points, part_loads
from etazero.procedures.heat_pumps.part_loads import PartLoads
from etazero.procedures.heat_pumps.seasonal_settings import SeasonalSettings

SHORT, FAR_SHORT, OVERSIZED = 0.9, 0.75, 5.0
"""Capacity over load, where the unit is said to carry the load alone."""

SCOP = Output("scop", "", "Seasonal COP (SCOP)", "", "headline", per_area=False)
ETA_S = Output("eta_s", "", "Seasonal space heating efficiency", "η_s", "headline", per_area=False)
ELECTRICITY = Output("electricity", "kWh", "Electricity in a year", "Q_{HE}", "headline")
HEATER_SHARE = Output("heater_share", "", "The heater's share of the heat", role="headline")
ACTIVE_SCOP = Output("scop_on", "", "Seasonal COP in active mode", "SCOP_{on}")
DEMAND = Output("heat_demand", "kWh", "Heat demand in a year", "Q_H", "condition")
IDLE = Output("idle_electricity", "kWh", "Electricity while idle", "Q_{idle}", "condition")

T_OUTDOOR = Output("t_outdoor", "degC", "Outdoor temperature", "T_j", "condition")
LOAD = Output("load", "W", "Load", "P_h", "condition")
CAPACITY = Output("capacity", "W", "Capacity", "P_{dh}")
COP = Output("cop", "", "COP", "COP_d")
CDH = Output("cdh", "", "Degradation coefficient", "C_{dh}", "condition")
COP_BIN = Output("cop_bin", "", "COP at the load", "COP_{bin}")

_BIN_HEADINGS = {
    "t_outdoor": Heading("Outdoors", "degC", 0),
    "hours": Heading("Time", "h", 0),
    "load": Heading("Load", "W", 0),
    "capacity": Heading("Capacity", "W", 0),
    "heater": Heading("Heater", "W", 0),
    "cop": Heading("COP at the load", "", 2),
}


class SeasonalCop(Procedure[SeasonalSettings]):
    title = "Seasonal COP of a heat pump"
    method = (
        "The bin method of EN 14825, for a unit that heats water, with an electric heater below "
        "its bivalent temperature."
    )
    settings_model = SeasonalSettings
    # None is required, since measured points take no table.
    channels = Channels(
        side=(meters.HEAT_POWER, *part_loads.WORK.channels, part_loads.DEGRADATION, part_loads.CDH),
        monitored=(T_AMB,),
    )
    needs = (part_loads.MEASURED,)

    def select(self, survey: Survey[SeasonalSettings]) -> Selection:
        part_loads.check_table(survey)
        return survey.every_row()

    def compute(self, inputs: Inputs[SeasonalSettings]) -> Outcome:
        settings, points = inputs.settings, part_loads.of(inputs)
        climate = settings.season
        load = settings.design_load * np.asarray(climate.load_share(points.t_outdoor))
        cop_bin = np.asarray(
            bin_method.part_load_cop(points.cop, points.capacity, load, points.degradation)
        )
        places, place_of = np.unique(points.t_outdoor, return_inverse=True)
        bivalent, limit = inputs.decide("limits", (settings.bivalent, settings.operation_limit))
        season = bin_method.season(
            climate,
            settings.design_load,
            t_outdoor=places,
            capacity=np.bincount(place_of, points.capacity) / np.bincount(place_of),
            cop_bin=np.bincount(place_of, cop_bin) / np.bincount(place_of),
            bivalent=bivalent,
            operation_limit=limit,
        )
        details = {}
        if inputs.nominal:
            _check_capacity(inputs, points, load)
            _check_extrapolation(inputs, season, places)
            for finding in odd_points.findings(points):
                inputs.report(finding)
            details["bins"] = _bins(climate.temperatures, season)
        columns = {T_OUTDOOR: points.t_outdoor, LOAD: load, CAPACITY: points.capacity}
        columns |= {COP: points.cop, CDH: points.degradation, COP_BIN: cop_bin}
        return Outcome(columns, _year(settings, season), {"origin": points.names}, details)

    def describe(self, result: TestResult) -> Iterator[Block]:
        bins: Mapping[str, list[float]] = result.details["bins"]
        t, across = bins["t_outdoor"], Axis(T_OUTDOOR.label, "degC")
        given = result.values(T_OUTDOOR.name), result.values(CAPACITY.name)
        series: list[Line | Markers] = [
            Line("Load", t, bins["load"]),
            Line("Capacity", t, bins["capacity"]),
            Line("Heater", t, bins["heater"], dashed=True),
            Markers("Points", *given, result.expanded(CAPACITY.name)),
        ]
        yield Plot("Load and capacity", across, Axis("Power", "W", low=0), series, front=True)
        hours = [Line(f"{result.settings['climate'].capitalize()} climate", t, bins["hours"])]
        yield Plot("Hours in each bin of 1 K", across, Axis("Time", "h", low=0), hours, front=True)
        rows = list(zip(*(bins[name] for name in _BIN_HEADINGS), strict=True))
        yield Table("The bins", list(_BIN_HEADINGS.values()), rows)
        pump = " − 0.05" * (result.settings["source"] != "air")
        lines = [
            "CR = min(P_h / P_{dh}, 1)",
            "COP_{bin} = COP_d CR / (C_{dh} CR + 1 − C_{dh})",
            "Q_{HE} = Q_H / SCOP_{on} + Q_{idle}",
            "SCOP = Q_H / Q_{HE}",
            f"η_s = SCOP / 2.5 − 0.03{pump}",
        ]
        yield Equation("Definitions", lines)


def _year(settings: SeasonalSettings, season: Season) -> dict[Output, float]:
    demand = settings.design_load * settings.season.full_load_hours
    idle = bin_method.idle_energy(
        settings.season,
        reversible=settings.reversible,
        thermostat_off=settings.thermostat_off_power,
        off=settings.off_power or 0.0,
        crankcase=settings.crankcase_power,
    )
    electricity = demand / season.active_cop + idle
    scop = demand / electricity
    return {
        SCOP: scop,
        ETA_S: bin_method.seasonal_efficiency(scop, ground_source=settings.source != "air"),
        ELECTRICITY: electricity / 1000,
        HEATER_SHARE: season.heater_share,
        ACTIVE_SCOP: season.active_cop,
        DEMAND: demand / 1000,
        IDLE: idle / 1000,
    }


def _check_capacity(inputs: Inputs[SeasonalSettings], points: PartLoads, load: Floats) -> None:
    """From the bivalent temperature up the method counts no heater, so the unit must suffice."""
    settings = inputs.settings
    alone = np.flatnonzero(points.t_outdoor >= max(settings.bivalent, settings.season.design))
    shares = points.capacity / load
    least = alone[np.argmin(shares[alone])]
    said = (
        f"the point at {points.t_outdoor[least]:g} °C gives {points.capacity[least]:.5g} W for a "
        f"load of {load[least]:.0f} W"
    )
    if shares[least] > OVERSIZED:
        raise inputs.refusal("design_load", f"{said}. Check the units of both.")
    said += f", though the unit is said to carry the load from {settings.bivalent:g} °C up."
    remedy = "Check `design_load`, `bivalent` and the unit of the capacities."
    if shares[least] < FAR_SHORT:
        raise inputs.refusal("bivalent", f"{said} {remedy}")
    if shares[least] < SHORT:
        inputs.report(
            Finding(
                "capacity-short",
                f"T{said[1:]} No heater is counted there, so the SCOP is too high.",
                "departure",
                remedy=remedy,
                key="tests.*.bivalent",
                values={"t_outdoor": points.t_outdoor[least], "share": shares[least]},
            )
        )


def _check_extrapolation(inputs: Inputs[SeasonalSettings], season: Season, places: Floats) -> None:
    beyond = inputs.settings.season.temperatures > places[-1]
    if not beyond.any():
        return
    along = f"along the points at {places[-2]:g} and {places[-1]:g} °C"
    if season.cop[beyond].min() <= 0:
        raise inputs.refusal(
            "files" if inputs.given(meters.HEAT_POWER) else "points",
            f"{along}, the COP falls below zero by 15 °C. Check both, or add a point at 15 °C.",
        )
    heat = season.hours * season.load
    share = heat[beyond].sum() / heat.sum()
    message = (
        f"Above {places[-1]:g} °C the COP is extrapolated {along}, as EN 14825 has it. Those "
        f"bins hold {share:.1%} of the heat."
    )
    inputs.report(Finding("bins-extrapolated", message, values={"share": share}))


def _bins(temperatures: Floats, season: Season) -> dict[str, list[float | None]]:
    columns = {"t_outdoor": temperatures, **vars(season)}
    return {
        name: [value if np.isfinite(value) else None for value in columns[name].tolist()]
        for name in _BIN_HEADINGS
    }
