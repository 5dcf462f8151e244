"""One result of a campaign, by the path that people write for it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from etazero.errors import InputError, suggestion
from etazero.plugin.declarations import Output
from etazero.plugin.record import TestResult
from etazero.uncertainty.quantity import Quantity

Tests = Mapping[str, TestResult]


class Found(NamedTuple):
    path: str
    test: str
    output: Output
    label: str
    quantity: Quantity


def find(tests: Tests, path: str) -> Found:
    """By `eta0`, `efficiency.eta0`, `flow.points.0.k_m`, or the whole path in results.json."""
    found = [*_matches(tests, path)] or [*_matches(tests, path.removeprefix("tests."))]
    # A rating repeats the parameters that it rests on.
    if found and all(_same(other.quantity, found[0].quantity) for other in found):
        return found[0]
    if found:
        names = " or ".join(f"`{each.path}`" for each in found[:4])
        raise InputError(f"`{path}` could be several results. Write such as {names}.")
    known = [p for p in _paths(tests) if "." in path or ".points." in p]
    known += [name for test in tests.values() for name in test.parameters]
    raise InputError(f"the results hold no `{path}`. {suggestion(path, set(known))}")


def _same(first: Quantity, second: Quantity) -> bool:
    return abs(first.value - second.value) <= 1e-12 * abs(second.value)


def _paths(tests: Tests) -> Iterator[str]:
    """Every parameter, and the results of each test's first point."""
    for test in tests.values():
        yield from (f"{test.id}.{name}" for name in test.parameters)
        yield from (f"{test.id}.points.0.{name}" for name in test.point_outputs)


def _matches(tests: Tests, path: str) -> Iterator[Found]:
    parameters = {name for test in tests.values() for name in test.parameters}
    for test in tests.values():
        rest = path.removeprefix(f"{test.id}.")
        name = rest.removeprefix("parameters.")
        if name and name not in parameters:
            # ISO's a1 is k0, which a hint by spelling would take for k1.
            aliases = {o.alias.replace("_", ""): k for k, o in test.parameter_outputs.items()}
            name = aliases.get(name, name)
        if name in test.parameters:
            output = test.parameter_outputs[name]
            yield Found(f"{test.id}.{name}", test.id, output, output.label, test.parameters[name])
            continue
        place, _, name = rest.rpartition(".")
        if name not in test.point_outputs or (not place and path in parameters):
            continue
        output = test.point_outputs[name]
        for index, point in enumerate(test.points):
            if place in ("", f"points.{index}") and name in point.quantities:
                own, label = (
                    f"{test.id}.points.{index}.{name}",
                    f"{output.label}, point {index + 1}",
                )
                yield Found(own, test.id, output, label, point.quantities[name])
