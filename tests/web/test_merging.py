"""Two people's changes to one document, and what the history says of a change."""

import pytest
import tomli_w

from etazero.web.forms.changes import Merge
from tests.web.support import FormOf, campaign, upload, words
from tests.web.test_forms import form, saved

SUN, INLET, OUTLET = (
    {"quantity": name, "distribution": "rectangular", "limit": 1}
    for name in ("irradiance", "t_in", "t_out")
)
BIRD, CLOUD = ({"start": n, "end": n + 1, "reason": why} for n, why in ((1, "Bird"), (5, "Cloud")))


def at_2(source):
    return source | {"limit": 2}


@pytest.mark.parametrize(
    ("base", "one", "other", "both"),
    [
        ([SUN, INLET], [INLET], [SUN, at_2(INLET)], [at_2(INLET)]),
        ([SUN], [SUN, INLET], [at_2(SUN)], [at_2(SUN), INLET]),
        ([SUN], [SUN, INLET], [SUN, INLET], [SUN, INLET]),
        ([BIRD], None, [BIRD, CLOUD], [CLOUD]),
        (["a", "b"], ["a"], ["a", "b", "c"], ["a", "c"]),
        ({"a": 1, "b": 1}, {"a": 1}, {"a": 2, "b": 1}, {"a": 2}),
        (None, {"a": 1}, {"b": 2}, {"a": 1, "b": 2}),
    ],
)
def test_changes_to_different_things_merge_whoever_is_first(base, one, other, both):
    for mine, theirs in ((one, other), (other, one)):
        merge = Merge({"files": base}, {"files": mine}, {"files": theirs})
        assert (merge.document, merge.clashes) == ({"files": both}, [])


@pytest.mark.parametrize(
    ("base", "one", "other"),
    [
        ([SUN, INLET], [INLET], [at_2(SUN), INLET]),
        ([INLET], [OUTLET], [at_2(INLET)]),
        ([INLET], [INLET, SUN], [INLET, at_2(SUN)]),
        ([{}], [INLET], [OUTLET]),
        ([1, 4], [2, 4], [1, 5]),
        ({"a": {"x": 1}}, {}, {"a": {"x": 2}}),
    ],
)
def test_changes_that_cannot_both_hold_clash(base, one, other):
    for mine, theirs in ((one, other), (other, one)):
        assert Merge({"tests": base}, {"tests": mine}, {"tests": theirs}).clashes


def test_periods_that_two_people_gave_to_a_test_clash_and_are_not_joined(client):
    upload(client, campaign())
    stale = form(client, "setup")
    document = campaign()
    document["tests"]["efficiency"]["periods"] = [{"start": 0, "end": 60}]
    form(client, "text").send(client, {"text": tomli_w.dumps(document)})
    assert stale.send(client, add="tests.efficiency.periods/1").status_code == 409
    assert saved(client) == document


def test_a_clash_can_be_settled_for_one_s_own_value_and_keeps_the_other_changes(client):
    upload(client, campaign())
    first, second = form(client, "setup"), form(client, "setup")
    first.send(client, {"specimen.area": "3", "specimen.model": "First"})
    warned = second.send(client, {"specimen.area": "4"}, add="uncertainty/1")
    assert warned.status_code == 409 and saved(client)["specimen"]["area"] == 3
    FormOf(warned, "/setup").send(client, {"uncertainty.2.quantity": "t_in"})
    document = saved(client)
    assert (document["specimen"]["area"], document["specimen"]["model"]) == (4, "First")
    assert document["uncertainty"][1] == {"quantity": "t_in"}


def test_a_stale_text_merges_too_and_one_that_is_no_toml_overwrites_nothing(client):
    upload(client, campaign())
    stale = form(client, "text")
    [text] = stale.values["text"]
    form(client, "setup").send(client, {"specimen.model": "First"})
    broken = stale.send(client, {"text": text + "[oops"})
    assert broken.status_code == 409 and "[oops" in FormOf(broken, "/text").values["text"][0]
    stale.send(client, {"text": text.replace("Flat plate", "Second")})
    assert [saved(client)["specimen"][key] for key in ("model", "name")] == ["First", "Second"]


def test_a_rig_shows_a_clash_and_outlives_its_removal_under_one_s_hands(client):
    upload(client, campaign())
    form(client, "setup").send(client, {"rig-name": "Simulator"})
    first, second = (FormOf(client.get("/rigs/1"), "/rigs/1") for _ in range(2))
    first.send(client, {"uncertainty.1.limit": "2 %"})
    warned = second.send(client, {"uncertainty.1.limit": "3 %", "rig-name": "Renamed"})
    assert warned.status_code == 409 and "Limit 2 % 3 %" in words(warned)
    first.send(client, do="remove")
    FormOf(warned, "/rigs/1").send(client)
    assert "Renamed" in client.get("/rigs").text
    texts = [client.get(f"/rigs/1/instruments.toml?revision={n}").text for n in (1, 2, 3)]
    assert all(limit in text for limit, text in zip(("1.5 %", "2 %", "3 %"), texts, strict=True))


def test_the_history_has_real_changes_whole(client, operations):
    long = "A long remark. " * 20
    document = campaign(uncertainty=[SUN, INLET])
    document["report"] = document["report"] | {"remarks": long + "Old"}
    upload(client, document)
    [text] = form(client, "text").values["text"]

    def entry(page, typed=None, **buttons):
        form(client, page).send(client, typed, **buttons)
        return operations.store.events(1, 1)[0]["detail"]

    assert entry("text", {"text": text + "[oops"}) == "Line added: [oops"
    late = entry("text", {"text": text.replace("Old", "New")})
    assert late == f"Report › Remarks: “{long}Old” → “{long}New”"
    [removal] = entry("setup", remove="uncertainty.1").splitlines()
    assert "Irradiance" in removal and removal.endswith("→ nothing")


def test_the_api_says_what_a_campaign_file_has_changed(client):
    upload(client, "[specimen]\narea = 2\n[tests.efficiency]")
    sent = {"files": ("campaign.toml", "[specimen]\narea = 3\n[tests.efficiency]")}
    answer = client.post("/api/campaigns/1/files", files=sent).json()
    assert answer["changed"] == ["specimen.area: 2 → 3"]


def test_a_file_that_comes_with_clashing_columns_is_added_and_the_columns_stay_typed(client):
    number, key = upload(client, campaign()), "channels.mass_flow.unit"
    base = {"revision": "1"}
    client.post(f"/campaigns/{number}/columns", data=base | {key: "kg/s"})
    files = {"files": ("logo.png", b"1")}
    page = client.post(f"/campaigns/{number}/columns", data=base | {key: "kg/min"}, files=files)
    assert page.status_code == 409 and 'value="kg/min"' in page.text
    assert "logo.png" in FormOf(page, "/columns").send(client).text
    assert saved(client, number)["channels"]["mass_flow"]["unit"] == "kg/min"
