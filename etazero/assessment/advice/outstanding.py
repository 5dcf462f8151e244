"""What the methods of a collector's tests still ask for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats
from etazero.collector import parts
from etazero.collector.inlet_levels import (
    LEVEL_WIDTH,
    LEVELS,
    POINTS_INDOORS,
    POINTS_OUTDOORS,
    level_sizes,
)
from etazero.findings import Finding
from etazero.measurements.criteria import window
from etazero.plugin.record import Evaluation, TestResult
from etazero.procedures.collectors import day_coverage, stagnation, unglazed
from etazero.procedures.collectors.capacity import ROWS_PER_TIME_CONSTANT
from etazero.procedures.corrections.angle_series import LEAST_LEVELS

Rows = Iterator[tuple[str, str]]

ANGLES = (50, 30, 70)
STEP = "A cover taken off or put on, under a steady sun"
_GAPS = ("too-few-levels", "too-few-points", "no-exponent")
_NOTHING_YET = ("no-steady-window", "no-valid-interval", "no-points", "no-step")
_USUAL_AIR = 20.0
_SPANS = {"unglazed": 20.0, "concentrating": 150.0}
_USUAL_SPAN = 60.0
"""In K above the air: how far the inlet temperatures that are suggested reach."""


@dataclass(frozen=True)
class Outstanding:
    """`test` is an ID, or empty where the campaign has no such test yet."""

    test: str
    what: str
    amount: str


def outstanding(test: TestResult, evaluation: Evaluation) -> list[Outstanding]:
    methods = {
        parts.STEADY_CURVE: _unglazed if evaluation.specimen.kind == "unglazed" else _steady,
        parts.FULL_MODEL: _quasi_dynamic,
        parts.BEAM_MODIFIER.provided_as[0]: _angles,
        parts.CAPACITY.provided_as[0]: _step,
        parts.STAGNATION.provided_as[0]: _stagnation,
    }
    rows = [
        row for kind in test.provides if kind in methods for row in methods[kind](test, evaluation)
    ]
    if not rows and _found(test, *_GAPS, *_NOTHING_YET):
        rows = [("More points, as its findings say", "")]
    return [Outstanding(test.id, what, amount) for what, amount in rows]


def _found(test: TestResult, *codes: str) -> Finding | None:
    return next((finding for finding in test.findings if finding.code in codes), None)


def _steady(test: TestResult, evaluation: Evaluation) -> Rows:
    if not _found(test, *_GAPS, *_NOTHING_YET):
        return
    indoors = evaluation.site.indoors
    least = POINTS_INDOORS if indoors else POINTS_OUTDOORS
    for inlet, short in _short_levels(test, evaluation, LEVELS, least):
        yield f"Inlet at {inlet:.0f} °C" + ", clear sky" * (not indoors), _points(test, short)


def _unglazed(test: TestResult, evaluation: Evaluation) -> Rows:
    if not _found(test, *_GAPS, *_NOTHING_YET):
        return
    inlets, wind = _inlets(test), test.values("wind")
    new = [x for x, _ in _short_levels(test, evaluation, unglazed.LEVELS, 1)]
    levels = sorted([*(x for x, _ in _levels(inlets)), *new])
    for name, (low, high) in unglazed.WINDS.items():
        had = [x for x, _ in _levels(inlets[(wind >= low) & (wind < high)])]
        while len(had) < 2 or (new and name == list(unglazed.WINDS)[-1]):
            had.append(new.pop() if new else _farthest(levels, had))
            yield f"Inlet at {had[-1]:.0f} °C, wind of {name} m/s", _points(test, 1)


def _quasi_dynamic(test: TestResult, evaluation: Evaluation) -> Rows:
    minutes = test.settings.get("interval_minutes")
    if minutes is None:
        return
    least = math.ceil(day_coverage.LEVEL_MINUTES / minutes)
    if _found(test, "too-few-levels", *_NOTHING_YET) or (test.points and not test.complete):
        for inlet, short in _short_levels(test, evaluation, LEVELS, least):
            yield f"Inlet at {inlet:.0f} °C", f"{short * minutes:g} min or more"
    stint = f"{day_coverage.LEVEL_MINUTES:g} min or more"
    if _found(test, "no-level-near-ambient"):
        yield f"Fluid within {day_coverage.NEAR_AMBIENT:g} K of the air, clear sky", stint
    if _found(test, "narrow-incidence-range"):
        near, oblique = day_coverage.NEAR_NORMAL, day_coverage.oblique(evaluation.site.tracking)
        angles = np.abs(test.values("incidence"))
        if angles.min() > near:
            yield f"Incidence under {near:g}°, clear sky", stint
        if angles.max() < oblique:
            yield f"Incidence over {oblique:g}°, clear sky", stint
    for each in (f for f in test.findings if f.code == "extrapolated" and f.severity != "note"):
        if "widest" in each.values:
            yield f"Sun over {max(each.values['widest'], 50)}° across the tubes, clear sky", stint
    if _found(test, "narrow-wind-range"):
        wind, span = test.values("wind"), day_coverage.LEAST_WIND_SPAN
        calmer = f", or under {wind.max() - span:.1f}" if wind.max() > span + 0.3 else ""
        yield f"Wind over {wind.min() + span:.1f} m/s{calmer}", stint
    if unseen := [term for term in ("k_d", "a5") if term in test.details.get("dropped", ())]:
        yield f"A partly cloudy day, for {' and '.join(unseen)}", "3 h"
    elif _found(test, "no-passing-clouds"):
        yield "A partly cloudy day, for a5", "3 h"
    if (hours := day_coverage.LEAST_HOURS - len(test.points) * minutes / 60) > 0:
        yield "Clear and partly cloudy hours", f"{math.ceil(10 * hours) / 10:g} h more in all"


def _angles(test: TestResult, evaluation: Evaluation) -> Rows:
    if not _found(test, *_GAPS, *_NOTHING_YET) or test.settings.get("tubes"):
        return
    had = np.abs(test.values("incidence"))
    counted = _found(test, "too-few-levels")
    short = LEAST_LEVELS - counted.values.get("count", 0) if counted else 1
    free = [angle for angle in ANGLES if not (np.abs(had - angle) < 5).any()]
    for angle in sorted(free[: short if test.points else None]):
        yield f"Incidence of {angle}°, inlet near the air's temperature", _points(test, 1)


def _step(test: TestResult, evaluation: Evaluation) -> Rows:
    if _found(test, *_NOTHING_YET, "flow-unsteady", "low-irradiance"):
        yield STEP, "1 step"
    elif (short := _found(test, "not-settled")) and short.values:
        # The new state is read from the last quarter of the time.
        minutes = math.ceil(short.values["needed"] / 0.75 / 60)
        yield "The step again, logged for longer", f"{minutes} min or more after it"
    if (coarse := _found(test, "log-too-coarse")) and coarse.values:
        seconds = max(math.floor(coarse.values["lag"] / ROWS_PER_TIME_CONSTANT), 1)
        yield "The step again, logged faster", f"a row every {seconds} s"


def _stagnation(test: TestResult, evaluation: Evaluation) -> Rows:
    if _found(test, *_NOTHING_YET, "stagnation-in-wind"):
        yield f"No flow, over 900 W/m², wind under {stagnation.CALM:g} m/s", "about 2 h"


def _inlets(test: TestResult) -> Floats:
    inlets = test.values("t_in")
    return inlets if np.isfinite(inlets).any() else test.values("t_mean")


def _levels(inlets: Floats) -> list[tuple[float, int]]:
    """Each level's temperature and number of points."""
    ordered = np.sort(inlets[np.isfinite(inlets)])
    groups = np.split(ordered, np.cumsum(level_sizes(ordered), dtype=int))[:-1]
    return [(float(group.mean()), len(group)) for group in groups]


def _short_levels(
    test: TestResult, evaluation: Evaluation, count: int, least: int
) -> list[tuple[float, int]]:
    """The fullest levels are filled up. New ones lie as far from the others as they can."""
    levels = _levels(_inlets(test))
    taken = [inlet for inlet, _ in levels]
    chosen = sorted(levels, key=lambda level: -level[1])[:count]
    airs = test.values("t_amb")
    air = float(np.nanmean(airs)) if np.isfinite(airs).any() else _USUAL_AIR
    span = _SPANS.get(evaluation.specimen.kind or "", _USUAL_SPAN)
    coldest = LEVEL_WIDTH * round(air / LEVEL_WIDTH)
    grid = np.arange(coldest, coldest + span + 1, LEVEL_WIDTH).tolist()
    while len(chosen) < count:
        taken.append(_farthest(grid, taken))
        chosen.append((taken[-1], 0))
    return sorted((inlet, least - size) for inlet, size in chosen if size < least)


def _farthest(options: list[float], taken: list[float]) -> float:
    return max(options, key=lambda option: min((abs(option - x) for x in taken), default=0.0))


def _points(test: TestResult, count: int) -> str:
    length = next((c.limit for c in test.criteria if c.key == window(1).key and test.log), None)
    return f"{count} point{'s' * (count > 1)}" + (f" of {length}" if length else "")
