"""What a check prints of its claims, whole sheets as claims, and slips.

The sheet is that of CENER report 30.4062.0. Tests against it use simulations with known truth.
"""

import hashlib
import json
import subprocess
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

import etazero
from etazero import InputError
from tests.plugins import standard
from tests.simulators import efficiency as rig
from tests.support import FIXTURES, codes, command, evaluated, message

EXCESS = [0, 10, 30, 50, 70, 83]
PER_M2 = {"excess": EXCESS, "values": [729, 692, 608, 511, 400, 321], "unit": "W/m2"}
PER_COLLECTOR = {"excess": EXCESS, "values": [1480, 1405, 1235, 1037, 812, 651], "unit": "W"}
MODIFIER = {"angles": [10, 30, 50, 70, 80], "values": [1, 0.98, 0.94, 0.80, 0.50]}
PARAMETERS = {"eta0_b": 0.739, "k_d": 0.91, "a1": 3.51, "a2": 0.017, "k_b": MODIFIER}
SHEET = PARAMETERS | {"power": [PER_M2]}
# The simulated collector: 780 − 3.6 ΔT − 0.012 ΔT².
TRUE_SHEET = {"eta0": 0.78, "a1": 3.6, "a2": 0.012}
TRUE_ROW = {"excess": [0, 30, 50], "values": [780, 661, 570], "unit": "W/m2"}


def campaign(**more):
    return rig.campaign([standard("irradiance", "0.1 %")]) | more


@pytest.fixture(scope="module")
def results():
    return evaluated(campaign(), {"log.csv": rig.points()})


def checked(results, terms=None, **claim):
    claims = {"claims": {"area_basis": "gross"} | (terms or {}), "claim": [claim]}
    return etazero.check_claims(results, claims)


def verdicts(check):
    return {claim.label.split(",")[0]: claim.verdict for claim in check.claims}


def test_the_page_ties_the_verdict_to_its_figures_and_their_source(tmp_path, results):
    etazero.write_results(results, tmp_path, pdf=False, tables=False)
    file = tmp_path / "claims.toml"
    file.write_text(
        '[claims]\nby = "Maker <b>"\nsource = "Sheet FP-1"\narea_basis = "gross"\n[[claim]]\n'
        'source = "Table 7"\ncurve = { eta0 = 0.771, a1 = 3.93 }\ntolerance = "5 %"\n'
    )
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    _, output = command("check", tmp_path, file, "-o", tmp_path)
    page = subprocess.check_output(["pdftotext", tmp_path / "check.pdf", "-"], text=True)
    for text in (output, page, (tmp_path / "check.json").read_text()):
        for words in (
            "Maker <b>",
            "Sheet FP-1",
            "Table 7",
            "0.771",
            "3.93",
            "a2 not given",
            digest,
        ):
            assert words in " ".join(text.split())
    assert "claimed-a2-missing" in output


def test_the_keymark_sheet_against_itself(tmp_path):
    check = checked(None, sheet=SHEET | {"eta_col": "56 %", "eta0": 0.729})
    assert check.verdict == "pass" and len(check.reproduced) == 8 and not check.findings
    at_50 = check.reproduced[3]
    # Half a digit of η0,b, Kd, a1, a2 and of the printed power.
    by_hand = 0.0005 * 986.5 + 0.005 * 150 * 0.739 + 0.005 * 50 + 0.0005 * 2500 + 0.5
    assert (at_50.computed, at_50.rounding) == pytest.approx((511.0235, by_hand))
    json.dumps(check.to_dict(), allow_nan=False)


def test_its_power_per_collector_is_more_than_its_area_gives():
    check = checked(None, {"area": 2.02}, sheet=PARAMETERS | {"power": [PER_COLLECTOR]})
    assert check.failed and "sheet-inconsistent" in codes(check)
    assert check.reproduced[0].computed == pytest.approx(2.02 * 729.0235)
    assert not checked(None, {"area": 2.03}, sheet=PARAMETERS | {"power": [PER_COLLECTOR]}).failed


@pytest.mark.parametrize(
    "slip", [{"eta0_b": 0.793}, {"a1": 3.15}, {"a2": 0.0017}, {"k_d": 0.19}, {"eta0": 0.739}]
)
def test_a_mistyped_parameter_does_not_give_the_table(slip):
    assert checked(None, sheet=SHEET | slip).verdict == "fail"


def test_an_american_sheet_is_read_as_declared_is():
    rating = {"fr_ta": 0.7, "fr_ul": "0.704 Btu/(h ft2 F)", "specific_flow": 0.02, "b0": 0.1}
    # 700 − 4 ΔT on the inlet is 717.2 − 4.098 ΔT on the mean temperature.
    row = {"excess": [0, 50], "values": [717, 512], "unit": "W/m2"}
    assert checked(None, sheet=rating | {"power": [row]}).verdict == "pass"
    assert checked(None, sheet=rating | {"power": [row | {"values": [700, 500]}]}).failed


def test_no_sheet_fails_for_its_rounding():
    random, excess = np.random.default_rng(1), np.array(EXCESS)
    for eta0_b, k_d, a1, a2 in random.uniform(
        [0.4, 0.8, 0.5, 0.001], [0.85, 1.3, 5, 0.03], (40, 4)
    ):
        rows = [
            {
                "sky": sky,
                "excess": EXCESS,
                "unit": "W/m2",
                "values": np.maximum(q, 0).round().tolist(),
            }
            for sky, beam, diffuse in (("blue", 850, 150), ("grey", 0, 400))
            for q in [eta0_b * (beam + k_d * diffuse) - a1 * excess - a2 * excess**2]
        ]
        printed = {"eta0_b": round(eta0_b, 3), "k_d": round(k_d, 2), "a1": round(a1, 2)}
        assert not checked(None, sheet=printed | {"a2": round(a2, 3), "power": rows}).failed


def test_a_sheet_against_a_test_says_what_it_could_not_judge(results):
    grey = {"sky": "grey", "excess": [0], "values": [312], "unit": "W/m2"}
    sheet = TRUE_SHEET | {"k_d": 1, "b0": 0.1, "a5": 9000, "power": [TRUE_ROW, grey]}
    check = checked(results, sheet=sheet, tolerance="1 %")
    assert verdicts(check) == {"Parameters": "pass", "Power per m²": "pass"}
    assert [point.measured.value for point in check.claims[1].along] == pytest.approx(
        [780, 661.2, 570]
    )
    for words in ("a5", "grey sky", "Kd", "modifier"):
        assert words in message(check, "claim-not-tested")


def test_a_table_that_flatters_fails_though_the_parameters_pass(results):
    row = TRUE_ROW | {"values": [780, 661, 600]}
    check = checked(results, sheet=TRUE_SHEET | {"power": [row]}, tolerance="1 %")
    assert verdicts(check) == {"Parameters": "pass", "Power per m²": "fail"}
    assert check.claims[1].decisive.place == 50 and "sheet-inconsistent" in codes(check)


def test_a_smaller_size_is_not_credited_with_the_power_of_the_specimen(results):
    row = {"excess": [0], "values": [850], "unit": "W"}
    check = checked(results, {"area": 1.0}, sheet=TRUE_SHEET | {"eta0": 0.85, "power": [row]})
    assert set(verdicts(check).values()) == {"fail"} and "other-size" in codes(check)
    assert check.claims[1].decisive.measured.value == pytest.approx(780)


def test_a_measured_modifier_is_judged_as_far_as_its_test_reaches():
    results = etazero.evaluate(FIXTURES / "quasi-dynamic")
    sheet = {"eta0_b": 0.7, "k_d": 0.85, "a1": 4, "a2": 0.02}
    modest, ideal = ({"angles": [50, 70, 80], "values": k} for k in ([0.8, 0.5, 0.5], [1, 1, 1]))
    check = checked(results, sheet=sheet | {"k_b": modest}, tolerance="5 %")
    assert verdicts(check) == {"Parameters": "pass", "Kd": "pass", "Kb": "pass"}
    assert [point["angle"] for point in check.to_dict()["claims"][2]["curve"]] == [50, 70]
    assert "beyond the 70°" in message(check, "claim-not-tested")
    tubes = checked(results, sheet=sheet | {"k_l": modest, "k_t": ideal}, tolerance="5 %")
    assert [claim.verdict for claim in tubes.claims[2:]] == ["pass", "fail"]


@pytest.mark.parametrize("declared", [{}, {"k_l": MODIFIER, "k_d": 1.1}])
def test_of_tubes_only_what_the_days_determined_is_judged(declared):
    files = {file.name: file.read_bytes() for file in (FIXTURES / "tubes").iterdir()}
    tubes = tomllib.loads(files.pop("campaign.toml").decode()) | {"declared": declared}
    if declared:
        tubes["tests"]["quasi-dynamic"]["terms"] = ["eta0_b", "k_t", "a1", "a2", "a5"]
    too_high = {"angles": [30, 50], "values": [1.1, 1.6]}  # the simulation has 1.3 at 50°
    sheet = {"eta0_b": 0.5, "k_d": 1.1, "a1": 1.1, "a2": 0.002, "k_l": MODIFIER, "k_t": too_high}
    check = checked(evaluated(tubes, files), sheet=sheet, tolerance="5 %")
    found = verdicts(check)
    assert found["Transversal modifier"] == "fail" and "Longitudinal modifier" not in found
    assert "longitudinal modifier, which was not measured" in message(check, "claim-not-tested")
    assert ("Kd" in found) == (not declared)


def test_what_the_laboratory_only_declared_confirms_no_sheet():
    more = {"declared": {"k_d": 0.91, "k_b": MODIFIER}}
    results = evaluated(campaign(**more), {"log.csv": rig.points()})
    assert list(verdicts(checked(results, sheet=PARAMETERS))) == ["Parameters"]


@pytest.mark.parametrize(
    ("claim", "key", "words"),
    [
        ({"sheet": SHEET | {"a_1": 3}}, "claim.1.sheet.a_1", "Did you mean `a1`"),
        ({"sheet": SHEET | {"eta0_b": 73.9}}, "claim.1.sheet.eta0_b", "fraction"),
        ({"sheet": SHEET | {"a1": -3.51}}, "claim.1.sheet.a1", "without one"),
        ({"sheet": SHEET | {"a1": [3.51]}}, "claim.1.sheet.a1", "Give a number"),
        ({"sheet": SHEET | {"a1": 0.017, "a2": 3.51}}, "claim.1.sheet", "swapped"),
        ({"sheet": SHEET | {"a1": {"value": 3, "U": 1, "k": 2}}}, "claim.1.sheet.a1", "alone"),
        ({"sheet": {}}, "claim.1.sheet.eta0_b", "missing"),
        ({"sheet": SHEET | {"power": [PER_COLLECTOR]}}, "claims.area", "its area"),
        ({"sheet": SHEET | {"power": [PER_M2 | {"excess": [0]}]}}, "claim.1.sheet.power.1", "each"),
        ({"sheet": SHEET, "tolerance": 5}, "claim.1", "per cent"),
        ({"sheet": PARAMETERS}, "claim.1", "no `power`"),
        ({"result": "eta0", "at_least": 0.7}, "claim.1", "Give results"),
    ],
)
def test_unclear_sheets_are_refused(claim, key, words):
    with pytest.raises(InputError) as refusal:
        checked(None, **claim)
    assert refusal.value.key == key and words in refusal.value.message


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"result": "eta0", "value": 0.9, "tolerance": 5}, '"5 %"'),
        ({"result": "eta0", "value": 0.9, "tolerance": "0.5"}, '"0.5 %"'),
        ({"result": "k0", "value": 3, "tolerance": 10}, '"10 W/(m2 K)"'),
        ({"result": "efficiency", "excess": 40, "value": 0.7, "tolerance": 2}, '"2 %"'),
        ({"result": "eta0", "at_most": 75}, "0.75"),
        ({"curve": {"eta0": 0.9, "a1": 0.012, "a2": 3.6}}, "swapped"),
        ({"curve": TRUE_SHEET, "tolerance": "100 %"}, "any power"),
    ],
)
def test_slips_that_could_not_fail_are_refused(results, claim, words):
    with pytest.raises(InputError) as refusal:
        checked(results, **claim)
    assert words in refusal.value.message


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"curve": TRUE_SHEET | {"a2": 0}}, []),
        ({"result": "eta0", "value": 0.78, "tolerance": 0.02}, []),
        ({"result": "k0", "value": 3.6, "tolerance": 0.5}, []),
        ({"result": "eta0", "at_most": "85 %"}, []),
        ({"result": "t_amb", "value": 20, "tolerance": 10}, []),
        ({"result": "k1", "value": 0.01, "tolerance": 0.01}, ["tolerance-without-unit"]),
        ({"curve": TRUE_SHEET, "tolerance": 5}, ["tolerance-without-unit"]),
        ({"curve": {"eta0": 0.78, "k0": 3.6}}, ["claimed-a2-missing"]),
        ({"curve": TRUE_SHEET | {"a2": -0.012}}, ["claimed-a2-negative"]),
        ({"curve": TRUE_SHEET | {"a2": 0.12}}, ["claim-far-off"]),
        ({"result": "k0", "at_least": -3.6}, ["claim-far-off"]),
        ({"result": "power", "excess": 30, "at_least": "1.5 W"}, ["claim-far-off"]),
    ],
)
def test_doubtful_claims_get_a_finding_and_sound_ones_none(results, claim, expected):
    assert [c for c in codes(checked(results, **claim)) if "uncertainty" not in c] == expected


def test_a_sheet_signed_with_a_slip_is_still_recomputed():
    files, terms = {"log.csv": rig.points()}, {"area_basis": "gross"}
    slipped = campaign(claims=terms, claim=[{"result": "eta0", "value": 0.9, "tolerance": 5}])
    with pytest.raises(InputError, match="per cent"):
        evaluated(slipped, files)
    today = evaluated(campaign(claims=terms, claim=[{"sheet": TRUE_SHEET}]), files)
    old = replace(today, tests={"claims": replace(today.tests["claims"], revision=1)})
    assert evaluated(slipped, files, as_of=old).tests["claims"].verdict == "pass"


def test_the_command_takes_a_sheet_alone_but_no_results_alone(tmp_path):
    file = tmp_path / "sheet.toml"
    file.write_text(tomli_w.dumps({"claim": [{"sheet": SHEET | {"a1": 3.15}}]}))
    assert command("check", file, "-o", tmp_path)[0] == 1
    assert json.loads((tmp_path / "check.json").read_text())["reproduced"][0]["verdict"] == "pass"
    assert command("check", tmp_path)[0] == 2
    code, output = command("check", FIXTURES / "efficiency" / "campaign.toml")
    assert code == 2 and "this is a campaign" in output
