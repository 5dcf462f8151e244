"""Shipped examples, evaluated in a process that has imported what they need."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import etazero
from benchmarks.timing import ROOT, Row, duration, in_process, within

# Nothing is uncertain here, so the year is simulated once.
ONE_YEAR = """
[specimen]
name = "Flat plate"

[declared]
eta0_b = 0.78
a1 = 4.4
a2 = 0.011
b0 = 0.1

[tests.system-yield]
weather = "pvlib:723170TYA.CSV"
tilt = 45
layout = "T-3"
collector_area = 40
tank_volume = 3.2
daily_volume = 0.24
space_heating = 14000
"""


def _seconds(campaign: Path, repeats: int = 5) -> float:
    def evaluate() -> None:
        assert etazero.evaluate(campaign).succeeded

    return in_process(evaluate, repeats)


def rows() -> Iterator[Row]:
    examples = ROOT / "fixtures"
    yield within("Efficiency curve: 16 points from a log", _seconds(examples / "efficiency"), 0.1)
    six_tests = examples / "corrections"
    yield within("Six tests: the curve and its five corrections", _seconds(six_tests), 1)
    ground = _seconds(examples / "ground-store", 1)
    yield within("Ground store: 717 days, with the soil's fit and all budgets", ground, 20)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "campaign.toml").write_text(ONE_YEAR)
        yield within("System yield: one year with space heating", _seconds(Path(folder), 3), 2)
    with_budgets = _seconds(examples / "system-yield", 1)
    yield Row("System yield: one year of hot water, with budgets", duration(with_budgets))
