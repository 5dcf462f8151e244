"""Whether a sheet's files are those that were hashed, and still give its results."""

import hashlib
import json
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from etazero.audit.checks import Check, check
from etazero.audit.contents import Contents
from etazero.audit.differences import TOLERANCE, compare
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.measurements.log import DataFile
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


def evaluate_again(contents: Contents, handed_over: Sequence[Path]) -> Results:
    from etazero.campaign.evaluation import evaluate_files

    campaign = DataFile(contents.campaign.name, contents.attachment(CAMPAIGN))
    drawn = contents.results.get("monte_carlo")
    options = {"monte_carlo": int(drawn["draws"]), "seed": int(drawn["seed"])} if drawn else {}
    return evaluate_files(campaign, contents.input_files(handed_over), **options)


def _is_installed(package: str) -> bool:
    return bool(package) and any(metadata.distributions(name=package))


def check_results(contents: Contents, handed_over: Sequence[Path]) -> Check:
    if len(contents.input_files(handed_over)) < len(contents.inputs):
        return check("results", "skipped", "Not done: some input files are not at hand.")
    recorded = contents.results
    try:
        fresh = json.loads(results_json(evaluate_again(contents, handed_over)))
    except InputError as error:
        lacking = "".join(
            f" It was evaluated with {name} {version}, which is not installed here."
            for name, version in recorded["versions"].items()
            if name != "python" and not _is_installed(name)
        )
        return check("results", "failed", f"The attached campaign is refused: {error}{lacking}")
    found = compare(recorded, fresh)
    versions = [
        f"{name} was {version}, and is {fresh['versions'].get(name)} here."
        for name, version in recorded["versions"].items()
        if fresh["versions"].get(name) != version
    ]
    if found.differences:
        text = f"{counted(len(found.differences), 'difference')} beyond {TOLERANCE}."
        return check("results", "failed", " ".join([text, *versions]), found.differences)
    text = f"All {counted(found.numbers, 'number')} agree, within {TOLERANCE}."
    if found.remarks:
        text += " Some wording or notes differ, as they may between versions."
    return check("results", "ok", " ".join([text, *versions]), found.remarks)
