"""A collector of SunPeek 0.7, for its `collectors` list and for its API."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.exports.error import Cases
from etazero.assessment.exports.subject import Subject, rounded
from etazero.assessment.exports.target import Target, json_file
from etazero.collector.model import CollectorModel
from etazero.collector.parts import FULL_MODEL
from etazero.errors import InputError
from etazero.physics import incidence

_UNITS = {
    "eta0b": "",
    "kd": "",
    "a1": "W m**-2 K**-1",
    "a2": "W m**-2 K**-2",
    "a5": "J m**-2 K**-1",
    "a8": "W m**-2 K**-4",
}
_HIGHEST = {"eta0b": 1, "kd": 2, "a1": 20, "a2": 1, "a5": 100_000, "a8": 1}
_ANGLES = np.arange(0.0, 91, 5)


def target(subject: Subject) -> Target:
    subject.on_gross_area(required=True)
    results, specimen = subject.results, subject.results.specimen
    # Its formula with a8 is for concentrators alone, and has no a2 and no diffuse irradiance.
    fits_formula_3 = bool(subject.model.a8 and not subject.model.a2)
    # Not "WISC" for an unglazed one: no formula of its power check takes that type.
    concentrating = specimen.kind == "concentrating" if specimen.kind else fits_formula_3
    with_a8 = concentrating and fits_formula_3
    plain = subject.plain(with_a8=with_a8)
    a5 = plain.a5 or subject.stand_in("a5", 1.0, "J/(m² K)", "give `a5` under [declared]")
    numbers = (plain.eta0_b, plain.k_d, plain.a1, plain.a2, a5, plain.a8)
    terms = dict(zip(_UNITS, map(rounded, numbers), strict=True))
    for name, value in terms.items():
        if not 0 <= value <= _HIGHEST[name]:
            raise InputError(f"SunPeek takes `{name}` from 0 to {_HIGHEST[name]}, not {value:g}.")
    length = specimen.length if specimen.area_basis == "gross" else None
    length = length or subject.stand_in(
        "gross_length", math.sqrt(subject.size), "m", "give `length` and `width` under [specimen]"
    )
    modifier, k_b, modifier_lacks = _modifier(subject.model)
    curve = results.tests.get(subject.collector.origins["curve"])
    dynamic = curve is not None and FULL_MODEL in curve.provides
    entries = {name: _quantity(value, _UNITS[name]) for name, value in terms.items()}
    if not dynamic:
        # For a steady-state test it takes these in their place, and finds η0,b with Kd.
        del entries["eta0b"]
        entries |= {"eta0hem": _quantity(rounded(plain.eta0), ""), "ceff": entries.pop("a5")}

    def text(notes: Sequence[str]) -> str:
        return json_file(
            {
                "name": specimen.name,
                "manufacturer_name": specimen.manufacturer,
                "product_name": specimen.model,
                "test_report_id": results.id,
                "certificate_lab": results.laboratory.name,
                "certificate_details": " ".join(notes),
                "collector_type": "concentrating" if concentrating else "flat_plate",
                "test_type": "QDT" if dynamic else "SST",
                "test_reference_area": "gross",
                "area_gr": _quantity(rounded(subject.size), "m**2"),
                "gross_length": _quantity(rounded(length), "m"),
                **entries,
                "iam_method": modifier,
            }
        )

    def power(cases: Cases) -> Floats:
        k_d = 0.0 if with_a8 else terms["kd"]
        held = CollectorModel(terms["eta0b"], k_d, terms["a1"], terms["a2"], a8=terms["a8"])
        return held.power(cases.beam, cases.diffuse, cases.excess, k_b=k_b(cases))

    not_held = [*subject.not_held(a5=True, a8=with_a8, two_planes=True), *modifier_lacks]
    if with_a8 and plain.k_d:
        not_held.append("Diffuse irradiance, which its formula 3 for a8 leaves out.")
    return Target("json", not_held, power, text)


def _modifier(model: CollectorModel) -> tuple[dict[str, Any], Callable[[Cases], Floats], list[str]]:
    """As the formula that it is, or else as tables."""
    along, across = (model.beam_factor(_ANGLES, direction) for direction in (0.0, 90.0))
    for entry, formula in _formulas(float(model.beam_factor(60.0, 0.0))):
        if np.allclose([along, across], formula(_ANGLES), atol=1e-4):
            return entry, partial(_of_incidence, formula), []
    # SunPeek applies its first table where the sun has the collector's azimuth. For tubes up the
    # slope that is the longitudinal plane, although SunPeek calls it transversal.
    first, second = (np.minimum(table, 2).round(5).tolist() for table in (along, across))
    entry = {
        "method_type": "IAM_Interpolated",
        "aoi_reference": _quantity([_ANGLES.tolist()] * 2, "deg"),
        "iam_reference": _quantity([first, second], ""),
    }

    def k_b(cases: Cases) -> Floats:
        one, other = incidence.projected_angles(cases.incidence, cases.azimuth)
        return np.asarray(np.interp(one, _ANGLES, first) * np.interp(other, _ANGLES, second))

    lacks = (
        "The planes of the tubes. It splits the angle by the sun's azimuth, and not by its "
        "direction in the collector's plane. The first table is the longitudinal one."
        if model.transversal
        else "A table against the angle alone. It multiplies two tables, one for each plane."
    )
    return entry, k_b, [lacks]


def _formulas(at_60: float) -> Iterator[tuple[dict[str, Any], incidence.Modifier]]:
    """SunPeek's formulas, each with the constant that gives this value at 60°."""
    b0 = rounded(1 - at_60)
    entry = {"method_type": "IAM_ASHRAE", "b": _quantity(b0, "")}
    yield entry, partial(incidence.b0_modifier, b0=b0)
    if 0 < at_60 < 1:
        exponent = rounded(math.log(1 - at_60) / math.log(math.tan(math.radians(30))))
        entry = {"method_type": "IAM_Ambrosetti", "kappa": _quantity(exponent, "")}
        yield entry, partial(incidence.tan_power_modifier, exponent=exponent)


def _of_incidence(formula: incidence.Modifier, cases: Cases) -> Floats:
    return formula(cases.incidence)


def _quantity(magnitude: Any, units: str) -> dict[str, Any]:
    return {"magnitude": magnitude, "units": units}
