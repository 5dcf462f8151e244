"""Results as results.json holds them, for everything that starts from a finished evaluation."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from etazero.campaign.results import Results
from etazero.errors import InputError, suggestion
from etazero.uncertainty.ledger import Ledger, linear
from etazero.uncertainty.quantity import Quantity
from etazero.version import RESULTS_FORMAT

AnyResults: TypeAlias = Results | Mapping[str, Any] | str | PathLike[str]
"""What `evaluate` returns, the content of a results.json, or the path of one or of its folder."""


class Found(NamedTuple):
    path: str
    test: str
    name: str
    label: str
    quantity: Quantity


class StoredResults:
    def __init__(self, document: Mapping[str, Any], name: str | None = None) -> None:
        self.document, self.name = document, name
        with self.reading():
            if document["format"] > RESULTS_FORMAT:
                raise InputError("these results are of a newer format. Upgrade etazero.", name)
            self.tests: Mapping[str, Mapping[str, Any]] = dict(document["tests"])
            self.specimen: Mapping[str, Any] = dict(document["specimen"])
            self.ledger = Ledger.from_dict(document)

    @classmethod
    def of(cls, results: AnyResults) -> Self:
        if isinstance(results, Results):
            return cls(results.to_dict())
        if isinstance(results, Mapping):
            return cls(results)
        file = Path(results) / "results.json" if Path(results).is_dir() else Path(results)
        try:
            return cls(json.loads(file.read_bytes()), str(file))
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}.", str(file)) from None
        except (ValueError, RecursionError):
            raise InputError(_NOT_RESULTS, str(file)) from None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns whatever a damaged file causes inside into a refusal."""
        try:
            yield
        except (
            KeyError,
            IndexError,
            TypeError,
            AttributeError,
            ValueError,
            OverflowError,
        ) as error:
            raise InputError(_NOT_RESULTS, self.name) from error

    def parameters(self, test: str) -> dict[str, Quantity]:
        return {k: Quantity.from_dict(v) for k, v in self.tests[test]["parameters"].items()}

    def paths(self) -> Iterator[str]:
        """Every parameter, and the results of each test's first point."""
        for test_id, test in self.tests.items():
            yield from (f"{test_id}.{name}" for name in test["parameters"])
            yield from (f"{test_id}.points.0.{name}" for name in test["outputs"]["points"])

    def find(self, path: str) -> Found:
        """By `eta0`, `efficiency.eta0`, `flow.points.0.k_m`, or the whole path in results.json."""
        found = [*self._matches(path)] or [*self._matches(path.removeprefix("tests."))]
        # A rating repeats the parameters that it rests on.
        if found and all(other.quantity.value == found[0].quantity.value for other in found):
            return found[0]
        if found:
            names = " or ".join(f"`{each.path}`" for each in found[:4])
            raise InputError(f"`{path}` could be several results. Write such as {names}.")
        known = [p for p in self.paths() if "." in path or ".points." in p]
        known += [name for test in self.tests.values() for name in test["parameters"]]
        raise InputError(f"the results hold no `{path}`. {suggestion(path, set(known))}")

    def _matches(self, path: str) -> Iterator[Found]:
        for test_id, test in self.tests.items():
            rest = path.removeprefix(f"{test_id}.")
            name, outputs = rest.removeprefix("parameters."), test["outputs"]
            if not self._is_parameter(name):
                # ISO's a1 is k0, which a hint by spelling would take for k1.
                aliases = {o["alias"].replace("_", ""): k for k, o in outputs["parameters"].items()}
                name = aliases.get(name, name) if name else name
            if name in test["parameters"]:
                label, record = outputs["parameters"][name]["label"], test["parameters"][name]
                yield Found(f"{test_id}.{name}", test_id, name, label, Quantity.from_dict(record))
                continue
            place, _, name = rest.rpartition(".")
            if name not in outputs["points"] or (not place and self._is_parameter(path)):
                continue
            for index, point in enumerate(test["points"]):
                if place in ("", f"points.{index}") and name in point:
                    label = f"{outputs['points'][name]['label']}, point {index + 1}"
                    own = f"{test_id}.points.{index}.{name}"
                    yield Found(own, test_id, name, label, Quantity.from_dict(point[name]))

    def _is_parameter(self, name: str) -> bool:
        return any(name in test["parameters"] for test in self.tests.values())

    def area_basis(self, test: str) -> str | None:
        basis: str | None = self.tests[test]["details"].get("area_basis")
        return basis or self.specimen.get("area_basis")

    def area(self, basis: str | None) -> float | None:
        """The specimen's area on a basis, in m2, if it is known."""
        specimen = self.specimen
        if basis == specimen.get("area_basis") and "length" in specimen:
            return float(specimen["length"] * specimen["width"])
        own = specimen.get("area") if basis == specimen.get("area_basis") else None
        return own or specimen.get(f"{basis}_area")

    def measured_area(self, test: str) -> Quantity | None:
        """The area that a test's results refer to, with the errors that they share with it."""
        basis = self.area_basis(test)
        if (area := self.area(basis)) is None:
            return None
        sizes = {"area": self.area(self.specimen.get("area_basis"))}
        sizes |= {name: self.specimen.get(name) for name in ("length", "width")}
        if basis != self.specimen.get("area_basis"):
            sizes = {}
        sources = [s for s in self.ledger.sources.values() if sizes.get(s.quantity)]
        for source in sources:
            if fix := source.correction:
                area *= 1 + fix.value / (1 if fix.relative else sizes[source.quantity] or 1)
        slopes = [area * s.u / (1 if s.relative else sizes[s.quantity] or 1) for s in sources]
        number = linear(area, slopes, [self.ledger.error(source.id) for source in sources])
        return self.ledger.parameters([number], ["m2"])[0]


_NOT_RESULTS = "this is not a whole results.json of etazero. Give the one that `etazero run` wrote."
