"""How a campaign gets its campaign.toml: sent along, from an example, or from another campaign."""

import io
import posixpath
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import IO, Any

from etazero.campaign.examples import example
from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.measurements.reading import decode_text
from etazero.web.config import MB
from etazero.web.forms.guesses import guesses_in, marked
from etazero.web.forms.named_files import matches, patterns, readers, untick
from etazero.web.forms.toml_paths import (
    CAMPAIGN_FILE,
    Document,
    KeyPath,
    document_of,
    leaves,
    parsed,
    put,
    table_at,
    value_at,
    written,
)
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.rigs import RIG_KEYS
from etazero.web.storage.store import Store
from etazero.web.uploads import check_together

MOST_GUESSED_FILES = 50
_LARGEST_TOML = MB // 4
_NO_LOGS = (".toml", ".png", ".jpg", ".jpeg", ".pdf", ".md", ".json", ".epw")
_OF_ONE_ISSUE = ("id", "issued", "replaces", "amendment")
_OF_ONE_TEST = ("received", "sampled", "tested_from", "tested_to", "remarks")
_OF_ONE_LOG = ("exclusions", "start", "end", "periods")
_RIG_TABLES = (
    "format",
    "confirm_guesses",
    "files",
    "site",
    "laboratory",
    "channels",
    "reading",
    "instruments",
    "profile",
    *RIG_KEYS,
)
_RIG_IN_A_TEST = ("procedure", "files", "uses", "channels", "reading")
_RIG_IN_THE_REPORT = ("place", "method", "authorised_by", "attach", "simulated")


def toml_text(name: str, file: IO[bytes]) -> str:
    data = file.read(_LARGEST_TOML + 1)
    if len(data) > _LARGEST_TOML:
        raise InputError(f"is larger than {_LARGEST_TOML // 1024} kB. Is it the right file?", name)
    return decode_text(DataFile(name, data))


def with_files(store: Store, campaign: Campaign, files: Mapping[str, str]) -> Campaign:
    """The campaign with uploaded files added. One that is a campaign file becomes its text."""
    files = {posixpath.join(campaign.folder, name): sha256 for name, sha256 in files.items()}
    texts = {}
    for name, sha256 in files.items():
        if name.lower().endswith(".toml"):
            with store.path(sha256).open("rb") as file:
                texts[name] = toml_text(name, file)
    found = [name for name in texts if posixpath.basename(name).lower() == CAMPAIGN_FILE] or [
        name for name, text in texts.items() if re.search(r"^[ \t]*\[tests\b", text, re.MULTILINE)
    ]
    if len(found) > 1:
        raise InputError(f"found several campaigns: {', '.join(found[:5])}. Send one at a time.")
    if found:
        del files[found[0]]
        campaign = replace(campaign, text=texts[found[0]], folder=posixpath.dirname(found[0]))
    campaign = replace(campaign, files={**campaign.files, **files})
    check_together([campaign.path, *campaign.files])
    return campaign


def of_example(store: Store, name: str) -> Campaign:
    files = {name: store.put(io.BytesIO(data)) for name, data in example(name).files().items()}
    return with_files(store, Campaign(""), files)


def logger_files(campaign: Campaign) -> list[str]:
    """The names of the files that may hold readings, those that a test names first."""
    document = parsed(campaign.text) or {}
    names = [name for name in campaign.names if not name.lower().endswith(_NO_LOGS)]
    return sorted(names, key=lambda name: not readers(document, name))


def without_file(campaign: Campaign, name: str) -> Campaign:
    files = {path: one for path, one in campaign.files.items() if path != campaign.names[name]}
    document = parsed(campaign.text)
    if document is None:
        return replace(campaign, files=files)
    untick(document, name)
    return replace(campaign, files=files, text=written(document, campaign.text))


def reading_settings(document: Document, name: str) -> str:
    """As TOML, those parts of a campaign that change how one of its files is read."""
    own = ("tests", next(iter(readers(document, name)), ""))
    settings: Document = {}
    for path in (("channels", "time"), ("site", "timezone")):
        put(settings, path[-1:], value_at(document, own + path) or value_at(document, path))
    settings["reading"] = table_at(document, ("reading",)) | table_at(document, (*own, "reading"))
    return written(settings)


def specimen_side(document: Document) -> dict[KeyPath, Any]:
    """What may hold for one specimen only: all that is not known to be the rig's."""
    found: dict[KeyPath, Any] = {}
    for key, value in document.items():
        if key == "tests":
            for test in table_at(document, ("tests",)):
                own = table_at(document, ("tests", test))
                names = (name for name in own if name not in (*_RIG_IN_A_TEST, *_OF_ONE_LOG))
                found |= {("tests", test, name): own[name] for name in names}
        elif key not in _RIG_TABLES and not key.endswith("fluid"):
            left = (*_RIG_IN_THE_REPORT, *_OF_ONE_ISSUE, *_OF_ONE_TEST) if key == "report" else ()
            if isinstance(value, dict):
                found |= {(key, name): item for name, item in value.items() if name not in left}
            else:
                found[key,] = value
    return found


def like(earlier: Campaign, files: Mapping[str, str], *, whole: bool) -> Campaign:
    """New logger files with the rig's side of an earlier campaign, or with its `whole` set-up.

    Its other files, such as a logo or a fluid's table, come along. Its logs never do.
    """
    document = document_of(earlier.text)
    new = {posixpath.join(earlier.folder, name): sha256 for name, sha256 in files.items()}
    logs = logger_files(Campaign("", new, earlier.folder))
    texts = {posixpath.normpath(text) for _, text in leaves(document) if isinstance(text, str)}
    kept = {
        path: earlier.files[path]
        for name, path in earlier.names.items()
        if name in texts and path not in new and not readers(document, name)
    }
    logs = [name for name in logs if name not in texts or readers(document, name)]
    reading = [test for test in table_at(document, ("tests",)) if patterns(document, test)]
    all_its_own = len(reading) == 1 and (whole or len(logs) == 1)
    shared = bool(document.get("files"))
    # A pattern that suits the new logs stays, so that later days join them.
    given = [one for _, one in leaves([document.get("files")]) if isinstance(one, str)]
    suits = len(given) == 1 and logs and all(matches(name, given[0]) for name in logs)
    put(document, ("files",), (given if suits else logs) if shared else None)
    for test in reading:
        matching = [name for name in logs if test in readers(document, name)]
        if not whole and matching == logs and len(logs) > 1:
            # A pattern that takes every log tells nothing about which test they are of.
            matching = [name for name in logs if name in patterns(document, test)]
        if not shared or "files" in table_at(document, ("tests", test)):
            put(document, ("tests", test, "files"), (logs if all_its_own else matching) or None)
        for key in _OF_ONE_LOG:
            put(document, ("tests", test, key), None)
    for key in (*_OF_ONE_ISSUE, *_OF_ONE_TEST):
        put(document, ("report", key), None)
    for path in () if whole else specimen_side(document):
        put(document, path, None)
    text = marked(written(document), guesses_in(earlier.text, document))
    campaign = Campaign(text, new | kept, earlier.folder)  # named after its first file
    check_together([campaign.path, *campaign.files])
    return campaign


def amending(issued: Campaign, number: str) -> Campaign:
    document = document_of(issued.text)
    for key in _OF_ONE_ISSUE:
        put(document, ("report", key), None)
    put(document, ("report", "replaces"), number)
    return replace(issued, text=written(document, issued.text))
