"""A `GenericEN12975` record of the Modelica Buildings library, as it has been since 2024."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.exports.error import Cases
from etazero.assessment.exports.subject import Subject, rounded
from etazero.assessment.exports.target import Target, commented, one_line
from etazero.collector.model import CollectorModel
from etazero.errors import InputError

_PACKAGE = "Buildings.Fluid.SolarCollectors"
_ANGLES = np.arange(0.0, 91, 10)
_USUAL_CAPACITY = 8000.0


def target(subject: Subject) -> Target:
    subject.on_gross_area(required=False)
    plain, specimen = subject.plain(), subject.results.specimen
    held = CollectorModel(
        eta0_b=rounded(plain.eta0_b),
        k_d=rounded(min(plain.k_d, 1)),
        a1=rounded(plain.a1),
        a2=rounded(plain.a2),
    )
    if held.eta0_b > 1:
        raise InputError(
            f"the record takes an η0 of up to 1, not {held.eta0_b:g}. Give `gross_area`."
        )
    # The library asserts a modifier of 1 at 0°.
    table = np.append(1.0, subject.modifier(_ANGLES)[1:]).round(5)
    capacity = plain.a5 * subject.size or subject.stand_in(
        "C", _USUAL_CAPACITY * subject.size, "J/K", "give `a5` under [declared]"
    )
    fields = {
        "A": rounded(subject.size),
        "CTyp": f"{_PACKAGE}.Types.HeatCapacity.TotalCapacity",
        "C": rounded(capacity),
        # Beside a total capacity, these two only describe the collector.
        "V": rounded(specimen.fluid_volume or 0),
        "mDry": rounded(specimen.mass or 0),
        "mperA_flow_nominal": rounded(subject.flow),
        "dp_nominal": subject.stand_in("dp_nominal", 0.0, "Pa", "set it where the record is used"),
        "incAngDat": f"Modelica.Units.Conversions.from_deg({_array(_ANGLES)})",
        "incAngModDat": _array(table),
        "IAMDiff": held.k_d,
        "eta0": held.eta0_b,
        "a1": held.a1,
        "a2": held.a2,
    }

    def text(notes: Sequence[str]) -> str:
        description = re.sub(r'["\\]', r"\\\g<0>", one_line(specimen.name))
        modifiers = ",\n".join(f"    {name}={value}" for name, value in fields.items())
        record = f"record Collector =\n  {_PACKAGE}.Data.GenericEN12975 (\n{modifiers})"
        return "\n".join([*commented(notes, "//"), record, f'  "{description}";', ""])

    def power(cases: Cases) -> Floats:
        from scipy.interpolate import CubicHermiteSpline

        spline = CubicHermiteSpline(_ANGLES, table, np.gradient(table, _ANGLES))
        k_b = np.maximum(spline(cases.incidence), 0)
        return held.power(cases.beam, cases.diffuse, cases.excess, k_b=k_b)

    not_held = [
        "The modifier between its angles, 10° apart, where it draws a spline.",
        *[f"A Kd above 1. It has 1 in place of {plain.k_d:.3f}."] * (rounded(plain.k_d) > 1),
        *subject.not_held(a5=True),
    ]
    return Target("mo", not_held, power, text)


def _array(numbers: Iterable[float]) -> str:
    return "{" + ",".join(f"{number:g}" for number in numbers) + "}"
