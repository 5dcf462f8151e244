"""A `Plot` as SVG. Series differ in dashes, shape and lightness, so that it reads in grey."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.clock import Clock
from etazero.plugin.blocks import Axis, Bars, Line, Markers, Plot, Values
from etazero.reports.canvas import COLOURS, GRID, POINTS, RULE, canvas, svg_of, time_ticks, tint
from etazero.reports.notation import plain_number, prose_html, shortened, unit_alone, visible
from etazero.reports.thinning import extremes, one_per_cell
from etazero.reports.typeface import text_width, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HALF_WIDTH, FULL_WIDTH = 85.0, 178.0
MOST_ERROR_BARS = 150
_MOST_SHAPES, _MOST_DOTS = 150, 2500
_PLOT_HEIGHT, _LINE_HEIGHT, _KEY_WIDTH = 50.0, 3.5, 8.6
_SHAPES = "osD^vP"
_SOLID: tuple[Any, ...] = ("-", "-", (0, (7, 1.3, 1.2, 1.3)), (0, (9, 1.5)))
_DASHED: tuple[Any, ...] = ((0, (3.5, 2)), (0, (1.2, 1.4)), (0, (3.5, 1.4, 1.2, 1.4)))


def plot_svg(plot: Plot, clock: Clock | None = None, *, taller: float = 0.0) -> str:
    """`clock` is that of the test's log, for a time axis; without one, time counts from zero.

    `taller` adds so many mm to the usual height.
    """
    return placed_plot(plot, clock, taller=taller)[0]


def placed_plot(
    plot: Plot, clock: Clock | None = None, *, taller: float = 0.0
) -> tuple[str, Callable[[Floats], Floats]]:
    """The SVG, and what turns x and y into shares of its width and height, from the lower left."""
    width, height = plot_size(plot)
    legend, columns = _legend(plot)
    with canvas(width, height + taller) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_xscale("log" if plot.x.scale == "log" else "linear")
        axes.set_yscale("log" if plot.y.scale == "log" else "linear")
        keys = _draw_series(axes, plot)
        _label_axes(axes, plot, clock or Clock("elapsed"), taller)
        handles: list[Any] = [keys[label] for label in legend]  # a tuple is drawn as one key
        if handles:
            figure.legend(
                handles=handles,
                labels=list(legend.values()),
                loc="upper left",
                ncols=columns,
                frameon=False,
                borderaxespad=0,
                borderpad=0.1,
                labelspacing=0.3,
                columnspacing=1.0,
                handlelength=1.7,
                handletextpad=0.5,
            )
        return svg_of(figure), (axes.transData + figure.transFigure.inverted()).transform


def plot_size(plot: Plot) -> tuple[float, float]:
    """Width and height in mm, known without drawing."""
    legend, columns = _legend(plot)
    rows = -(-len(legend) // columns)
    return FULL_WIDTH if plot.wide else HALF_WIDTH, _PLOT_HEIGHT + _LINE_HEIGHT * max(rows, 1)


def _legend(plot: Plot) -> tuple[dict[str, str], int]:
    """How each label is printed, and the most columns in which they fit."""
    width = FULL_WIDTH if plot.wide else HALF_WIDTH
    labels = {
        series.label: _printable(shortened(series.label, int(width / 1.35)))
        for series in plot.series
        if series.label and np.isfinite(_floats(series.y)).any()
    }
    widths = np.array([text_width(label, POINTS) + _KEY_WIDTH for label in labels.values()])
    for columns in range(len(labels), 1, -1):
        if sum(column.max() for column in np.array_split(widths, columns)) <= width + 2:
            return labels, columns
    return labels, 1


def _printable(text: str) -> str:
    return visible(prose_html(text).striptags())


def _floats(values: Values) -> Floats:
    floats = np.array(values, dtype=float, ndmin=1)
    floats[np.isinf(floats)] = np.nan
    return floats


def _draw_series(axes: "Axes", plot: Plot) -> dict[str, tuple[Any, ...]]:
    """Gives the legend's key for each label.

    The n-th line and the n-th set of markers share a colour, and so do series of one label.
    """
    bars = [series for series in plot.series if isinstance(series, Bars)]
    categories = list(dict.fromkeys(name for series in bars for name in series.categories))
    seen: Counter[str] = Counter()
    colours: dict[str, int] = {}
    keys: dict[str, tuple[Any, ...]] = {}
    for series in plot.series:
        kind = f"hollow {series.hollow}" if isinstance(series, Markers) else type(series).__name__
        own = seen[kind] + len(bars) * (kind == "Line")
        known = series.label in colours
        colour = colours.setdefault(series.label, own) if series.label else own
        seen[kind] = max(seen[kind], colour + 1) if known and kind != "Bars" else seen[kind] + 1
        if isinstance(series, Line):
            dashes = _DASHED if series.dashed else _SOLID
            # Dashes that tell a design from a fit of the same label must mean only that.
            style = dashes[0 if known else seen[f"dashed {series.dashed}"] % len(dashes)]
            seen[f"dashed {series.dashed}"] += 1
            key = _draw_line(axes, series, colour, style)
        elif isinstance(series, Markers):
            key = _draw_markers(axes, series, colour)
        else:
            key = _draw_bars(axes, series, own, len(bars), categories)
        keys[series.label] = (key, *keys.get(series.label, ()))
    return keys


def _draw_line(axes: "Axes", line: Line, index: int, style: Any) -> Any:
    x, y = _floats(line.x), _floats(line.y)
    kept = extremes([y] if (np.diff(x) >= 0).all() else [x, y], buckets=600)
    colour = COLOURS[index % len(COLOURS)]
    thickness = 1.1 if len(x) < 400 else 0.6
    (drawn,) = axes.plot(x[kept], y[kept], color=colour, linestyle=style, linewidth=thickness)
    if line.expanded is None or not (_floats(line.expanded) > 0).any():
        return drawn
    expanded = np.broadcast_to(_floats(line.expanded), y.shape)[kept]
    low, high = y[kept] - expanded, y[kept] + expanded
    return axes.fill_between(x[kept], low, high, color=colour, alpha=0.2, linewidth=0), drawn


def _draw_markers(axes: "Axes", markers: Markers, index: int) -> Any:
    from matplotlib.lines import Line2D

    x, y = _floats(markers.x), _floats(markers.y)
    known = np.isfinite(x) & np.isfinite(y)
    for axis, values in ((axes.xaxis, x), (axes.yaxis, y)):
        if axis.get_scale() == "log":
            known &= values > 0
    x, y, colour = x[known], y[known], COLOURS[index % len(COLOURS)]
    if markers.expanded is not None and len(x) <= MOST_ERROR_BARS:
        expanded = np.broadcast_to(_floats(markers.expanded), known.shape)[known]
        _draw_error_bars(axes, x, y, expanded, colour)
    style: dict[str, Any] = {
        "linestyle": "none",
        "marker": _SHAPES[index % len(_SHAPES)],
        "markersize": 3.6 if markers.hollow else 3.9,
        "markerfacecolor": "white" if markers.hollow else colour,
        "markeredgecolor": colour if markers.hollow else "white",
        "markeredgewidth": 0.7 if markers.hollow else 0.3,
    }
    if len(x) <= _MOST_SHAPES:
        return axes.plot(x, y, zorder=3, **style)[0]
    across, up = axes.xaxis.get_transform().transform(x), axes.yaxis.get_transform().transform(y)
    kept = one_per_cell(across, up, _MOST_DOTS)
    shade = tint(colour, 0.35) if markers.hollow else colour
    _draw_dots(axes, x[kept], y[kept], shade, 1.8 if markers.hollow else 1.9)
    return Line2D([], [], linestyle="none", marker="o", markersize=2, color=shade)


def _strokes(starts: Floats, ends: Floats) -> Floats:
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _draw_dots(axes: "Axes", x: Floats, y: Floats, colour: Any, size: float) -> None:
    """Strokes of no length with round ends: one path, where markers would be thousands."""
    from matplotlib import rc_context

    # Without `markevery`, a long sorted line is cut anew when drawn, and simplified after all.
    with rc_context({"path.simplify": False}):
        axes.plot(
            _strokes(x, x),
            _strokes(y, y),
            color=colour,
            linewidth=size,
            solid_capstyle="round",
            markevery=1,
        )[0].set_zorder(1.8)


def _draw_error_bars(axes: "Axes", x: Floats, y: Floats, expanded: Floats, colour: str) -> None:
    ends = _strokes(y - expanded, y + expanded)
    axes.plot(_strokes(x, x), ends, color=colour, linewidth=0.5, solid_capstyle="butt", zorder=2.5)


def _draw_bars(axes: "Axes", bars: Bars, index: int, count: int, categories: Sequence[str]) -> Any:
    width = 0.76 / count
    x = (
        np.array([categories.index(name) for name in bars.categories])
        + width * (index + 0.5)
        - 0.38
    )
    y = _floats(bars.y)
    shade = tint(COLOURS[index % len(COLOURS)], 0.85)
    if bars.expanded is not None:
        _draw_error_bars(axes, x, y, _floats(bars.expanded), "#000000")
    axes.set_xticks(range(len(categories)), [_printable(name) for name in categories])
    return axes.bar(x, y, width * 0.92, color=shade, linewidth=0)


def _label_axes(axes: "Axes", plot: Plot, clock: Clock, taller: float) -> None:
    width, height = plot_size(plot)
    height += taller
    marked = any(isinstance(series, Markers) for series in plot.series)
    axes.margins(x=0 if plot.x.scale == "time" and not marked else 0.03, y=0.06)
    y_ticks, y_title = _ticks(axes, "y", plot.y, clock, most=6)
    y_lines = wrapped(y_title, POINTS, _PLOT_HEIGHT + taller - 12)
    tick_width = max((text_width(label, POINTS) for label in y_ticks.values()), default=0)
    left, right = tick_width + 2.6 + 3.1 * len(y_lines), 3.0

    if any(isinstance(series, Bars) for series in plot.series):
        names = [label.get_text() for label in axes.get_xticklabels()]
        middle, reach = (len(names) - 1) / 2, max(len(names) / 2 + 0.1, width / 50)
        axes.set_xlim(middle - reach, middle + reach)  # so that a lone bar stays a bar
        x_ticks, x_title = _category_ticks(names, width - left - right), _title(plot.x, plot.x.unit)
    else:
        x_ticks, x_title = _ticks(axes, "x", plot.x, clock, most=10 if plot.wide else 6)
        _draw_grid(axes, list(x_ticks), upright=True)
    _draw_grid(axes, list(y_ticks), upright=False)
    x_lines = wrapped(x_title, POINTS, width - left - right)
    tick_lines = max((label.count("\n") + 1 for label in x_ticks.values()), default=1)
    bottom = 2.6 + 3.1 * (tick_lines + len(x_lines))
    inside = _PLOT_HEIGHT + taller - 2 - bottom

    axes.set_position((left / width, bottom / height, 1 - (left + right) / width, inside / height))
    # Plain texts are several times quicker than matplotlib's ticks.
    axes.set_axis_off()
    along_x, along_y = axes.get_xaxis_transform(), axes.get_yaxis_transform()
    for at, label in x_ticks.items():
        axes.text(at, -1.4 / inside, label, transform=along_x, ha="center", va="top")
    for at, label in y_ticks.items():
        axes.text(-1.2 / (width - left), at, label, transform=along_y, ha="right", va="center")
    axes.plot([0, 0, 1], [1, 0, 0], transform=axes.transAxes, color=RULE, lw=0.5, clip_on=False)
    figure, middle = axes.figure, (bottom + inside / 2) / height
    figure.text(
        (width + left - right) / 2 / width, 0.006, "\n".join(x_lines), ha="center", va="bottom"
    )
    figure.text(0.002, middle, "\n".join(y_lines), rotation=90, ha="left", va="center", ma="center")


def _draw_grid(axes: "Axes", ticks: Sequence[float], *, upright: bool) -> None:
    transform = axes.get_xaxis_transform() if upright else axes.get_yaxis_transform()
    for colour, places in ((GRID, ticks), (RULE, [] if upright else [t for t in ticks if t == 0])):
        at = np.array(places, dtype=float)
        along, across = _strokes(at, at), _strokes(np.zeros(len(at)), np.ones(len(at)))
        axes.plot(
            *((along, across) if upright else (across, along)),
            transform=transform,
            color=colour,
            linewidth=0.4,
            zorder=0.5,
            scalex=False,
            scaley=False,
        )


def _title(axis: Axis, unit: str) -> str:
    label = _printable(axis.label)
    return f"{label} in {unit_alone(unit)}" if unit else label


def _ticks(
    axes: "Axes", name: str, axis: Axis, clock: Clock, most: int
) -> tuple[dict[float, str], str]:
    """Fixes the axis' limits. Returns its labels by their place, and its title."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    low, high = axes.get_xlim() if name == "x" else axes.get_ylim()
    reach = high - low
    low, high = (low if axis.low is None else axis.low), (high if axis.high is None else axis.high)
    if high <= low:  # the one limit that was given lies beyond all data
        low, high = (low, low + reach) if axis.high is None else (high - reach, high)
    (axes.set_xlim if name == "x" else axes.set_ylim)(low, high)

    if axis.scale == "time":
        ticks, meaning = time_ticks(low, high, clock, most)
        if clock.kind == "elapsed":
            return ticks, _title(axis, meaning)
        return ticks, f"{_title(axis, '')} ({meaning})"
    if axis.scale == "log" and high > 6 * low > 0:
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
        places = LogLocator(subs=steps, numticks=most + 3).tick_values(low, high)
        labels = {at: plain_number(float(at)) for at in places}
    else:
        places = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
        decimals = max(-int(np.floor(np.log10(places[1] - places[0]) + 1e-6)), 0)
        labels = {
            at: plain_number(float(at), decimals) if decimals < 7 else f"{at:.4g}" for at in places
        }
    slack = 0 if axis.scale == "log" else 1e-9 * (high - low)
    inside = {at: label for at, label in labels.items() if low - slack <= at <= high + slack}
    return inside, _title(axis, axis.unit)


def _category_ticks(names: Sequence[str], width: float) -> dict[float, str]:
    """Names wrapped to their bars. Where even short ones would collide, only every n-th."""
    longest = max((text_width(word, POINTS) for name in names for word in name.split()), default=0)
    step = int(min(longest + 0.5, 12) * len(names) / width) + 1
    room = step * width / max(len(names), 1)
    return {
        index: "\n".join(wrapped(names[index], POINTS, room)[:4])
        for index in range(0, len(names), step)
    }
