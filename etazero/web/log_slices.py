"""A log on the disk, and as much of any stretch of it as a plot can show."""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import timedelta, timezone
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import EXCLUDE, Channel
from etazero.measurements.clock import Clock
from etazero.measurements.log import GAP_STEPS
from etazero.measurements.units import pretty
from etazero.plugin.record import LogView, Rejection
from etazero.reports.canvas import time_ticks
from etazero.reports.thinning import extremes, stripes
from etazero.uncertainty.quantity import significant
from etazero.web.forms.columns import in_usual_order

Spans = Sequence[tuple[float, float]]
_SHORTEST_VIEW = 10.0


def usual_step(time: Floats) -> float:
    return float(np.median(np.diff(time))) if len(time) > 1 else 1.0


def save_log(
    path: Path,
    log: LogView,
    known: Mapping[str, Channel],
    rejections: Sequence[Rejection],
    tests: Mapping[str, Mapping[str, Spans]] | None = None,
) -> None:
    """`tests` are those that share the log, each with its spans of several kinds."""
    channels = [
        known[name]
        for name in in_usual_order(known)
        if name in log.readings and name != EXCLUDE.name and np.isfinite(log.readings[name]).any()
    ]
    rejections = sorted((one for one in rejections if one.share), key=lambda one: -one.share)
    spans = [log.windows, *(rejection.spans for rejection in rejections)]
    lanes = []
    for test, kinds in (tests or {}).items():
        lanes.append({"id": test, "spans": {kind: n for n, kind in enumerate(kinds, len(spans))}})
        spans += kinds.values()
    zone = log.clock.zone
    offset = zone.utcoffset(None) or timedelta()
    about = {
        "clock": log.clock.kind,
        "zone": zone.key if isinstance(zone, ZoneInfo) else offset.total_seconds(),
        "step": usual_step(log.time),
        "channels": [{"label": one.label, "unit": pretty(one.unit)} for one in channels],
        "rejections": [{"label": one.label, "share": one.share} for one in rejections],
        "tests": lanes,
    }
    arrays: dict[str, Any] = {
        "about": np.array(json.dumps(about)),
        "time": log.time,
        **{f"channel{i}": log.readings[one.name].astype("f4") for i, one in enumerate(channels)},
        **{f"spans{i}": np.array(one, dtype=float).reshape(-1, 2) for i, one in enumerate(spans)},
    }
    np.savez(path, **arrays)


@lru_cache(maxsize=3)
def _loaded(path: Path) -> dict[str, Any]:
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    return {**json.loads(str(arrays.pop("about"))), **arrays}


def extent(path: Path) -> tuple[Clock, float, float]:
    """A log's clock, and the seconds at which it starts and ends."""
    log = _loaded(path)
    time, zone = log["time"], log["zone"]
    zone = ZoneInfo(zone) if isinstance(zone, str) else timezone(timedelta(seconds=zone))
    return Clock(log["clock"], zone), float(time[0]), float(time[-1]) + log["step"]


def times(path: Path) -> Floats:
    return np.asarray(_loaded(path)["time"])


def stretch(path: Path, start: float | None, end: float | None, width: int) -> dict[str, Any]:
    """The log between two of its seconds, with places in pixels of a plot so wide."""
    log = _loaded(path)
    time, step, clock = log["time"], log["step"], extent(path)[0]
    first, last = float(time[0]), max(float(time[-1]) + step, time[0] + _SHORTEST_VIEW)
    low, high = first if start is None else start, last if end is None else end
    span = min(max(high - low, _SHORTEST_VIEW, 4 * step), last - first)
    low = min(max((low + high - span) / 2, first), last - span)
    high = low + span
    # A row to either side carries the lines to the edges. One of another day would set the scale.
    inside = np.searchsorted(time, [low, high])
    near = np.searchsorted(time, [low - GAP_STEPS * step, high + GAP_STEPS * step])
    rows = slice(max(inside[0] - 1, near[0]), min(inside[1] + 1, near[1]))

    def place(seconds: Any) -> Any:
        return np.round((np.asarray(seconds) - low) / span * width, 1)

    def spans(index: int) -> Any:
        seen = np.clip(log[f"spans{index}"], low, high)
        return stripes(place(seen[seen[:, 1] > seen[:, 0]]), width // 2).tolist()

    x = place(time[rows])
    gaps = np.diff(time[rows]) > max(GAP_STEPS * step, span / width)
    ticks, meaning = time_ticks(low, high, clock, max(width // 110, 4))
    return {
        "start": low,
        "end": high,
        "whole": span >= last - first,
        "stamps": stamps(clock, low, high),
        "ticks": [[float(place(at)), label] for at, label in ticks.items()],
        "meaning": meaning if clock.kind != "elapsed" else f"Elapsed time in {meaning}",
        "lanes": [
            channel | _lane(x, log[f"channel{index}"][rows], gaps, width)
            for index, channel in enumerate(log["channels"])
        ],
        "windows": {"count": len(log["spans0"]), "spans": spans(0)},
        "rejections": [one | {"spans": spans(i)} for i, one in enumerate(log["rejections"], 1)],
        "tests": [
            {"id": one["id"], **{kind: spans(i) for kind, i in one["spans"].items()}}
            for one in log.get("tests", ())
        ],
    }


def stamps(clock: Clock, start: float, end: float) -> list[str]:
    """As the form of a period takes them."""
    ends = (math.floor(start), math.ceil(end))
    return [f"{at} s" if clock.kind == "elapsed" else str(clock.moment(at)) for at in ends]


def _lane(x: Floats, values: Floats, gaps: Any, width: int) -> dict[str, Any]:
    """An SVG path with heights from 0 to 100, lifted at missing readings and at gaps."""
    if not np.isfinite(values).any():
        return {"path": "", "low": "", "high": ""}
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    edges = np.flatnonzero(gaps)
    kept = np.unique(np.concatenate([extremes([values], width), edges, edges + 1]))
    run = np.concatenate([[0], np.cumsum(gaps)])[kept]
    heights = (high - values[kept]) / (high - low) * 100 if high > low else values[kept] * 0 + 50
    moves, before = [], None
    for at, height, own in zip(x[kept].tolist(), heights.tolist(), run.tolist(), strict=True):
        if not math.isnan(height):
            moves.append(f"L{at} {height:.1f}" if own == before else f"M{at} {height:.1f}h0")
        before = None if math.isnan(height) else own
    digits = next((n for n in range(4, 7) if significant(low, n) != significant(high, n)), 4)
    ends = {"low": significant(low, digits), "high": significant(high, digits)}
    return {"path": "".join(moves), **ends}
