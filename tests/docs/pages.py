"""The manual's pages, and the examples that stand in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [
    "README.md",
    "CHANGELOG.md",
    *sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md")),
]

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    text: str
    line: int


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    whole = text(page)
    return [
        Block(found[1], found[2], whole.count("\n", 0, found.start()) + 1)
        for found in _FENCED.finditer(whole)
    ]


def prose(page):
    return _FENCED.sub("", text(page))


def section(page, heading):
    """From a heading up to the next of any level."""
    return re.split(r"\n#+ ", prose(page).split(f"# {heading}\n", 1)[1])[0]


def code_words(markdown):
    """Every name that stands in backticks."""
    spans = re.findall(r"`([^`]+)`", markdown)
    return {word for span in spans for word in re.findall(r"[\w-]+", span)}


def session(block):
    """The arguments of each `etazero` command in a block, with the lines shown as its output."""
    steps = []
    for line in block.text.splitlines():
        if re.match(r"(\$ )?etazero ", line):
            steps.append((shlex.split(line.removeprefix("$ "), comments=True)[1:], []))
        elif block.language == "console" and line.strip():
            steps[-1][1].append(line)
    return steps
