"""A draft's GUESS comments, which the forms show, and keep until somebody confirms them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

from etazero.campaign.unconfirmed import unconfirmed_guesses
from etazero.measurements.log import DataFile

_MARK = re.compile(r"#\s*GUESS\b(?::(.*))?")


def is_mark(line: str) -> bool:
    return bool(_MARK.search(line))


def _marks(text: str) -> Iterator[tuple[str, int]]:
    """Each key that the engine takes for a guess, with the index of the mark's line."""
    for finding in unconfirmed_guesses(DataFile("campaign.toml", text.encode())):
        yield from ((one["key"], one["line"] - 1) for one in finding.values["guesses"])


def guesses_in(text: str, document: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The dotted key and the reason of each mark in `text`, if `document` asks to confirm them."""
    lines, found = text.split("\n"), []
    for key, index in _marks(text) if document.get("confirm_guesses") and text else ():
        mark = _MARK.search(lines[index])
        below = lines[index + 1 :] if lines[index].startswith("#") else []
        more = takewhile(lambda line: line.startswith("#") and not is_mark(line), below)
        why = [mark[1], *(line[1:] for line in more)] if mark and mark[1] else []
        found.append((key, " ".join(part.strip() for part in why)))
    return found


def marked(text: str, guesses: Sequence[tuple[str, str]]) -> str:
    """A text without comments, with a mark above each of these keys that it still has."""
    if not guesses:
        return text
    lines = text.split("\n")
    # With a mark on every line, the engine tells the key of each.
    keys = list(_marks("\n".join(line and f"{line} # GUESS" for line in lines)))
    for key, why in reversed(guesses):
        index = next((at for own, at in keys if f"{own}.".startswith(f"{key}.")), None)
        if index is not None:
            lines[index] = f"# GUESS{why and ': '}{why}\n{lines[index]}"
    return "\n".join(lines)
