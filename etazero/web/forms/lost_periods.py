"""A campaign that is set up like an earlier one cannot keep its tests' periods. Until somebody has
confirmed what they take of the new log, that is a guess."""

from collections.abc import Mapping

from etazero.web.forms.guesses import guesses_in, marked
from etazero.web.forms.toml_paths import (
    Document,
    document_of,
    inline_key,
    parsed,
    put,
    table_at,
    value_at,
    written,
)

_PERIOD = ("start", "end", "periods")
_NEXT_STEP = "Give its start and end below, unless it should take the whole log."
_LOST = f"In the earlier campaign it took only a part of the log. {_NEXT_STEP}"
_NOT_FOUND = f"No period could be proposed, and the earlier campaign gave it one. {_NEXT_STEP}"


def _key(test: str) -> str:
    return f"tests.{inline_key(test)}"


def _has_period(document: Document, test: str) -> bool:
    return any(key in table_at(document, ("tests", test)) for key in _PERIOD)


def _with_marks(document: Document, before: str, reasons: Mapping[str, str]) -> str:
    document["confirm_guesses"] = True
    marks = dict(guesses_in(before, document)) | {_key(test): why for test, why in reasons.items()}
    return marked(written(document), list(marks.items()))


def with_losses_marked(text: str, earlier: str) -> str:
    base = document_of(earlier)
    lost = [test for test in table_at(base, ("tests",)) if _has_period(base, test)]
    return _with_marks(document_of(text), text, dict.fromkeys(lost, _LOST)) if lost else text


def awaiting_periods(text: str) -> list[str]:
    """The tests for which the new log has not been surveyed yet."""
    document = parsed(text) or {}
    reasons = dict(guesses_in(text, document))
    tests = (test for test in table_at(document, ("tests",)) if reasons.get(_key(test)) == _LOST)
    return [test for test in tests if not _has_period(document, test)]


def with_proposed_periods(text: str, draft: str) -> str:
    """Of the `draft` for the new log, only what each waiting test's procedure takes of it."""
    document, drafted = document_of(text), document_of(draft)
    procedures = {
        test: str(value_at(document, ("tests", test, "procedure")) or test)
        for test in table_at(document, ("tests",))
    }
    found, reasons = dict(guesses_in(draft, drafted)), {}
    for test in awaiting_periods(text):
        procedure = procedures[test]
        # A survey cannot tell two tests of one procedure apart.
        is_alone = list(procedures.values()).count(procedure) == 1
        why = found.get(_key(procedure)) if is_alone else None
        reasons[test] = why or _NOT_FOUND
        for key, value in table_at(drafted, ("tests", procedure)).items():
            if why and key in ("files", *_PERIOD):
                put(document, ("tests", test, key), value)
    return _with_marks(document, text, reasons)
