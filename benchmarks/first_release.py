"""The commonest jobs as whole processes, beside release 0.1.0 in an environment of its own."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import ETAZERO, ROOT, Row, duration, environment, process, side_by_side

COMMIT = "ea41ce6"
JOBS = {  # the arguments, the share of 0.1.0's time that is allowed, and the rounds
    "The example `efficiency`, no PDF": (["demo", "efficiency", "--no-pdf"], 1.0, 9),
    "The demo, with its documents": (["demo"], 0.6, 5),
    "10,000 Monte Carlo draws of the demo, no PDF": (
        ["run", ROOT / "fixtures/corrections", "--no-pdf", "--monte-carlo"],
        0.6,
        3,
    ),
}


def rows() -> Iterator[Row]:
    released = environment("0.1.0", f"git+{ROOT.as_uri()}@{COMMIT}") / "etazero"
    for work, (arguments, allowed, rounds) in JOBS.items():
        with tempfile.TemporaryDirectory() as scratch:
            commands = [
                [program, *arguments, "-o", Path(scratch, str(number))]
                for number, program in enumerate((released, ETAZERO))
            ]
            then, now = side_by_side(*(lambda c=c: process(c) for c in commands), repeats=rounds)
        share = now.seconds / then.seconds
        yield Row(
            work,
            f"{duration(now.seconds)} for {duration(then.seconds)}: {share:.2f} of the time, "
            f"{now.cpu_seconds / now.seconds:.1f} cores busy",
            f"at most {allowed:g}",
            share <= allowed,
        )
