"""A round as tables and plots."""

from collections.abc import Iterator

import numpy as np

from etazero.assessment.consensus import Scores
from etazero.assessment.round import Round
from etazero.measurements.units import difference_unit
from etazero.plugin.blocks import Axis, Bars, Block, Cell, Heading, Line, Plot, Table
from etazero.uncertainty.quantity import Quantity, significant

_SYMBOLS = {"z": "z", "z_prime": "z′", "zeta": "ζ", "en": "En"}
_MOST_CURVES = 6
_NARROW_LABELS = 30


def title(found: Round) -> str:
    return found.measurand + f", on {found.area_basis} area" * bool(found.area_basis)


def conclusion(found: Round) -> str:
    sentences = []
    for signal, words in (("action", "An action signal"), ("warning", "A warning signal")):
        if labels := [each.label for each in found.participants if each.signal == signal]:
            sentences.append(f"{words} for {', '.join(labels)}.")
    if all(each.signal is None for each in found.participants):
        sentences.append("There are no z scores.")
    sentences = sentences or [f"No signal by {_SYMBOLS[found.score]}."]
    if labels := [each.label for each in found.participants if abs(each.largest("en") or 0) > 1]:
        sentences.append(f"En exceeds 1 for {', '.join(labels)}.")
    return " ".join(sentences)


def consensus_table(found: Round) -> Table:
    spread = difference_unit(found.unit)
    headings = [Heading("Consensus", found.unit), Heading("s*", spread), Heading("σpt", spread)]
    rows: list[list[Cell]] = [
        [Quantity(c.value, c.u, 2.0, found.unit), significant(c.s, 2), significant(c.sigma, 2)]
        for c in found.consensus
    ]
    if found.excess:
        headings.insert(0, Heading("ΔT", "K", 1))
        rows = [[excess, *row] for excess, row in zip(found.excess, rows, strict=True)]
    own = all(each.s == each.sigma for each in found.consensus)
    note = (
        f"By algorithm A of ISO 13528, from {len(found.participants)} laboratories, with "
        "U = 2 × 1.25 s*/√p. s* is the robust standard deviation, and σpt that for the scores: "
        + ("the round's own." if own else "as the organiser set it.")
    )
    return Table("Consensus", headings, rows, note)


def scores_table(found: Round) -> Table:
    single = not found.excess
    headings = [Heading("Laboratory"), *[Heading("Result", found.unit)] * single]
    headings += [
        *(Heading(_SYMBOLS[name], decimals=2) for name in Scores._fields),
        Heading("Signal"),
    ]
    rows: list[list[Cell]] = [
        [each.label, *each.results[: int(single)], *map(each.largest, Scores._fields), each.signal]
        for each in found.participants
    ]
    note = (
        "Each score is the largest along the curve. "
        * (not single)
        + f"The signal is by {_SYMBOLS[found.score]}: a warning beyond ±2, and action from ±3. "
        "ζ has the same limits, and En has ±1. Those two test a laboratory's own uncertainty, and "
        "take it as independent of the consensus."
    )
    return Table("Scores", headings, rows, note)


def round_blocks(found: Round) -> Iterator[Block]:
    yield scores_table(found)
    yield consensus_table(found)
    labels = [each.label for each in found.participants]
    symbol, wide = _SYMBOLS[found.score], sum(map(len, labels)) > _NARROW_LABELS
    largest = np.array([each.largest(found.score) for each in found.participants], dtype=float)
    if np.isfinite(largest).any():
        yield Plot(
            f"{symbol} scores", Axis(""), Axis(symbol), [Bars("", labels, largest)], wide=wide
        )
    if not found.excess:
        (assigned,) = found.consensus
        results = [each.results[0] for each in found.participants]
        bars = Bars("", labels, [q.value - assigned.value for q in results], [q.U for q in results])
        axis = Axis("Result less consensus", difference_unit(found.unit))
        yield Plot("Differences", Axis(""), axis, [bars], "With expanded uncertainties.", wide=wide)
        return
    values = np.array([each.value for each in found.consensus])
    differences = {
        each.label: np.array([result.value for result in each.results]) - values
        for each in found.participants
    }
    shown = sorted(labels, key=lambda label: -np.abs(differences[label]).max())[: _MOST_CURVES - 1]
    lines = [Line(label, found.excess, differences[label]) for label in labels if label in shown]
    zero = Line("Consensus", found.excess, 0 * values, [2 * each.u for each in found.consensus])
    note = "The band is the expanded uncertainty of the consensus."
    note += f" Only the {len(shown)} furthest from it are drawn." * (len(shown) < len(labels))
    yield Plot("Differences", Axis("Tm − Ta", "K"), Axis("η less consensus"), [zero, *lines], note)
    headings = [
        Heading(f"{symbol} at ΔT"),
        *(Heading(f"{x:.1f} K", decimals=2) for x in found.excess),
    ]
    rows: list[list[Cell]] = [
        [each.label, *(getattr(own, found.score) for own in each.scores)]
        for each in found.participants
    ]
    yield Table("Along the curve", headings, rows)
