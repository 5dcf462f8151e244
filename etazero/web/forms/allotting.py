"""A test's periods of the campaign's log, and what giving or taking a span makes of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats
from etazero.campaign.logs import seconds_of
from etazero.campaign.schema import Period
from etazero.campaign.validation import validated
from etazero.errors import InputError
from etazero.measurements.clock import Clock
from etazero.web.forms.toml_paths import Document, list_at, put, table_at

LEAST_ROWS = 2
"""The engine refuses a period with fewer."""
_ENDS = ("start", "end")


class End(NamedTuple):
    """`value` is as campaign.toml has it, and None for an open end."""

    seconds: float
    value: Any = None


class Span(NamedTuple):
    start: End
    end: End

    @property
    def seconds(self) -> tuple[float, float]:
        return self.start.seconds, self.end.seconds

    @property
    def entry(self) -> Document:
        return {key: e.value for key, e in zip(_ENDS, self, strict=True) if e.value is not None}

    def rows(self, time: Floats) -> slice:
        return slice(*np.searchsorted(time, self.seconds).tolist())

    def overlaps(self, other: "Span") -> bool:
        return self.start.seconds < other.end.seconds and other.start.seconds < self.end.seconds


def span_of(entry: Mapping[str, Any], clock: Clock, key: str) -> Span:
    """Of a period or an exclusion."""
    ends = {name: entry[name] for name in _ENDS if name in entry}
    start, end = seconds_of(validated(Period, ends, key), clock, key)
    return Span(End(start, ends.get("start")), End(end, ends.get("end")))


def periods_of(document: Document, test: str, clock: Clock) -> list[Span]:
    """A test that names none has one, with both ends open."""
    table = table_at(document, ("tests", test))
    own = {key: table[key] for key in _ENDS if key in table}
    entries = [*list_at(table, ("periods",)), *filter(None, [own])] or [{}]
    if not all(isinstance(entry, dict) for entry in entries):
        raise InputError("each needs a start or an end.", key=f"tests.{test}.periods")
    return [span_of(entry, clock, f"tests.{test}.periods") for entry in entries]


def put_periods(document: Document, test: str, periods: Sequence[Span]) -> None:
    entries = [one.entry for one in sorted(periods, key=lambda one: one.seconds)]
    (own,) = entries if len(entries) == 1 else [{"periods": entries}]
    for key in (*_ENDS, "periods"):
        put(document, ("tests", test, key), own.get(key))


def with_span(periods: Sequence[Span], span: Span) -> list[Span]:
    """The periods that it touches become one with it."""
    low, high = span.seconds
    met = [one for one in periods if one.start.seconds <= high and low <= one.end.seconds]
    start = min((one.start for one in (*met, span)), key=lambda end: end.seconds)
    end = max((one.end for one in (*met, span)), key=lambda end: end.seconds)
    return [*(one for one in periods if one not in met), Span(start, end)]


def without_span(periods: Sequence[Span], span: Span, time: Floats) -> list[Span]:
    """What is left of a period stays only if the log, whose rows are at `time`, has rows in it."""
    kept = [one for one in periods if not one.overlaps(span)]
    for one in (one for one in periods if one.overlaps(span)):
        rests = (Span(one.start, span.start), Span(span.end, one.end))
        kept += [rest for rest in rests if len(time[rest.rows(time)]) >= LEAST_ROWS]
    return kept
