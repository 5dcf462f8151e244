"""Which parts of the logs serve which test, from their windows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.assessment.drafting.rig_logs import Part, Rig
from etazero.assessment.drafting.scouting import Windows
from etazero.collector.inlet_levels import LEVELS, POINTS_OUTDOORS, level_sizes
from etazero.plugin.record import Point
from etazero.procedures.corrections.angle_series import WIDE_ENOUGH

Parts = dict[Part, list[Point]]

_VARIED: dict[str, tuple[str, Callable[[Floats], Any]]] = {
    "flow": ("mass_flow", lambda flows: flows.max() > 1.5 * flows.min()),
    "tilt": ("tilt", lambda tilts: np.ptp(tilts) > 20),
    "wind": ("wind", lambda winds: np.ptp(winds) > 1.5),
}
"""The tests that step one condition within a day or a file, and what shows that they do."""
_AS_COLD = 10.0
"""In K. The angle's effect is measured near the air's temperature, where losses matter least."""
_TABLE_FROM = 50.0
_TUBES_FROM = 15.0
"""Across tubes, the modifier leaves 1 at small angles."""
_IDLE_INTERVALS = 12


@dataclass
class Allotted:
    """A test of the draft. Without `periods` it takes all of its files."""

    procedure: str
    rig: Rig
    parts: Parts
    why: str
    whole: bool = False
    periods: list[tuple[date, date]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    exclusions: list[tuple[Mapping[str, Any], str]] = field(default_factory=list)
    """Each with what speaks for it."""
    idle: int = 0
    """How many of its parts are no use to a steady-state curve, or for a step to any curve."""

    def __post_init__(self) -> None:
        if self.rig.days and not (self.whole or self.periods or len(self.rig.days) == 1):
            self.periods = [part.period() for part in self.parts]

    @property
    def files(self) -> list[str]:
        return self.rig.names if self.rig.days else [part.file for part in self.parts]

    @property
    def points(self) -> list[Point]:
        return [point for points in self.parts.values() for point in points]


def allot(rig: Rig, windows: Windows) -> Iterable[Allotted]:
    steady, stepped = windows["efficiency"], set[Part]()
    for name, (channel, varies) in _VARIED.items():
        # The losses are measured in the dark, but a test day's night is no such test.
        own = {
            part: points
            for part, points in windows[name].items()
            if (part in steady if name == "flow" else rig.is_dark(part))
            and varies(_readings(points, channel))
            and part not in stepped
        }
        if own:
            stepped |= own.keys()
            yield Allotted(name, rig, own, f"steady windows at several values of `{channel}`")
    beyond = _TUBES_FROM if rig.given.kind == "tubes" else WIDE_ENOUGH
    oblique = _oblique(_without(windows["incidence"], stepped), beyond)
    # Where each test has a day or file of its own, the angles' is not that of the curve.
    apart = bool(stepped) or not rig.days
    steady = _without(steady, stepped | (oblique.keys() if apart else set()))
    if steady:
        why = "steady windows in the sun"
        yield Allotted("efficiency", rig, steady, why, whole=not apart)
    if oblique:
        widest = max(np.abs(_readings(points, "incidence")).max() for points in oblique.values())
        why = f"steady windows up to {widest:.0f}°, at the coldest inlet that has such"
        model = {"model": "table"} if widest >= _TABLE_FROM else {}
        yield Allotted("incidence", rig, oblique, why, settings=model)
    standing = windows["stagnation"]
    days = _without(windows["quasi-dynamic"], stepped | standing.keys())
    cloudy = sum(len(points) >= _IDLE_INTERVALS for points in _without(days, steady).values())
    inlets = _readings([point for points in steady.values() for point in points], "t_in")
    sizes = level_sizes(inlets[np.isfinite(inlets)])
    enough = sum(size >= POINTS_OUTDOORS for size in sizes) >= LEVELS
    spare = cloudy > len(oblique.keys() - steady.keys())
    by_angle = rig.given.kind == "concentrating" or (rig.given.kind == "tubes" and not oblique)
    if days and (spare or not enough or by_angle):
        why, whole = "intervals of steady flow and inlet", not (stepped or standing)
        yield Allotted("quasi-dynamic", rig, days, why, whole=whole, idle=cloudy)
    if steps := _without(windows["capacity"], stepped):
        idle = len(_without(steps, steady.keys() | days.keys()))
        yield Allotted("capacity", rig, steps, "a step out of a steady state", idle=idle)
    if standing:
        yield Allotted("stagnation", rig, standing, "a hot absorber in the sun, without flow")


def _oblique(parts: Parts, beyond: float) -> Parts:
    excess = {
        part: float(np.mean(_readings(points, "t_in") - _readings(points, "t_amb")))
        for part, points in parts.items()
        if np.abs(_readings(points, "incidence")).max() > beyond
    }
    coldest = min(excess.values(), default=0.0)
    return {part: parts[part] for part, own in excess.items() if not own > coldest + _AS_COLD}


def _without(parts: Parts, taken: Iterable[Part]) -> Parts:
    return {part: parts[part] for part in sorted(parts.keys() - set(taken))}


def _readings(points: Sequence[Point], channel: str) -> Floats:
    return np.array([point.readings.get(channel, np.nan) for point in points])
