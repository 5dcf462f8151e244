"""The corrected collector under the weather of a log, row by row."""

from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.measurements import channels as ch
from etazero.physics.collector_dynamics import Drive, Node, dynamic_power
from etazero.physics.corrected_collector import CorrectedCollector
from etazero.physics.low_flow import integrated_mean_temperature
from etazero.plugin import Finding, Inputs
from etazero.procedures.collectors.parameter_sets import CAPACITY, known_capacity, optics_with
from etazero.procedures.corrections import conditions, model
from etazero.procedures.corrections.standard_curve import STANDARD_CURVE, standard_curve

_CURVE = replace(STANDARD_CURVE, procedures=("efficiency", "quasi-dynamic"))
NEEDS = (_CURVE, CAPACITY, conditions.DECLARED_REFERENCE, *model.CORRECTION_NEEDS)


class OutdoorModel:
    """`capacity` is the a5 of an earlier test or of `[declared]`, if there is one."""

    def __init__(self, inputs: Inputs[Any]) -> None:
        given = inputs.earlier(_CURVE)
        optics = optics_with(inputs, given)
        self._collector = model.corrected_collector(inputs, standard_curve(inputs), optics)
        self.capacity = (given["a5"] if "a5" in given else known_capacity(inputs)) or None
        self._heat_capacity = inputs.fluid().heat_capacity
        self._loss_factor = self._collector.loss_factor(*conditions.loss_conditions(inputs))
        flow = conditions.specific_flow(inputs)
        starts = np.zeros(len(flow), dtype=bool)
        starts[inputs.first_rows] = True
        self._drive = Drive(
            *(inputs.durations, starts, inputs[ch.DELTA_T], inputs[ch.T_IN], inputs[ch.T_AMB]),
            *(flow, _gain(inputs, self._collector, optics), self._collector.flow_factor(flow)),
        )
        if inputs.nominal:
            conditions.report_flow(inputs, flow, conditions.reference(inputs, ch.SPECIFIC_FLOW))

    def measured(self) -> Floats:
        """In W/m², with the heat capacity at the integrated mean temperature."""
        drive = self._drive
        t_mean = integrated_mean_temperature(
            drive.t_in, drive.specific_flow, self._heat_capacity, self._loss, rise=drive.rise
        )
        return drive.specific_flow * self._heat_capacity(t_mean) * drive.rise

    def predicted(self, capacity: float, node: Node) -> Floats:
        return dynamic_power(self._drive, capacity, self._heat_capacity, self._loss, node)

    def _loss(self, t_mean: Floats) -> Numbers:
        return self._loss_factor * self._collector.loss_coefficient(t_mean - self._drive.t_amb)


def _gain(inputs: Inputs[Any], collector: CorrectedCollector, optics: model.Optics) -> Floats:
    """η0 K_G G, without the division by G that the diffuse share would take at night."""
    if inputs.has(ch.DIFFUSE):
        beam, diffuse = inputs[ch.BEAM], inputs[ch.DIFFUSE]
    else:
        beam, diffuse = inputs[ch.IRRADIANCE], np.zeros(1)
        message = "Neither `diffuse` nor `beam` was logged, so all light was taken as beam."
        inputs.report(Finding("no-diffuse-channel", message, "departure"))
    if optics.beam is None:
        inputs.report(model.NO_MODIFIER)
    return collector.eta0 * (optics.along_log(inputs) * beam + collector.k_d * diffuse)
