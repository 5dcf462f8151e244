"""How numbers, units, symbols and dates are written for people."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Self

from markupsafe import Markup, escape

from etazero.measurements.units import pretty
from etazero.plugin.declarations import Output
from etazero.uncertainty.quantity import Quantity, significant

_SCRIPT = re.compile(r"([_^])(?:\{([^{}]*)\}|([^\s{}&]))")
_SUBSCRIPT_IN_TEXT = re.compile(r"(?<!\w)(\w)_\{([\w,]{1,8})\}")
_UNIT_IN_TEXT = re.compile(r"(?:(?<=[/(])|(?<=\d )|(?<=\(s ))[cm]?m[23]\b(?!\.\w)|\bdeg[CF]\b")
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


class Share(float):
    """A fraction in a table's cell, printed in per cent beside a bar."""


class Rounded(float):
    """A number in a table's cell that has its own decimals, whatever its column's are."""

    decimals: int | None

    def __new__(cls, value: float, decimals: int | None = None) -> Self:
        number = super().__new__(cls, value)
        number.decimals = decimals
        return number

    @classmethod
    def to_digits(cls, value: float, digits: int) -> Self:
        if not math.isfinite(value) or value == 0:
            return cls(value)
        return cls(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0))


def visible(text: str) -> str:
    """Without the control characters that XML forbids, or that reorder the text around them."""
    return _CONTROLS.sub("\ufffd", text)


def symbol_html(symbol: str) -> Markup:
    """`_x` or `_{xy}` lowered, and `^x` or `^{xy}` raised. All else stays text.

    >>> print(symbol_html("k_0 < T_{in}^2"))
    k<sub>0</sub> &lt; T<sub>in</sub><sup>2</sup>
    """

    def script(match: re.Match[str]) -> str:
        tag = "sub" if match[1] == "_" else "sup"
        return f"<{tag}>{match[2] or match[3] or ''}</{tag}>"

    html, count = str(escape(symbol)), 1
    while count:  # innermost first, as in e^{-t/τ_c}
        html, count = _SCRIPT.subn(script, html)
    return Markup(html)


def symbols_html(output: Output) -> Markup:
    """An output's symbol, with its name in another convention beside it."""
    symbol = symbol_html(output.symbol)
    if not output.alias:
        return symbol
    return symbol + Markup(' <span class="alias">({})</span>').format(symbol_html(output.alias))


def name_html(output: Output, *, short: bool = False) -> Markup:
    """Its label and symbol, or if `short` only the one of them that is shorter."""
    label, symbol = prose_html(output.label), symbol_html(output.symbol)
    if short or not symbol:
        return symbol or label
    return label + ", " + symbol


def prose_html(text: str) -> Markup:
    """A sentence with its units as they are printed, and its `keys` set off. Markup stays as is.

    >>> print(prose_html("Under 700 W/m2 at 20 deg: see `min_irradiance`."))
    Under 700 W/m² at 20°: see <code>min_irradiance</code>.
    >>> print(prose_html("K_{G} from the column T_a"))
    K<sub>G</sub> from the column T_a
    """
    if isinstance(text, Markup):
        return text
    printed = _UNIT_IN_TEXT.sub(lambda unit: pretty(unit[0]), text)
    printed = re.sub(r"(?<=\d) (deg\b|°(?![CF]))", "°", printed)
    printed = re.sub(r"(?<=\d) (?=[%°]|K\b)", "\xa0", printed)
    html = _SUBSCRIPT_IN_TEXT.sub(r"\1<sub>\2</sub>", str(escape(printed)))
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", html))


def unit_alone(unit: str) -> str:
    """For a heading, where a lone ° would go unseen."""
    return "degrees" if unit == "deg" else pretty(unit)


def with_unit(number: str, unit: str) -> str:
    """
    >>> with_unit("45", "deg"), with_unit("2.5", "m2")
    ('45°', '2.5\\xa0m²')
    """
    printed = pretty(unit)
    return f"{number}{printed}" if printed in ("", "°") else f"{number}\xa0{printed}"


def plain_number(value: float, decimals: int | None = None) -> str:
    """
    >>> plain_number(-0.004, 2), plain_number(12.3456), plain_number(4.567e9)
    ('0.00', '12.35', '4.57×10⁹')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if isinstance(value, int):
        return str(value).replace("-", "−")
    tiny = 0 < abs(value) < 1e-4 and (decimals is None or decimals > 7)
    if tiny or abs(value) >= 1e7:
        mantissa, _, exponent = f"{value:.2e}".partition("e")
        return mantissa.replace("-", "−") + _times_ten(int(exponent))
    if decimals is None or (value == 0 and decimals > 7):
        return significant(value)
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def quantity_text(quantity: Quantity) -> str:
    """Value ± U, with a power of ten in place of a long run of zeros.

    >>> quantity_text(Quantity(1.672e11, 2.1e9, 2.0, "")), quantity_text(Quantity(7.0, 0, 2.0, ""))
    ('(1.672 ± 0.042)×10¹¹', '7')
    """
    text, size = str(quantity), max(abs(quantity.value), quantity.U)
    if "±" not in text:
        return plain_number(float(quantity.value))
    if size >= 1e-4 and (size < 1e6 or quantity.U < 1e3):
        return text
    exponent = math.floor(math.log10(size))
    value, expanded = (Decimal(number.replace("−", "-")) for number in text.split(" ± "))
    last_place = Decimal(1).scaleb(expanded.adjusted() - 1 - exponent)
    pair = (f"{number.scaleb(-exponent).quantize(last_place):f}" for number in (value, expanded))
    return f"({' ± '.join(pair)})".replace("-", "−") + _times_ten(exponent)


def _times_ten(exponent: int) -> str:
    return "×10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def shared_decimals(values: Iterable[float]) -> int | None:
    """Decimals that line a column up, or None if its numbers differ too much in size for that.

    >>> shared_decimals([20.04, 80.5]), shared_decimals([10.0, 20.0]), shared_decimals([1e-4, 5.1])
    (2, 0, None)
    """
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes or max(sizes) < 1e-5 or max(sizes) > 300 * min(sizes):
        return None
    most = max(3 - math.floor(math.log10(max(sizes))), 0)
    exact = (n for n in range(most) if all(math.isclose(round(size, n), size) for size in sizes))
    return next(exact, most)


def long_date(day: date) -> str:
    """In English whatever the locale, like the rest of the sheet."""
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


def period(first: date, last: date) -> str:
    """
    >>> period(date(2026, 3, 2), date(2026, 3, 5))
    '2 to 5 March 2026'
    """
    if first == last:
        return long_date(last)
    words = 3 if first.year != last.year else 2 if first.month != last.month else 1
    return f"{' '.join(long_date(first).split()[:words])} to {long_date(last)}"


def as_words(key: str) -> str:
    """A name for which nobody gave a label.

    >>> as_words("left_out")
    'Left out'
    """
    words = re.sub(r"[_-]+", " ", key).strip()
    return words[:1].upper() + words[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}".replace(",", "\xa0")


def listed(names: Sequence[str], most: int = 6) -> str:
    """
    >>> listed(["a", "b", "c", "d"], most=2), listed(["a", "b"])
    ('a, b and 2 more', 'a and b')
    """
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else [*names]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def numbered(noun: str, numbers: Sequence[object]) -> str:
    """
    >>> numbered("test", [1, 2, 4]), numbered("test", [])
    ('tests 1, 2 and 4', '')
    """
    if not numbers:
        return ""
    return f"{noun}{'s' * (len(numbers) > 1)} {listed([*map(str, numbers)], len(numbers))}"


def shortened(text: str, most: int) -> str:
    line = " ".join(text.split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"
