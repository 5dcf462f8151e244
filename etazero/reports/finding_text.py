"""Findings as a sheet words them. Its reader knows quantities by their labels, not their keys."""

import re
from collections.abc import Sequence

from etazero.campaign.results import Results
from etazero.findings import Finding
from etazero.measurements.channels import COMMON
from etazero.plugin.record import TestResult
from etazero.reports.conformity import SEVERITY_WORDS
from etazero.reports.notation import as_words

_MOST_OF_A_NOTE = 8
_OF_A_FLUID = ("heat_capacity", "density", "viscosity")
_PROPERTIES = ("area", "length", "width", *_OF_A_FLUID, *(f"source_{name}" for name in _OF_A_FLUID))


def in_labels(finding: Finding, results: Results, test: TestResult | None = None) -> str:
    """Its message. A key without a short label stays as it is, and so does one to be set."""
    labels = {name: as_words(name) for name in _PROPERTIES} | {"k_d": "K_{d}"}
    labels |= {name: output.label for name, output in results.declared_outputs.items()}
    labels |= {name: channel.label for name, channel in COMMON.items()}
    message = re.sub(r"\bK_([bdiLT])\b", r"K_{\1}", finding.message)
    if test:
        labels |= {name: channel.label for name, channel in test.channels.items()}

    def labelled(key: re.Match[str]) -> str:
        label = labels.get(key[2], "")
        if key[1] or not label:
            return key[0]
        first, comma, rest = label.partition(", ")  # a comma would read as the end of an item
        label = f"{first} ({rest})" if comma else label
        begins = key.start() == 0 or message[: key.start()].endswith(". ")
        return label if begins or not label[1:2].islower() else label[0].lower() + label[1:]

    return re.sub(r"(?i)(\b(?:set|give|declare|column|key) )?`(\w+)`", labelled, message)


def finding_lines(
    findings: Sequence[Finding], results: Results, test: TestResult | None = None
) -> list[tuple[str, str]]:
    """The gravest first. Where hundreds of files give the same note, only its first few."""
    lines = []
    for severity, word in reversed(SEVERITY_WORDS.items()):
        by_code: dict[str, list[str]] = {}
        for finding in findings:
            if finding.severity == severity:
                by_code.setdefault(finding.code, []).append(in_labels(finding, results, test))
        for code, messages in by_code.items():
            more = len(messages) - _MOST_OF_A_NOTE
            if severity == "note" and more > 1:
                rest = f"{as_words(code)}: {more} more notes of this kind stand in results.json."
                messages = [*messages[:_MOST_OF_A_NOTE], rest]
            lines += [(word, message) for message in messages]
    return lines
