"""What ISO/IEC 17025:2017 asks of a report, and the campaign does not yet say."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from etazero.campaign.results import Results
from etazero.plugin.record import TestResult
from etazero.reports.notation import long_date, period
from etazero.reports.particulars import days_of_testing


@dataclass(frozen=True)
class Missing:
    key: str
    """The dotted key in campaign.toml."""
    label: str
    clause: str


def missing_for_issue(results: Results) -> list[Missing]:
    """In the order of the standard. Title, results, departures and the like are never missing."""
    laboratory, customer, report = results.laboratory, results.customer, results.report
    tests = results.tests.values()
    nothing_measured = not any(test.files for test in tests)
    methods = report.method or all(test.method for test in tests)
    days = days_of_testing(results)
    entries: list[tuple[object, str, str, str]] = [
        (laboratory.name, "laboratory.name", "The laboratory's name", "2.1 b"),
        (laboratory.address, "laboratory.address", "The laboratory's address", "2.1 b"),
        (report.place, "report.place", "Where the work was done", "2.1 c"),
        (report.id, "report.id", "The report's own number", "2.1 d"),
        (customer.name, "customer.name", "The customer's name", "2.1 e"),
        (
            _given(customer.address) or customer.contact,
            *("customer.address", "The customer's address, or `customer.contact`", "2.1 e"),
        ),
        (methods, "report.method", "The method used", "2.1 f"),
        (
            nothing_measured or results.specimen.condition,
            *("specimen.condition", "The specimen's condition on receipt", "2.1 g"),
        ),
        (
            nothing_measured or report.received,
            *("report.received", "When the specimen was received", "2.1 h"),
        ),
        (days or report.tested_from, "report.tested_from", "The first day of the work", "2.1 i"),
        (days or report.tested_to, "report.tested_to", "The last day of the work", "2.1 i"),
        (
            nothing_measured or report.sampling,
            *("report.sampling", "How the specimen was chosen, or who supplied it", "2.1 k"),
        ),
        (report.authorised_by, "report.authorised_by", "Who authorises the report", "2.1 o"),
        (
            not _given(report.replaces) or report.amendment,
            *("report.amendment", "What was amended, and why", "8.1"),
        ),
        (
            not _given(report.amendment) or report.replaces,
            *("report.replaces", "The number of the report that this one replaces", "8.3"),
        ),
        (
            not report.id or report.id != report.replaces,
            *("report.id", "A new number, not that of the report that it replaces", "8.3"),
        ),
    ]
    entries += [
        (False, guess["key"], f"Check the guess in line {guess['line']}, and delete GUESS", "1.1")
        for finding in results.findings
        if finding.code == "guesses-unconfirmed"
        for guess in finding.values["guesses"]
    ]
    return [
        Missing(key, label, f"7.8.{clause}")
        for value, key, label, clause in entries
        if not _given(value)
    ]


def impossible_date(results: Results) -> tuple[str, str] | None:
    """The key and the complaint, if the report's days contradict each other or the logs."""
    report = results.report
    first, last = days_of_testing(results) or (None, None)
    steps = [
        (report.sampled, "sampled", "the day of sampling"),
        (report.received, "received", "the day of receipt"),
        (first, "tested_from", "the first day of testing"),
        (last, "tested_to", "the last day of testing"),
        (report.issued, "issued", "the date of issue"),
        (date.today(), "", "today's date"),
    ]
    for (early, key, what), (late, next_key, then) in pairwise(s for s in steps if s[0]):
        if early and late and late < early:
            blamed = next_key if next_key == "issued" or not getattr(report, key) else key
            return (
                f"report.{blamed or key}",
                f"{then}, {long_date(late)}, lies before {what}, {long_date(early)}. Correct the "
                "one that is wrong. The days of testing are those of the logs, unless "
                "`tested_from` and `tested_to` give others.",
            )
    for test in results.tests.values():
        days = _days_measured(test)
        if days and first and last and (days[0] < first or days[1] > last):
            return (
                "report.tested_from" if days[0] < first else "report.tested_to",
                f"the days of testing are given as {period(first, last)}, but `{test.id}` takes "
                f"readings of {period(*days)}. Correct the date, or give that test a `start` or "
                "an `end`.",
            )
    return None


def _days_measured(test: TestResult) -> tuple[date, date] | None:
    """The first and last day of its points. A logger may have run before and after them."""
    if not test.log or test.log.clock.kind == "elapsed":
        return None
    first, last = (test.log.clock.moment(test.log.time[end]).date() for end in (0, -1))
    days = [
        min(max(moment.date(), first), last)
        for point in test.points
        if point.start and point.end
        for moment in (
            datetime.fromisoformat(point.start),
            datetime.fromisoformat(point.end) - timedelta(milliseconds=1),
        )
    ]
    return min(days, default=first), max(days, default=last)


def _given(value: object) -> bool:
    return bool(value.strip() if isinstance(value, str) else value)


def date_of_issue(results: Results) -> date:
    return results.report.issued or date.today()
