"""A collector's figures for its summary: those of its rating, or else of the collector itself."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.area_bases import area_factor, measured_area, scaled
from etazero.assessment.collector import Collector
from etazero.assessment.recorded_parts import RecordedParts, consumers_of
from etazero.collector import conditions, parts
from etazero.collector.iso_terms import STAGNATION, TABLES, TERMS
from etazero.collector.model import CollectorModel
from etazero.errors import InputError
from etazero.physics.incidence import TABLE_ANGLES
from etazero.physics.iso9806 import REPORTING_WIND, SKIES
from etazero.plugin import DECLARED, Evaluation, Quantity, Specimen, TestResult
from etazero.plugin.weather_year import weather_note
from etazero.procedures.collectors.rating import ETA_COL, usual_excesses
from etazero.procedures.collectors.tested_range import fitted_terms, widest_angles

Record = dict[str, Any]
_BLUE = "blue_sky"
_SPELLINGS = {"eta0_b": ["eta0"], "a1": ["k0"], "a2": ["k1"], "k_b": ["b0"], "k_l": ["b0"]}
_PLOTTED = 11


def collector_figures(evaluation: Evaluation) -> Record | None:
    """Numbers are still `Quantity`s. None if the campaign has no whole collector."""
    collector = None
    with suppress(InputError):
        collector = Collector(evaluation)
    if collector is None:
        return None
    users = [
        test
        for test in (evaluation.tests[id] for id in consumers_of(evaluation))
        if test.complete and test.uses[parts.PARAMETERS.name] == collector.origins["curve"]
    ]
    rating = next((test for test in users if ETA_COL.name in test.parameters), None)
    if rating:
        collector = Collector(evaluation, uses=[rating.id])
    elif collector.origins["curve"] == DECLARED and not any(map(_is_yield, users)):
        return None  # the collector is only an input here, as to a system's yield
    found = _of_rating(rating) if rating else _of_collector(collector, evaluation)
    recorded = RecordedParts(evaluation, [rating.id] if rating else ())
    found["widest_angles"] = widest_angles(recorded.at(), collector.model)
    # A rating says itself if the curve does not hold in the wind of the reporting conditions.
    wind = () if rating else conditions.beyond_wind(collector.model, REPORTING_WIND)
    return found | {
        "rating": rating and rating.id,
        "stagnation": _stagnation(evaluation, rating),
        "yields": [each for test in users if _is_yield(test) for each in _yields(test)],
        "eta_col_aperture": _on_aperture(found, evaluation.specimen),
        "in_test_wind": not collector.model.depends_on_wind,
        "origins": {
            name: _origin(name, found, collector, evaluation)
            for name in (*found["parameters"], *found["modifiers"])
            if name != "eta0"
        },
        "tested": collector.tested,
        "conditions": _conditions(evaluation.tests.get(collector.origins["curve"])),
        "findings": (*collector.findings, *wind),
    }


def _of_rating(rating: TestResult) -> Record:
    def along(name: str) -> list[Quantity]:
        curve = rating.curves[name]
        return [curve.at(index) for index in range(len(curve.grid))]

    per_collector, grid = f"{_BLUE}_per_collector", rating.curves[_BLUE].grid
    step = (len(grid) - 1) // (_PLOTTED - 1)
    return {
        "area_basis": rating.details["area_basis"],
        "edition": rating.details["edition"],
        "wind_factor": rating.details["wind_factor"],
        "parameters": {name: q for name, q in rating.parameters.items() if name in TERMS},
        "modifiers": {name: along(name) for name in TABLES if name in rating.curves},
        "excess": rating.values("excess").tolist(),
        "power": {sky: [point.quantities[sky] for point in rating.points] for sky in SKIES},
        "plotted": {
            "excess": grid[::step].tolist(),
            "power": {sky: along(sky)[::step] for sky in SKIES},
        },
        "per_collector": along(per_collector) if per_collector in rating.curves else None,
        "eta_col": rating.parameters[ETA_COL.name],
    }


def _of_collector(collector: Collector, evaluation: Evaluation) -> Record:
    model, area = collector.model, measured_area(evaluation)
    excess = np.array(usual_excesses(model, evaluation.specimen.kind))
    planes = {"k_l": "beam", "k_t": "transversal"} if model.transversal else {"k_b": "beam"}

    grid = np.linspace(0, excess.max(), _PLOTTED)

    def power(name: str, at: Floats, model: CollectorModel) -> Floats:
        return model.rated(SKIES[name], at)

    def under_each_sky(at: Floats) -> dict[str, list[Quantity]]:
        found = collector.band(lambda m: np.concatenate([power(n, at, m) for n in SKIES]), "W/m2")
        return {name: found[n * len(at) : (n + 1) * len(at)] for n, name in enumerate(SKIES)}

    def modifier(plane: str, model: CollectorModel) -> Floats:
        return np.asarray(getattr(model, plane)(np.array(TABLE_ANGLES)))

    (eta_col,) = collector.propagate(lambda model: model.label_efficiency, "")
    return {
        "area_basis": collector.area_basis,
        "edition": collector.edition,
        "wind_factor": float(model.loss_factor(wind=REPORTING_WIND)),
        "parameters": collector.parameters,
        "modifiers": {
            name: collector.band(partial(modifier, plane), "")
            for name, plane in planes.items()
            if getattr(model, plane)
        },
        "excess": excess.tolist(),
        "power": under_each_sky(excess),
        "plotted": {"excess": grid.tolist(), "power": under_each_sky(grid)},
        "per_collector": area
        and collector.propagate(partial(power, _BLUE, excess), "W", per_collector=area),
        "eta_col": eta_col,
    }


def _stagnation(evaluation: Evaluation, rating: TestResult | None) -> Record | None:
    if rating and STAGNATION.name in rating.parameters:
        source = evaluation.tests.get(rating.uses.get(parts.STAGNATION.name, ""))
        measured = bool(source and source.complete)
        return {"temperature": rating.parameters[STAGNATION.name], "measured": measured}
    for test in evaluation.tests.values():
        if test.complete and set(parts.STAGNATION.provided_as) & set(test.provides):
            return {"temperature": test.parameters[STAGNATION.name], "measured": True}
    return None


def _is_yield(test: TestResult) -> bool:
    has_weather = "weather" in test.details or "locations" in test.details
    return has_weather and {"t_mean", "yield"} <= test.point_outputs.keys()


def _yields(test: TestResult) -> Iterator[Record]:
    """One for each location."""
    for site in test.details.get("locations", [test.details]):
        name = site.get("name")
        points = [p.quantities for p in test.points if p.labels.get("location") == name]
        yield {
            "place": name or site["weather"]["place"] or test.id,
            "weather": weather_note(site),
            "irradiation": {**test.parameters, **points[0]}["irradiation"].value,
            "area_basis": test.details["area_basis"],
            "t_mean": [point["t_mean"].value for point in points],
            "per_area": [point["yield"] for point in points],
            "per_collector": [p["collector_yield"] for p in points if "collector_yield" in p]
            or None,
        }


def _on_aperture(figures: Record, specimen: Specimen) -> Quantity | None:
    basis = figures["area_basis"]
    if basis in (None, "aperture") or not (specimen.area_on(basis) and specimen.aperture_area):
        return None
    return scaled(figures["eta_col"], area_factor(specimen, basis, "aperture", None))


def _origin(name: str, found: Record, collector: Collector, evaluation: Evaluation) -> str:
    """Whether a term, or a modifier's table, was measured or only entered the model."""
    origins = collector.origins
    part = "incidence" if name in TABLES else {"a5": "capacity", "k_d": "diffuse"}.get(name)
    origin = origins.get(part or "curve", origins["curve"])
    curve = evaluation.tests.get(origins["curve"])
    if name == "k_d" and part not in origins and not (curve and name in curve.parameters):
        return "calculated" if found["modifiers"] else "assumed"
    if origin == DECLARED:
        return "declared"
    if part in origins:
        return "calculated" if name == "k_d" else "measured"
    if found["widest_angles"].get(name) == 0:
        return "assumed"
    fitted = fitted_terms(evaluation.tests[origin])
    spelt = {name, *_SPELLINGS.get(name, ())}
    if spelt & (fitted | {term.rpartition("_")[0] for term in fitted}):
        return "measured"
    # Such as an unglazed collector's a4, which is η0 times a ratio that was given.
    return "calculated" if name.startswith("a") and found["parameters"][name].u else "held fixed"


def _conditions(curve: TestResult | None) -> list[Record]:
    if curve is None:
        return []
    return [
        {"label": output.label, "value": curve.parameters[name].value, "unit": output.unit}
        for name, output in curve.parameter_outputs.items()
        if output.role == "condition" and name in curve.parameters
    ]
