"""Evaluations, with the workers running: results, errors, the log, and confinement."""

import html
import io
import json
import re
import tomllib
import zipfile

import pytest
import tomli_w

import etazero
from etazero.web.work.preview import preview_of
from tests.web.support import (
    ETA0,
    FormOf,
    campaign,
    evaluate,
    semicolon_log,
    settled,
    upload,
    zipped,
)


def test_the_downloaded_campaign_gives_the_same_results_outside(working, evaluation, tmp_path):
    archive = working.get(f"/api/campaigns/{evaluation['campaign']}/campaign.zip").content
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path)
    results = working.get(evaluation["files"]["results.json"]).json()
    assert results == etazero.evaluate(tmp_path).to_dict()
    [test] = results["tests"].values()
    assert test["parameters"]["eta0"]["value"] == pytest.approx(ETA0, abs=0.002)  # as simulated
    assert working.get(evaluation["files"]["datasheet.pdf"]).content.startswith(b"%PDF")


def test_users_text_stays_text_on_every_page(working, evaluation):
    own, job = f"/campaigns/{evaluation['campaign']}", evaluation["id"]
    steps = [f"{own}/{step}" for step in ("files", "setup", "text", "review", "issue")]
    history = f"/history?campaign={evaluation['campaign']}"
    for path in ["/", history, f"/jobs/{job}/budgets/0", "/register?q=<script>alert(1)", *steps]:
        text = settled(working, working.get(path)).text
        assert "&lt;script&gt;alert" in text, path
        assert "<script>alert" not in text and "<img src=x" not in text, path
    plot = working.get(f"/jobs/{job}/plots/0.svg")
    assert "sandbox" in plot.headers["content-security-policy"]


def test_each_number_links_to_its_own_budget(working, evaluation):
    page = working.get(f"/evaluations/{evaluation['id']}").text
    links = re.findall(r'class="quantity" href="([^"]+)"[^>]*>([\d.−]+ ± [\d.]+)', page)
    assert len(links) > 20
    for address, number in links[::7]:
        assert f"the result is {number}" in working.get(address).text


def test_the_log_shows_the_stretch_asked_for_with_its_extremes(working, evaluation):
    address = f"/evaluations/{evaluation['id']}/tests/0/log"
    whole = working.get(address, params={"width": 60}).json()
    assert whole["stamps"] == ["2026-06-17 10:00:00", "2026-06-17 14:00:00"]
    assert "Excluded by the laboratory" in [one["label"] for one in whole["rejections"]]
    second_hour = {"start": whole["start"] + 3700, "end": whole["start"] + 7000}
    for view, low, high in (
        (whole, 20, 80),
        (working.get(address, params=second_hour).json(), 40, 40),
    ):
        [inlet] = [lane for lane in view["lanes"] if lane["label"] == "Inlet temperature"]
        assert [float(inlet["low"]), float(inlet["high"])] == pytest.approx([low, high], abs=0.05)
    assert working.get(address, params={"start": -1e12, "end": 1e12}).json()["whole"]
    assert working.get(address, params={"start": "nan"}).status_code == 422


def test_an_exclusion_needs_a_reason_and_keeps_what_was_typed(working, evaluation):
    typed = {"exclude-0.start": "2026-06-17 11:00", "exclude-0.end": "2026-06-17 11:30"}
    response = working.post(f"/evaluations/{evaluation['id']}/tests/0/exclusions", data=typed)
    assert response.status_code == 422
    assert 'value="2026-06-17 11:30:00"' in response.text
    assert re.search(r'name="exclude-0.reason" aria-invalid', response.text)


@pytest.mark.parametrize(
    ("change", "page", "field"),
    [
        (
            {"uncertainty": [{"quantity": "t_in", "distribution": "normal", "limit": 1}]},
            "setup",
            "uncertainty.1.k",
        ),
        (
            {"channels": campaign()["channels"] | {"t_in": {"unit": "kg"}}},
            "files",
            "channels.t_in.unit",
        ),
        ({"report": {"received": "last week"}}, "issue", "report.received"),
    ],
)
def test_an_error_leads_to_its_field(working, change, page, field):
    job = evaluate(working, upload(working, campaign(**change)))
    assert job["error"]["key"] == field
    response = settled(working, working.get(f"/evaluations/{job['id']}"))
    assert response.url.path.endswith(page)
    assert f'name="{field}" aria-invalid="true"' in response.text


@pytest.mark.parametrize("name", ["{outside}/log.csv", "../../../log.csv", "../../../*.csv"])
@pytest.mark.parametrize("key", ["files", "logo", "instruments"])
def test_a_campaign_reaches_no_file_outside_its_upload(working, name, key):
    outside = working.operations.store.folder
    (outside / "log.csv").write_bytes(semicolon_log())
    name = name.format(outside=outside)
    changes = {
        "files": {"tests": {"efficiency": {"files": [name]}}},
        "logo": {"laboratory": {"logo": name}},
        "instruments": {"instruments": [name]},
    }
    job = evaluate(working, upload(working, campaign(**changes[key])))
    assert "outside the campaign" in job["error"]["message"]


def test_a_zipped_campaign_reaches_its_own_other_folders(working):
    document = campaign(
        tests={"efficiency": {"files": ["../logs/*.csv"], "criteria": {"window_minutes": 600}}}
    )
    files = {"may/plan/campaign.toml": tomli_w.dumps(document), "may/logs/a.csv": semicolon_log()}
    page = settled(working, working.post("/campaigns", files={"files": ("may.zip", zipped(files))}))
    assert "Preview of ../logs/a.csv" in page.text
    page = FormOf(page, "/columns").send(working, next="setup")
    page = settled(working, FormOf(page, "/setup").send(working, do="evaluate"))
    assert "No result" in page.text and "data-log" in page.text


def test_an_open_date_order_is_asked_for_beside_its_field(working):
    log = semicolon_log().replace(b"17-06-2026", b"07-06-2026")
    page = settled(working, working.post("/campaigns", files={"files": ("log.csv", log)}))
    key = "channels.time.date_order"
    assert f'name="{key}" aria-invalid="true"' in page.text
    page = settled(working, FormOf(page, "/columns").send(working, {key: "mdy"}))
    assert "from 2026-07-06 10:00:00" in page.text and "aria-invalid" not in page.text


def test_a_file_that_is_no_log_is_named_and_can_be_replaced(working):
    page = settled(
        working, working.post("/campaigns", files={"files": ("log.csv", b"\0\1\2" * 99)})
    )
    assert re.search(r'role="alert">[^<]*log\.csv', html.unescape(page.text))
    page = working.post(page.url.path, files={"files": ("log.csv", semicolon_log())})
    assert "Guessed" in settled(working, page).text


def test_a_draft_holds_nothing_that_no_file_can_tell(tmp_path):
    (tmp_path / "log.csv").write_bytes(semicolon_log())
    draft = tomllib.loads(preview_of(tmp_path, "log.csv", ["log.csv"], "[reading]")["draft"])
    assert draft["specimen"] == {} and "fluid" not in draft
    assert draft["channels"]["irradiance"]["column"] == "Sol [W/m²]"


def test_claims_are_checked_against_uploaded_results_and_errors_keep_the_form(working, evaluation):
    results = {
        "results": ("results.json", working.get(evaluation["files"]["results.json"]).content)
    }
    form = FormOf(working.get("/claims"), "/claims")
    typed = form.values | {"claim.1.result": "eta_0", "claim.1.at_most": "0.9"}
    typed["claims.area_basis"] = "gross"
    page = settled(working, working.post("/claims", data=typed, files=results))
    assert "Did you mean <code>eta0</code>" in page.text and 'value="0.9"' in page.text
    page = settled(working, FormOf(page, "/claims").send(working, {"claim.1.result": "eta0"}))
    assert "Verdict: pass" in page.text and "<script>alert" not in page.text
    check = working.get(re.search(r'href="([^"]+check.json)', page.text)[1]).json()
    assert check["verdict"] == "pass"


def test_the_api_describes_each_of_its_routes_without_another_server(client):
    paths = client.get("/api/openapi.json").json()["paths"]
    assert "multipart/form-data" in json.dumps(paths["/api/campaigns"]["post"])
    page = client.get("/api/docs").text
    assert all(f"<code>{path}</code>" in page for path in paths)
    assert not re.search(r'(src|href)="(https?:)?//', page)
