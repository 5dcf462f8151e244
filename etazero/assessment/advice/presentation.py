"""The advice in words, for the terminal and the browser alike."""

from collections.abc import Iterator

from etazero.assessment.advice.advice import Advice
from etazero.plugin.blocks import Heading, Table
from etazero.uncertainty.quantity import rounded


def advice_tables(advice: Advice) -> Iterator[Table]:
    """Each title is a sentence that leads to its rows, or stands alone if there are none."""
    rows = [[row.test or "new", row.what, row.amount] for row in advice.outstanding]
    title = "Still to be measured (advice, which is not on the sheet):"
    if not rows:
        title = "Still to be measured: nothing. The tests cover the conditions that they ask for."
    yield Table(title, [Heading("Test"), Heading("What"), Heading("How much")], rows)
    if (power := advice.power) and advice.improvements:
        title = f"The power under a blue sky at {advice.excess:g} K is {power} W/m²."
        rows = [
            [f"± {rounded(power.value, each.U)[1] or 0} (-{each.cut:.0%})", each.what]
            for each in advice.improvements
        ]
        unranked = "Sensors without a declared uncertainty are not ranked, and may matter more."
        headings = [Heading("Leaves", "W/m2"), Heading("Change")]
        yield Table(f"{title} To narrow that:", headings, rows, unranked * advice.sources_lacking)
