"""Whatever in a header looks like a unit, wherever it stands. None of it is passed over."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from etazero.measurements.reading.names import is_time_format, is_unit, spelt
from etazero.measurements.units import UnitError, conversion

# Words that are units even among other words. `ms`, `min`, `hp` or `ft` may be anything.
_PLAIN = re.compile(
    r"(?i:[kg]w(?:_?(?:th|el|[etp]))?|[kmg]?wh(?:rs?|_?(?:th|el))?|[kmg]j|mw(?:th|el)"
    r"|(?:k|m|mm)?btu[sh]?|mbh|[kmg]cal|(?:kilo|mega)?(?:watt|joule)s?|psi[agd]?|mbar[ag]?|bar[ag]"
    r"|millibars?|[hkm]pa[ag]?|(?:kilo|he[ck]to)?pascals?|m?torr|(?:mm|cm|in|ft)(?:hg|h2o|w[scg])"
    r"|[lg]p[mhs]|s?cf[mh]|cmh|mph|km?ph|kmh|fp[ms]|mps|knots?|kts|knoten|kgs?|lb[sm]?|pounds?|oz"
    r"|ounces?|(?:kilo)?grams?|ton(?:ne)?s?|gal(?:lons?)?|lit(?:er|re)s?|nm3|cbm|cuft|sqft"
    r"|deg[cfr]|celsius|fahrenheit|kelvin|rankine|[uµμ]v|(?:milli|micro)?volts?|mvdc|bft|beaufort"
    r"|atü|kva|mh2o|psf|microns?|dapa|lux|klx|k?ohms?|tph|[ui]s?gpm|[sn]lpm|suns|mrad|miles?|lbf"
    r"|% ?rh)|m[vV]|mA"
)
# Words that are units only of a channel in this unit, and only at the end of a name.
_SHORT = {
    unit: re.compile(words)
    for unit, words in {
        "": r"(?i:pct|percent|prozent|procent|ppm)|%",
        "s": r"ms|mins?|h|d|(?i:hrs?|hours?|minutes?|days?)",
        "kg": r"g|t|mg|grs?",
        "m3": r"[lL]|m[lL]|ltr|ccm|[cd]m3|ft3",
        "m2": r"[cm]m2|ft2|in2",
        "m": r"[cmk]m|ft|(?i:feet|inch(?:es)?)",
        "m/s": r"kn|kt",
        "Pa": r"(?i:bars?|mb|atm|ata)",
        "W": r"MW|mW|mw|hp|PS|TR|RT",
        "kWh": r"J|Ws|cal|therms",
        "deg": r"rad|(?i:radians?)",
        "K": r"F|f|mK",
        "degC": r"F|f",
    }.items()
}
# Even there, these may be a fluid, a heat pump, a tare or a calibration.
_TWO_FACED = ("F", "f", "hp", "PS", "TR", "RT", "t", "cal")
_NUMERATOR = re.compile(
    r"[gtlLmWJ]|MW|m[lL]|(?:[cd]?m|ft)3|ft|km|mm|in|inch(?:es)?|(?i:deg\w*|bar)"
)
_FURTHER = re.compile(
    r"(?i:per|h|hr|hour|s|sec|min|d|day|kg|lb|(?:c?m|ft|in)[23]|sqft|sq|ft|(?:m|s|h|min|K)-[123]|hg"
    r"|h2o|w[scg]|th|el|thermal|electric|abs|absolute|gauge|rel)|[KCFag]"
)
_REMARK = re.compile(
    r"(?i:avg|ave|average|mean|mittel(?:wert)?|middel|tot(?:al)?|sum|smp|inst|raw|value|meas\w*"
    r"|corr\w*|cal[ci]\w*|net|gross|in|out|inlet|outlet|supply|return|amb\w*|air|water|main|ref\w*"
    r"|north|south|east|west|top|bottom|left|right|hot|cold|primary|secondary|global|diffuse|beam"
    r"|direct|collector|sensor|pump|plane|poa|tank|store|source|sink|load|heat|loop|rig|test|max"
    r"|min|std|new|old|meter|point)|\d+"
)
_MULTIPLE = re.compile(r"(?i:kilo|milli|mega|micro|thousands?|millions?|imp|imperial|uk)|k")
_SCALE = re.compile(
    r"(?:(?<![^\W_])x|[×*]) ?(?:10+|0[.,]0*1)(?!\d)|10(?:\^-?\d|[²³⁶⁻])|[(\[]X ?10+"
)
_SUBSCRIPT = re.compile(r"_(?:hp|PS|TR|RT|cal)(?![^\W_])|(?<=^[Tt])_f$")
_TENS = re.compile(r"10+ ?(\D.*)")
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|[{<]([^{}<>]*)[}>]")
_WORD_BREAK = re.compile(
    r"[\s_,;:=|\[\](){}<>\"]+|(?<=[a-z]{2})(?=mV\b)|(?<=\w)(?=[dD]eg[CF](?![a-z]))"
    r"|(?<=[^\W_])(?<!(?i:tan|pea|sin|ban))(?=k[WJ]|[hk]Pa)"
    r"|(?<=[a-z]{3})(?<![a-z]{2}k)(?<!deg)(?=[A-Z])(?!Pa|V\b)"
)
_RATE = re.compile(r"/ ?\(?(?:h|hr|s|sec|min|d|kg|c?m[23²³]|ft[23²³]|m[?\ufffd])(?![^\W_])")
_DEGREES = re.compile(r"(?:[°º˚?\ufffd]|[^\x00-\x7f]{2})[CF]$|^[^\x00-\x7f][CF]$|[℃℉]$")
# A unit that runs into a name, a number or its own divisor: PeakW, kW1, kcalh, TinF.
_RUN_IN = re.compile(
    r"([kKM]Wh?|[kMG]J|[hkM]Pa|(?i:^kwh?|[kmg]cal|btu|mbar|psi[ag]?|[lg]p[mh])"
    r"|(?:[kK]g|lbs?|m3|gal|ltr|^[lL])(?=p?(?:h|s|min)))"
    r"(?:p?(hr?|s|min))?(m2)?(?:\d*$|(?=[A-Z][a-z]))"
)
_RUN_IN_FAHRENHEIT = re.compile(r"[^A-Z]F$|^[Tt]F$|(?i:deg_?f\d+$|fahr(?:enh\w*)?$)")
FOREIGN = re.compile(
    r"(?<![^\W\d_])(?:[кМ]?Вт|[кМГ]кал|[кМГ]Дж|[гкМ]Па|бар|кг|(?:л|т|м[3³])(?=/))(?![^\W\d_ч])"
    r"|[千兆]瓦|[千大]卡|[千兆]焦|[千兆]帕|千克|公斤|立方米|升/|キロワット"
)
_LEGIBLE = tuple(
    (re.compile(pattern), text)
    for pattern, text in (
        (r"[【〔]", "["),
        (r"[】〕]", "]"),
        ("\u2215", "/"),
        (r"[华華]氏度?", " °F"),
        # What stands for a degree sign on a keyboard, or after a wrong code page.
        (r"(?:(?<![^\W_])o|[*^¡∞˚⁰ᵒ])([CF])(?![^\W_])", r"°\1"),
    )
)


@dataclass(frozen=True)
class Mention:
    unit: str
    bare_name: str = ""
    """The name without it, if it plainly is the column's unit. Otherwise it may be."""
    short: bool = False
    """It is a unit only of the channels that `_SHORT` says."""
    lone_word: str = ""
    """The bracket that it has to itself, where nothing else tells of a unit."""
    scale: bool = False

    def concerns(self, channel_unit: str) -> bool:
        if self.short:
            return channel_unit in _SHORT and bool(_SHORT[channel_unit].fullmatch(self.unit))
        if self.scale:
            tens = _TENS.fullmatch(self.unit)
            return not tens or _converts(spelt(tens[1]), channel_unit)  # and not Wind (10 m)
        if channel_unit in ("degC", "K"):
            # Temperatures have few units, and `T_WH` is that of a water heater.
            return bool(
                re.search(
                    r"(?i:deg|°|kelvin|rankine|fahrenheit|volt|ohm)|\WF$|\b(?:K|[muµμ]V|mA)\b",
                    self.unit,
                )
            )
        return self.lone_word != "(" or _converts(self.unit, channel_unit)


def _converts(unit: str, to: str) -> bool:
    try:
        return bool(conversion(unit, to))
    except UnitError:
        return False


def legible(cell: str) -> str:
    """
    >>> legible("Tin *F"), legible("Q\\uff08\\u33be\\uff09")
    ('Tin °F', 'Q(kW)')
    """
    wide = "[\u3000\u3371-\u33df\uff01-\uff5e]"
    cell = re.sub(wide, lambda sign: unicodedata.normalize("NFKC", sign[0]), cell)
    for pattern, text in _LEGIBLE:
        cell = pattern.sub(text, cell)
    return cell.replace("ï¿½", "\ufffd")


@lru_cache(maxsize=4096)
def mentions(cell: str) -> tuple[Mention, ...]:
    """
    >>> [(each.unit, each.bare_name) for each in mentions("Heat_Btu_hr_Avg")]
    [('Btu/h', 'Heat Avg')]
    >>> mentions("Inlet (TT140.6)")
    ()
    """
    cell = legible(cell[:200])
    found = [Mention(scale[0].lstrip("(["), scale=True) for scale in _SCALE.finditer(cell)]
    found += [Mention(word) for word in FOREIGN.findall(cell)]
    rest = re.sub(r"(?i)(?<![a-z])in\.? ?w\.([cg])\.?", r"inW\1", _SUBSCRIPT.sub("", cell))
    for bracket in _BRACKETS.finditer(cell):
        inside = "".join(bracket.groups("")).strip()
        if bracket.start() and re.fullmatch(r"[agd]|abs|gauge|th|el", inside):
            continue  # it belongs to the unit before it, as in bar(g)
        if re.match(r"in (?!(?i:hg|w[scg])$)", inside) and (
            is_unit(inside[3:]) or _is_short(inside[3:])
        ):
            inside = inside[3:]
        rest = rest.replace(bracket[0], " ")
        bare = " ".join(cell.replace(bracket[0], " ").split()) or cell
        found += _in_brackets(inside, bare, bracket[0][0])
    return (*found, *_among(_words(rest)))


def _in_brackets(inside: str, bare: str, bracket: str) -> list[Mention]:
    if not inside or is_time_format(inside):
        return []
    if _is_short(inside) and (len(inside) <= 3 or not is_unit(inside)):
        return [Mention(inside, "" if inside in _TWO_FACED else bare, short=True)]
    if (tens := _TENS.fullmatch(inside)) and is_unit(tens[1]):
        return [Mention(inside, scale=True)]
    is_tag = len(inside) <= 2 or re.fullmatch(r"[A-Z]+-?\d", inside)  # such as FT1
    if is_unit(inside) and (not is_tag or _PLAIN.fullmatch(inside)):
        return [Mention(spelt(inside), bare)]
    words = _words(inside)
    if found := list(_among(words, whole=True)):
        plain = all(each.bare_name for each in found)
        if plain or any(word.isdigit() for word in words) or all(each.short for each in found):
            return [
                Mention(each.unit, bare * plain, each.short, scale=each.scale) for each in found
            ]
        return [Mention(inside)]
    if _RATE.search(inside) or re.search(r"[°²³%‰]|\^-?\d", inside):
        return [Mention(inside)]
    if re.fullmatch(r"[^\W\x00-\u036f]+", inside):
        return [Mention(inside, lone_word="[")]  # in a script whose units are not known here
    if re.fullmatch(r"[^\W\d]{3,}", inside) and not _REMARK.fullmatch(inside):
        return [Mention(inside, lone_word="[" if bracket == "[" else "(")]
    return []


def _is_short(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in _SHORT.values())


def _is_plain(word: str) -> bool:
    compound = re.search(r"/|-[123]$|[⁻°]", word) and not re.fullmatch(r"[A-Z\d/-]{,4}|.-\d", word)
    return bool(_PLAIN.fullmatch(word) or _DEGREES.search(word) or (compound and is_unit(word)))


def _words(text: str) -> list[str]:
    """A point, a hyphen or a stroke parts words too, unless it is within a unit."""
    words = []
    for word in filter(None, _WORD_BREAK.split(text)):
        while not (_is_plain(word) and is_unit(word)) and not _FURTHER.fullmatch(word):
            parts = re.fullmatch(r"(.*?)[./-]+(.*)|(.+?)([°º\ufffd][CF]|[℃℉%])", word)
            if not parts:
                break
            first, rest = parts[1] or parts[3] or "", parts[2] or parts[4] or ""
            if (
                _RATE.match(word, len(first))
                and len(first) > 1
                and not ("/" in rest and is_unit(rest))
            ):
                break  # a unit that nobody knows, per hour
            if word.startswith("/", len(first)) and _PLAIN.fullmatch(first):
                break  # a known unit, per something unknown
            words.append(first)
            word = rest
        words.append(word)
    return list(filter(None, words))


def _among(words: Sequence[str], *, whole: bool = False) -> Iterator[Mention]:
    """With `whole`, only remarks may stand before a unit; otherwise the column's name does."""
    at = 0
    while at < len(words):
        unit, end = _unit_from(words, at)
        before, after = words[:at], words[end:]
        last = all(_REMARK.fullmatch(word) for word in after)
        plain = last and (not whole or all(map(_REMARK.fullmatch, before)))
        plain = plain or (not whole and at == 0 and _is_plain(words[0]))
        # In brackets, a number before a unit makes it a rating or a factor.
        number = before[-1] if whole and before and before[-1].isdigit() else ""
        plain = plain and not number
        bare = " ".join([*before, *after]) or "-" if plain else ""
        if unit and before and _MULTIPLE.fullmatch(before[-1]):
            yield Mention(f"{before[-1]} {unit}", scale=True)
        elif unit:
            yield Mention(unit, bare)
        elif _RATE.search(words[at]) or _PLAIN.fullmatch(words[at].partition("/")[0]):
            yield Mention(words[at])
        elif last and (before or whole) and _is_short(words[at]):
            # One letter after another is as likely a subscript: m_g may be the gross mass.
            doubtful = words[at] in _TWO_FACED or len(words[at]) == len(bare) == 1
            yield Mention(words[at], "" if doubtful else bare, short=True)
        elif run_in := _RUN_IN.search(words[at]):
            yield Mention("/".join(filter(None, run_in.groups())))
            if re.search(r"(?i)btu$|cal$", run_in[1]) and not run_in[2]:
                yield Mention(f"{run_in[1]}/h")  # the hour often goes unsaid
        elif last and _RUN_IN_FAHRENHEIT.search(words[at]):
            yield Mention("F", short=True)
        at = end


def _unit_from(words: Sequence[str], at: int) -> tuple[str | None, int]:
    """The longest unit that begins with this word, and where it ends."""
    plain = _is_plain(words[at])
    end = at + 1
    if plain or _NUMERATOR.fullmatch(words[at]):
        while end < min(len(words), at + 5) and _FURTHER.fullmatch(words[end]):
            end += 1
    for stop in range(end, at + 1, -1):
        first, *further = words[at:stop]
        # In Btu_hr_ft2 an underscore stands for the stroke; in `mbar abs` or `W m-2` it does not.
        divides = re.fullmatch(r"(?i:h|hr|hour|s|sec|min|d|day|kg|lb|sq|\w+[23]|sqft)", further[0])
        joint = "/" if divides and "/" not in first and further[0].lower() != "h2o" else " "
        text = first + joint + " ".join(further)
        telling = (
            plain or joint == "/" or re.search(r"(?i:hg|h2o|w[scg]|per|-\d|^deg|^bar|^mw)", text)
        )
        if telling and is_unit(text):
            return spelt(text), stop
    return (spelt(words[at]) if plain else None), at + 1
