"""Expected values are a certificate's, closed forms, or the simulator's truth.

The certificate is one of Heat Pump Keymark's, as collected in hplib by T. Tjaden and H. Hoops
(CC BY 4.0).
"""

import math
import tomllib

import numpy as np
import pytest

import etazero
from etazero.errors import InputError
from etazero.physics.bin_method import CLIMATES
from etazero.validation.published import CERTIFIED, CERTIFIED_UNIT
from tests.simulators import air_source
from tests.support import FIXTURES, codes, command, evaluated, message, source, written


def campaign(tests, **more):
    fluid = {"name": "w", "heat_capacity": air_source.WATER}
    return {"specimen": {"name": "x"}, "fluid": fluid, "tests": tests, **more}


def declared(table=CERTIFIED, sources=(), **settings):
    tests = {"seasonal-cop": {"files": ["p.csv"], **CERTIFIED_UNIT, **settings}}
    results = evaluated(campaign(tests, uncertainty=list(sources)), {"p.csv": table})
    return results.tests["seasonal-cop"]


def values(test):
    return {name: quantity.value for name, quantity in test.parameters.items()}


def rows(*kept, **changed):
    return {name: [column[n] for n in kept] for name, column in CERTIFIED.items()} | changed


def test_the_budget_and_findings_of_a_certificate():
    test = declared(sources=[source("cop", "2 %")])
    found = values(test)
    # Heater and idle power, 3 % of the electricity, do not feel an error of the COPs.
    assert 0.96 < test.parameters["scop"].u / (4.79 * 0.02 / math.sqrt(3)) < 0.98
    assert test.conforms and "bins-extrapolated" in codes(test)
    assert values(declared(rows(4, 1, 0, 3, 1, 2))) == pytest.approx(found)


@pytest.mark.parametrize(
    ("climate", "hours", "full_load", "idle"),
    [
        ("average", 4910, 2066, (178, 3672)),
        ("warmer", 3590, 1336, (754, 4416)),
        ("colder", 6446, 2465, (106, 2208)),
    ],
)
def test_an_even_cop_in_each_climate(climate, hours, full_load, idle):
    table = {"t_amb": [-25, -22, -15, -10, -7, 2, 7, 12], "heat_power": 6000, "cop": 4}
    unit = {"bivalent": -25, "operation_limit": -25, "crankcase_power": 5, "source": "brine"}
    test = declared(table | {"degradation": 1}, climate=climate, **unit)
    demand = 5.8 * full_load
    electricity = demand / 4 + (idle[0] * (23 + 5) + idle[1] * (13 + 5)) / 1000
    expected = {"electricity": electricity, "eta_s": demand / electricity / 2.5 - 0.08}
    assert {name: values(test)[name] for name in expected} == pytest.approx(expected)
    assert sum(test.details["bins"]["hours"]) == hours and values(test)["heater_share"] == 0
    reversible = declared(table | {"degradation": 1}, climate=climate, reversible=True, **unit)
    assert values(reversible)["idle_electricity"] == pytest.approx(idle[0] * 0.028)


def test_the_heater_makes_up_the_load_and_gives_all_below_the_limit():
    table = {"t_amb": [-8, -7, -6, 2, 7, 12], "heat_power": 2200, "cop": 3, "degradation": 1}
    found = values(declared(table, design_load=2600, bivalent=-6, operation_limit=-8))
    heater = 1 * 2600 + 25 * 2500 + 23 * 200 + 24 * 100
    share = heater / (100 * np.dot(CLIMATES["average"].hours, np.arange(26, 0, -1)))
    assert found["heater_share"] == pytest.approx(share)
    assert found["scop_on"] == pytest.approx(1 / (share + (1 - share) / 3))


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        (rows(0, 1, 3, 4), {}, "2 °C .a part load"),
        (rows(1, 2, 3, 4), {}, "-10 °C .the operation limit"),
        (rows(0, 1, 2, 3), {}, "12 °C"),
        (CERTIFIED, {"bivalent": -5}, "-5 °C .the bivalent"),
        (CERTIFIED, {"climate": "colder", "operation_limit": -25}, "-22 °C .the design.* -15 °C"),
        (rows(0, 3, 4), {"climate": "warmer"}, "at 2 °C"),
        (rows(0, 1, 2, 3, 4, 4, t_amb=[-10, -7, 2, 7, 12, 7]), {}, "line 7.*two points at 7 °C"),
        (CERTIFIED, {"operation_limit": -7}, "line 2.*below the `operation_limit`"),
        (CERTIFIED, {"bivalent": -12}, "bivalent"),
        (CERTIFIED, {"design_load": 9000}, "carry the load"),
        (CERTIFIED, {"design_load": 580}, "units"),
        (CERTIFIED, {"points": {"7": "A7/W27"}}, "measured points"),
        (CERTIFIED | {"heat_power": [5, 5.1, 3.1, 2, 2.5]}, {}, "unit of the capacities"),
        (CERTIFIED | {"cop": [2.74, np.nan, 4.8, 6.33, 8.19]}, {}, "line 3.*no `cop`"),
        (CERTIFIED | {"cop": [2.74, 315, 4.8, 6.33, 8.19]}, {}, "line 3.*COP of 315"),
        (CERTIFIED | {"cop": [2.74, 3.15, 4.8, 6.33, 1]}, {}, "below zero"),
        (CERTIFIED | {"degradation": [1, 99, 96, 93, 92]}, {}, "line 3.*degradation"),
        ({"t_amb": CERTIFIED["t_amb"], "cop": 4}, {}, "heat_power"),
    ],
)
def test_missing_and_contradictory_points_are_refused_by_name(table, settings, words):
    with pytest.raises(InputError, match=words):
        declared(table, **settings)


def test_a_unit_that_falls_short_departs_and_a_lacking_cdh_is_said():
    assert "-7 °C" in message(declared(design_load=6800), "capacity-short")
    test = declared(CERTIFIED | {"degradation": [1, 1, 1, np.nan, 1]})
    assert "at 7 °C" in message(test, "default-degradation")
    assert test.values("cdh").tolist() == [1, 1, 1, 0.9, 1]


@pytest.mark.parametrize(("claimed", "code"), [(4.7, 0), (4.9, 1)])
def test_a_certificates_scop_is_an_ordinary_claim(tmp_path, claimed, code):
    tests = {"seasonal-cop": {"files": ["p.csv"], **CERTIFIED_UNIT}}
    claims = f'[[claim]]\nresult = "scop"\nat_least = {claimed}\n'
    path = written(tmp_path, campaign(tests), {"p.csv": CERTIFIED, "claims.toml": claims})
    assert command("run", path, "-o", tmp_path / "out", "--no-pdf")[0] == 0
    found, text = command("check", tmp_path / "out/results.json", tmp_path / "claims.toml")
    assert found == code and "Seasonal COP" in text, text


def points(*kept, supplies=(35, 34, 30, 27, 24)):
    table = rows(*kept)
    power = np.divide(table["heat_power"], table["cop"])
    own = {"t_out": [supplies[n] for n in kept], "electric_power": power}
    return {"t_amb": table["t_amb"], "heat_power": table["heat_power"], **own}


def measured(tables, sources=(), **settings):
    of_tests = {"procedure": "heat-pump", "source": settings.get("source", "air")}
    tests = {name: {"files": [f"{name}.csv"], **of_tests} for name in tables}
    tests["seasonal-cop"] = CERTIFIED_UNIT | settings
    files = {f"{name}.csv": table for name, table in tables.items()} | {"p.csv": CERTIFIED}
    return evaluated(campaign(tests, uncertainty=list(sources)), files).tests["seasonal-cop"]


@pytest.mark.parametrize("scope", ["campaign", "point"])
def test_points_from_several_tests_keep_their_correlations(scope):
    tables = {"cold": points(0, 1), "mild": points(2, 3, 4)}
    test = measured(tables, [source("electric_power", "1 %", scope=scope)])
    direct = declared(CERTIFIED | {"degradation": 0.9}, [source("cop", "1 %", scope=scope)])
    assert values(test) == pytest.approx(values(direct))
    assert test.parameters["scop"].u == pytest.approx(direct.parameters["scop"].u, rel=1e-3)
    assert set(test.uses.values()) == {"cold", "mild"}


def test_two_applications_must_be_told_apart():
    low, medium = points(*range(5)), points(*range(5), supplies=(55, 52, 42, 36, 30))
    with pytest.raises(InputError, match=r"low: A-10/W35.*medium: A-10/W55"):
        measured({"low": low, "medium": medium})
    assert measured({"low": low, "medium": medium}, uses=["medium"]).conforms
    with pytest.raises(InputError, match="heating curve"):
        measured({"a": points(*range(5), supplies=(55, 52, 30, 27, 24))})
    with pytest.raises(InputError, match=r"7 °C .a part load.*The tests have A-10/W35"):
        measured({"a": points(0, 1, 2, 4)})
    with pytest.raises(InputError, match="heat-pump"):
        measured({})


def test_a_table_takes_nothing_from_the_tests_beside_it():
    test = measured({"a": points(0, 1)}, files=["p.csv"])
    assert not test.uses and values(test) == values(declared())


def test_a_brine_units_points_are_named():
    table = points(*range(5)) | {"source_t_in": 0, "t_amb": 20}
    with pytest.raises(InputError, match="B0/W34"):
        measured({"a": table}, source="brine")
    names = {"-10": "B0/W35", "-7": "B0/W34", "2": "B0/W30", "7": "B0/W27", "12": "B0/W24"}
    test = measured({"a": table}, source="brine", points=names, conditions={"degradation": 0.95})
    assert values(test) == pytest.approx(
        values(declared(CERTIFIED | {"degradation": 0.95}, source="brine"))
    )


def test_a_point_off_its_temperature_departs():
    test = measured({"a": points(*range(5)) | {"t_amb": [-10, -7, 2.45, 7, 12]}})
    assert "2.45 °C" in message(test, "point-departs") and "pumps-uncorrected" in codes(test)


def test_the_example_goes_from_its_log_to_the_simulated_scop():
    path = FIXTURES / "heat-pump-seasonal/campaign.toml"
    test = etazero.evaluate(path).tests["seasonal-cop"]
    state = dict(zip(("t_out", "heat", "cop"), air_source.SEASON[2], strict=True))
    frosting = air_source.truth(air_source.cycles(2000, np.random.default_rng(0), run=45, **state))
    heat, cop = np.transpose([frosting if t == 2 else x[1:] for t, x in air_source.SEASON.items()])
    # 4.5 W of hydraulic power take a pump of 26.5 W.
    table = {"t_amb": list(air_source.SEASON), "heat_power": heat - 22}
    settings = tomllib.loads(path.read_text(encoding="utf-8"))["tests"]["seasonal-cop"]
    true = declared(table | {"electric_power": heat / cop - 26.5}, **settings)
    scop = test.parameters["scop"]
    assert abs(scop.value - values(true)["scop"]) < scop.U < 0.15 and test.conforms
    assert any("cycles" in line.source for line in scop.budget)


def test_cdh_is_read_by_the_certificates_name():
    table = {name.replace("degradation", "Cdh"): column for name, column in CERTIFIED.items()}
    test = declared(table)
    assert test.values("cdh").tolist() == CERTIFIED["degradation"]
    assert "default-degradation" not in codes(test)
    with pytest.raises(InputError, match="Give one"):
        declared(table | CERTIFIED)
    with pytest.raises(InputError, match="between 0 and 1"):
        declared(table | {"Cdh": 99})


@pytest.mark.parametrize(
    ("name", "row", "slip"),
    [
        *(("cop", row, slip) for row, slip in enumerate((7.24, 13.15, 14.8, 3.63, 18.19))),
        *(("cop", row, slip) for row, slip in enumerate((0.74, 1.35, 8.4, 16.33, 3.19))),
        ("heat_power", 2, 31000),
        ("heat_power", 4, 25000),
    ],
)
def test_a_slip_of_the_pen_is_a_departure_that_names_its_point(name, row, slip):
    column = [slip if n == row else value for n, value in enumerate(CERTIFIED[name])]
    test = declared(CERTIFIED | {name: column})
    odd = [f.values["t_outdoor"] for f in test.findings if f.code == "point-out-of-line"]
    assert odd == [CERTIFIED["t_amb"][row]] and not test.conforms
