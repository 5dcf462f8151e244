"""The incidence and diffuse tests. Expected values are the simulator's truth, unless said."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from etazero.errors import InputError
from tests.simulators.corrections import COLLECTOR_II as PLATE
from tests.simulators.corrections import as_log, campaign_of, rig_rows
from tests.support import codes, evaluated, message, source

DECLARED = PLATE.curve() | PLATE.factors()
ANGLES = (22.5, 36.9, 49.2, 62.5, 76.2)
K_T = {0: 1, 20: 1.03, 40: 1.18, 60: 1.35, 70: 1.2, 90: 0}
TUBES = replace(
    PLATE,
    eta0=0.55,
    transversal=lambda angle: np.interp(abs(angle), *zip(*K_T.items(), strict=True)),
)


def run(points, declared=DECLARED, collector=PLATE, settings=None, **tables):
    tests = {"incidence": points, "diffuse": None}
    tables["tests"] = {"incidence": settings or {}}
    return evaluated(*campaign_of(collector, tests, declared=declared, **tables)).tests


def with_modifiers(modifiers):
    """Published points at the air's temperature, where the efficiency is η0 K_i."""
    common = {"t_mean": 20, "t_amb": 20, "irradiance": 800, "wind": PLATE.wind, "tilt": PLATE.tilt}
    return [common | {"incidence": i, "efficiency": PLATE.eta0 * k} for i, k in modifiers.items()]


def tube_points(pairs):
    names = ("incidence_longitudinal", "incidence_transversal")
    return [TUBES.in_the_sun(**dict(zip(names, pair, strict=True))) for pair in pairs]


def test_a_table_between_far_points_holds_the_truth():
    truth = {angle: 1 - math.tan(math.radians(angle) / 2) ** 4 for angle in range(10, 80, 10)}
    points = with_modifiers({angle: truth[angle] for angle in (30, 50, 70)})
    table = run(points, settings={"model": "table"})["incidence"].parameters
    for angle in (10, 20, 40, 60):
        found = table[f"k_i_{angle}"]
        assert found.U / 5 < abs(found.value - truth[angle]) < found.U
    assert table["k_i_50"].U < 1e-9


def test_each_points_loss_is_corrected_to_its_own_tilt_and_wind():
    hot = [
        point
        for tilt, wind in ((90, 2.0), (20, 4.0))
        for point in PLATE.incidence_points(t_in=60.0, tilt=tilt, wind=wind)
    ]
    assert run(hot)["incidence"].values("k_i") == pytest.approx(2 * [*map(PLATE.k_i, ANGLES)])


def test_without_k_s_the_loss_is_uncorrected_and_a_finding_says_so():
    test = run(PLATE.incidence_points(t_in=60.0), PLATE.curve())["incidence"]
    assert "Add a `tilt` test" in message(test, "no-tilt-correction")
    assert (test.values("k_i") > np.array([*map(PLATE.k_i, ANGLES)]) + 0.005).all()


def test_exponent_is_equation_36_whatever_the_points_uncertainties():
    measured = {22.5: 0.97, 36.9: 0.975, 49.2: 0.89, 62.5: 0.80, 76.2: 0.49}
    deficit = 1 - np.array(list(measured.values()))
    x = deficit * np.log(np.tan(np.radians(list(measured)) / 2))
    by_hand = x @ (deficit * np.log(deficit)) / (x @ x)
    sources = [source("efficiency", "2 %", scope="point")]
    test = run(with_modifiers(measured), uncertainty=sources)["incidence"]
    assert test.parameters["exponent"].value == pytest.approx(by_hand, rel=1e-9)


def test_points_without_a_logarithm_are_shown_and_left_out():
    truth = {angle: PLATE.k_i(angle) for angle in (-40, 55, 70)}
    test = run(with_modifiers({0: 0.99, 10: 1.004} | truth))["incidence"]
    assert [point.labels["used"] for point in test.points] == [False, False, True, True, True]
    assert test.values("k_i")[1] == pytest.approx(1.004)
    assert "points 1 and 2" in message(test, "no-logarithm")
    assert test.parameters["exponent"].value == pytest.approx(2.76)
    assert test.conforms


def test_b0_is_fitted_where_that_model_holds():
    truth = {i: 1 - 0.14 * (1 / math.cos(math.radians(i)) - 1) for i in (30, 45, 60)}
    test = run(with_modifiers(truth | {80: 0.5}))["incidence"]
    assert test.parameters["b0"].value == pytest.approx(0.14)
    assert test.curves["b0"].values.min() == 0


def test_the_table_runs_in_ten_degree_steps_from_one_to_zero():
    table = run(PLATE.incidence_points())["incidence"].curves["table"]
    assert table.grid.tolist() == list(range(0, 91, 10))
    assert table.values == pytest.approx([*map(PLATE.k_i, table.grid)], abs=1e-6)


def test_a_table_through_the_points_stays_within_the_physical_limit():
    tests = run(with_modifiers({20: 1.4, 40: 1.1, 60: 0.9, 80: -0.2}), settings={"model": "table"})
    found = tests["incidence"].parameters
    assert found["k_i_20"].value == pytest.approx(1 / PLATE.eta0)
    assert (found["k_i_50"].value, found["k_i_80"].value) == pytest.approx((1.0, 0))
    assert "points 1 and 4" in message(tests["incidence"], "impossible-modifier")
    assert tests["diffuse"].parameters["k_d"].value == pytest.approx(0.9)


def test_a_shape_that_the_fit_cannot_follow_is_said():
    assert "poor-fit" in codes(run(with_modifiers({20: 1.1, 40: 1.2, 70: 0.7}))["incidence"])


@pytest.mark.parametrize(
    ("modifiers", "code"),
    [
        ({0: 0.99}, "too-few-levels"),
        ({20: 1.1, 40: 1.2}, "no-exponent"),
        ({5: 0.99, 10: 0.995, 20: 0.98}, "no-exponent"),
    ],
)
def test_no_usable_point_gives_no_result_here_or_in_diffuse(modifiers, code):
    tests = run(with_modifiers(modifiers))
    assert "Add points" in message(tests["incidence"], code)
    assert not tests["incidence"].complete
    assert "missing-prerequisite" in codes(tests["diffuse"])


def test_one_angle_gives_an_exponent_that_does_not_conform():
    tests = run(PLATE.incidence_points((50,)))
    assert tests["incidence"].parameters["exponent"].value == pytest.approx(2.76)
    assert not tests["incidence"].conforms
    assert "extrapolated" in codes(tests["diffuse"])


def test_outdoors_the_diffuse_light_is_taken_out_of_both_tests():
    points = {
        "efficiency": PLATE.efficiency_points(diffuse=170.0),
        "incidence": PLATE.incidence_points(ANGLES[:4], diffuse=110.0, tilt=PLATE.tilt),
    }
    tests = evaluated(*campaign_of(PLATE, points, site={"setting": "outdoor"})).tests
    assert tests["efficiency"].parameters["eta0"].value < 0.97 * PLATE.eta0
    assert tests["incidence"].parameters["exponent"].value == pytest.approx(2.76, abs=0.005)


def test_a_published_table_of_efficiencies_needs_no_area():
    rows = [
        {"incidence": angle, "efficiency": PLATE.eta0 * PLATE.k_i(angle), "irradiance": 800}
        | {"t_mean": 20, "t_amb": 20}
        for angle in (30, 50, 70)
    ]
    test = run(rows, specimen={"name": "No area"})["incidence"]
    assert test.parameters["exponent"].value == pytest.approx(2.76)


def test_a_fixed_mount_gives_its_points_as_the_sun_moves():
    angles = 80 - np.arange(560) / 8
    rows = PLATE.incidence_points(angles)
    log = as_log(rows, datetime(2026, 3, 21, 7), 30)
    test = run(log)["incidence"]
    # Where the light changes fastest, the outlet drifts by more than the usual 0.4 K.
    assert test.conforms and [c.key for c in test.criteria if c.rejected] == ["t_out"]
    loose = {"criteria": {"t_out": 0.6}}
    assert len(run(log, settings=loose)["incidence"].points) == (280 - 15) // 20
    assert test.parameters["exponent"].value == pytest.approx(2.76, abs=0.01)


def test_a_turned_table_gives_no_window_across_a_step_of_ten_degrees():
    rows = rig_rows(PLATE.incidence_points((10, 20, 30, 40)), 50, np.random.default_rng(1))
    test = run(as_log(rows, datetime(2026, 3, 21, 7), 30))["incidence"]
    assert test.values("angle").tolist() == [10, 20, 30, 40]


class TestTubes:
    PAIRS = ((30, 0), (50, 0), (70, 0), (0, 20), (0, -40), (15, 60), (0, 70))
    DECLARED = DECLARED | {"eta0": TUBES.eta0}

    def run(self, pairs):
        return run(tube_points(pairs), self.DECLARED, TUBES, {"tubes": True})

    def test_the_two_series_are_kept_apart(self):
        test = self.run(self.PAIRS)["incidence"]
        assert test.conforms
        assert test.parameters["exponent"].value == pytest.approx(2.76)
        table = test.curves["table_transversal"]
        assert table.values == pytest.approx([*map(TUBES.transversal, table.grid)])

    def test_k_d_is_the_integral_over_the_sky(self):
        polar, bearing = np.radians(np.meshgrid(np.arange(0.25, 90, 0.5), np.arange(0.5, 90)))
        along, across = (np.arctan(np.tan(polar) * f(bearing)) for f in (np.cos, np.sin))
        product = (1 - np.tan(along / 2) ** 2.76) * TUBES.transversal(np.degrees(across))
        summed = np.average(product, weights=np.sin(2 * polar))
        test = self.run(self.PAIRS)["diffuse"]
        assert test.parameters["k_d"].value == pytest.approx(summed, abs=2e-4)

    def test_a_missing_series_is_named(self):
        test = self.run(self.PAIRS[:3])["incidence"]
        assert "transversal angles" in message(test, "too-few-levels")
        assert not test.complete

    def test_a_longitudinal_point_off_its_plane_is_a_departure(self):
        assert "off-plane" in codes(self.run((*self.PAIRS, (60, 20)))["incidence"])


class TestDiffuseFromDeclared:
    def run(self, declared, **settings):
        tables = {"declared": declared, "tests": {"diffuse": settings}}
        return evaluated(*campaign_of(PLATE, {"diffuse": None}, **tables)).tests["diffuse"]

    def test_closed_forms_for_an_exponent_of_two(self):
        test = self.run(
            {"exponent": {"value": 2, "U": 0.2, "k": 2}}, diffuse_shares=["40 %"], angles=[0]
        )
        assert test.parameters["k_d"].value == pytest.approx(2 / 3)
        rule = (4 * math.log(2) - 2 - 2 / 3) / math.sqrt(2)
        assert test.parameters["k_d"].u == pytest.approx(
            math.hypot(0.1 * math.log(3) / 6, rule), rel=1e-4
        )
        assert test.parameters["k_d_isotropic"].value == pytest.approx(4 * math.log(2) - 2)
        assert test.values("k_g") == pytest.approx([0.6 + 0.4 * 2 / 3])

    @pytest.mark.parametrize(
        "declared", [{"b0": 0.2}, {"k_b": {"angles": [50, 70], "values": [0.9, 0.7]}}]
    )
    def test_other_forms_of_the_modifier(self, declared):
        assert self.run(declared).parameters["k_d"].value == pytest.approx(0.8)

    @pytest.mark.parametrize(
        ("declared", "settings", "says"),
        [
            ({}, {}, "procedure `incidence`"),
            ({"exponent": -1}, {}, "no collector has"),
            ({"k_t": {"angles": [50], "values": [1.2]}}, {}, "both `k_l` and `k_t`"),
            ({"exponent": 3}, {"diffuse_shares": [30]}, "from 0 to 1"),
        ],
    )
    def test_bad_input_is_refused(self, declared, settings, says):
        with pytest.raises(InputError, match=says):
            self.run(declared, **settings)
