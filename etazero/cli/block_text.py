"""A procedure's table on the terminal."""

from etazero.cli.console import say, table
from etazero.measurements.units import pretty
from etazero.plugin.blocks import Cell, Heading, Table


def show_table(block: Table, *, numbers: bool = False) -> None:
    """After an empty line. With `numbers`, the columns are aligned to the right."""
    headings = [f"{heading.label} {pretty(heading.unit)}".strip() for heading in block.headings]
    rows = [list(map(_text, row, block.headings)) for row in block.rows]
    say()
    table([headings, *rows], right=range(len(headings)) if numbers else ())


def _text(cell: Cell, heading: Heading) -> str:
    if isinstance(cell, float) and heading.decimals is not None:
        return f"{cell:.{heading.decimals}f}"
    return "" if cell is None else str(cell)
