"""Files in which each row holds only some of the columns, because each has its own schedule."""

from collections.abc import Callable, Sequence

import numpy as np

from etazero.arrays import Mask
from etazero.measurements.reading.table import Table

_FEWEST_ROWS = 3


def schedules(
    table: Table, columns: Sequence[int], other_columns: Callable[[], Table] | None
) -> list[tuple[list[int], Mask]]:
    """The columns and rows of each schedule in use; none for a file with one.

    Columns share a schedule if any row holds both. A row that holds no schedule's readings
    stays in all of them, since any may have failed there.
    """
    if not columns or any(_few(np.isnan(table.numbers[at])) for at in columns):
        return []
    groups: list[tuple[list[int], Mask]] = []
    for at in dict.fromkeys(columns):
        own, rows = [at], table.filled(at)
        for group in [group for group in groups if (group[1] & rows).any()]:
            groups = [other for other in groups if other is not group]
            own, rows = [*group[0], *own], rows | group[1]
        groups.append((own, rows))
    dead = [at for own, rows in groups if not rows.any() for at in own]
    groups = [group for group in groups if group[1].any()]
    if not groups or any(_few(rows) for _, rows in groups):
        return []
    used = np.logical_or.reduce([rows for _, rows in groups])
    foreign = np.zeros(len(used), dtype=bool)
    if other_columns and not _few(~used):
        others = other_columns()
        for at in others.numbers:
            rows = np.isin(table.lines, others.lines[others.filled(at)])
            if not (rows & used).any():
                foreign |= rows
    if len(groups) == 1 and (_few(foreign) or not _alternate(used, foreign)):
        return []
    groups[0][0].extend(dead)
    return [(own, rows | ~(used | foreign)) for own, rows in groups]


def _few(rows: Mask) -> bool:
    return int(np.count_nonzero(rows)) < _FEWEST_ROWS


def _alternate(used: Mask, foreign: Mask) -> bool:
    """Whether the other rows are a schedule's, and not an error code that replaces a reading.

    A schedule follows the first as a block, or falls between its rows time and again.
    """
    turns = int(np.count_nonzero(np.diff(foreign[used | foreign])))
    return turns == 1 or turns >= 2 * _FEWEST_ROWS - 1
