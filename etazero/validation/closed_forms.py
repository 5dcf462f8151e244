"""Whole procedures on readings and weather for which the result can be written down."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from etazero.testing.in_memory import Files, evaluate_campaign
from etazero.validation.reference import Figure, Reference, figure
from etazero.validation.simulated_rig import stamps

_FLUID = {"name": "Plain", "density": 1000, "heat_capacity": 4000}
_COLLECTOR = {"eta0_b": 0.78, "b0": 0.15, "k_d": 0.9, "a1": 3.6, "a2": 0.012, "a5": 7000}


def _found(procedure: str, settings: dict[str, Any], files: Files, **more: Any) -> dict[str, float]:
    campaign = {"specimen": {"name": "x", "area": 2}, "fluid": _FLUID, **more}
    test = evaluate_campaign(campaign | {"tests": {procedure: settings}}, files).tests[procedure]
    return {name: quantity.value for name, quantity in test.parameters.items()}


def quasi_dynamic() -> Iterator[Figure]:
    """Tm is a sine, so dTm/dt is known, and the equation gives the temperature rise."""
    day, seconds = np.repeat(np.arange(4), 720), np.tile(30.0 * np.arange(720), 4)
    omega = 2 * np.pi / 5400
    excess, rate = 20 * day + 3 * np.sin(omega * seconds), 3 * omega * np.cos(omega * seconds)
    angle = 70 * seconds / seconds.max()
    beam, diffuse = 700 + 100 * np.cos(seconds / 1300), 150 + 80 * np.sin(seconds / 2100 + day)
    eta0_b, b0, k_d, a1, a2, a5 = _COLLECTOR.values()
    k_b = 1 - b0 * (1 / np.cos(np.radians(angle)) - 1)
    power = eta0_b * (k_b * beam + k_d * diffuse) - a1 * excess - a2 * excess**2 - a5 * rate
    rise = 2 * power / (0.04 * 4000)
    log: dict[str, Any] = {"time": stamps(86400.0 * day + seconds), "t_amb": 20, "mass_flow": 0.04}
    log |= {"t_in": 20 + excess - rise / 2, "delta_t": rise}
    log |= {"beam": beam, "diffuse": diffuse, "incidence": angle}
    found = _found("quasi-dynamic", {"files": ["log.csv"]}, {"log.csv": log})
    for name, truth in _COLLECTOR.items():
        yield figure(name, found[name], truth, 0.001 * truth)


def cooling_store() -> Iterator[Figure]:
    for label, start, rows in (
        ("Warm, a log", 60, 201),
        ("Warm, two readings", 60, 2),
        ("Chilled, a log", 5, 201),
        ("Chilled, two readings", 5, 2),
    ):
        seconds = np.linspace(0, 200_000, rows)
        t_store = 20 + (start - 20) * np.exp(-seconds / 4e5)
        log: dict[str, Any] = {"time": stamps(seconds), "t_amb": 20, "t_store": t_store}
        found = _found("store-cooling", {"files": ["log.csv"], "volume": 0.25}, {"log.csv": log})
        for name, what, truth in (
            ("heat_loss_coefficient", "heat loss coefficient, W/K", 1e6 / 4e5),
            ("time_constant", "time constant, h", 4e5 / 3600),
            ("thermal_capacity", "thermal capacity, kWh/K", 1e6 / 3.6e6),
        ):
            yield figure(f"{label}: {what}", found[name], truth, 1e-9 * truth)


def _year() -> tuple[Files, Any]:
    """The file, and its hours as pvlib reads them."""
    import pvlib

    path = Path(pvlib.__file__).parent / "data" / "703165TY.csv"
    return {"year.csv": path.read_bytes()}, pvlib.iotools.read_tmy3(path)[0]


def hot_water_system() -> Iterator[Figure]:
    files, hours = _year()
    settings = {"weather": "year.csv", "tilt": 0, "collector_area": 0.41, "specific_flow": 1.0}
    settings |= {"daily_volume": 4, "tank_volume": 2, "layers": 1}
    settings |= {"tank_loss": 0, "loop_exchanger": 1e4}
    collector = {"eta0_b": 0.8, "a1": 2.0, "b0": 0, "k_d": 1}
    found = _found("system-yield", settings, files, declared=collector)
    power = (0.8 * hours["ghi"] - 2.0 * (10 - hours["temp_air"]))[hours["ghi"] > 0]
    collected = 0.41 * power.clip(lower=0).sum() / 1000
    yield figure("Heat collected, kWh", found["collected"], collected, 0.01 * collected)


def bare_wall() -> Iterator[Figure]:
    files, hours = _year()
    settings = {"weather": "year.csv", "wall_thickness": 0.36, "wall_conductivity": 0.7}
    settings |= {"wall_density": 1800, "wall_heat_capacity": 880}
    settings |= {"cover_u_value": 0.6, "tau_alpha": 0.72, "modifier_60": 0.806}
    found = _found("solar-wall", settings, files)
    kilokelvin_hours = (hours["temp_air"] - 20).sum() / 1000
    flow = (0.7 * found["irradiation"] * 0.04 + kilokelvin_hours) / (0.04 + 0.36 / 0.7 + 0.13)
    yield figure("Heat into the room, kWh/m²", found["bare_flow"], flow, 1e-6 * abs(flow))


REFERENCES = (
    Reference(
        "A quasi-dynamic test",
        "Closed form: four simulated days without noise, from the collector's equation",
        quasi_dynamic,
    ),
    Reference(
        "A store that cools",
        "Closed form: 1 MJ/K, with a time constant of 400,000 s",
        cooling_store,
    ),
    Reference(
        "A year of a hot-water system",
        "Closed form: the efficiency curve at 10 °C, for a tank that mains water keeps cold",
        hot_water_system,
    ),
    Reference(
        "A year of a bare wall",
        "Closed form: the steady state, for the irradiation that `solar-wall` itself finds",
        bare_wall,
    ),
)
