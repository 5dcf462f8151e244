"""The standard stagnation temperature, from an absorber that stands in the sun without flow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from etazero.collector import parts, steady_state
from etazero.collector.iso_terms import STAGNATION
from etazero.measurements import channels as ch
from etazero.measurements.criteria import Bounds, Drift, Steady, preconditioning, window
from etazero.measurements.units import Limit
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Equation,
    Finding,
    Inputs,
    NoResult,
    Outcome,
    Output,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
)

T_ABSORBER = ch.Channel("t_absorber", "degC", "Absorber temperature", (-60, 700))
ABSORBER = Output("t_absorber", "degC", "Mean absorber temperature", "T_{abs}", "condition")
STANDARD_IRRADIANCE, STANDARD_AIR, CALM = 1000.0, 30.0, 1.0
_LEAST_EXCESS = 15.0
_STANDING = 0.02
"""Of the largest flow in the log: what a meter may show while nothing flows."""
_CURVATURE = 0.25
"""Losses grow faster than the temperature, so scaling in proportion overshoots by about this."""
_IN_A_VACUUM = 0.5
"""The same for an absorber that loses its heat by radiation."""


class Stagnation(Procedure[Settings]):
    title = "Stagnation temperature"
    method = (
        "The absorber's temperature in steady state without flow, scaled to 1000 W/m² and 30 °C in "
        "the manner of ISO 9806."
    )
    channels = Channels(
        required=(T_ABSORBER, ch.IRRADIANCE, ch.T_AMB),
        monitored=(*MAIN.any_flow.channels, ch.WIND, ch.INCIDENCE, ch.TILT),
    )
    criteria = (
        window(15),
        preconditioning(30),
        Steady(ch.IRRADIANCE, Limit(50), precondition=True),
        Steady(ch.T_AMB, Limit(1.5)),
        Drift("t_absorber_drift", "Absorber temperature, drift", T_ABSORBER, Limit(2.0)),
        Bounds("irradiance_range", "Irradiance", ch.IRRADIANCE, "irradiance-too-low", 900, 1100),
    )
    provides = parts.STAGNATION.provided_as

    def select(self, survey: Survey[Settings]) -> Selection:
        rows = survey.rows
        for flow in filter(rows.given, MAIN.any_flow.channels):
            size = np.abs(rows[flow])
            # A log of stagnation alone has no flow to compare with, but only a meter's noise.
            if (largest := np.nanmax(size)) > 10 * np.nanmedian(np.abs(np.diff(size))):
                survey.reject("flow", "The fluid flows", size > _STANDING * largest)
        cold = rows[T_ABSORBER] - rows[ch.T_AMB] < _LEAST_EXCESS
        survey.reject("not-stagnating", f"Absorber within {_LEAST_EXCESS:g} K of the air", cold)
        if not survey.usable.any():
            raise NoResult(
                "no-points",
                "In no row is the absorber hot while the fluid stands.",
                remedy="Log two hours of sun with the collector drained, or its pump off.",
            )
        return survey.steady_windows()

    def compute(self, inputs: Inputs[Settings]) -> Outcome:
        absorber, irradiance = inputs[T_ABSORBER], inputs[ch.IRRADIANCE]
        excess = absorber - inputs[ch.T_AMB]
        scaled = STANDARD_AIR + STANDARD_IRRADIANCE / irradiance * excess
        mean = float(scaled[0])
        if inputs.count > 1:
            mean = inputs.fit("mean of the windows", scaled, {"mean": 1.0}, unit="K")["mean"]
        # Warmer air makes the absorber radiate more, too.
        scaling = np.hypot(
            (scaled - STANDARD_AIR - excess).mean(), (absorber - excess).mean() - STANDARD_AIR
        )
        share = _IN_A_VACUUM if inputs.specimen.kind == "tubes" else _CURVATURE
        mean += inputs.omitted("Scaling to the standard conditions", share * float(scaling))
        if inputs.nominal:
            for finding in _findings(inputs.aside):
                inputs.report(finding)
        result = replace(STAGNATION, plausible=(45, 650))
        measured = inputs.mean("absorber", absorber)
        return Outcome(
            {replace(STAGNATION, role="detail"): scaled}, {result: mean, ABSORBER: measured}
        )

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield Equation(
            "Standard stagnation temperature",
            ["T_{stg} = 30 °C + (1000 W/m^2 / G)·(T_{abs} − T_a)"],
            "It holds for the place of the thermometer, which should be the absorber's hottest.",
        )
        yield replace(steady_state.conditions(result), front=False)


def _findings(inputs: Inputs[Settings]) -> Iterator[Finding]:
    if not any(map(inputs.given, MAIN.any_flow.channels)):
        message = "No flow was logged, so it is taken on trust that the fluid stood."
        yield Finding("standstill-not-shown", message)
    if not inputs.has(ch.WIND):
        yield Finding(
            "criterion-unchecked", "Wind speed: not checked, since it was not logged.", "departure"
        )
    elif (wind := float(np.nanmean(inputs[ch.WIND]))) > CALM:
        yield Finding(
            "stagnation-in-wind",
            f"The wind was {wind:.1f} m/s, where the method asks for under {CALM:g}. In calm air "
            "the absorber gets hotter, by an amount that no budget holds.",
            "departure",
            "Switch the fan off, or shelter the collector.",
            values={"wind": wind},
        )
