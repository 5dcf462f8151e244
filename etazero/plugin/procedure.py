"""The class from which every test procedure derives."""

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any, ClassVar, Generic, Self

from etazero.arrays import Floats
from etazero.findings import Finding
from etazero.measurements.criteria import Criterion
from etazero.plugin.blocks import Block
from etazero.plugin.circuit import MAIN, Circuit
from etazero.plugin.declarations import Channels, Curve, Outcome, S, Settings
from etazero.plugin.inputs import Inputs
from etazero.plugin.needs import Need
from etazero.plugin.record import TestResult
from etazero.plugin.revisions import Revision
from etazero.plugin.selection import Selection
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.plugin.survey import Survey


class Procedure(Generic[S]):
    """One kind of test. Its name is that of its entry point in the group `etazero.procedures`.

    The engine calls `select`, then `compute` and `curves` many times over, and last `review`,
    `verdict` and `describe`. Only `compute` has to be written.
    """

    title: ClassVar[str]
    method: ClassVar[str] = ""
    """The method and its source, in a sentence or two for the sheet."""
    settings_model: ClassVar[type[Settings]] = Settings
    channels: ClassVar[Channels] = Channels()
    """None at all means that the procedure needs no files."""
    criteria: ClassVar[tuple[Criterion, ...]] = ()
    needs: ClassVar[tuple[Need, ...]] = ()
    provides: ClassVar[tuple[str, ...]] = ()
    """The kinds of parameters that its results are, which other tests' needs ask for."""
    circuits: ClassVar[tuple[Circuit, ...]] = (MAIN,)
    mishaps: ClassVar[tuple[str, str]] = ("", "")
    """Likely causes of observations that lie below their fit, and of those that lie above it."""
    revisions: ClassVar[tuple[Revision, ...]] = ()
    """Each change of the method since its first release, the oldest first."""

    def suited_to(self, specimen: Specimen, site: Site) -> "Procedure[Any]":
        """Override to give a variant, with the defaults and criteria of that `kind` or mount."""
        return self

    def variant(self, **attributes: Any) -> Self:
        """A copy with other `channels`, `needs`, `settings_model` and so on, for `suited_to`."""
        changed = copy(self)
        vars(changed).update(attributes)
        return changed

    def channels_for(self, settings: S) -> Channels:
        """Override where the channels depend on the settings, as a store's layers do."""
        return self.channels

    def criteria_for(self, settings: S) -> tuple[Criterion, ...]:
        """Override where the criteria depend on the settings."""
        return self.criteria

    def select(self, survey: Survey[S]) -> Selection:
        """Choose the windows. They stay fixed while the uncertainty is worked out."""
        return survey.steady_windows()

    def compute(self, inputs: Inputs[S]) -> Outcome:
        """Plain numbers from plain numbers.

        It is called again with each input slightly moved, so it must be smooth, quick and free of
        side effects. Pass every either-or choice through `inputs.decide`.
        """
        raise NotImplementedError

    def curves(
        self, inputs: Inputs[S], parameters: Mapping[str, float], points: Mapping[str, Floats]
    ) -> Mapping[str, Curve]:
        """Curves that follow from the parameters. `points` never move, so lay grids by them."""
        return {}

    def review(self, result: TestResult) -> Iterable[Finding]:
        """Findings that need the uncertainties or the fits' diagnostics."""
        return ()

    def verdict(self, result: TestResult) -> str | None:
        """`pass` or `fail`, if the method has a verdict."""
        return None

    def describe(self, result: TestResult) -> Iterable[Block]:
        """Plots and tables. Parameters, points, budgets, criteria and the log need no block."""
        return ()

    def overview(self, tests: Mapping[str, TestResult]) -> Iterable[Block]:
        """Blocks for page one that draw on several tests. Of equal titles, the first is kept."""
        return ()


AnyProcedure = Procedure[Any]
