"""A log as 30 s means, and statistics over ranges of them without a loop over rows."""

from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats, Ints, Mask

MEAN_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Blocks:
    """Consecutive rows that make one 30 s mean each. None spans the end of a stretch.

    A stretch is a run of rows without a gap, all usable or all unusable. Ranges are half-open
    everywhere: `first` belongs to one, `end` does not.
    """

    first: Ints
    end: Ints
    start: Floats
    stop: Floats
    step: Floats
    usable: Mask
    stretch_first: Ints
    stretch_end: Ints

    def means(self, rows: Floats) -> Floats:
        if len(rows) == len(self.first):
            return rows
        return np.asarray(np.add.reduceat(rows, self.first) / (self.end - self.first))


def stretches(usable: Mask, cut_before: Mask) -> tuple[Ints, Ints]:
    """The first and end rows of all stretches, usable or not."""
    begins = cut_before.copy()
    begins[0] = True
    begins[1:] |= usable[1:] != usable[:-1]
    first = np.flatnonzero(begins)
    return first, np.append(first[1:], len(usable))


def blocks(time: Floats, steps: Floats, usable: Mask, cut_before: Mask) -> Blocks:
    stretch_first, stretch_end = stretches(usable, cut_before)
    tick = time - np.repeat(time[stretch_first], stretch_end - stretch_first)
    # A quarter step of slack keeps a jittering clock from moving readings between means.
    tick += np.minimum(steps, MEAN_SECONDS) / 4
    np.floor(tick / MEAN_SECONDS, out=tick)
    begins = steps >= MEAN_SECONDS
    begins[1:] |= tick[1:] != tick[:-1]
    begins[stretch_first] = True
    first = np.flatnonzero(begins)
    end = np.append(first[1:], len(time))
    opening = np.searchsorted(first, stretch_first)
    closing = np.append(opening[1:], len(first))
    step = steps[end - 1]
    stop = np.minimum(time[end - 1] + step, np.append(time[first[1:]], np.inf))
    return Blocks(
        *(first, end, time[first], stop, step, usable[first]),
        stretch_first=np.repeat(opening, closing - opening),
        stretch_end=np.repeat(closing, closing - opening),
    )


def running_mean(values: Floats, weights: Floats, first: Ints, end: Ints) -> Floats:
    """Weighted means over ranges that may overlap. NaN outside a range does it no harm."""
    known = np.isfinite(values)
    centre = float(np.median(values[known])) if known.any() else 0.0
    terms = (np.where(known, values - centre, 0) * weights, weights, ~known)
    total, weight, unknown = (np.append(0, np.cumsum(term)) for term in terms)
    means = centre + (total[end] - total[first]) / (weight[end] - weight[first])
    return np.where(unknown[end] > unknown[first], np.nan, means)


def running_extremes(values: Floats, first: Ints, end: Ints) -> tuple[Floats, Floats]:
    """The least and greatest value of each range, in one pass for each doubling of its length."""
    least, greatest = np.empty(len(first)), np.empty(len(first))
    level = np.frexp(end - first)[1] - 1
    lows = highs = values
    for power in range(int(level.max(initial=-1)) + 1):
        span = 1 << power
        if power:
            lows = np.minimum(lows[: -span // 2], lows[span // 2 :])
            highs = np.maximum(highs[: -span // 2], highs[span // 2 :])
        here = level == power
        left, right = first[here], end[here] - span
        least[here] = np.minimum(lows[left], lows[right])
        greatest[here] = np.maximum(highs[left], highs[right])
    return least, greatest


def members(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Every index within the ranges, and the number of the range that each belongs to."""
    lengths = end - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(owner)) + (first - np.cumsum(lengths) + lengths)[owner], owner


def range_means(values: Floats, first: Ints, end: Ints) -> Floats:
    """Plain means over ranges that rise and do not overlap."""
    edges = np.column_stack([first, end]).ravel()
    sums = np.add.reduceat(values, edges[:-1] if edges[-1] == len(values) else edges)
    return np.asarray(sums[::2] / (end - first))
