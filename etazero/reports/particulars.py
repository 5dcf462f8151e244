"""Who tested what for whom, with which instruments: the last part of the sheet."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from markupsafe import Markup

from etazero.campaign.results import Results
from etazero.measurements.units import difference_unit
from etazero.plugin.blocks import Block, Cell, Fact, Facts, Heading, Table
from etazero.plugin.declarations import Output, Settings
from etazero.reports.notation import as_words, long_date, period
from etazero.reports.settings import settings_facts
from etazero.uncertainty.sources import Profile

USUAL_UNITS = {"max_pressure": (1e-3, "kPa"), "fluid_volume": (1e3, "L")}
"""For what nobody states in plain SI: the factor, and the unit that it gives."""


def days_of_testing(results: Results) -> tuple[date, date] | None:
    """As the report gives them, or else from the first to the last day of the logs."""
    days = [
        test.log.clock.moment(test.log.time[end]).date()
        for test in results.tests.values()
        if test.log and test.log.clock.kind != "elapsed"
        for end in (0, -1)
    ]
    first = results.report.tested_from or min(days, default=None)
    last = results.report.tested_to or max(days, default=None)
    return (first, last) if first and last else None


def particular_blocks(results: Results, issued: date | None) -> Iterator[Block]:
    yield from _table_facts("Laboratory", results.laboratory, leave_out=("logo", "colour"))
    yield from _table_facts("Customer", results.customer)
    yield _report(results, issued)
    for facts in _table_facts("Specimen", results.specimen):
        note = "As given by the customer or the laboratory; not results of these tests."
        yield Facts(facts.title, facts.facts, note)
    if results.site.model_fields_set:
        yield from _table_facts("Site", results.site)
    if results.fluids:
        yield Facts("Fluids", [Fact(as_words(key), text) for key, text in results.fluids.items()])
    yield from settings_facts(
        "Declared, not measured here", results.declared, results.declared_outputs
    )
    yield from _sources(results)


def _table_facts(title: str, table: Settings, leave_out: tuple[str, ...] = ()) -> Iterator[Facts]:
    values = {name: value for name, value in table if name not in leave_out}
    outputs = _outputs(type(table))
    for name, (factor, unit) in USUAL_UNITS.items():
        if values.get(name):
            values[name], outputs[name] = factor * values[name], replace(outputs[name], unit=unit)
    yield from settings_facts(title, values, outputs)


def _outputs(model: type[Settings]) -> dict[str, Output]:
    return {
        name: Output(name, model.units().get(name, ""), field.title or as_words(name))
        for name, field in model.model_fields.items()
    }


def _report(results: Results, issued: date | None) -> Facts:
    days = days_of_testing(results)
    shown_otherwise: tuple[str, ...] = (
        "id",
        "tested_from",
        "tested_to",
        "issued",
        "simulated",
        "attach",
    )
    shown_otherwise += ("annexes", "sections", "photographs", "other_tests")
    facts = [Fact("Report number" if results.report.id else "ID", Markup.escape(results.id))]
    facts += [Fact("Tested", period(*days))] if days else []
    facts += [Fact("Date of issue", long_date(issued) if issued else "Not issued: a draft")]
    for given in _table_facts("", results.report, shown_otherwise):
        facts += given.facts
    if isinstance(results.report.simulated, str):
        facts.append(Fact("Simulated data", Markup.escape(results.report.simulated)))
    if drawn := results.monte_carlo:
        facts.append(Fact("Monte Carlo", f"{drawn['draws']} draws, from the seed {drawn['seed']}"))
    return Facts("Report", facts)


def _sources(results: Results) -> Iterator[Table]:
    sources = [source for source in results.ledger.sources.values() if source.limit]
    if not any(
        source.certificate or source.expires or source.correction or source.correction_curve
        for source in sources
    ):
        return
    rows: list[list[Cell]] = [
        [
            Markup.escape(source.label + " (not used)" * (source.id in results.unused_sources)),
            f"±{source.limit.text(source.unit)}" if source.limit else None,
            source.correction.text(difference_unit(source.unit))
            if source.correction
            else _curve_text(source.correction_curve),
            source.certificate and Markup.escape(source.certificate),
            source.expires and long_date(date.fromisoformat(source.expires)),
        ]
        for source in sources
    ]
    headings = ("Source", "Limit", "Correction", "Calibration certificate", "Valid until")
    yield Table("Instruments and calibrations", [*map(Heading, headings)], rows)


def _curve_text(curve: Profile | None) -> str | None:
    if curve is None:
        return None
    if not curve.at:
        return "polynomial " + ", ".join(f"{value:g}" for value in curve.values)
    values = (f"{100 * y:+g} %" if curve.relative else f"{y:+g}" for y in curve.values)
    return "; ".join(f"{y} at {x:g}" for x, y in zip(curve.at, values, strict=True))
