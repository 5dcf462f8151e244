"""The commands around the web application's data folder. Windows is imitated."""

import errno
import io
import mimetypes
import os
import sqlite3
import stat
import zipfile
from contextlib import closing

import pytest
from starlette.testclient import TestClient

from etazero.web.app import create_app
from etazero.web.config import Config
from etazero.web.operations import Operations
from etazero.web.storage import backup
from etazero.web.storage.store import DATABASE, Store
from tests.support import command


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "data")) as store:
        yield store


def test_an_account_is_not_added_to_a_folder_that_nobody_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ETAZERO_DATA", raising=False)
    monkeypatch.setattr("sys.stdin", io.StringIO("a long password\n" * 2))
    add = ("account", "add", "--role", "reader")
    code, output = command(*add, "one")
    assert (code, "--data" in output, list(tmp_path.iterdir())) == (2, True, [])
    code, output = command(*add, "one", "--data", "etazero-data")
    assert (code, f"NEW data folder, {tmp_path / 'etazero-data'}" in output) == (0, True)
    code, output = command(*add, "two")
    assert (code, "NEW" in output) == (0, False)


def test_a_full_disk_ends_a_backup_with_2_and_no_file(store, tmp_path, monkeypatch):
    connect = sqlite3.connect

    def small(path, **options):
        database = connect(path, **options)
        if ".backup-" in str(path):
            database.execute("PRAGMA max_page_count = 2")  # SQLite's own "disk is full"
        return database

    monkeypatch.setattr(sqlite3, "connect", small)
    code, output = command("backup", tmp_path / "to/copy.zip", "--data", store.folder)
    assert (code, "disk is full" in output) == (2, True)
    assert list((tmp_path / "to").iterdir()) == []


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX rights")
def test_a_restored_database_is_its_owners_alone(store, tmp_path):
    backup.back_up(store, tmp_path / "copy.zip")
    with zipfile.ZipFile(tmp_path / "copy.zip") as archive:
        assert stat.S_IMODE(archive.getinfo(DATABASE).external_attr >> 16) == 0o600
        archive.extractall(restored := tmp_path / "restored")
    (restored / DATABASE).chmod(0o644)
    (restored / "files").mkdir(0o755)
    with closing(Store(restored, create=False)):
        assert {path.stat().st_mode & 0o077 for path in restored.iterdir()} == {0}


def test_a_file_that_is_being_read_can_be_stored_again(store, monkeypatch):
    def refusing(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    name = store.put(io.BytesIO(b"log"))
    monkeypatch.setattr(os, "replace", refusing)
    assert store.put(io.BytesIO(b"log")) == name
    with pytest.raises(PermissionError):
        store.put(io.BytesIO(b"another log"))


def test_scripts_are_served_as_scripts_whatever_the_registry_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    with closing(Operations(Config(tmp_path))) as operations:
        client = TestClient(create_app(operations), base_url="http://127.0.0.1")
        assert client.get("/static/app.js").headers["content-type"].startswith("text/javascript")
