"""Expected values are the simulation's truth, or numpy's own least squares."""

import numpy as np
import pytest

import etazero
from etazero import InputError
from etazero.campaign.lookup import find
from tests.simulators import efficiency as rig
from tests.support import FIXTURES, codes, evaluated, message, shares, source, stamps


def curve(table, sources=(), site=None, **test):
    campaign = rig.campaign(sources, **test) | ({"site": site} if site else {})
    return evaluated(campaign, {"log.csv": table}).tests["efficiency"]


def fitted(test):
    return {name: test.parameters[name].value for name in rig.TRUTH}


def test_the_example_finds_its_truth_and_avoids_its_disturbances():
    test = etazero.evaluate(FIXTURES / "efficiency").tests["efficiency"]
    for name, truth in rig.TRUTH.items():
        assert (
            abs(test.parameters[name].value - truth) < 3 * test.fits["curve"].standard_errors[name]
        )
    assert test.conforms
    for moment in ("2026-06-17T10:06:00", "2026-06-17T13:21:00"):
        assert not any(point.start <= moment < point.end for point in test.points)


def test_without_point_errors_it_is_ordinary_least_squares():
    table = rig.points()
    table["delta_t"] += np.random.default_rng(0).normal(0, 0.02, 16)
    excess, g = table["t_in"] + table["delta_t"] / 2 - 22, table["irradiance"]
    efficiency = 0.046 * rig.HEAT_CAPACITY * table["delta_t"] / (rig.AREA * g)
    design = np.column_stack([np.ones(16), -excess / g, -(excess**2) / g])
    values, (squares,), *_ = np.linalg.lstsq(design, efficiency)
    test = curve(table)
    assert list(fitted(test).values()) == pytest.approx(values)
    u = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / 13)
    lines = [test.parameters[name].budget[0] for name in rig.TRUTH]
    assert [line.contribution for line in lines] == pytest.approx(u)
    assert lines[1].dof == pytest.approx(13)
    # The model is true here, so its own line adds about a tenth to u at the most.
    assert all(line.share > 0.8 for line in lines)
    assert test.values("residual") == pytest.approx(efficiency - design @ values)


def test_a_negative_k1_gives_a_straight_line():
    table = rig.points(truth=rig.TRUTH | {"k1": -0.005})
    test = curve(table, rig.calibration_sources())
    slope, intercept = np.polyfit(test.values("reduced_temperature"), test.values("efficiency"), 1)
    assert fitted(test) == pytest.approx({"eta0": intercept, "k0": -slope, "k1": 0})
    assert "negative-k1" in codes(test) and not test.conforms


def test_a_k1_that_is_negative_by_chance_is_no_departure():
    table = rig.points(truth=rig.TRUTH | {"k1": -0.0005})
    test = curve(table, rig.calibration_sources())
    assert "negative-k1" in codes(test) and test.conforms


def test_a_narrow_span_gives_points_but_no_curve():
    test = curve(rig.points(inlets=(50, 55, 60, 65)))
    assert len(test.points) == 16 and not test.parameters
    assert codes(test)[0] == "too-few-levels" and not test.complete


def test_too_little_data_is_a_departure():
    assert curve(rig.points(repeats=2)).conforms
    assert "too-few-points" in codes(curve(rig.points(repeats=2), site={"setting": "outdoor"}))
    three = curve(rig.points(inlets=(20, 50, 80)))
    assert "too-few-levels" in codes(three) and three.complete and not three.conforms
    assert fitted(three) == pytest.approx(rig.TRUTH)
    assert "straight-line" in codes(curve(rig.points(inlets=(20, 80))))


def test_an_outlier_is_flagged_and_kept():
    table = rig.points()
    table["delta_t"] += np.random.default_rng(0).normal(0, 0.01, 16)
    assert "outlier" not in codes(curve(table))
    table["delta_t"][5] += 0.3
    test = curve(table)
    assert [i for i, point in enumerate(test.points) if point.labels["outlier"]] == [5]
    assert "point 6" in message(test, "outlier")
    assert test.fits["curve"].observations == 16


def test_the_area_cancels_in_the_power_per_collector():
    test = curve(rig.points(), [source("area", "3 %")])
    assert test.parameters["eta0"].u == pytest.approx(0.78 * 0.03 / 3**0.5, rel=1e-5)
    power = test.curves["power_1000"]
    assert power.values[0] == pytest.approx(780 * rig.AREA)
    assert power.u.max() < 1e-3


def test_a_published_table_of_efficiencies():
    table = rig.points()
    rise = table.pop("delta_t")
    table["efficiency"] = 0.046 * rig.HEAT_CAPACITY * rise / (rig.AREA * table["irradiance"])
    assert fitted(curve(table)) == pytest.approx(rig.TRUTH)
    table["t_mean"] = table.pop("t_in") + rise / 2
    del table["mass_flow"]
    assert fitted(curve(table)) == pytest.approx(rig.TRUTH)


def test_a_source_on_a_derived_channel_answers_for_the_logged_one():
    table = rig.points()
    table["t_out"] = table["t_in"] + table.pop("delta_t")
    test = curve(table, [source("delta_t", "1 %")])
    assert shares(test.points[0].quantities["power"]) == pytest.approx({"delta_t": 1})
    bare = message(test, "no-uncertainty-source")
    assert "`t_out`" not in bare and "`t_in`" in bare and "`wind`" not in bare
    assert test.conforms


@pytest.mark.parametrize(
    ("channel", "factor", "words"),
    [
        ("irradiance", 1e-3, "kW/m2"),
        ("mass_flow", -1, "negative throughout"),
        ("mass_flow", 1 / 3600, "unit of the flow"),
        ("mass_flow", np.nan, "mass_flow has no reading"),
    ],
)
def test_a_channel_that_cannot_be_true_is_refused_with_its_cause(channel, factor, words):
    table = rig.points()
    table[channel] = table[channel] * factor
    with pytest.raises(InputError, match=words):
        curve(table)


def test_a_log_without_an_outlet_is_told_to_name_that_column():
    table = rig.points()
    del table["delta_t"]
    with pytest.raises(InputError, match=r"t_out = \{ column"):
        curve(table)


def test_a_bare_limit_that_was_meant_as_per_cent_is_pointed_out():
    assert "1 kg/s" in message(curve(rig.points(), [source("mass_flow", 1)]), "limit-implausible")
    sound = [source("mass_flow", 0.0005), source("t_amb", 5)]
    assert "limit-implausible" not in codes(curve(rig.points(), sound))


def test_points_with_times_are_told_how_to_be_a_table():
    table = {"time": stamps(900 * np.arange(16)), **rig.points(range(20, 84, 4), repeats=1)}
    assert "column = []" in message(curve(table), "no-steady-window")
    assert fitted(curve(table, channels={"time": {"column": []}})) == pytest.approx(rig.TRUTH)


def test_thermometers_that_were_swapped_for_one_level_are_a_departure():
    table = rig.points()
    assert "reversed-points" not in codes(curve(table))
    table["t_in"][4:8] += table["delta_t"][4:8]
    table["delta_t"][4:8] *= -1
    test = curve(table)
    assert "points 5, 6, 7 and 8" in message(test, "reversed-points")
    assert not test.conforms


def test_a_constant_cannot_hide_a_column_that_is_named_for_its_channel():
    table = rig.points()
    table["Air"] = table.pop("t_amb")

    def run(table, **test):
        campaign = rig.campaign(conditions={"t_amb": 22}, **test) | {"channels": {"t_amb": "Air"}}
        return fitted(evaluated(campaign, {"log.csv": table}).tests["efficiency"])

    with pytest.raises(InputError, match=r"would hide it.*`t_amb = \{\}`"):
        run(table)
    assert run(table, channels={"t_amb": {}}) == pytest.approx(rig.TRUTH)
    del table["Air"]
    assert run(table) == pytest.approx(rig.TRUTH)


@pytest.mark.parametrize(
    ("limits", "doubted"), [([0.02], True), ([0.02, "2 %"], False), ([5], False)]
)
def test_a_bare_limit_that_was_meant_as_a_share_is_doubted(limits, doubted):
    sources = [source("irradiance", limit, label=str(limit)) for limit in limits]
    assert ("limit-implausible" in codes(curve(rig.points(), sources))) == doubted


def test_a_correction_that_reaches_no_result_says_so():
    campaign = rig.campaign([source("t_out", 0.05, correction=0.2)])
    said = message(evaluated(campaign, {"log.csv": rig.points()}), "source-unused")
    assert "its correction in no result" in said and "`delta_t`, which goes first" in said


def test_iso_s_a1_finds_k0_and_a_comparison_says_which_side_lacks_sources():
    results = evaluated(rig.campaign([source("irradiance", "1 %")]), {"log.csv": rig.points()})
    assert [find(results.tests, name).output.name for name in ("a1", "efficiency.a2")] == [
        "k0",
        "k1",
    ]
    assert "no-uncertainty-source" in codes(etazero.compare([results, results]))
