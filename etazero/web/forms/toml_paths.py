"""campaign.toml as nested tables, whose values are addressed by paths."""

import itertools
import re
import tomllib
from collections.abc import Iterator
from typing import Any, TypeAlias

import tomli_w

from etazero.errors import InputError
from etazero.web.forms.guesses import guesses_in, is_mark, marked

CAMPAIGN_FILE = "campaign.toml"
# The memory that tomllib takes grows with the square of a key's parts, and this is no worker.
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){40}"""
)

Document: TypeAlias = dict[str, Any]
KeyPath: TypeAlias = tuple[str | int, ...]


def document_of(text: str) -> Document:
    if _ENDLESS_KEY.search(text):
        raise InputError("a key has more than 40 parts. Is this the right file?")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}. Correct it there.") from error


def parsed(text: str) -> Document | None:
    try:
        return document_of(text)
    except InputError:
        return None


def written(document: Document, before: str = "") -> str:
    """The text, under the comment that headed it `before`; or that itself, if nothing changed.

    Guesses that were not confirmed keep their marks.
    """
    if before and document == parsed(before):
        return before
    heading = itertools.takewhile(lambda line: line.startswith("#"), before.split("\n"))
    text = marked(tomli_w.dumps(document), guesses_in(before, document))
    return "".join(f"{line.rstrip()}\n" for line in heading if not is_mark(line)) + text


def inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(inline(item) for item in value)}]"
    if isinstance(value, dict):
        pairs = (f"{inline_key(key)} = {inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def inline_key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else inline(key)


def dotted(path: KeyPath) -> str:
    """As `InputError.key` has it: the entries of a list are counted from one."""
    return ".".join(step if isinstance(step, str) else str(step + 1) for step in path)


def value_at(document: Any, path: KeyPath) -> Any:
    """None where the document has nothing, or has something of another shape on the way."""
    for step in path:
        if isinstance(document, dict):
            document = document.get(step)
        elif isinstance(document, list) and isinstance(step, int) and step < len(document):
            document = document[step]
        else:
            return None
    return document


def table_at(document: Document, path: KeyPath) -> Document:
    value = value_at(document, path)
    return value if isinstance(value, dict) else {}


def list_at(document: Document, path: KeyPath) -> list[Any]:
    value = value_at(document, path)
    return value if isinstance(value, list) else []


def put(document: Document, path: KeyPath, value: Any) -> None:
    """Set a value. None removes it, and the tables that it leaves empty.

    An empty test, or an empty entry of a list, means something and stays.
    """
    if value is None:
        if value_at(document, path) is not None:
            parent = value_at(document, path[:-1])
            del parent[path[-1]]
            is_test = len(path) == 3 and path[0] == "tests"
            if not parent and len(path) > 1 and not is_test and isinstance(path[-2], str):
                put(document, path[:-1], None)
        return
    inner: Any = document
    for step, following in itertools.pairwise(path):
        if isinstance(following, str) and not isinstance(value_at(inner, (step,)), dict):
            inner[step] = {}
        inner = inner[step]
    inner[path[-1]] = value


def leaves(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every plain value, and every empty table or list, with its path."""
    if isinstance(value, dict | list) and value:
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, step))
    elif path:
        yield path, value


def path_of(document: Document, key: str) -> KeyPath:
    """The inverse of `dotted`. The document tells a list from a table, and a dot within a name."""
    path: KeyPath = ()
    while key:
        inner = value_at(document, path)
        names = [name for name in table_at(document, path) if f"{key}.".startswith(f"{name}.")]
        step = max(names, key=len, default=key.partition(".")[0])
        path = (*path, int(step) - 1 if isinstance(inner, list) and step.isdecimal() else step)
        key = key[len(step) + 1 :]
    return path
