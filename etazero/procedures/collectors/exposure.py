"""A collector set out in a weather year: its gain and loss coefficients, hour by hour."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.measurements.channels import SPECIFIC_FLOW, TILT, WIND
from etazero.measurements.weather import Plane, Weather, read_weather
from etazero.physics.incidence import bearing_from_slope
from etazero.physics.iso9806 import REFERENCE_WIND, ParameterSet, net_long_wave
from etazero.plugin import Finding, Inputs, Settings, file_setting, setting
from etazero.procedures.collectors.beam_angles import TUBE_AXIS_ASSUMED
from etazero.procedures.collectors.parameter_sets import (
    PARAMETER_NEEDS,
    PARAMETERS,
    Collector,
    collector_of,
)
from etazero.procedures.corrections import conditions, model
from etazero.procedures.corrections.standard_curve import StandardCurve

EXPOSURE_NEEDS = tuple(
    dict.fromkeys((*PARAMETER_NEEDS, *model.CORRECTION_NEEDS, conditions.DECLARED_REFERENCE))
)


class ExposureSettings(Settings):
    weather: str = file_setting("Weather year (EPW, TMY3, PVGIS)")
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
class Exposure:
    """`gain` is the power in W/m2 at the air's temperature. It and `a1` have a value an hour."""

    weather: Weather
    plane: Plane
    tilt: float
    azimuth: float
    collector: Collector
    corrections: list[str]
    """Those of Duer (1994) that act on the loss or on the whole power."""
    gain: Floats
    a1: Floats
    a2: Floats
    a8: float

    @property
    def parameters(self) -> ParameterSet:
        return self.collector.parameters

    def power(self, excess: Numbers) -> Floats:
        """In W/m2, in steady state. It may be negative."""
        return self.gain - (self.a1 + (self.a2 + self.a8 * excess**2) * excess) * excess


def expose(inputs: Inputs[Any]) -> Exposure:
    """For a procedure with `EXPOSURE_NEEDS`, whose settings derive from `ExposureSettings`."""
    settings: ExposureSettings = inputs.settings
    weather, collector = read_weather(inputs.file("weather")), collector_of(inputs)
    found = collector.parameters
    tilt, azimuth = _orientation(inputs, weather)
    mounting = (tilt, azimuth, settings.albedo)
    plane = inputs.once(f"plane {mounting}", lambda: weather.in_plane(*mounting))

    curve = StandardCurve(found.eta0_b, found.a1, found.a2, diffuse_share=0.0)
    duer = model.corrected_collector(inputs, curve, collector.optics)
    if found.a3:  # the set has a wind term of its own
        duer = replace(duer, kv_a=1.0, kv_b=0.0)
    windy = bool(found.a3 or found.a6 or found.a7 or duer.kv_b)
    wind = _wind(inputs, weather) if windy else np.zeros(len(weather.time))
    direction = None
    if duer.transversal:
        inputs.report(TUBE_AXIS_ASSUMED)
        direction = bearing_from_slope(weather.zenith, weather.azimuth, tilt, azimuth)
    k_b = duer.beam_factor(plane.incidence, direction)
    long_wave = _long_wave(inputs, weather, tilt) if found.a4 or found.a7 else 0.0
    gain = found.power(plane.beam, plane.diffuse, 0.0, k_b=k_b, wind=wind, long_wave=long_wave)
    a1 = found.a1 + found.a3 * (wind - REFERENCE_WIND[found.edition])
    # A single K_M is a declared one, which holds at any flow.
    flow = duer.k_m[0][0] if len(duer.k_m) == 1 else settings.specific_flow
    k_m = float(duer.flow_factor(flow))
    losses = k_m * duer.loss_factor(tilt, wind) * np.ones(len(wind))

    applied = {"tilt": duer.ks_b, "wind": duer.kv_b, "flow": duer.k_m and flow is not None}
    if inputs.nominal:
        for finding in (*weather.findings, *collector.beam_findings, *collector.diffuse_findings):
            inputs.report(finding)
        _report_conditions(inputs, tilt, wind[plane.irradiance > 0] if duer.kv_b else None)
    return Exposure(
        *(weather, plane, tilt, azimuth, collector, [name for name in applied if applied[name]]),
        *(k_m * gain, losses * a1, losses * found.a2, k_m * found.a8),
    )


def _orientation(inputs: Inputs[Any], weather: Weather) -> tuple[float, float]:
    """Without either setting or [site], as on Keymark sheets: to the equator, at latitude − 15°."""
    settings, site = inputs.settings, inputs.site
    tilt = site.tilt if settings.tilt is None else settings.tilt
    azimuth = site.azimuth if settings.azimuth is None else settings.azimuth
    if tilt is None:
        tilt = max(5.0 * round((abs(weather.latitude) - 15) / 5), 0.0)
        message = (
            f"No `tilt` is given, so it is {tilt:g}°: the latitude less 15°, to the nearest 5°."
        )
        inputs.report(Finding("tilt-assumed", message))
    equator = 180.0 if weather.latitude >= 0 else 0.0
    if azimuth is None:
        return tilt, equator
    if tilt > 10 and abs(weather.latitude) > 23.5 and np.cos(np.radians(azimuth - equator)) < -0.01:
        message = f"An azimuth of {azimuth:g}° faces away from the equator. North is 0, south 180."
        inputs.report(Finding("faces-the-pole", message))
    return tilt, azimuth


def _wind(inputs: Inputs[Any], weather: Weather) -> Floats:
    if weather.wind is None:
        raise inputs.refusal(
            "weather",
            "the collector's power depends on the wind, which this file lacks for some or all "
            "hours. Take another file.",
        )
    return np.asarray(inputs.settings.wind_factor * weather.wind)


def _long_wave(inputs: Inputs[Any], weather: Weather, tilt: float) -> Numbers:
    """The ground is taken to be as warm as the air, so only the visible sky counts."""
    if (constant := inputs.settings.net_long_wave) is not None:
        return float(constant)
    if weather.long_wave is None:
        raise inputs.refusal(
            "weather",
            "`a4` and `a7` need the sky's long-wave irradiance, which this file lacks. Take an EPW "
            "or PVGIS file that has it, or give a constant `net_long_wave`, such as -50.",
        )
    sky_view: float = (1 + np.cos(np.radians(tilt))) / 2
    return sky_view * net_long_wave(weather.long_wave, weather.t_amb)


def _report_conditions(inputs: Inputs[Any], tilt: float, wind: Floats | None) -> None:
    conditions.report_beyond(inputs, model.TILT_FACTOR, TILT, np.array([tilt]))
    if wind is not None:
        conditions.report_beyond(inputs, model.WIND_FACTOR, WIND, wind)
    if (flow := inputs.settings.specific_flow) is not None:
        tested = inputs.earlier(PARAMETERS).get(SPECIFIC_FLOW.name)
        standard = tested or conditions.reference(inputs, SPECIFIC_FLOW)
        conditions.report_flow(inputs, np.array([flow]), standard)
