"""Campaigns. Every change is a new revision, and none is ever overwritten."""

import json
import posixpath
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from etazero.web.forms.toml_paths import CAMPAIGN_FILE, parsed
from etazero.web.storage.store import Conflict, Store, now


@dataclass(frozen=True)
class Campaign:
    """`text` is campaign.toml, which lies in `folder` of the upload.

    `files` gives the SHA-256 of every other file, by its path from the top of the upload.
    """

    text: str
    files: Mapping[str, str] = field(default_factory=dict)
    folder: str = ""
    id: int = 0
    revision: int = 0
    who: str = ""
    at: str = ""

    @property
    def path(self) -> str:
        return posixpath.join(self.folder, CAMPAIGN_FILE)

    @property
    def blank(self) -> bool:
        """Whether its text says no more than how the files are written."""
        document = parsed(self.text)
        return document is not None and document.keys() <= {"reading"}

    @property
    def name(self) -> str:
        specimen = (parsed(self.text) or {}).get("specimen")
        name = specimen.get("name") if isinstance(specimen, dict) else None
        return str(name or next(iter(self.files), "Unnamed campaign"))[:200]

    @property
    def names(self) -> dict[str, str]:
        """Each file's path in the upload, by the name that campaign.toml would give it."""
        paths = sorted(self.files)
        return {posixpath.relpath(f"/{path}", f"/{self.folder}"): path for path in paths}


def _campaign(row: sqlite3.Row) -> Campaign:
    return Campaign(
        row["text"],
        json.loads(row["files"]),
        *(row[column] for column in ("folder", "campaign", "revision", "who", "at")),
    )


class Campaigns:
    def __init__(self, store: Store) -> None:
        self._store = store

    def get(self, campaign: int, revision: int | None = None) -> Campaign:
        """The latest revision, unless one is named."""
        return _campaign(
            self._store.row(
                "campaign",
                "SELECT * FROM revisions WHERE campaign = ? AND revision = coalesce(?, revision) "
                "ORDER BY revision DESC LIMIT 1",
                *(campaign, revision),
            )
        )

    def earlier(self, campaign: Campaign) -> Iterator[Campaign]:
        """Its revisions from this one back to the first."""
        return (self.get(campaign.id, number) for number in range(campaign.revision, 0, -1))

    def listed(self, limit: int, offset: int = 0, archived: bool = False) -> list[dict[str, Any]]:
        """Newest first, with the state of each one's latest evaluation, and its last sheet."""
        rows = self._store.rows(
            """SELECT campaigns.id, name, revisions.who, revisions.at,
                   jobs.id AS evaluation, jobs.state, jobs.revision = revisions.revision AS current,
                   json_extract(jobs.answer, '$.succeeded') AS succeeded, sheets.number,
                   sheets.evaluation AS issued, successor.number AS replaced_by
               FROM campaigns
               JOIN revisions ON revisions.campaign = campaigns.id AND revisions.revision =
                   (SELECT max(revision) FROM revisions WHERE campaign = campaigns.id)
               LEFT JOIN jobs ON jobs.id =
                   (SELECT max(id) FROM jobs WHERE campaign = campaigns.id AND kind = 'evaluate')
               LEFT JOIN sheets ON sheets.id =
                   (SELECT max(own.id) FROM jobs AS made JOIN sheets AS own
                    ON own.evaluation = made.id WHERE made.campaign = campaigns.id)
               LEFT JOIN valid_replacements AS later ON later.replaced = sheets.id
               LEFT JOIN sheets AS successor ON successor.id = later.sheet
               WHERE archived = ? ORDER BY campaigns.id DESC LIMIT ? OFFSET ?""",
            *(archived, limit, offset),
        )
        return [dict(row) for row in rows]

    def add(
        self,
        who: str,
        campaign: Campaign,
        detail: str,
        *,
        base: int | None = None,
        unconfirmed: bool = False,
    ) -> Campaign:
        """It is `unconfirmed` if it has the specimen of its `base`, and nobody has looked."""
        with self._store.transaction():
            number = self._store.write(
                "INSERT INTO campaigns (base, unconfirmed) VALUES (?, ?)", base, unconfirmed
            )
            return self._insert(who, campaign, (number, 1), "Started a campaign", detail)

    def origin(self, campaign: int) -> tuple[int | None, bool]:
        """Its base, and whether it is unconfirmed."""
        query = "SELECT base, unconfirmed FROM campaigns WHERE id = ?"
        base, unconfirmed = self._store.row("campaign", query, campaign)
        return base, bool(unconfirmed)

    def confirm(self, who: str, campaign: int) -> None:
        with self._store.transaction():
            self._store.write("UPDATE campaigns SET unconfirmed = 0 WHERE id = ?", campaign)
            self._store.record(who, "Confirmed the specimen", "", campaign)

    def revise(self, who: str, changed: Campaign, action: str, detail: str = "") -> Campaign:
        """Save a change that was made to `changed.revision`, if that is still the latest."""
        with self._store.transaction():
            latest = self.get(changed.id)
            if (changed.text, changed.files, changed.folder) == (
                latest.text,
                latest.files,
                latest.folder,
            ):
                return latest
            if latest.revision != changed.revision:
                raise Conflict(f"The campaign was changed meanwhile, by {latest.who}.")
            return self._insert(who, changed, (latest.id, latest.revision + 1), action, detail)

    def any_archived(self) -> bool:
        return bool(self._store.rows("SELECT 1 FROM campaigns WHERE archived LIMIT 1"))

    def is_archived(self, campaign: int) -> bool:
        query = "SELECT archived FROM campaigns WHERE id = ?"
        return bool(self._store.row("campaign", query, campaign)[0])

    def archive(self, who: str, campaign: int, archived: bool) -> None:
        """Take a campaign off the list, or put it back. Nothing of it is removed."""
        with self._store.transaction():
            name = self.get(campaign).name
            self._store.write("UPDATE campaigns SET archived = ? WHERE id = ?", archived, campaign)
            action = "Archived a campaign" if archived else "Restored a campaign"
            self._store.record(who, action, name, campaign)

    def _insert(
        self, who: str, campaign: Campaign, key: tuple[int, int], action: str, detail: str
    ) -> Campaign:
        self._store.write(
            "INSERT INTO revisions VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(*key, campaign.name, campaign.text, campaign.folder),
            *(json.dumps(campaign.files), who, now()),
        )
        self._store.record(who, action, detail, key[0])
        return self.get(*key)
