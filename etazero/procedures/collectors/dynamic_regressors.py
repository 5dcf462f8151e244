"""What each term of the quasi-dynamic model multiplies, interval by interval."""

from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector.beam_angles import beam_factor_along_log
from etazero.collector.iso_terms import (
    SKY_TERMS,
    WIND_TERMS,
)
from etazero.collector.optics import (
    coarse_tables,
    known_k_d,
    optics_of,
)
from etazero.collector.parts import Parts
from etazero.measurements.channels import (
    BEAM,
    DIFFUSE,
    INCIDENCE,
    LONG_WAVE,
    T_AMB,
    WIND,
)
from etazero.physics import iso9806
from etazero.physics.incidence import table_modifier
from etazero.physics.transients import rate_of_change
from etazero.plugin import (
    MAIN,
    Finding,
    Inputs,
)
from etazero.procedures.collectors.tube_modifiers import TubeModifiers, covered_angles

INLET_JUMP = 2.0
"""A change of the inlet by so many K from one row to the next is a change of level."""
FLAT_TO = 10
"""A fitted table is 1 up to this angle, since few days have a beam below it."""


def optical_regressors(inputs: Inputs[Any], tubes: TubeModifiers | None) -> dict[str, Floats]:
    """Each is formed row by row and then averaged, since a mean of products is needed."""
    beam, settings = inputs[BEAM], inputs.settings
    if tubes:
        rows = tubes.regressors()
    else:
        rows = {"eta0_b": beam if settings.asks("b0", "k_b") else beam * _known_modifier(inputs)}
    if settings.asks("b0"):
        rows["b0"] = -beam * (1 / np.cos(np.radians(inputs[INCIDENCE])) - 1)
    if knots := table_angles(inputs):
        # Straight lines between the knots, so that each value multiplies a tent around its angle.
        names = ["eta0_b", *(f"k_b_{angle}" for angle in knots)]
        for name, tent in zip(names, np.eye(len(names)), strict=True):
            flat = [FLAT_TO] * bool(flat_to(inputs))
            heights = [*[tent[0]] * len(flat), *tent]
            rows[name] = beam * table_modifier(inputs[INCIDENCE], [0, *flat, *knots], heights)
    if fits_k_d(inputs):
        rows["k_d"] = inputs[DIFFUSE]
    elif k_d := held_k_d(inputs):
        rows["eta0_b"] = rows["eta0_b"] + k_d * inputs[DIFFUSE]
    return {name: inputs.average(values) for name, values in rows.items()}


def _known_modifier(inputs: Inputs[Any]) -> Numbers:
    """Where the modifier is not fitted: one that was measured apart or declared, or else 1."""
    known = optics_of(Parts.of(inputs))
    for finding in coarse_tables(Parts.of(inputs)):
        inputs.report(finding)
    if known.beam is None and inputs.site.tracking != "two-axis":
        message = "No beam modifier is fitted or known, so it is 1. That suits a tracker only."
        inputs.report(Finding("no-incidence-modifier", message))
    return beam_factor_along_log(inputs, known.beam, known.transversal)


def fits_k_d(inputs: Inputs[Any]) -> bool:
    """A concentrator's rig need not log the diffuse irradiance, unless `terms` ask for it."""
    usual = (
        inputs.specimen.kind == "concentrating" and "terms" not in inputs.settings.model_fields_set
    )
    return inputs.settings.asks("k_d") and (inputs.has(DIFFUSE) or not usual)


def held_k_d(inputs: Inputs[Any]) -> float:
    """Where K_d is not among the terms: one that was found apart or declared, or else 0."""
    return 0.0 if fits_k_d(inputs) else known_k_d(Parts.of(inputs)) or 0.0


def takes_diffuse(inputs: Inputs[Any]) -> bool:
    return fits_k_d(inputs) or inputs.settings.asks("a6") or bool(held_k_d(inputs))


def flat_to(inputs: Inputs[Any]) -> int:
    """A concentrator's modifier falls from the first degree on."""
    return 0 if inputs.specimen.kind == "concentrating" else FLAT_TO


def table_angles(inputs: Inputs[Any]) -> list[int]:
    def covered() -> list[int]:
        angles = np.abs(inputs[INCIDENCE])[inputs[BEAM] > 50]
        return covered_angles(angles, flat_to(inputs) + 10)

    return inputs.fixed("table angles", covered) if inputs.settings.asks("k_b") else []


def loss_regressors(inputs: Inputs[Any]) -> dict[str, Floats]:
    settings, t_mean, t_amb = inputs.settings, inputs[MAIN.t_mean], inputs[T_AMB]
    begins = inputs.fixed("runs", lambda: _run_begins(inputs))
    rows = iso9806.loss_regressors(
        inputs[BEAM] + inputs[DIFFUSE] if settings.asks("a6") else 0,
        t_mean - t_amb,
        inputs[WIND] - iso9806.REFERENCE_WIND[settings.edition]
        if settings.asks(*WIND_TERMS)
        else 0,
        iso9806.net_long_wave(inputs[LONG_WAVE], t_amb) if settings.asks(*SKY_TERMS) else 0,
        rate_of_change(inputs.time, t_mean, begins),
    )
    return {name: inputs.average(values) for name, values in rows.items() if settings.asks(name)}


def _run_begins(inputs: Inputs[Any]) -> Mask:
    skipped = np.diff(inputs.time) > 1.001 * inputs.durations[:-1]
    return np.append(True, skipped | (np.abs(np.diff(inputs[MAIN.t_in])) > INLET_JUMP))
