"""The text of a campaign with every test that a collector's logs hold."""

import glob
import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from fnmatch import fnmatchcase
from typing import Any

from etazero.assessment.drafting.allotment import Allotted, allot
from etazero.assessment.drafting.rehearsal import ON_THE_CURVE, Rehearsal, Tests, own_channels
from etazero.assessment.drafting.rig_logs import PROCEDURES, Rig, rigs_of
from etazero.assessment.drafting.scouting import windows_in
from etazero.campaign.draft import (
    Draft,
    Given,
    can_follow,
    comment_lines,
    draft_from,
    files_entry,
    inline_table,
    toml_value,
)
from etazero.campaign.guesses import guess_channels
from etazero.errors import InputError
from etazero.measurements.channels import BEAM, COMMON, DIRECT_NORMAL, T_IN
from etazero.measurements.log import DataFile
from etazero.measurements.reading import inspect_file
from etazero.measurements.reading.inspection import Inspection
from etazero.plugin.registry import working_procedures

_OF_A_COLLECTOR = ("efficiency", "efficiency-point")
_SUNLIT = {channel.name: channel for channel in (T_IN, BEAM, DIRECT_NORMAL)}
_ENDS = ("start", "end")


def draft_whole(
    files: Sequence[DataFile],
    given: Given,
    procedure: str | None = None,
    folder: Sequence[str] = (),
) -> tuple[Draft, dict[str, str]]:
    """The draft, and what each test takes if the logs were surveyed.

    `folder` names all that lies in the folders that were given. Of those, a file that cannot be
    read is left out, and the others go by a pattern, which later days will match too.
    """
    inspections, given, remarks = _inspected(files, given, folder)
    _check_columns(inspections, given)
    plain = draft_from(inspections, given, procedure)
    # Several files at one inlet temperature are single points; a folder is a test under way.
    suits = plain.procedure in _OF_A_COLLECTOR[: 2 if folder else 1]
    seen = {guess.channel for guess in guess_channels(inspections, _SUNLIT, given.columns)}
    suits = suits or ("t_in" in seen and len(seen) > 1)
    if procedure or not suits or not (folder or len(files) > 1):
        return _remarked(plain, remarks), {}
    data = {file.name: file.data for file in files}
    main, *others = rigs_of(inspections, given)
    tests: Tests = {}
    for rig in (main, *others):
        try:
            for test in allot(rig, windows_in(rig, data)):
                tests.setdefault(test.procedure, test)
        except InputError as error:
            remarks.append(_columns_wanted(rig) or f"The logs could not be surveyed: {error}")
            if rig is main:
                return _remarked(plain, remarks), {}
    if "efficiency" not in tests:
        tests = {name: test for name, test in tests.items() if name not in ON_THE_CURVE}
    tests = {name: tests[name] for name in PROCEDURES if name in tests}
    rehearsal = Rehearsal(main, data)
    try:
        tests = rehearsal.run(tests)
    except InputError as error:
        remarks.append(f"The tests could not be tried, so look at each closely: {error}")
    remarks += [f"No `{name}` is drafted: {why}." for name, why in rehearsal.left_out.items()]
    if not tests:
        unmet = "No part of the logs meets the criteria of a test. A run says why."
        remarks.append(_columns_wanted(main) or unmet)
        return _remarked(plain, remarks), {}
    used = {part.file for test in tests.values() for part in test.parts}
    used |= {*main.names} - {day.file for day in main.days} if main.days else set()
    if idle := [each.record["name"] for each in inspections if each.record["name"] not in used]:
        remarks.append(f"No test finds anything in: {', '.join(idle)}")
    draft = _assembled(main, tests, folder, rated=rehearsal.has_collector)
    uses = {name: _extent(test) for name, test in tests.items()}
    uses |= {"rating": "the results of the others"} if rehearsal.has_collector else {}
    return _remarked(draft, remarks), uses


def _check_columns(inspections: Sequence[Inspection], given: Given) -> None:
    if not given.columns:
        return
    known = dict(COMMON)
    for name in working_procedures()[0]:
        known |= given.suited(name).channels.by_name()
    found = {guess.column for guess in guess_channels(inspections, known, given.columns)}
    for channel, column in given.columns.items():
        if channel not in known:
            message = f"there is no channel `{channel}`. `etazero procedures NAME` lists them."
            raise InputError(message, key="--channel")
        if column not in found:
            names = dict.fromkeys(name for each in inspections for name in each.record["ranges"])
            message = f"no column of readings is named `{column}`. There are: {', '.join(names)}."
            raise InputError(message, key="--channel")


def _columns_wanted(rig: Rig) -> str | None:
    """What to ask for, if the curve lacks a channel. Most rigs log the outlet, not the rise."""
    choices = rig.given.suited("efficiency").channels.choices()
    lacking = [choice[0].name for choice in choices if not can_follow(choice, rig.channels)]
    flags = "".join(f"--channel {name.replace('delta_t', 't_out')}=COLUMN " for name in lacking)
    return f"To find the tests, name columns: etazero init ... {flags}--force" if flags else None


def _inspected(
    files: Sequence[DataFile], given: Given, folder: Sequence[str]
) -> tuple[tuple[Inspection, ...], Given, list[str]]:
    inspections, refusals = [], []
    for file in files:
        try:
            inspections.append(inspect_file(file, given.options, given.time, given.site.zone))
        except InputError as error:
            if file.name not in folder:
                raise
            refusals.append(error)
    if not inspections:
        raise refusals[0]
    # The 13th of a month settles the order of day and month for the files of the other days.
    orders = {(each.record["time"] or {}).get("date_order") for each in inspections} - {None}
    if len(orders) == 1 and not given.time.date_order and any(i.problem for i in inspections):
        time = given.time.model_copy(update={"date_order": orders.pop()})
        return _inspected(files, replace(given, time=time), folder)
    return tuple(inspections), given, [f"Left out: {error}" for error in refusals]


def _remarked(draft: Draft, remarks: Sequence[str]) -> Draft:
    lines = [line for remark in remarks for line in comment_lines(remark)]
    tests = "\n\n".join(filter(None, (draft.sections["tests"], "\n".join(lines))))
    return replace(draft, sections={**draft.sections, "tests": tests}, remarks=tuple(remarks))


def _assembled(main: Rig, tests: Tests, folder: Sequence[str], *, rated: bool) -> Draft:
    first = next((name for name, test in tests.items() if test.rig is main), "efficiency")
    draft = draft_from(main.inspections, main.given, first, also=list(tests))
    opening = draft.sections["opening"]
    if main.days:
        opening += "\n" + files_entry(_pattern(main.names, folder) or main.names)
    tables = ["\n".join(_table(test, main)) for test in tests.values()]
    text = "\n\n".join([*tables, *["[tests.rating]"] * rated])
    return replace(draft, sections={**draft.sections, "opening": opening, "tests": text})


def _pattern(names: Sequence[str], folder: Sequence[str]) -> list[str]:
    """One that matches these files of the folder, and no others."""
    place, name = posixpath.split(names[0])
    by_digits = re.sub(r"\d", "?", glob.escape(name))
    for own in (by_digits, f"*{glob.escape(posixpath.splitext(name)[1])}"):
        pattern = posixpath.join(glob.escape(place), own)
        matched = {other for other in folder if fnmatchcase(other, pattern)}
        if own != glob.escape(name) and matched == set(names):
            return [pattern]
    return []


def _table(test: Allotted, main: Rig) -> Iterator[str]:
    count = len(test.periods) if test.procedure == "capacity" else len(test.points)
    yield f"[tests.{test.procedure}]  # GUESS: {test.why}" + f" ({count})" * (count > 1)
    if not (test.rig is main and main.days):
        yield files_entry(test.files)
    periods = _joined(test.periods)
    if len(periods) == 1:
        yield from (f"{key} = {_value(end)}" for key, end in zip(_ENDS, periods[0], strict=True))
    elif periods:
        yield "periods = ["
        yield from (f"  {{ start = {_value(a)}, end = {_value(b)} }}," for a, b in periods)
        yield "]"
    yield from (f"{key} = {_value(value)}" for key, value in test.settings.items())
    for name, entry in own_channels(test.rig, main).items():
        table = inline_table(entry) if entry else "{}"
        yield f"channels.{name} = {table}" + "  # GUESS" * bool(entry)
    for exclusion, why in test.exclusions:
        yield ""
        yield from comment_lines(f"GUESS: {why} Keep this only if you know the cause, and give it.")
        yield f"[[tests.{test.procedure}.exclusions]]"
        yield from (f"{key} = {_value(value)}" for key, value in exclusion.items())


def _joined(periods: Sequence[tuple[date, date]]) -> list[tuple[date, date]]:
    """Periods that touch become one."""
    joined: list[tuple[date, date]] = []
    for start, end in periods:
        last = joined[-1][1] if joined else None
        if last and start == (last if isinstance(last, datetime) else last + timedelta(1)):
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def _value(value: Any) -> str:
    return value.isoformat() if isinstance(value, date) else toml_value(value)


def _extent(test: Allotted) -> str:
    spans = (
        " to ".join(dict.fromkeys(str(end)[:16] for end in period))
        for period in _joined(test.periods)
    )
    extent = ", ".join(spans) or ("the whole log" if test.whole else ", ".join(test.files))
    count = len(test.exclusions)
    return extent + f", less {count} period{'s' * (count > 1)} that the fit misses" * bool(count)
