"""From a folder of days to a signed summary and report. The truth is the simulation's."""

import json
import re
import tomllib
from datetime import date, datetime

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import etazero
from etazero.campaign.examples import example
from etazero.web.forms.guesses import guesses_in
from etazero.web.forms.toml_paths import written
from tests.web.journey import downloaded, press
from tests.web.support import (
    PARTICULARS,
    FormOf,
    campaign,
    chromium,
    faults_of,
    semicolon_log,
    server,
    settled,
    upload,
)
from tests.web.test_forms import form, saved

DAYS = {name: data for name, data in example("outdoor-test").files().items() if ".csv" in name}
LATER = "2017-05-04.csv"


def drop_folder(page, folder):
    folder.mkdir()
    for name in DAYS.keys() - {LATER}:
        (folder / name).write_bytes(DAYS[name])
    box, session = page.locator(".drop").bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        event = {"type": step, "x": box["x"] + 9, "y": box["y"] + 9, "data": data}
        session.send("Input.dispatchDragEvent", event)
    expect(page.locator("form:has(.drop) .primary")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Preview of 2017-05-01.csv")).to_be_visible()
    press(page, "Save and continue")


def fill(page, values):
    for key, value in values.items():
        control = page.locator(f'[id="{key}"]')
        control.check() if value is True else control.fill(value)


def set_up(page, look):
    expect(page.locator("#guesses")).to_contain_text("steady windows up to 68°")
    expect(page.locator("#guesses")).not_to_contain_text("(Column:")
    expect(page.locator('[id="tests.incidence.start"]')).to_have_value("2017-05-06")
    fill(
        page, {"specimen.name": "Simulated flat plate", "specimen.area": "2", "fluid.name": "water"}
    )
    page.get_by_label("Area basis", exact=True).select_option("gross")
    page.get_by_text("Instruments with their calibrations").click()
    press(page, "Add an instrument")
    fill(page, {"instrument.1.name": "Pyranometer 7"})
    page.get_by_label("The channel that it measures").select_option(label="Irradiance")
    press(page, "Add a calibration")
    own = "instrument.1.calibration.1"
    fill(page, {f"{own}.date": "2017-03-01", f"{own}.limit": "1,2 %"})
    look("days-setup")
    # The engine has to find the cover again, and to propose its exclusion.
    efficiency = page.locator('[id="tests.efficiency"]')
    efficiency.get_by_text("Excluded periods").click()
    efficiency.get_by_role("button", name="Remove Period 1").click()
    press(page, "Save and evaluate")


def test_from_a_folder_of_days_to_a_signed_summary_and_report(tmp_path):
    complaints = []
    with server(tmp_path / "data") as client, chromium() as browser:
        page, home = browser.new_page(), str(client.base_url)
        page.set_default_timeout(240_000)
        page.on("pageerror", complaints.append)

        def look(name):
            complaints.extend(faults_of(page, name))

        client.post("/key", data={"trial-name": "Example laboratory"})
        page.goto(home)
        drop_folder(page, tmp_path / "days")
        set_up(page, look)
        expect(page.locator("#advice")).to_contain_text("efficiency")
        expect(page.locator("#timeline")).to_contain_text("as proposed")
        expect(page.locator("#timeline dl")).to_contain_text("2017-05-06 00:00 to 2017-05-07 00:00")
        expect(page.locator("#timeline svg .period")).to_have_count(5)  # capacity has two
        expect(page.get_by_role("link", name="Check and confirm the guesses")).to_be_visible()
        expect(page.get_by_role("link", name="Download the summary")).to_be_visible()
        page.get_by_text("Export the collector").click()
        look("days-review")
        results = downloaded(page, "results.json", tmp_path)
        exported = downloaded(page, "EnergyPlus", tmp_path).read_text(encoding="utf-8")
        assert exported == etazero.export(results, "energyplus").text
        refused = client.post(f"/evaluations/{re.findall(r'[0-9]+', page.url)[-1]}/sign")
        assert (refused.status_code, "is guessed" in refused.text) == (422, True)

        client.post("/campaigns/1/files", files={"files": (LATER, DAYS[LATER])})
        tab = browser.new_page()
        tab.goto(f"{home}/campaigns/1/setup", timeout=240_000)
        expect(tab.get_by_label("All files named like ????-??-??.csv, now 7")).to_be_checked()
        press(tab, "Save, and confirm the guesses")
        expect(tab.locator("#guesses")).to_have_count(0)
        # As text, since the form for the particulars would cost another evaluation.
        document = saved(client) | PARTICULARS
        document["specimen"]["condition"] = "New"
        document["report"] = document["report"] | {"received": "2017-04-20"}
        FormOf(client.get("/campaigns/1/text"), "/text").send(client, {"text": written(document)})
        press(page, "Exclude this period and evaluate again")
        expect(page.get_by_text("Excluded from 2017-05-05 10:0")).to_be_visible()
        page.get_by_role("link", name="Go on to issue").click()
        expect(page.get_by_label("Also sign and issue the summary")).to_be_checked()
        look("days-sign")
        press(page, "Sign and issue")
        sheet = downloaded(page, "Download the signed sheet", tmp_path)
        summary = downloaded(page, "Download the signed summary", tmp_path)
        look("days-issued")
        page.goto(f"{home}/verify")
        page.get_by_label("Drop a data sheet here").set_input_files(summary)
        press(page, "Verify")
        expect(page.locator(".headline")).to_contain_text("Issued here as R-1")
        expect(page.locator(".checks")).to_contain_text("the summary of sheet R-1")
    assert complaints == []
    (carried,) = PdfReader(sheet).attachments["results.json"]
    assert PdfReader(summary).attachments["results.json"] == [carried]
    assert "Summary of report R-1" in PdfReader(summary).pages[0].extract_text()
    results = etazero.load_results(json.loads(carried))
    assert list(results.tests) == ["efficiency", "incidence", "capacity", "stagnation", "rating"]
    assert LATER in {file.name for file in results.inputs}
    assert b"Pyranometer 7" in carried
    # Water's heat capacity is up to 0.4 % above the simulated fluid's.
    assert results.tests["rating"].values("blue_sky")[0] == pytest.approx(761.1, abs=8)


def test_guesses_keep_their_marks_until_they_are_gone_or_confirmed():
    text = (
        'confirm_guesses = true\n[fluid]\nname = "water"  # GUESS; or "air"\n'
        '[channels]\n# GUESS: by its\n# name\nt_in = { column = "T # 1" }\nt_out = "T2"\n'
        "[tests.flow]  # GUESS: two flows\n"
    )
    document = tomllib.loads(text)
    del document["tests"]["flow"]
    again = written(document, text)
    assert tomllib.loads(again) == document
    assert guesses_in(again, document) == [("fluid.name", ""), ("channels.t_in", "by its name")]
    del document["confirm_guesses"]
    assert "GUESS" not in written(document, again)


def test_a_test_s_period_and_the_campaign_s_log_are_fields(client):
    document = campaign(files=["a.csv"], tests={"efficiency": {}})
    number = upload(client, document, {"a.csv": b"1", "b.csv": b"2"})
    typed = {"tests.efficiency.start": "2026-06-17 10:30", "tests.efficiency.end": "2026-06-18"}
    form(client, "setup", number).send(client, typed | {"files": ["a.csv", "b.csv"]})
    document = saved(client, number)
    assert document["files"] == ["a.csv", "b.csv"]
    period = {"start": datetime(2026, 6, 17, 10, 30), "end": date(2026, 6, 18)}
    assert document["tests"]["efficiency"] == period


def test_a_rig_carries_calibrated_instruments_and_replaces_a_campaign_s(client):
    calibration = {"date": date(2026, 3, 2), "limit": "zwei Prozent"}
    instruments = [{"name": "A", "quantity": "irradiance", "calibration": [calibration]}]
    first = upload(client, campaign(instrument=instruments))
    form(client, "setup", first).send(client, {"rig-name": "Roof"})
    assert 'name="instrument.1.calibration.1.limit" aria-invalid' in client.get("/rigs/1").text
    second = upload(client, campaign(instrument=[{"name": "B", "quantity": "irradiance"}]))
    form(client, "setup", second).send(client, {"rig": "1"})
    assert saved(client, second)["instrument"] == instruments


def test_the_button_of_a_channel_that_stands_still_excludes_that_period(working):
    rows = [line.split(b";") for line in semicolon_log().split(b"\r\n")]
    for row in rows[270:330]:  # 12:14:30 to 12:44
        row[5] = rows[270][5]
    document = campaign(tests={"efficiency-point": {"files": ["log.csv"]}})
    number = upload(working, document, {"log.csv": b"\r\n".join(map(b";".join, rows))})
    page = settled(working, working.post(f"/campaigns/{number}/evaluations"))
    (finding,) = re.findall(r'name="finding" value="(\d+)">Exclude', page.text)
    page = settled(working, FormOf(page, "/proposals").send(working, finding=finding))
    (period,) = saved(working, number)["tests"]["efficiency-point"]["exclusions"]
    assert (period["start"].hour, period["end"].hour) == (12, 12)
    assert "Excluded from" in page.text and 'name="finding"' not in page.text


@pytest.mark.parametrize(("name", "files"), [("day-9.csv", "day-?.csv"), ("a.csv", "a.csv")])
def test_a_campaign_like_an_earlier_one_keeps_a_pattern_that_suits(client, name, files):
    base = upload(
        client, campaign(files=["day-?.csv"], tests={"efficiency": {}}), {"day-1.csv": b"1"}
    )
    new = client.post("/api/campaigns", files={"files": (name, b"2")}, data={"base": base})
    assert saved(client, new.json()["id"])["files"] == [files]
