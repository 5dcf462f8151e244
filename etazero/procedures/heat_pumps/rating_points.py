"""Points by their rating condition, such as A7/W35, and how well they keep its set values."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_IN, T_OUT, Channel
from etazero.plugin import Finding, Inputs, Output, numbered
from etazero.procedures.heat_pumps.whole_cycles import BETWEEN, STEADY, Operation

POINTS = "heat-pump-points"
"""The kind of parameters: `capacity_N` and `cop_N` for the Nth of `details["conditions"]`."""
T_WET_BULB = Channel("t_wet_bulb", "degC", "Wet-bulb temperature", (-60, 60))

NEAR, NEAR_IF_ASKED = 0.7, 2.0
"""So close, in K, a point is taken to aim at a standard condition, or at one that was named."""
SAME_CAPACITY = 0.05
_SOURCES = {"A": (12, 7, 2, -7, -15), "B": (5, 0, -5), "W": (15, 10)}
_INLETS = {35: 30, 45: 40, 55: 47, 65: 55}
"""By outlet. They hold at the standard rating conditions, and set the flow for the others."""
_STANDARD_SOURCES = (("A", 7), ("B", 0), ("W", 10))
_NAME = re.compile(r"([ABW])(-?\d+(?:\.\d+)?)/W(\d+(?:\.\d+)?)")


class Condition(NamedTuple):
    medium: str
    source: float
    supply: float

    @classmethod
    def parse(cls, name: str) -> "Condition":
        if not (match := _NAME.fullmatch(name.strip().upper().replace("−", "-"))):
            raise ValueError(f"`{name}` is no rating condition. Write it as A7/W35 or B0/W35.")
        return cls(match[1], float(match[2]), float(match[3]))

    def __str__(self) -> str:
        return f"{self.medium}{self.source:g}/W{self.supply:g}"

    def distance(self, source: float, supply: float) -> float:
        return max(abs(source - self.source), abs(supply - self.supply))


def media(source: str) -> str:
    return {"air": "A", "brine": "B", "water": "W", "liquid": "BW"}[source]


def source_tolerance(medium: str, kind: str) -> float:
    """Of the mean from its set value, in K."""
    return 0.2 if medium != "A" else 0.3 if kind in (STEADY, BETWEEN) else 0.6


@dataclass(frozen=True, eq=False)
class Naming:
    """The temperatures are means while heating. A point is `held` if it aims at its condition."""

    conditions: Sequence[Condition | None]
    held: Sequence[bool]
    kinds: Sequence[str]
    stops: Floats
    source: Floats
    outlet: Floats
    inlet: Floats
    wet_bulb: Floats

    @property
    def names(self) -> list[str]:
        return [str(condition or "") for condition in self.conditions]


def naming(inputs: Inputs[Any], operation: Operation, source: Floats | None) -> Naming:
    def heating(values: Floats | None, name: str) -> Floats:
        offsets = operation.by_point(0.0, [p.offsets.get(name, 0.0) for p in operation.cycling])
        return offsets + (np.nan if values is None else values)

    sources, outlets = heating(source, "source"), heating(inputs.get(T_OUT), "outlet")
    found = [_nearest(inputs.settings, *pair) for pair in zip(sources, outlets, strict=True)]
    return Naming(
        conditions=[condition for condition, _ in found],
        held=[held for _, held in found],
        kinds=operation.kinds,
        stops=operation.by_point(0.0, [p.stops and p.kind == "cycling" for p in operation.cycling]),
        source=sources,
        outlet=outlets,
        inlet=heating(inputs.get(T_IN), "inlet"),
        wet_bulb=heating(inputs.get(T_WET_BULB), "wet bulb"),
    )


def _nearest(settings: Any, source: float, supply: float) -> tuple[Condition | None, bool]:
    if not np.isfinite(source + supply):
        return None, False
    letters = media(settings.source)
    if settings.rating_points is None:
        reach = NEAR
        aims = [Condition(m, s, w) for m in letters for s in _SOURCES[m] for w in _INLETS]
    else:
        aims, reach = [Condition.parse(name) for name in settings.rating_points], NEAR_IF_ASKED
    best = min(aims, key=lambda aim: aim.distance(source, supply), default=None)
    if best is not None and best.distance(source, supply) <= reach:
        return best, True
    # Plain water would freeze in the evaporator.
    return Condition(letters[0 if source < 7.5 else -1], round(source), round(supply)), False


def set_value_findings(named: Naming, asked: Sequence[str] | None) -> Iterator[Finding]:
    for name in asked or ():
        if Condition.parse(name) not in named.conditions:
            yield Finding(
                "rating-point-missing",
                f"No point lies within {NEAR_IF_ASKED:g} K of {Condition.parse(name)}.",
                "departure",
                key="tests.*.rating_points",
                values={"condition": str(Condition.parse(name))},
            )
    missed: dict[tuple[Condition, str, float, float], dict[int, float]] = {}
    for index, condition in enumerate(named.conditions):
        if condition is not None and named.held[index]:
            for what, found, aim, limit in _set_values(named, index, condition):
                if abs(found - aim) > limit + 1e-9:
                    missed.setdefault((condition, what, aim, limit), {})[index] = found
    for (condition, what, aim, limit), readings in missed.items():
        worst = max(readings.values(), key=lambda found: abs(found - aim))
        message = (
            f"{condition} sets the {what} to {aim:g} ± {limit:g} °C, but it is {worst:.2f} °C in "
            f"{numbered(list(readings))}."
        )
        values = {"points": list(readings), "condition": str(condition), "deviation": worst - aim}
        if what == "inlet":
            message += " That is in order only at part load, or at a flow that was set elsewhere."
            yield Finding("other-inlet", message, values=values)
        else:
            remedy = "If no rating point was meant, name those that were in `rating_points`."
            key = "tests.*.rating_points"
            yield Finding("set-value-missed", message, "departure", remedy, key, values=values)


def _set_values(
    named: Naming, index: int, condition: Condition
) -> Iterator[tuple[str, float, float, float]]:
    """What is set, its mean, its set value and its tolerance."""
    medium, kind = condition.medium, named.kinds[index]
    steady = kind in (STEADY, BETWEEN)
    yield "source", named.source[index], condition.source, source_tolerance(medium, kind)
    yield "outlet", named.outlet[index], condition.supply, 0.3 if steady else 0.5
    if medium == "A" and -10 <= condition.source <= 12:
        yield "wet bulb", named.wet_bulb[index], condition.source - 1, 0.4
    if (medium, condition.source) in _STANDARD_SOURCES and condition.supply in _INLETS:
        yield "inlet", named.inlet[index], _INLETS[int(condition.supply)], 0.2


def conditions(named: Naming, heat: Floats) -> list[dict[str, Any]]:
    """The points that share a condition, a way of running and a capacity, for later tests."""
    groups: list[list[int]] = []
    for index, condition in enumerate(named.conditions):
        if condition is None or not np.isfinite(heat[index]):
            continue
        for group in groups:
            like = (named.conditions[group[0]], named.kinds[group[0]])
            close = abs(heat[index] / heat[group[0]] - 1) <= SAME_CAPACITY
            if close and like == (condition, named.kinds[index]):
                group.append(index)
                break
        else:
            groups.append([index])
    names, seen, records = named.names, Counter[str](), []
    for group in groups:
        name = names[group[0]]
        seen[name] += 1
        records.append(
            {
                "name": name + f" ({seen[name]})" * (seen[name] > 1),
                "operation": named.kinds[group[0]],
                "starts_and_stops": bool(named.stops[group].all()),
                "t_source": float(named.source[group].mean()),
                "t_supply": float(named.outlet[group].mean()),
                "points": group,
            }
        )
    return records


def condition_parameters(
    inputs: Inputs[Any], records: Sequence[Mapping[str, Any]], heat: Floats, power: Floats
) -> dict[Output, float]:
    parameters: dict[Output, float] = {}
    for number, record in enumerate(records, 1):
        name, own = record["name"], np.isin(np.arange(inputs.count), record["points"])
        heats, powers = (
            inputs.total(f"{what} at {name}", np.where(own, values, 0.0))
            for what, values in (("heat", heat), ("power", power))
        )
        capacity = Output(f"capacity_{number}", "W", f"Capacity at {name}", role="condition")
        cop = Output(f"cop_{number}", "", f"COP at {name}", role="condition")
        parameters |= {capacity: heats / own.sum(), cop: heats / powers}
    return parameters
