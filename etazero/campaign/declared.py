"""`[declared]`: parameters that this campaign did not measure."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from etazero.campaign.validation import at_key, validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError
from etazero.measurements.units import Limit, amount
from etazero.plugin.declarations import Output, Settings, setting
from etazero.plugin.needs import Declarable
from etazero.uncertainty.ledger import Ledger, linear
from etazero.uncertainty.quantity import Quantity
from etazero.uncertainty.sources import Source


class DeclaredNumber(Settings):
    value: Any = setting("The value")
    U: Any = setting("Its expanded uncertainty")
    k: float = setting("The coverage factor of U, usually 2", unit="", gt=0)
    dof: float | None = setting("Degrees of freedom", None, ge=1)


class DeclaredTable(Settings):
    angles: tuple[float, ...] = setting("Angles", unit="deg", min_length=1)
    values: tuple[float, ...] = setting("A value for each angle", unit="")


def stated_sources(entries: Mapping[str, Any], vocabulary: Vocabulary) -> Iterator[Source]:
    """One for each number that is given with its `U`. Its ID is its key."""
    for name, given in entries.items():
        key = f"declared.{name}"
        with at_key(key):
            item = _declarable(name, vocabulary)
            if item.kind != "number" or not isinstance(given, dict) or list(given) == ["value"]:
                continue
            entry = validated(DeclaredNumber, given, key)
            limit = Limit.parse(entry.U, item.unit)
            if limit.value < 0:
                raise InputError(f"found U = {entry.U!r}. Give it without a sign.")
        label, dof = f"{item.label}, as declared", entry.dof or math.inf
        yield Source(key, label, name, "normal", limit, item.unit, entry.k, dof)


def declared_values(
    entries: Mapping[str, Any], vocabulary: Vocabulary, sources: Sequence[Source], ledger: Ledger
) -> dict[str, Any]:
    """As `Results.declared` has them. The ledger already holds the `stated_sources`."""
    found: dict[str, Any] = {}
    for name, given in entries.items():
        key = f"declared.{name}"
        with at_key(key):
            item = _declarable(name, vocabulary)
            if item.kind == "table":
                found[name] = _table(given, key)
            elif item.kind == "word":
                if not isinstance(given, str | int):
                    raise InputError(f"found {given!r}. Give a word in quotes.")
                found[name] = str(given)
            else:
                # A source on a channel of the same name is about the sensor, not about this.
                own = [
                    source
                    for source in sources
                    if source.quantity == name
                    and (source.relative or source.unit == item.unit)
                    and name not in vocabulary.channels
                ]
                found[name] = _number(item, given, key, own, ledger)
    return found


def declared_outputs(names: Iterable[str], vocabulary: Vocabulary) -> dict[str, Output]:
    items = (_declarable(name, vocabulary) for name in names)
    return {item.name: Output(item.name, item.unit, item.label) for item in items}


def _declarable(name: str, vocabulary: Vocabulary) -> Declarable:
    what = "a parameter that can be declared"
    return vocabulary.look_up(name, lambda names: names.declarables, what)


def _number(
    item: Declarable, given: Any, key: str, sources: list[Source], ledger: Ledger
) -> Quantity:
    if isinstance(given, dict) and "U" in given:
        sources = [ledger.sources[key], *sources]
    value = amount(given["value"] if isinstance(given, dict) else given, item.unit)
    for fix in filter(None, (source.correction for source in sources)):
        value = value * (1 + fix.value) if fix.relative else value + fix.value
    slopes = [source.u * (value if source.relative else 1.0) for source in sources]
    number = linear(value, slopes, [ledger.error(source.id) for source in sources])
    return ledger.parameters([number], [item.unit], [source.id for source in sources])[0]


def _table(given: Any, key: str) -> dict[str, list[float]]:
    table = validated(DeclaredTable, given, key)
    if len(table.angles) != len(table.values):
        raise InputError(
            f"it has {len(table.angles)} angles and {len(table.values)} values. Give one for each."
        )
    if (
        any(a >= b for a, b in pairwise(table.angles))
        or table.angles[0] < 0
        or table.angles[-1] > 90
    ):
        raise InputError("the angles must rise, from 0 to 90 degrees at most.")
    return {"angles": list(table.angles), "values": list(table.values)}
