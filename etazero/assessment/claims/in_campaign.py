"""Claims that stand in a campaign, as one more part of its results."""

from collections.abc import Collection
from dataclasses import replace

from etazero.assessment.claims.doubt import NO_PASS_IN_DOUBT
from etazero.assessment.claims.judge import RATED_CONDITIONS
from etazero.assessment.claims.judging import judged
from etazero.assessment.claims.presentation import claim_blocks
from etazero.assessment.claims.slips import SLIPS_REFUSED
from etazero.assessment.claims.statement import ClaimTables
from etazero.plugin import Evaluation, Finding, InputError, Revision, TestResult
from etazero.plugin.assessor import Assessment, Assessor

_SAID_ELSEWHERE = ("format", "results", "specimen", "simulated", "verdict", "findings")


class ClaimsAssessor(Assessor[ClaimTables]):
    tables = ClaimTables
    revisions = (RATED_CONDITIONS, SLIPS_REFUSED, NO_PASS_IN_DOUBT)

    def assess(
        self, evaluation: Evaluation, tables: ClaimTables, withheld: Collection[Revision]
    ) -> Assessment:
        if not tables.claim:
            return Assessment()
        method = "Each claim is held against its result, under the decision rule that is stated."
        test = TestResult("claims", "claims", "Conformity with claims", method)
        try:
            check = judged(evaluation, tables, withheld)
        except InputError as error:
            if all(other.complete and not other.in_doubt for other in evaluation.tests.values()):
                raise
            # The claim may be about the very result that is missing or in doubt; the points stand.
            finding = Finding(
                "claims-not-judged", f"The claims were not judged: {error}", "no-result"
            )
            return Assessment(replace(test, findings=(finding,)))
        test = replace(
            test,
            findings=check.findings,
            verdict=check.verdict,
            details={k: v for k, v in check.to_dict().items() if k not in _SAID_ELSEWHERE},
            blocks=tuple(claim_blocks(check)),
        )
        return Assessment(test)
