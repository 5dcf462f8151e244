"""Tables of two columns, such as a fluid's density against its temperature."""

import numpy as np

from etazero.arrays import Floats
from etazero.errors import InputError
from etazero.measurements.channels import Channel
from etazero.measurements.columns import Column, FileOptions
from etazero.measurements.log import DataFile
from etazero.measurements.reading.cells import Kind
from etazero.measurements.reading.layout import find_layout
from etazero.measurements.reading.names import listed
from etazero.measurements.reading.table import Request, read_table
from etazero.measurements.reading.values import Reading


def pairs_in(file: DataFile, units: tuple[tuple[str, str | None], ...]) -> tuple[Floats, Floats]:
    layout = find_layout(file, FileOptions())
    headings = [each for each in layout.headings if layout.kinds[each.index] is Kind.NUMBER]
    if len(headings) != 2:
        raise InputError(
            f"found {len(headings)} columns of numbers ({listed(headings)}). The table needs "
            "exactly two: the argument, such as the temperature, and then the value.",
            file.name,
        )
    table = read_table(layout, Request([each.index for each in headings]), logged=False)
    x, y = (table.numbers[each.index] for each in headings)
    whole = np.isfinite(x) & np.isfinite(y)
    broken = table.lines[~whole & ~(np.isnan(x) & np.isnan(y))].tolist()
    broken += [each.line for each in table.skipped if each.reason]
    if broken or not whole.any():
        raise InputError(
            "this row is not a pair of numbers. Complete it or remove it.",
            file.name,
            min(broken, default=None),
        )
    pair = x[whole], y[whole]
    for values, heading, (unit, given) in zip(pair, headings, units, strict=False):
        channel = Channel(heading.bare_name, unit, "")
        try:
            Reading.of(file.name, "this table", channel, Column(unit=given), heading).converted(
                values
            )
        except InputError:
            stated = (
                " and as ".join(dict.fromkeys(filter(None, (heading.unit, given)))) or "another"
            )
            raise InputError(
                f"`{heading.name}` takes one unit like {unit}, but is given as {stated}. Correct "
                "the unit.",
                file.name,
            ) from None
    return pair
