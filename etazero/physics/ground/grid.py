"""A graded grid that follows the walls of a pit. By symmetry it holds one quarter of the ground.

x runs along the pit and y across it, both from its centre, and z runs down from the surface.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from etazero.arrays import Floats, Ints, Mask

GROWTH = 4.5
"""The most by which a cell exceeds the one before it, away from a wall or from the surface."""
NEAR, CELLS_NEAR = 4.0, 2.5
"""Extra cells go to the first few metres, where sensors lie and the seasons are felt."""
WIDEST_EDGE = 0.3
"""In m: the scale of the first cell at an edge that draws little heat."""


@dataclass(frozen=True)
class Pit:
    """An upturned, cut-off pyramid, in m. Without `depth` it is a floor on the ground.

    `length` and `width` are those at the surface, `slope` is the walls' run for each metre of
    depth, and `rim` is the width of the covered strip of ground around it.

    >>> round(Pit(10.0, 10.0, depth=3.0, slope=1.0).volume)
    156
    """

    length: float
    width: float
    depth: float = 0.0
    slope: float = 0.0
    rim: float = 0.0

    def __post_init__(self) -> None:
        if not (np.isfinite(self.rim) and np.min(self.half_sides(self.depth)) > 0):
            raise ValueError("the walls meet above the bottom: the pit is too deep for its slope.")

    def half_sides(self, z: float | Floats) -> Floats:
        """Half the length and half the width at a depth; below the bottom, those of the bottom."""
        run = self.slope * np.minimum(z, self.depth)
        return np.array([self.length / 2 - run, self.width / 2 - run])

    @property
    def volume(self) -> float:
        top, middle, bottom = 4 * self.half_sides(self.depth * np.array([0, 0.5, 1])).prod(axis=0)
        return float(self.depth * (top + 4 * middle + bottom) / 6)

    def holds(self, x: float, y: float, z: float) -> bool:
        """Whether a point lies in the store, and so not in the ground."""
        half_length, half_width = self.half_sides(z)
        return bool(z < self.depth and abs(x) < half_length and abs(y) < half_width)


@dataclass(frozen=True)
class GridPlan:
    """How far the grid reaches, in m, and how many cells each stretch has.

    `edge` is the scale, in m, on which heat crowds around the upper edge. The plan is kept apart
    from the pit so that a slightly changed pit gets a slightly changed grid.
    """

    reach: float
    edge: float
    lower_edge: float
    inside: tuple[int, int]
    half_rim: int
    upper_wall: int
    lower_wall: int
    outside: int
    below: int

    @classmethod
    def around(cls, pit: Pit, reach: float, edge: float, refinement: float = 1.0) -> "GridPlan":
        def cells(length: float, scale: float) -> int:
            return math.ceil(refinement * float(_cells_within(length, scale)))

        edge = min(edge, WIDEST_EDGE)
        lower_edge = min(edge + pit.depth / 4, WIDEST_EDGE)
        along, across = (cells(half, lower_edge) for half in pit.half_sides(pit.depth))
        return cls(
            reach,
            edge,
            lower_edge,
            inside=(along, across),
            half_rim=cells(pit.rim / 2, edge),
            upper_wall=cells(pit.depth / 2, edge),
            lower_wall=cells(pit.depth / 2, lower_edge),
            outside=cells(reach, edge),
            below=cells(reach, lower_edge),
        )

    @property
    def wall(self) -> int:
        return self.upper_wall + self.lower_wall


def _cells_within(distance: float | Floats, scale: float) -> Floats:
    growing = np.log1p(distance / scale) / math.log(GROWTH)
    return np.asarray(growing - CELLS_NEAR * np.expm1(-distance / NEAR))


def _graded(length: float, cells: int, scale: float) -> Floats:
    """The edges of cells that grow from 0 to `length`."""
    if cells == 0:
        return np.zeros(1)
    distances = scale * np.expm1(np.linspace(0, math.log1p(length / scale), 2000))
    counts = _cells_within(distances, scale)
    return np.asarray(np.interp(np.linspace(0, counts[-1], cells + 1), counts, distances))


def _joined(first: Floats, second: Floats) -> Floats:
    """Two graded stretches that meet with their largest cells."""
    return np.concatenate([first, first[-1] + second[-1] - second[-2::-1]])


def _with_midpoints(edges: Floats) -> Floats:
    return np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)


def shape_functions(position: Floats) -> tuple[Floats, Floats]:
    """The three parabolas of a cell and their slopes, at positions from 0 to 1 within it."""
    s = position[..., None]
    values = np.concatenate([(1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)], axis=-1)
    return values, np.concatenate([4 * s - 3, 4 - 8 * s, 4 * s - 1], axis=-1)


class Grid:
    """Cells of 27 nodes each, in columns that lean with the walls."""

    def __init__(self, pit: Pit, plan: GridPlan) -> None:
        self.pit, self.plan = pit, plan
        half_rim = _graded(pit.rim / 2, plan.half_rim, plan.edge)
        rim = _joined(half_rim, half_rim)
        wall = _joined(
            _graded(pit.depth / 2, plan.upper_wall, plan.edge),
            _graded(pit.depth / 2, plan.lower_wall, plan.lower_edge),
        )
        beyond = _graded(plan.reach, plan.outside, plan.edge)
        below = _graded(plan.reach, plan.below, plan.lower_edge)
        self._from_wall = np.concatenate([rim, rim[-1] + beyond[1:]])
        self._depths = np.concatenate([wall, wall[-1] + below[1:]])
        self._shares = [
            1 - _graded(half, cells, plan.lower_edge)[:0:-1] / half
            for half, cells in zip(pit.half_sides(pit.depth), plan.inside, strict=True)
        ]

    def _edges(self, axis: int, z: float) -> Floats:
        half = self.pit.half_sides(z)[axis]
        return np.concatenate([half * self._shares[axis], half + self._from_wall])

    @cached_property
    def coordinates(self) -> Floats:
        """x, y and z of each node, indexed [i, j, k, axis]."""
        z = _with_midpoints(self._depths)
        x, y = (np.array([_with_midpoints(self._edges(axis, at)) for at in z]).T for axis in (0, 1))
        return np.stack(np.broadcast_arrays(x[:, None, :], y[None, :, :], z), axis=-1)

    @cached_property
    def in_ground(self) -> Mask:
        """For each cell, indexed [i, j, k], whether it is soil."""
        soil = np.ones([nodes // 2 for nodes in self.coordinates.shape[:3]], dtype=bool)
        soil[: self.plan.inside[0], : self.plan.inside[1], : self.plan.wall] = False
        return soil

    @cached_property
    def numbers(self) -> Ints:
        """The number of each node's unknown, or −1 within the store."""
        shape = self.coordinates.shape[:3]
        numbers = np.arange(math.prod(shape)).reshape(shape)
        if self.pit.length == self.pit.width and shape[0] == shape[1]:
            numbers = np.minimum(numbers, numbers.transpose(1, 0, 2))  # the diagonal mirrors too
        numbers[: 2 * self.plan.inside[0], : 2 * self.plan.inside[1], : 2 * self.plan.wall] = -1
        known, renumbered = np.unique(numbers, return_inverse=True)
        return np.asarray(renumbered.reshape(shape) - int(known[0] < 0), dtype=np.int64)

    @cached_property
    def depths(self) -> Floats:
        """The depth of each unknown."""
        used = self.numbers >= 0
        depths = np.empty(self.numbers.max() + 1)
        depths[self.numbers[used]] = self.coordinates[..., 2][used]
        return depths

    def interpolation(self, x: float, y: float, z: float) -> tuple[Ints, Floats]:
        """The unknowns around a point in the ground, and the weight of each in its temperature."""
        if self.pit.holds(x, y, z):
            raise ValueError("the point lies within the store.")
        cell, weights = [], []
        for at, edges in (
            (abs(x), self._edges(0, z)),
            (abs(y), self._edges(1, z)),
            (z, self._depths),
        ):
            # A point on the surface may be moved a hair above it.
            if not -WIDEST_EDGE < at <= edges[-1]:
                raise ValueError("the point lies outside the modelled ground.")
            index = int(np.clip(np.searchsorted(edges, at, side="right") - 1, 0, len(edges) - 2))
            cell.append(slice(2 * index, 2 * index + 3))
            within = (at - edges[index]) / (edges[index + 1] - edges[index])
            weights.append(shape_functions(np.array(within))[0])
        return self.numbers[tuple(cell)].ravel(), np.einsum("i,j,k->ijk", *weights).ravel()
