"""Whether a test met its criteria, in the words that every output uses."""

from dataclasses import dataclass
from typing import Literal

from etazero.plugin.record import TestResult

STATUS_WORDS = {
    "applied": "Applied",
    "loosened": "Loosened",
    "off": "Switched off",
    "unchecked": "Not checked",
    "not-applicable": "Does not apply",
}
SEVERITY_WORDS = {"note": "Note", "departure": "Deviation", "no-result": "No result"}


@dataclass(frozen=True)
class Standing:
    kind: Literal["met", "partly-checked", "no-criteria", "not-met", "no-result"]
    words: str


def standing(test: TestResult) -> Standing:
    """A criterion that could not be checked is never called met."""
    statuses = {criterion.status for criterion in test.criteria} - {"not-applicable"}
    if not test.complete:
        some = test.parameters or test.points
        return Standing("no-result", "Result incomplete" if some else "No result")
    departures = {finding.code for finding in test.findings if finding.severity == "departure"}
    if departures == {"criterion-unchecked"}:
        return Standing("not-met", "Not all criteria checked")
    if departures:
        return Standing("not-met", "Criteria not met" if statuses else "Deviates from the method")
    if any(finding.code == "steadiness-not-shown" for finding in test.findings):
        words = "Conditions met, steadiness not checked" if statuses else "Steadiness not checked"
        return Standing("partly-checked", words)
    if statuses - {"applied"}:
        return Standing("partly-checked", "Not all criteria checked")
    return Standing("met", "Criteria met") if statuses else Standing("no-criteria", "No criteria")
