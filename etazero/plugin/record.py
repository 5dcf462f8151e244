"""The record of an evaluated test, as results.json holds it. It feeds every output."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from etazero.arrays import Floats
from etazero.findings import Finding
from etazero.fitting.summary import FitSummary
from etazero.measurements.channels import Channel
from etazero.measurements.clock import Clock
from etazero.plugin.blocks import Block, Line
from etazero.plugin.declarations import Output
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.records import from_record, plain
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.quantity import Quantity

DOUBTS = (
    *("channel-stands-still", "stray-time", "clock-against-sun", "light-inconsistent"),
    *("implausible-result", "implausible-ratio", "implausible-curve", "implausible-parameter"),
    *("calibration-expired", "earlier-test-in-doubt"),
)
POINT_KEYS = ("start", "end", "readings")
"""What a point has in results.json beside its results and labels, which must be named otherwise."""


@dataclass(frozen=True)
class Point:
    """`start` and `end` are those of its window; a row of a table has neither."""

    quantities: Mapping[str, Quantity]
    readings: Mapping[str, float] = field(default_factory=dict)
    """The mean of each channel."""
    labels: Mapping[str, str | bool] = field(default_factory=dict)
    start: str | None = None
    end: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            **({"start": self.start, "end": self.end} if self.start else {}),
            **{name: quantity.to_dict() for name, quantity in self.quantities.items()},
            **self.labels,
            "readings": dict(self.readings),
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], outputs: Mapping[str, Output]) -> Self:
        own = {name: entry for name, entry in record.items() if name not in POINT_KEYS}
        return cls(
            quantities={k: Quantity.from_dict(entry) for k, entry in own.items() if k in outputs},
            readings=record["readings"],
            labels={name: entry for name, entry in own.items() if name not in outputs},
            start=record.get("start"),
            end=record.get("end"),
        )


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

    def to_dict(self) -> dict[str, Any]:
        numbers = {"value": self.values, "u": self.u, "U": self.U}
        return {
            "x": {**self.x.to_dict(), "value": plain(self.grid)},
            "y": {**self.y.to_dict(), **plain(numbers)},
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        x, y = record["x"], record["y"]
        grid, values, u, expanded = (
            np.array(column, dtype=float) for column in (x["value"], y["value"], y["u"], y["U"])
        )
        k = np.divide(expanded, u, out=np.full(len(u), 2.0), where=u > 0)
        return cls(from_record(Output, x), grid, from_record(Output, y), values, u, k)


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
    checks: tuple[Block, ...] = ()
    """Those of the `blocks` that the engine adds, from its checks of a fit."""
    provides: tuple[str, ...] = ()
    revision: int = 1

    @property
    def conforms(self) -> bool:
        return all(finding.severity == "note" for finding in self.findings)

    @property
    def complete(self) -> bool:
        return all(finding.severity != "no-result" for finding in self.findings)

    @property
    def in_doubt(self) -> bool:
        """Whether the readings themselves are in doubt, so that nothing can pass on them."""
        return any(f.code in DOUBTS and f.severity != "note" for f in self.findings)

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

    def spans(self) -> Floats:
        """Each point's start and end in the seconds of the log, or NaN where it has no window."""
        if self.log and self.points and self.points[0].start:
            return np.array(self.log.windows, dtype=float)
        return np.full((len(self.points), 2), np.nan)

    def to_dict(self) -> dict[str, Any]:
        return {
            "procedure": self.procedure,
            "revision": self.revision,
            "title": self.title,
            "method": self.method,
            "conforms": self.conforms,
            **({"verdict": self.verdict} if self.verdict else {}),
            "findings": plain(self.findings),
            "parameters": plain(self.parameters),
            "correlations": plain(self.correlations),
            "points": [point.to_dict() for point in self.points],
            "curves": plain(self.curves),
            "fits": {name: plain(vars(fit)) for name, fit in self.fits.items()},
            "details": plain(self.details),
            "outputs": {
                "parameters": _unnamed(self.parameter_outputs),
                "points": _unnamed(self.point_outputs),
                "readings": {
                    k: {"label": c.label, "unit": c.unit} for k, c in self.channels.items()
                },
            },
            "settings": plain(self.settings),
            "provides": list(self.provides),
            "uses": dict(self.uses),
            "criteria": [asdict(criterion) for criterion in self.criteria],
            "rejected": [
                {"key": r.key, "label": r.label, "share": r.share} for r in self.rejections
            ],
            "files": plain(self.files),
        }

    @classmethod
    def from_dict(cls, test_id: str, record: Mapping[str, Any]) -> Self:
        """All but the log and the blocks, which results.json does not hold."""
        outputs = record["outputs"]
        point_outputs = _named(Output, outputs["points"])
        return cls(
            id=test_id,
            procedure=record["procedure"],
            title=record["title"],
            method=record["method"],
            findings=tuple(map(Finding.from_dict, record["findings"])),
            verdict=record.get("verdict"),
            parameters={k: Quantity.from_dict(q) for k, q in record["parameters"].items()},
            correlations=record["correlations"],
            points=tuple(Point.from_dict(point, point_outputs) for point in record["points"]),
            curves={k: CurveResult.from_dict(curve) for k, curve in record["curves"].items()},
            fits={k: from_record(FitSummary, fit) for k, fit in record["fits"].items()},
            details=dict(record["details"]),
            parameter_outputs=_named(Output, outputs["parameters"]),
            point_outputs=point_outputs,
            channels=_named(Channel, outputs["readings"]),
            settings=record["settings"],
            uses=dict(record["uses"]),
            criteria=tuple(from_record(CriterionResult, each) for each in record["criteria"]),
            rejections=tuple(from_record(Rejection, each) for each in record["rejected"]),
            files=tuple(record["files"]),
            provides=tuple(record["provides"]),
            revision=int(record["revision"]),
        )


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A campaign's tests, with what it takes to calculate with them."""

    id: str
    """The report's number, or else the start of a hash over all inputs."""
    specimen: Specimen
    site: Site
    declared: Mapping[str, Any]
    """Each a `Quantity`, a word, or a table of `angles` and `values`."""
    tests: Mapping[str, TestResult]
    """In the order of campaign.toml."""
    ledger: Ledger

    @property
    def simulated(self) -> bool:
        return False


def _unnamed(outputs: Mapping[str, Output]) -> dict[str, Any]:
    return {
        name: {key: value for key, value in output.to_dict().items() if key != "name"}
        for name, output in outputs.items()
    }


def _named(kind: type[Any], records: Mapping[str, Any]) -> dict[str, Any]:
    return {name: from_record(kind, {**record, "name": name}) for name, record in records.items()}
