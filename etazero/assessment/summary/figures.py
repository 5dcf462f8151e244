"""A collector's figures for its summary: those of its rating, or else of the collector itself."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.area_bases import measured_area
from etazero.assessment.collector import Collector
from etazero.assessment.recorded_parts import consumers_of
from etazero.collector import conditions, parts
from etazero.collector.iso_terms import STAGNATION, TABLES, TERMS
from etazero.collector.model import CollectorModel
from etazero.errors import InputError
from etazero.physics.incidence import TABLE_ANGLES
from etazero.physics.iso9806 import REPORTING_WIND, SKIES
from etazero.plugin import DECLARED, Evaluation, Quantity, TestResult
from etazero.plugin.weather_year import weather_note
from etazero.procedures.collectors.rating import ETA_COL, LABEL_EXCESS, USUAL_EXCESSES

Record = dict[str, Any]
_BLUE = "blue_sky"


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
    # A rating says itself if the curve does not hold in the wind of the reporting conditions.
    wind = () if rating else conditions.beyond_wind(collector.model, REPORTING_WIND)
    return found | {
        "rating": rating and rating.id,
        "stagnation": _stagnation(evaluation, rating),
        "yields": [_yield(test) for test in users if _is_yield(test)],
        "origins": dict(_origins(collector, evaluation)),
        "tested": collector.tested,
        "conditions": _conditions(evaluation.tests.get(collector.origins["curve"])),
        "findings": (*collector.findings, *wind),
    }


def _of_rating(rating: TestResult) -> Record:
    def along(name: str) -> list[Quantity]:
        curve = rating.curves[name]
        return [curve.at(index) for index in range(len(curve.grid))]

    per_collector = f"{_BLUE}_per_collector"
    return {
        "area_basis": rating.details["area_basis"],
        "edition": rating.details["edition"],
        "wind_factor": rating.details["wind_factor"],
        "parameters": {name: q for name, q in rating.parameters.items() if name in TERMS},
        "modifiers": {name: along(name) for name in TABLES if name in rating.curves},
        "excess": rating.values("excess").tolist(),
        "power": {sky: [point.quantities[sky] for point in rating.points] for sky in SKIES},
        "per_collector": along(per_collector) if per_collector in rating.curves else None,
        "eta_col": rating.parameters[ETA_COL.name],
    }


def _of_collector(collector: Collector, evaluation: Evaluation) -> Record:
    model, area = collector.model, measured_area(evaluation)
    limit, sky = conditions.reach(model), SKIES[_BLUE]
    excess = np.array(USUAL_EXCESSES)
    if limit is not None:
        excess = np.append(excess[excess < np.floor(limit)], np.floor(limit))
    planes = {"k_l": "beam", "k_t": "transversal"} if model.transversal else {"k_b": "beam"}

    def power(name: str, model: CollectorModel) -> Floats:
        return model.rated(SKIES[name], excess)

    def modifier(plane: str, model: CollectorModel) -> Floats:
        return np.asarray(getattr(model, plane)(np.array(TABLE_ANGLES)))

    (eta_col,) = collector.propagate(
        lambda model: model.rated(sky, LABEL_EXCESS) / (sky.beam + sky.diffuse), ""
    )
    return {
        "area_basis": collector.area_basis,
        "edition": collector.edition,
        "wind_factor": float(model.loss_factor(wind=REPORTING_WIND)),
        "parameters": collector.parameters,
        "modifiers": {
            name: collector.propagate(partial(modifier, plane), "")
            for name, plane in planes.items()
            if getattr(model, plane)
        },
        "excess": excess.tolist(),
        "power": {name: collector.propagate(partial(power, name), "W/m2") for name in SKIES},
        "per_collector": area
        and collector.propagate(partial(power, _BLUE), "W", per_collector=area),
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
    return {"t_mean", "yield"} <= test.point_outputs.keys() and "weather" in test.details


def _yield(test: TestResult) -> Record:
    def column(name: str) -> list[Quantity] | None:
        return [p.quantities[name] for p in test.points] if name in test.point_outputs else None

    return {
        "place": test.details["weather"]["place"] or test.id,
        "weather": weather_note(test.details),
        "irradiation": test.parameters["irradiation"].value,
        "area_basis": test.details["area_basis"],
        "t_mean": test.values("t_mean").tolist(),
        "per_area": column("yield"),
        "per_collector": column("collector_yield"),
    }


def _origins(collector: Collector, evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    """Whether the curve, K_d, a5 and the beam modifier were measured, declared or derived."""
    origins = collector.origins
    curve = evaluation.tests.get(origins["curve"])

    def word(part: str, otherwise: str) -> str:
        if part not in origins:
            return otherwise
        return "declared" if origins[part] == DECLARED else "measured"

    yield "curve", word("curve", "")
    yield "a5", word("capacity", word("curve", ""))
    yield "modifiers", word("incidence", word("curve", ""))
    if curve and "k_d" in curve.parameters:
        fitted = any("k_d" in fit.terms for fit in curve.fits.values())
        yield "k_d", "measured" if fitted else "held fixed"
    elif origins.get("diffuse") == DECLARED:
        yield "k_d", "declared"
    else:
        yield "k_d", "calculated" if "diffuse" in origins or collector.model.beam else "assumed"


def _conditions(curve: TestResult | None) -> list[Record]:
    if curve is None:
        return []
    return [
        {"label": output.label, "value": curve.parameters[name].value, "unit": output.unit}
        for name, output in curve.parameter_outputs.items()
        if output.role == "condition" and name in curve.parameters
    ]
