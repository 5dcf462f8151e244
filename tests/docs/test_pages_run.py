"""What a page tells its reader to type does what the page shows."""

import re
from pathlib import Path

import pytest

from etazero.audit.keys import make_trial_key
from tests.docs.pages import PAGES, blocks, session
from tests.plugins import installed
from tests.support import command, evaluated, source


def is_tutorial(page):
    """A session that starts from a shipped example needs nothing of the reader's own."""
    steps = [step for b in blocks(page) if b.language in ("console", "sh") for step in session(b)]
    return bool(steps) and steps[0][0][0] == "demo"


def assert_shown(shown, output):
    """Each line in its order, whatever the blanks, with `...` for any text."""
    lines = iter(" ".join(line.split()) for line in output.splitlines())
    for line in (" ".join(line.split()) for line in shown):
        pattern = ".*".join(re.escape(part.strip()) for part in line.split("..."))
        if line != "...":
            assert any(re.fullmatch(pattern, own) for own in lines), f"{line}\nnot in\n{output}"


def run_commands(block):
    for arguments, shown in session(block):
        if arguments[0] == "serve":
            continue
        # Sheets are slow to draw, so one is made only where the page shows that it was written.
        no_sheet = arguments[0] in ("run", "demo") and "datasheet.pdf" not in " ".join(shown)
        code, output = command(*arguments, *["--no-pdf"] * no_sheet)
        assert code == 0, output
        assert_shown(shown, output)


def save_file(block):
    if named := re.match(r"# ([\w-]+\.toml)(, continued)?\n", block.text):
        with Path(named[1]).open("a" if named[2] else "w", encoding="utf-8") as file:
            file.write(block.text)


def run_python(page, block, names, capsys):
    capsys.readouterr()
    exec(compile("\n" * block.line + block.text, page, "exec"), names)
    shown = re.findall(r"^print\(.*\)  # (.*)$", block.text, re.MULTILINE)
    assert_shown(shown, capsys.readouterr().out)


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Does what a page says, in an empty folder. Gives the names that its Python defined."""
    monkeypatch.chdir(tmp_path)

    def follow(page):
        names = {"__name__": __name__}
        for block in blocks(page):
            if block.language == "python":
                run_python(page, block, names, capsys)
            elif block.language == "toml":
                save_file(block)
            elif block.language in ("console", "sh") and is_tutorial(page):
                run_commands(block)
        return names

    return follow


def test_the_readme(follow):
    follow("README.md")
    assert Path("rig/results.json").is_file() and Path("out/results.json").is_file()


def test_the_corrected_model(follow):
    assert command("demo", "corrections", "-o", "out", "--no-pdf")[0] == 0
    assert (follow("docs/collector.md")["found"].U > 0).all()


def test_the_procedure_that_the_guide_writes(follow):
    pipe_loss = follow("docs/writing-a-procedure.md")["PipeLoss"]()
    campaign = {
        "specimen": {"name": "Pipe"},
        "fluid": {"name": "liquid", "heat_capacity": 4000},
        "uncertainty": [source("pipe_length", "1 %")],
        "tests": {"pipe": {"files": ["t.csv"], "pipe_length": 10}},
    }
    # 40 W/K times 0.1, 0.2 and 0.3 K is lost over 10 m, at 20, 40 and 60 K above the air.
    drops, inlets = [-0.1, -0.2, -0.3], [40.05, 60.1, 80.15]
    table = {"t_in": inlets, "delta_t": drops, "t_amb": 20, "mass_flow": 0.01}
    with installed(pipe=pipe_loss):
        psi = evaluated(campaign, {"t.csv": table}).tests["pipe"].parameters["psi"]
    assert (psi.value, psi.u) == pytest.approx((0.02, 0.0002 / 3**0.5), rel=1e-4)


def test_the_python_page(follow):
    issue = follow("docs/python.md")["issue"]
    Path("key.p12").write_bytes(make_trial_key("Example laboratory", "a passphrase"))
    report = next(b.text for b in blocks("docs/data-sheet.md") if "authorised_by" in b.text)
    dates = "tested_from = 2026-06-02\ntested_to = 2026-06-03\n"
    declared = "[declared]\neta0 = { value = 0.8, U = 0.02, k = 2 }\nk0 = 3.5\n[tests.rating]\n"
    campaign = Path("rating.toml")
    campaign.write_text(re.sub(r"logo = .*", "", report) + dates + declared, encoding="utf-8")
    assert b"/ByteRange" in issue(campaign, Path("key.p12"), "a passphrase")


_TESTED_ABOVE = (
    *("README.md", "docs/collector.md"),
    *("docs/writing-a-procedure.md", "docs/python.md"),
)


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page not in _TESTED_ABOVE
        and (is_tutorial(page) or any(block.language == "python" for block in blocks(page)))
    ],
)
def test_a_page_that_needs_nothing_else(page, follow):
    follow(page)
    assert any(Path().rglob("results.json"))


def test_output_that_differs_from_the_page_is_noticed():
    output = "eta0  0.780 ± 0.020  k = 2\nk0  3.55 ± 0.15\n"
    assert_shown(["eta0 0.780 ± 0.020 ...", "...", "k0 3.55 ± 0.15"], output)
    for shown in (["eta0 0.781 ..."], ["eta0 0.780"], ["k0 ...", "eta0 ..."]):
        with pytest.raises(AssertionError):
            assert_shown(shown, output)
