"""The database's schema, as the steps that lead to it. Its version is the number of steps taken.

A released step never changes; a change of the schema is a new step at the end.
"""

import sqlite3
from collections.abc import Sequence

from etazero.errors import InputError


def _unchangeable(table: str) -> list[str]:
    return [
        f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} "
        f"BEGIN SELECT RAISE(ABORT, '{table} never change'); END"
        for verb in ("update", "delete")
    ]


_FIRST = (
    """CREATE TABLE accounts (
        name TEXT PRIMARY KEY, full_name TEXT NOT NULL, role TEXT NOT NULL,
        password TEXT NOT NULL, disabled INTEGER NOT NULL DEFAULT 0)""",
    """CREATE TABLE sessions (
        digest TEXT PRIMARY KEY, account TEXT NOT NULL REFERENCES accounts,
        expires REAL NOT NULL)""",
    """CREATE TABLE tokens (
        id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL UNIQUE,
        account TEXT NOT NULL REFERENCES accounts, label TEXT NOT NULL, at TEXT NOT NULL)""",
    "CREATE TABLE guesses (key TEXT PRIMARY KEY, count INTEGER NOT NULL, last REAL NOT NULL)",
    "CREATE TABLE campaigns (id INTEGER PRIMARY KEY AUTOINCREMENT, archived INTEGER DEFAULT 0)",
    """CREATE TABLE revisions (
        campaign INTEGER NOT NULL REFERENCES campaigns, revision INTEGER NOT NULL,
        name TEXT NOT NULL, text TEXT NOT NULL, folder TEXT NOT NULL, files TEXT NOT NULL,
        who TEXT NOT NULL, at TEXT NOT NULL, PRIMARY KEY (campaign, revision))""",
    """CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, campaign INTEGER,
        revision INTEGER, arguments TEXT NOT NULL, inputs TEXT NOT NULL,
        state TEXT NOT NULL DEFAULT 'queued', attempts INTEGER NOT NULL DEFAULT 0,
        answer TEXT NOT NULL DEFAULT '{}', outputs TEXT NOT NULL DEFAULT '{}',
        who TEXT NOT NULL, at TEXT NOT NULL,
        FOREIGN KEY (campaign, revision) REFERENCES revisions)""",
    "CREATE INDEX jobs_by_state ON jobs (state)",
    "CREATE INDEX jobs_by_campaign ON jobs (campaign, kind)",
    """CREATE TABLE sheets (
        id INTEGER PRIMARY KEY AUTOINCREMENT, number TEXT NOT NULL UNIQUE COLLATE NOCASE,
        evaluation INTEGER NOT NULL UNIQUE REFERENCES jobs, sha256 TEXT NOT NULL,
        specimen TEXT NOT NULL, customer TEXT NOT NULL, signatory TEXT NOT NULL,
        trial INTEGER NOT NULL, replaces TEXT UNIQUE COLLATE NOCASE, search TEXT NOT NULL,
        who TEXT NOT NULL, at TEXT NOT NULL)""",
    """CREATE TABLE rigs (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, text TEXT NOT NULL,
        who TEXT NOT NULL, at TEXT NOT NULL)""",
    """CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, at TEXT NOT NULL, who TEXT NOT NULL,
        action TEXT NOT NULL, detail TEXT NOT NULL, campaign INTEGER)""",
    "CREATE INDEX events_by_campaign ON events (campaign)",
    *_unchangeable("revisions"),
    *_unchangeable("sheets"),
    *_unchangeable("events"),
)

_SECOND = (
    "ALTER TABLE campaigns ADD base INTEGER REFERENCES campaigns",
    "ALTER TABLE campaigns ADD unconfirmed INTEGER NOT NULL DEFAULT 0",
    """CREATE TABLE rig_revisions (
        rig INTEGER NOT NULL, revision INTEGER NOT NULL, name TEXT NOT NULL, text TEXT NOT NULL,
        who TEXT NOT NULL, at TEXT NOT NULL, PRIMARY KEY (rig, revision))""",
    "INSERT INTO rig_revisions SELECT id, 1, name, text, who, at FROM rigs",
    """CREATE TABLE key_choices (
        id INTEGER PRIMARY KEY AUTOINCREMENT, job INTEGER NOT NULL REFERENCES jobs)""",
    """INSERT INTO key_choices (job)
        SELECT id FROM jobs WHERE kind = 'key' AND state = 'done' ORDER BY id""",
    # Once a wrong entry is corrected, a second sheet may name the same one as replaced.
    """CREATE TABLE new_sheets (
        id INTEGER PRIMARY KEY AUTOINCREMENT, number TEXT NOT NULL UNIQUE COLLATE NOCASE,
        evaluation INTEGER NOT NULL UNIQUE REFERENCES jobs, sha256 TEXT NOT NULL,
        specimen TEXT NOT NULL, customer TEXT NOT NULL, signatory TEXT NOT NULL,
        trial INTEGER NOT NULL, replaces TEXT COLLATE NOCASE, search TEXT NOT NULL,
        who TEXT NOT NULL, at TEXT NOT NULL)""",
    "INSERT INTO new_sheets SELECT * FROM sheets",
    "DROP TABLE sheets",
    "ALTER TABLE new_sheets RENAME TO sheets",
    """CREATE TABLE replacements (
        id INTEGER PRIMARY KEY AUTOINCREMENT, sheet INTEGER NOT NULL REFERENCES sheets,
        number TEXT COLLATE NOCASE, replaced INTEGER REFERENCES sheets, correction TEXT,
        who TEXT NOT NULL, at TEXT NOT NULL)""",
    "CREATE INDEX replacements_by_sheet ON replacements (sheet)",
    "CREATE INDEX replacements_by_replaced ON replacements (replaced)",
    """INSERT INTO replacements (sheet, number, replaced, who, at)
        SELECT sheets.id, sheets.replaces, other.id, sheets.who, sheets.at
        FROM sheets LEFT JOIN sheets AS other ON other.number = sheets.replaces
        WHERE sheets.replaces IS NOT NULL ORDER BY sheets.id""",
    """CREATE VIEW valid_replacements AS SELECT * FROM replacements AS entry
        WHERE id = (SELECT max(id) FROM replacements WHERE sheet = entry.sheet)""",
    *_unchangeable("sheets"),
    *_unchangeable("replacements"),
    *_unchangeable("rig_revisions"),
)

STEPS: Sequence[Sequence[str]] = (_FIRST, _SECOND)


def migrate(database: sqlite3.Connection) -> None:
    """Take the missing steps. The caller's transaction makes that all or nothing."""
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > len(STEPS):
        raise InputError(
            f"the data folder has schema version {version}, and this etazero knows only "
            f"{len(STEPS)}. Upgrade etazero; the folder was not changed."
        )
    for number, step in enumerate(STEPS[version:], version + 1):
        for statement in step:
            database.execute(statement)
        database.execute(f"PRAGMA user_version = {number}")
