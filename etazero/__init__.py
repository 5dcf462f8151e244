"""ISO 9806-style thermal tests: from logger files to a data sheet with GUM uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from etazero.errors import InputError
from etazero.version import __version__

if TYPE_CHECKING:
    from etazero.assessment.advice.advice import advise
    from etazero.assessment.claims.judging import check_claims
    from etazero.assessment.collector import (
        Collector,
        CorrectedModel,
        ExtrapolationWarning,
        Prediction,
    )
    from etazero.assessment.comparison import compare
    from etazero.assessment.exports.exporting import export
    from etazero.assessment.round import compare_round
    from etazero.audit.keys import load_key
    from etazero.audit.signing import issue_sheet
    from etazero.audit.tokens import load_token_key
    from etazero.audit.verify import verify_sheet
    from etazero.campaign.evaluation import evaluate
    from etazero.campaign.results import Results
    from etazero.campaign.results_reader import load_results
    from etazero.findings import Finding
    from etazero.reports.bundle import write_results
    from etazero.uncertainty.quantity import Quantity

# Loaded on first use, so that `etazero --help` does not wait for them.
_HOMES = {
    "evaluate": "campaign.evaluation",
    "Results": "campaign.results",
    "Quantity": "uncertainty.quantity",
    "Finding": "findings",
    "write_results": "reports.bundle",
    "check_claims": "assessment.claims.judging",
    "advise": "assessment.advice.advice",
    "compare": "assessment.comparison",
    "export": "assessment.exports.exporting",
    "compare_round": "assessment.round",
    "Collector": "assessment.collector",
    "load_results": "campaign.results_reader",
    "CorrectedModel": "assessment.collector",
    "ExtrapolationWarning": "assessment.collector",
    "Prediction": "assessment.collector",
    "load_key": "audit.keys",
    "load_token_key": "audit.tokens",
    "issue_sheet": "audit.signing",
    "verify_sheet": "audit.verify",
}

__all__ = [
    "Collector",
    "CorrectedModel",
    "ExtrapolationWarning",
    "Finding",
    "InputError",
    "Prediction",
    "Quantity",
    "Results",
    "__version__",
    "advise",
    "check_claims",
    "compare",
    "compare_round",
    "evaluate",
    "export",
    "issue_sheet",
    "load_key",
    "load_results",
    "load_token_key",
    "verify_sheet",
    "write_results",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'etazero' has no attribute {name!r}")
    return getattr(import_module(f"etazero.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
