"""A simulated steady-state test whose truth is known. It uses none of the package's physics."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from etazero.arrays import Floats, Numbers
from etazero.validation.arithmetic import Entry, source

TRUTH = {"eta0": 0.78, "k0": 3.6, "k1": 0.012}
AREA = 2.3
HEAT_CAPACITY = 4180.0

# Half-widths of rectangular calibration errors: a fraction of the reading, or kelvin.
SCALE_ERRORS = {"mass_flow": 0.01, "irradiance": 0.02, "heat_capacity": 0.005, "area": 0.003}
OFFSETS = {"t_in": 0.1, "delta_t": 0.05, "t_amb": 0.5}


def stamps(seconds: Floats, start: str = "2026-06-17T09:00:00") -> NDArray[np.str_]:
    """ISO times at so many seconds from the start."""
    moments = np.datetime64(start) + np.round(seconds).astype("timedelta64[s]")
    return np.asarray(np.datetime_as_string(moments))


def temperature_rise(
    t_in: Floats,
    t_amb: Numbers,
    irradiance: Numbers,
    mass_flow: Numbers,
    truth: Mapping[str, float] = TRUTH,
) -> Floats:
    """The energy balance, solved by iteration."""
    rise = np.zeros_like(t_in, dtype=float)
    for _ in range(30):
        excess = t_in + rise / 2 - t_amb
        gain = truth["eta0"] * irradiance - truth["k0"] * excess - truth["k1"] * excess**2
        rise = AREA * gain / (mass_flow * HEAT_CAPACITY)
    return rise


def wander(random: Generator, count: int, size: float, memory: float) -> Floats:
    """Noise with this standard deviation and lag-one autocorrelation."""
    kernel = memory ** np.arange(200)
    shocks = random.normal(0, size * np.sqrt(1 - memory**2), count + len(kernel) - 1)
    return np.convolve(shocks, kernel, "valid")


def points(
    inlets: Sequence[float] = (20, 40, 60, 80), repeats: int = 4, truth: Mapping[str, float] = TRUTH
) -> dict[str, Floats]:
    """A table of exact points."""
    t_in = np.repeat(np.array(inlets, dtype=float), repeats)
    irradiance = np.resize([850.0, 900.0, 950.0, 1000.0, 875.0], len(t_in))
    return {
        "t_in": t_in,
        "delta_t": temperature_rise(t_in, 22.0, irradiance, 0.046, truth),
        "t_amb": np.full(len(t_in), 22.0),
        "mass_flow": np.full(len(t_in), 0.046),
        "irradiance": irradiance,
        "wind": np.full(len(t_in), 3.0),
    }


def log(
    random: Generator,
    inlets: Sequence[float] = (20, 40, 60, 80),
    minutes: float = 96,
    step: float = 30.0,
) -> dict[str, Any]:
    """Each level lasts `minutes`. The sensors' noise is autocorrelated, and the lamps wander."""
    per_level = round(minutes * 60 / step)
    count = per_level * len(inlets)
    t_in = np.repeat(np.array(inlets, dtype=float), per_level)
    irradiance = 900 + wander(random, count, 6, 0.9)
    rise = temperature_rise(t_in, 22.0, irradiance, 0.046)
    return {
        "time": stamps(step * np.arange(count, dtype=np.float64)),
        "t_in": t_in + wander(random, count, 0.012, 0.5),
        "delta_t": rise + wander(random, count, 0.03, 0.7),
        "t_amb": 22 + wander(random, count, 0.15, 0.8),
        "mass_flow": 0.046 * (1 + wander(random, count, 0.0015, 0.3)),
        "irradiance": irradiance + wander(random, count, 2, 0.0),
        "wind": 3 + wander(random, count, 0.15, 0.3),
    }


def campaign(sources: Iterable[Entry] = (), **test: Any) -> dict[str, Any]:
    return {
        "specimen": {"name": "Simulated flat plate", "area": AREA, "area_basis": "gross"},
        "site": {"setting": "indoor"},
        "fluid": {"name": "simulated liquid", "heat_capacity": HEAT_CAPACITY},
        "uncertainty": list(sources),
        "tests": {"efficiency": {"files": ["log.csv"], **test}},
    }


def calibration_sources() -> list[Entry]:
    scales = [source(name, f"{100 * limit:g} %") for name, limit in SCALE_ERRORS.items()]
    return scales + [source(name, limit) for name, limit in OFFSETS.items()]


def miscalibrated(
    random: Generator, readings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A campaign and its readings, with every calibration error drawn anew."""
    given = {**readings, "heat_capacity": HEAT_CAPACITY, "area": AREA}
    for name, limit in SCALE_ERRORS.items():
        given[name] = given[name] * (1 + random.uniform(-limit, limit))
    for name, limit in OFFSETS.items():
        given[name] = given[name] + random.uniform(-limit, limit)
    declared = campaign(calibration_sources())
    declared["specimen"]["area"] = given.pop("area")
    declared["fluid"]["heat_capacity"] = given.pop("heat_capacity")
    return declared, given
