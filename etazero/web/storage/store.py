"""The data folder.

A file is on the disk, under the hash of its content, before any row names it, and is never changed
or removed. So a kill at any moment leaves at worst a file that nothing names.
"""

import filecmp
import hashlib
import os
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from etazero.errors import InputError
from etazero.web.storage.migrations import migrate

DATABASE = "etazero.sqlite"
CHUNK = 1 << 20


class Missing(Exception):
    """There is no such campaign, job, sheet or file."""


class Conflict(Exception):
    """What is asked does not fit what has happened meanwhile."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def sync_folder(folder: Path) -> None:
    """Make a new name in the folder last through a power cut, where the system can."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


class Store:
    def __init__(self, folder: Path, *, create: bool = True) -> None:
        self.folder = folder.resolve()
        self.scratch = self.folder / "scratch"
        self._writing = threading.RLock()
        self._local = threading.local()
        self._idle: list[sqlite3.Connection] = []
        if not (self.folder / DATABASE).exists():
            if not create:
                raise InputError("holds no data of etazero. Give --data.", file=str(folder))
            if any((self.folder / "files").glob("*/*")):
                raise InputError(
                    f"holds stored files but no {DATABASE}. Restore it from a backup.", str(folder)
                )
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for part in (self.scratch, self.folder / "files"):
                part.mkdir(mode=0o700, exist_ok=True)
            (self.folder / DATABASE).touch(mode=0o600)
            self._keep_private()
            # While one connection stays open, closing the others costs no checkpoint.
            self._kept_open = self.connect()
            self._kept_open.execute("PRAGMA journal_mode = WAL")
            with self.transaction() as database:
                migrate(database)
            self._kept_open.execute("SELECT count(*) FROM accounts").fetchall()
        except (OSError, sqlite3.DatabaseError) as error:
            raise InputError(
                f"cannot be used as the data folder: {error}. Give another with --data, or "
                "restore a backup.",
                file=str(folder),
            ) from error

    def _keep_private(self) -> None:
        """A backup that was unpacked or copied has whatever rights that tool gave it."""
        for path in (self.scratch, self.folder / "files", *self.folder.glob(f"{DATABASE}*")):
            with suppress(OSError):  # it is another user's, or the file system knows no rights
                path.chmod(path.stat().st_mode & 0o700)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
        self._kept_open.close()

    def connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(
            self.folder / DATABASE, timeout=30, isolation_level=None, check_same_thread=False
        )
        database.row_factory = sqlite3.Row
        database.execute("PRAGMA foreign_keys = ON")
        database.execute("PRAGMA synchronous = FULL")
        return database

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing. Whatever this thread reads or writes meanwhile is part of it."""
        if running := getattr(self._local, "database", None):
            yield running
            return
        with self._writing, closing(self.connect()) as database:
            database.execute("BEGIN IMMEDIATE")
            self._local.database = database
            try:
                yield database
                database.execute("COMMIT")
            finally:
                self._local.database = None

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """Connections are used again, since opening one costs far more than a query."""
        try:
            database = self._idle.pop()
        except IndexError:
            database = self.connect()
        try:
            yield database
        finally:
            self._idle.append(database)

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        running: sqlite3.Connection | None = getattr(self._local, "database", None)
        try:
            if running:
                return running.execute(query, values).fetchall()
            with self._reading() as database:
                return database.execute(query, values).fetchall()
        except OverflowError:  # a number from an address, too large to be any row's
            return []

    def row(self, what: str, query: str, *values: Any) -> sqlite3.Row:
        for row in self.rows(query, *values):
            return row
        raise Missing(f"There is no such {what}.")

    def write(self, statement: str, *values: Any) -> int:
        """Returns the ID of the row, if one was inserted."""
        with self.transaction() as database:
            return database.execute(statement, values).lastrowid or 0

    def record(self, who: str, action: str, detail: str = "", campaign: int | None = None) -> None:
        """Add to the audit trail. Call it in the transaction of the change that it records."""
        self.write(
            "INSERT INTO events (at, who, action, detail, campaign) VALUES (?, ?, ?, ?, ?)",
            *(now(), who, action, detail, campaign),
        )

    def events(self, campaign: int | None, limit: int, offset: int = 0) -> list[sqlite3.Row]:
        return self.rows(
            "SELECT * FROM events WHERE ? IS NULL OR campaign = ? ORDER BY id DESC "
            "LIMIT ? OFFSET ?",
            *(campaign, campaign, limit, offset),
        )

    def path(self, sha256: str) -> Path:
        return self.folder / "files" / sha256[:2] / sha256

    def put(self, source: IO[bytes]) -> str:
        """Keep the bytes for good, and return their SHA-256."""
        digest = hashlib.sha256()
        with self.temporary() as folder:
            with (folder / "file").open("wb") as target:
                while chunk := source.read(CHUNK):
                    digest.update(chunk)
                    target.write(chunk)
                target.flush()
                os.fsync(target.fileno())
            path = self.path(digest.hexdigest())
            if not path.parent.exists():
                path.parent.mkdir(exist_ok=True)
                sync_folder(path.parent.parent)
            try:
                (folder / "file").replace(path)
            except PermissionError:  # on Windows, while somebody reads the same content
                if not (path.is_file() and filecmp.cmp(folder / "file", path, shallow=False)):
                    raise
            sync_folder(path.parent)
        return digest.hexdigest()

    def whole(self, sha256: str) -> bytes:
        """A file's bytes, checked against its hash."""
        data = self.path(sha256).read_bytes()
        if hashlib.sha256(data).hexdigest() != sha256:
            raise Conflict(f"The stored file {sha256} is damaged. Restore it from a backup.")
        return data

    @contextmanager
    def temporary(self) -> Iterator[Path]:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def served(self) -> Iterator[None]:
        """Hold the folder for one server, and clear what an earlier one left half done."""
        # SQLite's lock works on every system, and ends with the process however that ends.
        path = self.folder / "server.lock"
        with closing(sqlite3.connect(path, timeout=0, check_same_thread=False)) as lock:
            try:
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                raise InputError(
                    "is in use by another `etazero serve`. Stop that, or give another --data.",
                    file=str(self.folder),
                ) from None
            for leftover in self.scratch.iterdir():
                shutil.rmtree(leftover, ignore_errors=True)
            yield
