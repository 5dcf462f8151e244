"""A test's points as tables: in full if they are steady or few, and else as a summary."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.units import pretty
from etazero.plugin.blocks import Cell, Fact, Facts, Heading, Table
from etazero.plugin.declarations import Output
from etazero.plugin.record import Point, TestResult
from etazero.reports.layout.table_grid import columns_of, fitted, without_empty_columns
from etazero.reports.notation import MONTHS, Rounded, as_words, counted, shared_decimals, with_unit
from etazero.reports.plots import FULL_WIDTH
from etazero.uncertainty.quantity import Quantity, significant

MOST_POINTS = 48
_MOST_STEADY = 1000
"""No test has so many; a plant's log of a year does."""
_STEADY = "preconditioning_minutes"
"""The criterion of every test that waits for a steady state."""
_Column = tuple[Heading, Sequence[Cell]]


def point_blocks(test: TestResult, *, in_full: bool = False) -> Iterator[Table | Facts]:
    """`in_full` prints every point of a steady-state test, on as many pages as that takes."""
    points = test.points
    steady = any(criterion.key == _STEADY for criterion in test.criteria)
    outputs = [o for o in test.point_outputs.values() if np.isfinite(test.values(o.name)).any()]
    readings = {
        Output(name, channel.unit, channel.label): values
        for name, channel in test.channels.items()
        if name not in test.point_outputs
        and name != "exclude"
        and np.isfinite(values := test.values(name)).any()
    }
    if not readings and _tabulated(test, outputs):
        return
    if len(points) > (_MOST_STEADY if in_full and steady else MOST_POINTS):
        title = f"Summary of the {counted(len(points), 'point')}"
        yield _summary(title, test, readings | {o: test.values(o.name) for o in outputs})
    elif len(points) == 1:
        repeated = {
            name
            for name, q in test.parameters.items()
            if name in test.point_outputs and q.value == test.values(name)[0]
        }
        yield from _single_point(
            points[0], [o for o in outputs if o.name not in repeated], readings
        )
    elif points and (outputs or readings):
        yield from _point_tables(test, outputs, readings)


def _tabulated(test: TestResult, outputs: Sequence[Output]) -> bool:
    """Whether the procedure's own tables already print all that the points hold."""
    tables = (block for block in test.blocks if isinstance(block, Table))
    cells = (cell for table in tables for row in table.rows for cell in row)
    shown = {cell.value if isinstance(cell, Quantity) else cell for cell in cells}
    labels = {label for point in test.points for label in point.labels.values()}
    return labels <= shown and all(set(test.values(o.name).tolist()) <= shown for o in outputs)


def _single_point(
    point: Point, outputs: Sequence[Output], readings: Mapping[Output, Floats]
) -> Iterator[Facts]:
    given = [Fact("Start", _moment(point.start))] if point.start else []
    given += [Fact(output.label, values[0], output.unit) for output, values in readings.items()]
    given += [Fact(as_words(name), label) for name, label in point.labels.items() if label]
    found = [Fact(output.label, point.quantities[output.name]) for output in outputs]
    for title, facts in (("The point's readings", given), ("The point's results", found)):
        if facts:
            yield Facts(title, facts)


def _point_tables(
    test: TestResult, outputs: Sequence[Output], readings: Mapping[Output, Floats]
) -> Iterator[Table]:
    """One table if it has few columns, and else one of the readings and one of the results."""
    points = test.points
    naming: list[_Column] = [(Heading("No."), range(1, len(points) + 1))]
    remarks: list[_Column] = []
    for name in dict.fromkeys(name for point in points for name in point.labels):
        labels = [point.labels.get(name, "") for point in points]
        tells_apart = all(labels) and len(set(labels)) == len(labels)
        if any(labels):
            (naming if tells_apart else remarks).append((Heading(as_words(name)), labels))
    start: list[_Column] = []
    if points[0].start:
        start.append((Heading("Start"), [_moment(point.start) for point in points]))
    given: list[_Column] = []
    constant = []
    for output, values in readings.items():
        if np.ptp(values) <= 1e-12 * abs(values[0]):
            constant.append(f"{output.label} {with_unit(significant(values[0]), output.unit)}")
        else:
            decimals = shared_decimals(values[np.abs(values) >= np.nanmax(np.abs(values)) / 100])
            given.append((Heading(output.label, output.unit, decimals), values.tolist()))
    found: list[_Column] = [
        (Heading(output.label, output.unit), [p.quantities.get(output.name) for p in points])
        for output in outputs
    ]

    def table(title: str, columns: Sequence[_Column], note: str = "") -> Table:
        headings, cells = zip(*naming, *columns, strict=True)
        return Table(title, headings, list(zip(*cells, strict=True)), note)

    note = f"The same at every point: {'; '.join(constant)}." if constant else ""
    whole = table("Points", [*start, *given, *found, *remarks], note)
    if not given or not found or len(fitted(columns_of(whole), FULL_WIDTH)) == 1:
        yield whole
    else:
        yield table("Points: mean readings", [*start, *given], note)
        yield table("Points: results", [*found, *remarks])


def _moment(stamp: str | None) -> Cell:
    """The year and the time zone stand under the log."""
    try:
        moment = datetime.fromisoformat(stamp or "")
    except ValueError:
        return stamp and stamp.replace(" ", "\xa0")
    return f"{moment.day}\xa0{MONTHS[moment.month - 1][:3]}\xa0{moment:%H:%M}"


def _summary(title: str, test: TestResult, columns: Mapping[Output, Floats]) -> Table:
    rows: list[list[Cell]] = []
    for output, values in columns.items():
        known = values[np.isfinite(values)]
        decimals = shared_decimals([float(np.abs(known).max()) * (1 + 1e-3)])
        spread = [Rounded(float(f(known)), decimals) for f in (np.min, np.median, np.max)]
        typical = None
        if output.name in test.point_outputs:
            expanded = float(np.nanmedian(test.expanded(output.name)))
            typical = Rounded.to_digits(expanded, 2) if expanded > 0 else None
        rows.append([output.label, pretty(output.unit), len(known), *spread, typical])
    headings = ("Quantity", "Unit", "Points", "Least", "Median", "Greatest", "Median U")
    note = "results.json has the values of every point."
    return without_empty_columns(Table(title, [*map(Heading, headings)], rows, note))
