"""The verdict on each claim."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment import area_bases
from etazero.assessment.claims.statement import Claim, ClaimsFile, Terms
from etazero.assessment.power_curve import PowerCurve, power_curve
from etazero.campaign.files import Folder
from etazero.campaign.results_reader import AnyResults, StoredResults
from etazero.campaign.schema import read_toml
from etazero.campaign.validation import at_key, validated
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import Limit, UnitError, amount
from etazero.physics.iso9806 import hemispherical_share
from etazero.uncertainty import decision
from etazero.uncertainty.decision import Tolerance, Verdict
from etazero.uncertainty.quantity import Quantity

_CURVE_STEPS = 25
_IRRADIANCE = 1000.0


@dataclass(frozen=True)
class LimitCheck:
    """One measured quantity against its limits. `claimed` is the value or the nearer limit."""

    measured: Quantity
    claimed: float
    limits: Tolerance
    verdict: Verdict
    excess: float | None = None

    @property
    def difference(self) -> float:
        return self.measured.value - self.claimed

    def to_dict(self) -> dict[str, Any]:
        measured = {k: getattr(self.measured, k) for k in ("value", "u", "U", "k", "dof", "unit")}
        low, high = (end if math.isfinite(end) else None for end in self.limits)
        return {
            **({} if self.excess is None else {"excess": self.excess}),
            "measured": measured,
            "claimed": self.claimed,
            "at_least": low,
            "at_most": high,
            "difference": self.difference,
            "verdict": self.verdict,
        }


@dataclass(frozen=True)
class Judgement:
    """Of a curve, `decisive` is its worst point, and `probability` that of all points at once."""

    label: str
    test: str
    decisive: LimitCheck
    probability: float | None
    along: tuple[LimitCheck, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return self.decisive.verdict

    def to_dict(self) -> dict[str, Any]:
        along = {"curve": [point.to_dict() for point in self.along]} if self.along else {}
        head = {"label": self.label, "test": self.test}
        return head | self.decisive.to_dict() | {"probability": self.probability} | along


@dataclass(frozen=True)
class ClaimCheck:
    results_id: str
    specimen: str
    simulated: bool
    terms: Terms
    claims: tuple[Judgement, ...]
    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> Verdict:
        """The worst of all."""
        return decision.worst(claim.verdict for claim in self.claims)

    @property
    def failed(self) -> bool:
        """Also if only conditionally: the measured value then lies outside the limits."""
        return self.verdict.endswith("fail")

    @property
    def rule(self) -> str:
        return decision.rule_text(self.terms.guard_band)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "results": self.results_id,
            "specimen": self.specimen,
            "simulated": self.simulated,
            **self.terms.model_dump(exclude_none=True),
            "rule": self.rule,
            "verdict": self.verdict,
            "claims": [claim.to_dict() for claim in self.claims],
            "findings": [dict(vars(finding)) for finding in self.findings],
        }


def check_claims(
    results: AnyResults, claims: Mapping[str, Any] | str | PathLike[str]
) -> ClaimCheck:
    """Hold claims against results. `claims` is the path of a claims file, or its content."""
    stored = StoredResults.of(results)
    if isinstance(claims, Mapping):
        return _checked(stored, claims)
    path = Path(claims)
    try:
        return _checked(stored, read_toml(Folder(path.parent).read(path.name)))
    except InputError as error:
        if error.file in (None, path.name):
            error.file = str(path)
        raise


def _checked(results: StoredResults, content: Mapping[str, Any]) -> ClaimCheck:
    file = validated(ClaimsFile, content, "")
    return judged(results, file.claims, file.claim)


def judged(results: StoredResults, terms: Terms, claims: Sequence[Claim]) -> ClaimCheck:
    judge, judgements = _Judge(results, terms), []
    with results.reading():
        for number, claim in enumerate(claims, 1):
            with at_key(f"claim.{number}"):
                judgements.append(judge.judgement(claim))
        return ClaimCheck(
            results_id=results.document["id"],
            specimen=results.specimen["name"],
            simulated=bool(results.document["report"].get("simulated")),
            terms=terms,
            claims=tuple(judgements),
            findings=tuple(dict.fromkeys(judge.findings)),
        )


@dataclass
class _Judge:
    results: StoredResults
    terms: Terms
    findings: list[Finding] = field(default_factory=list)

    def judgement(self, claim: Claim) -> Judgement:
        if claim.curve:
            judgement = self._curve(claim)
        else:
            label, test, measured = (
                self._found(claim) if claim.excess is None else self._power(claim)
            )
            claimed, limits = _limits(claim, measured)
            compared = self._compared(measured, claimed, limits)
            probability = decision.conformity(measured, limits)
            judgement = Judgement(claim.label or label, test, compared, probability)
        self._review(judgement)
        return judgement

    def _compared(
        self, measured: Quantity, claimed: float, limits: Tolerance, excess: float | None = None
    ) -> LimitCheck:
        verdict = decision.verdict(measured, limits, self.terms.guard_band)
        return LimitCheck(measured, claimed, limits, verdict, excess)

    def _found(self, claim: Claim) -> tuple[str, str, Quantity]:
        found = self.results.find(claim.result or "")
        factor, unit = 1.0, found.quantity.unit
        is_collector = self.results.area_basis(found.test) or found.name.startswith("eta")
        if is_collector and not area_bases.on_any_area(found.name, unit):
            factor = self._area_factor(found.test)
            if factor != 1 and not area_bases.convertible(found.name):
                raise InputError(
                    f"`{found.name}` cannot be converted to another area. State the claim on the "
                    "area of the results."
                )
        return found.label, found.test, area_bases.scaled(found.quantity, factor)

    def _power(self, claim: Claim) -> tuple[str, str, Quantity]:
        curve, excess = power_curve(self.results, claim.test), claim.excess or 0.0
        irradiance, quantities = claim.irradiance or _IRRADIANCE, dict(curve.parameters)
        unit = "" if claim.result == "efficiency" else _power_unit(claim)
        if unit == "W":
            if (area := self.results.measured_area(curve.test)) is None:
                raise InputError("the results have no area. State the claim in W/m2.")
            quantities["area"] = area
        factor = 1.0 if unit == "W" else self._area_factor(curve.test) / (1 if unit else irradiance)
        (measured,) = self.results.ledger.propagate(
            lambda x: factor * x.get("area", 1.0) * curve.power(x, irradiance, excess),
            quantities,
            unit,
        )
        self._note_reach(curve, excess, excess)
        label = f"{str(claim.result).capitalize()} at {excess:g} K and {irradiance:g} W/m²"
        return label, curve.test, measured

    def _curve(self, claim: Claim) -> Judgement:
        curve, irradiance = power_curve(self.results, claim.test), claim.irradiance or _IRRADIANCE
        span = claim.range or (curve.tested and (max(curve.tested[0], 0), curve.tested[1]))
        if not span:
            raise InputError("the results do not say what ΔT was tested. Give `range = [0, 60]`.")
        self._note_reach(curve, *span)
        excess, factor = np.linspace(*span, _CURVE_STEPS), self._area_factor(curve.test)
        ledger, claimed = self.results.ledger, _claimed_power(claim, irradiance, excess)
        measured = ledger.propagate(
            lambda x: factor * curve.power(x, irradiance, excess), curve.parameters, "W/m2"
        )
        margin = _margin(claim.tolerance or 0, "W/m2", claimed)
        low, high = claimed - margin, claimed + (margin if claim.two_sided else np.inf)
        along = tuple(
            self._compared(quantity, value, Tolerance(*ends), x)
            for quantity, (value, x, *ends) in zip(
                measured, np.column_stack([claimed, excess, low, high]).tolist(), strict=True
            )
        )
        values = np.array([quantity.value for quantity in measured])
        dof = min((quantity.dof for quantity in measured if quantity.dof), default=None)
        probability = decision.joint_conformity(values, ledger.covariance(measured), dof, low, high)
        room = np.minimum(values - low, high - values) / [q.U or 1.0 for q in measured]
        label = f"Power from {span[0]:.3g} to {span[1]:.3g} K at {irradiance:g} W/m²"
        return Judgement(claim.label or label, curve.test, along[room.argmin()], probability, along)

    def _area_factor(self, test: str) -> float:
        basis, area = self.terms.area_basis, self.terms.area
        if basis is None:
            raise InputError(
                "this claim depends on the area that it refers to. Say which: `area_basis = "
                '"gross"`, "aperture" or "absorber".',
                key="claims.area_basis",
            )
        factor = area_bases.area_factor(
            self.results, test, basis, area, ", or give `area` under [claims]"
        )
        if factor != 1:
            own = self.results.area_basis(test)
            before = area_bases.area_text(own, self.results.area(own))
            after = area_bases.area_text(basis, area or self.results.area(basis))
            message = f"The results were converted from the {before} to the claims' {after}."
            self.findings.append(Finding("area-converted", message))
        return factor

    def _note_reach(self, curve: PowerCurve, low: float, high: float) -> None:
        # The method asks for a level within 3 K of the air, so that much is no extrapolation.
        if curve.tested and (low < curve.tested[0] - 3 or high > curve.tested[1] + 3):
            asked = f"{low:g} K" if low == high else f"{low:.3g} to {high:.3g} K"
            message = (
                f"The test covers {curve.tested[0]:.3g} to {curve.tested[1]:.3g} K above the air. "
                f"For {asked}, its curve is extrapolated."
            )
            self.findings.append(Finding("extrapolated", message))

    def _review(self, judgement: Judgement) -> None:
        test = self.results.tests[judgement.test]
        if judgement.probability is None:
            message = (
                f"{judgement.label}: the result has no uncertainty, so there is no guard band."
            )
            self.findings.append(Finding("no-uncertainty", message))
        elif any(finding["code"] == "no-uncertainty-source" for finding in test["findings"]):
            message = (
                f"The test `{judgement.test}` lacks some sources of uncertainty, so its verdicts "
                "may look surer than they are."
            )
            self.findings.append(Finding("no-uncertainty-source", message))
        if not test["conforms"]:
            message = f"The test `{judgement.test}` did not meet its criteria: see its data sheet."
            self.findings.append(Finding("test-departs", message))


def _limits(claim: Claim, measured: Quantity) -> tuple[float, Tolerance]:
    unit = measured.unit
    if claim.value is not None:
        value = amount(claim.value, unit)
        margin = float(_margin(claim.tolerance, unit, np.array(value)))
        return value, Tolerance(value - margin, value + margin)
    low = -math.inf if claim.at_least is None else amount(claim.at_least, unit)
    high = math.inf if claim.at_most is None else amount(claim.at_most, unit)
    if low > high:
        raise InputError("`at_least` lies above `at_most`. Swap them.")
    return min(low, high, key=lambda end: abs(end - measured.value)), Tolerance(low, high)


def _margin(tolerance: Any, unit: str, claimed: Floats) -> Floats:
    limit = Limit.parse(tolerance, unit)
    if limit.value < 0:
        raise InputError(f"found the tolerance {tolerance!r}. Give it without a sign.")
    return limit.value * (np.abs(claimed) if limit.relative else np.ones_like(claimed))


def _power_unit(claim: Claim) -> str:
    given = next(x for x in (claim.value, claim.at_least, claim.at_most) if x is not None)
    if not isinstance(given, str) or not any(letter.isalpha() for letter in given):
        raise InputError(f'write the power with its unit: "{given} W" or "{given} W/m2".')
    try:
        amount(given, "W")
    except UnitError:
        return "W/m2"
    return "W"


def _claimed_power(claim: Claim, irradiance: float, excess: Floats) -> Floats:
    assert claim.curve is not None
    c = claim.curve
    eta0 = c.eta0 or (c.eta0_b or 0.0) * hemispherical_share(c.k_d or 1.0)
    return eta0 * irradiance - (c.k0 or c.a1 or 0.0) * excess - (c.k1 or c.a2 or 0.0) * excess**2
