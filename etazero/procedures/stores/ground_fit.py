"""The soil's conductivity from buried sensors, and the grids that a test is solved on."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from etazero.arrays import Floats
from etazero.physics.ground.conduction import GroundModel, Soil, Store
from etazero.physics.ground.grid import Grid, GridPlan
from etazero.plugin import InputError, Inputs, NoResult
from etazero.procedures.stores.ground_run import GroundRun
from etazero.procedures.stores.ground_settings import GroundSettings

BOUNDS = (0.1, 8.0)
COARSER = 1.4
NEAR_ENOUGH = 0.1
"""A reduced model serves for conductivities within this share of its own."""
USUAL_MEGABYTES = 4096
"""What `verify` allows by default, so that a sheet can be recomputed."""
FEWEST_SENSORS = 3
PARTS_OF_FEW = 4
LEAST_SENSITIVITY = 0.05
"""In K, as the rms change of the readings if the conductivity changed by all of itself."""


@dataclass(frozen=True, eq=False)
class Grids:
    """The models for the nominal store, and the soil that they were built for."""

    store: Store
    plan: GridPlan
    soil: Soil
    model: GroundModel
    coarse: GroundModel

    @classmethod
    def build(cls, run: GroundRun, soil: Soil) -> "Grids":
        """Where the conductivity is to be fitted, the cheap coarse grid finds it roughly first."""
        store = run.settings.store
        _refuse_oversized(run, run.plan(soil))
        for _ in range(4):
            coarse = GroundModel(store, run.plan(soil, COARSER), soil)
            if not run.settings.fits:
                break
            before, soil = soil, best_soil(run, coarse, soil)
            if abs(soil.conductivity / before.conductivity - 1) < NEAR_ENOUGH:
                break
        plan = run.plan(soil)
        _refuse_oversized(run, plan)
        return cls(store, plan, soil, GroundModel(store, plan, soil), coarse)

    def model_of(self, store: Store) -> GroundModel:
        """A store whose size or insulation has been moved needs a model of its own."""
        return self.model if store == self.store else GroundModel(store, self.plan, self.soil)


def _refuse_oversized(run: GroundRun, plan: GridPlan) -> None:
    """The solver would take minutes to find that it has too little memory."""
    store = run.settings.store
    unknowns = len(Grid(store.pit, plan).depths)
    # Fitted to five measured peaks, from 630 MB at 33,000 unknowns to 4430 MB at 165,000.
    megabytes = unknowns * (0.016 + 6e-8 * unknowns + 1.3e-4 * (len(store.layer_depths) - 5))
    if megabytes > (limit := _megabytes_allowed()):
        raise InputError(
            f"the ground of this store needs a grid of {unknowns} nodes and about "
            f"{megabytes / 1024:.1f} GB of memory, and the limit is {limit / 1024:.1f} GB. Lower "
            "`refinement`, and check that the store's sizes are in metres."
        )


def _megabytes_allowed() -> float:
    """The limit that was set for this process, as by `verify --megabytes`, or else the usual."""
    if sys.platform == "linux":
        import resource

        limits = [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)
        ]
        if set_limits := [limit for limit in limits if limit != resource.RLIM_INFINITY]:
            return min(set_limits) / 2**20
    return USUAL_MEGABYTES


def best_soil(run: GroundRun, model: GroundModel, soil: Soil) -> Soil:
    """Plain least squares over all readings, without an uncertainty."""
    from scipy.optimize import minimize_scalar

    if np.isnan(run.measured).all():
        raise NoResult("no-readings", "No buried sensor has a usable reading.")

    def squares(logarithm: float) -> float:
        history = run.history(model, replace(soil, conductivity=float(np.exp(logarithm))))
        return float(np.nansum((history.temperatures - run.measured) ** 2))

    found = minimize_scalar(squares, bounds=np.log(BOUNDS), options={"xatol": 1e-4})
    return replace(soil, conductivity=float(np.exp(found.x)))


def fitted_soil(
    inputs: Inputs[GroundSettings], run: GroundRun, model: GroundModel, start: Soil
) -> Soil:
    """Least squares with one observation a sensor.

    A sensor's readings share the error of its position and of the soil around it, so hundreds of
    them count as one. Each series is weighted by its own sensitivity to the conductivity, which
    gives the estimate of all readings, and a scatter that is the sensors' disagreement.
    """
    weights = inputs.fixed("weights of the readings", lambda: _weights(run, model, start))

    def observations(readings: Floats) -> Floats:
        return np.asarray(weights @ np.nan_to_num(readings).ravel())

    def predicted(values: Mapping[str, float]) -> Floats:
        return observations(run.history(model, replace(start, **values)).temperatures)

    fit = inputs.fit_model(
        "fit to the buried sensors",
        observations(run.measured),
        predicted,
        {"conductivity": start.conductivity},
        bounds={"conductivity": BOUNDS},
        reweight=False,
        unit="K",
    )
    return replace(start, **fit)


def _weights(run: GroundRun, model: GroundModel, soil: Soil) -> Floats:
    """[observation, reading]. With very few sensors, each gives several stretches of time."""
    high, low = (
        run.history(model, replace(soil, conductivity=factor * soil.conductivity)).temperatures
        for factor in (1.01, 0.99)
    )
    known = np.isfinite(run.measured)
    slopes = np.where(known, (high - low) / 0.02, 0.0)
    if np.sqrt((slopes[known] ** 2).mean()) < LEAST_SENSITIVITY:
        raise NoResult(
            "terms-undetermined",
            "The buried sensors hardly feel the soil's conductivity.",
            remedy="Use sensors within a few metres of the store, and a log in which the store's "
            "temperature changes.",
        )
    steps, sensors = known.shape
    parts = 1 if known.any(axis=0).sum() >= FEWEST_SENSORS else PARTS_OF_FEW
    group = np.arange(sensors) * parts + (np.arange(steps) * parts // steps)[:, None]
    weights = np.array(
        [np.where(group == each, slopes, 0).ravel() for each in np.unique(group[known])]
    )
    return np.asarray(weights / np.linalg.norm(weights, axis=1)[:, None] / np.sqrt(steps / parts))
