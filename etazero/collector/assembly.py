"""From its parts to the collector. Every consumer, in a run or after it, comes through here."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import count, takewhile
from typing import Any

from etazero.collector import american_rating
from etazero.collector.conditions import coverage, reference
from etazero.collector.model import CollectorModel
from etazero.collector.optics import (
    Optics,
    checked_ratio,
    coarse_tables,
    fitted_modifier,
    optics_of,
)
from etazero.collector.parts import (
    ALIASES,
    BEAM_MODIFIER,
    CAPACITY,
    DIFFUSE_MODIFIER,
    FACTORS,
    FLOW_FACTOR,
    PARAMETERS,
    TILT_FACTOR,
    WIND_FACTOR,
    Parts,
    origin_text,
)
from etazero.measurements.channels import DIFFUSE_SHARE as SHARE
from etazero.physics import incidence
from etazero.physics.iso9806 import COEFFICIENTS, DIFFUSE_SHARE, REFERENCE_WIND, Edition
from etazero.plugin import Earlier, Finding, InputError, Inputs, Need, NoResult

ABOUT_K_D = ("k-d-assumed", "k-d-integrated")
"""The codes of findings that mean nothing to a test that does not weigh diffuse irradiance."""

_ROUNDING = 0.003
"""By how much two printed peak efficiencies may disagree."""
_LEAST_CAPACITY = 100.0
_LEAST_EFFECT = 0.001


def collector_of(
    inputs: Inputs[Any],
    curve: Need = PARAMETERS,
    *,
    basis: str | None = None,
    edition: Edition | None = None,
    unsaid: Collection[str] = (),
) -> CollectorModel:
    """The collector of those parts that the procedure has among its needs.

    It is on the specimen's area and in its own edition, unless others are named. Its findings are
    reported, but for those whose code is `unsaid`.
    """
    model = assemble(Parts.of(inputs, curve), basis)
    for finding in model.findings:
        if finding.code not in unsaid:
            inputs.report(finding)
    try:
        return model.in_edition(edition) if edition else model
    except ValueError as error:
        raise inputs.refusal("edition", f"{error} A set with `a7` cannot leave 2017.") from None


def assemble(parts: Parts, basis: str | None = None) -> CollectorModel:
    optics = optics_of(parts)
    model = replace(
        _loss_terms(parts),
        k_d=_k_d(optics),
        beam=optics.beam,
        transversal=optics.transversal,
        tilt_factor=_line(parts, TILT_FACTOR),
        wind_factor=_line(parts, WIND_FACTOR),
        flow_factors=flow_factors(parts[FLOW_FACTOR]),
    )
    model = _on_basis(_with_peak(model, parts), parts, basis)
    a5 = model.a5 if "a5" in parts.curve else capacity_of(parts, model.area_basis) or 0.0
    origins = {"curve": parts.curve.origin} | {
        need.name: origin
        for need in (CAPACITY, *FACTORS)
        if (origin := parts[need].origin) and not _overruled(need, parts)
    }
    model = replace(model, a5=a5, origins={name: x for name, x in origins.items() if x})
    if not parts.nominal:
        return model
    findings = tuple(_findings(model, optics, parts))
    return replace(model, tested=coverage(parts), findings=findings)


def losses_of(parts: Parts) -> CollectorModel | None:
    """The loss terms alone, if the curve has any."""
    if "a1" not in parts.curve and "k0" not in parts.curve:
        return None
    return _on_basis(_loss_terms(parts), parts)


def capacity_of(parts: Parts, basis: str | None = None) -> float | None:
    """The a5 of a step test or of `[declared]`."""
    part = parts[CAPACITY]
    if "a5" not in part:
        return None
    if parts.nominal and part.test is None:
        _check_coefficient("a5", part["a5"])
    own = CollectorModel(0.0, a5=part["a5"], area_basis=_basis(part, parts))
    return _on_basis(own, parts, basis).a5


def area_on(parts: Parts, basis: str | None) -> float | None:
    """The specimen's area on a basis, with its errors where that is the reference area."""
    if basis is None or basis == parts.specimen.area_basis:
        return parts.area() if parts.specimen.reference_area else None
    return parts.specimen.area_on(basis)


def details(model: CollectorModel) -> dict[str, Any]:
    """What a test's results refer to, for its details."""
    origin = origin_text(model.origins["curve"])
    return {"edition": model.edition, "area_basis": model.area_basis, "origin": origin}


def flow_levels(numbers: Mapping[str, object]) -> list[int]:
    """The n of each `k_m_n` of a flow test."""
    return list(takewhile(lambda level: f"k_m_{level}" in numbers, count(1)))


def flow_factors(numbers: Mapping[str, float]) -> tuple[tuple[float, float], ...]:
    if "k_m" in numbers:
        return ((0.0, checked_ratio("k_m", numbers["k_m"])),)
    pairs = [(numbers[f"flow_{n}"], numbers[f"k_m_{n}"]) for n in flow_levels(numbers)]
    return (*pairs, (numbers["standard_flow"], 1.0)) if pairs else ()


def _overruled(need: Need, parts: Parts) -> bool:
    """Whether the curve has its own term for what a part gives."""
    curve = parts.curve
    if need is BEAM_MODIFIER:
        return bool(curve.test and fitted_modifier(dict.fromkeys(curve, 0.0)))
    own = {CAPACITY: "a5", WIND_FACTOR: "a3", DIFFUSE_MODIFIER: "k_d"}.get(need)
    return own in curve and (own != "a3" or bool(curve.quantities[own].value))


def _loss_terms(parts: Parts) -> CollectorModel:
    curve, values = parts.curve, dict[str, Any]()
    declared = curve.test is None
    for name in filter(curve.__contains__, (*COEFFICIENTS, *ALIASES)):
        term = ALIASES.get(name, name)
        if term in values and declared:
            raise _refusal(name, f"`{name}` and `{term}` are the same thing. Keep one.")
        values[term] = curve[name]
        if parts.nominal and declared:
            _check_coefficient(name, values[term])
    if declared and "a1" not in values:
        raise _refusal("a1", "it is missing. Give the heat loss coefficient, as `a1` or `k0`.")
    word = curve.word("edition") or "2017"
    edition = next((known for known in REFERENCE_WIND if known == word), None)
    if edition is None:
        raise _refusal("edition", f'found "{word}". Give "2013", "2017" or "2025".')
    if edition != "2017" and values.pop("a7", 0) and parts.nominal:
        raise _refusal("a7", f"ISO 9806:{edition} has no such term. Check `edition`.")
    return CollectorModel(0.0, **values, edition=edition, area_basis=_basis(curve, parts))


def _k_d(optics: Optics) -> float:
    if optics.k_d is not None or optics.beam is None:
        return 1.0 if optics.k_d is None else optics.k_d
    if optics.transversal is None:
        return incidence.isotropic_modifier(optics.beam)
    return incidence.isotropic_biaxial_modifier(optics.beam, optics.transversal)


def _diffuse_share(parts: Parts) -> float:
    """Under which `eta0` holds: as logged or declared, or else that of the campaign's setting."""
    if not parts.revised:
        return DIFFUSE_SHARE
    known = reference(parts, SHARE)
    return known if known is not None else 0.0 if parts.site.indoors else DIFFUSE_SHARE


def _with_peak(model: CollectorModel, parts: Parts) -> CollectorModel:
    curve: Earlier = parts.curve
    names = [name for name in ("eta0_b", "eta0") if name in curve]
    if not names and curve.test:
        message = f"The test `{curve.test.id}` should give the collector's η0, but has none."
        raise NoResult("missing-prerequisite", message, values={"test": curve.test.id})
    if not names:
        raise _refusal("eta0_b", "it is missing. Give it, or `eta0`.")
    check = parts.nominal and curve.test is None
    for name in names:
        if check and not 0.0 < curve[name] <= 1.0:
            message = f"found {curve[name]:g}. Give a fraction from 0 to 1, such as 0.78."
            raise _refusal(name, message)
    if "eta0_b" not in names:
        return model.with_eta0(curve["eta0"], _diffuse_share(parts))
    model = replace(model, eta0_b=curve["eta0_b"])
    if check and "eta0" in names:
        share = reference(parts, SHARE)
        expected = float(model.eta0_under(DIFFUSE_SHARE if share is None else share))
        if abs(expected - curve["eta0"]) > _ROUNDING:
            raise _refusal(
                "eta0",
                f"found {curve['eta0']:g}, but `eta0_b` and `k_d` = {model.k_d:.3g} make it "
                f"{expected:.3f}. Correct one of them, or leave one out.",
            )
    return model


def _line(parts: Parts, need: Need) -> tuple[float, float] | None:
    if not (numbers := parts[need]):
        return None
    intercept, slope = (item.name for item in need.declared)
    return checked_ratio(intercept, numbers[intercept]), numbers[slope]


def _basis(part: Earlier, parts: Parts) -> str | None:
    """The area to which a part's numbers refer."""
    basis = part.word("area_basis")
    if basis not in (None, "gross", "aperture", "absorber"):
        raise _refusal("area_basis", f'found "{basis}". Give "gross", "aperture" or "absorber".')
    return basis or parts.specimen.area_basis


def _on_basis(model: CollectorModel, parts: Parts, basis: str | None = None) -> CollectorModel:
    """On the specimen's area basis, unless another is named."""
    basis, own = basis or parts.specimen.area_basis, model.area_basis
    if basis == own or (basis is None and not parts.specimen.reference_area):
        return model
    if basis is None or own is None:
        raise InputError(
            f"parameters on {basis or own} area are in use, so it must be known which area the "
            "specimen's is. Give it.",
            key="specimen.area_basis",
        )
    old, new = area_on(parts, own), area_on(parts, basis)
    if old is None or new is None:
        raise InputError(
            f"it is needed to convert the parameters from {own} to {basis} area. Give it in m2.",
            key=f"specimen.{own if old is None else basis}_area",
        )
    return model.on_area(basis, old, new)


def _check_coefficient(name: str, value: float) -> None:
    if value < 0:
        raise _refusal(name, f"found {value:g}. The model has the signs; give it without one.")
    if name == "a5" and 0 < value < _LEAST_CAPACITY:
        raise _refusal(
            name,
            f"found {value:g} J/(m2 K), far less than any collector holds. If its source is in kJ, "
            f'write "{value:g} kJ/(m2 K)".',
        )


def _refusal(key: str, message: str) -> InputError:
    return InputError(message, key=f"declared.{key}")


def _findings(model: CollectorModel, optics: Optics, parts: Parts) -> Iterator[Finding]:
    yield from parts.left_out()
    yield from coarse_tables(parts)
    yield from american_rating.curve_findings(parts.earlier(parts.curve_need), parts.curve)
    yield from american_rating.modifier_findings(optics.beam)
    if optics.k_d is None and optics.beam is None:
        yield Finding(
            "k-d-assumed",
            "Neither `k_d` nor a beam modifier is at hand, so diffuse irradiance counts as much "
            "as the beam. That flatters the power under hazy and grey skies.",
            remedy="Give `k_d` under [declared].",
            key="declared.k_d",
        )
    elif optics.k_d is None:
        message = (
            f"`k_d` is not at hand, and was taken as the beam modifier's mean, {model.k_d:.3f}."
        )
        yield Finding("k-d-integrated", message, values={"k_d": model.k_d})
    if parts.curve.test and "a1" not in parts.curve and "k0" not in parts.curve:
        yield Finding(
            "heat-loss-unknown",
            f"The test `{parts.curve.test.id}` found no a1, which counts as 0 here. The power is "
            "not to be trusted away from the temperatures of that test.",
            "departure",
            remedy="Mend that test first.",
        )
    if model.diffuse_share is not None and reference(parts, SHARE) is None:
        yield from _reading_of_eta0(model, parts)


def _reading_of_eta0(model: CollectorModel, parts: Parts) -> Iterator[Finding]:
    """Where nothing says under how much diffuse irradiance η0 holds, and that matters."""
    effect = model.eta0_b / model.eta0 - 1 if model.eta0 else 0.0
    if abs(effect) < _LEAST_EFFECT or (parts.curve.test and parts.site.indoors):
        return
    if model.diffuse_share:
        code, taken = "eta0-taken-as-hemispherical", "hemispherical, with 15 % diffuse irradiance"
        other = f"for the beam alone, the gain would be {abs(effect):.1%}"
    else:
        code, taken = "eta0-taken-as-beam", "that for the beam alone, as under a simulator"
        other = f"as hemispherical, the gain would be {abs(effect):.1%}"
    lower = (effect > 0) == bool(model.diffuse_share)
    yield Finding(
        code,
        f"Without a `diffuse_share`, η0 is taken as {taken}. Taken {other.replace('%', ' %')} "
        f"{'lower' if lower else 'higher'}.",
        remedy="`diffuse_share` under [declared] settles it: 0 for a beam, 0.15 for ISO 9806.",
        key="declared.diffuse_share",
        values={"diffuse_share": model.diffuse_share, "effect": effect},
    )
