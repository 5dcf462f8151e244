"""Which test takes its parameters from which, and the order that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from etazero.campaign.plan import Plan
from etazero.errors import InputError, NoResult, suggestion
from etazero.findings import Finding
from etazero.plugin.context import Supply
from etazero.plugin.declarations import Need
from etazero.plugin.record import TestResult

DECLARED = "[declared]"


@dataclass(frozen=True)
class Link:
    """A need, the ID of the test that meets it or `DECLARED`, and others that could have."""

    need: Need
    origin: str
    passed_over: tuple[str, ...] = ()


def links_of(plan: Plan, plans: Sequence[Plan], declared: Supply) -> list[Link]:
    others = {other.id: other for other in plans if other is not plan}
    wanted = {name for need in plan.procedure.needs for name in need.procedures}
    for name in plan.entry.uses:
        key = f"tests.{plan.id}.uses"
        if name == plan.id:
            raise InputError("a test that uses itself is a cycle. Name another test.", key=key)
        if name not in others and name != "declared":
            message = f"there is no test `{name}`. {suggestion(name, [*others, 'declared'])}"
            raise InputError(message, key=key)
        if name in others and others[name].name not in wanted:
            cycle = plan.name in {p for n in others[name].procedure.needs for p in n.procedures}
            why = ": that test builds on this one, which would be a cycle" if cycle else ""
            raise InputError(f"`{plan.name}` takes nothing from `{name}`{why}. Remove it.", key=key)
    links = (_link(need, plan, list(others.values()), declared) for need in plan.procedure.needs)
    return [link for link in links if link]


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
    links: Sequence[Link], done: Mapping[str, TestResult], declared: Supply
) -> tuple[dict[str, Supply], list[Finding]]:
    supplies, findings = {}, []
    for link in links:
        need, test = link.need, done.get(link.origin)
        if test is None:
            names = {item.name for item in need.declared}
            supplies[need.name] = replace(
                declared,
                numbers={k: v for k, v in declared.numbers.items() if k in names},
                tables={k: v for k, v in declared.tables.items() if k in names},
                words={k: v for k, v in declared.words.items() if k in names},
            )
            continue
        what = f"{need.label[0].upper()}{need.label[1:]}"
        if not test.complete:
            message = f"{what}: the test `{test.id}` should give it, but gave no result."
            if need.required:
                raise NoResult("missing-prerequisite", f"{message} Mend that test first.")
            findings.append(Finding("missing-prerequisite", message))
            continue
        supplies[need.name] = Supply(test.parameters, test=test)
        if link.passed_over:
            others = "` or `".join(link.passed_over)
            message = (
                f"{what} comes from the test `{test.id}`, not from `{others}`. "
                "The key `uses` chooses another."
            )
            findings.append(Finding("earlier-test-chosen", message))
        if not test.conforms:
            message = f"This test builds on `{test.id}`, which did not meet its criteria."
            findings.append(Finding("earlier-test-departs", message))
    return supplies, list(dict.fromkeys(findings))


def _link(need: Need, plan: Plan, others: Sequence[Plan], declared: Supply) -> Link | None:
    present = {*declared.numbers, *declared.tables, *declared.words}
    lacking = [
        item.name for item in need.declared if not item.optional and item.name not in present
    ]
    is_declared = not lacking and any(item.name in present for item in need.declared)
    able = [other for name in need.procedures for other in others if other.name == name]
    named = [other.id for other in able if other.id in plan.entry.uses]
    if len(named) > 1:
        message = f"`{'` and `'.join(named)}` give the same thing ({need.label}). Keep one."
        raise InputError(message, key=f"tests.{plan.id}.uses")
    if named:
        return Link(need, named[0])
    if is_declared and (not able or "declared" in plan.entry.uses):
        return Link(need, DECLARED)
    if able:
        usual = [other for other in able if other.id == able[0].name]
        chosen = (usual or able)[0]
        return Link(need, chosen.id, tuple(other.id for other in able if other is not chosen))
    if not need.required:
        return None
    remedies = [f"add a test with the procedure `{name}`" for name in need.procedures]
    keys = ", ".join(f"`{key}`" for key in lacking or [item.name for item in need.declared])
    if lacking:
        remedies.append(f"give {keys} under [declared]")
    elif keys:
        remedies.append(f"give it under [declared], which takes {keys}")
    remedy = ", or ".join(remedies)
    message = f"it needs {need.label[0].lower()}{need.label[1:]}. {remedy[:1].upper()}{remedy[1:]}."
    raise InputError(message, key=f"tests.{plan.id}")
