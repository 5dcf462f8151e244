"""The law of propagation of uncertainty, for any arithmetic on plain numbers.

The arithmetic is run again with each input moved a little. That gives every result's slopes
against the shared sources, against earlier results and against the values that its fits estimate.
The ledger multiplies these out to the elementary errors, where shared ones add up or cancel.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from uncertainties import UFloat

from etazero.arrays import Floats, Mask
from etazero.errors import NoResult
from etazero.uncertainty import independent
from etazero.uncertainty.budget import Effect, budgeted, combined
from etazero.uncertainty.fit_scatter import FitScatter
from etazero.uncertainty.independent import PointErrors, Response, Spread, residual_variance
from etazero.uncertainty.ledger import Ledger, linear
from etazero.uncertainty.quantity import Quantity
from etazero.uncertainty.scatter import Scatter
from etazero.uncertainty.shared_scatter import Footprint
from etazero.uncertainty.slopes import STEP, slope
from etazero.uncertainty.sources import Source, square_root
from etazero.uncertainty.trial import Baseline, Shift, Trial, corrections_of, shift_of

Arithmetic = Callable[[Trial], tuple[Floats, Floats]]
"""Gives the points' results, a row for each name, and the parameters."""

_MOST_PASSES = 5
_NONE = np.zeros(0)


@dataclass(frozen=True, eq=False)
class UncertainInputs:
    """Everything uncertain that one test may read."""

    test: str
    windows: int = 0
    sources: Sequence[Source] = ()
    earlier: Mapping[str, Quantity] = field(default_factory=dict)
    scatter: Scatter | None = None

    def names(self) -> frozenset[str]:
        """The quantities that have an error."""
        names = {source.quantity for source in self.sources if source.u}
        names |= {name for name, quantity in self.earlier.items() if quantity.u}
        if self.scatter is not None:
            names |= set(compress(self.scatter.quantities, self.scatter.u.sum(axis=0)))
        return frozenset(names)


class WindowScatter(NamedTuple):
    """What the windows' scatter does to the points, and a factor of the parameters' covariance."""

    point_u: Floats
    point_dof: Floats
    parameter_factor: Floats
    parameter_dof: Floats


def _unit_loadings(factor: Floats, mixed: Floats) -> Floats:
    lengths = np.linalg.norm(factor, axis=1, keepdims=True)
    lengths[lengths == 0] = 1.0
    flat = mixed.reshape(len(mixed), -1) / lengths
    return np.asarray(np.linalg.lstsq(factor / lengths, flat, rcond=1e-6)[0]).reshape(mixed.shape)


class Propagation:
    """Runs the arithmetic on creation. `quantities` or `band` then give the uncertainties."""

    def __init__(self, ledger: Ledger, uncertain: UncertainInputs, arithmetic: Arithmetic) -> None:
        self.ledger, self.uncertain, self.arithmetic = ledger, uncertain, arithmetic
        self.baseline = Baseline(corrections_of(uncertain.sources))
        self.window_scatter: WindowScatter | None = None
        self.footprints: list[Footprint] = []
        # A fit's weights come from its residuals' slopes, which need a fit: start unweighted.
        for _ in range(_MOST_PASSES):
            self.nominal = self._run(Trial(self.baseline, nominal=True))
            self.point_errors = self._point_errors()
            self._own = [independent.own_slopes(e, self._probe) for e in self.point_errors]
            uncertainties = self._residual_uncertainties()
            known = self.baseline.uncertainties
            if all(key in known and len(known[key]) == len(u) for key, u in uncertainties.items()):
                return
            self.baseline = Baseline(self.baseline.corrections, {**known, **uncertainties})
        raise NoResult("unsettled-fit", "The choice of terms and the weights do not settle.")

    @property
    def sources(self) -> list[Source]:
        """The declared sources whose quantity the arithmetic reads."""
        return [
            source for source in self.uncertain.sources if source.quantity in self.baseline.read
        ]

    @property
    def shared_sources(self) -> list[Source]:
        return [s for s in self.sources if s.scope == "campaign" or not self.uncertain.windows]

    @property
    def earlier(self) -> dict[str, Quantity]:
        results = self.uncertain.earlier.items()
        return {name: q for name, q in results if name in self.baseline.read and q.u > 0}

    def quantities(
        self, point_units: Sequence[str], parameter_units: Sequence[str], principal: Mask
    ) -> tuple[list[Quantity], list[Quantity]]:
        """The points' results, name after name, and the parameters.

        The windows' scatter goes on into later tests with the fewest degrees of freedom that it
        has in any `principal` parameter.
        """
        dofs = {}
        numbers, changes = self._shared_slopes()
        self.shared = (list(numbers), changes)
        self.through = through = self._estimate_slopes()
        reached = through.points.any(axis=(0, 1)) | through.parameters.any(axis=0)
        self.fit_scatter = FitScatter(self.baseline.estimates, np.asarray(reached))
        fit_factor = self.fit_scatter.factor
        point_slopes = np.concatenate([changes.points, through.points @ fit_factor], axis=-1)
        slopes = np.hstack([changes.parameters, through.parameters @ fit_factor])
        of_fits = self.fit_scatter.enter(self.ledger, self.uncertain.test)
        self.footprints = list(self.fit_scatter.footprints(of_fits))
        numbers += of_fits
        flat = point_slopes.reshape(self.nominal.points.size, len(numbers))
        effects = {effect.source.id: effect for effect in self.ledger.effects(flat, numbers)}

        for errors, own in zip(self.point_errors, self._own, strict=True):
            spread = self._spread(errors, own, through)
            point_dof, dof = independent.degrees_of_freedom(errors, spread)
            source = errors.source
            if errors.scatter is not None:
                source = replace(source, dof=float(dof[principal].min(initial=np.inf)))
                dofs[source.id] = dof
            effects[source.id] = _with_spread(effects.get(source.id), source, spread, point_dof)
            # However many points there are, their errors move n parameters in only n ways.
            mixed = errors.mixed(spread.parameter_slopes)
            factor = square_root(np.einsum("pim,qim->pq", mixed, mixed))
            if errors.scatter is not None:
                own_u = np.sqrt(spread.point_variance).ravel()
                self.window_scatter = WindowScatter(own_u, point_dof.ravel(), factor, dof)
            tag = f"{self.uncertain.test}:" if source.limit else ""
            added = self.ledger.scatter_errors(source, tag, len(factor))
            if len(factor):
                kind = " ".join(errors.quantities) if errors.scatter else source.id
                loadings = _unit_loadings(factor, mixed)
                self.footprints.append(Footprint(kind, [each.tag for each in added], loadings))
            numbers += added
            slopes = np.hstack([slopes, factor])

        units = [unit for unit in point_units for _ in range(self.nominal.points.shape[1])]
        values = self.nominal.points.ravel()
        points = budgeted(values, units, list(effects.values()), self.ledger.correlations)
        rows = zip(self.nominal.parameters, slopes, strict=True)
        parameters = [linear(value, row, numbers) for value, row in rows]
        listed = [source.id for source in self.sources]
        return points, self.ledger.parameters(parameters, parameter_units, listed, dofs)

    def place_of(self, key: str) -> slice:
        """Where an estimate's values lie among all that are estimated."""
        sizes = [len(estimate.values) for estimate in self.baseline.estimates.values()]
        index = list(self.baseline.estimates).index(key)
        return slice(sum(sizes[:index]), sum(sizes[: index + 1]))

    def shared_u(self, key: str, combinations: Floats) -> Floats:
        """What shared sources and earlier results do to sums of an estimate's values."""
        numbers, changes = self.shared
        effects = self.ledger.effects(combinations @ changes.estimated[self.place_of(key)], numbers)
        return combined(effects, self.ledger.correlations, len(combinations))[0]

    def band(self) -> tuple[Floats, Floats]:
        """u and k of the parameters, from shared sources and earlier results alone."""
        numbers, changes = self._shared_slopes()
        effects = self.ledger.effects(changes.parameters, numbers)
        u, _, k = combined(effects, self.ledger.correlations, len(self.nominal.parameters))
        return u, k

    def _run(self, trial: Trial) -> Response:
        with np.errstate(all="ignore"):
            points, parameters = self.arithmetic(trial)
        values = [trial.values.get(key, e.values) for key, e in trial.baseline.estimates.items()]
        return Response(points, parameters, trial.residuals, np.concatenate([_NONE, *values]))

    def _change(self, up: Trial, down: Trial) -> Response:
        centre = self.nominal
        high, low = self.run_moved(up), self.run_moved(down)
        keys = centre.residuals if up.frozen else ()
        return Response(
            slope(high.points, centre.points, low.points),
            slope(high.parameters, centre.parameters, low.parameters),
            {k: slope(high.residuals[k], centre.residuals[k], low.residuals[k]) for k in keys},
            np.nan_to_num((high.estimated - low.estimated) / 2),
        )

    def run_moved(self, trial: Trial) -> Response:
        """Past the edge of the arithmetic's domain, every result is NaN."""
        try:
            return self._run(trial)
        except (ValueError, ArithmeticError, NoResult):
            points, parameters, residuals, estimated = self.nominal
            unknown = {key: values * np.nan for key, values in residuals.items()}
            return Response(points * np.nan, parameters * np.nan, unknown, estimated * np.nan)

    def _probe(self, shifts: Mapping[str, Shift], frozen: bool = False) -> Response:
        opposite = {name: (-added, -grown) for name, (added, grown) in shifts.items()}
        up, down = (Trial(self.baseline, shifts=s, frozen=frozen) for s in (shifts, opposite))
        return self._change(up, down)

    def _point_errors(self) -> list[PointErrors]:
        uncertain, shared = self.uncertain, self.shared_sources
        declared = [source for source in self.sources if source not in shared and source.u > 0]
        groups = [independent.declared_errors(source, uncertain.windows) for source in declared]
        if uncertain.scatter is not None:
            label = f"Scatter within windows ({uncertain.test})"
            source = Source(f"{uncertain.test}:windows", label, scope="point")
            if scatter := independent.scatter_errors(source, uncertain.scatter, self.baseline.read):
                groups.append(scatter)
        return groups

    def _residual_uncertainties(self) -> dict[str, Floats]:
        pairs = list(zip(self.point_errors, self._own, strict=True))
        return {
            key: np.sqrt(
                sum(residual_variance(e, own.residuals[key], fit.point_of) for e, own in pairs)
            )
            for key, fit in self.baseline.estimates.items()
            if fit.wants_weights and fit.point_of is not None and pairs
        }

    def _shared_slopes(self) -> tuple[list[UFloat], Response]:
        numbers, changes, steps = [], [], []
        for source in self.shared_sources:
            numbers.append(self.ledger.error(source.id))
            changes.append(self._probe({source.target: shift_of(source, STEP)}))
            steps.append(STEP)
        for name, quantity in self.earlier.items():
            numbers.append(self.ledger.number(quantity))
            changes.append(self._probe({name: (STEP * quantity.u, 0.0)}))
            steps.append(STEP * quantity.u)
        return numbers, self._stacked(changes, steps)

    def _estimate_slopes(self) -> Response:
        changes, steps = [], []
        for key, estimate in self.baseline.estimates.items():
            sizes = self._estimate_sizes(key)
            for size, direction in zip(sizes, np.eye(len(sizes)), strict=True):
                step = float(max(STEP * size, 1e-7 * abs(estimate.values @ direction)))
                up, down = (
                    Trial(self.baseline, offsets={key: sign * step * direction}) for sign in (1, -1)
                )
                changes.append(self._change(up, down) if size else None)
                steps.append(step)
        return self._stacked(changes, steps)

    def _estimate_sizes(self, key: str) -> Floats:
        """Roughly the estimate's standard errors: they only set the length of a step."""
        estimate = self.baseline.estimates[key]
        own = sum((slopes.residuals[key] ** 2).sum(axis=1) for slopes in self._own)
        variance = (estimate.influence**2 * own).sum(axis=1)
        if estimate.scatter is not None:
            variance = variance + np.diag(estimate.scatter)
        variance = variance + sum((each.factor**2).sum(axis=1) for each in estimate.further)
        return np.asarray(np.sqrt(variance))

    def _stacked(self, changes: Sequence[Response | None], steps: Sequence[float]) -> Response:
        points = np.zeros((*self.nominal.points.shape, len(steps)))
        parameters = np.zeros((len(self.nominal.parameters), len(steps)))
        estimated = np.zeros((len(self.nominal.estimated), len(steps)))
        for column, (change, step) in enumerate(zip(changes, steps, strict=True)):
            if change is not None:
                points[..., column] = change.points / step
                parameters[:, column] = change.parameters / step
                estimated[:, column] = change.estimated / step
        return Response(points, parameters, {}, estimated)

    def _spread(self, errors: PointErrors, own: Response, through: Response) -> Spread:
        estimates = self.baseline.estimates
        if independent.stays_within_points(errors, own, estimates, self._probe):
            return independent.spread_through_estimates(errors, own, estimates, through)
        return independent.spread_point_by_point(errors, self._probe)


def _with_spread(inherited: Effect | None, source: Source, spread: Spread, dof: Floats) -> Effect:
    """A source's effect at this test's own points, added to what earlier tests brought of it."""
    variance = spread.point_variance.ravel()
    signed = None
    if inherited is not None:
        variance = variance + inherited.variance
    elif source.limit and spread.point_slopes is not None:
        own = spread.point_slopes.ravel()
        signed = np.where(np.isclose(own**2, variance, rtol=1e-9, atol=0), own, np.nan)
    return Effect(source, variance, signed, dof.ravel(), variance > 0)
