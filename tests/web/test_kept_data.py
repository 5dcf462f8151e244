"""Data folders that earlier versions filled, which every later one must open."""

import hashlib
import io
import zipfile

import pytest

import etazero
from etazero.web.config import Config
from etazero.web.operations import Operations
from tests.web.conftest import PASSWORD, client_of
from tests.web.keep import KEPT
from tests.web.support import ETA0, FormOf

VERSIONS = sorted({"0.1.0", "0.2.0", *(archive.stem for archive in KEPT.glob("*.zip"))})
SHOWN = {
    "/": "Flat plate",
    "/campaigns/1/setup": "Pyranometer",
    "/campaigns/1/issue": "R-1",
    "/evaluations/1": "Zero-loss efficiency",
    "/evaluations/1/tests/0/log": "Inlet temperature",
    "/jobs/1/plots/0.svg": "<svg",
    "/jobs/1/budgets/0": "Pyranometer",
    "/claims?job=2": "Verdict: pass",
    "/register?q=flat": "R-1",
    "/register/1": "Example customer",
    "/rigs/1": "Indoor rig",
    "/key": "Example laboratory",
    "/history": "Issued a sheet",
}


@pytest.fixture(params=VERSIONS)
def restored(request, tmp_path):
    zipfile.ZipFile(KEPT / f"{request.param}.zip").extractall(tmp_path / "data")
    operations = Operations(Config(tmp_path / "data"))
    with client_of(operations) as client:
        client.post("/login", data={"name": "head", "password": PASSWORD})
        yield client
    operations.close()


def test_every_page_still_shows_what_was_stored(restored):
    assert [path for path, text in SHOWN.items() if text not in restored.get(path).text] == []


def test_the_sheet_is_whole_and_its_campaign_still_runs(restored, tmp_path):
    [sheet] = restored.get("/api/sheets").json()
    pdf = restored.get("/api/sheets/1/sheet.pdf").content
    assert hashlib.sha256(pdf).hexdigest() == sheet["sha256"]
    inputs = restored.get("/api/campaigns/1/campaign.zip").content
    zipfile.ZipFile(io.BytesIO(inputs)).extractall(tmp_path / "campaign")
    eta0 = etazero.evaluate(tmp_path / "campaign").tests["efficiency"].parameters["eta0"]
    assert eta0.value == pytest.approx(ETA0, abs=0.002)  # the simulation's truth


def test_its_rig_can_be_revised_and_its_key_is_still_the_one_in_use(restored):
    FormOf(restored.get("/rigs/1"), "/rigs/1").send(restored, {"uncertainty.1.limit": "2 %"})
    assert "1.5 %" in restored.get("/rigs/1/instruments.toml?revision=1").text
    assert "2 %" in restored.get("/rigs/1/instruments.toml").text
    assert b"BEGIN CERTIFICATE" in restored.get("/key/certificate.pem").content


def test_a_change_that_it_recorded_under_keys_is_shown_in_the_forms_words(restored):
    store = restored.app.state.operations.store
    store.record("head", "Changed the set-up", 'specimen.name: "A → B" → "C"', 1)
    assert "Specimen › Name: “A → B” → “C”" in restored.get("/history").text
