"""`system-yield` and `solar-wall`.

The reports used the Danish reference year, so what is held against them is the order of their
alternatives. The weather here is that of Sand Point, Alaska, at Copenhagen's latitude.
"""

import math
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pvlib
import pytest

from etazero.errors import InputError
from tests.measurements import test_weather as weather_files
from tests.support import FIXTURES, codes, evaluated, shares, source

WEATHER = "pvlib:703165TY.csv"
WEATHER_PATH = Path(pvlib.__file__).parent / "data" / "703165TY.csv"
FILES = {WEATHER: WEATHER_PATH.read_bytes()}

# The 1977 report prints no efficiency curves. These are assumed, as usual for black paint.
ONE_GLASS = {"eta0_b": 0.80, "a1": 7.5, "b0": 0.10, "k_d": 0.90}
TWO_GLASSES = {"eta0_b": 0.72, "a1": 4.0, "b0": 0.17, "k_d": 0.83}
IN_1977 = {"weather": WEATHER, "tilt": 45, "daily_volume": "239 L", "layers": 1}
HOT_WATER = IN_1977 | {"collector_area": 10, "tank_volume": 0.8}
HOUSE_II = IN_1977 | {
    "collector_area": 40,
    "tank_volume": 3.2,
    "space_heating": 14_000,
    "design_load": 6100,
}


def example(name):
    return tomllib.loads((FIXTURES / name / "campaign.toml").read_text())


def year(collector, settings, *sources):
    campaign = {"specimen": {"name": "Collector"}, "declared": collector}
    campaign |= {"tests": {"system-yield": settings}, "uncertainty": list(sources)}
    test = evaluated(campaign, FILES).tests["system-yield"]
    assert_balance_closes(test)
    return test


def assert_balance_closes(test):
    def total(*names):
        return sum(test.values(name) for name in names if name in test.point_outputs)

    out = total("hot_water", "space_heating", "pipe_loss", "storage_loss", "content_change")
    assert len(out) == 12
    assert total("collected", "auxiliary") == pytest.approx(out, rel=1e-6)


def fraction(collector, settings):
    return year(collector, settings).parameters["solar_fraction"].value


def test_1977_ranking_for_hot_water():
    a, b, c = (fraction(ONE_GLASS, HOT_WATER | {"layout": layout}) for layout in "ABC")
    jacket = HOT_WATER | {"layout": "D", "tank_volume": 0.2}
    d = fraction(ONE_GLASS, jacket)
    assert a > c > b > d  # section 4.5
    # A second glass takes A from 64 to 72 %, and D from 29 to 47 %.
    assert fraction(TWO_GLASSES, jacket) - d > fraction(TWO_GLASSES, HOT_WATER) - a > 0
    assert fraction(ONE_GLASS, HOT_WATER | {"layers": 5}) > a


def test_1977_tables_6_and_7_ranking_with_space_heating():
    def found(layout, supply=60, back=40):
        design = {"layout": layout, "design_t_supply": supply, "design_t_return": back}
        return fraction(ONE_GLASS, HOUSE_II | design)

    t3, t2, t1, m3, m2, m1 = map(found, ["T-3", "T-2", "T-1", "M-3", "M-2", "M-1"])
    assert t3 > t1 > max(t2, m3)  # 42, 41, 39 and 39 %
    assert min(t2, m1) > m2 + 0.1  # 39 and 39 against 24 %
    assert m3 == pytest.approx(m1, abs=0.01)
    assert found("T-3", 35, 30) > t3 > found("T-3", 90, 70)  # 47, 42 and 34 %
    assert found("T-2", 90, 70) > found("T-1", 90, 70)  # 32 and 29 %: the boiler heats the tank


def test_the_1977_demand_is_that_of_its_equations():
    found = year(ONE_GLASS, HOUSE_II | {"layout": "T-3", "daily_volume": "240 L"}).parameters
    assert found["demand"].value == pytest.approx(14_000 + 365 * (0.95 + 0.0463 * 240), rel=2e-3)


def test_jensen_ranking_of_two_collectors():
    settings = example("system-yield")["tests"]["system-yield"]
    optics = {"b0": 0.1, "k_d": 0.9}
    selective = year({"eta0_b": 0.78, "a1": 4.4, "a2": 0.011} | optics, settings).parameters
    aerogel = year({"eta0_b": 0.75, "a1": 1.0} | optics, settings).parameters
    assert 3.6 * selective["hot_water"].value == pytest.approx(7335.6, rel=1e-3)
    for name in ("collected", "pipe_loss", "storage_loss", "solar_fraction"):
        assert aerogel[name].value > selective[name].value
    assert aerogel["collected"].value < 0.75 * aerogel["irradiation"].value


@pytest.mark.parametrize(
    ("settings", "name", "u"),
    [
        (HOT_WATER | {"layers": 5, "pipe_loss": 5, "t_max": 60}, "eta0_b", 0.008),
        (HOT_WATER | {"layout": "D", "tank_volume": 0.2}, "a1", 0.15),
        (HOUSE_II | {"layout": "M-2", "layers": 5}, "eta0_b", 0.008),
    ],
    ids=["A-often-full", "D", "M-2"],
)
def test_the_propagated_uncertainty_agrees_with_a_wide_difference(settings, name, u):
    uncertain = {name: {"value": ONE_GLASS[name], "U": 2 * u, "k": 2}}
    test = year(ONE_GLASS | uncertain, settings)
    low, high = (year(ONE_GLASS | {name: ONE_GLASS[name] + x}, settings) for x in (-2 * u, 2 * u))
    for result in ("solar_fraction", "collected"):
        wide = abs(high.parameters[result].value - low.parameters[result].value) / 4
        assert test.parameters[result].u == pytest.approx(wide, rel=0.02)
    wide = np.abs(high.values("solar_fraction") - low.values("solar_fraction")) / 2
    assert test.expanded("solar_fraction") == pytest.approx(wide, rel=0.15, abs=5e-4)
    assert ("tank-full" in codes(test)) or "t_max" not in settings


def test_the_collector_just_tested_brings_its_budget_and_its_area_cancels():
    campaign = example("efficiency")
    campaign["declared"] = {"b0": 0.1}
    campaign["tests"]["system-yield"] = IN_1977 | {"collectors": 2, "tank_volume": 0.3}
    files = FILES | {"log.csv": (FIXTURES / "efficiency" / "log.csv").read_bytes()}
    test = evaluated(campaign, files).tests["system-yield"]
    budget = shares(test.parameters["solar_fraction"])
    assert max(budget, key=budget.get) == "Pyranometer"
    assert budget["Area"] < 1e-6
    assert test.parameters["collector_area"].value == pytest.approx(4.6)
    assert "design_t_supply" not in test.settings
    assert_balance_closes(test)


def test_a_seasonal_tank_that_has_not_settled_is_a_departure():
    test = year(TWO_GLASSES, HOT_WATER | {"collector_area": 30, "tank_volume": 100})
    assert "year-not-periodic" in codes(test)
    assert not test.conforms


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tank_volume": 800}, '"800 L"'),
        ({"daily_volume": 240}, '"240 L"'),
        ({"space_heating": 9000}, "no use in layout A"),
        ({"layout": "T-3"}, "needs `space_heating`"),
        ({"collectors": 2}, "exactly one"),
        ({"layout": "D", "heated_layers": 2}, "more than the 1"),
        ({"t_hot": 5}, "must be below `t_hot`"),
        ({"draw_profile": [1, 2]}, "Give 24"),
        ({"tank_volume": "1 L"}, "cannot be simulated"),
        (HOUSE_II | {"layout": "T-3", "design_load": 1000}, "coldest hour"),
        (HOUSE_II | {"layout": "T-3", "t_balance": -40}, "never colder"),
    ],
)
def test_system_yield_refuses(change, words):
    with pytest.raises(InputError, match=words):
        year(ONE_GLASS, HOT_WATER | change)


def wall(change=None, without=(), tests=None, files=None, sources=()):
    settings = example("solar-wall")["tests"]["solar-wall"] | (change or {})
    settings = {key: value for key, value in settings.items() if key not in without}
    campaign = {"specimen": {"name": "Wall", "length": 2, "width": 1}, "uncertainty": list(sources)}
    campaign["tests"] = {"solar-wall": settings, **(tests or {})}
    return evaluated(campaign, FILES | (files or {})).tests["solar-wall"]


def test_jensen_ranking_of_three_covers():
    glass, corrugated, aerogel = (
        wall({"cover_u_value": u, "tau_alpha": normal, "modifier_60": oblique / normal})
        .parameters["saving"]
        .value
        for u, normal, oblique in [(5.7, 0.84, 0.74), (1.4, 0.50, 0.25), (0.6, 0.72, 0.58)]
    )
    # The report finds 65, 112 and 229 kWh/m2: over three times the first, twice the second.
    assert aerogel > 2 * corrugated > 2 * glass > 0
    assert aerogel > 3 * glass


def test_a_walls_gain_adds_up_and_counts_in_the_heating_season():
    test = wall()
    found = {name: quantity.value for name, quantity in test.parameters.items()}
    assert found["covered_flow"] - found["bare_flow"] == pytest.approx(found["gain"])
    assert found["saving"] + found["surplus"] == pytest.approx(found["gain"])
    in_season = test.values("season_gain") / test.values("gain")
    assert in_season[[0, 3, 5, 7, 9]] == pytest.approx([1, 1, 0, 0, 1])
    assert in_season[[4, 8]] == pytest.approx([0.5, 0.5], abs=0.1)


def test_a_wall_saves_no_more_than_the_house_needs():
    found = wall({"wall_area": 70, "space_heating": 700}).parameters
    assert found["saving"].value == pytest.approx(10, rel=0.01)
    southern = wall({"heating_season": ["05-01", "09-30"]}, without=("wall_area", "space_heating"))
    assert list(southern.values("season_gain") > 0) == [False] * 4 + [True] * 5 + [False] * 3
    assert "saving" not in southern.parameters


def southern_year():
    """Greensboro's year mirrored in the equator, and half a year on."""
    table = weather_files.year().copy()
    table[:] = np.roll(table.to_numpy(), 182 * 24, axis=0)
    return {"south.epw": weather_files.epw(table).replace(",36.1,", ",-36.1,")}


def test_a_wall_south_of_the_equator_faces_north_and_heats_from_march():
    north = wall({"weather": "north.epw"}, files={"north.epw": weather_files.epw()})
    turned = [source("wall_azimuth", 5)]
    south = wall({"weather": "south.epw"}, files=southern_year(), sources=turned)
    gain = south.parameters["season_gain"]
    given = {"weather": "south.epw", "wall_azimuth": 0, "heating_season": ["03-15", "11-15"]}
    assert gain.value == wall(given, files=southern_year()).parameters["season_gain"].value
    assert gain.u < 0.01 * gain.value
    assert (south.details["azimuth"], south.details["heating_season"]) == (0, ["03-15", "11-15"])
    assert "southern-defaults" in set(codes(south)) - set(codes(north))
    assert not {"faces-the-pole", "heating-in-summer"} & {*codes(south), *codes(north)}


def test_northern_settings_in_the_south_are_followed_and_questioned():
    given = {"weather": "south.epw", "wall_azimuth": 180, "heating_season": ["09-15", "05-15"]}
    test = wall(given, files=southern_year())
    assert {"faces-the-pole", "heating-in-summer"} <= set(codes(test))
    assert "southern-defaults" not in codes(test)

    # That is what the first revision made of the defaults, and `verify` must get it back.
    campaign = example("solar-wall") | {"uncertainty": []}
    campaign["tests"]["solar-wall"]["weather"] = "south.epw"
    today = evaluated(campaign, southern_year())
    first = replace(today, tests={"solar-wall": replace(today.tests["solar-wall"], revision=1)})
    replayed = evaluated(campaign, southern_year(), as_of=first).tests["solar-wall"]
    assert replayed.parameters["gain"].value == test.parameters["gain"].value


def test_the_wall_takes_its_cover_from_earlier_tests():
    tests = example("cover")["tests"] | example("transmittance")["tests"]
    files = {"pairs.csv": (FIXTURES / "transmittance" / "pairs.csv").read_bytes()}
    sources = [source("transmitted", "1 %")]
    found = wall(None, ("cover_u_value", "tau_alpha"), tests, files, sources).parameters
    assert found["cover_u_value"].value == pytest.approx(0.55, abs=0.005)
    assert found["tau_alpha"].value == pytest.approx(0.745 * 0.95, abs=0.005)
    brighter = {"cover_u_value": 0.55, "tau_alpha": 1.01 * found["tau_alpha"].value}
    change = wall(brighter).parameters["gain"].value - found["gain"].value
    (line,) = (line for line in found["gain"].budget if line.source == "transmitted")
    assert abs(line.contribution) == pytest.approx(change / math.sqrt(3), rel=0.02)


@pytest.mark.parametrize(
    ("change", "without", "words"),
    [
        ({}, ("cover_u_value",), "add a `cover` test"),
        ({}, ("tau_alpha",), "add a `transmittance` test"),
        ({}, ("wall_area",), "or neither"),
        ({"absorptance": 0.9}, (), "includes the absorptance"),
        ({"heating_season": ["15-09", "15-05"]}, (), "month and the day"),
        ({"wall_heat_capacity": 0.88}, (), "wall_heat_capacity"),
    ],
)
def test_solar_wall_refuses(change, without, words):
    with pytest.raises(InputError, match=words):
        wall(change, without)
