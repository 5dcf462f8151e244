"""The flow test. Expected values are the simulator's truth."""

import numpy as np
import pytest

from etazero.errors import InputError
from tests.simulators.corrections import COLLECTOR_II as PLATE
from tests.simulators.corrections import K_M, campaign_of
from tests.support import codes, evaluated, message, source

TRUTH = list(K_M.values())[:4]
DECLARED = PLATE.curve() | {"specific_flow": 0.02}


def run(points, declared=DECLARED, **tables):
    return evaluated(*campaign_of(PLATE, {"flow": points}, declared=declared, **tables)).tests[
        "flow"
    ]


def test_k_m_and_the_integrated_mean_temperature():
    points = PLATE.flow_points()
    test = run(points)
    assert test.values("k_m") == pytest.approx(TRUTH)
    assert test.values("t_mean") == pytest.approx([*map(PLATE.steady_mean, points)])
    assert test.curves["k_m"].grid == pytest.approx(list(K_M))
    assert test.curves["k_m"].values == pytest.approx(list(K_M.values()))


@pytest.mark.parametrize(
    "curve",
    [
        {"eta0": PLATE.eta0, "a1": PLATE.k0, "a2": PLATE.k1},
        {"eta0_b": PLATE.eta0, "k_d": 0.9, "a1": PLATE.k0, "a2": PLATE.k1},
        {name: 0.8 * value for name, value in PLATE.curve().items()} | {"area_basis": "gross"},
    ],
)
def test_the_curve_may_be_declared_in_other_terms_or_on_another_area(curve):
    specimen = {"name": "II", "area_basis": "aperture"}
    specimen |= {"area": PLATE.area, "gross_area": PLATE.area / 0.8}
    assert run(PLATE.flow_points(), curve, specimen=specimen).values("k_m") == pytest.approx(TRUTH)


def test_outdoors_an_unlogged_sky_is_taken_to_have_the_diffuse_share_of_iso_9806():
    curve = {"eta0_b": PLATE.eta0 / 0.985, "k_d": 0.9, "a1": PLATE.k0, "a2": PLATE.k1}
    test = run(PLATE.flow_points(), curve, site={"setting": "outdoor"})
    assert test.values("k_m") == pytest.approx(TRUTH)


def test_more_diffuse_light_than_in_the_standard_test_is_not_taken_for_the_flows_effect():
    points = {
        "efficiency": PLATE.efficiency_points(diffuse=85.0),
        "flow": PLATE.flow_points(diffuse=240.0),
    }
    known, unknown = (
        evaluated(*campaign_of(PLATE, points, declared=declared)).tests["flow"]
        for declared in ({"k_d": PLATE.k_i(60)}, {})
    )
    assert known.values("k_m") == pytest.approx(TRUTH, abs=5e-4)
    assert "28.2 %" in message(unknown, "no-diffuse-correction")


def test_a_tilt_factor_rounded_as_in_the_report_is_said_to_miss_one():
    rounded = DECLARED | {"ks_a": 1.18, "ks_b": -0.003, "tilt": 67.5}
    assert "0.977" in message(run(PLATE.flow_points(), rounded), "factor-not-one")
    assert "factor-not-one" not in codes(run(PLATE.flow_points(), rounded | PLATE.factors()))


def test_points_at_another_tilt_and_wind_are_held_against_the_corrected_curve():
    test = run(PLATE.flow_points(tilt=30.0, wind=3.8), DECLARED | PLATE.factors())
    assert test.values("k_m") == pytest.approx(TRUTH)


def test_the_pyranometers_scale_cancels_only_where_the_curve_shares_it():
    sources = {"uncertainty": [source("irradiance", "3 %")]}
    points = {"efficiency": PLATE.efficiency_points(), "flow": PLATE.flow_points()}
    measured = evaluated(*campaign_of(PLATE, points, **sources)).tests["flow"]
    assert measured.parameters["k_m_2"].u < 1e-4
    assert run(points["flow"], **sources).parameters["k_m_2"].u > 0.03 / 3**0.5


def test_the_standard_flow_is_assumed_only_with_a_finding():
    assert "standard-flow-assumed" in codes(run(PLATE.flow_points(), PLATE.curve()))
    own = run(PLATE.flow_points(), PLATE.curve() | {"specific_flow": 0.01})
    assert "standard-flow-assumed" not in codes(own)
    assert own.curves["k_m"].values == pytest.approx([*TRUTH[:3], 1])


def test_the_standard_flow_alone_is_too_few_levels():
    test = run(PLATE.flow_points((0.02, 0.021)))
    assert test.values("k_m") == pytest.approx([1, 1])
    assert "Add points" in message(test, "too-few-levels") and not test.complete


def test_a_point_near_stagnation_has_no_k_m():
    test = run([*PLATE.flow_points(), PLATE.in_the_sun(flow=0.0025, t_in=150.0)])
    assert "point 5" in message(test, "near-stagnation")
    assert "k_m" not in test.points[4].quantities
    assert test.parameters["k_m_2"].value == pytest.approx(TRUTH[1])


def test_a_flow_meter_far_out_of_its_range_is_a_departure():
    points = PLATE.flow_points()
    points[0]["mass_flow"] *= 1.3
    assert "point 1" in message(run(points), "implausible-k-m")


def test_page_one_shows_a_declared_curve_and_what_was_not_measured():
    results = evaluated(*campaign_of(PLATE, {"flow": PLATE.flow_points()}, declared=DECLARED))
    (equation,) = results.overview
    assert "η_0 = 0.813, k_0 = 3.98 W/(m^2 K), k_1 = 0.01 W/(m^2 K^2), as" in equation.lines[1]
    assert "0.968 at 0.0025" in equation.lines[-1] and "1 at 0.02 " in equation.lines[-1]
    assert "tilt, wind, incidence, diffuse" in equation.note


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"declared": {}}, "procedure `efficiency`"),
        ({"declared": DECLARED | {"eta0": 81.3}}, "fraction from 0 to 1"),
        ({"declared": DECLARED | {"k0": -3.98}}, "without one"),
        ({"declared": DECLARED | {"ks_a": 4.89, "ks_b": -0.009}}, "declared.ks_a"),
        ({"declared": DECLARED | {"specific_flow": 72}}, "cannot be"),
        ({"specimen": {"name": "No area"}}, "specimen.area"),
    ],
)
def test_bad_input_is_refused(tables, says):
    with pytest.raises(InputError, match=says):
        run(PLATE.flow_points(), **tables)


def test_a_point_of_low_efficiency_weighs_less_in_its_level():
    """The level is the least-squares K_M of η = K_M · η_standard, here by numpy."""
    points = [PLATE.in_the_sun(flow=0.005, t_in=t_in) for t_in in (20.0, 50.0, 90.0)]
    points[-1]["delta_t"] *= 1.04
    test = run(points)
    standard, measured = test.values("efficiency_standard"), test.values("efficiency")
    expected = np.linalg.lstsq(standard[:, None], measured)[0]
    assert [test.parameters["k_m_1"].value] == pytest.approx(expected)
