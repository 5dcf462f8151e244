"""Each export is read back as its tool would read it, and held against the Keymark sheet of CENER
report 30.4062.0 or against a closed form. scripts/check-exports runs the tools themselves."""

import json
import re

import numpy as np
import pytest

import etazero
from etazero import InputError
from etazero.assessment.exports.exporting import TOOLS
from tests.simulators import efficiency as rig
from tests.support import FIXTURES, codes, command, evaluated

ANGLES = [10, 20, 30, 40, 50, 60, 70, 80]
TABLE = {"angles": ANGLES, "values": [1, 0.99, 0.98, 0.97, 0.94, 0.90, 0.80, 0.50]}
KEYMARK = {"eta0_b": 0.739, "k_d": 0.91, "a1": 3.51, "a2": 0.017, "a5": 10620, "k_b": TABLE}
EXCESS, PRINTED = np.array([0, 10, 30, 50, 70]), np.array([729, 692, 608, 511, 400])
TUBES = {"eta0_b": 0.45, "k_d": 1.15, "a1": 1.1, "k_l": TABLE}
TUBES["k_t"] = {"angles": [30, 50, 60, 80], "values": [1.1, 1.35, 1.4, 0.8]}


def collector(declared=KEYMARK, **specimen):
    specimen = {"name": "Flat plate", "area": 2.02, "area_basis": "gross"} | specimen
    specimen = {key: value for key, value in specimen.items() if value is not None}
    return evaluated({"specimen": specimen, "declared": declared, "tests": {"rating": {}}})


def idf_fields(text):
    (entry, rest) = re.sub("!.*", "", text).split(";")
    assert not rest.strip()
    return [field.strip() for field in entry.split(",")]


def deck_lines(text):
    return [line.partition("!")[0].strip() for line in text.splitlines() if line[0] != "*"]


def blue_sky_gain(eta0, b0, b1, sky_angle=56.47):
    secant = 1 / np.cos(np.radians(sky_angle)) - 1
    return eta0 * (850 + 150 * (1 - b0 * secant - b1 * secant**2))


def test_energyplus_has_its_minus_signs_and_gives_the_printed_powers():
    fields = idf_fields(etazero.export(collector(), "EnergyPlus").text)
    assert fields[:6] == [
        *(
            "SolarCollectorPerformance:FlatPlate",
            "Flat plate",
            "2.02",
            "Water",
            "4.04e-05",
            "Average",
        )
    ]
    eta0, c1, c2, k1, k2 = map(float, fields[6:])
    power = blue_sky_gain(eta0, -k1, -k2) + c1 * EXCESS + c2 * EXCESS**2
    assert power == pytest.approx(PRINTED, abs=0.5)
    assert 1 + k1 + k2 == pytest.approx(0.90, abs=0.005)


def test_trnsys_counts_in_kilojoules_an_hour():
    exported = etazero.export(collector(KEYMARK | {"specific_flow": 0.015}), "trnsys")
    unit, count, *lines = deck_lines(exported.text)
    assert (unit, count, len(lines)) == ("UNIT 1 TYPE 1", "PARAMETERS 11", 11)
    _, area, _, mode, flow, eta0, a1, a2, _, b0, b1 = map(float, lines)
    power = blue_sky_gain(eta0, b0, b1) - (a1 * EXCESS + a2 * EXCESS**2) / 3.6
    assert power == pytest.approx(PRINTED, abs=0.5) and (area, mode, flow) == (2.02, 2, 54)
    assert exported.error.at_any_angle is None and exported.text.isascii()


def test_sam_has_a_line_on_the_inlet_temperature():
    straight = {"eta0": 0.8, "a1": 4.0, "b0": 0.2, "specific_flow": 0.01}
    inputs = json.loads(etazero.export(collector(straight), "sam").text)["SWH"]
    factor = 1 / (1 + 4.0 / (2 * 0.01 * 4182))  # Duffie and Beckman
    assert (inputs["FRUL"], inputs["iam"]) == pytest.approx((4 * factor, 0.2), rel=1e-5)
    assert blue_sky_gain(inputs["FRta"], 0.2, 0, 53.51) == pytest.approx(800 * factor, rel=1e-4)
    assert inputs["test_flow"] == pytest.approx(0.0202)


def test_the_stated_error_is_the_closed_form():
    ideal = {"eta0_b": 0.8, "k_d": 1, "a1": 4.0, "b0": 0}
    error = etazero.export(collector(ideal), "energyplus").error
    # It loses the whole beam just beyond 60°, and nothing before.
    assert error[:3] == (0, 0, 0.8 * 850 / 2)
    # The best line through a2 ΔT² on 17 points from 0 to 80 K lies 20 W/m² high at its ends, and
    # 12 low in the middle. The 20 go into FR(τα), so 60 % of them are lacking under the grey sky.
    bent = ideal | {"a2": 0.02, "specific_flow": 1}
    assert etazero.export(collector(bent), "sam").error[0] == pytest.approx(12 + 12, abs=1)
    # Folded in at 1.3 m/s, a3 is 2.7 m/s off in a wind of 4 m/s, at 80 K.
    windy = etazero.export(collector(ideal | {"a3": 0.5}), "sunpeek")
    assert windy.error.largest == pytest.approx(0.5 * 2.7 * 80) and "wind" in windy.not_held[0]
    assert json.loads(windy.text)["a1"]["magnitude"] == pytest.approx(4 - 0.5 * 1.7)


def test_sunpeek_gets_gross_area_and_the_modifier_in_its_own_form():
    declared = {"eta0_b": 0.8, "k_d": 0.9, "a1": 4.0, "a5": 8000, "exponent": 3.2}
    results = collector(declared, area=1.8, area_basis="aperture", gross_area=2.0)
    exported = etazero.export(results, "sunpeek")
    document = json.loads(exported.text)
    numbers = [document[name]["magnitude"] for name in ("area_gr", "eta0hem", "a1", "ceff")]
    assert numbers == pytest.approx([2.0, 0.72 * 0.985, 3.6, 7200])
    assert document["iam_method"]["kappa"]["magnitude"] == 3.2
    assert exported.error.largest == 0 and not exported.not_held
    assert codes(exported)[-2:] == ["area-converted", "export-stand-in"]


@pytest.mark.parametrize(
    ("kind", "loss", "expected", "a8"),
    [
        ("concentrating", {"a2": 0.001}, "concentrating", 0),
        ("concentrating", {"a8": 2e-8}, "concentrating", 2e-8),
        ("tubes", {"a8": 2e-8}, "flat_plate", 0),
        (None, {"a8": 2e-8}, "concentrating", 2e-8),
    ],
)
def test_sunpeeks_type_follows_the_kind(kind, loss, expected, a8):
    results = collector({"eta0_b": 0.7, "k_d": 0.9, "a1": 0.5} | loss, kind=kind)
    document = json.loads(etazero.export(results, "sunpeek").text)
    assert (document["collector_type"], document["a8"]["magnitude"]) == (expected, a8)


def test_only_a_kd_that_differs_and_constants_out_of_range_are_named():
    ideal = collector({"eta0_b": 0.8, "k_d": 1, "a1": 4.0, "b0": 0})
    for tool in ("sam", "trnsys"):
        assert not re.search("Kd|Studio", " ".join(etazero.export(ideal, tool).not_held))
    rising = " ".join(etazero.export(collector(TUBES), "trnsys").not_held)
    assert "Kd." in rising and "Simulation Studio" in rising


def test_what_tubes_lose_is_said():
    results = collector(TUBES)
    tables = json.loads(etazero.export(results, "sunpeek").text)["iam_method"]["iam_reference"]
    assert [table[12] for table in tables["magnitude"]] == [0.9, 1.4]
    for tool in ("sam", "energyplus", "trnsys", "modelica"):
        exported = etazero.export(results, tool)
        assert "two planes" in " ".join(exported.not_held)
        # One number cannot be nearer to both 0.9 and 1.4 than 0.25.
        assert exported.error.up_to_60_degrees >= 0.45 * 425 * 0.25
    assert "IAMDiff=1.0," in exported.text and "Kd above 1" in exported.text


def test_modelica_has_the_capacity_of_the_whole_collector():
    text = etazero.export(collector(), "modelica").text
    for entry in (
        "C=21452.4,",
        "eta0=0.739,",
        "a2=0.017)",
        "{1,1,0.99,0.98,0.97,0.94,0.9,0.8,0.5,0}",
    ):
        assert entry in text


def test_a_fitted_collector_as_json_keeps_its_covariance_and_its_label():
    results = etazero.evaluate(FIXTURES / "quasi-dynamic")
    document = json.loads(etazero.export(results.to_dict(), "json").text)
    names, test = list(document["parameters"]), results.tests["quasi-dynamic"]
    (i, a1), (j, a2) = ((names.index(n), test.parameters[n]) for n in ("a1", "a2"))
    expected = test.correlations["a1"]["a2"] * a1.u * a2.u
    assert document["covariance"][i][j] == pytest.approx(expected, rel=1e-3)
    for tool in TOOLS:
        exported = etazero.export(results, tool)
        assert "SIMULATED" in exported.text and "test-flow-assumed" not in codes(exported)
    flow = json.loads(etazero.export(results, "sam").text)["SWH"]["test_flow"]
    assert flow == pytest.approx(test.values("mass_flow").mean(), rel=1e-5)


def test_a_test_that_departs_and_a_missing_modifier_travel_with_the_file():
    three_levels = evaluated(rig.campaign(), {"log.csv": rig.points(inlets=(20, 50, 80))})
    exported = etazero.export(three_levels, "sunpeek")
    assert {"test-departs", "no-incidence-modifier"} <= set(codes(exported))
    assert "did not meet its criteria" in exported.text


def test_a_name_stays_text_in_every_format():
    name = 'Sølv, "A"; ! \\\nVersion,9;\rUNIT 2 TYPE 3\u2028end X; */ ' + "long " * 40
    texts = {tool: etazero.export(collector(name=name), tool).text for tool in TOOLS}
    assert json.loads(texts["sunpeek"])["name"] == name
    assert json.loads(texts["json"])["specimen"]["name"] == name
    fields = idf_fields(texts["energyplus"])
    assert len(fields) == 11 and fields[1].startswith("Sølv") and len(fields[1].encode()) <= 100
    assert len(deck_lines(texts["trnsys"])) == 13
    code = [line for line in texts["modelica"].splitlines() if not line.startswith("//")]
    assert len(code) == 16 and re.fullmatch(r'  "Sølv([^"\\]|\\["\\])*";', code[-1])


@pytest.mark.parametrize(
    ("specimen", "tool", "words"),
    [
        ({"area_basis": "aperture"}, "sunpeek", "gross area is unknown"),
        ({"area_basis": None}, "energyplus", "which area"),
        ({"area": None}, "sam", "no area"),
        ({}, "sunpeak", "Did you mean `sunpeek`"),
    ],
)
def test_what_a_tool_cannot_do_without_is_refused(specimen, tool, words):
    with pytest.raises(InputError, match=words):
        etazero.export(collector(**specimen), tool)


def test_the_export_command(tmp_path):
    etazero.write_results(collector(), tmp_path, pdf=False, tables=False)
    code, output = command("export", tmp_path, "--to", "sam", "-o", tmp_path)
    assert code == 0 and "Not held: a2" in output and "largest error" in output
    written = (tmp_path / "collector-sam.json").read_text()
    assert command("export", tmp_path, "--to", "sam")[1].startswith(written)
    assert json.loads(command("export", tmp_path, "--to", "sam", "--json")[1])["text"] == written
    code, output = command("export", FIXTURES / "boiler" / "campaign.toml", "--to", "json")
    assert code == 2 and "no efficiency curve" in output
