"""The way through the application in a browser, from a semicolon CSV to a verified sheet."""

import json
from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.web.support import ETA0, K0, PARTICULARS, semicolon_log

expect.set_options(timeout=240_000)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, name, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name=name, exact=True).click()
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def upload_and_correct(page, look):
    look("home")
    log = semicolon_log().replace(b"Vind [m/s]", b"Kanal 7")
    with page.expect_file_chooser() as chooser:
        page.get_by_label("Drop logger files").focus()
        page.keyboard.press("Space")
    chooser.value.set_files({"name": "Prøve 1.csv", "mimeType": "text/csv", "buffer": log})
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Semicolons, decimal comma")).to_be_visible()
    expect(page.locator('[name="channels.t_in.column"]')).to_have_value("Indløb [°C]")
    look("files")
    page.get_by_role("group", name="Wind speed").get_by_label("Column").select_option("Kanal 7")
    press(page, "Save and continue")


def set_up(page, look):
    specimen = page.locator("#specimen")
    specimen.get_by_label("Name").fill("Simulated flat plate")
    specimen.get_by_label("Reference area").fill("2,000")
    specimen.get_by_label("Area basis").select_option("gross")
    page.locator("#fluid").get_by_label("Name").fill("Test fluid")
    page.get_by_text("Its own properties").click()
    page.get_by_label("Heat capacity in J/(kg K)").fill("4 kJ/(kg K)")
    page.locator("#site").get_by_label("Setting").select_option("indoor")
    sources = [("Irradiance", "Pyranometer", "1.5 %"), ("Mass flow", "Flow meter", "0.6 %")]
    for number, (quantity, label, limit) in enumerate(sources, 1):
        press(page, "Add a source")
        source = page.get_by_role("group", name=f"Source {number}", exact=True)
        expect(source.get_by_label("Quantity")).to_be_focused()
        for text in (quantity, label, "rect", limit):
            page.keyboard.type(text)
            page.keyboard.press("Tab")
    press(page, "Save and evaluate")

    area = specimen.get_by_label("Reference area")
    expect(area).to_be_focused()
    expect(area).to_have_value("2,000")
    assert "decimal point" in area.locator("xpath=..").inner_text()
    look("setup")
    area.fill("2,0")
    press(page, "Save and evaluate")


def review(page, look, folder):
    plot, shown = page.locator(".log > svg"), page.locator(".log [role=status]")
    expect(shown).to_contain_text("2026-06-17 10:00:00 to 2026-06-17 14:00:00")
    expect(plot).to_contain_text("Accepted: 8 windows")
    look("review")
    results = json.loads(downloaded(page, "results.json", folder).read_bytes())
    # The truth is the simulation's.
    parameters = results["tests"]["efficiency"]["parameters"]
    assert parameters["eta0"]["value"] == pytest.approx(ETA0, abs=0.002)
    assert parameters["k0"]["value"] == pytest.approx(K0, abs=0.1)

    page.locator("a.quantity").first.click()
    expect(page.get_by_role("dialog").get_by_role("row").nth(1)).to_contain_text("Pyranometer")
    look("budget")
    page.keyboard.press("Escape")

    plot.focus()
    page.keyboard.press("+")
    expect(shown).to_contain_text("11:00:00 to 2026-06-17 13:00:00")
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 0.70 * box["width"], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 40)
    page.mouse.up()
    expect(shown).to_contain_text("Shown: 2026-06-17 12:")
    page.get_by_text("Exclude a period").click()
    start, end = (
        datetime.fromisoformat(page.locator(".exclusion").get_by_label(name).input_value())
        for name in ("Start", "End")
    )
    page.get_by_label("Reason").fill("A bird sat on the pyranometer")
    look("exclusion")
    press(page, "Exclude and evaluate again")
    expect(plot).to_contain_text("Excluded by the laboratory")
    results = json.loads(downloaded(page, "results.json", folder).read_bytes())
    for point in results["tests"]["efficiency"]["points"]:
        assert point["end"] <= start.isoformat() or point["start"] >= end.isoformat()


def issue(page, look, folder):
    page.get_by_role("link", name="Go on to issue").click()
    expect(page.get_by_text("ISO/IEC 17025 asks for these")).to_be_visible()
    look("issue")
    page.get_by_text("Dates, remarks, annexes and amendment").click()
    for table, entries in (PARTICULARS | {"specimen": {"condition": "New"}}).items():
        for key, value in entries.items():
            control = page.locator(f'[id="{table}.{key}"]')
            control.check() if value is True else control.fill(value)
    press(page, "Save and update the draft")
    page.get_by_role("link", name="Add a signing key").click()
    page.get_by_label("Name on the key").fill("Example laboratory")
    look("key")
    press(page, "Make a trial key")
    expect(page.get_by_role("button", name="Sign and issue")).to_be_visible()
    look("sign")
    press(page, "Sign and issue")
    expect(page.get_by_role("heading", name="Issued as R-1")).to_be_visible()
    sheet = downloaded(page, "Download the signed sheet", folder)
    page.get_by_role("link", name="Register", exact=True).click()
    page.get_by_role("searchbox").fill("flat plate")
    page.keyboard.press("Enter")
    page.wait_for_url("**/register?q=*")
    look("register")
    page.get_by_role("link", name="R-1").click()
    expect(page.get_by_role("heading", name="Sheet R-1")).to_be_visible()
    look("sheet")
    return sheet


def verify(page, look, folder, sheet):
    page.get_by_role("link", name="Signing key").click()
    certificate = downloaded(page, "Download its certificate", folder)
    page.get_by_role("link", name="Verify").click()
    page.get_by_label("Drop a data sheet here").set_input_files(sheet)
    page.get_by_label("A certificate to trust").set_input_files(certificate)
    press(page, "Verify")
    expect(page.locator(".checks")).to_contain_text("byte for byte")
    look("verify")
    assert page.locator(".checks .badge").all_inner_texts() == ["Passed"] * 7 + ["Found"]


def check_a_claim(page, look):
    page.get_by_role("link", name="Claims").click()
    page.get_by_label("Result", exact=True).select_option(label="Zero-loss efficiency")
    page.get_by_label("Lower limit").fill("0.75")
    press(page, "Add a claim on a curve")
    for key, value in {"eta0": "0.85", "a1": "3.5", "a2": "0.012"}.items():
        page.locator(f'[name="claim.2.curve.{key}"]').fill(value)
    page.get_by_label("The area that the claims refer to").select_option("gross")
    press(page, "Check the claims")
    # The simulation's 0.78 lies about 2 U above the first claim, and 4 U below the second.
    expect(page.get_by_text("Verdict: fail")).to_be_visible()
    verdicts = page.locator("figure").first.locator("tbody td:last-child")
    assert verdicts.all_inner_texts() == ["pass", "fail"]
    stated = page.locator("figure", has_text="What is claimed").inner_text()
    assert "Zero-loss efficiency: at least 0.75" in stated and "eta0" not in stated
    look("claims")
    page.get_by_label("Result", exact=True).select_option(label="Another, by its key…")
    expect(page.get_by_role("textbox", name="Result", exact=True)).to_have_value("eta0")


def whole_journey(page, look, folder):
    """`look` is called with a name at each page. Gives the path of the signed sheet."""
    upload_and_correct(page, look)
    set_up(page, look)
    review(page, look, folder)
    sheet = issue(page, look, folder)
    verify(page, look, folder, sheet)
    check_a_claim(page, look)
    return sheet
