"""The parts of a collector among a campaign's finished tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from etazero.collector.parts import ALL_PARTS, PARAMETERS, STANDARD_CURVE, STEADY_CURVE, Parts
from etazero.errors import InputError, suggestion
from etazero.plugin.needs import DECLARED, Earlier, Link, Need, Supplier, Supply, link
from etazero.plugin.record import Evaluation, TestResult
from etazero.uncertainty.quantity import Quantity


class RecordedParts:
    """Linked as a test's needs are. What a test that used the collector recorded goes first.

    With `steady`, a steady-state curve goes before a full model, as it does for a correction.
    """

    def __init__(
        self, evaluation: Evaluation, uses: Sequence[str] = (), *, steady: bool = False
    ) -> None:
        self._evaluation, tests = evaluation, evaluation.tests
        suppliers = [_supplier(test, test.id in uses) for test in tests.values()]
        able = [each.id for need in ALL_PARTS for each in need.able(suppliers)]
        consumers = consumers_of(evaluation)
        if unknown := [name for name in uses if name not in (*able, *consumers, "declared")]:
            hint = suggestion(unknown[0], [*able, *consumers])
            raise InputError(f"`{unknown[0]}` is no test of the collector. {hint}")
        named = [name for name in uses if name in consumers]
        measured = curves_of(evaluation)
        usual = [n for n in consumers if not measured or tests[n].uses[PARAMETERS.name] in measured]
        followed = next(iter(named if uses or steady else usual), None)
        recorded = tests[followed].uses if followed else {}
        self._supplies: dict[str, Supply] = {}
        self._without_result: str | None = None
        for need in ALL_PARTS:
            found = link(need, suppliers, evaluation.declared, uses)
            if steady and need is PARAMETERS and not (found and found.origin in uses):
                found = link(STANDARD_CURVE, suppliers, evaluation.declared, uses) or found
            if need.name in recorded and not (found and found.origin in uses):
                found = Link(need, recorded[need.name])
            if found and (found.origin == DECLARED or tests[found.origin].complete):
                self._supplies[need.name] = Supply.of(found, tests, evaluation.declared)
            elif found and (need.required or found.origin in uses):
                self._without_result = found.origin
        self.quantities = self._in_use()

    def require_curve(self) -> None:
        if self._without_result:
            raise InputError(
                f"the test `{self._without_result}` should give a part of the collector, but has "
                "no result."
            )
        if not {"eta0", "eta0_b"} & set(self.at().curve):
            raise InputError(
                "the collector needs a curve. Add an `efficiency` test to the campaign, or give "
                "`eta0`, `k0` and `k1` under [declared]."
            )

    def at(self, moved: Mapping[str, float] | None = None) -> Parts:
        """With these values in place of those of `quantities`."""
        values, specimen = moved or {}, self._evaluation.specimen

        def earlier(need: Need) -> Earlier:
            return Earlier(self._supplies.get(need.name, Supply()), values.get)

        site = self._evaluation.site
        return Parts(earlier, specimen, site, lambda: specimen.reference_area, moved is None)

    def by_part(self) -> dict[str, Quantity]:
        parts = self.at()
        found = {
            f"{'curve' if need is PARAMETERS else need.name}.{name}": quantity
            for need in ALL_PARTS
            for name, quantity in parts[need].quantities.items()
        }
        if parts.curve.origin == DECLARED and "k_d" in self._evaluation.declared:
            found["curve.k_d"] = self._evaluation.declared["k_d"]
        return found

    def _in_use(self) -> dict[str, Quantity]:
        return {
            supply.quantity_name(name): quantity
            for supply in self._supplies.values()
            for name, quantity in supply.numbers.items()
        }


def consumers_of(evaluation: Evaluation) -> list[str]:
    """The tests that rest on the collector as a whole, and give no part of it."""
    return [
        test.id
        for test in evaluation.tests.values()
        if PARAMETERS.name in test.uses
        and not any(need.able([_supplier(test)]) for need in ALL_PARTS)
    ]


def curves_of(evaluation: Evaluation) -> list[str]:
    """The tests that measured a curve, the preferred first."""
    tests = [test for test in evaluation.tests.values() if test.complete and test.parameters]
    return [each.id for each in PARAMETERS.able([_supplier(test) for test in tests])]


def _supplier(test: TestResult, named: bool = False) -> Supplier:
    # A procedure from before `provides` gives a curve where the user says that it does.
    if (
        named
        and not test.provides
        and "eta0" in test.parameters
        and PARAMETERS.name not in test.uses
    ):
        test = replace(test, provides=(STEADY_CURVE,))
    return Supplier(test.id, test.procedure, test.provides)
