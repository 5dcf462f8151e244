"""The ways in which an evaluation ends early."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from etazero.findings import Finding


class InputError(Exception):
    """Input that is refused. The message says what was found and what to do.

    `file` and `line` or `key` say where. A key is a dotted path into campaign.toml, such as
    `tests.efficiency.files`, so that a form can show the message beside its field.
    """

    def __init__(
        self, message: str, file: str | None = None, line: int | None = None, key: str | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.line = line
        self.key = key

    def __str__(self) -> str:
        parts = (self.file, f"line {self.line}" if self.line else None, self.key)
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


class NoResult(Exception):
    """Sound input from which a test can tell nothing. The other tests still run."""

    def __init__(self, code: str, message: str, **more: Any) -> None:
        """`more` are the further fields of a `Finding`, such as `remedy`."""
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.finding = Finding(code, message, "no-result", **more)

    def __str__(self) -> str:
        return str(self.finding)


class ContractError(Exception):
    """A procedure breaks the plugin contract, in a way that would give a wrong number."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them if none is near."""
    names = sorted(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean `{by_lower_case[nearest[0]]}`?"
    return f"Known: {', '.join(names)}." if names else "Remove it."
