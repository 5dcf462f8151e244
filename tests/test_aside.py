"""Work on another core gives what one core gives, and leaves no process behind."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import etazero
from etazero import aside as module
from etazero.aside import aside, handed_over, standing_by
from etazero.campaign.examples import example
from etazero.uncertainty import monte_carlo

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@contextmanager
def on_cores(count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "usable_cores", lambda: count)
        with module.on_all_cores():
            yield


def test_the_work_is_done_in_another_process_only_where_that_was_asked_for():
    with aside(os.getpid) as result:
        assert result() == os.getpid()
    with on_cores(2), aside(os.getpid) as result:
        other = result()
    assert other != os.getpid()
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)


@pytest.mark.parametrize(
    "mishap", [lambda: 1 / 0, lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: time.sleep(600)]
)
def test_a_copy_that_fails_dies_or_hangs_costs_only_time(mishap):
    here = os.getpid()
    with on_cores(2), aside(lambda: "done" if os.getpid() == here else mishap()) as result:
        assert result(patience=0.5) == "done"


def prepare():
    os.environ["PREPARED"] = "yes"


def where(*_):
    return os.getpid(), os.environ.get("PREPARED")


def share_of(number):
    return 1 / number


def test_a_copy_that_stands_by_has_prepared_and_answers_again_and_again():
    here = (os.getpid(), None)
    with on_cores(2), standing_by(__name__):
        first, second = handed_over(where)(), handed_over(where, bytes(1_000_000))()
        assert handed_over(where, lambda: "cannot be sent")() == here
        with pytest.raises(ZeroDivisionError):
            handed_over(share_of, 0)()
        assert handed_over(where)() == here
    assert first == second != here
    assert first[1] == "yes"


def test_work_for_a_copy_that_was_dismissed_is_done_here():
    with on_cores(2), standing_by(__name__):
        module.dismiss(__name__)
        assert handed_over(where)() == (os.getpid(), None)


def test_the_copies_take_the_fits_and_the_documents(tmp_path):
    program = """
import sys
from etazero import aside, cli
aside.usable_cores = lambda: 2
try:
    cli.main()
finally:
    print("imported:", sorted({"statsmodels", "weasyprint", "polars"} & sys.modules.keys()))
"""
    command = [sys.executable, "-c", program, "demo", "efficiency", "-o", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.endswith("imported: ['polars']\n")
    assert (tmp_path / "datasheet.pdf").is_file()


def test_the_copy_ends_when_its_parent_is_killed():
    program = """
import time
from etazero import aside
aside.usable_cores = lambda: 2
with aside.on_all_cores(), aside.aside(lambda: time.sleep(600)):
    print("forked", flush=True)
    time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"forked\n"
        parent.kill()
        # The copy holds the same pipe, which ends only when both are gone.
        assert parent.communicate(timeout=60)[0] == b""


def test_every_file_is_the_same_on_one_core_and_on_three(tmp_path):
    def written(name):
        results = etazero.evaluate(example("efficiency").folder, monte_carlo=1000)
        files = etazero.write_results(results, tmp_path / name).files
        return {path.name: path.read_bytes() for path in files}

    alone = written("one")
    with on_cores(3), standing_by("etazero.fitting.solvers"), standing_by("etazero.reports.bundle"):
        shared = written("three")
    assert {"results.json", "datasheet.pdf", "summary.pdf", "results.xlsx"} <= alone.keys()
    assert [name for name in alone if alone[name] != shared[name]] == []


def test_a_long_monte_carlo_says_so_before_its_first_draw(monkeypatch, caplog):
    class Stopped(BaseException):
        pass

    def stop_at_the_draws(step, share):
        if step.startswith("Monte Carlo"):
            raise Stopped

    clock = iter(range(0, 1000, 2))  # a draw takes 2 s
    monkeypatch.setattr(monte_carlo.time, "thread_time", lambda: next(clock))
    with pytest.raises(Stopped):
        etazero.evaluate(example("efficiency").folder, monte_carlo=9000, progress=stop_at_the_draws)
    assert "will take about 5.0 hours" in caplog.text
