"""Least squares as estimators: solved in full once, and again with fixed weights in each trial."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints, Numbers
from etazero.aside import handed_over
from etazero.errors import NoResult
from etazero.fitting.diagnostics import summarise
from etazero.fitting.reference import Problem, ReferenceModel
from etazero.fitting.solvers import weighted_least_squares
from etazero.fitting.summary import FitSummary
from etazero.fitting.weighting import Weighting, autocorrelation, excess_covariance, weigh
from etazero.uncertainty.trial import Estimate, FurtherError, ScatterPattern

Model = Callable[[Mapping[str, float]], Floats]

_SINGULAR = 1e9
_LEAST_INDEPENDENT = 6
"""A series counts as no fewer observations. What is slower is a drift, which the checks name."""


@dataclass(frozen=True, eq=False)
class Fit(Mapping[str, float]):
    """The coefficients by name. `fitted` and `residuals` cover unused observations too."""

    coefficients: Mapping[str, float]
    fitted: Floats
    residuals: Floats
    summary: FitSummary
    """Always that of the nominal run, so choices made by it need no `decide`."""

    def __getitem__(self, term: str) -> float:
        return self.coefficients[term]

    def __iter__(self) -> Iterator[str]:
        return iter(self.coefficients)

    def __len__(self) -> int:
        return len(self.coefficients)


class Solution(NamedTuple):
    weights: Floats
    summary: FitSummary
    problem: Problem | None = None
    reference: ReferenceModel | None = None


class Scrutiny(NamedTuple):
    """What it takes to hold a fit against its days and against a richer model."""

    days: Ints | None
    """Of each observation, where they have times."""
    reference: ReferenceModel | None


@dataclass(eq=False)
class _Regression:
    """`used` are the indices of the observations in the fit, and `point_of` their points."""

    name: str
    terms: Sequence[str]
    observed: Floats
    used: Ints
    point_of: Ints | None
    scale: Numbers
    serial: bool
    reweight: bool
    unit: str | None
    scrutiny: Callable[[], Scrutiny] | None = field(default=None, kw_only=True)

    def predict(self, values: Floats) -> Floats:
        raise NotImplementedError

    def residuals(self, nominal: Estimate) -> Floats:
        return (self.observed - self.predict(nominal.values))[self.used]

    def result(self, values: Floats, nominal: Estimate) -> Fit:
        fitted = self.predict(values)
        coefficients = dict(zip(self.terms, values.tolist(), strict=True))
        return Fit(coefficients, fitted, self.observed - fitted, nominal.solution.summary)

    def _weigh(self, design: Floats, observed: Floats, u: Floats | None) -> Weighting:
        if len(self.used) < len(self.terms):
            raise NoResult(
                "too-few-points",
                f"The {self.name} has {len(self.terms)} terms, but only {len(self.used)} points "
                "can be used.",
                remedy="Add points.",
            )
        scale = np.abs(np.broadcast_to(self.scale, self.observed.shape)[self.used])
        bad = ~(np.isfinite(design).all(axis=1) & np.isfinite(observed) & (scale > 0))
        if bad.any():
            raise NoResult(
                "not-a-number",
                f"Observation {self.used[bad][0] + 1} of the {self.name} has no finite value.",
                remedy="Check it for a reading of zero.",
            )
        lengths = np.linalg.norm(design, axis=0)
        if not lengths.all() or np.linalg.cond(design / lengths) > _SINGULAR:
            raise NoResult(
                "terms-undetermined",
                f"The points cannot tell the terms of the {self.name} apart "
                f"({', '.join(self.terms)}).",
                remedy="Add points under other conditions.",
            )
        return weigh(design, observed, u if u is None or len(u) == len(observed) else None, scale)

    def _weights(self, weighting: Weighting) -> Floats:
        return 1 / (weighting.variances if self.reweight else weighting.scale**2)

    def _estimate(
        self, values: Floats, design: Floats, influence: Floats, weighting: Weighting
    ) -> Estimate:
        residuals = (self.observed - self.predict(values))[self.used]
        weights = self._weights(weighting)
        rho = autocorrelation(residuals * np.sqrt(weights), len(values)) if self.serial else None
        if rho and self.scrutiny:
            rho = min(
                rho,
                max(
                    (len(residuals) - _LEAST_INDEPENDENT) / (len(residuals) + _LEAST_INDEPENDENT), 0
                ),
            )
        scatter = excess_covariance(weighting, design, influence, rho or 0.0)
        one_each = self.point_of is not None and len(np.unique(self.point_of)) == len(residuals)
        estimate = Estimate(values, influence, self.point_of, one_each, *scatter)
        pattern = np.zeros((1 + len(values), len(self.observed)))
        pattern[:, self.used] = [residuals * np.sqrt(weights), *(influence * weighting.scale)]
        estimate = replace(estimate, pattern=ScatterPattern(pattern[0], pattern[1:]))
        observed = self.observed[self.used]
        summary = summarise(
            self.terms, observed, residuals, design, estimate, weighting, rho, self.used
        )
        summary = replace(summary, unit=self.unit)
        if self.scrutiny is None:
            return replace(estimate, solution=Solution(weights, summary))
        days, reference = self.scrutiny()
        linear = residuals + design @ values
        problem = Problem.of(self.terms, design, linear, weights, self.used, days, reference)
        if reference and problem.determines(problem.everything):
            summary = replace(summary, reference=_beside(problem, reference, values))
        solution = Solution(weights, summary, problem, reference)
        return replace(estimate, solution=solution, further=problem.further_errors(self.name))


def _beside(problem: Problem, reference: ReferenceModel, values: Floats) -> dict[str, Any]:
    solved, own = problem.solved(problem.everything), problem.own
    sizes = np.array([term.size for term in reference.further.values()])
    errors = np.sqrt(np.diag(solved.covariance))[own:]
    return {
        "conditions": list(reference.conditions),
        "standard": (problem.reported[:, :own] @ values).tolist(),
        "reference": (problem.reported @ solved.values).tolist(),
        "rms_residual": float(np.sqrt(np.mean((solved.residuals / problem.weight) ** 2))),
        "terms": dict(zip(reference.further, (sizes * solved.values[own:]).tolist(), strict=True)),
        "standard_errors": dict(zip(reference.further, (sizes * errors).tolist(), strict=True)),
        "undetermined": list(compress(reference.further, problem.undetermined(solved))),
    }


def _solved(design: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and their change for a change of each observation."""
    lengths = np.sqrt(weights @ design**2)
    if len(lengths) == 1:  # a weighted mean, which is not worth the seconds that the import takes
        influence = design.T * weights / lengths**2
        return influence @ observed, influence
    solved = handed_over(weighted_least_squares, observed, design / lengths, weights)
    import scipy.special  # noqa: F401 (the diagnostics need it, and now there is time)

    values, inverse = solved()
    return values / lengths, inverse * np.sqrt(weights) / lengths[:, None]


@dataclass(eq=False)
class LinearRegression(_Regression):
    design: Floats

    def predict(self, values: Floats) -> Floats:
        return self.design @ values

    def first(self, uncertainties: Floats | None) -> Estimate:
        design, observed = self.design[self.used], self.observed[self.used]
        weighting = self._weigh(design, observed, uncertainties)
        values, influence = _solved(design, observed, self._weights(weighting))
        return self._estimate(values, design, influence, weighting)

    def again(self, nominal: Estimate) -> Floats:
        # Solving for the change alone keeps the normal equations' rounding out of the slopes.
        design = self.design[self.used]
        weighted = design.T * nominal.solution.weights
        change = np.linalg.solve(weighted @ design, weighted @ self.residuals(nominal))
        return np.asarray(nominal.values + change)


@dataclass(eq=False)
class NonlinearRegression(_Regression):
    model: Model
    start: Floats
    low: Floats
    high: Floats

    def predict(self, values: Floats) -> Floats:
        return self.model(dict(zip(self.terms, values.tolist(), strict=True)))

    def first(self, uncertainties: Floats | None) -> Estimate:
        scale = np.abs(np.broadcast_to(self.scale, self.observed.shape)[self.used])
        values, design, residuals = self._minimised(self.start, 1 / scale)
        weighting = self._weigh(design, residuals, uncertainties)
        if self.reweight and weighting.u.any():
            values, design, residuals = self._minimised(values, weighting.variances**-0.5)
            weighting = self._weigh(design, residuals, uncertainties)
        _, influence = _solved(design, residuals, self._weights(weighting))
        return self._estimate(values, design, influence, weighting)

    def again(self, nominal: Estimate) -> Floats:
        """Gauss-Newton steps with the nominal slopes, so that each takes one run of the model."""
        values = nominal.values
        first_size = None
        for _ in range(20):
            step = nominal.influence @ (self.observed - self.predict(values))[self.used]
            values = np.clip(values + step, self.low, self.high)
            size = np.abs(step / np.where(nominal.values, nominal.values, 1)).max()
            first_size = first_size or size
            if not size > max(1e-2 * first_size, 1e-9):
                break
        return values

    def _minimised(self, start: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        from scipy.optimize import least_squares

        def weighted(values: Floats) -> Floats:
            return (self.predict(values) - self.observed)[self.used] * weights

        if len(self.used) < len(start) or not np.isfinite(weighted(start)).all():
            self._weigh(np.ones((len(self.used), len(start))), weighted(start), None)
        found = least_squares(
            weighted, start, bounds=(self.low, self.high), x_scale="jac", diff_step=1e-6, ftol=1e-12
        )
        if not found.success:
            raise NoResult(
                "no-convergence", f"The {self.name} does not converge on these readings."
            )
        if found.active_mask.any():
            term = self.terms[int(np.flatnonzero(found.active_mask)[0])]
            raise NoResult(
                "fit-at-bound",
                f"The {self.name} drives `{term}` to the end of its possible range, so the "
                "readings do not determine it.",
                values={"term": term},
            )
        return found.x, found.jac / weights[:, None], -found.fun / weights


@dataclass(frozen=True, eq=False)
class Total:
    """A sum over points, as an estimator, so that each point's errors are followed into it."""

    terms: Floats
    point_of: Ints | None

    def first(self, uncertainties: Floats | None) -> Estimate:
        return Estimate(self.terms.sum(keepdims=True), np.ones((1, len(self.terms))), self.point_of)

    def residuals(self, nominal: Estimate) -> Floats:
        return self.terms

    def again(self, nominal: Estimate) -> Floats:
        return np.asarray(self.terms.sum(keepdims=True))


@dataclass(frozen=True, eq=False)
class KnownOmission:
    """An effect that a method leaves out, as an estimate of 0 with an error of this `size`."""

    label: str
    size: float

    def first(self, uncertainties: Floats | None) -> Estimate:
        error = FurtherError("model", self.label, np.array([[self.size]]))
        return Estimate(np.zeros(1), np.zeros((1, 0)), None, further=(error,))

    def residuals(self, nominal: Estimate) -> Floats:
        return np.zeros(0)

    def again(self, nominal: Estimate) -> Floats:
        return nominal.values
