"""A file's logging step, which somebody may have changed on the way."""

from itertools import pairwise

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.findings import Finding

_LEAST_MOVES = 10
"""So many in a row make a step of their own. Fewer are gaps."""
_OTHER, _ALIKE = 1.5, 0.1


def usual_step(moves: Floats) -> float | None:
    """The median of the steps forward: one that the log really has."""
    if len(moves) and moves[0] > 0 and np.count_nonzero(moves == moves[0]) > len(moves) / 2:
        step = float(moves[0])
    elif (moves > 0).any():
        step = float(np.quantile(moves[moves > 0], 0.5, method="lower"))
    else:
        return None
    # Seconds since 1970 are good to a quarter of a microsecond.
    return round(step, 6) or step


def changing_steps(moves: Floats, usual: float, *, finer_too: bool) -> Floats | None:
    """Each row's step, if stretches of the file have another than the usual one.

    Rows that were sorted together from two stretches look finer, and are not.

    >>> changing_steps(np.array([1.0] * 11 + [5.0] * 10), 1, finer_too=True)[9:13]
    array([1., 1., 5., 5.])
    """
    forward = moves > 0
    stretches = _stretches(moves if forward.all() else moves[forward], usual, finer_too)
    if not stretches:
        return None
    steps = np.full(np.count_nonzero(forward) + 1, float(usual))
    for first, last, step in stretches:
        steps[first : last + 2] = step
    return np.asarray(steps[np.append(0, np.cumsum(forward))])


def _stretches(moves: Floats, usual: float, finer_too: bool) -> list[tuple[int, int, float]]:
    """The first and last move of each, and its step. One within another follows it."""
    found = []
    for odd in (moves > _OTHER * usual, *[moves < usual / _OTHER] * finer_too):
        at = np.flatnonzero(odd)
        bounds = np.concatenate(([0], np.flatnonzero(np.diff(at) > 1) + 1, [len(at)]))
        for begin, end in pairwise(bounds.tolist()):
            if end - begin < _LEAST_MOVES:
                continue
            start, own = int(at[begin]), moves[at[begin:end]]
            step = usual_step(own) or usual
            regular = start + np.flatnonzero(np.abs(own - step) <= _ALIKE * step)
            if len(regular) >= max(_LEAST_MOVES, len(own) / 3):
                found.append((int(regular[0]), int(regular[-1]), step))
                found += [(start + a, start + b, s) for a, b, s in _stretches(own, step, finer_too)]
    return found


def interval_starts(ends: Floats, steps: Floats) -> Floats:
    """A step before each stamp, but never before the stamp that precedes it."""
    earlier = np.searchsorted(ends, ends) - 1
    return np.maximum(ends - steps, np.where(earlier >= 0, ends[earlier], -np.inf))


def change_of_step(name: str, lines: Ints, steps: Floats) -> Finding:
    changes = np.flatnonzero(np.diff(steps)) + 1
    first = changes[0]
    more = f" It changes {len(changes)} times in all." if len(changes) > 1 else ""
    return Finding(
        "step-changes",
        f"{name}, line {lines[first]}: the logging step changes from {steps[first - 1]:g} s to "
        f"{steps[first]:g} s.{more} Each row is taken with the step of its own stretch.",
        values={"before": steps[first - 1], "after": steps[first]},
    )
