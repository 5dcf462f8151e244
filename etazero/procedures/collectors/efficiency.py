"""The steady-state efficiency curve."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector import parts, reference_terms, steady_state
from etazero.collector.beam_angles import ANGLE_CHANNELS, beam_angles
from etazero.collector.inlet_levels import coverage_findings
from etazero.collector.optics import known_planes
from etazero.collector.steady_state import EFFICIENCY, ETA0, EXCESS, K0, K1, POWER
from etazero.measurements import channels as ch
from etazero.physics.incidence import projected_angles
from etazero.plugin import (
    SCRUTINY,
    STANDARD_CRITERIA,
    Axis,
    Block,
    Curve,
    Equation,
    Finding,
    Fit,
    FurtherTerm,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    ReferenceModel,
    Selection,
    Settings,
    Site,
    Specimen,
    Survey,
    TestResult,
    numbered,
    setting,
)
from etazero.procedures.collectors import pvt
from etazero.procedures.collectors.term_selection import LEAST_T_RATIO
from etazero.procedures.collectors.unglazed import Unglazed

LEAST_SPAN = 20.0
POWER_IRRADIANCES = (1000, 700, 400)

REDUCED = Output("reduced_temperature", "m2 K/W", "Reduced temperature", "ΔT/G", per_area=False)
RESIDUAL = Output("residual", "", "Residual", "Δη", per_area=True)
_NOT_FLAT = ("tubes", "concentrating")
_NEAR_NORMAL, _USUALLY_NORMAL = 0.02, 10.0
# An `incidence` test builds on this one, so it cannot give the modifier.
_DECLARED_MODIFIER = replace(parts.BEAM_MODIFIER, provided_as=())
_STEEPEST = 30.0
"""In W/(m2 K): more than a bare absorber loses in the wind."""


class EfficiencySettings(Settings):
    order: int = setting("Order of the curve (1 is a straight line)", 2, ge=1, le=2)


class Efficiency(Procedure[EfficiencySettings]):
    title = "Steady-state efficiency"
    method = (
        "Steady state, in the manner of ISO 9806 and Duer (1994). The curve is fitted by least "
        "squares, weighted only by what is independent between the points."
    )
    settings_model = EfficiencySettings
    channels = steady_state.SUNLIT_CHANNELS
    criteria = STANDARD_CRITERIA
    provides = (parts.STEADY_CURVE,)
    mishaps = reference_terms.MISHAPS

    def suited_to(self, specimen: Specimen, site: Site) -> Procedure[Any]:
        own: Procedure[Any] = Unglazed() if specimen.kind == "unglazed" else self
        needs = (*own.needs, _DECLARED_MODIFIER) if specimen.kind in _NOT_FLAT else own.needs
        more = ANGLE_CHANNELS * (specimen.kind in _NOT_FLAT) + pvt.channels_of(specimen)
        if not more:
            return own
        monitored = tuple(dict.fromkeys((*own.channels.monitored, *more)))
        return own.variant(needs=needs, channels=replace(own.channels, monitored=monitored))

    def select(self, survey: Survey[EfficiencySettings]) -> Selection:
        if survey.rows.specimen.kind in _NOT_FLAT and survey.rows.has(ch.INCIDENCE):
            survey.reject(
                "modifier", "Beam modifier over 2 % from normal", _off_normal(survey.rows)
            )
        reference_terms.hand_over_lags(survey)
        return steady_state.sunlit_windows(survey)

    def compute(self, inputs: Inputs[EfficiencySettings]) -> Outcome:
        points = steady_state.measured_points(inputs)
        excess = inputs[ch.T_MEAN] - inputs[ch.T_AMB]
        reduced = excess / inputs[ch.IRRADIANCE]
        points |= {EXCESS: excess, REDUCED: reduced}
        if inputs.decide("too narrow", inputs.nominal and np.ptp(excess) < LEAST_SPAN):
            inputs.report(
                Finding(
                    "too-few-levels",
                    f"The points lie between {excess.min():.1f} and {excess.max():.1f} K above "
                    f"the air. A curve takes a span of {LEAST_SPAN:g} K.",
                    "no-result",
                    remedy="Add other inlet temperatures.",
                    values={"min_excess": excess.min(), "max_excess": excess.max()},
                )
            )
            return Outcome(points)

        fit = _fit(inputs, points[EFFICIENCY], excess, reduced)
        parameters = {ETA0: fit["eta0"], K0: fit["k0"], K1: fit.get("k1", 0.0)}
        if inputs.nominal:
            for finding in (
                *coverage_findings(inputs),
                *_fit_findings(fit),
                *_reversed(points[EFFICIENCY], reduced),
            ):
                inputs.report(finding)
        return Outcome(
            points | {RESIDUAL: fit.residuals},
            parameters | pvt.electrical(inputs) | steady_state.mean_conditions(inputs, excess),
            labels={"outlier": [index in fit.summary.outliers for index in range(inputs.count)]},
            details={"area_basis": inputs.specimen.area_basis, "edition": "2017"},
        )

    def curves(
        self,
        inputs: Inputs[EfficiencySettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        if not parameters:
            return {}
        eta0, k0, k1 = (parameters[output.name] for output in (ETA0, K0, K1))
        tested = inputs.decide("irradiance", parameters["irradiance"])
        reduced = np.linspace(min(points[REDUCED.name].min(), 0), points[REDUCED.name].max(), 41)
        excess = np.linspace(0, max(points[EXCESS.name].max(), LEAST_SPAN), 41)
        efficiency = eta0 - k0 * reduced - k1 * tested * reduced**2
        loss = k0 * excess + k1 * excess**2
        return {"efficiency": Curve(REDUCED, reduced, EFFICIENCY, efficiency)} | {
            f"power_{g}": Curve(EXCESS, excess, POWER, inputs.area * (eta0 * g - loss))
            for g in POWER_IRRADIANCES
        }

    def describe(self, result: TestResult) -> Iterable[Block]:
        x_axis = Axis("Reduced temperature ΔT/G", REDUCED.unit)
        measured = _markers(result, "efficiency")
        if not result.curves:
            yield Plot("Efficiency", x_axis, Axis("Efficiency η"), measured, front=True)
            yield steady_state.conditions(result)
            return
        irradiance = result.parameters["irradiance"].value
        yield Equation(
            "Efficiency curve",
            ["η = η_0 − a_1·ΔT/G − a_2·ΔT^2/G"],
            "ΔT is the mean fluid temperature less the air temperature, and G the irradiance.",
            front=True,
        )
        yield Plot(
            "Efficiency",
            x_axis,
            Axis("Efficiency η", low=min(0.0, float(result.values("efficiency").min()))),
            [result.curves["efficiency"].line(f"Fit at {irradiance:.0f} W/m²"), *measured],
            "The band and the bars are expanded uncertainties.",
            front=True,
        )
        yield Plot(
            "Power per collector",
            Axis("Tm − Ta", "K", low=0),
            Axis("Useful power", "W", low=0),
            [result.curves[f"power_{g}"].line(f"{g} W/m²") for g in POWER_IRRADIANCES],
            "From the fitted curve, at normal incidence and the wind of the test.",
            front=True,
        )
        yield steady_state.conditions(result)


def _off_normal(rows: Inputs[EfficiencySettings]) -> Mask:
    """By the declared modifier. Without one, that of most tubes and troughs holds to 10°."""
    along, across = known_planes(rows.earlier(_DECLARED_MODIFIER))
    logged = rows.has(ch.TRANSVERSAL) and rows.has(ch.LONGITUDINAL)
    tubes = rows.specimen.kind == "tubes"
    if not tubes and along:
        return np.asarray(np.abs(along(np.abs(rows[ch.INCIDENCE])) - 1) > _NEAR_NORMAL)
    if not (tubes and (logged or (rows.site.is_placed and rows.timed))):
        return np.asarray(np.abs(rows[ch.INCIDENCE]) > _USUALLY_NORMAL)
    incidence, direction = beam_angles(rows, tubes=True)
    assert direction is not None
    lengthwise, sideways = projected_angles(incidence, direction)
    if across is None:
        return np.asarray(sideways > _USUALLY_NORMAL)
    modifier = across(sideways) * (along(lengthwise) if along else 1.0)
    return np.asarray(np.abs(modifier - 1) > _NEAR_NORMAL)


def _fit(
    inputs: Inputs[EfficiencySettings], efficiency: Floats, excess: Floats, reduced: Floats
) -> Fit:
    def fitted(name: str, **bend: Floats) -> Fit:
        terms: dict[str, Numbers] = {"eta0": 1.0, "k0": -reduced, **bend}
        reference = partial(_reference, inputs.aside, terms)
        return inputs.fit(name, efficiency, terms, unit="", reference=reference)

    if inputs.settings.order == 1:
        return fitted("line")
    # Between two clusters of points any bend fits, and scatter alone would choose it.
    if inputs.decide("two levels", inputs.nominal and not _has_middle(excess)):
        message = "The points lie at two temperatures only, so a straight line was fitted (k1 = 0)."
        inputs.report(Finding("straight-line", message))
        return fitted("line")
    curve = fitted("curve", k1=-reduced * excess)
    if inputs.decide("negative k1", curve["k1"] < 0):
        # A bend that moves the efficiency by less than 0.005 is no sign of anything.
        clear = (curve.summary.t_ratios["k1"] or -np.inf) < -LEAST_T_RATIO
        bend = -curve["k1"] * np.ptp(excess) * np.ptp(reduced) / 4
        wrong = clear and bend > 0.005 and inputs.follows(SCRUTINY)
        inputs.report(
            Finding(
                "negative-k1",
                f"k1 came out negative ({curve['k1']:.2g} W/(m² K²)), so a straight line was "
                "fitted and k1 set to 0." + " Scatter does not explain that." * bool(wrong),
                "departure" if wrong else "note",
                "Look for a level whose wind, flow or sensors differed." * bool(wrong),
                values={"k1": curve["k1"]},
            )
        )
        return fitted("line")
    return curve


def _reference(inputs: Inputs[EfficiencySettings], own: Collection[str]) -> ReferenceModel:
    irradiance, excess = inputs[ch.IRRADIANCE], inputs[ch.T_MEAN] - inputs[ch.T_AMB]
    at = reference_terms.reporting_conditions(float(excess.max()), all_skies=False)
    further = reference_terms.warm_absorber(irradiance, excess, at)
    further |= reference_terms.wind_on_losses(inputs.get(ch.WIND), excess)
    further |= reference_terms.lag_terms(inputs)
    further |= reference_terms.steady_optics(inputs)
    if "k1" not in own:
        size = reference_terms.PLAUSIBLE_LOSSES["a2"]
        further["bend of the curve"] = FurtherTerm(-(excess**2), size, -(at.excess**2))
    reduced = at.excess / reference_terms.RATED_IRRADIANCE
    reported: dict[str, Numbers] = {"eta0": 1.0, "k0": -reduced, "k1": -reduced * at.excess}
    return ReferenceModel(at.labels, reported, reference_terms.in_efficiency(further, irradiance))


def _has_middle(excess: Floats) -> bool:
    place = (excess - excess.min()) / np.ptp(excess)
    return bool(((place > 0.1) & (place < 0.9)).any())


def _fit_findings(fit: Fit) -> Iterable[Finding]:
    if outliers := fit.summary.outliers:
        residuals = ", ".join(f"{fit.residuals[index]:+.3f}" for index in outliers[:12])
        yield Finding(
            "outlier",
            f"Far from the curve, and kept in the fit: {numbered(outliers)} ({residuals} in "
            "efficiency).",
            remedy="If there is a cause, exclude it and give the reason.",
            key="tests.*.exclusions",
            values={"points": outliers},
        )
    if not 0 < fit["eta0"] < 1 or fit["k0"] < 0:
        yield Finding(
            "implausible-curve",
            f"η0 is {fit['eta0']:.3f} and k0 {fit['k0']:.2f} W/(m² K), which is not what a "
            "collector has.",
            "departure",
            remedy="Check the area, the flow's unit and the thermometers.",
            key="specimen.area",
            values={"eta0": fit["eta0"], "k0": fit["k0"]},
        )


def _reversed(efficiency: Floats, reduced: Floats) -> Iterable[Finding]:
    """Points that lose heat where the others show that the collector must gain some."""
    gaining, losing = efficiency > 0, np.flatnonzero(efficiency <= 0).tolist()

    def least_at(x: float) -> float:
        falls = _STEEPEST * np.maximum(x - reduced[gaining], 0)
        return float(np.max(efficiency[gaining] - falls, initial=-np.inf))

    if odd := [i for i in losing if efficiency[i] < least_at(reduced[i]) - 0.1]:
        yield Finding(
            "reversed-points",
            f"The fluid cools in the sun at {numbered(odd)}, unlike at the other points.",
            "departure",
            remedy="Check whether inlet and outlet were swapped there.",
            key="channels.t_in",
            values={"points": odd},
        )


def _markers(result: TestResult, name: str) -> list[Line | Markers]:
    x, y, bars = result.values(REDUCED.name), result.values(name), result.expanded(name)
    flagged = np.array([bool(point.labels.get("outlier")) for point in result.points])
    spans = result.spans()
    return [
        Markers(label, x[which], y[which], bars[which], hollow=hollow, spans=spans[which])
        for label, which, hollow in (
            ("Measured", ~flagged, False),
            ("Outlier, kept", flagged, True),
        )
        if which.any()
    ]
