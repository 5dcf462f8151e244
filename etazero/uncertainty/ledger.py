"""Every elementary error of a campaign, so that results of different tests stay correlated."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from uncertainties import UFloat, ufloat, wrap

from etazero.arrays import Floats, Numbers
from etazero.uncertainty.budget import Effect, budgeted, combined
from etazero.uncertainty.quantity import Quantity
from etazero.uncertainty.slopes import STEP, slope
from etazero.uncertainty.sources import Source, square_root


class Ledger:
    """An elementary error is an `uncertainties` variable of unit variance, tagged with its ID.

    A shared source is one such error, under the source's own ID. Scatter, which moves several
    parameters in several ways, is a few of them, with IDs such as `efficiency:fit#0`.
    """

    def __init__(
        self,
        sources: Iterable[Source] = (),
        correlations: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        self.sources = {source.id: source for source in sources}
        self.correlations = dict(correlations or {})
        self._errors: dict[str, UFloat] = {}

    def error(self, error_id: str) -> UFloat:
        if error_id not in self._errors:
            self._errors[error_id] = ufloat(0.0, 1.0, tag=error_id)
        return self._errors[error_id]

    def scatter_errors(self, source: Source, tag: str, count: int) -> list[UFloat]:
        """New errors that belong to `source`, which is entered if it is not yet known."""
        self.sources.setdefault(source.id, source)
        return [self.error(f"{source.id}#{tag}{index}") for index in range(count)]

    def number(self, quantity: Quantity) -> UFloat:
        """A parameter as a sum of elementary errors."""
        errors = [self.error(error_id) for error_id in quantity.components]
        return linear(quantity.value, quantity.components.values(), errors)

    def correlated(self, quantity: Quantity) -> UFloat:
        """As `number`, with the declared correlations between the errors built in."""
        ids = sorted({error_id for pair in self.correlations for error_id in pair})
        root = square_root(self.correlation_matrix(ids)) if ids else np.zeros((0, 0))
        mixed = {
            error_id: linear(0.0, row, [self.error(other) for other in ids])
            for error_id, row in zip(ids, root, strict=True)
        }
        errors = [mixed[i] if i in mixed else self.error(i) for i in quantity.components]
        return linear(quantity.value, quantity.components.values(), errors)

    def parameters(
        self,
        numbers: Sequence[UFloat],
        units: Sequence[str],
        listed: Iterable[str] = (),
        dofs: Mapping[str, Floats] | None = None,
    ) -> list[Quantity]:
        """Quantities that keep their components. `listed` sources get a line even at zero.

        `dofs` is for sources whose degrees of freedom differ from number to number.
        """
        values = np.array([number.nominal_value for number in numbers])
        effects = [
            replace(effect, dof=(dofs or {}).get(effect.source.id, effect.dof))
            for effect in self.effects(np.eye(len(numbers)), numbers, listed)
        ]
        quantities = budgeted(values, units, effects, self.correlations)
        return [
            replace(quantity, components=dict(sorted(_components(number).items())))
            for quantity, number in zip(quantities, numbers, strict=True)
        ]

    def effects(
        self, slopes: Floats, numbers: Sequence[UFloat], listed: Iterable[str] = ()
    ) -> list[Effect]:
        """Each source's effect on results that have these slopes against `numbers`."""
        components = [_components(number) for number in numbers]
        always = set(listed)
        by_source: dict[str, list[str]] = {source_id: [] for source_id in always}
        for error_id in sorted({error_id for terms in components for error_id in terms}):
            by_source.setdefault(error_id.partition("#")[0], []).append(error_id)
        effects = []
        for source_id, source in self.sources.items():
            if source_id not in by_source:
                continue
            ids = by_source[source_id]
            matrix = np.array([[terms.get(i, 0.0) for i in ids] for terms in components])
            matrix = matrix.reshape(len(numbers), len(ids))
            changes = slopes @ matrix
            # Listed if any path leads from the source, so that one that cancels is seen to.
            reached = (np.abs(slopes) @ np.abs(matrix)).any(axis=1) | (source_id in always)
            single = source.scope == "campaign" and source.limit is not None
            signed = changes.sum(axis=1) if single else None
            dof = np.full(len(slopes), source.dof)
            by_error = dict(zip(ids, changes.T, strict=True))
            effects.append(Effect(source, (changes**2).sum(axis=1), signed, dof, reached, by_error))
        return effects

    def covariance(self, quantities: Sequence[Quantity]) -> Floats:
        """The covariance matrix of parameters, from one test or several."""
        ids = sorted({error_id for quantity in quantities for error_id in quantity.components})
        matrix = np.array([[q.components.get(i, 0.0) for i in ids] for q in quantities])
        matrix = matrix.reshape(len(quantities), len(ids))
        return np.asarray(matrix @ self.correlation_matrix(ids) @ matrix.T)

    def correlation_matrix(self, ids: Sequence[str]) -> Floats:
        matrix = np.eye(len(ids))
        for (a, b), r in self.correlations.items():
            if a in ids and b in ids:
                matrix[ids.index(a), ids.index(b)] = matrix[ids.index(b), ids.index(a)] = r
        return matrix

    def propagate(
        self,
        function: Callable[[Mapping[str, float]], Numbers],
        quantities: Mapping[str, Quantity],
        unit: str | Sequence[str],
    ) -> list[Quantity]:
        """Carry parameters through a plain function: a quantity for each number that it gives."""
        values, slopes, numbers = self._linearised(function, quantities)
        results = [linear(value, row, numbers) for value, row in zip(values, slopes, strict=True)]
        return self.parameters(results, [unit] * len(results) if isinstance(unit, str) else unit)

    def band(
        self, function: Callable[[Mapping[str, float]], Numbers], quantities: Mapping[str, Quantity]
    ) -> tuple[Floats, Floats, Floats]:
        """As `propagate`, for long arrays: flat arrays of the value, u and k, and no budgets."""
        values, slopes, numbers = self._linearised(function, quantities)
        u, _, k = combined(self.effects(slopes, numbers), self.correlations, len(values))
        return values, np.where(np.isnan(values), np.nan, u), k

    def _linearised(
        self, function: Callable[[Mapping[str, float]], Numbers], quantities: Mapping[str, Quantity]
    ) -> tuple[Floats, Floats, list[UFloat]]:
        nominal = {name: quantity.value for name, quantity in quantities.items()}
        values = np.ravel(function(nominal)).astype(float)
        uncertain = {name: quantity for name, quantity in quantities.items() if quantity.u > 0}
        slopes = np.zeros((len(values), len(uncertain)))
        for column, (name, quantity) in enumerate(uncertain.items()):
            step = STEP * quantity.u
            up, down = (
                np.ravel(function(nominal | {name: quantity.value + move}))
                for move in (step, -step)
            )
            slopes[:, column] = slope(up, values, down) / step
        return values, slopes, [self.number(quantity) for quantity in uncertain.values()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "sources": [source.to_dict() for source in self.sources.values()],
            "source_correlations": [
                {"between": list(pair), "r": r} for pair, r in self.correlations.items()
            ],
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Ledger":
        """From the content of results.json."""
        pairs = {tuple(entry["between"]): entry["r"] for entry in document["source_correlations"]}
        return cls(map(Source.from_dict, document["sources"]), pairs)


def linear(value: float, slopes: Iterable[float], numbers: Sequence[UFloat]) -> UFloat:
    """The number that has this value, and these slopes against other numbers."""
    # A constant has to be a UFloat too, and `ufloat` warns of a zero uncertainty.
    terms = [
        (0.0, _ANY_VARIABLE),
        *((float(f), n) for f, n in zip(slopes, numbers, strict=True) if f),
    ]
    # One operation for all terms, which is several times quicker than a sum of products.
    constant = wrap(lambda *_: float(value), [lambda *_, f=f: f for f, _ in terms])
    return constant(*(number for _, number in terms))


def _components(number: UFloat) -> dict[str, float]:
    derivatives = number.derivatives.items()
    return {error.tag: change for error, change in derivatives if error is not _ANY_VARIABLE}


_ANY_VARIABLE = ufloat(0.0, 1.0)
