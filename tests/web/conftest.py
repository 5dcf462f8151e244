import pytest
from starlette.testclient import TestClient

from etazero.web.app import create_app
from etazero.web.config import MB, Config
from etazero.web.operations import Operations
from etazero.web.storage import accounts
from tests.web.support import campaign, evaluate, upload

PASSWORD = "a long password"


def client_of(operations, address="http://127.0.0.1", **options):
    return TestClient(create_app(operations), address, **options)


@pytest.fixture
def operations(tmp_path, monkeypatch):
    """Its jobs stay in the queue. Its passwords are cheap to hash."""
    monkeypatch.setattr(accounts, "_SCRYPT", (16, 1, 1))
    operations = Operations(Config(tmp_path / "data", upload_bytes=3 * MB))
    yield operations
    operations.close()


@pytest.fixture
def client(operations):
    with client_of(operations) as client:
        yield client


@pytest.fixture(scope="session")
def working(tmp_path_factory):
    """A client of an application whose workers run. Tests share it, since those start slowly."""
    operations = Operations(Config(tmp_path_factory.mktemp("working")))
    with operations.running(), client_of(operations) as client:
        client.operations = operations
        yield client
    operations.close()


@pytest.fixture(scope="session")
def evaluation(working):
    """The finished job of the simulated campaign, whose texts try to be markup."""
    markup = '<script>alert(1)</script>"><img src=x>'
    document = campaign()
    document["specimen"]["name"] = document["uncertainty"][0]["label"] = markup
    period = {"start": "2026-06-17T10:00:00", "end": "2026-06-17T10:01:00", "reason": markup}
    test = {
        "procedure": "efficiency",
        "title": markup,
        "files": ["log.csv"],
        "exclusions": [period],
    }
    document["tests"] = {markup: test}
    job = evaluate(working, upload(working, document))
    assert job["state"] == "done", job
    return job
