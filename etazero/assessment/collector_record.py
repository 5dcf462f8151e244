"""The campaign's collector, put together for results.json and for page one."""

from collections.abc import Collection
from contextlib import suppress

from etazero.assessment.collector import Collector
from etazero.assessment.recorded_parts import RecordedParts
from etazero.collector.duer_equation import corrected_equation
from etazero.collector.parts import FACTORS
from etazero.errors import InputError
from etazero.plugin import Evaluation, Revision, Settings
from etazero.plugin.assessor import Assessment, Assessor


class CollectorAssessor(Assessor[Settings]):
    def assess(
        self, evaluation: Evaluation, tables: Settings, withheld: Collection[Revision]
    ) -> Assessment:
        parts, model, record = RecordedParts(evaluation).at(), None, None
        # A campaign need not describe a whole collector; a test that needs one has said so.
        with suppress(InputError):
            collector = Collector(evaluation)
            model, record = collector.model, collector.to_dict()
        has_factors = any(parts.earlier(need).test for need in FACTORS)
        overview = (corrected_equation(parts, model),) if has_factors else ()
        return Assessment(record=record, overview=overview)
