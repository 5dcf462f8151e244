"""Transient conduction in three dimensions around a store, C ∂T/∂t = λ ∇²T.

The grid's ten thousand unknowns are too many to solve again for every source of uncertainty. So
one sparse factorisation takes implicit steps from each thing that drives the ground, and the
temperature fields that it passes through span a model of a few hundred unknowns (a rational Krylov
projection). That is solved exactly in time, for any soil near the one that it was built for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats
from etazero.physics.ground.elements import Sparse, faces, volume_matrices
from etazero.physics.ground.grid import Grid, GridPlan, Pit
from etazero.physics.ground.soil import damping_depth

FILM_RESISTANCE = 0.001
"""In m2 K/W: the water's own film, which every wall has in addition to its stated resistance."""
IMPLICIT_STEP = 12 * 86400.0
IMPLICIT_STEPS = 16


@dataclass(frozen=True)
class Soil:
    """λ in W/(m K) and C in J/(m3 K), the same everywhere and at all temperatures."""

    conductivity: float
    heat_capacity: float

    def __post_init__(self) -> None:
        if not (self.conductivity > 0 and self.heat_capacity > 0):
            raise ValueError("the soil's conductivity and heat capacity must be positive.")

    @property
    def diffusivity(self) -> float:
        return self.conductivity / self.heat_capacity


@dataclass(frozen=True)
class Store:
    """A pit and the resistances, in m2 K/W, between the soil and the store or the air.

    The store's temperature is given at `layer_depths`, in m from the top down. It is linear
    between them and level beyond them.
    """

    pit: Pit
    side_resistance: float = 0.0
    bottom_resistance: float = 0.0
    rim_resistance: float = math.inf
    surface_resistance: float = 0.04
    layer_depths: tuple[float, ...] = (0.0,)

    def layer_weights(self, depth: Floats) -> Floats:
        """The share [point, layer] of each layer in the store's temperature at some depths."""
        units = np.eye(len(self.layer_depths))
        return np.array([np.interp(depth, self.layer_depths, unit) for unit in units]).T


@dataclass(frozen=True, eq=False)
class History:
    """For each step: the mean heat flows in W, and the mean temperatures [step, point] in degC.

    `sides` and `bottom` flow from the store into the soil, and `to_air` out of the soil.
    `stored` is the heat, in J, that the soil has gained by the end of each step.
    """

    sides: Floats
    bottom: Floats
    to_air: Floats
    stored: Floats
    temperatures: Floats


def plan_grid(store: Store, soil: Soil, duration: float, refinement: float = 1.0) -> GridPlan:
    """A grid that reaches as far as the store and the seasons are felt in `duration` seconds.

    >>> round(plan_grid(Store(Pit(4.0, 4.0)), Soil(1.6, 2.5e6), 717 * 86400).reach)
    31
    """
    reach = max(5 * math.sqrt(soil.diffusivity * duration), 7 * damping_depth(soil.diffusivity))
    wall = store.side_resistance if store.pit.depth else store.bottom_resistance
    edge = 0.3 * soil.conductivity * (wall + store.surface_resistance) + 0.1 * store.pit.rim
    return GridPlan.around(store.pit, reach, edge, refinement)


class GroundModel:
    """The ground around one store. No heat crosses its far sides and its bottom.

    >>> store, soil = Store(Pit(4.0, 4.0, depth=2.0)), Soil(1.6, 2.5e6)
    >>> model = GroundModel(store, plan_grid(store, soil, 100 * 86400, 0.5), soil)
    >>> days = np.full(100, 86400.0)
    >>> warm, cold = np.full((100, 1), 50.0), np.full(100, 10.0)
    >>> history = model.run(soil, days, warm, cold, initial=np.full(len(model.levels), 10.0))
    >>> float(round(history.bottom[-1] / 1000, 1))
    0.6
    """

    def __init__(self, store: Store, plan: GridPlan, soil: Soil) -> None:
        from scipy import sparse

        self._grid = grid = Grid(store.pit, plan)
        conduction, storage = volume_matrices(grid)
        face = faces(grid)
        transfer = {
            "sides": 1 / (store.side_resistance + FILM_RESISTANCE),
            "bottom": 1 / (store.bottom_resistance + FILM_RESISTANCE),
            "rim": 1 / (store.rim_resistance + store.surface_resistance),
            "surface": 1 / store.surface_resistance,
        }
        contact = sum(transfer[name] * face[name].contact() for name in face)
        conductance = {name: transfer[name] * face[name].area for name in face}
        layers = store.layer_weights(face["sides"].depth)
        self._depth = store.pit.depth
        self._at_bottom = store.layer_weights(np.array([store.pit.depth]))[0]
        # The heat that enters each unknown for one kelvin of the air, the bottom and each layer.
        drives = np.column_stack(
            [
                sum(face[name].sampling.T @ conductance[name] for name in ("rim", "surface")),
                face["bottom"].sampling.T @ conductance["bottom"],
                face["sides"].sampling.T @ (conductance["sides"][:, None] * layers),
            ]
        )
        basis = _span(conduction, storage, contact, drives, grid.depths, soil)

        self.levels, level_of = np.unique(grid.depths, return_inverse=True)
        """The depths, in m, at which `run` takes the initial temperature."""
        unknowns = np.arange(len(level_of))
        spread = sparse.csr_array((np.ones(len(unknowns)), (unknowns, level_of)))
        self._basis = basis
        self._conduction = basis.T @ (conduction @ basis)
        self._contact = basis.T @ (contact @ basis)
        self._drives = basis.T @ drives
        self._conductances = drives.sum(axis=0)
        self._from_levels = ((spread.T @ storage) @ basis).T

    def run(
        self,
        soil: Soil,
        steps: Floats,
        t_store: Floats,
        t_air: Floats,
        initial: Floats,
        points: Sequence[tuple[float, float, float]] = (),
    ) -> History:
        """Follow the ground through `steps`, in s, from its `initial` temperature at `levels`.

        `t_store` [step, layer] and `t_air` hold through each step. A NaN spoils all that follows.
        """
        rates, modes = self._modes(soil)
        driving = np.column_stack([t_air, t_store @ self._at_bottom, t_store])
        drives = modes.T @ self._drives
        # The even field is split off: the slowest mode's rate is too coarse to carry 50 K.
        level = float(initial[-1])
        driving = driving - level
        targets = driving @ drives.T / (soil.heat_capacity * rates)
        exponents = steps[:, None] * rates
        settled = -np.expm1(-exponents)

        states = np.empty((len(steps) + 1, len(rates)))
        states[0] = modes.T @ (self._from_levels @ (initial - level))
        for step, (target, share) in enumerate(zip(targets, settled, strict=True)):
            states[step + 1] = states[step] + share * (target - states[step])
        means = targets + (states[:-1] - targets) * settled / exponents

        flows = driving * self._conductances - means @ drives
        volumes = modes.T @ self._from_levels.sum(axis=1)
        return History(
            sides=flows[:, 2:].sum(axis=1),
            bottom=flows[:, 1],
            to_air=-flows[:, 0],
            stored=soil.heat_capacity * (states[1:] - states[0]) @ volumes,
            temperatures=level + means @ (self._sampling(points) @ modes).T,
        )

    def follow(
        self,
        soil: Soil,
        steps: Floats,
        *,
        t_air: Floats,
        initial: Floats,
        heat_in: Floats,
        wanted: Floats,
        conductance: float = 0.0,
        capacity: float = 0.0,
        lowest: float = -math.inf,
    ) -> tuple[Floats, Floats]:
        """The temperature T of a mixed store in each step, and the heat drawn from it in W.

            heat_in − drawn = conductance · T + capacity · dT/dt + the flow into the soil

        What is `wanted` is drawn as far as T stays at or above `lowest`. The store starts at the
        temperature of the ground beneath it. `run` gives the ground's history for that T.
        """
        rates, modes = self._modes(soil)
        drives = modes.T @ self._drives
        of_air, of_store = drives[:, 0], drives[:, 1:].sum(axis=1)
        level, per_rate = float(initial[-1]), 1 / (soil.heat_capacity * rates)
        state = modes.T @ (self._from_levels @ (initial - level))
        excess = float(np.interp(self._depth, self.levels, initial)) - level
        temperatures, drawn = np.empty(len(steps)), np.empty(len(steps))
        for step, seconds in enumerate(steps):
            settled = -np.expm1(-seconds * rates)
            memory = settled / (seconds * rates)
            air = (t_air[step] - level) * of_air * per_rate
            # The balance of the step is linear in the store's excess over `level`.
            slope = self._conductances[1:].sum() - of_store**2 @ (per_rate * (1 - memory))
            slope += conductance + capacity / seconds
            supply = heat_in[step] - conductance * level + capacity / seconds * excess
            supply += of_store @ (air + (state - air) * memory)
            drawn[step] = min(max(supply - slope * (lowest - level), 0.0), wanted[step])
            excess = (supply - drawn[step]) / slope
            temperatures[step] = level + excess
            state = state + settled * (air + excess * of_store * per_rate - state)
        return temperatures, drawn

    def _modes(self, soil: Soil) -> tuple[Floats, Floats]:
        """The rate at which each mode decays, in 1/s, and the modes as columns."""
        stiffness = soil.conductivity * self._conduction + self._contact
        rates, modes = np.linalg.eigh(stiffness / soil.heat_capacity)
        return rates, modes

    def _sampling(self, points: Sequence[tuple[float, float, float]]) -> Floats:
        rows = np.empty((len(points), self._basis.shape[1]))
        for row, point in zip(rows, points, strict=True):
            unknowns, weights = self._grid.interpolation(*point)
            row[:] = weights @ self._basis[unknowns]
        return rows


def _span(
    conduction: Sparse, storage: Sparse, contact: Sparse, drives: Floats, depths: Floats, soil: Soil
) -> Floats:
    """Temperature fields [unknown, field] that are orthonormal over the ground's volume."""
    from scipy.sparse.linalg import splu

    matrix = soil.conductivity * conduction + contact + soil.heat_capacity / IMPLICIT_STEP * storage
    solve = splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve
    responses = solve(drives)
    # How the responses and the yearly wave change with the soil, so that it can be fitted.
    whole = np.column_stack([responses[:, :2], responses[:, 2:].sum(axis=1)])
    reduced = (1 + 1j) * depths / damping_depth(soil.diffusivity)
    waves = np.column_stack([np.exp(-reduced), reduced * np.exp(-reduced)])
    block = np.column_stack([responses, solve(contact @ whole), waves.real, waves.imag])

    # With the even field among them, the model conserves energy exactly.
    fields = np.empty((len(depths), 1 + IMPLICIT_STEPS * block.shape[1]), order="F")
    fields[:, 0] = 1 / math.sqrt(storage.sum())
    count = 1
    for _ in range(IMPLICIT_STEPS):
        block = _new_directions(block, fields[:, :count], storage)
        fields[:, count : count + block.shape[1]] = block
        count += block.shape[1]
        block = solve(storage @ block)
    return np.asarray(fields[:, :count], order="C")


def _new_directions(block: Floats, known: Floats, storage: Sparse) -> Floats:
    """What a block of fields adds to the known ones, made orthonormal."""
    sizes = np.sqrt((block * (storage @ block)).sum(axis=0))
    block = block[:, sizes > 0] / sizes[sizes > 0]
    for _ in range(2):  # once is not enough in floating point
        block = block - known @ (known.T @ (storage @ block))
        squares, directions = np.linalg.eigh(block.T @ (storage @ block))
        new = squares > 1e-14
        block = block @ (directions[:, new] / np.sqrt(squares[new]))
    return np.asarray(block)
