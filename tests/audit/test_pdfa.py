"""Every kind of PDF against veraPDF, the reference validator. `make pdfa` installs and runs it."""

import io
import json
import shutil
import subprocess

import pytest
from pypdf import PdfReader

import etazero
from etazero.reports.sheet import render_pdf
from etazero.reports.short_pdfs import check_pdf, comparison_pdf
from tests.reports import laboratory as lab
from tests.support import FIXTURES


def test_a_logo_does_not_ask_to_be_smoothed():
    """ISO 19005-3, 6.2.8."""
    objects = PdfReader(io.BytesIO(lab.signed())).pages[0]["/Resources"]["/XObject"].values()
    (logo,) = (each for each in objects if each.get_object()["/Subtype"] == "/Image")
    assert not logo.get_object()["/Interpolate"].value


@pytest.mark.skipif(not shutil.which("verapdf"), reason="PDF/A is not checked without veraPDF")
def test_every_kind_of_pdf_is_pdf_a_3b(tmp_path, authority):
    results = etazero.evaluate(FIXTURES / "efficiency")
    lasting = {"timestamp": f"{authority.url}/time", "revocation": True}
    pdfs = {
        "draft": render_pdf(results),
        "bars": render_pdf(etazero.evaluate(FIXTURES / "solar-wall")),
        "signed-with-logo": lab.signed(),
        "time-stamped": etazero.issue_sheet(lab.results(), authority.key, **lasting),
        "check": check_pdf(etazero.check_claims(results, FIXTURES / "efficiency/claims.toml")),
        "comparison": comparison_pdf(etazero.compare([results, results])),
        "control": lab.draft().replace(b"%\xf0\x9f\x96\xa4", b"%text", 1),  # breaks 6.1.2
    }
    for name, pdf in pdfs.items():
        (tmp_path / f"{name}.pdf").write_bytes(pdf)
    files = [f"{name}.pdf" for name in pdfs]
    said = subprocess.run(
        ["verapdf", "--flavour", "3b", "--format", "json", *files],
        cwd=tmp_path,
        capture_output=True,
    )
    broken = {}
    for name, job in zip(pdfs, json.loads(said.stdout)["report"]["jobs"], strict=True):
        (found,) = job["validationResult"]
        broken[name] = [rule["clause"] for rule in found["details"]["ruleSummaries"]]
    assert broken == {name: [] for name in pdfs} | {"control": ["6.1.2"]}
