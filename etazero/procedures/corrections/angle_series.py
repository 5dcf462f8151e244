"""From measured modifiers to their models: the tan-power and b0 fits, and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector import conditions
from etazero.collector.optics import TABULATED, table_name
from etazero.physics.incidence import (
    EQUIVALENT_DIFFUSE_ANGLE,
    GLASS_EXPONENT,
    Modifier,
    table_modifier,
    tan_power_modifier,
)
from etazero.plugin import (
    SCRUTINY,
    Finding,
    Inputs,
    Output,
    numbered,
)

EXPONENT = Output("exponent", "", "Exponent of the angle modifier", "a", "headline", per_area=False)
B0 = Output("b0", "", "Constant of the b₀ model", "b_0", per_area=False)

NORMAL = 1.0
"""Below this angle a point stands for normal incidence, which no mount sets more exactly."""
WIDE_ENOUGH = 30.0
"""Below this angle K_i differs too little from 1 to show the exponent."""
B0_REACH = 65.0
LEVEL_WIDTH = 2.5
LEAST_LEVELS = 3
MOST_OFF_PLANE = 5.0
_STRAIGHT_FROM = 67.5
"""From a point at 70°, a table runs straight to 0 at 90°, as on data sheets."""

_TABLE_OUTPUTS = {
    prefix: [
        Output(
            table_name(prefix, angle),
            "",
            f"{label} at {angle:g}°",
            f"{symbol}({angle:g}°)",
            per_area=False,
        )
        for angle in TABULATED
    ]
    for prefix, label, symbol in (("k_i", "Modifier", "K"), ("k_t", "Transversal modifier", "K_T"))
}
_ALONG_TUBES = [
    replace(output, label=f"Longitudinal modifier at {angle:g}°", symbol=f"K_L({angle:g}°)")
    for output, angle in zip(_TABLE_OUTPUTS["k_i"], TABULATED, strict=True)
]


def physical_limit(angle: Numbers, eta0: float) -> Floats:
    """The greater of 1/η0, where all light on the plane is used, and 1/cos i, where tubes that
    stand out of the plane catch as much of the beam as at normal incidence."""
    return np.maximum(1 / eta0, 1 / np.cos(np.radians(angle)))


class Fitted(NamedTuple):
    parameters: dict[Output, float]
    k_t: Floats | None


class _Layout(NamedTuple):
    """Which points belong to the main and to the transversal series, and their levels."""

    main: Mask
    across: Mask
    main_levels: list[Mask]
    across_levels: list[Mask]


class Series:
    """The points of a flat plate, or the longitudinal and transversal points of tubes."""

    def __init__(
        self, inputs: Inputs[Any], angles: Sequence[Floats], as_table: bool, eta0: float
    ) -> None:
        self._inputs, self._as_table, self._eta0 = inputs, as_table, eta0
        self._tubes = len(angles) > 1
        self._along, self._sideways = angles[0], angles[-1]
        across = inputs.decide("across", self._sideways > np.maximum(self._along, NORMAL))
        self.angle = np.where(across, self._sideways, self._along)
        self._layout = inputs.fixed("layout", lambda: self._laid_out(across))

    @property
    def widest(self) -> float:
        """The angle up to which every series was measured."""
        series = (which for which in self._layout[:2] if which.any())
        return min((float(self.angle[which].max()) for which in series), default=0.0)

    def labels(self, k_i: Floats) -> dict[str, list[Any]]:
        main, across = self._layout[:2]
        used = across | (main if self._as_table else self._has_logarithm(k_i))
        labels: dict[str, list[Any]] = {"used": used.tolist()}
        if self._tubes:
            labels["plane"] = np.where(across, "transversal", "longitudinal").tolist()
        return labels

    def fitted(self, k_i: Floats) -> Fitted:
        """The parameters, and for tubes each transversal point's own modifier."""
        inputs, layout = self._inputs, self._layout
        with_log = inputs.decide("logarithm", self._has_logarithm(k_i))
        if inputs.nominal:
            for finding in self._findings(with_log):
                inputs.report(finding)
        parameters: dict[Output, float] = {}
        beam: Modifier | None = None
        if inputs.decide("has exponent", inputs.nominal and self._shows_exponent(with_log)):
            x, y = _logarithms(self.angle, k_i)
            # No glass follows this shape. What the points miss it by is in the budget instead.
            fit = inputs.fit(
                "tan-power model",
                y,
                {"exponent": x},
                use=with_log,
                reweight=False,
                unit="",
                checked=False,
            )
            size = self._shape_error(k_i, fit["exponent"]) if inputs.nominal else 0.0
            exponent = fit["exponent"] + inputs.omitted("Shape of the tan-power model", size)
            parameters[EXPONENT] = exponent
            beam = partial(tan_power_modifier, exponent=exponent)
        if layout.main.any():
            near = inputs.decide("b0 points", layout.main & (self.angle <= B0_REACH))
            terms = {"b0": 1 / np.cos(np.radians(self.angle)) - 1}
            use = near if near.any() else layout.main
            parameters[B0] = inputs.fit("b₀ model", 1 - k_i, terms, use=use, unit="")["b0"]
        if self._as_table and layout.main_levels:
            beam = self._table("k_i", k_i, layout.main_levels, parameters)
        if beam is None or not layout.across_levels:
            return Fitted(parameters, None)
        k_t = np.where(layout.across, k_i / beam(self._along), np.nan)
        self._table("k_t", k_t, layout.across_levels, parameters)
        return Fitted(parameters, k_t)

    def rough_modifiers(self, k_i: Floats) -> tuple[Modifier, Modifier | None]:
        """The same models by plain arithmetic, for an iteration that must make no fits."""
        layout = self._layout

        def through(values: Floats, groups: list[Mask]) -> Modifier:
            members = np.reshape(groups, (len(groups), len(values)))
            sums = np.where(members, [[self.angle], [values]], 0.0).sum(axis=2)
            angles, heights = np.hstack([[[0.0], [1.0]], sums / members.sum(axis=1)]).tolist()
            return partial(table_modifier, angles=angles, values=heights)

        x, y = _logarithms(self.angle[layout.main], k_i[layout.main])
        beam = through(k_i, layout.main_levels)
        if not self._as_table and x @ y > 0:
            beam = partial(tan_power_modifier, exponent=float(x @ y / (x @ x)))
        if not layout.across_levels:
            return beam, None
        return beam, through(k_i / beam(self._along), layout.across_levels)

    def _laid_out(self, across: Mask) -> _Layout:
        main = ~across & (self.angle >= NORMAL)
        along, sideways = (conditions.levels(self.angle, LEVEL_WIDTH, w) for w in (main, across))
        return _Layout(main, across, along, sideways)

    def _has_logarithm(self, k_i: Floats) -> Mask:
        return self._layout.main & (k_i < 1) & (k_i > 0)

    def _shows_exponent(self, with_log: Mask) -> bool:
        return bool((self.angle[with_log] > WIDE_ENOUGH - NORMAL).any())

    def _table(
        self, prefix: str, values: Floats, groups: list[Mask], parameters: dict[Output, float]
    ) -> Modifier:
        """Straight lines through each level's mean. Enters their 10° table in `parameters`."""
        inputs = self._inputs
        terms = {f"level {number}": group.astype(float) for number, group in enumerate(groups, 1)}
        name = "transversal table" if prefix == "k_t" else "table"
        means = list(inputs.fit(name, values, terms, use=np.any(groups, axis=0), unit="").values())
        angles = conditions.level_means(inputs, f"{prefix} angle", self.angle, groups)
        grid, outputs = np.array(TABULATED), _TABLE_OUTPUTS[prefix]
        if prefix == "k_i" and self._layout.across.any():
            outputs = _ALONG_TUBES
        beyond = inputs.decide(f"beyond {prefix}", grid > angles[-1] + LEVEL_WIDTH)
        bends = inputs.fixed(f"bends {prefix}", lambda: _bends(grid, angles, means))
        if beyond.any() and inputs.follows(SCRUTINY):
            extension, sizes = _extension(grid[beyond], angles[-1], means[-1], prefix == "k_t")
            error = inputs.omitted(f"Extension of the {name} beyond its points", 1.0)
            angles, means = [*angles, *grid[beyond]], [*means, *(extension + sizes * error)]
            outputs = [
                replace(output, label=f"{output.label}, extrapolated") if far else output
                for output, far in zip(outputs, beyond, strict=True)
            ]
        modifier = partial(table_modifier, angles=angles, values=means)
        if bends.any():
            bends = bends * inputs.omitted(f"Bend of the {name} between its points", 1.0)
        table = np.minimum(modifier(grid) + bends, physical_limit(grid, self._eta0))
        parameters.update(zip(outputs, table.tolist(), strict=True))
        return modifier

    def _shape_error(self, k_i: Floats, exponent: float) -> float:
        """Of the exponent: what the levels miss the model by, beyond their own scatter, and how
        far the b₀ model would lie from it at 60° if the points end before that."""
        groups, reach = self._layout.main_levels, EQUIVALENT_DIFFUSE_ANGLE
        misses = k_i - tan_power_modifier(self.angle, exponent)
        noise = [misses[g].var(ddof=1) / g.sum() for g in groups if g.sum() > 1] or [0.0]
        variance = max(np.mean([misses[g].mean() ** 2 for g in groups]) - np.mean(noise), 0.0)
        if (widest := float(self.angle[self._layout.main].max())) < reach:
            at_widest, at_reach = tan_power_modifier(np.array([widest, reach]), exponent)
            b0 = (1 - at_widest) / (1 / np.cos(np.radians(widest)) - 1)
            variance += (1 - b0 - at_reach) ** 2 / 2
        tangent = np.tan(np.radians(reach) / 2)
        return min(float(np.sqrt(variance) / -(tangent**exponent * np.log(tangent))), exponent / 4)

    def _findings(self, with_log: Mask) -> Iterator[Finding]:
        main, across, main_levels, across_levels = self._layout
        if (left_out := ~with_log & ~across).any():
            yield Finding(
                "no-logarithm",
                f"Shown, but left out of the exponent: {numbered(np.flatnonzero(left_out))}. The "
                "regression takes logarithms, so it needs an angle above 0 and K_i from 0 to 1.",
                values={"points": np.flatnonzero(left_out)},
            )
        if main.any() and not self._shows_exponent(with_log) and not self._as_table:
            yield Finding(
                "no-exponent",
                f"No point at {WIDE_ENOUGH:g}° or more has a K_i between 0 and 1, so there is no "
                "exponent.",
                "no-result",
                remedy='Add points at wider angles, or set `model = "table"`. For tubes, set '
                "`tubes = true`.",
                key="tests.*.model",
            )
        counts = {"longitudinal angles": len(main_levels), "transversal angles": len(across_levels)}
        for what, count in (counts if self._tubes else {"angles": len(main_levels)}).items():
            if count < LEAST_LEVELS:
                yield Finding(
                    "too-few-levels",
                    f"Distinct {what} above 0: {count}, where the method asks for {LEAST_LEVELS}.",
                    "departure" if count else "no-result",
                    remedy=f"Add points at other {what}, such as 30°, 50° and 70°.",
                    values={"count": count},
                )
        if self._tubes and (off := main & (self._sideways > MOST_OFF_PLANE)).any():
            yield Finding(
                "off-plane",
                f"The transversal angle is above {MOST_OFF_PLANE:g}° at the longitudinal "
                f"{numbered(np.flatnonzero(off))}, so the two modifiers are mixed there.",
                "departure",
                values={"points": np.flatnonzero(off)},
            )


def _bends(grid: Floats, angles: Sequence[float], values: Sequence[float]) -> Floats:
    """How far a smooth curve through the levels lies from the straight lines, where none is near.

    It is level at 0°, as every modifier is.
    """
    apart = np.abs(np.subtract.outer(grid, angles)).min(axis=1) > LEVEL_WIDTH
    between = apart & (grid < angles[-1])
    if not between.any():
        return np.zeros(len(grid))
    from scipy.interpolate import CubicSpline

    knots, first = np.unique([*angles, 0.0, 90.0], return_index=True)
    heights = np.array([*values, 1.0, 0.0])[first]
    smooth = CubicSpline(knots, heights, bc_type=("clamped", "not-a-knot"))
    return np.where(between, smooth(grid) - np.interp(grid, knots, heights), 0.0)


def _extension(angles: Floats, last: float, value: float, across: bool) -> tuple[Floats, Floats]:
    """A modifier beyond its last point, falling as that of glass does, and its uncertainty.

    Across tubes it may just as well rise.
    """
    glass, at_last = (tan_power_modifier(each, GLASS_EXPONENT) for each in (angles, last))
    sizes = 0.5 * (at_last - glass) * glass + across * 0.25 * np.minimum((angles - last) / 30, 1)
    shape = (90 - angles) / (90 - last) if last > _STRAIGHT_FROM else glass / at_last
    return value * shape, sizes


def _logarithms(angle: Floats, k_i: Floats) -> tuple[Floats, Floats]:
    """x and y of y = a·x, both weighted by 1 − K_i (Duer 1994, equation 36).

    Both tend to 0 as K_i nears 1, so a point that an error moves past 1 simply drops out.
    """
    deficit = np.maximum(1 - k_i, 1e-12)
    tangent = np.tan(np.radians(np.maximum(angle, 1e-6)) / 2)
    return deficit * np.log(tangent), deficit * np.log(deficit)
