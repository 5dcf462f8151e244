"""The key `summary` of results.json, from which summary.pdf is drawn."""

from collections.abc import Collection, Mapping
from typing import Any

from etazero.assessment.collector_record import has_duers_corrections
from etazero.assessment.recorded_parts import RecordedParts
from etazero.assessment.summary import presentation
from etazero.assessment.summary.family import Family, size_records
from etazero.assessment.summary.figures import Record, collector_figures
from etazero.assessment.summary.second_size import with_second_size
from etazero.campaign.results import Results
from etazero.collector.parts import OPTICS
from etazero.errors import InputError
from etazero.plugin import Block, Evaluation, Quantity, Revision, Settings, setting
from etazero.plugin.assessor import Assessment, Assessor
from etazero.records import plain


class SummaryTables(Settings):
    family: Family | None = setting("Family", None)


class SummaryAssessor(Assessor[SummaryTables]):
    tables = SummaryTables

    def assess(
        self, evaluation: Evaluation, tables: SummaryTables, withheld: Collection[Revision]
    ) -> Assessment:
        figures = collector_figures(evaluation)
        if figures is None:
            if tables.family and all(test.complete for test in evaluation.tests.values()):
                message = "a family needs a collector's curve. Add its test, or a `rating`."
                raise InputError(message, key="family")
            return Assessment()
        specimen = evaluation.specimen
        for number, size in enumerate(tables.family.sizes if tables.family else (), start=1):
            if size.results is not None:
                assert isinstance(evaluation, Results)
                figures = with_second_size(figures, evaluation, size, f"family.sizes.{number}")
        figures["sizes"] = size_records(tables.family, specimen, figures)
        for each in (figures, *figures["yields"]):
            del each["per_collector"]  # which is now its size's
        record = plain(_without_budgets(figures))
        return Assessment(record=record, overview=_overview(evaluation, record))


def _without_budgets(item: Any) -> Any:
    """The tests and the key `collector` have those."""
    if isinstance(item, Quantity):
        return {"value": item.value, "u": item.u, "U": item.U, "k": item.k, "unit": item.unit}
    if isinstance(item, Mapping):
        return {key: _without_budgets(value) for key, value in item.items()}
    return [*map(_without_budgets, item)] if isinstance(item, list) else item


def _overview(evaluation: Evaluation, record: Record) -> tuple[Block, ...]:
    """ISO's terms for page one, as far as no rating and no single test prints them there."""
    parts = RecordedParts(evaluation).at()
    if record["rating"] or "second_size" in record or has_duers_corrections(parts):
        return ()
    rows = (presentation.modifier_table(record), presentation.power_table(record))
    if any(parts.earlier(need).test for need in OPTICS):
        return (presentation.parameter_table(record, all_terms=False), *rows)
    return rows if parts.curve.test and record["modifiers"] else ()
