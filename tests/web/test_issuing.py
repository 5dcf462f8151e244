"""Issuing, amending and verifying, by people with accounts."""

import hashlib
import io
import re
import tomllib
import zipfile

import pytest
from pypdf import PdfReader

from etazero.audit.keys import make_trial_key
from etazero.web.config import Config
from etazero.web.operations import Operations
from etazero.web.storage.backup import back_up
from tests.web.conftest import PASSWORD, client_of
from tests.web.support import FormOf, campaign, evaluate, settled, upload

PASSPHRASE = "opens the key"
POINT = {"point": {"procedure": "efficiency-point", "files": ["log.csv"]}}


@pytest.fixture(scope="module")
def signatory(tmp_path_factory):
    operations = Operations(Config(tmp_path_factory.mktemp("issuing")))
    operations.accounts.add("test", "head", "signatory", PASSWORD, "Example signatory")
    with operations.running(), client_of(operations) as client:
        client.operations = operations
        client.post("/login", data={"name": "head", "password": PASSWORD})
        key = {"key": ("lab.p12", make_trial_key("Example laboratory", PASSPHRASE))}
        page = settled(client, client.post("/key", files=key, data={"passphrase": PASSPHRASE}))
        assert "valid until" in page.text
        yield client


def sign(client, job, passphrase=PASSPHRASE):
    return settled(client, client.post(f"/evaluations/{job}/sign", data={"passphrase": passphrase}))


@pytest.fixture(scope="module")
def sheet(signatory):
    job = evaluate(signatory, upload(signatory, campaign(tests=POINT)))
    assert "does not open the key" in sign(signatory, job["id"], "wrong").text
    assert signatory.get("/api/sheets").json() == []
    assert "Issued as R-1" in sign(signatory, job["id"]).text
    [entry] = signatory.get("/api/sheets").json()
    return entry | {"pdf": signatory.get("/api/sheets/1/sheet.pdf").content}


def test_the_sheet_carries_the_results_that_were_reviewed(signatory, sheet):
    reviewed = signatory.get(f"/api/jobs/{sheet['evaluation']}/files/results.json").content
    assert PdfReader(io.BytesIO(sheet["pdf"])).attachments["results.json"] == [reviewed]
    assert sheet["sha256"] == hashlib.sha256(sheet["pdf"]).hexdigest()
    history = signatory.operations.store.events(sheet["campaign"], 1)[0]
    assert (history["who"], history["action"], history["detail"]) == (
        "head",
        "Issued a sheet",
        "R-1",
    )


def test_neither_the_key_nor_its_passphrase_can_be_had(signatory, sheet, tmp_path):
    job = signatory.operations.keys.in_use()
    assert signatory.get(f"/api/jobs/{job.id}").json()["files"] == {}
    assert signatory.get(f"/api/jobs/{job.id}/files/key").status_code == 404
    assert b"PRIVATE" not in signatory.get("/key/certificate.pem").content
    back_up(signatory.operations.store, tmp_path / "backup.zip")
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        assert not any(PASSPHRASE.encode() in archive.read(name) for name in archive.namelist())


def test_an_issued_number_is_refused_and_a_changed_campaign_too(signatory, sheet):
    assert "issued already" in sign(signatory, sheet["evaluation"]).text
    setup = signatory.get(f"/campaigns/{sheet['campaign']}/setup")
    FormOf(setup, "/setup").send(signatory, {"specimen.area": "3"})
    assert sign(signatory, sheet["evaluation"]).status_code == 409
    assert signatory.get("/api/sheets/1/sheet.pdf").content == sheet["pdf"]


def test_an_amendment_is_a_new_sheet_signed_in_one_s_own_name(signatory, sheet):
    page = signatory.post("/register/1/amend")
    number = re.search(r"/campaigns/(\d+)", page.url.path)[1]
    text = signatory.get(f"/api/campaigns/{number}/campaign.toml").text
    assert tomllib.loads(text)["specimen"]["area"] == 2
    typed = {"report.id": "R-1a", "report.amendment": "A name", "report.authorised_by": "Another"}
    page = settled(signatory, FormOf(page, "/issue").send(signatory, typed))
    job = signatory.get(f"/api/campaigns/{number}").json()["evaluation"]
    assert "Sign and issue" not in page.text
    assert "in their own name only" in sign(signatory, job).text

    typed = {"report.authorised_by": "Example signatory"}
    page = settled(signatory, FormOf(page, "/issue").send(signatory, typed))
    settled(signatory, FormOf(page, "/sign").send(signatory, {"passphrase": PASSPHRASE}))
    sheets = signatory.get("/api/sheets").json()
    chain = [(one["number"], one["replaces"], one["replaced_by"]) for one in sheets]
    assert chain == [("R-1a", "R-1", None), ("R-1", None, "R-1a")]
    assert signatory.get("/api/sheets/1/sheet.pdf").content == sheet["pdf"]
    assert signatory.post("/register/1/amend").status_code == 409


def test_a_changed_sheet_fails_verification_and_is_not_kept(signatory, sheet):
    changed = sheet["pdf"].replace(b"%PDF-1.7", b"%PDF-1.6", 1)
    assert changed != sheet["pdf"]
    page = settled(signatory, signatory.post("/verify", files={"sheet": ("a.pdf", changed)}))
    assert "NOT sound" in page.text and "Differs" in page.text
    assert not signatory.operations.store.path(hashlib.sha256(changed).hexdigest()).exists()
    page = settled(signatory, signatory.post("/verify", files={"sheet": ("a.pdf", b"text")}))
    assert "is not a PDF" in page.text


def test_a_summary_that_was_unticked_stays_so_after_a_wrong_passphrase(signatory):
    document = campaign()
    document["report"] = document["report"] | {"id": "R-without-summary"}
    job = evaluate(signatory, upload(signatory, document))
    assert FormOf(sign(signatory, job["id"], "wrong"), "/sign").values["summary"] == []
