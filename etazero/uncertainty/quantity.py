"""A result with its uncertainty and the budget behind it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import Any, NamedTuple

from etazero.records import from_record


class BudgetLine(NamedTuple):
    """One source's row in a budget, in the GUM's columns.

    `limit` / `divisor` is the source's standard uncertainty, in `unit`, and times `sensitivity` it
    gives the `contribution`, in the result's unit. Scatter has no limit and no sensitivity.
    A row for the correlation of two sources has only a `share`, which may be negative.
    """

    source: str
    id: str
    quantity: str
    limit: float | None
    unit: str
    distribution: str
    divisor: float | None
    sensitivity: float | None
    contribution: float | None
    share: float
    dof: float | None
    """Degrees of freedom; None is infinite."""


@dataclass(frozen=True)
class MonteCarlo:
    """The same result after JCGM 101, and whether that validates the linear interval."""

    mean: float
    u: float
    low: float
    high: float
    tolerance: float
    validated: bool


@dataclass(frozen=True)
class Quantity:
    """`u` is the standard uncertainty and `U` = `k`·`u` the expanded one, for 95.45 %.

    An empty budget means that nothing was declared, not that the value is exact.
    """

    value: float
    u: float
    k: float
    unit: str
    dof: float | None = None
    budget: tuple[BudgetLine, ...] = ()
    components: Mapping[str, float] = field(default_factory=dict)
    """Of a parameter: its signed change for one standard deviation of each elementary error."""
    monte_carlo: MonteCarlo | None = None

    @property
    def U(self) -> float:
        return self.k * self.u

    def __str__(self) -> str:
        return " ± ".join(text for text in rounded(self.value, self.U) if text)

    def to_dict(self) -> dict[str, Any]:
        record: dict[str, Any] = {
            "value": self.value,
            "u": self.u,
            "U": self.U,
            "k": self.k,
            "dof": self.dof,
            "unit": self.unit,
            "budget": [line._asdict() for line in self.budget],
        }
        if self.components:
            record["components"] = dict(self.components)
        if self.monte_carlo:
            record["monte_carlo"] = dict(vars(self.monte_carlo))
        return record

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Quantity":
        monte_carlo = record.get("monte_carlo")
        return cls(
            **{key: record[key] for key in ("value", "u", "k", "unit", "dof")},
            budget=tuple(from_record(BudgetLine, line) for line in record["budget"]),
            components=record.get("components", {}),
            monte_carlo=from_record(MonteCarlo, monte_carlo) if monte_carlo else None,
        )


def rounded(value: float, expanded: float) -> tuple[str, str]:
    """The uncertainty to two digits and the value to match. Without one, the value to four.

    >>> rounded(0.466897, 0.015356)
    ('0.467', '0.015')
    """
    if not expanded > 1e-9 * abs(value):
        return significant(value), ""
    last_place = Decimal(f"{expanded:.1e}").adjusted() - 1
    return _to_place(value, last_place), _to_place(expanded, last_place)


def significant(value: float, digits: int = 4) -> str:
    """At most so many digits, but never fewer than stand before the decimal point."""
    if value == 0 or not math.isfinite(value) or abs(value) < 1e-6:
        return f"{value + 0.0:.{digits}g}".replace("-", "−")
    text = _to_place(value, min(Decimal(value).adjusted() - digits + 1, 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _to_place(value: float, place: int) -> str:
    with localcontext(prec=700):
        number = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(place), ROUND_HALF_UP)
        return f"{abs(number) if number == 0 else number:f}".replace("-", "−")
