import math

import numpy as np
import pytest

import etazero
from etazero.errors import InputError
from tests.simulators import tank
from tests.support import FIXTURES, codes, evaluated, message, source, stamps

# 0.25 m3 of this hold 1 MJ/K, so that 2.5 W/K give a time constant of 400,000 s.
FLUID = {"name": "plain", "density": 1000, "heat_capacity": 4000}
SECONDS = np.arange(0, 200_001, 1000.0)


def exponential(seconds=SECONDS, start=60.0, tau=4e5):
    return 20 + (start - 20) * np.exp(-seconds / tau)


def cooling(columns, seconds=SECONDS, sources=(), fluid=FLUID, **settings):
    campaign = {
        "specimen": {"name": "Tank"},
        "fluid": fluid,
        "uncertainty": list(sources),
        "tests": {"store-cooling": {"files": ["log.csv"], **(settings or {"volume": 0.25})}},
    }
    log = {"time": stamps(seconds), "t_amb": 20.0, **columns}
    return evaluated(campaign, {"log.csv": log}).tests["store-cooling"]


def test_the_example_finds_the_simulated_tank():
    test = etazero.evaluate(FIXTURES / "store-cooling" / "campaign.toml").tests["store-cooling"]
    found = test.parameters["heat_loss_coefficient"]
    assert abs(found.value - tank.LOSS_COEFFICIENT) < found.U < 0.03 * found.value
    assert codes(test) == []


def test_layers_count_by_their_volumes():
    mean, split = exponential(), 8 * np.exp(-SECONDS / 5e4)
    layers = {"t_store_1": mean + 4 * split, "t_store_2": mean - split}
    test = cooling(layers, layer_volumes=["50 L", "200 L"], vessel_capacity="200 kJ/K")
    assert test.parameters["heat_loss_coefficient"].value == pytest.approx(1.2 * 2.5, rel=1e-9)


def test_the_budget_follows_the_closed_form():
    # UA = C/t · ln(a/b), for the excesses a and b at the start and the end.
    seconds = SECONDS[[0, -1]]
    sources = [source("volume", "1 %"), source("t_amb", 0.3)]
    test = cooling({"t_store": exponential(seconds)}, seconds, sources)
    lines = {line.source: line for line in test.parameters["heat_loss_coefficient"].budget}
    by_air = 1e6 / 2e5 * (1 / (40 * math.exp(-0.5)) - 1 / 40)
    assert lines["t_amb"].sensitivity == pytest.approx(by_air, rel=1e-4)
    assert abs(lines["volume"].contribution) == pytest.approx(0.025 / 3**0.5, rel=1e-6)
    assert test.parameters["time_constant"].budget[0].share == pytest.approx(1.0)


def test_hansen_1985_cools_540_m3_by_17_7_mwh():
    # Section 4.3, with the report's 1.163 kWh/(m3 K).
    seconds, water = np.array([0, 95 * 86400.0]), FLUID | {"heat_capacity": 4186.8}
    test = cooling({"t_store": [60.6, 32.4], "t_amb": 16.0}, seconds, fluid=water, volume=540)
    assert test.parameters["heat_loss"].value == pytest.approx(17_700, abs=50)


def test_two_cool_downs_with_the_charge_between_them_excluded():
    seconds = np.arange(450) * 1000.0
    t_store = np.concatenate([exponential(), np.linspace(45, 80, 48), exponential(start=80)])
    charging = np.repeat([0, 1, 0], [201, 48, 201])
    test = cooling({"t_store": t_store, "exclude": charging}, seconds)
    assert test.values("heat_loss_coefficient") == pytest.approx([2.5, 2.5])
    assert test.parameters["time_constant"].value == pytest.approx(4e5 / 3600)

    unmarked = cooling({"t_store": t_store}, seconds)
    assert not unmarked.parameters
    assert "`exclude`" in message(unmarked, "not-left-alone")


def test_a_draw_off_is_a_departure():
    test = cooling({"t_store": exponential() - 4 * (SECONDS > 150_000)})
    assert "loss-not-constant" in codes(test)
    assert not test.conforms


def test_the_tail_near_the_air_and_a_missing_reading_are_left_out():
    t_store = exponential(tau=4e4)
    t_store[30] = np.nan
    test = cooling({"t_store": t_store})
    assert test.parameters["heat_loss_coefficient"].value == pytest.approx(25)
    assert "near-ambient" in [rejection.key for rejection in test.rejections]


def test_a_store_that_does_not_cool_gives_no_result():
    test = cooling({"t_store": np.full(len(SECONDS), 60.0)})
    assert not test.complete
    assert not test.parameters


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"vessel_capacity": 0}, "`volume`"),
        ({"volume": 1, "layer_volumes": [1]}, "not both"),
        ({"layer_volumes": [1, 0]}, "above zero"),
        ({"layer_volumes": [1, 1]}, "t_store_1"),
    ],
)
def test_volumes_that_do_not_fit_the_sensors_are_refused(settings, says):
    with pytest.raises(InputError, match=says):
        cooling({"t_store": exponential()}, **settings)


@pytest.mark.parametrize(("noise", "decimals"), [(0.15, 2), (0.05, 0)])
def test_a_noisy_or_coarse_sensor_does_not_pass_for_a_charge(noise, decimals):
    seconds = np.arange(0, 200_001, 60.0)
    readings = np.random.default_rng(1).normal(exponential(seconds), noise).round(decimals)
    found = cooling({"t_store": readings}, seconds).parameters["heat_loss_coefficient"]
    assert found.value == pytest.approx(2.5, rel=0.01)
    charged = cooling({"t_store": readings + 2 * (seconds > 1e5)}, seconds)
    assert "not-left-alone" in codes(charged)


def test_litres_that_are_read_as_cubic_metres_are_a_departure():
    assert "volume-implausible" in codes(cooling({"t_store": exponential()}, volume=250))
    assert cooling({"t_store": exponential(tau=4e6)}, volume=250).conforms


def test_a_logged_layer_without_a_volume_is_refused():
    layers = {f"t_store_{number}": exponential() for number in (1, 2, 3)}
    with pytest.raises(etazero.InputError, match="also has `t_store_3`"):
        cooling(layers, layer_volumes=[0.1, 0.1])
