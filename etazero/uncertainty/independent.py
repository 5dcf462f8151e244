"""Errors that are independent from point to point, and their way into results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.uncertainty.scatter import Scatter
from etazero.uncertainty.slopes import STEP
from etazero.uncertainty.sources import Source, square_root, welch_satterthwaite
from etazero.uncertainty.trial import Estimate, Shift, add_shift, shift_of


class Response(NamedTuple):
    """Results, or their change: a row of `points` for each name, and each estimate's residuals."""

    points: Floats
    parameters: Floats
    residuals: Mapping[str, Floats]
    estimated: Floats = np.zeros(0)
    """The values of all estimates, one after another."""


Probe = Callable[[Mapping[str, Shift], bool], Response]
"""Gives the change of the results for a shift; the flag freezes the estimates."""


@dataclass(frozen=True, eq=False)
class PointErrors:
    """One source's errors: at each point, one for each of its `quantities`."""

    source: Source
    quantities: tuple[str, ...]
    mixing: Floats
    """By point: turns independent errors of unit variance into correlated ones."""
    scatter: Scatter | None = None

    def shifts(self, deviations: Floats, into: dict[str, Shift]) -> dict[str, Shift]:
        """Adds errors of so many standard deviations, by point and quantity."""
        for index, quantity in enumerate(self.quantities):
            column = deviations[:, index]
            if self.scatter is None:
                add_shift(into, quantity, shift_of(self.source, column))
            elif column.any():
                add_shift(into, quantity, (column * self.scatter.u[:, index], 0.0))
        return into

    def unit_shift(self, points: int | slice, index: int) -> dict[str, Shift]:
        deviations = np.zeros(self.mixing.shape[:2])
        deviations[points, index] = STEP
        return self.shifts(deviations, {})

    def mixed(self, slopes: Floats, points: Ints | slice = slice(None)) -> Floats:
        """Slopes by point and quantity, turned into slopes against the independent errors."""
        mixed: Floats = np.einsum("...ic,icm->...im", slopes, self.mixing[points])
        if self.scatter is None:
            return mixed
        return mixed * self.scatter.inflation(slopes, points)[..., None]


def declared_errors(source: Source, count: int) -> PointErrors:
    return PointErrors(source, (source.quantity,), np.ones((count, 1, 1)))


def scatter_errors(source: Source, scatter: Scatter, read: set[str]) -> PointErrors | None:
    keep = [
        i for i, name in enumerate(scatter.quantities) if name in read and scatter.u[:, i].any()
    ]
    if not keep:
        return None
    kept = scatter.only(keep)
    return PointErrors(source, kept.quantities, square_root(kept.lagged[:, 0]), kept)


def own_slopes(errors: PointErrors, probe: Probe) -> Response:
    """Each point's and each residual's slopes against its own errors, along a new last axis."""
    changes = [
        probe(errors.unit_shift(slice(None), i), True) for i in range(len(errors.quantities))
    ]

    def stacked(parts: Sequence[Floats]) -> Floats:
        return np.stack(parts, axis=-1) / STEP

    return Response(
        stacked([change.points for change in changes]),
        stacked([change.parameters for change in changes]),
        {key: stacked([c.residuals[key] for c in changes]) for key in changes[0].residuals},
    )


def residual_variance(errors: PointErrors, slopes: Floats, points: Ints) -> Floats:
    return np.asarray((errors.mixed(slopes, points) ** 2).sum(axis=1))


def stays_within_points(
    errors: PointErrors, own: Response, estimates: Mapping[str, Estimate], probe: Probe
) -> bool:
    """Whether errors leave their point only through fits and sums that the engine knows of.

    If they do, uneven errors change each point as its own slopes say, and no parameter at all.
    """
    uneven = np.random.default_rng(0).uniform(-1, 1, errors.mixing.shape[:2])
    found = probe(errors.shifts(STEP * uneven, {}), True)

    def as_predicted(change: Floats, slopes: Floats, deviations: Floats | None) -> bool:
        if deviations is None:
            return not change.any() and not slopes.any()
        miss = np.abs(change / STEP - (slopes * deviations).sum(axis=-1))
        size = np.abs(slopes).sum(axis=-1)
        return bool(np.all(miss <= 1e-3 * size + 1e-6 * size.max(initial=0)))

    aligned = found.points.shape[1] == len(uneven)
    return (
        as_predicted(found.parameters, own.parameters, None)
        and as_predicted(found.points, own.points, uneven if aligned else None)
        and all(
            as_predicted(
                found.residuals[key],
                own.residuals[key],
                None if estimate.point_of is None else uneven[estimate.point_of],
            )
            for key, estimate in estimates.items()
        )
    )


class Spread(NamedTuple):
    """What one source's point errors do to the results."""

    point_variance: Floats
    point_slopes: Floats | None
    """Against their own errors, if these could be told apart from the others."""
    parameter_slopes: Floats
    """By parameter, point and quantity."""


def spread_through_estimates(
    errors: PointErrors, own: Response, estimates: Mapping[str, Estimate], through: Response
) -> Spread:
    """`through` holds the slopes of the results against every estimated value, on its last axis."""
    count, width = errors.mixing.shape[:2]
    parts = [np.zeros((0, count, width))]
    for key, estimate in estimates.items():
        part = np.zeros((count, len(estimate.values), width))
        if estimate.point_of is not None:
            by_observation = estimate.influence.T[:, :, None] * own.residuals[key][:, None, :]
            np.add.at(part, estimate.point_of, by_observation)
        parts.append(part.swapaxes(0, 1))
    estimated = np.concatenate(parts)
    shared = errors.mixed(estimated)
    covariance = np.einsum("yim,zim->yz", shared, shared)
    variance = np.einsum("qiy,yz,qiz->qi", through.points, covariance, through.points)
    aligned = own.points.shape[1] == count
    if aligned:
        direct = errors.mixed(own.points)
        both_ways = np.einsum("qiz,zim,qim->qi", through.points, shared, direct)
        variance = np.maximum(variance + (direct**2).sum(axis=-1) + 2 * both_ways, 0)
    parameter_slopes = np.einsum("pz,zic->pic", through.parameters, estimated)
    return Spread(variance, own.points if aligned else None, parameter_slopes)


def spread_point_by_point(errors: PointErrors, probe: Probe) -> Spread:
    """One trial for each error. It is right for any arithmetic, and slow for many points."""
    count, width = errors.mixing.shape[:2]
    variance: Floats = np.zeros(())
    parameter_slopes = []
    for point in range(count):
        changes = [probe(errors.unit_shift(point, index), False) for index in range(width)]
        points = np.stack([change.points for change in changes], axis=-1) / STEP
        mixed = errors.mixed(points[..., None, :], slice(point, point + 1))
        variance = variance + (mixed**2).sum(axis=(-2, -1))
        parameter_slopes.append(np.stack([c.parameters for c in changes], axis=-1) / STEP)
    return Spread(variance, None, np.stack(parameter_slopes, axis=1))


def degrees_of_freedom(errors: PointErrors, spread: Spread) -> tuple[Floats, Floats]:
    """Of each point's results, and of each parameter."""
    scatter, shape = errors.scatter, spread.point_variance.shape
    if scatter is None:
        return np.full(shape, errors.source.dof), np.full(
            len(spread.parameter_slopes), errors.source.dof
        )
    variances = (errors.mixed(spread.parameter_slopes) ** 2).sum(axis=-1)
    of_parameters = welch_satterthwaite(variances, scatter.dof(spread.parameter_slopes))
    if spread.point_slopes is None:
        return np.full(shape, max(scatter.samples.min() - 1, 1)), of_parameters
    return scatter.dof(spread.point_slopes), of_parameters
