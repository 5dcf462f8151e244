"""An evaluation as the review pages show it, in files that any later version can open.

review.json has the tests' blocks, with texts and numbers as the sheet prints them. budgets.jsonl
has a line for each number that has a budget, plot-N.svg a plot, log-N.npz a test's log, and
timeline.npz the campaign's.
"""

import base64
import io
import json
import re
import string
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.advice.advice import advise
from etazero.assessment.advice.presentation import advice_tables
from etazero.campaign.results import Results
from etazero.findings import Finding
from etazero.measurements.clock import Clock
from etazero.plugin.blocks import Block, Cell, Equation, Facts, Heading, Markers, Plot, Table
from etazero.plugin.declarations import Output
from etazero.plugin.record import TestResult
from etazero.records import plain
from etazero.reports.budgets import budget_blocks
from etazero.reports.common_tables import MOST_POINTS, evidence_blocks, result_blocks
from etazero.reports.conformity import SEVERITY_WORDS, standing
from etazero.reports.notation import prose_html, symbol_html
from etazero.reports.plots import placed_plot
from etazero.reports.thinning import one_per_cell
from etazero.reports.typeface import font_files
from etazero.uncertainty.quantity import Quantity
from etazero.web.log_slices import save_log
from etazero.web.table_views import facts_view, table_view
from etazero.web.work.timeline import write_timeline

_MOST_LISTED_POINTS = 500
_MOST_LINKED_POINTS = 2500
_USUAL = frozenset(string.printable + "°²³·×−–…Δητ\xa0")
"""With these, most campaigns' plots need the same font, which is slow to make."""


class Views:
    """Turns blocks into JSON, and keeps the plots and budgets that they refer to."""

    def __init__(self) -> None:
        self._plots: list[str] = []
        self._budgets: list[str] = []
        self._names: dict[int, tuple[Output, str]] = {}

    def learn_names(self, test: TestResult) -> None:
        """A number that is one of a test's results gets that result's name on its budget."""
        for name, quantity in test.parameters.items():
            self._names[id(quantity)] = test.parameter_outputs[name], ""
        for number, point in enumerate(test.points, 1):
            for name, quantity in point.quantities.items():
                self._names[id(quantity)] = test.point_outputs[name], f", at point {number}"

    def of(self, blocks: Sequence[Block], clock: Clock | None = None) -> list[dict[str, Any]]:
        return [
            {"title": prose_html(block.title), "note": prose_html(block.note)}
            | self._content(block, clock)
            for block in blocks
        ]

    def write(self, folder: Path) -> None:
        (folder / "budgets.jsonl").write_text("".join(self._budgets), encoding="ascii")
        style = _embedded_font(_USUAL.union(*self._plots)) if self._plots else ""
        for number, svg in enumerate(self._plots):
            svg = re.sub(r"<svg[^>]*>", lambda tag: tag[0] + style, svg, count=1)
            (folder / f"plot-{number}.svg").write_text(svg, encoding="utf-8")

    def _content(self, block: Block, clock: Clock | None) -> dict[str, Any]:
        match block:
            case Plot():
                svg, place = placed_plot(block, clock)
                self._plots.append(svg)
                view = {"kind": "plot", "number": len(self._plots) - 1, "wide": block.wide}
                return view | {"points": _linked_points(block, place) if clock else []}
            case Table():
                return table_view(block, self._budget)
            case Facts():
                return facts_view(block, self._budget)
            case Equation():
                lines = [symbol_html(line) for line in block.lines]
                return {"kind": "equation", "lines": lines, "wide": True}

    def _budget(self, quantity: Quantity, label: str) -> int:
        output, where = self._names.get(id(quantity), (Output("", quantity.unit, label), ""))
        record = {"label": output.label, "symbol": output.symbol, "where": where}
        self._budgets.append(json.dumps(record | {"quantity": quantity.to_dict()}) + "\n")
        return len(self._budgets) - 1


def _linked_points(plot: Plot, place: Callable[[Floats], Floats]) -> list[list[float]]:
    """In the order of time: each one's place in % of the picture, and its start and end."""
    found = [
        np.column_stack([100 * place(np.column_stack([one.x, one.y])), one.spans])
        for one in plot.series
        if isinstance(one, Markers) and one.spans is not None
    ]
    points = np.vstack([np.empty((0, 4)), *found])
    points = points[np.isfinite(points).all(axis=1)]
    points = points[one_per_cell(points[:, 0], points[:, 1], _MOST_LINKED_POINTS)]
    points[:, 1] = 100 - points[:, 1]
    return list(points[np.argsort(points[:, 2])].round(2).tolist())


def write_review(results: Results, folder: Path) -> None:
    views = Views()
    for test in results.tests.values():
        views.learn_names(test)
    tests = [_test(test, index, views, folder) for index, test in enumerate(results.tests.values())]
    advice = advise(results)
    # The pages list the guesses themselves, and have a button to confirm them.
    findings = [one for one in results.findings if one.code != "guesses-unconfirmed"]
    review = {
        "format": 1,
        "simulated": results.report.simulated,
        "findings": findings_view(findings),
        "overview": views.of(results.overview),
        "tests": tests,
        "timeline": write_timeline(results, folder / "timeline.npz"),
        "advice": advice and {"blocks": views.of(list(advice_tables(advice)))},
    }
    views.write(folder)
    (folder / "review.json").write_text(json.dumps(review), encoding="ascii")


def _test(test: TestResult, index: int, views: Views, folder: Path) -> dict[str, Any]:
    if test.log:
        save_log(folder / f"log-{index}.npz", test.log, test.channels, test.rejections)
    clock = test.log.clock if test.log else None
    # Each number leads to its own budget here, so the sheet's choice of budgets is left out.
    budgets = {block.title for block in budget_blocks(test)}
    evidence = [block for block in evidence_blocks(test) if block.title not in budgets]
    return {
        "id": test.id,
        "title": test.title,
        "standing": vars(standing(test)),
        "verdict": test.verdict,
        "findings": findings_view(test.findings),
        "has_log": test.log is not None,
        "results": views.of(result_blocks(test)),
        "blocks": views.of(sorted(test.blocks, key=_place_on_page), clock),
        "evidence": views.of([*evidence, *_many_points(test)]),
    }


def _place_on_page(block: Block) -> int:
    """Plots stand beside plots, since they are of one height."""
    return [isinstance(block, kind) for kind in (Equation, Plot, Facts, Table)].index(True)


def findings_view(findings: Sequence[Finding]) -> list[dict[str, Any]]:
    return [
        {
            "code": finding.code,
            "severity": finding.severity,
            "word": SEVERITY_WORDS[finding.severity],
            "text": str(finding),
            "key": finding.key,
            "proposal": plain(finding.proposal),
        }
        for finding in findings
    ]


def _many_points(test: TestResult) -> Iterator[Table]:
    """Those that are too many for the sheet, which only sums them up."""
    if len(test.points) <= MOST_POINTS:
        return
    outputs = list(test.point_outputs.values())
    rows: list[list[Cell]] = [
        [number, point.start, *(point.quantities.get(output.name) for output in outputs)]
        for number, point in enumerate(test.points[:_MOST_LISTED_POINTS], 1)
    ]
    headings = [Heading("No."), Heading("Start"), *(Heading(o.label, o.unit) for o in outputs)]
    more = len(test.points) > len(rows)
    note = f"The first {len(rows)}. results.json and the workbook have all." if more else ""
    yield Table("Points", headings, rows, note)


@lru_cache(maxsize=8)
def _embedded_font(characters: frozenset[str]) -> str:
    """A picture can load no font, and its labels were laid out for this one."""
    from fontTools.subset import Options, Subsetter
    from fontTools.ttLib import TTFont

    subsetter, data = Subsetter(Options(layout_features=[], hinting=False)), io.BytesIO()
    subsetter.populate(text="".join(characters))
    with TTFont(font_files()["regular"], recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.save(data)
    source = f"url(data:font/ttf;base64,{base64.b64encode(data.getvalue()).decode()})"
    return f"<style>@font-face {{ font-family: 'Sheet Sans'; src: {source} }}</style>"
