"""A campaign's own log, its parts, its mounts, and what tests on the same rows share."""

from datetime import date, datetime
from functools import cache

import numpy as np
import pvlib
import pytest

import etazero
from etazero import InputError
from etazero.campaign import logs
from etazero.physics.mounting import Mount
from tests.simulators import outdoor_rig as rig
from tests.simulators.outdoor_rig import Day
from tests.support import evaluated, message, stamps

DAYS = (Day(6, None), Day(10, 42.0), Day(19, 65.0, cover=(13.0, 13.5)), Day(26, 88.0))


@cache
def log(interval=60):
    days = rig.simulate(rig.FLAT, DAYS, interval).values()
    channels = ("time", "t_in", "t_out", "t_amb", "mass_flow", "irradiance", "diffuse", "wind")
    return rig.measured(list(days), np.random.default_rng(0), 0.0, channels)


def run(tests, readings=None, **tables):
    readings = readings or log()
    campaign = rig.campaign(rig.FLAT, tests, readings, 0.0) | tables
    return evaluated(campaign, {"log.csv": readings})


def codes(test):
    return {finding.code for finding in test.findings}


def test_the_log_is_read_once_and_each_test_takes_its_part(monkeypatch):
    calls, read = [], logs.read_log
    monkeypatch.setattr(logs, "read_log", lambda *given: calls.append(1) or read(*given))
    point = {"procedure": "efficiency-point"}
    tests = run(
        {
            "early": point | {"end": date(2017, 5, 6)},
            "late": point | {"start": datetime(2017, 5, 20)},
            "two": point | {"periods": [{"end": date(2017, 5, 6)}, {"start": date(2017, 5, 26)}]},
        }
    ).tests
    days = {name: {point.start[8:10] for point in test.points} for name, test in tests.items()}
    assert days == {"early": {"06"}, "late": {"26"}, "two": {"06", "26"}}
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("tables", "key", "words"),
    [
        ({"tests": {"efficiency": {"start": date(2018, 1, 1)}}}, "efficiency.start", "no rows"),
        ({"tests": {"efficiency": {"end": 600}}}, "efficiency.end", "a date and time"),
        ({"tests": {"rating": {"start": 0}}}, "rating.start", "reads no log"),
        ({"site": {"axis_azimuth": 180}}, "site", "has no `axis_azimuth`"),
        ({"site": {"tracking": "single-axis"}}, "site", "needs `axis_azimuth`"),
        ({"site": {"backtracking": True}}, "site.backtracking", "not supported"),
        ({"tracking": "two-axis"}, "tracking", "belongs under"),
        ({"specimen": {"name": "x", "area": 2, "kind": "unglazed"}}, "long_wave", "long_wave"),
    ],
)
def test_impossible_settings_are_refused_by_name(tables, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        run(**{"tests": {"efficiency": {}}} | tables)
    assert refusal.value.key.endswith(key)


def test_two_tests_on_the_same_rows_share_their_scatter():
    same = {"procedure": "efficiency"}
    results = run({"a": same, "b": same})
    eta0 = {name: test.parameters["eta0"] for name, test in results.tests.items()}
    (difference,) = results.ledger.propagate(lambda x: x["a"] - x["b"], eta0, "")
    assert difference.u < 0.05 * eta0["a"].u  # as independent ones, 1.4 times that


def test_the_steps_of_a_cover_are_found_in_whole_days():
    declared = {"eta0": 0.77, "a1": 3.0}
    test = run({"capacity": {}}, log(12), declared=declared).tests["capacity"]
    assert [point.start[8:15] for point in test.points] == ["19T12:5", "19T13:2"]
    # Heat stored for each K of Tm: the absorber rises by the power over `plate` more than the
    # fluid, and passes the share F′ of its heat on.
    plate, per_kelvin = rig.FLAT.plate, 2 * rig.FLOW * rig.HEAT_CAPACITY
    absorber = plate / (plate + 4.0) * rig.FLAT.absorber_capacity * (1 + per_kelvin / plate)
    stored = absorber + rig.FLAT.fluid_capacity * (1 + 1 / rig.NODES)
    assert abs(test.parameters["a5"].value - stored) < test.parameters["a5"].U


@pytest.mark.parametrize(("axis_azimuth", "axis_tilt"), [(180, 0), (90, 0), (170, 20)])
def test_a_single_axis_against_pvlib(axis_azimuth, axis_tilt):
    zenith, azimuth = np.array([20.0, 50, 70]), np.array([170.0, 110, 260])
    expected = pvlib.tracking.singleaxis(zenith, azimuth, axis_tilt, axis_azimuth, backtrack=False)
    mount = Mount("single-axis", axis_azimuth=axis_azimuth, axis_tilt=axis_tilt)
    found = mount.facing(zenith, azimuth)
    assert found.incidence == pytest.approx(expected["aoi"])
    # A tracker leaves no angle across its axis.
    assert np.sin(np.radians(found.direction)) == pytest.approx(0, abs=1e-5)


def test_the_angle_across_a_sloping_axis_that_stands_still_against_pvlib():
    zenith, azimuth = np.array([30.0, 50, 60]), np.array([140.0, 120, 100])
    mount = Mount("single-axis", axis_azimuth=170, axis_tilt=20)
    found = mount.facing(zenith, azimuth, rotation=np.zeros(3))
    across = np.tan(np.radians(found.incidence)) * np.sin(np.radians(found.direction))
    expected = pvlib.shading.projected_solar_zenith_angle(zenith, azimuth, 20, 170)
    assert np.degrees(np.arctan(across)) == pytest.approx(np.abs(expected))


def test_a_two_axis_trackers_yield_is_the_direct_normal_irradiation():
    campaign = {
        "specimen": {"name": "Dish", "kind": "concentrating"},
        "site": {"tracking": "two-axis"},
        "declared": {"eta0_b": 0.5, "k_d": 0, "b0": 0.3, "a1": 0},
        "tests": {"annual-yield": {"weather": "year.csv", "mean_temperatures": [100]}},
    }
    path = etazero.campaign.files.pvlib_data() / "723170TYA.CSV"
    test = evaluated(campaign, {"year.csv": path.read_bytes()}).tests["annual-yield"]
    normal = pvlib.iotools.read_tmy3(path)[0]["dni"].sum() / 1000
    assert test.values("yield")[0] == pytest.approx(0.5 * normal, rel=0.005)


def test_a_collector_tested_on_a_tracker_has_a_yield_on_a_fixed_mount():
    def year(site, **mount):
        campaign = {
            "specimen": {"name": "Flat plate"},
            "site": site,
            "declared": {"eta0_b": 0.7, "k_d": 0.9, "b0": 0.1, "a1": 4},
            "tests": {"annual-yield": {"weather": "year.csv", **mount}},
        }
        path = etazero.campaign.files.pvlib_data() / "723170TYA.CSV"
        return evaluated(campaign, {"year.csv": path.read_bytes()}).tests["annual-yield"]

    tracked, fixed = year({"tracking": "two-axis"}), year({"tilt": 40, "azimuth": 180})
    roof = year({"tracking": "two-axis"}, tilt=40)
    assert roof.values("yield") == pytest.approx(fixed.values("yield"))
    assert roof.details == fixed.details
    assert "follow the sun" in message(tracked, "tilt-assumed")


def stagnating(kind="flat-plate", **changes):
    seconds, noise = np.arange(0, 7200, 30), np.random.default_rng(1).normal
    readings = {"irradiance": 950.0, "t_amb": 25.0, "t_absorber": 177.0, "wind": 0.5} | changes
    readings = {name: value + noise(0, 0.05, len(seconds)) for name, value in readings.items()}
    campaign = {
        "files": ["log.csv"],
        "specimen": {"name": "Plate", "kind": kind},
        "channels": {"t_absorber": {"column": "t_absorber", "unit": "degC"}},
        "declared": {"eta0": 0.75, "a1": 3.6},
        "tests": {"stagnation": {}, "rating": {}},
    }
    return evaluated(campaign, {"log.csv": {"time": stamps(seconds), **readings}}).tests


def test_the_rating_takes_a_measured_stagnation_temperature():
    tests = stagnating()
    assert tests["rating"].parameters["stagnation"].value == pytest.approx(30 + 152 / 0.95, abs=0.1)
    assert tests["rating"].conforms
    assert "stagnation-in-wind" in codes(stagnating(wind=3.0)["stagnation"])
    assert not stagnating(mass_flow=5.0)["stagnation"].complete


def test_the_budget_of_stagnation_holds_a_quarter_of_the_scaling():
    """By hand: 152 K at 950 W/m² become 160 K, and the air is 5 K short of 30 °C."""
    budget = stagnating()["stagnation"].parameters["stagnation"].budget
    (line,) = (line for line in budget if "Scaling" in line.source)
    assert line.contribution == pytest.approx(np.hypot(8, 5) / 4, rel=0.005)


def test_the_stagnation_of_tubes_holds_that_of_an_absorber_that_only_radiates():
    def absorber(irradiance, air):  # 0.7 G = 0.2 σ (T⁴ − Ta⁴)
        return (0.7 * irradiance / (0.2 * 5.67e-8) + (air + 273.15) ** 4) ** 0.25 - 273.15

    test = stagnating("tubes", irradiance=980.0, t_amb=18.0, t_absorber=absorber(980, 18))
    found = test["stagnation"].parameters["stagnation"]
    assert found.U / 2 < found.value - absorber(1000, 30) < found.U


def test_a_two_axis_tracker_faces_the_sun_exactly():
    assert not Mount("two-axis").facing(np.linspace(1, 89, 50), 130.0).incidence.any()


def test_the_electrical_efficiency_of_a_pvt_collector():
    readings = log()
    t_mean = (readings["t_in"] + readings["t_out"]) / 2
    power = rig.AREA * readings["irradiance"] * 0.17 * (1 - 0.004 * (t_mean - 25))

    def curve(state):
        specimen = {"name": "PVT", "area": rig.AREA, "electrical_state": state}
        logged = readings | {"electric_power": power}
        return run({"efficiency": {}}, logged, specimen=specimen).tests["efficiency"]

    found = curve("maximum-power-point").parameters
    assert found["eta_el"].value == pytest.approx(0.17, rel=1e-3)
    assert found["eta_el_slope"].value == pytest.approx(-0.004, rel=1e-2)
    assert "electrical-state-contradicted" in codes(curve("open-circuit"))


def test_an_area_ten_times_too_large_is_in_doubt_and_confirms_no_claim():
    claim = [{"result": "efficiency.k0", "at_most": 4}]
    tests = run({"efficiency": {}}, specimen={"name": "x", "area": 20}, claim=claim).tests
    assert "implausible-result" in codes(tests["efficiency"])
    assert tests["claims"].verdict is None


def test_an_unglazed_curve_is_not_rated_in_another_wind():
    days = [Day(6, None), Day(10, 30.0), Day(19, 40.0), Day(26, 50.0)]
    readings = rig.measured(
        list(rig.simulate(rig.UNGLAZED, days).values()), np.random.default_rng(2)
    )
    assert "wind-not-covered" in codes(
        run({"efficiency": {}, "rating": {}}, readings).tests["rating"]
    )


def test_a_modifier_beyond_its_points_is_marked_and_holds_the_truth_of_glass():
    angles = np.array([10.0, 15, 20])
    points = {"incidence": angles, "irradiance": 900, "t_mean": 20, "t_amb": 20}
    points["efficiency"] = 0.8 * pvlib.iam.physical(angles)
    campaign = {
        "specimen": {"name": "Plate"},
        "site": {"setting": "indoor"},
        "declared": {"eta0": 0.8, "a1": 4},
        "tests": {"incidence": {"files": ["points.csv"], "model": "table"}},
    }
    test = evaluated(campaign, {"points.csv": points}).tests["incidence"]
    found = test.parameters["k_i_50"]
    assert abs(found.value - pvlib.iam.physical(50)) < found.U
    marked = [name for name, o in test.parameter_outputs.items() if "extrapolated" in o.label]
    assert marked == [f"k_i_{angle}" for angle in range(30, 90, 10)]


def test_an_air_thermometer_whose_last_digit_alone_moves_is_dead():
    flicker = np.random.default_rng(3).normal(0, 0.01, len(log()["time"])).round(2)
    test = run({"efficiency": {}}, log() | {"t_amb": flicker}).tests["efficiency"]
    assert "channel-stands-still" in codes(test)
    assert "channel-stands-still" not in codes(run({"efficiency": {}}).tests["efficiency"])


def test_a_power_check_gives_no_pass_to_a_clipped_pyranometer():
    days = rig.simulate(rig.FLAT, [Day(date, 60.0) for date in rig.CLEAR]).values()
    readings = rig.measured(list(days), np.random.default_rng(4), 0.0, list(log()))
    declared = {"eta0_b": 0.88, "k_d": 0.9, "b0": 0.1, "a1": 3.3, "a5": 9000}
    tests = {"power-check": {"horizon": 0}}
    assert run(tests, readings, declared=declared).tests["power-check"].verdict == "fail"
    clipped = np.minimum(readings["irradiance"], 800) + readings["wind"] / 10
    test = run(tests, readings | {"irradiance": clipped}, declared=declared).tests["power-check"]
    assert test.parameters["ratio"].value > 0.9
    assert test.verdict is None
