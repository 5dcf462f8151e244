"""Figures that pass from one area or size to another, against closed forms."""

import json

import pytest

import etazero
from etazero.reports.output import results_json
from tests.simulators import efficiency as rig
from tests.support import evaluated


def test_an_export_on_gross_area_keeps_the_flow_through_the_collector():
    specimen = {"name": "Plate", "area": 1.6, "area_basis": "aperture", "gross_area": 2.0}
    declared = {"eta0": 0.8, "a1": 4.0, "specific_flow": 0.025}
    results = evaluated({"specimen": specimen, "declared": declared, "tests": {"rating": {}}})
    inputs = json.loads(etazero.export(results, "sam").text)["SWH"]
    assert (inputs["area_coll"], inputs["test_flow"]) == pytest.approx((2.0, 1.6 * 0.025))


def test_a_sheets_label_efficiency_is_judged_on_the_sheets_area():
    """The simulation's truth at 40 K, spread over an area that is a quarter larger."""
    campaign = rig.campaign()
    campaign["specimen"] |= {"area_basis": "aperture", "gross_area": 1.25 * rig.AREA}
    results = evaluated(campaign, {"log.csv": rig.points()})
    sheet = {"eta0": 0.624, "a1": 2.88, "a2": 0.0096, "eta_col": 0.49}
    claims = {"claims": {"area_basis": "gross"}, "claim": [{"sheet": sheet}]}
    (label,) = (c for c in etazero.check_claims(results, claims).claims if "ηcol" in c.label)
    assert label.decisive.measured.value == pytest.approx((780 - 3.6 * 40 - 0.012 * 40**2) / 1250)


def test_the_rounding_of_a_power_per_collector_grows_with_its_area():
    row = {"excess": [50], "values": [6180], "unit": "W"}
    sheet = {"eta0": 0.781, "a1": 3.61, "power": [row]}
    check = etazero.check_claims(None, {"claims": {"area": 10.29}, "claim": [{"sheet": sheet}]})
    # Half a digit of η0 and a1, of the area, and of the printed power.
    by_hand = 10.29 * (0.0005 * 1000 + 0.005 * 50) + 0.005 * (781 - 3.61 * 50) + 0.5
    assert check.reproduced[0].rounding == pytest.approx(by_hand)


def test_two_sizes_are_compared_only_as_far_as_both_were_tested():
    """The large one gives 20 − 0.6 ΔT W/m² more: 5 on average up to 50 K, but −10 up to 100 K."""
    steep = rig.points((20, 50, 80, 120), truth=rig.TRUTH | {"eta0": 0.8, "k0": 4.2})
    large = evaluated(rig.campaign() | {"report": {"id": "LARGE-1"}}, {"log.csv": steep})
    sizes = [{"name": "Small", "tested": True}]
    sizes.append({"name": "Large", "gross_area": rig.AREA, "results": "large.json"})
    files = {"log.csv": rig.points((20, 35, 50, 70)), "large.json": results_json(large)}
    summary = evaluated(rig.campaign() | {"family": {"sizes": sizes}}, files).records["summary"]
    assert summary["parameters"]["a1"]["value"] == pytest.approx(3.6)
