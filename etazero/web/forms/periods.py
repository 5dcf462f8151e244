"""The start and end of a period, typed as the axis of a log shows them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from etazero.errors import InputError
from etazero.measurements.clock import Clock
from etazero.reports.notation import MONTHS

_MOMENT = re.compile(
    r"(?:(?P<day>\d\d?)(?:\.? ?(?P<name>[a-z]{3})[a-z]*|\.(?P<month>\d\d?)\.)"
    r" ?(?P<year>\d{4})?,? *)?(?P<time>\d\d?:\d\d(?::\d\d)?)?"
)


def moment_of(text: str, clock: Clock, first: float, last: float) -> datetime:
    """The one moment of a log that `12:30`, `17 Jun 12:30` or `17.6.2026 12:30` can mean.

    >>> moment_of("2 Jan 0:30", Clock("wall"), 0, 3 * 86400)
    datetime.datetime(1970, 1, 2, 0, 30)
    """
    start, end = clock.moment(first).date(), clock.moment(last).date()
    example = f"as in {start.day} {MONTHS[start.month - 1][:3]} {start.year} 12:30"
    found, hour = _MOMENT.fullmatch(text.lower()), None
    if found:
        with suppress(ValueError):
            hour = time.fromisoformat(re.sub(r"^\d:", r"0\g<0>", found["time"] or "00:00"))
    if not found or hour is None:
        raise InputError(f"this is no time. Write it {example}.")

    def fits(day: date) -> bool:
        numbers = {"day": day.day, "month": day.month, "year": day.year}
        named = found["name"] in (None, MONTHS[day.month - 1][:3].lower())
        return named and all(int(found[key] or value) == value for key, value in numbers.items())

    days = [start + timedelta(days=n) for n in range((end - start).days + 1)]
    moments = [datetime.combine(day, hour) for day in days if fits(day)]
    if len(moments) > 1:
        moments = [one for one in moments if first <= clock.seconds(one) <= last] or moments
    if len(moments) != 1:
        what = "several such times. Add the date," if moments else "no such day. Write it"
        raise InputError(f"the log has {what} {example}.")
    return moments[0]


def on_the_clock(value: Any, text: str, clock: Clock, first: float, last: float) -> Any:
    """A field's `value`, which was typed as `text`, as a time of this log."""
    if clock.kind != "elapsed":
        return value if isinstance(value, datetime) else moment_of(text, clock, first, last)
    if not isinstance(value, int | float) or not text[-1].isalpha():
        raise InputError("give the elapsed time with the unit of the axis, as in 90 min.")
    return value


def with_moments(period: Mapping[str, Any]) -> dict[str, Any]:
    """A period from JSON, which has its times as text, in TOML's own types."""
    texts = {key: period[key] for key in ("start", "end") if isinstance(period[key], str)}
    return {**period, **{key: datetime.fromisoformat(text) for key, text in texts.items()}}
