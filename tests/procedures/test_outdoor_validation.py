"""Expected values are the simulator's truth, which it finds in small explicit steps."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from etazero.errors import InputError
from tests.simulators.corrections import COLLECTOR_I as PLATE
from tests.simulators.corrections import as_log, campaign_of, outdoor_rows, weather
from tests.support import codes, evaluated, message, source

NAME = "outdoor-validation"
DECLARED = PLATE.curve() | PLATE.factors() | {"a5": PLATE.capacity}
DECLARED |= {"diffuse_share": 0, "k_d": PLATE.k_i(60)}  # as the simulator has them


@cache
def day(step=60, flow=0.02):
    return outdoor_rows(PLATE, weather(6, step, np.random.default_rng(5)), step, flow, 40.0)


def run(rows, step=60, declared=DECLARED, settings=None, earlier=None, **tables):
    log = as_log(rows, datetime(2026, 9, 14, 9), step)
    tables |= {"declared": declared, "tests": {NAME: settings or {}}}
    return evaluated(*campaign_of(PLATE, (earlier or {}) | {NAME: log}, **tables)).tests[NAME]


def value(test, name):
    return test.parameters[name].value


def without(mapping, *names):
    return {key: entry for key, entry in mapping.items() if key not in names}


@pytest.mark.parametrize("step", [20, 120, 1800])
@pytest.mark.parametrize(("flow", "k_m"), [(0.02, 1.0), (0.0025, 0.968)])
def test_the_true_model_follows_the_day_at_any_step_and_flow(step, flow, k_m):
    test = run(day(step, flow), step, DECLARED | {"k_m": k_m})
    # Holding U_0 and c_p through a row is good to 0.5 W/m², as against scipy's solver.
    assert value(test, "mean_deviation") / 100 * test.values("measured")[0] < 0.5
    assert test.conforms


def test_the_model_comes_from_the_indoor_tests_and_the_capacity_is_fitted():
    test = run(day(flow=0.0035), declared={}, earlier=PLATE.all_points())
    assert value(test, "capacity") == pytest.approx(PLATE.capacity, rel=0.005)
    assert value(test, "mean_deviation") < 0.1
    assert "capacity-fitted" in codes(test)


def test_a_capacity_on_the_outlet_is_half_that_on_the_mean():
    test = run(day(), settings={"node": "outlet", "fit_capacity": True})
    assert value(test, "capacity") == pytest.approx(PLATE.capacity / 2, rel=0.015)


def test_a_collector_that_gives_a_tenth_less_shows_it():
    rows = [row | {"delta_t": row["delta_t"] / 1.1} for row in day()]
    test = run(rows, uncertainty=[source("mass_flow", "1 %")])
    assert value(test, "energy_deviation") == pytest.approx(10, abs=0.1)
    assert value(test, "mean_deviation") == pytest.approx(10, abs=0.1)
    assert "more energy" in message(test, "model-deviates")


def test_a_gap_and_a_pump_stop_each_start_a_new_period():
    rows = [dict(row) for row in day()]
    rows[100]["t_amb"] = np.nan
    for row in rows[200:220]:
        row["mass_flow"] = 0.0
    test = run(rows)
    assert len(test.points) == 3
    assert test.details["hours"] == pytest.approx(339 / 60)
    assert value(test, "mean_deviation") < 0.2


def test_parameters_in_the_terms_of_iso_9806():
    iso = {"eta0_b": PLATE.eta0, "a1": PLATE.k0, "a2": PLATE.k1, "k_d": PLATE.k_i(60), "a4": 0.3}
    test = run(day(), declared=without(DECLARED, "eta0", "k0", "k1") | iso)
    assert value(test, "mean_deviation") < 0.1
    assert "a4" in message(test, "terms-left-out")


def test_a_set_of_2013_on_gross_area_is_converted_with_its_capacity():
    iso = {"eta0_b": PLATE.eta0, "a1": PLATE.k0 - 3 * 0.2, "a2": PLATE.k1, "a3": 0.2}
    gross = {name: 0.8 * value for name, value in (iso | {"a5": PLATE.capacity}).items()}
    declared = PLATE.factors() | gross | {"area_basis": "gross", "edition": 2013}
    declared |= {"k_d": PLATE.k_i(60)}
    specimen = {"name": "I", "area_basis": "aperture"}
    specimen |= {"area": PLATE.area, "gross_area": PLATE.area / 0.8}
    test = run(day(), declared=declared, specimen=specimen)
    assert value(test, "capacity") == pytest.approx(PLATE.capacity)
    assert value(test, "mean_deviation") < 0.1


def test_tubes_take_both_angles_from_the_log():
    tubes = replace(PLATE, transversal=lambda angle: 1 + 0.3 * angle / 60)
    skies = [
        sky | {"incidence_longitudinal": 8.0, "incidence_transversal": sky["incidence"]}
        for sky in weather(4, 120, np.random.default_rng(2))
    ]
    declared = DECLARED | {"k_t": {"angles": [60], "values": [1.3]}, "k_d": PLATE.k_i(60)}
    rows = outdoor_rows(tubes, skies, 120, 0.02, 40.0)
    assert value(run(rows, 120, declared), "mean_deviation") < 0.1


@pytest.mark.parametrize(
    ("channel", "keys", "code"),
    [
        ("diffuse", (), "no-diffuse-channel"),
        ("wind", (), "no-wind-correction"),
        ("", ("ks_a", "ks_b"), "no-tilt-correction"),
        ("incidence", ("exponent",), "no-incidence-modifier"),
    ],
)
def test_what_the_model_goes_without_is_said(channel, keys, code):
    test = run([without(row, channel) for row in day()], declared=without(DECLARED, *keys))
    assert code in codes(test)


def test_weather_beyond_the_indoor_tests_is_said():
    earlier = {"wind": PLATE.wind_points((3, 4, 5))}
    test = run(day(), declared=DECLARED | {"wind": PLATE.wind}, earlier=earlier)
    assert "Wind speed" in message(test, "extrapolated")


def test_a_pump_that_never_runs_gives_no_result():
    assert not run([row | {"mass_flow": 0.0} for row in day()]).complete


@pytest.mark.parametrize(
    ("channel", "declared", "settings", "says"),
    [
        ("incidence", DECLARED, {}, "channel `incidence`"),
        ("", {}, {}, "procedure `efficiency`"),
        ("", without(DECLARED, "k0"), {}, "declared.a1"),
        ("", DECLARED | {"a5": 6.5}, {}, "far less"),
        ("", DECLARED | {"k_m": 97}, {}, "plain ratio"),
        ("", DECLARED, {"node": "outlet"}, "half of a5"),
        ("", DECLARED, {"capacity": 6000, "fit_capacity": True}, "not both"),
    ],
)
def test_bad_input_is_refused(channel, declared, settings, says):
    with pytest.raises(InputError, match=says):
        run([without(row, channel) for row in day()], declared=declared, settings=settings)
