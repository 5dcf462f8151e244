"""The allotted tests, evaluated: which of them stand, and what their fits would leave out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from etazero.assessment.drafting.allotment import Allotted
from etazero.assessment.drafting.rig_logs import Rig, local
from etazero.assessment.drafting.scouting import tried
from etazero.plugin.record import TestResult

Tests = dict[str, Allotted]

_ROUNDS, _MOST_STEPS = 3, 8
_USUAL_FLOW = 0.02
"""In kg/(s m²). It gives an area to try the tests with, where none is known."""
_GAPS = ("too-few-levels", "too-few-points", "no-level-near-ambient", "narrow-incidence-range")
ON_THE_CURVE = ("incidence", "flow", "tilt", "wind")
_FITTED = ("efficiency", "quasi-dynamic")
"""Not `incidence`: there a stretch of time is one of angles, where the model may be at fault."""


class Rehearsal:
    def __init__(self, main: Rig, files: Mapping[str, bytes]) -> None:
        self._main, self._files = main, files
        self.left_out: dict[str, str] = {}
        """For each test that the log seemed to hold, why the draft goes without it."""
        self.has_collector = False

    def run(self, allotted: Tests) -> Tests:
        tests = dict(allotted)
        step = tests.pop("capacity", None)
        results = self._evaluated(tests)
        for _ in range(_ROUNDS):
            if not _take_proposals(tests, results):
                break
            results = self._evaluated(tests)
        self.left_out = dict(_unfit(tests, results))
        tests = {name: test for name, test in tests.items() if name not in self.left_out}
        curves = {name: tests[name] for name in ("efficiency", "quasi-dynamic") if name in tests}
        self.has_collector = any(results[name].complete for name in curves)
        if step and (chosen := self._sound_steps(step)):
            tests["capacity"] = chosen
        elif step:
            self.left_out["capacity"] = "no step in the log meets the method"
        return {name: tests[name] for name in allotted if name in tests}

    def _sound_steps(self, test: Allotted) -> Allotted | None:
        """Clouds make steps too, so each is tried alone."""
        if test.rig.days and (test.rig is self._main or len(test.rig.days) > 1):
            spans = [(local(str(p.start)), local(str(p.end))) for p in test.points]
            each = [replace(test, periods=[span]) for span in spans[:_MOST_STEPS]]
        else:
            each = [replace(test, parts={part: test.parts[part]}) for part in test.parts]
        trials = self._evaluated({f"step-{n}": one for n, one in enumerate(each)}).values()
        found = [(one, trial) for one, trial in zip(each, trials, strict=True) if trial.complete]
        # Any rig changes its inlet, so that alone does not make it a liquid collector's test.
        found = [each for each in found if self.has_collector or each[1].details["step"] != "inlet"]
        meant = [one for one, trial in found if trial.details["step"] == "cover" or test.idle]
        sound = [one for one, trial in found if trial.conforms] or meant
        if not sound:
            return None
        periods = list(dict.fromkeys(span for one in sound for span in one.periods))
        parts = {part: points for one in sound for part, points in one.parts.items()}
        together = replace(test, parts=parts, periods=periods)
        if len(sound) == 1 or self._evaluated({"steps": together})["steps"].conforms:
            return together
        return sound[0]

    def _evaluated(self, tests: Tests) -> Mapping[str, TestResult]:
        if not tests:
            return {}
        document, tables = self._main.document, {}
        for name, test in tests.items():
            table: dict[str, Any] = {"procedure": test.procedure, **test.settings}
            table["periods"] = [{"start": start, "end": end} for start, end in test.periods]
            table["exclusions"] = [exclusion for exclusion, _ in test.exclusions]
            if not (test.rig is self._main and test.rig.days):
                table |= {"files": test.files, "channels": own_channels(test.rig, self._main)}
            tables[name] = table
        flows = [p.readings.get("mass_flow", 0.0) for t in tests.values() for p in t.points]
        area = float(np.median([flow for flow in flows if flow > 0] or [0.04])) / _USUAL_FLOW
        specimen = {"area": area} | document["specimen"]
        more = {"specimen": specimen, "files": self._main.names, "tests": tables}
        return tried(document | more, self._files).tests


def own_channels(rig: Rig, main: Rig) -> dict[str, Any]:
    """Where a test's files differ from the campaign's. An empty entry does without a column."""
    own, usual = rig.document["channels"], main.document["channels"]
    return {name: own.get(name, {}) for name in usual | own if own.get(name) != usual.get(name)}


def _take_proposals(tests: Tests, results: Mapping[str, TestResult]) -> bool:
    before = sum(len(test.exclusions) for test in tests.values())
    for name in (name for name in _FITTED if name in tests):
        findings = [f for f in results[name].findings if f.code == "period-does-not-fit"]
        findings = [finding for finding in findings if finding.proposal]
        tests[name].exclusions += [
            (_with_moments(exclusion), finding.message.removesuffix(" They are kept."))
            for finding in findings
            for exclusion in finding.proposal
        ]
    if (angles := tests.get("incidence")) and angles.rig is tests["efficiency"].rig:
        # What spoilt the curve, such as a cover, spoils the angles of that day too.
        days = {part.start.date() for part in angles.parts if part.start}
        spoilt = tests["efficiency"].exclusions if days else []
        angles.exclusions = [each for each in spoilt if each[0]["start"].date() in days]
    return sum(len(test.exclusions) for test in tests.values()) > before


def _tracked(test: Allotted) -> bool:
    """On two axes, `quasi-dynamic` fits no modifier."""
    return test.rig.given.site.tracking == "two-axis"


def _with_moments(exclusion: Mapping[str, Any]) -> dict[str, Any]:
    ends = {key: exclusion[key] for key in ("start", "end")}
    dated = {k: datetime.fromisoformat(end) for k, end in ends.items() if isinstance(end, str)}
    return {**exclusion, **dated}


def _unfit(tests: Tests, results: Mapping[str, TestResult]) -> Iterator[tuple[str, str]]:
    """One method gives the collector, unless the log covers both."""

    def covers(name: str) -> bool:
        test = results.get(name)
        return bool(test and test.complete and not any(f.code in _GAPS for f in test.findings))

    steady, days = tests.get("efficiency"), tests.get("quasi-dynamic")
    by_days = covers("quasi-dynamic")
    if days and not (by_days or covers("efficiency")):
        by_days = not steady or days.idle >= len(steady.parts)
    if days and not by_days:
        yield "quasi-dynamic", "the days do not cover its conditions, and suit `efficiency` better"
    replaced = by_days and not covers("efficiency")
    if steady and replaced:
        yield "efficiency", "it has too few steady windows, and the days suit `quasi-dynamic`"
    for name, result in results.items():
        if name in ON_THE_CURVE and replaced:
            yield name, "it needs the curve of `efficiency`"
        elif name == "incidence" and by_days and not (result.conforms or _tracked(tests[name])):
            yield name, "it departs from its method, and `quasi-dynamic` gives the modifier"
        elif name not in ("efficiency", "quasi-dynamic") and not result.complete:
            yield name, result.findings[0].message.rstrip(".")
