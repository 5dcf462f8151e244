"""Measuring, and the rows of the table."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
ETAZERO = Path(sys.executable).with_name("etazero")

Command = Sequence[str | Path]

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import json, os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=sys.stderr)
_, status, usage = os.wait4(child.pid, 0)
seconds, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
print(json.dumps([os.waitstatus_to_exitcode(status), seconds, cpu, usage.ru_maxrss]))
"""
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {self.megabytes:.0f} MB"


def environment(name: str, *packages: str | Path) -> Path:
    """The programs of an environment of its own, which is made once and kept."""
    home = ROOT / f".venv-{name}"
    if not (home / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/python", "-m", "pip", "install", "-q", *packages], check=True)
        (home / "installed").touch()
    return home / "bin"


def duration(seconds: float) -> str:
    return f"{seconds:.{3 if seconds < 0.1 else 2 if seconds < 10 else 1}f} s"


def within(work: str, seconds: float, limit: float) -> Row:
    return Row(work, duration(seconds), f"under {limit:g} s", seconds < limit)


def in_process(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time. A first run, which imports what it needs, is not counted."""
    seconds = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])


def process(command: Command, exit_code: int = 0) -> Cost:
    """One whole process, from its start to its end."""
    run = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *command], capture_output=True, text=True
    )
    code, seconds, cpu, peak = json.loads(run.stdout or "[null, 0, 0, 0]")
    if code != exit_code:
        raise RuntimeError(f"{command} ended with {code}:\n{run.stderr[-3000:]}")
    return Cost(seconds, cpu, peak * _MAXRSS_BYTES / 1e6)


def side_by_side(*measures: Callable[[], Cost], repeats: int = 3) -> list[Cost]:
    """The median of each. They take turns, so that a slow spell of the machine hits them alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [
        Cost(*map(statistics.median, zip(*costs, strict=True)))
        for costs in zip(*rounds, strict=True)
    ]
