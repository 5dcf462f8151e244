"""The heat loss of an aerogel cover, calculated from its make-up."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.physics.covers import AerogelConductance, aerogel_conductance, edge_transmittance
from etazero.plugin import (
    Axis,
    Block,
    Curve,
    Equation,
    Finding,
    InputError,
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

_U = "W/(m2 K)"
RESISTANCE = Output("resistance", "m2 K/W", "Resistance of the aerogel", "R", "headline")
U_CENTRE = Output("u_centre", _U, "U-value at the centre", "U_0", "headline")
U_VALUE = Output("u_value", _U, "U-value with the edge", "U", "headline")
RADIATION_SHARE = Output("radiation_share", "", "Share of radiation in the heat flow")
EDGE_CONDUCTANCE = Output("edge_conductance", "W/(m K)", "Conductance of the edge seal", "C")
EDGE_LOSS = Output("edge_transmittance", "W/(m K)", "Extra loss per length of edge", "ψ")
U_MEASURED = Output("u_measured", _U, "Measured U-value", "U_m", "headline")
U_DIFFERENCE = Output("u_difference", _U, "Measured less calculated U-value", "ΔU")
THICKNESS = Output("aerogel_thickness", "mm", "Thickness of the aerogel")


class CoverSettings(Settings):
    aerogel_thickness: float = setting("Thickness of the aerogel", unit="m", gt=0, le=0.5)
    evacuated: bool = setting("Evacuated to below 100 mbar")
    t_hot: float = setting("Temperature of the hot glass", unit="degC", le=750)
    t_cold: float = setting("Temperature of the cold glass", unit="degC", ge=-100)
    aerogel_density: float = setting("Density of the aerogel", 105.0, unit="kg/m3", ge=10, le=1000)
    emittance: float = setting("Emittance of both glasses", 0.88, unit="", gt=0, le=1)
    extinction_exponent: float = setting("Exponent of the extinction", 2.6, unit="", ge=2, le=3)
    radiation_factor: float = setting("Factor on the calculated radiation", 1.0, unit="", gt=0)
    glass_thickness: float = setting("Thickness of each glass", 0.004, unit="m", gt=0, le=0.1)
    glass_conductivity: float = setting("Conductivity of the glass", 0.8, unit="W/(m K)", gt=0)
    inside_resistance: float = setting("Inside surface resistance", 0.13, unit="m2 K/W", gt=0)
    outside_resistance: float = setting("Outside surface resistance", 0.04, unit="m2 K/W", gt=0)
    edge_thickness: float | None = setting("Thickness of the seal", None, unit="m", gt=0, le=0.09)
    edge_conductivity: float | None = setting(
        "Conductivity of the seal", None, unit="W/(m K)", gt=0
    )
    edge_conductance: float | None = setting("Conductance of the seal", None, unit="W/(m K)", gt=0)
    u_measured: float | None = setting("Measured U-value", None, unit=_U, gt=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.t_hot <= self.t_cold:
            raise ValueError(
                f"`t_hot` is {self.t_hot:g} degC and `t_cold` {self.t_cold:g} degC. The hot "
                "glass must be the warmer one."
            )
        strip = [part is not None for part in (self.edge_thickness, self.edge_conductivity)]
        if any(strip) and not (all(strip) and self.edge_conductance is None):
            raise ValueError(
                "describe the seal by both `edge_thickness` and `edge_conductivity`, or by "
                "`edge_conductance` alone."
            )
        return self

    def unused(self) -> set[str]:
        return {"glass_thickness", "glass_conductivity"} if self.seal() is None else set()

    def aerogel(self, thickness: float) -> AerogelConductance:
        conduction, radiation = aerogel_conductance(
            *(thickness, self.t_hot, self.t_cold),
            evacuated=self.evacuated,
            density=self.aerogel_density,
            emittance=self.emittance,
            extinction_exponent=self.extinction_exponent,
        )
        return AerogelConductance(conduction, radiation * self.radiation_factor)

    def seal(self) -> float | None:
        if self.edge_thickness is None or self.edge_conductivity is None:
            return self.edge_conductance
        return self.edge_conductivity * self.edge_thickness / self.aerogel_thickness


class Cover(Procedure[CoverSettings]):
    title = "Calculated heat loss of an aerogel cover"
    method = (
        "Calculated from the make-up: conduction and radiation in monolithic silica aerogel, and "
        "the glasses as fins that lead heat to the edge seal (Jensen 1989, Meddelelse 204)."
    )
    settings_model = CoverSettings
    provides = ("cover-u-value",)

    def compute(self, inputs: Inputs[CoverSettings]) -> Outcome:
        settings = inputs.settings
        for finding in _outside_the_model(settings):
            inputs.report(finding)
        aerogel = settings.aerogel(settings.aerogel_thickness)
        resistance = aerogel.resistance
        calculated = 1 / (resistance + settings.inside_resistance + settings.outside_resistance)
        parameters = {RESISTANCE: resistance, U_CENTRE: calculated}
        if (seal := settings.seal()) is not None:
            edge, per_area = _edge(inputs, seal, resistance)
            calculated += edge * per_area
            parameters |= {U_VALUE: calculated, EDGE_CONDUCTANCE: seal, EDGE_LOSS: edge}
        parameters[RADIATION_SHARE] = aerogel.radiation * resistance
        if (measured := settings.u_measured) is not None:
            parameters |= {U_MEASURED: measured, U_DIFFERENCE: measured - calculated}
        return Outcome(parameters=parameters)

    def curves(
        self,
        inputs: Inputs[CoverSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        settings = inputs.settings
        own = inputs.decide("thickness", 1000 * settings.aerogel_thickness)
        millimetres = np.linspace(own / 2, 1.5 * own, 21)
        resistances = np.array([settings.aerogel(size / 1000).resistance for size in millimetres])
        curves = {"resistance": Curve(THICKNESS, millimetres, RESISTANCE, resistances)}
        if U_VALUE.name in parameters:
            seals = np.geomspace(1e-3, 100, 41)
            edges = [np.prod(_edge(inputs, seal, parameters[RESISTANCE.name])) for seal in seals]
            u_values = parameters[U_CENTRE.name] + np.array(edges)
            curves["u_value"] = Curve(EDGE_CONDUCTANCE, seals, U_VALUE, u_values)
        return curves

    def review(self, result: TestResult) -> Iterator[Finding]:
        difference = result.parameters.get(U_DIFFERENCE.name)
        if difference and 0 < difference.U < abs(difference.value):
            yield Finding(
                "measured-differs",
                f"The measured U-value differs from the calculated one by {difference} W/(m² K), "
                "which is more than the uncertainty explains.",
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        found, curves = result.parameters, result.curves

        def marker(label: str, x: float, output: Output, *, hollow: bool = False) -> Markers:
            return Markers(label, [x], [found[output.name].value], [found[output.name].U], hollow)

        lines = ["U_0 = 1/(R_i + R + R_e)"]
        if U_VALUE.name in found:
            seal = found[EDGE_CONDUCTANCE.name].value
            markers = [marker("This cover", seal, U_VALUE)]
            if U_MEASURED.name in found:
                markers.append(marker("Measured", seal, U_MEASURED, hollow=True))
            yield Plot(
                "U-value against the edge seal",
                Axis(EDGE_CONDUCTANCE.label, EDGE_CONDUCTANCE.unit, "log"),
                Axis("U-value", _U),
                [curves["u_value"].line("Calculated"), *markers],
                front=True,
            )
            lines.append("U = U_0 + ψ · perimeter/area")
        own = float(np.median(curves["resistance"].grid))
        yield Plot(
            "Resistance against thickness",
            Axis(THICKNESS.label, THICKNESS.unit),
            Axis("Resistance", RESISTANCE.unit),
            [curves["resistance"].line("Calculated"), marker("This cover", own, RESISTANCE)],
            front=True,
        )
        warm, cold = result.settings["t_hot"], result.settings["t_cold"]
        note = f"With the glasses at {warm:g} and {cold:g} °C. The frame is not included."
        yield Equation("U-value of the cover", lines, note, front=True)


def _edge(inputs: Inputs[CoverSettings], seal: float, resistance: float) -> tuple[float, float]:
    """The extra loss per metre of edge, and the metres of edge per square metre."""
    settings, specimen = inputs.settings, inputs.specimen
    if specimen.length is None or specimen.width is None:
        raise InputError(
            f"the test `{inputs.test_id}` needs the length of the cover's edge. Give `length` and "
            "`width` in place of `area`.",
            key="specimen",
        )
    length = float(inputs.moved("length", np.asarray(specimen.length)))
    width = float(inputs.moved("width", np.asarray(specimen.width)))
    surfaces = (settings.inside_resistance, settings.outside_resistance)
    glass = settings.glass_conductivity * settings.glass_thickness
    edge = edge_transmittance(seal, resistance, surfaces, glass, min(length, width))
    return edge, 2 / length + 2 / width


def _outside_the_model(settings: CoverSettings) -> Iterator[Finding]:
    mean = (settings.t_hot + settings.t_cold) / 2
    for label, value, low, high, unit in (
        ("density", settings.aerogel_density, 100, 110, "kg/m³"),
        ("mean temperature", mean, -20, 100, "°C"),
    ):
        if not low <= value <= high:
            yield Finding(
                "outside-model-range",
                f"The aerogel's {label} is {value:g} {unit}, but its properties are known only "
                f"from {low} to {high} {unit}. The result is an extrapolation.",
                "departure",
                values={"value": value},
            )
