"""No command loses a file, or leaves one that misleads. Windows is imitated."""

import errno
import io
import json
import os
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import openpyxl
import pytest

from etazero import InputError, write_results
from etazero.audit import signing
from etazero.reports import output, sheet
from etazero.reports.output import write_files
from tests.reports import laboratory as lab
from tests.simulators import efficiency as rig
from tests.support import FIXTURES, codes, command, evaluated, written

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals and rights")


@pytest.fixture(autouse=True)
def _typeset_once(monkeypatch):
    draft = lab.draft()
    monkeypatch.setattr(sheet, "render_pdf", lambda *_, **__: draft)


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def visible(folder):
    return {name for name in snapshot(folder) if not name.startswith(".")}


def renamed():
    campaign = lab.campaign()
    campaign["tests"] = {"second": campaign["tests"]["efficiency"] | {"procedure": "efficiency"}}
    return evaluated(campaign, lab.files())


@pytest.fixture(params=["listed", "as release 0.1.0 left it"])
def earlier(request, tmp_path):
    write_results(lab.results(), tmp_path)
    if request.param != "listed":
        (tmp_path / ".etazero-results").unlink()
    return tmp_path


@pytest.mark.parametrize(
    "name", ["datasheet.pdf", "results.xlsx", "results.json", "budgets.csv", "parameters.csv"]
)
def test_a_file_of_the_users_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match="not etazero's") as refusal:
        write_results(lab.results(), tmp_path)
    assert refusal.value.file == str(tmp_path / name)
    assert snapshot(tmp_path) == {name: b"mine"}


def test_own_stale_files_go_and_the_users_stay(earlier):
    mine = {"datasheet.html": b"<p>", "points-old.csv": snapshot(earlier)["points-efficiency.csv"]}
    write_files(earlier, mine)
    write_results(renamed(), earlier)
    assert {*earlier.glob("points-*")} == {earlier / f"points-{n}.csv" for n in ("second", "old")}
    assert codes(write_results(lab.results(), earlier, pdf=False, tables=False)) == []
    assert visible(earlier) == {"results.json", *mine}


def test_a_users_pdf_stays_where_none_is_written(tmp_path):
    (tmp_path / "datasheet.pdf").write_bytes(b"%PDF mine")
    for _ in range(2):
        write_results(lab.results(), tmp_path, pdf=False)
    assert (tmp_path / "datasheet.pdf").read_bytes() == b"%PDF mine"


def test_a_workbook_that_the_user_worked_on_stays(earlier):
    book = openpyxl.load_workbook(earlier / "results.xlsx")
    book.active["L1"] = "My remark"
    book.save(earlier / "results.xlsx")
    before = snapshot(earlier)
    with pytest.raises(InputError, match=r"results\.xlsx: this file .* stays"):
        write_results(renamed(), earlier)
    assert snapshot(earlier) == before
    said = codes(write_results(renamed(), earlier, tables=False))
    assert said == ["earlier-file-kept"] * (".etazero-results" in before)
    assert snapshot(earlier)["results.xlsx"] == before["results.xlsx"]


def test_an_earlier_table_that_is_now_an_input_stays(tmp_path):
    write_results(lab.results(), tmp_path, pdf=False)
    campaign = lab.campaign() | {"laboratory": {"logo": "budgets.csv"}}
    results = evaluated(campaign, lab.files() | snapshot(tmp_path))
    assert codes(write_results(results, tmp_path, pdf=False, tables=False)) == ["earlier-file-kept"]
    assert visible(tmp_path) == {"results.json", "budgets.csv"}


def test_check_replaces_its_own_files_only(tmp_path):
    write_results(evaluated(rig.campaign(), {"log.csv": rig.points()}), tmp_path, pdf=False)
    arguments = ("compare", tmp_path, tmp_path, "-o", tmp_path)
    assert command(*arguments)[0] == 0
    (tmp_path / ".etazero-compare").unlink()
    assert command(*arguments[:2], *arguments[1:])[0] == 0
    (tmp_path / "compare.pdf").write_bytes(b"mine")
    assert command(*arguments)[0] == 2
    assert (tmp_path / "compare.pdf").read_bytes() == b"mine"


def hold_open(monkeypatch, name, times):
    """As on Windows, where a file that is open can be neither replaced nor renamed."""
    replace, refusals = os.replace, iter(range(times))

    def refusing(source, target):
        if name in (Path(source).name, Path(target).name) and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(output, "_PAUSES", (0, 0, 0))


@pytest.mark.parametrize("name", ["datasheet.pdf", "results.xlsx", "points-efficiency.csv"])
def test_a_file_that_is_open_leaves_all_as_it_was(tmp_path, monkeypatch, name):
    write_results(lab.results(), tmp_path)
    before = snapshot(tmp_path)
    hold_open(monkeypatch, name, times=99)
    with pytest.raises(InputError, match=f"{name}: it is open in another program"):
        write_results(renamed(), tmp_path)
    assert snapshot(tmp_path) == before


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    hold_open(monkeypatch, "a", times=2)
    write_files(tmp_path, {"a": b"new"})
    assert snapshot(tmp_path) == {"a": b"new"}


def test_a_full_disk_leaves_all_as_it_was(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_files(tmp_path, {"a": b"old"})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_files(tmp_path, {"a": b"new"})
    assert snapshot(tmp_path) == {"a": b"old"}


@posix_only
def test_files_are_made_in_their_folder_and_so_take_its_rights(tmp_path, monkeypatch):
    replace, born = os.replace, {}

    def noting(source, target):
        born[Path(target).name] = Path(source).parent, stat.S_IMODE(Path(source).stat().st_mode)
        replace(source, target)

    monkeypatch.setattr(os, "replace", noting)
    assert command("trial-key", "-o", tmp_path)[0] == 0
    (tmp_path / "plain").touch()
    usual = stat.S_IMODE((tmp_path / "plain").stat().st_mode)
    assert born == {"trial-key.p12": (tmp_path, 0o600), "trial-key.crt": (tmp_path, usual)}


def test_of_two_signings_at_once_one_is_refused(tmp_path, monkeypatch):
    def overtaken(*_, **__):
        (tmp_path / "datasheet-signed.pdf").write_bytes(b"the other sheet")
        return b"this sheet"

    monkeypatch.setattr(signing, "issue_sheet", overtaken)
    command("trial-key", "-o", tmp_path)
    campaign = written(tmp_path / "c", lab.campaign(), lab.files())
    code, said = command("sign", campaign, "--key", tmp_path / "trial-key.p12", "-o", tmp_path)
    assert (code, "exists already" in said, "Issued" in said) == (2, True, False)
    assert (tmp_path / "datasheet-signed.pdf").read_bytes() == b"the other sheet"


def test_only_one_of_many_gets_a_new_name(tmp_path):
    start = Barrier(8)

    def moved(number):
        (source := tmp_path / str(number)).write_text(str(number))
        start.wait()
        try:
            output.move(source, tmp_path / "sheet", new=True)
        except InputError:
            return None
        return str(number)

    with ThreadPoolExecutor(8) as pool:
        assert [*filter(None, pool.map(moved, range(8)))] == [(tmp_path / "sheet").read_text()]


def test_redirected_json_is_utf_8_whatever_the_code_page(tmp_path, monkeypatch):
    from etazero.cli import main

    campaign = rig.campaign()
    campaign["specimen"]["name"] = "Sølfanger η₀"
    write_results(evaluated(campaign, {"log.csv": rig.points()}), tmp_path, pdf=False)
    redirected = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", redirected)
    with pytest.raises(SystemExit):
        main(["compare", str(tmp_path), str(tmp_path), "--json"])
    assert "Sølfanger η₀" in str(json.loads(redirected.buffer.getvalue()))


@posix_only
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_batch_and_its_workers_stop(tmp_path, how):
    campaigns = [FIXTURES / "sizing"] * 300
    batch = subprocess.Popen(
        [sys.executable, "-m", "etazero", "run", *campaigns, "-o", tmp_path],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while batch.poll() is None and not any(tmp_path.glob("*/results.json")):
            time.sleep(0.02)
        os.killpg(batch.pid, signal.SIGINT) if how == "Ctrl-C" else batch.kill()
        said = batch.communicate(timeout=120)[0]  # the pipe closes with the last worker
    except BaseException:
        os.killpg(batch.pid, signal.SIGKILL)
        raise
    assert batch.returncode == (130 if how == "Ctrl-C" else -signal.SIGKILL)
    assert b"Traceback" not in said
    folders = list(tmp_path.iterdir())
    assert 0 < len(folders) < 100
    assert len({frozenset(snapshot(folder)) for folder in folders}) == 1  # each is whole
