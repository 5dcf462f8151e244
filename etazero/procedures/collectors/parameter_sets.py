"""A collector's parameters, from an earlier test or from `[declared]`, in whichever terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from etazero.physics import incidence
from etazero.physics.incidence import Modifier
from etazero.physics.iso9806 import (
    COEFFICIENTS,
    DIFFUSE_SHARE,
    Edition,
    ParameterSet,
    hemispherical_share,
)
from etazero.plugin import Earlier, Finding, Inputs, Need
from etazero.procedures.collectors.given_set import (
    ALIASES,
    AREA_BASIS,
    EDITION,
    GivenSet,
    check_coefficient,
    declarables,
)
from etazero.procedures.collectors.iso_terms import own_modifier
from etazero.procedures.corrections.model import NO_MODIFIER, OPTICAL_NEEDS, Optics, optics

EXTRAPOLATION = 30.0
"""How far in K beyond the hottest point of its test a data sheet takes the model."""

PARAMETERS = Need(
    "parameters",
    "The collector's parameters",
    ("quasi-dynamic", "efficiency"),
    (*declarables("eta0_b", "eta0", *COEFFICIENTS, *ALIASES), EDITION, AREA_BASIS),
)
LOSS_CURVE = replace(PARAMETERS, required=False)
CAPACITY = Need(
    "capacity", "The thermal capacity", ("capacity",), (*declarables("a5"), AREA_BASIS), False
)
PARAMETER_NEEDS = (PARAMETERS, CAPACITY, *OPTICAL_NEEDS)


@dataclass(frozen=True)
class Collector:
    """A parameter set with its beam modifier, and what had to be assumed about either."""

    parameters: ParameterSet
    optics: Optics
    origin: str
    reach: float | None
    """The highest temperature over the air, in K, to which a tested set may be taken."""
    diffuse_findings: tuple[Finding, ...]

    @property
    def beam_findings(self) -> tuple[Finding, ...]:
        return () if self.optics.beam else (NO_MODIFIER,)

    def beyond_test(self, excess: float) -> Iterator[Finding]:
        if self.reach is not None and excess > self.reach:
            yield Finding(
                "extrapolated",
                f"The model is used at {excess:.0f} K over the air, more than {EXTRAPOLATION:g} K "
                f"beyond the {self.reach - EXTRAPOLATION:.0f} K of its test.",
                "departure",
            )

    def details(self) -> dict[str, Any]:
        found = self.parameters
        return {"edition": found.edition, "area_basis": found.area_basis, "origin": self.origin}


def edition_text(given: Any) -> Any:
    """An edition may be written as a number."""
    return str(given) if isinstance(given, int) else given


def collector_of(
    inputs: Inputs[Any], basis: str | None = None, edition: Edition | None = None
) -> Collector:
    """On the specimen's area basis and in the set's own edition, unless others are named.

    The procedure must have `PARAMETER_NEEDS` among its needs.
    """
    given = inputs.earlier(PARAMETERS)
    beam, transversal, k_d = optics_with(inputs, given)
    k_d, findings = _diffuse_modifier(k_d, beam, transversal)
    findings += _share_findings(inputs, given, k_d)
    source = GivenSet.of(inputs, PARAMETERS)
    found = source.on_basis(source.whole(k_d), basis)
    if "a5" not in given:
        found = replace(found, a5=known_capacity(inputs, found.area_basis) or 0.0)
    try:
        found = found.in_edition(edition or found.edition)
    except ValueError as error:
        raise inputs.refusal("edition", f"{error} A set with `a7` cannot leave 2017.") from None
    origin = f'the test "{given.test.id}"' if given.test else "the declared values"
    tested = given.test.parameters.get("max_excess") if given.test else None
    reach = tested.value + EXTRAPOLATION if tested else None
    return Collector(found, Optics(beam, transversal, k_d), origin, reach, findings)


def optics_with(inputs: Inputs[Any], given: Earlier) -> Optics:
    """The modifiers that go with a set: a quasi-dynamic test's own, or else those at hand."""
    if given.test is None or "eta0_b" not in given:
        return optics(inputs)
    own = own_modifier(given)
    return (Optics(own, None, None) if own else optics(inputs))._replace(k_d=given["k_d"])


def loss_curve(inputs: Inputs[Any]) -> ParameterSet | None:
    """The loss terms alone, if `LOSS_CURVE` is met."""
    given = GivenSet.of(inputs, LOSS_CURVE)
    if "a1" not in given.numbers and "k0" not in given.numbers:
        return None
    return given.on_basis(given.losses())


def known_capacity(inputs: Inputs[Any], basis: str | None = None) -> float | None:
    """The a5 of a step test or of `[declared]`, if `CAPACITY` is met."""
    given = GivenSet.of(inputs, CAPACITY)
    if "a5" not in given.numbers:
        return None
    if given.check:
        check_coefficient("a5", given.numbers["a5"])
    return given.on_basis(
        ParameterSet(0.0, a5=given.numbers["a5"], area_basis=given.basis), basis
    ).a5


def _diffuse_modifier(
    k_d: float | None, beam: Modifier | None, transversal: Modifier | None
) -> tuple[float, tuple[Finding, ...]]:
    if k_d is not None:
        return k_d, ()
    if beam is None:
        message = (
            "Neither `k_d` nor a beam modifier is at hand, so diffuse light counts as much as beam "
            "light. That flatters the power under hazy and grey skies; declare `k_d`."
        )
        return 1.0, (Finding("k-d-assumed", message),)
    if transversal is None:
        k_d = incidence.isotropic_modifier(beam)
    else:
        k_d = incidence.isotropic_biaxial_modifier(beam, transversal)
    message = f"`k_d` is not at hand, and was taken as the beam modifier's mean, {k_d:.3f}."
    return k_d, (Finding("k-d-integrated", message),)


def _share_findings(inputs: Inputs[Any], given: Earlier, k_d: float) -> tuple[Finding, ...]:
    """ISO 9806 takes a steady-state η0 as holding 15 % of diffuse light, whatever the test had."""
    if given.test is None or "eta0_b" in given:
        return ()
    measured = given.test.parameters.get("diffuse_share")
    share = measured.value if measured else 0.0 if inputs.site.indoors else DIFFUSE_SHARE
    surplus = float(incidence.global_modifier(1.0, k_d, share)) / hemispherical_share(k_d) - 1
    message = (
        f"η0 is taken as hemispherical, with 15 % of diffuse light, as ISO 9806 does. With the "
        f"{100 * share:.0f} % of its test instead, the optical gain would be "
        f"{100 * abs(surplus):.1f} % {'lower' if surplus > 0 else 'higher'}."
    )
    return (Finding("eta0-taken-as-hemispherical", message),) if abs(surplus) > 0.005 else ()
