"""The advice that ends the run of a collector's test."""

from etazero.assessment.advice.advice import Advice
from etazero.assessment.advice.presentation import advice_tables
from etazero.cli.console import say, table


def show_advice(advice: Advice | None) -> None:
    if advice is None:
        return
    for block in advice_tables(advice):
        say(block.title)
        if block.rows:
            table([[str(cell) for cell in row] for row in block.rows], indent=2)
        if block.note:
            say(block.note, 2)
    say()
