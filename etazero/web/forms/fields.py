"""Fields and groups of a form, and how they are made from a pydantic model.

The document is the form's only state. What is typed goes into it even if it is no valid value, so
that nothing is lost and the engine, the only judge, can say what is wrong with it.
"""

import re
import types
import typing
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from etazero.measurements.units import pretty
from etazero.web.forms.toml_paths import (
    Document,
    KeyPath,
    dotted,
    inline,
    list_at,
    parsed,
    value_at,
)

Shape = Literal[
    "text", "number", "flag", "date", "moment", "table", "list", "single", "rows", "pairs"
]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
# A comma with no blank after it may be a decimal comma, so it separates nothing.
_SEPARATOR = re.compile(r"\s*;\s*|\s*,\s+")
# In 1,250 the comma may also mark the thousands, so that is left for the engine to refuse.
_DECIMAL_COMMA = re.compile(r"(?![-+−]?[1-9]\d{0,2},\d{3}(?!\d))([-+−]?\d+),(\d+(?![\d.])[^,]*)")
_ELAPSED = re.compile(r"(-?\d+\.?\d*) ?(s|min|h|d)", re.ASCII)
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_PLAIN: dict[Any, Shape] = {
    str: "text",
    float: "number",
    int: "number",
    bool: "flag",
    date: "date",
    datetime: "moment",
}
ANY_SHAPE: frozenset[Shape] = frozenset(("text", "number", "flag", "table"))
_BY_LINE: frozenset[Shape] = frozenset(("rows", "pairs"))


@dataclass
class Field:
    """`shapes` are those that the value may take; for a `list`, also those of its items. With
    `single`, one item alone is no list. `rows` are lists of numbers and `pairs` are a table of
    names by number, each on a line of its own.

    `choices` gives a label for each text that a menu offers. With `several`, they are ticked.
    An `open` menu can be exchanged for a line to type in.
    `suggestions` are offered while typing, each with what it means, if that needs saying.
    A field that is `wanted` is no error yet, and its hint says what for.
    `short_form` is the path of a table that the field belongs to, and the key whose value stands in
    that table's place when it is alone.
    """

    path: KeyPath
    label: str
    value: Any = None
    shapes: frozenset[Shape] = frozenset(("text",))
    unit: str = ""
    default: str = ""
    hint: str = ""
    required: bool = False
    wanted: bool = False
    choices: Mapping[str, str] | None = None
    several: bool = False
    open: bool = False
    wide: bool = False
    checkbox: bool = False
    lines: bool = False
    short_form: tuple[KeyPath, str] | None = None
    suggestions: Mapping[str, str] = field(default_factory=dict)
    error: str = ""

    @property
    def name(self) -> str:
        return dotted(self.path)

    @property
    def text(self) -> str:
        return self.shown(self.value)

    @property
    def ticked(self) -> list[str]:
        items = self.value if isinstance(self.value, list) else [self.value]
        return [str(item) for item in items if item is not None]

    @property
    def options(self) -> dict[str, str]:
        """The choices, and whatever else the document holds, which a menu would otherwise drop."""
        present = self.ticked if self.several else [self.text]
        choices = dict(self.choices or {})
        if self.open and isinstance(self.value, list) and self.value:
            return {self.text: ", ".join(choices.get(one, one) for one in self.ticked)} | choices
        return {text: text for text in present if text and text not in choices} | choices

    @property
    def widget(self) -> str:
        if self.checkbox and isinstance(self.value, bool | None):
            return "checkbox"
        if self.choices is not None:
            return "ticks" if self.several else "menu"
        if self.shapes == {"date"} and (self.value is None or type(self.value) is date):
            return "date"
        return "lines" if self.lines or "\n" in self.text else "line"

    def suggest(self, texts: Iterable[str]) -> None:
        self.suggestions = dict.fromkeys(texts, "")

    def shown(self, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if isinstance(value, date):
            return str(value)
        if self.shapes & _BY_LINE and isinstance(value, list | dict):
            pairs = isinstance(value, dict) and [f"{key}: {name}" for key, name in value.items()]
            text = "\n".join(pairs or map(_ROW.shown, value))
            return text if self.read(text) == value else inline(value)
        if isinstance(value, list | tuple):
            text = ", ".join(self.shown(item) for item in value)
            read = self.read(text)
            return text if list(value) in (read, [read]) else inline(list(value))
        return inline(value)

    def tidied(self, text: str) -> str:
        return text if text in (self.choices or ()) else text.replace("\r\n", "\n").strip()

    def read(self, text: str) -> Any:
        """The value that a text stands for; else the text itself. None for an empty one."""
        text = self.tidied(text)
        if not text:
            return None
        if text[0] in "[{" and self.shapes & {"table", "list"}:
            return (parsed(f"v = {text}") or {}).get("v", text)
        if self.shapes & _BY_LINE:
            return self._by_line(text)
        is_single = text == "off" or ("single" in self.shapes and not _SEPARATOR.search(text))
        if "list" in self.shapes and not is_single:
            items = [item for item in _SEPARATOR.split(text) if item]
            # 1,5 and 0, 10,30 may each lack a blank, so only semicolons make the comma decimal.
            plain = ";" in text and not re.search(r",\s", text)
            return [item if "," in item and not plain else self.item(item) for item in items]
        return self.item(text)

    def _by_line(self, text: str) -> Any:
        lines = [line for line in text.split("\n") if line.strip()]
        if "rows" in self.shapes:
            return [_ROW.read(line) for line in lines]
        parts = (line.partition(":") for line in lines)
        pairs = {str(_ROW.item(key.strip())): name.strip() for key, _, name in parts}
        return pairs if len(pairs) == len(lines) and all(pairs.values()) else text

    def item(self, text: str) -> Any:
        if "number" in self.shapes and (parts := _DECIMAL_COMMA.fullmatch(text)):
            text = f"{parts[1]}.{parts[2]}"
        number = text.replace("−", "-")
        if "moment" in self.shapes and (elapsed := _ELAPSED.fullmatch(number)):
            return round(float(elapsed[1]) * _SECONDS[elapsed[2]], 6)
        if "number" in self.shapes and len(number) < 40 and _NUMBER.fullmatch(number):
            return int(number) if re.fullmatch(r"[-+]?\d{1,18}", number) else float(number)
        if "flag" in self.shapes and text.lower() in ("true", "false"):
            return text.lower() == "true"
        if self.shapes & {"date", "moment"} and re.match(r"\d{4}-\d\d-\d\d", text):
            with suppress(ValueError):
                is_day = "date" in self.shapes and (len(text) == 10 or "moment" not in self.shapes)
                return (date if is_day else datetime).fromisoformat(text)
        return text


_ROW = Field((), "", shapes=frozenset(("number", "list")))


@dataclass
class Group:
    """A `folded` group is closed unless it is `opened` or needs attention.

    A `row` has its fields on one line, and a `bare` group has no heading. `adds` gives, for each
    button's label, the entries that it appends to the list at `path`. The groups in `after` stand
    below those buttons. `buttons` gives, for each further button's label, what it sends as `do`.
    """

    path: KeyPath
    title: str
    fields: list[Field] = field(default_factory=list)
    groups: list["Group"] = field(default_factory=list)
    after: list["Group"] = field(default_factory=list)
    note: str = ""
    folded: bool = False
    opened: bool = False
    row: bool = False
    bare: bool = False
    removable: bool = False
    adds: Mapping[str, Sequence[Document]] = field(default_factory=dict)
    buttons: Mapping[str, str] = field(default_factory=dict)
    error: str = ""

    @property
    def name(self) -> str:
        return dotted(self.path)

    def walk(self) -> Iterator["Group | Field"]:
        yield self
        yield from self.fields
        for group in (*self.groups, *self.after):
            yield from group.walk()

    @property
    def needs_attention(self) -> bool:
        return any(part.error or (isinstance(part, Field) and part.wanted) for part in self.walk())

    @property
    def filled(self) -> int:
        return sum(isinstance(part, Field) and part.value is not None for part in self.walk())

    def __getitem__(self, key: str) -> Field:
        return next(one for one in self.fields if one.path[-1] == key)

    def fold(self, title: str, keep: Collection[str]) -> None:
        """Fold away the fields that are not named in `keep`, unless they are required."""
        rest = [one for one in self.fields if one.path[-1] not in keep and not one.required]
        self.fields = [one for one in self.fields if one not in rest]
        if rest:
            self.groups.insert(0, Group((*self.path, "+"), title, rest, folded=True))


def free_field(document: Document, path: KeyPath, label: str, unit: str = "") -> Field:
    return Field(path, label, value_at(document, path), ANY_SHAPE, pretty(unit))


def model_group(
    model: type[BaseModel],
    document: Document,
    path: KeyPath,
    title: str,
    files: Sequence[str] = (),
) -> Group:
    """A field for each of the model's, and a group for each model inside it."""
    group = Group(path, title)
    for name, info in model.model_fields.items():
        key = info.alias or name
        label = info.title or name.replace("_", " ").capitalize()
        options = _options(info.annotation)
        if inner := _sole_model(options):
            group.groups.append(model_group(inner, document, (*path, key), label, files))
        elif inner := _sole_model(_items(options)):
            group.groups.append(list_group(inner, document, (*path, key), label, "entry", files))
        else:
            group.fields.append(_field(info, document, (*path, key), label, files))
    return group


def list_group(
    model: type[BaseModel],
    document: Document,
    path: KeyPath,
    title: str,
    noun: str,
    files: Sequence[str] = (),
) -> Group:
    """An array of tables, to which entries can be added."""
    group = Group(path, title, adds={f"Add {'an' if noun[0] in 'aeiou' else 'a'} {noun}": [{}]})
    for index in range(len(list_at(document, path))):
        label = f"{noun.capitalize()} {index + 1}"
        group.groups.append(model_group(model, document, (*path, index), label, files))
        group.groups[-1].removable = True
    return group


def _options(annotation: Any) -> list[Any]:
    """The types of a union, without None."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _options(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [option for argument in arguments for option in _options(argument)]
    return [] if annotation in (None, types.NoneType, ...) else [annotation]


def _items(options: Sequence[Any]) -> list[Any]:
    """The types of the items, if the value can only be a list."""
    if len(options) != 1 or typing.get_origin(options[0]) not in (list, tuple, Sequence, set):
        return []
    return [item for argument in typing.get_args(options[0]) for item in _options(argument)]


def _sole_model(options: Sequence[Any]) -> type[BaseModel] | None:
    if len(options) == 1 and isinstance(options[0], type) and issubclass(options[0], BaseModel):
        return options[0]
    return None


def _field(
    info: FieldInfo, document: Document, path: KeyPath, label: str, files: Sequence[str]
) -> Field:
    marks: Mapping[str, Any] = (
        info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
    )
    items = _items(_options(info.annotation))
    options = items or _options(info.annotation)
    shapes: set[Shape] = {"list"} if items else set()
    words: list[Any] = []
    for option in options:
        if typing.get_origin(option) is Literal:
            words += typing.get_args(option)
            shapes |= {_PLAIN.get(type(word), "text") for word in typing.get_args(option)}
        elif items and set(_items([option])) == {float}:
            shapes.add("rows")
        elif typing.get_origin(option) is dict and typing.get_args(option) == (float, str):
            shapes |= {"table", "pairs"}
        else:
            shapes |= ANY_SHAPE if option is Any else {_PLAIN.get(option, "table")}
    made = Field(path, label, value_at(document, path), frozenset(shapes))
    made.unit = pretty(marks.get("unit", ""))
    made.required = info.is_required()
    made.hint = info.description or ""
    if shapes & _BY_LINE:
        example = "0, 2.5, 5" if "rows" in shapes else "-7: name"
        made.lines, made.hint = True, f"{made.hint} One on each line, as in `{example}`".strip()
    elif items and not made.hint:
        example = (
            "[[1, 2], [3, 4]]" if "table" in shapes else "1, 2" if "number" in shapes else "a, b"
        )
        made.hint = f"A list, as in `{example}`"
    if isinstance(info.default, str | float | int | tuple | list) and info.default not in ((), []):
        made.default = re.sub(r"(?<=\d)\.0\b", "", made.shown(info.default))
    if marks.get("file"):
        made.suggest(files)
        made.hint = made.hint or "The name of a file that was added under Files"
    elif shapes == {"flag"}:
        made.choices = {"true": "Yes", "false": "No"}
    elif words and all(typing.get_origin(option) is Literal for option in options):
        made.choices = {made.shown(word): made.shown(word) for word in words}
        made.several, made.hint = bool(items), info.description or ""
    else:
        made.suggest(made.shown(word) for word in words)
    return made
