"""Windows in made-up logs, where the right answer can be counted or found by brute force."""

import numpy as np
import pytest

from etazero import InputError
from etazero.measurements.means import running_mean
from tests.support import codes, evaluated, message, source, stamps


def steady(minutes, step=30, **changed):
    seconds = np.arange(0, 60 * minutes, step)
    level = {"t_in": 40, "t_out": 48, "t_amb": 20, "mass_flow": 0.04, "irradiance": 900, "wind": 3}
    log = {name: np.full(len(seconds), float(value)) for name, value in level.items()}
    return {"time": stamps(seconds), **log, **changed}


def point_test(log, site=None, top=None, **test):
    campaign = {
        "specimen": {"name": "x", "area": 2, "area_basis": "gross"},
        "site": site or {"setting": "indoor"},
        "fluid": {"name": "liquid", "heat_capacity": 4000},
        "tests": {"t": {"procedure": "efficiency-point", "files": ["log.csv"], **test}},
    }
    return evaluated(campaign | (top or {}), {"log.csv": log}).tests["t"]


def starts(test):
    return [point.start[11:] for point in test.points]


def rejected(test):
    return {rejection.key: rejection.share for rejection in test.rejections}


@pytest.mark.parametrize("step", [1, 10, 20, 30, 60, 300])
def test_windows_follow_their_preconditioning_at_any_step(step):
    test = point_test(steady(80, step))
    assert starts(test)[0] == "09:15:00" and len(test.points) == 3
    assert all(a.end <= b.start for a, b in zip(test.points, test.points[1:], strict=False))
    assert test.values("efficiency") == pytest.approx(0.04 * 4000 * 8 / 1800)
    assert test.conforms
    assert rejected(test)["preconditioning"] == pytest.approx(15 / 80, abs=0.01)


def test_the_same_windows_as_a_search_by_brute_force():
    random = np.random.default_rng(0)
    t_in = 40 + np.cumsum(random.normal(0, 0.012, 3000))
    t_amb = 20 + random.normal(0, 0.55, 3000)
    expected, first = [], 30
    while first + 40 <= 3000:
        inside, with_lead = slice(first, first + 40), slice(first - 30, first + 40)
        good = np.abs(t_in[with_lead] - t_in[inside].mean()).max() <= 0.1
        good &= np.abs(t_amb[inside] - t_amb[inside].mean()).max() <= 1.5
        expected += [first] * bool(good)
        first += 40 if good else 1
    test = point_test(steady(1500, t_in=t_in, t_amb=t_amb))
    assert len(expected) > 15
    assert [point.start for point in test.points] == stamps(30 * np.array(expected)).tolist()
    assert sum(rejected(test).values()) == pytest.approx(1 - 40 * len(expected) / 3000)


def test_limits_apply_to_30_second_means():
    assert point_test(steady(35, 1, t_in=40 + np.resize([0.3, -0.3], 2100))).points
    assert not point_test(steady(35, 30, t_in=40 + np.resize([0.3, -0.3], 70))).points


def test_a_reading_on_the_limit_meets_it():
    assert point_test(steady(35, t_in=np.resize([40.1, 39.9], 70))).points


def test_only_the_inlet_and_flow_are_preconditioned():
    early = np.arange(70) < 10
    assert point_test(steady(35, irradiance=np.where(early, 300.0, 900))).points
    assert not point_test(steady(35, mass_flow=np.where(early, 0.041, 0.04))).points


@pytest.mark.parametrize(("dropped", "count"), [(2, 1), (3, 0)])
def test_a_gap_is_more_than_three_steps(dropped, count):
    log = {k: np.delete(v, range(40, 40 + dropped)) for k, v in steady(36).items()}
    test = point_test(log)
    assert len(test.points) == count
    assert count or "a gap after 2026-06-17T09:19:30" in message(test, "no-steady-window")


def test_missing_and_excluded_rows_break_the_preconditioning_too():
    hole = np.arange(100) == 20
    assert starts(point_test(steady(50, t_amb=np.where(hole, np.nan, 20)))) == ["09:25:30"]
    assert starts(point_test(steady(50, exclude=hole.astype(int)))) == ["09:25:30"]
    period = {"start": "2026-06-17T09:02:00", "end": "2026-06-17T09:10:00", "reason": "Door open"}
    test = point_test(steady(50), exclusions=[period])
    assert starts(test) == ["09:25:30"]
    assert "Door open" in message(test, "period-excluded")


def test_a_channel_that_nothing_watches_may_have_holes():
    log = steady(35, wind=np.where(np.arange(70) == 50, np.nan, 3))
    assert not point_test(log).points
    assert point_test(log, criteria={"wind": "off", "wind_range": "off"}).points


def test_no_window_names_the_criterion_and_the_nearest_miss():
    test = point_test(steady(60, t_in=40 + np.resize([0.25, -0.25], 120)))
    assert not test.complete
    assert all(
        words in message(test, "no-steady-window") for words in ("`t_in`", "100%", "±0.25 K")
    )
    assert {c.key: c.rejected for c in test.criteria if c.rejected} == {"t_in": 1}


def test_a_standing_pump_is_not_steady_flow():
    assert not point_test(steady(60, mass_flow=0.0)).points


@pytest.mark.parametrize(
    ("criteria", "conforms"),
    [
        ({"t_in": "0.05 K"}, True),
        ({"t_in": "0.18 degF"}, True),
        ({"t_in": 0.2}, False),
        ({"t_out": "off"}, False),
        ({"mass_flow": "0.5 %"}, True),
        ({"mass_flow": "1 kg/h"}, True),
        ({"mass_flow": "2 kg/h"}, False),
        ({"window_minutes": 10}, False),
        ({"window_minutes": 25}, True),
        ({"preconditioning_minutes": "off"}, False),
        ({"wind_range": [2.5, 3.5]}, True),
        ({"wind_range": [1, 3.5]}, False),
        ({"min_irradiance": 800}, True),
        ({"min_irradiance": 600}, False),
    ],
)
def test_only_a_loosened_limit_is_a_departure(criteria, conforms):
    test = point_test(steady(45), criteria=criteria)
    assert test.points and test.conforms is conforms
    assert ("criterion-loosened" in codes(test)) is not conforms


def test_a_limit_without_its_channel_is_never_called_met():
    log = steady(35)
    outdoors = point_test(log, site={"setting": "outdoor"})
    assert {c.key for c in outdoors.criteria if c.status == "unchecked"} == {
        "max_incidence",
        "max_diffuse_share",
    }
    del log["wind"]
    stated = point_test(log, conditions={"wind": 3})
    assert [c.key for c in stated.criteria if c.status == "unchecked"] == ["wind"]
    assert not outdoors.conforms and not stated.conforms


def test_incidence_comes_from_the_sun():
    # At the equinox on the equator the sun moves 15 degrees an hour across a level plane, and
    # stands overhead at 12:07 UTC on the meridian of Greenwich.
    log = steady(480, 60, diffuse=100.0, time=stamps(60 * np.arange(480), "2026-03-20T08:00:00"))
    site = {"latitude": 0, "longitude": 0, "tilt": 0, "azimuth": 180, "timezone": "UTC"}
    test = point_test(log, site=site)
    assert starts(test)[0] == "10:38:00+00:00" and len(test.points) == 8
    assert test.values("incidence")[1] == pytest.approx(59.4 / 4, abs=0.1)
    assert test.conforms


def test_a_table_keeps_points_outside_the_conditions():
    table = {k: v[:3] for k, v in steady(35, wind=np.array([3, 1.2, 3])).items() if k != "time"}
    table["t_out"][2] = np.nan
    test = point_test(table)
    assert len(test.points) == 2 and not test.conforms
    assert "point 2 (1.2 m/s)" in message(test, "wind-out-of-range")
    assert "line 4" in message(test, "rows-left-out")


def test_a_correction_applies_before_the_criteria_and_the_result():
    corrected = {"uncertainty": [source("irradiance", "1 %", correction="+5 %")]}
    test = point_test(steady(35, irradiance=680.0), top=corrected)
    assert test.values("efficiency") == pytest.approx(1280 / (2 * 714))
    assert test.values("irradiance") == pytest.approx(714)


def test_swapped_thermometers_and_a_wrong_flow_unit_are_refused():
    with pytest.raises(InputError, match="swapped"):
        point_test(steady(35, t_in=48.0, t_out=40.0))
    with pytest.raises(InputError, match="unit of the flow"):
        point_test(steady(35, mass_flow=2.4))


def test_a_windows_scatter_has_a_third_of_its_degrees_of_freedom():
    """40 readings that do not follow each other count in full: (40 − 1)/3, by docs/method.md."""
    (point,) = point_test(steady(35, t_out=np.resize([47.99, 48.01], 70))).points
    assert point.quantities["efficiency"].dof == pytest.approx(13)


def test_a_running_mean_weighs_readings_as_numpy_does():
    values, seconds = np.array([40.0, 41, 43, 47, 42]), np.array([30.0, 30, 30, 300, 300])
    found = running_mean(values, seconds, np.array([0, 2]), np.array([3, 5]))
    expected = [np.average(values[rows], weights=seconds[rows]) for rows in ([0, 1, 2], [2, 3, 4])]
    assert found == pytest.approx(expected)
