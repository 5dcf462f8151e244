import os
import subprocess
import sys
import time

import pytest

from etazero.audit.capped import LimitExceeded, _portable, run_capped
from etazero.errors import InputError
from etazero.measurements.units import UnitError, split_amount


def test_results_and_errors_come_back_whatever_the_work_prints():
    assert run_capped(divmod, 7, 2) == (3, 1)
    assert run_capped(print, "noise") is None
    with pytest.raises(UnitError, match="decimal point"):
        run_capped(split_amount, "1,5 K")


def test_an_error_that_cannot_be_pickled_keeps_its_message():
    assert "no file" in str(_portable(OSError("no file", lambda: None)))
    assert _portable(InputError("refused", "a.csv", 3)).line == 3


def test_time_is_capped():
    with pytest.raises(LimitExceeded, match=r"0\.3 s"):
        run_capped(time.sleep, 60, seconds=0.3)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_memory_is_capped():
    with pytest.raises(LimitExceeded, match="100 MB"):
        run_capped(bytearray, 200 << 20, megabytes=100)


@pytest.mark.skipif(os.name != "posix", reason="only there does a child learn of its parent's end")
def test_the_child_ends_with_a_parent_that_is_killed(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    work = f"import time\nwith open({str(pipe)!r}, 'w') as to: time.sleep(90); to.write('alive')"
    script = f"from etazero.audit.capped import run_capped; run_capped(exec, {work!r})"
    with subprocess.Popen([sys.executable, "-c", script]) as parent, pipe.open() as child:
        parent.kill()
        assert child.read() == ""
