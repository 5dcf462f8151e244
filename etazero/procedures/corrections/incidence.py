"""K_i: how the optical efficiency depends on the angle of incidence."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.collector import parts, steady_state
from etazero.collector.duer_equation import factor_equation
from etazero.collector.optics import (
    measured_table,
)
from etazero.collector.steady_state import EFFICIENCY, MEAN_TEMPERATURE
from etazero.measurements import channels as ch
from etazero.measurements.channels import Channel
from etazero.measurements.criteria import Bounds, Criterion, Drift, Steady
from etazero.measurements.units import Limit
from etazero.physics.incidence import (
    TABLE_ANGLES,
    Modifier,
    b0_modifier,
    diffuse_modifier,
    tan_power_modifier,
)
from etazero.plugin import (
    Axis,
    Block,
    Cell,
    Channels,
    Curve,
    Fact,
    Facts,
    Finding,
    Heading,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Site,
    Specimen,
    Survey,
    Table,
    TestResult,
    criteria_with,
    numbered,
    setting,
)
from etazero.procedures.corrections import angle_series, sunlit
from etazero.procedures.corrections.angle_series import (
    B0,
    EXPONENT,
    Series,
)

ANGLE = Output("angle", "deg", "Angle", "i")
K_I = Output("k_i", "", "Incidence angle modifier", "K_i", per_area=False)
K_T = Output("k_t", "", "Transversal modifier", "K_T", per_area=False)

_GRID = np.linspace(0, 90, 91)
# Each pass leaves about a fifth of the error in K_d, at a diffuse share of 30 %.
_DIFFUSE_PASSES = 8


class IncidenceSettings(Settings):
    tubes: bool = setting("Separate longitudinal and transversal series", False)
    model: Literal["tan-power", "table"] = setting(
        "The modifier that later tests use: the fit, or a table through the points", "tan-power"
    )

    @property
    def angles(self) -> tuple[Channel, ...]:
        return (ch.LONGITUDINAL, ch.TRANSVERSAL) if self.tubes else (ch.INCIDENCE,)


class TubeSettings(IncidenceSettings):
    tubes: bool = setting("Separate longitudinal and transversal series", True)


class Incidence(Procedure[IncidenceSettings]):
    title = "Incidence angle modifier"
    method = (
        "Steady-state efficiency at several angles, with the heat loss corrected to each point's "
        "tilt and wind. The exponent comes from the weighted logarithmic regression of Duer "
        "(1994), equation 36."
    )
    settings_model = IncidenceSettings
    channels = sunlit.sunlit_channels(ch.INCIDENCE)
    # A `diffuse` test builds on this one, so only a declared K_d can say what the curve's η0 is.
    needs = (*sunlit.NEEDS, replace(parts.DIFFUSE_MODIFIER, provided_as=()))
    provides = parts.BEAM_MODIFIER.provided_as
    revisions = (parts.ONE_COLLECTOR,)

    def suited_to(self, specimen: Specimen, site: Site) -> Procedure[IncidenceSettings]:
        if specimen.kind != "tubes":
            return self
        return self.variant(settings_model=TubeSettings, channels=self.channels_for(TubeSettings()))

    def channels_for(self, settings: IncidenceSettings) -> Channels:
        return sunlit.sunlit_channels(*settings.angles)

    def criteria_for(self, settings: IncidenceSettings) -> tuple[Criterion, ...]:
        return criteria_with(
            Bounds("min_irradiance", "Irradiance", ch.IRRADIANCE, "irradiance-too-low", low=50),
            # These leave room for the sun's own 15° an hour over a fixed mount, and no more.
            *(Steady(angle, Limit(7), precondition=True) for angle in settings.angles),
            *(
                Drift(f"{a.name}_drift", f"{a.label}, drift", a, Limit(5.5))
                for a in settings.angles
            ),
            without=["max_incidence"],
        )

    def select(self, survey: Survey[IncidenceSettings]) -> Selection:
        for angle in survey.settings.angles:
            survey.reject("no-beam", "Light from 90° or more", np.abs(survey.rows[angle]) >= 90)
        if survey.is_table and survey.rows.has(ch.BEAM):
            survey.reject("no-beam", "No beam irradiance", survey.rows[ch.BEAM] <= 0)
        return steady_state.sunlit_windows(survey)

    def compute(self, inputs: Inputs[IncidenceSettings]) -> Outcome:
        found, settings = sunlit.sunlit_points(inputs), inputs.settings
        angles = [np.abs(inputs[channel]) for channel in settings.angles]
        curve = sunlit.curve_details(inputs, found.curve)
        series = Series(inputs, angles, settings.model == "table", curve["eta0"])
        k_i = _beam_part(inputs, series, found)
        fitted = series.fitted(k_i)
        points = {
            ANGLE: series.angle,
            MEAN_TEMPERATURE: found.t_mean,
            EFFICIENCY: found.efficiency,
            K_I: k_i,
        }
        if fitted.k_t is not None:
            points[K_T] = fitted.k_t
        if not inputs.nominal:
            return Outcome(points, fitted.parameters)
        details = {"tested_range": (0.0, series.widest), "curve": curve}
        return Outcome(points, fitted.parameters, series.labels(k_i), details)

    def curves(
        self,
        inputs: Inputs[IncidenceSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        shapes: dict[str, Modifier | None] = {}
        if EXPONENT.name in parameters:
            shapes["tan_power"] = partial(tan_power_modifier, exponent=parameters[EXPONENT.name])
        if B0.name in parameters:
            shapes["b0"] = partial(b0_modifier, b0=parameters[B0.name])
        curves = {name: Curve(ANGLE, _GRID, K_I, f(_GRID)) for name, f in shapes.items() if f}
        tables = {
            "table": measured_table(parameters, "k_i") or shapes.get("tan_power"),
            "table_transversal": measured_table(parameters, "k_t"),
        }
        grid = np.array([0.0, *TABLE_ANGLES])
        for (name, table), output in zip(tables.items(), (K_I, K_T), strict=True):
            if table is not None:
                curves[name] = Curve(ANGLE, grid, output, table(grid))
        return curves

    def review(self, result: TestResult) -> Iterable[Finding]:
        k_i, margin = result.values(K_I.name), result.expanded(K_I.name)
        limit = angle_series.physical_limit(
            result.values(ANGLE.name), result.details["curve"]["eta0"]
        )
        if (odd := (k_i - margin > limit) | (k_i + margin < 0)).any():
            yield Finding(
                "impossible-modifier",
                f"K_i is below 0 or above its physical limit at {numbered(np.flatnonzero(odd))}.",
                "departure",
                remedy="Check that the irradiance is in the collector's plane, and the standard "
                "curve.",
                values={"points": np.flatnonzero(odd)},
            )
        if EXPONENT.name in result.parameters and "k_i_10" not in result.parameters:
            yield from _misfit(result, k_i, margin)

    def describe(self, result: TestResult) -> Iterable[Block]:
        if result.complete:
            yield factor_equation(result, parts.BEAM_MODIFIER, "K_{i} is 0 from 90° on.")
        yield Plot(
            "Modifier against angle",
            Axis("Angle of incidence", "deg", low=0, high=90),
            Axis("Modifier", low=0),
            [*_lines(result), *_markers(result)],
            front=result.complete,
        )
        if result.complete and "k_i_10" in result.parameters:
            # The table stands among the results, and later tests do not use the exponent.
            at_50 = [name for name in ("k_i_50", "k_t_50") if name in result.parameters]
            facts = [Fact(result.parameter_outputs[n].label, result.parameters[n]) for n in at_50]
            yield Facts(result.title, facts, front=True)
        elif result.complete:
            yield _table(result)


def _beam_part(
    inputs: Inputs[IncidenceSettings], series: Series, found: sunlit.SunlitPoints
) -> Floats:
    """K_i by equation 32, whose ratio under a sky is K_G."""
    optical, curve = found.efficiency + found.loss, found.curve
    share: Numbers = sunlit.unlogged_share(inputs, curve)
    k_i = optical / curve.eta0_under(share)
    if inputs.has(ch.DIFFUSE_SHARE):
        share = inputs[ch.DIFFUSE_SHARE]
        message = "K_i is that of the beam alone: the diffuse part was taken out with K_d."
        inputs.report(Finding("diffuse-separated", message))
    elif share and inputs.follows(parts.ONE_COLLECTOR):
        if inputs.nominal:
            inputs.report(_not_separated(series, k_i, float(share)))
        return k_i
    elif (
        not curve.diffuse_share
        or parts.DIFFUSE_MODIFIER.name in curve.origins
        or not inputs.follows(parts.ONE_COLLECTOR)
    ):
        return k_i
    for _ in range(_DIFFUSE_PASSES):
        k_d = diffuse_modifier(*series.rough_modifiers(k_i))
        k_i = (optical / curve.with_k_d(k_d).eta0_b - share * k_d) / (1 - share)
    return k_i


def _not_separated(series: Series, k_g: Floats, share: float) -> Finding:
    k_d = diffuse_modifier(*series.rough_modifiers(k_g))
    effect = float(np.max(share * (k_d - k_g), initial=0.0))
    return Finding(
        "diffuse-not-separated",
        "No diffuse irradiance was logged, so K_i is that of all irradiance in the test. If "
        f"{100 * share:.0f} % was diffuse, the beam's own is lower by up to {effect:.2f}.",
        remedy='Log `diffuse`. Under a simulator, set `setting = "indoor"` under [site].',
        values={"diffuse_share": share, "effect": effect},
    )


def _misfit(result: TestResult, k_i: Floats, margin: Floats) -> Iterator[Finding]:
    in_plane = np.array([point.labels.get("plane") != "transversal" for point in result.points])
    fitted = tan_power_modifier(result.values(ANGLE.name), result.parameters[EXPONENT.name].value)
    if (far := in_plane & (np.abs(k_i - fitted) > margin + 0.05)).any():
        yield Finding(
            "poor-fit",
            f"The fitted modifier misses {numbered(np.flatnonzero(far))} by more than 0.05.",
            remedy='If the collector has no smooth fall-off, set `model = "table"`, or `tubes = '
            "true`.",
            key="tests.*.model",
            values={"points": np.flatnonzero(far)},
        )


def _lines(result: TestResult) -> Iterator[Line]:
    names = {"tan_power": "Tan-power fit", "b0": "b₀ model", "table_transversal": "Transversal"}
    if "k_i_10" in result.parameters:
        names = {"table": "Table"} | names
    for name, label in names.items():
        if curve := result.curves.get(name):
            aside = name == "b0" or (name == "tan_power" and "table" in names)
            yield Line(label, curve.grid, curve.values, None if aside else curve.U, dashed=aside)


def _markers(result: TestResult) -> Iterator[Markers]:
    across = np.array([point.labels.get("plane") == "transversal" for point in result.points])
    used = np.array([bool(point.labels["used"]) for point in result.points])
    groups = (
        ("Measured, longitudinal" if across.any() else "Measured", K_I, used & ~across),
        ("Measured, transversal", K_T, across),
        ("Left out of the fit", K_I, ~used & ~across),
    )
    for label, output, which in groups:
        if which.any():
            x, y = result.values(ANGLE.name)[which], result.values(output.name)[which]
            bars = result.expanded(output.name)[which]
            yield Markers(label, x, y, bars, hollow=not used[which].any())


def _table(result: TestResult) -> Table:
    columns = {"Longitudinal": "table", "Transversal": "table_transversal"}
    if columns["Transversal"] not in result.curves:
        columns = {"Modifier": "table"}
    widest = result.details["tested_range"][1]
    rows: list[list[Cell]] = [
        [
            angle,
            *(result.curves[name].at(index) for name in columns.values()),
            "extrapolated" * bool(widest + angle_series.LEVEL_WIDTH < angle < 90),
        ]
        for index, angle in enumerate(TABLE_ANGLES, 1)
    ]
    return Table(
        "Modifier in steps of 10°",
        [Heading("Angle", "deg", 0), *map(Heading, columns), Heading("")],
        rows,
        f"Measured up to {widest:.0f}°, and extended from there to 0 at 90°.",
    )
