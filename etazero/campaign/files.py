"""The files that a campaign names: each is read once, and hashed as it is read."""

import glob
import hashlib
import os
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from etazero.campaign.results import InputFile
from etazero.errors import InputError, suggestion
from etazero.measurements.log import DataFile
from etazero.measurements.reading import MAX_FILE_BYTES

_PVLIB_YEAR = re.compile(r"pvlib:([\w-]+\.\w+)")


def pvlib_data() -> Path | None:
    """The folder of the weather years that pvlib ships."""
    pvlib = find_spec("pvlib")
    return Path(str(pvlib.origin)).parent / "data" if pvlib else None


class MatchedInAnyCase(dict[str, bytes]):
    """Files that were gathered on Windows, where a pattern ignores case, and so must here."""


def matches(name: str, pattern: str, *, any_case: bool = False) -> bool:
    """As on a disk: `*` stays within one folder."""
    if any_case:
        name, pattern = name.lower(), pattern.lower()
    steps, parts = name.split("/"), pattern.replace("\\", "/").split("/")
    return len(steps) == len(parts) and all(map(fnmatchcase, steps, parts))


class FileStore:
    """Files by their names, in memory. Names are never taken for paths."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._files = files
        self.records: dict[str, InputFile] = {}

    def read(self, name: str) -> DataFile:
        name = name.replace("\\", "/")
        if name in self.records:
            return DataFile(name, self.records[name].read())
        data = self._bytes(name)
        self.records[name] = self.record(name, data)
        return DataFile(name, data)

    def record(self, name: str, data: bytes) -> InputFile:
        return InputFile(name, hashlib.sha256(data).hexdigest(), len(data), partial(bytes, data))

    def expand(self, pattern: str) -> list[str]:
        """The names that a pattern with `*`, `?` or `[...]` matches, or else the name itself."""
        pattern = pattern.replace("\\", "/")
        if not re.search(r"[*?\[]", pattern) or self._exists(pattern):
            return [pattern]
        names = sorted(self._matches(pattern))
        if not names:
            raise InputError(f'no file matches "{pattern}". Paths are relative to the campaign.')
        return names

    def _exists(self, name: str) -> bool:
        return name in self._files

    def _matches(self, pattern: str) -> list[str]:
        any_case = isinstance(self._files, MatchedInAnyCase)
        return [name for name in self._files if matches(name, pattern, any_case=any_case)]

    def _bytes(self, name: str) -> bytes:
        if name not in self._files:
            raise InputError(f'the file "{name}" is not among those given.')
        return self._files[name]


class Folder(FileStore):
    """Files on disk, relative to `folder`. With a `root`, none outside it can be reached."""

    def __init__(self, folder: Path, root: Path | None = None) -> None:
        super().__init__({})
        self._folder = folder.absolute()
        self._root = root and root.resolve()

    def record(self, name: str, data: bytes) -> InputFile:
        digest = hashlib.sha256(data).hexdigest()
        return InputFile(name, digest, len(data), partial(self._unchanged, name, digest))

    def _unchanged(self, name: str, digest: str) -> bytes:
        data = self._bytes(name)
        if hashlib.sha256(data).hexdigest() != digest:
            raise InputError("it changed during the evaluation. Evaluate a copy of it.", name)
        return data

    def _path(self, name: str) -> Path:
        if (year := _PVLIB_YEAR.fullmatch(name)) and (folder := pvlib_data()):
            return folder / year[1]
        path = self._folder / name
        if "\0" in name or (
            self._root and not Path(os.path.realpath(path)).is_relative_to(self._root)
        ):
            raise InputError(
                f'"{name}" lies outside the campaign\'s own folder. Put the file there.'
            )
        return path

    def _exists(self, name: str) -> bool:
        return os.path.isfile(self._path(name))  # noqa: PTH113 (Path.is_file raises on long names)

    def _matches(self, pattern: str) -> list[str]:
        found = glob.glob(pattern, root_dir=self._folder)  # noqa: PTH207 (names must stay as written)
        return [name.replace(os.sep, "/") for name in found if self._exists(name)]

    def _bytes(self, name: str) -> bytes:
        path = self._path(name)
        try:
            if not path.is_file():
                raise InputError(f'there is no file "{name}". {self._hint(path)}')
            if (size := path.stat().st_size) > MAX_FILE_BYTES:
                raise InputError(
                    f"it has {size / 1e6:.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. "
                    "Split it into several files.",
                    name,
                )
            return path.read_bytes()
        except OSError as error:
            raise InputError(f'"{name}" cannot be read: {error.strerror}.') from None

    @staticmethod
    def _hint(path: Path) -> str:
        beside = [other.name for other in path.parent.glob("*") if other.is_file()]
        hint = suggestion(path.name, beside)
        return hint if hint.startswith("Did") else "Paths are relative to the campaign file."
