"""Two people in Chromium, behind a TLS proxy: nothing is lost, and no slip gives a wrong sheet."""

import os
import re
import subprocess
import tomllib
from types import SimpleNamespace

import pytest
import tomli_w
from playwright.sync_api import expect

from etazero.web.storage.accounts import Accounts
from etazero.web.storage.store import Store
from tests.web.conftest import PASSWORD
from tests.web.journey import press
from tests.web.support import (
    campaign,
    chromium,
    evaluate,
    faults_of,
    key_with_certificate,
    semicolon_log,
    server,
    settled,
    tls_proxy,
    upload,
)

POINT = {"point": {"procedure": "efficiency-point", "files": ["log.csv"]}}
SHORT_LOG = {"log.csv": semicolon_log(levels=(20,))}


def log_in(page, name):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Log in")
    expect(page.get_by_role("link", name="Register")).to_be_visible()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """`head` and `operator` are pages. `client` goes past the proxy, to prepare and to look."""
    folder = tmp_path_factory.mktemp("colleagues")
    store = Store(folder / "data")
    Accounts(store).add("test", "head", "signatory", PASSWORD, "Example signatory")
    Accounts(store).add("test", "operator", "operator", PASSWORD, "Example operator")
    errors = []
    with (
        server(folder / "data") as client,
        tls_proxy(client.base_url.port, folder) as address,
        chromium() as browser,
    ):
        client.post("/login", data={"name": "head", "password": PASSWORD})
        settled(client, client.post("/key", files={"key": key_with_certificate("Example lab")}))
        pages = {}
        for name in ("head", "operator"):
            context = browser.new_context(base_url=address, ignore_https_errors=True)
            context.set_default_timeout(120_000)
            pages[name] = page = context.new_page()
            page.on("pageerror", errors.append)
            page.on("dialog", lambda dialog: dialog.accept())
            page.goto("/")
            log_in(page, name)
        yield SimpleNamespace(client=client, store=store, address=address, **pages)
    store.close()
    assert errors == []


def look(page, name):
    assert faults_of(page, name) == []


def saved(lab, number):
    return tomllib.loads(lab.client.get(f"/api/campaigns/{number}/campaign.toml").text)


def field(page, key):
    return page.locator(f'[id="{key}"]')


def send(page, button):
    with page.expect_navigation():
        press(page, button)


def file(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def draft(lab, number, **tables):
    """An evaluated campaign, ready to be signed as `number`."""
    document = campaign(tests=POINT, **tables)
    document["report"] = document["report"] | {"id": number}
    return evaluate(lab.client, upload(lab.client, document, SHORT_LOG))


def test_behind_tls_the_cookie_is_secure_and_the_api_s_example_runs_as_printed(lab, tmp_path):
    page = lab.operator
    assert [cookie["secure"] for cookie in page.context.cookies()] == [True]
    page.goto("/account")
    page.get_by_label("What the token is for").fill("Rig")
    send(page, "Make a token")
    token = page.locator("#token").inner_text()
    page.reload()
    expect(page.get_by_role("button", name="Revoke Rig")).to_have_count(1)
    page.goto("/api/docs")
    look(page, "api")
    example = page.locator("pre").inner_text()
    assert f"{lab.address}/api/" in example
    (tmp_path / "campaign.toml").write_text(tomli_w.dumps(campaign(tests=POINT)), "utf-8")
    (tmp_path / "log.csv").write_bytes(SHORT_LOG["log.csv"])
    # The proxy's certificate is this test's own.
    (tmp_path / ".curlrc").write_text('insecure\nnoproxy = "*"\n')
    settings = {"PATH": os.environ["PATH"], "TOKEN": token, "CURL_HOME": str(tmp_path)}
    subprocess.run(["sh", "-ec", example], cwd=tmp_path, env=settings, check=True, timeout=240)
    assert '"point"' in (tmp_path / "results.json").read_text("utf-8")


def test_two_people_s_changes_merge_and_a_clash_shows_both_values(lab):
    number = upload(lab.client, campaign())
    for page in (lab.head, lab.operator):
        page.goto(f"/campaigns/{number}/setup")
    field(lab.operator, "specimen.area").fill("2,5")
    send(lab.operator, "Save")
    send(lab.head, "Save and evaluate")
    expect(lab.head.get_by_role("alert")).to_contain_text(
        re.compile(r"operator.*2\.0\s*2\.5", re.S)
    )
    assert lab.client.get(f"/api/campaigns/{number}").json()["evaluation"] is None
    look(lab.head, "merged")

    field(lab.operator, "specimen.area").fill("2.6")
    field(lab.operator, "site.tilt").fill("45")
    send(lab.operator, "Save")
    field(lab.head, "specimen.area").fill("2.7")
    field(lab.head, "specimen.name").fill("Renamed")
    send(lab.head, "Save")
    expect(lab.head.get_by_role("alert")).to_contain_text(re.compile(r"area\s*2\.6\s*2\.7"))
    look(lab.head, "clash")
    assert saved(lab, number)["specimen"]["name"] == "Flat plate"
    send(lab.head, "Keep theirs, and save the rest")
    document = saved(lab, number)
    assert (document["specimen"]["area"], document["specimen"]["name"]) == (2.6, "Renamed")
    assert document["site"]["tilt"] == 45


def test_a_rig_is_kept_by_enter_merged_and_taken_from_its_menu_in_place_of_a_file(lab):
    sources = tomli_w.dumps({"uncertainty": campaign()["uncertainty"]}).encode()
    document = campaign(tests=POINT, instruments=["rig.toml"], uncertainty=[])
    number = upload(lab.client, document, SHORT_LOG | {"rig.toml": sources})
    page = lab.operator
    page.goto(f"/campaigns/{number}/setup")
    with page.expect_navigation():
        field(page, "rig-name").fill("Simulator")
        page.keyboard.press("Enter")
    for one in (lab.head, page):
        one.goto("/rigs/1")
    field(lab.head, "uncertainty.1.limit").fill("zwei Prozent")
    send(lab.head, "Save")
    expect(field(lab.head, "uncertainty.1.limit")).to_have_attribute("aria-invalid", "true")
    field(lab.head, "uncertainty.1.limit").fill("2 %")
    send(lab.head, "Save")
    field(page, "uncertainty.1.label").fill("Reference pyranometer")
    send(page, "Save")
    expect(page.get_by_role("link", name="Revision 4")).to_be_visible()
    look(page, "rig")

    page.goto(f"/campaigns/{number}/setup")
    field(page, "rig").select_option(label="Simulator")
    field(page, "new-procedure").select_option("rating")
    send(page, "Save and evaluate")
    document = saved(lab, number)
    [source] = document["uncertainty"]
    assert (source["label"], source["limit"]) == ("Reference pyranometer", "2 %")
    assert "instruments" not in document and "rating" in document["tests"]


def test_an_uploaded_campaign_file_asks_first_and_spares_a_later_change(lab):
    number, page = upload(lab.client, campaign(), {}), lab.operator
    downloaded = saved(lab, number)
    lab.head.goto(f"/campaigns/{number}/setup")
    field(lab.head, "specimen.area").fill("2.5")
    send(lab.head, "Save")
    downloaded["site"]["tilt"] = 30
    page.goto(f"/campaigns/{number}/files")
    page.get_by_text("Add or replace files").click()
    field(page, "files").set_input_files(file("campaign.toml", tomli_w.dumps(downloaded).encode()))
    send(page, "Upload")
    look(page, "uploaded")
    assert "tilt" not in saved(lab, number)["site"]
    send(page, "Take what is ticked")
    assert (saved(lab, number)["site"]["tilt"], saved(lab, number)["specimen"]["area"]) == (30, 2.5)


def test_saving_the_columns_takes_the_chosen_file_and_uploading_takes_the_columns(lab):
    number, page = upload(lab.client, campaign(), SHORT_LOG), lab.operator
    for name, button, unit in (("a.png", "Save", "kg/min"), ("b.png", "Upload", "kg/s")):
        page.goto(f"/campaigns/{number}/files")
        page.get_by_text("Add or replace files").click()
        field(page, "files").set_input_files(file(name, b"1"))
        press(page, "Remove log.csv")
        expect(page.locator(".held")).to_contain_text("not saved")
        field(page, "channels.mass_flow.unit").fill(unit)
        send(page, button)
        expect(page.get_by_role("rowheader", name=name)).to_be_visible()
        assert saved(lab, number)["channels"]["mass_flow"]["unit"] == unit


def test_an_ended_login_loses_neither_a_form_nor_a_chosen_file_and_back_shows_nothing(lab):
    number, page = upload(lab.client, campaign()), lab.operator
    end = "DELETE FROM sessions WHERE account = 'operator'"
    page.goto(f"/campaigns/{number}/setup")
    field(page, "specimen.name").fill("Typed <late> & kept")
    lab.store.write(end)
    send(page, "Save")
    look(page, "login")
    log_in(page, "operator")
    look(page, "resend")
    send(page, "Send it now")
    assert saved(lab, number)["specimen"]["name"] == "Typed <late> & kept"

    page.goto("/")
    field(page, "base").select_option(str(number))
    field(page, "files").set_input_files(file("broken.zip", b"no archive"))
    lab.store.write(end)
    press(page, "Upload")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Log in").click()
    log_in(opened.value, "operator")
    opened.value.close()
    look(page, "upload-held")
    send(page, "Upload")
    expect(page.get_by_role("alert")).to_contain_text("broken.zip")
    expect(field(page, "base")).to_have_value(str(number))

    page.goto(f"/campaigns/{number}/setup")
    page.goto("/account")
    send(page, "Log out")
    for _ in range(2):
        page.go_back()
        expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    log_in(page, "operator")


def test_last_week_s_campaign_lends_its_rig_and_no_log_is_ticked_unseen(lab):
    document, page = campaign(), lab.operator
    document["specimen"]["serial_number"] = "SN-1"
    document["tests"]["efficiency"] = {"files": ["*.csv"], "criteria": {"wind_range": "off"}}
    base = upload(lab.client, document)
    logs = [file(f"{name}.csv", semicolon_log(levels=(20, 60))) for name in ("curve", "angles")]
    for choice in ("", str(base)):
        page.goto("/")
        field(page, "base").select_option(choice)
        field(page, "files").set_input_files(logs)
        send(page, "Upload")
        expect(page.get_by_text("Semicolons, decimal comma")).to_be_visible()
        look(page, "files")
        send(page, "Save and continue")
        if not choice:  # the survey allots them, as a guess that must be confirmed
            assert "curve.csv" in page.locator("#guesses").inner_text()
            expect(page.get_by_role("button", name="Save, and confirm the guesses")).to_be_visible()
    expect(page.get_by_text("Tick only the files of this test")).to_be_visible()
    expect(page.locator('[name="tests.efficiency.files"]:checked')).to_have_count(0)
    look(page, "like")
    number = re.search(r"campaigns/(\d+)", page.url)[1]
    new = saved(lab, number)
    assert not {"specimen", "customer"} & set(new) and "sampling" not in new["report"]
    assert new["tests"] == {"efficiency": {}}
    assert all(new[key] == document[key] for key in ("channels", "uncertainty", "laboratory"))
    send(page, "Same specimen: take these over")
    assert saved(lab, number)["specimen"] == document["specimen"]


def test_a_chosen_photograph_is_not_dropped_by_another_button(lab):
    number, page = upload(lab.client, campaign()), lab.operator
    page.goto(f"/campaigns/{number}/issue")
    field(page, "photographs").set_input_files(file("front.png", b"picture"))
    field(page, "customer.contact").fill("Typed too")
    send(page, "Save and update the draft")
    expect(field(page, "report.photographs.1.caption")).to_be_focused()
    expect(field(page, "customer.contact")).to_have_value("Typed too")
    look(page, "photograph")


def test_claims_keep_the_chosen_results_and_warn_of_outdated_ones(lab):
    job, page = draft(lab, "C-1"), lab.operator
    results = lab.client.get(job["files"]["results.json"]).content
    page.goto("/claims")
    field(page, "results").set_input_files(file("other.json", results))
    send(page, "Add a claim on one result")
    expect(field(page, "source").locator(":checked")).to_have_text("other.json, as uploaded")
    change = {"revision": 1, "specimen.area": "3"}
    lab.client.post(f"/campaigns/{job['campaign']}/setup", data=change)
    field(page, "source").select_option(str(job["id"]))
    send(page, "Add a claim on one result")
    expect(page.get_by_role("alert")).to_contain_text("outdated")
    label = r"C-1, \d{4}-\d\d-\d\d, Example customer"
    expect(field(page, "source").locator(":checked")).to_have_text(re.compile(label))
    look(page, "claims-outdated")


def test_signing_replacing_correcting_and_verifying(lab):
    page, client = lab.head, lab.client
    first = draft(lab, "R-1")
    page.goto(f"/campaigns/{first['campaign']}/issue")
    field(page, "customer.name").fill("Corrected customer")
    press(page, "Sign and issue")
    expect(page.get_by_role("alert")).to_contain_text("not saved")
    send(page, "Save and update the draft")
    expect(page.get_by_label("What will be issued")).to_contain_text("Corrected customer")
    send(page, "Sign and issue")
    expect(page.get_by_role("heading", name="Issued as R-1")).to_be_visible()
    issued = client.get("/api/sheets/1/sheet.pdf").content

    slip = campaign()["report"] | {"replaces": "R-1", "amendment": "A name"}
    second = draft(lab, "R-2", report=slip)
    assert "another customer" in client.post(f"/evaluations/{second['id']}/sign").text
    page.goto(f"/campaigns/{second['campaign']}/issue")
    expect(page.get_by_label("What will be issued")).to_contain_text("for Corrected customer")
    look(page, "doubt")
    page.get_by_label("I have checked").check()
    send(page, "Sign and issue")
    expect(page.get_by_role("heading", name="Issued as R-2")).to_be_visible()
    client.post(f"/campaigns/{first['campaign']}/setup", data={"revision": 2, "site.tilt": "3"})
    page.goto("/")
    expect(page.get_by_role("row").filter(has_text="Issued as R-1")).to_contain_text("by R-2")
    look(page, "list")
    page.goto(f"/evaluations/{first['id']}")
    expect(page.get_by_text("That sheet was replaced by R-2")).to_be_visible()
    look(page, "outdated")

    page.goto("/verify")
    sheets = {"issued.pdf": issued, "added-to.pdf": issued + b"\n%", "notes.pdf": b"text"}
    field(page, "sheet").set_input_files([file(*one) for one in sheets.items()])
    send(page, "Verify")
    expect(page.get_by_text("this is not a PDF")).to_be_visible()
    expect(page.locator(".headline.bad")).to_contain_text(["R-2 has replaced it", "Do not rely"])
    expect(page.get_by_text("Yes, through Example lab")).to_have_count(2)
    look(page, "verify-several")
    verified = page.url

    page.goto("/register/2")
    page.get_by_text("Correct what this sheet replaces").click()
    page.get_by_label("Reason").fill("Mistyped")
    send(page, "Enter the correction")
    expect(page.locator("table")).to_contain_text(re.compile("replaces R-1.*no sheet", re.S))
    look(page, "corrected")
    page.goto(verified)
    expect(page.locator(".headline.good")).to_contain_text("Issued here as R-1, and not replaced")


def test_neither_an_expired_nor_a_trial_key_displaces_the_working_one(lab):
    page = lab.head
    page.goto("/key")
    in_use = page.locator("section h2")
    field(page, "key").set_input_files(file("old.pem", key_with_certificate("Old", days=-3)))
    send(page, "Use this key")
    expect(page.get_by_role("alert")).to_contain_text("is valid only from")
    field(page, "trial-name").fill("Practice")
    send(page, "Make a trial key")
    expect(page.get_by_text("is kept under")).to_be_visible()
    expect(in_use).to_contain_text("Example lab")
    look(page, "keys")
    for name in ("Practice", "Example lab"):
        send(page, "Sign with this key")
        expect(in_use).to_contain_text(name)
