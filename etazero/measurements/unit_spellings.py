"""What people in this field mean by a unit's letters, as expressions for pint.

pint alone takes `Pas` for pascals, `mb` for a millibarn and `W/mK` for watts per millikelvin.
"""

import re
from itertools import islice, product

_WATER = "g / cm**3 * standard_gravity"
_CALORIE = "international_calorie"
# Whatever their case: nobody here means a megabar by `Mbar`.
_MEANINGS = {
    word: meaning
    for words, meaning in {
        **{same.lower(): same for same in ("W", "kW", "GW", "Wh", "kWh", "GWh", "J", "kJ", "GJ")},
        **{same.lower(): same for same in ("Pa", "hPa", "kPa", "bar", "mbar", "psi", "atm", "Hz")},
        **{same.lower(): same for same in ("kg", "g", "m", "km", "dm", "cm", "mm", "ft", "mL")},
        **{same.lower(): same for same in ("K", "V", "kV", "uV", "mph", "kph", "fps", "kHz", "hL")},
        "s sec secs second seconds": "s",
        "min mins minute minutes": "min",
        "h hr hrs hour hours": "h",
        "d day days": "d",
        "l lt ltr liter liters litre litres": "L",
        "meter meters metre metres": "m",
        "feet foot": "ft",
        "inch inches": "inch",
        "mile miles": "mile",
        "gal gallon gallons": "gallon",
        "gram grams gramm": "g",
        "kgs kilo kilogram kilograms kilogramm": "kg",
        "lb lbs lbm pound pounds": "lb",
        "oz ounce ounces": "oz",
        "tonne tonnes tonnen mt": "t",
        "watt watts": "W",
        "kilowatt kilowatts": "kW",
        "megawatt megawatts": "MW",
        "kwhr kwhrs kilowattstunden": "kWh",
        "joule joules ws": "J",
        "kws kilojoule kilojoules": "kJ",
        "mj megajoule megajoules": "MJ",
        "btu btus": "Btu",
        "kbtu": "kBtu",
        "mmbtu": "MBtu",
        "btuh": "Btu / h",
        "mbh kbtuh": "kBtu / h",
        "therm therms": "therm",
        "cal": _CALORIE,
        "kcal": f"kilo{_CALORIE}",
        "mcal": f"mega{_CALORIE}",
        "gcal": f"giga{_CALORIE}",
        "pascal pascals": "Pa",
        "kilopascal kilopascals": "kPa",
        "hectopascal hektopascal": "hPa",
        "bars": "bar",
        "mb millibar millibars": "mbar",
        "ubar µbar μbar": "microbar",
        "torr": "torr",
        "mtorr millitorr": "millitorr",
        "mmhg": "mmHg",
        "cmhg": "cmHg",
        "inhg": "inHg",
        **{f"{length}_water": f"{length} * {_WATER}" for length in ("mm", "cm", "m", "in", "ft")},
        "pas": "Pa * s",
        "mpas": "mPa * s",
        "knot knots kn kt kts knoten knob": "knot",
        "kmh kmph": "km / h",
        "mps": "m / s",
        "fpm": "ft / min",
        "lps": "L / s",
        "lpm": "L / min",
        "lph": "L / h",
        "gpm usgpm": "gallon / min",
        "gph": "gallon / h",
        "tph": "t / h",
        "cfm": "ft**3 / min",
        "cfh": "ft**3 / h",
        "cmh": "m**3 / h",
        "cbm": "m**3",
        "ccm": "cm**3",
        "cuft": "ft**3",
        "sqm qm": "m**2",
        "sqft": "ft**2",
        "degc celsius centigrade": "delta_degC",
        "degf fahrenheit": "delta_degF",
        "degr rankine": "degR",
        "kelvin": "K",
        "deg degree degrees grad grader": "degree",
        "rad radian radians": "radian",
        "pct percent prozent procent": "percent",
        "volt volts": "V",
        "mv millivolt millivolts": "mV",
        "µv μv microvolt microvolts": "uV",
        "ma": "mA",
        "kva": "kVA",
        "lbf": "lbf",
        "ohm ohms": "ohm",
    }.items()
    for word in words.split()
}
# Here the case decides, or the kind of quantity that is wanted.
_EXACT = {
    **{same: (same,) for same in ("MW", "mW", "MWh", "mWh", "MPa", "mPa", "mJ", "kN", "A", "N")},
    **{"MWH": ("MWh",), "Mwh": ("MWh",), "MPA": ("MPa",), "Mpa": ("MPa",), "t": ("t",)},
    **{"C": ("delta_degC",), "F": ("delta_degF",), "PS": ("metric_horsepower",)},
    **{"mK": ("mK", "m * K"), "ms": ("ms", "m * s"), "Nm": ("N * m",), "in": ("inch",)},
}
_TON = "1000 kg (write t) or a US ton of 907 kg (write short_ton)"
_AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons"), f"{_TON}; as a power, 3517 W (write refrigeration_ton)"),
    **dict.fromkeys(("gr", "grs"), "a gram (write g) or a grain of 0.0648 g (write grain)"),
    **dict.fromkeys(
        ("mbtu", "mbtuh"), "a thousand Btu (write kBtu) or a million Btu (write MMBtu)"
    ),
    "mw": "a milliwatt (write mW) or a megawatt (write MW)",
    "mwh": "a milliwatt-hour (write mWh) or a megawatt-hour (write MWh)",
    "mpa": "a millipascal (write mPa) or a megapascal (write MPa)",
}
# Symbols that people run together, as in Wm-2, kJ/kgK and Whm-2.
_JOINED = re.compile(r"(k?Wh?|[kM]?J|[kK]g|g|k?m|[lL]|h|s|K|[uµμm]?V)(kg|min|m|s|h|K|C|F)")

_PRESSURE = r"psi|m?bar(?!rel)|[hkm]?pa|torr|(?:mm|in) ?hg"
_GAUGE = r"g|ga|gauge|gage|rel|relative?|ü"
_QUALIFIED = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"\b({_PRESSURE})[ _,-]*(?:(?<=[ _,-])|\(|(?<!\bpa))"
        rf"({_GAUGE}|a|abs|absolute?|d|diff|differential)\.?\)?$",
        r"\b([kmg]?(?:wh?|j))(?:[ _,-]*\((?=\w+\))|[ _,-]*)"
        r"(th|therm|thermal|thermisch|el|elec|electric|electrical|elektrisch|[ad]c|e|t|p)\b\.?"
        r"(?:(?<=\(\w)\)|(?<=\(\w\w)\)|\)$(?<!/\)))?",
        r"\b([mµμu]?[va])[ _]?([ad]c|rms)$",
        r"^(%) ?(rh|r\.? ?[fh]\.?)$",
    )
)
_NORMAL_VOLUME = re.compile(r"\b(?:N ?m3|m3[ _]?\(?[nN]\)?(?!\w))")
_LOST = r"[?\ufffd]+"
_REWRITTEN = tuple(
    (re.compile(pattern), text)
    for pattern, text in (
        (r"(?i)\b(mm|cm|m|in|ft)(?:ch|ches)?\.? ?(?:of )?(?:h2o|w\.?[scg]\.?|water)$", r"\1_water"),
        (r"(?i)\b(mm|cm|in)(?:ch|ches)?\.? ?(?:of )?hg$", r"\1Hg"),
        (r"(?i) (?:per|pro) ", "/"),
        (r"(?i)\b(?:sq\.?|square) ([a-z]+)", r"\g<1>2"),
        (r"(?i)\b(?:cu\.?|cubic) ([a-z]+)", r"\g<1>3"),
        (rf"(?:°|{_LOST}|(?<!_)(?i:deg(?:rees?)?)[ .]?) ?([CFcf])\b", r" deg\1"),
        (r"° ?K\b|\bdeg ?K\b", " K"),
        (r"°", "deg"),
        (r"%", "percent"),
        (r"(?<=[^\W_])[-.](?=[^\W\d])|(?<=\d)(?=[^\W\d])", " "),
        (r"(?<=[/(]) ", ""),
        # People write W/m2K and J/kg K for what is strictly W/(m2 K) and J/(kg K).
        (r"/([^/()]+ [^/()]+)$", r"/(\1)"),
    )
)
_WORD = re.compile(rf"([^\W\d]+)(-?\d(?!\d)|{_LOST})?")
# Pint evaluates arithmetic, so it only sees names with small powers.
_BETWEEN_WORDS = re.compile(r"(?:1/)?(?:[ /(]|\)(?:-?\d(?!\d))?)*")
_MOST_READINGS = 8


class Ambiguous(ValueError):
    """A word that stands for units of different size."""


def is_gauge(unit: str) -> bool:
    """Whether a pressure counts from the atmosphere's, as in `psig` and `bar(g)`."""
    match = _QUALIFIED[0].search(unit)
    return bool(match and re.fullmatch(_GAUGE, match[2], re.IGNORECASE))


def is_normal_volume(unit: str) -> bool:
    """Whether it counts a gas as it would be at 0 °C and 101325 Pa, as `Nm3/h` does."""
    return bool(_NORMAL_VOLUME.search(unit))


def _plain(unit: str) -> str | None:
    """Words, powers, strokes and brackets alone; None if anything else remains."""
    if len(unit) > 60:
        return None
    text = _NORMAL_VOLUME.sub("m3", unit)
    for pattern in _QUALIFIED:
        text = pattern.sub(r"\1", text)
    for pattern, rewritten in _REWRITTEN:
        text = pattern.sub(rewritten, text).strip()
    text += ")" * (text.count("(") - text.count(")") == 1 and unit.endswith(")"))
    return text if _BETWEEN_WORDS.fullmatch(_WORD.sub("", text)) else None


def _meanings(word: str) -> tuple[str, ...]:
    meaning = _MEANINGS.get(word.lower())
    return _EXACT.get(word) or ((meaning,) if meaning else ())


def is_known(unit: str) -> bool:
    """Whether it consists of this field's words alone. It answers without loading pint.

    >>> is_known("Btu/hr-ft2"), is_known("mbar abs"), is_known("inlet")
    (True, True, False)
    """
    words = [word for word, _ in _WORD.findall(_plain(unit) or "")]
    compound = bool(re.search(r"[/\d]", unit))
    return bool(words) and all(
        _meanings(word) or word.lower() in _AMBIGUOUS or (compound and _JOINED.fullmatch(word))
        for word in words
    )


def _readings_of(word: str, power: str, *, divides: bool) -> list[str]:
    if word not in _EXACT and word.lower() in _AMBIGUOUS:
        raise Ambiguous(f"`{word}` may be {_AMBIGUOUS[word.lower()]}.")
    # An encoding that has no ² has no ³ either.
    powers = [power or "1"] if not power or power[-1].isdigit() else ["2", "3"]
    whole, joined = _meanings(word), _JOINED.fullmatch(word)
    if divides and word == "mK":
        whole = ()
    readings = [f"({meaning})**{each}" for meaning in whole for each in powers]
    if joined and (power or not whole):
        first, second = (_meanings(part)[0] for part in joined.groups())
        readings += [f"({first} * ({second})**{each})" for each in powers]
    return readings or [f"{word}**{each}" for each in powers]


def readings(unit: str) -> list[str]:
    """All that it may mean, which differ in kind. None for what is no unit's text.

    >>> readings("Wm-2")
    ['(W * (m)**-2)']
    """
    if (text := _plain(unit)) is None:
        return []
    parts: list[list[str]] = []
    end = 0
    for word in _WORD.finditer(text):
        meanings = _readings_of(word[1], word[2] or "", divides="/" in text[: word.start()])
        parts += [[text[end : word.start()]], meanings]
        end = word.end()
    texts = ("".join(each) + text[end:] for each in islice(product(*parts), _MOST_READINGS))
    # pint binds `a (b)` more tightly than a stroke, so each product gets its sign.
    texts = (re.sub(r"(?<=\))(?=-?\d)", "**", each) for each in texts)
    return [re.sub(r"(?<=[\d)]) *(?=\()|(?<=[\d)]) +(?=[^\W\d])", " * ", each) for each in texts]
