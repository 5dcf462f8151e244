"""An air collector's efficiency curve at each flow, measured beside designed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Ints, Mask, Numbers
from etazero.collector import inlet_levels, steady_state
from etazero.measurements.channels import (
    DIFFUSE_SHARE,
    INCIDENCE,
    IRRADIANCE,
    SPECIFIC_FLOW,
    T_AMB,
    T_IN,
    T_MEAN,
    WIND,
    Channel,
)
from etazero.physics.air_collectors import flow_factor_from_slope
from etazero.plugin import (
    Axis,
    Block,
    Cell,
    Curve,
    Equation,
    Finding,
    Heading,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Table,
    TestResult,
    numbered,
)
from etazero.plugin.meters import metered_flow
from etazero.procedures.air import design, stream
from etazero.procedures.air.design import F_PRIME, F_R, INTERCEPT, LOSS, SLOPE, State

SAME_FLOW = 0.1
MOST_LEAKAGE = 0.1
DESIGNED = "designed_"

FLOW = Output("specific_flow", "kg/(s m2)", "Flow", "G_m", "condition", per_area=True)
REDUCED = Output(
    "reduced_temperature", "m2 K/W", "Reduced inlet temperature", "x", "condition", per_area=False
)
POWER = Output("power", "W", "Power", "Q")
EFFICIENCY = Output("efficiency", "", "Efficiency", "η", per_area=True, plausible=(-3, 1.5))
LEAKAGE = Output("leakage", "", "Leakage inwards", per_area=False)


def evaluate(inputs: Inputs[Any]) -> Outcome:
    air, area, sun = stream.delivery(inputs), inputs.area, inputs[IRRADIANCE]
    points = {
        FLOW: inputs[SPECIFIC_FLOW],
        REDUCED: (inputs[T_IN] - inputs[T_AMB]) / sun,
        POWER: air.heat,
        EFFICIENCY: air.heat / (area * sun),
    }
    if inputs.nominal:
        steady_state.refuse_impossible(inputs, points[EFFICIENCY])
    if air.leak is not None:
        points[LEAKAGE] = air.leak / air.inflow
    # A fan may hold the volume flow, and the mass flow then falls as the inlet gets warmer.
    groups = (_flow_groups(flow) for flow in (points[FLOW], metered_flow(inputs)))
    group = inputs.decide("flow of each point", min(groups, key=np.max))
    parameters: dict[Output, float] = {}
    for index in range(group.max() + 1):
        use, number = group == index, index + 1
        state = inputs.decide(f"state {number}", _state(inputs, use))
        found = {FLOW: state.specific_flow} | _measured(inputs, points, use, number)
        optics = design.tau_alpha(inputs.settings, state)
        if SLOPE in found and optics is not None:
            rate = inputs.mean(f"capacity rate {number}", use * air.capacity_rate) / use.mean()
            found |= _factors(inputs, found, optics, rate / area, number)
        # A prediction holds for stated conditions, so the rig's errors are not its errors.
        designed = inputs.decide(f"design {number}", inputs.nominal and _designed(inputs, state))
        found |= designed or {}
        parameters |= {_at_flow(out, number, state): value for out, value in found.items()}
    if inputs.settings.tau_alpha is None and inputs.settings.type is None:
        message = "F_R, F′ and U_L take `tau_alpha`, or a `type` from whose cover it follows."
        inputs.report(Finding("no-tau-alpha", message))
    labels = {"flow": [str(index + 1) for index in group]}
    return Outcome(points, parameters, labels, {"flows": int(group.max() + 1)})


def _designed(inputs: Inputs[Any], state: State) -> dict[Output, float]:
    return {
        as_designed(replace(output, role="condition")): value
        for output, value in design.prediction(inputs, state).items()
        if output in (INTERCEPT, SLOPE, F_R, F_PRIME, LOSS)
    }


def as_designed(output: Output) -> Output:
    return replace(output, name=DESIGNED + output.name, label=f"{output.label} as designed")


def _at_flow(output: Output, number: int, state: State) -> Output:
    label = f"{output.label} at {state.specific_flow:.3g} kg/(s m2)"
    return replace(
        output,
        name=f"{output.name}_{number}",
        label=f"Flow {number}" if output == FLOW else label,
        symbol=f"{output.symbol} ({number})",
        role="headline" if output in (INTERCEPT, SLOPE, EFFICIENCY) else output.role,
    )


def _flow_groups(flow: Floats) -> Ints:
    """Numbered from the lowest. A new group begins at each step of more than `SAME_FLOW`."""
    rising = np.sort(flow)
    firsts = rising[1:][rising[1:] > rising[:-1] * (1 + SAME_FLOW)]
    return np.searchsorted(firsts, flow, "right")


def _state(inputs: Inputs[Any], use: Mask) -> State:
    def mean(channel: Channel, otherwise: float = 0.0) -> float:
        values = inputs[channel][use] if inputs.has(channel) else np.array(np.nan)
        return float(np.nanmean(values)) if np.isfinite(values).any() else otherwise

    return State(
        specific_flow=mean(SPECIFIC_FLOW),
        irradiance=mean(IRRADIANCE),
        t_air=mean(T_MEAN),
        t_amb=mean(T_AMB),
        wind=mean(WIND, inputs.settings.design_wind),
        incidence=mean(INCIDENCE),
        diffuse_share=mean(DIFFUSE_SHARE),
    )


def _measured(
    inputs: Inputs[Any], points: Mapping[Output, Floats], use: Mask, number: int
) -> dict[Output, float]:
    """A line, or a mean where the inlet stays at one temperature, as when it is open outdoors."""
    flow, excess = points[FLOW][use], (inputs[T_IN] - inputs[T_AMB])[use]
    where = f"At flow {number} ({flow.mean():.3g} kg/(s m2))"
    if (spread := np.abs(flow / flow.mean() - 1).max()) > SAME_FLOW:
        inputs.report(
            Finding(
                "flow-varies",
                f"{where} the points' flows differ by up to {spread:.0%} from their mean.",
                "departure",
                values={"spread": spread},
            )
        )
    if inputs.decide(f"one temperature {number}", np.ptp(excess) < inlet_levels.LEVEL_WIDTH):
        inputs.report(
            Finding(
                "too-few-levels",
                f"{where} the inlet stays within {inlet_levels.LEVEL_WIDTH:g} K of one level, "
                f"{excess.mean():.1f} K above the air, so there is a mean efficiency but no curve.",
                "departure",
                values={"mean_excess": excess.mean()},
            )
        )
        mean = inputs.fit(
            f"mean at flow {number}", points[EFFICIENCY], {"mean": 1.0}, use=use, unit=""
        )
        return {EFFICIENCY: mean["mean"]}
    count = len(inlet_levels.level_sizes(excess))
    if count < inlet_levels.LEVELS:
        inputs.report(
            Finding(
                "too-few-levels",
                f"{where} the inlet has {count} temperature levels, of {inlet_levels.LEVELS} "
                "asked for.",
                "departure",
                values={"count": count},
            )
        )
    terms: dict[str, Numbers] = {INTERCEPT.name: 1.0, SLOPE.name: -points[REDUCED]}
    fit = inputs.fit(f"curve at flow {number}", points[EFFICIENCY], terms, use=use, unit="")
    return {INTERCEPT: fit[INTERCEPT.name], SLOPE: fit[SLOPE.name]}


def _factors(
    inputs: Inputs[Any], line: Mapping[Output, float], optics: float, rate: float, number: int
) -> dict[Output, float]:
    if not inputs.decide(f"has factors {number}", line[INTERCEPT] > 0 and 0 < line[SLOPE] < rate):
        inputs.report(
            Finding(
                "no-factors",
                f"At flow {number} the curve gives no F_R, F′ or U_L: its intercept must be above "
                f"0, and its slope between 0 and the flow's heat capacity rate, {rate:.3g} W/(m2 "
                "K).",
                "departure",
                values={"rate": rate},
            )
        )
        return {}
    f_r = line[INTERCEPT] / optics
    f_prime = f_r / flow_factor_from_slope(line[SLOPE], rate)
    return {F_R: f_r, F_PRIME: f_prime, LOSS: line[SLOPE] / f_r, design.TAU_ALPHA: optics}


def curves(parameters: Mapping[str, float], reduced: Floats) -> dict[str, Curve]:
    """`efficiency_1`, `designed_efficiency_1` and so on, for each line among the parameters."""
    grid = np.linspace(min(reduced.min(), 0), max(reduced.max(), 0.01), 21)
    return {
        name.replace(INTERCEPT.name, EFFICIENCY.name): Curve(
            REDUCED,
            grid,
            EFFICIENCY,
            intercept - parameters[name.replace(INTERCEPT.name, SLOPE.name)] * grid,
        )
        for name, intercept in parameters.items()
        if INTERCEPT.name in name
    }


def review(result: TestResult) -> Iterator[Finding]:
    efficiency = result.values(EFFICIENCY.name)
    if len(wrong := np.flatnonzero(efficiency > 1)):
        yield Finding(
            "efficiency-implausible",
            f"The efficiency is above 1 in {numbered(wrong)}.",
            "departure",
            remedy="Check the flow and the area.",
            values={"points": wrong},
        )
    for number in range(1, result.details["flows"] + 1):
        f_prime = result.parameters.get(f"{F_PRIME.name}_{number}")
        if f_prime and f_prime.value - f_prime.U > 1:
            yield Finding(
                "f-prime-above-one",
                f"F′ comes to {f_prime} at flow {number}, and cannot be above 1.",
                "departure",
                remedy="Check `tau_alpha`, the flow and the area.",
                key="tests.*.tau_alpha",
            )
    leakage = np.abs(result.values(LEAKAGE.name))
    if LEAKAGE.name not in result.point_outputs:
        message = "The flow was measured at one end only, so the collector was taken to be tight."
        yield Finding("leakage-not-measured", message)
    elif leakage.max() > MOST_LEAKAGE:
        yield Finding(
            "large-leakage",
            f"Up to {leakage.max():.0%} of the flow leaks. The efficiency allows for that, but "
            "F_R, F′ and U_L are those of a tight collector with the same curve.",
            values={"max_leakage": leakage.max()},
        )


def describe(result: TestResult) -> Iterator[Block]:
    numbers = range(1, result.details["flows"] + 1)
    flows = [result.parameters[f"{FLOW.name}_{number}"].value for number in numbers]
    yield from _curve_plots(result, flows)
    shown = (F_R, F_PRIME, LOSS)
    rows: list[list[Cell]] = [
        [flow, origin, *(result.parameters[f"{prefix}{out.name}_{number}"] for out in shown)]
        for number, flow in zip(numbers, flows, strict=True)
        for origin, prefix in (("Measured", ""), ("Designed", DESIGNED))
        if f"{prefix}{F_R.name}_{number}" in result.parameters
    ]
    if rows:
        headings = [Heading("Flow", FLOW.unit, 4), Heading("")]
        headings += [Heading(output.label, output.unit) for output in shown]
        yield Table("Collector factors", headings, rows, front=True)
    yield steady_state.conditions(result)
    if LEAKAGE.name in result.point_outputs:
        leakage, bars = 100 * result.values(LEAKAGE.name), 100 * result.expanded(LEAKAGE.name)
        measured = Markers("Measured", result.values(FLOW.name), leakage, bars)
        axes = Axis(FLOW.label, FLOW.unit), Axis("Gain from inlet to outlet", "%")
        yield Plot("Leakage", *axes, [measured], "Below 0, air leaks out.")
    yield EQUATIONS


def _curve_plots(result: TestResult, flows: list[float]) -> Iterator[Plot]:
    """All flows in one plot, then each beside its prediction. The middle one is for page one."""
    reduced, efficiency = result.values(REDUCED.name), result.values(EFFICIENCY.name)
    together: list[Line | Markers] = []
    comparisons = []
    for number, flow in enumerate(flows, 1):
        own = np.array([point.labels["flow"] == str(number) for point in result.points])
        label, name = f"{flow:.3g} kg/(s m2)", f"{EFFICIENCY.name}_{number}"
        bars = result.expanded(EFFICIENCY.name)[own]
        measured: list[Line | Markers] = [Markers(label, reduced[own], efficiency[own], bars)]
        if name in result.curves:
            measured.append(result.curves[name].line(label))
        together += measured
        if curve := result.curves.get(DESIGNED + name):
            designed = f"Designed, type {result.settings['type']}"
            line = Line(designed, curve.grid, curve.values, dashed=True)
            series = [*(replace(part, label="Measured") for part in measured), line]
            plot = efficiency_plot(f"Measured and designed at {label}", series)
            comparisons.append(replace(plot, front=number == (len(flows) + 1) // 2))
    if len(flows) > 1 or not comparisons:
        yield efficiency_plot("Efficiency at each flow", together)
    yield from comparisons


def efficiency_plot(
    title: str, series: Sequence[Line | Markers], note: str = "", lowest: float | None = None
) -> Plot:
    axes = (
        Axis("Inlet over air temperature, by irradiance", REDUCED.unit),
        Axis(EFFICIENCY.label, low=lowest),
    )
    return Plot(title, *axes, series, note, front=True)


EQUATIONS = Equation(
    "Efficiency curve",
    [
        "η = F_R (τα)_e − F_R U_L (T_{in} − T_a)/G",
        "F_R U_L = G_m c (1 − e^{−F′U_L/(G_m c)})",
    ],
    "The second equation gives F′ from the flow per area and the heat capacity.",
)
