"""A test's whole log: its channels in lanes, the accepted windows, and what was rejected why."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import Channel
from etazero.measurements.log import GAP_STEPS
from etazero.plugin.record import LogView, TestResult
from etazero.reports.canvas import COLOURS, GRID, MUTED, RULE, canvas, svg_of, time_ticks, tint
from etazero.reports.notation import MONTHS, counted, plain_number, prose_html, unit_alone, visible
from etazero.reports.plots import FULL_WIDTH
from etazero.reports.thinning import extremes, stripes
from etazero.reports.typeface import text_width, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 7.0
_LEFT, _RIGHT = 56.0, FULL_WIDTH - 1
_LANE, _NAME, _BETWEEN, _STRIP, _FOOT = 7.2, 2.9, 2.0, 2.9, 8.2
_MOST_LANES, _MOST_IN_LANE, _MOST_STRETCHES = 4, 4, 16


class _Timeline:
    """Seconds to mm. Where pauses would take most of the width, they are cut out."""

    def __init__(self, log: LogView) -> None:
        steps = np.diff(log.time)
        step = float(np.median(steps)) if len(steps) else 1.0
        first, last = log.time[0], log.time[-1] + step
        gaps = np.flatnonzero(steps > GAP_STEPS * step)
        longest = gaps[np.argsort(steps[gaps])[::-1]]
        pauses = np.sort(longest[steps[longest] > (last - first) / 40][: _MOST_STRETCHES - 1])
        if steps[pauses].sum() < 0.55 * (last - first):
            pauses = pauses[:0]
        self.starts = np.append(first, log.time[pauses + 1])
        self.ends = np.append(log.time[pauses] + step, last)
        lengths = self.ends - self.starts
        scale = (_RIGHT - _LEFT - 1.2 * len(pauses)) / lengths.sum()
        lefts = _LEFT + scale * (np.cumsum(lengths) - lengths) + 1.2 * np.arange(len(lengths))
        self._seconds = np.column_stack([self.starts, self.ends]).ravel()
        self._places = np.column_stack([lefts, lefts + scale * lengths]).ravel()
        self.breaks = gaps[steps[gaps] * scale > 0.2]
        """The rows after which a line is lifted: gaps that are wide enough to be seen."""

    def place(self, seconds: Any) -> Floats:
        return np.asarray(np.interp(seconds, self._seconds, self._places))


def log_height(test: TestResult) -> float:
    """In mm, known without drawing."""
    assert test.log is not None
    strips = 1 + sum(rejection.share > 0 for rejection in test.rejections)
    return _FOOT + _STRIP * strips + 1 + _height(_lanes(test, test.log))


def _lane_height(lane: Sequence[Channel]) -> float:
    """Room for the names of its channels."""
    return max(_LANE, _NAME * len(lane) - 0.5)


def _height(lanes: Sequence[Sequence[Channel]]) -> float:
    return sum(_lane_height(lane) + _BETWEEN for lane in lanes)


def log_svg(test: TestResult) -> str:
    """The drawing of a test that has a `log`."""
    log = test.log
    assert log is not None
    lanes, timeline = _lanes(test, log), _Timeline(log)
    strips = [
        (f"Accepted: {counted(len(log.windows), 'window')}", "", log.windows, COLOURS[0]),
        *(
            (rejection.label, f"{100 * rejection.share:.1f} %", rejection.spans, RULE)
            for rejection in test.rejections
            if rejection.share > 0
        ),
    ]
    floor = _FOOT + _STRIP * len(strips) + 1
    height = floor + _height(lanes)
    with canvas(FULL_WIDTH, height) as figure:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, FULL_WIDTH), ylim=(0, height))
        axes.set_axis_off()
        _draw_spans(axes, timeline, log.windows, (floor - 1, height - 1), tint(COLOURS[0], 0.13))
        for index, lane in enumerate(lanes):
            _draw_lane(axes, timeline, log, lane, floor + _height(lanes[index + 1 :]) + 1)
        for index, (label, share, spans, colour) in enumerate(strips):
            base = floor - 1 - _STRIP * (index + 1)
            _write(axes, 0, base + _STRIP / 2, _one_line(prose_html(label).striptags(), _LEFT - 10))
            _write(axes, _LEFT - 1.2, base + _STRIP / 2, share, ha="right", color=MUTED)
            _draw_spans(axes, timeline, spans, (base + 0.7, base + _STRIP - 0.7), colour)
        _draw_time_axis(axes, timeline, log)
        return svg_of(figure)


def _lanes(test: TestResult, log: LogView) -> list[list[Channel]]:
    """Channels of one unit share a lane. Those that criteria watch come first."""
    watched = {criterion.key for criterion in test.criteria}
    lanes: dict[str, list[Channel]] = {}
    for channel in sorted(test.channels.values(), key=lambda channel: channel.name not in watched):
        readings = log.readings.get(channel.name)
        if readings is not None and channel.name != "exclude" and np.isfinite(readings).any():
            lanes.setdefault(channel.unit or channel.name, []).append(channel)

    def constant(lane: list[Channel]) -> bool:
        columns = (log.readings[channel.name] for channel in lane)
        return all(np.nanmin(column) == np.nanmax(column) for column in columns)

    return [lane[:_MOST_IN_LANE] for lane in sorted(lanes.values(), key=constant)[:_MOST_LANES]]


def _one_line(text: str, width: float) -> str:
    lines = wrapped(visible(text), _POINTS, width)
    return lines[0] + "…" * (len(lines) > 1)


def _write(axes: "Axes", x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y - 0.85, text, fontsize=_POINTS, **style)


def _draw_spans(
    axes: "Axes",
    timeline: _Timeline,
    spans: Sequence[tuple[float, float]],
    heights: tuple[float, float],
    colour: Any,
) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if len(spans):
        left, right = stripes(timeline.place(np.array(spans, dtype=float)), most=500).T
        right = np.maximum(right - 0.15 * (right - left > 0.8), left + 0.03)  # neighbours apart
        x = np.column_stack([left, right, right, left])
        corners = np.stack([x, np.broadcast_to(np.repeat(heights, 2), x.shape)], axis=-1)
        path = Path.make_compound_path_from_polys(corners)
        axes.add_artist(PathPatch(path, facecolor=colour, linewidth=0, zorder=0, snap=False))


def _draw_lane(
    axes: "Axes", timeline: _Timeline, log: LogView, lane: Sequence[Channel], base: float
) -> None:
    from matplotlib.ticker import MaxNLocator

    columns = [log.readings[channel.name] for channel in lane]
    kept = [extremes([column], buckets=450) for column in columns]
    shown = np.concatenate([column[rows] for column, rows in zip(columns, kept, strict=True)])
    least, most = np.nanmin(shown), np.nanmax(shown)
    if least == most:
        least, most = least - (abs(least) or 1) / 10, most + (abs(most) or 1) / 10
    ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(least, most)
    height = _lane_height(lane)
    low, reach = ticks[0], ticks[-1] - ticks[0]
    for tick in (ticks[0], ticks[-1]):
        y = base + height * (tick - low) / reach
        axes.plot([_LEFT, _RIGHT], [y, y], color=GRID if tick > low else RULE, lw=0.4, zorder=1)
        label = plain_number(float(f"{tick:.6g}") if abs(tick) > 1e-9 * reach else 0.0)
        label = label if len(label) < 8 else f"{tick:.3g}".replace("-", "−")
        _write(
            axes, _LEFT - 1.2, y + (0.6 if tick == low else -0.6), label, ha="right", color=MUTED
        )

    for index, (channel, column, rows) in enumerate(zip(lane, columns, kept, strict=True)):
        lifts = np.searchsorted(rows, timeline.breaks, side="right")
        x = np.insert(timeline.place(log.time[rows]), lifts, np.nan)
        y_values = np.insert(base + height * (column[rows] - low) / reach, lifts, np.nan)
        axes.plot(x, y_values, color=COLOURS[index], linewidth=0.55)
        y = base + height / 2 + _NAME * ((len(lane) - 1) / 2 - index)
        axes.plot([0.2, 2.8], [y, y], color=COLOURS[index], linewidth=1.2)
        unit = f", {unit_alone(channel.unit)}" if channel.unit else ""
        room = _LEFT - 12 - text_width(unit, _POINTS)
        _write(axes, 4, y, _one_line(channel.label, room) + unit)


def _draw_time_axis(axes: "Axes", timeline: _Timeline, log: LogView) -> None:
    ticks, meaning = time_ticks(timeline.starts[0], timeline.ends[-1], log.clock, most=10)
    title = f"Time in {meaning}" if log.clock.kind == "elapsed" else meaning
    cut = len(timeline.starts) > 1
    if cut:
        ticks = {start: _start_label(log, start) for start in timeline.starts}
        title = "Time" if log.clock.kind == "elapsed" else title
        title += "; pauses are cut out, and each stretch is marked with its start"
    free = 0.0
    for seconds, label in ticks.items():
        x, width = float(timeline.place(seconds)), text_width(label, _POINTS)
        left = min(x if cut else x - width / 2, FULL_WIDTH - width)
        axes.plot([x, x], [_FOOT - 0.9, _FOOT], color=RULE, linewidth=0.5)
        if left >= free:
            _write(axes, left, _FOOT - 2.6, label, color=MUTED)
            free = left + width + 1.5
    axes.plot([_LEFT, _RIGHT], [_FOOT, _FOOT], color=RULE, linewidth=0.5)
    _write(axes, (_LEFT + _RIGHT) / 2, 1.9, title, ha="center")


def _start_label(log: LogView, seconds: float) -> str:
    if log.clock.kind == "elapsed":
        return log.clock.stamp(seconds)
    moment = log.clock.moment(seconds)
    return f"{moment.day} {MONTHS[moment.month - 1][:3]} {moment:%H:%M}"
