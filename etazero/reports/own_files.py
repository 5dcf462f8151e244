"""Output that replaces or removes earlier output, and never a file of the user's.

A hidden list in the folder has the SHA-256 of each file that a command wrote there.
"""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from etazero.errors import InputError
from etazero.reports.output import write_files, writing_to

_BOM = b"\xef\xbb\xbf"
# How the text files of release 0.1.0, which kept no list, begin.
_FIRST_BYTES = {
    r"parameters\.csv": _BOM + b"test,parameter,label,value,unit,u,k,U,dof",
    r"budgets\.csv": _BOM + b"test,point,result,source,quantity,limit,unit of limit,",
    r"points-.*\.csv": _BOM + b"point,",
}
_JSON_KEYS = {
    "results": {"format", "tests", "versions"},
    "check": {"format", "claims", "verdict"},
    "compare": {"format", "entries", "excess"},
    "validation": {"format", "references", "machine"},
}


def write_own_files(
    folder: Path, kind: str, files: Mapping[str, bytes], *, spare: Collection[str] = ()
) -> list[str]:
    """Write `files`, and remove what else was written as this `kind`, but for those to `spare`.

    Gives the names of earlier output that stays: it was changed since, or is spared.
    """
    listing = folder / f".etazero-{kind}"
    with writing_to(folder):
        present = {path.name for path in folder.glob("*") if path.is_file()}
        listed = earlier_output(folder, kind)
        earlier = {name for _, name in listed} & present
        own = {(_file_digest(folder / name), name) for name in earlier} & listed
        untouched = {name for _, name in own}
        for name, data in files.items():
            path = folder / name
            if path.is_file() and name not in untouched and path.read_bytes() != data:
                why = (
                    "was changed since etazero wrote it" if name in earlier else "is not etazero's"
                )
                message = f"this file {why}, and stays. Move it, or choose another folder."
                raise InputError(message, str(path))
    stale = sorted(untouched - {*files, *spare})
    kept = sorted(earlier - {*files, *stale})
    fresh = {(hashlib.sha256(data).hexdigest(), name) for name, data in files.items()}
    still = {entry for entry in listed if entry[1] in kept}
    # The list goes first and names old and new, so that it holds wherever a kill falls.
    lines = "".join(f"{digest}  {name}\n" for digest, name in sorted(own | fresh | still))
    write_files(folder, {listing.name: lines.encode(), **files}, remove=stale)
    return kept


def earlier_output(folder: Path, kind: str) -> set[tuple[str, str]]:
    """The SHA-256 and the name of each file that was written there as this `kind`."""
    listing = folder / f".etazero-{kind}"
    return _read(listing) if listing.is_file() else set(_unlisted(folder, kind))


def _read(listing: Path) -> set[tuple[str, str]]:
    text = listing.read_text(encoding="utf-8", errors="replace")
    return set(re.findall(r"^([0-9a-f]{64})  (.+)$", text, re.MULTILINE))


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _unlisted(folder: Path, kind: str) -> Iterator[tuple[str, str]]:
    """Without a list, output is known by its content, beside a JSON file of etazero's."""
    record = folder / f"{kind}.json"
    try:
        document = json.loads(record.read_bytes())
        if not _JSON_KEYS[kind] <= document.keys():
            return
        tests = [re.sub(r"[^\w.-]", "_", f"points-{id}")[:100] for id in document.get("tests", ())]
    except (OSError, ValueError, AttributeError, TypeError, RecursionError):
        return
    names = [f"{kind}.pdf"]
    if kind == "results":
        names = [f"{name}.csv" for name in ("parameters", "budgets", *tests)]
        names += ["results.xlsx", "datasheet.pdf", "datasheet.html", "summary.pdf"]
    for path in (record, *(folder / name for name in names)):
        if path == record or (path.is_file() and _looks_own(path)):
            yield _file_digest(path), path.name


def _looks_own(path: Path) -> bool:
    data = path.read_bytes()
    if path.suffix == ".html":
        return b'<meta name="generator" content="etazero">' in data[:1000]
    with suppress(Exception):  # the parsers raise anything at all on a stranger's file
        if path.suffix == ".xlsx":  # saving it in a spreadsheet changes this date
            with zipfile.ZipFile(io.BytesIO(data)) as book:
                return b">1980-01-01T00:00:00Z</dcterms:modified>" in book.read("docProps/core.xml")
        if path.suffix == ".pdf" and data.count(b"%%EOF") == 1:  # more are notes or a signature
            from pypdf import PdfReader

            made = PdfReader(io.BytesIO(data)).metadata
            return bool(made and made.creator == "etazero" and "WeasyPrint" in str(made.producer))
    return any(
        re.fullmatch(name, path.name) and data.startswith(start)
        for name, start in _FIRST_BYTES.items()
    )
