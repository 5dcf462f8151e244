"""Every command, TOML block and link of every page is one that exists."""

import re
import shlex
import tomllib
from functools import cache

import pytest
import typer

from etazero import InputError
from etazero.cli import build_app
from etazero.plugin.registry import load_procedure
from tests.docs.pages import PAGES, ROOT, blocks, prose, text
from tests.support import evaluated

# Files are read only when all keys have been checked, and so is what one test needs of another.
_LEFT_TO_THE_READER = r"is not among those given|no file matches|it needs |needs it|needs this"


@cache
def commands():
    """The flags of each command, such as `run` or `account add`."""

    def walk(command, name):
        yield name, {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        for own, below in getattr(command, "commands", {}).items():
            yield from walk(below, f"{name} {own}".strip())

    return dict(walk(typer.main.get_command(build_app()), ""))


def unknown_in(line):
    words = shlex.split(line.replace("[", " ").replace("]", " "), comments=True)[1:]
    name = next(name for n in (2, 1, 0) if (name := " ".join(words[:n])) in commands())
    flags = {word for word in words if re.match(r"--?[a-z]", word)}
    stray = [word for word in words[:1] if not name and re.match("[a-z]", word)]
    return stray + sorted(flags - commands()[name] - {"-h", "--help"})


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_flags_exist(page):
    lines = re.findall(r"^(?:\$ | {4})?(etazero .*)$", fenced_or_indented(page), re.MULTILINE)
    lines += re.findall(r"`(etazero\s[^`]+)`", prose(page))
    assert {line: unknown for line in lines if (unknown := unknown_in(line))} == {}
    known = set().union(*commands().values(), ["--help"])
    assert set(re.findall(r"`(--[a-z][\w-]*)", prose(page))) <= known


def fenced_or_indented(page):
    shell = [block.text for block in blocks(page) if block.language in ("console", "sh")]
    return "\n".join([*shell, *re.findall(r"^ {4}.*$", prose(page), re.MULTILINE)])


def test_a_wrong_command_or_flag_is_noticed():
    assert unknown_in("etazero account add head --role signatory  # --remark") == []
    assert unknown_in("etazero run campaign.toml --role x") == ["--role"]
    assert unknown_in("etazero evaluate campaign.toml") == ["evaluate"]


def test_the_page_of_commands_has_every_command_and_the_manual_every_flag():
    manual = "".join(map(text, PAGES))
    for name, flags in commands().items():
        assert f"`etazero {name.partition(' ')[0]}" in text("docs/commands.md")
        missing = [f for f in flags if f.startswith("--") and not re.search(rf"{f}\b", manual)]
        assert (name, missing) == (name, [])


def check_as_part_of_a_campaign(snippet):
    tests = snippet.get("tests") or {"efficiency": {}}
    for test_id, test in tests.items():
        if load_procedure(test.get("procedure", test_id)).channels.required and (
            test.keys() <= {"criteria", "exclusions", "channels", "conditions"}
        ):
            test["files"] = ["log.csv"]
    try:
        evaluated({"specimen": {"name": "Specimen"}} | snippet | {"tests": tests})
    except InputError as error:
        if not re.search(_LEFT_TO_THE_READER, error.message):
            raise


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(block, id=f"{page}:{block.line}")
        for page in PAGES
        for block in blocks(page)
        if block.language == "toml" and not block.text.startswith("[project")
    ],
)
def test_toml_is_part_of_a_valid_campaign(block):
    check_as_part_of_a_campaign(tomllib.loads(block.text))


@pytest.mark.parametrize(
    "wrong",
    [
        "site.lattitude = 55",
        "tests.efficiency.criteria.t_inn = 0.1",
        "tests.rating.excess = [0]",
        "declared.k2 = 1",
        "channels.mass_flow.unit = 'K'",
        "claim = [{ result = 'eta0' }]",
    ],
)
def test_wrong_toml_is_noticed(wrong):
    with pytest.raises(InputError):
        check_as_part_of_a_campaign(tomllib.loads(wrong))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
