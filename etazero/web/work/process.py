"""The server's side of a worker process: one request at a time, within a time limit."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any

_JOBS_BEFORE_RESTART = 100

Progress = Callable[[str, float | None], None]


class WorkerFailed(Exception):
    """The worker gave no answer."""


class WorkerProcess:
    """It lives on between jobs, because its libraries take longer to load than most jobs take."""

    def __init__(self, most_seconds: float, megabytes: int) -> None:
        self._most_seconds = most_seconds
        self._megabytes = megabytes
        self._process: subprocess.Popen[bytes] | None = None
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._jobs = 0

    @property
    def started(self) -> bool:
        return self._process is not None

    def ask(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        """The worker's last message, which holds `answer` or `error`."""
        process = self._running()
        assert process.stdin
        with suppress(OSError):  # its end of output tells below that it has died
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
        deadline = time.monotonic() + self._most_seconds
        while (left := deadline - time.monotonic()) > 0:
            try:
                line = self._lines.get(timeout=left)
            except queue.Empty:
                break
            if not line.endswith(b"\n"):
                self.stop()
                raise WorkerFailed(
                    "The worker process ended without an answer, most likely at its limit of "
                    f"{self._megabytes} MB of memory. Evaluate less at once, or start "
                    "the server with a higher --max-memory."
                )
            message: dict[str, Any] = json.loads(line)
            if "progress" in message:
                progress(*message["progress"])
                continue
            self._jobs += 1
            if message.get("restart") or self._jobs >= _JOBS_BEFORE_RESTART:
                self.stop()
            return message
        self.stop()
        raise WorkerFailed(
            f"This took more than {self._most_seconds:g} s, and was stopped. Evaluate less at "
            "once, or start the server with a higher --max-time."
        )

    def kill(self) -> None:
        """Any thread may call this. `ask` then raises, and `stop` tidies up."""
        process = self._process
        if process and process.poll() is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL)

    def stop(self) -> None:
        self.kill()
        process, self._process = self._process, None
        if process and process.stdin:
            process.wait()
            with suppress(OSError):
                process.stdin.close()

    def _running(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self.stop()
            # -P keeps the current folder, which may hold anything, off the import path.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "etazero.web.work.worker", str(self._megabytes)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
                # Each thread of these libraries reserves memory, which counts against the cap.
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "2"},
            )
            self._jobs, self._lines = 0, queue.SimpleQueue()
            reader = (self._process.stdout, self._lines)
            threading.Thread(target=_forward, args=reader, daemon=True).start()
        return self._process


def _forward(output: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with output:
        for line in output:
            lines.put(line)
    lines.put(b"")
