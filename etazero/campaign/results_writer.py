"""The content of results.json. results.schema.json describes it."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from etazero.campaign.results import InputFile, Results
from etazero.plugin.declarations import Output
from etazero.plugin.record import CurveResult, Point, TestResult
from etazero.uncertainty.quantity import Quantity
from etazero.version import RESULTS_FORMAT


def results_document(results: Results) -> dict[str, Any]:
    tables = ("specimen", "site", "laboratory", "customer", "report")
    document = {
        "format": RESULTS_FORMAT,
        "id": results.id,
        **{k: getattr(results, k).model_dump(mode="json", exclude_none=True) for k in tables},
        "fluids": dict(results.fluids),
        "declared": _plain(results.declared),
        "findings": [asdict(finding) for finding in results.findings],
        "tests": {test_id: _test(test) for test_id, test in results.tests.items()},
        **results.ledger.to_dict(),
        "campaign": _file(results.campaign_file),
        "inputs": [_file(file) for file in results.inputs],
        "versions": dict(results.versions),
    }
    if results.monte_carlo:
        document["monte_carlo"] = dict(results.monte_carlo)
    return document


def _file(file: InputFile) -> dict[str, Any]:
    return {"name": file.name, "sha256": file.sha256, "size": file.size}


def _test(test: TestResult) -> dict[str, Any]:
    return {
        "procedure": test.procedure,
        "title": test.title,
        "method": test.method,
        "conforms": test.conforms,
        **({"verdict": test.verdict} if test.verdict else {}),
        "findings": [asdict(finding) for finding in test.findings],
        "parameters": {name: quantity.to_dict() for name, quantity in test.parameters.items()},
        "correlations": _plain(test.correlations),
        "points": [_point(point) for point in test.points],
        "curves": {name: _curve(curve) for name, curve in test.curves.items()},
        "fits": {name: _plain(vars(fit)) for name, fit in test.fits.items()},
        "details": _plain(test.details),
        "outputs": {
            "parameters": {name: _output(o) for name, o in test.parameter_outputs.items()},
            "points": {name: _output(o) for name, o in test.point_outputs.items()},
            "readings": {k: {"label": c.label, "unit": c.unit} for k, c in test.channels.items()},
        },
        "settings": _plain(test.settings),
        "uses": dict(test.uses),
        "criteria": [asdict(criterion) for criterion in test.criteria],
        "rejected": [{"key": r.key, "label": r.label, "share": r.share} for r in test.rejections],
        "files": _plain(test.files),
    }


def _output(output: Output) -> dict[str, Any]:
    return {key: value for key, value in vars(output).items() if key != "name"}


def _point(point: Point) -> dict[str, Any]:
    return {
        **({"start": point.start, "end": point.end} if point.start else {}),
        **{name: quantity.to_dict() for name, quantity in point.quantities.items()},
        **point.labels,
        "readings": dict(point.readings),
    }


def _curve(curve: CurveResult) -> dict[str, Any]:
    numbers = {"value": curve.values, "u": curve.u, "U": curve.U}
    return {
        "x": {**_output(curve.x), "name": curve.x.name, "value": _plain(curve.grid)},
        "y": {**_output(curve.y), "name": curve.y.name, **_plain(numbers)},
    }


def _plain(item: Any) -> Any:
    """JSON's own types, with null for what is not a finite number."""
    if isinstance(item, Quantity):
        return item.to_dict()
    if isinstance(item, np.ndarray | np.generic):
        return _plain(item.tolist())
    if isinstance(item, Mapping):
        return {str(key): _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
