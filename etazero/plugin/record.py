"""The record of one evaluated test. It feeds results.json, the sheet and the web pages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.findings import Finding
from etazero.fitting.summary import FitSummary
from etazero.measurements.channels import Channel
from etazero.measurements.clock import Clock
from etazero.plugin.blocks import Block, Line
from etazero.plugin.declarations import Output
from etazero.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Point:
    """`start` and `end` are those of its window; a row of a table has neither."""

    quantities: Mapping[str, Quantity]
    readings: Mapping[str, float] = field(default_factory=dict)
    """The mean of each channel."""
    labels: Mapping[str, str | bool] = field(default_factory=dict)
    start: str | None = None
    end: str | None = None


@dataclass(frozen=True, eq=False)
class CurveResult:
    x: Output
    grid: Floats
    y: Output
    values: Floats
    u: Floats
    k: Floats

    @property
    def U(self) -> Floats:
        return self.k * self.u

    def line(self, label: str, *, dashed: bool = False) -> Line:
        return Line(label, self.grid, self.values, self.U, dashed)

    def at(self, index: int) -> Quantity:
        """One value, for a table's cell."""
        value, u, k = (float(column[index]) for column in (self.values, self.u, self.k))
        return Quantity(value, u, k, self.y.unit)


@dataclass(frozen=True)
class CriterionResult:
    """A criterion as it was applied. `limit` and `default` are texts with their units."""

    key: str
    label: str
    limit: str
    default: str
    status: str
    """`applied`, `loosened`, `off`, `unchecked`, or `not-applicable`."""
    rejected: float | None = None
    """The share of the possible windows that it rejected, or of a table's points that miss it."""


@dataclass(frozen=True)
class Rejection:
    """One reason for which parts of the log lie in no window."""

    key: str
    label: str
    share: float
    """Of the log's rows. Each row counts for one reason only."""
    spans: Sequence[tuple[float, float]] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class LogView:
    """The whole log, to be drawn. It is not part of results.json."""

    time: Floats
    clock: Clock
    readings: Mapping[str, Floats]
    windows: Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class TestResult:
    __test__ = False  # not for pytest to collect

    id: str
    procedure: str
    title: str
    method: str
    findings: tuple[Finding, ...] = ()
    verdict: str | None = None
    parameters: Mapping[str, Quantity] = field(default_factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    points: tuple[Point, ...] = ()
    curves: Mapping[str, CurveResult] = field(default_factory=dict)
    fits: Mapping[str, FitSummary] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    parameter_outputs: Mapping[str, Output] = field(default_factory=dict)
    point_outputs: Mapping[str, Output] = field(default_factory=dict)
    channels: Mapping[str, Channel] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    setting_outputs: Mapping[str, Output] = field(default_factory=dict)
    """The label and unit of each setting."""
    uses: Mapping[str, str] = field(default_factory=dict)
    """For each need that was met, the ID of the test that met it, or `[declared]`."""
    criteria: tuple[CriterionResult, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    files: tuple[Mapping[str, Any], ...] = ()
    log: LogView | None = None
    blocks: tuple[Block, ...] = ()

    @property
    def conforms(self) -> bool:
        return all(finding.severity == "note" for finding in self.findings)

    @property
    def complete(self) -> bool:
        return all(finding.severity != "no-result" for finding in self.findings)

    @property
    def failed(self) -> bool:
        """Whether the verdict is `fail` or `conditional fail`."""
        return (self.verdict or "").endswith("fail")

    def values(self, name: str) -> Floats:
        """A result of every point, or else a channel's mean, with NaN where a point has none."""
        if name not in self.point_outputs:
            return np.array([point.readings.get(name, np.nan) for point in self.points])
        found = (point.quantities.get(name) for point in self.points)
        return np.array([quantity.value if quantity else np.nan for quantity in found])

    def expanded(self, name: str) -> Floats:
        """The expanded uncertainty of a result of every point."""
        found = (point.quantities.get(name) for point in self.points)
        return np.array([quantity.U if quantity else np.nan for quantity in found])
