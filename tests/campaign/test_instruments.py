"""Instruments with calibrations and classes, and errors that vary with a condition."""

import re
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import etazero
from etazero import InputError
from etazero.campaign.instrument_list import instrument_table
from etazero.campaign.schema import Instrument
from etazero.reports.particulars import particular_blocks
from etazero.validation import simulated_rig as rig
from tests.support import codes, evaluated, source

TRUTH = {"eta0": 0.8, "k0": 4.0}


def points(irradiance=lambda g, angle, air: g):
    """Each warmer point is on a warmer day and at a wider angle, so such errors bend the curve."""
    excess, angle = np.linspace(0, 70, 8), np.linspace(0, 20, 8)
    air, g = np.linspace(10, 36, 8), np.full(8, 900.0)
    power = 2 * (TRUTH["eta0"] * g - TRUTH["k0"] * excess)
    table = {"t_mean": air + excess, "t_amb": air, "delta_t": power / 160, "mass_flow": 0.04}
    return table | {"incidence": angle, "irradiance": irradiance(g, angle, air)}


def run(table=None, **tables):
    campaign = {
        "specimen": {"name": "Plate", "area": 2},
        "fluid": {"name": "Test fluid", "heat_capacity": 4000},
        "tests": {"own": {"procedure": "efficiency", "files": ["points.csv"], "order": 1}},
    }
    options = {"monte_carlo": tables.pop("monte_carlo", 0)}
    return evaluated(campaign | tables, {"points.csv": table or points()}, **options)


def of_points(name="efficiency", **tables):
    test = run(**tables).tests["own"]
    return [point.quantities[name] for point in test.points]


def test_a_limit_of_an_amount_plus_a_share():
    found = of_points("t_mean", uncertainty=[source("t_mean", "0.15 K + 0.2 % of the reading")])
    expected = (0.15 + 0.002 * points()["t_mean"]) / 3**0.5
    assert [each.u for each in found] == pytest.approx(expected)


def test_an_error_that_varies_with_the_angle_also_by_monte_carlo():
    varies = {"of": "incidence", "at": [0, 80], "share": [0, 1]}
    found = of_points(uncertainty=[source("irradiance", "4 %", varies=varies)], monte_carlo=2000)
    expected = 0.04 / 3**0.5 * points()["incidence"] / 80
    assert [each.u / each.value for each in found] == pytest.approx(expected, rel=1e-4)
    assert found[-1].monte_carlo.u == pytest.approx(found[-1].u, rel=0.05)


@pytest.mark.parametrize("correction", [[0.1, 0.01], {"at": [0, 120], "values": [0.1, 1.3]}])
def test_a_correction_as_a_polynomial_or_a_table(correction):
    found = of_points("t_mean", uncertainty=[source("t_mean", "0.1 K", correction=correction)])
    assert [each.value for each in found] == pytest.approx(0.1 + 1.01 * points()["t_mean"])


def test_a_table_in_per_cent_of_the_reading():
    """At 900 W/m², a quarter of the way from 800 to 1200, it adds 1.5 %."""
    table = {"at": [0, 800, 1200], "values": [0, "1 %", "3 %"]}
    results = run(uncertainty=[source("irradiance", "1 %", correction=table)])
    assert results.tests["own"].points[0].readings["irradiance"] == pytest.approx(913.5)
    assert etazero.load_results(results.to_dict()).ledger.sources == results.ledger.sources
    assert calibration_rows(results)[0][2] == "+0 % at 0; +1 % at 800; +3 % at 1200"


def calibration_rows(results):
    blocks = particular_blocks(results, None)
    return next(each.rows for each in blocks if each.title == "Instruments and calibrations")


def test_a_table_is_not_extended_silently():
    short = source("t_mean", "0.1 K", correction={"at": [0, 50], "values": [0.1, 0.2]})
    findings = run(uncertainty=[short]).tests["own"].findings
    assert "correction-extended" in [finding.code for finding in findings]


def pyranometer(**more):
    calibrations = [
        {"date": date(2024, 3, 1), "limit": "2 %", "expires": date(2026, 2, 28)},
        {"date": date(2026, 4, 1), "limit": "1 %", "body": "Laboratory B"},
    ]
    return {"name": "Pyranometer", "quantity": "irradiance", "calibration": calibrations} | more


@pytest.mark.parametrize(
    ("day", "share", "departure"),
    [
        (date(2025, 6, 1), 0.01, None),
        (date(2026, 6, 1), 0.005, None),
        (date(2026, 3, 15), 0.01, "calibration-expired"),
        (date(2023, 6, 1), 0.01, "calibrated-after-test"),
    ],
)
def test_the_calibration_of_the_day_applies(day, share, departure):
    test = run(instrument=[pyranometer()], report={"tested_from": day}).tests["own"]
    assert test.parameters["eta0"].u == pytest.approx(0.8 * share, rel=0.05)
    assert {f.code for f in test.findings if "calibrat" in f.code} == {departure} - {None}


def test_a_class_brings_its_sources_and_the_list_says_whether_it_is_good_enough():
    instruments = [
        pyranometer(accuracy_class="ISO 9060 C"),
        {"name": "Air", "quantity": "t_amb", "accuracy_class": "IEC 60751 B"},
    ]
    results = run(instrument=instruments, report={"tested_from": date(2026, 6, 1)})
    labels = [line.source for line in results.tests["own"].parameters["eta0"].budget if line.limit]
    assert sum("from the class" in label for label in labels) == 6 + 2
    (table,) = (block for block in results.overview if block.title == "Instruments")
    assert [row[-1] for row in table.rows] == ["no", "yes"]
    assert table.rows[1][3] == f"{(0.3 + 0.005 * 36) / 3**0.5:.2g} K"
    stored = etazero.load_results(results.to_dict()).ledger.sources
    assert stored == results.ledger.sources


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"instrument": [pyranometer()]}, "no date to choose by"),
        ({"instrument": [pyranometer(accuracy_class="IEC 60751 A")]}, "no class of what"),
        ({"instrument": [pyranometer(calibration=[])]}, "give a `calibration`"),
        ({"uncertainty": [source("area", "0.1 m2 + 1 %")]}, "only a channel"),
        ({"uncertainty": [source("t_amb", "1 % + 1 %")]}, "an amount plus a share"),
        ({"uncertainty": [source("t_amb", 1, correction=["1 %", "2 %"])]}, "without per cent"),
        (
            {"uncertainty": [source("t_amb", 1, correction={"at": [1, 2], "values": [1, "1 %"]})]},
            "all in per cent",
        ),
        (
            {"uncertainty": [source("t_amb", 1, correction={"at": [2, 1], "values": [0, 0]})]},
            "rise",
        ),
    ],
)
def test_what_is_refused(tables, words):
    with pytest.raises(InputError, match=words):
        run(**tables)


def test_a_pyranometers_cosine_and_temperature_errors_are_covered():
    """The simulated errors have other shapes than the declared ones."""
    random, held, unvaried = np.random.default_rng(5), [], []
    by_angle = {"of": "incidence", "at": [0, 20], "share": [0, 1]}
    by_air = {"of": "t_amb", "at": [0, 20, 40], "share": [-1, 0, 1]}
    sources = [
        source("irradiance", limit, "normal", k=1, label=label, **more)
        for label, limit, more in (
            ("Scale", "0.5 %", {}),
            ("Cosine", "0.5 %", {"varies": by_angle}),
            ("Temperature", "1.5 %", {"varies": by_air}),
        )
    ]
    for _ in range(150):
        scale, cosine, warmth = random.normal(0, [0.005, 0.005, 0.015])

        def reading(g, angle, air, scale=scale, cosine=cosine, warmth=warmth):
            return g * (1 + scale + cosine * (angle / 20) ** 2 + warmth * np.sin((air - 20) / 19))

        for found, declared in ((held, sources), (unvaried, sources[:1])):
            fitted = run(points(reading), uncertainty=declared).tests["own"].parameters
            found += [abs(fitted[k].value - truth) <= fitted[k].U for k, truth in TRUTH.items()]
    assert 0.92 <= np.mean(held) <= 0.99
    assert np.mean(unvaried) < 0.8


def test_a_calibration_within_the_test_is_not_passed_over():
    days = {"tested_from": date(2026, 2, 1), "tested_to": date(2026, 4, 2)}
    findings = run(instrument=[pyranometer()], report=days).tests["own"].findings
    (found,) = (finding for finding in findings if finding.code == "calibration-superseded")
    assert "from 2026-04-01 on in a campaign of their own" in found.remedy


def test_a_test_that_is_split_as_the_finding_says_takes_each_calibration():
    log = rig.log(np.random.default_rng(1), inlets=(20, 50, 80) * 2)
    days = np.repeat([0, 1], 3 * 192)
    log["time"] = rig.stamps(30 * np.arange(len(days)) + 86400 * days, "2026-03-31T09:00:00")
    campaign = rig.campaign(procedure="efficiency") | {"instrument": [pyranometer()]}
    whole = evaluated(campaign, {"log.csv": log}).tests["efficiency"]
    (found,) = (finding for finding in whole.findings if finding.code == "calibration-superseded")
    parts = {part: tomllib.loads(part) for part in re.findall("`(.*?)`", found.remedy)}
    table = campaign["tests"]["efficiency"]
    campaign["tests"] = {part.split()[0]: table | keys for part, keys in parts.items()}
    tests = evaluated(campaign, {"log.csv": log}).tests.values()
    assert [test.parameters["eta0"].u for test in tests] == pytest.approx([0.0078, 0.0039], rel=0.1)
    assert not any("calibration-superseded" in codes(test) for test in tests)


def test_a_calibration_that_no_test_used_is_marked():
    results = run(instrument=[pyranometer()], report={"tested_from": date(2026, 6, 1)})
    assert [row[0] for row in calibration_rows(results)] == [
        "Pyranometer, calibration of 2024-03-01 (not used)",
        "Pyranometer, calibration of 2026-04-01",
    ]


@pytest.mark.parametrize(
    ("inlet", "r", "rise", "enough"),
    [(0.04, 0, "0.057 K", "no"), (0.04, 0.5, "0.04 K", "yes"), (None, 0, "0.04 K", "not known")],
)
def test_the_outlet_is_held_against_what_is_asked_of_the_rise(inlet, r, rise, enough):
    """Two thermometers of u = 0.04 K give u·√(2 − 2r)."""
    table = points()
    mean, half = table.pop("t_mean"), table.pop("delta_t") / 2
    calibration = {"date": date(2026, 1, 1), "limit": "0.08 K"}
    tables = {"instrument": [{"name": "Out", "quantity": "t_out", "calibration": [calibration]}]}
    if inlet:
        tables["uncertainty"] = [source("t_in", inlet, "normal", k=1)]
        tables["correlation"] = [{"between": ["t_in.1", "t_out.1"], "r": r}]
    results = run(table | {"t_in": mean - half, "t_out": mean + half}, **tables)
    (listed,) = (block for block in results.overview if block.title == "Instruments")
    assert listed.rows[0][3:] == [f"0.04 K; of the rise {rise}", "0.05 K of the rise", enough]
    assert "say nothing of the instruments" in listed.note


def test_an_instrument_is_not_called_accurate_without_readings_to_judge_it_at():
    meter = {"name": "Meter", "quantity": "mass_flow"}
    meter["calibration"] = [{"date": date(2026, 1, 1), "limit": "10 %"}]
    results = run(instrument=[meter])
    test, used = results.tests["own"], {"own": [results.ledger.sources["mass_flow.1"]]}
    for kept, cells in ((test.points, ["5 %", "1 %", "no"]), ((), ["", "1 %", "not known"])):
        tests = {"own": replace(test, points=kept)}
        (table,) = instrument_table([Instrument(**meter)], results.ledger, used, tests)
        assert table.rows[0][3:] == cells


def test_two_instruments_on_one_channel_are_refused():
    with pytest.raises(InputError, match="measures `irradiance` too"):
        run(instrument=[pyranometer(), pyranometer(name="Its successor")])


def test_both_parts_of_a_limit_are_stated_and_add_up_below_zero_too():
    frosty = points() | {name: points()[name] - 40 for name in ("t_mean", "t_amb")}
    test = run(frosty, uncertainty=[source("t_mean", "0.15 K + 0.2 %")]).tests["own"]
    coldest = test.points[0].quantities["t_mean"]
    assert coldest.u == pytest.approx((0.15 + 0.002 * 30) / 3**0.5)
    assert {(line.limit, line.unit) for line in coldest.budget if line.limit} == {
        (0.15, "K"),
        (0.2, "%"),
    }


def test_a_table_in_per_cent_scales_readings_below_zero_too():
    """By definition, 1 % more is 1.01 times the reading."""
    t_mean = np.linspace(-20, 50, 8)
    cold = points() | {"t_mean": t_mean, "t_amb": -20}
    table = {"at": [-30, 60], "values": ["1 %", "1 %"]}
    found = of_points("t_mean", table=cold, uncertainty=[source("t_mean", 0.1, correction=table)])
    assert [each.value for each in found] == pytest.approx(1.01 * t_mean)


def test_a_pyranometers_class_limits_its_directional_error_in_watts():
    """ISO 9060 allows class B 20 W/m² of a 1000 W/m² beam, of which 174 are read at 80°."""
    instrument = {"name": "Pyranometer", "quantity": "irradiance", "accuracy_class": "ISO 9060 B"}
    found = of_points(table=points() | {"incidence": 80}, instrument=[instrument])[0]
    (line,) = (line for line in found.budget if "directional" in line.source)
    assert abs(line.contribution) / found.value == pytest.approx(20 / 173.65 / 3**0.5, rel=1e-3)


def test_indoors_an_angle_that_is_not_logged_is_normal():
    instrument = {"name": "Pyranometer", "quantity": "irradiance", "accuracy_class": "ISO 9060 A"}
    table = {name: column for name, column in points().items() if name != "incidence"}
    unlogged, normal = (
        of_points(table=each, instrument=[instrument], site={"setting": "indoor"})[0]
        for each in (table, table | {"incidence": 0})
    )
    assert unlogged.u == pytest.approx(normal.u)
