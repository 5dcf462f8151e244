"""Expected values are Hansen's (1982), closed forms, or the simulator's truth."""

import math

import numpy as np
import pytest

import etazero
from etazero.errors import InputError
from tests.simulators import heat_pumps as truth
from tests.support import FIXTURES, codes, evaluated, message, source

SUPPLY, BRINE = np.array([35, 45, 55, 50.0]), np.array([0, 0, -5, 8.0])


def run(table, procedure="heat-pump", settings=(), without=(), **more):
    campaign = {
        "format": 1,
        "specimen": {"name": "x"},
        "fluid": {"name": "w", "heat_capacity": truth.WATER},
        "source_fluid": {"name": "b", "heat_capacity": truth.BRINE},
        "tests": {procedure: {"files": ["a.csv"], **dict(settings)}},
    }
    if "time" in table:
        campaign["channels"] = {"time": {"column": "time", "unit": "s"}}
    columns = {name: values for name, values in table.items() if name not in without}
    return evaluated(campaign | more, {"a.csv": columns}).tests[procedure]


def points(**changed):
    return truth.operating(SUPPLY, BRINE)[0] | changed


def test_hansen_figure_21_is_one_point_whose_balance_closes():
    test = etazero.evaluate(FIXTURES / "heat-pump-1980/campaign.toml").tests["heat-pump"]
    assert test.parameters["cop"].value == test.values("cop")[0]
    assert "balance-not-closed" not in codes(test)


def test_the_example_log_gives_each_operating_point():
    test = etazero.evaluate(FIXTURES / "heat-pump/campaign.toml").tests["heat-pump"]
    assert test.values("lift") == pytest.approx([35, 45, 60, 50, 35, 30], abs=0.05)
    assert test.values("carnot_efficiency") == pytest.approx([0.5] * 6, abs=0.002)
    assert test.conforms


def test_points_and_balance():
    (channels, heat), test = truth.operating(SUPPLY, BRINE), run(points())
    power = channels["electric_power"]
    assert test.values("cop") == pytest.approx(heat / power)
    lost = truth.PUMPS + truth.CASING_LOSS * (power - truth.PUMPS)
    assert test.values("imbalance") == pytest.approx(lost / heat)
    assert "balance-not-closed" not in codes(test)


def test_the_curve_finds_a_cop_whose_inverse_is_linear_in_the_lift():
    heat = truth.operating(SUPPLY, BRINE)[1]
    table = points(electric_power=heat * (0.05 + 0.006 * (SUPPLY - BRINE)))
    found = {name: quantity.value for name, quantity in run(table).parameters.items()}
    assert found == pytest.approx(
        {"reference_lift": 50, "reference_cop": 1 / 0.35, "cop_slope": -0.006 / 0.35**2}
    )
    assert "no-curve" in codes(run(truth.operating([35, 36, 37], 0)[0]))


@pytest.mark.parametrize("sign", [1, -1])
def test_differences_serve_as_well_as_two_temperatures(sign):
    table = points()
    expected = run(table)
    table["delta_t"] = table["t_out"] - table["t_in"]
    table["source_delta_t"] = sign * (table["source_t_in"] - table["source_t_out"])
    test = run(table, without=("t_out", "source_t_in"))
    for name in ("heat_output", "source_heat", "lift"):
        assert test.values(name) == pytest.approx(expected.values(name))


def test_source_temperatures_named_from_the_ground():
    table = points()
    test = run(table | {"source_t_in": table["source_t_out"], "source_t_out": BRINE})
    assert test.values("lift") == pytest.approx(SUPPLY - BRINE)
    assert (test.values("source_heat") > 0).all() and "source-reversed" in codes(test)


def test_the_least_that_gives_a_cop():
    table = {"mass_flow": 0.25, "delta_t": 5, "electric_power": 1045}
    test = run(table)
    assert set(test.points[0].quantities) == {"heat_output", "electric_power", "cop"}
    assert test.parameters["cop"].value == pytest.approx(5)
    assert "no-carnot-limit" in codes(test)
    assert "source-incomplete" in codes(run(table | {"source_mass_flow": 0.3}))


def test_a_missing_source_reading_costs_a_point_only_what_rests_on_it():
    test = run(points(source_t_in=[0, np.nan, -5, 8]), uncertainty=[source("t_out", 0.1)])
    assert test.values("cop") == pytest.approx(run(points()).values("cop"))
    assert np.isnan(test.values("source_heat")).tolist() == [False, True, False, False]
    assert test.fits["COP curve"].observations == 3 and test.parameters["reference_cop"].u > 0
    assert "`source_t_in` lacks a reading in point 2" in message(test, "point-incomplete")


def test_carnot_falls_back_on_supply_and_source():
    table = {"mass_flow": 0.25, "t_in": 30, "t_out": 35, "electric_power": 1045, "t_amb": 7}
    test = run(table, settings={"source": "air"})
    assert test.values("cop_carnot") == pytest.approx([308.15 / 28])
    assert test.details["carnot_between"] == "source and supply"


def test_the_budget_of_the_cop_without_pumps():
    table = {"mass_flow": 0.25, "delta_t": 5, "electric_power": 1200, "pump_power": 200}
    sources = [source("pump_power", "20 W"), source("electric_power", "1 %")]
    cop = run(table, uncertainty=sources).points[0].quantities["cop_without_pumps"]
    assert cop.u == pytest.approx(5.225 * math.hypot(20, 12) / 1000 / math.sqrt(3), 1e-4)


def test_a_cop_above_carnot_is_a_finding():
    power = points()["electric_power"] * [1, 0.45, 1, 1]
    test = run(points(electric_power=power))
    assert "point 2" in message(test, "cop-above-carnot") and not test.conforms
    assert "point 2" in message(test, "balance-not-closed")


def test_kilowatts_read_as_watts_are_noticed():
    assert "cop-implausible" in codes(run({"mass_flow": 0.25, "delta_t": 5, "electric_power": 1.2}))


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"pump_power": [90, 90, 5000, 90]}, "line 4.*pump_power.*electric_power"),
        ({"electric_power": [1500, 0, 1500, 1500]}, "line 3.*electric_power"),
        ({"t_in": SUPPLY + 5}, "colder"),
        ({"t_condensing": [40, 50, -20, 50]}, "line 4.*t_condensing"),
    ],
)
def test_impossible_points_are_refused(changed, words):
    with pytest.raises(InputError, match=words):
        run(points(**changed))


def test_a_standstill_is_no_operating_point_but_part_load_is():
    time = np.arange(0, 4 * 3600, 30)
    load = np.array([1, 0, 0.2, 1])[time // 3600]
    log = {"time": time, "mass_flow": 0.25, "t_in": 30, "delta_t": 0.02 + 5 * load}
    test = run(log | {"electric_power": 60 + 1200 * load, "pump_power": 60})
    assert test.values("electric_power") == pytest.approx([1260, 300, 1260])
    assert "not-running" in [rejection.key for rejection in test.rejections]


def period(log, **more):
    test = run(log, "heat-pump-period", **more)
    return test, {name: quantity.value for name, quantity in test.parameters.items()}


def ten_hours(**changed):
    """Six runs of 40 minutes at 6 kW, the first of them from the log's start."""
    log = truth.cycling_log(10, 60)
    return log | {"electric_power": np.where(log["mass_flow"] > 0, 1500.0, 12)} | changed


def test_a_cycling_unit():
    test, found = period(ten_hours(), uncertainty=[source("mass_flow", "2 %")])
    expected = {"heat": 24, "electricity": 6.072, "cop": 24 / 6.072, "starts": 5}
    expected |= {"running_share": 0.4, "hours": 10, "gap_hours": 0}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert test.parameters["heat"].u == pytest.approx(24 * 0.02 / math.sqrt(3))
    assert "gaps" not in codes(test)


@pytest.mark.parametrize("rows_remain", [True, False])
@pytest.mark.parametrize("since", [0.0, 6600.0, 34_800.0])
def test_a_gap_is_reported_and_counts_for_neither_energy(rows_remain, since):
    log = ten_hours()
    lost = (log["time"] >= since) & (log["time"] < since + 1200)
    running = since < 30_000
    if rows_remain:
        log["electric_power"][lost] = np.nan
    else:
        log = {name: values[~lost] for name, values in log.items()}
    test, found = period(log)
    assert found["heat"] == pytest.approx(24 - 2 * running)
    assert found["electricity"] == pytest.approx(6.072 - (0.5 if running else 0.004))
    assert found["running_share"] == pytest.approx((240 - 20 * running) / 580)
    is_gap = rows_remain or since == 6600
    assert found["gap_hours"] == pytest.approx(is_gap / 3)
    assert (f"from {since:.0f} s to {since + 1200:.0f} s" in message(test, "gaps")) == is_gap


def test_a_log_that_is_mostly_gap_does_not_conform():
    log = ten_hours()
    log["t_out"][100:400] = np.nan
    assert not period(log)[0].conforms


def test_the_days_of_the_example_add_up():
    test = etazero.evaluate(FIXTURES / "heat-pump-period/campaign.toml").tests["heat-pump-period"]
    assert test.values("heat").sum() == pytest.approx(test.parameters["heat"].value)
    # 29 runs of 4 kWh, of which the gap hides one.
    assert test.parameters["heat"].value == pytest.approx(112, 0.002)


def test_pumps_that_never_stop_are_not_the_compressor():
    log = ten_hours(pump_power=260)
    log["electric_power"] = np.where(log["mass_flow"] > 0, 920.0, 260.0)
    log["electric_power"][100] = 6000  # a starting current
    _, found = period(log)
    assert (found["starts"], found["running_share"]) == pytest.approx((5, 0.4))
    assert found["cop_without_pumps"] == pytest.approx(24 / (4 * 0.66 + 5.08 / 60))


def test_rated_pumps_count_only_as_far_as_power_was_drawn():
    _, found = period(ten_hours(), settings={"conditions": {"pump_power": 100}})
    assert found["cop_without_pumps"] == pytest.approx(24 / (4 * 1.4))
    with pytest.raises(InputError, match="pump_power"):
        period(ten_hours(pump_power=1600))


def test_a_dead_source_sensor_costs_only_the_source_heat():
    log = ten_hours(source_delta_t=np.full(600, 3.0))
    log["source_mass_flow"] = log["mass_flow"]
    assert period(log)[1]["source_heat"] == pytest.approx(4 * 0.28 * 3.7 * 3)
    log["source_delta_t"][5] = np.nan
    test, found = period(log)
    assert found["heat"] == pytest.approx(24) and "source_heat" not in found
    assert "total-incomplete" in codes(test)


def test_heat_from_an_offset_at_standstill_is_pointed_out():
    log = ten_hours(mass_flow=0.28)
    assert "heat-while-idle" in codes(period(log | {"t_out": log["t_out"] + 0.5})[0])


def test_a_unit_that_only_stands_by_never_runs():
    _, found = period(ten_hours(mass_flow=0, electric_power=12))
    assert (found["running_share"], found["starts"], found["cop"]) == (0, 0, 0)


def test_a_period_needs_times():
    with pytest.raises(InputError, match="time"):
        run(points(), "heat-pump-period")


def test_pumps_that_run_on_after_a_stop_are_no_reason_to_refuse():
    time = np.arange(0, 2 * 3600, 30)
    log = {"time": time, "mass_flow": 0.25, "t_in": 30, "delta_t": 5.0 * (time % 3600 < 3400)}
    test = run(log | {"electric_power": 100 + 1200 * (time % 3600 < 3300), "pump_power": 100})
    assert test.values("cop_without_pumps") == pytest.approx([5225 / 1200] * 2)


def test_a_start_below_the_pumps_rating_is_no_reason_to_refuse():
    log = ten_hours(pump_power=500)
    log["electric_power"][100] = 450
    assert period(log)[1]["cop_without_pumps"] == pytest.approx(24 / (4 - 1 / 60))


def test_a_table_of_heat_outputs():
    table = {"heat_power": [6000, 5000], "t_out": [35, 55], "source_t_in": 0}
    test = run(table | {"electric_power": [1200, 2000]})
    assert test.values("cop") == pytest.approx([5, 2.5])
    assert test.values("cop_carnot") == pytest.approx([308.15 / 35, 328.15 / 55])


def meter_log(**changed):
    """The same ten hours, as two meters count them, with a closing reading."""
    log = ten_hours()
    powers = {
        "heat_meter": 6000.0 * (log["mass_flow"] > 0),
        "electricity_meter": log["electric_power"],
    }
    totals = {name: 9990 + np.append(0, np.cumsum(watts)) / 60e3 for name, watts in powers.items()}
    return {"time": np.arange(601) * 60, **totals, **changed}


def test_two_meters_give_their_advance():
    sources = [source("heat_meter", "2 %"), source("electricity_meter", 0.1, scope="point")]
    test, found = period(meter_log(), uncertainty=sources)
    expected = {"heat": 24, "electricity": 6.072, "cop": 24 / 6.072, "hours": 10, "gap_hours": 0}
    assert found == pytest.approx(expected)
    assert test.parameters["heat"].u == pytest.approx(24 * 0.02 / math.sqrt(3))
    assert test.parameters["electricity"].u == pytest.approx(0.1 / math.sqrt(3))
    assert "no-operation" in codes(test) and "gaps" not in codes(test)


def test_a_meters_correction_is_added_to_its_advance():
    """The simulated meter advances by 24 kWh, and is said to read 2 % low."""
    _, found = period(meter_log(), uncertainty=[source("heat_meter", "1 %", correction="2 %")])
    assert found["heat"] == pytest.approx(24 * 1.02)


def test_a_coarse_heat_meter_beside_a_logged_power():
    log = meter_log(electric_power=np.append(ten_hours()["electric_power"], 12))
    log["heat_meter"] = np.floor(log["heat_meter"] + 1e-9)
    _, found = period(log, without=("electricity_meter",))
    assert [found[name] for name in ("heat", "electricity", "starts")] == pytest.approx(
        [24, 6.072, 5]
    )


def test_a_meter_that_falls_is_refused_until_its_row_is_excluded():
    log = meter_log()
    log["heat_meter"][110:] -= 9000
    with pytest.raises(InputError, match=r"line 112.*heat_meter.*falls"):
        period(log)
    test, found = period(log | {"exclude": 1 * (np.arange(601) == 110)})
    # The minutes before and after that reading, in both of which the unit ran.
    assert (found["heat"], found["electricity"]) == pytest.approx((24 - 0.2, 6.072 - 0.05))
    assert "from 6540 s to 6660 s" in message(test, "gaps")


@pytest.mark.parametrize("procedure", ["heat-pump", "heat-pump-period"])
def test_a_meter_that_is_taken_for_a_power_is_a_departure(procedure):
    time = np.arange(0, 12 * 3600, 60)
    log = {"time": time, "mass_flow": 0.25, "delta_t": 5, "electric_power": 1500 + time // 2400}
    test = run(log, procedure)
    assert "`electric_power`" in message(test, "looks-cumulative") and not test.conforms


def test_hansen_figure_21_runs_236_of_360_hours():
    running = np.arange(360) % 90 < 59
    log = {"time": 3600 * np.arange(360), "heat_power": 1950 * running}
    _, found = period(log | {"electric_power": 920 * running})
    assert found["running_share"] == pytest.approx(0.66, abs=0.005)
    # The text's mean output of 1.29 kW comes from the rounded share.
    assert found["heat"] / found["hours"] == pytest.approx(1.29, abs=0.015)


def defrosting_meters(days=3, step=60, restart=None):
    """Each hour: 55 min at 6 kW for 2 kW, and 5 min at −6 kW for 1 kW, from noon on."""
    minutes = np.arange(720, 720 + 1440 * days + 1)
    defrosts = minutes % 60 < 5
    log = {"time": 60 * minutes}
    for name, kw in (("heat", np.where(defrosts, -6, 6)), ("electricity", 2 - defrosts)):
        total = np.append(0, np.cumsum(kw[:-1] / 60))
        if restart is not None:
            total -= total[
                np.maximum.accumulate(np.where(minutes % 1440 == restart, minutes - 720, 0))
            ]
        log[f"{name}_meter"] = total + 500 * (restart is None)
    return {name: rows[:: step // 60] for name, rows in log.items()}


@pytest.mark.parametrize("step", [60, 300, 3600])
@pytest.mark.parametrize("restart", [None, 0, 360])
def test_a_meter_may_fall_in_a_defrost_and_start_again_each_day(step, restart):
    test, found = period(defrosting_meters(step=step, restart=restart))
    lost = 0 if restart is None else 3 * step / 3600
    assert found["gap_hours"] == pytest.approx(lost)
    assert found["heat"] == pytest.approx(360 - lost * (5 if step == 3600 else 6))
    assert found["cop"] == pytest.approx(300 / 115, rel=0.001) and test.conforms
    assert ("meter-restarts" in codes(test)) == (restart is not None)
    assert ("meter-runs-backward" in codes(test)) == (step < 3600)


@pytest.mark.parametrize("name", ["heat_meter", "electricity_meter"])
@pytest.mark.parametrize("rows", [slice(200, 201), slice(720, 750), slice(900, None)])
def test_a_logger_that_writes_zeros_is_no_restart(name, rows):
    log = defrosting_meters()
    log[name][rows] = 0
    with pytest.raises(InputError, match=f"line {rows.start + 2}.*{name}"):
        period(log)


def test_hours_of_cooling_are_no_defrost():
    log = defrosting_meters()
    log["heat_meter"][1000:1200] = log["heat_meter"][1000] - 0.1 * np.arange(200)
    log["heat_meter"][1200:] += log["heat_meter"][1199] - log["heat_meter"][1200]
    with pytest.raises(InputError, match=r"line 1003.*too much for a defrost"):
        period(log)


def test_electricity_does_not_run_backward():
    log = defrosting_meters()
    log["electricity_meter"][100] -= 0.05
    with pytest.raises(InputError, match="electricity_meter"):
        period(log)


def test_blank_defrosts_are_a_departure_and_a_logger_that_drops_rows_is_not():
    minute = np.arange(1500)
    log = {
        "time": 60.0 * minute,
        "heat_power": 4000.0 + minute % 7,
        "electric_power": 1e3 + minute % 5,
    }
    blank = np.where(minute % 60 > 54, np.nan, 1)
    hidden = log | {"heat_power": log["heat_power"] * blank}
    assert "8.3%" in message(period(hidden)[0], "defrosts-left-out")  # 5 minutes in 60
    assert period(hidden | {"electric_power": log["electric_power"] * blank})[0].conforms
    single = np.where(minute % 20 == 7, np.nan, 1)
    assert period(log | {"heat_power": log["heat_power"] * single})[0].conforms


def test_a_daily_counter_is_no_rate():
    step = np.arange(600)
    log = {
        "time": 600.0 * step,
        "heat_power": 30.0 * (step % 144),
        "electric_power": 1e3 + step % 5,
    }
    assert "each day from zero" in message(period(log)[0], "looks-cumulative")


def test_excluding_the_defrosts_is_a_departure_and_excluding_a_day_is_not():
    log = defrosting_meters()
    defrosts = np.diff(log["heat_meter"], prepend=0) < 0
    test, found = period(log | {"exclude": 1 * defrosts})
    assert found["cop"] == pytest.approx(3) and "defrosts-left-out" in codes(test)
    day = np.arange(len(defrosts)) // 1440 == 1
    assert "defrosts-left-out" not in codes(period(log | {"exclude": 1 * day})[0])
