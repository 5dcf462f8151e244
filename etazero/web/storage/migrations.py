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

STEPS: Sequence[Sequence[str]] = (_FIRST,)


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
