"""Campaigns that need no disk, and procedures that need not be installed."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from etazero.campaign.evaluation import evaluate_files
from etazero.campaign.results import Results
from etazero.measurements.log import DataFile
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.record import TestResult

Columns: TypeAlias = Mapping[str, ArrayLike]
Files: TypeAlias = Mapping[str, Columns | str | bytes]


def csv_bytes(columns: Columns) -> bytes:
    """Columns of equal length; a single value is repeated, and NaN is an empty cell."""
    rows = max(np.size(values) for values in columns.values())
    cells = [np.broadcast_to(values, rows).tolist() for values in columns.values()]
    lines = (",".join("" if x != x else str(x) for x in row) for row in zip(*cells, strict=True))
    return "\n".join([",".join(columns), *lines, ""]).encode()


def file_bytes(files: Files | None) -> dict[str, bytes]:
    return {
        name: x if isinstance(x, bytes) else x.encode() if isinstance(x, str) else csv_bytes(x)
        for name, x in (files or {}).items()
    }


def evaluate_campaign(
    campaign: Mapping[str, Any] | str,
    files: Files | None = None,
    *,
    procedures: Mapping[str, AnyProcedure] | None = None,
    **options: Any,
) -> Results:
    """A campaign as a dict or as TOML. Each file is text, bytes, or columns by their names.

    `procedures` are offered under these names. The `options` are `monte_carlo` and `seed`.
    """
    text = campaign if isinstance(campaign, str) else tomli_w.dumps(campaign)
    file = DataFile("campaign.toml", text.encode())
    return evaluate_files(file, file_bytes(files), procedures=procedures, **options)


def campaign_for(
    data: Columns | None, settings: Mapping[str, Any] | None, tables: Mapping[str, Any]
) -> tuple[dict[str, Any], Files]:
    """With one more test, `own`, which reads `data`."""
    own = {**({"files": ["own.csv"]} if data else {}), **(settings or {})}
    campaign = {"specimen": {"name": "Specimen"}, **tables}
    campaign["tests"] = {**tables.get("tests", {}), "own": own}
    return campaign, {"own.csv": data} if data else {}


def evaluate_procedure(
    procedure: AnyProcedure,
    data: Columns | None = None,
    settings: Mapping[str, Any] | None = None,
    **tables: Any,
) -> TestResult:
    """One test on these columns. `settings` is its table, and `tables` the campaign's others."""
    campaign, files = campaign_for(data, settings, tables)
    return evaluate_campaign(campaign, files, procedures={"own": procedure}).tests["own"]
