"""Tests that take the same rows of a log meet the same noise, so their scatter is correlated."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.uncertainty.ledger import Ledger

Extents = tuple[Floats, Floats]
_LEAST = 1e-3


class Footprint(NamedTuple):
    """Elementary errors as sums of the observations' noise. Only those of one `kind` meet."""

    kind: str
    tags: Sequence[str]
    loadings: Floats
    """By error, observation and quantity. Each error's have the length 1, or 0."""
    residuals: Floats | None = None
    """Two fits share as much of their noise as their residuals do."""


class SharedScatter:
    def __init__(self) -> None:
        self._known: list[tuple[frozenset[str], Footprint, Extents]] = []

    def enter(
        self,
        ledger: Ledger,
        files: Collection[str],
        footprints: Sequence[Footprint],
        extents_of: Callable[[int], Extents | None],
    ) -> None:
        """Correlates one test's errors with those of the earlier tests on any of its files."""
        own = [(each, extents_of(each.loadings.shape[1])) for each in footprints]
        placed = [(frozenset(files), each, extents) for each, extents in own if extents]
        for _, new, extents in placed:
            for others, old, old_extents in self._known:
                if old.kind == new.kind and not others.isdisjoint(files):
                    between = _between(old, new, *_overlaps(old_extents, extents))
                    for a, b in zip(*np.nonzero(np.abs(between) > _LEAST), strict=True):
                        ledger.correlations[old.tags[a], new.tags[b]] = float(between[a, b])
        self._known += placed


def _overlaps(first: Extents, second: Extents) -> tuple[Ints, Ints, Floats]:
    """Each pair of observations that overlap, and the correlation of their means of white noise."""
    edges = np.unique(np.concatenate([*first, *second]))
    middles, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    a, b = (np.searchsorted(starts, middles, "right") - 1 for starts, _ in (first, second))
    inside = (a >= 0) & (b >= 0) & (middles < first[1][a]) & (middles < second[1][b])
    a, b = a[inside], b[inside]
    return a, b, lengths[inside] / np.sqrt((first[1] - first[0])[a] * (second[1] - second[0])[b])


def _between(old: Footprint, new: Footprint, a: Ints, b: Ints, weights: Floats) -> Floats:
    together = 1.0
    if old.residuals is not None and new.residuals is not None:
        x, y = old.residuals[a], new.residuals[b]
        lengths = np.sqrt((weights @ x**2) * (weights @ y**2))
        together = float(weights @ (x * y) / lengths) if lengths else 0.0
    summed = np.einsum("pic,i,qic->pq", old.loadings[:, a], weights, new.loadings[:, b])
    return np.asarray(np.clip(together * summed, -1, 1))
