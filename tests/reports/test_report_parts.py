"""The report's page one, contents, annexes and the laboratory's own content."""

import io
import re
import tomllib
from dataclasses import replace
from datetime import date

import pytest
from pypdf import PdfReader

import etazero
from etazero.errors import InputError
from etazero.plugin.record import CriterionResult
from etazero.procedures.collectors.quasi_dynamic import QuasiDynamic
from etazero.reports.annexes import checks_of_fit
from etazero.reports.sheet import render_html, render_pdf
from tests.reports import laboratory as lab
from tests.reports.built import a_test, results_of
from tests.reports.test_sheet import text_of
from tests.support import FIXTURES, evaluated


def page_one(results):
    return text_of(render_html(results)).partition("Contents")[0]


def corrections(*tests, **settings):
    files = {file.name: file.read_bytes() for file in (FIXTURES / "corrections").iterdir()}
    campaign = tomllib.loads(files.pop("campaign.toml").decode())
    campaign["tests"] = {id: campaign["tests"][id] | settings.get(id, {}) for id in tests}
    return evaluated(campaign, files)


def test_the_demo_has_twelve_pages_and_its_contents_and_bookmarks_lead_to_its_parts():
    pdf = render_pdf(etazero.evaluate(FIXTURES / "corrections"))
    pages, reader = lab.page_texts(pdf), PdfReader(io.BytesIO(pdf))
    assert len(pages) <= 12
    marks = {mark.title: reader.get_destination_page_number(mark) + 1 for mark in reader.outline}
    listed = reader.pages[1].extract_text(extraction_mode="layout")
    for label, title in (("3", "Wind correction"), ("Annex E", "Uncertainty budgets")):
        number = marks[f"{label} {title}"]
        assert title in pages[number - 1] and re.search(rf"{title}\s+{number}\b", listed)
    budgets = " ".join(pages[marks["Annex E Uncertainty budgets"] - 1 :])
    assert not re.search(r"(?<![\d.])0\.0 ", budgets)
    assert re.search("Without effect[^:]*:[^.]*Anemometer", budgets)


def test_page_one_of_an_iso_test_has_its_terms_and_none_of_duers():
    text = page_one(corrections("efficiency", "incidence"))
    for words in ("Parameters of ISO 9806", "Peak efficiency, beam", "80°*", "under a blue sky"):
        assert words in text
    assert "Corrected efficiency" not in text and re.search(r"a ?1 \( ?k ?0", text)


def test_page_one_has_no_exponent_where_a_table_was_chosen():
    text = page_one(corrections("efficiency", "incidence", incidence={"model": "table"}))
    assert "Exponent" not in text and text.count("Modifier at 50°") == 1


def test_duers_equation_has_only_the_factors_that_were_measured():
    results = corrections("efficiency", "wind")
    assert results.overview[0].lines[0] == "η = η_0 − K_V·(k_0·ΔT + k_1·ΔT^2)/G"
    assert re.search(r"k ?0 \( ?a ?1", page_one(results))


def test_every_point_of_a_steady_test_is_printed_with_its_readings():
    test = lab.results().tests["efficiency"]
    point = test.points[0]
    points = [replace(point, readings={**point.readings, "t_in": 100.5 + n}) for n in range(120)]
    many = replace(lab.results(), tests={"efficiency": replace(test, points=tuple(points))})
    text = text_of(render_html(many))
    assert all(f" {100.5 + n} " in text for n in range(120))


def test_criteria_side_by_side_keep_what_was_loosened_or_not_checked():
    def with_wind(id, limit, status):
        return a_test(id, criteria=(CriterionResult("wind", "Wind", limit, "±1", status, 0.25),))

    tests = [("a", "±1", "applied"), ("b", "±2", "loosened"), ("c", "±1", "unchecked")]
    text = text_of(render_html(results_of(*(with_wind(*each) for each in tests))))
    assert "Wind ±1 (25.0 %) ±2, loosened, default ±1 (25.0 %) ±1, not checked" in text


def test_the_laboratorys_content_is_printed_as_text_and_its_annexes_are_chosen():
    hostile = "<img src=x>{{ 7*7 }} `a` K_{d}"
    campaign = lab.campaign(
        annexes=["budgets"],
        sections=[{"title": hostile, "text": f"First.\n\n{hostile}"}],
        other_tests=[{"name": "Hail", "date": date(2026, 6, 20), "result": hostile}],
    )
    campaign["laboratory"]["colour"] = "#7a2e4d"
    results = evaluated(campaign, lab.files())
    html, pdf = render_html(results), render_pdf(results)
    text = " ".join(lab.page_texts(pdf))
    assert "color: #7a2e4d" in html and "#14506e" not in html and "<img src=x" not in html
    assert f"Hail 20 June 2026 {hostile}" in text and "Entered by hand" in text
    assert f"First. {hostile}" in text
    assert "Budget:" in text and "Criteria applied" not in text
    assert "chose not to print the annexes of measured points, criteria" in text
    assert etazero.verify_sheet(pdf).sound
    forged = lab.with_attachments(pdf, **{"results.json": lambda d: d.replace(b"Hail", b"Rain")})
    assert not etazero.verify_sheet(forged).sound


@pytest.mark.parametrize("colour", ["red", "#123456; } body { display: none", "#ffff00"])
def test_a_colour_that_is_none_or_cannot_be_read_is_refused(colour):
    campaign = lab.campaign()
    campaign["laboratory"]["colour"] = colour
    with pytest.raises(InputError, match=r"laboratory\.colour"):
        evaluated(campaign, lab.files())


def with_photograph(data):
    campaign = lab.campaign(photographs=[{"file": "front.png", "caption": "<b>The front</b>"}])
    return evaluated(campaign, lab.files() | {"front.png": data})


def test_a_photograph_is_printed_attached_and_hashed():
    pdf = render_pdf(with_photograph(lab.files()["logo.png"]))
    assert "<b>The front</b>" in " ".join(lab.page_texts(pdf))
    assert [each.image.size for each in PdfReader(io.BytesIO(pdf)).pages[-1].images] == [(120, 120)]
    assert etazero.verify_sheet(pdf).sound
    swapped = lab.with_attachments(pdf, **{"front.png": lambda data: data + b" "})
    assert etazero.verify_sheet(swapped)["hashes"].status == "failed"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda _: b"<svg/>", "no PNG or JPEG"),
        (lambda png: png[:100], "no PNG or JPEG"),
        (lambda png: png + bytes(20_000_000), "larger than 20 MB"),
    ],
)
def test_what_is_no_picture_or_too_large_is_refused_by_name(spoil, words):
    with pytest.raises(InputError, match=rf"front\.png.*{words}"):
        with_photograph(spoil(lab.files()["logo.png"]))


def test_page_one_says_when_an_input_has_no_source():
    campaign = tomllib.loads((FIXTURES / "efficiency" / "campaign.toml").read_text("utf-8"))
    files = {f.name: f.read() for f in etazero.evaluate(FIXTURES / "efficiency").inputs}
    assert "no source of uncertainty" not in page_one(evaluated(campaign, files))
    campaign["uncertainty"] = campaign["uncertainty"][:1]
    assert "no source of uncertainty" in page_one(evaluated(campaign, files))


def test_a_part_repeats_no_result_of_page_one_and_leaves_the_checks_of_its_fit_to_an_annex():
    results = corrections("efficiency", "wind")
    parts, _, annexed = text_of(render_html(results)).rpartition("Fits and correlations")
    for test in results.tests.values():
        for name, quantity in test.parameters.items():
            if test.parameter_outputs[name].role != "condition":  # which two tests may share
                assert parts.count(f"{quantity} ") == 1
    # Student's t for the 2 degrees of freedom of the wind factor's intercept.
    assert re.search(r"leading results, with the coverage factor[^.]* 3\.3", parts)
    for words in ("Residuals", "against a reference model"):
        assert words in annexed and words not in parts


def test_a_rating_repeats_no_fitted_term_and_every_check_of_the_fit_goes_to_the_annex():
    results = etazero.evaluate(FIXTURES / "tubes")
    test = results.tests["quasi-dynamic"]
    parts = text_of(render_html(results)).rpartition("Fits and correlations")[0]
    assert [parts.count(str(test.parameters[name])) for name in ("a1", "k_t_50")] == [1, 1]
    own = len(list(QuasiDynamic().describe(test)))
    assert checks_of_fit(test) == list(test.blocks[own:]) != []


def test_a_rating_marks_what_it_extrapolates():
    campaign = lab.campaign()  # whose test reaches 63 K
    campaign["specimen"]["max_pressure"] = "10 bar"
    campaign["tests"]["rating"] = {"excess_temperatures": [30, 66, 80], "temperature": "inlet"}
    results = evaluated(campaign, lab.files())
    tables = {block.title: block for block in results.tests["rating"].blocks}
    assert [row[1] for row in tables["Power per m² and per collector"].rows] == ["", "", "*"]
    # At 66 K on the inlet, the fluid's mean is 3 K warmer, and so past the leeway of 5 K.
    assert [row[1] for row in tables["Power against the inlet temperature"].rows] == ["", "*", "*"]
    assert "stagnation temperature, extrapolated" in page_one(results)
    assert "1000 kPa" in text_of(render_html(results))


def test_page_one_has_each_result_once_and_no_fit_is_judged_without_freedom():
    results = etazero.evaluate(FIXTURES / "outdoor-test")
    text = text_of(render_html(results))
    assert text.partition("Contents")[0].count("Standard stagnation temperature") == 1
    assert text.partition("Contents")[0].count("Heat loss coefficient") == 1
    assert results.tests["incidence"].fits["table"].dof == 0
    assert "Fit: table" not in text and "Fit: tan power model" in text
    assert "K_d" not in text
