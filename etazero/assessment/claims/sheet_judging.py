"""A published sheet against a test: every figure that the test has measured."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.claims import published_sheet, slips
from etazero.assessment.claims.judge import Judge
from etazero.assessment.claims.outcome import Judgement
from etazero.assessment.claims.published_sheet import PowerRow, PublishedSheet, half_digit, rated
from etazero.assessment.claims.statement import Claim
from etazero.assessment.measured_curve import chosen_collector
from etazero.assessment.recorded_parts import RecordedParts
from etazero.collector import conditions
from etazero.collector.model import CollectorModel
from etazero.collector.optics import fitted_modifier
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import Limit
from etazero.physics.incidence import TABLE_ANGLES
from etazero.physics.iso9806 import LABEL_EXCESS, SKIES
from etazero.plugin import DECLARED, Quantity
from etazero.procedures.collectors.tested_range import fitted_terms, widest_angles

_SAME_SIZE = 0.02
_PLANES = {"k_l": ("Longitudinal modifier", 0.0), "k_t": ("Transversal modifier", 90.0)}


class SheetJudge:
    """A figure may fall short by the claim's tolerance, and by its own rounding."""

    def __init__(self, judge: Judge, claim: Claim, sheet: PublishedSheet) -> None:
        self._judge, self._claim, self._sheet = judge, claim, sheet
        self._tolerance = relative_tolerance(claim)
        self._test, self._collector = chosen_collector(judge.results, claim.test)
        self._curve_test = judge.results.tests.get(self._collector.origins["curve"])
        self._other_size = _other_size(judge, sheet.number)
        if self._other_size:
            # Per m², a family's sizes are alike. The ratio of their areas converts nothing.
            judge = replace(judge, terms=judge.terms.model_copy(update={"area": None}))
        self._factor = judge.area_factor(self._collector.area_basis)
        self._untested = ["a5"] if "a5" in sheet.given else []

    def judgements(self) -> list[Judgement]:
        judge = self._judge
        judge.findings += [f for f in self._collector.findings if f.code != "k-d-assumed"]
        found = [self._curve()]
        judge.findings += slips.far_off(found[0])
        for row in self._sheet.printed.power:
            found += self._row(row)
        found += [*self._label_efficiency(), *self._k_d(), *self._modifiers()]
        if self._untested:
            judge.findings.append(
                Finding(
                    "claim-not-tested",
                    f"Claim {self._sheet.number}: the verdict does not cover "
                    f"{'; '.join(self._untested)}.",
                    values={"figures": self._untested},
                )
            )
        return found

    def _curve(self) -> Judgement:
        excess = self._judge.curve_grid(self._claim, self._collector)
        power = partial(rated, sky=SKIES["blue_sky"], excess=excess)
        measured = self._collector.propagate(lambda model: self._factor * power(model), "W/m2")
        label = f"Parameters, blue sky, {excess[0]:.3g} to {excess[-1]:.3g} K"
        judgement = self._judged(label, self._test, measured, *self._sheet.claimed(power), excess)
        return replace(judgement, conditions="Both are under the blue sky of a rating.")

    def _row(self, row: PowerRow) -> Iterator[Judgement]:
        if row.sky != "blue" and self._source_of_k_d() is None:
            self._untested.append(f"the power under the {row.sky} sky, for want of a measured Kd")
            return
        # A printed 0 claims no power.
        if not (claims := np.array(row.values) != 0).any():
            return
        excess = np.array(row.excess)[claims]
        self._judge.note_reach(self._collector, excess.min(), excess.max())
        area, factor = None, self._factor
        if row.unit == "W" and self._other_size:
            factor *= self._other_size
        elif row.unit == "W":
            area, factor = self._judge.collector_area(), 1.0
        measured = self._collector.propagate(
            lambda model: factor * model.rated(row.conditions, excess), row.unit, per_collector=area
        )
        claimed, rounding = np.array(row.values)[claims], row.rounding[claims]
        yield self._judged(
            row.label, self._test, measured, claimed, rounding, excess, tabulated=True
        )

    def _label_efficiency(self) -> Iterator[Judgement]:
        if (claimed := self._sheet.printed.eta_col) is not None:
            excess = LABEL_EXCESS
            self._judge.note_reach(self._collector, excess, excess)
            measured = self._collector.propagate(
                lambda model: self._factor * model.label_efficiency, ""
            )
            rounding = np.array([half_digit(claimed, 2)])
            yield self._judged("ηcol", self._test, measured, np.array([claimed]), rounding)

    def _k_d(self) -> Iterator[Judgement]:
        if "k_d" not in self._sheet.given:
            return
        if (test := self._source_of_k_d()) is None:
            self._untested.append("Kd, which was not measured")
            return
        measured = self._collector.propagate(lambda model: model.k_d, "")
        yield self._judged("Kd", test, measured, *self._sheet.claimed(lambda model: model.k_d))

    def _modifiers(self) -> Iterator[Judgement]:
        sheet, model = self._sheet, self._collector.model
        if not sheet.has_modifier:
            return
        planes = _PLANES if model.transversal or sheet.model.transversal else {"k_b": ("Kb", 0.0)}
        sources = {name: self._source_of_plane(name) for name in planes}
        if model.beam is None or not any(test for test, _ in sources.values()):
            self._untested.append("the incidence angle modifier, which was not measured")
            return
        for name, (label, direction) in planes.items():
            test, widest = sources[name]
            if test is None:
                self._untested.append(f"the {label.lower()}, which was not measured")
                continue
            angles = np.array([a for a in sheet.angles(name) or TABLE_ANGLES if 0 < a < 90])
            if (beyond := conditions.beyond("incidence", angles, (0.0, widest))).any():
                self._untested.append(f"{label} beyond the {widest:.0f}° of the test")
            if (angles := angles[~beyond]).size:
                modifier = partial(_modifier, angles=angles, direction=direction)
                claimed, rounding = sheet.claimed(modifier)
                yield self._judge.along(
                    label,
                    test,
                    self._collector.propagate(modifier, ""),
                    claimed,
                    margin=self._margin(claimed, rounding + published_sheet.MODIFIER_ROUNDING),
                    two_sided=self._claim.two_sided,
                    places=angles,
                    axis="angle",
                    tabulated=True,
                )

    def _judged(
        self,
        label: str,
        test: str,
        measured: list[Quantity],
        claimed: Floats,
        rounding: Floats,
        excess: Floats | None = None,
        tabulated: bool = False,
    ) -> Judgement:
        return self._judge.along(
            label,
            test,
            measured,
            claimed,
            margin=self._margin(claimed, rounding),
            two_sided=self._claim.two_sided,
            places=excess,
            tabulated=tabulated,
        )

    def _margin(self, claimed: Floats, rounding: Floats) -> Floats:
        return self._tolerance * np.abs(claimed) + rounding

    def _source_of_k_d(self) -> str | None:
        curve = self._curve_test
        if curve is None or "k_d" not in curve.parameters:
            return self._source(self._collector.origins.get("diffuse"))
        # A test states the value that it held among those that it fitted.
        return curve.id if "k_d" in fitted_terms(curve) else self._source(curve.uses.get("diffuse"))

    def _source_of_plane(self, name: str) -> tuple[str | None, float]:
        """The test that measured this modifier, and up to which angle."""
        curve, model = self._curve_test, self._collector.model
        reached = widest_angles(RecordedParts(self._judge.results, [self._test]).at(), model)
        widest = reached.get(name if model.transversal else "k_b")
        if curve is None or not fitted_modifier(dict.fromkeys(curve.parameters, 0.0)):
            return self._source(model.origins.get("incidence")), widest or 90.0
        if not widest:
            return None, 0.0
        held = model.transversal and not any(term.startswith(name) for term in fitted_terms(curve))
        return (curve.uses["incidence"] if held else curve.id), widest

    def _source(self, origin: str | None) -> str | None:
        """The test that answers for a part. What a laboratory declared beside its measured curve
        may well come from the very sheet, and confirms nothing."""
        if origin != DECLARED:
            return origin
        return self._test if self._collector.origins["curve"] == DECLARED else None


def relative_tolerance(claim: Claim) -> float:
    limit = Limit.parse(claim.tolerance or "0 %", "W/m2")
    if not limit.relative or limit.value < 0:
        raise InputError(
            f"found the tolerance {claim.tolerance!r}. A sheet's figures have several units, so "
            'give it in per cent, as in "5 %".'
        )
    slips.refuse_whole_tolerance(claim.tolerance)
    return limit.value


def _other_size(judge: Judge, number: int) -> float | None:
    """The sheet's area, if it is not that of the specimen."""
    basis, area = judge.terms.area_basis, judge.terms.area
    tested = judge.results.specimen.area_on(str(basis))
    if not (area and tested and abs(area / tested - 1) > _SAME_SIZE):
        return None
    message = (
        f"Claim {number}: the sheet is for {area:.4g} m² of {basis} area, and the specimen has "
        f"{tested:.4g} m². They are compared per m², as two sizes of one design."
    )
    judge.findings.append(Finding("other-size", message, values={"sheet": area, "tested": tested}))
    return area


def _modifier(model: CollectorModel, angles: Floats, direction: float) -> Floats:
    return model.beam_factor(angles, direction)
