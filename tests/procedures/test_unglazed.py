"""Points that follow the equation of ISO 9806:2017 exactly give its terms back."""

import numpy as np
import pytest

from tests.simulators.iso_9806 import net_gain
from tests.support import evaluated

# An emittance of 0.75 times the absorptance ties the sky's terms to the sun's.
TRUTH = {"a1": 16.0, "a3": 2.5, "a4": 0.75 * 0.8, "a6": 0.02, "a7": 0.75 * 0.02}


def test_every_term_of_an_unglazed_collector():
    t_mean, wind = (grid.ravel() for grid in np.meshgrid([20.0, 28, 36], [0.6, 1.5, 3]))
    given = {"t_amb": 20, "wind": wind, "long_wave": np.linspace(320, 380, 9), "incidence": 0}
    sun = {"beam": 900, "diffuse": 0}
    power = net_gain(TRUTH | {"eta0_b": 0.8, "b0": 0, "k_d": 1}, given | sun, t_mean)
    points = given | {"irradiance": 900, "t_mean": t_mean, "mass_flow": 0.1, "delta_t": power / 200}
    campaign = {
        "specimen": {"name": "Mat", "area": 2, "kind": "unglazed"},
        "fluid": {"name": "Test fluid", "heat_capacity": 4000},
        "tests": {"efficiency": {"files": ["points.csv"], "emittance_ratio": 0.75}},
    }
    found = evaluated(campaign, {"points.csv": points}).tests["efficiency"].parameters
    assert {name: found[name].value for name in TRUTH} == pytest.approx(TRUTH, rel=1e-5)
