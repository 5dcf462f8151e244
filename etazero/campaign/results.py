"""The immutable record of an evaluated campaign, which feeds every output."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from uncertainties import UFloat

from etazero.campaign.lookup import find
from etazero.campaign.report_details import Customer, Laboratory, Report
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.plugin.blocks import Block
from etazero.plugin.declarations import Output, Settings
from etazero.plugin.record import Evaluation, LogView
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.records import plain
from etazero.uncertainty.quantity import Quantity
from etazero.version import RESULTS_FORMAT

TABLES: dict[str, type[Settings]] = {
    "specimen": Specimen,
    "site": Site,
    "laboratory": Laboratory,
    "customer": Customer,
    "report": Report,
}


@dataclass(frozen=True)
class InputFile:
    """A file that the evaluation read. `name` is as the campaign gives it, after globbing."""

    name: str
    sha256: str
    size: int
    read: Callable[[], bytes] = field(repr=False, compare=False)
    """The bytes again; raises `InputError` if they are no longer those that were hashed."""

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "sha256": self.sha256, "size": self.size}


@dataclass(frozen=True, eq=False)
class Results(Evaluation):
    laboratory: Laboratory
    customer: Customer
    report: Report
    fluids: Mapping[str, str]
    """For each fluid table, what the fluid is and where its properties come from."""
    findings: tuple[Finding, ...]
    """Those that concern no single test."""
    overview: tuple[Block, ...]
    """Blocks for page one that draw on several tests."""
    campaign_file: InputFile
    inputs: tuple[InputFile, ...]
    """Every other file."""
    versions: Mapping[str, str]
    monte_carlo: Mapping[str, int] | None = None
    """`draws` and `seed`, if it was run."""
    declared_outputs: Mapping[str, Output] = field(default_factory=dict)
    """The label and unit of each key of `declared`."""
    revision: int = 1
    """Of the engine. Each test has that of its procedure."""
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """What assessors add to results.json, such as the `collector`."""
    unused_sources: frozenset[str] = frozenset()
    """The IDs of those that no test computes with, such as a calibration of other days."""
    log: LogView | None = None
    """The campaign's own, whole, of which each test takes its part."""

    @property
    def simulated(self) -> bool:
        return bool(self.report.simulated)

    @property
    def succeeded(self) -> bool:
        """Whether every test gave its result and no verdict failed."""
        return all(test.complete and not test.failed for test in self.tests.values())

    def ufloat(self, path: str) -> UFloat:
        """A parameter, such as `efficiency.k0` or `declared.k_d`, as a number of `uncertainties`.

        All that come from the same `Results` are correlated as their budgets say.
        """
        declared = self.declared.get(path.removeprefix("declared."))
        if path.startswith("declared.") and isinstance(declared, Quantity):
            return self.ledger.correlated(declared)
        found = find(self.tests, path)
        if found.quantity.u and not found.quantity.components:
            raise InputError(
                f"`{found.path}` is a point's result, whose correlations are not kept. Take a "
                "parameter."
            )
        return self.ledger.correlated(found.quantity)

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json, which results.schema.json describes."""
        return {
            "format": RESULTS_FORMAT,
            "revision": self.revision,
            "id": self.id,
            **{k: getattr(self, k).model_dump(mode="json", exclude_none=True) for k in TABLES},
            "fluids": dict(self.fluids),
            "declared": plain(self.declared),
            "findings": plain(self.findings),
            "tests": plain(self.tests),
            **plain(self.records),
            **self.ledger.to_dict(),
            "campaign": self.campaign_file.to_dict(),
            "inputs": plain(self.inputs),
            "versions": dict(self.versions),
            **({"monte_carlo": dict(self.monte_carlo)} if self.monte_carlo else {}),
        }
