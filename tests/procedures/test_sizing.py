"""The four worked examples of Jørgensen and Lawaetz (1977), Meddelelse 71, chapter 6."""

import math

import pytest

from etazero.errors import InputError
from tests.support import codes, evaluated, message, source

FAMILY = {"glasses": 1, "daily_volume": "450 L", "volume_per_area": "100 L/m2"}
HOUSE_II = {"glasses": 1, "space_heating": 14_000, "volume_per_area": "80 L/m2"}
HOUSE_III = {"space_heating": 6200, "volume_per_area": "100 L/m2"}


def sized(settings, *sources):
    campaign = {"specimen": {"name": "System"}, "tests": {"sizing": settings}}
    return evaluated(campaign | {"uncertainty": list(sources)}).tests["sizing"]


def value(settings, name):
    return sized(settings).parameters[name].value


def test_example_1():
    test = sized(FAMILY | {"collector_area": 6})
    assert test.parameters["solar_fraction"].value == pytest.approx(0.38, abs=0.005)
    assert "Danish weather" in message(test, "danish-1977-only")
    assert test.conforms


@pytest.mark.parametrize(("glasses", "printed"), [(1, 8.8), (2, 7.3)])
def test_example_2(glasses, printed):
    settings = FAMILY | {"glasses": glasses, "wanted_fraction": "50 %", "adjustment": 0.03}
    assert value(settings, "collector_area") == pytest.approx(printed, abs=0.05)


@pytest.mark.parametrize(("glasses", "printed"), [(1, 32), (2, 23)])
def test_example_3(glasses, printed):
    settings = HOUSE_III | {"glasses": glasses, "wanted_fraction": 0.5, "adjustment": -0.02}
    assert value(settings, "collector_area") == pytest.approx(printed, abs=0.5)


def test_an_adjustment_is_said_to_be_added_as_it_should_not_be_in_example_3():
    test = sized(HOUSE_III | {"glasses": 1, "wanted_fraction": 0.5, "adjustment": -0.02})
    assert all(words in message(test, "corrections-added") for words in ("-2 points", "45 %"))
    assert test.conforms


def test_example_4():
    # The report works with the rounded constants of its equation 15, which add 0.1 point.
    settings = HOUSE_II | {"collector_area": 40}
    assert value(settings, "solar_fraction") == pytest.approx(0.414, abs=0.001)
    poorer = settings | {"heat_removal_factor": 0.80}
    assert value(poorer, "solar_fraction") == pytest.approx(0.388, abs=0.001)
    assert value(poorer, "solar_yield") == pytest.approx(7140, abs=18.4)


def test_the_area_for_a_given_tank_gives_the_wanted_fraction_back():
    settings = {"glasses": 2, "daily_demand": 12, "tank_volume": "800 L"}
    assert value(settings | {"wanted_fraction": 0.71}, "collector_area") == pytest.approx(10, 2e-3)


def test_a_budget_at_the_end_of_a_range_follows_the_closed_form():
    settings = {"glasses": 1, "daily_demand": 12, "volume_per_area": 0.08, "collector_area": 20}
    test = sized(settings, source("collector_area", "1 %"))
    slope = 2.41 * 0.09 * (12 / 20) ** 0.09
    assert test.parameters["solar_fraction"].u == pytest.approx(slope * 0.01 / math.sqrt(3), 1e-4)
    assert codes(test) == ["danish-1977-only"]


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        (FAMILY | {"collector_area": 25}, "collector_area", "from 2.5 to 20 m2"),
        (FAMILY | {"collector_area": 3}, "daily_volume", "from 0.5 to 5"),
        (FAMILY | {"collector_area": 6, "daily_volume": "150 L"}, "daily_volume", "above 10 kWh"),
        (FAMILY | {"collector_area": 6, "volume_per_area": 100}, "volume_per_area", "20 to 160"),
        (FAMILY | {"wanted_fraction": 0.9}, "wanted_fraction", "with 20 m2"),
        (FAMILY | {"wanted_fraction": 0.5, "daily_volume": 450}, "wanted_fraction", "in m3"),
        (
            FAMILY | {"collector_area": 20, "daily_volume": 0.2, "glasses": 2, "adjustment": 0.2},
            "adjustment",
            "to 110%",
        ),
        (HOUSE_II | {"collector_area": 9}, "collector_area", "from 10 to 80"),
        (HOUSE_II | {"collector_area": 11, "heat_removal_factor": 0.7}, "collector_area", "0.753"),
        (HOUSE_II | {"collector_area": 40, "space_heating": 5000}, "space_heating", "above 10000"),
    ],
)
def test_outside_their_ranges_the_equations_refuse(settings, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        sized(settings)
    assert refusal.value.key == f"tests.sizing.{key}"


@pytest.mark.parametrize("settings", [FAMILY, FAMILY | HOUSE_II | {"collector_area": 20}])
def test_each_choice_must_be_made_once(settings):
    with pytest.raises(InputError, match="exactly one of"):
        sized(settings)
