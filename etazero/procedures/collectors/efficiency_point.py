"""The efficiency of single steady points, without a curve."""

from collections.abc import Iterable

import numpy as np

from etazero.collector import steady_state
from etazero.collector.steady_state import ANY_FLOW, ANY_RISE, SURROUNDINGS
from etazero.measurements import channels as ch
from etazero.plugin import (
    STANDARD_CRITERIA,
    Axis,
    Block,
    Channels,
    Heading,
    Inputs,
    Markers,
    Outcome,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    Table,
    TestResult,
)

_MOST_IN_A_TABLE = 8


class EfficiencyPoint(Procedure[Settings]):
    title = "Efficiency of single points"
    method = (
        "Steady state. The useful power is the mass flow times the heat capacity at the mean "
        "fluid temperature times the temperature rise; the efficiency is that power over the "
        "irradiance on the reference area."
    )
    channels = Channels(
        required=(ANY_RISE, ANY_FLOW, ch.IRRADIANCE),
        optional=(ch.T_IN,),
        monitored=(ch.T_AMB, *SURROUNDINGS),
    )
    criteria = STANDARD_CRITERIA

    def select(self, survey: Survey[Settings]) -> Selection:
        return steady_state.sunlit_windows(survey)

    def compute(self, inputs: Inputs[Settings]) -> Outcome:
        return Outcome(points=steady_state.measured_points(inputs))

    def describe(self, result: TestResult) -> Iterable[Block]:
        if len(result.points) <= _MOST_IN_A_TABLE:
            outputs = result.point_outputs.values()
            headings = [Heading("Point"), *(Heading(o.label, o.unit) for o in outputs)]
            rows = [
                [number, *(point.quantities.get(output.name) for output in outputs)]
                for number, point in enumerate(result.points, 1)
            ]
            yield Table("Measured points", headings, rows, front=True)
        else:
            numbers = np.arange(1.0, len(result.points) + 1)
            measured = (result.values("efficiency"), result.expanded("efficiency"))
            series = [Markers("Measured", numbers, *measured)]
            yield Plot("Efficiency", Axis("Point"), Axis("Efficiency η"), series, front=True)
        yield steady_state.conditions(result)
