"""The answer to "Is the test finished?", for a campaign that measures a collector."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from etazero.assessment.advice.improvements import Improvement, improvements
from etazero.assessment.advice.outstanding import STEP, Outstanding, outstanding
from etazero.assessment.collector import Collector
from etazero.campaign.results_reader import AnyResults, load_results
from etazero.collector import parts
from etazero.errors import InputError
from etazero.physics.iso9806 import SKIES
from etazero.plugin.record import Evaluation
from etazero.uncertainty.quantity import Quantity

_USUAL_EXCESS = 50.0
_CURVES = parts.PARAMETERS.provided_as
_PARTS = {kind for need in (*parts.ALL_PARTS, parts.STAGNATION) for kind in need.provided_as}


@dataclass(frozen=True)
class Advice:
    outstanding: tuple[Outstanding, ...]
    power: Quantity | None = None
    """Under a blue sky, at `excess` K above the air, once there is a curve."""
    excess: float | None = None
    improvements: tuple[Improvement, ...] = ()
    sources_lacking: bool = False
    """Whether a sensor has no declared uncertainty, and so could not be ranked."""


def advise(results: AnyResults | Evaluation) -> Advice | None:
    """What is still to be measured, and what would cut the power's uncertainty most.

    None, unless the campaign measures a part of a liquid collector.
    """
    evaluation = results if isinstance(results, Evaluation) else load_results(results)
    tests = [test for test in evaluation.tests.values() if test.files and _PARTS & {*test.provides}]
    if not tests:
        return None
    rows = [row for test in tests for row in outstanding(test, evaluation)]
    curves = [test for test in tests if {*_CURVES} & {*test.provides}]
    if not any(test.complete for test in curves):
        return Advice(tuple(rows))
    try:
        collector = Collector(evaluation)
    except InputError:  # the test that it would take has no result yet
        return Advice(tuple(rows))
    hottest = collector.tested.get("excess", (0.0, _USUAL_EXCESS))[1]
    excess = max(min(_USUAL_EXCESS, 10.0 * math.floor(hottest / 10)), 0.0)
    (power,) = collector.propagate(lambda model: model.rated(SKIES["blue_sky"], excess), "W/m2")
    return Advice(
        outstanding=(*rows, *_untested(collector, evaluation)),
        power=power,
        excess=excess,
        improvements=tuple(improvements(power, evaluation.tests)),
        sources_lacking=any(f.code == "no-uncertainty-source" for t in curves for f in t.findings),
    )


def _untested(collector: Collector, evaluation: Evaluation) -> Iterator[Outstanding]:
    """What a steady-state curve leaves to other tests, unless it is declared."""
    provided = {kind for test in evaluation.tests.values() for kind in test.provides}
    if parts.FULL_MODEL in provided:
        return
    has_angles = collector.model.beam or provided & {*parts.BEAM_MODIFIER.provided_as}
    kind = evaluation.specimen.kind
    # Other kinds stand on a tracker for the test alone.
    if not (has_angles or (kind == "concentrating" and evaluation.site.tracking == "two-axis")):
        angles = "30°, 50° and 70°" + ", along and across the tubes" * (kind == "tubes")
        yield Outstanding("", f"Incidence of {angles}, for `incidence`", "1 point at each")
    if not (collector.model.a5 or provided & {*parts.CAPACITY.provided_as}):
        yield Outstanding("", f"{STEP}, for `capacity`", "1 step")
