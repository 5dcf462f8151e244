"""A collector set out in a weather year: its gain and loss coefficients, hour by hour."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.collector import conditions
from etazero.collector.assembly import collector_of
from etazero.collector.beam_angles import along_tubes
from etazero.collector.model import CollectorModel, PowerTerms
from etazero.collector.optics import NO_MODIFIER
from etazero.collector.parts import TILT_FACTOR, WIND_FACTOR, Parts
from etazero.measurements.channels import TILT, WIND
from etazero.measurements.weather import Plane, Weather, read_weather
from etazero.physics.iso9806 import net_long_wave
from etazero.physics.mounting import Mount
from etazero.plugin import Finding, Inputs, Settings, file_setting, setting

_NOT_TRACKED = Finding(
    "concentrator-not-tracked",
    "The collector concentrates, but is taken to stand on a fixed mount.",
    "departure",
    "Give `tracking` under [site], and no `tilt` or `azimuth` for the year.",
    "site.tracking",
)
_TRACKED = Finding(
    "tilt-assumed",
    "The collector is taken to follow the sun all year, on the tracker of [site].",
    remedy="For a fixed mount, give this test a `tilt` and an `azimuth`.",
)


WEATHER_YEAR = "Weather year (EPW, TMY3, PVGIS)"


class Place(NamedTuple):
    """One of several locations. Its keys stand under `prefix`, and go before the test's own."""

    name: str = ""
    prefix: str = ""
    tilt: float | None = None
    azimuth: float | None = None

    def named(self, finding: Finding) -> Finding:
        if not self.name:
            return finding
        values = {**finding.values, "location": self.name}
        return replace(finding, message=f"{self.name}: {finding.message}", values=values)


_THE_ONLY = Place()


class OnSiteSettings(Settings):
    weather: str = file_setting(WEATHER_YEAR)
    tilt: float | None = setting("Tilt", None, unit="deg", ge=0, le=90)
    azimuth: float | None = setting("Azimuth (south is 180)", None, unit="deg", ge=0, le=360)
    albedo: float = setting("Reflectance of the ground", 0.2, unit="", ge=0, le=1)
    wind_factor: float = setting(
        "Wind at the collector over that at 10 m", 0.5, unit="", ge=0, le=2
    )
    net_long_wave: float | None = setting(
        "Net long-wave irradiance, in place of the file's", None, unit="W/m2", ge=-300, le=50
    )
    specific_flow: float | None = setting(
        "Flow per area, for the flow correction", None, unit="kg/(s m2)", gt=0
    )


@dataclass(frozen=True, eq=False)
class YearOnSite:
    weather: Weather
    plane: Plane
    tilt: float
    """On a tracker, the mean by irradiance."""
    mount: Mount
    collector: CollectorModel
    corrections: list[str]
    """Those of Duer (1994) that act on the loss or on the whole power."""
    hours: PowerTerms


def year_on_site(inputs: Inputs[Any], place: Place = _THE_ONLY) -> YearOnSite:
    """For a procedure that needs `ALL_PARTS`, and whose settings derive from `OnSiteSettings`."""
    settings: OnSiteSettings = inputs.settings
    key = f"{place.prefix}weather"
    weather, model = inputs.fixed(key, lambda: read_weather(inputs.file(key))), collector_of(inputs)
    mount, albedo = _mount(inputs, weather, place), settings.albedo
    tilt = float(mount.tilt)
    facing = inputs.once(f"{mount} {key}", lambda: mount.facing(weather.zenith, weather.azimuth))
    plane = inputs.once(
        f"plane {mount} {albedo} {key}",
        lambda: weather.in_plane(facing.tilt, facing.azimuth, albedo),
    )
    if mount.tracking:
        tilt = float(np.average(facing.tilt, weights=plane.irradiance))
    elif inputs.specimen.kind == "concentrating":
        inputs.report(_NOT_TRACKED)
    wind = _wind(inputs, weather, key) if model.depends_on_wind else None
    direction = along_tubes(inputs, facing.direction) if model.transversal else None
    # A single K_M is a declared one, which holds at any flow.
    flow = conditions.USUAL_FLOW if len(model.flow_factors) == 1 else settings.specific_flow
    hours = model.terms(
        plane.beam,
        plane.diffuse,
        k_b=model.beam_factor(plane.incidence, direction),
        wind=wind,
        long_wave=_long_wave(inputs, weather, facing.tilt, key) if model.a4 or model.a7 else 0.0,
        tilt=facing.tilt,
        specific_flow=flow,
    )
    applied = {
        "tilt": model.tilt_factor,
        "wind": model.wind_factor and not model.a3,
        "flow": model.flow_factors and flow is not None,
    }
    if inputs.nominal:
        unmodified = model.beam is None and mount.tracking != "two-axis"
        for finding in (*map(place.named, weather.findings), *[NO_MODIFIER] * unmodified):
            inputs.report(finding)
        by_day = wind[plane.irradiance > 0] if wind is not None and applied["wind"] else None
        _report_conditions(inputs, tilt, by_day)
    corrections = [name for name in applied if applied[name]]
    return YearOnSite(weather, plane, tilt, mount, model, corrections, hours)


def _mount(inputs: Inputs[Any], weather: Weather, place: Place) -> Mount:
    """Without either setting or [site], as on Keymark sheets: to the equator, at latitude − 15°."""
    own = {name: x for name in ("tilt", "azimuth") if (x := getattr(place, name)) is not None}
    settings, site = inputs.settings.model_copy(update=own), inputs.site
    tilt = site.tilt if settings.tilt is None else settings.tilt
    # An angle that the tracker would set asks for a fixed mount: the tracker may be the rig's.
    fixed = settings.azimuth is not None or (settings.tilt is not None and site.tilt is None)
    if site.tracking and not fixed:
        if inputs.specimen.kind != "concentrating":
            inputs.report(place.named(_TRACKED))
        return replace(site.mount, tilt=tilt or 0.0, azimuth=180.0)
    azimuth = site.azimuth if settings.azimuth is None else settings.azimuth
    if tilt is None:
        tilt = max(5.0 * round((abs(weather.latitude) - 15) / 5), 0.0)
        message = (
            f"No `tilt` is given, so it is {tilt:g}°: the latitude less 15°, to the nearest 5°."
        )
        inputs.report(place.named(Finding("tilt-assumed", message, values={"tilt": tilt})))
    equator = 180.0 if weather.latitude >= 0 else 0.0
    if azimuth is None:
        return Mount(None, tilt, equator)
    if tilt > 10 and abs(weather.latitude) > 23.5 and np.cos(np.radians(azimuth - equator)) < -0.01:
        finding = Finding(
            "faces-the-pole",
            f"An azimuth of {azimuth:g}° faces away from the equator.",
            remedy="Check it: north is 0, and south 180.",
            key=f"tests.*.{place.prefix}azimuth",
            values={"azimuth": azimuth},
        )
        inputs.report(place.named(finding))
    return Mount(None, tilt, azimuth)


def _wind(inputs: Inputs[Any], weather: Weather, key: str) -> Floats:
    if weather.wind is None:
        raise inputs.refusal(
            key,
            "the collector's power depends on the wind, which this file lacks for some or all "
            "hours. Take another file.",
        )
    return np.asarray(inputs.settings.wind_factor * weather.wind)


def _long_wave(inputs: Inputs[Any], weather: Weather, tilt: Floats, key: str) -> Numbers:
    """The ground is taken to be as warm as the air, so only the visible sky counts."""
    if (constant := inputs.settings.net_long_wave) is not None:
        return float(constant)
    if weather.long_wave is None:
        raise inputs.refusal(
            key,
            "`a4` and `a7` need the sky's long-wave irradiance, which this file lacks. Take an EPW "
            "or PVGIS file that has it, or give a constant `net_long_wave`, such as -50.",
        )
    sky_view: Floats = (1 + np.cos(np.radians(tilt))) / 2
    return sky_view * net_long_wave(weather.long_wave, weather.t_amb)


def _report_conditions(inputs: Inputs[Any], tilt: float, wind: Floats | None) -> None:
    conditions.report_beyond(inputs, TILT_FACTOR, TILT, np.array([tilt]))
    if wind is not None:
        conditions.report_beyond(inputs, WIND_FACTOR, WIND, wind)
    if (flow := inputs.settings.specific_flow) is not None:
        conditions.report_flow(inputs, Parts.of(inputs), np.array([flow]))
