"""The data sheet, read back from the PDF."""

import io
import os
import re
import subprocess
import sys
from dataclasses import replace
from datetime import date

import pytest
from pypdf import PdfReader

from etazero.audit.contents import Contents
from etazero.audit.page_text import text_runs
from etazero.audit.printed import check_figures
from etazero.campaign.report_details import Laboratory, Report
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.plugin.blocks import Equation, Fact, Facts, Heading, Table
from etazero.plugin.record import CriterionResult
from etazero.plugin.specimen import Specimen
from etazero.reports.conformity import standing
from etazero.reports.front_page import Issue
from etazero.reports.layout.pdf import Pages
from etazero.reports.output import results_json
from etazero.reports.sheet import render_html, render_pdf, typeset
from etazero.reports.short_pdfs import render_document
from etazero.uncertainty.quantity import MonteCarlo, Quantity
from tests.reports import laboratory as lab
from tests.reports.built import a_test, curve_plot, input_file, logged_test, quantity, results_of
from tests.support import FIXTURES, written


def text_of(html):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", html, flags=re.DOTALL).split())


def test_page_one_is_what_a_buyer_reads():
    (front,) = lab.page_texts(lab.draft(), 1)
    parameters = lab.results().tests["efficiency"].parameters
    for name in ("eta0", "k0", "k1"):
        assert str(parameters[name]) in front
    for words in ("Example collector", "(gross)", "W/(m² K²)", "Criteria met", "SIMULATED"):
        assert words in front
    assert re.search(r"a ?1 \(k ?0 ?\)", front)


def test_every_page_is_a4_with_the_id_its_number_and_draft():
    pages = lab.page_texts(lab.draft())
    for number, text in enumerate(pages, start=1):
        assert all(
            words in text for words in ("EX-2026-001", f"page {number} of {len(pages)}", "DRAFT")
        )
    box = PdfReader(io.BytesIO(lab.draft())).pages[-1].mediabox
    assert (round(box.width / 72 * 25.4), round(box.height / 72 * 25.4)) == (210, 297)
    assert "End of report EX-2026-001" in pages[-1]
    assert lab.results().inputs[0].sha256 in pages[-1]


def test_the_pdf_declares_pdfa3_and_carries_its_files_byte_for_byte():
    files = lab.attached(lab.draft())
    assert files["rig.csv"] == lab.files()["../logs/rig.csv"]
    assert files["campaign.toml"] == lab.results().campaign_file.read()
    assert files["results.json"] == results_json(lab.results())
    root = PdfReader(io.BytesIO(lab.draft())).root_object
    assert re.search(rb'pdfaid:part(="|>)3', root["/Metadata"].get_data())
    assert len(root["/AF"]) == len(files) == 5
    assert all("/AFRelationship" in entry.get_object() for entry in root["/AF"])


def test_another_process_makes_the_same_pdf(tmp_path):
    campaign = written(tmp_path / "campaign", lab.campaign(), lab.files())
    arguments = ["run", campaign, "-o", tmp_path, "--no-tables"]
    subprocess.run(
        [sys.executable, "-c", "from etazero.cli import main; main()", *arguments],
        env=os.environ | {"PYTHONHASHSEED": "1", "TZ": "Asia/Tokyo"},
        cwd=FIXTURES.parent,
        check=True,
        capture_output=True,
    )
    assert (tmp_path / "datasheet.pdf").read_bytes() == lab.draft()


def test_page_one_takes_one_page_and_the_other_blocks_go_to_their_tests():
    tests = [
        a_test(f"t{n}", 3, blocks=(Facts(f"Block {n}", [Fact("Row", 1)] * 11, front=True),))
        for n in range(6)
    ]
    overview = (Equation("Whole model", ["η = η_0"]),)
    front, *rest = lab.page_texts(render_pdf(results_of(*tests, overview=overview)))
    assert all(f"Trial t{n}" in front for n in range(6))
    assert front.count("Criteria met") == 6
    assert "Not authorised" in front
    assert "Whole model" in front
    assert ("Block 0" in front, "Block 5" in front) == (True, False)
    assert [" ".join([front, *rest]).count(f"Block {n}") for n in range(6)] == [1] * 6
    assert "Contents" in rest[0] and "Coefficient 1" in front and "Coefficient 1" not in rest[0]


def test_a_test_that_page_one_only_names_does_not_head_the_blocks_of_another():
    bed = a_test("bed", 3, blocks=(Facts("The bed's block", [Fact("Row", 1)], front=True),))
    [front] = lab.page_texts(render_pdf(results_of(bed, a_test("rig", 0))), 1)
    assert front.index("Trial bed") < front.index("The bed's block") < front.index("Trial rig")


def test_departures_push_results_off_page_one_and_too_many_stop_the_issue():
    def with_departures(count):
        findings = tuple(
            Finding("d", f"Departure {n}, which was found.", "departure") for n in range(count)
        )
        return results_of(a_test(headlines=12, findings=findings))

    issue = Issue(date(2026, 7, 1), "Example", "", False, None)
    (front,) = lab.page_texts(typeset(with_departures(48), issue)[0], 1)
    assert all(f"Departure {n}," in front for n in range(48))
    assert "more results in part 1" in front
    assert "Authorised by" in front
    with pytest.raises(InputError, match="do not fit on page one"):
        typeset(with_departures(90), issue)


@pytest.mark.parametrize(
    ("status", "finding", "words"),
    [
        ("applied", None, "Criteria met"),
        ("unchecked", None, "Not all criteria checked"),
        ("unchecked", Finding("criterion-unchecked", "", "departure"), "Not all criteria checked"),
        ("loosened", Finding("criterion-loosened", "", "departure"), "Criteria not met"),
        ("not-applicable", Finding("steadiness-not-shown", ""), "Steadiness not checked"),
        ("applied", Finding("too-few-levels", "", "no-result"), "Result incomplete"),
    ],
)
def test_only_criteria_that_were_checked_are_called_met(status, finding, words):
    criteria = (CriterionResult("wind", "Wind", "", "", status),)
    assert (
        standing(a_test(criteria=criteria, findings=(finding,) if finding else ())).words == words
    )


def test_a_result_without_a_budget_is_not_printed_as_exact():
    test = a_test(headlines=1, parameters={"p0": Quantity(3.25, 0.0, 2.0, "W/(m2 K)")})
    text = text_of(render_html(results_of(test)))
    assert "3.25 W/(m² K)" in text
    assert "± 0" not in text
    assert "no evaluated uncertainty" in text


def test_the_monte_carlo_interval_stands_beside_the_linear_one():
    drawn = MonteCarlo(3.0, 0.06, 2.861, 3.152, 0.0005, validated=False)
    test = a_test(headlines=1, parameters={"p0": replace(quantity(3.0, 0.06), monte_carlo=drawn)})
    assert "2.880 3.120 2.861 3.152 0.0005 Not validated, and falls short" in text_of(
        render_html(results_of(test))
    )


def test_very_large_and_small_results_get_a_power_of_ten_that_verify_reads():
    parameters = {"p0": quantity(-1.6723e11, 2.1e9), "p1": quantity(3.2041e-7, 1.1e-9)}
    pdf = render_pdf(results_of(a_test(parameters=parameters)))
    (front,) = lab.page_texts(pdf, 1)
    assert "(−1.672 ± 0.042)×10¹¹" in front
    assert "(3.204 ± 0.022)×10" in front
    assert check_figures(Contents(pdf, 1 << 24)).status == "ok"


def test_users_text_stays_text():
    hostile = '<img src="logo.png">{{ 7*7 }}</style>$x$ & "'
    block = Table(hostile, [Heading(hostile)], [[hostile]], hostile, front=True)
    results = results_of(
        a_test(
            title=hostile,
            findings=(Finding("x", hostile, "departure"),),
            blocks=(block, Equation("", [hostile])),
        ),
        id=hostile,
        specimen=Specimen(name=hostile),
        laboratory=Laboratory(name=hostile, address=hostile),
        report=Report(remarks=hostile, simulated=hostile),
        inputs=(input_file(hostile),),
    )
    assert '<img src="logo' not in render_html(results)
    assert lab.page_texts(render_pdf(results), 1)[0].count(hostile) >= 8


def test_rendering_reads_no_file_that_a_page_names(tmp_path):
    (tmp_path / "logo.png").write_bytes(lab.files()["logo.png"])
    with pytest.raises(BaseException, match="logo.png"):  # noqa: RUF043
        Pages(f'<img src="{(tmp_path / "logo.png").as_uri()}">')


def test_a_character_that_no_font_has_is_a_finding():
    findings = []
    unassigned = results_of(a_test(), specimen=Specimen(name="Collector \U0003fff0"))
    pdf = render_pdf(unassigned, on_finding=findings.append)
    assert [finding.code for finding in findings] == ["missing-glyphs"]
    pages = PdfReader(io.BytesIO(pdf)).pages
    assert any("U+3FFF0" in run.text for page in pages for run in text_runs(page))


def test_a_table_too_wide_for_the_page_is_split_and_loses_nothing():
    cells = [quantity(1000.0 * n + 0.5, 0.06) for n in range(1, 25)]
    table = Table(
        "Wide", [Heading("Row"), *[Heading("Temperature", "degC")] * 24], [["first", *cells]]
    )
    page = PdfReader(io.BytesIO(render_document("Title", "ID", [table]))).pages[0]
    runs = {run.text: run.x for run in text_runs(page)}
    width, right_margin = 15 / 25.4 * 72, (210 - 16) / 25.4 * 72
    assert all(runs[str(cell)] + width < right_margin for cell in cells)


def test_a_long_log_with_thousands_of_points_and_hundreds_of_files_gives_a_short_sheet():
    files = tuple(input_file(f"day{n}.csv") for n in range(300))
    test = replace(logged_test(1_000_000, 2000), blocks=(curve_plot(front=True),))
    pdf = render_pdf(results_of(test, inputs=files, report=Report(attach="hashes")))
    pages = lab.page_texts(pdf)
    assert len(pdf) < 500_000
    assert len(pages) <= 4
    assert "Summary of the 2 000 points" in " ".join(pages)
    assert "276 more files" in " ".join(pages)


def test_without_pango_there_is_html_and_a_message_that_says_what_to_install():
    script = """
import cffi
def no_library(self, name, flags=0): raise OSError(f"cannot load library {name}")
cffi.FFI.dlopen = no_library
from etazero.reports.sheet import PdfUnavailable, render_html, render_pdf
from tests.reports.built import a_test, results_of
assert "Coefficient 1" in render_html(results_of(a_test()))
try: render_pdf(results_of(a_test()))
except PdfUnavailable as error: print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=FIXTURES.parent, capture_output=True, text=True
    )
    assert done.stdout.startswith("No PDF can be made")
    assert "libpango-1.0-0" in done.stdout
    assert done.stderr == ""
