"""Which of a collector's printed temperatures and angles lie beyond those of its tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from etazero.collector import conditions
from etazero.collector.iso_terms import TABLES
from etazero.collector.model import CollectorModel
from etazero.collector.optics import known_planes, table_name
from etazero.collector.parts import BEAM_MODIFIER, Parts
from etazero.physics.incidence import TABLE_ANGLES
from etazero.plugin import Heading, Table, TestResult


def is_beyond(excesses: Sequence[float], tested: tuple[float, float] | None) -> bool:
    """Whether any Tm − Ta is. A declared curve has no known range."""
    return bool(tested and conditions.beyond("excess", np.array(excesses), tested).any())


def marked(table: Table, rating: TestResult, excesses: Sequence[Sequence[float]]) -> Table:
    """`excesses` has, for each row, the Tm − Ta of its powers."""
    tested = rating.details.get("tested_excess")
    marks = ["*" * is_beyond(row, tested) for row in excesses]
    if not (tested and any(marks)):
        return table
    low = f"{tested[0]:z.0f}".replace("-", "−")
    return replace(
        table,
        headings=[table.headings[0], Heading(""), *table.headings[1:]],
        rows=[[row[0], mark, *row[1:]] for row, mark in zip(table.rows, marks, strict=True)],
        note=f"{table.note} * Extrapolated: the test covers Tm − Ta from {low} to "
        f"{tested[1]:.0f} K.",
    )


def fitted_terms(test: TestResult) -> set[str]:
    """Its parameters also hold those that it was given."""
    return {term for fit in test.fits.values() for term in fit.terms}


def widest_angles(parts: Parts, model: CollectorModel) -> dict[str, float]:
    """Up to which angle each modifier was measured: 0 if it is assumed, absent if declared."""
    curve, apart = parts.curve.test, parts[BEAM_MODIFIER]
    if not (curve and table_name("k_t", TABLE_ANGLES[0]) in curve.parameters):
        names = ("k_l", "k_t") if model.transversal else ("k_b",)
        tested = model.beam and model.tested.get("incidence")
        return dict.fromkeys(names, tested[1]) if tested else {}
    widest = {}
    for name, held in zip(("k_l", "k_t"), known_planes(apart), strict=True):
        knots = [angle for angle in TABLE_ANGLES if table_name(name, angle) in fitted_terms(curve)]
        if knots or not held:
            widest[name] = max(knots, default=0.0)
        elif apart.test:
            widest[name] = apart.test.details.get("tested_range", (0.0, 90.0))[1]
    return widest


def angle_mark(angle: float, widest: float) -> str:
    return "*" * (widest + conditions.LEEWAY["incidence"] < angle < 90)


def angle_marks(widest: Mapping[str, float]) -> tuple[dict[float, str], str]:
    """For a table of modifiers: a mark on each angle that no plane's test reached, and a note."""
    furthest = max(widest.values(), default=90.0)
    marks = {angle: angle_mark(angle, furthest) for angle in TABLE_ANGLES}
    notes = ["* Extrapolated beyond the angles of the test."] * any(marks.values())
    notes += [
        f"The {TABLES[name][0].lower()} modifier is extrapolated "
        + (f"beyond {angle:.0f}°." if angle else "at every angle.")
        for name, angle in widest.items()
        if angle < furthest
    ]
    return marks, " ".join(notes)
