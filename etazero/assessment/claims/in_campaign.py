"""Claims that stand in a campaign, as one more part of its results."""

from dataclasses import replace

from etazero.assessment.claims.judging import judged
from etazero.assessment.claims.presentation import claim_blocks
from etazero.campaign.results import Results
from etazero.campaign.results_reader import StoredResults
from etazero.campaign.schema import CLAIMS_ID, Campaign
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.plugin.record import TestResult


def with_claims(results: Results, campaign: Campaign) -> Results:
    method = "Each claim is held against its result, under the decision rule that is stated."
    test = TestResult(CLAIMS_ID, CLAIMS_ID, "Conformity with claims", method)
    try:
        check = judged(StoredResults.of(results), campaign.claims, campaign.claim)
    except InputError as error:
        if all(other.complete for other in results.tests.values()):
            raise
        # The claim may be about the very result that is missing, and the points are worth having.
        message = f"The claims were not judged: {error}"
        test = replace(test, findings=(Finding("claims-not-judged", message, "no-result"),))
    else:
        test = replace(
            test,
            findings=check.findings,
            verdict=check.verdict,
            details={k: v for k, v in check.to_dict().items() if k not in _SAID_ELSEWHERE},
            blocks=tuple(claim_blocks(check)),
        )
    return replace(results, tests={**results.tests, CLAIMS_ID: test})


_SAID_ELSEWHERE = ("format", "results", "specimen", "simulated", "verdict", "findings")
