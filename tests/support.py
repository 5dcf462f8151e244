"""Small campaigns for tests."""

import contextlib
import io
from pathlib import Path

import tomli_w

from etazero.cli import main
from etazero.testing import csv_bytes
from etazero.testing import evaluate_campaign as evaluated
from etazero.testing.in_memory import file_bytes
from etazero.validation.arithmetic import source
from etazero.validation.simulated_rig import stamps

__all__ = ["csv_bytes", "evaluated", "source", "stamps"]

FIXTURES = Path(__file__).parents[1] / "fixtures"


def written(folder, campaign, files=None):
    """The same campaign on disk. Gives the path of its campaign.toml."""
    text = campaign if isinstance(campaign, str) else tomli_w.dumps(campaign)
    for name, data in file_bytes({"campaign.toml": text, **(files or {})}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder / "campaign.toml"


def codes(record):
    return [finding.code for finding in record.findings]


def message(record, code):
    """With the remedy, as the terminal prints it."""
    return " ".join(str(finding) for finding in record.findings if finding.code == code)


def shares(quantity):
    return {line.source: line.share for line in quantity.budget}


def command(*arguments):
    """The exit code and the output of `etazero ...`, run in this process."""
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return stop.code or 0, output.getvalue()
    return 0, output.getvalue()
