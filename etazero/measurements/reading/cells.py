"""What a single cell looks like. The patterns suit both Python's `re` and polars."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

from etazero.measurements.reading.names import is_unit

PADDING = " \t\r\x00\x1a\u00a0\u200b\ufeff"
MISSING_WORDS = (
    *("", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "n.a.", "n.v.", "#nv", "#i/t", "null"),
    *("none", "-", "--", "---", "----", "–", "—", "inf", "+inf", "-inf", "infinity", "-infinity"),
)
TRUE_WORDS = ("true", "yes", "y", "x", "on", "ja", "wahr", "sand")
FALSE_WORDS = ("false", "no", "n", "off", "nein", "nej", "falsch", "falsk")

_MONTH = r"[^\W\d_]{3,10}\.?"
_YEAR = r"(?:\d{4}|\d{2})"
DATE = "|".join(
    (
        r"\b\d{4}[-/.]\d{1,2}[-/.]\d{1,2}",
        rf"\b\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_YEAR}",
        rf"\b\d{{4}}[-/ ]{_MONTH}[-/ ]\d{{1,2}}",
        rf"\b\d{{1,2}}\.?[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
        rf"\b{_MONTH}[-/ ]\d{{1,2}}[-/, ]+\d{{4}}",
    )
)
_STAMP = re.compile(
    rf"(?:[^\W\d_]+[.,]? )?(?:(?:{DATE})(?:$|[ T_,:]+(?:kl\.? )?\d\d?[-:.]\d)|\d+:\d\d"
    r"|(?:19|20)\d{6}[ T_]\d\d:?\d\d|[A-Z][a-z]{2} +\d\d? \d\d:\d\d)"
    # What may follow: the rest of a time, and one date or zone. Never a further cell.
    r"[\d:.-]*(?:,\d{1,9})?(?: ?[A-Za-z.]{1,4})?"
    rf"(?: ?(?:[A-Z]{{3}})?[-+]\d[\d:]*| \d{{4}}|,? (?:{DATE}))?"
)
_NUMBER = re.compile(
    r"[-+−–]? ?(?:\d{1,3}(?:[ '’.,]\d{3})+(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)(?:[eE][-+−]?\d+)?"
)


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    STAMP = "stamp"
    TEXT = "text"


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """A word for a missing reading counts as empty, and a number with its unit as a number."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if len(cell) > 60:
        return Kind.TEXT
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if cell.lower().strip() in MISSING_WORDS:
        return Kind.EMPTY
    if _STAMP.fullmatch(cell):
        return Kind.STAMP
    return Kind.NUMBER if unit_after_number(cell) else Kind.TEXT


def unit_after_number(cell: str) -> str | None:
    """
    >>> unit_after_number("54,6 %")
    '%'
    """
    number = _NUMBER.match(cell)
    unit = cell[number.end() :].strip() if number else ""
    return unit if unit and not unit.startswith(("/", "-")) and is_unit(unit) else None
