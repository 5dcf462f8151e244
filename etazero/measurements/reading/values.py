"""From a column's numbers to a channel's readings: its unit, and what cannot be a reading."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.errors import InputError
from etazero.measurements.channels import EXCLUDE, Channel
from etazero.measurements.columns import Column, FileOptions
from etazero.measurements.reading.column_units import column_unit
from etazero.measurements.reading.losses import Loss
from etazero.measurements.reading.names import Heading, squeezed
from etazero.measurements.reading.table import Table
from etazero.measurements.units import conversion

OVERLOAD = 1e30
_NINES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_CODES = (888.88, 888.8, 6999, 7999, 8888, 32767, 32768, 3276.7, 3276.8, 65535, 6553.5)
SENTINELS = np.array(
    sorted({*(-n for n in (99, *_NINES, *_CODES)), *(n for n in (*_NINES, *_CODES) if n > 999)})
)
# These are also ordinary readings, so only a log that otherwise moves gives them away.
_DOUBTFUL = np.array([99.9, 99.99, 999])
# What controllers and converters write for an open or shorted sensor.
_OPEN_SENSOR = (888.8, 888.88, 999, 999.9, 999.99, 850, 1372, 327.67, 655.35, -88.8, -127, -273.15)
_FEWEST_MOVES = 20
_FEWEST_REPEATS = 10
_LIKELY_UNITS = {
    "degC": ("degC", "K", "degF"),
    "": ("", "%"),
    "Pa": ("Pa", "hPa", "kPa", "bar"),
    "kg/s": ("kg/s", "kg/h"),
    "m3/s": ("m3/s", "L/h"),
    "kg/(s m2)": ("kg/(s m2)", "kg/(h m2)"),
    "m/s": ("m/s", "km/h"),
}
# No fluid that is tested in Celsius stays this hot all day, and every rig in kelvin does.
_KELVIN_RANGE = (230, 480)


class Implausible(InputError):
    """A whole column that cannot be what the campaign takes it for."""


@dataclass(frozen=True)
class Reading:
    """A channel and the column that holds it."""

    key: str
    channel: Channel
    heading: Heading
    unit: str
    stated: bool
    factor: float
    offset: float
    column: Column
    conventions: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, file: str, key: str, channel: Channel, column: Column, heading: Heading
    ) -> "Reading":
        if channel.name == EXCLUDE.name:
            return cls(key, channel, heading, "", True, 1.0, 0.0, column)
        found = column_unit(file, key, channel, column, heading)
        by_mention = squeezed(column.column or key) == squeezed(heading.mentioned)
        conventions = ("unit-mentioned",) * (found.mentioned or by_mention)
        conventions += ("unit-column",) * found.from_column
        conventions += ("calorie",) * ("cal" in found.unit.lower().replace("pascal", ""))
        return cls(
            key,
            channel,
            heading,
            found.unit,
            found.stated,
            found.factor,
            found.offset,
            column,
            conventions,
        )

    def from_unit(self, unit: str) -> tuple[float, float]:
        """The factor and offset that turn a cell with its own unit into the column's."""
        factor, offset = self.column.conversion(unit, self.channel.unit)
        return factor / self.factor, (offset - self.offset) / self.factor

    def converted(self, values: Floats) -> Floats:
        """In place."""
        if self.factor != 1:
            values *= self.factor
        if self.offset:
            values += self.offset
        return values


def error_values(options: FileOptions) -> list[float]:
    numbers = []
    for marker in options.missing:
        try:
            numbers.append(float(str(marker).replace(",", ".")))
        except ValueError:
            continue
    return numbers


def sentinels(values: Floats, further: Sequence[float] = ()) -> Mask | None:
    """Error values such as −9999. One that lies among the other readings is a reading.

    One that lies a little beyond them counts only if a live sensor leaps to it and stays there.
    """
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    overloaded = high >= OVERLOAD or low <= -OVERLOAD
    if not (further or overloaded or high in _DOUBTFUL or np.isin([low, high], SENTINELS).any()):
        return None
    marked: Mask = (np.abs(values) >= OVERLOAD) | np.isin(values, further)
    suspect, doubtful = np.isin(values, SENTINELS) & ~marked, np.isin(values, _DOUBTFUL)
    others = values[~(marked | suspect | np.isnan(values))]
    if not len(others):
        # A log of 9999 alone is dead, but a point may have it, and a lamp may give 999.9 W/m².
        return marked | (suspect & ((values < 0) | ((values > 1000) & (len(values) > 2))))
    low, high = others.min(), others.max()
    size = max(abs(low), abs(high))
    far: Mask = (values < low - size / 2) | (values > high + 2 * size)
    marked |= suspect & far
    others = others[~np.isin(others, _DOUBTFUL)]
    if np.count_nonzero(np.diff(others)) < max(_FEWEST_MOVES, len(others) / 4):
        return marked
    for code in np.unique(values[(suspect | doubtful) & ~marked]):
        rows = values == code
        stuck = np.count_nonzero(rows[1:] & rows[:-1]) >= _FEWEST_REPEATS
        beyond = np.max(np.sign(code) * others) / abs(code)
        if beyond < (0.98 if stuck else 1 / 3):
            marked |= rows
    return marked


def unreadable(file: str, table: Table, index: int, channel: str) -> list[Loss]:
    if index not in table.words or not len(table.words[index][0]):
        return []
    lines, words = table.words[index]
    word = f"`{words[0][:40].strip()}`"
    return [Loss("unreadable-cell", channel, len(lines), file, int(lines[0]), word)]


def screened(
    file: str, table: Table, reading: Reading, values: Floats, further: Sequence[float]
) -> list[Loss]:
    """Turns into NaN, in place, all that is no reading. The values keep the file's unit."""
    losses = unreadable(file, table, reading.heading.index, reading.key)

    def lose(code: str, rows: Mask, remark: str = "") -> None:
        if count := int(np.count_nonzero(rows)):
            first = int(np.argmax(rows))
            found = "" if np.isnan(values[first]) else f"{values[first]:.10g}{remark}"
            losses.append(Loss(code, reading.key, count, file, int(table.lines[first]), found))
            values[rows] = np.nan

    empty = np.isnan(values)
    if losses:
        lines, words = table.words[reading.heading.index]
        if empty.all() and words.n_unique() > 2:
            raise InputError(
                f"`{reading.heading.name}` holds no numbers, but text such as {losses[0].found}. "
                f"Choose another column for {reading.key}.",
                file,
                losses[0].line,
            )
        empty &= ~np.isin(table.lines, lines)
    if reading.channel.name == EXCLUDE.name:
        # People mark the rows to leave out, and leave the others blank.
        values[empty] = 0
        return losses
    lose("missing-reading", empty)
    if (marked := sentinels(values, further)) is not None:
        lose("sentinel-value", marked)
    if reading.column.sensitivity and (live := reading.column.live_signal(reading.unit)):
        lose(
            "impossible-reading",
            (values < live[0]) | (values > live[1]),
            f", outside the {_range(*live, reading.unit)} of a working loop (see `signal_range`)",
        )
    low, high = sorted((x - reading.offset) / reading.factor for x in reading.channel.possible)
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    _refuse_kelvin(file, reading, least, most)
    if least < low or most > high:
        outside = (values < low) | (values > high)
        if refusal := _wrong_unit(file, reading, values, outside):
            if not _is_open_sensor(reading, values, outside):
                raise refusal
            lose("sentinel-value", outside)
            return losses
        lose("impossible-reading", outside, f", outside {_range(low, high, reading.unit)}")
    return losses


def _range(low: float, high: float, unit: str) -> str:
    return f"{low:.6g} to {high:.6g} {unit}".strip()


def _entry(reading: Reading, unit: str) -> str:
    return f'{reading.key} = {{ column = "{reading.heading.name}", unit = "{unit}" }}'


def _refuse_kelvin(file: str, reading: Reading, least: float, most: float) -> None:
    if reading.stated or reading.channel.unit != "degC":
        return
    if _KELVIN_RANGE[0] < least and most < _KELVIN_RANGE[1]:
        possible = most <= reading.channel.possible[1]
        raise Implausible(
            f"`{reading.heading.name}` runs from {_range(least, most, '')}, which looks like "
            f"kelvin. Write {_entry(reading, 'K')} under [channels]"
            + (', or unit = "degC" if it really was that hot.' if possible else "."),
            file,
            key=f"channels.{reading.key}",
        )


def _is_open_sensor(reading: Reading, values: Floats, outside: Mask) -> bool:
    """Whether all that is impossible is one or two codes. Readings in a wrong unit would move."""
    codes, counts = np.unique(values[outside], return_counts=True)
    if len(codes) > 2 or counts.max() < _FEWEST_REPEATS:
        return False
    if np.isin(codes, _OPEN_SENSOR).all():
        return True
    live = values[~outside & ~np.isnan(values)]
    leaps = len(live) > 1 and np.abs(codes).min() > 2 * np.abs(live).max()
    return reading.channel.unit == "degC" and leaps


def _wrong_unit(file: str, reading: Reading, values: Floats, outside: Mask) -> Implausible | None:
    """A column is refused if all of it is impossible, or most and another unit explains that."""
    known = values[~np.isnan(values)]
    share = np.count_nonzero(outside) / len(known)
    if share <= 0.5:
        return None
    low, high = reading.channel.possible
    likely = None
    for unit in _LIKELY_UNITS.get(reading.channel.unit, ()):
        factor, offset = conversion(unit, reading.channel.unit)
        tried = known * factor + offset
        if np.mean((tried >= low) & (tried <= high)) > 0.99:
            likely = unit
            break
    if share < 1 and likely is None:
        return None
    advice = "Check the column and its unit under [channels]."
    if likely is not None:
        advice = (
            f"Its unit is probably {likely or 'a plain ratio'}: write {_entry(reading, likely)} "
            "under [channels]."
        )
    if reading.column.sensitivity:
        advice = "Check the column, its unit and its sensitivity under [channels]."
    return Implausible(
        f"`{reading.heading.name}` runs from {_range(known.min(), known.max(), '')}, which cannot "
        f"be true in {reading.unit or 'a plain ratio'}: {reading.key} lies within "
        f"{_range(low, high, reading.channel.unit)}. {advice}",
        file,
        key=f"channels.{reading.key}",
    )
