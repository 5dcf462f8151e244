"""The collector that a claim or a comparison is about: a measured one, wherever there is one."""

from etazero.assessment.collector import Collector
from etazero.assessment.recorded_parts import consumers_of, curves_of
from etazero.collector.parts import PARAMETERS
from etazero.errors import InputError, suggestion
from etazero.plugin.record import Evaluation

TEST_CONDITIONS = (
    "at normal incidence and in steady state, in the wind of the test, or at 3 m/s where the model "
    "has wind terms"
)


def chosen_collector(evaluation: Evaluation, test: str | None = None) -> tuple[str, Collector]:
    """The test that answers for it, and the collector. `test` gave the curve, or used it."""
    measured, consumers = curves_of(evaluation), consumers_of(evaluation)
    rests_on = {name: evaluation.tests[name].uses[PARAMETERS.name] for name in consumers}
    if test is None:
        preferred = {origin for origin in rests_on.values() if origin in measured}
        candidates = list(preferred) if len(preferred) == 1 else measured or consumers[:1]
        if not candidates:
            raise InputError("the results hold no efficiency curve.")
        if len(candidates) > 1:
            raise InputError(f"several tests give a curve: `{'`, `'.join(candidates)}`. Name one.")
        (test,) = candidates
    elif test not in consumers and not (
        test in evaluation.tests and {"eta0", "eta0_b"} & evaluation.tests[test].parameters.keys()
    ):
        hint = suggestion(test, [*measured, *consumers])
        raise InputError(f"no test `{test}` gives a curve. {hint}")
    # With the optics that a rating of the same curve took.
    followed = [name for name in consumers if rests_on[name] == test][:1]
    return test, Collector(evaluation, [test, *followed])
