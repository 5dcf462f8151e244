"""The evidence behind the tests' results, gathered by kind at the end of the report."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from markupsafe import Markup

from etazero.campaign.report_details import Annex
from etazero.campaign.results import Results
from etazero.plugin.blocks import Block, Cell, Heading, Table
from etazero.plugin.record import CriterionResult, TestResult
from etazero.reports.budgets import budget_blocks
from etazero.reports.common_tables import criteria_blocks, fit_blocks
from etazero.reports.conformity import STATUS_WORDS
from etazero.reports.front_page import FrontPage
from etazero.reports.layout.block_html import clock_of, log_piece, low_piece, piece_of
from etazero.reports.layout.packing import Piece
from etazero.reports.notation import prose_html
from etazero.reports.points import point_blocks

TITLES: dict[Annex, str] = {
    "points": "Measured points",
    "criteria": "Criteria",
    "logs": "Logs",
    "fits": "Fits and correlations",
    "budgets": "Uncertainty budgets",
}
INTRODUCTIONS: dict[Annex, str] = {
    "logs": "Accepted windows are shaded. Below the channels: why the other rows were not used, "
    "and their share of the log.",
    "budgets": "A sensitivity coefficient is per unit of its source's limit, and ν is the degrees "
    "of freedom. results.json has every line and column of each budget.",
}


def checks_of_fit(test: TestResult) -> list[Block]:
    return [block for block in test.checks if not block.front]


def points_are_evidence(test: TestResult) -> bool:
    """Otherwise they are the test's results, and stand in its own part."""
    return bool(test.files and test.parameters)


def annex_pieces(annex: Annex, results: Results, front: FrontPage) -> Iterator[Piece]:
    several = len(results.tests) > 1
    if annex == "criteria" and sum(bool([*criteria_blocks(t)]) for t in results.tests.values()) > 2:
        yield piece_of(_criteria_side_by_side(results))
        return
    for number, test in enumerate(results.tests.values(), start=1):
        if annex != "logs":
            for block in _BLOCKS[annex](test, results):
                title = Markup(f"Test {number} · " * several) + prose_html(block.title)
                yield low_piece(replace(block, title=title), clock_of(test))
        elif test.log and not front.has(test.log):
            yield log_piece(test, f"Test {number} · " * several + test.title, explained=False)


def _criteria_side_by_side(results: Results) -> Table:
    """Tests on one rig share most of their criteria."""
    columns = {
        number: applied
        for number, test in enumerate(results.tests.values(), start=1)
        if (applied := [c for c in test.criteria if c.status != "not-applicable"])
    }
    labels = dict.fromkeys(criterion.label for column in columns.values() for criterion in column)
    rows: list[list[Cell]] = [
        [
            label,
            *("; ".join(_applied(c) for c in own if c.label == label) for own in columns.values()),
        ]
        for label in labels
    ]
    headings = [Heading("Criterion"), *(Heading(f"Test {number}") for number in columns)]
    note = (
        "In brackets: the share of the possible windows, or of a table's points, that missed the "
        "limit, if any did. One can miss several criteria."
    )
    return Table("Limits as applied", headings, rows, note)


def _applied(criterion: CriterionResult) -> str:
    words = [criterion.limit] * (criterion.status != "off")
    words += [STATUS_WORDS[criterion.status].lower()] * (criterion.status != "applied")
    words += [f"default {criterion.default}"] * (criterion.default != criterion.limit)
    missed = f" ({100 * criterion.rejected:.1f} %)" if criterion.rejected else ""
    return ", ".join(words) + missed


def _points(test: TestResult, _: Results) -> Iterable[Block]:
    return point_blocks(test, in_full=True) if points_are_evidence(test) else ()


def _budgets(test: TestResult, results: Results) -> Iterable[Block]:
    # Most lines of a test that builds on others are theirs, and stand in full under them.
    builds_on_others = any(origin in results.tests for origin in test.uses.values())
    return budget_blocks(test, in_full=not builds_on_others)


_BLOCKS: dict[Annex, Callable[[TestResult, Results], Iterable[Block]]] = {
    "points": _points,
    "criteria": lambda test, _: criteria_blocks(test),
    "fits": lambda test, _: (*fit_blocks(test), *checks_of_fit(test)),
    "budgets": _budgets,
}
