"""The quasi-dynamic test: the whole model of ISO 9806, fitted to days of changing weather."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import create_model, field_validator

from etazero.arrays import Floats, Mask
from etazero.collector import iso_terms, parts, reference_terms
from etazero.collector.beam_angles import ANGLE_CHANNELS, logged_incidence
from etazero.collector.iso_terms import (
    ANGLE,
    BEAM_MODIFIER,
    SKY_TERMS,
    TERMS,
    WIND_TERMS,
    edition_text,
)
from etazero.collector.optics import (
    fitted_modifier,
    measured_table,
)
from etazero.collector.steady_state import CONDITIONS, EXCESS, MAX_EXCESS, MIN_EXCESS
from etazero.measurements.channels import (
    BEAM,
    DIFFUSE,
    INCIDENCE,
    IRRADIANCE,
    LONG_WAVE,
    T_AMB,
    WIND,
)
from etazero.measurements.criteria import Bounds, Steady
from etazero.measurements.units import Limit
from etazero.physics import iso9806
from etazero.physics.iso9806 import COEFFICIENTS, Edition
from etazero.plugin import (
    MAIN,
    SCRUTINY,
    Axis,
    Block,
    Channels,
    Curve,
    Finding,
    Inputs,
    Line,
    OneOf,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Site,
    Specimen,
    Survey,
    TestResult,
    numbered,
    setting,
    suggestion,
)
from etazero.procedures.collectors.day_coverage import by_day, coverage_findings, coverage_plots
from etazero.procedures.collectors.dynamic_reference import clock_findings, reference_model
from etazero.procedures.collectors.dynamic_regressors import (
    FLAT_TO,
    fits_k_d,
    flat_to,
    held_k_d,
    loss_regressors,
    optical_regressors,
    table_angles,
    takes_diffuse,
)
from etazero.procedures.collectors.term_selection import supported_terms
from etazero.procedures.collectors.tube_modifiers import TubeModifiers

MEASURED = Output("measured", "W/m2", "Measured power", "q", per_area=True)
MODELLED = Output("modelled", "W/m2", "Modelled power", "q_{model}", per_area=True)
RATED = Output("blue_sky", "W/m2", "Power under a blue sky", "q", per_area=True)

KNOWN_TERMS = ("eta0_b", "b0", "k_b", "k_l", "k_t", "k_d", *COEFFICIENTS)
USUAL_TERMS = {
    "flat-plate": ("eta0_b", "b0", "k_d", "a1", "a2", "a5"),
    "tubes": ("eta0_b", "k_l", "k_t", "k_d", "a1", "a2", "a5"),
    "unglazed": ("eta0_b", "b0", "k_d", "a1", "a2", "a3", "a4", "a5", "a6"),
    "concentrating": ("eta0_b", "k_b", "k_d", "a1", "a5", "a8"),
}
MODIFIER_TERMS = ("b0", "k_b", "k_l", "k_t")
FIT = "model"
COARSE_STEP = 120.0
"""In s. Longer means smooth dTm/dt, and a5 comes out too large."""
NIGHT = 4 * 3600.0
_CLOUD, _FEWEST_CLOUDS = 100.0, 3
"""In W/m², from one interval to the next. The sun's own course changes it far less."""
_WITHOUT_CLOUDS = 1 / 3
"""An absorber follows the inlet as the fluid does, but the sun by more, and then weighs more."""
_NO_CLOUDS = Finding(
    "no-passing-clouds",
    "No clouds passed, so `a5` is fitted to slow changes and to those of the inlet. Under a "
    "changing sun it can be much larger, above all for tubes. Its budget allows for that.",
    remedy="Add a partly cloudy day.",
)


class QuasiDynamicSettings(Settings):
    interval_minutes: float = setting("Length of an interval, in minutes", 5.0, gt=0, le=60)
    terms: tuple[str, ...] = setting("Terms to fit", USUAL_TERMS["flat-plate"])
    edition: Edition = setting("Edition of ISO 9806", "2017")

    _edition = field_validator("edition", mode="before")(edition_text)

    @field_validator("terms")
    @classmethod
    def _known(cls, terms: tuple[str, ...]) -> tuple[str, ...]:
        for term in terms:
            if term not in KNOWN_TERMS:
                raise ValueError(f"`{term}` is no term. {suggestion(term, KNOWN_TERMS)}")
        if "eta0_b" not in terms:
            raise ValueError("add `eta0_b`; the model cannot do without it.")
        if "b0" in terms and "k_b" in terms:
            raise ValueError("`b0` and the table `k_b` describe the same thing. Keep one.")
        if {"b0", "k_b"} & set(terms) and {"k_l", "k_t"} & set(terms):
            raise ValueError("tubes have `k_l` and `k_t` in place of `b0` or `k_b`. Keep one kind.")
        return tuple(term for term in KNOWN_TERMS if term in terms)

    def asks(self, *terms: str) -> bool:
        return any(term in self.terms for term in terms)


Run = Inputs[QuasiDynamicSettings]


class QuasiDynamic(Procedure[QuasiDynamicSettings]):
    title = "Quasi-dynamic test"
    method = (
        "The collector model of ISO 9806 is fitted to the mean power of fixed intervals by linear "
        "least squares, allowing for autocorrelated residuals. A term that is negative or has a "
        "T-ratio under 3 is set to 0."
    )
    settings_model = QuasiDynamicSettings
    channels = Channels(
        required=(MAIN.t_in, MAIN.any_rise, MAIN.any_flow, T_AMB, OneOf(DIFFUSE, BEAM)),
        optional=(BEAM, *ANGLE_CHANNELS),
        monitored=(IRRADIANCE, WIND, LONG_WAVE),
    )
    criteria = (
        Steady(MAIN.t_in, Limit(1.0)),
        Steady(MAIN.mass_flow, Limit(0.02, relative=True)),
        Bounds(
            "max_incidence",
            "Angle of incidence",
            INCIDENCE,
            "oblique-incidence",
            high=80,
            throughout=True,
            outdoors_only=True,
        ),
    )
    needs = parts.OPTICS
    provides = (parts.FULL_MODEL,)
    mishaps = reference_terms.MISHAPS

    def suited_to(self, specimen: Specimen, site: Site) -> Procedure[QuasiDynamicSettings]:
        terms = USUAL_TERMS[specimen.kind or "flat-plate"]
        if site.tracking == "two-axis":
            terms = tuple(term for term in terms if term not in MODIFIER_TERMS)
        if terms == USUAL_TERMS["flat-plate"]:
            return self
        field = (tuple[str, ...], setting("Terms to fit", terms))
        model = create_model("SuitedSettings", __base__=self.settings_model, terms=field)
        return self.variant(settings_model=model)

    def channels_for(self, settings: QuasiDynamicSettings) -> Channels:
        needed = {WIND: settings.asks(*WIND_TERMS), LONG_WAVE: settings.asks(*SKY_TERMS)}
        return replace(
            self.channels,
            required=(*self.channels.required, *(c for c in needed if needed[c])),
            monitored=(IRRADIANCE, *(c for c in needed if not needed[c])),
        )

    def select(self, survey: Survey[QuasiDynamicSettings]) -> Selection:
        rows, settings = survey.rows, survey.settings
        if not rows.has(BEAM) or (takes_diffuse(rows) and not rows.has(DIFFUSE)):
            raise rows.missing(IRRADIANCE, "to part the irradiance into beam and diffuse")
        if settings.asks("b0", "k_b"):
            logged_incidence(rows)
        if settings.asks("a7") and settings.edition != "2017":
            raise rows.refusal("terms", f"ISO 9806:{settings.edition} has no `a7`. Remove it.")
        if (step := float(np.median(rows.durations)) / 60) > 1.001 * settings.interval_minutes:
            raise rows.refusal(
                "interval_minutes",
                f"it is {settings.interval_minutes:g}, but the rows lie {step:.3g} min apart. Give "
                "that, or a multiple of it.",
            )
        flow = next(channel for channel in MAIN.any_flow.channels if rows.given(channel))
        survey.reject("no-flow", "No flow", rows[flow] <= 0)
        reference_terms.hand_over_lags(survey)
        return survey.intervals(settings.interval_minutes)

    def compute(self, inputs: Run) -> Outcome:
        settings = inputs.settings
        power = inputs.average(inputs.heat()) / inputs.area
        excess = inputs.average(inputs[MAIN.t_mean] - inputs[T_AMB])
        losses = loss_regressors(inputs)
        use = inputs.decide("use", np.isfinite(losses.get("a5", power)))
        tubes = TubeModifiers(inputs) if settings.asks("k_l", "k_t") else None
        if tubes:
            diffuse = {"k_d": inputs.average(inputs[DIFFUSE])} if takes_diffuse(inputs) else {}
            tubes.settle(power, losses | diffuse, use)
        regressors = optical_regressors(inputs, tubes) | losses
        choice = inputs.fixed("terms", lambda: supported_terms(inputs, power, regressors, use))
        terms = {term: regressors[term] for term in choice.kept}
        richer = partial(reference_model, inputs.aside, regressors, terms, held_k_d(inputs))
        fit = inputs.fit(FIT, power, terms, use=use, serial=True, unit="W/m2", reference=richer)
        if inputs.nominal and inputs.follows(SCRUTINY):
            for finding in clock_findings(inputs.aside, power, regressors, use):
                inputs.report(finding)
        for finding in (*choice.findings, *_doubts(inputs, use)):
            inputs.report(finding)

        # The optical coefficients are fitted as products with eta0_b, which keeps the fit linear.
        optical = {name: fit[name] / fit["eta0_b"] for name in fit if name not in COEFFICIENTS}
        values = {"k_d": held_k_d(inputs), **fit, **optical, "eta0_b": fit["eta0_b"]}
        if "a5" in values and inputs.follows(SCRUTINY) and not _clouds_passed(inputs):
            values["a5"] *= 1 + inputs.omitted("Capacity without passing clouds", _WITHOUT_CLOUDS)
            inputs.report(_NO_CLOUDS)
        found = iso_terms.model_from(values, settings.edition)
        values["eta0"] = found.eta0
        parameters = {
            output if name == "eta0" else replace(output, role="headline"): values[name]
            for name, output in TERMS.items()
            if name in values
        }
        if table_angles(inputs) and flat_to(inputs):
            parameters[iso_terms.table_output(FLAT_TO)] = 1.0
        for angle in table_angles(inputs):
            # A mirror loses at every slant. More is the sign of a wrong axis or clock.
            highest = 1.1 if inputs.specimen.kind == "concentrating" else 3.0
            output = replace(iso_terms.table_output(angle), plausible=(-0.1, highest))
            parameters[output] = values[f"k_b_{angle}"]
        tested = inputs.fixed("tested", lambda: _tested(inputs))
        if tubes:
            parameters |= tubes.outputs(optical)
            tested = tested | {INCIDENCE.name: (0.0, tubes.widest())}
            for finding in tubes.findings():
                inputs.report(finding)
        return Outcome(
            points={EXCESS: excess, MEASURED: power, MODELLED: fit.fitted},
            parameters=parameters | _conditions(inputs, excess),
            labels={"day": inputs.fixed("days", lambda: _days(inputs))},
            details={
                "edition": found.edition,
                "area_basis": inputs.specimen.area_basis,
                "tested": tested,
                "kind": inputs.specimen.kind,
                "tracking": inputs.site.tracking,
                "dropped": choice.dropped,
            },
        )

    def curves(
        self, inputs: Run, parameters: Mapping[str, float], points: Mapping[str, Floats]
    ) -> Mapping[str, Curve]:
        found = iso_terms.model_from(parameters, inputs.settings.edition)
        grid = np.linspace(min(points["excess"].min(), 0), points["excess"].max(), 25)
        curves = {
            RATED.name: Curve(EXCESS, grid, RATED, found.rated(iso9806.SKIES[RATED.name], grid))
        }
        angles, across = np.arange(0, 90.1, 2.5), measured_table(parameters, "k_t")
        modifiers = {"k_l" if across else "k_b": fitted_modifier(parameters), "k_t": across}
        for name, modifier in modifiers.items():
            if modifier:
                curves[name] = Curve(ANGLE, angles, BEAM_MODIFIER, modifier(angles))
        return curves

    def review(self, result: TestResult) -> Iterator[Finding]:
        for first, second in result.fits[FIT].inseparable:
            yield Finding(
                "terms-inseparable",
                f"The days cannot tell `{first}` from `{second}`: their estimates are correlated "
                "beyond ±0.99.",
                remedy="Use the two together only, or add days that vary more.",
            )
        if (eta0_b := result.parameters["eta0_b"].value) > 1:
            yield Finding(
                "implausible-parameter",
                f"`eta0_b` is {eta0_b:.2f}, which is more than the whole irradiance.",
                "departure",
                remedy="Check the area and the units of flow and irradiance.",
                key="specimen.area",
                values={"eta0_b": eta0_b},
            )
        yield from coverage_findings(result)

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield iso_terms.model_equation("Fitted model", result.parameters, result.details)
        measured, modelled = result.values("measured"), result.values("modelled")
        ends = [measured.min(), measured.max()]
        summary = result.fits[FIT]
        yield Plot(
            "Measured against modelled power",
            Axis("Modelled", "W/m2"),
            Axis("Measured", "W/m2"),
            [*by_day(result, modelled, measured), Line("Equal", ends, ends, dashed=True)],
            f"{summary.observations} intervals, which lie {summary.rms_residual:.1f} W/m² from the "
            "model (root mean square).",
            front=True,
        )
        if modifiers := [name for name in iso_terms.TABLES if name in result.curves]:
            yield Plot(
                "Beam modifier",
                Axis("Angle of incidence", "deg", low=0, high=90),
                Axis("Modifier", low=0),
                [result.curves[name].line(iso_terms.TABLES[name][0]) for name in modifiers],
                "The findings say up to which angle each is known."
                if len(modifiers) > 1
                else f"Known up to {result.details['tested'][INCIDENCE.name][1]:.0f}°, and "
                "extrapolated beyond.",
            )
        yield Plot(
            "Power under a blue sky",
            Axis("Tm − Ta", "K"),
            Axis("Power", "W/m2"),
            [result.curves[RATED.name].line("Fitted")],
            "850 W/m² of beam at normal incidence and 150 W/m² of diffuse irradiance, "
            "in steady state.",
        )
        yield from coverage_plots(result)


def _days(inputs: Run) -> list[str]:
    starts = inputs.time[inputs.first_rows]
    if inputs.clock.kind != "elapsed":
        return [f"{inputs.clock.moment(start):%Y-%m-%d}" for start in starts]
    return [f"Day {day}" for day in np.cumsum(np.diff(starts, prepend=-np.inf) > NIGHT)]


def _clouds_passed(inputs: Run) -> bool:
    def passed() -> bool:
        aside = inputs.aside
        sun = aside.average(aside[BEAM] + (aside[DIFFUSE] if aside.has(DIFFUSE) else 0))
        adjoining = np.diff(aside.time[aside.first_rows]) < 90 * aside.settings.interval_minutes
        return bool((np.abs(np.diff(sun))[adjoining] > _CLOUD).sum() >= _FEWEST_CLOUDS)

    return inputs.fixed("clouds", passed)


def _conditions(inputs: Run, excess: Floats) -> dict[Output, float]:
    lowest, highest = inputs.decide("extremes", (int(excess.argmin()), int(excess.argmax())))
    flow = inputs.mean("mean flow", inputs.average(inputs[MAIN.specific_flow]))
    found = {
        MIN_EXCESS: inputs.pick("least excess", excess, lowest),
        MAX_EXCESS: inputs.pick("greatest excess", excess, highest),
        CONDITIONS[MAIN.specific_flow]: flow,
    }
    if inputs.has(WIND) and np.isfinite(wind := inputs.average(inputs[WIND])).all():
        found[CONDITIONS[WIND]] = inputs.mean("mean wind", wind)
    return found


def _tested(inputs: Run) -> dict[str, tuple[float, float]]:
    """The range of each condition that the model has terms for."""
    ranges = {}
    if inputs.settings.asks("b0", "k_b"):
        ranges[INCIDENCE.name] = (0.0, float(np.abs(inputs[INCIDENCE]).max()))
    if inputs.settings.asks(*WIND_TERMS):
        wind = inputs.average(inputs[WIND])
        ranges[WIND.name] = (float(wind.min()), float(wind.max()))
    return ranges


def _doubts(inputs: Run, use: Mask) -> Iterator[Finding]:
    if not use.all():
        yield Finding(
            "points-left-out",
            f"The rate of change is unknown in {numbered(np.flatnonzero(~use))}, for want of a "
            "neighbouring row, so the fit does without.",
            values={"points": np.flatnonzero(~use)},
        )
    if not (fits_k_d(inputs) or held_k_d(inputs)):
        yield Finding(
            "diffuse-light-ignored",
            "`k_d` is neither among the terms nor declared, so diffuse irradiance counts for "
            "nothing. That suits concentrating collectors only.",
        )
    if inputs.nominal and inputs.settings.asks("a5") and inputs.durations.max() > COARSE_STEP:
        yield Finding(
            "log-too-coarse",
            f"Rows lie up to {inputs.durations.max() / 60:g} min apart. That smooths the changes "
            "of temperature, so `a5` tends to come out too large.",
            "departure",
            remedy="Log at least once a minute.",
            values={"minutes": inputs.durations.max() / 60},
        )
    if inputs.settings.asks("k_b") and not table_angles(inputs):
        yield Finding(
            "term-dropped", "`k_b` was set to 1: the incidence spans too little.", "departure"
        )
