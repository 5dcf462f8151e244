"""Expected values are the simulator's truth, or worked out by hand from EN 14511-3's equations."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from etazero.audit.recompute import recomputed
from etazero.errors import InputError
from etazero.procedures.heat_pumps.heat_pump import HeatPump
from etazero.testing import check_procedure
from tests.simulators.air_source import FLOW, WATER, cycles, joined, logged, restart, steady, truth
from tests.support import codes, evaluated, message, source

TABLES = {
    "specimen": {"name": "x"},
    "fluid": {"name": "w", "heat_capacity": WATER, "density": 1000},
}
SECONDS = {"channels": {"time": {"column": "time", "unit": "s"}}}


def results(log, sources=(), as_of=None, **settings):
    campaign = TABLES | (SECONDS if "time" in log else {})
    test = {"procedure": "heat-pump", "files": ["a.csv"], "source": "air"} | settings
    campaign |= {"tests": {"t": test}, "uncertainty": list(sources)}
    return evaluated(campaign, {"a.csv": log}, as_of=as_of)


def run(log, sources=(), **settings):
    return results(log, sources, **settings).tests["t"]


def labels(test, name):
    return [point.labels.get(name) for point in test.points]


@pytest.mark.parametrize("step", [5, 30, 60])
@pytest.mark.parametrize("pause", ["reverse", "hot-gas", "one-circuit", "stop"])
def test_whole_cycles_whatever_interrupts_the_heating(pause, step):
    part = cycles(4, pause=pause, step=step)
    test = run(logged(part, restart(7, step), step=step, seed=1))
    found = [test.values(name)[0] for name in ("heat_output", "cop")]
    assert found == pytest.approx(truth(part), rel=0.002)
    assert test.values("cycles").tolist() == [3] and test.conforms
    defrosts = pause in ("reverse", "hot-gas")
    assert labels(test, "operation") == ["defrosting" if defrosts else "cycling"]
    assert labels(test, "condition") == ["A2/W35"]
    assert [cycle["minutes"] for cycle in test.details["cycles"]] == pytest.approx([56] * 3, abs=1)


@pytest.mark.parametrize("begins", [0, 40, 103, 112])
@pytest.mark.parametrize("ends", [0, 5, 30])
def test_it_does_not_matter_where_in_a_cycle_the_log_begins_and_ends(begins, ends):
    part = cycles(6)
    test = run({name: rows[begins : len(rows) - ends] for name, rows in logged(part).items()})
    assert test.values("cop") == pytest.approx([truth(part)[1]], rel=1e-6)


def test_what_defrosting_costs():
    calm, defrost = steady(54, 2, cop=4), steady(6, 2, cop=4)
    defrost |= {"heat": -defrost["heat"] / 2, "electric_power": defrost["electric_power"] / 2}
    test = run(logged(*[calm, defrost] * 4))
    # 0.9 − 0.05 of the heat, for 0.9 + 0.05 of the power.
    expected = {"cop_while_heating": 4, "capacity_loss": 0.15, "cop_loss": 1 - 0.85 / 0.95}
    assert {name: test.values(name)[0] for name in expected} == pytest.approx(expected)
    assert {"What defrosting costs", "Whole cycles"} <= {block.title for block in test.blocks}


def test_the_interval_holds_the_long_run_truth_95_times_in_100():
    random, trials = np.random.default_rng(0), 200
    true = dict(zip(("heat_output", "cop"), truth(cycles(20_000, random, step=60)), strict=True))
    held = dict.fromkeys(true, 0)
    for seed in range(trials):
        part = joined(cycles(5, random, step=60), restart(8, 60))
        found = run(logged(part, step=60, seed=seed)).parameters
        for name in true:
            held[name] += abs(found[name].value - true[name]) <= found[name].U
    # 2.6 standard deviations of a binomial count.
    assert all(0.91 <= count / trials <= 0.99 for count in held.values()), held


def test_the_spread_is_the_standard_error_of_the_cycles():
    runs = [joined(steady(50, 2, cop=4), steady(5, 2, cop=4)) for _ in range(5)]
    for each, drawn in zip(runs, (1, 0.4, 0.6, 0.8, 1.0), strict=True):
        each["heat"][100:] *= -drawn
    cop = run(logged(*runs, steady(9, 2, cop=4)), [source("mass_flow", "1 %")]).parameters["cop"]
    each = [truth(part)[1] for part in runs[1:]]
    spread = np.std(each, ddof=1) / 2
    assert cop.value == pytest.approx(np.mean(each))
    assert cop.u == pytest.approx(math.hypot(spread, cop.value * 0.01 / math.sqrt(3)), rel=1e-4)
    assert any("cycles" in line.source for line in cop.budget)


def test_a_log_of_steady_and_defrosting_points():
    frosty, cold = cycles(4), cycles(4, t_amb=-7, cop=3, run=70)
    parts = (steady(50), frosty, steady(45, 2, cop=4), steady(50, 12, cop=5), cold)
    log = logged(*parts, seed=2)
    test = run(log)
    assert labels(test, "condition") == ["A7/W35", "A2/W35", "A12/W35", "A-7/W35"]
    assert test.values("cop") == pytest.approx([4.5, truth(frosty)[1], 5, truth(cold)[1]], 0.003)
    assert test.expanded("cop").min() > 0 and test.conforms
    assert "part-cycle" in [each.key for each in test.rejections]
    check_procedure(HeatPump(), log, {"source": "air"}, **TABLES, **SECONDS)


def test_stops_between_defrosts_belong_to_the_cycle():
    period = joined(cycles(2, pause="stop", run=20, rest=10), cycles(1, run=20))
    test = run(logged(*[period] * 4))
    assert test.values("cop") == pytest.approx([truth(period)[1]], rel=1e-6)


@pytest.mark.parametrize(("count", "whole"), [(1, 0), (2, 1), (3, 2)])
def test_too_few_cycles_is_a_departure(count, whole):
    test = run(logged(cycles(count), steady(50, 2, cop=4)))
    departures = [f.values["cycles"] for f in test.findings if f.code == "too-few-cycles"]
    assert departures == [whole] and not test.conforms


def test_excluding_the_defrosts_does_not_hide_them():
    part = cycles(4, run=80)
    test = run(logged(part) | {"exclude": 1 * (part["heat"] < 0)})
    assert "too high" in message(test, "too-few-cycles") and not test.conforms


def test_a_cycle_with_a_hole_is_not_whole():
    part = cycles(9)
    log = logged(part)
    log["t_out"][4 * 112 + 50] = np.nan
    test = run(log)
    assert test.values("cycles").sum() == 7
    assert test.values("cop") == pytest.approx([truth(part)[1]] * 2)


def test_a_wandering_chamber_is_a_departure():
    log = logged(cycles(4))
    log["t_amb"][280:290] += 1.4
    assert "Air temperature" in message(run(log), "cycle-tolerance")
    # Around a defrost it may swing further.
    log = logged(cycles(4))
    log["t_amb"][215:230] += 3
    assert run(log).conforms


def test_an_old_sheet_comes_back_as_revised():
    log = logged(cycles(4, run=80))
    today = results(log)
    first = replace(today, tests={"t": replace(today.tests["t"], revision=1)})
    old = results(log, as_of=first)
    assert old.tests["t"].values("cop").min() > 3.9 and old.tests["t"].conforms
    document = old.to_dict()
    document["tests"]["t"]["revision"] = 1
    found = recomputed(json.loads(json.dumps(document)), lambda as_of: results(log, as_of=as_of))
    assert found.status == "revised" and "whole cycles" in " ".join(found.details)


def _stop(minutes):
    off = steady(minutes)
    return off | {"heat": 0 * off["heat"], "electric_power": 0.01 * off["electric_power"]}


def _inlet_step():
    part = steady(60, t_out=55, cop=3)
    part["heat"][:4] *= -1
    return part


@pytest.mark.parametrize(
    "parts",
    [
        lambda: (steady(60), _stop(15), steady(60)),
        lambda: (_stop(20), steady(60), _stop(10), steady(60, cop=4.5), _stop(30)),
        lambda: (steady(60, -7), _stop(9), steady(60, 2), _stop(9), steady(60), _stop(9)),
        lambda: (steady(60), _inlet_step()),
        lambda: (steady(60), steady(60, heat=3000), steady(60), steady(60, heat=3000)),
        lambda: (cycles(1, run=20), steady(140, 2)),
    ],
)
def test_a_steady_test_raises_no_alarm(parts):
    test = run(logged(*parts(), seed=3))
    assert "cycles" not in test.point_outputs and len(test.points) >= 2 and test.conforms


def test_a_pump_counts_only_while_it_runs():
    part = cycles(4, pause="stop", run=30, rest=30)
    test = run(logged(part), conditions={"pump_power": 100, "external_pressure": "30 kPa"})
    heat, power = part["heat"].mean(), part["electric_power"].mean()
    assert test.values("cop_without_pumps")[0] == pytest.approx(heat / (power - (100 + 15.675) / 2))
    assert test.values("corrected_electric_power")[0] == pytest.approx(power - 40.80 / 2, abs=0.01)


POINT = {"mass_flow": FLOW, "t_in": 30, "t_out": 35, "t_amb": 7, "electric_power": 1500}


# 0.3 l/s at 30 kPa are 9 W. A glandless pump draws (15.3 + 15.8575) · 0.23 / 0.17564 = 40.80 W
# for that, and one with a dry motor 9^0.6817 / 0.0721 = 62.03 W.
@pytest.mark.parametrize(
    ("more", "settings", "heat", "power"),
    [
        ({"external_pressure": 3e4}, {}, -31.80, -40.80),
        ({"internal_pressure_drop": 3e4}, {}, 31.80, 40.80),
        ({"external_pressure": 3e4}, {"pump_eei": 0.46}, -72.60, -81.60),
        ({"external_pressure": 3e4}, {"pump_kind": "dry-motor"}, -53.03, -62.03),
        ({"source_external_pressure": 30, "source_volume_flow": 0.5}, {}, 0, -50),
        (
            {"source_internal_pressure_drop": 3e4, "source_volume_flow": 3e-4},
            {"source": "brine"},
            0,
            40.80,
        ),
        ({"external_pressure": 0}, {}, 0, 0),
    ],
)
def test_pumps_and_fans(more, settings, heat, power):
    found = {name: q.value for name, q in run(POINT | more, **settings).parameters.items()}
    assert (found["heat_output"], found["cop"]) == pytest.approx((6270, 4.18))
    assert found["corrected_heat_output"] == pytest.approx(6270 + heat, abs=0.01)
    assert found["corrected_cop"] == pytest.approx((6270 + heat) / (1500 + power), rel=1e-5)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"external_pressure": 3e4, "internal_pressure_drop": 1e4}, "not both"),
        ({"source_external_pressure": 30}, "source_volume_flow"),
        ({"source_external_pressure": 3e4, "source_volume_flow": 0.5}, "units"),
    ],
)
def test_pressures_that_cannot_be_are_refused(more, words):
    with pytest.raises(InputError, match=words):
        run(POINT | more)


@pytest.mark.parametrize(
    ("changed", "settings", "name", "code"),
    [
        ({"t_amb": 7.25, "t_wet_bulb": 6.3}, {}, "A7/W35", None),
        ({"t_amb": 7.5}, {}, "A7/W35", "set-value-missed"),
        ({"t_out": 34.6}, {}, "A7/W35", "set-value-missed"),
        ({"t_wet_bulb": 5}, {}, "A7/W35", "set-value-missed"),
        ({"t_amb": 7.5}, {"rating_points": []}, "A8/W35", None),
        ({"t_amb": 8.4}, {}, "A8/W35", None),
        ({"t_amb": 8.4}, {"rating_points": ["A7/W35"]}, "A7/W35", "set-value-missed"),
        ({}, {"rating_points": ["A2/W35"]}, "A7/W35", "rating-point-missing"),
        ({"source_t_in": -0.1}, {"source": "liquid"}, "B0/W35", None),
        ({"source_t_in": 10.3}, {"source": "liquid"}, "W10/W35", "set-value-missed"),
        ({"source_t_in": 10.3}, {"source": "brine"}, "B10/W35", None),
    ],
)
def test_points_are_named_and_held_to_their_set_values(changed, settings, name, code):
    test = run(POINT | changed, **settings)
    assert labels(test, "condition") == [name]
    assert [f.code for f in test.findings if f.severity != "note"] == [code] * bool(code)


def test_another_inlet_is_a_note_and_a_wrong_name_is_refused():
    assert "other-inlet" in codes(run(POINT | {"t_in": 31}))
    for name in ("B0/W35", "A7W35"):
        with pytest.raises(InputError, match=name):
            run(POINT, rating_points=[name])
