"""The engine's own revisions, and the evaluation of an old sheet as of those that it records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from etazero.campaign.results import InputFile, Results
from etazero.plugin.record import Evaluation, TestResult
from etazero.plugin.revisions import SCRUTINY, Revision, since
from etazero.uncertainty.ledger import Ledger

CONVENTIONS_READ = Revision(
    "A file's units and times are read as its logger means them: a unit anywhere in a header or in "
    "a row or cell of its own, the calorie of the steam tables, dates from 1904, days of the year, "
    "and logs in long form or on several schedules. These were ignored or misread. A header whose "
    "unit is doubtful is refused.",
    applies=lambda test, evaluation: any(file.get("conventions") for file in test.files),
    anything=True,
)
ENGINE_REVISIONS: tuple[Revision, ...] = (SCRUTINY, CONVENTIONS_READ)


@dataclass(frozen=True)
class Replay:
    """Without `recorded` results, every revision is followed."""

    recorded: Results | None = None

    def withheld(self, test_id: str, revisions: Sequence[Revision]) -> tuple[Revision, ...]:
        """Of the engine's revisions and the test's own, those that came after the record."""
        if self.recorded is None:
            return ()
        test = self.recorded.tests.get(test_id)
        own = since(revisions, test.revision) if test else ()
        return (*since(ENGINE_REVISIONS, self.recorded.revision), *own)

    def in_order(self, files: tuple[InputFile, ...]) -> tuple[InputFile, ...]:
        """The order of the tests, and so of their files, may have changed since the record."""
        order = {f.name: n for n, f in enumerate(self.recorded.inputs if self.recorded else ())}
        return tuple(sorted(files, key=lambda file: order.get(file.name, len(order))))

    def inexact(self, test: TestResult, revisions: Sequence[Revision]) -> list[Revision]:
        """The withheld revisions that cannot be undone, and may have changed this test."""
        if self.recorded is None or test.id not in self.recorded.tests:
            return []
        # By today's test, so that a forged record cannot make a revision apply.
        evaluation: Evaluation = self.recorded
        return [
            revision
            for revision in self.withheld(test.id, revisions)
            if (revision.moves or revision.findings or revision.anything)
            and revision.applies(test, evaluation)
        ]

    def passed_on(
        self, test: TestResult, revisions: Sequence[Revision], ledger: Ledger
    ) -> TestResult:
        """What later tests build on. If that is the record, they must come out as recorded."""
        if self.recorded is None or not self.inexact(test, revisions):
            return test
        old, known = self.recorded.tests[test.id], self.recorded.ledger
        own = f"{test.id}:"
        ledger.sources |= {k: source for k, source in known.sources.items() if k.startswith(own)}
        ledger.correlations |= {k: r for k, r in known.correlations.items() if k[0].startswith(own)}
        return replace(test, parameters=old.parameters, findings=old.findings)
