"""The queue of jobs, and what the finished ones made."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from etazero.web.forms.wording import described, in_form_words
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.store import Missing, Store, now

Kind = Literal["inspect", "evaluate", "issue", "verify", "claim", "key"]
State = Literal["queued", "running", "done", "failed"]
MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Job:
    """`inputs` and `outputs` give the SHA-256 of files by name.

    The `answer` of a failed job is its error: `message`, and maybe `file`, `line` and `key`.
    """

    id: int
    kind: Kind
    campaign: int | None
    revision: int | None
    arguments: Mapping[str, Any]
    inputs: Mapping[str, str]
    state: State
    attempts: int
    answer: Mapping[str, Any]
    outputs: Mapping[str, str]
    who: str
    at: str

    @property
    def pending(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def has_results(self) -> bool:
        """An evaluation has them before it is done, while its draft is typeset."""
        return self.state != "failed" and "review.json" in self.outputs

    def output(self, name: str) -> str:
        if name not in self.outputs:
            raise Missing("There is no such file.")
        return self.outputs[name]


def _job(row: sqlite3.Row) -> Job:
    documents = {key: json.loads(row[key]) for key in ("arguments", "inputs", "answer", "outputs")}
    return Job(**(dict(row) | documents))


class Jobs:
    def __init__(self, store: Store) -> None:
        self._store = store

    def add(
        self,
        who: str,
        kind: Kind,
        arguments: Mapping[str, Any],
        inputs: Mapping[str, str],
        campaign: Campaign | None,
    ) -> Job:
        number = self._store.write(
            "INSERT INTO jobs (kind, campaign, revision, arguments, inputs, who, at) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            kind,
            *((campaign.id, campaign.revision) if campaign else (None, None)),
            *(json.dumps(arguments), json.dumps(inputs), who, now()),
        )
        return self.get(number)

    def get(self, job: int, kind: Kind | None = None) -> Job:
        query = "SELECT * FROM jobs WHERE id = ? AND kind = coalesce(?, kind)"
        return _job(self._store.row("job", query, job, kind))

    def of(self, campaign: int, kind: Kind, limit: int = 50) -> list[Job]:
        """Newest first."""
        query = "SELECT * FROM jobs WHERE campaign = ? AND kind = ? ORDER BY id DESC LIMIT ?"
        return [_job(row) for row in self._store.rows(query, campaign, kind, limit)]

    def latest(self, campaign: int, kind: Kind) -> Job | None:
        return next(iter(self.of(campaign, kind, 1)), None)

    def pending(self, kind: Kind) -> int:
        query = "SELECT count(*) FROM jobs WHERE state IN ('queued', 'running') AND kind = ?"
        return int(self._store.rows(query, kind)[0][0])

    def waiting_before(self, job: Job) -> int:
        query = "SELECT count(*) FROM jobs WHERE state IN ('queued', 'running') AND id < ?"
        return int(self._store.rows(query, job.id)[0][0])

    def take(self, kinds: Sequence[Kind]) -> Job | None:
        """Mark the oldest waiting job of these kinds as running."""
        with self._store.transaction():
            for row in self._store.rows(
                "SELECT id FROM jobs WHERE state = 'queued' "
                "AND kind IN (SELECT value FROM json_each(?)) ORDER BY id LIMIT 1",
                json.dumps(kinds),
            ):
                self._store.write(
                    "UPDATE jobs SET state = 'running', attempts = attempts + 1 WHERE id = ?", *row
                )
                return self.get(row["id"])
        return None

    def publish(self, job: Job, answer: Mapping[str, Any], outputs: Mapping[str, str]) -> None:
        """What a job has ready while it still runs."""
        self._store.write(
            "UPDATE jobs SET answer = ?, outputs = ? WHERE id = ?",
            *(json.dumps(answer), json.dumps(outputs), job.id),
        )

    def finish(self, job: Job, answer: Mapping[str, Any], outputs: Mapping[str, str]) -> None:
        self._store.write(
            "UPDATE jobs SET state = 'done', answer = ?, outputs = ? WHERE id = ?",
            *(json.dumps(answer), json.dumps(outputs), job.id),
        )

    def fail(self, job: Job, error: Mapping[str, Any]) -> None:
        with self._store.transaction():
            self._store.write(
                "UPDATE jobs SET state = 'failed', answer = ? WHERE id = ?",
                *(json.dumps(error), job.id),
            )
            if action := {"evaluate": "Evaluation failed", "issue": "Issuing failed"}.get(job.kind):
                message = in_form_words(error["message"], key=error.get("key"))
                detail = described({**error, "message": message})
                self._store.record(job.who, action, detail, job.campaign)

    def recover(self, repeatable: Sequence[Kind]) -> None:
        """After a restart: queue again what was interrupted, or mark it as failed.

        A job that the server did not outlive several times may be what kills it.
        """
        with self._store.transaction():
            for row in self._store.rows("SELECT * FROM jobs WHERE state IN ('queued', 'running')"):
                job = _job(row)
                if job.kind in repeatable and job.attempts < MOST_ATTEMPTS:
                    self._store.write("UPDATE jobs SET state = 'queued' WHERE id = ?", job.id)
                else:
                    message = "The server stopped before this was finished. Start it again."
                    self.fail(job, {"message": message})
