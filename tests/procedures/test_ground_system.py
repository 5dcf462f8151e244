"""A store that heat drives. Expected values are Hansen's (1982, ch. 12), or closed forms."""

import numpy as np
import pytest

from etazero.errors import InputError
from etazero.procedures.stores.ground_store import GroundStore
from etazero.testing import check_procedure
from tests.support import codes, evaluated, message, stamps

DAY = 86400.0
FLOOR = {"store_length": 8, "store_width": 8, "store_depth": 0, "lid_resistance": 5}
FLOOR |= {"t_ground": 10, "ground_amplitude": 0, "soil_heat_capacity": 2.5e6}
FLOOR |= {"soil_conductivity": 1.6, "refinement": 0.5, "driven_by": "heat"}
WIDE = {"store_length": 200, "store_width": 200, "lid_resistance": 1e6, "refinement": 0.7}


def daily(days, **columns):
    even = np.ones(days)
    log = {"heat_in": 0, "house_load": 1, "t_amb": 10} | columns
    return {"time": stamps(DAY * np.arange(days), "2026-08-01")} | {
        k: v * even for k, v in log.items()
    }


def system(log, cop=3, tests=None, files=None, **settings):
    campaign = {
        "specimen": {"name": "Store"},
        "declared": {"cop": cop} if cop else {},
        "tests": {"ground-store": {"files": ["log.csv"], **FLOOR, **settings}, **(tests or {})},
    }
    test = evaluated(campaign, {"log.csv": log, **(files or {})}).tests["ground-store"]
    return test, {name: quantity.value for name, quantity in test.parameters.items()}


@pytest.mark.parametrize(("cop", "electricity", "printed"), [(3, 2555, 1.94), (4, 2155, 2.29)])
def test_hansens_arithmetic_and_the_energy_balance(cop, electricity, printed):
    # His sums from 1 August to 31 May, with ten days on which the load exceeds the heat pump.
    load = np.full(304, (4796 - 240) / 294)
    load[170:180] = 24 + 16.9
    log = daily(304, heat_in=5302 / 304, fan_energy=787 / 304, house_load=load)
    test, found = system(log, {"value": cop, "U": 0.2, "k": 2}, heat_pump_capacity=1000)
    expected = {"load": 4965, "backup_heat": 169, "charge": 6089, "electricity": electricity}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.5)
    # His 2.29 is 4965/2155 = 2.304.
    assert found["system_cop"] == pytest.approx(printed, abs=0.005 if cop == 3 else 0.015)
    slope = 4965 * 4796 / (cop * electricity) ** 2
    assert test.parameters["system_cop"].u == pytest.approx(0.1 * slope, rel=1e-3)
    left = test.values("charge") - test.values("discharge")
    assert test.values("heat_loss") == pytest.approx(left, abs=1e-4)


def test_a_half_space_under_an_even_draw_and_its_first_frost():
    # Carslaw and Jaeger: 20 W/m2 cool the surface by 2 q √(t/(π λ C)), so 10 K take 9.09 days.
    test, found = system(daily(30, house_load=30 * 200**2 * 0.024), **WIDE)
    drop = 2 * 20 * np.sqrt(30 * DAY / (np.pi * 1.6 * 2.5e6))
    assert 10 - found["min_t_store"] == pytest.approx(drop, rel=0.03)
    assert test.details["first_frost"] == "2026-08-10"
    assert "2026-08-10" in message(test, "store-freezes") and found["backup_heat"] == 0


def test_at_its_limit_the_heat_pump_gets_what_the_soil_gives():
    # A step of 10 K draws 2 ΔT √(λ C t/π) from a half-space.
    test, found = system(daily(30, house_load=1e7), heat_pump_limit=0, **WIDE)
    given = 2 * 10 * np.sqrt(1.6 * 2.5e6 * 30 * DAY / np.pi) * 200**2 / 3.6e6
    assert found["discharge"] == pytest.approx(given, rel=0.03)
    assert found["backup_heat"] == pytest.approx(3e8 - 1.5 * found["discharge"])
    assert test.details["first_frost"] is None and "store-freezes" not in codes(test)


def test_a_pit_keeps_heat_itself():
    pit = {"store_depth": 2, "store_heat_capacity": 150, "side_resistance": 1}
    test, found = system(daily(40, heat_in=100, house_load=30), **pit)
    kept = 150 * (test.details["t_store"][-1] - 10)
    assert kept + found["heat_loss"] == pytest.approx(40 * 80) and kept > 1000


def test_a_tested_cop():
    tests = {"heat-pump": {"files": ["p.csv"]}}
    files = {"p.csv": {"heat_power": 2000, "electric_power": 800}}
    test, found = system(daily(10), None, tests, files)
    assert found["system_cop"] == pytest.approx(2.5) and test.uses == {"heat_pump": "heat-pump"}


@pytest.mark.parametrize(
    ("log", "settings", "words"),
    [
        (daily(10), {"cop": None}, "`cop` under .declared"),
        (daily(10), {"cop": 0.9}, "COP of 0.9"),
        (daily(10, heat_in=np.where(np.arange(10) == 4, np.nan, 1)), {}, "heat_in.*2026-08-0[45]"),
        (daily(10, heat_in=2e4), {}, "kWh of each row"),
        (daily(10), {"store_depth": 2}, "store_heat_capacity"),
        (daily(10), {"sensor_positions": [[0, 0, 1]]}, "sensor_positions"),
        (daily(10), {"driven_by": "temperature", "heat_pump_limit": 0}, "heat_pump_limit"),
    ],
)
def test_what_cannot_be_simulated_is_refused(log, settings, words):
    with pytest.raises(InputError, match=words):
        system(log, **settings)


def test_it_keeps_the_contract():
    check_procedure(GroundStore(), daily(10, heat_in=20), FLOOR, declared={"cop": 3})


@pytest.mark.parametrize("absent", [[9], [9, 10], [2, 3, 9, 10, 16, 17], range(9, 15)])
def test_absent_days_are_not_taken_for_zero(absent):
    log = {name: np.delete(column, absent) for name, column in daily(21).items()}
    with pytest.raises(InputError, match=f"absent from 2026-08-{absent[0] + 1:02}"):
        system(log)


def test_months_of_unequal_length_are_whole():
    months = [f"2026-{month:02}-01T00:00:00" for month in range(1, 13)]
    assert system(daily(12, house_load=50) | {"time": months})[1]["load"] == pytest.approx(600)
