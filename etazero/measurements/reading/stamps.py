"""A column of dates and times as seconds on the clock that wrote them."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from etazero.arrays import Floats, Mask
from etazero.errors import InputError
from etazero.measurements.columns import DateOrder
from etazero.measurements.reading import dates
from etazero.measurements.reading.cells import DATE, PADDING

DAY = 86400
_PLAUSIBLE_MICROSECONDS = (-2_200 * 10**12, 7_200 * 10**12)  # 1900 to 2198
_ISO = re.compile(r"\d{4}([-/])\d\d[-/]\d\d([ T])\d\d:\d\d(:\d\d)?(\.\d+)?(Z?)")
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1},
    **{"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11},
    # CST and IST each stand for several zones.
    **{"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
_TIME = (
    r"^(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|ma|ti|on|to|lø|sø)\pL*[.,]?)?[\st_,:@-]*(?:kl\.? ?)?"
    r"(?:(?:(?<days>\d+)d ?)?(?<hours>\d+)[:.-](?<minutes>[0-5]\d)"
    r"(?:[:.-](?<seconds>[0-5]\d|60)(?:[.,:](?<fraction>\d+))?)?)?"
    r" ?(?:(?<half>[ap])\.? ?m\.?|uhr)? ?"
    r"(?<zone>[a-z]{1,4})? ?(?:(?<sign>[-+])(?<ahead>\d\d?)(?::?(?<more>[0-5]\d))?)?[ ,]*$"
)
# Spellings that are first rewritten as others: 20260617T110030, Wed Jun 17 11:00:30 2026, ...
_REWRITTEN = (
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[ T_]?(\d\d):?(\d\d):?(\d\d)", "$1-$2-$3 $4:$5:$6"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[ T_]?(\d\d?):?(\d\d)\b", "$1-$2-$3 $4:$5"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)$", "$1-$2-$3"),
    (r"^(?:\w{3} )?([A-Za-z]{3}) +(\d\d?) ([\d:]{8}.*) (\d{4})$", "$2 $1 $4 $3"),
    (r"^'", ""),  # a spreadsheet's mark for text
    (r"([-+]\d\d:?\d\d) ?(?:\[[\w/]+\]|[A-Z]{3,4})$", "$1"),  # the zone's name after its offset
    (r"(\d)(?:st|nd|rd|th)\b", "$1"),
    (r"^(\d+) days?,? (\d+:)", "${1}d $2"),
)
# Elapsed days before the hours: 004:03:59:30 and 4.03:59:30.
_DAYS_FIRST = r"^(\d{3,}):(\d\d?:[0-5]\d:[0-5]\d(?:\D|$))"
_DAYS_AND_POINT = r"^(\d+)\.(\d\d:\d\d:\d\d)"
_THREE_FIELDS = r"^(\d{3,}):(\d\d?):"


@dataclass(frozen=True, eq=False)
class Stamps:
    """NaN for a cell that is no time. Without `dated`, the seconds count from some midnight."""

    seconds: Floats
    offsets: Floats | float | None = None
    """Of each stamp from UTC, in seconds, or NaN where it states none."""
    dated: bool = True
    order: DateOrder | None = None
    conventions: tuple[str, ...] = ()


def iso_moments(cells: pl.Series) -> pl.Series:
    """Parsed, if all are sound ISO 8601 of one form; otherwise as they are."""
    first = cells[0] if len(cells) else None
    if not (first and (iso := _ISO.fullmatch(first))):
        return cells
    dash, joint, seconds, fraction, utc = iso.groups("")
    form = f"%Y{dash}%m{dash}%d{joint}%H:%M{':%S' * bool(seconds)}{'%.f' * bool(fraction)}{utc}"
    moments = cells.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    # polars also takes a year or a second that has lost a digit.
    whole = cells.str.len_bytes() >= len(first) - len(fraction)
    if moments.has_nulls() or not whole.all():
        return cells
    if not moments.to_physical().is_between(*_PLAUSIBLE_MICROSECONDS).all():
        return cells
    return moments.dt.replace_time_zone("UTC") if utc else moments


def as_text(cells: pl.Series) -> pl.Series:
    """The inverse of `iso_moments`."""
    return cells if cells.dtype == pl.String else cells.dt.to_string("iso")


def parse_stamps(name: str, cells: pl.Series, order: DateOrder | None, header: str = "") -> Stamps:
    if isinstance(cells.dtype, pl.Datetime):
        seconds = np.concatenate(
            [x.to_physical().to_numpy() for x in cells.get_chunks()], dtype=float
        )
        seconds /= 1e6
        return Stamps(seconds, 0.0 if cells.dtype.time_zone else None)
    first = cells.head(50).drop_nulls().str.strip_chars(PADDING).to_list()
    cells = cells.str.strip_chars(PADDING + '"').str.replace_all(r"[\u00a0\u202f]", " ")
    last = cells.tail(5).drop_nulls().to_list()
    for pattern, rewritten in _REWRITTEN:
        if any(re.search(pattern, cell) for cell in (*first[:5], *last)):
            cells = cells.str.replace(pattern, rewritten)
    days, rest = _parted(cells)
    written = days.drop_nulls().unique(maintain_order=True).to_list()
    # 11.00.30 alone is a time of day, although it looks like a date.
    dotted = all(re.fullmatch(r"\d\d?\.\d\d\.\d\d", cell) for cell in first)
    if not written or (dotted and any(dates.days_from_1970(d, "dmy") is None for d in written)):
        cells, conventions = _with_days_marked(cells, header)
        return Stamps(_times(cells, dated=False)[0], dated=False, conventions=conventions)
    order = dates.checked_order(name, written, order) if order else dates.find_order(name, written)
    numbers = [dates.days_from_1970(text, order) for text in written]
    midnight = days.replace_strict(written, numbers, default=None, return_dtype=pl.Float64)
    seconds_of_day, offsets = _times(rest, dated=True)
    midnights, conventions = midnight.to_numpy() * DAY, ()
    if days.null_count() > max(len(days) / 5, 3):
        undated = (days.is_null() & rest.str.contains(r"\d[:.]\d")).fill_null(False).to_numpy()
        midnights = _carried(name, midnights, seconds_of_day, undated, cells)
        conventions = ("date-carried",) * bool(undated.any())
    return Stamps(
        midnights + seconds_of_day,
        offsets if np.isfinite(offsets).any() else None,
        order=order if any(map(dates.needs_order, written)) else None,
        conventions=conventions,
    )


def _with_days_marked(cells: pl.Series, header: str) -> tuple[pl.Series, tuple[str, ...]]:
    """100:00:00 is a hundred hours, unless the header or a turn after 23 shows it to be days."""
    if not cells.str.contains(r"^\d{3,}:|^\d+\.\d\d:").any():
        return cells, ()
    pointed = cells.str.contains(_DAYS_AND_POINT).any()
    cells = cells.str.replace(_DAYS_FIRST, "${1}d $2").str.replace(_DAYS_AND_POINT, "${1}d $2")
    fields = cells.str.extract_groups(_THREE_FIELDS).struct.unnest().drop_nulls()
    first, second = (field.cast(pl.Float64) for field in fields)
    if re.search(r"d:h", header.lower()) or (second.max() == 23 and first.n_unique() > 1):
        return cells.str.replace(_THREE_FIELDS, "${1}d $2:"), ()
    return cells, ("long-elapsed-time",) * bool(pointed or len(fields))


def _carried(
    name: str, midnights: Floats, seconds: Floats, undated: Mask, cells: pl.Series
) -> Floats:
    """A row without a date has that of the row before, or the next if the clock passed midnight."""
    rows = np.flatnonzero(np.isfinite(seconds) & (undated | np.isfinite(midnights)))
    if not len(rows):
        return midnights
    moves = np.diff(seconds[rows], prepend=seconds[rows[0]])
    lacking = undated[rows]
    if len(back := np.flatnonzero(lacking & (moves < 0) & (moves >= -DAY / 2))):
        raise InputError(
            f"the clock goes back to `{cells[int(rows[back[0]])].strip()[:40]}` in a row without "
            "a date, so its day is not known. Write the date in the first row of each day.",
            name,
        )
    dated = np.maximum.accumulate(np.where(lacking, 0, np.arange(len(rows))))
    passed = np.cumsum(lacking & (moves < 0))
    carried = midnights.copy()
    carried[rows] = midnights[rows[dated]] + DAY * (passed - passed[dated])
    return carried


def _parted(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The dates and the rest. A search in each cell is slow, and mostly one cut serves all."""
    if date := re.match(rf"(?:{DATE})(?= )", cells[0] or ""):
        starts = cells.str.head(date.end() + 1)
        if starts.unique().str.contains(rf"^(?:{DATE}) $").all():
            return cells.str.head(date.end()), cells.str.slice(date.end())
    return cells.str.extract(DATE, 0), cells.str.replace(DATE, "")


def _times(cells: pl.Series, *, dated: bool) -> tuple[Floats, Floats]:
    """Seconds from midnight, and offsets. Each different text is parsed once."""
    texts = cells.unique().drop_nulls()
    parts = texts.str.to_lowercase().str.extract_groups(_TIME).struct.unnest()
    parts = parts.with_columns(matched=texts.str.to_lowercase().str.contains(_TIME))

    def number(part: str) -> pl.Expr:
        return pl.col(part).cast(pl.Float64, strict=False).fill_null(0)

    hours, half = number("hours"), pl.col("half")
    of_day = pl.when(half.is_null()).then(hours).otherwise(hours % 12 + 12 * (half == "p"))
    fraction = ("0." + pl.col("fraction")).cast(pl.Float64, strict=False).fill_null(0)
    seconds = (
        DAY * number("days") + 3600 * of_day + 60 * number("minutes") + number("seconds") + fraction
    )
    zone = pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Float64)
    ahead = (number("ahead") + number("more") / 60) * (1 - 2 * (pl.col("sign") == "-"))
    sound = (
        pl.col("matched")
        & (half.is_null() | (hours <= 12))
        & (pl.col("zone").is_null() | zone.is_not_null())
        & (number("ahead") <= 14)
        & (pl.col("hours").is_not_null() | (pl.col("sign").is_null() & dated))
        & ((seconds <= DAY) | (not dated))
    )
    parsed = parts.select(
        seconds=pl.when(sound).then(seconds), offset=3600 * pl.coalesce(ahead, zone)
    )
    places = cells.replace_strict(
        texts, pl.int_range(len(texts), eager=True), default=None, return_dtype=pl.Int64
    )
    return parsed["seconds"].gather(places).to_numpy(), parsed["offset"].gather(places).to_numpy()


def offset_in_header(text: str) -> float | None:
    """
    >>> offset_in_header("Date Time, GMT+01:00"), offset_in_header("timestamps_UTC")
    (3600.0, 0.0)
    >>> offset_in_header("Zeit (MEZ/MESZ)")  # local time
    """
    zones = "|".join(zone.upper() for zone in _ZONE_HOURS if len(zone) > 1)
    pattern = (
        rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=UTC))({zones}|(?i:utc|gmt|ces?t|mes?z))(?![A-Za-z])"
        r" ?(?:([-+−]) ?(\d\d?)(?::?([0-5]\d))?)?"
    )
    found = re.findall(pattern, text)
    bare = {_ZONE_HOURS[zone.lower()] for zone, sign, *_ in found if not sign}
    if not found or len(bare) > 1:
        return None
    zone, sign, hours, minutes = max(found, key=lambda each: bool(each[1]))
    if not sign:
        return 3600.0 * _ZONE_HOURS[zone.lower()]
    size = 3600.0 * int(hours) + 60 * int(minutes or 0)
    return (size if sign == "+" else -size) if size <= 14 * 3600 else None
