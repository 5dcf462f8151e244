"""The campaign's collector, put together for results.json and for page one."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from etazero.assessment.collector import Collector
from etazero.assessment.recorded_parts import RecordedParts
from etazero.collector.duer_equation import corrected_equation
from etazero.collector.model import CollectorModel
from etazero.collector.parts import (
    BEAM_MODIFIER,
    DIFFUSE_MODIFIER,
    FLOW_FACTOR,
    TILT_FACTOR,
    WIND_FACTOR,
    Parts,
)
from etazero.errors import InputError
from etazero.plugin import Equation, Evaluation, Revision, Settings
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
        overview = (_equation(parts, model),) if has_duers_corrections(parts) else ()
        return Assessment(record=record, overview=overview)


def has_duers_corrections(parts: Parts) -> bool:
    """The two modifiers alone are ISO's as well."""
    return any(parts.earlier(need).test for need in (TILT_FACTOR, WIND_FACTOR, FLOW_FACTOR))


def _equation(parts: Parts, model: CollectorModel | None) -> Equation:
    """Without the factors that this collector does not have."""
    whole = corrected_equation(parts, model)
    first, *rest = whole.lines
    for need, factor in ((TILT_FACTOR, "K_S·"), (WIND_FACTOR, "K_V·")):
        if not parts[need]:
            first = first.replace(factor, "")
    if not parts[DIFFUSE_MODIFIER]:
        first = first.replace("·K_G", "·K_i" if parts[BEAM_MODIFIER] else "")
    if not parts[FLOW_FACTOR] and "K_M·[" in first:
        first = first.replace("K_M·[", "").removesuffix("]")
    return replace(whole, lines=[first, *rest])
