"""What a test takes from earlier tests or from `[declared]`, and which of them gives it."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from etazero.errors import InputError
from etazero.measurements.units import normalised
from etazero.plugin.record import TestResult
from etazero.uncertainty.quantity import Quantity

DECLARED = "[declared]"
"""The origin of parameters that no test gave."""

AngleTable = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class Declarable:
    """A key of `[declared]`: a number, a table of values against angles, or a word."""

    name: str
    unit: str
    label: str
    kind: Literal["number", "table", "word"] = "number"
    optional: bool = False


@dataclass(frozen=True)
class Need:
    """A set of parameters from an earlier test, or else from `[declared]`.

    A test gives the set if its procedure `provides` one of `provided_as`, or is one of
    `procedures`; both are in the order of preference. Without one, the set is the `declared` keys,
    if all that are not optional stand there, and at least one.
    """

    name: str
    label: str
    procedures: tuple[str, ...] = ()
    declared: tuple[Declarable, ...] = ()
    required: bool = True
    provided_as: tuple[str, ...] = ()
    gathers: bool = False
    """It takes every test that can give the set, or those of them that `uses` names."""
    arises: Callable[[Any, bool], bool] = lambda settings, has_files: True
    """Whether a test has this need at all."""

    def share_of(self, test: str) -> "Need":
        """What one test gives toward a need that `gathers`."""
        return replace(self, name=f"{self.name}:{test}", gathers=False)

    def able(self, suppliers: Sequence["Supplier"]) -> list["Supplier"]:
        """Those that can meet the need, the preferred first."""
        by_kind = [s for kind in self.provided_as for s in suppliers if kind in s.provides]
        by_name = [s for name in self.procedures for s in suppliers if s.procedure == name]
        able = list(dict.fromkeys([*by_kind, *by_name]))
        # Of several tests of one procedure, the one that bears its name is the usual one.
        return sorted(able, key=lambda supplier: supplier.id != able[0].procedure)

    def check_units(self, test: TestResult) -> None:
        """What is provided as a kind must have the units of its declared twin."""
        for item in self.declared if set(self.provided_as) & set(test.provides) else ():
            found = test.parameters.get(item.name)
            if found and normalised(found.unit) != normalised(item.unit):
                raise InputError(
                    f"the procedure `{test.procedure}` gives `{item.name}` in "
                    f"{found.unit or 'no unit'}, where {item.unit or 'a plain ratio'} is needed.",
                    key=f"tests.{test.id}",
                )

    def lacking(self, declared: Collection[str]) -> list[str]:
        return [i.name for i in self.declared if not i.optional and i.name not in declared]


class Supplier(NamedTuple):
    """A test, as far as it matters to whose needs it meets."""

    id: str
    procedure: str
    provides: tuple[str, ...]


@dataclass(frozen=True)
class Link:
    """A need, the ID of the test that meets it or `DECLARED`, and others that could have."""

    need: Need
    origin: str
    passed_over: tuple[str, ...] = ()


def gathered(need: Need, suppliers: Sequence[Supplier], uses: Collection[str]) -> list[Link]:
    able = [supplier.id for supplier in need.able(suppliers)]
    return [Link(need.share_of(test), test) for test in [t for t in able if t in uses] or able]


def link(
    need: Need, suppliers: Sequence[Supplier], declared: Collection[str], uses: Collection[str]
) -> Link | None:
    """What `uses` names goes first, then a test, and then `[declared]`."""
    able = [supplier.id for supplier in need.able(suppliers)]
    named = [test for test in able if test in uses]
    if len(named) > 1:
        raise InputError(f"`{'` and `'.join(named)}` give the same thing ({need.label}). Keep one.")
    if named:
        return Link(need, named[0])
    is_declared = not need.lacking(declared) and any(i.name in declared for i in need.declared)
    if is_declared and (not able or "declared" in uses):
        return Link(need, DECLARED)
    return Link(need, able[0], tuple(able[1:])) if able else None


@dataclass(frozen=True)
class Supply:
    """What meets a need: the parameters of an earlier `test`, or else keys of `[declared]`."""

    numbers: Mapping[str, Quantity] = field(default_factory=dict)
    tables: Mapping[str, AngleTable] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)
    test: TestResult | None = None

    @classmethod
    def of(cls, link: Link, tests: Mapping[str, TestResult], declared: Mapping[str, Any]) -> Self:
        """`declared` is as `Results.declared` has it."""
        if link.origin != DECLARED:
            link.need.check_units(tests[link.origin])
            return cls(tests[link.origin].parameters, test=tests[link.origin])
        own = {i.name: declared[i.name] for i in link.need.declared if i.name in declared}
        return cls(
            numbers={name: x for name, x in own.items() if isinstance(x, Quantity)},
            tables={
                name: (tuple(x["angles"]), tuple(x["values"]))
                for name, x in own.items()
                if isinstance(x, Mapping)
            },
            words={name: x for name, x in own.items() if isinstance(x, str)},
        )

    def quantity_name(self, parameter: str) -> str:
        """The name under which the engine moves the parameter."""
        return f"{self.test.id if self.test else DECLARED}.{parameter}"


class Earlier(Mapping[str, float]):
    """The parameters that meet a need. `test` is the record that they come from, if any."""

    def __init__(
        self,
        supply: Supply,
        move: Callable[[str, float], float] = lambda name, value: value,
        declared_read: set[str] | None = None,
    ) -> None:
        self._supply, self._move = supply, move
        self._declared_read = set() if declared_read is None else declared_read
        self.test = supply.test
        self.quantities = supply.numbers
        """As they were recorded, for checks and messages. No error moves them."""

    def __getitem__(self, name: str) -> float:
        value = self._supply.numbers[self._noted(name)].value
        return float(self._move(self._supply.quantity_name(name), value))

    def __contains__(self, name: object) -> bool:
        return name in self._supply.numbers

    def __iter__(self) -> Iterator[str]:
        return iter(self._supply.numbers)

    def __len__(self) -> int:
        return len(self._supply.numbers)

    @property
    def origin(self) -> str | None:
        """The test's ID, `[declared]`, or None if the need is not met."""
        supply = self._supply
        declared = supply.numbers or supply.tables or supply.words
        return self.test.id if self.test else DECLARED if declared else None

    def table(self, name: str) -> AngleTable | None:
        """The angles and values of a declared table."""
        return self._supply.tables.get(self._noted(name))

    def word(self, name: str) -> str | None:
        """A declared word, or the earlier test's detail of that name."""
        if self.test is not None:
            found = self.test.details.get(name)
            return None if found is None else str(found)
        return self._supply.words.get(self._noted(name))

    def _noted(self, name: str) -> str:
        if self.test is None:
            self._declared_read.add(name)
        return name
