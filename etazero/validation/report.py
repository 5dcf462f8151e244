"""A run of all references, as a record and as the tables of its report."""

import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

from etazero.audit.revisions import Entry, revision_table
from etazero.campaign.evaluation import Progress, library_versions
from etazero.measurements.units import pretty
from etazero.plugin.blocks import Block, Fact, Facts, Heading, Table
from etazero.records import plain
from etazero.reports.notation import counted
from etazero.reports.short_pdfs import render_document
from etazero.validation import closed_forms, coverage, gum, properties, published
from etazero.validation.reference import Figure, Finished
from etazero.validation.sheets import Sheet

REFERENCES = (
    *gum.REFERENCES,
    *properties.REFERENCES,
    *published.REFERENCES,
    *closed_forms.REFERENCES,
    *coverage.REFERENCES,
)
_SCOPE = (
    "This shows that the installation gives these figures. It covers no procedure or plugin that "
    "is not listed, and cannot show that a laboratory's sources of uncertainty are complete."
)


@dataclass(frozen=True)
class Validation:
    date: str
    versions: dict[str, str]
    machine: dict[str, str]
    references: Sequence[Finished]
    revisions: Sequence[Entry]
    sheets: Sequence[Sheet]

    @property
    def passed(self) -> bool:
        """A sheet that a revision touches is no failure. One that nothing explains is."""
        sound = all(sheet.status != "failed" for sheet in self.sheets)
        return sound and all(reference.passed for reference in self.references)

    @property
    def summary(self) -> str:
        total = counted(len(self.references), "reference")
        if failed := [each.title for each in self.references if not each.passed]:
            words = f"FAILED: {len(failed)} of {total}: {'; '.join(failed)}."
        else:
            figures = sum(len(each.figures) for each in self.references)
            words = f"All {total} agree, in {counted(figures, 'figure')}."
        statuses = [sheet.status for sheet in self.sheets]
        counts = ", ".join(f"{statuses.count(each)} {each}" for each in dict.fromkeys(statuses))
        return f"{words} PDFs: {counts.replace('failed', 'FAILED')}." if counts else words

    def to_dict(self) -> dict[str, Any]:
        document = {
            "format": 1,
            "date": self.date,
            "passed": self.passed,
            "summary": self.summary,
            "versions": self.versions,
            "machine": self.machine,
            "references": [
                asdict(each)
                | {
                    "passed": each.passed,
                    "figures": [asdict(f) | {"passed": f.passed} for f in each.figures],
                }
                for each in self.references
            ],
            "revisions": [
                {"subject": each.subject, "number": each.number, "change": each.revision.change}
                for each in self.revisions
            ],
            "sheets": [asdict(sheet) for sheet in self.sheets],
        }
        return {key: plain(value) for key, value in document.items()}

    def pdf(self) -> bytes:
        agree = all(reference.passed for reference in self.references)
        outcome = "passed" if self.passed else "passed, but a sheet FAILED" if agree else "FAILED"
        return render_document(
            f"Software validation: {outcome}",
            f"Validation of {self.date}",
            self._blocks(),
            subtitle=self.summary,
            notes=[_SCOPE],
        )

    def _blocks(self) -> Iterator[Block]:
        for title, facts in (("Machine", self.machine), ("Versions", self.versions)):
            yield Facts(title, [Fact(*fact) for fact in facts.items()])
        rows = [(each.title, each.source, mark(each.passed)) for each in self.references]
        yield _table("References", ("Reference", "Source", "Result"), rows)
        for each in self.references:
            yield figures_table(each, each.figures)
        sharing: dict[str, list[str]] = {}
        for entry in self.revisions:
            sharing.setdefault(entry.revision.change, []).append(f"{entry.subject} {entry.number}")
        revisions = [(", ".join(names), change) for change, names in sharing.items()]
        yield _table("Method revisions", ("Revision", "What changed, and why"), revisions)
        if self.sheets:
            sheets = [
                (s.file, s.status, ", ".join(s.revisions), " ".join([s.text, *s.remarks]))
                for s in self.sheets
            ]
            note = "Signatures and printed pages are not checked here: `etazero verify` does that."
            yield _table(
                "Sheets", ("File", "Status", "Revisions that apply", "Remarks"), sheets, note
            )
        yield from (changes_table(sheet) for sheet in self.sheets if sheet.changes)


def validate(sheets: Sequence[Sheet] = (), progress: Progress | None = None) -> Validation:
    finished = []
    for number, reference in enumerate(REFERENCES):
        if progress:
            progress(reference.title, number / len(REFERENCES))
        finished.append(reference.run())
    machine = {
        "name": platform.node(),
        "system": platform.platform(),
        "processor": platform.machine(),
        "cores": str(os.cpu_count()),
    }
    date = datetime.now(UTC).astimezone().isoformat(timespec="seconds")
    return Validation(date, dict(library_versions()), machine, finished, revision_table(), sheets)


def mark(passed: bool) -> str:
    return "ok" if passed else "FAILED"


def figures_table(reference: Finished, figures: Sequence[Figure]) -> Table:
    rows = [
        (f.label, f"{f.expected:.9g}", f"{f.tolerance:.2g}", _found(f), mark(f.passed))
        for f in figures
    ]
    rows += [(f"It stopped with {reference.error}", "", "", "", mark(False))] * bool(
        reference.error
    )
    headings = ("Figure", "Expected", "Within", "Found", "Result")
    return _table(reference.title, headings, rows, reference.source)


def changes_table(sheet: Sheet) -> Table:
    rows = [
        (
            c.result,
            pretty(c.unit),
            f"{c.recorded:.6g} ± {_three_digits(c.recorded_expanded):g}",
            f"{c.today:.6g} ± {_three_digits(c.today_expanded):g}",
            f"{_three_digits(c.today - c.recorded):+g}" if c.value_moved else "none",
            f"{c.shift:+.2f}" if c.value_moved and c.shift is not None else "",
            "" if c.growth is None else f"{100 * c.growth:+.1f} %",
        )
        for c in sheet.changes
    ]
    headings = ("Result", "Unit", "Recorded", "Today", "Change", "In recorded U", "Change of U")
    note = "Of each result of the points, the one that moved most is shown."
    return _table(f"What moves in {sheet.file}", headings, rows, note)


def _three_digits(number: float) -> float:
    return float(f"{number:.3g}")


def _found(figure: Figure) -> str:
    """With a digit more than the tolerance needs."""
    exponent = int(f"{figure.tolerance:e}".partition("e")[2])
    return (
        f"{figure.found:.{max(1 - exponent, 0)}f}" if figure.tolerance else f"{figure.found:.12g}"
    )


def _table(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], note: str = ""
) -> Table:
    return Table(title, [Heading(label) for label in headings], rows, note)
