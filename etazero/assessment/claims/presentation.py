"""A check of claims as tables and plots, for its own PDF and for the data sheet."""

import math
from collections.abc import Iterator

from etazero.assessment.area_bases import area_text
from etazero.assessment.claims.outcome import ROUNDING_RULE, ClaimCheck, Judgement, LimitCheck
from etazero.measurements.units import difference_unit, pretty
from etazero.plugin.blocks import Axis, Block, Heading, Line, Plot, Table
from etazero.uncertainty.quantity import rounded, significant

COLUMNS = ("Claim", "Claimed", "Measured", "Difference", "Probability", "Verdict")
_NOT_STATED = "not stated"


def claim_blocks(check: ClaimCheck) -> Iterator[Block]:
    if check.claims:
        yield verdicts(check)
    yield claimed_figures(check)
    if check.reproduced:
        yield reproduced(check)
    for claim in check.claims:
        if claim.tabulated:
            yield _points(claim)
    for claim in check.claims:
        if claim.along and not claim.tabulated:
            yield from _curve_plots(claim)


def verdicts(check: ClaimCheck) -> Table:
    terms = check.terms
    notes = [
        f"Claimed by {terms.by}." if terms.by else "",
        f"Source: {terms.source}." if terms.source else "",
        f"Figures per m² refer to {terms.area_basis} area." if terms.area_basis else "",
        "The probability is that of conformity (JCGM 106).",
        "A curve or a row of figures is shown at its worst point."
        * any(claim.along for claim in check.claims),
        f"Decision rule: {check.rule}",
    ]
    headings = [Heading(column) for column in ("No.", *COLUMNS)]
    rows = [_row(claim) for claim in check.claims]
    return Table("Claims", headings, rows, " ".join(filter(None, notes)), front=True)


def claimed_figures(check: ClaimCheck) -> Table:
    """What ties the verdict to a document."""
    terms = check.terms
    rows = [["Claimed by", terms.by or _NOT_STATED]]
    if terms.source or not all(each.source for each in check.stated):
        rows.append(["Source", terms.source or _NOT_STATED])
    if terms.area_basis:
        rows.append(["Per m² of", area_text(terms.area_basis, terms.area)])
    if check.file:
        rows.append(["Claims file", f"{check.file.name}, SHA-256 {check.file.sha256}"])
    for each in check.stated:
        lines = [*each.figures, *[f"Source: {each.source}"] * bool(each.source)]
        rows += [["" if index else f"Claim {each.claim}", line] for index, line in enumerate(lines)]
    return Table("What is claimed", [Heading(""), Heading("As stated")], rows)


def reproduced(check: ClaimCheck) -> Table:
    columns = ("No.", "Figure", "Printed", "From the parameters", "Rounding allows", "Verdict")
    rows = []
    for figure in check.reproduced:
        computed, room = rounded(figure.computed, figure.rounding)
        numbers = (significant(figure.printed, 6), computed, f"± {room}")
        cells = [_with_unit(number, figure.unit) for number in numbers]
        rows.append([str(figure.claim), figure.label, *cells, figure.verdict])
    note = ROUNDING_RULE + " The verdict of the check is that of the test." * bool(check.claims)
    return Table("The sheet against itself", [Heading(column) for column in columns], rows, note)


def _row(claim: Judgement) -> list[str]:
    point = claim.decisive
    label = claim.label + (f" (worst at {_place_text(point)})" if claim.along else "")
    probability = _probability_text(claim.probability)
    return [str(claim.claim), label, *_cells(point), probability, claim.verdict]


def _points(claim: Judgement) -> Table:
    headings = [Heading(column) for column in ("At", *COLUMNS[1:4], "Verdict")]
    rows = [[_place_text(point), *_cells(point), point.verdict] for point in claim.along]
    return Table(f"Claim {claim.claim}: {claim.label}", headings, rows)


def _cells(point: LimitCheck) -> list[str]:
    measured = point.measured
    difference = "+" * (point.difference > 0) + rounded(point.difference, measured.U)[0]
    return [
        _with_unit(_limits_text(point), measured.unit),
        _with_unit(str(measured), measured.unit),
        _with_unit(difference, difference_unit(measured.unit)),
    ]


def _place_text(point: LimitCheck) -> str:
    return f"{point.place:.3g}" + ("°" if point.axis == "angle" else " K")


def _with_unit(text: str, unit: str) -> str:
    return f"{text} {pretty(unit)}".strip()


def _limits_text(point: LimitCheck) -> str:
    digits = 6 if point.place is None else 4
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
    excess = [point.place or 0.0 for point in claim.along]
    band = [point.measured.U for point in claim.along]
    axis = Axis("Tm − Ta", "K")
    yield Plot(
        claim.label,
        axis,
        Axis("Power", "W/m2"),
        [
            Line("Measured", excess, [point.measured.value for point in claim.along], band),
            Line("Claimed", excess, [point.claimed for point in claim.along], dashed=True),
        ],
        claim.conditions,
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
