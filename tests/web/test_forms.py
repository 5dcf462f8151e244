"""Editing campaign.toml through forms: what is typed stays, and so does what is not shown."""

import html
import tomllib
from datetime import date

import pytest
import tomli_w

from etazero.campaign.examples import examples
from etazero.web import new_campaigns
from etazero.web.forms.toml_paths import value_at
from tests.web.support import COLUMNS, FormOf, campaign, semicolon_log, upload, zipped

WIND = "tests.efficiency.criteria.wind_range"
FORMS = {"files": "/columns", "setup": "/setup", "issue": "/issue", "text": "/text"}


def form(client, page, number=1):
    response = client.get(f"/campaigns/{number}/{page}")
    operations = client.app.state.operations
    while job := operations.jobs.take(["inspect"]):  # no worker runs here
        operations.jobs.fail(job, {"message": "No preview."})
        response = client.get(f"/campaigns/{number}/{page}")
    return FormOf(response, FORMS[page])


def saved(client, number=1):
    return tomllib.loads(client.get(f"/api/campaigns/{number}/campaign.toml").text)


def test_saving_every_form_of_every_example_untouched_changes_no_byte(client, operations):
    for name, example in examples().items():
        number = operations.campaigns.add(
            "test", new_campaigns.of_example(operations.store, name), ""
        ).id
        for page in FORMS:
            response = form(client, page, number).send(client, next="setup")
            assert response.status_code == 200, (name, page)
            form(client, "files", number)
            if job := operations.jobs.take(["evaluate"]):
                operations.jobs.fail(job, {"message": "No worker."})
        text = client.get(f"/api/campaigns/{number}/campaign.toml").content
        assert text == example.files()["campaign.toml"], name


def test_keys_that_no_form_shows_survive_a_change(client):
    document = campaign(claims={"rule": [{"a": 1}]}, instruments=["rig.toml"], unheard_of=0.1 + 0.2)
    document["tests"]["efficiency"] |= {"channels": {"t_in": "T1"}, "files": ["*.csv"]}
    document["fluid"]["heat_capacity"] = {"coefficients": [4.1, 1e-05], "unit": "kJ/(kg K)"}
    upload(client, "# Simulated.\n" + tomli_w.dumps(document))
    form(client, "setup").send(client, {"specimen.name": "Renamed"})
    document["specimen"]["name"] = "Renamed"
    assert saved(client) == document
    assert client.get("/api/campaigns/1/campaign.toml").text.startswith("# Simulated.\n")
    assert "Specimen › Name: “Flat plate” → “Renamed”" in html.unescape(client.get("/history").text)


@pytest.mark.parametrize(
    ("page", "key", "typed", "value"),
    [
        ("setup", "specimen.area", " 2.5 ", 2.5),
        ("setup", "specimen.area", "25000 cm2", "25000 cm2"),
        ("setup", "specimen.area", "2.500,5", "2.500,5"),
        ("setup", "specimen.area", "2,500", "2,500"),
        ("setup", "specimen.serial_number", "007", "007"),
        ("setup", "specimen.name", '[a] "b"\\', '[a] "b"\\'),
        ("setup", "fluid.heat_capacity", "3579, 2.5", [3579, 2.5]),
        ("setup", "fluid.heat_capacity", "[3579", "[3579"),
        ("setup", "tests.efficiency.criteria.wind_range", "1, 4.5", [1, 4.5]),
        ("setup", "tests.efficiency.criteria.wind_range", "1,5", ["1,5"]),
        ("setup", "tests.efficiency.criteria.wind_range", "off", "off"),
        ("issue", "report.received", "2026-05-04", date(2026, 5, 4)),
        ("issue", "report.simulated", "false", False),
        ("files", "reading.delimiter", "\t", "\t"),
        ("files", "channels.t_in.unit", "K", "K"),
    ],
)
def test_what_is_typed_is_saved_as_what_it_means_or_else_as_it_is(
    client, operations, page, key, typed, value
):
    upload(client, campaign())
    form(client, page).send(client, {key: typed})
    found = saved(client)
    for step in key.split("."):
        found = found[step]
    assert (found, type(found)) == (value, type(value))
    if job := operations.jobs.take(["evaluate"]):
        operations.jobs.fail(job, {"message": "No worker."})
    assert form(client, page).values[key] == [typed if typed == "\t" else typed.strip()]


def test_a_unit_added_to_a_short_entry_keeps_its_column(client):
    upload(client, campaign())
    form(client, "files").send(client, {"channels.t_in.unit": "K"})
    assert saved(client)["channels"]["t_in"] == {"column": COLUMNS["t_in"], "unit": "K"}


def test_tests_and_sources_are_added_and_removed_with_what_was_typed_kept(client):
    upload(client, campaign())
    form(client, "setup").send(client, {"specimen.model": "M1"}, add="uncertainty/1")
    form(client, "setup").send(client, {"uncertainty.2.quantity": "t_in"}, remove="uncertainty.1")
    form(client, "setup").send(client, {"new-procedure": "efficiency"}, do="add-test")
    form(client, "setup").send(client, remove="tests.efficiency")
    document = saved(client)
    assert document["specimen"]["model"] == "M1"
    assert document["uncertainty"] == [{"quantity": "t_in"}]
    assert document["tests"] == {"efficiency-2": {"procedure": "efficiency"}}


@pytest.mark.parametrize(
    ("key", "typed", "path", "value"),
    [
        ("specimen.area", "2,5", ("specimen", "area"), 2.5),
        ("specimen.area", "0,125", ("specimen", "area"), 0.125),
        ("specimen.name", "2,5", ("specimen", "name"), "2,5"),
        ("uncertainty.1.limit", "0,5 %", ("uncertainty", 0, "limit"), "0.5 %"),
        (WIND, "0, 10,30", tuple(WIND.split(".")), [0, "10,30"]),
        (WIND, "1,5; 4,5", tuple(WIND.split(".")), [1.5, 4.5]),
    ],
)
def test_a_decimal_comma_is_taken_where_it_can_mean_nothing_else(client, key, typed, path, value):
    upload(client, campaign())
    form(client, "setup").send(client, {key: typed})
    assert value_at(saved(client), path) == value


@pytest.mark.parametrize(
    "text",
    [
        "[specimen\n",
        pytest.param("a" + '."\\"".a' * 20_000 + " = 1", id="endless key"),
        "specimen = 1\ntests = 2\nchannels = []\nuncertainty = 3\nreport = 'x'\nfluid = [1]",
        "uncertainty = [1, {}]\nclaim = [1]\nchannels.x = 1\n[tests]\na = 1\nb = { files = 3 }",
        "[specimen]\narea = nan\n[tests.efficiency]\ncriteria = 1\nexclusions = {a = 1}",
    ],
)
def test_a_campaign_of_any_shape_can_be_opened_and_mended(client, text):
    upload(client, text)
    for page in ("", "/files", "/setup", "/review", "/issue"):
        assert client.get(f"/campaigns/1{page}").status_code == 200
    form(client, "text").send(client, {"text": "[specimen]\r\nname = 'Mended'"})
    assert saved(client) == {"specimen": {"name": "Mended"}}


def test_a_rig_is_saved_changed_and_copied_into_another_campaign(client):
    upload(client, campaign())
    form(client, "setup").send(client, {"rig-name": "Simulator"})
    assert (
        form(client, "setup").send(client, {"rig-name": "Simulator"}, do="save-rig").status_code
        == 422
    )
    FormOf(client.get("/rigs/1"), "/rigs/1").send(client, {"uncertainty.1.limit": "2 %"})
    upload(client, campaign(uncertainty=[]))
    form(client, "setup", 2).send(client, {"rig": "1"}, do="use-rig")
    assert [saved(client, n)["uncertainty"][0]["limit"] for n in (1, 2)] == ["1.5 %", "2 %"]
    file = client.get("/rigs/1/instruments.toml").content
    assert (
        client.post("/rigs", data={"rig-name": "Copy"}, files={"file": ("a.toml", file)}).url.path
        == "/rigs/2"
    )


def test_starting_from_the_last_campaign_takes_its_set_up_but_not_its_data(client):
    document = campaign()
    document["laboratory"] = {"name": "Example laboratory", "logo": "logo.png"}
    document["tests"]["efficiency"]["exclusions"] = [{"start": 1, "end": 2, "reason": "Then"}]
    upload(client, document, {"log.csv": semicolon_log(), "logo.png": b"picture"})
    new = client.post(
        "/api/campaigns", files={"files": ("june.csv", b"1")}, data={"base": 1}
    ).json()
    assert set(new["files"]) == {"june.csv", "logo.png"}
    copy = saved(client, 2)
    assert copy["tests"] == {"efficiency": {"files": ["june.csv"]}}
    assert not {"id", "received"} & set(copy["report"])
    assert all(copy[key] == document[key] for key in ("channels", "uncertainty", "laboratory"))


def test_an_archive_with_two_campaigns_is_refused_on_the_first_page(client):
    archive = zipped({"a/campaign.toml": "", "b/campaign.toml": ""})
    response = client.post("/campaigns", files={"files": ("both.zip", archive)})
    assert response.status_code == 422
    assert "several campaigns" in response.text


def test_a_campaign_is_taken_off_the_list_and_put_back(client):
    upload(client, campaign())
    for archived, listed in (("true", 0), ("false", 1)):
        client.post("/campaigns/1/archive", data={"archived": archived})
        assert len(client.get("/api/campaigns").json()) == listed
