"""The curve that the corrections start from, measured or declared in whichever terms."""

from typing import Any, NamedTuple

from etazero.physics.incidence import global_modifier
from etazero.physics.iso9806 import DIFFUSE_SHARE
from etazero.plugin import Finding, Inputs, Need
from etazero.procedures.collectors.given_set import AREA_BASIS, EDITION, GivenSet, declarables

_FOREIGN_TERMS = ("a3", "a4", "a6", "a7", "a8")

STANDARD_CURVE = Need(
    "curve",
    "the standard efficiency curve",
    ("efficiency",),
    (
        *declarables("eta0", "k0", "k1", "eta0_b", "k_d", "a1", "a2", *_FOREIGN_TERMS),
        *(EDITION, AREA_BASIS),
    ),
)


class StandardCurve(NamedTuple):
    """Per m² of the specimen's reference area."""

    eta0: float
    k0: float
    k1: float
    diffuse_share: float | None
    """Of the light for which `eta0` holds. None if an outdoor test did not log it."""
    left_out: tuple[str, ...] = ()
    """Terms of ISO 9806 for which the corrected equation has no place."""

    def beam_eta0(self, k_d: float) -> float:
        """The η0 of the corrected equation, which is for a beam at normal incidence."""
        return self.eta0 / float(global_modifier(1.0, k_d, self.diffuse_share or 0.0))

    def details(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in ("eta0", "k0", "k1", "diffuse_share")}


def curve_from(given: GivenSet, *, indoors: bool = False) -> StandardCurve:
    """Beside `k0`, a declared `eta0` is that of the corrected equation. Beside `a1` it is
    hemispherical, as in ISO 9806. Wind terms are taken at 3 m/s."""
    numbers = given.numbers
    if "k0" in numbers and "max_excess" in numbers:  # the results of an efficiency test
        share = numbers.get("diffuse_share", 0.0 if indoors else None)
        return StandardCurve(numbers["eta0"], numbers["k0"], numbers["k1"], share)
    converts = "eta0_b" in numbers and "k_d" in numbers
    found = given.on_basis(given.whole(numbers["k_d"] if converts else 1.0)).in_edition("2017")
    hemispherical = converts or ("eta0" in numbers and "a1" in numbers)
    left_out = tuple(name for name in _FOREIGN_TERMS if getattr(found, name))
    if converts and indoors:  # a simulator gives beam alone, unless a diffuse share is logged
        return StandardCurve(found.eta0_b, found.a1, found.a2, 0.0, left_out)
    return StandardCurve(found.eta0, found.a1, found.a2, DIFFUSE_SHARE * hemispherical, left_out)


def standard_curve(inputs: Inputs[Any]) -> StandardCurve:
    curve = curve_from(GivenSet.of(inputs, STANDARD_CURVE), indoors=inputs.site.indoors)
    if curve.left_out:
        message = (
            f"The corrected model has no place for `{'`, `'.join(curve.left_out)}`. The parameters "
            "are taken without, as in a wind of 3 m/s."
        )
        inputs.report(Finding("terms-left-out", message, "departure"))
    return curve
