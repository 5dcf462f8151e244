"""The verdict on a claim about a result, a power or a curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from etazero.arrays import Floats
from etazero.assessment import area_bases
from etazero.assessment.claims.outcome import Judgement, LimitCheck
from etazero.assessment.claims.statement import Claim, Terms
from etazero.assessment.collector import Collector
from etazero.assessment.measured_curve import TEST_CONDITIONS, chosen_collector
from etazero.campaign.lookup import find
from etazero.collector.model import CollectorModel
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import Limit, UnitError, amount
from etazero.physics.iso9806 import DIFFUSE_SHARE, REPORTING_WIND, SKIES
from etazero.plugin import Evaluation, Revision
from etazero.uncertainty import decision
from etazero.uncertainty.decision import Tolerance
from etazero.uncertainty.quantity import Quantity

RATED_CONDITIONS = Revision(
    "A claimed power is held against the collector under the conditions of its rating, and a "
    "claimed curve under 15 % diffuse irradiance. Both were held against the curve as tested. An "
    "efficiency that refers to no area, such as a boiler's, is no longer converted to another area."
)
_CURVE_STEPS = 25
_IRRADIANCE = 1000.0


@dataclass
class Judge:
    results: Evaluation
    terms: Terms
    revised: bool
    findings: list[Finding] = field(default_factory=list)

    def judgement(self, claim: Claim) -> Judgement:
        if claim.curve:
            return self._curve(claim)
        label, test, measured = self._found(claim) if claim.excess is None else self._power(claim)
        claimed, limits = _limits(claim, measured)
        compared = self._compared(measured, claimed, limits)
        return Judgement(
            claim.label or label, test, compared, decision.conformity(measured, limits)
        )

    def _compared(self, measured: Quantity, claimed: float, limits: Tolerance) -> LimitCheck:
        verdict = decision.verdict(measured, limits, self.terms.guard_band)
        return LimitCheck(measured, claimed, limits, verdict)

    def _found(self, claim: Claim) -> tuple[str, str, Quantity]:
        found, factor = find(self.results.tests, claim.result or ""), 1.0
        own = self.results.tests[found.test].details.get("area_basis")
        own = own or self.results.specimen.area_basis
        per_area = found.output.per_area
        if not self.revised and own and found.output.name == "efficiency":
            per_area = True
        if per_area is not False and (own or (per_area and self.terms.area_basis)):
            factor = self.area_factor(own)
        elif per_area:
            message = f"{found.label} is per area, and neither side says which area is meant."
            remedy, key = "Give `area_basis` under [specimen].", "specimen.area_basis"
            self.findings.append(Finding("area-basis-unstated", message, remedy=remedy, key=key))
        if factor != 1 and not per_area:
            raise InputError(
                f"`{found.output.name}` cannot be converted to another area. State the claim on "
                "the area of the results."
            )
        return found.label, found.test, area_bases.scaled(found.quantity, factor)

    def _power(self, claim: Claim) -> tuple[str, str, Quantity]:
        """As a rating has it: under the blue sky, or another, scaled to the claim's irradiance."""
        (test, collector), excess = self._collector(claim), claim.excess or 0.0
        sky = SKIES[f"{claim.sky or 'blue'}_sky"]
        irradiance = claim.irradiance or sky.beam + sky.diffuse
        wind = REPORTING_WIND if claim.wind is None else claim.wind
        unit = "" if claim.result == "efficiency" else _power_unit(claim)
        area = self.collector_area() if unit == "W" else None
        factor = (
            1.0 if area else self.area_factor(collector.area_basis) / (1 if unit else irradiance)
        )
        share = sky.diffuse / (sky.beam + sky.diffuse)
        conditions = {"wind": wind, "long_wave": sky.net_long_wave}
        (measured,) = collector.propagate(
            lambda model: factor * self._at(model, irradiance, share, excess, **conditions),
            unit,
            per_collector=area,
        )
        self.note_reach(collector, excess, excess)
        label = f"{str(claim.result).capitalize()} at {excess:g} K and {irradiance:g} W/m²"
        label += f", {claim.sky} sky" if claim.sky else ""
        label += f", wind {wind:g} m/s" * collector.model.depends_on_wind
        return label, test, measured

    def _collector(self, claim: Claim) -> tuple[str, Collector]:
        test, collector = chosen_collector(self.results, claim.test)
        diffuse = claim.sky in ("hazy", "grey")
        self.findings += [f for f in collector.findings if diffuse or f.code != "k-d-assumed"]
        return test, collector

    def _at(
        self, model: CollectorModel, irradiance: float, share: float, excess: Any, **others: Any
    ) -> Floats:
        if not self.revised:
            share = DIFFUSE_SHARE if model.diffuse_share is None else model.diffuse_share
            others = {}
        return model.power((1 - share) * irradiance, share * irradiance, excess, **others)

    def _curve(self, claim: Claim) -> Judgement:
        assert claim.curve is not None
        (test, collector), irradiance = self._collector(claim), claim.irradiance or _IRRADIANCE
        excess, share = self.curve_grid(claim, collector), claim.curve.diffuse_share
        factor = self.area_factor(collector.area_basis)
        claimed = self._at(claim.curve.model, irradiance, share, excess)
        measured = collector.propagate(
            lambda model: factor * self._at(model, irradiance, share, excess, wind=claim.wind),
            "W/m2",
        )
        label = f"Power from {excess[0]:.3g} to {excess[-1]:.3g} K at {irradiance:g} W/m²"
        judgement = self.along(
            claim.label or label,
            test,
            measured,
            claimed,
            margin=_margin(claim.tolerance or 0, "W/m2", claimed),
            two_sided=claim.two_sided,
            places=excess,
        )
        conditions = f"Unless the claim gives a wind, both are {TEST_CONDITIONS}."
        return replace(judgement, conditions=conditions)

    def curve_grid(self, claim: Claim, collector: Collector) -> Floats:
        """The values of Tm − Ta at which a curve is judged."""
        tested = collector.tested.get("excess")
        span = claim.range or (tested and (max(tested[0], 0), tested[1]))
        if not span:
            raise InputError("the results do not say what ΔT was tested. Give `range = [0, 60]`.")
        self.note_reach(collector, *span)
        return np.linspace(*span, _CURVE_STEPS)

    def along(
        self,
        label: str,
        test: str,
        measured: Sequence[Quantity],
        claimed: Floats,
        *,
        margin: Floats,
        two_sided: bool,
        places: Floats | None,
        axis: Literal["excess", "angle"] = "excess",
        tabulated: bool = False,
    ) -> Judgement:
        """Figures that hold together or not at all. Without `places` there is only one."""
        low, high = claimed - margin, claimed + (margin if two_sided else np.inf)
        points = [
            self._compared(quantity, value, Tolerance(*ends))
            for quantity, (value, *ends) in zip(
                measured, np.column_stack([claimed, low, high]).tolist(), strict=True
            )
        ]
        if places is None:
            (point,) = points
            return Judgement(label, test, point, decision.conformity(point.measured, point.limits))
        along = tuple(
            replace(point, place=place, axis=axis)
            for point, place in zip(points, places.tolist(), strict=True)
        )
        values = np.array([quantity.value for quantity in measured])
        dof = min((quantity.dof for quantity in measured if quantity.dof), default=None)
        covariance = self.results.ledger.covariance(measured)
        probability = decision.joint_conformity(values, covariance, dof, low, high)
        room = np.minimum(values - low, high - values) / [q.U or 1.0 for q in measured]
        # A point without an uncertainty has its room in another unit than the rest.
        worst = decision.worst(point.verdict for point in along)
        room[[point.verdict != worst for point in along]] = np.inf
        return Judgement(label, test, along[room.argmin()], probability, along, tabulated)

    def collector_area(self) -> Quantity:
        if (area := area_bases.measured_area(self.results)) is None:
            raise InputError("the results have no area. State the claim in W/m2.")
        return area

    def area_factor(self, own: str | None) -> float:
        specimen, basis, area = self.results.specimen, self.terms.area_basis, self.terms.area
        if basis is None:
            raise InputError(
                "this claim depends on the area that it refers to. Say which: `area_basis = "
                '"gross"`, "aperture" or "absorber".',
                key="claims.area_basis",
            )
        factor = area_bases.area_factor(
            specimen, own, basis, area, ", or give `area` under [claims]"
        )
        if factor != 1:
            before = area_bases.area_text(own, specimen.area_on(str(own)))
            after = area_bases.area_text(basis, area or specimen.area_on(basis))
            message = f"The results were converted from the {before} to the claims' {after}."
            self.findings.append(Finding("area-converted", message))
        return factor

    def note_reach(self, collector: Collector, low: float, high: float) -> None:
        tested = collector.tested.get("excess")
        # The method asks for a level within 3 K of the air, so that much is no extrapolation.
        if tested and (low < tested[0] - 3 or high > tested[1] + 3):
            asked = f"{low:g} K" if low == high else f"{low:.3g} to {high:.3g} K"
            self.findings.append(
                Finding(
                    "extrapolated",
                    f"The test covers {tested[0]:.3g} to {tested[1]:.3g} K above the air. For "
                    f"{asked}, its curve is extrapolated.",
                    values={"lowest": tested[0], "highest": tested[1]},
                )
            )

    def review(self, judgement: Judgement) -> None:
        test = self.results.tests[judgement.test]
        if judgement.probability is None:
            message = (
                f"{judgement.label}: the result has no uncertainty, so there is no guard band."
            )
            self.findings.append(Finding("no-uncertainty", message))
        elif any(finding.code == "no-uncertainty-source" for finding in test.findings):
            message = (
                f"The test `{judgement.test}` lacks some sources of uncertainty, so its verdicts "
                "may look surer than they are."
            )
            self.findings.append(Finding("no-uncertainty-source", message))
        if not test.conforms:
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
