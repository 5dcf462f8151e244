"""Times as the year, the day of the year and the time of day, each in a column of its own."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from etazero.arrays import Floats
from etazero.measurements.reading.cells import PADDING
from etazero.measurements.reading.names import Heading, squeezed
from etazero.measurements.reading.stamps import DAY, parse_stamps

_YEAR = r"year|yyyy|yr|jahr|år"
_DAY_OF_YEAR = r"doy|dayof(?:the)?year|j(?:ulian)?day|julian|yday|daynumber|tagdesjahres"
_CLOCK = r"hhmm|h(?:ou)?r/?min(?:ute)?s?"


def _is_called(pattern: str, heading: Heading) -> bool:
    return bool(re.fullmatch(rf"(?:{pattern})(?:rtm)?", squeezed(heading.bare_name)))


def named_day_numbers(headings: Sequence[Heading]) -> list[Heading]:
    """The columns that are called so. Beside a month, `day` is the day of the month."""

    def called(pattern: str) -> list[Heading]:
        return [heading for heading in headings if _is_called(pattern, heading)][:1]

    year = called(_YEAR)
    day = called(_DAY_OF_YEAR) or ([] if called("month|monat|måned") else called("day"))
    hour, minute = called("hours?|hr"), called("minutes?|min")
    clock = called(_CLOCK) or (hour and hour + minute) or called("time")
    return [*year, *day, *clock, *called("seconds?|sec")] if year and day and clock else []


def day_numbers(
    name: str, cells: Sequence[pl.Series], headings: Sequence[Heading]
) -> Floats | None:
    """Seconds from 1970; None if the columns are year, month and day instead."""
    texts = [column.str.strip_chars(PADDING) for column in cells]
    year, day, clock, *finer = (
        column.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy() for column in texts
    )
    written_out = texts[2].str.contains(":").any()
    named = _is_called(_DAY_OF_YEAR + "|day", headings[1]) or _is_called(_CLOCK, headings[2])
    beyond = np.count_nonzero((day > 12) | (clock > 31)) > len(day) / 2
    if not (named or beyond or written_out) or np.isnan(day).all():
        return None
    units: tuple[int, ...] = (1,)
    if written_out:
        seconds = parse_stamps(name, texts[2], None).seconds
    elif _is_called(_CLOCK, headings[2]) or (clock > 24).any():
        sound = (clock % 100 < 60) & (clock % 1 == 0)
        seconds = np.where(sound, 3600 * (clock // 100) + 60 * (clock % 100), np.nan)
    else:
        seconds, units = np.round(3600 * clock, 3), (60, 1)
    if len(finer) > len(units):
        return None
    for part, unit in zip(finer, units, strict=False):
        seconds = seconds + unit * np.where((part >= 0) & (part < 60), part, np.nan)
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    sound = (year >= 1900) & (year < 2200) & (year % 1 == 0) & (day % 1 == 0) & (day >= 1)
    years = np.where(sound, year - 1970, 0).astype("datetime64[Y]")
    first, following = (each.astype("datetime64[D]").astype(float) for each in (years, years + 1))
    sound &= (day <= following - first) & (seconds >= 0) & (seconds <= DAY)
    return np.where(sound, (first + day - 1) * DAY + seconds, np.nan)
