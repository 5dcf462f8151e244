"""Which channel a column holds, guessed from its English, German or Danish name and its numbers."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from etazero.measurements.channels import Channel
from etazero.measurements.reading.names import Heading, is_unit, spelt, squeezed
from etazero.measurements.units import UnitError, conversion

if TYPE_CHECKING:
    from etazero.measurements.reading.inspection import Inspection

_T = r"(?:t|te|tt|temp\w*|theta|ϑ)"
_ANGLE = r"(?:theta|θ|aoi|incidence|angle|\w*winkel)"
_HOT = r"vorlauf|fremløb|fremloeb|supply|\b(?:t ?)?(?:vl|frem)\b"
_COLD = r"rücklauf|ruecklauf|retur|\b(?:t ?)?rl\b"
_FLOW = r"flow|durchfluss|durchsatz|gennemstrømning|\bft\b"
_SUN = r"irrad|strahl|stråling|straaling|pyrano|radiation|\b(?:g|rd)\b|^(?:sol|solar|sun|sonne|e)$"
# Each channel with a pattern for the words of a name. A column goes to the first that fits.
_RULES = (
    ("exclude", r"exclu|shadow|shaded|ignor|ausschl|verschatt|udelad|skygge"),
    ("efficiency", r"efficien|wirkungsgrad|effektivitet|virkningsgrad|^(?:eta|η)$"),
    ("delta_t", r"delta ?t|^(?:d|δ) ?t$|spreizung|temp\w* ?(?:diff|rise|stigning|forskel)"
                r"|t ?out t ?in|thermopile|termosøjle"),
    ("incidence_longitudinal", rf"longitudinal|längs|laengs|\b{_ANGLE} ?(?:l|long)\b"),
    ("incidence_transversal", rf"transvers|querwinkel|\b{_ANGLE} ?(?:t|trans|quer)\b"),
    ("incidence", r"incidence|\baoi\b|einfallswinkel|indfaldsvinkel|^theta$"),
    ("tilt", r"tilt|slope|neigung|hældning|haeldning"),
    ("wind", r"^(?!.*(?:dir|richtung|retning|gust|böe))(?:.*(?:wind|vind|air (?:speed|velocity)"
             r"|luftgeschw|lufthastighed|\bws\b)|u$|v ?w$)"),
    ("pressure_drop", r"pressure (?:drop|loss)|druckverlust|differenzdruck|tryktab"
                      r"|^(?:d|delta|δ) ?p$"),
    ("electric_power", r"electric|elektr|\bp ?el\b|\bel ?effekt"),
    ("long_wave", r"long ?wave|langwell|langbølge|pyrgeo|^(?:e ?l|ir|lw)$"),
    ("direct_normal", r"\bdni\b|(?:direct|direkt|beam) ?normal|pyrhelio"),
    ("t_absorber", rf"absorber|stagnation|\b{_T} ?(?:abs|stag|stg)\b"),
    ("diffuse", r"diffus|\b(?:g ?d|dti|g ?dif+)\b"),
    ("beam", r"^(?!.*(?:normal|dni)).*(?:beam|direct(?!ion)|direkt|\b(?:g ?b|bti)\b)"),
    ("irradiance", rf"\b(?:gti|poa|g ?t|g ?hem|g ?tot)\b|^(?!.*(?:hor|ghi|dni|dhi|normal|temp|flow"
                   rf"|elev|azim|power)).*(?:{_SUN})"),
    ("t_amb", r"\bamb|umgebung|au(?:ß|ss)en|omgivelse|outdoor|outside|\bude|\bair ?t|luft"
              rf"|\b{_T} ?(?:a|u|amb|umg|air|ude)\b"),
    ("mass_flow", r"mass ?flow|massenstrom|massestrøm|masseflow|\bm ?dot\b|^(?:m|ṁ|mf|q ?m)$"),
    ("volume_flow", r"vol\w* ?flow|volumenstr|\bv ?dot\b|^(?:vf|q ?v)$"),
    ("flow", _FLOW + r"|^q$"),
    ("t_in", rf"inlet|eintritt|einlass|zulauf|indløb|indloeb|\b{_T} ?(?:in|i|ein|ind)\b|{_COLD}"),
    ("t_out", rf"outlet|austritt|auslass|ablauf|udløb|udloeb|\b{_T} ?(?:out|o|e|aus|ud)\b|{_HOT}"),
)  # fmt: skip
_FLOWS: tuple[str, ...] = ("mass_flow", "volume_flow", "specific_flow")
_NO_TEMPERATURE = r"power|leistung|effekt|energ|humid|feucht|fugt|\brh\b|pressure|druck|tryk"
_STATISTIC = r"\b(?:min|max|std|sd|stdev|alarm|set ?point|soll\w*|status)\b"


@dataclass(frozen=True)
class Guess:
    """`unit` is None where the header states it or it is the channel's own.

    A `certain` one is no guess: the column bears the channel's name, and its unit is plain.
    """

    channel: str
    column: str
    unit: str | None
    why: str
    certain: bool = False


@dataclass(frozen=True)
class _Column:
    heading: Heading
    typical: float
    written: str
    """How a campaign can name it."""

    @property
    def words(self) -> str:
        return " ".join(_words(name) for name in self.names)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys((self.heading.bare_name, *self.heading.aliases)))


def guess_channels(
    inspections: Sequence["Inspection"],
    channels: Mapping[str, Channel],
    told: Mapping[str, str] | None = None,
) -> list[Guess]:
    """At most one column for each channel, in the order of the files.

    `told` has the column of each channel that the user has named.
    """
    columns = list({column.written: column for column in _columns(inspections)}.values())
    found: dict[str, list[tuple[_Column, str]]] = {}
    named = {key: c for key, name in (told or {}).items() for c in columns if c.written == name}
    for column in (column for column in columns if column not in named.values()):
        own = [key for key in channels if squeezed(key) in map(squeezed, column.names)]
        if own:
            found.setdefault(own[0], []).insert(0, (column, ""))
        elif (match := _by_name(column, channels) or _by_unit(column, channels)) is not None:
            found.setdefault(match[0], []).append((column, match[1]))
    _hotter_is_outlet(found)
    found |= {key: [(column, "")] for key, column in named.items() if key in channels}
    guesses = (_guess(key, channels[key], candidates) for key, candidates in found.items())
    places = [column.written for column in columns]
    return sorted(guesses, key=lambda guess: places.index(guess.column))


def _columns(inspections: Sequence["Inspection"]) -> Iterator[_Column]:
    for inspection in inspections:
        names = [heading.name for heading in inspection.headings]
        for heading in inspection.headings:
            if heading.index in inspection.medians:
                written = (
                    heading.name
                    if names.count(heading.name) == 1
                    else f"column {heading.index + 1}"
                )
                yield _Column(heading, inspection.medians[heading.index], written)


def _words(name: str) -> str:
    """
    >>> _words("AirTC_Avg"), _words("Tout-Tin")
    ('air tc', 'tout tin')
    """
    parted = re.sub(r"(?<=[a-zæøå])(?=[A-ZÆØÅ])|(?<=\D)(?=\d)", " ", name).lower()
    words = re.findall(r"[^\W\d_]+", parted)
    return " ".join(word for word in words if word not in ("avg", "mean", "mittel", "middel"))


def _converts(unit: str, channel: Channel | None) -> bool:
    try:
        return channel is not None and bool(conversion(unit, channel.unit))
    except UnitError:
        return False


def _by_name(column: _Column, channels: Mapping[str, Channel]) -> tuple[str, str] | None:
    names = [_words(name) for name in column.names]
    if re.search(_STATISTIC, names[0].removesuffix(" l min").removesuffix(" kg min")):
        return None
    for key, pattern in _RULES:
        if not any(re.search(pattern, name) for name in names):
            continue
        if key.startswith("t_") and re.search(_NO_TEMPERATURE, column.words):
            continue
        keys = _FLOWS if key == "flow" else (key,)
        if unit := column.heading.unit:
            keys = tuple(each for each in keys if _converts(unit, channels.get(each)))
        elif key == "flow":
            suffix = (each for each in keys if each in channels and _suffix(column, channels[each]))
            keys = (next(suffix, "mass_flow" if 1e-3 < column.typical < 0.5 else "volume_flow"),)
        if keys and keys[0] in channels:
            return keys[0], "by its name"
    return None


def _by_unit(column: _Column, channels: Mapping[str, Channel]) -> tuple[str, str] | None:
    unit = column.heading.unit
    if unit and "/" in unit and not re.search(rf"{_STATISTIC}|hor|[gd]hi|dni|normal", column.words):
        for key in ("irradiance", "mass_flow", "volume_flow", "wind"):
            if _converts(unit, channels.get(key)):
                return key, "by its unit alone"
    return None


def _hotter_is_outlet(found: dict[str, list[tuple[_Column, str]]]) -> None:
    """Some name supply and return from the rig's side, and others from the specimen's."""
    if "t_in" in found and "t_out" in found:
        inlet, outlet = found["t_in"][0][0], found["t_out"][0][0]
        if re.search(_COLD, inlet.words) and re.search(_HOT, outlet.words):
            if inlet.typical > outlet.typical:
                inlet, outlet = outlet, inlet
            found["t_in"][0] = (inlet, "as the colder of supply and return")
            found["t_out"][0] = (outlet, "as the warmer of supply and return")


def _guess(key: str, channel: Channel, candidates: Sequence[tuple[_Column, str]]) -> Guess:
    (column, reason), *rivals = sorted(
        candidates, key=lambda each: (bool(each[1]), "unit" in each[1])
    )
    unit, unit_reason = _unit(column, channel)
    guess = Guess(key, column.written, unit, "; ".join(filter(None, (reason, unit_reason))))
    if not reason and unit is None:
        return replace(guess, why="named after its channel", certain=True)
    if rivals and reason:
        others = " or ".join(f"`{rival.written}`" for rival, _ in rivals[:3])
        return replace(guess, why=f"{guess.why}; it might also be {others}")
    return guess


def _suffix(column: _Column, channel: Channel) -> str | None:
    """A unit at the end of a name, as in `return_K` or `flow_kg_h`."""
    parts = re.split(r"[_ ]", re.sub(r"_Avg$", "", column.heading.name))[1:]
    for unit in map(spelt, ("/".join(parts[-2:]), "".join(parts[-1:]))):
        if unit and is_unit(unit) and _converts(unit, channel):
            return unit
    return None


def _unit(column: _Column, channel: Channel) -> tuple[str | None, str]:
    if column.heading.unit:
        return None, f"the header gives {column.heading.unit}"
    if unit := _suffix(column, channel):
        return unit, "unit from the end of its name"
    size = abs(column.typical)
    # The largest typical value that each unit is taken for.
    ladders = {
        "degC": ((200, "degC"), (500, "K")),
        "kg/s": ((3, "kg/s"), (1e5, "kg/h")),
        "m3/s": ((0.02, "m3/s"), (0.5, "m3/h"), (30, "L/min"), (1e5, "L/h")),
        "": ((1.5, ""), (120, "%")) if channel.name == "efficiency" else (),
    }
    unit = next(
        (unit for most, unit in ladders.get(channel.unit, ()) if size <= most), channel.unit
    )
    if unit != channel.unit:
        return unit, f"unit from its size alone, about {column.typical:.3g}"
    return None, f"no unit stated, so {unit}" if unit else ""
