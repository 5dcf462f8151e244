"""A collector's modifiers, from the numbers and tables of a test or of `[declared]`."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from etazero.collector import american_rating
from etazero.collector.parts import BEAM_MODIFIER, DIFFUSE_MODIFIER, Parts
from etazero.physics import incidence
from etazero.physics.incidence import TABLE_ANGLES, Modifier
from etazero.plugin import Earlier, Finding, InputError

TABULATED = TABLE_ANGLES[:-1]
"""The angles at which a measured table has a parameter. At 90° it is 0."""

NO_MODIFIER = Finding(
    "no-incidence-modifier",
    "No incidence angle modifier is at hand, so oblique irradiance counts in full and the power "
    "is overestimated.",
    "departure",
    remedy="Add an `incidence` test, or give `b0`, `exponent` or a table `k_b` under [declared].",
    key="declared.k_b",
)

# Beyond these, a declared number is a slip, such as per cent written for a ratio. That of b0
# leaves room for the errors that move a declared 0.
_POSSIBLE = {
    **{"exponent": (0.1, 100), "b0": (-0.02, 1), "k_d": (0, 3), "k_m": (0.1, 2)},
    **{"ks_a": (0.2, 2), "kv_a": (0, 2), "k_b": (0, 10), "k_l": (0, 10), "k_t": (0, 10)},
}
_TABLES = ("k_b", "k_l", "k_t")
_STRAIGHT_UP_TO, _WIDEST_STEP = 40.0, 20.0


class Optics(NamedTuple):
    """Each is None unless it was measured or declared."""

    beam: Modifier | None
    transversal: Modifier | None
    k_d: float | None


def optics_of(parts: Parts) -> Optics:
    """A full model's own modifiers go before those that were found apart."""
    own = parts.curve if parts.curve.test else {}
    beam, transversal = fitted_modifier(own), measured_table(own, "k_t")
    beam = beam or american_rating.modifier(
        parts[BEAM_MODIFIER], parts.curve, parts.specimen, parts.nominal
    )
    if beam is None:
        beam, transversal = _beam_modifiers(parts[BEAM_MODIFIER])
    return Optics(beam, transversal, own["k_d"] if "k_d" in own else known_k_d(parts))


def known_k_d(parts: Parts) -> float | None:
    numbers = parts[DIFFUSE_MODIFIER]
    return checked_ratio("k_d", numbers["k_d"]) if numbers else None


def fitted_modifier(numbers: Mapping[str, float]) -> Modifier | None:
    """The beam modifier among the parameters of a full model."""
    if "b0" in numbers:
        return partial(incidence.b0_modifier, b0=numbers["b0"])
    return measured_table(numbers, "k_b") or measured_table(numbers, "k_l")


def table_name(prefix: str, angle: float) -> str:
    """Such as `k_t_50`."""
    return f"{prefix}_{angle:.0f}"


def measured_table(numbers: Mapping[str, float], prefix: str) -> Modifier | None:
    names = _table_names(prefix)
    if not (known := names.keys() & numbers):
        return None
    angles, values = zip(*sorted((names[name], numbers[name]) for name in known), strict=True)
    return partial(incidence.table_modifier, angles=list(angles), values=list(values))


@cache
def _table_names(prefix: str) -> dict[str, float]:
    return {table_name(prefix, angle): angle for angle in TABULATED}


def checked_ratio(name: str, value: float) -> float:
    low, high = _POSSIBLE[name]
    if not low <= value <= high:
        signs = (
            " It counts as positive for a modifier that falls. For tubes, whose modifier rises, "
            "give the tables `k_l` and `k_t`."
        )
        raise InputError(
            f"`{name}` has the value {value:g}, which no collector has. It is a plain ratio, from "
            f"{max(low, 0):g} to {high:g}: check it under [declared], or in the test that gives "
            f"it.{signs * (name == 'b0')}",
            key=f"declared.{name}",
        )
    return value


def coarse_tables(parts: Parts) -> Iterator[Finding]:
    if parts.curve.test and fitted_modifier(dict.fromkeys(parts.curve, 0.0)):
        return
    for name in _TABLES:
        knots = (0.0, *table[0], 90.0) if (table := parts[BEAM_MODIFIER].table(name)) else ()
        for low, high in pairwise(knots):
            if high - max(low, _STRAIGHT_UP_TO) > _WIDEST_STEP:
                yield Finding(
                    "coarse-modifier-table",
                    f"`{name}` has no value between {low:g}° and {high:g}°, and runs in a straight "
                    "line there, as a real modifier does not.",
                    remedy="Add angles, or give `b0` instead.",
                    key=f"declared.{name}",
                    values={"from": low, "to": high},
                )


def known_planes(part: Earlier) -> tuple[Modifier | None, Modifier | None]:
    """The longitudinal and the transversal modifier, either of which may be lacking."""
    tables = {
        name: partial(
            incidence.table_modifier,
            angles=table[0],
            values=[checked_ratio(name, value) for value in table[1]],
        )
        for name in _TABLES
        if (table := part.table(name))
    }
    beam: Modifier | None = tables.get("k_l") or tables.get("k_b") or measured_table(part, "k_i")
    if beam is None and "exponent" in part:
        exponent = checked_ratio("exponent", part["exponent"])
        beam = partial(incidence.tan_power_modifier, exponent=exponent)
    elif beam is None and "b0" in part:
        beam = partial(incidence.b0_modifier, b0=checked_ratio("b0", part["b0"]))
    return beam, tables.get("k_t") or measured_table(part, "k_t")


def _beam_modifiers(part: Earlier) -> tuple[Modifier | None, Modifier | None]:
    beam, transversal = known_planes(part)
    if (part.table("k_l") and transversal is None) or (transversal is not None and beam is None):
        raise InputError(
            "tubes have a modifier in two planes. Give both `k_l` and `k_t`, or `k_b` alone.",
            key="declared",
        )
    return beam, transversal
