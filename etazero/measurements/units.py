"""Units, parsed at the edge so that everything inside is a float."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from etazero.measurements import unit_spellings
from etazero.measurements.unit_spellings import is_normal_volume as is_normal_volume


class UnitError(ValueError):
    """A unit that is unknown, or of the wrong kind."""


class AmbiguousUnit(UnitError):
    """A unit that has two sizes, such as `ton`."""


_SPELLINGS = {
    **dict.fromkeys(("degc", "°c", "c", "celsius", "deg c", "℃", "oc", "degrees c"), "degC"),
    **dict.fromkeys(("centigrade", "degrees celsius", "degree celsius", "°celsius"), "degC"),
    **dict.fromkeys(("degreec", "degree_celsius", "degree c"), "degC"),
    **dict.fromkeys(("degreef", "degree_fahrenheit", "degree f"), "degF"),
    **dict.fromkeys(("degrees fahrenheit", "degree fahrenheit", "°fahrenheit"), "degF"),
    **dict.fromkeys(("degf", "°f", "f", "fahrenheit", "deg f", "℉", "degrees f"), "degF"),
    **dict.fromkeys(("k", "°k", "kelvin", "degk", "deg k"), "K"),
    **dict.fromkeys(("deg", "°", "degree", "degrees"), "deg"),
    **dict.fromkeys(("", "-", "1", "fraction"), ""),
    **dict.fromkeys(("%", "percent", "%rh", "% rh"), "%"),
    "lpm": "L/min",
    "gpm": "gal/min",
    "cfm": "ft3/min",
    "l/min": "L/min",
    "l/h": "L/h",
    "l/s": "L/s",
    "kwh": "kWh",
    **{
        f"{length}{space}{water}": f"{length}H2O"
        for length in ("mm", "cm", "m", "in")
        for space in ("", " ")
        for water in ("h2o", "h₂o", "ws", "vs", "wc", "wg")
    },
}

# Loading pint takes half a second, so the commonest units do without it. A test holds this
# table against pint.
_FACTORS = {
    ("%", ""): 0.01,
    ("mm", "m"): 1e-3,
    ("cm", "m"): 1e-2,
    ("L", "m3"): 1e-3,
    ("kg/h", "kg/s"): 1 / 3600,
    ("g/s", "kg/s"): 1e-3,
    ("L/s", "m3/s"): 1e-3,
    ("L/min", "m3/s"): 1e-3 / 60,
    ("L/h", "m3/s"): 1e-3 / 3600,
    ("m3/h", "m3/s"): 1 / 3600,
    ("kJ/(kg K)", "J/(kg K)"): 1e3,
    ("kW", "W"): 1e3,
    ("kPa", "Pa"): 1e3,
    ("bar", "Pa"): 1e5,
    ("min", "s"): 60.0,
    ("h", "s"): 3600.0,
}
_TO_CELSIUS = {"degC": (1.0, 0.0), "K": (1.0, -273.15), "degF": (5 / 9, -160 / 9)}
_AMOUNT = re.compile(r"\s*±?\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# What a wrong encoding, or a web page, leaves of the sign in °C and °F.
_DEGREE_SIGN = re.compile(r"^(?:(?:[^\x00-\x7f]|[?'`]){1,8}|&deg;|&#176;|\\xb0) ?(?=[CF]$)")
_FROM_ABSOLUTE_ZERO = re.compile(
    r"\w?K|\w*kelvins?|(?:°|deg(?:ree)? ?)[RK]|\w*rankine", re.IGNORECASE
)
SIGNALS = ("V", "A", "Hz", "ohm")


def normalised(unit: str) -> str:
    """One spelling of a unit: `W/m²` and `W/m^2` become `W/m2`, and `°C` becomes `degC`."""
    text = " ".join(unit.replace("º", "°").replace("˚", "°").split())
    text = text.replace("ï¿½", "\ufffd")  # the mark of a lost letter, itself misread
    text = text.translate(str.maketrans("¹²³⁴⁻−₂", "1234--2")).replace("**", "").replace("^", "")
    text = re.sub(r"\s*[*·⋅]\s*", " ", text)
    text = re.sub(r"\s*/\s*", "/", text)
    text = _DEGREE_SIGN.sub("°", text)
    return _SPELLINGS.get(text.lower(), text)


def conversion(unit: str, to: str, *, difference: bool = False) -> tuple[float, float]:
    """The factor and offset that turn a number in `unit` into one in `to`.

    Only a conversion to `degC` has an offset, and not for a `difference`: `K` inside etazero is
    always a temperature difference.

    >>> conversion("K", "degC")
    (1.0, -273.15)
    """
    given, wanted = normalised(unit), normalised(to)
    if given == wanted:
        return 1.0, 0.0
    if wanted in ("degC", "K") and given in _TO_CELSIUS:
        factor, offset = _TO_CELSIUS[given]
        return factor, 0.0 if difference or wanted == "K" else offset
    if (given, wanted) in _FACTORS:
        return _FACTORS[given, wanted], 0.0
    factor = _factor_from_pint(given, "K" if wanted == "degC" else wanted)
    if wanted == "degC" and not difference and not _FROM_ABSOLUTE_ZERO.fullmatch(given):
        raise UnitError(f"`{given}` is no scale of temperature. Use degC, degF or K.")
    return factor, -273.15 if wanted == "degC" and not difference else 0.0


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _quantities(unit: str, advice: str) -> list[Any]:
    """One of `unit`, in each of its readings."""
    try:
        readings = unit_spellings.readings(unit)
    except unit_spellings.Ambiguous as error:
        raise AmbiguousUnit(str(error)) from None
    if not readings:
        raise UnitError(f"`{unit[:40]}` is not a unit. {advice}")
    try:
        return [_registry().Quantity(1.0, text) for text in readings]
    except Exception as error:  # pint's parser raises whatever Python's tokenizer does
        raise UnitError(f"`{unit}` is not a known unit. {advice}") from error


def _size_in(quantity: Any, wanted: str) -> float | None:
    """None for another kind. Unlike pint's dimensions, root units tell an angle from a ratio."""
    target = _quantities(wanted, "")[0]
    try:
        same_kind = quantity.to_root_units().units == target.to_root_units().units
        # A scale with an offset, or a logarithmic one, has no factor.
        proportional = same_kind and not type(quantity)(0.0, quantity.units).m_as(target.units)
        return float(quantity.m_as(target.units)) if proportional else None
    except (TypeError, ArithmeticError):
        return None


@cache
def _factor_from_pint(given: str, wanted: str) -> float:
    kind = f"`{wanted}`" if wanted else "a plain ratio"
    for quantity in _quantities(given, f"Use one that converts to {kind}."):
        if (factor := _size_in(quantity, wanted)) is not None:
            return factor
    raise UnitError(f"`{given}` cannot be converted to {kind}. Use a unit of that kind.")


def per_signal(signal: str, sensitivity: str, to: str) -> float:
    """How much of `to` one `signal` stands for. The sensitivity may be written either way up.

    >>> round(per_signal("mV", "10 uV/(W/m2)", "W/m2"), 9)
    100.0
    """
    number, unit = split_amount(sensitivity)
    if not (number and math.isfinite(number) and unit):
        raise UnitError(
            f'found "{sensitivity}". Give a number other than zero and its unit, such as '
            '"10 uV/(W/m2)".'
        )
    wanted = difference_unit(normalised(to))
    advice = 'Write a sensitivity such as "10 uV/(W/m2)".'
    above, stroke, below = unit.replace(" per ", "/").partition("/")
    # Certificates write µV/W/m2 for µV/(W/m2).
    spellings = [unit, f"{above}/({below})"] if stroke else [unit]
    for one in _quantities(normalised(signal), "Give the signal's unit, such as mV."):
        for slope in (number * each for text in spellings for each in _quantities(text, advice)):
            for quantity in (one / slope, one * slope):
                if (factor := _size_in(quantity, wanted)) is not None:
                    return factor
    raise UnitError(
        f'"{sensitivity}" does not turn a signal in {signal} into {to or "a plain ratio"}. {advice}'
    )


def split_amount(text: str) -> tuple[float, str]:
    """The number and the unit of a text such as `0.1 K`."""
    match = _AMOUNT.fullmatch(text.replace("−", "-")) if len(text) < 100 else None
    if not match or (re.match(r"[,.\d]", match[2]) and not match[2].startswith("1/")):
        raise UnitError(
            f'found "{text[:60]}". Write a number with a decimal point, as in 2.5, then any unit.'
        )
    return float(match[1]), normalised(match[2])


def _refuse_other_datum(given: str, wanted: str) -> None:
    if unit_spellings.is_gauge(given):
        raise UnitError(
            f"`{given}` is a gauge pressure. Write it in a plain unit such as bar, with the "
            "atmosphere's pressure added if an absolute one is asked for."
        )
    if wanted == "m3/s" and unit_spellings.is_normal_volume(given):
        raise UnitError(f"`{given}` is at 0 °C and 101325 Pa. Give the volume at the meter.")


def amount(given: object, unit: str, *, difference: bool = False) -> float:
    """A number in `unit`, from a bare number or from a text with its own unit."""
    if isinstance(given, str):
        number, own_unit = split_amount(given)
        factor, offset = conversion(own_unit or unit, unit, difference=difference)
        if not difference:
            _refuse_other_datum(own_unit, unit)
        value = number * factor + offset
    elif isinstance(given, int | float) and not isinstance(given, bool):
        value = float(given)
    else:
        raise UnitError(f"found {given!r}. Give a number, or a number and its unit in quotes.")
    if not math.isfinite(value):
        raise UnitError(f"found {given!r}. Give a finite number.")
    return value


@dataclass(frozen=True)
class Limit:
    """A half-width: in the quantity's unit, or as a fraction of the reading if `relative`."""

    value: float
    relative: bool = False

    @classmethod
    def parse(cls, given: object, unit: str) -> "Limit":
        """From `0.1`, `"0.18 degF"` or `"1 %"`. Per cent is always of the reading."""
        if isinstance(given, str):
            number, own_unit = split_amount(given)
            if own_unit == "%" or re.fullmatch(r"% ?of (the )?reading", own_unit):
                return cls(amount(number / 100, ""), relative=True)
        return cls(amount(given, unit, difference=True))

    def text(self, unit: str) -> str:
        if self.relative:
            return f"{100 * self.value:.6g} %"
        return f"{self.value:.6g} {difference_unit(unit)}".strip()


def difference_unit(unit: str) -> str:
    return "K" if unit == "degC" else unit


def pretty(unit: str) -> str:
    """A unit as it is printed: `W/(m2 K)` becomes `W/(m² K)`."""
    text = re.sub(r"\bdeg\b", "°", unit.replace("degC", "°C").replace("degF", "°F"))
    powers = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    return re.sub(r"(?<=[A-Za-z)])-?\d(?![\w.])", lambda power: power[0].translate(powers), text)
