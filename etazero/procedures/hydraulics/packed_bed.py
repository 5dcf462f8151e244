"""The pressure drop of a packed bed, held against Ergun's equation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats, Numbers
from etazero.measurements.channels import MASS_FLOW, T_IN
from etazero.physics import packed_beds
from etazero.plugin import (
    Axis,
    Block,
    Curve,
    Equation,
    Finding,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Survey,
    TestResult,
    setting,
)
from etazero.plugin.meters import gas_pressure
from etazero.procedures.hydraulics import rig
from etazero.procedures.hydraulics.rig import DROP, FLOW, PRESSURE_DROP

LEAST_TERM_SHARE = 0.05
LEAST_WIDTH = 10
"""In particles. The packing is looser along the wall of a narrower bed."""
SMALL_DROP = 0.02
"""Of the absolute pressure. Up to here it matters under 1 % where that is measured."""
PLAUSIBLE_RATIO = 3.0
_TOWARDS_MIDDLE = {"inlet": -0.5, "outlet": 0.5}

VELOCITY = Output("velocity", "m/s", "Superficial velocity", "v", "condition")
REYNOLDS = Output("reynolds", "", "Reynolds number", "Re", "condition")
FRICTION = Output("friction_factor", "", "Friction factor", "f")
PREDICTED = Output("predicted", "Pa", "Drop after Ergun", "Δp_E")
POINT_RATIO = Output("ratio", "", "Measured over predicted", "Δp/Δp_E")
VISCOUS = Output("viscous", "", "Viscous constant (Ergun: 150)", "A", "headline")
INERTIAL = Output("inertial", "", "Inertial constant (Ergun: 1.75)", "B", "headline")
DIAMETER = Output("diameter", "m", "Effective particle diameter", "d_e", "headline")
RATIO = replace(POINT_RATIO, role="headline")
POROSITY = Output("porosity", "", "Porosity by weighing", "ε")
LOWEST_REYNOLDS = Output("reynolds_min", "", "Lowest Reynolds number", role="condition")
HIGHEST_REYNOLDS = Output("reynolds_max", "", "Highest Reynolds number", role="condition")


class BedSettings(rig.FittingsSettings):
    bed_length: float = setting("Length between the pressure taps", unit="m", gt=0)
    cross_section: float = setting("Cross-section of the empty bed", unit="m2", gt=0)
    particle_diameter: float = setting("Particle diameter", unit="m", gt=0)
    sphericity: float = setting("Sphericity", 1.0, unit="", gt=0, le=1)
    porosity: float | None = setting("Porosity", None, unit="", gt=0, lt=1)
    sample_mass: float | None = setting("Mass of a sample", None, unit="kg", gt=0)
    sample_volume: float | None = setting("Volume that the sample fills", None, unit="m3", gt=0)
    particle_density: float | None = setting("Density of a particle", None, unit="kg/m3", gt=0)
    pressure_at: Literal["middle", "inlet", "outlet"] = setting(
        "Where `pressure` was measured", "middle"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        weighing = [self.sample_mass, self.sample_volume, self.particle_density]
        if any(weighing) if self.porosity else not all(weighing):
            raise ValueError(
                "give either `porosity`, or all of `sample_mass`, `sample_volume` and "
                "`particle_density`."
            )
        try:
            self.voids()
        except ValueError as error:
            raise ValueError(
                f"by `sample_mass`, `sample_volume` and `particle_density`, {error}. Check their "
                "units."
            ) from None
        if self.particle_diameter >= min(self.bed_length, math.sqrt(self.cross_section)):
            raise ValueError(
                f"`particle_diameter` is {self.particle_diameter:g} m, which does not fit into the "
                'bed. A bare number is in metres: write "45 mm" or 0.045.'
            )
        return self

    def voids(self) -> float:
        if self.sample_mass and self.sample_volume and self.particle_density:
            return packed_beds.porosity_from_weighing(
                self.sample_mass, self.sample_volume, self.particle_density
            )
        return self.porosity or math.nan


@dataclass(frozen=True, eq=False)
class _Flow:
    """The fluid in the middle of the bed, at each point or along a curve."""

    bed: BedSettings
    velocity: Floats
    density: Numbers
    viscosity: Numbers

    @property
    def diameter(self) -> float:
        return self.bed.sphericity * self.bed.particle_diameter

    def terms(self, diameter: float) -> tuple[Floats, Floats]:
        """What the two constants multiply, in Pa."""
        fluid = (self.density, self.viscosity)
        terms = packed_beds.ergun_terms(self.velocity, diameter, self.bed.voids(), *fluid)
        viscous, inertial = self.bed.bed_length * np.array(terms)
        return viscous, inertial

    def ergun(self, diameter: float) -> Floats:
        fluid = (self.density, self.viscosity)
        gradient = packed_beds.ergun_gradient(self.velocity, diameter, self.bed.voids(), *fluid)
        return np.asarray(self.bed.bed_length * gradient)

    def reynolds(self) -> Floats:
        state = (self.diameter, self.bed.voids(), self.density, self.viscosity)
        return np.asarray(packed_beds.bed_reynolds(self.velocity, *state))


class PackedBed(Procedure[BedSettings]):
    title = "Pressure drop of a packed bed"
    method = (
        "Ergun's equation as in Hansen (1982), Meddelelse 118, section 10.3, with the fluid's "
        "properties at each point and residuals relative to the reading."
    )
    settings_model = BedSettings
    channels = rig.CHANNELS
    criteria = rig.CRITERIA
    needs = (rig.EMPTY_RIG,)

    def select(self, survey: Survey[BedSettings]) -> Selection:
        return rig.flowing_windows(survey)

    def compute(self, inputs: Inputs[BedSettings]) -> Outcome:
        flow, drops = _flow(inputs), rig.less_fittings(inputs)
        drop, predicted, reynolds = drops[DROP], flow.ergun(flow.diameter), flow.reynolds()
        volume_flow = flow.velocity * flow.bed.cross_section
        several_flows = rig.count_flows(inputs, volume_flow) > 1
        parameters = _constants(inputs, flow, drop) if several_flows else {}
        parameters[DIAMETER] = _diameter(inputs, flow, drop)
        ratio = inputs.fit(
            "mean ratio", drop, {"ratio": predicted}, scale=inputs[PRESSURE_DROP], unit="Pa"
        )
        parameters[RATIO] = ratio["ratio"]
        if flow.bed.porosity is None:
            parameters[POROSITY] = flow.bed.voids()
        ends = {LOWEST_REYNOLDS: float(reynolds.min()), HIGHEST_REYNOLDS: float(reynolds.max())}
        parameters |= inputs.decide("Reynolds range", ends) | rig.conditions(inputs, volume_flow)
        points = {
            FLOW: volume_flow,
            VELOCITY: flow.velocity,
            REYNOLDS: reynolds,
            **drops,
            PREDICTED: predicted,
            POINT_RATIO: drop / predicted,
            FRICTION: drop / flow.terms(flow.diameter)[1],
        }
        return Outcome(points, parameters)

    def curves(
        self,
        inputs: Inputs[BedSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        measured, grid = _flow(inputs), rig.flow_grid(points[FLOW.name])
        fluid = float(np.mean(measured.density)), float(np.mean(measured.viscosity))
        flow = _Flow(measured.bed, grid / measured.bed.cross_section, *fluid)
        ends = points[REYNOLDS.name].min(), points[REYNOLDS.name].max()
        reynolds = np.geomspace(*ends, 61)
        curves = {
            "ergun": Curve(FLOW, grid, PREDICTED, flow.ergun(flow.diameter)),
            "ergun_friction": Curve(
                REYNOLDS, reynolds, FRICTION, packed_beds.friction_factor(reynolds)
            ),
        }
        if VISCOUS.name in parameters:
            a, b = parameters[VISCOUS.name], parameters[INERTIAL.name]
            viscous, inertial = flow.terms(flow.diameter)
            curves[DROP.name] = Curve(FLOW, grid, DROP, a * viscous + b * inertial)
            friction = packed_beds.friction_factor(reynolds, a, b)
            curves[FRICTION.name] = Curve(REYNOLDS, reynolds, FRICTION, friction)
        return curves

    def review(self, result: TestResult) -> Iterator[Finding]:
        reynolds, (low, high) = result.values(REYNOLDS.name), packed_beds.REYNOLDS_RANGE
        tested = f"Re = {reynolds.min():.4g} to {reynolds.max():.4g}"
        for term, remedy in ((VISCOUS, "lower"), (INERTIAL, "higher")):
            found = result.parameter_outputs.get(term.name)
            if found is None or found.role != "headline":
                yield Finding(
                    "term-undetermined",
                    f"The flows tested ({tested}) cannot determine the {term.name} constant, so "
                    "do not use it on its own.",
                    remedy=f"Add points at {remedy} flows.",
                    values={"term": term.name},
                )
        if reynolds.min() < low or reynolds.max() > high:
            message = f"Ergun's constants rest on Re = {low:g} to {high:g}; the test has {tested}."
            yield Finding("outside-ergun-range", message)
        declared = {line.quantity for line in result.parameters[RATIO.name].budget}
        if not declared & {"porosity", "sample_mass", "sample_volume", "particle_density"}:
            yield Finding(
                "no-porosity-source",
                "No uncertainty is declared for the porosity, which usually leads these budgets: "
                "an error of 0.01 moves the constants by about a tenth.",
            )
        ratio = result.parameters[RATIO.name].value
        if not 1 / PLAUSIBLE_RATIO < ratio < PLAUSIBLE_RATIO:
            yield Finding(
                "ratio-implausible",
                f"The drop is {ratio:.3g} times the predicted one, more than shape and packing "
                "explain.",
                "departure",
                remedy="Check the units of the flow, the drop and the bed's dimensions.",
                values={"ratio": ratio},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield rig.drop_plot(result, ("ergun", "Ergun"))
        reynolds, friction = result.values(REYNOLDS.name), result.values(FRICTION.name)
        series: list[Line | Markers] = [
            Markers("Measured", reynolds, friction, result.expanded(FRICTION.name))
        ]
        if fitted := result.curves.get(FRICTION.name):
            series.append(fitted.line("Fitted"))
        theory = result.curves["ergun_friction"]
        series.append(Line("Ergun", theory.grid, theory.values, dashed=True))
        axes = Axis("Reynolds number", scale="log"), Axis("Friction factor", scale="log")
        yield Plot("Friction factor against Reynolds number", *axes, series, front=True)
        yield Equation(
            "Ergun's equation",
            ["f = A/Re + B", "f = Δp d ε^3 / (L ρ v^2 (1 − ε))", "Re = ρ v d / (μ (1 − ε))"],
            "v is the superficial velocity, and d the particle diameter times the sphericity.",
            front=True,
        )


def _flow(inputs: Inputs[BedSettings]) -> _Flow:
    bed, fluid, t = inputs.settings, inputs.fluid(), inputs.get(T_IN)
    if math.sqrt(bed.cross_section) < LEAST_WIDTH * bed.particle_diameter:
        message = (
            f"The bed is under {LEAST_WIDTH} particles wide, so its wall has an effect that "
            "Ergun's equation leaves out."
        )
        inputs.report(Finding("narrow-bed", message))
    density = fluid.density(t, _middle_pressure(inputs)) if fluid.gas else fluid.density(t)
    return _Flow(bed, inputs[MASS_FLOW] / density / bed.cross_section, density, fluid.viscosity(t))


def _middle_pressure(inputs: Inputs[BedSettings]) -> Floats:
    """With the density there, Ergun's equation is exact for an ideal gas at one temperature."""
    pressure, drop = gas_pressure(inputs), inputs[PRESSURE_DROP]
    place = inputs.settings.pressure_at
    share = float(np.max(drop / pressure))
    if share >= {"inlet": 1, "middle": 2, "outlet": math.inf}[place]:
        raise inputs.refusal(
            "pressure_at",
            f"`pressure_drop` reaches {share:.3g} times the absolute `pressure` at the {place}, "
            "which leaves none at the outlet. Check both, and their units.",
        )
    if share > SMALL_DROP and "pressure_at" not in inputs.settings.model_fields_set:
        inputs.report(
            Finding(
                "gas-expands",
                f"The drop reaches {share:.0%} of the absolute pressure, which was taken to be "
                "that in the middle of the bed.",
                remedy="Say with `pressure_at` where it was measured.",
                key="tests.*.pressure_at",
                values={"share": share},
            )
        )
    return pressure + _TOWARDS_MIDDLE.get(place, 0.0) * drop


def _constants(inputs: Inputs[BedSettings], flow: _Flow, drop: Floats) -> dict[Output, float]:
    """A constant that the flows do not determine is kept, but loses its place on page one."""
    viscous, inertial = flow.terms(flow.diameter)
    terms = {VISCOUS.name: viscous, INERTIAL.name: inertial}
    fit = inputs.fit("two-term fit", drop, terms, scale=inputs[PRESSURE_DROP], unit="Pa")
    viscous_share = packed_beds.VISCOUS * viscous / flow.ergun(flow.diameter)
    found = {}
    for term, share in ((VISCOUS, viscous_share), (INERTIAL, 1 - viscous_share)):
        t_ratio = fit.summary.t_ratios.get(term.name)
        significant = fit[term.name] > 0 and (t_ratio is None or t_ratio >= rig.LEAST_T_RATIO)
        known = significant and fit.summary.dof > 0 and share.max() >= LEAST_TERM_SHARE
        if inputs.decide(f"{term.name} is determined", bool(known)):
            found[term] = fit[term.name]
        else:
            label = f"{term.name.capitalize()} constant, not determined"
            found[replace(term, label=label, role="detail")] = fit[term.name]
    return found


def _diameter(inputs: Inputs[BedSettings], flow: _Flow, drop: Floats) -> float:
    gradient = np.where(drop > 0, drop / flow.bed.bed_length, np.nan)
    each = packed_beds.effective_diameter(
        gradient, flow.velocity, flow.bed.voids(), flow.density, flow.viscosity
    )
    start = inputs.decide("first diameter", float(np.nanmedian(each)))
    fit = inputs.fit_model(
        "effective diameter",
        drop,
        lambda guess: flow.ergun(start * guess["factor"]),
        {"factor": 1.0},
        bounds={"factor": (1e-3, 1e3)},
        scale=inputs[PRESSURE_DROP],
        unit="Pa",
    )
    return start * fit["factor"]
