"""Blocks as HTML."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from etazero.measurements.clock import Clock
from etazero.measurements.units import pretty
from etazero.plugin.blocks import Block, Equation, Facts, Markers, Plot, Table
from etazero.plugin.record import TestResult
from etazero.reports.layout.figures import Drawing, Figures
from etazero.reports.layout.packing import Piece, Row, packed
from etazero.reports.layout.table_grid import POINTS, columns_of, fitted, printed
from etazero.reports.log_plot import log_height, log_svg
from etazero.reports.notation import long_date, prose_html, symbol_html, visible
from etazero.reports.plots import FULL_WIDTH, HALF_WIDTH, MOST_ERROR_BARS, plot_size, plot_svg
from etazero.reports.typeface import FAMILIES, text_width
from etazero.uncertainty.quantity import Quantity

_TITLE, _LINE, _LONGEST_UNBROKEN = 10.3, 4.5, 16


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("etazero"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(prose=prose_html, symbol=symbol_html, unit=pretty, date=long_date)
    environment.globals["families"] = Markup(FAMILIES)
    return environment


def fill(template: str, **context: Any) -> Markup:
    return Markup(visible(_templates().get_template(template).render(context)))


def macro(template: str, name: str) -> Callable[..., Markup]:
    return getattr(_templates().get_template(template).module, name)  # type: ignore[no-any-return]


def rows_html(rows: Sequence[Row], figures: Figures) -> Markup:
    return macro("blocks.html", "rows")(rows, figures)


def blocks_html(
    blocks: Iterable[Block], clock: Clock | None = None, figures: Figures | None = None
) -> Markup:
    """Escaped markup in the classes of templates/sheet.css. Plots are images with data URLs."""
    return rows_html(packed(piece_of(block, clock) for block in blocks), figures or Figures())


def piece_of(block: Block, clock: Clock | None = None) -> Piece:
    if isinstance(block, Plot):
        return _plot(block, clock)
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Facts):
        return _facts(block)
    return _equation(block)


def low_piece(block: Block, clock: Clock | None = None) -> Piece:
    """With a plot that is lower than on page one."""
    piece, by = piece_of(block, clock), -8.0  # mm
    return replace(piece.grown(by), height=piece.height + by) if piece.grown else piece


def _picture(title: str, url: str | None, note: str, height: float | None = None) -> Markup:
    return macro("blocks.html", "picture")(title, url, note, height)


def _note_height(note: str) -> float:
    return 3.5 * -(-text_width(note, 7.5) // HALF_WIDTH)


def _plot(plot: Plot, clock: Clock | None, taller: float = 0.0) -> Piece:
    note = plot.note
    for series in plot.series:
        many = isinstance(series, Markers) and len(series.x) > MOST_ERROR_BARS
        if many and series.expanded is not None:
            note = f"{plot.note} Too many points to draw their uncertainties.".strip()

    def html(figures: Figures, wide: bool) -> Markup:
        shown = replace(plot, wide=wide)
        width, height = plot_size(shown)
        drawing = Drawing(width, height + taller, partial(plot_svg, shown, clock, taller=taller))
        return _picture(plot.title, figures.url_of(drawing), note)

    def outline(_: Figures, wide: bool) -> Markup:
        return _picture(plot.title, None, note, plot_size(replace(plot, wide=wide))[1])

    height = _TITLE + plot_size(plot)[1] + _note_height(note)
    return Piece(
        plot.wide, height, html, outline, stretches=True, grown=partial(_plot, plot, clock)
    )


def clock_of(test: TestResult) -> Clock | None:
    return test.log.clock if test.log else None


def log_piece(test: TestResult, title: str = "The log", *, explained: bool = True) -> Piece:
    note = "Accepted windows are shaded." * explained
    if test.rejections and explained:
        note += " Below the channels: why the other rows were not used, and their share of the log."

    def html(figures: Figures, _: bool) -> Markup:
        drawing = Drawing(FULL_WIDTH, log_height(test), partial(log_svg, test))
        return _picture(title, figures.url_of(drawing), note)

    def outline(_: Figures, __: bool) -> Markup:
        return _picture(title, None, note, log_height(test))

    return Piece(True, 90, html, outline)


def _table(table: Table) -> Piece:
    columns = columns_of(table)
    long = len(table.rows) > _LONGEST_UNBROKEN
    needed = sum(max(column.enough, column.heading / 2.2) for column in columns)

    def html(figures: Figures, wide: bool) -> Markup:
        grids = fitted(columns, FULL_WIDTH if wide else HALF_WIDTH)
        breakable = len(grids) > 1 or (wide and len(table.rows) > 10)
        return macro("blocks.html", "table")(table, grids, breakable, figures)

    head = 1.8 if any(column.unit for column in columns) else 1.0
    height = _TITLE + _LINE * (len(table.rows) + head) + _note_height(table.note)
    return Piece(long or needed > HALF_WIDTH + 2, height, html, stretches=needed > 60)


def _facts(facts: Facts) -> Piece:
    entries = [
        (fact.label, printed(fact.value, fact.unit or _own_unit(fact.value)))
        for fact in facts.facts
    ]
    label = max((text_width(label, POINTS) for label, _ in entries), default=0) + 3
    value = max((text_width(cell.text, POINTS) for _, cell in entries), default=0) + 1
    wordy = value > 2.2 * HALF_WIDTH or len(entries) > _LONGEST_UNBROKEN

    def html(figures: Figures, wide: bool) -> Markup:
        width = FULL_WIDTH if wide else HALF_WIDTH
        label_width = min(max(label, 0.3 * width), max(width - value - 3, 0.42 * width))
        long = len(entries) > 12 or value > 4 * FULL_WIDTH
        return macro("blocks.html", "facts")(facts, entries, round(label_width, 1), long, figures)

    def strip(figures: Figures, _: bool) -> Markup:
        return macro("blocks.html", "strip")(facts, entries, figures)

    flattened = None if wordy else Piece(True, 2 * _TITLE, strip)
    lines = sum(1 + text_width(cell.text, POINTS) // 50 for _, cell in entries)
    height = _TITLE + _LINE * lines + _note_height(facts.note)
    return Piece(wordy, height, html, stretches=label + value > HALF_WIDTH, flattened=flattened)


def _own_unit(value: object) -> str:
    return value.unit if isinstance(value, Quantity) else ""


def _equation(equation: Equation) -> Piece:
    lines = [symbol_html(line) for line in equation.lines]
    short = [text_width(line.striptags(), 9.5) <= HALF_WIDTH - 6 for line in lines]

    def html(_: Figures, wide: bool) -> Markup:
        # The first line is the equation; the many that define its terms can stand in pairs.
        paired = [wide and len(lines) > 4 and at > 0 and fits for at, fits in enumerate(short)]
        return macro("blocks.html", "equation")(equation, zip(lines, paired, strict=True))

    height = _TITLE + 3 + 5.2 * len(lines) + _note_height(equation.note)
    return Piece(not all(short), height, html, stretches=True)
