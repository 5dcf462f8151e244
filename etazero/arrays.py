"""Names for the array types that every layer uses, and the runs in a mask."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = float | Floats


def runs(marked: Mask) -> list[list[int]]:
    """The first and the end row of each run of marked rows.

    >>> runs(np.array([True, True, False, True]))
    [[0, 2], [3, 4]]
    """
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges
