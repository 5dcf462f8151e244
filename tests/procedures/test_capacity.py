"""Against the simulator's truth. For its one node, τ = a5 / (2 ṁ c_p / A + a1) in closed form."""

import numpy as np
import pytest

from tests.simulators import iso_9806 as simulator
from tests.support import codes, evaluated, message, source, stamps

TRUTH = simulator.FLAT_PLATE | {"a2": 0.0}
TAU = 8500 / (2 * 0.02 * 4180 + 3.6)


def measured(log, declared=None, sources=(), **settings):
    campaign = {
        "format": 1,
        "specimen": {"name": "Simulated", "area": simulator.AREA, "area_basis": "gross"},
        "fluid": {"name": "Water-like", "heat_capacity": simulator.HEAT_CAPACITY},
        "declared": {"a1": 3.6} if declared is None else declared,
        "uncertainty": list(sources),
        "tests": {"capacity": {"files": ["step.csv"], **settings}},
    }
    return evaluated(campaign, {"step.csv": log | {"time": stamps(log["time"])}}).tests["capacity"]


def step(kind="off", rows=slice(None)):
    return {name: column[rows] for name, column in simulator.step_log(TRUTH, kind).items()}


@pytest.mark.parametrize("kind", ["off", "on"])
def test_a_step_of_the_irradiance(kind):
    test = measured(step(kind))
    assert test.parameters["time_constant"].value == pytest.approx(TAU, rel=0.005)
    assert test.parameters["a5"].value == pytest.approx(8500, rel=0.005)
    assert test.parameters["capacity"].value == pytest.approx(8500 * 2.5, rel=0.005)
    assert test.conforms


def test_a_step_of_the_inlet_needs_no_parameters():
    log = step("dark")
    del log["irradiance"]
    test = measured(log, {})
    assert test.parameters["a5"].value == pytest.approx(8500, rel=0.005)
    assert "time_constant" not in test.parameters
    assert "no-time-constant" in codes(test)


def test_an_unknown_loss_is_said_and_costs_what_the_finding_says():
    test = measured(step(), {})
    assert "heat-loss-unknown" in codes(test)
    assert test.parameters["a5"].value == pytest.approx(8500 * (1 - 3.6 / 170.8), rel=0.005)


def test_an_offset_of_the_outlet_thermometer_does_not_pile_up():
    log = step()
    test = measured(log | {"t_out": log["t_out"] + 0.3})
    assert test.parameters["a5"].value == pytest.approx(8500, rel=0.005)


def test_several_steps_are_points_and_their_mean_is_the_result():
    off, on = step("off"), step("on")
    on["time"] = on["time"] + 1800
    test = measured({name: np.append(off[name], on[name]) for name in off})
    assert test.values("time_constant") == pytest.approx([TAU, TAU], rel=0.005)
    assert test.parameters["a5"].value == pytest.approx(8500, rel=0.005)


def test_a_step_that_the_log_cuts_short_is_left_out_with_a_finding():
    off, on = step("off"), step("on", slice(155))
    on["time"] = on["time"] + 1800
    test = measured({name: np.append(off[name], on[name]) for name in off})
    assert len(test.points) == 1
    assert "steps-left-out" in codes(test)


def test_a_step_that_the_pyranometer_does_not_see_is_found_in_the_outlet():
    log = step() | {"irradiance": 900.0}
    found = measured(log)
    assert "step-from-outlet" in codes(found)
    assert abs(found.parameters["time_constant"].value - TAU) < found.parameters["time_constant"].u
    test = measured(log, step_after="10 min")
    assert test.parameters["time_constant"].value == pytest.approx(TAU, rel=0.005)


def test_the_pyranometers_delay_is_corrected_and_budgeted():
    log = step()
    late = log | {"irradiance": np.append([0, 0], log["irradiance"][:-2])}
    test = measured(late, sources=[source("step_delay", "2 s", "normal", k=1)], step_delay=8)
    assert test.parameters["time_constant"].value == pytest.approx(TAU, rel=0.005)
    assert test.parameters["time_constant"].u == pytest.approx(np.hypot(2, 4 / 12**0.5), rel=0.02)


def test_the_moment_of_the_step_is_in_the_budget():
    test = measured(step())
    assert "± 2 s" in message(test, "step-moment-uncertain")
    line = test.parameters["time_constant"].budget[0]
    assert "Moment of step" in line.source
    assert line.contribution == pytest.approx(4 / 12**0.5)  # anywhere between rows 4 s apart


def test_noise_is_covered_by_the_uncertainty():
    log, rng, held = step(), np.random.default_rng(5), []
    for _ in range(30):
        test = measured(log | {"t_out": log["t_out"] + 0.03 * rng.standard_normal(450)})
        for name, true in (("a5", 8500), ("time_constant", TAU)):
            held.append(abs(test.parameters[name].value - true) <= test.parameters[name].U)
    assert np.mean(held) >= 0.85  # 95 % falls below this once in some 500 sets of 60


def test_a_short_or_coarse_log_or_a_changing_flow_departs():
    assert "not-settled" in codes(measured(step(rows=slice(190))))
    assert "log-too-coarse" in codes(measured(step(rows=slice(None, None, 8))))
    assert "flow-unsteady" in codes(measured(step() | {"mass_flow": np.linspace(0.05, 0.053, 450)}))
    assert not measured(step(rows=slice(155))).complete
