"""A real server, killed at the worst moments, and workers that overstep their limits."""

import hashlib
import io
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from pypdf import PdfReader

from etazero.web.config import Config
from etazero.web.operations import Operations
from tests.web.conftest import client_of
from tests.web.support import (
    FormOf,
    campaign,
    evaluate,
    finished,
    semicolon_log,
    server,
    settled,
    until,
    upload,
)

PLUGIN = """
import os, time
from pathlib import Path
from etazero.procedures import Outcome, Output, Procedure, Settings, setting

HERE = Path(__file__).parent

class Dials(Settings):
    depth: float = setting("Depth of the example", 1.0, unit="m")
    fault: str = setting("Fault", "")

class Gated(Procedure):
    title = "A gated example"
    method = "Waits while a file called closed exists."
    settings_model = Dials

    def compute(self, inputs):
        print("A plugin may print.")
        while (HERE / "closed").exists():
            (HERE / f"waiting-{os.getpid()}").touch()
            time.sleep(0.1)
        if inputs.settings.fault == "memory":
            bytearray(3 << 30)
        if inputs.settings.fault == "abort":
            os.abort()
        return Outcome(parameters={Output("depth", "m", "Depth"): inputs.settings.depth})
"""
# Dies inside the transaction that enters the sheet, when the signed file is already stored.
DIES_WHILE_ENTERING = """
import os, signal
from etazero.web.storage.register import Register
enter = Register.enter
def enter_and_die(*arguments, **more):
    enter(*arguments, **more)
    os.kill(os.getpid(), signal.SIGKILL)
Register.enter = enter_and_die
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """A package that the processes started from here find installed."""
    folder = tmp_path / "plugin"
    (folder / "gated-1.dist-info").mkdir(parents=True)
    (folder / "gated.py").write_text(PLUGIN)
    (folder / "gated-1.dist-info/METADATA").write_text("Name: gated\nVersion: 1\n")
    entry = "[etazero.procedures]\ngated = gated:Gated\n"
    (folder / "gated-1.dist-info/entry_points.txt").write_text(entry)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.delenv("ETAZERO_DEBUG", raising=False)
    return folder


def gated(**settings):
    document = campaign(tests={"gated": settings}, uncertainty=[])
    document["report"] = document["report"] | {
        "tested_from": "2026-06-17",
        "tested_to": "2026-06-17",
    }
    return document


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return bool(state.strip()) and not state.strip().startswith("Z")


def kill_at_the_gate(client, plugin):
    """Kills the server alone, and sees its worker end too."""
    marker = until(lambda: next(plugin.glob("waiting-*"), None))
    assert client.get("/").status_code == 200  # pages answer while the worker is held
    client.process.kill()
    until(lambda: not is_running(marker.name.removeprefix("waiting-")))
    marker.unlink()
    (plugin / "closed").unlink()


def test_kills_during_evaluation_and_issuing_lose_nothing_and_half_issue_nothing(plugin, tmp_path):
    data, log = tmp_path / "data", semicolon_log()
    (plugin / "closed").touch()
    with server(data) as client:
        number = upload(client, gated(), {"log.csv": log})
        setup = client.get(f"/campaigns/{number}/setup")
        assert "Depth of the example" in setup.text  # a plugin's form appears by itself
        FormOf(setup, "/setup").send(client, {"tests.gated.depth": "250 cm"}, do="evaluate")
        job = client.get(f"/api/campaigns/{number}").json()["evaluation"]
        kill_at_the_gate(client, plugin)

    with server(data) as client:
        results = client.get(finished(client, job)["files"]["results.json"]).json()
        assert results["tests"]["gated"]["parameters"]["depth"]["value"] == pytest.approx(2.5)
        settled(client, client.post("/key", data={"trial-name": "Example laboratory"}))
        (plugin / "closed").touch()
        client.post(f"/evaluations/{job}/sign")
        kill_at_the_gate(client, plugin)

    with server(data, prelude=DIES_WHILE_ENTERING) as client:
        assert client.get("/api/sheets").json() == []
        assert "The server stopped before" in client.get(f"/campaigns/{number}/issue").text
        with pytest.raises(httpx.TransportError):
            settled(client, client.post(f"/evaluations/{job}/sign"))
        assert client.process.wait() == -9

    with server(data) as client:
        assert client.get("/api/sheets").json() == []
        assert "Issued a sheet" not in client.get("/history").text
        assert "Issued as R-1" in settled(client, client.post(f"/evaluations/{job}/sign")).text
        client.process.kill()

    operations = Operations(Config(data))
    with operations.running():
        client = client_of(operations)
        [sheet] = client.get("/api/sheets").json()
        pdf = client.get("/api/sheets/1/sheet.pdf").content
        assert hashlib.sha256(pdf).hexdigest() == sheet["sha256"]
        assert PdfReader(io.BytesIO(pdf)).get_fields()["Laboratory"]["/FT"] == "/Sig"
        assert operations.store.whole(operations.campaigns.get(number).files["log.csv"]) == log
        assert operations.store.rows("PRAGMA integrity_check")[0][0] == "ok"
        assert not list(operations.store.scratch.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits a process's memory.")
def test_a_worker_that_oversteps_its_memory_or_dies_fails_only_its_own_job(plugin, tmp_path):
    operations = Operations(Config(tmp_path / "data", job_megabytes=2048))
    with operations.running(), client_of(operations) as client:
        errors = [
            evaluate(client, upload(client, gated(fault=fault), {}))["error"]["message"]
            for fault in ("memory", "abort")
        ]
        assert "more memory than a worker may use" in errors[0]
        assert "ended without an answer" in errors[1]
        assert (
            evaluate(client, upload(client, gated(depth="?"), {}))["error"]["key"]
            == "tests.gated.depth"
        )


def test_a_worker_that_oversteps_its_time_is_stopped(plugin, tmp_path):
    (plugin / "closed").touch()
    operations = Operations(Config(tmp_path / "data", job_seconds=1))
    with operations.running(), client_of(operations) as client:
        assert "more than 1 s" in evaluate(client, upload(client, gated(), {}))["error"]["message"]
        waiting = [
            Path(marker).name.removeprefix("waiting-") for marker in plugin.glob("waiting-*")
        ]
        assert not any(map(is_running, waiting))
