"""A `SolarCollectorPerformance:FlatPlate` object, to paste into an IDF file."""

import re
from collections.abc import Sequence
from functools import partial

from etazero.assessment.exports.quadratic import Quadratic
from etazero.assessment.exports.subject import Subject, rounded
from etazero.assessment.exports.target import Target, commented, one_line

_WATER = 1000.0
"""In kg/m3."""
_LONGEST_NAME = 100


def target(subject: Subject) -> Target:
    subject.on_gross_area(required=True)
    curve = Quadratic.of(subject)
    # An IDF has no quotes, so the marks that end a field or start a comment or macro must go.
    name = one_line(re.sub("[,;!#]", " ", subject.results.specimen.name))
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore").strip()
    fields = {
        "Name": name or "Collector",
        "Gross Area {m2}": rounded(subject.size),
        "Test Fluid": "Water",
        "Test Flow Rate {m3/s}": rounded(subject.flow * subject.size / _WATER),
        "Test Correlation Type": "Average",
        "Coefficient 1 of Efficiency Equation {dimensionless}": curve.eta0,
        "Coefficient 2 of Efficiency Equation {W/m2-K}": rounded(-curve.a1),
        "Coefficient 3 of Efficiency Equation {W/m2-K2}": rounded(-curve.a2),
        "Coefficient 2 of Incident Angle Modifier": rounded(-curve.b0),
        "Coefficient 3 of Incident Angle Modifier": rounded(-curve.b1),
    }

    def text(notes: Sequence[str]) -> str:
        ends = [*"," * (len(fields) - 1), ";"]
        lines = [
            f"  {f'{value}{end}':<24} !- {label}"
            for (label, value), end in zip(fields.items(), ends, strict=True)
        ]
        return "\n".join(
            [*commented(notes, "!"), "", "SolarCollectorPerformance:FlatPlate,", *lines, ""]
        )

    not_held = curve.not_held(subject, ", and no beam beyond")
    return Target("idf", not_held, partial(curve.power, k_b_beyond_60=0.0), text)
