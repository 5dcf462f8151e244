"""The form under the timeline, which gives a span to a test, takes it away, or excludes it."""

from collections.abc import Sequence

from etazero.arrays import Floats
from etazero.campaign.schema import Exclusion
from etazero.errors import InputError
from etazero.measurements.clock import Clock
from etazero.web.forms.allotting import (
    LEAST_ROWS,
    periods_of,
    put_periods,
    span_of,
    with_span,
    without_span,
)
from etazero.web.forms.fields import Field, Group, model_group
from etazero.web.forms.toml_paths import Document, list_at, put, value_at

NAME = "span"
_ACTIONS = {"give": "Give it to", "take": "Take it from", "exclude": "Exclude it from"}
_EVERY = "*"


def span_form(tests: Sequence[str], typed: Document) -> Group:
    """A test goes by its place, since its ID may be any text."""
    group = model_group(Exclusion, typed, (NAME,), "A period of the timeline")
    group["reason"].required, group["reason"].hint = False, "Only for an exclusion"
    group["reason"].wide = True
    places = {str(place): test for place, test in enumerate(tests)}
    group.fields[2:2] = [
        Field((NAME, key), label, value_at(typed, (NAME, key)), required=True, choices=choices)
        for key, label, choices in (
            ("action", "What to do", _ACTIONS),
            ("test", "Test", places | {_EVERY: "every test that has it"}),
        )
    ]
    return group


def _refusal(key: str, message: str) -> InputError:
    return InputError(message, key=f"{NAME}.{key}")


def change_periods(
    document: Document, tests: Sequence[str], asked: Document, clock: Clock, time: Floats
) -> None:
    """`asked` has the form's values, with `start` and `end` as times of this log."""
    action, reason = asked.get("action"), asked.get("reason")
    span = span_of(asked, clock, NAME)
    if action not in _ACTIONS:
        raise _refusal("action", "choose one.")
    if action == "exclude" and not reason:
        raise _refusal("reason", "say why the period is excluded.")
    if action != "exclude" and reason:
        raise _refusal("reason", "only an exclusion keeps a reason. Clear it, or exclude.")
    every = asked.get("test") == _EVERY and action != "give"
    chosen = [test for place, test in enumerate(tests) if every or asked.get("test") == str(place)]
    if not chosen:
        raise _refusal("test", "choose one test.")
    for test in chosen:
        own = value_at(document, ("tests", test))
        if not isinstance(own, dict) or own.get("files"):
            raise _refusal("test", f"“{test}” no longer reads this log. Evaluate again.")
    periods = {test: periods_of(document, test, clock) for test in chosen}
    if len(time[span.rows(time)]) < {"give": LEAST_ROWS, "exclude": 1, "take": 0}[action]:
        raise _refusal("start", "the log has too few rows in this period.")
    if action == "give":
        (test,) = chosen
        joined = with_span(periods[test], span)
        if set(joined) == set(periods[test]):
            raise _refusal("test", f"“{test}” has all of this period already.")
        put_periods(document, test, joined)
        return
    holders = [test for test in chosen if any(one.overlaps(span) for one in periods[test])]
    if not holders:
        who = "no test has a" if every else f"“{chosen[0]}” has no"
        raise _refusal("test", f"{who} part of this period.")
    for test in holders:
        if action == "exclude":
            path = ("tests", test, "exclusions")
            put(document, path, [*list_at(document, path), span.entry | {"reason": reason}])
        elif left := without_span(periods[test], span, time):
            put_periods(document, test, left)
        else:  # without periods, it would take the whole log
            message = f"“{test}” would have nothing left. Give it another period first, or remove "
            raise _refusal("test", message + "the test under Set-up.")
