"""A sheet's attachments, unpacked in memory and within a bound."""

import hashlib
import io
import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pypdf import PdfReader
from pypdf.generic import ArrayObject, StreamObject

from etazero.campaign.files import MatchedInAnyCase, matches, pvlib_data
from etazero.campaign.schema import read_toml
from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.reports.manifest import CAMPAIGN, MANIFEST, RESULTS, SHEET_FORMAT
from etazero.version import RESULTS_FORMAT

JsonPath = list[str | int]


class Damaged(Exception):
    """Something that every sheet has is missing, or cannot be read."""


class PrintedFigure(BaseModel):
    page: int
    box: tuple[float, float, float, float]
    text: str
    numbers: list[JsonPath | None] = []
    scale: int = 1
    states: list[tuple[JsonPath, Any]] = []


class IssueRecord(BaseModel):
    date: str
    certificate: str


class Manifest(BaseModel):
    id: str
    summary: bool = False
    issue: IssueRecord | None
    attachments: dict[str, str]
    pages: list[str]
    appearance: list[str] | None = None
    """Release 0.1.0 did not record it."""
    figures: list[PrintedFigure]


class FileRecord(BaseModel):
    name: str
    sha256: str
    size: int


class Contents:
    """Each property raises `Damaged` if the sheet lacks what it needs."""

    def __init__(self, pdf: bytes, most_bytes: int) -> None:
        self._pdf, self._most_bytes = pdf, most_bytes
        self.repeated: list[str] = []
        """Names that several attachments have; known once those have been read."""

    @cached_property
    def _opened(self) -> PdfReader:
        return PdfReader(io.BytesIO(self._pdf))

    def require_unlocked(self) -> None:
        if self._opened.is_encrypted:
            raise Damaged("the PDF is locked with a password. Ask for the original, which has none")

    @cached_property
    def reader(self) -> PdfReader:
        if self._opened.is_encrypted and not self._opened.decrypt(""):  # some locks allow reading
            self.require_unlocked()
        return self._opened

    @cached_property
    def attachments(self) -> dict[str, bytes]:
        found: dict[str, bytes] = {}
        room = self._most_bytes
        tree = self.reader.root_object.get("/Names", {})
        for name, specification in _leaves(
            tree.get_object().get("/EmbeddedFiles") if tree else None
        ):
            self.repeated += [name] * (name in found)
            found[name] = _unpacked(specification["/EF"]["/F"], name, room)
            room -= len(found[name])
        return found

    def attachment(self, name: str) -> bytes:
        if name not in self.attachments:
            raise Damaged(f"the attachment {name} is missing")
        return self.attachments[name]

    def _json(self, name: str, known_format: int) -> dict[str, Any]:
        try:
            document: dict[str, Any] = json.loads(self.attachment(name))
            newer = document["format"] > known_format
        except (ValueError, LookupError, TypeError, RecursionError):
            raise Damaged(f"the attachment {name} is not what etazero writes") from None
        if newer:
            raise InputError("a newer version of etazero made this sheet. Upgrade, and try again.")
        return document

    @cached_property
    def results(self) -> dict[str, Any]:
        return self._json(RESULTS, RESULTS_FORMAT)

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return Manifest.model_validate(self._json(MANIFEST, SHEET_FORMAT))
        except ValidationError:
            raise Damaged(f"the attachment {MANIFEST} is not what etazero writes") from None

    @cached_property
    def campaign(self) -> FileRecord:
        return FileRecord.model_validate(self.results["campaign"])

    @cached_property
    def inputs(self) -> list[FileRecord]:
        return [FileRecord.model_validate(record) for record in self.results["inputs"]]

    @property
    def hashes_only(self) -> bool:
        return bool(self.results["report"].get("attach") == "hashes")

    def input_files(self, handed_over: Sequence[Path]) -> dict[str, bytes]:
        """By the campaign's names for them. Those that are not at hand are left out.

        A name from the sheet is never opened. A file that was handed over is known by its hash,
        or failing that by its name, so that a changed one is seen to be changed.
        """
        names = {r.name: self.manifest.attachments.get(r.name, "") for r in self.inputs}
        found = {k: self.attachments[name] for k, name in names.items() if name in self.attachments}
        absent = [record for record in self.inputs if record.name not in found]
        years = _shipped_years if self.hashes_only else lambda _: []
        known = {r.name: _by_hash([*handed_over, *years(r)], r) for r in absent}
        others = [path for path in handed_over if path not in known.values()]
        for record in absent:
            if path := known[record.name] or _by_name(others, record):
                found[record.name] = path.read_bytes()
        return MatchedInAnyCase(found) if self._case_was_ignored() else found

    def _case_was_ignored(self) -> bool:
        """Whether a test read a file that its patterns match in another case only."""
        # A campaign that is not as it should be is named by the fresh evaluation.
        with suppress(InputError, LookupError, TypeError, AttributeError):
            campaign = read_toml(DataFile(CAMPAIGN, self.attachments[CAMPAIGN]))
            for id, table in campaign["tests"].items():
                given = table.get("files") or campaign.get("files", [])
                patterns = [given] if isinstance(given, str) else given
                for name in (file["name"] for file in self.results["tests"][id]["files"]):
                    exact, loose = (
                        any(matches(name, pattern, any_case=any_case) for pattern in patterns)
                        for any_case in (False, True)
                    )
                    if loose and not exact:
                        return True
        return False

    def strangers(self) -> list[str]:
        named = {self.manifest.attachments.get(record.name) for record in self.inputs}
        return [
            name for name in self.attachments if name not in {CAMPAIGN, RESULTS, MANIFEST, *named}
        ]


def _leaves(node: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The entries of a PDF name tree."""
    if node is None:
        return
    if depth > 8:
        raise Damaged("its list of attachments is nested without end")
    node = node.get_object()
    entries = _array(node, "/Names")
    for name, specification in zip(entries[::2], entries[1::2], strict=True):
        yield str(name.get_object()), specification.get_object()
    for kid in _array(node, "/Kids"):
        yield from _leaves(kid, depth + 1)


def _array(node: Any, key: str) -> Any:
    return node.get(key, ArrayObject()).get_object()


def _unpacked(stream: StreamObject, name: str, room: int) -> bytes:
    packing = stream.get("/Filter")
    data = StreamObject.get_data(stream)  # as it is stored
    if packing in ("/FlateDecode", ["/FlateDecode"]) and "/DecodeParms" not in stream:
        try:
            data = zlib.decompressobj().decompress(data, room + 1)
        except zlib.error:
            raise Damaged(f"the attachment {name} cannot be unpacked") from None
    elif packing:
        raise Damaged(f"the attachment {name} is packed in a way that etazero does not use")
    if len(data) > room:
        raise Damaged(f"with {name}, the attachments unpack to more than the memory limit allows")
    return data


def _by_hash(paths: Sequence[Path], record: FileRecord) -> Path | None:
    sized = (path for path in paths if path.stat().st_size == record.size)
    return next(
        (p for p in sized if hashlib.sha256(p.read_bytes()).hexdigest() == record.sha256), None
    )


def _by_name(paths: Sequence[Path], record: FileRecord) -> Path | None:
    last_part = record.name.replace("\\", "/").rpartition("/")[2]
    return next((path for path in paths if path.name == last_part), None)


def _shipped_years(record: FileRecord) -> list[Path]:
    folder = pvlib_data() if record.name.startswith("pvlib:") else None
    return [path for path in folder.iterdir() if path.is_file()] if folder else []
