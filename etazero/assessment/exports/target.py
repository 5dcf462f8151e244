"""What the writer for one tool gives, and how text gets into its file as text."""

import json
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from etazero.arrays import Floats
from etazero.assessment.exports.error import Cases


class Target(NamedTuple):
    suffix: str
    not_held: Sequence[str]
    power: Callable[[Cases], Floats]
    """By the tool's own equation, from the numbers in the file. It only measures the error."""
    text: Callable[[Sequence[str]], str]
    """The file, with these notes in it."""


def one_line(text: str) -> str:
    """Without line breaks or control characters, with which text could leave a comment."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def commented(notes: Sequence[str], mark: str) -> list[str]:
    return [f"{mark} {line}" for note in notes for line in textwrap.wrap(one_line(note), 96)]


def json_file(document: Mapping[str, Any]) -> str:
    # In ASCII, since the tools open it in the system's own encoding.
    return json.dumps(document, indent=1, allow_nan=False) + "\n"
