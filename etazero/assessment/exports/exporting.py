"""From results to one tool's file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from etazero.assessment.exports import energyplus, modelica, plain_json, sam, sunpeek, trnsys
from etazero.assessment.exports.error import PowerError, power_error
from etazero.assessment.exports.subject import Subject
from etazero.assessment.exports.target import Target
from etazero.assessment.measured_curve import chosen_collector
from etazero.campaign.results import Results
from etazero.campaign.results_reader import AnyResults, file_of, load_results, reading
from etazero.collector.iso_terms import basis_text
from etazero.collector.optics import NO_MODIFIER
from etazero.collector.parts import origin_text
from etazero.errors import InputError, suggestion
from etazero.findings import Finding
from etazero.version import __version__

TOOLS: dict[str, Callable[[Subject], Target]] = {
    "sunpeek": sunpeek.target,
    "sam": sam.target,
    "energyplus": energyplus.target,
    "modelica": modelica.target,
    "trnsys": trnsys.target,
    "json": plain_json.target,
}


@dataclass(frozen=True)
class Export:
    """`text` is the file. It holds the `notes`, which say all the rest in words."""

    tool: str
    file_name: str
    text: str
    not_held: tuple[str, ...]
    error: PowerError
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "tool": self.tool,
            "file_name": self.file_name,
            "text": self.text,
            "not_held": list(self.not_held),
            "error": self.error.to_dict(),
            "findings": [finding.to_dict() for finding in self.findings],
        }


def export(results: AnyResults, to: str, *, test: str | None = None) -> Export:
    """The collector in the format of the tool `to`. `test` names whose curve, among several."""
    if (tool := to.lower()) not in TOOLS:
        raise InputError(f"`{to}` is no tool to export to. {suggestion(tool, TOOLS)}")
    loaded = load_results(results)
    try:
        with reading(results):
            test, collector = chosen_collector(loaded, test)
        if not collector.model.eta0_b > 0:
            raise InputError("the collector has no gain, so there is nothing to export.")
        subject = Subject(loaded, test, collector, collector.model, collector.area)
        target = TOOLS[tool](subject)
    except InputError as error:
        error.file = error.file or file_of(results)
        raise
    cost = power_error(subject.model, subject.excess, target.power)
    findings = (*_findings(loaded, subject), *subject.findings)
    notes = (
        *_heading(loaded, subject),
        *(f"Not held: {lack}" for lack in target.not_held),
        str(cost),
    )
    text = target.text([*notes, *(finding.message for finding in findings)])
    # A Modelica file bears the name of its class.
    stem = {"modelica": "Collector", "json": "collector"}.get(tool, f"collector-{tool}")
    name = f"{stem}.{target.suffix}"
    return Export(tool, name, text, tuple(target.not_held), cost, findings, notes)


def _heading(results: Results, subject: Subject) -> Iterator[str]:
    if results.simulated:
        yield "SIMULATED: this rests on simulated data, and describes no real specimen."
    yield (
        f"Collector: {results.specimen.name}. From {origin_text(subject.model.origins['curve'])} "
        f"of results {results.id}, by etazero {__version__}. Per m² of "
        f"{basis_text(subject.model.area_basis)}."
    )
    if (second := results.records.get("summary", {}).get("second_size")) and second["is_poorer"]:
        yield f"This is one size. The poorer curve of report {second['report']} stands for all."


def _findings(results: Results, subject: Subject) -> Iterator[Finding]:
    yield from subject.collector.findings
    if subject.model.beam is None:
        yield NO_MODIFIER
    for origin in dict.fromkeys(subject.model.origins.values()):
        if (test := results.tests.get(origin)) and not test.conforms:
            message = f"The test `{origin}` did not meet its criteria: see its data sheet."
            yield Finding("test-departs", message)
