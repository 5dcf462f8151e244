"""The figures that a sheet prints, noted as it is laid out so that `verify` can find them."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from markupsafe import Markup

JsonPath: TypeAlias = tuple[str | int, ...]


@dataclass(frozen=True)
class Drawing:
    """A plot whose size in mm is known before it is drawn."""

    width: float
    height: float
    svg: Callable[[], str]


@dataclass(frozen=True)
class Figure:
    text: str
    numbers: tuple[float, ...] = ()
    """The unrounded values of the first numbers in the text, which are printed times `scale`."""
    scale: int = 1
    states: tuple[tuple[JsonPath, Any], ...] = ()
    """What a text such as "Criteria met" says of results.json."""


class Figures:
    """Gives each figure the `id` by which the laid-out pages tell where it stands.

    With `defers`, it also keeps the plots, for `Pages` to draw.
    """

    def __init__(self, *, defers: bool = False) -> None:
        self.by_anchor: dict[str, Figure] = {}
        self.drawings: dict[str, Drawing] = {}
        self._defers = defers

    def url_of(self, drawing: Drawing) -> str:
        if not self._defers:
            return data_url("image/svg+xml", drawing.svg().encode())
        url = f"drawing:{len(self.drawings)}"
        self.drawings[url] = drawing
        return url

    def mark(self, figure: Figure | None) -> Markup:
        """The attribute for the element that holds this figure and nothing else."""
        if figure is None:
            return Markup()
        anchor = f"f{len(self.by_anchor)}"
        self.by_anchor[anchor] = figure
        return Markup(f' id="{anchor}"')

    def paths(self, document: dict[str, Any]) -> dict[float, JsonPath]:
        """Where results.json holds each printed number. Of several places, the least deep."""
        wanted = {number for figure in self.by_anchor.values() for number in figure.numbers}
        found: dict[float, JsonPath] = {}
        # The assessors repeat numbers of the tests, and stand for none that a test has itself.
        repeating = {key: document.get(key) for key in ("summary", "collector")}
        for tree in (document | dict.fromkeys(repeating), repeating):
            found |= _places(tree, wanted - found.keys())
        return found


def data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def _places(tree: dict[str, Any], wanted: set[float]) -> dict[float, JsonPath]:
    found: dict[float, JsonPath] = {}
    level: list[tuple[JsonPath, Any]] = [((), tree)]
    while level and wanted:
        below = []
        for path, node in level:
            for key, value in node.items() if isinstance(node, Mapping) else enumerate(node):
                if isinstance(value, dict | list):
                    below.append(((*path, key), value))
                elif isinstance(value, float) and value in wanted:
                    wanted.remove(value)
                    found[value] = (*path, key)
        level = below
    return found
