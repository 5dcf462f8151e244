"""The summary, read back from the PDF."""

import json
import re
from dataclasses import replace
from functools import cache

import pytest

import etazero
from etazero.audit.contents import Contents
from etazero.audit.printed import check_figures
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.reports.output import results_json
from etazero.reports.summary import render_summary
from tests.reports import laboratory as lab
from tests.reports.built import a_test, results_of
from tests.support import FIXTURES, command, evaluated, source, written

ANGLES = list(range(10, 100, 10))
SMALL = {"name": "Small", "gross_area": 2.02, "tested": True}


def published(**more):
    """The parameters of a Solar Keymark data sheet (CENER report 30.4062.0)."""
    k_b = {"angles": ANGLES, "values": [1, 0.99, 0.98, 0.97, 0.94, 0.90, 0.80, 0.50, 0]}
    return {
        "format": 1,
        "specimen": {"name": "Flat plate", "area": 2.02, "area_basis": "gross"},
        "declared": {
            "eta0_b": 0.739,
            "k_d": 0.91,
            "a1": 3.51,
            "a2": 0.017,
            "a5": 10620,
            "k_b": k_b,
        },
        "tests": {"rating": {"excess_temperatures": [0, 10, 30, 50, 70, 83]}},
        **more,
    }


def text_of(results):
    return " ".join(lab.page_texts(render_summary(results)))


@cache
def draft():
    return render_summary(lab.results())


def test_it_prints_the_figures_of_a_published_sheet_and_scales_them_to_each_size(tmp_path):
    family = {"sizes": [SMALL, {"name": "<b>Large</b>", "gross_area": 4.0}]}
    etazero.write_results(evaluated(published(family=family)), tmp_path, tables=False)
    first, second = lab.page_texts((tmp_path / "summary.pdf").read_bytes())
    assert "729 692 608 511 400 321" in first
    assert "<b>Large</b>, W 2916 2769 2434 2044 1600 1282" in first  # 4 m² × 729.0, 692.2, ...
    assert "1.00 0.99 0.98 0.97 0.94 0.90 0.80 0.50 0.00" in first
    assert "0.739 declared" in first and "measured" not in first
    assert "0.5614" in second and "stagnation temperature, extrapolated" in second
    assert "not a product certificate" in second


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ([SMALL | {"tested": False}], "tested = true"),
        ([SMALL, SMALL | {"name": "Other"}], "tested = true"),
        ([SMALL, SMALL | {"tested": False}], "same name"),
        ([SMALL | {"gross_area": 2.5}], r"sizes.1.gross_area.*has 2.02"),
        ([SMALL, {"name": "Large", "aperture_area": 3}], r"sizes.2.gross_area"),
        ([SMALL | {"length": 1, "width": 1}], "length times width"),
    ],
)
def test_a_family_that_cannot_be_is_refused(sizes, words):
    with pytest.raises(InputError, match=words):
        evaluated(published(family={"sizes": sizes}))


def test_without_a_rating_it_has_the_figures_that_a_rating_would_give():
    campaign = lab.campaign()
    campaign["uncertainty"].append(source("area", "2 %"))
    alone = evaluated(campaign, lab.files()).records["summary"]
    campaign["tests"]["rating"] = {}
    rating = evaluated(campaign, lab.files()).tests["rating"]
    assert alone["excess"] == rating.values("excess").tolist()
    pairs = [
        (alone["power"]["grey_sky"][2], rating.points[2].quantities["grey_sky"]),
        (alone["sizes"][0]["power"][0], rating.parameters["peak_power"]),
        (alone["eta_col"], rating.parameters["eta_col"]),
    ]
    for own, rated in pairs:
        assert (own["value"], own["U"]) == pytest.approx((rated.value, rated.U), rel=1e-3)
    # The simulation's truth: 0.8 × 1000 − 3.5 × 40 − 0.012 × 40².
    assert alone["eta_col"]["value"] == pytest.approx(0.6408, abs=0.002)


def test_it_says_what_was_extrapolated_assumed_or_not_determined():
    first, second = lab.page_texts(draft())
    assert re.search(r"30 K 50 K 70 K\* 9\d K\*", first)  # the test reached 63 K
    assert "1 assumed" in first and "not determined" in first
    assert "Summary of report EX-2026-001" in first
    assert "No uncertainty is declared for" in second


def test_it_carries_every_deviation_however_many_and_no_remedy():
    findings = tuple(Finding("d", f"Fault {n}.", "departure", "Try again.") for n in range(90))
    test = replace(lab.results().tests["efficiency"], findings=findings)
    text = text_of(replace(lab.results(), tests={"efficiency": test}))
    assert all(f"Fault {n}." in text for n in range(90)) and "Try again" not in text


def test_it_is_signed_and_verified_like_the_report(tmp_path):
    campaign = written(tmp_path / "campaign", lab.campaign(), lab.files())
    assert command("trial-key", "-o", tmp_path)[0] == 0
    key = tmp_path / "trial-key.p12"
    assert command("sign", campaign, "--summary", "--key", key, "-o", tmp_path)[0] == 0
    signed = (tmp_path / "summary-signed.pdf").read_bytes()
    found = etazero.verify_sheet(signed, [(tmp_path / "trial-key.crt").read_bytes()])
    assert {check.status for check in found.checks} == {"ok"}
    assert len(pages := lab.page_texts(signed)) == 2 and "Authorised by" in pages[1]


def test_verify_finds_a_changed_power_and_a_report_that_poses_as_a_summary():
    def changed(data):
        results = json.loads(data)
        results["summary"]["sizes"][0]["power"][1]["value"] += 50
        return json.dumps(results).encode()

    def posing(data):
        return json.dumps(json.loads(data) | {"summary": True}).encode()

    def details(pdf):
        return " ".join(check_figures(Contents(pdf, 1 << 24)).details)

    assert details(draft()) == ""
    assert "summary.sizes[0]" in details(lab.with_attachments(draft(), **{"results.json": changed}))
    assert "mark SUMMARY" in details(lab.with_attachments(lab.draft(), **{"sheet.json": posing}))


def test_a_heat_pump_has_a_summary_of_its_own_kind():
    results = etazero.evaluate(FIXTURES / "heat-pump")
    pdf = render_summary(results)
    text = " ".join(lab.page_texts(pdf))
    (test,) = results.tests.values()
    assert all(str(point.quantities["cop"]) in text for point in test.points)
    assert "blue sky" not in text
    assert check_figures(Contents(pdf, 1 << 24)).status == "ok"


def test_other_campaigns_have_none():
    with pytest.raises(InputError, match="needs a collector's curve or a heat pump"):
        render_summary(results_of(a_test()))


def with_large(a1, *, eta0_b=0.739, findings=(), data=None, area=4.0):
    large = published()
    large["specimen"]["area"], large["report"] = 4.0, {"id": "LARGE-1"}
    large["declared"] |= {"a1": a1, "eta0_b": eta0_b}
    results = replace(evaluated(large), findings=findings)
    sizes = [SMALL, {"name": "Large", "gross_area": area, "results": "large.json"}]
    return evaluated(
        published(family={"sizes": sizes}), {"large.json": data or results_json(results)}
    )


@pytest.mark.parametrize(("a1", "poorer"), [(3.0, 3.51), (4.0, 4.0)])
def test_the_poorer_of_two_tested_sizes_stands_for_all(a1, poorer):
    summary = with_large(a1).records["summary"]
    at_50 = 0.739 * (850 + 0.91 * 150) - poorer * 50 - 0.017 * 50**2
    assert summary["parameters"]["a1"]["value"] == poorer
    powers = [size["power"][3]["value"] for size in summary["sizes"]]
    assert powers == pytest.approx([2.02 * at_50, 4.0 * at_50])
    assert "cross" not in summary["second_size"]["note"]


def test_the_second_report_is_named_with_its_deviations_and_curves_that_cross_are_told():
    results = with_large(4.5, eta0_b=0.75, findings=(Finding("d", "A fault.", "departure"),))
    pdf = render_summary(results)
    first = lab.page_texts(pdf)[0]
    for words in ("All figures are from LARGE-1", "Report LARGE-1: A fault.", "curves cross"):
        assert words in first
    assert etazero.verify_sheet(pdf).sound


@pytest.mark.parametrize("wrong", [{"data": b"\xff"}, {"data": b'"/"'}, {"area": 5.0}])
def test_results_that_are_not_those_of_the_size_are_refused(wrong):
    with pytest.raises(InputError, match=r"family\.sizes\.2"):
        with_large(3.0, **wrong)


def test_it_has_the_yield_of_each_location_and_size_on_two_pages(tmp_path):
    years = ["pvlib:723170TYA.CSV", "pvlib:703165TY.csv"] * 2
    places = [{"name": f"Town {n}", "weather": w, "tilt": 10 * n} for n, w in enumerate(years)]
    sizes = [SMALL, *({"name": f"Size {n}", "gross_area": n} for n in range(3, 9))]
    campaign = published(family={"sizes": sizes})
    campaign["tests"]["annual-yield"] = {"locations": places}
    results = etazero.evaluate(written(tmp_path, campaign, {}))
    pages = lab.page_texts(render_summary(results))
    assert len(pages) == 2 and all(f"Annual yield: Town {n}" in " ".join(pages) for n in range(4))
    for per_m2 in results.tests["annual-yield"].values("yield").reshape(4, 3):
        assert "Size 4, kWh " + " ".join(f"{4 * each:.0f}" for each in per_m2) in " ".join(pages)


def test_it_names_the_wind_that_its_powers_hold_in():
    assert "in the wind of the test" in lab.page_texts(draft())[0]
    windy = published()
    windy["declared"]["a3"] = 0.2
    assert "in a wind of 1.3 m/s" in text_of(evaluated(windy))


def test_each_plane_of_tubes_is_marked_as_far_as_it_was_measured():
    # These days reach 70° across the tubes, and fix no angle along them.
    results = etazero.evaluate(FIXTURES / "tubes")
    text = text_of(results)
    assert "70° 80°* 90°" in text and "Transversal modifier tested up to 70°" in text
    assert re.search(r"K ?L ?, assumed", text) and "Longitudinal modifier at 50°*" in text
    assert "Transversal modifier at 50°*" not in text
    (rated,) = (b for b in results.tests["rating"].blocks if b.title == "Incidence angle modifier")
    for words in (text, rated.note):
        assert "longitudinal modifier is extrapolated at every angle" in words


def test_a_scop_comes_with_its_climate_and_design_load():
    text = text_of(etazero.evaluate(FIXTURES / "heat-pump-seasonal"))
    assert "Climate average" in text and "Design load 5800 W" in text


def test_the_poorer_size_brings_its_own_aperture_and_an_export_points_to_it():
    large = published(report={"id": "LARGE-1"})
    large["specimen"] |= {"area": 4.0, "aperture_area": 3.2}
    large["declared"]["a1"] = 4.0
    sizes = [SMALL, {"name": "Large", "gross_area": 4.0, "results": "large.json"}]
    files = {"large.json": results_json(evaluated(large))}
    results = evaluated(published(family={"sizes": sizes}), files)
    summary = results.records["summary"]
    assert summary["sizes"][1]["aperture_area"] == 3.2
    by_hand = (729.0235 - 4.0 * 40 - 0.017 * 40**2) / 1000 * 4.0 / 3.2
    assert summary["eta_col_aperture"]["value"] == pytest.approx(by_hand)
    assert f"rests on the reports {results.id} and LARGE-1" in text_of(results)
    assert "poorer curve of report LARGE-1" in etazero.export(results.to_dict(), "sam").text
