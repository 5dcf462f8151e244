"""The parameters of TRNSYS's Type 1 with a second-order modifier, to paste into a deck."""

import math
import unicodedata
from collections.abc import Sequence
from functools import partial

from etazero.assessment.exports.quadratic import Quadratic
from etazero.assessment.exports.subject import Subject, rounded
from etazero.assessment.exports.target import Target, commented
from etazero.collector.american_rating import WATER

_KJ_PER_HOUR = 3.6
"""In one W."""
_SPELT_OUT = str.maketrans({"−": "-", "°": " deg", "η": "eta", "Δ": "d"})


def target(subject: Subject) -> Target:
    subject.on_gross_area(required=False)
    curve = Quadratic.of(subject)
    parameters = {
        "Number in series": 1,
        "Collector area, m2": rounded(subject.size),
        "Fluid specific heat, kJ/(kg K): water; give that of the loop": WATER / 1000,
        "Efficiency mode: on the average temperature": 2,
        "Tested flow rate, kg/(h m2)": rounded(3600 * subject.flow),
        "Intercept efficiency": curve.eta0,
        "Efficiency slope, kJ/(h m2 K)": rounded(_KJ_PER_HOUR * curve.a1),
        "Efficiency curvature, kJ/(h m2 K2)": rounded(_KJ_PER_HOUR * curve.a2),
        "Optical mode: second-order modifier": 2,
        "First-order IAM, b0": curve.b0,
        "Second-order IAM, b1": curve.b1,
    }

    def text(notes: Sequence[str]) -> str:
        lines = [
            f"{value:<12} ! {number} {label}"
            for number, (label, value) in enumerate(parameters.items(), 1)
        ]
        head = [*commented([*map(_ascii, notes)], "*"), "UNIT 1 TYPE 1"]
        end = "* Give the unit a free number, and add its INPUTS."
        return "\n".join([*head, f"PARAMETERS {len(lines)}", *lines, end, ""])

    power = partial(curve.power, k_b_beyond_60=math.nan)
    not_held = curve.not_held(subject, "")
    if not (curve.eta0 <= 1 and 0 <= curve.b0 <= 1 and abs(curve.b1) <= 1):
        not_held.append(
            "In Simulation Studio's Type 1b, these constants. It takes an intercept and a b0 from "
            "0 to 1, and a b1 from −1 to 1. Whether a deck takes others is not known."
        )
    return Target("dck", not_held, power, text)


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_SPELT_OUT))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return bare.encode("ascii", "replace").decode()
