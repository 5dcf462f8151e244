"""A worker process. It reads one request a line, and writes progress and answers likewise.

It touches only the folder that a request names. The server alone stores what it made.
"""

import gc
import json
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from etazero.audit.capped import cap_memory
from etazero.errors import InputError


def main(megabytes: int) -> None:
    # The pipes to the server get handles of their own, so that a plugin's print cannot reach them.
    source, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, requests), daemon=True).start()
    if sys.platform != "win32":
        os.nice(5)
    cap_memory(megabytes)
    # Garbage is looked for between jobs, and hardly while somebody waits for results.
    gc.set_threshold(100_000)
    while True:
        _send(answers, _outcome(json.loads(requests.get()), answers))
        gc.collect()


def _listen(source: IO[bytes], requests: queue.SimpleQueue[bytes]) -> None:
    """Ends this process and its children when the server is gone, even in the middle of a job."""
    for line in source:
        requests.put(line)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _send(answers: IO[str], message: Mapping[str, Any]) -> None:
    print(json.dumps(message), file=answers, flush=True)


def _outcome(request: Mapping[str, Any], answers: IO[str]) -> dict[str, Any]:
    def progress(step: str, share: float | None = None) -> None:
        _send(answers, {"progress": [step, share]})

    try:
        from etazero.web.work.tasks import TASKS, Desk

        inputs, outputs, early = (Path(request[key]) for key in ("inputs", "outputs", "early"))
        desk = Desk(inputs, outputs, early, progress)
        return {"answer": TASKS[request["kind"]](desk, **request["arguments"])}
    except InputError as error:
        return {"error": vars(error)}
    except MemoryError:
        message = (
            "This needs more memory than a worker may use. Evaluate less at once, or start the "
            "server with a higher --max-memory."
        )
    except Exception as error:
        traceback.print_exc()
        message = (
            f"This failed with {type(error).__name__}, which is a fault of etazero or of a "
            "plugin, unless memory ran out. The server's log has the details."
        )
    return {"error": {"message": message}, "restart": True}


if __name__ == "__main__":
    main(int(sys.argv[1]))
