"""Propagation of distributions after JCGM 101, through the same arithmetic as the linear law."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from etazero.arrays import Floats
from etazero.aside import aside, cores
from etazero.errors import InputError
from etazero.uncertainty.fit_scatter import FitScatter
from etazero.uncertainty.independent import PointErrors
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.propagation import Propagation, WindowScatter
from etazero.uncertainty.quantity import MonteCarlo, Quantity
from etazero.uncertainty.sources import COVERAGE, Source, square_root
from etazero.uncertainty.trial import Shift, Trial, add_shift, shift_of

DEFAULT_DRAWS = 10_000
DEFAULT_SEED = 9806
LEAST_DRAWS, MOST_DRAWS = 1_000, 1_000_000

_MOST_POINT_VALUES = 20_000_000
_BATCH = 500
_MINUTES_UNSAID = 5


class Draws:
    """One campaign's draws. A shared source has the same error in every test of a draw, and a
    parameter goes on into later tests with the value that it had in that draw."""

    def __init__(
        self, ledger: Ledger, count: int, seed: int, announce: Callable[[str], None]
    ) -> None:
        if not LEAST_DRAWS <= count <= MOST_DRAWS or seed < 0:
            raise InputError(
                f"Monte Carlo takes {LEAST_DRAWS} to {MOST_DRAWS} draws, and a seed from 0 up."
            )
        self.count, self._announce = count, announce
        self._random = np.random.default_rng(seed)
        sources = list(ledger.sources.values())
        normal = self._random.standard_normal((count, len(sources)))
        normal = normal @ square_root(_copula(ledger, sources)).T if sources else normal
        self._deviations = {s.id: _shaped(s, normal[:, i]) for i, s in enumerate(sources)}
        self._parameters: dict[str, Floats] = {}

    def sample(
        self,
        propagation: Propagation,
        points: list[Quantity],
        parameters: list[Quantity],
        names: Sequence[str],
    ) -> tuple[list[Quantity], list[Quantity]]:
        """The quantities with their Monte Carlo results. Of very many points, none gets one."""
        with_points = len(points) * self.count <= _MOST_POINT_VALUES
        values = self._responses(propagation, with_points=with_points)
        if propagation.window_scatter:
            self._add_scatter(propagation.window_scatter, *np.hsplit(values, [len(parameters)]))
        self._parameters.update(zip(names, values.T, strict=False))
        both = parameters + points
        both[: values.shape[1]] = map(_summarised, both, values.T)
        return both[len(parameters) :], both[: len(parameters)]

    def _responses(self, propagation: Propagation, *, with_points: bool) -> Floats:
        """A row for each draw. The cores take the draws in turn."""
        nominal, shares, random = propagation.nominal, cores(), deepcopy(self._random)
        width = len(nominal.parameters) + with_points * nominal.points.size
        values = np.empty((self.count, width))

        def rows_of(share: int, random: np.random.Generator) -> Floats:
            rows = values[share::shares]
            trials = self._trials(propagation, random, range(share, self.count, shares))
            for row, trial in zip(rows, trials, strict=True):
                response = propagation.run_moved(trial)
                row[: len(nominal.parameters)] = response.parameters
                if with_points:
                    row[len(nominal.parameters) :] = response.points.ravel()
            return rows

        self._warn_if_long(propagation, shares)
        with ExitStack() as stack:
            # Each makes all the random numbers, so that the result is the same on any machine.
            others = [partial(rows_of, share, deepcopy(random)) for share in range(1, shares)]
            awaited = [stack.enter_context(aside(work)) for work in others]
            start = time.monotonic()
            rows_of(0, self._random)
            for share, rows in enumerate(awaited, 1):
                values[share::shares] = rows(patience=1 + time.monotonic() - start)
        return values

    def _warn_if_long(self, propagation: Propagation, shares: int) -> None:
        start = time.thread_time()
        propagation.run_moved(Trial(propagation.baseline))
        minutes = (time.thread_time() - start) * self.count / shares / 60
        if minutes > _MINUTES_UNSAID:
            logging.getLogger("etazero").warning(
                "Monte Carlo for `%s` will take about %s. Ctrl-C stops it; fewer draws, down to "
                "%d, shorten it.",
                propagation.uncertain.test,
                f"{minutes / 60:.1f} hours" if minutes > 90 else f"{minutes:.0f} minutes",
                LEAST_DRAWS,
            )

    def _trials(
        self, propagation: Propagation, random: np.random.Generator, wanted: range
    ) -> Iterator[Trial]:
        shared: dict[str, Shift] = {}
        for source in propagation.shared_sources:
            add_shift(shared, source.target, shift_of(source, self._deviations[source.id]))
        for name, quantity in propagation.earlier.items():
            shared[name] = (self._change_of(name, quantity), 0.0)
        zeros = np.zeros(self.count)
        columns = {k: ((zeros + a).tolist(), (zeros + g).tolist()) for k, (a, g) in shared.items()}
        offsets = self._fit_offsets(propagation.fit_scatter, random)
        declared = [errors for errors in propagation.point_errors if errors.scatter is None]
        for start in range(0, self.count, _BATCH):
            if not wanted.start:
                self._announce(f"Monte Carlo: {start} of {self.count} draws")
            batch = range(start, min(start + _BATCH, self.count))
            own = [(e, _point_deviations(e, len(batch), random)) for e in declared]
            for draw in filter(wanted.__contains__, batch):
                shifts: dict[str, Shift] = {k: (a[draw], g[draw]) for k, (a, g) in columns.items()}
                for errors, deviations in own:
                    errors.shifts(deviations[draw - start], shifts)
                moved = {key: rows[draw] for key, rows in offsets.items()}
                yield Trial(propagation.baseline, shifts=shifts, offsets=moved)

    def _fit_offsets(self, scatter: FitScatter, random: np.random.Generator) -> dict[str, Floats]:
        if not scatter.fits:
            return {}
        normal = random.standard_normal((self.count, len(scatter.correlation)))
        normal = normal @ square_root(scatter.correlation).T
        offsets: dict[str, Floats] = {}
        for fit in scatter.fits:
            errors = normal[:, fit.columns] @ fit.root.T
            errors *= _student(fit.residual_dof, (self.count, 1), random)
            offsets[fit.key] = offsets.get(fit.key, 0.0) + errors
        return offsets

    def _change_of(self, name: str, quantity: Quantity) -> Floats:
        if name in self._parameters:
            return self._parameters[name] - quantity.value
        terms = [size * self._deviations[error] for error, size in quantity.components.items()]
        return np.asarray(np.sum(terms, axis=0))

    def _add_scatter(self, scatter: WindowScatter, parameters: Floats, points: Floats) -> None:
        """A window's scatter is evaluated on the results themselves, so it is drawn there."""
        normal = self._random.standard_normal
        factor = _student(scatter.parameter_dof, parameters.shape, self._random)
        parameters += factor * (normal(parameters.shape) @ scatter.parameter_factor.T)
        if points.size:
            factor = _student(scatter.point_dof, points.shape, self._random)
            points += factor * normal(points.shape) * scatter.point_u


def _point_deviations(errors: PointErrors, count: int, random: np.random.Generator) -> Floats:
    return _shaped(errors.source, random.standard_normal((count, *errors.mixing.shape[:2])))


def _student(dof: float | Floats, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    """The factor that turns normal deviations into Student's t (JCGM 101, 6.4.9)."""
    dof = np.minimum(dof, 1e9)
    return np.asarray(np.sqrt(dof / random.chisquare(dof, shape)))


def _copula(ledger: Ledger, sources: Sequence[Source]) -> Floats:
    """The normal correlations that give the declared ones: exactly so between rectangular
    sources and between normal ones, and within a few per cent of r between others."""
    declared = ledger.correlation_matrix([source.id for source in sources])
    flat = np.array([source.distribution == "rectangular" for source in sources])
    return np.where(np.outer(flat, flat), 2 * np.sin(np.pi * declared / 6), declared)


def _shaped(source: Source, normal: Floats) -> Floats:
    """Deviations of the source's own distribution, in standard uncertainties."""
    from scipy.special import ndtr, stdtrit

    if source.distribution == "normal":
        return normal if math.isinf(source.dof) else np.asarray(stdtrit(source.dof, ndtr(normal)))
    even = 2 * ndtr(normal) - 1
    if source.distribution == "triangular":
        even = np.sign(even) * (1 - np.sqrt(1 - np.abs(even)))
    elif source.distribution == "u-shaped":
        even = np.sin(np.pi / 2 * even)
    return np.asarray(source.divisor * even)


def _summarised(quantity: Quantity, values: Floats) -> Quantity:
    """JCGM 101, 8.2: the linear interval is validated if both its ends lie within half a unit of
    u's second digit from those of the probabilistically symmetric Monte Carlo interval. The number
    of draws is fixed, so three standard errors of the Monte Carlo ends are allowed on top."""
    good = values[np.isfinite(values)]
    if len(good) < 2 or not quantity.budget or good.std() <= 1e-9 * abs(quantity.value):
        return quantity
    tail = (1 - COVERAGE) / 2
    reach = 3 * math.sqrt(tail * (1 - tail) / len(good))
    shares = np.clip(np.add.outer([tail, 1 - tail], [-reach, 0, reach]), 0, 1)
    ends = np.quantile(good, shares)
    low, high = ends[:, 1].tolist()
    u = float(good.std(ddof=1))
    tolerance = 0.05 * 10.0 ** int(f"{quantity.u or u:.1e}".partition("e")[2])
    tolerance += float(np.ptp(ends, axis=1).max() / 2)
    miss = max(abs(quantity.value - quantity.U - low), abs(quantity.value + quantity.U - high))
    # Draws without a value would bias the interval, so then it validates nothing.
    validated = miss <= tolerance and len(good) >= 0.999 * len(values)
    result = MonteCarlo(float(good.mean()), u, low, high, tolerance, validated)
    return replace(quantity, monte_carlo=result)
