"""Work on untrusted input in a child process that has limits on its time and its memory."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

# Each thread of these libraries reserves memory that counts against the limit.
_FEW_THREADS = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "POLARS_MAX_THREADS": "2"}


class LimitExceeded(Exception):
    """The child ran out of time or memory, or died. The message says which."""


def run_capped(
    function: Callable[..., T], *arguments: Any, seconds: float = 300, megabytes: int = 4096
) -> T:
    """`function(*arguments)` in a fresh interpreter. What it raises is raised here.

    The function must be importable, and its arguments and its result must pickle.
    """
    # Nothing is imported from the working directory, where extracted files may lie.
    search_path = os.pathsep.join(entry for entry in sys.path if Path(entry).is_absolute())
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(megabytes), str(os.getpid())],
            input=pickle.dumps((function, arguments)),
            capture_output=True,
            timeout=seconds,
            env={**os.environ, **_FEW_THREADS, "PYTHONPATH": search_path},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise LimitExceeded(f"it was stopped at the limit of {seconds:g} s") from None
    if child.returncode != 0:
        # Native libraries abort when an allocation fails.
        raise LimitExceeded(
            f"its process ended with status {child.returncode}, most likely at the limit of "
            f"{megabytes} MB of memory"
        )
    result: T
    result, error = pickle.loads(child.stdout)
    if isinstance(error, MemoryError):
        raise LimitExceeded(f"it was stopped at the limit of {megabytes} MB of memory")
    if error is not None:
        raise error
    return result


def cap_memory(megabytes: int) -> None:
    """Limit the memory of this process, for good. Only Linux enforces the limit."""
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        limit = megabytes << 20 if hard == resource.RLIM_INFINITY else min(megabytes << 20, hard)
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _portable(error: BaseException) -> BaseException:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:  # an exception's own constructor runs here
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def _end_with(parent: int) -> None:
    """The parent keeps the time limit, so without it there would be none."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _serve(megabytes: int, parent: int) -> None:
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the work prints must not get into the answer
    cap_memory(megabytes)
    try:
        function, arguments = pickle.load(sys.stdin.buffer)
        outcome = pickle.dumps((function(*arguments), None))
    except Exception as error:
        outcome = pickle.dumps((None, _portable(error)))
    with answer:
        answer.write(outcome)


if __name__ == "__main__":
    _serve(*map(int, sys.argv[1:]))
