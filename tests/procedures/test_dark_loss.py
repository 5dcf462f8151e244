"""The tilt and wind tests. Expected values are the simulator's truth."""

from datetime import datetime

import numpy as np
import pytest

from etazero.errors import InputError
from tests.simulators.corrections import COLLECTOR_II as PLATE
from tests.simulators.corrections import as_log, campaign_of, rig_rows
from tests.support import codes, evaluated, message, source

REFERENCES = {"tilt": 45, "wind": 3}


def run(name, points, declared=REFERENCES, **tables):
    return evaluated(*campaign_of(PLATE, {name: points}, declared=declared, **tables)).tests[name]


def without(points, *names):
    return [{k: v for k, v in point.items() if k not in names} for point in points]


@pytest.mark.parametrize("prefix", ["", "reference_"])
def test_each_factor_is_exactly_one_at_the_declared_reference(prefix):
    declared = {prefix + name: value for name, value in REFERENCES.items()}
    tilt = run("tilt", PLATE.tilt_points(), declared).parameters
    wind = run("wind", PLATE.wind_points(), declared).parameters
    assert tilt["ks_a"].value + 45 * tilt["ks_b"].value == pytest.approx(1, abs=1e-12)
    assert wind["kv_a"].value + 3**0.5 * wind["kv_b"].value == pytest.approx(1, abs=1e-12)


def test_a_scale_error_stays_in_the_loss_and_cancels_in_the_factor():
    found = run("tilt", PLATE.tilt_points(), uncertainty=[source("mass_flow", "3 %")]).parameters
    assert found["a"].u == pytest.approx(4.89 * 0.03 / 3**0.5, rel=1e-3)
    assert found["ks_a"].u < 1e-5


def test_a_log_gives_no_window_across_a_change_of_tilt():
    rows = rig_rows(PLATE.tilt_points((20, 25, 60, 90)), 45, np.random.default_rng(3))
    test = run("tilt", as_log(rows, datetime(2026, 1, 5), 30))
    assert test.values("tilt").tolist() == [20, 25, 60, 90]
    assert test.parameters["b"].value == pytest.approx(-0.009, abs=2e-4)
    assert test.conforms


def test_indoors_no_pyranometer_is_needed_but_light_is_a_departure():
    assert run("wind", without(PLATE.wind_points(), "irradiance", "tilt")).conforms
    lit = run("wind", [point | {"irradiance": 40} for point in PLATE.wind_points()])
    assert "not-dark" in codes(lit)


def test_calm_air_has_a_finite_uncertainty():
    test = run("wind", PLATE.wind_points((0, 1.5, 4)), uncertainty=[source("wind", "0.2 m/s")])
    assert test.parameters["b"].value == pytest.approx(0.52, abs=1e-3)
    assert 0 < test.parameters["b"].u < np.inf


@pytest.mark.parametrize(("name", "points"), [("tilt", (45, 46, 44)), ("wind", (2.5, 2.6))])
def test_one_level_gives_points_but_no_line_and_says_what_to_add(name, points):
    test = run(name, getattr(PLATE, f"{name}_points")(points))
    assert not test.complete and not test.parameters
    assert len(test.points) == len(points)
    assert "Add points at other" in message(test, "too-few-levels")


def test_two_levels_give_a_line_that_does_not_conform():
    test = run("tilt", PLATE.tilt_points((30, 60)))
    assert test.parameters["b"].value == pytest.approx(-0.009, rel=1e-3)
    assert "too-few-levels" in codes(test) and not test.conforms


@pytest.mark.parametrize("changed", [{"flow": 0.0025, "t_in": 80.0}, {"t_in": 50.0}, {"wind": 3.9}])
def test_a_second_condition_that_varies_is_a_departure(changed):
    test = run("tilt", PLATE.tilt_points() + PLATE.tilt_points(**changed))
    assert "conditions-differ" in codes(test) and not test.conforms


def test_a_reference_outside_the_tested_range_is_said():
    assert "extrapolated" in codes(run("tilt", PLATE.tilt_points((60, 75, 90))))


def test_a_point_that_gains_heat_is_left_out_with_a_finding():
    points = PLATE.tilt_points()
    points[1]["delta_t"] = 0.3
    test = run("tilt", points)
    assert "point 2" in message(test, "no-heat-loss")
    assert test.parameters["a"].value == pytest.approx(4.89, rel=1e-3)


@pytest.mark.parametrize(
    ("declared", "change", "says"),
    [
        ({}, {}, "give `tilt` under"),
        ({"tilt": 400}, {}, "cannot be"),
        ({"tilt": 45, "reference_tilt": 50}, {}, "Keep one"),
        (REFERENCES, {"delta_t": 2.0}, "swapped"),
        (REFERENCES, {"mass_flow": 150.0}, "unit of the flow"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(declared, change, says):
    with pytest.raises(InputError, match=says):
        run("tilt", [point | change for point in PLATE.tilt_points()], declared)


def test_with_two_tilt_tests_a_later_test_takes_the_one_that_it_names():
    other = [PLATE.in_the_dark(5.5 - 0.02 * tilt, tilt=tilt) for tilt in (15, 45, 90)]
    points = {"tilt.other": other, "tilt": PLATE.tilt_points()}
    points |= {"incidence": PLATE.incidence_points(), "incidence.other": PLATE.incidence_points()}
    tables = {"tests": {"incidence.other": {"uses": ["tilt-other"]}}}
    declared = PLATE.curve() | {"tilt": PLATE.tilt}
    tests = evaluated(*campaign_of(PLATE, points, declared=declared, **tables)).tests
    assert tests["incidence"].parameters["exponent"].value == pytest.approx(2.76, abs=1e-3)
    assert tests["incidence-other"].parameters["exponent"].value < 2.75
