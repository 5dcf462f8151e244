"""A copy of the data folder as one zip archive, taken while the server runs."""

import hashlib
import os
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from etazero.errors import InputError
from etazero.reports.output import move
from etazero.web.storage.store import CHUNK, DATABASE, Store, sync_folder

_NAMED_FILES = """
    SELECT value FROM revisions, json_each(revisions.files)
    UNION SELECT value FROM jobs, json_each(jobs.inputs)
    UNION SELECT value FROM jobs, json_each(jobs.outputs)
    UNION SELECT sha256 FROM sheets"""


def back_up(store: Store, target: Path) -> list[str]:
    """Write the archive, and return the stored files that are missing or damaged.

    Unpacked, the archive is a data folder. Stored files never change, so those that a snapshot
    of the database names are consistent with it.
    """
    if target.exists():
        raise InputError("exists already. Give a new name for the backup.", file=str(target))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as temporary:
            snapshot, unfinished = Path(temporary, DATABASE), Path(temporary, "backup.zip")
            with closing(store.connect()) as live, closing(sqlite3.connect(snapshot)) as copy:
                live.backup(copy)
                copy.executescript("DELETE FROM sessions; PRAGMA journal_mode = DELETE")
                hashes = [row[0] for row in copy.execute(_NAMED_FILES)]
            snapshot.chmod(0o600)  # which `unzip` restores
            unfinished.touch(mode=0o600)
            with unfinished.open("wb") as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    archive.write(snapshot, DATABASE)
                    damaged = [name for name in hashes if not _copied_whole(store, name, archive)]
                file.flush()
                os.fsync(file.fileno())
            move(unfinished, target, new=True)
            sync_folder(target.parent)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be written: {reason}.", file=str(target)) from error
    return [str(store.path(name)) for name in damaged]


def _copied_whole(store: Store, sha256: str, archive: zipfile.ZipFile) -> bool:
    path, digest = store.path(sha256), hashlib.sha256()
    if not path.exists():
        return False
    name = path.relative_to(store.folder).as_posix()
    with path.open("rb") as source, archive.open(name, "w", force_zip64=True) as member:
        while chunk := source.read(CHUNK):
            digest.update(chunk)
            member.write(chunk)
    return digest.hexdigest() == sha256
