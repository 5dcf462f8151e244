"""The immutable record of an evaluated campaign, which feeds every output."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from etazero.campaign.report_details import Customer, Laboratory, Report
from etazero.findings import Finding
from etazero.plugin.blocks import Block
from etazero.plugin.declarations import Output
from etazero.plugin.record import TestResult
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.uncertainty.ledger import Ledger


@dataclass(frozen=True)
class InputFile:
    """A file that the evaluation read. `name` is as the campaign gives it, after globbing."""

    name: str
    sha256: str
    size: int
    read: Callable[[], bytes] = field(repr=False, compare=False)
    """The bytes again; raises `InputError` if they are no longer those that were hashed."""


@dataclass(frozen=True, eq=False)
class Results:
    id: str
    """The report's number, or else the start of a hash over all inputs."""
    specimen: Specimen
    site: Site
    laboratory: Laboratory
    customer: Customer
    report: Report
    fluids: Mapping[str, str]
    """For each fluid table, what the fluid is and where its properties come from."""
    declared: Mapping[str, Any]
    tests: Mapping[str, TestResult]
    """In the order of campaign.toml."""
    findings: tuple[Finding, ...]
    """Those that concern no single test."""
    overview: tuple[Block, ...]
    """Blocks for page one that draw on several tests."""
    ledger: Ledger
    campaign_file: InputFile
    inputs: tuple[InputFile, ...]
    """Every other file."""
    versions: Mapping[str, str]
    monte_carlo: Mapping[str, int] | None = None
    """`draws` and `seed`, if it was run."""
    declared_outputs: Mapping[str, Output] = field(default_factory=dict)
    """The label and unit of each key of `declared`."""

    @property
    def succeeded(self) -> bool:
        """Whether every test gave its result and no verdict failed."""
        return all(test.complete and not test.failed for test in self.tests.values())

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        from etazero.campaign.results_writer import results_document

        return results_document(self)
