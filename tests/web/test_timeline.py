"""The timeline of a shared log, and the way from a residual to the log. All data is simulated."""

import re
import tomllib
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from etazero.campaign.examples import example
from etazero.errors import InputError
from etazero.measurements.clock import Clock
from etazero.web import new_campaigns
from etazero.web.forms.timeline import change_periods
from tests.web.journey import press
from tests.web.support import (
    FormOf,
    campaign,
    chromium,
    faults_of,
    semicolon_log,
    server,
    settled,
    upload,
    words,
)
from tests.web.test_forms import saved
from tests.web.test_whole_test import DAYS, LATER


def shown_times(status):
    found = re.findall(r"\d{4}-\d\d-\d\d [\d:]{8}", status.inner_text())
    return [datetime.fromisoformat(text) for text in found]


def give_the_later_day_away(page):
    expect(page.locator(".attention")).to_contain_text("No test takes the log from 2017-05-04")
    expect(page.locator("#advice")).to_contain_text("Still to be measured (")
    expect(page.locator("#timeline svg .untaken")).to_have_count(1)
    assert faults_of(page, "timeline-later-day") == []
    page.get_by_role("link", name="See the timeline").click()
    press(page, "Give them to a test")
    page.keyboard.type("eff")
    page.locator('[id="span.end"]').press("Enter")
    expect(page.locator("#advice")).to_contain_text("Still to be measured: nothing")
    expect(page.locator("#untaken")).to_have_count(0)


def exclude_by_finger(page):
    """On a phone, along the lane of the incidence test."""
    page.set_viewport_size({"width": 390, "height": 850})
    plot, session = page.locator("#timeline > svg"), page.context.new_cdp_session(page)
    expect(plot.locator("g")).to_have_attribute("transform", "translate(52)")
    plot.scroll_into_view_if_needed()
    box = plot.locator(".period").last.bounding_box()
    for step, share in (("touchStart", 0.3), ("touchMove", 0.6), ("touchMove", 0.7)):
        point = {"x": box["x"] + share * box["width"], "y": box["y"] + 5}
        session.send("Input.dispatchTouchEvent", {"type": step, "touchPoints": [point]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(page.locator('[id="span.test"] :checked')).to_have_text("incidence")
    start, end = shown_times(page.locator("#timeline [role=status]"))
    assert datetime(2017, 5, 6) < start < end < datetime(2017, 5, 6, 12)
    page.get_by_label("What to do").select_option("Exclude it from")
    page.locator('[id="span.reason"]').fill("Dew")
    assert faults_of(page, "timeline-marked") == []
    press(page, "Change and evaluate again")
    expect(plot.locator(".excluded")).to_have_count(1)
    return start, end


def follow_a_residual(page, points):
    """The highest point of the plot is the one with the largest residual in results.json."""
    test = page.locator("#test-0")
    plot = test.locator('.points:has([alt="Plot: Residuals against time"])')
    status = test.locator(".log [role=status]")
    plot.scroll_into_view_if_needed()
    picture = page.context.new_page()
    picture.goto(page.url.split("/evaluations")[0] + plot.locator("img").get_attribute("src"))
    whole = picture.locator("svg").bounding_box()
    top = min(
        (one.bounding_box() for one in picture.locator("use").all()[: len(points)]),
        key=lambda box: box["y"],
    )
    box = plot.bounding_box()
    x, y = (
        (top[at] + top[size] / 2) * box["width"] / whole["width"]
        for at, size in (("x", "width"), ("y", "height"))
    )
    plot.click(position={"x": x, "y": y})
    assert_marked(test, max(points, key=lambda point: point["residual"]["value"]))
    before = status.inner_text()
    for key in ["ArrowLeft"] * len(points) + ["ArrowRight", "Enter"]:
        plot.press(key)
    expect(status).not_to_have_text(before)
    assert_marked(test, points[1])


def assert_marked(test, point):
    mark = test.locator(".log .brush")
    expect(mark).to_be_in_viewport()
    first, last = shown_times(test.locator(".log [role=status]"))
    box, track = mark.bounding_box(), test.locator(".log .track").first.bounding_box()
    middle = first + (last - first) * (box["x"] + box["width"] / 2 - track["x"]) / track["width"]
    start, end = (datetime.fromisoformat(point[key][:19]) for key in ("start", "end"))
    assert abs(middle - (start + (end - start) / 2)) < timedelta(minutes=1)
    expect(test.locator('[id="exclude-0.start"]')).to_have_value(f"{start}+00:00")


def test_a_later_day_is_given_a_period_is_excluded_and_a_residual_is_followed(tmp_path):
    document = tomllib.loads(example("outdoor-test").files()["campaign.toml"].decode())
    incidence = document["tests"]["incidence"]
    document["tests"] = {"efficiency": {"end": date(2017, 5, 3)}, "incidence": incidence}
    document["declared"] = {"a5": 7000}
    days = {name: data for name, data in DAYS.items() if name < LATER or "-06" in name}
    complaints = []
    with server(tmp_path / "data") as client, chromium() as browser:
        upload(client, document, days)
        client.post("/campaigns/1/files", files={"files": (LATER, DAYS[LATER])})
        page = browser.new_context(has_touch=True).new_page()
        page.set_default_timeout(240_000)
        page.on("pageerror", complaints.append)
        page.goto(str(client.post("/campaigns/1/evaluations").url))
        give_the_later_day_away(page)
        start, end = exclude_by_finger(page)
        job = re.search(r"evaluations/(\d+)", page.url)[1]
        results = client.get(f"/api/jobs/{job}/files/results.json").json()
        points = results["tests"]["efficiency"]["points"]
        follow_a_residual(page, points)
        assert faults_of(page, "timeline-residual") == []
        (period,) = saved(client)["tests"]["incidence"]["exclusions"]
    assert complaints == []
    assert points[-1]["start"].startswith("2017-05-04")
    assert [period[key].replace(tzinfo=None) for key in ("start", "end")] == [start, end]


def test_two_people_who_each_take_a_period_away_lose_neither(working):
    number = upload(working, campaign(files=["log.csv"], tests={"efficiency-point": {}}))
    page = settled(working, working.post(f"/campaigns/{number}/evaluations"))
    form = FormOf(page, "/periods")

    def take(start, end):
        typed = {"span.start": start, "span.end": end, "span.action": "take", "span.test": "0"}
        return form.send(working, typed)

    refused = take("10:00", "14:00")
    assert (refused.status_code, "would have nothing left" in refused.text) == (422, True)
    assert FormOf(refused, "/periods").values["span.end"] == ["14:00"]
    take("11:00", "11:30")
    second = settled(working, take("12:00", "12:30"))
    assert "seen=" in str(second.url)
    assert "No test takes the 60 rows from 2026-06-17 11:00 to 2026-06-17 11:30" in words(second)
    periods = saved(working, number)["tests"]["efficiency-point"]["periods"]
    assert [{key: f"{end:%H:%M}" for key, end in one.items()} for one in periods] == [
        {"end": "11:00"},
        {"start": "11:30", "end": "12:00"},
        {"start": "12:30"},
    ]
    assert "point) › Several periods" in working.get(f"/history?campaign={number}").text
    working.post(f"/campaigns/{number}/files", files={"files": ("more.csv", b"1")})
    assert "the files have changed" in take("13:00", "14:00").text


def changed(table, action, start, end, **more):
    """In a log of elapsed time, with a row every 10 s from 0 to 990 s."""
    document = {"tests": {"a": table, "b": {"start": 900}}}
    asked = {"action": action, "test": "0", "start": start, "end": end} | more
    change_periods(document, ["a", "b"], asked, Clock("elapsed"), np.arange(0.0, 1000, 10))
    return document["tests"]


def periods(*pairs):
    return {"periods": [{"start": start, "end": end} for start, end in pairs]}


@pytest.mark.parametrize(
    ("before", "asked", "after"),
    [
        ({"start": 0, "end": 100}, ("give", 200, 300), periods((0, 100), (200, 300))),
        (periods((0, 100), (200, 300)), ("give", 100, 250), {"start": 0, "end": 300}),
        ({"periods": [{"end": 100}, {"start": 200}]}, ("give", 100, 200), {}),
        ({"start": 0, "end": 300}, ("take", 100, 200), periods((0, 100), (200, 300))),
        (periods((0, 100), (200, 300)), ("take", 150, 400), {"start": 0, "end": 100}),
        ({}, ("take", 0, 500), {"start": 500}),
    ],
)
def test_a_span_joins_or_splits_a_test_s_periods(before, asked, after):
    assert changed(before, *asked) == {"a": after, "b": {"start": 900}}


def test_an_exclusion_for_every_test_goes_to_those_that_have_the_period():
    tests = changed({}, "exclude", 100, 200, test="*", reason="Dew")
    assert tests == {
        "a": {"exclusions": [{"start": 100, "end": 200, "reason": "Dew"}]},
        "b": {"start": 900},
    }


@pytest.mark.parametrize(
    ("table", "asked", "more", "message"),
    [
        ({}, ("give", 0, 100), {}, "already"),
        ({"end": 50}, ("give", 101, 109), {}, "too few rows"),
        ({"end": 50}, ("give", 100, 200), {"test": "*"}, "choose one test"),
        ({"end": 50}, ("take", 100, 200), {}, "no part"),
        ({}, ("take", 100, 200), {"reason": "Dew"}, "only an exclusion"),
        ({}, ("exclude", 100, 200), {}, "say why"),
        ({}, ("exclude", 101, 109), {"reason": "Dew"}, "too few rows"),
        ({"files": ["own.csv"]}, ("take", 100, 200), {}, "no longer reads"),
    ],
)
def test_a_change_that_would_not_do_what_it_says_is_refused(table, asked, more, message):
    with pytest.raises(InputError, match=message):
        changed(table, *asked, **more)


def test_files_and_set_up_say_where_the_survey_of_many_files_stopped(working, monkeypatch):
    monkeypatch.setattr(new_campaigns, "MOST_GUESSED_FILES", 1)
    files = [("files", (name, semicolon_log())) for name in ("a.csv", "b.csv")]
    number = working.post("/api/campaigns", files=files).json()["id"]
    said = "Only 1 of the 2 logs were surveyed, up to a.csv"
    assert said in settled(working, working.get(f"/campaigns/{number}/files")).text
    page = working.get(f"/campaigns/{number}/setup")
    assert said in page.text
    named = FormOf(page, "/setup").send(working, {"specimen.name": "A"}, do="confirm-guesses")
    assert said in named.text
