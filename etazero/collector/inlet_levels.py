"""Whether the points of an efficiency test cover enough inlet temperatures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_IN, T_MEAN
from etazero.plugin import Finding, Inputs

LEVELS = 4
POINTS_OUTDOORS, POINTS_INDOORS = 4, 2
LEVEL_WIDTH = 5.0


def level_sizes(temperatures: Floats) -> list[int]:
    """The points at each level, coldest first. A level reaches 5 K up from its coldest point."""
    ordered, sizes, first = np.sort(temperatures), [], 0
    while first < len(ordered):
        end = int(np.searchsorted(ordered, ordered[first] + LEVEL_WIDTH))
        sizes.append(end - first)
        first = end
    return sizes


def coverage_findings(inputs: Inputs[Any]) -> Iterator[Finding]:
    sizes = level_sizes(inputs[T_IN if inputs.has(T_IN) else T_MEAN])
    points = POINTS_INDOORS if inputs.site.indoors else POINTS_OUTDOORS
    if sum(size >= points for size in sizes) < LEVELS:
        yield Finding(
            "too-few-levels" if len(sizes) < LEVELS else "too-few-points",
            f"The method asks for {LEVELS} inlet temperatures with {points} points each. There are "
            f"{len(sizes)}, with {', '.join(map(str, sizes))} points.",
            "departure",
        )
