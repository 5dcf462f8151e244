"""Cells that bring a unit other than their column's, as when a meter goes from W to kW."""

from collections.abc import Callable

import numpy as np
import polars as pl

from etazero.measurements.reading.names import spelt
from etazero.measurements.reading.numbers import to_numbers, units_after_numbers
from etazero.measurements.reading.table import Table
from etazero.measurements.units import UnitError

Converting = Callable[[str], tuple[float, float]]
"""The factor and offset from a cell's unit to its column's, or else a UnitError."""


def convert_cells(table: Table, index: int, decimal: str, converting: Converting) -> bool:
    """In place, and whether there was any. A unit of another kind stays an unreadable cell."""
    if index not in table.words:
        return False
    lines, words = table.words[index]
    units = units_after_numbers(words)
    done = np.zeros(len(lines), dtype=bool)
    for unit in units.drop_nulls().unique():
        try:
            factor, offset = converting(spelt(unit))
        except UnitError:
            continue
        alike = (units == unit).fill_null(False).to_numpy()
        values, _ = to_numbers(words.filter(alike), decimal, unit, [])
        table.numbers[index][np.searchsorted(table.lines, lines[alike])] = values * factor + offset
        done[alike] = ~np.isnan(values)
    table.words[index] = (lines[~done], words.filter(pl.Series(~done)))
    return bool(done.any())
