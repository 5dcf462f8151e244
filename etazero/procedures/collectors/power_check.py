"""ISO 24194's power check: does a collector field give the power that its parameters promise?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats, Mask
from etazero.collector import conditions, parts
from etazero.collector.assembly import (
    ABOUT_K_D,
    collector_of,
    details,
)
from etazero.collector.beam_angles import ANGLE_CHANNELS, beam_factor_along_log
from etazero.collector.model import CollectorModel
from etazero.collector.optics import (
    NO_MODIFIER,
)
from etazero.collector.steady_state import EXCESS
from etazero.measurements.channels import (
    BEAM,
    DIFFUSE,
    EXCLUDE,
    INCIDENCE,
    IRRADIANCE,
    T_AMB,
    WIND,
)
from etazero.measurements.criteria import Bounds, Criterion, Drift
from etazero.measurements.units import Limit
from etazero.physics.iso9806 import COEFFICIENTS, DIFFUSE_SHARE
from etazero.physics.shading import row_shading
from etazero.physics.transients import rate_of_change
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Finding,
    Inputs,
    NoResult,
    OneOf,
    Outcome,
    Output,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    setting,
)
from etazero.procedures.collectors import power_check_blocks

MEASURED = Output("measured", "W/m2", "Measured power", "q_{meas}", "headline", per_area=True)
ESTIMATED = Output(
    "estimated", "W/m2", "Estimated power, no safety factor", "q_{est}", "headline", per_area=True
)
RATIO = Output(
    "ratio",
    "",
    "Measured over estimated power",
    "r",
    "headline",
    per_area=False,
    plausible=(0.2, 2),
)
_RATIO_LABEL = RATIO.label.lower()

DRIFTING_K = 2.5
"""The coverage factor of about six independent readings."""
LEAST_HOURS = 20
MOST_DRIFT = 5.0
COARSE_STEP = 600.0
HALF_HOUR = 1800.0
LIGHT = {1: (IRRADIANCE,), 2: (BEAM, DIFFUSE), 3: (BEAM,)}
LOSS_TERMS = {1: ("a1", "a2", "a5"), 2: ("a1", "a2", "a5"), 3: ("a1", "a5", "a8")}


class PowerCheckSettings(Settings):
    formula: Literal[1, 2, 3] = setting("Formula of ISO 24194", 2)
    safety_factor: float = setting("Safety factor", 0.9, unit="", gt=0, le=1)
    min_hours: int = setting("Valid hours needed for a verdict", LEAST_HOURS, ge=1)
    row_spacing: float | None = setting("Level distance from row to row", None, unit="m", gt=0)
    row_length: float | None = setting("Length of a row up its slope", None, unit="m", gt=0)
    ground_slope: float | None = setting(
        "Rise of the ground towards the back rows", None, unit="deg", gt=-45, lt=45
    )
    horizon: float | None = setting(
        "Height of the sun below which the field is shaded", None, unit="deg", ge=0, lt=90
    )

    @model_validator(mode="after")
    def _whole_geometry(self) -> Self:
        if (self.row_spacing is None) != (self.row_length is None):
            raise ValueError("give both `row_spacing` and `row_length`, or neither.")
        if self.ground_slope is not None and self.row_spacing is None:
            raise ValueError("`ground_slope` needs `row_spacing` and `row_length`.")
        return self


Run = Inputs[PowerCheckSettings]


class PowerCheck(Procedure[PowerCheckSettings]):
    title = "Power check"
    method = (
        "In the manner of ISO 24194: over the valid clock hours, the measured power must reach "
        "the power estimated from the collector's parameters, times the safety factor."
    )
    settings_model = PowerCheckSettings
    channels = Channels(
        required=(MAIN.t_in, MAIN.any_rise, MAIN.any_flow, T_AMB, OneOf(IRRADIANCE, BEAM)),
        optional=ANGLE_CHANNELS,
        monitored=(DIFFUSE, WIND),
    )
    criteria = (
        Bounds("min_t_amb", "Air temperature", T_AMB, "too-cold", low=5),
        Bounds("max_wind", "Wind speed", WIND, "too-windy", high=10),
        Bounds("max_incidence", "Angle of incidence", INCIDENCE, "oblique-incidence", high=80),
        Bounds("min_flow", "Flow, for a field at work", MAIN.specific_flow, "no-flow", low=2e-4),
        Drift("max_change", "Change of the fluid in an hour", MAIN.t_mean, Limit(MOST_DRIFT)),
    )
    needs = parts.ISO_PARTS
    revisions = (parts.ONE_COLLECTOR,)
    mishaps = (
        "soiling, shade, or a part of the field out of work",
        "a soiled or shaded pyranometer",
    )

    def channels_for(self, settings: PowerCheckSettings) -> Channels:
        """A gap in a kind of light that the formula does not use costs no hour."""
        used = LIGHT[settings.formula]
        return replace(
            self.channels,
            required=(
                *self.channels.required[:-1],
                OneOf(*dict.fromkeys((*used, IRRADIANCE, BEAM))),
            ),
            optional=(*used, *self.channels.optional),
        )

    def criteria_for(self, settings: PowerCheckSettings) -> tuple[Criterion, ...]:
        if settings.formula == 1:
            sun = Bounds("min_irradiance", "Irradiance", IRRADIANCE, "low-irradiance", low=800)
        else:
            sun = Bounds("min_beam", "Beam irradiance", BEAM, "low-irradiance", low=600)
        return (sun, *self.criteria)

    def select(self, survey: Survey[PowerCheckSettings]) -> Selection:
        rows, formula = survey.rows, survey.settings.formula
        for channel in LIGHT[formula]:
            if not rows.has(channel):
                other = " (formula 1 takes `irradiance` alone)" if formula > 1 else ""
                raise rows.missing(channel, f"for formula {formula}{other}")
        collector_of(rows)  # parameters that are refused should not wait for a valid hour

        # From the whole log, since an hour of a coarse log may have no second row of its own.
        usable = survey.usable
        begins = survey.log.gap_before() | ~usable | np.append(True, ~usable[:-1])
        rate = rate_of_change(rows.time, rows[MAIN.t_mean], begins)
        survey.hand_over("rate", rate)
        survey.reject("lone-row", "No neighbouring row", np.isnan(rate))
        coarse = rows.durations > COARSE_STEP
        # With one or two rows an hour, `max_change` cannot see the change.
        fast = (rows.durations >= HALF_HOUR) & (3600 * np.abs(rate) > MOST_DRIFT)
        survey.reject("fast-change", "Mean fluid temperature, from row to row", fast)
        survey.reject("shade", "Shaded, by the geometry of the field", _shaded(rows))

        selection = survey.intervals(60, on_the_clock=True)
        findings = list(selection.findings)
        if coarse[selection.first].any():
            findings.append(
                Finding(
                    "log-too-coarse",
                    f"Rows lie up to {rows.durations[selection.first].max() / 60:g} min apart, so "
                    "shade and changes within an hour cannot be seen.",
                    "departure",
                    remedy="Log once a minute.",
                    values={"minutes": rows.durations[selection.first].max() / 60},
                )
            )
        geometry = (survey.settings.row_spacing, survey.settings.horizon)
        if geometry == (None, None) and EXCLUDE.name not in survey.log.channels:
            findings.append(
                Finding(
                    "shading-unchecked",
                    "Nothing says when the field is shaded.",
                    "departure",
                    remedy="Give an `exclude` channel, or `row_spacing` and `row_length`; for a "
                    "single free row, `horizon = 0`.",
                    key="tests.*.row_spacing",
                )
            )
        return replace(selection, findings=tuple(findings))

    def compute(self, inputs: Run) -> Outcome:
        formula = inputs.settings.formula
        collector = collector_of(inputs, edition="2017", unsaid=ABOUT_K_D * (formula == 3))
        measured = inputs.average(inputs.heat()) / inputs.area
        estimated = inputs.average(_estimate(inputs, collector))
        excess = inputs.average(inputs[MAIN.t_mean] - inputs[T_AMB])
        if inputs.nominal:
            _check(inputs, collector, estimated, float(excess.max()))
        # With weights of 1/estimated, the slope is the ratio of the two means.
        fit = inputs.fit(
            "ratio of the hours",
            measured,
            {"ratio": estimated},
            scale=np.sqrt(np.abs(estimated)),
            serial=True,
            reweight=False,
            unit="W/m2",
        )
        points = {MEASURED: measured, ESTIMATED: estimated, RATIO: measured / estimated}
        parameters = {
            MEASURED: inputs.mean("measured", measured),
            ESTIMATED: inputs.mean("estimated", estimated),
            RATIO: fit["ratio"],
        }
        used = ("eta0_b", *["k_d"] * (formula != 3), *LOSS_TERMS[formula])
        found = details(collector) | {
            "hours": inputs.count,
            "parameters": {name: getattr(collector, name) for name in used},
        }
        return Outcome(points | {EXCESS: excess}, parameters, details=found)

    def review(self, result: TestResult) -> Iterator[Finding]:
        hours, needed = len(result.points), result.settings["min_hours"]
        ratio, factor = result.parameters["ratio"], result.settings["safety_factor"]
        if needed < LEAST_HOURS:
            yield Finding(
                "criterion-loosened",
                f"`min_hours` is lowered to {needed}; the method asks for {LEAST_HOURS}.",
                "departure",
                values={"needed": needed},
            )
        if hours < needed:
            yield Finding(
                "too-few-hours",
                f"A verdict needs {needed} valid hours, and the log has {hours}.",
                "no-result",
                remedy="Add sunny days.",
                values={"needed": needed, "hours": hours},
            )
        elif abs(ratio.value - factor) < ratio.U:
            yield Finding(
                "verdict-close",
                f"The ratio, {ratio}, is within its uncertainty of the safety factor {factor:g}. "
                "The verdict goes by the value alone, since that factor allows for uncertainty.",
                values={"factor": factor},
            )
        if hours >= needed and ratio.k > DRIFTING_K:
            parts = np.array_split(result.values("ratio"), 3)
            yield Finding(
                "ratio-drifts",
                "The hours' ratio drifts: in the three thirds of the hours it is "
                f"{', '.join(f'{part.mean():.3f}' for part in parts)}. So they count as few "
                "independent readings, and the uncertainty is wide.",
                remedy="Look for soiling or a fault, and check each period by itself.",
            )
        if ratio.value > 1.15:
            yield Finding(
                "implausible-ratio",
                f"The field gives {ratio.value:.2f} times the estimate.",
                "departure",
                remedy="Check the area, the flow's unit, the fluid and the pyranometer.",
                key="specimen.area",
                values={"ratio": ratio.value},
            )

    def verdict(self, result: TestResult) -> str | None:
        if not result.complete:
            return None
        passed = result.parameters["ratio"].value >= result.settings["safety_factor"]
        if passed and min(_other_ratios(result), default=np.inf) < result.settings["safety_factor"]:
            return None
        return "pass" if passed else "fail"

    def describe(self, result: TestResult) -> Iterator[Block]:
        return power_check_blocks.blocks(result)


def _other_ratios(result: TestResult) -> Iterator[float]:
    """What the ratio would be without a mishap, or at the other end of a condition that it follows.

    A field that changes with time is judged by its mean, as the method has it.
    """
    for finding in result.findings:
        if finding.severity == "departure" and finding.values.get("result") == _RATIO_LABEL:
            if finding.code == "period-does-not-fit":
                yield finding.values["without"]
            elif finding.values.get("condition", "time") != "time":
                yield finding.values["from"]


def _shaded(rows: Run) -> Mask:
    settings = rows.settings
    shaded = np.zeros(len(rows.time), dtype=bool)
    if settings.horizon:
        shaded |= rows.sun()[0] > 90 - settings.horizon
    if settings.row_spacing and settings.row_length:
        site = rows.site
        if site.tracking is None and (site.tilt is None or site.azimuth is None):
            raise rows.refusal("row_spacing", "it needs `tilt` and `azimuth` under [site].")
        if site.tracking and (
            site.tracking != "single-axis" or site.axis_tilt or settings.ground_slope
        ):
            raise rows.refusal(
                "row_spacing",
                "the shade between trackers is supported only for level single axes on level "
                "ground. Mark the shaded rows in an `exclude` channel.",
            )
        facing = rows.facing() if site.tracking else site.mount
        share = row_shading(
            *rows.sun(),
            facing.tilt,
            facing.azimuth,
            spacing=settings.row_spacing,
            length=settings.row_length,
            slope=settings.ground_slope or 0.0,
        )
        # Night is left to the criterion on the irradiance, which says it more plainly.
        shaded |= (share > 0) & (rows.sun()[0] < 90)
    return shaded


def _estimate(inputs: Run, collector: CollectorModel) -> Floats:
    """Row by row, so that an hour's mean is that of the products."""
    formula = inputs.settings.formula
    model = collector.without(set(COEFFICIENTS) - set(LOSS_TERMS[formula]))
    if formula == 1:
        beam, diffuse = (share * inputs[IRRADIANCE] for share in (1 - DIFFUSE_SHARE, DIFFUSE_SHARE))
    else:
        beam = inputs[BEAM]
        diffuse = inputs[DIFFUSE] if formula == 2 else 0 * beam
    excess = inputs[MAIN.t_mean] - inputs[T_AMB]
    k_b = beam_factor_along_log(inputs, model.beam, model.transversal)
    return model.power(beam, diffuse, excess, k_b=k_b, rate=inputs.handed_rows("rate"))


def _check(inputs: Run, collector: CollectorModel, estimated: Floats, excess: float) -> None:
    if (estimated <= 0).any():
        start = inputs.clock.stamp(inputs.time[inputs.first_rows[np.argmin(estimated)]])
        raise NoResult(
            "estimate-not-positive",
            f"The parameters promise no power in the sunny hour from {start}.",
            remedy="Check them and their units, or exclude hours of stagnation.",
            key="declared",
        )
    formula = inputs.settings.formula
    findings = [
        *[NO_MODIFIER] * (collector.beam is None and inputs.site.tracking != "two-axis"),
        *conditions.beyond_reach(collector, excess),
    ]
    if left := [n for n in COEFFICIENTS if getattr(collector, n) and n not in LOSS_TERMS[formula]]:
        message = f"Formula {formula} has no place for `{'`, `'.join(left)}`: taken as 0."
        findings.append(Finding("terms-left-out", message))
    if not collector.a5:
        message = "No `a5` is at hand, so the heat that warms the field up is not allowed for."
        findings.append(Finding("capacity-unknown", message))
    for finding in findings:
        inputs.report(finding)
