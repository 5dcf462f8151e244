"""What the first page shows of a logger file, and the campaign that is guessed from it."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from etazero.assessment.drafting.whole_campaign import draft_whole
from etazero.campaign.draft import Draft, Given, draft_campaign
from etazero.campaign.validation import validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError
from etazero.measurements.columns import FileOptions, TimeColumn
from etazero.measurements.log import DataFile
from etazero.measurements.reading import inspect_file
from etazero.measurements.reading.names import folded
from etazero.plugin.site import Site
from etazero.web.forms.guesses import guesses_in, marked
from etazero.web.forms.toml_paths import document_of, list_at, put, written

_ROWS, _LONGEST_CELL = 5, 40


def preview_of(folder: Path, name: str, drafted: Sequence[str], settings: str) -> dict[str, Any]:
    """`settings` is TOML with the campaign's `reading`, `time` and `timezone`. With `survey`, even
    a single log is surveyed.

    If `drafted` names files, the answer holds a `draft` of campaign.toml for them.
    """

    def file(name: str) -> DataFile:
        return DataFile(name, (folder / name).read_bytes())

    given = document_of(settings)
    options = validated(FileOptions, given["reading"], "reading")
    time = given.get("time", {})
    time = validated(
        TimeColumn, time if isinstance(time, dict) else {"column": time}, "channels.time"
    )
    site = validated(Site, {"timezone": given.get("timezone")}, "site")
    guessed = _guessed([file(one) for one in drafted], options, survey="survey" in given)
    try:
        found = inspect_file(file(name), options, time, site.zone)
    except InputError as error:
        if not guessed:
            raise
        return guessed | {"problem": vars(error)}
    by_name = {folded(heading.bare_name): heading.name for heading in found.headings}
    uses = Counter(heading.name for heading in found.headings)
    channels = Vocabulary(()).installed.channels
    preview = {
        "record": {key: value for key, value in found.record.items() if key != "ranges"},
        "columns": [
            {
                "name": heading.name,
                # A column that shares its name goes by its place.
                "key": heading.name if uses[heading.name] == 1 else f"column {heading.index + 1}",
                "unit": heading.unit,
                "is_time": heading in found.time_headings,
                "range": found.record["ranges"].get(heading.name),
                "cells": [row[heading.index][:_LONGEST_CELL] for row in found.preview[:_ROWS]],
            }
            for heading in found.headings
        ],
        "named": {one: by_name[folded(one)] for one in channels if folded(one) in by_name},
        "findings": [str(finding) for finding in found.findings],
        "problem": found.problem and vars(found.problem),
    }
    own = guessed or _guessed([file(name)], options)
    return preview | guessed | {"guesses": own.get("guesses", {})}


def _guessed(
    files: Sequence[DataFile], options: FileOptions, *, survey: bool = False
) -> dict[str, Any]:
    """Empty if no file can be read. One that is no log does not spoil the guess for the others."""
    drafts = {}
    for file in files:
        with suppress(InputError):
            drafts[file.name] = draft_campaign([file], options)
    logs = [file for file in files if file.name in drafts]
    logs = [file for file in logs if drafts[file.name].guesses] or logs
    if not logs:
        return {}
    draft, surveyed = drafts[logs[0].name], False
    if survey or len(logs) > 1:
        folder = [file.name for file in files]
        draft, uses = draft_whole(logs, Given(options, TimeColumn(), Site()), folder=folder)
        surveyed = bool(uses)
    return {
        "draft": _for_the_forms(draft, surveyed=surveyed),
        "remarks": draft.remarks,
        "lacks_columns": any(key.startswith("channels.") for key in draft.missing),
        "guesses": {
            guess.channel: {"column": guess.column, "unit": guess.unit, "why": guess.why}
            for guess in draft.guesses
        },
    }


def _for_the_forms(draft: Draft, *, surveyed: bool) -> str:
    """What no file can tell is left to be filled in. What a survey guessed must be confirmed."""
    document = document_of(draft.text)
    document["specimen"] = {}
    put(document, ("fluid",), None)
    put(document, ("site", "setting"), None)
    if surveyed:
        return marked(written(document), guesses_in(draft.text, document))
    put(document, ("confirm_guesses",), None)
    files = ("tests", draft.procedure, "files")
    # Several logs may be the days of one test, or one log for each of several tests.
    if len(list_at(document, files)) > 1 or not draft.guesses:
        put(document, files, None)
    return written(document)
