"""A reference: figures from outside this package, each beside the one that it finds."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import SupportsFloat


@dataclass(frozen=True)
class Figure:
    label: str
    expected: float
    tolerance: float
    found: float

    @property
    def passed(self) -> bool:
        """NaN fails. The margin is for a figure at the very end of its range, such as 92 %."""
        return abs(self.found - self.expected) <= self.tolerance * (1 + 1e-9)


def figure(label: str, found: SupportsFloat, expected: float, tolerance: float) -> Figure:
    return Figure(label, float(expected), float(tolerance), float(found))


def printed(label: str, found: SupportsFloat, text: str) -> Figure:
    """Within half a unit of the last printed digit.

    >>> printed("u", 0.00766, "0.0077").passed, printed("u", 0.00764, "0.0077").passed
    (True, False)
    """
    return figure(label, found, float(text), 0.5 * 10.0 ** -len(text.partition(".")[2]))


@dataclass(frozen=True)
class Finished:
    """A reference that was run. `error` says why it stopped, if it did."""

    title: str
    source: str
    figures: tuple[Figure, ...]
    error: str = ""

    @property
    def passed(self) -> bool:
        return bool(self.figures) and not self.error and all(f.passed for f in self.figures)


@dataclass(frozen=True)
class Reference:
    title: str
    source: str
    figures: Callable[[], Iterable[Figure]]

    def run(self) -> Finished:
        found: list[Figure] = []
        try:
            found.extend(self.figures())
        except Exception as error:  # a broken installation is what the report is there to show
            return Finished(
                self.title, self.source, tuple(found), f"{type(error).__name__}: {error}"
            )
        return Finished(self.title, self.source, tuple(found))
