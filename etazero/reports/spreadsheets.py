"""The points and budgets of a campaign as CSV files and as one workbook.

Numbers keep all their digits. Text that a user wrote stays text: it never becomes a formula.
"""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from etazero.campaign.results import Results
from etazero.measurements.units import difference_unit
from etazero.plugin.record import Point, TestResult
from etazero.uncertainty.quantity import Quantity

Cell: TypeAlias = str | float | bool | None

_SHEET_ROWS = 1_048_576
_SHEET_NAME_LENGTH = 31
_MOST_POINTS_WITH_BUDGETS = 200
"""Each point has dozens of rows, so more would make a workbook slow to write and to open."""
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
# A spreadsheet that parts cells at semicolons sees a new cell begin there, quotes or not.
_FORMULA_INSIDE = re.compile(r"([;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_PARAMETER_HEADER = ("test", "parameter", "label", "value", "unit", "u", "k", "U", "dof")
_BUDGET_HEADER = (
    *("test", "point", "result", "source", "quantity", "limit", "unit of limit", "distribution"),
    *("divisor", "sensitivity", "contribution", "unit of contribution", "share", "dof"),
)


@dataclass(frozen=True)
class _Table:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def table_files(results: Results) -> dict[str, bytes]:
    """`points-ID.csv` for each test with points, `parameters.csv`, `budgets.csv`, and all of
    them in `results.xlsx`. The same results give the same bytes."""
    tests = results.tests.values()
    parameters = [row for test in tests for row in _parameter_rows(test)]
    tables = [
        _Table("parameters", _PARAMETER_HEADER, parameters),
        *(_points(test) for test in tests if test.points),
        _Table("budgets", _BUDGET_HEADER, [row for test in tests for row in _budget_rows(test)]),
    ]
    if results.report.simulated:
        tables = [_marked_as_simulated(table) for table in tables]
    names = _distinct([re.sub(r"[^\w.-]", "_", table.name)[:100] for table in tables])
    files = {f"{name}.csv": _csv(table) for name, table in zip(names, tables, strict=True)}
    return {**files, "results.xlsx": _workbook(results, dict(zip(names, tables, strict=True)))}


def _marked_as_simulated(table: _Table) -> _Table:
    return _Table(table.name, [*table.header, "simulated"], [[*row, True] for row in table.rows])


def _distinct(names: Sequence[str]) -> list[str]:
    """Sheets, and files on Windows, must differ by more than their case."""
    seen: dict[str, str] = {}
    for name in names:
        unique, count = name, 1
        while unique.lower() in seen:
            count += 1
            unique = f"{name[: _SHEET_NAME_LENGTH - 5]}~{count}"
        seen[unique.lower()] = unique
    return list(seen.values())


def _parameter_rows(test: TestResult) -> Iterator[list[Cell]]:
    for name, each in test.parameters.items():
        label = test.parameter_outputs[name].label
        yield [test.id, name, label, each.value, each.unit, *_uncertainty(each), each.dof]


def _uncertainty(quantity: Quantity | None) -> list[Cell]:
    """u, k and U. They stay empty where nothing was declared, since 0 would claim exactness."""
    if quantity is None or not (quantity.budget or quantity.u):
        return [None, None, None]
    return [quantity.u, quantity.k, quantity.U]


def _titled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _points(test: TestResult) -> _Table:
    points = test.points
    units = {name: each.unit for point in points for name, each in point.quantities.items()}
    labels = list(dict.fromkeys(name for point in points for name in point.labels))
    readings = {name: None for point in points for name in point.readings if name not in units}
    timed = any(point.start for point in points)
    header = ["point", *(("start", "end") if timed else ()), *labels]
    for name, unit in units.items():
        spread = difference_unit(unit)
        header += [_titled(name, unit), _titled(f"u({name})", spread), f"k({name})"]
        header.append(_titled(f"U({name})", spread))
    header += [_titled(n, test.channels[n].unit if n in test.channels else "") for n in readings]

    def row(number: int, point: Point) -> list[Cell]:
        cells: list[Cell] = [number, *((point.start, point.end) if timed else ())]
        cells += [point.labels.get(name) for name in labels]
        for quantity in map(point.quantities.get, units):
            cells += [quantity.value if quantity else None, *_uncertainty(quantity)]
        return cells + [point.readings.get(name) for name in readings]

    return _Table(f"points-{test.id}", header, [row(*each) for each in enumerate(points, 1)])


def _budget_rows(test: TestResult) -> Iterator[list[Cell]]:
    owners: list[tuple[int | None, Mapping[str, Quantity]]] = [(None, test.parameters)]
    if len(test.points) <= _MOST_POINTS_WITH_BUDGETS:
        owners += [(number, point.quantities) for number, point in enumerate(test.points, 1)]
    else:
        remark = f"The budgets of its {len(test.points)} points are in results.json only."
        yield [test.id, None, None, remark, *[None] * (len(_BUDGET_HEADER) - 4)]
    for number, quantities in owners:
        for name, quantity in quantities.items():
            unit = difference_unit(quantity.unit)
            for line in quantity.budget:
                yield [
                    *(test.id, number, name, line.source, line.quantity, line.limit, line.unit),
                    *(line.distribution, line.divisor, line.sensitivity, line.contribution, unit),
                    *(line.share, line.dof),
                ]


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        text = _FORMULA_INSIDE.sub(r"\1'", cell)
        return f"'{text}" if _FORMULA_START.match(text) else text
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return float(cell) if math.isfinite(cell) else None
    return cell


def _csv(table: _Table) -> bytes:
    """With a byte-order mark, without which Excel misreads all but ASCII."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in (table.header, *table.rows))
    return text.getvalue().encode("utf-8-sig")


def _workbook(results: Results, tables: Mapping[str, _Table]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    book = xlsxwriter.Workbook(data, {"in_memory": True})
    # The time of writing would otherwise go into the file.
    book.set_properties({"title": results.id, "created": datetime(1980, 1, 1)})
    bold = book.add_format({"bold": True, "bottom": 1})
    parts = [
        (name[:_SHEET_NAME_LENGTH], table.header, table.rows[at : at + _SHEET_ROWS - 1])
        for name, table in tables.items()
        for at in range(0, len(table.rows) or 1, _SHEET_ROWS - 1)
    ]
    for name, (_, header, rows) in zip(_distinct([part[0] for part in parts]), parts, strict=True):
        sheet = book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for column, title in enumerate(header):
            texts = (cell for row in rows[:200] if isinstance(cell := row[column], str))
            sheet.set_column(column, column, min(max(11, len(title), *map(len, texts)) + 2, 50))
            sheet.write_string(0, column, title, bold)
        # Each cell is written by its type: the general `write` would make formulas and links.
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row):
                if isinstance(cell, bool):
                    sheet.write_boolean(line, column, cell)
                elif isinstance(cell, str):
                    if cell:
                        sheet.write_string(line, column, _not_markup(cell))
                elif cell is not None and math.isfinite(cell):
                    sheet.write_number(line, column, cell)
    book.close()
    return data.getvalue()


def _not_markup(text: str) -> str:
    """Some versions of XlsxWriter take a text between <r> and </r> for XML of their own."""
    return f" {text}" if text.startswith("<r>") else text
