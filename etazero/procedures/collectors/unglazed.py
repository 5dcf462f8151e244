"""The steady-state test of a collector that feels the wind and the sky, at three winds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector import iso_terms, parts, reference_terms, steady_state
from etazero.collector.inlet_levels import level_sizes
from etazero.collector.iso_terms import TERMS
from etazero.collector.steady_state import EFFICIENCY, ETA0, EXCESS
from etazero.measurements import channels as ch
from etazero.measurements.criteria import Bounds, Steady
from etazero.measurements.units import Limit
from etazero.physics.iso9806 import REFERENCE_WIND, REPORTING_WIND, net_long_wave
from etazero.plugin import (
    Axis,
    Block,
    Curve,
    Equation,
    Finding,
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
    Survey,
    TestResult,
    criteria_with,
    setting,
)
from etazero.procedures.collectors import pvt

NET = Output("net_irradiance", "W/m2", "Net irradiance", "G″", per_area=False)
REDUCED = Output("reduced_temperature", "m2 K/W", "Reduced temperature", "ΔT/G″", per_area=False)
NET_EFFICIENCY = replace(EFFICIENCY, label="Efficiency on the net irradiance")
WINDS = {"under 1": (0.0, 1.0), "1 to 2": (1.0, 2.0), "2.5 to 3.5": (2.5, 3.5)}
"""In m/s: the three at which the method tests."""
LEAST_NET, LEAST_SPAN, LEVELS = 650.0, 5.0, 3
_USUAL_RATIO, _RATIO_UNCERTAINTY = 0.85, 0.1
_LEAST_WIND_SPAN = 0.7


class UnglazedSettings(Settings):
    emittance_ratio: float | None = setting(
        "Emittance over absorptance, 0.85 if unknown", None, unit="", gt=0, le=1.5
    )


class Unglazed(Procedure[UnglazedSettings]):
    title = "Steady-state efficiency, unglazed"
    method = (
        "Steady state at three winds, on the net irradiance, in the manner of ISO 9806 for "
        "collectors that are sensitive to wind and infrared. The terms are those of 2017."
    )
    settings_model = UnglazedSettings
    channels = replace(
        steady_state.SUNLIT_CHANNELS,
        required=(*steady_state.SUNLIT_CHANNELS.required, ch.WIND, ch.LONG_WAVE),
        monitored=tuple(c for c in steady_state.SURROUNDINGS if c != ch.WIND),
    )
    criteria = criteria_with(
        Steady(ch.LONG_WAVE, Limit(20)),
        Bounds("min_irradiance", "Irradiance", ch.IRRADIANCE, "irradiance-too-low", low=LEAST_NET),
        Bounds("wind_range", "Wind speed", ch.WIND, "wind-out-of-range", low=0, high=4),
    )
    provides = (parts.STEADY_CURVE,)
    mishaps = reference_terms.MISHAPS

    def select(self, survey: Survey[UnglazedSettings]) -> Selection:
        if not survey.is_table:
            net = _net(survey.rows, survey.settings.emittance_ratio or _USUAL_RATIO)
            survey.reject(
                "net-irradiance", f"Net irradiance under {LEAST_NET:g} W/m²", net < LEAST_NET
            )
        reference_terms.hand_over_lags(survey)
        return steady_state.sunlit_windows(survey)

    def compute(self, inputs: Inputs[UnglazedSettings]) -> Outcome:
        ratio = inputs.settings.emittance_ratio
        if ratio is None:
            ratio = _USUAL_RATIO + inputs.omitted("Emittance over absorptance", _RATIO_UNCERTAINTY)
        points, net = steady_state.measured_points(inputs), _net(inputs, ratio)
        efficiency = points.pop(EFFICIENCY) * inputs[ch.IRRADIANCE] / net
        excess, wind = inputs[ch.T_MEAN] - inputs[ch.T_AMB], inputs[ch.WIND]
        points |= {NET: net, NET_EFFICIENCY: efficiency, EXCESS: excess, REDUCED: excess / net}
        if not inputs.decide(
            "spans", np.ptp(excess) >= LEAST_SPAN and np.ptp(wind) >= _LEAST_WIND_SPAN
        ):
            inputs.report(
                Finding(
                    "too-few-levels",
                    f"The points span {np.ptp(excess):.1f} K and {np.ptp(wind):.1f} m/s. The terms "
                    f"take {LEAST_SPAN:g} K and {_LEAST_WIND_SPAN:g} m/s at the least.",
                    "no-result",
                    "Add other inlet temperatures and winds.",
                )
            )
            return Outcome(points)
        reference = partial(_reference, inputs.aside, ratio)
        terms = _terms(excess / net, wind)
        fit = inputs.fit("curve", efficiency, terms, unit="", reference=reference)
        values = {"a1": fit["a1"], "a3": fit["a3"], "a4": ratio * fit["eta0"], "a6": fit["a6"]}
        parameters = {ETA0: fit["eta0"]}
        parameters |= {replace(TERMS[name], role="headline"): x for name, x in values.items()}
        parameters[TERMS["a7"]] = ratio * fit["a6"]
        if inputs.nominal:
            for finding in _findings(inputs, fit.summary.t_ratios):
                inputs.report(finding)
        details = {
            "area_basis": inputs.specimen.area_basis,
            "edition": "2017",
            "emittance_ratio": ratio,
            "tested": {"wind": (float(wind.min()), float(wind.max()))},
        }
        parameters |= pvt.electrical(inputs) | steady_state.mean_conditions(inputs, excess)
        return Outcome(points, parameters, details=details)

    def curves(
        self,
        inputs: Inputs[UnglazedSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        if not parameters:
            return {}
        reduced = points[REDUCED.name]
        grid, curves = np.linspace(min(reduced.min(), 0), reduced.max(), 11), {}
        for name, at in inputs.fixed("winds", lambda: _winds(inputs[ch.WIND])).items():
            terms = _terms(grid, inputs.decide(f"wind {name}", float(inputs[ch.WIND][at].mean())))
            efficiency = sum((parameters[term] * x for term, x in terms.items()), 0 * grid)
            curves[f"wind_{list(WINDS).index(name) + 1}"] = Curve(
                REDUCED, grid, NET_EFFICIENCY, efficiency
            )
        return curves

    def describe(self, result: TestResult) -> Iterator[Block]:
        if result.parameters:
            yield Equation(
                "Efficiency curve",
                [
                    "q = (η_0 − a_6 u′) G″ − (a_1 + a_3 u′) ΔT",
                    f"G″ = G + {result.details['emittance_ratio']:.2f} (E_L − σ T_a^4)",
                    "u′ = u − 3 m/s",
                ],
                f"Per m² of {iso_terms.basis_text(result.details['area_basis'])}. a_{{4}} and "
                f"a_{{7}} "
                "are η_{0} and a_{6} times that ratio of emittance to absorptance.",
                front=True,
            )
        x, y, bars = (
            result.values(REDUCED.name),
            result.values("efficiency"),
            result.expanded("efficiency"),
        )
        series: list[Line | Markers] = [
            result.curves[key].line(f"{name} m/s")
            for number, name in enumerate(WINDS, 1)
            if (key := f"wind_{number}") in result.curves
        ]
        yield Plot(
            "Efficiency at each wind",
            Axis("Reduced temperature ΔT/G″", REDUCED.unit),
            Axis("Efficiency η"),
            [*series, Markers("Measured", x, y, bars)],
            "Each line is at the mean wind of its points. The bands and bars are expanded "
            "uncertainties.",
            front=True,
        )
        yield steady_state.conditions(result)


def _net(inputs: Inputs[UnglazedSettings], ratio: float) -> Floats:
    return np.asarray(
        inputs[ch.IRRADIANCE] + ratio * net_long_wave(inputs[ch.LONG_WAVE], inputs[ch.T_AMB])
    )


def _terms(reduced: Floats, wind: Numbers) -> dict[str, Numbers]:
    speed = wind - REFERENCE_WIND["2017"]
    return {"eta0": 1.0, "a1": -reduced, "a3": -reduced * speed, "a6": -speed}


def _winds(wind: Floats) -> dict[str, Mask]:
    groups = {name: (wind >= low) & (wind < high) for name, (low, high) in WINDS.items()}
    return {name: at for name, at in groups.items() if at.any()}


def _reference(inputs: Inputs[UnglazedSettings], ratio: float) -> ReferenceModel:
    excess, net, wind = inputs[ch.T_MEAN] - inputs[ch.T_AMB], _net(inputs, ratio), inputs[ch.WIND]
    at = reference_terms.reporting_conditions(float(excess.max()), all_skies=False)
    rated = at.beam + at.diffuse + ratio * at.long_wave

    def bend(speed: Numbers) -> Numbers:
        return (speed - REFERENCE_WIND["2017"]) * (speed - float(wind.min()))

    further = reference_terms.warm_absorber(inputs[ch.IRRADIANCE], excess, at)
    further |= reference_terms.lag_terms(inputs) | reference_terms.steady_optics(inputs)
    further["bend of the curve"] = FurtherTerm(excess**2, 0.03, at.excess**2)
    further["bend of the loss in the wind"] = FurtherTerm(
        bend(wind) * excess, 0.3, bend(REPORTING_WIND) * at.excess
    )
    further["bend of the gain in the wind"] = FurtherTerm(
        bend(wind) * net, 0.003, bend(REPORTING_WIND) * rated
    )
    efficiencies = reference_terms.in_efficiency(further, net, rated)
    return ReferenceModel(at.labels, _terms(at.excess / rated, REPORTING_WIND), efficiencies)


def _findings(
    inputs: Inputs[UnglazedSettings], t_ratios: Mapping[str, float | None]
) -> Iterator[Finding]:
    winds = _winds(inputs[ch.WIND])
    inlet = inputs[ch.T_IN if inputs.has(ch.T_IN) else ch.T_MEAN]
    counts = {name: len(level_sizes(inlet[winds[name]])) if name in winds else 0 for name in WINDS}
    if short := [f"{count} at {name} m/s" for name, count in counts.items() if count < 2]:
        yield Finding(
            "too-few-levels",
            f"Each of three winds needs two inlet levels or more. There are {', '.join(short)}.",
            "departure",
            "Add points at those winds.",
            values={"levels": counts},
        )
    if (levels := len(level_sizes(inlet))) < LEVELS:
        message = f"Inlet levels: {levels}, of the {LEVELS} that the method asks for."
        yield Finding("too-few-levels", message, "departure", values={"levels": levels})
    for term in ("a3", "a6"):
        if (t_ratios[term] or 0) < -3:
            yield Finding(
                "implausible-curve",
                f"`{term}` is negative beyond its scatter: the collector would gain from the wind.",
                "departure",
                "Check the anemometer, and whether the wind went with another condition.",
                "channels.wind",
            )
