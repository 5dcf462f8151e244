"""The data folder: its schema, what cannot change in it, and its backup."""

import hashlib
import io
import sqlite3
import zipfile
from dataclasses import replace

import pytest

from etazero.errors import InputError
from etazero.web.storage import migrations
from etazero.web.storage.backup import back_up
from etazero.web.storage.campaigns import Campaign, Campaigns
from etazero.web.storage.jobs import MOST_ATTEMPTS, Jobs
from etazero.web.storage.register import Register
from etazero.web.storage.store import DATABASE, Conflict, Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "data")


def campaign_in(store):
    files = {"log.csv": store.put(io.BytesIO(b"a;b\n1;2\n"))}
    return Campaigns(store).add("operator", Campaign("format = 1\n", files), "")


def issue(store, number, replaces=None, specimen="Flat plate", trial=True):
    job = Jobs(store).add("operator", "evaluate", {}, {}, campaign_in(store))
    Register(store).enter(
        *("signatory", job.id, store.put(io.BytesIO(number.encode()))),
        **{"number": number, "specimen": specimen, "customer": "Example customer"},
        **{"signatory": "Head", "trial": trial, "replaces": replaces, "keywords": "SN-77"},
    )


def test_a_later_step_migrates_an_older_folder_and_keeps_its_data(store, monkeypatch):
    campaign = campaign_in(store)
    monkeypatch.setattr(
        migrations, "STEPS", (*migrations.STEPS, ["ALTER TABLE rigs ADD place TEXT"])
    )
    migrated = Store(store.folder)
    assert migrated.rows("PRAGMA user_version")[0][0] == len(migrations.STEPS)
    assert migrated.rows("SELECT place FROM rigs") == []
    assert Campaigns(migrated).get(campaign.id) == campaign


def test_a_step_that_fails_leaves_the_schema_as_it_was(store, monkeypatch):
    version = len(migrations.STEPS)
    monkeypatch.setattr(
        migrations, "STEPS", (*migrations.STEPS, ["CREATE TABLE half (a)", "NONSENSE"])
    )
    with pytest.raises(InputError):
        Store(store.folder)
    assert store.rows("PRAGMA user_version")[0][0] == version
    assert not store.rows("SELECT 1 FROM sqlite_master WHERE name = 'half'")


def test_a_folder_of_a_later_version_is_refused(store):
    store.write("PRAGMA user_version = 99")
    with pytest.raises(InputError, match=r"version 99.*Upgrade"):
        Store(store.folder)


def test_a_folder_whose_database_is_lost_is_not_started_afresh(store):
    campaign_in(store)
    store.close()
    (store.folder / DATABASE).unlink()
    with pytest.raises(InputError, match="Restore"):
        Store(store.folder)


def test_only_one_server_holds_a_folder_and_it_clears_leftovers(store):
    (store.scratch / "half-done").mkdir()
    with store.served():
        assert not list(store.scratch.iterdir())
        with pytest.raises(InputError, match="in use"), Store(store.folder).served():
            pass


@pytest.mark.parametrize("table", ["sheets", "events", "revisions"])
@pytest.mark.parametrize("statement", ["UPDATE {} SET who = 'another'", "DELETE FROM {}"])
def test_the_database_refuses_to_change_the_record(store, table, statement):
    issue(store, "R-1")
    with pytest.raises(sqlite3.IntegrityError, match="never change"):
        store.write(statement.format(table))


def test_a_change_and_its_audit_entry_stand_or_fall_together(store):
    with pytest.raises(RuntimeError), store.transaction():
        campaign_in(store)
        raise RuntimeError
    assert Campaigns(store).listed(10) == store.events(None, 10) == []


def test_a_change_to_an_outdated_revision_is_refused(store):
    campaigns, first = Campaigns(store), campaign_in(store)
    campaigns.revise("one", replace(first, text="a = 1"), "Changed")
    with pytest.raises(Conflict, match="by one"):
        campaigns.revise("other", replace(first, text="a = 2"), "Changed")
    assert [campaigns.get(first.id, n).text for n in (1, 2)] == ["format = 1\n", "a = 1"]


def test_a_number_is_issued_once_and_a_sheet_replaced_once(store):
    issue(store, "R-1")
    issue(store, "R-2", replaces="R-1")
    for number, replaces in [("r-1 ", None), ("R-3", "r-1"), ("R-4", "R-4")]:
        with pytest.raises(InputError):
            issue(store, number, replaces)
    sheets = Register(store).search("", 10)
    assert [(one.number, one.replaced_by) for one in sheets] == [("R-2", None), ("R-1", "R-2")]


def test_a_trial_key_replaces_no_real_sheet_and_no_sheet_is_born_replaced(store):
    issue(store, "R-1", trial=False)
    with pytest.raises(InputError, match="trial key"):
        issue(store, "R-2", replaces="R-1")
    issue(store, "R-2", replaces="R-3")
    issue(store, "R-3")
    assert Register(store).numbered("R-3").replaced_by is None


def test_a_wrong_replacement_of_an_older_folder_is_put_right_by_a_further_entry(
    tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "STEPS", migrations.STEPS[:1])
        old = Store(tmp_path / "old")
    for number, replaces in (("R-1", None), ("R-2", None), ("R-3", "r-1")):
        job = Jobs(old).add("operator", "evaluate", {}, {}, None)
        row = "NULL, ?, ?, '', '', '', '', 0, ?, '', 'head', '2026-01-01'"
        old.write(f"INSERT INTO sheets VALUES ({row})", number, job.id, replaces)
    old.close()
    store = Store(old.folder)
    register = Register(store)
    assert register.get(1).replaced_by == "R-3"
    for replaces, reason in (("R-2", " "), ("R-9", "Unknown"), ("R-3", "Itself"), ("R-1", "Same")):
        with pytest.raises(InputError):
            register.correct("head", 3, replaces, reason)
    register.correct("head", 3, "R-2", "Mistyped")
    issue(store, "R-4", replaces="R-1", trial=False)
    assert [register.get(n).replaced_by for n in (1, 2, 3, 4)] == ["R-4", "R-3", None, None]
    assert [entry["number"] for entry in register.replacements(3)] == ["r-1", "R-2"]
    with pytest.raises(sqlite3.IntegrityError, match="never change"):
        store.write("DELETE FROM replacements")


def test_the_search_takes_every_word_literally_and_in_any_case(store):
    issue(store, "R-1", specimen="Röhre 100%")
    issue(store, "R-2")
    for text, numbers in {
        "RÖHRE sn-77": ["R-1"],
        "%": ["R-1"],
        "example": ["R-2", "R-1"],
        "r-2 röhre": [],
        "' OR 1=1 --": [],
    }.items():
        assert [sheet.number for sheet in Register(store).search(text, 10)] == numbers


def test_a_job_that_the_server_never_outlives_is_given_up(store):
    jobs = Jobs(store)
    job = jobs.add("operator", "evaluate", {}, {}, campaign_in(store))
    for _ in range(MOST_ATTEMPTS):
        assert jobs.take(["evaluate"]).id == job.id
        jobs.recover(["evaluate"])
    assert jobs.get(job.id).state == "failed"


def test_an_unpacked_backup_is_a_whole_data_folder(store, tmp_path):
    issue(store, "R-1")
    assert back_up(store, tmp_path / "backup.zip") == []
    zipfile.ZipFile(tmp_path / "backup.zip").extractall(tmp_path / "restored")
    restored = Store(tmp_path / "restored", create=False)
    assert restored.whole(Register(restored).get(1).sha256) == b"R-1"
    assert restored.whole(Campaigns(restored).get(1).files["log.csv"]) == b"a;b\n1;2\n"
    with pytest.raises(InputError, match="exists already"):
        back_up(store, tmp_path / "backup.zip")


def test_a_damaged_file_is_named_by_the_backup_and_never_handed_out(store, tmp_path):
    issue(store, "R-1")
    sha256 = hashlib.sha256(b"R-1").hexdigest()
    store.path(sha256).write_bytes(b"R-9")
    assert back_up(store, tmp_path / "backup.zip") == [str(store.path(sha256))]
    with pytest.raises(Conflict, match="damaged"):
        store.whole(sha256)
