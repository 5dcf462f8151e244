"""Whether a sheet's files are those that were hashed, and still give its results."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from etazero.audit.checks import Check, check
from etazero.audit.contents import Contents
from etazero.audit.differences import TOLERANCE, compare
from etazero.audit.revisions import Entry, excused, later_revisions
from etazero.campaign.results import Results
from etazero.campaign.results_reader import load_results
from etazero.campaign.revisions import CONVENTIONS_READ, ENGINE_REVISIONS
from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.plugin.revisions import since
from etazero.reports.manifest import CAMPAIGN
from etazero.reports.notation import counted
from etazero.reports.output import results_json


def check_hashes(contents: Contents, handed_over: Sequence[Path]) -> Check:
    files = contents.input_files(handed_over)
    pairs = [(contents.campaign, contents.attachments.get(CAMPAIGN))]
    pairs += [(record, files.get(record.name)) for record in contents.inputs]
    problems = [f"There are several attachments named {name}." for name in contents.repeated]
    problems += [f"The attachment {name} is none of the inputs." for name in contents.strangers()]
    absent = []
    for record, data in pairs:
        if data is None and contents.hashes_only and not handed_over and record in contents.inputs:
            absent.append(record.name)
        elif data is None:
            where = "among the files given" if contents.hashes_only else "attached"
            problems.append(f"{record.name} is not {where}.")
        elif (digest := hashlib.sha256(data).hexdigest()) != record.sha256:
            problems.append(
                f"{record.name} has been changed: its SHA-256 begins {digest[:16]}, and the "
                f"recorded one {record.sha256[:16]}."
            )
    if problems:
        return check("hashes", "failed", "They are not those that were evaluated.", problems)
    if absent:
        text = "The sheet carries only the hashes of these. Get them from the laboratory."
        return check("hashes", "skipped", text, absent)
    return check("hashes", "ok", f"The SHA-256 of each of {counted(len(pairs), 'file')} matches.")


def evaluate_again(
    contents: Contents, handed_over: Sequence[Path], as_of: Results | None = None
) -> Results:
    from etazero.campaign.evaluation import evaluate_files

    drawn = contents.results.get("monte_carlo") or {"draws": 0, "seed": 0}
    return evaluate_files(
        DataFile(contents.campaign.name, contents.attachment(CAMPAIGN)),
        contents.input_files(handed_over),
        monte_carlo=int(drawn["draws"]),
        seed=int(drawn["seed"]),
        as_of=as_of,
    )


def _is_installed(package: str) -> bool:
    return bool(package) and any(metadata.distributions(name=package))


def check_results(contents: Contents, handed_over: Sequence[Path]) -> Check:
    if len(contents.input_files(handed_over)) < len(contents.inputs):
        return check("results", "skipped", "Not done: some input files are not at hand.")
    return recomputed(contents.results, partial(evaluate_again, contents, handed_over))


def recomputed(document: dict[str, Any], evaluate: Callable[[Results | None], Results]) -> Check:
    """The record must come back whole under the revisions that it names. Then today's count."""
    recorded = load_results(document)
    try:
        replayed = evaluate(recorded)
    except InputError as error:
        lacking = "".join(
            f" It was evaluated with {name} {version}, which is not installed here."
            for name, version in recorded.versions.items()
            if name != "python" and not _is_installed(name)
        )
        of_a_column = (error.key or "").startswith("channels.")
        in_a_log = any(error.file == file.name for file in recorded.inputs)
        if (
            of_a_column
            and in_a_log
            and CONVENTIONS_READ in since(ENGINE_REVISIONS, recorded.revision)
        ):
            text = f"Today a column is refused, so none of the results is confirmed: {error}"
            return check("results", "revised", text, [CONVENTIONS_READ.change])
        return check("results", "failed", f"The attached campaign is refused: {error}{lacking}")
    versions = "".join(
        f" {name} was {version}, and is {replayed.versions.get(name)} here."
        for name, version in recorded.versions.items()
        if replayed.versions.get(name) != version
    )
    later = {
        test.id: later_revisions(recorded, replace(test, revision=recorded.tests[test.id].revision))
        for test in replayed.tests.values()
        if test.id in recorded.tests
    }
    fresh = json.loads(results_json(replayed))
    found = compare(document, excused(recorded, document, replayed, fresh))
    if found.differences:
        text = f"{counted(len(found.differences), 'difference')} beyond {TOLERANCE}"
        text += ", which no revision of the methods explains." if any(later.values()) else "."
        return check("results", "failed", text + versions, found.differences)
    applying = {
        test: [entry for entry in entries if entry.revision.applies(replayed.tests[test], recorded)]
        for test, entries in later.items()
    }
    if any(later.values()) and (revised := _revised(document, evaluate, applying)):
        return check("results", "revised", revised[0] + versions, revised[1:])
    text = f"All {counted(found.numbers, 'number')} agree, within {TOLERANCE}."
    text += " Some wording or notes differ, as they may between versions." * bool(found.remarks)
    return check("results", "ok", text + versions, found.remarks)


def _revised(
    document: dict[str, Any],
    evaluate: Callable[[Results | None], Results],
    later: Mapping[str, Sequence[Entry]],
) -> list[str]:
    """A headline, the reasons, and each figure as recorded and as of today. Empty if all agree."""
    try:
        # The ID follows the order in which the files were read, which says nothing.
        today = compare(document, json.loads(results_json(evaluate(None))) | {"id": document["id"]})
    except InputError as error:
        headline, changes, tests = f"Today the campaign is refused: {error}", [], set(later)
    else:
        if not today.differences:
            return []
        headline = f"Today's methods differ in {counted(len(today.differences), 'figure')}."
        changes, tests = today.differences, today.tests
    reasons = dict.fromkeys(str(entry) for test in later if test in tests for entry in later[test])
    standing = "The revisions below explain that, but the recorded results are not confirmed."
    return [f"{headline} {standing}", *reasons, *changes]
