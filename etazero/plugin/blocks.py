"""Tables and plots as data. A procedure describes them; the sheet and the browser draw them.

Every text is plain text. Only a `symbol` or an `Equation` has markup: `_x` or `_{xy}` lowers,
and `^x` or `^{xy}` raises. In other texts, only one letter with braces, `K_{G}`, is lowered.
Units are written as inside etazero, such as `W/(m2 K)`.
A block with `front=True` asks for a place on page one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from etazero.arrays import Floats
from etazero.uncertainty.quantity import Quantity

Values: TypeAlias = Sequence[float] | Floats
Cell: TypeAlias = Quantity | float | int | str | None


@dataclass(frozen=True)
class Axis:
    """A `time` axis takes the seconds of the test's log, and is labelled by its clock."""

    label: str
    unit: str = ""
    scale: Literal["linear", "log", "time"] = "linear"
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Line:
    """A curve, broken at NaN, with a band of ± `expanded` if given."""

    label: str
    x: Values
    y: Values
    expanded: Values | None = None
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Markers:
    """Points, with bars of ± `expanded` if given. `hollow` is for those flagged or left out.

    `spans` has each point's start and end in the seconds of the log, to which a click then leads.
    """

    label: str
    x: Values
    y: Values
    expanded: Values | None = None
    hollow: bool = False
    spans: Floats | None = None


@dataclass(frozen=True, eq=False)
class Bars:
    """One bar a category. Several series in a plot stand side by side."""

    label: str
    categories: Sequence[str]
    y: Values
    expanded: Values | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Line | Markers | Bars]
    note: str = ""
    front: bool = False
    wide: bool = False
    """Takes the page's width instead of half of it."""


@dataclass(frozen=True)
class Heading:
    """The head of a table's column. `decimals` rounds its plain numbers."""

    label: str
    unit: str = ""
    decimals: int | None = None


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    front: bool = False


@dataclass(frozen=True)
class Fact:
    label: str
    value: Cell
    unit: str = ""


@dataclass(frozen=True)
class Facts:
    """A short list of named values, such as the test conditions."""

    title: str
    facts: Sequence[Fact]
    note: str = ""
    front: bool = False


@dataclass(frozen=True)
class Equation:
    title: str
    lines: Sequence[str]
    note: str = ""
    front: bool = False


Block: TypeAlias = Plot | Table | Facts | Equation
