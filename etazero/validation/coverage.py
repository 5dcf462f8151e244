"""Seeded trials: how often an interval holds the truth of a simulation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.plugin import Inputs
from etazero.testing.in_memory import Columns, evaluate_campaign
from etazero.uncertainty.quantity import Quantity
from etazero.validation import simulated_rig as rig
from etazero.validation.arithmetic import run
from etazero.validation.reference import Figure, Reference, figure


def _held(label: str, results: Sequence[Quantity], truth: float) -> Figure:
    share = 100 * sum(abs(found.value - truth) <= found.U for found in results) / len(results)
    return figure(f"{label}: held in % of {len(results)}", share, 95.5, 3.5)


def _curves(campaigns: Iterator[tuple[dict[str, Any], Columns]]) -> Iterator[Figure]:
    found = [evaluate_campaign(c, {"log.csv": log}).tests["efficiency"] for c, log in campaigns]
    for name, truth in rig.TRUTH.items():
        yield _held(name, [test.parameters[name] for test in found], truth)
    yield figure("Fewest points, of 16", min(len(test.points) for test in found), 15, 1)
    yield figure("Most points, of 16", max(len(test.points) for test in found), 15, 1)


def logs() -> Iterator[Figure]:
    random = np.random.default_rng(2)
    return _curves(rig.miscalibrated(random, rig.log(random)) for _ in range(400))


def tables() -> Iterator[Figure]:
    random, exact = np.random.default_rng(3), rig.points()
    rises = (exact["delta_t"] + random.normal(0, 0.02, 16) for _ in range(300))
    return _curves((rig.campaign(), exact | {"delta_t": rise}) for rise in rises)


def windows() -> Iterator[Figure]:
    for label, memory, white in (("White", 0.0, 0), ("Correlated", 0.7, 0), ("Mixed", 0.7, 0.7)):
        random = np.random.default_rng(4)
        noise = rig.wander(random, 40 * 600, 1.0, memory) + random.normal(0, white, 40 * 600)
        log = {"time": rig.stamps(30 * np.arange(len(noise), dtype=np.float64)), "x": 10 + noise}
        means = [point.quantities["y"] for point in run(lambda _, x: {"y": x}, table=log).points]
        yield figure(f"{label} noise: windows", len(means), 600, 0)
        yield _held(f"{label} noise", means, 10)


def serial_fits() -> Iterator[Figure]:
    def line(inputs: Inputs[Any], x: Floats, y: Floats) -> dict[str, float]:
        return dict(inputs.fit("line", y, {"a": 1.0, "b": x}, serial=True))

    random, x = np.random.default_rng(5), np.linspace(0, 1, 150)
    series = ({"x": x, "y": 2 * x + rig.wander(random, 150, 0.1, 0.8)} for _ in range(250))
    yield _held("Slope", [run(line, table=table).parameters["b"] for table in series], 2)


_SOURCE = "Simulated from a fixed seed. The intervals must hold the truth in 92 to 99 % of cases."
REFERENCES = (
    Reference("Coverage: logs with calibration errors and noise", _SOURCE, logs),
    Reference("Coverage: tables with undeclared scatter", _SOURCE, tables),
    Reference("Coverage: the mean of a window", _SOURCE, windows),
    Reference("Coverage: a fit with correlated residuals", _SOURCE, serial_fits),
)
