"""Tables and facts for a page, with every cell as the sheet prints it. `html` is escaped."""

from collections.abc import Callable
from typing import Any

from etazero.measurements.units import pretty
from etazero.plugin.blocks import Cell, Facts, Table
from etazero.reports.layout.table_grid import Printed, columns_of, printed
from etazero.reports.notation import Share, prose_html
from etazero.uncertainty.quantity import Quantity

BudgetLink = Callable[[Quantity, str], int]
"""Takes a number and its label, and gives the index under which its budget is kept."""


def _cell(cell: Cell, shown: Printed, label: str, link: BudgetLink | None) -> dict[str, Any]:
    view: dict[str, Any] = {"html": shown.html}
    if link and isinstance(cell, Quantity) and cell.budget and shown.numeric and "±" in str(cell):
        view["budget"] = link(cell, label)
    if not shown.numeric and len(shown.text) > 14:
        view["wraps"] = True
    if isinstance(cell, Share):
        view["share"] = min(abs(float(cell)), 1.0)
    return view


def table_view(table: Table, link: BudgetLink | None = None) -> dict[str, Any]:
    columns = columns_of(table)
    rows = []
    for index, row in enumerate(table.rows):
        cells = [*row, *[None] * (len(columns) - len(row))]
        first = columns[0].cells[index].text
        rows.append(
            [
                _cell(cell, column.cells[index], f"{column.label.striptags()}, {first}", link)
                for cell, column in zip(cells, columns, strict=False)
            ]
        )
    headings = [
        {"html": column.label, "unit": pretty(column.unit), "numeric": column.numeric}
        for column in columns
    ]
    return {"kind": "table", "headings": headings, "rows": rows, "wide": len(columns) > 4}


def facts_view(facts: Facts, link: BudgetLink) -> dict[str, Any]:
    rows = []
    for fact in facts.facts:
        unit = fact.unit or (fact.value.unit if isinstance(fact.value, Quantity) else "")
        cell = _cell(fact.value, printed(fact.value, unit), fact.label, link)
        rows.append([{"html": prose_html(fact.label)}, cell])
    return {"kind": "facts", "rows": rows}
