"""Hands queued jobs to worker processes, and stores what they made."""

import json
import logging
import shutil
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from etazero.errors import InputError
from etazero.web.config import Config
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.jobs import Job, Jobs, Kind
from etazero.web.storage.store import Store
from etazero.web.work.process import WorkerFailed, WorkerProcess

# What somebody waits for with a page open has a worker of its own, and never queues behind
# evaluations.
_BRIEF: tuple[Kind, ...] = ("inspect", "claim", "key")
_LONG: tuple[Kind, ...] = ("evaluate", "issue", "verify")
# The others need a passphrase or a file that is not kept.
_REPEATABLE: tuple[Kind, ...] = ("inspect", "evaluate", "claim")
_BRIEF_SECONDS = 1.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Transient:
    """What a job needs but the database must not keep. The `folder` of files is used up."""

    secrets: Mapping[str, str] = field(default_factory=dict, repr=False)
    folder: Path | None = None


class Dispatcher:
    """`on_done` runs in the transaction that marks a job as done, and may still refuse it."""

    def __init__(self, store: Store, config: Config, on_done: Callable[[Job], None]) -> None:
        self._store = store
        self._config = config
        self._jobs = Jobs(store)
        self._on_done = on_done
        self._transient: dict[int, Transient] = {}
        self._wakers: list[threading.Event] = []
        self._stopping = threading.Event()
        self._wanted = threading.Event()
        self.progress: dict[int, tuple[str, float | None]] = {}

    def submit(
        self,
        who: str,
        kind: Kind,
        arguments: Mapping[str, Any],
        inputs: Mapping[str, str],
        campaign: Campaign | None = None,
        transient: Transient | None = None,
    ) -> Job:
        # Taking a job needs a transaction too, so none is taken before this one has ended.
        with self._store.transaction():
            job = self._jobs.add(who, kind, arguments, inputs, campaign)
            self._transient[job.id] = transient or Transient()
        for waker in self._wakers:
            waker.set()
        return job

    def expect_evaluation(self) -> None:
        """While somebody fills in a form, a worker loads what the evaluation will need."""
        self._wanted.set()
        for waker in self._wakers:
            waker.set()

    def await_results(self, job: Job) -> None:
        """Briefly. A small evaluation is done sooner than a page could say that it is under way."""
        deadline = time.monotonic() + _BRIEF_SECONDS
        while time.monotonic() < deadline and self._jobs.pending(job.kind) == 1:
            if self._jobs.get(job.id).has_results:
                return
            time.sleep(0.02)

    @contextmanager
    def running(self) -> Iterator[None]:
        """A job that is running at the end stays so in the database, as after a kill."""
        self._jobs.recover(_REPEATABLE)
        lanes = []
        for kinds in (_BRIEF, *[_LONG] * self._config.workers):
            worker = WorkerProcess(self._config.job_seconds, self._config.job_megabytes)
            self._wakers.append(threading.Event())
            arguments = (kinds, worker, self._wakers[-1])
            lanes.append(
                (threading.Thread(target=self._serve, args=arguments, daemon=True), worker)
            )
            lanes[-1][0].start()
        try:
            yield
        finally:
            self._stopping.set()
            for waker, (thread, worker) in zip(self._wakers, lanes, strict=True):
                waker.set()
                while thread.is_alive():
                    worker.kill()
                    thread.join(0.1)

    def _serve(self, kinds: Sequence[Kind], worker: WorkerProcess, waker: threading.Event) -> None:
        while not self._stopping.is_set():
            try:
                if job := self._jobs.take(kinds):
                    self._run(job, worker)
                elif self._wanted.is_set() and kinds is _LONG and not worker.started:
                    self._wanted.clear()
                    self._warm_up(worker)
                else:
                    waker.wait()
                    waker.clear()
            except Exception:  # such as a full disk, after which the queue must still go on
                _log.exception("The queue of jobs could not be updated.")
                self._stopping.wait(5)
        worker.stop()

    def _warm_up(self, worker: WorkerProcess) -> None:
        with self._store.temporary() as folder, suppress(WorkerFailed):
            paths = dict.fromkeys(("inputs", "outputs", "early"), str(folder))
            worker.ask({"kind": "warm_up", "arguments": {}, **paths}, lambda step, share: None)

    def _run(self, job: Job, worker: WorkerProcess) -> None:
        try:
            with self._store.temporary() as folder:
                self._attempt(job, worker, folder)
        except InputError as error:
            self._jobs.fail(job, vars(error))
        except WorkerFailed as error:
            if not self._stopping.is_set():
                self._jobs.fail(job, {"message": str(error)})
        except Exception as error:
            _log.exception("Job %s failed.", job.id)
            cause = error.strerror if isinstance(error, OSError) else type(error).__name__
            self._jobs.fail(job, {"message": f"The server failed at this: {cause}. See its log."})
        finally:
            self.progress.pop(job.id, None)

    def _attempt(self, job: Job, worker: WorkerProcess, folder: Path) -> None:
        inputs, outputs, early = folder / "inputs", folder / "outputs", folder / "early.json"
        transient = self._transient.pop(job.id, Transient())
        if transient.folder:
            transient.folder.rename(inputs)
        inputs.mkdir(exist_ok=True)
        outputs.mkdir()
        for name, sha256 in job.inputs.items():
            (inputs / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self._store.path(sha256), inputs / name)

        def progress(step: str, share: float | None) -> None:
            self.progress[job.id] = step, share
            if early.exists():
                ready = json.loads(early.read_bytes())
                early.unlink()
                files = self._stored(outputs / name for name in ready["names"])
                self._jobs.publish(job, ready["answer"], files)

        arguments = {**job.arguments, **transient.secrets}
        request = {"inputs": str(inputs), "outputs": str(outputs), "arguments": arguments}
        message = worker.ask(request | {"kind": job.kind, "early": str(early)}, progress)
        if "error" in message:
            error = message["error"]
            for key in ("message", "file"):  # where the server put the upload is of no interest
                error[key] = error.get(key) and error[key].replace(str(inputs / "_")[:-1], "")
            self._jobs.fail(job, error)
            return
        stored = self._stored(sorted(outputs.iterdir()))
        with self._store.transaction():
            self._jobs.finish(job, message["answer"], stored)
            self._on_done(self._jobs.get(job.id))

    def _stored(self, paths: Iterable[Path]) -> dict[str, str]:
        stored = {}
        for path in paths:
            with path.open("rb") as file:
                stored[path.name] = self._store.put(file)
        return stored
