"""Saved rigs: each is the text of an instruments file, and keeps all its revisions."""

import sqlite3
from dataclasses import dataclass

from etazero.errors import InputError
from etazero.web.forms.changes import differences
from etazero.web.storage.store import Store, now

RIG_KEYS = ("instrument", "uncertainty", "correlation")
_REVISIONS = "SELECT rig AS id, revision, name, text, who, at FROM rig_revisions WHERE rig = ?"


@dataclass(frozen=True)
class Rig:
    id: int
    revision: int
    name: str
    text: str
    who: str
    at: str


class Rigs:
    def __init__(self, store: Store) -> None:
        self._store = store

    def all(self) -> list[sqlite3.Row]:
        return self._store.rows("SELECT * FROM rigs ORDER BY name COLLATE NOCASE")

    def get(self, rig: int, revision: int | None = None) -> Rig:
        """The latest revision, unless one is named. A removed rig has them too."""
        query = f"{_REVISIONS} AND revision = coalesce(?, revision) ORDER BY revision DESC LIMIT 1"
        return Rig(**self._store.row("rig", query, rig, revision))

    def is_listed(self, rig: int) -> bool:
        return bool(self._store.rows("SELECT 1 FROM rigs WHERE id = ?", rig))

    def revisions(self, rig: int) -> list[Rig]:
        """Oldest first."""
        return [Rig(**row) for row in self._store.rows(f"{_REVISIONS} ORDER BY revision", rig)]

    def save(self, who: str, name: str, text: str, rig: int | None = None) -> int:
        """Add a rig, or a revision of the one named by `rig`. Returns its ID.

        A rig that was removed meanwhile comes back.
        """
        name = name.strip()
        if not name:
            raise InputError("give the rig a name.", key="rig-name")
        with self._store.transaction():
            if self._store.rows("SELECT 1 FROM rigs WHERE name = ? AND id IS NOT ?", name, rig):
                raise InputError(f"a rig is called {name} already. Choose another.", key="rig-name")
            last = None if rig is None else self.get(rig)
            if last and (last.name, last.text) == (name, text) and self.is_listed(last.id):
                return last.id
            detail = f"{name}\n{differences(last.text, text)}" if last else name
            self._store.record(who, "Saved a rig", detail)
            values = (name, text, who, now())
            rig = self._store.write(
                "INSERT OR REPLACE INTO rigs VALUES (?, ?, ?, ?, ?)", rig, *values
            )
            self._store.write(
                "INSERT INTO rig_revisions VALUES (?, ?, ?, ?, ?, ?)",
                *(rig, last.revision + 1 if last else 1, *values),
            )
            return rig

    def remove(self, who: str, rig: int) -> None:
        """Campaigns keep their own copies of its instruments."""
        with self._store.transaction():
            self._store.record(who, "Removed a rig", self.get(rig).name)
            self._store.write("DELETE FROM rigs WHERE id = ?", rig)
