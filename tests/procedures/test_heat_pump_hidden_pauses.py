"""Pauses that the heat hardly shows, or that the log lacks. The truth is the simulator's."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.procedures.test_heat_pump_cycles import labels, run
from tests.simulators.air_source import cycles, joined, logged, steady, truth
from tests.support import codes


def disturbed(minutes, heat, power, t_amb=2, step=30):
    part = steady(minutes, t_amb, step=step)
    return part | {"heat": heat * part["heat"], "electric_power": power * part["electric_power"]}


def without(log, rows, channel=None):
    if channel:
        return log | {channel: np.where(rows, np.nan, log[channel])}
    return {name: np.asarray(values)[~rows] for name, values in log.items()}


@pytest.mark.parametrize(("t_amb", "step"), [(2, 10), (2, 60), (15, 30)])
@pytest.mark.parametrize(
    ("minutes", "heat", "power"),
    [(8, 0.83, 4.3), (8, 1, 3), (25, 1.2, 3), (10, 0.73, 1.07), (5, 0.85, 1), (10, 1, 1.2)],
)
def test_a_heater_or_a_shallow_dip_gives_whole_cycles(minutes, heat, power, t_amb, step):
    calm = steady(60, t_amb, step=step)
    cycle = joined(calm, disturbed(minutes, heat, power, t_amb, step))
    test = run(logged(*[cycle] * 4, calm, step=step, seed=1))
    assert test.values("cop") == pytest.approx([truth(cycle)[1]], rel=0.003) and test.conforms
    assert labels(test, "operation") == ["defrosting" if power > 2 and t_amb < 12 else "cycling"]


def test_one_defrost_behind_a_heater_is_too_few():
    test = run(logged(steady(60, 2), disturbed(8, 0.9, 4), steady(60, 2), seed=1))
    assert "too-few-cycles" in codes(test) and not test.conforms


@pytest.mark.parametrize("channel", [None, "t_out", "mass_flow", "electric_power"])
@pytest.mark.parametrize("count", [2, 5])
def test_defrosts_that_the_log_lacks_are_a_departure(count, channel):
    part = cycles(count, np.random.default_rng(1), run=100)
    test = run(without(logged(part, seed=1), part["heat"] < 0, channel))
    assert set(labels(test, "operation")) == {"between defrosts"} and not test.conforms


def test_each_sign_of_a_hidden_pause_is_enough():
    def unseen(parts, channel=None):
        part = joined(*parts)
        log = without(logged(part, seed=2), part["heat"] <= 0, channel)
        return "pauses-unseen" in codes(run(log))

    calm, fading, defrost = steady(60, 2), steady(60, 2), disturbed(6, -0.5, 0.6)
    fading["heat"] *= np.linspace(1, 0.97, 120)
    assert not unseen([calm, defrost, calm])  # which leaves no trace
    assert unseen([calm, defrost, calm], "t_out")
    assert unseen([fading, defrost, fading])
    assert unseen([calm, defrost] * 3 + [calm])
    warm, stop = steady(60, 15), disturbed(10, 0, 0.01, 15)
    assert unseen([warm, stop, warm, stop, warm], "t_out")
    assert not unseen([warm, stop, warm], "t_out")


def steady_log(seed):
    """Five hours with noise or a slow wander, one disturbance, and two failures of the logger."""
    random = np.random.default_rng(seed)
    part = steady(300, random.choice([-7, 2, 7]))
    memory = random.choice([0, 0.9])
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=600))
    part["heat"] *= 1 + random.uniform(0, 0.02) * noise
    part["heat"][random.integers(580) :][:8] *= 0.8
    lost = np.zeros(600, dtype=bool)
    for first in random.integers(580, size=2):
        lost[first : first + random.integers(4, 20)] = True
    return without(logged(part, seed=seed), lost, [None, "t_out"][seed % 2])


def alarmed(test):
    return bool({"pauses-unseen", "too-few-cycles", "whole-cycles"} & set(codes(test)))


def test_steady_logs_raise_no_alarm():
    assert [seed for seed in range(30) if alarmed(run(steady_log(seed)))] == []


def test_a_hunting_controller_and_gaps_between_points_raise_no_alarm():
    part = steady(240, 2)
    part["heat"] *= 1 + 0.06 * np.sin(np.arange(480) / 4)
    assert not alarmed(run(logged(part, seed=1)))
    log = logged(*(steady(70, t_amb) for t_amb in (-15, -7, 2, 7, 10)), seed=1)
    test = run(without(log, np.arange(700) % 140 >= 120))
    assert len(test.points) == 5 and test.conforms


@pytest.mark.parametrize(("heat", "power", "stops"), [(0.75, 1.05, False), (0, 0.01, True)])
def test_only_stops_stand_in_for_the_degradation_coefficient(heat, power, stops):
    test = run(logged(*[steady(60, 2), disturbed(10, heat, power)] * 4, steady(20, 2)))
    assert [each["starts_and_stops"] for each in test.details["conditions"]] == [stops]
