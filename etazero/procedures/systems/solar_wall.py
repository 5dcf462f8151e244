"""The yearly gain of a massive wall behind a transparent cover."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Self

import numpy as np
from pydantic import field_validator, model_validator

from etazero.arrays import Floats, Mask
from etazero.measurements.weather import MONTHS, Weather, read_weather
from etazero.physics.incidence import EQUIVALENT_DIFFUSE_ANGLE, tan_power_modifier
from etazero.physics.walls import Wall, periodic_wall
from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Fact,
    Facts,
    Finding,
    Inputs,
    Need,
    Outcome,
    Output,
    Plot,
    Procedure,
    Revision,
    Settings,
    TestResult,
    file_setting,
    setting,
)
from etazero.plugin.weather_year import weather_details, weather_note
from etazero.procedures.systems.house import house_demand

COVER = Need("cover", "the cover's U-value", required=False, provided_as=("cover-u-value",))
OPTICS = Need(
    "transmittance",
    "the cover's transmittance",
    required=False,
    provided_as=("cover-transmittance",),
)

SEASON_GAIN = Output("season_gain", "kWh/m2", "Gain in the heating season", "q_h", "headline")
SAVING = Output("saving", "kWh/m2", "Heating saved", "q_s", "headline")
GAIN = Output("gain", "kWh/m2", "Gain over the bare wall", "q", "headline")
SURPLUS = Output("surplus", "kWh/m2", "Gain that is of no use", "q_x")
HOTTEST = Output("t_absorber_max", "degC", "Highest temperature of the absorber", "T_{max}")
COVERED = Output("covered_flow", "kWh/m2", "Into the room, with the cover", role="condition")
BARE = Output("bare_flow", "kWh/m2", "Into the room, bare wall", role="condition")
IRRADIATION = Output("irradiation", "kWh/m2", "Irradiation on the wall", "H", "condition")
U_VALUE = Output("cover_u_value", "W/(m2 K)", "U-value of the cover", "U", "condition")
TAU_ALPHA = Output("tau_alpha", "", "Transmittance times absorptance", "τα", "condition")

_INSIDE_RESISTANCE, _OUTSIDE_RESISTANCE = 0.13, 0.04
_SOUTHERN_SEASON = ("03-15", "11-15")
_TROPIC = 23.5

BY_HEMISPHERE = Revision(
    "South of the equator, a wall without `wall_azimuth` faces north, and one without "
    "`heating_season` heats from 15 March to 15 November. Both had their northern defaults, which "
    "gave a fraction of the gain."
)


class SolarWallSettings(Settings):
    weather: str = file_setting("Weather year")
    wall_azimuth: float = setting(
        "Azimuth (south is 180); south of the equator 0 unless given",
        180.0,
        unit="deg",
        ge=0,
        le=360,
    )
    albedo: float = setting("Albedo of the ground", 0.2, unit="", ge=0, le=1)
    wall_thickness: float = setting("Thickness of the wall", unit="m", gt=0, le=3)
    wall_conductivity: float = setting("Conductivity of the wall", unit="W/(m K)", gt=0)
    wall_density: float = setting("Density of the wall", unit="kg/m3", ge=10)
    wall_heat_capacity: float = setting("Heat capacity of the wall", unit="J/(kg K)", ge=100)
    absorptance: float = setting("Absorptance behind the cover", 0.95, unit="", gt=0, le=1)
    bare_absorptance: float = setting("Absorptance of the bare wall", 0.7, unit="", ge=0, le=1)
    cover_u_value: float | None = setting(
        "U-value of the cover", None, unit="W/(m2 K)", gt=0, le=25
    )
    tau_alpha: float | None = setting("Transmittance times absorptance", None, unit="", gt=0, le=1)
    modifier_60: float = setting("Share of that left at 60°", unit="", gt=0, lt=1)
    t_room: float = setting("Indoor temperature", 20.0, unit="degC", ge=0, le=40)
    heating_season: tuple[str, str] = setting(
        "Heating season; south of the equator 03-15 to 11-15 unless given", ("09-15", "05-15")
    )
    wall_area: float | None = setting("Area of the solar wall", None, unit="m2", gt=0)
    space_heating: float | None = setting("Space heating without it", None, unit="kWh", gt=0)
    t_balance: float = setting("Outdoor temperature where heating ends", 17.0, unit="degC", le=30)

    @field_validator("heating_season")
    @classmethod
    def _days(cls, season: tuple[str, str]) -> tuple[str, str]:
        for day in season:
            _month_and_day(day)
        return season

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        if (self.wall_area is None) != (self.space_heating is None):
            raise ValueError("give both `wall_area` and `space_heating`, or neither.")
        if self.space_heating is None and "t_balance" in given:
            raise ValueError("`t_balance` has no use without `space_heating`. Remove it.")
        if {"tau_alpha", "absorptance"} <= given:
            raise ValueError("`tau_alpha` includes the absorptance. Remove `absorptance`.")
        return self

    def unused(self) -> set[str]:
        idle = {"absorptance": self.tau_alpha is not None, "t_balance": self.space_heating is None}
        return {key for key in idle if idle[key]}


class SolarWall(Procedure[SolarWallSettings]):
    title = "Simulated year of a solar wall"
    method = (
        "Conduction through a vertical, unvented wall over a weather year, with and without the "
        "cover, for a room at constant temperature (after Jensen 1989, Meddelelse 204). The "
        "uncertainty is that of the inputs, not of the weather or the model."
    )
    settings_model = SolarWallSettings
    needs = (COVER, OPTICS)
    revisions = (BY_HEMISPHERE,)

    def compute(self, inputs: Inputs[SolarWallSettings]) -> Outcome:
        s, weather = inputs.settings, read_weather(inputs.file("weather"))
        for finding in weather.findings:
            inputs.report(finding)
        u_value, tau_alpha = _u_value(inputs), _tau_alpha(inputs)
        azimuth, heating_season = _on_site(inputs, weather)
        plane = weather.in_plane(90, azimuth, s.albedo)
        half_angle = math.radians(EQUIVALENT_DIFFUSE_ANGLE / 2)
        exponent = math.log(1 - s.modifier_60) / math.log(math.tan(half_angle))
        light = tan_power_modifier(plane.incidence, exponent) * plane.beam
        light += s.modifier_60 * plane.diffuse
        capacity = s.wall_density * s.wall_heat_capacity
        wall = Wall(s.wall_thickness, s.wall_conductivity, capacity, _INSIDE_RESISTANCE)
        covered = periodic_wall(wall, tau_alpha * light, weather.t_amb, s.t_room, u_value)
        on_bare = s.bare_absorptance * plane.irradiance
        bare = periodic_wall(wall, on_bare, weather.t_amb, s.t_room, 1 / _OUTSIDE_RESISTANCE)

        gain = covered.to_room - bare.to_room
        season = _in_season(weather, heating_season)
        powers = {SEASON_GAIN: gain * season}
        if s.space_heating and s.wall_area:
            powers[SAVING] = _saved(inputs, weather, gain * season, season)
        powers |= {
            GAIN: gain,
            SURPLUS: gain - powers.get(SAVING, powers[SEASON_GAIN]),
            COVERED: covered.to_room,
            BARE: bare.to_room,
            IRRADIATION: plane.irradiance,
        }
        months = {output: weather.monthly(power) for output, power in powers.items()}
        parameters = {output: values.sum() for output, values in months.items()}
        parameters |= {HOTTEST: covered.t_outer.max(), U_VALUE: u_value, TAU_ALPHA: tau_alpha}
        details = weather_details(weather, 90, azimuth) | {"heating_season": list(heating_season)}
        return Outcome(months, parameters, {"month": MONTHS}, details)

    def describe(self, result: TestResult) -> Iterator[Block]:
        useful = SAVING if SAVING.name in result.parameters else SEASON_GAIN
        yield Plot(
            "Gain of the solar wall by month",
            Axis(""),
            Axis("Heat", GAIN.unit),
            [
                Bars(output.label, MONTHS, result.values(output.name), result.expanded(output.name))
                for output in (GAIN, useful)
            ],
            f"{weather_note(result.details)} The rest must be shaded or aired away.",
            front=True,
            wide=True,
        )
        described = (U_VALUE, TAU_ALPHA, IRRADIATION, HOTTEST, SURPLUS)
        facts = [Fact(o.label, result.parameters[o.name], o.unit) for o in described]
        thickness = Fact("Thickness of the wall", result.settings["wall_thickness"], "m")
        season = Fact("Heating season", " to ".join(result.details["heating_season"]))
        yield Facts("Cover and wall", [thickness, *facts, season], front=True)


def _on_site(inputs: Inputs[SolarWallSettings], weather: Weather) -> tuple[float, tuple[str, str]]:
    """The azimuth and the heating season. Those that are not given go by the hemisphere."""
    s, south = inputs.settings, weather.latitude < 0
    azimuth, season = s.wall_azimuth, s.heating_season
    if not inputs.follows(BY_HEMISPHERE):
        return azimuth, season
    taken, given = [], inputs.decide("settings given", set(s.model_fields_set))
    if south and "wall_azimuth" not in given:
        azimuth -= 180  # which keeps its declared error
        taken.append("the wall faces north")
    if south and "heating_season" not in given:
        season = _SOUTHERN_SEASON
        taken.append("heating lasts from 15 March to 15 November")
    if taken:
        message = f"The weather is from south of the equator, so {', and '.join(taken)}."
        inputs.report(Finding("southern-defaults", message, values={"latitude": weather.latitude}))
    if abs(weather.latitude) > _TROPIC:
        if math.cos(math.radians(azimuth - (0 if south else 180))) < -0.01:
            inputs.report(
                Finding(
                    "faces-the-pole",
                    f"An azimuth of {azimuth:g}° faces away from the equator.",
                    remedy="Check it: north is 0, and south 180.",
                    key="tests.*.wall_azimuth",
                    values={"azimuth": azimuth},
                )
            )
        heated = _in_season(weather, season)
        if not heated.all() and weather.t_amb[heated].mean() > weather.t_amb[~heated].mean():
            inputs.report(
                Finding(
                    "heating-in-summer",
                    "The heating season is warmer than the rest of the year.",
                    remedy="Give its first day, in autumn, and then its last.",
                    key="tests.*.heating_season",
                )
            )
    return azimuth, season


def _u_value(inputs: Inputs[SolarWallSettings]) -> float:
    if inputs.settings.cover_u_value is not None:
        return inputs.settings.cover_u_value
    cover = inputs.earlier(COVER)
    if not cover:
        raise inputs.refusal("cover_u_value", "this is missing. Give it, or add a `cover` test.")
    name = next(name for name in ("u_measured", "u_value", "u_centre") if name in cover)
    if name == "u_centre":
        message = "The cover's U-value is that of its centre, so the gain is overstated."
        inputs.report(Finding("cover-without-edge", message))
    return cover[name]


def _tau_alpha(inputs: Inputs[SolarWallSettings]) -> float:
    if inputs.settings.tau_alpha is not None:
        return inputs.settings.tau_alpha
    optics = inputs.earlier(OPTICS)
    if not optics:
        raise inputs.refusal(
            "tau_alpha", "this is missing. Give it, or add a `transmittance` test."
        )
    if "cover_transmittance" in optics:
        return optics["cover_transmittance"] * inputs.settings.absorptance
    message = "The measured specimen is taken as the whole cover, since it has no `other_layers`."
    inputs.report(Finding("specimen-as-cover", message))
    return optics["transmittance"] * inputs.settings.absorptance


def _saved(
    inputs: Inputs[SolarWallSettings], weather: Weather, gain: Floats, season: Mask
) -> Floats:
    """The gain that the heating can use, in W/m2. The house evens out each day, and no more."""
    s = inputs.settings
    assert s.space_heating and s.wall_area
    t_amb = np.where(season, weather.t_amb, np.inf)
    demand = house_demand(inputs, t_amb, s.t_balance, s.space_heating) / s.wall_area
    by_day = [power.reshape(-1, 24).mean(axis=1) for power in (gain, demand)]
    return np.asarray(np.repeat(np.minimum(*by_day), 24))


def _month_and_day(text: str) -> int:
    """`09-15` as 915."""
    try:
        day = date.fromisoformat(f"2024-{text}")
    except ValueError:
        raise ValueError(f'found "{text}". Write the month and the day, as "09-15".') from None
    return 100 * day.month + day.day


def _in_season(weather: Weather, season: tuple[str, str]) -> Mask:
    day = np.zeros(len(weather.month), dtype=int)
    for month in range(1, 13):
        hours = weather.month == month
        day[hours] = 100 * month + 1 + np.arange(hours.sum()) // 24
    first, last = map(_month_and_day, season)
    after, before = day >= first, day <= last
    return np.asarray(after & before if first <= last else after | before)
