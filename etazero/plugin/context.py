"""What the engine puts together for one test, and hands to `Inputs` and `Survey`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.findings import Finding
from etazero.measurements.clock import Clock
from etazero.measurements.columns import Column
from etazero.measurements.log import DataFile
from etazero.physics.fluids import Fluid
from etazero.plugin.declarations import S
from etazero.plugin.derived import Rule, roots
from etazero.plugin.needs import Supply
from etazero.plugin.revisions import Revision
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen

SUN_IN_USE = "the sun's position was asked for"
"""A key of a context's memory."""


@dataclass(frozen=True, eq=False)
class Context(Generic[S]):
    test_id: str
    settings: S
    specimen: Specimen
    site: Site
    fluids: Mapping[str, Fluid]
    supplies: Mapping[str, Supply]
    setting_files: Mapping[str, DataFile]
    columns: Mapping[str, Column]
    logged: frozenset[str] = frozenset()
    constants: Mapping[str, float] = field(default_factory=dict)
    rules: Mapping[str, Rule] = field(default_factory=dict)
    clock: Clock = field(default_factory=lambda: Clock("elapsed"))
    headers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Each file's column names, for messages."""
    withheld: tuple[Revision, ...] = ()
    """Revisions that an old sheet under verification did not have."""
    uncertain: frozenset[str] = frozenset()
    """The quantities that have an error in this test."""
    memory: dict[str, Any] = field(default_factory=dict)
    handed: dict[str, Any] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        return name in self.logged or name in self.constants or name in self.rules

    def logged_roots(self, name: str) -> set[str]:
        return roots(name, self.rules) & self.logged


@dataclass(frozen=True, eq=False)
class Frame:
    """Readings to compute with: one for each point, or else rows with their `point_of_row`."""

    readings: Mapping[str, Floats]
    rows: int
    points: int
    point_of_row: Ints | None = None
    time: Floats | None = None
    durations: Floats | None = None
    log_rows: Ints | slice | None = None
    """Where rows are kept, the row of the log that each is."""
    windows: tuple[Ints, Ints] | None = None
    """The first row and the end of each point in the log."""
    memory: dict[str, Any] = field(default_factory=dict)

    def spans(self, observations: int) -> tuple[Floats, Floats] | None:
        """When each observation begins and ends, if there is one for each row or each point."""
        if self.time is None or self.durations is None:
            return None
        if observations == self.rows:
            return self.time, self.time + self.durations
        if observations != self.points or self.point_of_row is None:
            return None
        first = np.searchsorted(self.point_of_row, np.arange(self.points + 1))
        return self.time[first[:-1]], (self.time + self.durations)[first[1:] - 1]


@dataclass(eq=False)
class Notes:
    """What a nominal run leaves beside its numbers."""

    findings: dict[Any, Finding] = field(default_factory=dict)
    declared_read: set[str] = field(default_factory=set)
