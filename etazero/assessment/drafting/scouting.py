"""What a log is good for: the windows that each procedure's own `select` finds in it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import tomli_w

from etazero.assessment.drafting.rig_logs import PROCEDURES, Part, Rig, local
from etazero.campaign.draft import can_follow
from etazero.campaign.evaluation import evaluate_files
from etazero.campaign.results import Results
from etazero.collector import parts
from etazero.measurements.channels import INCIDENCE
from etazero.measurements.log import DataFile
from etazero.plugin import InputError, Inputs, NoResult, Outcome, Output, Selection, Survey
from etazero.plugin.procedure import AnyProcedure, Procedure
from etazero.plugin.record import Point

Windows = dict[str, dict[Part, list[Point]]]
"""For each procedure, the parts that have windows, and those with their mean readings."""

_WINDOW = Output("window", "", "Window")


def windows_in(rig: Rig, files: Mapping[str, bytes]) -> Windows:
    site, found = rig.given.site, Windows({name: {} for name in PROCEDURES})
    zoned = site.timezone or (rig.inspections[0].record["time"] or {}).get("kind") == "absolute"
    sun = (site.is_placed and zoned and rig.days) or site.tracking == "two-axis"
    at_hand = rig.channels | ({INCIDENCE.name} if sun else set())
    scouts = {
        name: _scout(procedure)
        for name, procedure in zip(PROCEDURES, map(rig.given.suited, PROCEDURES), strict=True)
        if all(can_follow(choice, at_hand) for choice in procedure.channels.choices())
    }
    for names in _logs(rig) if scouts else ():
        document = rig.document | {"files": names, "tests": {name: {} for name in scouts}}
        # The tests in the dark ask for a reference, which has no bearing on their windows.
        document["declared"] = {"tilt": 45, "wind": 3} if scouts.keys() & {"tilt", "wind"} else {}
        for name, test in tried(document, files, scouts).tests.items():
            for point in test.points:
                part = _day_of(point, rig) if rig.days else Part(names[0])
                found[name].setdefault(part, []).append(point)
    return found


def tried(
    document: Mapping[str, Any],
    files: Mapping[str, bytes],
    procedures: Mapping[str, AnyProcedure] | None = None,
) -> Results:
    campaign = DataFile("campaign.toml", tomli_w.dumps(document).encode())
    return evaluate_files(campaign, files, procedures=procedures)


def _logs(rig: Rig) -> Iterator[list[str]]:
    yield from [rig.names] if rig.days else ([name] for name in rig.names)


def _day_of(point: Point, rig: Rig) -> Part:
    begins = local(str(point.start))
    begun = (day for day in reversed(rig.days) if day.start and day.start <= begins)
    return next(begun, rig.days[0])


def _scout(procedure: AnyProcedure) -> AnyProcedure:
    """It chooses windows as the procedure does, but needs no other test and computes nothing."""

    class Scout(Procedure[Any]):
        title, settings_model = procedure.title, procedure.settings_model
        needs = tuple(need for need in procedure.needs if need is parts.REFERENCE)
        channels, criteria, circuits = procedure.channels, procedure.criteria, procedure.circuits

        def channels_for(self, settings: Any) -> Any:
            return procedure.channels_for(settings)

        def criteria_for(self, settings: Any) -> Any:
            return procedure.criteria_for(settings)

        def select(self, survey: Survey[Any]) -> Selection:
            try:
                return procedure.select(survey)
            except InputError as refusal:
                raise NoResult("no-points", refusal.message) from None

        def compute(self, inputs: Inputs[Any]) -> Outcome:
            return Outcome({_WINDOW: np.zeros(inputs.count)})

    return Scout()
