"""One procedure's arithmetic on its chosen windows, carried through the uncertainty engine."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.campaign.fit_checks import FitCheck, headlines_of
from etazero.errors import ContractError, NoResult
from etazero.findings import Finding
from etazero.fitting.regression import Solution
from etazero.fitting.summary import FitSummary
from etazero.measurements.channels import Channel
from etazero.plugin.context import Context, Frame, Notes
from etazero.plugin.contract import outcome_faults
from etazero.plugin.declarations import Curve, Outcome
from etazero.plugin.inputs import Inputs
from etazero.plugin.procedure import AnyProcedure, Procedure
from etazero.plugin.record import CurveResult
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.monte_carlo import Draws
from etazero.uncertainty.propagation import Propagation, UncertainInputs
from etazero.uncertainty.quantity import Quantity
from etazero.uncertainty.trial import Trial


class Calculation:
    """Computes on creation. `outcome` and `notes` are those of the nominal run."""

    def __init__(
        self,
        procedure: AnyProcedure,
        context: Context[Any],
        frame: Frame,
        uncertain: UncertainInputs,
        ledger: Ledger,
        draws: Draws | None,
    ) -> None:
        self._procedure, self._context, self._frame = procedure, context, frame
        self._uncertain, self._ledger = uncertain, ledger
        self.outcome, self.notes = Outcome(), Notes()
        self.count = frame.points
        propagation = Propagation(ledger, uncertain, self._compute)
        outputs = self.outcome.points, self.outcome.parameters
        point_units, units = ([output.unit for output in each] for each in outputs)
        principal = np.array([o.role != "condition" for o in self.outcome.parameters], dtype=bool)
        points, parameters = propagation.quantities(point_units, units, principal)
        if draws:
            names = [f"{context.test_id}.{output.name}" for output in self.outcome.parameters]
            points, parameters = draws.sample(propagation, points, parameters, names)

        self.read = propagation.baseline.read
        self.parameters = {o.name: q for o, q in zip(outputs[1], parameters, strict=True)}
        self.points: list[dict[str, Quantity]] = [{} for _ in range(self.count)]
        for index, quantity in enumerate(points):
            if math.isfinite(quantity.value):
                output = self._point_outputs[index // self.count]
                self.points[index % self.count][output.name] = quantity
        solutions = {key: e.solution for key, e in propagation.baseline.estimates.items()}
        self.fits: dict[str, FitSummary] = {k: s.summary for k, s in solutions.items() if s}
        self._propagation, self.footprints = propagation, propagation.footprints
        self._nominal_points = propagation.nominal.points
        self.curves = self._curves()

    @property
    def findings(self) -> list[Finding]:
        return [*self.notes.findings.values()]

    def fit_checks(self, logged: Mapping[Channel, Floats]) -> Iterator[FitCheck]:
        """For each fit that a headline result rests on. `logged` has each channel at each row."""
        frame, context = self._frame, self._context
        parameters = dict(zip(self.outcome.parameters, self.parameters.values(), strict=True))
        for key, estimate in self._propagation.baseline.estimates.items():
            solution: Solution | None = estimate.solution
            if solution is None or solution.problem is None:
                continue
            headlines = headlines_of(
                self._propagation, key, solution, parameters, self._uncertain.test
            )
            count = len(estimate.pattern.residuals) if estimate.pattern else 0
            if headlines is not None:
                yield FitCheck(
                    name=key,
                    solution=solution,
                    problem=solution.problem,
                    headlines=headlines,
                    clock=context.clock,
                    spans=frame.spans(count),
                    points=np.arange(count, dtype=float) if count == frame.points else None,
                    conditions=_at_observations(frame, logged, count),
                    mishaps=self._procedure.mishaps,
                )

    def correlations(self) -> dict[str, dict[str, float]]:
        """Between the parameters that have an uncertainty, conditions aside."""
        names = [o.name for o in self.outcome.parameters if o.role != "condition"]
        names = [n for n in names if self.parameters[n].u > 1e-9 * abs(self.parameters[n].value)]
        covariance = self._ledger.covariance([self.parameters[name] for name in names])
        u = np.sqrt(np.diag(covariance))
        matrix = np.clip(covariance / np.outer(u, u), -1, 1)
        np.fill_diagonal(matrix, 1.0)
        return {
            a: dict(zip(names, row, strict=True))
            for a, row in zip(names, matrix.tolist(), strict=True)
        }

    def _compute(self, trial: Trial) -> tuple[Floats, Floats]:
        notes = Notes()
        outcome = self._procedure.compute(Inputs(self._context, self._frame, trial, notes))
        if trial.nominal:
            self._settle(outcome, notes)
        points = np.empty((len(self._point_outputs), self.count))
        for row, output in enumerate(self._point_outputs):
            points[row] = outcome.points[output]
        parameters = [outcome.parameters[output] for output in self.outcome.parameters]
        return points, np.array(parameters, dtype=float)

    def _settle(self, outcome: Outcome, notes: Notes) -> None:
        if faults := "; ".join(outcome_faults(outcome)):
            raise ContractError(faults)
        for output, value in outcome.parameters.items():
            if not math.isfinite(value):
                raise NoResult(
                    "not-a-number",
                    f"{output.label} has no finite value.",
                    remedy="Check the input for zeros.",
                )
        self.outcome, self.notes, self._point_outputs = outcome, notes, list(outcome.points)
        if outcome.points:
            self.count = max(np.size(values) for values in outcome.points.values())

    def _curves(self) -> dict[str, CurveResult]:
        own = {f"own.{name}": quantity for name, quantity in self.parameters.items()}
        points = dict(zip((o.name for o in self._point_outputs), self._nominal_points, strict=True))
        nominal: dict[str, Curve] = {}

        def arithmetic(trial: Trial) -> tuple[Floats, Floats]:
            notes = self.notes if trial.nominal else Notes()
            inputs = Inputs(self._context, self._frame, trial, notes)
            moved = {k: trial.moved(f"own.{k}", q.value) for k, q in self.parameters.items()}
            curves = self._procedure.curves(inputs, moved, points)
            if trial.nominal:
                nominal.update(curves)
            values = [np.broadcast_to(c.values, np.shape(c.grid)).ravel() for c in curves.values()]
            return np.zeros((0, 0)), np.concatenate([np.zeros(0), *values])

        if type(self._procedure).curves is Procedure.curves:
            return {}
        uncertain = replace(
            self._uncertain,
            sources=[s for s in self._uncertain.sources if s.scope == "campaign"],
            earlier={**self._uncertain.earlier, **own},
            scatter=None,
        )
        propagation = Propagation(self._ledger, uncertain, arithmetic)
        self.read = self.read | propagation.baseline.read
        return _split(nominal, (propagation.nominal.parameters, *propagation.band()))


def _at_observations(
    frame: Frame, logged: Mapping[Channel, Floats], count: int
) -> Mapping[Channel, Floats]:
    if count == frame.rows:
        return logged
    if count != frame.points or frame.point_of_row is None:
        return {}
    rows = np.bincount(frame.point_of_row)
    return {c: np.bincount(frame.point_of_row, values) / rows for c, values in logged.items()}


def _split(curves: Mapping[str, Curve], columns: Sequence[Floats]) -> dict[str, CurveResult]:
    results, start = {}, 0
    for name, curve in curves.items():
        grid = np.ravel(curve.grid).astype(float)
        values, u, k = (column[start : start + len(grid)] for column in columns)
        results[name] = CurveResult(curve.x, grid, curve.y, values, u, k)
        start += len(grid)
    return results
