"""Counts of what a file lost, gathered into one finding for each kind."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from etazero.findings import Finding

_WORDING = {
    "missing-reading": (
        "reading is empty or marked as missing",
        "readings are empty or marked as missing",
    ),
    "unreadable-cell": (
        "cell holds no number and counts as missing",
        "cells hold no number and count as missing",
    ),
    "sentinel-value": (
        "reading is a logger's error value and counts as missing",
        "readings are a logger's error values and count as missing",
    ),
    "impossible-reading": (
        "reading cannot be true and counts as missing",
        "readings cannot be true and count as missing",
    ),
    "skipped-line": ("line with numbers was left out", "lines with numbers were left out"),
}


@dataclass(frozen=True)
class Loss:
    """`count` cells of one channel, or lines if `channel` is empty. The rest tells of the first."""

    code: str
    channel: str
    count: int
    file: str
    line: int
    found: str = ""


def loss_findings(losses: Iterable[Loss]) -> list[Finding]:
    by_code: dict[str, list[Loss]] = {}
    for loss in losses:
        by_code.setdefault(loss.code, []).append(loss)
    return [_finding(code, found) for code, found in by_code.items()]


def _finding(code: str, losses: list[Loss]) -> Finding:
    first = min((loss for loss in losses if loss.file == losses[0].file), key=lambda x: x.line)
    counts = Counter[str]()
    for loss in losses:
        counts[loss.channel] += loss.count
    total = counts.total()
    channels = ", ".join(f"{name} {count}" for name, count in counts.items())
    which = f" ({channels if len(counts) > 1 else first.channel})" if first.channel else ""
    place = f"{'It' if total == 1 else 'The first'} is in {first.file}, line {first.line}"
    found = f": {first.found}" if first.found else ""
    message = f"{total} {_WORDING[code][total > 1]}{which}. {place}{found}."
    return Finding(code, message, values={"count": total, "file": first.file, "line": first.line})
