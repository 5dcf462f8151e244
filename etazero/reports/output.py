"""Writing files so that a failure leaves the old ones whole."""

import json
import os
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from etazero.errors import InputError

if TYPE_CHECKING:
    from etazero.campaign.results import Results

WRITING = threading.Lock()
"""Held while files are written, so that a worker which is told to end can wait for them."""
_INDENTED_UP_TO_POINTS = 200
_PAUSES = (0.05, 0.2, 0.5)


def results_json(results: "Results") -> bytes:
    return document_json(results.to_dict())


def document_json(document: Mapping[str, Any]) -> bytes:
    """results.json from its content. With very many points it is not indented."""
    from pydantic_core import to_json  # several times quicker than `json`

    points = sum(len(test["points"]) for test in document["tests"].values())
    data = to_json(document, indent=1 if points <= _INDENTED_UP_TO_POINTS else None)
    if b"NaN" in data or b"Infinity" in data:
        json.dumps(document, allow_nan=False)  # raises, unless the words stand in a text
    return data + b"\n"


def write_files(
    folder: Path,
    files: Mapping[str, bytes],
    remove: Iterable[str] = (),
    *,
    new: bool = False,
    private: Collection[str] = (),
) -> None:
    """All or nothing. `remove` names stale files, and `private` those for their owner's eyes only.

    With `new`, a file that exists is refused, even if it came while these were being written.
    """
    with WRITING, writing_to(folder), ExitStack() as scratch, ExitStack() as undo:

        def beside() -> Path:
            # Not in a temporary folder, whose owner-only rights would follow the file on Windows.
            path = folder / f".etazero-{secrets.token_hex(8)}.tmp"
            scratch.callback(_quietly, path.unlink)
            return path

        folder.mkdir(parents=True, exist_ok=True)
        written = {name: beside() for name in files}
        for name, data in files.items():
            if (folder / name).is_dir():
                message = "this is a folder. Move it, or write elsewhere."
                raise InputError(message, str(folder / name))
            written[name].touch(0o600 if name in private else 0o666, exist_ok=False)
            with written[name].open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for name, source in written.items():
            target = folder / name
            back: Callable[[], object] = target.unlink
            if not new and target.is_file():
                back = partial(_copied(target, beside()).replace, target)
            move(source, target, new=new)
            undo.callback(_quietly, back)
        for stale in (folder / name for name in remove):
            if stale.is_file():
                _patiently(partial(stale.replace, aside := beside()), stale)
                undo.callback(_quietly, partial(aside.replace, stale))
        undo.pop_all()


def move(source: Path, target: Path, *, new: bool) -> None:
    """With `new`, only one of several processes gets the name, on any file system."""
    with ExitStack() as undo:
        if new:
            try:
                target.touch(0o600, exist_ok=False)
            except FileExistsError:
                raise already_there(target) from None
            undo.callback(_quietly, target.unlink)
        _patiently(partial(source.replace, target), target)
        undo.pop_all()


def already_there(path: Path) -> InputError:
    return InputError("it exists already. Move it, or choose another name.", str(path))


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"cannot write here: {error.strerror}. Make room, or choose another folder."
        raise InputError(message, str(folder)) from None


def _copied(path: Path, copy: Path) -> Path:
    """Not a link, which Windows would not remove again while the file is open."""
    shutil.copy2(path, copy)
    return copy


def _patiently(rename: Callable[[], object], path: Path) -> None:
    """Windows renames no open file. A virus scanner lets go in a moment, and a viewer does not."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            rename()
            return
    message = "it is open in another program, or protected. Nothing was changed. Close it."
    raise InputError(message, str(path))


def _quietly(tidy: Callable[[], object]) -> None:
    with suppress(OSError):
        tidy()
