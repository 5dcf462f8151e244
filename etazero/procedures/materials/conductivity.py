"""Thermal conductivity in a guarded hot plate, and its value at 10 °C."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import Channel
from etazero.measurements.criteria import Criterion, Steady, preconditioning, window
from etazero.measurements.units import Limit
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Curve,
    Equation,
    Finding,
    Inputs,
    Markers,
    NoResult,
    OneOf,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    numbered,
    setting,
)
from etazero.plugin.meters import form_in_use

REFERENCE = 10.0
LEAST_SPAN = 3.0
"""In K: mean temperatures that lie closer together count as one, and give no slope."""
NEAR_REFERENCE = 0.5
MOST_EXTRAPOLATION = 10.0
PLAUSIBLE = (0.001, 10.0)

T_HOT = Channel("t_hot", "degC", "Hot face temperature", (-200, 1000))
T_COLD = Channel("t_cold", "degC", "Cold face temperature", (-200, 1000))
POWER = Channel("power", "W", "Power of the metering section", (0, 1e4))
HEAT_FLUX = Channel("heat_flux", "W/m2", "Heat flux", (0, 1e5))
REPORTED = Channel("conductivity", "W/(m K)", "Reported conductivity", (0, 10))
_HEAT_FORMS = OneOf(POWER, HEAT_FLUX, REPORTED)

T_MEAN = Output("t_mean", "degC", "Mean temperature", "T_m", "condition")
DIFFERENCE = Output("delta_t", "K", "Temperature difference", "ΔT")
CONDUCTIVITY = Output("conductivity", "W/(m K)", "Conductivity", "λ")
AT_ONE_TEMPERATURE = Output("conductivity", "W/(m K)", "Conductivity as measured", "λ", "headline")
LAMBDA_10 = Output("lambda_10", "W/(m K)", "Conductivity at 10 °C", "λ_{10}", "headline")
SLOPE = Output("slope", "W/(m K2)", "Rise with temperature", "b", "headline")
RESISTANCE_10 = Output("resistance_10", "m2 K/W", "Resistance at 10 °C", "R_{10}", "headline")


class ConductivitySettings(Settings):
    thickness: float | None = setting("Thickness of a specimen", None, unit="m", gt=0, le=1)
    metering_area: float | None = setting("Metering area, one side", None, unit="m2", gt=0)
    specimens: Literal[1, 2] | None = setting("Specimens that share the power", None)


def _criteria(heat: Channel) -> tuple[Criterion, ...]:
    faces = (Steady(face, Limit(0.1), precondition=True) for face in (T_HOT, T_COLD))
    steady_heat = Steady(heat, Limit(0.01, relative=True), precondition=True)
    return (window(60), preconditioning(60), *faces, steady_heat)


class Conductivity(Procedure[ConductivitySettings]):
    title = "Thermal conductivity"
    method = (
        "Steady conduction through a slab in a guarded hot plate. A straight line through the "
        "conductivities against the mean temperature gives the value at 10 °C, as in Hansen, "
        "Hansen and Ussing (1985), Rapport 85-2, appendix 3."
    )
    settings_model = ConductivitySettings
    channels = Channels(required=(T_HOT, T_COLD, _HEAT_FORMS))
    criteria = _criteria(POWER)

    def criteria_for(self, settings: ConductivitySettings) -> tuple[Criterion, ...]:
        return _criteria(HEAT_FLUX if settings.metering_area is None else POWER)

    def select(self, survey: Survey[ConductivitySettings]) -> Selection:
        heat = survey.rows[form_in_use(survey.rows, _HEAT_FORMS)]
        survey.reject("no-heat", "Heater off", heat <= 0)
        return survey.steady_windows()

    def compute(self, inputs: Inputs[ConductivitySettings]) -> Outcome:
        t_mean, difference = (inputs[T_HOT] + inputs[T_COLD]) / 2, inputs[T_HOT] - inputs[T_COLD]
        if len(wrong := np.flatnonzero(difference <= 0)):
            raise NoResult(
                "faces-swapped",
                f"The hot face is not the warmer one in {numbered(wrong)}.",
                remedy="Check the channels `t_hot` and `t_cold`.",
                key="channels.t_hot",
                values={"points": wrong},
            )
        conductivity = _conductivity(inputs, difference)
        if inputs.decide("has a slope", bool(np.ptp(t_mean) >= LEAST_SPAN)):
            parameters = _line(inputs, t_mean, conductivity)
        else:
            parameters = _level(inputs, t_mean, conductivity)
        if LAMBDA_10 in parameters and inputs.settings.thickness is not None:
            parameters[RESISTANCE_10] = inputs.settings.thickness / parameters[LAMBDA_10]
        return Outcome(
            {T_MEAN: t_mean, DIFFERENCE: difference, CONDUCTIVITY: conductivity}, parameters
        )

    def curves(
        self,
        inputs: Inputs[ConductivitySettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        if SLOPE.name not in parameters:
            return {}
        spanned = np.append(points[T_MEAN.name], REFERENCE)
        grid = np.linspace(spanned.min() - 1, spanned.max() + 1, 41)
        line = parameters[LAMBDA_10.name] + parameters[SLOPE.name] * (grid - REFERENCE)
        return {"conductivity": Curve(T_MEAN, grid, CONDUCTIVITY, line)}

    def review(self, result: TestResult) -> Iterator[Finding]:
        found, (low, high) = result.values(CONDUCTIVITY.name), PLAUSIBLE
        if len(wrong := np.flatnonzero((found < low) | (found > high))):
            yield Finding(
                "conductivity-implausible",
                f"The conductivity is outside {low:g} to {high:g} W/(m K) in {numbered(wrong)}.",
                "departure",
                remedy="Check the units of the readings, `thickness` and `metering_area`.",
                values={"points": wrong},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        name = CONDUCTIVITY.name
        measured = Markers(
            "Measured", result.values(T_MEAN.name), result.values(name), result.expanded(name)
        )
        yield Plot(
            "Conductivity against temperature",
            Axis(T_MEAN.label, T_MEAN.unit),
            Axis(CONDUCTIVITY.label, CONDUCTIVITY.unit),
            [*(curve.line("Fitted") for curve in result.curves.values()), measured],
            front=True,
        )
        if SLOPE.name in result.parameters:
            yield Equation("Conductivity", ["λ = λ_{10} + b (T_m − 10 °C)"], front=True)


def _conductivity(inputs: Inputs[ConductivitySettings], difference: Floats) -> Floats:
    def needed(key: str, reading: str, advice: str) -> float:
        value: float | None = getattr(inputs.settings, key)
        if value is None:
            raise inputs.refusal(key, f"a reading of `{reading}` needs it. {advice}")
        return value

    reading = form_in_use(inputs, _HEAT_FORMS)
    if reading == REPORTED:
        return inputs[REPORTED]
    flux = inputs[reading]
    if reading == POWER:
        area = needed("metering_area", POWER.name, "Give the area of one side, in m2.")
        sides = needed("specimens", POWER.name, "Give 2 for one on each side of the heater, or 1.")
        flux = flux / (sides * area)
    return flux * needed("thickness", reading.name, "Give it in m.") / difference


def _line(
    inputs: Inputs[ConductivitySettings], t_mean: Floats, conductivity: Floats
) -> dict[Output, float]:
    terms = {LAMBDA_10.name: np.ones(inputs.count), SLOPE.name: t_mean - REFERENCE}
    fit = inputs.fit("conductivity line", conductivity, terms, unit=CONDUCTIVITY.unit)
    beyond = max(t_mean.min() - REFERENCE, REFERENCE - t_mean.max())
    if beyond > NEAR_REFERENCE:
        severity: Literal["departure", "note"] = (
            "departure" if beyond > MOST_EXTRAPOLATION else "note"
        )
        inputs.report(
            Finding(
                "lambda-10-extrapolated",
                f"10 °C lies {beyond:.1f} K outside the mean temperatures, so λ10 is extrapolated.",
                severity,
                values={"beyond": beyond},
            )
        )
    if inputs.count < 3:
        inputs.report(
            Finding(
                "too-few-points",
                "Two points cannot show their scatter about a line.",
                "departure",
                remedy="Measure at least three.",
            )
        )
    return {LAMBDA_10: fit[LAMBDA_10.name], SLOPE: fit[SLOPE.name]}


def _level(
    inputs: Inputs[ConductivitySettings], t_mean: Floats, conductivity: Floats
) -> dict[Output, float]:
    mean = inputs.fit("mean conductivity", conductivity, {"mean": 1.0}, unit=CONDUCTIVITY.unit)[
        "mean"
    ]
    temperature = inputs.mean("mean temperature", t_mean)
    if inputs.decide("at 10 °C", abs(temperature - REFERENCE) <= NEAR_REFERENCE):
        return {LAMBDA_10: mean, T_MEAN: temperature}
    inputs.report(
        Finding(
            "one-temperature",
            f"All points lie near {temperature:.1f} °C, so there is no λ10.",
            "departure",
            remedy=f"Measure at 10 °C, or at mean temperatures at least {LEAST_SPAN:g} K apart.",
            values={"temperature": temperature},
        )
    )
    return {AT_ONE_TEMPERATURE: mean, T_MEAN: temperature}
