"""Changes of a method that change its results, which signed sheets have to outlive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from etazero.plugin.record import Evaluation, TestResult


@dataclass(frozen=True)
class Allowance:
    """How far a revision can have moved the results whose names match a pattern.

    A value may differ by `relative` times its size plus `absolute`, and its uncertainty by the
    factor `uncertainty` plus `absolute`. The size of a point's result is its largest in the
    test.
    """

    results: str
    relative: float = 0.0
    absolute: float = 0.0
    uncertainty: float = 1.5


@dataclass(frozen=True, eq=False)
class Revision:
    """One change of a method. A method without any is at revision 1, and each adds one.

    `verify` evaluates a sheet under the revisions that it records, and expects every number back.
    So a change is either kept behind `inputs.follows(revision)`, which excuses nothing, or it says
    what it `moves` and by how much, and which `findings` it adds, removes or regrades. Those two
    count only for a test to which the revision `applies`.
    """

    change: str
    """What changed and why, for the auditor."""
    moves: tuple[Allowance, ...] = ()
    findings: tuple[str, ...] = ()
    applies: Callable[[TestResult, Evaluation], bool] = lambda test, evaluation: True
    anything: bool = False
    """Whether nothing bounds it, as where a file was misread. `applies` must then be narrow."""

    def allowance(self, result: str) -> Allowance | None:
        return next((each for each in self.moves if fnmatchcase(result, each.results)), None)


def since(revisions: Sequence[Revision], number: int) -> tuple[Revision, ...]:
    """Those that came after the revision of that number."""
    return tuple(revisions[max(number, 1) - 1 :])


SCRUTINY = Revision(
    "Budgets hold the error of a fit's own equation, the spread from day to day, and what a method "
    "is known to leave out. The scatter within a window has fewer degrees of freedom. "
    "Fits and readings are checked, and an expired calibration, a clock "
    "that is off, an implausible result and the departure of an earlier test are departures. A row "
    "far from all others in time is left out. The intervals were too narrow wherever the model was "
    "not true, and a mishap on the rig went unnoticed."
)
"""The engine's, which procedures that offer a reference model follow too."""
