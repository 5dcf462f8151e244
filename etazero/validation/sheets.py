"""Which sheets today's methods would change, and by how much."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Literal

from etazero.audit.contents import Contents
from etazero.audit.differences import OF_UNCERTAINTY, OF_VALUE
from etazero.audit.recompute import check_hashes, evaluate_again, recomputed
from etazero.audit.revisions import later_revisions
from etazero.audit.verify import examine_capped
from etazero.campaign.results import Results
from etazero.campaign.results_reader import load_results
from etazero.errors import InputError
from etazero.plugin.record import TestResult
from etazero.reports.manifest import CAMPAIGN, MANIFEST, RESULTS
from etazero.uncertainty.quantity import Quantity

Status = Literal["untouched", "touched", "failed", "not checked", "no sheet"]


@dataclass(frozen=True)
class Change:
    """A result as recorded and as of today, each with its expanded uncertainty."""

    result: str
    unit: str
    recorded: float
    recorded_expanded: float
    today: float
    today_expanded: float

    @property
    def shift(self) -> float | None:
        """In units of the recorded U, if there is one."""
        moved = self.today - self.recorded
        return moved / self.recorded_expanded if self.recorded_expanded else None

    @property
    def value_moved(self) -> bool:
        """By more than rounding. Many a revision changes U alone."""
        return not math.isclose(self.today, self.recorded, rel_tol=1e-9, abs_tol=1e-12)

    @property
    def growth(self) -> float | None:
        """Of U, as a fraction of the recorded one."""
        return self.today_expanded / self.recorded_expanded - 1 if self.recorded_expanded else None


@dataclass(frozen=True)
class Sheet:
    """`revisions` came after it and apply to a test that differs: one or more of them did it."""

    status: Status
    text: str = ""
    revisions: tuple[str, ...] = ()
    changes: tuple[Change, ...] = ()
    remarks: tuple[str, ...] = ()
    file: str = ""


def sheets_at(place: Path) -> dict[str, Path]:
    """One sheet, or the PDFs in and below a folder, by their names in the report."""
    if place.is_file():
        return {place.name: place}
    if not place.is_dir():
        raise InputError("there is no such file or folder. Check the name.", str(place))
    found = sorted(p for p in place.rglob("*") if p.suffix.lower() == ".pdf" and not p.is_dir())
    if not found:
        raise InputError("it holds no PDF. Give a sheet, or a folder of sheets.", str(place))
    return {path.relative_to(place).as_posix(): path for path in found}


def examine_sheet(pdf: bytes, files: Sequence[Path] = ()) -> Sheet:
    """Raises `InputError` for a sheet from a newer version."""
    return examine_capped(_examine, pdf, files, failed=partial(Sheet, "failed"))


def _examine(pdf: bytes, bound: int, paths: Sequence[Path]) -> Sheet:
    contents = Contents(pdf, bound)
    if not {CAMPAIGN, RESULTS, MANIFEST} & contents.attachments.keys():
        return Sheet("no sheet", "This PDF carries no results.")
    if len(contents.input_files(paths)) < len(contents.inputs) and contents.hashes_only:
        return Sheet("not checked", "It carries only hashes. Give its input files with --files.")
    if (hashes := check_hashes(contents, paths)).status == "failed":
        return Sheet("failed", f"Input files: {hashes.text}", remarks=hashes.details)
    return effect_on(contents.results, partial(evaluate_again, contents, paths))


def effect_on(document: dict[str, object], evaluate: Callable[[Results | None], Results]) -> Sheet:
    """As for `recomputed`, whose judgement it is."""
    evaluate = cache(evaluate)
    found = recomputed(document, evaluate)
    if found.status == "ok":
        return Sheet("untouched")
    if found.status != "revised":
        return Sheet("failed", found.text, remarks=found.details[:5])
    recorded = load_results(document)
    try:
        today = evaluate(None)
    except InputError as error:
        return Sheet("touched", f"Today its campaign is refused: {error}")
    revisions, changes, remarks = list[str](), list[Change](), list[str]()
    for old, new in ((t, today.tests[id]) for id, t in recorded.tests.items() if id in today.tests):
        moved, said = list(_changes(old, new)), list(_remarks(old, new))
        changes += moved
        remarks += said
        revisions += [
            f"{entry.subject} {entry.number}"
            for entry in later_revisions(recorded, replace(new, revision=old.revision))
            if (moved or said) and entry.revision.applies(new, recorded)
        ]
    text = "" if changes or remarks else "No result moves, only details. `verify` lists them."
    return Sheet("touched", text, tuple(dict.fromkeys(revisions)), tuple(changes), tuple(remarks))


def _changes(old: TestResult, new: TestResult) -> Iterator[Change]:
    """Every parameter that moved, and of each result of the points the one that moved most."""
    for name, before in old.parameters.items():
        yield from _change(f"{old.id}.{name}", before, new.parameters.get(name))
    if [(p.start, p.end) for p in old.points] != [(p.start, p.end) for p in new.points]:
        return
    for name in old.point_outputs:
        moved = [
            change
            for number, (a, b) in enumerate(zip(old.points, new.points, strict=True), 1)
            for change in _change(
                f"{old.id}.{name}, point {number}", a.quantities.get(name), b.quantities.get(name)
            )
        ]
        if moved:
            yield max(
                moved,
                key=lambda c: (
                    abs(c.today - c.recorded) + abs(c.today_expanded - c.recorded_expanded)
                ),
            )


def _change(name: str, old: Quantity | None, new: Quantity | None) -> Iterator[Change]:
    if old is not None and new is not None:
        slack = OF_VALUE * abs(new.value) + OF_UNCERTAINTY * new.u + 1e-9
        if abs(new.value - old.value) > slack or abs(new.U - old.U) > 3 * slack:
            yield Change(name, old.unit, old.value, old.U, new.value, new.U)


def _remarks(old: TestResult, new: TestResult) -> Iterator[str]:
    if [(p.start, p.end) for p in old.points] != [(p.start, p.end) for p in new.points]:
        yield f"{old.id} has other points: {len(new.points)} today, for {len(old.points)}."
    if gone := [name for name in old.parameters if name not in new.parameters]:
        yield f"{old.id} no longer gives {', '.join(gone)}."
    if old.verdict != new.verdict:
        yield f"{old.id}: the verdict was {old.verdict or 'none'}, and is {new.verdict or 'none'}."
    before, now = ({f.code for f in t.findings if f.severity != "note"} for t in (old, new))
    if now - before:
        yield f"{old.id} now departs: {', '.join(sorted(now - before))}."
    if before - now:
        yield f"{old.id} no longer departs by {', '.join(sorted(before - now))}."
