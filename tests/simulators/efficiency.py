"""A simulated steady-state test whose truth is known. Run as a module to rewrite its example."""

import numpy as np

from etazero.validation.simulated_rig import (  # noqa: F401
    AREA,
    HEAT_CAPACITY,
    OFFSETS,
    SCALE_ERRORS,
    TRUTH,
    calibration_sources,
    campaign,
    log,
    miscalibrated,
    points,
    temperature_rise,
    wander,
)
from tests.support import FIXTURES, csv_bytes


def write_example():
    readings = log(np.random.default_rng(1), minutes=100)
    shadow = slice(130, 136)
    readings["irradiance"][shadow] *= 0.8
    readings["delta_t"][shadow] *= 0.8
    readings["mass_flow"][520:524] *= 0.97
    columns = {
        "time": readings["time"],
        "T_in": readings["t_in"].round(3),
        "dT": readings["delta_t"].round(3),
        "T_air": readings["t_amb"].round(2),
        "flow": (3600 * readings["mass_flow"]).round(2),
        "G": readings["irradiance"].round(1),
        "wind": readings["wind"].round(2),
    }
    (FIXTURES / "efficiency" / "log.csv").write_bytes(csv_bytes(columns))


if __name__ == "__main__":
    write_example()
