"""A test's uncertainty budgets as tables with bars. A source without effect is only named."""

import math
from collections.abc import Iterator, Sequence

from markupsafe import Markup, escape

from etazero.measurements.units import difference_unit
from etazero.plugin.blocks import Cell, Heading, Table
from etazero.plugin.declarations import Output
from etazero.plugin.record import TestResult
from etazero.reports.layout.table_grid import without_empty_columns
from etazero.reports.notation import (
    Rounded,
    Share,
    counted,
    name_html,
    plain_number,
    quantity_text,
    shortened,
    with_unit,
)
from etazero.uncertainty.quantity import BudgetLine, Quantity, significant

_MOST_IN_FULL, _MOST_ACROSS, _MAIN_SOURCES = 3, 10, 4
_NEGLIGIBLE = 0.0005
"""A smaller share of the variance would be printed as 0.0 %."""
Result = tuple[Output, Quantity]


def _budgeted(test: TestResult) -> tuple[list[Result], str]:
    """The parameters that have a budget, or else one point's results and words that say which."""
    results = _with_budget([(test.parameter_outputs[n], q) for n, q in test.parameters.items()])
    if results or not test.points:
        return results, ""
    index = _representative(test)
    quantities = test.points[index].quantities
    results = _with_budget([(test.point_outputs[name], q) for name, q in quantities.items()])
    return results, f", at point {index + 1}" if len(test.points) > 1 else ""


def budget_blocks(test: TestResult, *, in_full: bool = True) -> Iterator[Table]:
    """The leading results in the GUM's columns, and the shares of the others side by side."""
    results, where = _budgeted(test)
    leading = _leading(results) if in_full else []
    others = [result for result in results if result not in leading]
    if len(others) == 1:
        leading, others = [*leading, *others], []
    for output, quantity in leading:
        yield budget_table(output, quantity, where)
    for at in range(0, len(others), _MOST_ACROSS):
        yield _shares(others[at : at + _MOST_ACROSS], where)


def _leading(results: Sequence[Result]) -> list[Result]:
    headlines = [result for result in results if result[0].role == "headline"]
    return headlines[:_MOST_IN_FULL] or list(results[:2])


def main_sources(test: TestResult) -> list[Table]:
    """The heads of its first two budgets, for page one."""
    results, where = _budgeted(test)
    return [_head(output, quantity, where) for output, quantity in _leading(results)[:2]]


def _head(output: Output, quantity: Quantity, where: str) -> Table:
    lines = [line for line in quantity.budget if abs(line.share) >= _NEGLIGIBLE]
    shown = lines if len(lines) <= _MAIN_SOURCES + 1 else lines[:_MAIN_SOURCES]
    rows: list[list[Cell]] = [
        [escape(shortened(line.source, 70)), Share(line.share)] for line in shown
    ]
    if rest := lines[len(shown) :]:
        rows.append([counted(len(rest), "other source"), Share(sum(line.share for line in rest))])
    title = Markup("Where the uncertainty of {} comes from{}").format(
        name_html(output, short=True), where
    )
    return Table(title, [Heading("Source"), Heading("Share of the variance")], rows)


def _with_budget(results: Sequence[Result]) -> list[Result]:
    return [(o, q) for o, q in results if o.role != "condition" and q.budget and "±" in str(q)]


def _representative(test: TestResult) -> int:
    """The point whose leading result has the median uncertainty."""
    for output in sorted(test.point_outputs.values(), key=lambda output: output.role != "headline"):
        ranked = sorted((U, i) for i, U in enumerate(test.expanded(output.name)) if U > 0)
        if ranked:
            return ranked[len(ranked) // 2][1]
    return 0


def budget_table(output: Output, quantity: Quantity, where: str = "") -> Table:
    unit = difference_unit(quantity.unit)
    u = Rounded.to_digits(quantity.u, 3)
    headings = [
        *map(Heading, ("Source", "Limit", "Distribution", "Divisor")),
        Heading("Sensitivity coefficient", f"{unit} per unit".strip()),
        Heading("Contribution", unit, u.decimals),
        *map(Heading, ("ν", "Share of the variance")),
    ]
    acting = [line for line in quantity.budget if abs(line.share) >= _NEGLIGIBLE]
    note = escape(
        f"Combined: u = {with_unit(plain_number(u, u.decimals), unit)}. With k = {quantity.k:.2f}, "
        f"the result is {with_unit(quantity_text(quantity), quantity.unit)}."
    )
    note += _idle([line.source for line in quantity.budget if line not in acting])
    title = Markup("Budget: {}{}").format(name_html(output), where)
    return without_empty_columns(Table(title, headings, [*map(_line, acting)], note))


def _idle(sources: Sequence[str]) -> str:
    return f" Without effect (under 0.05 %): {'; '.join(sources)}." if sources else ""


def _limit(line: BudgetLine) -> str:
    return "" if line.limit is None else f"±{with_unit(significant(line.limit), line.unit)}"


def _line(line: BudgetLine) -> list[Cell]:
    if line.contribution is None:
        return [escape(line.source), *[""] * 6, Share(line.share)]
    return [
        escape(line.source),
        _limit(line),
        line.distribution,
        "" if line.divisor is None else Rounded(line.divisor, 2),
        "" if line.sensitivity is None else Rounded.to_digits(line.sensitivity, 3),
        line.contribution,
        degrees_of_freedom(line.dof),
        Share(line.share),
    ]


def degrees_of_freedom(dof: float | None) -> Cell:
    """Rounded down, as the GUM does (G.4.1). Tens of thousands are as good as infinitely many."""
    return math.inf if dof is None or dof > 9999 else max(int(dof + 1e-6), 1)


def _shares(results: Sequence[Result], where: str) -> Table:
    budgets = [{line.id: line for line in quantity.budget} for _, quantity in results]
    sources = {line.id: line for lines in budgets for line in lines.values()}
    shares = {id: [lines[id].share if id in lines else 0.0 for lines in budgets] for id in sources}
    rows: list[list[Cell]] = []
    idle = []
    for id in sorted(sources, key=lambda id: -max(map(abs, shares[id]))):
        line = sources[id]
        cells = [100 * share if abs(share) >= _NEGLIGIBLE else None for share in shares[id]]
        if any(cells):
            rows.append([escape(line.source), _limit(line), line.distribution, *cells])
        else:
            idle.append(line.source)
    headings = [*map(Heading, ("Source", "Limit", "Distribution"))]
    headings += [Heading(name_html(output, short=True), "%", 1) for output, _ in results]
    note = escape(_idle(idle).strip())
    return without_empty_columns(Table(f"Shares of the variance{where}", headings, rows, note))
