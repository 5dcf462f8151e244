"""A check of claims as tables and plots, for its own PDF and for the data sheet."""

import math
from collections.abc import Iterator

from etazero.assessment.claims.judging import ClaimCheck, Judgement, LimitCheck
from etazero.assessment.measured_curve import TEST_CONDITIONS
from etazero.measurements.units import difference_unit, pretty
from etazero.plugin.blocks import Axis, Block, Cell, Heading, Line, Plot, Table
from etazero.uncertainty.quantity import rounded, significant

COLUMNS = ("Claim", "Claimed", "Measured", "Difference", "Probability", "Verdict")


def claim_rows(check: ClaimCheck) -> list[list[str]]:
    return [_row(claim) for claim in check.claims]


def claim_blocks(check: ClaimCheck) -> Iterator[Block]:
    terms = check.terms
    notes = [
        f"Claimed by {terms.by}." if terms.by else "",
        f"Figures per m² refer to {terms.area_basis} area." if terms.area_basis else "",
        "The probability is that of conformity (JCGM 106).",
        "A curve is shown at its worst point." if any(c.along for c in check.claims) else "",
        f"Decision rule: {check.rule}",
    ]
    rows: list[list[Cell]] = [[*row] for row in claim_rows(check)]
    headings = [Heading(column) for column in COLUMNS]
    yield Table("Claims", headings, rows, " ".join(filter(None, notes)), front=True)
    for claim in check.claims:
        if claim.along:
            yield from _curve_plots(claim)


def _row(claim: Judgement) -> list[str]:
    point = claim.decisive
    measured = point.measured
    label = claim.label + (f" (worst at {point.excess:.3g} K)" if claim.along else "")
    difference = rounded(point.difference, measured.U)[0]
    return [
        label,
        _with_unit(_limits_text(point), measured.unit),
        _with_unit(str(measured), measured.unit),
        _with_unit(
            ("+" if point.difference > 0 else "") + difference, difference_unit(measured.unit)
        ),
        _probability_text(claim.probability),
        claim.verdict,
    ]


def _with_unit(text: str, unit: str) -> str:
    return f"{text} {pretty(unit)}".strip()


def _limits_text(point: LimitCheck) -> str:
    digits = 6 if point.excess is None else 4
    low, high = (significant(end, digits) for end in point.limits)
    if math.isinf(point.limits.high):
        relaxed = point.limits.low != point.claimed
        return f"{significant(point.claimed)} (≥ {low})" if relaxed else f"≥ {low}"
    return f"≤ {high}" if math.isinf(point.limits.low) else f"{low} to {high}"


def _probability_text(probability: float | None) -> str:
    if probability is None:
        return "unknown"
    if not 0.001 <= probability <= 0.999:
        return "< 0.1 %" if probability < 0.5 else "> 99.9 %"
    return f"{100 * probability:.1f} %"


def _curve_plots(claim: Judgement) -> Iterator[Plot]:
    excess = [point.excess or 0.0 for point in claim.along]
    band = [point.measured.U for point in claim.along]
    axis = Axis("Fluid over air temperature ΔT", "K")
    yield Plot(
        claim.label,
        axis,
        Axis("Power", "W/m2"),
        [
            Line("Measured", excess, [point.measured.value for point in claim.along], band),
            Line("Claimed", excess, [point.claimed for point in claim.along], dashed=True),
        ],
        f"Unless the claim gives a wind, both are {TEST_CONDITIONS}.",
    )
    limits = [
        Line(label, excess, [p.limits[side] - p.claimed for p in claim.along], dashed=True)
        for side, label in enumerate(("Lower limit", "Upper limit"))
        if math.isfinite(claim.decisive.limits[side])
    ]
    differences = Line("Measured", excess, [point.difference for point in claim.along], band)
    y_axis = Axis("Measured less claimed", "W/m2")
    note = "The band is the expanded uncertainty."
    yield Plot("Difference from the claimed curve", axis, y_axis, [differences, *limits], note)
