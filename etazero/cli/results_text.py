"""The short account of results that a run ends with."""

from collections.abc import Iterable

from etazero.campaign.results import Results
from etazero.cli.console import say, table
from etazero.findings import Finding
from etazero.measurements.units import pretty
from etazero.plugin.record import TestResult
from etazero.reports.notation import quantity_text
from etazero.uncertainty.quantity import Quantity, rounded

_MOST_POINTS = 4
_SEVERITIES = {"note": "note", "departure": "DEPARTURE", "no-result": "NO RESULT"}


def show_results(results: Results) -> None:
    simulated = " (simulated data)" if results.report.simulated else ""
    say(f"{results.specimen.name}{simulated}")
    for test in results.tests.values():
        say()
        say(f"{test.id}: {test.title} ({_standing(test)})")
        table(list(_rows(test)), indent=2, right=[1])
        show_findings(test.findings, indent=2)
    if results.findings:
        say()
        show_findings(results.findings)


def show_findings(findings: Iterable[Finding], indent: int = 0) -> None:
    for finding in findings:
        say(f"{_SEVERITIES[finding.severity]} [{finding.code}] {finding}", indent)


def _standing(test: TestResult) -> str:
    parts = [f"{len(test.points)} point{'s' * (len(test.points) != 1)}"] if test.points else []
    if not test.complete:
        parts.append("no result")
    elif not test.conforms:
        parts.append("departs from the method")
    if test.verdict:
        parts.append(f"verdict: {test.verdict}")
    return ", ".join(parts) or "calculated"


def _rows(test: TestResult) -> Iterable[list[str]]:
    headline = [name for name, o in test.parameter_outputs.items() if o.role == "headline"]
    for name in headline:
        yield _row(name, test.parameters[name])
    if not headline and len(test.points) <= _MOST_POINTS:
        for number, point in enumerate(test.points, 1):
            for name, quantity in point.quantities.items():
                yield _row(name if len(test.points) == 1 else f"{name} {number}", quantity)
    elif not (headline or test.files):  # a calculated table, such as yields by location
        outputs = test.point_outputs.values()
        given = [output for output in outputs if output.role == "condition"][:1]
        for output in [output for output in outputs if output.role != "condition"][:1]:
            for point in test.points:
                at = [f"{point.quantities[o.name].value:g} {pretty(o.unit)}" for o in given]
                name = ", ".join([output.name, *map(str, point.labels.values()), *at])
                if output.name in point.quantities:
                    yield _row(name, point.quantities[output.name])


def _row(name: str, quantity: Quantity) -> list[str]:
    value, expanded = rounded(quantity.value, quantity.U)
    if expanded and max(abs(quantity.value), quantity.U) < 1e-4:
        value, expanded = quantity_text(quantity).split(" ± ")
    remark = f"k = {quantity.k:.2f}" if expanded else ""
    if draws := quantity.monte_carlo:
        low, high = (rounded(end, quantity.U)[0] for end in (draws.low, draws.high))
        remark += f", Monte Carlo {low} to {high}, {'' if draws.validated else 'not '}validated"
    return [name, value, expanded and f"± {expanded}", pretty(quantity.unit), remark]
