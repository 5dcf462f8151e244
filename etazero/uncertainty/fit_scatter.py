"""The scatter of a test's fits, and the errors of their models, as elementary errors."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from uncertainties import UFloat

from etazero.arrays import Floats, Mask
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.shared_scatter import Footprint
from etazero.uncertainty.sources import Distribution, Source, square_root
from etazero.uncertainty.trial import Estimate, FurtherError, ScatterPattern


class Scattered(NamedTuple):
    """A fit with scatter. `root` turns its errors, which lie in `columns`, into its values'."""

    key: str
    estimate: Estimate
    root: Floats
    columns: slice
    further: FurtherError | None = None

    @property
    def residual_dof(self) -> float:
        return self.further.dof if self.further else self.estimate.residual_dof


class FitScatter:
    """`factor` gives the change of every estimated value for each error.

    Fits to the same observations scatter together, as far as their residuals do. That is the
    `correlation` between the errors.
    """

    def __init__(self, estimates: Mapping[str, Estimate], reached: Mask) -> None:
        """`reached` marks the estimated values that any result depends on."""
        self.fits: list[Scattered] = []
        blocks, row, column = [np.zeros((len(reached), 0))], 0, 0
        for key, estimate in estimates.items():
            size = len(estimate.values)
            for further in (None, *estimate.further):
                covariance = further.factor @ further.factor.T if further else estimate.scatter
                if covariance is not None and covariance.any() and reached[row : row + size].any():
                    blocks.append(np.zeros((len(reached), size)))
                    blocks[-1][row : row + size] = root = square_root(covariance)
                    columns = slice(column, column + size)
                    self.fits.append(Scattered(key, estimate, root, columns, further))
                    column += size
            row += size
        self.factor = np.hstack(blocks)
        self.correlation = np.eye(column)
        for a, b in combinations(self.fits, 2):
            first, second = (None if fit.further else fit.estimate.pattern for fit in (a, b))
            if first and second and len(first.residuals) == len(second.residuals):
                self.correlation[a.columns, b.columns] = between = _between(first, second)
                self.correlation[b.columns, a.columns] = between.T

    def enter(self, ledger: Ledger, test: str) -> list[UFloat]:
        errors: list[UFloat] = []
        for fit in self.fits:
            label = f"Scatter about the {fit.key} ({test})"
            source = Source(f"{test}:fit:{fit.key}", label, dof=fit.estimate.scatter_dof)
            if fit.further:
                kind, label = fit.further.kind, f"{fit.further.label} ({test})"
                shape: Distribution = "model" if kind == "model" else "type A"
                source = Source(f"{test}:{kind}:{fit.key}", label, "", shape, dof=fit.further.dof)
            errors += ledger.scatter_errors(source, "", len(fit.root))
        for a, b in zip(*np.nonzero(np.triu(self.correlation, 1)), strict=True):
            ledger.correlations[errors[a].tag, errors[b].tag] = float(self.correlation[a, b])
        return errors

    def footprints(self, errors: Sequence[UFloat]) -> Iterator[Footprint]:
        """Of the `errors` that `enter` gave."""
        for fit in self.fits:
            if (pattern := fit.estimate.pattern) is None:
                continue
            tags = [error.tag for error in errors[fit.columns]]
            if fit.further is None:
                yield Footprint("fit", tags, _whitened(pattern)[..., None], pattern.residuals)
            else:
                # The same equation errs in the same way on the same observations.
                even = np.full((1, len(pattern.residuals), 1), len(pattern.residuals) ** -0.5)
                kind = f"{fit.further.kind} {fit.key} {len(tags)}"
                yield Footprint(kind, tags, np.eye(len(tags))[:, None] * even)


def _whitened(pattern: ScatterPattern) -> Floats:
    root = square_root(pattern.loadings @ pattern.loadings.T)
    lengths = np.linalg.norm(root, axis=1, keepdims=True)
    return np.asarray(np.linalg.lstsq(root / lengths, pattern.loadings / lengths)[0])


def _between(first: ScatterPattern, second: ScatterPattern) -> Floats:
    lengths = np.linalg.norm(first.residuals) * np.linalg.norm(second.residuals)
    together = first.residuals @ second.residuals / lengths if lengths else 0.0
    return np.asarray(together * _whitened(first) @ _whitened(second).T)
