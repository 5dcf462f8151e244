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
