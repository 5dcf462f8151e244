"""`python -m benchmarks [TOPIC...]` prints its figures. A full run writes them into the docs."""

import compileall
import os
import platform
import re
import sys
from datetime import date
from importlib import import_module, metadata
from pathlib import Path

from benchmarks.timing import ROOT, Row

TOPICS = {
    "first_release": "Beside release 0.1.0",
    "power_check": "A plant's power check, beside SunPeek",
    "long_log": "A long rig log",
    "one_folder": "A whole test from one folder",
    "command_line": "The command line",
    "campaigns": "Evaluations, once imported",
    "reading": "Reading",
    "web": "The web application",
}
PAGE = ROOT / "docs" / "performance.md"
HEADING = "## Figures\n"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "polars"))
    return (
        f"Measured on {date.today()} with {os.cpu_count()} cores "
        f"({model[1] if model else platform.machine()}), {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}."
    )


def line(row: Row) -> str:
    met = {True: "yes", False: "**no**", None: ""}[row.met]
    return f"| {row.work} | {row.measured} | {row.target} | {met} |"


def main(topics: list[str]) -> None:
    compileall.compile_dir(ROOT / "etazero", quiet=1)  # as an installation has it
    lines = [machine()]
    for topic in topics or TOPICS:
        table = ["", f"| {TOPICS[topic]} | Measured | Target | Met |", "|---|---|---|---|"]
        table += map(line, import_module(f"benchmarks.{topic}").rows())
        print("\n".join(table), flush=True)
        lines += table
    if not topics:
        figures = "\n".join([HEADING, *lines, "", ""])
        before, _, rest = PAGE.read_text().partition(HEADING)
        PAGE.write_text(before + figures + rest[rest.index("\n## ") + 1 :])


if __name__ == "__main__":
    main(sys.argv[1:])
