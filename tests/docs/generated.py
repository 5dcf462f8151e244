"""The pages that the package's own tables make: `python -m tests.docs.generated` writes them."""

import tomllib
from importlib.resources import files

from etazero.audit.revisions import revision_table
from tests.docs.pages import ROOT

CATALOGUE = tomllib.loads((files("etazero") / "findings.toml").read_text(encoding="utf-8"))
CODES = {code for section in CATALOGUE.values() for code in section}


def findings_page():
    lines = [
        "# Findings",
        "",
        "Every code that etazero reports, by where it arises. [results.json](results.md#findings) "
        "says what a finding holds\nand what its severity means. This page is made from "
        "`etazero/findings.toml`.",
    ]
    for section, codes in CATALOGUE.items():
        lines += ["", f"## {section}", "", "| Code | Severity | When |", "|---|---|---|"]
        lines += [f"| `{code}` | {severity} | {when} |" for code, (severity, when) in codes.items()]
    return "\n".join(lines) + "\n"


def revisions_page():
    subjects = {}
    for entry in revision_table():
        subjects.setdefault(entry.revision.change, []).append(f"`{entry.subject}` {entry.number}")
    lines = [
        "# Method revisions",
        "",
        "Each change that moves a result is a revision of the engine or of a procedure. Release "
        "0.1.0 is revision 1 of\nall of them. [`verify`](auditor.md#revised-methods) uses this "
        "table, which is made from the package's own.",
        "",
        "| Revision | What changed, and why |",
        "|---|---|",
        *(f"| {', '.join(names)} | {change} |" for change, names in subjects.items()),
    ]
    return "\n".join(lines) + "\n"


PAGES = {"docs/findings.md": findings_page, "docs/revisions.md": revisions_page}

if __name__ == "__main__":
    for name, make in PAGES.items():
        (ROOT / name).write_text(make(), encoding="utf-8")
