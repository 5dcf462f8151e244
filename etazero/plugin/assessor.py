"""What adds to a campaign's results once its tests are done, as claims do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic

from etazero.findings import Finding
from etazero.plugin.blocks import Block
from etazero.plugin.declarations import S, Settings
from etazero.plugin.record import Evaluation, TestResult
from etazero.plugin.revisions import Revision


@dataclass(frozen=True)
class Assessment:
    """`test` joins the tests, and `record` stands in results.json under the assessor's name."""

    test: TestResult | None = None
    record: Mapping[str, Any] | None = None
    overview: tuple[Block, ...] = ()
    findings: tuple[Finding, ...] = ()


class Assessor(Generic[S]):
    """Its name is that of its entry point in the group `etazero.assessors`."""

    tables: ClassVar[type[Settings]] = Settings
    """The keys at the top of campaign.toml that are this assessor's."""
    revisions: ClassVar[tuple[Revision, ...]] = ()

    def assess(
        self, evaluation: Evaluation, tables: S, withheld: Collection[Revision]
    ) -> Assessment:
        """`withheld` are the revisions that an old sheet under verification did not have."""
        raise NotImplementedError
