"""A test whose readings are in doubt gives no pass, to a claim either."""

from etazero.assessment.claims.outcome import ClaimCheck
from etazero.plugin import Evaluation, InputError, Revision

NO_PASS_IN_DOUBT = Revision(
    "No claim passes on a test whose readings are in doubt, as after a dead sensor or an expired "
    "calibration. It passed with a note."
)


def refuse_pass_in_doubt(check: ClaimCheck, results: Evaluation) -> None:
    doubted = [claim.test for claim in check.claims if results.tests[claim.test].in_doubt]
    if doubted and not check.failed:
        raise InputError(
            f"the readings of the test `{doubted[0]}` are in doubt, so it can confirm no claim. "
            "See its departures."
        )
