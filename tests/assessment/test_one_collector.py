"""Equal conditions give equal watts, whoever asks. Expected values are closed forms."""

import tomllib

import numpy as np
import pytest

import etazero
from etazero import InputError
from etazero.collector.parts import STEADY_CURVE
from etazero.collector.steady_state import ETA0, K0, K1
from etazero.procedures import Outcome, Procedure, Settings, setting
from tests.plugins import standard
from tests.simulators import iso_9806
from tests.simulators.corrections import COLLECTOR_I as PLATE
from tests.simulators.corrections import campaign_of
from tests.support import FIXTURES, codes, evaluated, message, stamps

pytestmark = pytest.mark.filterwarnings("ignore::etazero.ExtrapolationWarning")

SPECIMEN = {"name": "Collector", "area": 2.0, "area_basis": "gross"}
BLUE_SKY = {"diffuse_share": 0.15, "wind": 1.3, "net_long_wave": -100}
WINDY = {"eta0_b": 0.8, "k_d": 0.9, "a1": 12.0, "a3": 2.0, "a4": 0.4, "a6": 0.01}


def rated(declared, specimen=SPECIMEN, **tables):
    return evaluated({"specimen": specimen, "declared": declared, "tests": {"rating": {}}} | tables)


def example(name, **tests):
    campaign = tomllib.loads((FIXTURES / name / "campaign.toml").read_text(encoding="utf-8"))
    campaign["tests"] |= tests
    return campaign, {file.name: file.read_bytes() for file in (FIXTURES / name).iterdir()}


def claimed(results, terms=None, **claim):
    claims = {"claims": {"area_basis": "gross"} | (terms or {}), "claim": [claim]}
    return etazero.check_claims(results, claims).claims[0]


def test_rating_model_claim_comparison_and_record_agree_on_a_simulators_collector():
    results = evaluated(*example("corrections", rating={}))
    rating = results.tests["rating"]
    gain = 1000 * PLATE.eta0 * (0.85 + 0.15 * PLATE.k_i(60))
    loss = PLATE.k_v(1.3) * (PLATE.k0 * 50 + PLATE.k1 * 2500)
    assert rating.values("blue_sky")[[0, 3]] == pytest.approx([gain, gain - loss], abs=1.5)
    at_50 = rating.points[3].quantities["blue_sky"]
    for model in (etazero.Collector(results), etazero.CorrectedModel(results.to_dict())):
        found = model.power(1000, 70, 20, **BLUE_SKY)
        assert (found.value, found.u) == pytest.approx((at_50.value, at_50.u), rel=1e-4)
    terms = {"area_basis": "aperture"}
    claim = claimed(results, terms, result="power", excess=50, at_least="1 W/m2")
    assert claim.decisive.measured.value == pytest.approx(at_50.value)
    compared = etazero.compare([results, results], excess_range=(0, 50)).entries[0].efficiency
    recorded = results.to_dict()["collector"]["parameters"]["eta0"]["value"]
    assert [compared[0].value, recorded] == pytest.approx([rating.values("blue_sky")[0] / 1000] * 2)


@pytest.mark.parametrize("loss", ["a1", "k0"])
@pytest.mark.parametrize(("share", "power"), [(None, 800), (0.15, 800), (0, 782)])
def test_the_spelling_of_the_loss_decides_nothing_and_the_diffuse_share_does(loss, share, power):
    said = {} if share is None else {"diffuse_share": share}
    results = rated({"eta0": 0.8, "k_d": 0.85, loss: 3.5} | said)
    rating = results.tests["rating"]
    assert rating.values("blue_sky")[0] == pytest.approx(power)
    assert etazero.CorrectedModel(results).power(1000, 20, 20, **BLUE_SKY).value == pytest.approx(
        power
    )
    assert ("diffuse_share" in message(rating, "eta0-taken-as-hemispherical")) == (share is None)


def test_indoors_an_unsaid_eta0_is_that_of_a_beam_and_that_is_said():
    rating = rated({"eta0": 0.8, "k_d": 0.85, "a1": 3.5}, site={"setting": "indoor"}).tests[
        "rating"
    ]
    assert rating.values("blue_sky")[0] == pytest.approx(782)
    assert "2.3 % higher" in message(rating, "eta0-taken-as-beam")


def test_a_quasi_dynamic_result_is_a_collector_too():
    results = etazero.evaluate(FIXTURES / "quasi-dynamic")
    truth = iso_9806.FLAT_PLATE
    k_b = 1 - truth["b0"] * (1 / np.cos(np.radians(50)) - 1)
    expected = truth["eta0_b"] * (k_b * 600 + truth["k_d"] * 200) - truth["a1"] * 40
    found = etazero.CorrectedModel(results).power(800, 60, 20, incidence=50, diffuse_share=0.25)
    assert found.value == pytest.approx(expected - truth["a2"] * 1600, abs=5)
    assert not found.extrapolated
    assert etazero.Collector(results).power(800, 60, 20, incidence=89).extrapolated


def test_a_factor_stays_with_the_curve_that_it_was_measured_against():
    points = {"efficiency": PLATE.efficiency_points(), "flow": PLATE.flow_points()}
    declared = PLATE.curve() | {"eta0": 0.72}
    campaign, files = campaign_of(PLATE, points, declared=declared)
    campaign["tests"]["flow"]["uses"] = ["declared"]
    results = evaluated(campaign, files)
    tested = etazero.CorrectedModel(results)
    low = tested.power(800, 20, 20, specific_flow=0.0025)
    assert low.value == pytest.approx(800 * PLATE.eta0, abs=0.5) and low.extrapolated
    assert "`flow`" in message(tested, "part-left-out")
    (equation,) = results.overview
    assert (
        not any(line.startswith("K_M") for line in equation.lines) and "left out" in equation.note
    )

    point = results.tests["flow"].points[1]
    own = etazero.Collector(results, ["declared"]).efficiency(
        point.readings["irradiance"],
        point.quantities["t_mean"].value,
        point.readings["t_amb"],
        specific_flow=0.0025,
    )
    assert own.value == pytest.approx(point.quantities["efficiency"].value)


def test_the_collector_is_the_measured_one_unless_a_rating_of_declared_values_is_named():
    points = {"efficiency": PLATE.efficiency_points()}
    campaign, files = campaign_of(PLATE, points, declared=PLATE.curve() | {"eta0": 0.7})
    campaign["tests"]["rating"] = {"uses": ["declared"]}
    results = evaluated(campaign, files)
    assert results.to_dict()["collector"]["origins"] == {"curve": "efficiency"}
    assert etazero.Collector(results, ["rating"]).origins == {"curve": "[declared]"}
    assert etazero.Collector(results, ["efficiency"]).parameters["eta0"].value == pytest.approx(
        PLATE.eta0, abs=5e-4
    )
    # A claim is about what was measured, unless it names the rating.
    terms, claim = {"area_basis": "aperture"}, {"result": "efficiency", "excess": 0, "at_least": 0}
    assert claimed(results, terms, **claim).decisive.measured.value == pytest.approx(
        PLATE.eta0, abs=5e-4
    )
    assert claimed(results, terms, test="rating", **claim).decisive.measured.value == pytest.approx(
        0.7
    )


def test_a_boilers_efficiency_is_the_same_on_any_area():
    campaign, files = example("boiler")
    campaign["specimen"] |= {"area": 2.3, "area_basis": "gross", "aperture_area": 2.0}
    results = evaluated(campaign, files)
    claim = claimed(
        results, {"area_basis": "aperture"}, result="short-term.efficiency", at_least=0.8
    )
    assert claim.decisive.measured.value == pytest.approx(0.787, abs=5e-4)  # the report's figure


def test_the_uncertainty_is_scaled_with_the_area():
    declared = {"eta0": {"value": 0.7, "U": 0.02, "k": 2}, "a1": 3.5}
    results = rated(declared, SPECIMEN | {"aperture_area": 1.6})
    measured = claimed(
        results, {"area_basis": "aperture"}, result="eta0", at_least=0
    ).decisive.measured
    assert (measured.value, measured.u) == pytest.approx((0.875, 0.0125))


@pytest.mark.parametrize("sky", ["blue", "hazy", "grey"])
def test_a_claim_copied_from_the_rating_holds_for_a_collector_that_feels_the_wind(sky):
    results = rated(WINDY)
    printed = f"{results.tests['rating'].values(f'{sky}_sky')[2]:.0f} W/m2"
    chosen = {} if sky == "blue" else {"sky": sky}
    claim = claimed(results, result="power", excess=30, value=printed, tolerance=0.5, **chosen)
    assert claim.verdict == "pass" and "wind 1.3 m/s" in claim.label


def test_a_claim_chooses_its_wind():
    claim = claimed(rated(WINDY), result="power", excess=30, wind=4, at_least="1 W/m2")
    assert claim.decisive.measured.value == pytest.approx(788 - 40 - 10 - (12 + 2) * 30)


@pytest.mark.parametrize(("edition", "loss"), [(2013, 12 + 2 * 3), (2017, 12)])
def test_a_claimed_curve_is_held_against_the_results_in_their_own_edition(edition, loss):
    results = rated({"eta0": 0.8, "a1": 12.0, "a3": 2.0, "edition": edition})
    along = claimed(results, curve={"eta0": 0.8, "a1": loss}, range=[0, 30]).along
    assert [point.difference for point in along] == pytest.approx([0] * 25, abs=1e-9)


def test_a_rating_of_a_fit_that_dropped_a1_departs_and_is_not_refused():
    campaign, files = example("quasi-dynamic")
    test = campaign["tests"]["quasi-dynamic"] | {"terms": ["eta0_b", "b0", "k_d", "a2", "a5"]}
    campaign["tests"] = {"quasi-dynamic": test, "rating": {}}
    rating = evaluated(campaign, files).tests["rating"]
    assert "heat-loss-unknown" in codes(rating) and rating.complete and not rating.conforms


class CurveSettings(Settings):
    peak: float = setting("Peak", unit="")


class OtherCurve(Procedure[CurveSettings]):
    title = "Another package's curve"
    settings_model = CurveSettings
    provides = (STEADY_CURVE,)

    def compute(self, inputs):
        return Outcome(parameters={ETA0: inputs.settings.peak, K0: 3.0, K1: 0.01})


def test_a_third_partys_curve_feeds_rating_claims_and_comparisons():
    campaign = {
        "specimen": SPECIMEN,
        "uncertainty": [standard("peak", 0.01)],
        "tests": {"rating": {}, "other": {"peak": 0.75}},
    }
    results = evaluated(campaign, procedures={"other": OtherCurve()}).to_dict()
    at_50 = results["tests"]["rating"]["points"][3]["blue_sky"]
    assert (at_50["value"], at_50["u"]) == pytest.approx((750 - 150 - 25, 10))
    claim = claimed(results, result="power", excess=50, at_least="1100 W")
    assert (claim.test, claim.decisive.measured.value) == ("other", pytest.approx(1150))
    assert etazero.compare([results, rated({"eta0": 0.7, "a1": 3})]).entries[1].agrees is False


def test_parameters_to_calculate_with_keep_their_correlations_across_tests(tmp_path):
    log = iso_9806.steady_log(iso_9806.FLAT_PLATE)
    campaign = {
        "specimen": SPECIMEN | {"area": iso_9806.AREA},
        "fluid": {"name": "Water-like", "heat_capacity": iso_9806.HEAT_CAPACITY},
        "declared": {"k_d": {"value": 0.9, "U": 0.02, "k": 2}},
        "uncertainty": [standard("mass_flow", "3 %"), standard("heat_capacity", "4 %")],
        "correlation": [{"between": ["mass_flow", "heat_capacity"], "r": 1}],
        "tests": {"efficiency": {"files": ["log.csv"]}, "rating": {}},
    }
    run = evaluated(campaign, {"log.csv": log | {"time": stamps(log["time"])}})
    etazero.write_results(run, tmp_path, pdf=False, tables=False)
    for results in (run, etazero.load_results(tmp_path)):
        k0, peak = results.ufloat("efficiency.k0"), results.ufloat("rating.peak_power")
        assert peak.std_dev / peak.nominal_value == pytest.approx(0.07, rel=0.01)
        ratio = k0 / peak
        assert ratio.std_dev / ratio.nominal_value < 0.005
        assert results.ufloat("declared.k_d").std_dev == pytest.approx(0.01)
        with pytest.raises(InputError, match="Take a parameter"):
            results.ufloat("efficiency.points.0.power")
