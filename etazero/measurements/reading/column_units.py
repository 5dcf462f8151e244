"""The unit of a column that a channel is read from: understood or refused, and never assumed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from etazero.errors import InputError
from etazero.measurements.channels import VOLUME_FLOW, Channel
from etazero.measurements.columns import Column
from etazero.measurements.reading.mentions import Mention, mentions
from etazero.measurements.reading.names import Heading, is_unit, spelt, squeezed
from etazero.measurements.unit_spellings import Ambiguous, is_gauge, is_normal_volume, readings
from etazero.measurements.units import SIGNALS, AmbiguousUnit, UnitError, conversion

_SAME = (1.0, 0.0)


@dataclass(frozen=True)
class ColumnUnit:
    unit: str
    factor: float
    offset: float
    stated: bool
    mentioned: bool
    """It comes from `mentions`, and changes the numbers."""
    from_column: bool
    """It comes from a column of units, and changes the numbers."""


def column_unit(
    file: str, key: str, channel: Channel, column: Column, heading: Heading
) -> ColumnUnit:
    place = f"channels.{key}.unit"

    def refusal(message: str) -> InputError:
        return InputError(message, file, key=place)

    def converting(unit: str) -> tuple[float, float] | None:
        try:
            return column.conversion(unit, channel.unit)
        except UnitError:
            return None

    try:
        given = None if column.unit is None else column.conversion(spelt(column.unit), channel.unit)
    except UnitError as error:
        raise InputError(str(error), key=place) from None
    found = _mentions(key, channel, heading)
    unit = None if heading.mentioned else heading.unit
    firm = unit is not None
    unit = unit or next((each.unit for each in found if each.bare_name), None)
    own = None
    try:
        own = None if unit is None else column.conversion(unit, channel.unit)
    except UnitError as error:
        # Words that are no known unit contradict nothing, but they leave the unit open.
        contradicts = firm and is_unit(str(unit)) and not isinstance(error, AmbiguousUnit)
        if contradicts or not given:
            raise refusal(
                _unsuited(key, channel, column, heading, str(unit), error, firm)
            ) from None
    if given and own and not _alike(given, own):
        raise refusal(
            f"{_gives(heading, unit)}, but the campaign says {column.unit}. "
            "Correct or remove `unit`; or, if the header is wrong, add header_units = false under "
            "[reading]."
        )
    for each in () if given else found:
        if each.unit == unit or (firm and not each.scale and not each.bare_name):
            continue
        other = None if each.scale else converting(each.unit)
        unknown = each.scale or not (other or own or _is_definite(each.unit))
        if unknown or (other and not _alike(other, own or _SAME)):
            raise refusal(_doubt(key, heading, each, unit))
    if problem := _against_columns(key, heading, given or own, converting):
        raise refusal(problem)
    used = next(each for each in (column.unit, unit, channel.unit) if each is not None)
    if column.sensitivity and not (given or own):
        raise refusal(
            f'`{heading.name}` states no unit for its signal. Add one, such as unit = "mV", beside '
            "`sensitivity`."
        )
    if problem := _other_datum(channel, spelt(used)) or (unit and _other_datum(channel, unit)):
        raise refusal(f"`{heading.name}` is in {unit or used}, {problem}")
    mentioned = not firm and not given and own not in (None, _SAME)
    from_column = unit in heading.row_units and not given and own not in (None, _SAME)
    if not (given or mentioned or from_column or (firm and unit not in heading.row_units)):
        used = channel.unit
    return ColumnUnit(used, *(given or own or _SAME), bool(given or own), mentioned, from_column)


def _gives(heading: Heading, unit: str | None) -> str:
    source = f"the column `{heading.unit_column}`" if unit in heading.row_units else "the header"
    return f"{source} gives `{heading.name}` in {unit}"


def _against_columns(
    key: str,
    heading: Heading,
    stated: tuple[float, float] | None,
    converting: Callable[[str], tuple[float, float] | None],
) -> str | None:
    """What a column of units says against the unit that is about to be used."""
    ignore = "add header_units = false under [reading] and state each `unit` under [channels]"
    rows = [size for unit in heading.row_units if (size := converting(unit))]
    if heading.row_units and stated and not any(_alike(size, stated) for size in rows):
        return (
            f"{_gives(heading, heading.row_units[0])}, against its header or the campaign. "
            f"Correct what is wrong, or {ignore}."
        )
    for name, units in heading.units_beside:
        sizes = {unit: size for unit in units if (size := converting(unit))}
        if all(_alike(size, stated or _SAME) for size in sizes.values()):
            continue
        doubt = (
            f"the column `{name}` holds {' and '.join(sizes)}, which may be the unit of "
            f"`{heading.name}`. If it is, call that column `{heading.bare_name} unit`."
        )
        if len(set(sizes.values())) > 1:
            return f"{doubt} If not, remove it, or {ignore}."
        if not stated:
            return (
                f"{doubt} Or state the unit that the numbers have under [channels]: {key} = "
                f'{{ column = "{heading.name}", unit = "..." }}.'
            )
    return None


def _mentions(key: str, channel: Channel, heading: Heading) -> list[Mention]:
    """A channel's own name, such as `t_f`, mentions nothing."""
    cells = [cell for cell in heading.wording if squeezed(cell) != squeezed(key)]
    found = [each for cell in cells for each in mentions(cell)]
    if heading.group_unit:
        found.append(Mention(heading.group_unit))
    firm = heading.unit and not heading.mentioned
    return [each for each in found if not (firm and each.lone_word) and each.concerns(channel.unit)]


def _alike(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return np.allclose(one, other, rtol=1e-9, atol=0)


def _is_definite(unit: str) -> bool:
    """Known, and of one size. Among other words, such a unit of another kind is part of a name."""
    try:
        return is_unit(unit) and bool(readings(unit))
    except Ambiguous:
        return False


def _is_signal(unit: str) -> bool:
    for signal in SIGNALS:
        try:
            return bool(conversion(unit, signal))
        except UnitError:
            continue
    return False


def _unsuited(
    key: str,
    channel: Channel,
    column: Column,
    heading: Heading,
    unit: str,
    error: UnitError,
    firm: bool,
) -> str:
    gives = _gives(heading, unit)
    if isinstance(error, AmbiguousUnit):
        return f"{gives}, and {error} Say which with `unit` under [channels]."
    if column.sensitivity:
        return f"{gives}: {error}"
    override = " and add header_units = false under [reading]" * (firm and is_unit(unit))
    signal = ' For a raw signal, give its sensitivity there, such as "10 uV/(W/m2)".'
    return (
        f"{gives}, which does not suit {key}: that takes a unit like {channel.unit or '%'}. Choose "
        f"another column, or state its true `unit` under [channels]{override}."
        f"{signal * _is_signal(unit)}"
    )


def _doubt(key: str, heading: Heading, mention: Mention, unit: str | None) -> str:
    what = "a factor, which is never applied" if mention.scale else "its unit"
    besides = f", besides {unit}" if unit and not mention.scale else ""
    scaled = " If the numbers are scaled, export them unscaled." * mention.scale
    return (
        f"`{mention.unit}` in the header of `{heading.name}` may be {what}{besides}. State the "
        f'unit that the numbers have under [channels]: {key} = {{ column = "{heading.name}", '
        f'unit = "..." }}.{scaled}'
    )


def _other_datum(channel: Channel, unit: str) -> str | None:
    """Units of the right kind that count from another state than the channel does."""
    if "absolute" in channel.label.lower() and is_gauge(unit):
        return (
            "a gauge pressure, but the absolute pressure is needed. Add the atmosphere's pressure "
            "to the column, and correct its unit."
        )
    if channel.label.lower().endswith(VOLUME_FLOW.label.lower()) and is_normal_volume(unit):
        return (
            "a volume at 0 °C and 101325 Pa, but the volume at the meter is needed. Multiply the "
            "column by the density at that state, and give it as a mass flow."
        )
    return None
