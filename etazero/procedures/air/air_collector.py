"""An air collector: its curve at each flow, its energy each day, or its design alone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.collector import steady_state
from etazero.measurements.channels import (
    IRRADIANCE,
    MASS_FLOW,
    PRESSURE,
    T_AMB,
    T_IN,
    T_OUT,
)
from etazero.measurements.criteria import Criterion, Steady, window
from etazero.measurements.units import Limit
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Curve,
    Finding,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Procedure,
    Selection,
    Survey,
    TestResult,
    criteria_with,
    periods,
    setting,
)
from etazero.procedures.air import daily_energy, design, flow_curves, stream
from etazero.procedures.air.design import F_PRIME, LOSS
from etazero.procedures.air.flow_curves import DESIGNED, EFFICIENCY, as_designed
from etazero.procedures.air.stream import HUMIDITY_AMB, HUMIDITY_IN

POWER = Output("power", "W/m2", "Power", "q")
_STREAM = (HUMIDITY_IN, HUMIDITY_AMB, stream.OUTLET_MASS_FLOW, stream.OUTLET_VOLUME_FLOW, PRESSURE)


class AirSettings(design.DesignSettings):
    """The five conditions are those of `design`. A test's own take their place in `curve`."""

    analysis: Literal["curve", "daily-energy", "design"] = setting("What is evaluated", "curve")
    design_flow: float = setting("Design flow", 0.02, unit="kg/(s m2)", gt=0, le=1)
    design_irradiance: float = setting("Design irradiance", 800.0, unit="W/m2", gt=0, le=1500)
    design_t_air: float = setting("Design mean air temperature", 50.0, unit="degC", ge=-50, le=200)
    design_t_amb: float = setting("Design outdoor temperature", 20.0, unit="degC", ge=-50, le=60)
    design_wind: float = setting("Design wind speed", 3.0, unit="m/s", ge=0, le=30)

    def unused(self) -> set[str]:
        names = set(AirSettings.model_fields) - {"analysis"}
        if self.analysis == "daily-energy":
            return names
        if self.analysis == "design":
            return super().unused()
        conditions = {name for name in names if name.startswith("design_")}
        return super().unused() | (conditions - {"design_wind"} if self.type else conditions)

    @model_validator(mode="after")
    def _all_of_use(self) -> Self:
        if self.analysis == "design" and self.type is None:
            raise ValueError('a design needs its `type`, "I" to "V".')
        for name in sorted(self.model_fields_set & self.unused()):
            why = f'in `analysis = "{self.analysis}"`'
            if self.analysis != "daily-energy" and not name.startswith("design_"):
                why = "beside `tau_alpha`" if self.type else 'without a `type`, "I" to "V"'
            raise ValueError(f"`{name}` has no use {why}.")
        return self


class AirCollector(Procedure[AirSettings]):
    title = "Air collector"
    method = (
        "Heat from the rise in the air's enthalpy, allowing for leakage. The curve against the "
        "inlet temperature, its factors and their prediction follow Hansen (1982), Meddelelse "
        "118, chapters 1 and 2; the day's energy follows chapter 6."
    )
    settings_model = AirSettings
    channels = Channels(
        required=(T_IN, MAIN.any_rise, MAIN.any_flow, IRRADIANCE, T_AMB),
        optional=_STREAM,
        monitored=steady_state.SURROUNDINGS,
    )
    criteria = criteria_with(
        window(15),
        Steady(T_IN, Limit(1.5), precondition=True),
        Steady(T_OUT, Limit(1.5)),
        Steady(MASS_FLOW, Limit(0.02, relative=True), precondition=True),
    )

    def channels_for(self, settings: AirSettings) -> Channels:
        if settings.analysis == "daily-energy":
            optional = (T_IN, T_AMB, IRRADIANCE, daily_energy.FAN_POWER, *_STREAM)
            return Channels((MAIN.any_rise, MAIN.any_flow), optional)
        return self.channels if settings.analysis == "curve" else Channels()

    def criteria_for(self, settings: AirSettings) -> tuple[Criterion, ...]:
        return self.criteria if settings.analysis == "curve" else ()

    def select(self, survey: Survey[AirSettings]) -> Selection:
        stream.check_humidities(survey, (HUMIDITY_IN, HUMIDITY_AMB))
        if survey.settings.analysis == "daily-energy":
            summed = (*MAIN.any_flow.channels, daily_energy.FAN_POWER)
            return periods.cut_into_periods(survey, "day", summed)
        return steady_state.sunlit_windows(survey)

    def compute(self, inputs: Inputs[AirSettings]) -> Outcome:
        evaluate = {
            "curve": flow_curves.evaluate,
            "daily-energy": daily_energy.evaluate,
            "design": _design_alone,
        }
        return evaluate[inputs.settings.analysis](inputs)

    def curves(
        self,
        inputs: Inputs[AirSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        reduced = points.get(flow_curves.REDUCED.name, np.array([0.06]))
        return flow_curves.curves(parameters, reduced)

    def review(self, result: TestResult) -> Iterable[Finding]:
        if result.settings["analysis"] == "daily-energy":
            return daily_energy.review(result)
        return flow_curves.review(result) if result.points else ()

    def describe(self, result: TestResult) -> Iterable[Block]:
        if result.settings["analysis"] == "daily-energy":
            return daily_energy.describe(result)
        return flow_curves.describe(result) if result.points else (flow_curves.EQUATIONS,)

    def overview(self, tests: Mapping[str, TestResult]) -> Iterable[Block]:
        """Designs are drawn to be compared, so they share one plot."""
        curves = {test: test.curves.get(DESIGNED + EFFICIENCY.name) for test in tests.values()}
        lines: list[Line | Markers] = [
            Line(test.id, curve.grid, curve.values) for test, curve in curves.items() if curve
        ]
        if lines:
            note = "Calculated, not measured."
            yield flow_curves.efficiency_plot("Efficiency as designed", lines, note, lowest=0)


def _design_alone(inputs: Inputs[AirSettings]) -> Outcome:
    given = inputs.settings
    sun, t_air, t_amb = given.design_irradiance, given.design_t_air, given.design_t_amb
    state = design.State(given.design_flow, sun, t_air, t_amb, given.design_wind)
    found = design.prediction(inputs, state)
    absorbed = found[design.TAU_ALPHA] * sun
    found[POWER] = found[F_PRIME] * (absorbed - found[LOSS] * (t_air - t_amb))
    leading = (F_PRIME, LOSS, POWER)
    return Outcome(
        parameters={
            as_designed(replace(output, role="headline") if output in leading else output): value
            for output, value in found.items()
        }
    )
