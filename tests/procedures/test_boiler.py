import math

import numpy as np
import pytest

import etazero
from etazero.errors import InputError
from tests.support import FIXTURES, codes, evaluated, stamps


def boiler(columns, **settings):
    campaign = {
        "specimen": {"name": "Boiler"},
        "fluid": {"name": "plain", "density": 1000, "heat_capacity": 4000},
        "tests": {"boiler": {"files": ["log.csv"], "basis": "net", **settings}},
    }
    return evaluated(campaign, {"log.csv": columns}).tests["boiler"]


@pytest.fixture(scope="module")
def lyngby():
    return etazero.evaluate(FIXTURES / "boiler" / "campaign.toml").tests


def test_hansen_1985_short_term(lyngby):
    test = lyngby["short-term"]
    efficiency = test.parameters["efficiency"]
    # A product's relative uncertainties add in squares.
    relative = math.hypot(0.001, 0.01, 0.1 / 12.45) / math.sqrt(3)
    assert efficiency.u / efficiency.value == pytest.approx(relative, rel=1e-4)


def test_hansen_1985_long_term(lyngby):
    found = lyngby["long-term"].parameters
    assert found["fuel_energy"].value == pytest.approx(218_130, abs=5)
    assert found["efficiency"].value == pytest.approx(171_560 / 218_130, rel=1e-4)


def test_hansen_1985_burns_36180_kg_for_364_3_mwh():
    test = boiler({"fuel_mass": [36_180], "heat": [364_264]}, heating_value=12.793)
    assert test.parameters["efficiency"].value == pytest.approx(0.787, abs=1e-5)


def test_the_long_term_is_weighted_by_fuel_and_counts_idle_periods():
    test = boiler({"fuel_energy": [900, 100, 0], "heat": [810, 50, -10]})
    assert test.values("efficiency") == pytest.approx([0.9, 0.5, np.nan], nan_ok=True)
    assert test.parameters["efficiency"].value == pytest.approx(0.85)


def test_a_log_of_a_cycling_burner_by_days():
    minutes = np.arange(0, 2 * 1440, 5)
    burning, rise = minutes % 60 < 30, np.where(minutes < 1440, 10.0, 8.0)
    log = {"time": stamps(60 * minutes, "2026-01-05"), "fuel_mass_flow": 0.0005 * burning}
    log |= {"mass_flow": 0.25, "t_in": 50.0, "t_out": 50 + rise}
    test = boiler(log, heating_value="45 MJ/kg", period="day")
    assert test.values("fuel_energy") == pytest.approx([22.5 * 12] * 2)
    assert test.values("efficiency") == pytest.approx([10 / 11.25, 8 / 11.25])


def test_gas_is_brought_to_the_state_of_its_heating_value():
    table = {"fuel_volume": [100], "heat": [900], "t_gas": 27.315, "gas_pressure": 1.21 * 101_325}
    test = boiler(table, heating_value_by_volume=10, t_reference=0)
    assert test.parameters["fuel_energy"].value == pytest.approx(1100)
    assert "volume-as-metered" not in codes(test)
    with pytest.raises(InputError, match="t_reference"):
        boiler(table, heating_value_by_volume=10)


@pytest.mark.parametrize(
    ("heat", "basis", "code"),
    [
        (105, "net", "efficiency-above-one"),
        (105, "gross", "efficiency-impossible"),
        (160, "net", "efficiency-impossible"),
        (25, "net", "efficiency-implausible"),
        (-80, "net", "efficiency-impossible"),
    ],
)
def test_too_good_or_bad_a_boiler_is_reported(heat, basis, code):
    assert code in codes(boiler({"fuel_energy": [100], "heat": [heat]}, basis=basis))


def test_a_meter_s_running_total_is_a_departure():
    daily = np.array([50, 70, 0, 60, 80, 40, 55, 65, 30, 45, 50, 60])
    assert boiler({"fuel_energy": daily, "heat": 0.9 * daily}).conforms
    totals = boiler({"fuel_energy": daily.cumsum(), "heat": 0.9 * daily.cumsum()})
    assert "looks-cumulative" in codes(totals)


def test_no_fuel_gives_no_result():
    assert "no-fuel" in codes(boiler({"fuel_energy": [0], "heat": [0]}))


@pytest.mark.parametrize(
    ("columns", "settings", "says"),
    [
        ({}, {}, "heating_value"),
        ({}, {"heating_value": 46e6}, "heating_value"),
        ({}, {"heating_value": 12, "period": "month"}, "period.*no use"),
    ],
)
def test_unclear_fuel_is_refused(columns, settings, says):
    with pytest.raises(InputError, match=says):
        boiler({"fuel_mass": [10], "heat": [100], **columns}, **settings)


def test_fuel_that_is_given_twice_is_counted_once():
    test = boiler({"fuel_mass": [10], "fuel_volume": 1, "heat": 100}, heating_value=12)
    assert test.parameters["fuel_energy"].value == pytest.approx(120)
    assert "given-twice" in codes(test)


def test_meters_read_on_the_first_of_each_month():
    log = {"time": ["2026-01-01", "2026-02-01", "2026-03-01", "2026-04-01"]}
    log |= {"fuel_volume_meter": [7000, 7400, 7700, 7800], "heat_meter": [50, 3650, 6200, 6900]}
    test = boiler(log, heating_value_by_volume=10, period="month")
    assert test.values("efficiency") == pytest.approx([0.9, 0.85, 0.7])
    assert test.values("mean_output")[0] == pytest.approx(3600e3 / (31 * 24))
    assert test.parameters["efficiency"].value == pytest.approx(6850 / 8000)
    assert "gaps" not in codes(test)


@pytest.mark.parametrize(
    ("form", "step", "settings"),
    [("fuel_mass_meter", 2, {"heating_value": 12.5}), ("fuel_energy_meter", 25, {})],
)
def test_a_fuel_meter_beside_a_logged_flow(form, step, settings):
    hours = np.arange(25)
    log = {"time": stamps(3600 * hours), form: 500 + step * hours, "mass_flow": 0.5, "delta_t": 10}
    assert boiler(log, **settings).parameters["efficiency"].value == pytest.approx(0.8)


def test_amounts_and_readings_do_not_mix():
    with pytest.raises(InputError, match="both as amounts"):
        boiler({"time": stamps([0, 60]), "fuel_power": 1000, "heat": [1, 2]})
