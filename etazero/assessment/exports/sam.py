"""The collector's inputs of SAM's solar water heating model, as PySAM's `Swh` takes them."""

from collections.abc import Sequence

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.exports.error import TILT, Cases, secant
from etazero.assessment.exports.subject import Subject, rounded
from etazero.assessment.exports.target import Target, json_file
from etazero.collector.inlet_basis import inlet_curve
from etazero.errors import InputError
from etazero.physics.inlet_temperature import LAST_RATED_ANGLE, mean_over_inlet
from etazero.physics.iso9806 import DIFFUSE_SHARE

_WATER = 4182.0
"""SAM's heat capacity, in J/(kg K)."""
_SKY_ANGLE = 59.7 - 0.1388 * TILT + 0.001497 * TILT * np.radians(TILT)
"""At which SAM takes the modifier for the sky. It squares the tilt in radians."""


def target(subject: Subject) -> Target:
    subject.on_gross_area(required=False)
    rate, (b0,) = subject.flow * _WATER, subject.secant_constants(1)
    intercept, slope = inlet_curve(subject.model, subject.excess, rate, order=1)
    if not 0 < slope < rate:
        raise InputError(
            f"SAM cannot work with a slope of {slope:.3g} W/(m2 K) at a flow of "
            f"{subject.flow:.3g} kg/(s m2). Check the flow of the test."
        )
    k_d = float(1 - b0 * secant(_SKY_ANGLE))
    # So that the blue sky gives the collector's own power under SAM's Kd.
    fr_ta, fr_ul = rounded(intercept / (1 + DIFFUSE_SHARE * (k_d - 1))), rounded(slope)
    inputs = {
        "area_coll": rounded(subject.size),
        "FRta": fr_ta,
        "FRUL": fr_ul,
        "iam": b0,
        "test_fluid": 0,
        "test_flow": rounded(subject.flow * subject.size),
    }

    def power(cases: Cases) -> Floats:
        k_b = np.maximum(1 - b0 * cases.secant, 0) * (cases.incidence <= LAST_RATED_ANGLE)
        inlet = cases.excess - mean_over_inlet(cases.power, rate)
        return np.asarray(fr_ta * (k_b * cases.beam + k_d * cases.diffuse) - fr_ul * inlet)

    def text(notes: Sequence[str]) -> str:
        return json_file({"SWH": inputs, "notes": list(notes)})

    not_held = [
        *["a2. A straight line is fitted on the inlet temperature, for water."]
        * bool(subject.model.a2),
        "The modifier's shape. It has one constant up to 60°, and no beam beyond.",
        *subject.other_k_d(k_d),
        *subject.not_held(a5=False),
    ]
    return Target("json", not_held, power, text)
