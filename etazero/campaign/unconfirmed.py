"""The guesses of a draft that nobody has confirmed: those whose comment still says GUESS."""

import re
from collections.abc import Iterator

from etazero.findings import Finding
from etazero.measurements.log import DataFile
from etazero.measurements.reading import decode_text

_CODE_AND_COMMENT = re.compile(r"""((?:[^#"']|"(?:\\.|[^"\\])*"|'[^']*')*)(#.*)?""")
_MARK = re.compile(r"#\s*GUESS\b")


def unconfirmed_guesses(campaign: DataFile) -> tuple[Finding, ...]:
    guesses = [{"key": key, "line": line} for key, line in _marked(decode_text(campaign))]
    if not guesses:
        return ()
    places = ", ".join(f"`{guess['key']}` (line {guess['line']})" for guess in guesses)
    finding = Finding(
        "guesses-unconfirmed",
        f"These guesses of the draft are not yet confirmed: {places}.",
        remedy="Check each, and delete its word GUESS. Until then the sheet cannot be signed.",
        values={"guesses": guesses},
    )
    return (finding,)


def _marked(text: str) -> Iterator[tuple[str, int]]:
    """A mark on a line of its own is about the next key or table."""
    table, key, waiting = "", "", list[int]()
    for number, line in enumerate(text.split("\n"), 1):
        parts = _CODE_AND_COMMENT.match(line)
        assert parts is not None
        code = parts[1].strip()
        waiting += [number] * bool(_MARK.search(parts[2] or ""))
        if code.startswith("["):
            key = table = code.strip("[] ")
        elif name := re.match(r"([\w.-]+)\s*=", code):
            key = f"{table}.{name[1]}".lstrip(".")
        if code:
            yield from ((key, each) for each in waiting)
            waiting = []
    yield from ((key, each) for each in waiting)
