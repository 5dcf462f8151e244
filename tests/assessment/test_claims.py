"""The simulated collector is exact and has only a pyranometer's error, so η0 is 0.78 with
u = 0.0078, and expected probabilities are the normal distribution's."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import etazero
from etazero import InputError
from etazero.uncertainty.decision import Tolerance, conformity
from etazero.uncertainty.quantity import Quantity
from tests.plugins import standard
from tests.simulators import efficiency as rig
from tests.support import FIXTURES, codes, command, evaluated, source

U = 0.0078


def measured(sources=None, truth=rig.TRUTH, specimen=None, **more):
    campaign = rig.campaign(sources or [standard("irradiance", "1 %")]) | more
    campaign["specimen"] |= specimen or {}
    return evaluated(campaign, {"log.csv": rig.points(truth=truth)})


@pytest.fixture(scope="module")
def results():
    return measured()


def judged(results, terms=None, **claim):
    claims = {"claims": {"area_basis": "gross"} | (terms or {}), "claim": [claim]}
    return etazero.check_claims(results, claims).claims[0]


@pytest.mark.parametrize(
    ("margin", "verdict"),
    [(2.1, "pass"), (1.9, "conditional pass"), (-0.1, "conditional fail"), (-2.1, "fail")],
)
def test_the_four_verdicts_of_ilac_g8(results, margin, verdict):
    for limit in ({"at_least": 0.78 - margin * U}, {"at_most": 0.78 + margin * U}):
        claim = judged(results, result="eta0", **limit)
        assert claim.verdict == verdict
        assert claim.probability == pytest.approx(norm.cdf(margin), abs=1e-5)
        simple = judged(results, {"guard_band": 0}, result="eta0", **limit)
        assert simple.verdict == verdict.removeprefix("conditional ")


def test_a_tolerance_has_two_sides(results):
    claim = judged(results, result="tests.efficiency.parameters.eta0", value=0.79, tolerance="2 %")
    assert claim.decisive.difference == pytest.approx(-0.01)
    expected = norm.cdf(0.79 * 1.02, 0.78, U) - norm.cdf(0.79 * 0.98, 0.78, U)
    assert claim.probability == pytest.approx(expected, abs=1e-5)


def test_few_degrees_of_freedom_give_students_probability():
    # With two degrees of freedom the distribution function is 1/2 + t/(2·√(2 + t²)).
    found = conformity(Quantity(0.0, 1.0, 4.53, "", dof=2), Tolerance(high=1.0))
    assert found == pytest.approx(0.5 + 0.5 / 3**0.5)


def test_power_per_collector_does_not_inherit_the_error_of_the_area():
    results = measured([source("area", "3 %"), standard("irradiance", "1 %")])
    claim = judged(results, result="power", excess=30, at_least="1.5 kW").decisive.measured
    assert claim.value == pytest.approx(rig.AREA * (780 - 3.6 * 30 - 0.012 * 900))
    assert claim.u == pytest.approx(rig.AREA * 7.8, rel=1e-4)


def test_a_curve_is_judged_by_its_power_and_not_by_its_parameters(results):
    traded = {"eta0": 0.78, "k0": 3.9, "k1": 0.006}
    assert judged(results, result="k1", at_most=0.006).verdict == "fail"
    claim = judged(results, curve=traded, tolerance="4 %", range=[0, 60])
    assert claim.verdict == "pass"
    # One error moves the whole curve, so it conforms everywhere if it does at its worst point.
    excess = np.linspace(0, 60, 25)
    room = (780 - 3.6 * excess - 0.012 * excess**2) - (780 - 3.9 * excess - 0.006 * excess**2)
    strict = judged(results, curve=traded, range=[0, 60])
    assert (strict.verdict, strict.decisive.excess) == ("conditional fail", 60)
    assert strict.probability == pytest.approx(norm.cdf(room.min() / 7.8), abs=0.005)


def test_a_curve_in_keymark_terms(results):
    curve = {"eta0_b": 0.78 / 0.985, "k_d": 0.9, "a1": 3.6, "a2": 0.012}
    along = judged(results, curve=curve).along
    assert [point.difference for point in along] == pytest.approx([0] * 25, abs=1e-6)


def test_area_bases_are_converted_or_refused(results):
    aperture = {"area_basis": "aperture"}
    with pytest.raises(InputError, match="aperture area is unknown"):
        judged(results, aperture, result="eta0", at_least=0.8)
    for source_, terms in (
        (results, {"area": 2.0}),
        (measured(specimen={"aperture_area": 2.0}), {}),
    ):
        claim = judged(source_, aperture | terms, result="k0", at_most=5)
        assert claim.decisive.measured.value == pytest.approx(3.6 * rig.AREA / 2.0)
    assert judged(results, aperture, result="points.0.power", at_least=1).verdict == "pass"
    with pytest.raises(InputError, match="Say which"):
        etazero.check_claims(results, {"claim": [{"result": "eta0", "at_least": 0.7}]})


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"result": "eta_0", "at_least": 1}, "Did you mean `eta0`"),
        ({"result": "power", "at_least": 1}, "several results"),
        ({"result": "eta0", "value": 1}, "`value` and `tolerance`"),
        ({"result": "eta0", "at_least": "1 W"}, "cannot be converted"),
        ({"result": "power", "excess": 0, "at_least": 1500}, '"1500 W"'),
        ({"curve": {"eta0": 0.8}}, "`k0` and `k1`"),
        ({"curve": {"eta0": 0.8, "k0": 3}, "at_least": 1}, "does not apply"),
    ],
)
def test_unclear_claims_are_refused(results, claim, words):
    with pytest.raises(InputError) as refusal:
        judged(results, **claim)
    assert words in refusal.value.message and refusal.value.key.startswith("claim.1")


def test_a_claim_beyond_the_test_says_so(results):
    claim = {"result": "efficiency", "excess": 120, "at_least": 0.1}
    check = etazero.check_claims(results, {"claims": {"area_basis": "gross"}, "claim": [claim]})
    assert "extrapolated" in codes(check)


def test_claims_in_a_campaign_are_part_of_its_results():
    claim = {"result": "eta0", "at_least": 0.785}
    results = measured(claims={"area_basis": "gross"}, claim=[claim])
    record = results.to_dict()["tests"]["claims"]
    assert record["verdict"] == "conditional fail" and not results.succeeded
    assert record["details"]["claims"][0]["difference"] == pytest.approx(-0.005)
    assert "ILAC G8" in results.tests["claims"].blocks[0].note


def test_the_check_command(tmp_path, results):
    etazero.write_results(results, tmp_path, pdf=False, tables=False)
    code, output = command("check", tmp_path, FIXTURES / "efficiency/claims.toml", "-o", tmp_path)
    assert code == 0 and "ILAC G8" in output
    assert json.loads((tmp_path / "check.json").read_text())["verdict"] == "conditional pass"
    assert (tmp_path / "check.pdf").read_bytes().startswith(b"%PDF")
    failing = tmp_path / "claims.toml"
    failing.write_text('claims.area_basis = "gross"\n[[claim]]\nresult = "eta0"\nat_least = 0.9\n')
    code, output = command("check", tmp_path, failing, "--json")
    assert (code, json.loads(output)["verdict"]) == (1, "fail")
    assert command("check", failing.with_suffix(".json"), failing)[0] == 2


def test_the_danish_and_swiss_curves_of_duer_1994(tmp_path):
    files = [FIXTURES / "two-laboratories-1994" / name for name in ("campaign.toml", "swiss.toml")]
    code, output = command("compare", *files, "--irradiance", 800, "-o", tmp_path)
    assert code == 0 and "agrees with" in output
    found = json.loads((tmp_path / "compare.json").read_text())
    difference = (0.758 - 0.759) + (3.51 - 3.36) * np.array(found["excess"]) / 800
    assert found["entries"][1]["en"] == pytest.approx(difference / np.hypot(0.015, 0.01))


def test_a_comparison_converts_areas_and_tells_a_difference(results):
    other = measured(truth=rig.TRUTH | {"eta0": 0.75})
    assert etazero.compare([results, other]).entries[1].agrees is False
    aperture = {"area": 2.0, "area_basis": "aperture"}
    with pytest.raises(InputError, match="gross area is unknown"):
        etazero.compare([results, measured(specimen=aperture)])
    same = etazero.compare([results, measured(specimen=aperture | {"gross_area": rig.AREA})])
    assert same.entries[1].en == pytest.approx([0] * 9, abs=1e-6)


def test_results_open_with_keys_that_a_later_version_added():
    def widened(item):
        if isinstance(item, list):
            return [widened(each) for each in item]
        if not isinstance(item, dict):
            return item
        added = {"later": 1} if {"share", "divisor", "relative"} & item.keys() else {}
        return {key: widened(value) for key, value in item.items()} | added

    example = FIXTURES / "efficiency"
    document = etazero.evaluate(example).to_dict()
    then, later = (
        etazero.check_claims(each, example / "claims.toml").to_dict()
        for each in (document, widened(document))
    )
    assert later == then
