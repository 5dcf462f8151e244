"""`cover`, `transmittance` and `leak`. Printed figures are from Jensen (1989), Meddelelse 204."""

import math

import numpy as np
import pytest

import etazero
from etazero.errors import InputError
from tests.simulators.covers import RATE, TRANSMITTANCE, leak_log
from tests.support import FIXTURES, codes, evaluated, message, source, stamps

MAKE_UP = {"aerogel_thickness": "20 mm", "evacuated": True, "t_hot": 80, "t_cold": 20}


def example(name):
    return etazero.evaluate(FIXTURES / name / "campaign.toml").tests[name]


def run(name, settings, log=None, sources=(), **specimen):
    files = {} if log is None else {"log.csv": log}
    test = settings | ({"files": list(files)} if files else {})
    specimen = {"name": "Cover", **specimen}
    campaign = {"specimen": specimen, "tests": {name: test}, "uncertainty": list(sources)}
    return evaluated(campaign, files).tests[name]


def test_jensen_cover_with_an_edge_of_steel_foil():
    test = example("cover")
    assert test.parameters["u_centre"].value == pytest.approx(0.43, abs=0.005)
    assert test.parameters["u_value"].value == pytest.approx(0.55, abs=0.005)
    curve = test.curves["u_value"]
    assert np.interp(200 * 0.005 / 0.02, curve.grid, curve.values) == pytest.approx(0.72, abs=0.005)
    assert test.conforms


def test_budget_of_the_radiation_follows_the_closed_form():
    found = run("cover", MAKE_UP, sources=[source("radiation_factor", "10 %")]).parameters
    # R = 1/(h_c + f h_r), so dR/R is the share of the radiation times df.
    share = 1 - 0.004 / 0.02 * found["resistance"].value
    expected = found["resistance"].value * share * 0.1 / math.sqrt(3)
    assert found["resistance"].u == pytest.approx(expected, rel=1e-4)
    assert "u_value" not in found


@pytest.mark.parametrize(("measured", "differs"), [(0.56, False), (0.62, True)])
def test_a_measured_value_stands_beside_the_calculated_one(measured, differs):
    settings = MAKE_UP | {"edge_conductance": 0.075, "u_measured": measured}
    test = run("cover", settings, sources=[source("u_measured", 0.03)], length=2, width=1)
    assert test.parameters["u_difference"].value == pytest.approx(measured - 0.55, abs=0.005)
    assert ("measured-differs" in codes(test)) == differs


def test_an_aerogel_outside_the_model_is_a_departure():
    test = run("cover", MAKE_UP | {"aerogel_density": 200, "t_hot": 220})
    assert codes(test) == ["outside-model-range"] * 2
    assert not test.conforms


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"t_cold": 90}, "warmer"),
        ({"edge_thickness": "1 mm"}, "edge_conductivity"),
        ({"edge_conductance": 0.1}, "`length` and `width`"),
        ({"aerogel_thickness": 20}, "aerogel_thickness"),
    ],
)
def test_cover_refuses(change, words):
    with pytest.raises(InputError, match=words):
        run("cover", MAKE_UP | change, area=2)


def test_jensen_transmittance_of_aerogel_and_cover():
    found = example("transmittance").parameters
    assert found["transmittance"].value == pytest.approx(
        TRANSMITTANCE, abs=found["transmittance"].U
    )
    assert found["spread"].value == pytest.approx(0.01, abs=0.0035)
    assert found["cover_transmittance"].value == pytest.approx(0.75, abs=0.005)


def test_the_scatter_of_the_pairs_is_the_standard_error_of_their_mean():
    ratios = np.array([0.88, 0.90, 0.91, 0.93, 0.89])
    log = {"irradiance": 796.0, "transmitted": 800 * ratios, "irradiance_after": 804.0}
    test = run("transmittance", {}, log)
    found = test.parameters["transmittance"]
    assert (found.value, found.u) == pytest.approx((ratios.mean(), ratios.std(ddof=1) / 5**0.5))
    assert found.dof == pytest.approx(4)
    assert test.conforms


def test_rows_of_a_log_that_wander_together_count_for_less_than_separate_pairs():
    seconds = np.arange(200.0)
    log = {"irradiance": 800.0, "transmitted": 720 + 8 * np.sin(seconds / 10)}
    separate, logged = (
        run("transmittance", {}, log | time).parameters["transmittance"]
        for time in ({}, {"time": stamps(seconds)})
    )
    assert logged.value == pytest.approx(separate.value)
    assert logged.u > 3 * separate.u


def test_drift_and_darkness_are_reported():
    log = {"irradiance": [800, 800, 0], "transmitted": [720, 730, 0]}
    assert "drift-unchecked" in codes(run("transmittance", {}, log))
    test = run("transmittance", {}, log | {"irradiance_after": [801, 840, 0]})
    assert "point 2" in message(test, "source-drifted")
    assert "line 4" in message(test, "rows-left-out")
    assert len(test.points) == 2


def test_swapped_columns_give_no_transmittance_and_one_pair_no_scatter():
    swapped = run("transmittance", {}, {"irradiance": [720, 721], "transmitted": [800, 800]})
    assert "impossible-transmittance" in codes(swapped)
    assert not swapped.complete
    single = run("transmittance", {}, {"irradiance": [800], "transmitted": [720]})
    assert single.parameters["transmittance"].value == pytest.approx(0.9)
    assert "too-few-points" in codes(single)


def test_jensen_leak_of_40_pa_a_day():
    test = example("leak")
    found = {name: quantity.value for name, quantity in test.parameters.items()}
    assert found["pressure_rate"] == pytest.approx(RATE, abs=0.05)
    micrograms = RATE * 0.64e-3 / (8.3145 * 293.15) * 28.965e6
    assert found["leak_rate"] == pytest.approx(micrograms, rel=2e-3)
    assert found["life"] == pytest.approx(9900 * 0.616 / 0.64 / RATE / 365.25, rel=2e-3)
    # The report's 4.06 mol per m3 of pores in 30 years. It prints 190 for this.
    assert found["allowed_leak_per_area"] == pytest.approx(4.06 * 28.96e6 * 0.019 / 10957, rel=3e-3)
    assert pytest.approx(0.03 * RATE, rel=0.02) == test.parameters["pressure_rate"].U
    assert test.conforms
    assert "life-too-short" in codes(test)


def test_the_leak_that_jensens_seal_predicts():
    seal = {"seal_length": 0.8, "seal_thickness": "4 mm", "seal_depth": "8 mm"}
    seal |= {"seal_permeability": "14e-5 L/(m d atm)", "gas_volume": "0.64 L"}
    # By hand: 14e-5 · 0.8 · 4/8 = 5.6e-5 litres a day, of 1.2 g each, into 0.64 litres.
    found = run("leak", seal, leak_log(), [source("seal_permeability", "30 %")]).parameters
    assert found["seal_leak_rate"].value == pytest.approx(67.2)
    assert found["seal_pressure_rate"].value == pytest.approx(101_325 * 5.6e-5 / 0.64, rel=0.005)
    assert found["seal_leak_rate"].u == pytest.approx(67.2 * 0.3 / 3**0.5)
    assert found["life"].value == run("leak", {}, leak_log()).parameters["life"].value
    # Four patches on the corners, 16 mm by 4 mm and 1 mm deep, pass as much as 0.512 m more.
    whole = run("leak", seal | {"seal_length": 1.312}, leak_log()).parameters
    assert whole["seal_pressure_rate"].value == pytest.approx(15, abs=0.55)  # as printed
    with pytest.raises(InputError, match="also needs `seal_thickness`"):
        run("leak", {"seal_length": 0.8}, leak_log())


def test_a_warming_room_looks_like_a_leak_unless_it_is_corrected():
    log = leak_log(rate=0, first=5000)
    tight = run("leak", {}, log)
    rate = tight.parameters["pressure_rate"]
    assert abs(rate.value) < 3 * rate.u < 0.05
    assert "life" not in tight.parameters
    least = float(message(tight, "leak-not-resolved").split()[-2])
    assert least == pytest.approx(5000 / (rate.value + rate.U) / 365.25, rel=0.01)
    uncorrected = run("leak", {}, log.replace("t_gas", "room"))
    assert uncorrected.parameters["pressure_rate"].value == pytest.approx(5000 / 293 / 6, rel=0.05)
    assert "temperature-uncorrected" in codes(uncorrected)


def test_few_uneven_readings_with_one_missing():
    days = np.array([0, 1, 3, 10, 11, 30, 48.0])
    pressure = np.where(days == 11, np.nan, 95 + RATE * days)
    test = run("leak", {}, {"time": stamps(86400 * days), "pressure": pressure, "t_gas": 20})
    assert test.parameters["pressure_rate"].value == pytest.approx(RATE)
    assert test.parameters["life"].value == pytest.approx((10_000 - 95) / RATE / 365.25)
    assert len(test.points) == 6
    assert test.conforms


@pytest.mark.parametrize(
    ("log", "code", "has_life"),
    [
        ({"jump": 2300}, "rise-not-steady", True),
        ({"rate": -20, "first": 3000}, "pressure-falls", False),
        ({"first": 12_000}, "limit-passed", False),
        ({"rate": 600}, "pressure-high", True),
    ],
)
def test_a_doubtful_rise_does_not_conform(log, code, has_life):
    test = run("leak", {}, leak_log(**log))
    assert code in codes(test)
    assert not test.conforms
    assert ("life" in test.parameters) == has_life


def test_leak_refuses():
    with pytest.raises(InputError, match="time column"):
        run("leak", {}, {"pressure": [100, 200]})
    with pytest.raises(InputError, match="below `pressure_limit`"):
        run("leak", {"start_pressure": "1 bar"}, leak_log())
    with pytest.raises(InputError, match="part of `gas_volume`"):
        run("leak", {"pore_volume": "1 L"}, leak_log())
