"""A brine-to-water heat pump that reaches half of Carnot's COP, steadily or on and off."""

import numpy as np

from tests.simulators import air_source
from tests.simulators.rig_files import as_read, staircase, write_fixture

WATER, BRINE = 4180.0, 3700.0
GRADE = 0.5
PUMPS = 90.0
APPROACH = 4.0
CASING_LOSS = 0.05
"""Of the compressor's power."""


def operating(t_out, source_t_in):
    """The true channels at a flow temperature and a brine temperature, and the heat output."""
    t_out, source_t_in = np.asarray(t_out, dtype=float), np.asarray(source_t_in, dtype=float)
    heat = 6000 * (1 + 0.03 * source_t_in) * (1 - 0.004 * (t_out - 35))
    condensing, evaporating = t_out + APPROACH, source_t_in - 2 * APPROACH
    compressor = heat * (condensing - evaporating) / (GRADE * (condensing + 273.15))
    source_heat = heat - (1 - CASING_LOSS) * compressor
    channels = {
        "t_in": t_out - heat / (0.28 * WATER),
        "t_out": t_out,
        "mass_flow": 0.28,
        "source_t_in": source_t_in,
        "source_t_out": source_t_in - source_heat / (0.4 * BRINE),
        "source_mass_flow": 0.4,
        "electric_power": compressor + PUMPS,
        "pump_power": PUMPS,
        "t_condensing": condensing,
        "t_evaporating": evaporating,
    }
    return channels, heat


def steady_log(seed=1):
    """Six operating points of an hour each."""
    time, t_out = staircase([35, 45, 55, 55, 45, 35], 3600, 30, 120)
    _, source = staircase([0, 0, -5, 5, 10, 5], 3600, 30, 120)
    channels, _ = operating(t_out, source)
    noise = {name: (0.02, 2) for name in channels if "t_" in name}
    noise |= dict.fromkeys(("mass_flow", "source_mass_flow"), (0.0006, 4))
    return as_read({"time": time, **channels}, noise | {"electric_power": (5, 0)}, seed)


def cycling_log(hours=48, step=120):
    """It runs for the first 40 minutes of each 100. The heat is 6 kW whenever it does."""
    time = np.arange(0, hours * 3600, step)
    running = time % 6000 < 2400
    t_in = 30 + 2 * np.sin(2 * np.pi * time / 86400)
    return {
        "time": time,
        "t_in": t_in,
        "t_out": t_in + running * 6000 / (0.28 * WATER),
        "mass_flow": running * 0.28,
        "electric_power": np.where(running, 1500.0 + 25 * (t_in - 30), 12.0),
    }


def write_fixtures():
    write_fixture("heat-pump-seasonal/log.csv", air_source.season_log())
    write_fixture("heat-pump/log.csv", steady_log())
    log = cycling_log()
    noise = {"t_in": (0.02, 2), "t_out": (0.02, 2), "electric_power": (2, 0)}
    log = as_read(log, noise, 2)
    outage = (log["time"] >= 20 * 3600) & (log["time"] < 21.5 * 3600)
    write_fixture("heat-pump-period/log.csv", {name: log[name][~outage] for name in log})


if __name__ == "__main__":
    write_fixtures()
