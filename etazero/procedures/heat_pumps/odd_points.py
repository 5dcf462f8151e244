"""Part-load points that do not fit their neighbours, as a slip of the pen makes them."""

from collections.abc import Iterator

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.plugin import Finding
from etazero.procedures.heat_pumps.part_loads import PartLoads

OFF_THE_LINE, RISE_PER_KELVIN, MOST_CAPACITY = 1.4, 0.06, 3.0
"""Wide enough for 300 certificates, whose COPs lie within a factor of 1.26 of the line."""
WIDEST_LINE = 17.0
"""In K, as from −15 to 2 °C. Over more, the COP bends too much."""


def findings(points: PartLoads) -> Iterator[Finding]:
    t, first = np.unique(points.t_outdoor, return_index=True)
    cop, capacity = points.cop[first], points.capacity[first]
    beside = np.fmax(np.append(np.nan, capacity[:-1]), np.append(capacity[1:], np.nan))
    for name, values, unit, odd in (
        ("COP", cop, "", _odd_cops(t, np.log(cop))),
        ("capacity", capacity, " W", capacity > MOST_CAPACITY * beside),
    ):
        for index in np.flatnonzero(odd).tolist():
            near = [n for n in (index - 1, index + 1) if 0 <= n < len(t)]
            others = " and ".join(f"{values[n]:.5g}{unit} at {t[n]:g} °C" for n in near)
            yield Finding(
                "point-out-of-line",
                f"The {name} of {values[index]:.5g}{unit} at {t[index]:g} °C "
                f"does not fit {others}.",
                "departure",
                remedy="Check these points, and that all are from one application.",
                values={"t_outdoor": t[index]},
            )


def _odd_cops(t: Floats, log_cop: Floats) -> Mask:
    """Where the COP jumps or leaves its neighbours' line, the point furthest from the trend."""
    odd, limit = np.zeros(len(t), dtype=bool), np.log(OFF_THE_LINE)
    if len(t) < 2:
        return odd
    steps, rises = np.diff(t), np.diff(log_cop)
    jumps = (rises < -limit) | (rises > limit + RISE_PER_KELVIN * steps)
    off = np.abs(rises[:-1] * steps[1:] - rises[1:] * steps[:-1]) / (steps[:-1] + steps[1:])
    if jumps.any() or np.any(off[t[2:] - t[:-2] <= WIDEST_LINE] > limit):
        # Medians, so that the wrong point does not draw the line towards itself.
        a, b = np.triu_indices(len(t), 1)
        level = log_cop - t * np.median((log_cop[b] - log_cop[a]) / (t[b] - t[a]))
        odd[np.abs(level - np.median(level)).argmax()] = True
    return odd
