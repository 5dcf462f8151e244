"""The figures of a Solar Keymark data sheet, from fitted or declared parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from pydantic import field_validator

from etazero.arrays import Floats
from etazero.collector import conditions, iso_terms, parts
from etazero.collector.assembly import (
    area_on,
    collector_of,
    details,
)
from etazero.collector.iso_terms import (
    ANGLE,
    BEAM_MODIFIER,
    STAGNATION,
    TERMS,
    basis_text,
    edition_text,
)
from etazero.collector.model import CollectorModel
from etazero.collector.parts import Parts
from etazero.collector.steady_state import EXCESS
from etazero.physics.incidence import TABLE_ANGLES
from etazero.physics.iso9806 import LABEL_EXCESS, REPORTING_WIND, SKIES, Edition
from etazero.plugin import (
    SCRUTINY,
    AreaBasis,
    Axis,
    Block,
    Cell,
    Curve,
    Fact,
    Facts,
    Finding,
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
from etazero.procedures.collectors import american_form
from etazero.procedures.collectors.tested_range import angle_marks, is_beyond, marked, widest_angles

SKY_OUTPUTS = {
    name: Output(name, "W/m2", name.replace("_", " ").capitalize(), per_area=True) for name in SKIES
}
PER_COLLECTOR = Output("power", "W", "Power per collector", "Q")
PEAK_POWER = Output("peak_power", "W", "Peak power per collector", "Q_{peak}", "headline")
ETA_COL = Output(
    "eta_col", "", "Efficiency at 40 K and 1000 W/m²", "η_{col}", "headline", per_area=True
)

USUAL_EXCESSES = (0.0, 10.0, 30.0, 50.0, 70.0)


class RatingSettings(american_form.AmericanSettings):
    excess_temperatures: tuple[float, ...] | None = setting(
        "Temperature differences, Tm − Ta", None, unit="K", min_length=1, max_length=40
    )
    area_basis: AreaBasis | None = setting("Area basis of the results", None)
    edition: Edition | None = setting("Edition of ISO 9806 of the results", None)

    _edition = field_validator("edition", mode="before")(edition_text)


class Rating(Procedure[RatingSettings]):
    title = "Rating"
    method = (
        "The collector model of ISO 9806 under its three reporting skies, at normal incidence and "
        "in steady state. Unless a test measured the stagnation temperature, it is extrapolated "
        "from the model."
    )
    settings_model = RatingSettings
    needs = (*parts.ISO_PARTS, parts.WIND_FACTOR, parts.STAGNATION)
    revisions = (parts.ONE_COLLECTOR,)

    def compute(self, inputs: Inputs[RatingSettings]) -> Outcome:
        found, blue = _collector(inputs), SKIES["blue_sky"]
        excesses = inputs.settings.excess_temperatures or usual_excesses(
            found, inputs.specimen.kind
        )
        excess = np.array(inputs.decide("excesses", excesses))
        points = {SKY_OUTPUTS[name]: found.rated(sky, excess) for name, sky in SKIES.items()}
        parameters = {}
        if area := area_on(Parts.of(inputs), found.area_basis):
            parameters[PEAK_POWER] = area * float(found.rated(blue, 0.0))
        tested = found.tested.get("excess")
        beyond = inputs.decide("label beyond", is_beyond([LABEL_EXCESS], tested))
        parameters[_extrapolated(ETA_COL) if beyond else ETA_COL] = found.label_efficiency
        if measured := inputs.earlier(parts.STAGNATION):
            parameters[replace(STAGNATION, label=f"{STAGNATION.label}, measured")] = measured[
                STAGNATION.name
            ]
        elif inputs.decide("stagnates", math.isfinite(stagnation := found.stagnation(blue))):
            # Its factor of 1.2 for calm air may as well be anything from 1.0 to 1.4.
            size = stagnation / 1.2 * 0.2 / math.sqrt(3)
            stagnation += inputs.omitted("Extrapolation to stagnation", size)
            parameters[_extrapolated(STAGNATION)] = stagnation
        else:
            message = "The model's power never falls to 0, so it gives no stagnation temperature."
            inputs.report(Finding("no-stagnation", message))
        for finding in conditions.beyond_reach(found, excess.max()):
            inputs.report(finding)
        if inputs.nominal and inputs.follows(SCRUTINY):
            for finding in conditions.beyond_wind(found, REPORTING_WIND):
                inputs.report(finding)
        shown = inputs.decide("terms", list(iso_terms.term_values(found)))
        parameters |= {output: getattr(found, output.name) for output in shown}
        inlet = american_form.on_inlet(inputs, found, excess)
        points, parameters = points | inlet.points, parameters | inlet.parameters
        if found.area_basis != inputs.specimen.area_basis and found.area_basis:
            parameters = {_on(found.area_basis, output): x for output, x in parameters.items()}
        basis, given = details(found), inputs.earlier(parts.PARAMETERS).test
        # A test of the full model puts its own parameters on page one.
        basis["as_fitted"] = (
            given is not None
            and parts.FULL_MODEL in given.provides
            and all(given.details.get(key) == basis[key] for key in ("edition", "area_basis"))
        )
        basis["wind_factor"] = float(found.loss_factor(wind=REPORTING_WIND))
        basis["in_test_wind"] = not found.depends_on_wind
        if tested:
            basis["tested_excess"] = list(tested)
        if inputs.nominal and (widest := widest_angles(Parts.of(inputs), found)):
            basis["widest_angles"] = widest
        return Outcome({EXCESS: excess} | points, parameters, details=basis | inlet.details)

    def curves(
        self,
        inputs: Inputs[RatingSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        found, excess = _collector(inputs), points[EXCESS.name]
        grid = np.linspace(min(excess.min(), 0), max(excess.max(), 10), 41)
        area, curves = area_on(Parts.of(inputs), found.area_basis), {}
        for name, sky in SKIES.items():
            curves[name] = Curve(EXCESS, grid, SKY_OUTPUTS[name], found.rated(sky, grid))
            if area:
                power = area * found.rated(sky, excess)
                curves[f"{name}_per_collector"] = Curve(EXCESS, excess, PER_COLLECTOR, power)
        beam, transversal = found.beam, found.transversal
        modifiers = {"k_l": beam, "k_t": transversal} if transversal else {"k_b": beam}
        for name, modifier in modifiers.items():
            if modifier:
                angles = np.array(TABLE_ANGLES)
                curves[name] = Curve(ANGLE, angles, BEAM_MODIFIER, modifier(angles))
        return curves

    def describe(self, result: TestResult) -> Iterator[Block]:
        basis = basis_text(result.details["area_basis"])
        yield from _power_tables(result)
        yield Plot(
            "Power under the reporting skies",
            Axis("Tm − Ta", "K"),
            Axis("Power", "W/m2", low=0),
            [result.curves[name].line(output.label) for name, output in SKY_OUTPUTS.items()],
            f"Per m² of {basis}."
            + " The bands are expanded uncertainties." * bool(result.curves["blue_sky"].u.any()),
            front=True,
        )
        if not result.details["as_fitted"] or result.details["wind_factor"] != 1:
            yield Table(
                f"Parameters in the form of ISO 9806:{result.details['edition']}",
                [Heading("Parameter"), Heading("Value")],
                [
                    [iso_terms.label_with_symbol(name), quantity]
                    for name, quantity in result.parameters.items()
                    if name in TERMS
                ],
                f"Per m² of {basis}, from {result.details['origin']}. Other terms are 0."
                + _wind_note(result.details["wind_factor"]),
                front=not result.details["as_fitted"],
            )
        rows = [
            [label, *(iso_terms.cell(result.curves[name].at(i)) for i in range(len(TABLE_ANGLES)))]
            for name, label in (("k_b", "Beam"), ("k_l", "Longitudinal"), ("k_t", "Transversal"))
            if name in result.curves
        ]
        if rows:
            marks, note = angle_marks(result.details.get("widest_angles", {}))
            headings = [Heading(f"{angle:g}°{mark}", decimals=2) for angle, mark in marks.items()]
            yield Table(
                "Incidence angle modifier", [Heading(""), *headings], rows, note, front=True
            )
        yield from american_form.blocks(result)
        yield iso_terms.model_equation("Model", result.parameters, result.details)
        skies = [
            Fact(
                SKY_OUTPUTS[name].label, " / ".join(f"{x:g}".replace("-", "−") for x in sky), "W/m2"
            )
            for name, sky in SKIES.items()
        ]
        wind = Fact("Wind speed", REPORTING_WIND, "m/s")
        if result.details["in_test_wind"]:
            wind = Fact(wind.label, "That of the test: the model has no wind terms")
        note = "Beam / diffuse / net long-wave irradiance."
        yield Facts("Reporting conditions", [*skies, wind], note)


def _collector(inputs: Inputs[RatingSettings]) -> CollectorModel:
    model = collector_of(inputs, basis=inputs.settings.area_basis, edition=inputs.settings.edition)
    return model if inputs.follows(parts.ONE_COLLECTOR) else replace(model, wind_factor=None)


def _wind_note(factor: float) -> str:
    if factor == 1:
        return ""
    return f" The powers have the losses times K_{{V}} = {factor:.3f}, for {REPORTING_WIND} m/s."


def _extrapolated(output: Output) -> Output:
    return replace(output, label=f"{output.label}, extrapolated")


def _on(basis: str, output: Output) -> Output:
    """The sheet's head names the specimen's area, so a figure on another must say so."""
    if not output.per_area:
        return output
    return replace(output, label=f"{output.label}, on {basis_text(basis)}")


def usual_excesses(collector: CollectorModel, kind: str | None) -> tuple[float, ...]:
    """Up to as far as the test reaches. A concentrator's go on in steps of 50 K."""
    if (reach := conditions.reach(collector)) is None:
        return USUAL_EXCESSES
    limit = float(math.floor(reach))
    hotter = map(float, range(100, int(limit) - 10, 50)) if kind == "concentrating" else ()
    return (*(excess for excess in USUAL_EXCESSES if excess < limit), *hotter, limit)


def _power_tables(result: TestResult) -> Iterator[Table]:
    per_collector = "peak_power" in result.parameters
    units = ("W/m2", "W") if per_collector else ("W/m2",)
    headings = [Heading("ΔT", "K")]
    headings += [
        Heading(output.label, unit, 0) for unit in units for output in SKY_OUTPUTS.values()
    ]
    rows: list[list[Cell]] = []
    for index, point in enumerate(result.points):
        powers = [point.quantities[name] for name in SKIES]
        if per_collector:
            powers += [result.curves[f"{name}_per_collector"].at(index) for name in SKIES]
        rows.append([point.quantities["excess"].value, *map(iso_terms.cell, powers)])
    table = Table(
        "Power per m² and per collector" if per_collector else "Power per m²",
        headings,
        rows,
        f"On {basis_text(result.details['area_basis'])}. Beam and diffuse irradiance in W/m²: blue "
        "sky 850 and 150, hazy 440 and 260, grey 0 and 400. Below 0 the collector loses heat.",
        front=True,
    )
    yield marked(table, result, [[excess] for excess in result.values("excess")])
