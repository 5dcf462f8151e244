"""Which files make one log, and the parts of it that a test may take: days, or whole files."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from etazero.campaign.draft import Draft, Given, draft_from
from etazero.measurements.reading.inspection import Inspection

PROCEDURES = (
    *("efficiency", "quasi-dynamic", "incidence", "capacity", "stagnation"),
    *("flow", "tilt", "wind"),
)
_DARK = 50.0


class Part(NamedTuple):
    """A file, or one day of it. `end` is the first moment that no longer belongs to it."""

    file: str
    start: datetime | None = None
    end: datetime | None = None

    def period(self) -> tuple[date, date]:
        """As a test takes it, where a date alone stands for its whole day."""
        assert self.start is not None
        assert self.end is not None
        if self.end - self.start == timedelta(1):
            return self.start.date(), self.start.date()
        return self.start, self.end


@dataclass(frozen=True, eq=False)
class Rig:
    """Files that have the same columns, or whose columns complete each other."""

    inspections: tuple[Inspection, ...]
    given: Given

    @cached_property
    def draft(self) -> Draft:
        return draft_from(self.inspections, self.given, also=PROCEDURES)

    @cached_property
    def document(self) -> dict[str, Any]:
        return tomllib.loads(self.draft.text)

    @property
    def channels(self) -> set[str]:
        return {guess.channel for guess in self.draft.guesses}

    @property
    def names(self) -> list[str]:
        return [each.record["name"] for each in self.inspections]

    def is_dark(self, part: Part) -> bool:
        """Whether its whole file is, as far as a pyranometer shows."""
        lit = [guess.column for guess in self.draft.guesses if guess.channel == "irradiance"]
        ranges = self.inspections[self.names.index(part.file)].record["ranges"]
        return all(name in ranges and ranges[name]["max"] < _DARK for name in lit)

    @cached_property
    def days(self) -> list[Part]:
        """None, unless the files follow each other in calendar time."""
        own = [each for each in self.inspections if _columns(each) == _columns(self.inspections[0])]
        clocks = [each.record["time"] or {} for each in own]
        if not all(clock.get("kind") in ("absolute", "wall") for clock in clocks):
            return []
        spans = sorted(
            (local(clock["first"]), local(clock["last"]), each.record["name"])
            for clock, each in zip(clocks, own, strict=True)
        )
        if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
            return []
        parts = []
        for place, (first, last, name) in enumerate(spans):
            for day in range((last.date() - first.date()).days + 1):
                start = datetime.combine(first.date() + timedelta(day), time())
                end = start + timedelta(1)
                if place and spans[place - 1][1] > start:
                    start = first
                if place + 1 < len(spans):
                    following = spans[place + 1][0]
                    end = min(end, following) if last > start else end
                parts.append(Part(name, start, end))
        return parts


def rigs_of(inspections: Sequence[Inspection], given: Given) -> list[Rig]:
    """The one with the most rows of a collector in it comes first."""
    alike: dict[frozenset[str], list[Inspection]] = {}
    for each in inspections:
        alike.setdefault(_columns(each), []).append(each)
    rigs = [Rig(tuple(group), given) for group in alike.values()]
    main, *others = sorted(rigs, key=_rank, reverse=True)
    apart = []
    for rig in others:
        if rig.channels and not rig.channels & main.channels and rig.days and main.days:
            main = Rig((*main.inspections, *rig.inspections), given)
        else:
            apart.append(rig)
    return [main, *apart]


def local(stamp: str) -> datetime:
    return datetime.fromisoformat(stamp).replace(tzinfo=None)


def _columns(inspection: Inspection) -> frozenset[str]:
    return frozenset(inspection.record["columns"])


def _rank(rig: Rig) -> tuple[bool, int]:
    return "t_in" in rig.channels, sum(each.record["rows"] for each in rig.inspections)
