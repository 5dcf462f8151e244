"""The summary: two pages for a buyer, on a collector or a heat pump."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from markupsafe import Markup

from etazero.assessment.summary import presentation as collector
from etazero.assessment.summary.figures import Record
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.plugin.blocks import Block, Fact, Facts
from etazero.plugin.record import TestResult
from etazero.procedures.heat_pumps import rating_points, seasonal_cop, unit
from etazero.reports import own_content
from etazero.reports.finding_text import in_labels
from etazero.reports.front_page import Content, Issue
from etazero.reports.layout.block_html import clock_of, fill, low_piece, piece_of, rows_html
from etazero.reports.layout.figures import Figures
from etazero.reports.layout.packing import Piece, packed
from etazero.reports.layout.pdf import Pages, without_collecting
from etazero.reports.manifest import attachments
from etazero.reports.notation import as_words, numbered, shortened
from etazero.reports.particulars import USUAL_UNITS
from etazero.reports.settings import settings_facts
from etazero.reports.sheet import marks_of, missing_glyphs

_PAGES = 2
_BASIS_OF_SCOP = ("climate", "source", "design_load", "bivalent", "operation_limit")


def has_summary(results: Results) -> bool:
    return "summary" in results.records or any(map(_of_heat_pump, results.tests.values()))


def render_summary(results: Results) -> bytes:
    """The draft of summary.pdf. Raises `InputError` without a collector or a heat pump."""
    return typeset_summary(results, None)[0]


def typeset_summary(results: Results, issue: Issue | None) -> tuple[bytes, Finding | None]:
    """As `typeset` for the report. For want of room the plots go, but never a figure."""
    if not has_summary(results):
        raise InputError(
            "a summary needs a collector's curve or a heat pump's test, and this campaign has "
            "neither. The report holds all its results."
        )
    with without_collecting():
        for flowing, plots in ((False, True), (True, True), (True, False)):
            figures = Figures()
            pages = Pages(_html(results, issue, figures, flowing=flowing, plots=plots))
            if pages.count <= _PAGES:
                break
        pdf = pages.pdf(partial(attachments, results, issue, figures, pages, summary=True))
    return pdf, missing_glyphs(pages)


def _of_heat_pump(test: TestResult) -> bool:
    measured = {rating_points.POINTS, unit.HEATING_COP} & set(test.provides)
    return test.complete and bool(measured or seasonal_cop.SCOP.name in test.parameters)


def _html(
    results: Results, issue: Issue | None, figures: Figures, *, flowing: bool, plots: bool
) -> str:
    front, record = Content(results, issue), results.records.get("summary")
    front.kind = f"Summary of report {shortened(results.id, 60)}"
    front.noted = front.noted and "the report"
    front.unevaluated, notes = True, []
    if record:
        first, second = _collector_pages(results, dict(record))
        said = {text for _, text in front.departures}
        for finding in map(Finding.from_dict, record["findings"]):
            if (text := in_labels(finding, results)) in said:
                continue
            if finding.severity == "note":
                notes.append(text)
            else:
                front.departures.append(("", text))
        listed = front.cards
    else:
        first, second = _heat_pump_pages(front)
        listed = [card for card in front.cards if not card.has_headlines]
    notes += _lacking_sources(results)
    second += map(piece_of, own_content.other_tests(results.report))
    first, second = ([p for p in page if plots or not p.grown] for page in (first, second))
    return str(
        fill(
            "summary.html",
            title=f"{front.name}: summary of report {results.id}",
            id=results.id,
            marks=["SUMMARY", *marks_of(results, issue)],
            results=results,
            issue=issue,
            front=front,
            figures=figures,
            first=rows_html(packed(first), figures),
            second=rows_html(packed(second), figures),
            notes=notes,
            second_report=record and record.get("second_size", {}).get("report"),
            tests=[card.heading for card in listed],
            flowing=flowing or not second,
        )
    )


def _lacking_sources(results: Results) -> list[str]:
    """Without this, a buyer would take every ± for complete."""
    tests = [
        number
        for number, test in enumerate(results.tests.values(), start=1)
        if any(finding.code == "no-uncertainty-source" for finding in test.findings)
    ]
    text = (
        f"No uncertainty is declared for some inputs of {numbered('test', tests)}, so the stated "
        "uncertainties may be too small. The report names them."
    )
    return [text] if tests else []


def _collector_pages(results: Results, record: Record) -> tuple[list[Piece], list[Piece]]:
    second_size = record.get("second_size", {})
    own = {"fluid": results.fluids.get("fluid"), "setting": results.site.setting}
    test = second_size if second_size.get("is_poorer") else own
    conditions = [
        Fact("Setting", as_words(str(test["setting"]))),
        *collector.condition_facts(record),
    ]
    if fluid := test["fluid"]:
        conditions.insert(1, Fact("Fluid", Markup.escape(shortened(fluid.partition(" (")[0], 80))))
    first: list[Block] = [
        *collector.size_table(record),
        collector.power_table(record),
        collector.parameter_table(record),
        collector.modifier_table(record),
        collector.power_plot(record),
        *collector.modifier_plot(record),
    ]
    of_size = collector.specimen_note(record)
    second: list[Block] = [
        *collector.yield_tables(record),
        collector.label_facts(record),
        *([Facts("Test conditions", conditions)] if record["conditions"] else []),
        Facts("Limits and build", [collector.stagnation_fact(record), *_build(results)], of_size),
        collector.sky_table(record),
        collector.equation(record),
    ]
    pieces = [replace(piece, wide=not piece.grown) for piece in map(low_piece, first)]
    return pieces, [*map(piece_of, second)]


def _build(results: Results) -> Iterator[Fact]:
    specimen = results.specimen
    if specimen.kind:
        yield Fact("Kind of collector", as_words(specimen.kind))
    for name in ("max_temperature", "max_pressure", "mass", "fluid_volume"):
        scale, shown = USUAL_UNITS.get(name, (1, specimen.units()[name]))
        if (value := getattr(specimen, name)) is not None:
            yield Fact(f"{type(specimen).model_fields[name].title}, as given", scale * value, shown)


def _heat_pump_pages(front: Content) -> tuple[list[Piece], list[Piece]]:
    """The headline results and the tables, and then the plots."""
    first = [card.piece(True) for card in front.cards if card.has_headlines]
    second: list[Piece] = []
    tests = front.results.tests.values()
    for number, test in enumerate(tests, start=1):
        blocks: list[Block] = [b for b in test.blocks if b.front and _of_heat_pump(test)]
        if seasonal_cop.SCOP.name in test.parameters:
            basis = {name: test.settings.get(name) for name in _BASIS_OF_SCOP}
            blocks += settings_facts("What the SCOP holds for", basis, test.setting_outputs)
        for block in blocks:
            title = block.title + f", test {number}" * (len(tests) > 1)
            piece = piece_of(replace(block, title=title), clock_of(test))
            (second if piece.grown else first).append(piece)
    return first, second
