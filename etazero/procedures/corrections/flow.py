"""K_M: the efficiency at another flow, over that at the standard flow."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector import conditions, parts, steady_state
from etazero.collector.assembly import (
    flow_levels,
)
from etazero.collector.duer_equation import factor_equation
from etazero.collector.model import CollectorModel
from etazero.collector.optics import known_k_d
from etazero.collector.parts import Parts
from etazero.collector.steady_state import EFFICIENCY, MEAN_TEMPERATURE
from etazero.measurements import channels as ch
from etazero.plugin import (
    DECLARED,
    MAIN,
    STANDARD_CRITERIA,
    Axis,
    Block,
    Curve,
    Finding,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    numbered,
    significant,
)
from etazero.procedures.corrections import sunlit

LEAST_EFFICIENCY = 0.1
"""Near stagnation K_M is a ratio of two numbers that both tend to zero."""
_PLAUSIBLE = (0.7, 1.1)
_SAME_SHARE = 0.03
"""So much more diffuse irradiance lowers K_M by about 0.005."""

FLOW = Output("specific_flow", ch.SPECIFIC_FLOW.unit, "Flow", "ṁ", per_area=True)
INTEGRATED_MEAN = replace(MEAN_TEMPERATURE, label="Integrated mean fluid temperature")
STANDARD = Output(
    "efficiency_standard", "", "Efficiency at the standard flow", "η_{standard}", per_area=True
)
K_M = Output("k_m", "", "Flow factor", "K_M", per_area=False)
STANDARD_FLOW = Output("standard_flow", FLOW.unit, "Standard flow", role="condition", per_area=True)


class Flow(Procedure[Settings]):
    title = "Flow correction"
    method = (
        "Steady-state efficiency at other flows, divided by that of the standard curve at the same "
        "integrated mean fluid temperature (Duer 1994, section 4.6)."
    )
    channels = sunlit.sunlit_channels(MAIN.any_flow)
    criteria = STANDARD_CRITERIA
    needs = (*sunlit.NEEDS, *parts.OPTICS)
    provides = parts.FLOW_FACTOR.provided_as
    revisions = (parts.ONE_COLLECTOR,)

    def select(self, survey: Survey[Settings]) -> Selection:
        return steady_state.sunlit_windows(survey)

    def compute(self, inputs: Inputs[Settings]) -> Outcome:
        found, flow = sunlit.sunlit_points(inputs), conditions.specific_flow(inputs)
        standard = _optical_efficiency(inputs, found.curve) - found.loss
        used = inputs.decide("used", standard >= LEAST_EFFICIENCY)
        k_m = found.efficiency / np.where(used, standard, np.nan)
        points = {
            FLOW: flow,
            INTEGRATED_MEAN: found.t_mean,
            EFFICIENCY: found.efficiency,
            STANDARD: standard,
            K_M: k_m,
        }
        standard_flow = _standard_flow(inputs)
        groups, outputs = inputs.decide(
            "levels", _levels(flow, standard_flow, used) if inputs.nominal else ([], [])
        )
        if inputs.nominal:
            for finding in _findings(k_m, standard_flow, bool(groups)):
                inputs.report(finding)
        if not groups:
            return Outcome(points)

        terms = {k.name: group.astype(float) for (k, _), group in zip(outputs, groups, strict=True)}
        fit = inputs.fit(
            "mean at each flow", k_m, terms, use=reduce(or_, groups), scale=1 / standard, unit=""
        )
        flows = conditions.level_means(inputs, "flow", flow, groups)
        parameters = {factor: fit[factor.name] for factor, _ in outputs}
        parameters |= {level: mean for (_, level), mean in zip(outputs, flows, strict=True)}
        tested = (min(*flows, standard_flow), max(*flows, standard_flow))
        details = {"tested_range": tested, "curve": sunlit.curve_details(inputs, found.curve)}
        return Outcome(points, parameters | {STANDARD_FLOW: standard_flow}, details=details)

    def curves(
        self,
        inputs: Inputs[Settings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        if not parameters:
            return {}
        numbers = flow_levels(parameters)
        flows = [*(parameters[f"flow_{n}"] for n in numbers), parameters[STANDARD_FLOW.name]]
        grid = np.array(inputs.decide("flows", flows))
        factors = np.array([*(parameters[f"k_m_{n}"] for n in numbers), 1.0])
        return {K_M.name: Curve(FLOW, np.sort(grid), K_M, factors[np.argsort(grid)])}

    def describe(self, result: TestResult) -> Iterable[Block]:
        x, y = result.values(FLOW.name), result.values(K_M.name)
        series: list[Line | Markers] = [Markers("Measured", x, y, result.expanded(K_M.name))]
        if result.parameters:
            yield factor_equation(
                result, parts.FLOW_FACTOR, "Between these flows K_{M} runs in straight lines."
            )
            standard = result.parameters[STANDARD_FLOW.name].value
            series.insert(0, result.curves[K_M.name].line("Mean at each flow"))
            series.append(Markers("Standard flow", [standard], [1.0], hollow=True))
        yield Plot(
            "Flow factor against flow",
            Axis("Flow", FLOW.unit, low=0),
            Axis("Flow factor"),
            series,
            "Errors of scale that the standard curve shares cancel in the factor.",
            # Page one has room for it where no measured curve is drawn.
            front=result.uses[parts.STANDARD_CURVE.name] == DECLARED,
        )


def _optical_efficiency(inputs: Inputs[Settings], curve: CollectorModel) -> Numbers:
    """Under each point's own diffuse share, which changes the efficiency as much as flow does."""
    usual = sunlit.unlogged_share(inputs, curve)
    if not inputs.has(ch.DIFFUSE_SHARE):
        return curve.eta0_under(usual)
    share, standard = inputs[ch.DIFFUSE_SHARE], curve.diffuse_share or usual
    if not inputs.follows(parts.ONE_COLLECTOR) and curve.diffuse_share is not None:
        curve = curve.with_k_d(known_k_d(Parts.of(inputs, parts.STANDARD_CURVE)) or 1.0)
    has_k_d = any(need.name in curve.origins for need in parts.OPTICS)
    if inputs.nominal and not has_k_d and np.abs(share - standard).max() > _SAME_SHARE:
        inputs.report(
            Finding(
                "no-diffuse-correction",
                f"The diffuse share is {conditions.span_text(100 * share, '%')}, against the "
                f"standard curve's {100 * standard:.0f} %, and its effect is mixed into K_M.",
                remedy="Add a `diffuse` test, or give `k_d` under [declared].",
                key="declared.k_d",
                values={"standard_share": standard},
            )
        )
    return curve.eta0_under(share)


def _standard_flow(inputs: Inputs[Settings]) -> float:
    flow = conditions.reference(Parts.of(inputs, parts.STANDARD_CURVE), ch.SPECIFIC_FLOW)
    if flow is not None:
        return flow
    inputs.report(
        Finding(
            "standard-flow-assumed",
            f"The standard curve is taken to hold at {conditions.USUAL_FLOW:g} kg/(s m²).",
            remedy="If it was measured at another flow, give `specific_flow` under [declared].",
            key="declared.specific_flow",
        )
    )
    return conditions.USUAL_FLOW


def _levels(
    flow: Floats, standard: float, used: Mask
) -> tuple[list[Mask], list[tuple[Output, Output]]]:
    """The points at each flow but the standard one, and the names of its K_M and its flow."""
    other = used & conditions.beyond(ch.SPECIFIC_FLOW.name, flow, (standard, standard))
    groups = conditions.levels(np.log(flow), np.log1p(conditions.FLOW_LEEWAY), other)
    flows = (significant(float(flow[group].mean()), 2) for group in groups)
    return groups, [
        (
            Output(
                f"k_m_{n}",
                "",
                f"Flow factor at {at} kg/(s m²)",
                f"K_{{M,{n}}}",
                "headline",
                per_area=False,
            ),
            Output(f"flow_{n}", FLOW.unit, f"Flow {n}", role="condition", per_area=True),
        )
        for n, at in enumerate(flows, 1)
    ]


def _findings(k_m: Floats, standard_flow: float, has_levels: bool) -> Iterator[Finding]:
    if np.isnan(k_m).any():
        yield Finding(
            "near-stagnation",
            f"No K_M at {numbered(np.flatnonzero(np.isnan(k_m)))}, where the standard curve gives "
            f"less than {LEAST_EFFICIENCY:g}.",
            remedy="Lower the inlet temperature.",
            values={"points": np.flatnonzero(np.isnan(k_m))},
        )
    low, high = _PLAUSIBLE
    if (odd := (k_m < low) | (k_m > high)).any():
        yield Finding(
            "implausible-k-m",
            f"K_M lies outside {low:g} to {high:g} at {numbered(np.flatnonzero(odd))}, which flow "
            "alone hardly causes.",
            "departure",
            remedy="Check the flow meter's range, the area and the standard curve.",
            values={"points": np.flatnonzero(odd)},
        )
    if not has_levels:
        yield Finding(
            "too-few-levels",
            "No point gives K_M at another flow than the standard "
            f"{significant(standard_flow, 2)} kg/(s m²).",
            "no-result",
            remedy=f"Add points at flows more than {100 * conditions.FLOW_LEEWAY:g} % from it.",
        )
