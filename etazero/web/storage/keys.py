"""The signing keys. Each is the job that checked it; all are kept, and one is in use."""

from etazero.errors import InputError
from etazero.web.storage.jobs import Job, Jobs
from etazero.web.storage.store import Store, now


def has_expired(key: Job) -> bool:
    return bool(key.answer["expires"] < now()[:10])


class Keys:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._jobs = Jobs(store)

    def all(self) -> list[Job]:
        """Newest first."""
        query = "SELECT id FROM jobs WHERE kind = 'key' AND state = 'done' ORDER BY id DESC"
        return [self._jobs.get(row["id"]) for row in self._store.rows(query)]

    def in_use(self) -> Job | None:
        rows = self._store.rows("SELECT job FROM key_choices ORDER BY id DESC LIMIT 1")
        return self._jobs.get(rows[0]["job"]) if rows else None

    def add(self, key: Job) -> None:
        """A trial key takes the place of the laboratory's only by a choice of its own."""
        present = self.in_use()
        if key.answer["trial"] and present and not present.answer["trial"]:
            self._store.record(key.who, "Added a trial key", key.answer["subject"])
        else:
            self.choose(key.who, key.id)

    def choose(self, who: str, job: int) -> None:
        key = self._jobs.get(job, "key")
        key.output("key")
        if has_expired(key):
            raise InputError(f"this key expired on {key.answer['expires']}. Choose another.")
        with self._store.transaction():
            self._store.write("INSERT INTO key_choices (job) VALUES (?)", job)
            self._store.record(who, "Set the signing key", key.answer["subject"])
