import numpy as np
import pytest

import etazero
from etazero.errors import InputError
from tests.support import FIXTURES, codes, evaluated, message, source, stamps

FLUID = {"name": "plain", "density": 1000, "heat_capacity": 3600}  # 1 kWh/(m3 K)
HOURS = np.arange(59 * 24.0)  # January and February
OMEGA = 2 * np.pi / 240


def balance(columns, more=None, **settings):
    campaign = {"specimen": {"name": "Store"}, "fluid": FLUID, "tests": {}} | (more or {})
    campaign["tests"]["store-balance"] = {"files": ["log.csv"], **settings}
    files = {"log.csv": columns, "cooling.csv": cool_down()}
    return evaluated(campaign, files).tests["store-balance"]


def cool_down():
    hours = np.arange(100.0)
    return {"time": stamps(3600 * hours), "t_store": 10 + 50 * np.exp(-hours / 200), "t_amb": 10.0}


def swinging_store(extra_loss=0.0):
    """10 m3 at 50 ± 20 °C that lose 50 W/K to air of 10 °C. The net power is in W."""
    middle = HOURS + 0.5
    t_store = 50 + 20 * np.sin(OMEGA * middle)
    net = 10_000 * 20 * OMEGA * np.cos(OMEGA * middle) + 50 * (t_store - 10) + extra_loss
    return {"time": stamps(3600 * HOURS, "2026-01-01"), "t_store": t_store, "t_amb": 10.0}, net


def metered(extra_loss=0.0):
    log, net = swinging_store(extra_loss)
    return log | {"charge_power": np.maximum(net, 0), "discharge_power": np.maximum(-net, 0)}


def true_loss(start, end):
    return 0.05 * (40 * (end - start) - 20 / OMEGA * (np.cos(OMEGA * end) - np.cos(OMEGA * start)))


def test_the_plot_names_a_tables_years():
    test = etazero.evaluate(FIXTURES / "store-balance" / "campaign.toml").tests["store-balance"]
    assert list(test.blocks[0].series[0].categories) == ["2015", "2016", "2017"]


def test_hansen_1985_leaves_83_mwh_of_717_days_unexplained():
    # Section 4.3: the heating periods of days 1 to 430 and 431 to 717, in MWh.
    warmed = 1.163e-3 * 540 * np.array([176.8, 83.0])
    table = {"charge": [267.0, 97.3], "content_change": warmed, "expected_loss": [94.4, 23.8]}
    test = balance({key: 1000 * np.array(mwh) for key, mwh in table.items()} | {"discharge": 0})
    found = {name: quantity.value / 1000 for name, quantity in test.parameters.items()}
    assert found["charge"] == pytest.approx(364.3, abs=0.05)
    assert found["content_change"] + found["expected_loss"] == pytest.approx(281.3, abs=0.1)
    assert found["unexplained_loss"] == pytest.approx(83.0, abs=0.1)
    assert test.values("unexplained_loss") / 1000 == pytest.approx([61.6, 21.4], abs=0.05)
    assert "loss-unexplained" in codes(test)


def test_hansen_1985_explains_half_of_the_last_cool_down():
    test = balance({"charge": 0, "discharge": 0, "content_change": -17700, "expected_loss": 8900})
    assert test.parameters["unexplained_loss"].value == pytest.approx(8800)
    assert "efficiency" not in test.parameters


def test_a_log_gives_each_month_its_true_loss():
    test = balance(metered(), volume=10)
    assert [point.labels["period"] for point in test.points] == ["2026-01", "2026-02"]
    expected = [true_loss(0.5, 31 * 24), true_loss(31 * 24, len(HOURS) - 0.5)]
    assert test.values("heat_loss") == pytest.approx(expected, rel=1e-4)
    assert test.parameters["capacity"].value == pytest.approx(400, rel=1e-3)
    found = test.parameters
    assert found["cycles"].value == pytest.approx(found["discharge"].value / 400, rel=1e-3)


@pytest.mark.parametrize(("period", "count"), [("day", 59), ("week", 9), ("year", 1), ("whole", 1)])
def test_the_total_does_not_depend_on_the_periods(period, count):
    test = balance(metered(), volume=10, period=period, capacity="0.5 MWh")
    assert len(test.points) == count
    assert test.parameters["heat_loss"].value == pytest.approx(true_loss(0.5, 1415.5), rel=1e-4)
    assert test.parameters["capacity"].value == pytest.approx(500)


def test_one_circuit_charges_and_discharges_by_its_sign():
    log, net = swinging_store()
    by_flow = balance(log | {"mass_flow": 0.5, "t_in": 50 + net / 1800, "t_out": 50.0}, volume=10)
    by_meters = balance(metered(), volume=10)
    for name in ("charge", "discharge"):
        assert by_flow.values(name) == pytest.approx(by_meters.values(name))


def test_a_gap_is_left_out_of_both_the_flows_and_the_content():
    kept = (HOURS < 100) | (HOURS >= 160)
    log = {name: np.broadcast_to(values, kept.shape)[kept] for name, values in metered().items()}
    test = balance(log, volume=10)
    expected = true_loss(0.5, 99.5) + true_loss(160.5, 1415.5)
    assert test.parameters["heat_loss"].value == pytest.approx(expected, rel=1e-4)
    assert test.points[1].labels["period"] == "2026-01 (2)"
    assert "60 h" in message(test, "gaps")


def test_a_cool_down_explains_all_but_a_leak_and_their_shared_volume_is_followed():
    cooling = {"store-cooling": {"files": ["cooling.csv"], "volume": 10}}
    more = {"tests": cooling, "uncertainty": [source("volume", "3 %")]}
    test = balance(metered(extra_loss=300), more, volume=10)
    rest, change = (test.parameters[name] for name in ("unexplained_loss", "content_change"))
    assert rest.value == pytest.approx(0.3 * 1415, rel=1e-3)
    # Both the expected loss and the change of content are proportional to the volume.
    in_proportion = true_loss(0.5, 1415.5) + change.value
    assert rest.u == pytest.approx(0.03 / 3**0.5 * in_proportion, rel=1e-3)


def test_a_declared_coefficient_explains_the_loss():
    declared = {"heat_loss_coefficient": {"value": 50, "U": 5, "k": 2}}
    test = balance(metered(), {"declared": declared}, volume=10)
    rest = test.parameters["unexplained_loss"]
    assert rest.value == pytest.approx(0, abs=0.3)
    assert rest.U / true_loss(0.5, 1415.5) == pytest.approx(0.1, rel=1e-3)
    assert "loss-unexplained" not in codes(test)


def test_a_store_that_makes_heat_is_reported():
    test = balance({"charge": [100, 100], "discharge": [80, 120], "content_change": 0})
    assert "point 2" in message(test, "negative-loss")


def test_what_a_balance_cannot_do_without_is_refused():
    with pytest.raises(InputError, match="content_change"):
        balance({"charge": [100], "discharge": [80]})
    with pytest.raises(InputError, match="`volume`"):
        balance(metered())
    log = metered()
    with pytest.raises(InputError, match="mostly negative"):
        balance(log | {"discharge_power": -log["discharge_power"]}, volume=10)


@pytest.mark.parametrize("every", [1, 24])
def test_meters_are_balanced_against_the_content_at_their_readings(every):
    hours = np.arange(0, len(HOURS) + 1, every, dtype=float)
    t_store = 50 + 20 * np.sin(OMEGA * hours)
    discharged = 5.0 * hours
    charged = discharged + 10 * (t_store - 50) + true_loss(0, hours)
    log = {"time": stamps(3600 * hours, "2026-01-01"), "t_store": t_store}
    log |= {"charge_meter": 800 + charged, "discharge_meter": 300 + discharged}
    test = balance(log, {"uncertainty": [source("t_store", 0.5)]}, volume=10)
    assert test.values("heat_loss") == pytest.approx([true_loss(0, 744), true_loss(744, 1416)])
    assert test.parameters["discharge"].value == pytest.approx(5 * 1416)
    # One sensor's offset is the same at both readings.
    assert test.parameters["content_change"].u == pytest.approx(0, abs=1e-6)


def test_the_plot_adds_up_the_parts_of_a_month():
    log = metered()
    log["t_store"][100] = np.nan
    test = balance(log, volume=10)
    bars, parts = test.blocks[0].series[0], test.values("charge")
    assert list(bars.categories) == ["2026-01", "2026-02"]
    assert bars.y == pytest.approx([parts[0] + parts[1], parts[2]])
