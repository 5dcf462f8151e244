"""Cells as floats, for columns that polars cannot read as they stand."""

import numpy as np
import polars as pl

from etazero.arrays import Floats, Mask
from etazero.measurements.reading import dialect
from etazero.measurements.reading.cells import FALSE_WORDS, MISSING_WORDS, PADDING, TRUE_WORDS
from etazero.measurements.reading.names import is_unit

_MOST_UNITS = 200


def to_numbers(
    cells: pl.Series, decimal: str, suffix: str, missing: list[str], *, flags: bool = False
) -> tuple[Floats, Mask]:
    """The numbers, with NaN where there is none, and which of those cells hold a strange word."""
    other = "," if decimal == "." else "."
    plain = cells.str.strip_chars()
    if suffix:
        plain = plain.str.strip_suffix(suffix).str.strip_chars_end(PADDING)
    if decimal == ",":
        parsed = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        if (pointed := plain.str.contains(".", literal=True)).any():
            parsed = parsed.set(pointed, None)
    else:
        parsed = plain.cast(pl.Float64, strict=False)
    values = parsed.to_numpy(writable=True)
    unreadable = np.zeros(len(values), dtype=bool)
    failed = (parsed.is_null() & plain.is_not_null()).arg_true()
    if failed.is_empty():
        return values, unreadable
    odd = (
        plain.gather(failed).str.normalize("NFKC").str.strip_chars(PADDING + '"').str.to_lowercase()
    )
    odd = odd.str.replace_all("[−–]([ \\d.,])", "-$1").str.replace(r"^([-+]) ", "$1")
    numbers = _marked(odd, decimal, other, plain)
    if flags:
        words = {**dict.fromkeys(TRUE_WORDS, 1.0), **dict.fromkeys(FALSE_WORDS, 0.0)}
        numbers = numbers.fill_null(odd.replace_strict(words, default=None))
    known = odd.is_in([*MISSING_WORDS, *(word.strip().lower() for word in missing)])
    values[failed.to_numpy()] = numbers.to_numpy()
    unreadable[failed.to_numpy()] = (numbers.is_null() & ~known).to_numpy()
    return values, unreadable


def units_after_numbers(cells: pl.Series) -> pl.Series:
    """The unit of each cell such as `1.2 kW`, and null for any other."""
    rest = cells.str.strip_chars(PADDING).str.extract(
        r"^[-+−–]? ?[\d.,][\d.,'’ ]*(?:[eE][-+]?\d+)?\s*([\pL°%].*)$"
    )
    words = rest.drop_nulls().unique(maintain_order=True).head(_MOST_UNITS)
    units = [word for word in words if is_unit(word)]
    return rest.set(~rest.is_in(units).fill_null(False), None)


def _marked(odd: pl.Series, decimal: str, other: str, column: pl.Series) -> pl.Series:
    """Numbers with thousands marks, or with the other decimal mark than the file's."""

    def proven(cells: pl.Series, mark: str) -> bool:
        number = cells.str.contains(rf"^[-+]?\d*[{mark}]\d+(?:[eE][-+]?\d+)?$")
        return bool((number & ~cells.str.contains(dialect.grouped(mark))).any())

    def parse(mark: str, thousands: str) -> pl.Series:
        groups = rf"[1-9]\d{{0,2}}(?:[ '’{thousands}]\d{{3}})+"
        valid = odd.str.contains(rf"^[-+]?(?:{groups}|\d*)(?:[{mark}]\d*)?(?:e[-+]?\d+)?$")
        bare = odd.str.replace_all(f"[ '’{thousands}]", "").str.replace(",", ".", literal=True)
        return bare.cast(pl.Float64, strict=False).set(~valid, None)

    usual = parse(decimal, other)
    if not proven(odd, other):
        return usual
    # The column came from a computer with other settings, wholly or in part.
    foreign = parse(other, decimal)
    if not proven(column, decimal):
        return foreign.fill_null(usual)
    return usual.fill_null(foreign).set(odd.str.contains(dialect.grouped(other)), None)
