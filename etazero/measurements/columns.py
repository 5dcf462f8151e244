"""The entries of `[channels]` and `[reading]`: where a channel stands, and how it is written."""

import codecs
import re
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from etazero.measurements.units import SIGNALS, UnitError, amount, conversion, per_signal

DateOrder = Literal["dmy", "mdy", "ymd"]

_STRICT = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)
# In mA. Beyond these, a 4 to 20 mA transmitter signals a failure (NAMUR NE 43).
_LIVE_LOOP = (3.61, 20.99)
_LEAST_LIVE_ZERO = 0.5


class Column(BaseModel):
    """`column` is the channel's own name unless given. `at` is the place of a flow meter.

    With a `sensitivity`, the column holds a raw signal, and `unit` is the signal's. `zero` is the
    signal at a reading of zero, and a signal outside `signal_range` is no reading.
    """

    model_config = _STRICT

    column: str | None = None
    unit: str | None = None
    at: Literal["inlet", "outlet"] = "inlet"
    sensitivity: str | None = None
    zero: str | None = None
    signal_range: tuple[str, str] | None = Field(default=None, strict=False)

    def conversion(self, unit: str, to: str) -> tuple[float, float]:
        """The factor and offset that turn this column's numbers, which are in `unit`, into `to`."""
        if self.sensitivity is None:
            return conversion(unit, to)
        factor = per_signal(unit, self.sensitivity, to)
        if self.zero is None and (to == "degC" or unit == "mA"):
            raise UnitError(
                "a temperature, or a current loop, also needs the signal at a reading of zero. "
                'Add it, such as zero = "4 mA" or zero = "0 mV".'
            )
        self.live_signal(unit)  # refuses a range of another kind than the signal
        return factor, -factor * amount(self.zero or 0, unit)

    def live_signal(self, unit: str) -> tuple[float, float] | None:
        """The least and most, in `unit`, that a working transmitter gives, if that is known."""
        if self.signal_range:
            low, high = sorted(amount(each, unit) for each in self.signal_range)
            return low, high
        try:
            milliamperes = conversion(unit, "mA")[0]
        except UnitError:
            return None
        if abs(amount(self.zero or 0, unit) * milliamperes) < _LEAST_LIVE_ZERO:
            return None
        return _LIVE_LOOP[0] / milliamperes, _LIVE_LOOP[1] / milliamperes

    def check(self, to: str) -> None:
        """Refuses what can suit no file. The unit of a signal may yet come from a header."""
        if self.zero is not None and self.sensitivity is None:
            raise UnitError("`zero` belongs to a `sensitivity`. Add that, or remove `zero`.")
        if self.signal_range is not None and self.sensitivity is None:
            raise UnitError("`signal_range` belongs to a `sensitivity`. Add that, or remove it.")
        if self.unit is not None:
            self.conversion(self.unit, to)
        elif self.sensitivity is not None:
            errors = []
            for signal in SIGNALS:
                try:
                    per_signal(signal, self.sensitivity, to)
                    return
                except UnitError as error:
                    errors.append(error)
            raise errors[0]


class TimeColumn(BaseModel):
    """One column, or a date column and a time column; an empty list makes a table of points.

    `unit` is for a column of numbers: a unit of elapsed time, `excel` or `epoch`. `stamp` says
    which end of its averaging interval a row's time marks.
    """

    model_config = _STRICT

    column: str | list[str] | None = None
    unit: str | None = None
    date_order: DateOrder | None = None
    stamp: Literal["start", "end"] | None = None

    @field_validator("date_order", mode="before")
    @classmethod
    def _usual_spellings(cls, given: object) -> object:
        """`DMY`, `day-first` and `dd/mm/yyyy` all mean `dmy`."""
        if not isinstance(given, str):
            return given
        words = re.findall(r"day|month|year|d+|m+|y+", given.lower())
        initials = "".join(word[0] for word in words)
        return {"d": "dmy", "dm": "dmy", "m": "mdy", "md": "mdy", "y": "ymd"}.get(
            initials, initials or given
        )


class FileOptions(BaseModel):
    """What a file can leave open. Whatever is not given is taken from the file."""

    model_config = _STRICT

    encoding: str | None = None
    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    header_line: int | None = Field(default=None, ge=0, le=1_000_000)
    """Counted from 1. With 0 there is no header, and columns are `column 1`, `column 2`, ..."""
    header_units: bool = True
    """False for a logger that states the sensors' raw units above scaled readings."""
    missing: list[str | float] = Field(default_factory=list)
    """Further words and numbers that stand for a missing reading."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            b"text".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(
                f'"{name}" is not an encoding. Write one such as "utf-8", "cp1252" or "cp1250".'
            ) from None
        return codecs.lookup(name).name
