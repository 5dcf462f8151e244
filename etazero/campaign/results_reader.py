"""From a results.json of this or any earlier version back to `Results`."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from etazero.campaign.results import TABLES, InputFile, Results
from etazero.campaign.upgrade import upgraded
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.plugin.record import Evaluation, TestResult
from etazero.plugin.registry import assessors
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.quantity import Quantity
from etazero.version import RESULTS_FORMAT

AnyResults: TypeAlias = Results | Mapping[str, Any] | str | PathLike[str]
"""What `evaluate` returns, the content of a results.json, or the path of one or of its folder."""

_NOT_RESULTS = (
    "this is not a whole results.json of etazero. Give the one that `etazero run` wrote, or that "
    "`etazero verify --extract` takes out of a sheet."
)
_DAMAGE = (LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError)


def load_results(results: AnyResults) -> Results:
    """`Results` from a results.json, its folder or its content. They have no logs and no plots."""
    if isinstance(results, Results):
        return results
    file = file_of(results)
    with reading(results):
        if isinstance(results, Mapping):
            return _from_document(results, None)
        try:
            return _from_document(json.loads(Path(str(file)).read_bytes()), file)
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}.", file) from None


def file_of(results: AnyResults) -> str | None:
    if isinstance(results, Evaluation | Mapping):
        return None
    return str(Path(results) / "results.json" if Path(results).is_dir() else Path(results))


@contextmanager
def reading(results: AnyResults) -> Iterator[None]:
    """Turns whatever a damaged file causes inside into a refusal that names it."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(results, Results):
            raise
        raise InputError(_NOT_RESULTS, file_of(results)) from error


def _from_document(document: Mapping[str, Any], file: str | None) -> Results:
    if document["format"] > RESULTS_FORMAT:
        raise InputError("these results are of a newer format. Upgrade etazero.", file)
    document = upgraded(document)
    tables: dict[str, Any] = {
        key: model(**{k: v for k, v in document[key].items() if k in model.model_fields})
        for key, model in TABLES.items()
    }
    return Results(
        id=document["id"],
        **tables,
        fluids=document["fluids"],
        declared={
            name: Quantity.from_dict(entry) if isinstance(entry, dict) and "u" in entry else entry
            for name, entry in document["declared"].items()
        },
        tests={key: TestResult.from_dict(key, test) for key, test in document["tests"].items()},
        findings=tuple(map(Finding.from_dict, document["findings"])),
        overview=(),
        ledger=Ledger.from_dict(document),
        campaign_file=_input_file(document["campaign"]),
        inputs=tuple(map(_input_file, document["inputs"])),
        versions=document["versions"],
        monte_carlo=document.get("monte_carlo"),
        revision=int(document["revision"]),
        records={name: document[name] for name in assessors() if name in document},
    )


def _input_file(record: Mapping[str, Any]) -> InputFile:
    name = record["name"]
    return InputFile(name, record["sha256"], record["size"], partial(_not_at_hand, name))


def _not_at_hand(name: str) -> bytes:
    raise InputError("results.json holds only its hash. Evaluate the campaign again.", name)
