"""What a check of claims finds, as check.json holds it."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from etazero.assessment.claims.statement import Terms
from etazero.findings import Finding
from etazero.uncertainty import decision
from etazero.uncertainty.decision import Tolerance, Verdict
from etazero.uncertainty.quantity import Quantity

ROUNDING_RULE = (
    "A printed figure passes if the sheet's own parameters give it, within what the rounding of "
    "all printed numbers can explain. No measurement enters."
)


class Stated(NamedTuple):
    """A claim's figures in words, line by line, and where they are published."""

    claim: int
    figures: tuple[str, ...]
    source: str | None


class ClaimsOrigin(NamedTuple):
    """The file that the claims were read from."""

    name: str
    sha256: str


class Reproduced(NamedTuple):
    """A figure that a sheet prints, and the same from its parameters."""

    claim: int
    label: str
    printed: float
    computed: float
    rounding: float
    unit: str

    @property
    def verdict(self) -> Verdict:
        return "pass" if abs(self.computed - self.printed) <= self.rounding else "fail"


@dataclass(frozen=True)
class LimitCheck:
    """One measured quantity against its limits. `claimed` is the value or the nearer limit."""

    measured: Quantity
    claimed: float
    limits: Tolerance
    verdict: Verdict
    place: float | None = None
    """Where along its claim it lies."""
    axis: Literal["excess", "angle"] = "excess"

    @property
    def excess(self) -> float | None:
        return self.place if self.axis == "excess" else None

    @property
    def difference(self) -> float:
        return self.measured.value - self.claimed

    def to_dict(self) -> dict[str, Any]:
        measured = {k: getattr(self.measured, k) for k in ("value", "u", "U", "k", "dof", "unit")}
        low, high = (end if math.isfinite(end) else None for end in self.limits)
        return {
            **({} if self.place is None else {self.axis: self.place}),
            "measured": measured,
            "claimed": self.claimed,
            "at_least": low,
            "at_most": high,
            "difference": self.difference,
            "verdict": self.verdict,
        }


@dataclass(frozen=True)
class Judgement:
    """Of a curve or a row of a table, `decisive` is the worst point, and `probability` that of
    all points at once."""

    label: str
    test: str
    decisive: LimitCheck
    probability: float | None
    along: tuple[LimitCheck, ...] = ()
    tabulated: bool = False
    """Whether its points are figures of a sheet, and not samples of a curve."""
    conditions: str = ""
    """Under which a curve was judged, as a sentence."""
    claim: int = 1
    """Its number in the claims file. A sheet has several judgements."""

    @property
    def verdict(self) -> Verdict:
        return self.decisive.verdict

    def to_dict(self) -> dict[str, Any]:
        along = {"curve": [point.to_dict() for point in self.along]} if self.along else {}
        head = {"claim": self.claim, "label": self.label, "test": self.test}
        return head | self.decisive.to_dict() | {"probability": self.probability} | along


@dataclass(frozen=True)
class ClaimCheck:
    """Without a `results_id`, sheets were held against themselves alone."""

    results_id: str | None
    specimen: str
    simulated: bool
    terms: Terms
    stated: tuple[Stated, ...]
    claims: tuple[Judgement, ...]
    reproduced: tuple[Reproduced, ...]
    findings: tuple[Finding, ...]
    file: ClaimsOrigin | None = None

    @property
    def verdict(self) -> Verdict:
        """The worst of all. Where there is a test, it alone decides."""
        if self.claims:
            return decision.worst(claim.verdict for claim in self.claims)
        return decision.worst(figure.verdict for figure in self.reproduced)

    @property
    def failed(self) -> bool:
        """Also if only conditionally: the measured value then lies outside the limits."""
        return self.verdict.endswith("fail")

    @property
    def rule(self) -> str:
        return decision.rule_text(self.terms.guard_band) if self.claims else ROUNDING_RULE

    def to_dict(self) -> dict[str, Any]:
        reproduced = [each._asdict() | {"verdict": each.verdict} for each in self.reproduced]
        return {
            "format": 1,
            "results": self.results_id,
            "specimen": self.specimen,
            "simulated": self.simulated,
            **self.terms.model_dump(exclude_none=True),
            **({"file": self.file._asdict()} if self.file else {}),
            "stated": [each._asdict() | {"figures": list(each.figures)} for each in self.stated],
            "rule": self.rule,
            "verdict": self.verdict,
            "claims": [claim.to_dict() for claim in self.claims],
            **({"reproduced": reproduced} if reproduced else {}),
            "findings": [finding.to_dict() for finding in self.findings],
        }
