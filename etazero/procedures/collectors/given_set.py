"""A parameter set as a test or `[declared]` gives it: in either naming, on any area."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

from etazero.physics.iso9806 import COEFFICIENTS, REFERENCE_WIND, ParameterSet
from etazero.plugin import Declarable, InputError, Inputs, Need
from etazero.plugin.specimen import Specimen
from etazero.procedures.collectors.iso_terms import TERMS

ALIASES = {"k0": "a1", "k1": "a2"}
EDITION = Declarable("edition", "", "Edition of ISO 9806", "word", optional=True)
AREA_BASIS = Declarable("area_basis", "", "Area basis of the parameters", "word", optional=True)

_ROUNDING = 0.003
"""By how much two printed peak efficiencies may disagree."""
_LEAST_CAPACITY = 100.0


def declarables(*names: str) -> tuple[Declarable, ...]:
    terms = ((name, TERMS[ALIASES.get(name, name)]) for name in names)
    return tuple(Declarable(name, term.unit, term.label, optional=True) for name, term in terms)


class GivenSet(NamedTuple):
    """`area` gives the specimen's reference area. Declared numbers are held to be possible if
    `check` is set, which it must not be while errors move them."""

    numbers: Mapping[str, float]
    word: Callable[[str], str | None]
    specimen: Specimen
    area: Callable[[], float | None]
    check: bool

    @classmethod
    def of(cls, inputs: Inputs[Any], need: Need) -> Self:
        given = inputs.earlier(need)
        check = inputs.nominal and given.test is None
        return cls(given, given.word, inputs.specimen, lambda: inputs.area, check)

    @property
    def basis(self) -> str | None:
        """The area to which the numbers refer."""
        basis = self.word(AREA_BASIS.name)
        if basis not in (None, "gross", "aperture", "absorber"):
            raise _refusal(
                "area_basis", f'found "{basis}". Give "gross", "aperture" or "absorber".'
            )
        return basis or self.specimen.area_basis

    def losses(self) -> ParameterSet:
        """The set without its optical part."""
        numbers, values = self.numbers, {}
        for name in filter(numbers.__contains__, (*COEFFICIENTS, *ALIASES)):
            term = ALIASES.get(name, name)
            if term in values:
                raise _refusal(name, f"`{name}` and `{term}` are the same thing. Keep one.")
            values[term] = numbers[name]
            if self.check:
                check_coefficient(name, values[term])
        if "a1" not in values:
            raise _refusal("a1", "it is missing. Give the heat loss coefficient, as `a1` or `k0`.")
        word = self.word(EDITION.name) or "2017"
        edition = next((known for known in REFERENCE_WIND if known == word), None)
        if edition is None:
            raise _refusal("edition", f'found "{word}". Give "2013", "2017" or "2025".')
        if edition != "2017" and values.pop("a7", 0) and self.check:
            raise _refusal("a7", f"ISO 9806:{edition} has no such term. Check `edition`.")
        return ParameterSet(0.0, **values, edition=edition, area_basis=self.basis)

    def whole(self, k_d: float) -> ParameterSet:
        """A given `eta0` is taken as hemispherical."""
        peaks = {name: self.numbers[name] for name in ("eta0_b", "eta0") if name in self.numbers}
        if not peaks:
            raise _refusal("eta0_b", "it is missing. Give it, or `eta0`.")
        for name, value in peaks.items():
            if self.check and not 0 < value <= 1:
                raise _refusal(name, f"found {value:g}. Give a fraction from 0 to 1, such as 0.78.")
        found = replace(self.losses(), k_d=k_d, eta0_b=peaks.get("eta0_b", 0.0))
        if "eta0_b" not in peaks:
            return found.with_eta0(peaks["eta0"])
        if self.check and abs(found.eta0 - peaks.get("eta0", found.eta0)) > _ROUNDING:
            raise _refusal(
                "eta0",
                f"found {peaks['eta0']:g}, but `eta0_b` and `k_d` = {k_d:.3g} make it "
                f"{found.eta0:.3f}. Correct one of them, or leave one out.",
            )
        return found

    def area_on(self, basis: str | None) -> float | None:
        """The specimen's area on a basis, with its errors where that is the reference area."""
        if basis is None or basis == self.specimen.area_basis:
            return self.area() if self.specimen.reference_area else None
        return self.specimen.area_on(basis)

    def on_basis(self, found: ParameterSet, basis: str | None = None) -> ParameterSet:
        """On the specimen's area basis, unless another is named."""
        basis = basis or self.specimen.area_basis
        if basis == found.area_basis or (basis is None and not self.specimen.reference_area):
            return found
        if basis is None or found.area_basis is None:
            raise InputError(
                f"parameters on {basis or found.area_basis} area are in use, so it must be known "
                "which area the specimen's is. Give it.",
                key="specimen.area_basis",
            )
        old, new = self.area_on(found.area_basis), self.area_on(basis)
        if old is None or new is None:
            raise InputError(
                f"it is needed to convert the parameters from {found.area_basis} to {basis} area. "
                "Give it in m2.",
                key=f"specimen.{found.area_basis if old is None else basis}_area",
            )
        return found.on_area(basis, old, new)


def check_coefficient(name: str, value: float) -> None:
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
