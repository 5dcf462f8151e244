"""The table of method revisions, and how much of a difference each can explain."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from etazero.campaign.results import Results
from etazero.campaign.revisions import ENGINE_REVISIONS, Replay
from etazero.errors import InputError
from etazero.plugin.record import TestResult
from etazero.plugin.registry import assessors, load_procedure, working_procedures
from etazero.plugin.revisions import Allowance, Revision

ENGINE = "engine"
Document = dict[str, Any]


class Entry(NamedTuple):
    """`subject` is the engine, a procedure or an assessor, and `number` what the change made it."""

    subject: str
    number: int
    revision: Revision

    def __str__(self) -> str:
        return f"Revision {self.number} of {self.subject}: {self.revision.change}"


def revision_table() -> list[Entry]:
    """Of the engine and of everything that is installed."""
    subjects = [ENGINE, *working_procedures()[0], *assessors()]
    return [entry for subject in subjects for entry in _entries(subject)]


def later_revisions(recorded: Results, test: TestResult) -> list[Entry]:
    """Those that a recorded test did not have."""
    found = []
    for subject, number in ((ENGINE, recorded.revision), (test.procedure, test.revision)):
        entries = _entries(subject)
        if number > 1 + len(entries):
            raise InputError(
                f"it records revision {number} of {subject}, which a newer version has. Upgrade, "
                "and try again."
            )
        found += [entry for entry in entries if entry.number > number]
    return found


def excused(recorded: Results, old: Document, replayed: Results, new: Document) -> Document:
    """`new` with the recorded figure wherever a revision that cannot be undone explains it."""
    new, replay = copy.deepcopy(new), Replay(recorded)
    for test in replayed.tests.values():
        if revisions := replay.inexact(test, _revisions(test.procedure)):
            _excuse(old["tests"][test.id], new["tests"][test.id], revisions)
    return new


def _revisions(subject: str) -> Sequence[Revision]:
    if subject == ENGINE:
        return ENGINE_REVISIONS
    return (assessors().get(subject) or load_procedure(subject)).revisions


def _entries(subject: str) -> list[Entry]:
    return [Entry(subject, n, each) for n, each in enumerate(_revisions(subject), 2)]


def _excuse(old: Document, new: Document, revisions: Sequence[Revision]) -> None:
    def allowances(name: str) -> list[Allowance]:
        return [found for revision in revisions if (found := revision.allowance(name))]

    if any(revision.anything for revision in revisions):
        new |= old
        return
    for name, before, now, size in _quantities(old, new):
        if _explains(allowances(name), before, now, size):
            now.clear()
            now.update(before)
    if any(revision.moves for revision in revisions):
        # These follow from the figures that moved, and cannot be bounded by themselves.
        new |= {key: old[key] for key in ("correlations", "curves", "fits", "details")}
    codes = {code for revision in revisions for code in revision.findings}
    new["findings"] = [
        *(finding for finding in new["findings"] if finding["code"] not in codes),
        *(finding for finding in old["findings"] if finding["code"] in codes),
    ]
    new["conforms"] = all(finding["severity"] == "note" for finding in new["findings"])


def _quantities(old: Document, new: Document) -> Iterator[tuple[str, Document, Document, float]]:
    """Each result's name, its recorded and its present quantity, and its size."""
    for name, now in new["parameters"].items():
        if name in old["parameters"]:
            yield name, old["parameters"][name], now, abs(now["value"])
    for name in new["outputs"]["points"]:
        size = max((abs(p[name]["value"]) for p in new["points"] if name in p), default=0.0)
        for before, now in zip(old["points"], new["points"], strict=False):
            if name in before and name in now:
                yield name, before[name], now[name], size


def _explains(
    allowances: Sequence[Allowance], before: Mapping[str, Any], now: Mapping[str, Any], size: float
) -> bool:
    if not allowances or before["unit"] != now["unit"]:
        return False
    room = sum(each.relative * size + each.absolute for each in allowances)
    factor = max(each.uncertainty for each in allowances)
    spare = 1e-6 * size + sum(each.absolute for each in allowances)
    return bool(
        abs(before["value"] - now["value"]) <= room
        and now["U"] / factor - spare <= before["U"] <= now["U"] * factor + spare
        and abs(before["U"] - before["k"] * before["u"]) <= 1e-6 * before["U"]
    )
