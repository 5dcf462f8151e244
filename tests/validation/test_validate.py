"""`etazero validate`. Its coverage trials, being slow, are run once, in tests/uncertainty."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pypdf import PdfReader, PdfWriter

from etazero import __version__
from etazero.audit.revisions import revision_table
from etazero.physics import fluids, humid_air, iso9806, sun
from etazero.testing import evaluate_campaign
from etazero.validation import closed_forms, coverage, gum, properties, published, report
from etazero.validation.reference import Reference, figure
from etazero.validation.sheets import Change, Sheet, effect_on
from tests.audit.test_revisions import _files, scaled
from tests.support import command

KEPT_SHEET = Path(__file__).parents[1] / "reports" / "kept" / "0.1.0" / "signed.pdf"


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(report, "REFERENCES", properties.REFERENCES)


def validated(folder, *more):
    status, output = command("validate", "-o", folder, *more)
    return status, output, json.loads((folder / "validation.json").read_text(encoding="utf-8"))


def test_the_command_runs_every_reference():
    parts = (gum, properties, published, closed_forms, coverage)
    assert set(report.REFERENCES) == {each for part in parts for each in part.REFERENCES}


@pytest.mark.parametrize(
    "reference",
    [*properties.REFERENCES, *published.REFERENCES, *closed_forms.REFERENCES],
    ids=lambda each: each.title,
)
def test_a_reference(reference):
    found = reference.run()
    assert found.passed, found


@pytest.mark.parametrize("values", properties.FLUIDS.values(), ids=properties.FLUIDS)
def test_the_fluids_expected_values_are_coolprops(values):
    for t, row in values.rows.items():
        own = [PropsSI(name, "T", t + 273.15, "P", values.pressure, values.key) for name in "CD"]
        assert row == pytest.approx(own, rel=6e-5)


def test_the_report_is_dated_and_has_each_figure(quick, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("validate")[0] == 0
    (folder,) = tmp_path.iterdir()
    record = json.loads((folder / "validation.json").read_text(encoding="utf-8"))
    assert folder.name == f"validation-{datetime.fromisoformat(record['date']).date()}"
    assert record["passed"] and record["versions"]["etazero"] == __version__
    assert len(record["revisions"]) == len(revision_table())
    text = "".join(page.extract_text() for page in PdfReader(folder / "validation.pdf").pages)
    for words in (record["machine"]["name"], np.__version__, "3536.589", "rating 2", "passed"):
        assert words in text


@pytest.mark.parametrize(
    ("module", "name", "value", "failing"),
    [
        (fluids, "_WATER_HEAT_CAPACITY", (4230.0, *fluids._WATER_HEAT_CAPACITY[1:]), "Water"),
        (fluids, "STANDARD_PRESSURE", 101_000.0, "Dry air"),
        (iso9806, "STEFAN_BOLTZMANN", 5.67e-8, "A black body"),
        (iso9806, "DIFFUSE_SHARE", 0.16, "A collector's power table"),
        (humid_air, "_MOLAR_MASS_RATIO", 0.622, "Humid air"),
        (sun, "_J2000", sun._J2000 + 60, "The sun's position"),
    ],
)
def test_a_changed_constant_fails(quick, tmp_path, monkeypatch, module, name, value, failing):
    monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(report.Validation, "pdf", lambda self: b"")
    fluids.water.cache_clear()
    try:
        status, output, record = validated(tmp_path)
    finally:
        fluids.water.cache_clear()
    assert status == 1 and f"FAILED {failing}" in output and not record["passed"]
    assert [each["title"] for each in record["references"] if not each["passed"]] == [failing]


def test_a_reference_that_stops_or_finds_nothing_fails_and_is_reported(tmp_path, monkeypatch):
    broken = [
        Reference("Stops", "", lambda: [figure("x", 1 / 0, 1, 1)]),
        Reference("Empty", "", list),
        Reference("No number", "", lambda: [figure("x", np.nan, 1, 1)]),
    ]
    monkeypatch.setattr(report, "REFERENCES", broken)
    status, output, _ = validated(tmp_path)
    assert status == 1 and "ZeroDivisionError" in output and "3 of 3" in output


def effect(name, change=lambda document: None):
    files = _files(name)
    document, campaign = json.loads(files["results.json"]), files["campaign.toml"].decode()
    change(document)
    return effect_on(document, lambda as_of: evaluate_campaign(campaign, files, as_of=as_of))


def test_a_revision_is_named_with_how_far_it_moves_a_result():
    sheet = effect("rating")
    assert sheet.status == "touched" and "rating 2" in sheet.revisions
    assert "engine 3" not in sheet.revisions  # its file has nothing that was misread
    # η0 = 0.78 under a simulator, and 0.78 (0.85 + 0.15 · 0.85) under the blue sky.
    (change,) = (each for each in sheet.changes if each.result == "rating.eta0")
    assert (change.recorded, change.today) == pytest.approx((0.78, 0.76245))
    assert effect("unrevised").status == "untouched"
    assert effect("rating", scaled("efficiency", "eta0", 1.001)).status == "failed"


def test_a_revision_that_changes_only_the_uncertainty_says_by_how_much():
    changes = (Change("a", "", 0.3, 800, 0.1 + 0.2, 1200), Change("b", "", 2, 0.5, 2.25, 0.5))
    assert [row[3:] for row in report.changes_table(Sheet("touched", changes=changes)).rows] == [
        ("0.3 ± 1200", "none", "", "+50.0 %"),
        ("2.25 ± 0.5", "+0.25", "+0.50", "+0.0 %"),
    ]


def test_a_folder_of_sheets_with_other_files_among_them(quick, tmp_path):
    folder = tmp_path / "sheets"
    (folder / "2025").mkdir(parents=True)
    shutil.copy(KEPT_SHEET, folder / "2025" / "old.PDF")
    (folder / "cut.pdf").write_bytes(KEPT_SHEET.read_bytes()[:9000])
    (folder / "text.pdf").write_text("No PDF")
    letter = PdfWriter()
    letter.add_blank_page(100, 100)
    letter.write(folder / "letter.pdf")
    status, output, record = validated(tmp_path / "out", folder)
    assert {sheet["file"]: sheet["status"] for sheet in record["sheets"]} == {
        "2025/old.PDF": "touched",
        "cut.pdf": "failed",
        "letter.pdf": "no sheet",
        "text.pdf": "not checked",
    }
    assert status == 1 and "efficiency.k0" in output and "FAILED" in record["summary"]


def test_one_sheet_needs_no_folder(quick, tmp_path):
    status, output, record = validated(tmp_path, KEPT_SHEET)
    assert [(each["file"], each["status"]) for each in record["sheets"]] == [
        ("signed.pdf", "touched")
    ]
    assert status == 0 and "W/(m² K)" in output


def test_wrong_places_are_refused_and_a_users_file_stays(quick, tmp_path):
    assert command("validate", tmp_path / "absent")[0] == command("validate", tmp_path)[0] == 2
    (tmp_path / "validation.json").write_text('{"mine": 1}')
    status, output, record = validated(tmp_path)
    assert status == 2 and "not etazero's" in output and record == {"mine": 1}
