"""K_T and K_L of tubes in a quasi-dynamic fit: each as far as the days determine it, or held."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.collector import parts
from etazero.collector.beam_angles import beam_angles
from etazero.collector.iso_terms import table_output
from etazero.collector.optics import TABULATED, known_planes
from etazero.collector.parts import Parts
from etazero.measurements.channels import BEAM
from etazero.physics.incidence import (
    GLASS_EXPONENT,
    Modifier,
    projected_angles,
    table_modifier,
    tan_power_modifier,
)
from etazero.plugin import Finding, Inputs, Output

_PLANES = ("k_l", "k_t")
_MOST_ERROR = 0.05
"""A longitudinal value that the days fix no better than this is not fitted beside K_T."""
_PASSES = 4
_GLASS = partial(tan_power_modifier, exponent=GLASS_EXPONENT)
_GRID = np.array(TABULATED)


class _Start(NamedTuple):
    """Each fitted plane's knots, and the values at them about which their product is linear."""

    knots: Mapping[str, list[int]]
    values: Mapping[str, Floats]


class TubeModifiers:
    """A plane that is asked for is fitted, unless it is so only by default and is known."""

    def __init__(self, inputs: Inputs[Any]) -> None:
        self._inputs, settings = inputs, inputs.settings
        incidence, direction = beam_angles(inputs, tubes=True)
        assert direction is not None
        self._angles = dict(zip(_PLANES, projected_angles(incidence, direction), strict=True))
        known = zip(_PLANES, known_planes(Parts.of(inputs)[parts.BEAM_MODIFIER]), strict=True)
        chosen = "terms" in settings.model_fields_set
        self._held = {p: k for p, k in known if k and not (chosen and settings.asks(p))}
        self._start, self._errors = _Start({}, {}), dict[str, float]()

    def settle(self, power: Floats, others: Mapping[str, Floats], use: Mask) -> None:
        """`others` are the regressors that do not hold the beam."""
        find = partial(self._settled, power, others, use)
        self._start = self._inputs.fixed("tube modifiers", find)

    def regressors(self) -> dict[str, Floats]:
        """Row by row. Each table's terms are η0,b times its values."""
        beam = self._inputs[BEAM]
        at = {plane: self._modifier(plane)(self._angles[plane]) for plane in _PLANES}
        rows = {"eta0_b": beam * at["k_l"] * at["k_t"]}
        for plane, knots in self._start.knots.items():
            other = beam * at["k_t" if plane == "k_l" else "k_l"]
            for knot, tent in zip(knots, np.eye(len(knots)), strict=True):
                shape = _through(knots, tent, at_normal=0.0)
                rows[f"{plane}_{knot}"] = other * shape(self._angles[plane])
            for knot, start in zip(knots, self._start.values[plane], strict=True):
                rows["eta0_b"] = rows["eta0_b"] - start * rows[f"{plane}_{knot}"]
        return rows

    def outputs(self, fitted: Mapping[str, float]) -> dict[Output, float]:
        found = {}
        for plane in _PLANES:
            knots = self._start.knots.get(plane, [])
            table = self._modifier(plane, np.array([fitted[f"{plane}_{k}"] for k in knots]))(_GRID)
            if knots:
                # Straight lines through a bend lie beside it at their ends, and more so at a kink.
                bends = np.abs(np.diff([1.0, *table, 0.0], 2)) * (knots[-1] >= _GRID)
                label = f"Straight lines between the values of K_{plane[-1].upper()}"
                table = table + bends / 6 * self._inputs.omitted(label, 1.0)
            for angle, value in zip(_GRID.astype(int).tolist(), table.tolist(), strict=True):
                remark = ", held" if plane in self._held else ""
                if not remark and angle > max(knots, default=0):
                    remark = ", extrapolated"
                found[table_output(angle, plane, remark)] = value
        return found

    def widest(self) -> float:
        """The angle up to which both planes are fitted or held."""
        ends = (max(self._start.knots.get(p, [0])) for p in _PLANES if p not in self._held)
        return float(min(ends, default=90))

    def _modifier(self, plane: str, values: Floats | None = None) -> Modifier:
        if plane in self._held:
            return self._held[plane]
        knots = self._start.knots.get(plane, [])
        if values is None:
            values = self._start.values.get(plane, np.zeros(0))
        fitted, last = _through(knots, values), max(knots, default=0)
        error = self._error(plane)

        def modifier(angles: Floats | float) -> Floats:
            loss = np.maximum(_GLASS(last) - _GLASS(angles), 0)
            size = 0.5 * loss + (plane == "k_t") * np.clip(
                (np.asarray(angles) - last) / 120, 0, 0.25
            )
            return np.asarray(fitted(np.asarray(angles)) * (1 + error * size))

        return modifier

    def _error(self, plane: str) -> float:
        errors = self._errors
        if plane not in errors:
            label = f"Extension of K_{plane[-1].upper()} beyond the days' angles"
            errors[plane] = self._inputs.omitted(label, 1.0)
        return float(errors[plane])

    def _settled(self, power: Floats, others: Mapping[str, Floats], use: Mask) -> _Start:
        inputs, lit = self._inputs, self._inputs[BEAM] > 50
        free = [p for p in _PLANES if p not in self._held and inputs.settings.asks(p)]
        knots = {plane: covered_angles(self._angles[plane][lit], 10) for plane in free}
        while True:
            knots = {plane: angles for plane, angles in knots.items() if angles}
            self._start = _Start(knots, {p: _GLASS(np.array(k)) for p, k in knots.items()})
            errors = self._iterate(power, others, use)
            if len(knots) < 2 or max(errors[f"k_l_{k}"] for k in knots["k_l"]) < _MOST_ERROR:
                break
            knots["k_l"] = knots["k_l"][:-1]
        return self._start

    def _iterate(self, power: Floats, others: Mapping[str, Floats], use: Mask) -> dict[str, float]:
        """Moves the start to the best fit, and gives each term's standard error there."""
        for _ in range(_PASSES):
            terms = {name: self._inputs.average(rows) for name, rows in self.regressors().items()}
            design = np.column_stack([*terms.values(), *others.values()])[use]
            lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
            inverse = np.linalg.pinv(design / lengths, rcond=1e-10) / lengths[:, None]
            solution = inverse @ power[use]
            found = dict(zip(terms, solution / solution[0], strict=False))
            knots = self._start.knots
            moved = {p: np.array([found[f"{p}_{k}"] for k in knots[p]]) for p in knots}
            self._start = _Start(knots, moved)
        # Residuals follow their neighbours, which about doubles the plain errors.
        scatter = 2 * max(np.std(power[use] - design @ solution), 1e-3 * power[use].max())
        errors = scatter * np.linalg.norm(inverse, axis=1) / abs(solution[0])
        return dict(zip(terms, errors.tolist(), strict=False))

    def findings(self) -> list[Finding]:
        ends = {p: max(self._start.knots.get(p, [0])) for p in _PLANES if p not in self._held}
        return [
            Finding(
                "extrapolated",
                f"The days determine K_{plane[-1].upper()} "
                + (f"up to {end}° only. Beyond that" if end else "at no angle, so")
                + " it is taken to fall as that of glass does, with an uncertainty to match.",
                "departure" if plane == "k_t" and end < 50 else "note",
                f"Declare `{plane}`, or add days with other angles.",
                f"declared.{plane}",
                values={"modifier": plane, "widest": end},
            )
            for plane, end in ends.items()
            if end < 60
        ]


def covered_angles(angles: Floats, first: int) -> list[int]:
    """The multiples of 10° near which there is beam, with more of it at smaller angles."""
    return [
        knot
        for knot in range(first, 90, 10)
        if (np.abs(angles - knot) < 5).any() and (angles <= knot - 5).any()
    ]


def _through(knots: list[int], values: Floats, at_normal: float = 1.0) -> Modifier:
    """Straight lines through the values, and beyond the last of them as for glass."""
    last, value = (knots[-1], values[-1]) if knots else (0, at_normal)
    beyond = _GRID[last < _GRID]
    angles = [0, *knots, *beyond]
    return partial(
        table_modifier,
        angles=angles,
        values=[at_normal, *values, *(value * _GLASS(beyond) / _GLASS(last))],
    )
