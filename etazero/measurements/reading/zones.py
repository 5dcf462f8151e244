"""From the local clock to UTC, across the changes to and from summer time."""

from collections.abc import Callable, Iterator
from datetime import timedelta, tzinfo
from itertools import pairwise

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.clock import Clock
from etazero.measurements.reading.stamps import DAY

ZONE_KEY = "site.timezone"

_WALL = Clock("wall")
_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def to_utc(name: str, wall: Floats, lines: Ints, zone: tzinfo) -> tuple[Floats, list[Finding]]:
    """`wall` is in the file's order, which tells the two passes through a repeated hour apart."""
    clock = Clock("absolute", zone)

    def offset(seconds: float) -> float:
        return (clock.moment(seconds).utcoffset() or timedelta()).total_seconds()

    utc = wall - offset(wall.min() - DAY)
    findings = []
    for moment, before, after in _changes(wall, offset):
        begin, end = sorted((moment + before, moment + after))
        later = wall >= end
        inside = np.flatnonzero((wall >= begin) & ~later)
        winter = _zone_text(min(before, after))
        if after > before:
            # A stamp at the very moment of the change is the end of the last interval before it.
            if len(skipped := inside[wall[inside] > begin]):
                raise InputError(
                    f"{_WALL.stamp(wall[skipped[0]])} does not exist in {zone}, where the clocks "
                    "went forward. If the logger keeps no summer time, write "
                    f'timezone = "{winter}" under [site].',
                    name,
                    int(lines[skipped[0]]),
                    ZONE_KEY,
                )
        elif len(inside):
            second, sure = _second_pass(
                name, wall, lines, inside, bool(later.any()), bool(wall.min() < begin)
            )
            later[second] = True
            if not sure:
                findings.append(
                    Finding(
                        "repeated-hour",
                        f"{name}, line {lines[inside[0]]}: in {zone} the hour from "
                        f"{_WALL.stamp(begin)} came twice, but the file has it once; it was taken "
                        "as the first.",
                        remedy=f'If the logger keeps no summer time, write timezone = "{winter}" '
                        "under [site].",
                        key="site.timezone",
                    )
                )
        utc[later] -= after - before
    return utc, findings


def _changes(
    wall: Floats, offset: Callable[[float], float]
) -> Iterator[tuple[float, float, float]]:
    """The moment of each change of offset, with the offsets before and after it."""
    edges = np.arange(wall.min() // DAY - 1, wall.max() // DAY + 9, 7) * DAY
    edges[0] = wall.min() - DAY
    for low, high in pairwise(np.floor(edges).tolist()):
        before, after = offset(low), offset(high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == before else (low, middle)
            yield high, before, after


def _second_pass(
    name: str, wall: Floats, lines: Ints, inside: Ints, goes_on: bool, leads_in: bool
) -> tuple[Ints, bool]:
    """The rows of a repeated hour that came after the change, and whether that is certain."""
    if np.median(np.sign(np.diff(wall, prepend=wall[0]))[len(wall) > 1 :]) < 0:
        inside = inside[::-1]
    moves = np.diff(wall[inside])
    back = np.flatnonzero(moves < 0)
    if not len(back) and len(inside) == 2 and moves[0] == 0:
        back = np.array([0])
    if len(back) > 1:
        raise InputError(
            "the rows of the hour that came twice, when summer time ended, are not in the order "
            "in which they were logged, so its two passes cannot be told apart. Use the file as "
            "the logger wrote it, or remove that hour.",
            name,
            int(lines[inside[back[1] + 1]]),
        )
    if len(back):
        return inside[back[0] + 1 :], True
    return inside if goes_on and not leads_in else inside[:0], goes_on != leads_in


def _zone_text(offset: float) -> str:
    hours, minutes = divmod(abs(int(offset)) // 60, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def refuse_unsaid_summer_time(name: str, wall: Floats, lines: Ints) -> None:
    """Sorting a clock that went back an hour by night would shuffle two hours into one."""
    moves = np.diff(wall)
    back = np.flatnonzero(moves < 0)
    if not 0 < len(back) <= len(wall) / 10:
        return
    step = np.median(moves[moves > 0]) if (moves > 0).any() else 0.0
    for row in back[np.abs(moves[back] - step + 3600) <= max(step / 2, 2)]:
        moment = _WALL.moment(wall[row + 1])
        if moment.month in _CHANGE_MONTHS and moment.hour in (23, 0, 1, 2, 3):
            raise InputError(
                f"the clock goes back an hour to {moment.isoformat()}, as at the end of summer "
                'time. Name its zone under [site], such as timezone = "Europe/Berlin".',
                name,
                int(lines[row + 1]),
                ZONE_KEY,
            )


def unsaid_spring(name: str, wall: Floats, lines: Ints) -> list[Finding]:
    """An hour that is missing on a Sunday night in spring was no gap, if the clock is local."""
    moves = np.diff(wall)
    for row in np.flatnonzero((moves > 3600) & (moves <= 4500))[:1000]:
        moment = _WALL.moment(wall[row + 1])
        step = moves[row - 1]
        by_night = moment.weekday() == 6 and moment.hour in (2, 3, 4)
        on_the_hour = wall[row + 1] % 3600 <= step and abs(moves[row] - 3600 - step) <= 2
        if moment.month in _CHANGE_MONTHS and by_night and on_the_hour:
            return [
                Finding(
                    "skipped-hour",
                    f"{name}, line {lines[row + 1]}: the clock leaps an hour to "
                    f"{moment.isoformat()}, as at the start of summer time. This counts as a gap.",
                    remedy='Name the zone under [site], such as timezone = "Europe/Berlin".',
                    key="site.timezone",
                )
            ]
    return []
