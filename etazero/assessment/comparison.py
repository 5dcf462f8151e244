"""Efficiency curves of several laboratories or specimens, with En numbers along them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment import area_bases
from etazero.assessment.collector import Collector
from etazero.assessment.measured_curve import TEST_CONDITIONS, chosen_collector
from etazero.campaign.results import Results
from etazero.campaign.results_reader import AnyResults, file_of, load_results, reading
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.physics.iso9806 import DIFFUSE_SHARE
from etazero.plugin.blocks import Axis, Block, Cell, Heading, Line, Plot, Table
from etazero.plugin.record import TestResult
from etazero.uncertainty.decision import en_number
from etazero.uncertainty.quantity import Quantity

EN_NOTE = (
    "En is the difference from the first curve over the root sum of squares of both expanded "
    "uncertainties (ISO 13528). Within ±1 the two agree. It takes their errors as independent, so "
    "it is too lenient for tests that share instruments."
)
_STEPS = 9
_UNTESTED_RANGE = (0.0, 80.0)


@dataclass(frozen=True)
class Entry:
    label: str
    results_id: str
    efficiency: tuple[Quantity, ...]
    en: tuple[float | None, ...]
    """Against the first entry; empty for that one."""

    @property
    def agrees(self) -> bool | None:
        known = [abs(number) for number in self.en if number is not None]
        return max(known) <= 1 if known else None


@dataclass(frozen=True)
class CurveComparison:
    irradiance: float
    area_basis: str | None
    excess: tuple[float, ...]
    entries: tuple[Entry, ...]
    simulated: bool
    findings: tuple[Finding, ...]

    def to_dict(self) -> dict[str, Any]:
        entries = [
            {
                "label": entry.label,
                "results": entry.results_id,
                "efficiency": [quantity.value for quantity in entry.efficiency],
                "U": [quantity.U for quantity in entry.efficiency],
                "en": list(entry.en),
                "agrees": entry.agrees,
            }
            for entry in self.entries
        ]
        findings = [finding.to_dict() for finding in self.findings]
        lists = {"excess": list(self.excess), "entries": entries, "findings": findings}
        return {"format": 1} | vars(self) | lists

    def conclusions(self) -> Iterator[str]:
        first, *others = self.entries
        for entry in others:
            if entry.agrees is None:
                yield f"{entry.label}: without uncertainties there is no En."
            else:
                largest = max((number for number in entry.en if number is not None), key=abs)
                relation = "agrees with" if entry.agrees else "differs from"
                number = f"{largest:.2f}".replace("-", "−")
                yield f"{entry.label} {relation} {first.label}: En reaches {number}."

    def table(self) -> Table:
        headings = [Heading("ΔT", "K", 1)]
        for entry in self.entries:
            headings += [Heading(entry.label), *[Heading("En", decimals=2)] * bool(entry.en)]
        rows: list[list[Cell]] = [[x] for x in self.excess]
        for entry in self.entries:
            for index, row in enumerate(rows):
                row += [entry.efficiency[index], *entry.en[index : index + 1]]
        title = f"Efficiency at {self.irradiance:g} W/m², on {self.area_basis} area"
        return Table(title, headings, rows, EN_NOTE)

    def blocks(self) -> Iterator[Block]:
        x, axis = self.excess, Axis("Tm − Ta", "K")
        curves = [
            Line(e.label, x, [q.value for q in e.efficiency], [q.U for q in e.efficiency])
            for e in self.entries
        ]
        note = f"All with 15 % diffuse irradiance, {TEST_CONDITIONS}."
        note += " The bands are expanded uncertainties."
        yield Plot("Efficiency", axis, Axis("Efficiency η"), curves, note)
        numbers = [Line(e.label, x, np.array(e.en, dtype=float)) for e in self.entries[1:]]
        limits = Line("Limits", [x[0], x[-1], np.nan, x[0], x[-1]], [1, 1, 0, -1, -1], dashed=True)
        yield Plot(f"En against {self.entries[0].label}", axis, Axis("En"), [*numbers, limits])
        yield self.table()


def compare(
    results: Sequence[AnyResults],
    *,
    irradiance: float = 1000.0,
    excess_range: tuple[float, float] | None = None,
    tests: Sequence[str | None] | None = None,
) -> CurveComparison:
    """Every curve against the first, on the first one's area basis.

    The range of ΔT is the one that all were tested over, unless it is given. `tests` names the
    test of each, where results hold several curves.
    """
    if len(results) < 2:
        raise InputError("a comparison takes two results or more.")
    return compare_as(results, None, irradiance=irradiance, excess_range=excess_range, tests=tests)


def compare_as(
    results: Sequence[AnyResults],
    labels: Sequence[str] | None,
    *,
    irradiance: float,
    excess_range: tuple[float, float] | None,
    tests: Sequence[str | None] | None,
    anonymous: bool = False,
) -> CurveComparison:
    """Under these labels. If `anonymous`, no finding has a word that a laboratory wrote."""
    if tests and len(tests) != len(results):
        raise InputError("name one test for each of the results.")
    if not 0 < irradiance <= 2000:
        raise InputError(f"found an irradiance of {irradiance:g}. Give up to 2000 W/m2.")
    loaded, files = [load_results(each) for each in results], [file_of(each) for each in results]
    labels, chosen = labels or labels_of(loaded, files), []
    for given, each, test in zip(results, loaded, tests or [None] * len(loaded), strict=True):
        with reading(given), about(file_of(given)):
            chosen.append(chosen_collector(each, test))
    basis = chosen[0][1].area_basis
    excess = np.linspace(*(excess_range or _common_range([c for _, c in chosen])), _STEPS)
    if not -100 <= excess[0] < excess[-1] <= 600:
        raise InputError("the range runs from a lower ΔT to a higher one, within −100 to 600 K.")

    entries: list[Entry] = []
    findings: list[Finding] = []
    for each, (test, collector), label, file in zip(loaded, chosen, labels, files, strict=True):
        with about(file or label):
            factor = area_bases.area_factor(each.specimen, collector.area_basis, basis, None)
        efficiency = _efficiency(collector, factor, irradiance, excess)
        pairs = zip(efficiency, entries[0].efficiency, strict=True) if entries else ()
        en = tuple(en_number(own.value - first.value, (own.U, first.U)) for own, first in pairs)
        entries.append(Entry(label, each.id, efficiency, en))
        for finding in collector.findings:
            if finding.code != "k-d-assumed":
                hidden = Finding(
                    finding.code,
                    f"its results have the finding `{finding.code}`.",
                    finding.severity,
                )
                said = hidden if anonymous else finding
                findings.append(replace(said, message=f"{label}: {said.message}"))
        findings += _findings(each.tests[test], collector, entries[-1], factor, excess)
    simulated = any(each.simulated for each in loaded)
    return CurveComparison(
        irradiance, basis, tuple(excess.tolist()), tuple(entries), simulated, tuple(findings)
    )


@contextmanager
def about(file: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = error.file or file
        raise


def _efficiency(
    collector: Collector, factor: float, irradiance: float, excess: Floats
) -> tuple[Quantity, ...]:
    beam, diffuse = (share * irradiance for share in (1 - DIFFUSE_SHARE, DIFFUSE_SHARE))
    return tuple(
        collector.propagate(
            lambda model: factor * model.power(beam, diffuse, excess) / irradiance, ""
        )
    )


def labels_of(loaded: Sequence[Results], files: Sequence[str | None]) -> list[str]:
    """The laboratories' names, or else the first thing that tells the results apart."""
    choices: tuple[list[str], ...] = (
        [each.laboratory.name or "" for each in loaded],
        [each.specimen.name for each in loaded],
        [file or "" for file in files],
    )
    numbered = [f"{number}: {each.specimen.name}" for number, each in enumerate(loaded, 1)]
    return next((c for c in choices if all(c) and len(set(c)) == len(c)), numbered)


def _common_range(collectors: Sequence[Collector]) -> tuple[float, float]:
    ranges = [c.tested["excess"] for c in collectors if "excess" in c.tested] or [_UNTESTED_RANGE]
    low, high = max(0.0, *(low for low, _ in ranges)), min(high for _, high in ranges)
    if low >= high:
        raise InputError("the tests have no range of ΔT in common. Give the range to compare over.")
    return low, high


def _findings(
    test: TestResult, collector: Collector, entry: Entry, factor: float, excess: Floats
) -> Iterator[Finding]:
    label, tested = entry.label, collector.tested.get("excess")
    if factor != 1:
        yield Finding("area-converted", f"{label}: converted from {collector.area_basis} area.")
    if tested is None:
        yield Finding("range-unknown", f"{label}: the range of ΔT that was tested is not known.")
    elif excess[0] < tested[0] - 1e-9 or excess[-1] > tested[1] + 1e-9:
        yield Finding(
            "extrapolated",
            f"{label}: extrapolated beyond {tested[0]:.3g} to {tested[1]:.3g} K.",
            values={"lowest": tested[0], "highest": tested[1]},
        )
    yield from about_test(test, label, entry.efficiency)


def about_test(test: TestResult, label: str, results: Sequence[Quantity]) -> Iterator[Finding]:
    if not any(quantity.u for quantity in results):
        yield Finding(
            "no-uncertainty", f"{label}: no uncertainty is stated, so En is too strict or absent."
        )
    elif any(finding.code == "no-uncertainty-source" for finding in test.findings):
        message = f"{label}: some sources of uncertainty are lacking, so En may be too strict."
        yield Finding("no-uncertainty-source", message)
    if not test.conforms:
        yield Finding("test-departs", f"{label}: the test did not meet its criteria.")
