"""Wrong files, wrong guesses and findings: each has a way on."""

import io
import json
import re
from datetime import date, datetime
from types import SimpleNamespace

import pytest
import tomli_w

from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.clock import Clock
from etazero.web.forms.periods import moment_of, on_the_clock
from etazero.web.forms.wording import in_form_words
from etazero.web.pages.verifying import headline
from etazero.web.storage.jobs import Jobs
from etazero.web.work import tasks
from etazero.web.work.review import findings_view
from tests.web.support import FormOf, campaign, evaluate, semicolon_log, settled, upload, words
from tests.web.test_forms import form, saved

POINT = {"point": {"procedure": "efficiency-point", "files": ["log.csv"]}}


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("offer.pdf", b"%PDF-1.7", "There is no logger file here"),
        ("a.csv", b"Item;Price\nPump;120\nValve;35\n", "looks like a measurement"),
        ("a.bin", b"\0\1\2" * 99, "a.bin"),
    ],
)
def test_a_wrong_file_is_named_and_the_right_one_is_guessed_later(working, name, content, said):
    page = settled(working, working.post("/campaigns", files={"files": (name, content)}))
    assert re.search(f'role="alert">[^<]*{said}', page.text)
    number = int(re.search(r"\d+", page.url.path)[0])
    if name == "a.csv":
        setup = working.get(f"/campaigns/{number}/setup")
        FormOf(setup, "/setup").send(working, {"specimen.name": "Typed meanwhile"})
    settled(working, working.post(page.url.path, files={"files": ("log.csv", semicolon_log())}))
    document = saved(working, number)
    assert document["channels"]["t_in"]["column"].startswith("Indløb")
    assert [test["files"] for test in document["tests"].values()] == [["log.csv"]]
    assert name != "a.csv" or document["specimen"]["name"] == "Typed meanwhile"


def test_a_removed_file_is_unticked(client):
    document = campaign(tests={"efficiency": {"files": ["a.csv", "./b.csv"]}})
    upload(client, document, {"a.csv": b"1", "b.csv": b"2"})
    client.post("/campaigns/1/files/remove", data={"name": "b.csv"})
    assert saved(client)["tests"]["efficiency"]["files"] == ["a.csv"]


def test_another_procedure_takes_the_old_one_s_settings_away_and_a_stray_one_is_shown(client):
    own = {"procedure": "efficiency", "files": ["log.csv"], "order": 1, "title": "Kept"}
    upload(client, campaign(tests={"a": own, "efficiency": {"unheard_of": 1}}))
    typed = {"tests.a.procedure": "pressure-drop", "tests.efficiency.unheard_of": ""}
    form(client, "setup").send(client, typed)
    assert saved(client)["tests"] == {
        "a": {"procedure": "pressure-drop", "files": ["log.csv"], "title": "Kept"},
        "efficiency": {},
    }


def test_a_volume_flow_becomes_a_mass_flow_by_one_button_and_a_cleared_column_goes_whole(client):
    channels = {"volume_flow": {"column": "Flow", "unit": "L/h", "at": "outlet"}}
    upload(client, campaign(channels=channels))
    form(client, "files").send(client, do="swap volume_flow")
    assert saved(client)["channels"] == {"mass_flow": {"column": "Flow", "unit": "kg/h"}}
    form(client, "files").send(client, {"channels.mass_flow.column": ""})
    assert "channels" not in saved(client)


def test_a_specimen_taken_over_through_the_api_is_not_issued_until_it_is_confirmed(working):
    base = upload(working, campaign(tests=POINT))
    sent = {"files": ("june.csv", semicolon_log(levels=(20,)))}
    new = working.post("/api/campaigns", files=sent, data={"base": base}).json()
    job = evaluate(working, new["id"])
    assert new["unconfirmed"] and job["succeeded"]
    assert "those of an earlier campaign" in working.post(f"/evaluations/{job['id']}/sign").text
    setup = working.get(f"/campaigns/{new['id']}/setup")
    assert "Reference area 2.0" in words(setup)
    FormOf(setup, "/setup").send(working, do="confirm")
    assert not working.get(f"/api/campaigns/{new['id']}").json()["unconfirmed"]


def test_a_log_that_is_never_steady_leads_to_the_criterion_and_not_to_issuing(working):
    tests = {"efficiency": {"files": ["log.csv"], "criteria": {"wind_range": [8, 9]}}}
    job = evaluate(working, upload(working, campaign(tests=tests)))
    page = working.get(f"/evaluations/{job['id']}")
    assert "Go on to issue" not in page.text and "wind_range" not in words(page)
    assert "/setup#tests.efficiency.criteria.wind_range" in page.text
    assert page.text.index("Needs attention") < page.text.index("results.json")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A worker's files for the simulated campaign, up to the draft."""
    folder = tmp_path_factory.mktemp("desk")
    (folder / "out").mkdir()
    (folder / "campaign.toml").write_text(tomli_w.dumps(campaign()), encoding="utf-8")
    (folder / "log.csv").write_bytes(semicolon_log())
    desk = tasks.Desk(folder, folder / "out", folder / "early.json", lambda *_: None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "_write_documents", lambda *_: [])
        tasks.evaluate(desk, "campaign.toml")
    return desk


def reviewed(client, operations, made, *findings):
    """An evaluation whose draft is still being typeset, with these findings added."""
    upload(client, campaign())
    client.post("/api/campaigns/1/evaluations")
    job, early = operations.jobs.take(["evaluate"]), json.loads(made.early.read_bytes())
    files = {name: (made.outputs / name).read_bytes() for name in early["names"]}
    review = json.loads(files["review.json"])
    review["tests"][0]["findings"] += findings_view(findings)
    files["review.json"] = json.dumps(review).encode()
    stored = {name: operations.store.put(io.BytesIO(data)) for name, data in files.items()}
    operations.jobs.publish(job, early["answer"], stored)
    return client.get(f"/evaluations/{job.id}")


def test_results_are_shown_while_the_draft_is_typeset(client, operations, made):
    page = reviewed(client, operations, made)
    assert "Zero-loss efficiency" in page.text and "Download the draft" not in page.text


def test_the_server_has_the_results_before_the_draft(working, monkeypatch):
    published, publish = [], Jobs.publish
    monkeypatch.setattr(Jobs, "publish", lambda *given: (published.append(given), publish(*given)))
    job = evaluate(working, upload(working, campaign(tests=POINT)))
    [early] = [set(given[3]) for given in published if given[1].id == job["id"]]
    assert {"results.json", "review.json"} <= early and "datasheet.pdf" not in early
    assert "datasheet.pdf" in job["files"]


def test_proposals_are_buttons_and_exclusions_of_two_people_add_up(client, operations, made):
    period = {"start": "2026-06-17T11:00:00", "end": "2026-06-17T11:10:00", "reason": "Shade"}
    page = reviewed(
        *(client, operations, made),
        Finding("a", "A", "departure", key="tests.efficiency.exclusions", proposal=[period]),
        Finding("b", "B", "departure", key="channels.t_in.unit", proposal="K"),
    )
    assert "/files#channels.t_in.unit" in page.text
    numbers = re.findall(r'name="finding" value="(\d+)"', page.text)
    typed = {
        "exclude-0.start": "12:30",
        "exclude-0.end": "17 Jun 12:40",
        "exclude-0.reason": "Bird",
    }
    FormOf(page, "/exclusions").send(client, typed)
    for number in (*numbers, numbers[0]):
        later = client.post("/evaluations/1/proposals", data={"finding": number})
    assert "changed this too" in later.text
    document = saved(client)
    assert document["channels"]["t_in"] == {"column": "Indløb [°C]", "unit": "K"}
    assert [tuple(one.values()) for one in document["tests"]["efficiency"]["exclusions"]] == [
        (datetime(2026, 6, 17, 12, 30), datetime(2026, 6, 17, 12, 40), "Bird"),
        (datetime(2026, 6, 17, 11), datetime(2026, 6, 17, 11, 10), "Shade"),
    ]


def test_a_time_is_taken_only_if_it_can_mean_one_moment_of_the_log():
    night = (Clock("wall"), 20 * 3600, 30 * 3600)
    assert moment_of("2:15", *night) == datetime(1970, 1, 2, 2, 15)
    assert moment_of("1.1.1970 21:00:30", *night) == datetime(1970, 1, 1, 21, 0, 30)
    for text in ("12:00", "3 Jan 12:00", "25:00", "noon"):
        with pytest.raises(InputError):
            moment_of(text, Clock("wall"), 0, 1.9 * 86400)
    with pytest.raises(InputError, match="unit of the axis"):
        on_the_clock(90, "90", Clock("elapsed"), 0, 86400)


@pytest.mark.parametrize(
    "message",
    [
        'missing. Name the logs, as in `files = ["log.csv"]`.',
        'If a share of the reading is meant, write it as in `limit = "1 %"`.',
        "Give `tested_to` under [report].",
        'Add decimal = "," or decimal = "." under [reading].',
        'Say which under [channels], such as time = { date_order = "dmy" }.',
        "Log `t_amb`, or give it under [tests.a.conditions].",
        "There is no efficiency, since [specimen] gives no `area`.",
        "To do without the column here, write `wind = {}` under [tests.a.channels].",
        'give a number, a list of coefficients, or { file = "..." }.',
    ],
)
def test_the_engine_s_words_lose_their_toml(message):
    assert not re.search(r"[=\[\]{}`_]", in_form_words(message))


@pytest.mark.parametrize(
    ("signed", "trusted", "results", "namesake", "tone", "said"),
    [
        ("ok", "ok", "ok", True, "bad", "NOT the sheet issued here as R-1"),
        ("skipped", "skipped", "ok", True, "warn", "a draft"),
        ("ok", "skipped", "ok", False, "warn", "Not issued here"),
        ("ok", "ok", "revised", False, "warn", "Not issued here"),
        ("ok", "ok", "ok", False, "good", "Not issued here"),
    ],
)
def test_the_headline_of_a_sound_sheet_that_is_not_in_the_register(
    signed, trusted, results, namesake, tone, said
):
    statuses = {"signed": signed, "trusted": trusted, "results": results}
    answer = {"sound": True, "checks": [{"key": k, "status": v} for k, v in statuses.items()]}
    found = headline(answer, None, SimpleNamespace(number="R-1") if namesake else None)
    assert found[0] == tone and said in found[1]


def test_a_value_without_an_uncertainty_is_no_link(working, evaluation):
    page = working.get(f"/evaluations/{evaluation['id']}").text
    for address in re.findall(r'class="quantity" href="([^"]+)"', page)[::3]:
        assert re.search(r"the result is \S+ ±", words(working.get(address)))


def test_an_expired_calibration_leads_to_its_own_date(working):
    ended = {"limit": "1 %", "expires": date(2026, 1, 1)}
    source = {"distribution": "rectangular", "label": "Meter", **ended}
    sources = [source | {"quantity": "mass_flow", "expires": date(2027, 1, 1)}]
    sources.append(source | {"quantity": ["t_in", "t_out"], "limit": "0.1 K"})
    calibration = {"date": date(2025, 1, 1), **ended}
    instrument = {"name": "Pyranometer", "quantity": "irradiance", "calibration": [calibration]}
    document = campaign(tests=POINT, uncertainty=sources, instrument=[instrument])
    number = upload(working, document, {"log.csv": semicolon_log(levels=(20,))})
    page = working.get(f"/evaluations/{evaluate(working, number)['id']}").text
    assert set(re.findall(r'setup#([\w.]+expires)"', page)) == {
        "uncertainty.2.expires",
        "instrument.1.calibration.1.expires",
    }
    assert (
        ">Inlet temperature, Outlet temperature<" in working.get(f"/campaigns/{number}/setup").text
    )
