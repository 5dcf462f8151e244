"""The names of columns: the units that they state, and which of them a campaign means."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from etazero.errors import InputError
from etazero.measurements.unit_spellings import is_known
from etazero.measurements.units import normalised

_UNIT_WORDS = (
    r"[kMGm]?(?:wh?|j)|[kmµμ]?[vag]|[mkh]?pa|m?bar|psi[ag]?|mmhg|(?:mm|in)h2o|[kcmd]?m|ft|lbs?"
    r"|[mµμ]?s|sec|min|hr?|d|m?l|gal|gpm|cfm|mph|btu|kcal|deg[cf]?|[cfk]|rad|hz|rpm|lux"
    r"|ppm|k?ohms?|vdc|vac|adc|volts?|amps?|watts?|newtons?|n|%|°"
)
_UNIT = re.compile(
    rf"(?:1/)?(?:\(?(?:{_UNIT_WORDS})(?:[23]|-[123])?\)?[ /]?){{1,5}}", re.IGNORECASE
)
# Units that mean the same in any case and with `_` for their stroke, and so may end a name.
_PLAIN_UNITS = {
    **{"kg[/_]s": "kg/s", "kg[/_]?hr?": "kg/h", "kg[/_]?min": "kg/min"},
    **{"l[/_]s": "L/s", "l[/_p]hr?": "L/h", "l[/_]?min|lpm": "L/min"},
    **{"m[3³][/_]?s": "m3/s", "m[3³][/_]?hr?": "m3/h", "m[/_]s": "m/s", "km[/_]?h": "km/h"},
    **{"w[/_]?m[2²?\ufffd]": "W/m2", "kw[/_]?m[2²]": "kW/m2", "deg_?c": "degC", "deg_?f": "degF"},
    **{unit: unit for unit in ("kW", "kWh", "kJ", "hPa", "kPa", "mbar")},
}
_UNIT_SPELLINGS = tuple(
    (re.compile(pattern, re.IGNORECASE), spelling)
    for pattern, spelling in (
        (r"^(?:Â°|[?\ufffd*]|grad|grader|gr\.|deg(?:rees?)?)[ _.]?(c|f)(?:elsius)?$", r"°\1"),
        (r"^grad(?:er)?$", "deg"),
        (r"Â(?=[²³°])", ""),
        (r" per ", "/"),
        (r"\b(?:meters?|metres?)\b", "m"),
        (r"\b(?:seconds?|secs?|sek(?:unden|under)?)\b", "s"),
        (r"\b(?:minutes?|minuten|minutter)\b", "min"),
        (r"\b(?:hours?|hrs?|stunden?|std|timer)\b", "h"),
        (r"\bdays?\b", "d"),
        (r"\b(?:liters?|litres?|ltr)\b", "L"),
        (r"\bqm\b", "m2"),
        (r"^(l|kg|m3|m³)/t$", r"\1/h"),  # Danish: per time
        *((f"^(?:{pattern})$", unit) for pattern, unit in _PLAIN_UNITS.items()),
    )
)
_TIME_FORMAT = re.compile(r"(?:yy|åå|jj|mm|dd|tt|hh|ss|zz|[-/.: T]|[mdhf0]){5,}", re.IGNORECASE)
_NOT_UNITS = {"", "-", "1", "ts", "rn", "unit", "units", "einheit", "enhed", "unitless", "none"}
_UNIT_PLACES = (
    re.compile(r"(.*?)\s*\[([^\[\]]*)\](.*)"),
    re.compile(r"(.*?)\s*\(((?:[^()]|\([^()]*\))*)\)(.*)"),
    re.compile(r"(.*?)\s*[{<]([^{}<>]*)[}>]()"),
    re.compile(r"(.*?)(?:, | in | i | / )(.+)()"),
    re.compile(r"(.*?)[ /:](°\s?[CF]|%|\S+/\S+)()"),
    re.compile(rf"(.*?)[ /_](°[CF]|{'|'.join(_PLAIN_UNITS)})()", re.IGNORECASE),
)


@dataclass(frozen=True)
class Heading:
    """One column of a file. It also answers to its `aliases`, and to `column 3` if the third."""

    index: int
    name: str
    unit: str | None = None
    aliases: tuple[str, ...] = ()
    remarks: str = ""
    """The rest of its header cells, which may tell a zone or the order of day and month."""
    suffix: str = ""
    """The unit that follows the number in each of its cells."""
    wording: tuple[str, ...] = ()
    """The header cells that may mention a unit."""
    mentioned: str = ""
    """Its name without the unit, if that is only one of its `mentions`. It answers to this last."""
    group_unit: str | None = None
    """That of a title which stands above a column to its left, and may span this one."""
    unit_column: str = ""
    """The name of the column that gives each row's unit."""
    row_units: tuple[str, ...] = ()
    """The units in that column."""
    units_beside: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The name and the units of each column that may give this one's unit, or may not."""

    def without_units(self) -> "Heading":
        return replace(self, unit=None, wording=(), group_unit=None, units_beside=())

    @property
    def bare_name(self) -> str:
        return split_unit(self.name)[0]

    @property
    def is_temperature(self) -> bool:
        if self.unit:
            return self.unit in ("degC", "degF", "K")
        return bool(re.search(r"temp(?![so]\b|el)|^t(?:in|out|amb)", squeezed(self.name)))


@lru_cache(maxsize=4096)
def spelt(unit: str) -> str:
    """A logger's way to write a unit, in the spelling that `units.conversion` knows."""
    text = unit.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    for pattern, spelling in _UNIT_SPELLINGS:
        text = pattern.sub(spelling, text)
    return normalised(text)


def is_usual_unit(text: str) -> bool:
    return len(text) < 30 and bool(_UNIT.fullmatch(spelt(text)))


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """`t` and `in` alone are more often a time and an inlet."""
    return is_usual_unit(text) or (
        len(text) < 40 and text not in ("t", "in") and is_known(spelt(text))
    )


def belongs_in_unit_row(cell: str, known: Callable[[str], bool] = is_unit) -> bool:
    bracketed = cell[:1] + cell[-1:] in ("[]", "()")
    return bracketed or cell.lower() in _NOT_UNITS or known(cell) or is_time_format(cell)


def is_time_format(text: str) -> bool:
    return len(text) < 40 and bool(_TIME_FORMAT.fullmatch(text.strip("[]() ")))


def stated_unit(cell: str) -> str | None:
    """The unit in a cell that is meant to hold one."""
    if cell.strip("[]() ").lower() in _NOT_UNITS or is_time_format(cell):
        return None
    return spelt(cell)


def split_unit(name: str) -> tuple[str, str | None]:
    """A name without its unit, and the unit. Brackets may also hold a tag or an index.

    >>> split_unit("Flow [kg/h]"), split_unit("AirT_C(42)")
    (('Flow', 'kg/h'), ('AirT_C(42)', None))
    >>> split_unit("flow_kg_h"), split_unit("T_K")  # K may as well stand for Kollektor
    (('flow', 'kg/h'), ('T_K', None))
    """
    for place in _UNIT_PLACES if len(name) < 200 else ():
        if not (match := place.fullmatch(name)):
            continue
        before, inside, after = (part.strip() for part in match.groups())
        bracketed = place in _UNIT_PLACES[:2]
        # A unit that nobody knows must be refused later, not taken for part of the name.
        odd_unit = bracketed and re.search(r"°|^\w{1,10}/\w{1,10}$", inside)
        odd_unit = odd_unit or (place is _UNIT_PLACES[0] and re.fullmatch(r"[^\W\d]{1,4}", inside))
        if bracketed and inside in ("a", "g", "d") and re.search(r"(?i:bar|pa|psi) ?$", before):
            continue  # bar(g)
        if inside == "Hg" or before.count("(") > before.count(")"):
            continue  # in Hg, or the end of (thermal, kW)
        if bracketed and before and inside.lower() in ("avg", "ac", "dc", "calc"):
            return split_unit(f"{before} {after}".strip())  # letters of units, and yet none
        if before and (
            is_usual_unit(inside) or odd_unit or inside == "-" or is_time_format(inside)
        ):
            return f"{before.rstrip('/_ ')} {after}".strip(), stated_unit(inside)
        if bracketed and (unit := split_unit(after and f"x {after}")[1]):
            return f"{before} ({inside})", unit
    return name, None


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def squeezed(name: str) -> str:
    return re.sub(r"[ _.-]", "", folded(name))


def find(headings: Sequence[Heading], wanted: str, file: str, key: str) -> Heading | None:
    """The column that fits `wanted` most closely: exactly, in any case, or without its unit."""
    comparisons: tuple[Callable[[str], str], ...] = (str.strip, folded, squeezed)
    spellings: tuple[Callable[[Heading], Iterable[str]], ...] = (
        lambda heading: (heading.name,),
        lambda heading: (*heading.aliases, f"column {heading.index + 1}"),
        lambda heading: (heading.mentioned,) if heading.mentioned else (),
    )
    for spelling in spellings:
        for compared in comparisons:
            target = compared(wanted)
            found = [each for each in headings if target in map(compared, spelling(each))]
            if len(found) == 1:
                return found[0]
            if found:
                places = " and ".join(
                    f"`{each.name}` (column {each.index + 1})" for each in found[:3]
                )
                by, name = "place", f"column {found[0].index + 1}"
                if len({folded(each.name) for each in found}) == len(found):
                    by, name = "whole name", found[0].name
                raise InputError(
                    f"`{wanted}` fits several columns: {places}. Say which one by its {by}, such "
                    f'as column = "{name}".',
                    file,
                    key=key,
                )
    return None


def listed(headings: Sequence[Heading], most: int = 60) -> str:
    names = ", ".join(f"`{heading.name[:60]}`" for heading in headings[:most])
    return names + (f" and {len(headings) - most} more" if len(headings) > most else "")
