"""A whole claims file, held against results or against itself."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from etazero.assessment.claims import slips
from etazero.assessment.claims.doubt import NO_PASS_IN_DOUBT, refuse_pass_in_doubt
from etazero.assessment.claims.judge import RATED_CONDITIONS, Judge
from etazero.assessment.claims.outcome import (
    ClaimCheck,
    ClaimsOrigin,
    Judgement,
    Reproduced,
    Stated,
)
from etazero.assessment.claims.published_sheet import FIGURE_LABELS, PublishedSheet, written
from etazero.assessment.claims.sheet_judging import SheetJudge, relative_tolerance
from etazero.assessment.claims.statement import AT_A_POINT, Claim, ClaimsFile, ClaimTables
from etazero.campaign.files import Folder
from etazero.campaign.lookup import find
from etazero.campaign.results_reader import AnyResults, load_results, reading
from etazero.campaign.schema import read_toml
from etazero.campaign.validation import at_key, validated
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import difference_unit
from etazero.plugin import Evaluation, Revision


def check_claims(
    results: AnyResults | None, claims: Mapping[str, Any] | str | PathLike[str]
) -> ClaimCheck:
    """Hold claims against results. `claims` is the path of a claims file, or its content.

    With `None` for the results, each claim is a published sheet, and is held against itself.
    """
    loaded = None if results is None else load_results(results)

    def checked(content: Mapping[str, Any]) -> ClaimCheck:
        if results is None and "tests" in content:
            raise InputError("this is a campaign. Give the claims file after it.")
        tables = validated(ClaimsFile, content, "")
        if results is None:
            return judged(None, tables)
        with reading(results):
            return judged(loaded, tables)

    if isinstance(claims, Mapping):
        return checked(claims)
    path = Path(claims)
    try:
        file = Folder(path.parent).read(path.name)
        origin = ClaimsOrigin(path.name, hashlib.sha256(file.data).hexdigest())
        return replace(checked(read_toml(file)), file=origin)
    except InputError as error:
        if error.file in (None, path.name):
            error.file = str(path)
        raise


def judged(
    results: Evaluation | None, tables: ClaimTables, withheld: Collection[Revision] = ()
) -> ClaimCheck:
    findings: list[Finding] = []
    revised = RATED_CONDITIONS not in withheld
    judge = Judge(results, tables.claims, revised, findings) if results else None
    stated: list[Stated] = []
    judgements: list[Judgement] = []
    reproduced: list[Reproduced] = []
    for number, claim in enumerate(tables.claim, 1):
        with at_key(f"claim.{number}"):
            if claim.sheet is not None:
                sheet = PublishedSheet(claim.sheet, tables.claims, number)
                figures, own = [*sheet.figures(), *_sheet_terms(claim)], list(sheet.reproduced())
                if not (judge or own):
                    raise InputError(
                        "the sheet has no `power` or `eta_col` to hold its parameters against. Add "
                        "them, or give results too."
                    )
                findings.extend(sheet.findings(own))
                reproduced += own
                found = SheetJudge(judge, claim, sheet).judgements() if judge else []
            elif judge:
                found = [judge.judgement(claim)]
                if slips.SLIPS_REFUSED not in withheld:
                    slips.refuse_slips(claim, found[0])
                    findings.extend(slips.doubts(claim, found[0]))
                figures = [*_figures(claim, judge.results, found[0].decisive.measured.unit)]
            else:
                raise InputError("only a `sheet` can be held against itself. Give results too.")
        stated.append(Stated(number, tuple(figures), claim.source))
        judgements += [replace(judgement, claim=number) for judgement in found]
        for judgement in found:
            assert judge is not None
            judge.review(judgement)
    labels = filter(None, (claim.label for claim in tables.claim))
    check = ClaimCheck(
        results_id=results.id if results else None,
        specimen=results.specimen.name if results else next(labels, "Published sheet"),
        simulated=bool(results and results.simulated),
        terms=tables.claims,
        stated=tuple(stated),
        claims=tuple(judgements),
        reproduced=tuple(reproduced),
        findings=tuple(dict.fromkeys(findings)),
    )
    if results and NO_PASS_IN_DOUBT not in withheld:
        refuse_pass_in_doubt(check, results)
    return check


def _sheet_terms(claim: Claim) -> Iterator[str]:
    relative_tolerance(claim)
    if claim.label:
        yield f"Sheet: {claim.label}"
    if claim.tolerance:
        yield f"Tolerance {claim.tolerance}" + ", on both sides" * claim.two_sided


def _figures(claim: Claim, results: Evaluation, unit: str) -> Iterator[str]:
    """The claim as it was stated, with the units that its numbers were taken in."""
    if curve := claim.curve:
        given, units = curve.model_dump(exclude_unset=True, exclude_none=True), curve.units()
        for name, value in given.items():
            label = FIGURE_LABELS.get(name) or type(curve).model_fields[name].title
            yield f"{label}: {written(value, units[name])}"
        yield from ["a2 not given"] * (curve.k1 is None and curve.a2 is None)
    words = []
    units = Claim.units() | dict.fromkeys(("at_least", "at_most", "value"), unit)
    units["tolerance"] = difference_unit(unit)
    for name in (
        "excess",
        "irradiance",
        "sky",
        "wind",
        "at_least",
        "at_most",
        "value",
        "tolerance",
    ):
        if (value := getattr(claim, name)) is not None:
            said = "Tm − Ta of" if name == "excess" else name.replace("_", " ")
            words.append(f"{said} {written(value, units.get(name, ''))}")
    words += ["on both sides"] * claim.two_sided
    if claim.result is None:
        subject = "The curve"
    elif claim.excess is None:
        subject = find(results.tests, claim.result).label
    else:
        subject = AT_A_POINT[claim.result]
    yield from [f"{subject}: {', '.join(words)}"] * bool(words)
