"""The tables that every test gets, whatever its procedure."""

import math
from collections.abc import Collection, Iterator

from markupsafe import Markup

from etazero.fitting.summary import FitSummary
from etazero.measurements.units import difference_unit, pretty
from etazero.plugin.blocks import Block, Cell, Fact, Facts, Heading, Table
from etazero.plugin.record import TestResult
from etazero.reports.budgets import budget_blocks, degrees_of_freedom
from etazero.reports.conformity import STATUS_WORDS
from etazero.reports.layout.table_grid import without_empty_columns
from etazero.reports.notation import Rounded, as_words, name_html, plain_number, symbols_html
from etazero.reports.points import MOST_POINTS, point_blocks
from etazero.reports.settings import settings_facts
from etazero.uncertainty.quantity import MonteCarlo, rounded

__all__ = ["MOST_POINTS", "criteria_blocks", "evidence_blocks", "fit_blocks", "result_blocks"]

_MOST_CORRELATED = 10
_UNBROKEN = Markup("<nobr>{}: {}</nobr>")


def result_blocks(test: TestResult, *, without: Collection[str] = ()) -> list[Block]:
    """`without` names the parameters that stand elsewhere."""
    return [*_parameters(test, without), *_monte_carlo(test)]


def evidence_blocks(test: TestResult) -> list[Block]:
    return [
        *criteria_blocks(test),
        *fit_blocks(test),
        *settings_facts("Settings", test.settings, test.setting_outputs),
        *point_blocks(test),
        *budget_blocks(test),
    ]


def fit_blocks(test: TestResult) -> list[Block]:
    return [*_fits(test), *_correlations(test)]


def _parameters(test: TestResult, without: Collection[str]) -> Iterator[Table]:
    rows: list[list[Cell]] = []
    shown = {name: quantity for name, quantity in test.parameters.items() if name not in without}
    for name, quantity in sorted(shown.items(), key=lambda item: _rank(test, item[0])):
        output = test.parameter_outputs[name]
        row: list[Cell] = [output.label, symbols_html(output), quantity, pretty(quantity.unit)]
        if "±" in str(quantity):
            row += [Rounded(quantity.k, 2), degrees_of_freedom(quantity.dof)]
        rows.append(row)
    if not rows:
        return
    headings = (
        "Parameter",
        "Symbol",
        "Value ± U" if any(len(row) > 4 for row in rows) else "Value",
        "Unit",
        "Coverage factor k",
        "Degrees of freedom",
    )
    bare = any(not quantity.budget for quantity in shown.values())
    note = "A value without ± has no evaluated uncertainty; it is not exact." if bare else ""
    title = "Further results" if without else "Results"
    yield without_empty_columns(Table(title, [*map(Heading, headings)], rows, note))


def _rank(test: TestResult, name: str) -> int:
    return ("headline", "detail", "condition").index(test.parameter_outputs[name].role)


def _monte_carlo(test: TestResult) -> Iterator[Table]:
    named = [(test.parameter_outputs[name], q) for name, q in test.parameters.items()]
    title = "Monte Carlo beside the linear intervals"
    if not named and test.points:
        named = [(test.point_outputs[name], q) for name, q in test.points[0].quantities.items()]
        title += ", for point 1"
    rows: list[list[Cell]] = []
    for output, quantity in named:
        drawn = quantity.monte_carlo
        if drawn and quantity.budget and output.role != "condition":
            digits = len(rounded(quantity.value, quantity.U)[0].partition(".")[2])
            ends = (quantity.value - quantity.U, quantity.value + quantity.U, drawn.low, drawn.high)
            rows.append(
                [
                    *(name_html(output), pretty(quantity.unit)),
                    *(Rounded(end, digits + 1) for end in ends),
                    Rounded.to_digits(drawn.tolerance, 1),
                    _validation(drawn, *ends[:2]),
                ]
            )
    headings = ("Result", "Unit", "Linear, from", "to", "Monte Carlo, from", "to", "Tolerance")
    note = (
        "After JCGM 101, section 8: the linear interval is validated if each of its ends lies "
        "within the tolerance of the Monte Carlo interval's. One that is wider is cautious; where "
        "it falls short, use the Monte Carlo interval."
    )
    if rows:
        table = Table(title, [*map(Heading, (*headings, "Linear interval"))], rows, note)
        yield without_empty_columns(table)


def _validation(drawn: MonteCarlo, low: float, high: float) -> str:
    if drawn.validated:
        return "Validated"
    cautious = low <= drawn.low + drawn.tolerance and high >= drawn.high - drawn.tolerance
    return "Not validated, but wider" if cautious else "Not validated, and falls short"


def _correlations(test: TestResult) -> Iterator[Table | Facts]:
    """Among the terms of the fits and the headline results: those that a reader will combine."""
    terms = {term for fit in test.fits.values() for term in fit.terms}
    known = [name for name in test.correlations if test.parameters[name].u > 0]
    names = [name for name in known if name in terms or _rank(test, name) == 0]
    names = names if len(names) > 1 else [name for name in known if _rank(test, name) < 2]
    shown = names[:_MOST_CORRELATED]
    if len(shown) < 2:
        return
    labels = [name_html(test.parameter_outputs[name], short=True) for name in shown]
    note = "results.json has those of all parameters." if len(shown) < len(known) else ""
    if len(shown) == 2:
        coefficient = Rounded(test.correlations[shown[1]].get(shown[0], math.nan), 3)
        yield Facts(
            "Correlation coefficient", [Fact(Markup(" and ").join(labels), coefficient)], note
        )
        return
    rows: list[list[Cell]] = [
        [
            labels[index],
            *(test.correlations[name].get(other) for other in shown[:index]),
            *[""] * (len(shown) - index - 1),
        ]
        for index, name in enumerate(shown)
    ]
    headings = [Heading(""), *(Heading(label, decimals=3) for label in labels[:-1])]
    yield Table("Correlation coefficients", headings, rows[1:], note)


def _fits(test: TestResult) -> Iterator[Facts]:
    for name, fit in test.fits.items():
        if not fit.dof:  # it passes through its points, and a finding says so
            continue

        def term_name(term: str) -> Markup:
            output = test.parameter_outputs.get(term)
            return name_html(output, short=True) if output else Markup.escape(as_words(term))

        a_mean = len(fit.terms) == 1 and -0.01 < (fit.r_squared or 0) < 1e-9  # explains nothing
        explained = None if a_mean or fit.r_squared is None else Rounded(fit.r_squared, 5)
        ratios = [
            _UNBROKEN.format(term_name(term), plain_number(ratio, 1 if abs(ratio) < 100 else 0))
            for term, ratio in fit.t_ratios.items()
            if ratio is not None and not a_mean
        ]
        pairs = [term_name(a) + " and " + term_name(b) for a, b in fit.inseparable]
        facts = [
            Fact("Observations", fit.observations),
            Fact("Degrees of freedom", fit.dof),
            Fact("Coefficient of determination", explained),
            Fact("χ² of the residuals", fit.chi_squared and Rounded.to_digits(fit.chi_squared, 3)),
            *_scatter(fit),
            Fact("Autocorrelation", fit.autocorrelation and Rounded(fit.autocorrelation, 2)),
            Fact("T-ratios", Markup("; ").join(ratios) or None),
            Fact("Hard to tell apart", Markup("; ").join(pairs) or None),
            Fact("Outliers, kept in the fit", len(fit.outliers) or "None"),
        ]
        title = "Fit" if len(test.fits) == 1 else f"Fit: {as_words(name).lower()}"
        yield Facts(title, [fact for fact in facts if fact.value is not None])


def _scatter(fit: FitSummary) -> Iterator[Fact]:
    """Only where the procedure names the unit, without which the numbers would say nothing."""
    if fit.unit is None:
        return
    unit = difference_unit(fit.unit)
    yield Fact("Root mean square residual", Rounded.to_digits(fit.rms_residual, 2), unit)
    if fit.chi_squared and fit.excess_scatter > 0:
        yield Fact("Scatter beyond the points' own", Rounded.to_digits(fit.excess_scatter, 2), unit)


def criteria_blocks(test: TestResult) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [
            criterion.label,
            criterion.limit if criterion.status != "off" else None,
            criterion.default if criterion.default != criterion.limit else "",
            "" if criterion.status == "applied" else STATUS_WORDS[criterion.status],
            "" if criterion.rejected is None else 100 * criterion.rejected,
        ]
        for criterion in test.criteria
        if criterion.status != "not-applicable"
    ]
    counted_over = "windows" if test.log else "points"
    headings = [*map(Heading, ("Criterion", "Limit", "Default", "State"))]
    headings.append(Heading("Rejected" if test.log else "Missed by", f"% of {counted_over}", 1))
    note = "Of all possible windows; one can miss several criteria." if test.log else ""
    if rows:
        yield without_empty_columns(Table("Criteria applied", headings, rows, note))
