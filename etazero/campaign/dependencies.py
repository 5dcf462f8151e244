"""Which test takes its parameters from which, and the order that follows."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from etazero.campaign.plan import Plan
from etazero.campaign.validation import at_key
from etazero.errors import InputError, NoResult, suggestion
from etazero.findings import Finding
from etazero.plugin.needs import Link, Need, Supplier, Supply, gathered, link
from etazero.plugin.record import TestResult
from etazero.plugin.registry import working_procedures


def links_of(plan: Plan, plans: Sequence[Plan], declared: Collection[str]) -> list[Link]:
    others = {other.id: other for other in plans if other is not plan}
    suppliers, links = [_supplier(other) for other in others.values()], []
    with at_key(f"tests.{plan.id}.uses"):
        for name in plan.entry.uses:
            _check_use(name, plan, others)
        for need in _needs(plan):
            if need.gathers and (shares := gathered(need, suppliers, plan.entry.uses)):
                links += shares
            elif found := link(need, suppliers, declared, plan.entry.uses):
                links.append(found)
            elif need.required:
                raise InputError(_unmet(need, declared), key=f"tests.{plan.id}")
    return links


def in_order(plans: Sequence[Plan], links: Mapping[str, Sequence[Link]]) -> list[Plan]:
    by_id = {plan.id: plan for plan in plans}
    graph = {test: [link.origin for link in links[test] if link.origin in by_id] for test in by_id}
    try:
        return [by_id[test] for test in TopologicalSorter(graph).static_order()]
    except CycleError as error:
        cycle = error.args[1]
        raise InputError(
            f"these tests need each other in a cycle: {' → '.join(cycle)}. Give one of them its "
            'parameters under [declared], and add `uses = ["declared"]` to it.',
            key=f"tests.{cycle[0]}",
        ) from None


def supplies_of(
    links: Sequence[Link], done: Mapping[str, TestResult], declared: Mapping[str, Any]
) -> tuple[dict[str, Supply], list[Finding]]:
    supplies, findings = {}, []
    for each in links:
        need, test = each.need, done.get(each.origin)
        what = f"{need.label[0].upper()}{need.label[1:]}"
        values = {"test": each.origin}
        if test is not None and not test.complete:
            message = f"{what}: the test `{test.id}` should give it, but gave no result."
            if need.required:
                remedy = "Mend that test first."
                raise NoResult("missing-prerequisite", message, remedy=remedy, values=values)
            findings.append(Finding("missing-prerequisite", message, values=values))
            continue
        supplies[need.name] = Supply.of(each, done, declared)
        if each.passed_over:
            others = "` or `".join(each.passed_over)
            findings.append(
                Finding(
                    "earlier-test-chosen",
                    f"{what}: taken from the test `{each.origin}`, not from `{others}`.",
                    remedy="The key `uses` chooses another.",
                    key="tests.*.uses",
                    values=values | {"passed_over": each.passed_over},
                )
            )
    return supplies, list(dict.fromkeys(findings))


def inherited(supplies: Iterable[Supply], read: Collection[str]) -> Iterator[Finding]:
    """A departure follows a result into every test that computes with it."""
    for supply in supplies:
        test = supply.test
        if (
            test
            and not test.conforms
            and any(supply.quantity_name(n) in read for n in supply.numbers)
        ):
            code = "earlier-test-in-doubt" if test.in_doubt else "earlier-test-departs"
            why = (
                "whose readings are in doubt" if test.in_doubt else "which departs from its method"
            )
            message = f"This test builds on `{test.id}`, {why}."
            yield Finding(
                code, message, "departure", "Mend that test first.", values={"test": test.id}
            )


def _needs(plan: Plan) -> list[Need]:
    has_files = bool(plan.entry.files)
    return [need for need in plan.procedure.needs if need.arises(plan.settings, has_files)]


def _supplier(plan: Plan) -> Supplier:
    return Supplier(plan.id, plan.name, tuple(plan.procedure.provides))


def _serves(supplier: Plan, plan: Plan) -> bool:
    return any(need.able([_supplier(supplier)]) for need in _needs(plan))


def _check_use(name: str, plan: Plan, others: Mapping[str, Plan]) -> None:
    if name == plan.id:
        raise InputError("a test that uses itself is a cycle. Name another test.")
    if name not in others and name != "declared":
        raise InputError(f"there is no test `{name}`. {suggestion(name, [*others, 'declared'])}")
    if name in others and not _serves(others[name], plan):
        why = ": that test builds on this one, which would be a cycle" * _serves(plan, others[name])
        raise InputError(f"`{plan.name}` takes nothing from `{name}`{why}. Remove it.")


def _unmet(need: Need, declared: Collection[str]) -> str:
    installed = [Supplier("", k, tuple(p.provides)) for k, p in working_procedures()[0].items()]
    names = dict.fromkeys([*(each.procedure for each in need.able(installed)), *need.procedures])
    remedies = [f"add a test with the procedure `{name}`" for name in names]
    lacking = need.lacking(declared)
    keys = ", ".join(f"`{key}`" for key in lacking or [item.name for item in need.declared])
    if lacking:
        remedies.append(f"give {keys} under [declared]")
    elif keys:
        remedies.append(f"give it under [declared], which takes {keys}")
    remedy = ", or ".join(remedies)
    return f"it needs {need.label[0].lower()}{need.label[1:]}. {remedy[:1].upper()}{remedy[1:]}."
