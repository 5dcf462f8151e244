"""The heat that humid air gives up in a store, against what dry air would."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from etazero.measurements.channels import MASS_FLOW, PRESSURE, T_IN, T_OUT, VOLUME_FLOW
from etazero.measurements.criteria import Steady, preconditioning, window
from etazero.measurements.units import Limit
from etazero.physics.humid_air import enthalpy
from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Channels,
    Equation,
    Finding,
    Inputs,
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
)
from etazero.procedures.air import stream
from etazero.procedures.air.stream import HUMIDITY_IN, HUMIDITY_OUT

LEAST_DIFFERENCE = 1.0

ENTHALPY_IN = Output("enthalpy_in", "kJ/kg", "Enthalpy at the inlet", "h_{in}")
ENTHALPY_OUT = Output("enthalpy_out", "kJ/kg", "Enthalpy at the outlet", "h_{out}")
HUMID_DROP = Output("humid_drop", "kJ/kg", "Given up by humid air", "Δh")
DRY_DROP = Output("dry_drop", "kJ/kg", "Given up by dry air", "Δh_{dry}")
RATIO = Output("ratio", "", "Humid over dry", "F")
WATER_LEFT = Output("water_left", "g/kg", "Water left behind", "Δx")
POWER = Output("power", "W", "Heat given up", "Q")
CONDENSATE = Output("condensate", "kg/h", "Condensate")
MEAN_RATIO = replace(RATIO, label="Humid over dry, mean", role="headline")
MEAN_POWER = replace(POWER, label="Heat given up, mean", role="headline")
MEAN_CONDENSATE = replace(CONDENSATE, label="Condensate, mean", role="headline")


class HumidAir(Procedure[Settings]):
    title = "Heat transfer with humid air"
    method = (
        "The fall in enthalpy of air that is cooled in a store, against that of dry air between "
        "the same temperatures, as in Hansen (1982), Meddelelse 118, chapter 9."
    )
    channels = Channels(
        required=(T_IN, HUMIDITY_IN, T_OUT, HUMIDITY_OUT),
        optional=(MASS_FLOW, VOLUME_FLOW, PRESSURE),
    )
    criteria = (
        window(20),
        preconditioning(15),
        Steady(T_IN, Limit(1.5), precondition=True),
        Steady(T_OUT, Limit(1.5)),
        Steady(HUMIDITY_IN, Limit(0.03), precondition=True),
        Steady(HUMIDITY_OUT, Limit(0.03)),
    )

    def select(self, survey: Survey[Settings]) -> Selection:
        stream.check_humidities(survey, (HUMIDITY_IN, HUMIDITY_OUT))
        rows = survey.rows
        for flow in filter(rows.given, (MASS_FLOW, VOLUME_FLOW)):
            survey.reject("no-flow", "No flow", rows[flow] <= 0)
        warm = rows[T_IN] - rows[T_OUT] < LEAST_DIFFERENCE
        survey.reject("not-cooled", f"Air cooled by under {LEAST_DIFFERENCE:g} K", warm)
        return survey.steady_windows()

    def compute(self, inputs: Inputs[Settings]) -> Outcome:
        t_in, t_out = inputs[T_IN], inputs[T_OUT]
        x_in, x_out = (stream.humidity_ratio(inputs, end) for end in (HUMIDITY_IN, HUMIDITY_OUT))
        h_in, h_out = enthalpy(t_in, x_in) / 1000, enthalpy(t_out, x_out) / 1000
        dry = (enthalpy(t_in, 0.0) - enthalpy(t_out, 0.0)) / 1000
        points = {
            ENTHALPY_IN: h_in,
            ENTHALPY_OUT: h_out,
            HUMID_DROP: h_in - h_out,
            DRY_DROP: dry,
            RATIO: (h_in - h_out) / dry,
            WATER_LEFT: 1000 * (x_in - x_out),
        }
        means = {MEAN_RATIO: points[RATIO]}
        if inputs.has(MASS_FLOW):
            flow = stream.dry_flow(inputs, x_in, x_out)
            means[MEAN_POWER] = points[POWER] = 1000 * flow * (h_in - h_out)
            means[MEAN_CONDENSATE] = points[CONDENSATE] = 3600 * flow * (x_in - x_out)
        parameters = {out: inputs.mean(out.name, np.asarray(each)) for out, each in means.items()}
        return Outcome(points, parameters)

    def review(self, result: TestResult) -> Iterator[Finding]:
        water = result.values(WATER_LEFT.name) + result.expanded(WATER_LEFT.name)
        if len(drying := np.flatnonzero(water < 0)):
            yield Finding(
                "air-takes-up-water",
                f"The air leaves with more water than it brought in {numbered(drying)}, so it "
                "dries the store and gives up less heat than dry air would.",
                values={"points": drying},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        numbers = [str(number + 1) for number in range(len(result.points))]
        drops = [
            Bars(label, numbers, result.values(drop.name), result.expanded(drop.name))
            for label, drop in (("Humid", HUMID_DROP), ("Dry", DRY_DROP))
        ]
        axes = Axis("Point"), Axis("Fall in enthalpy", "kJ/kg")
        yield Plot("Heat given up by a kilogram of air", *axes, drops, front=True)
        humidity = 100 * result.values(HUMIDITY_IN.name)
        ratios = Markers(
            "Measured", humidity, result.values(RATIO.name), result.expanded(RATIO.name)
        )
        axes = Axis(HUMIDITY_IN.label, "%"), Axis("Humid over dry, F")
        yield Plot("What the humidity gains", *axes, [ratios], front=True)
        yield Equation(
            "Definitions",
            [
                "F = (h_{in} − h_{out}) / (1.006 (t_{in} − t_{out}))",
                "h = 1.006 t + x (2501 + 1.86 t)",
            ],
            "h is in kJ, and x in kg of water, for each kg of dry air. The condensate stays in "
            "the store.",
            front=True,
        )
