"""The advice that ends the run of a collector's test."""

from etazero.assessment.advice.advice import Advice
from etazero.cli.console import say, table
from etazero.uncertainty.quantity import rounded


def show_advice(advice: Advice | None) -> None:
    if advice is None:
        return
    if advice.outstanding:
        say("Still to be measured (advice, which is not on the sheet):")
        table([[row.test or "new", row.what, row.amount] for row in advice.outstanding], indent=2)
    else:
        say("Still to be measured: nothing. The tests cover the conditions that they ask for.")
    if (power := advice.power) and advice.improvements:
        say(f"The power under a blue sky at {advice.excess:g} K is {power} W/m². To narrow that:")
        for each in advice.improvements:
            left = rounded(power.value, each.U)[1] or "0"
            say(f"± {left} (-{each.cut:.0%})  {each.what}", indent=2)
        if advice.sources_lacking:
            say("Sensors without a declared uncertainty are not ranked, and may matter more.", 2)
    say()
