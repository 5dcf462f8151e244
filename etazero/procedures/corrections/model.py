"""The corrected collector, put together from earlier tests and from `[declared]`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import count, pairwise, takewhile
from typing import Any, NamedTuple

from etazero.arrays import Numbers
from etazero.physics.corrected_collector import CorrectedCollector
from etazero.physics.incidence import (
    TABLE_ANGLES,
    Modifier,
    b0_modifier,
    beam_factor,
    diffuse_modifier,
    table_modifier,
    tan_power_modifier,
)
from etazero.plugin import Declarable, Finding, InputError, Inputs, Need
from etazero.plugin.context import AngleTable
from etazero.procedures.collectors.beam_angles import beam_angles
from etazero.procedures.corrections.standard_curve import StandardCurve

TILT_FACTOR = Need(
    "tilt",
    "the tilt correction",
    ("tilt",),
    (
        Declarable("ks_a", "", "Tilt factor lying flat"),
        Declarable("ks_b", "1/deg", "Slope of the tilt factor"),
    ),
    required=False,
)
WIND_FACTOR = Need(
    "wind",
    "the wind correction",
    ("wind",),
    (
        Declarable("kv_a", "", "Wind factor in calm air"),
        Declarable("kv_b", "√(s/m)", "Slope of the wind factor"),
    ),
    required=False,
)
BEAM_MODIFIER = Need(
    "incidence",
    "the incidence angle modifier",
    ("incidence",),
    (
        Declarable("exponent", "", "Exponent of the tan-power modifier", optional=True),
        Declarable("b0", "", "Constant of the beam modifier", optional=True),
        Declarable("k_b", "", "Beam modifier", "table", optional=True),
        Declarable("k_l", "", "Longitudinal modifier", "table", optional=True),
        Declarable("k_t", "", "Transversal modifier", "table", optional=True),
    ),
    required=False,
)
DIFFUSE_MODIFIER = Need(
    "diffuse",
    "the modifier for diffuse light",
    ("diffuse",),
    (Declarable("k_d", "", "Modifier for diffuse light"),),
    required=False,
)
FLOW_FACTOR = Need(
    "flow",
    "the flow correction",
    ("flow",),
    (Declarable("k_m", "", "Flow factor, the same at every flow"),),
    required=False,
)
OPTICAL_NEEDS = (BEAM_MODIFIER, DIFFUSE_MODIFIER)
CORRECTION_NEEDS = (TILT_FACTOR, WIND_FACTOR, *OPTICAL_NEEDS, FLOW_FACTOR)

TABULATED = TABLE_ANGLES[:-1]
"""The angles at which a measured table has a parameter. At 90° it is 0."""

NO_MODIFIER = Finding(
    "no-incidence-modifier",
    "No incidence angle modifier is at hand, so oblique light counts in full and the power is "
    "overestimated. Add an `incidence` test, or give `b0`, `exponent` or a table `k_b` under "
    "[declared].",
    "departure",
)

# Beyond these, a declared number is a slip, such as per cent written for a ratio. That of b0
# leaves room for the errors that move a declared 0.
_POSSIBLE = {
    **{"exponent": (0.1, 100), "b0": (-0.02, 1), "k_d": (0, 3), "k_m": (0.1, 2)},
    **{"ks_a": (0.2, 2), "kv_a": (0, 2), "k_b": (0, 10), "k_l": (0, 10), "k_t": (0, 10)},
}
_TABLES = ("k_b", "k_l", "k_t")
_STRAIGHT_UP_TO, _WIDEST_STEP = 40.0, 20.0


class Parts(NamedTuple):
    """Where the model's numbers, and the declared tables of the beam modifier, are looked up."""

    numbers: Callable[[Need], Mapping[str, float]]
    table: Callable[[str], AngleTable | None]


class Optics(NamedTuple):
    """Each is None unless it was measured or declared."""

    beam: Modifier | None
    transversal: Modifier | None
    k_d: float | None

    def along_log(self, inputs: Inputs[Any]) -> Numbers:
        """The beam's modifier at each row of a test that has the `ANGLE_CHANNELS`."""
        if self.beam is None:
            return 1.0
        angles = beam_angles(inputs, tubes=self.transversal is not None)
        return beam_factor(*angles, self.beam, self.transversal)


def optics(inputs: Inputs[Any]) -> Optics:
    """For a procedure that has `OPTICAL_NEEDS` among its needs."""
    parts = _parts(inputs)
    if inputs.nominal:
        for finding in _coarse_tables(parts):
            inputs.report(finding)
    return _optics(parts)


def known_k_d(inputs: Inputs[Any]) -> float | None:
    """That of a `diffuse` test or of `[declared]`, if `DIFFUSE_MODIFIER` is met."""
    return _k_d(_parts(inputs))


def with_losses(inputs: Inputs[Any], curve: StandardCurve) -> CorrectedCollector:
    """The curve as it stands, with K_S and K_V alone."""
    return CorrectedCollector(curve.eta0, curve.k0, curve.k1, **_loss_factors(_parts(inputs)))


def corrected_collector(
    inputs: Inputs[Any], curve: StandardCurve, found: Optics
) -> CorrectedCollector:
    """The curve with these optics, and with every other correction that is at hand."""
    return assembled(_parts(inputs), curve, found)


def assembled(
    parts: Parts, curve: StandardCurve, found: Optics | None = None
) -> CorrectedCollector:
    beam, transversal, k_d = found or _optics(parts)
    if k_d is None:
        k_d = diffuse_modifier(beam, transversal) if beam else 1.0
    return CorrectedCollector(
        *(curve.beam_eta0(k_d), curve.k0, curve.k1),
        **_loss_factors(parts),
        beam=beam,
        transversal=transversal,
        k_d=k_d,
        k_m=_flow_factors(parts.numbers(FLOW_FACTOR)),
    )


def table_name(prefix: str, angle: float) -> str:
    """Such as `k_t_50`."""
    return f"{prefix}_{angle:.0f}"


def measured_table(numbers: Mapping[str, float], prefix: str) -> Modifier | None:
    if table_name(prefix, TABULATED[0]) not in numbers:
        return None
    values = [numbers[table_name(prefix, angle)] for angle in TABULATED]
    return partial(table_modifier, angles=TABULATED, values=values)


def flow_levels(numbers: Mapping[str, object]) -> list[int]:
    """The n of each `k_m_n` of a flow test."""
    return list(takewhile(lambda level: f"k_m_{level}" in numbers, count(1)))


def _parts(inputs: Inputs[Any]) -> Parts:
    return Parts(inputs.earlier, inputs.earlier(BEAM_MODIFIER).table)


def _checked(name: str, value: float) -> float:
    low, high = _POSSIBLE[name]
    if not low <= value <= high:
        signs = " It counts as positive for a modifier that falls." * (name == "b0")
        raise InputError(
            f"`{name}` has the value {value:g}, which no collector has. It is a plain ratio, from "
            f"{max(low, 0):g} to {high:g}: check it under [declared], or in the test that gives "
            f"it.{signs}",
            key=f"declared.{name}",
        )
    return value


def _loss_factors(parts: Parts) -> dict[str, Any]:
    factors: dict[str, float] = {}
    for need in (TILT_FACTOR, WIND_FACTOR):
        if numbers := parts.numbers(need):
            intercept, slope = (item.name for item in need.declared)
            factors |= {intercept: _checked(intercept, numbers[intercept]), slope: numbers[slope]}
    return factors


def _k_d(parts: Parts) -> float | None:
    numbers = parts.numbers(DIFFUSE_MODIFIER)
    return _checked("k_d", numbers["k_d"]) if numbers else None


def _coarse_tables(parts: Parts) -> Iterator[Finding]:
    for name in _TABLES:
        knots = (0.0, *table[0], 90.0) if (table := parts.table(name)) else ()
        for low, high in pairwise(knots):
            if high - max(low, _STRAIGHT_UP_TO) > _WIDEST_STEP:
                yield Finding(
                    "coarse-modifier-table",
                    f"`{name}` has no value between {low:g}° and {high:g}°, and runs in a straight "
                    "line there, as a real modifier does not. Add angles, or give `b0` instead.",
                )


def _optics(parts: Parts) -> Optics:
    numbers = parts.numbers(BEAM_MODIFIER)
    tables = {
        name: partial(table_modifier, angles=table[0], values=[_checked(name, k) for k in table[1]])
        for name in _TABLES
        if (table := parts.table(name))
    }
    beam: Modifier | None = tables.get("k_l") or tables.get("k_b") or measured_table(numbers, "k_i")
    if beam is None and "exponent" in numbers:
        beam = partial(tan_power_modifier, exponent=_checked("exponent", numbers["exponent"]))
    elif beam is None and "b0" in numbers:
        beam = partial(b0_modifier, b0=_checked("b0", numbers["b0"]))
    transversal = tables.get("k_t") or measured_table(numbers, "k_t")
    if ("k_l" in tables and transversal is None) or (transversal is not None and beam is None):
        raise InputError(
            "tubes have a modifier in two planes. Give both `k_l` and `k_t`, or `k_b` alone.",
            key="declared",
        )
    return Optics(beam, transversal, _k_d(parts))


def _flow_factors(numbers: Mapping[str, float]) -> tuple[tuple[float, float], ...]:
    if "k_m" in numbers:
        return ((0.0, _checked("k_m", numbers["k_m"])),)
    pairs = [(numbers[f"flow_{n}"], numbers[f"k_m_{n}"]) for n in flow_levels(numbers)]
    return (*pairs, (numbers["standard_flow"], 1.0)) if pairs else ()
