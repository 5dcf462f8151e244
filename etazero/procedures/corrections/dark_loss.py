"""What the tilt and wind tests share: the heat loss in the dark, as a straight line."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.collector import conditions, parts
from etazero.collector.duer_equation import factor_equation
from etazero.collector.parts import Parts
from etazero.collector.steady_state import EXCESS, MEAN_TEMPERATURE
from etazero.measurements import channels as ch
from etazero.measurements.channels import Channel
from etazero.measurements.criteria import Bounds, Criterion
from etazero.physics.low_flow import dark_mean_excess
from etazero.plugin import (
    MAIN,
    Axis,
    Block,
    Channels,
    Curve,
    Finding,
    InputError,
    Inputs,
    Markers,
    Need,
    NoResult,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    criteria_with,
    numbered,
)

LOSS = Output("loss_coefficient", "W/(m2 K)", "Heat loss coefficient", "U", per_area=True)
RESIDUAL = Output("residual", LOSS.unit, "Residual", "ΔU", per_area=True)
FLOW = Output("specific_flow", ch.SPECIFIC_FLOW.unit, "Mean flow", role="condition", per_area=True)

_TESTED_CURVE = replace(parts.STANDARD_CURVE, declared=(), required=False)

LEAST_LEVELS = 3
LEAST_EXCESS = 10.0
"""In K. Nearer to the air, the loss is too small to be divided by ΔT."""
_HELD_WITHIN = {"excess": 5.0, "tilt": 5.0, "wind": 1.0}
_MOST_LOSS = 100.0
"""In W/(m² K). An uncovered absorber in a strong wind loses about a third of it."""


def dark_channels(varied: Channel, held: Channel) -> Channels:
    required = (ch.T_IN, MAIN.any_rise, ch.T_AMB, MAIN.any_flow, varied)
    return Channels(required, monitored=(held, ch.IRRADIANCE))


def dark_criteria(*changed: Criterion, without: Iterable[str] = ()) -> tuple[Criterion, ...]:
    darkness = Bounds(
        "max_irradiance", "Irradiance", ch.IRRADIANCE, "not-dark", high=5, outdoors_only=True
    )
    sunlit = ("irradiance", "min_irradiance", "max_incidence", "max_diffuse_share")
    return criteria_with(*changed, darkness, without=(*sunlit, *without))


class DarkLoss(Procedure[Settings]):
    """U = a + b·x, and the factor U/U(reference), where x follows from the `varied` channel."""

    needs = (_TESTED_CURVE, parts.REFERENCE)
    part: ClassVar[Need]

    varied: ClassVar[Channel]
    held: ClassVar[Channel]
    level_width: ClassVar[float]
    usual_values: ClassVar[str]
    line_outputs: ClassVar[tuple[Output, Output]]
    factor_outputs: ClassVar[tuple[Output, Output]]
    factor: ClassVar[Output]

    def regressor(self, values: Numbers) -> Numbers:
        raise NotImplementedError

    def select(self, survey: Survey[Settings]) -> Selection:
        rows = survey.rows
        self._reference(rows)
        for flow in filter(rows.given, MAIN.any_flow.channels):
            survey.reject("no-flow", "No flow", rows[flow] <= 0)
        near = np.abs(rows[ch.T_IN] - rows[ch.T_AMB]) < LEAST_EXCESS
        survey.reject("near-air", f"Inlet within {LEAST_EXCESS:g} K of the air", near)
        return survey.steady_windows()

    def compute(self, inputs: Inputs[Settings]) -> Outcome:
        t_amb, rise, values = inputs[ch.T_AMB], inputs[ch.DELTA_T], inputs[self.varied]
        excess = dark_mean_excess(inputs[ch.T_IN] - t_amb, rise)
        flow = conditions.specific_flow(inputs)
        loss = -flow * inputs.fluid().heat_capacity(t_amb + excess) * rise / excess
        points = {MEAN_TEMPERATURE: t_amb + excess, EXCESS: excess, LOSS: loss}
        used = inputs.decide("used", np.isfinite(loss))
        if inputs.nominal:
            _refuse_impossible(inputs, loss[used])
        count = inputs.decide(
            "levels", inputs.nominal and len(conditions.levels(values, self.level_width, used))
        )
        if inputs.nominal:
            for finding in self._findings(inputs, excess, count):
                inputs.report(finding)
        if count < 2:
            return Outcome(points)

        fit = inputs.fit(
            "line", loss, {"a": 1.0, "b": self.regressor(values)}, use=used, unit=LOSS.unit
        )
        reference = self._reference(inputs)
        standard = fit["a"] + fit["b"] * float(self.regressor(reference))
        if standard <= 0:
            raise NoResult(
                "implausible-loss",
                "The line gives no heat loss at the reference.",
                remedy=f"Add {self.usual_values}.",
            )
        parameters = {
            **dict(zip(self.line_outputs, fit.values(), strict=True)),
            **{o: c / standard for o, c in zip(self.factor_outputs, fit.values(), strict=True)},
            self._reference_output: reference,
            FLOW: inputs.mean("flow", flow),
        }
        details = {"tested_range": (float(values[used].min()), float(values[used].max()))}
        points |= {self.factor: loss / standard, RESIDUAL: fit.residuals}
        return Outcome(points, parameters, details=details)

    def curves(
        self,
        inputs: Inputs[Settings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        if not parameters:
            return {}
        reference = parameters[self._reference_output.name]
        ends = inputs.decide("ends", np.append(inputs[self.varied], reference))
        grid = np.linspace(ends.min(), ends.max(), 31)
        x = Output(self.varied.name, self.varied.unit, self.varied.label)
        return {
            y.name: Curve(
                x, grid, y, parameters[a.name] + parameters[b.name] * self.regressor(grid)
            )
            for y, (a, b) in ((LOSS, self.line_outputs), (self.factor, self.factor_outputs))
        }

    def review(self, result: TestResult) -> Iterable[Finding]:
        if not result.parameters:
            return
        name, unit, tested = self.varied.name, self.varied.unit, result.details["tested_range"]
        reference = np.array([result.parameters[self._reference_output.name].value])
        if conditions.beyond(name, reference, tested).any():
            yield Finding(
                "extrapolated",
                f"The reference {name} of {conditions.span_text(reference, unit)} lies outside "
                f"the {conditions.span_text(tested, unit)} tested, so the line was extended to it.",
                remedy="Add a point there.",
            )
        if outliers := result.fits["line"].outliers:
            yield Finding(
                "outlier",
                f"Far from the line, and kept in it: {numbered(outliers)}.",
                values={"points": outliers},
            )

    def describe(self, result: TestResult) -> Iterable[Block]:
        if result.parameters:
            reference = result.parameters[self._reference_output.name].value
            at = conditions.span_text((reference, reference), self.varied.unit)
            yield factor_equation(result, self.part, f"It is 1 at the standard curve's {at}.")
        x = result.values(self.varied.name)
        for output in (LOSS, self.factor):
            if output.name in result.point_outputs:
                y, bars = result.values(output.name), result.expanded(output.name)
                curve = result.curves.get(output.name)
                yield Plot(
                    f"{output.label} against {self.varied.label.lower()}",
                    Axis(self.varied.label, self.varied.unit),
                    Axis(output.label, output.unit),
                    [*([curve.line("Fit")] if curve else []), Markers("Measured", x, y, bars)],
                )

    @property
    def _reference_output(self) -> Output:
        name, unit = self.varied.name, self.varied.unit
        return Output(f"reference_{name}", unit, f"Reference {name}", role="condition")

    def _reference(self, inputs: Inputs[Settings]) -> float:
        found, name = (
            conditions.reference(Parts.of(inputs, _TESTED_CURVE), self.varied),
            self.varied.name,
        )
        if found is None:
            raise InputError(
                f"it needs the {name} of the standard curve. Add an `efficiency` "
                f"test that has the channel `{name}`, or give `{name}` under [declared].",
                key=f"tests.{inputs.test_id}",
            )
        return found

    def _findings(self, inputs: Inputs[Settings], excess: Floats, count: int) -> Iterator[Finding]:
        used = np.isfinite(excess)
        if not used.all():
            yield Finding(
                "no-heat-loss",
                "Left out, since the outlet does not lie between the inlet and the air: "
                f"{numbered(np.flatnonzero(~used))}.",
                "departure",
                values={"points": np.flatnonzero(~used)},
            )
        if count < LEAST_LEVELS:
            span = conditions.span_text(inputs[self.varied][used], self.varied.unit)
            yield Finding(
                "too-few-levels",
                f"There are points at {count} distinct value{'s' * (count > 1)} of "
                f"`{self.varied.name}` ({span}). A line takes 2, and a check of it {LEAST_LEVELS}.",
                "departure" if count > 1 else "no-result",
                remedy=f"Add {self.usual_values}.",
                values={"count": count},
            )
        held = {"excess": (excess, "K", "fluid's excess over the air")}
        if inputs.has(self.held):
            held[self.held.name] = (inputs[self.held], self.held.unit, self.held.label.lower())
        for name, (values, unit, label) in held.items():
            if np.ptp(values[used]) > _HELD_WITHIN[name]:
                yield _varied_too(label, conditions.span_text(values[used], unit))
        flow = inputs[ch.SPECIFIC_FLOW][used]
        if np.ptp(flow) > 2 * conditions.FLOW_LEEWAY * flow.mean():
            yield _varied_too("flow", conditions.span_text(flow, FLOW.unit))


def _varied_too(label: str, span: str) -> Finding:
    return Finding(
        "conditions-differ",
        f"The {label} differs between the points ({span}), and its effect is mixed into the line.",
        "departure",
        remedy="Hold it steady, or make a test for each value.",
    )


def _refuse_impossible(inputs: Inputs[Settings], loss: Floats) -> None:
    if not len(loss):
        raise inputs.refusal(
            "files",
            "at no point does the outlet lie between the inlet and the air, as it must in the "
            "dark. Check that inlet and outlet are not swapped, and the sign of `delta_t`, "
            "under [channels].",
        )
    if np.median(loss) > _MOST_LOSS:
        raise inputs.refusal(
            "files",
            f"the heat loss comes to {np.median(loss):.3g} W/(m2 K), which no collector has. Check "
            "the unit of the flow under [channels], and the specimen's area.",
        )
