"""How the terminal writes a result. The expected text is written by hand."""

from etazero.cli.results_text import _row
from etazero.uncertainty.quantity import Quantity


def test_a_tiny_result_takes_a_power_of_ten():
    row = _row("a8", Quantity(9.96e-9, 1.5e-10, 2.0, "W/(m2 K4)"))
    assert " ".join(row[:3]) == "a8 (9.96 ± 0.30)×10⁻⁹"
