"""A profile: the criteria of one edition of a standard, named once for a whole campaign."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field

from etazero.campaign.files import FileStore
from etazero.campaign.schema import Campaign, read_toml
from etazero.campaign.validation import at_key, validated
from etazero.errors import InputError, suggestion
from etazero.findings import Finding
from etazero.measurements.criteria import Criterion
from etazero.measurements.limits import adjusted, limit_text
from etazero.plugin.declarations import Settings, setting
from etazero.plugin.registry import load_procedure
from etazero.plugin.standard_criteria import STANDARD_CRITERIA
from etazero.version import CAMPAIGN_FORMAT

Limits = dict[str, Criterion | None]
"""By the criteria's keys, with None for one that is off."""


class ProfileTable(Settings):
    format: int = CAMPAIGN_FORMAT
    name: str = setting("The edition, which the sheet prints", min_length=1)
    remark: str = setting("Printed after the name", "")
    criteria: dict[str, Any] = Field(default_factory=dict)
    indoors: dict[str, Any] = Field(default_factory=dict)
    unglazed: dict[str, Any] = Field(default_factory=dict)
    procedures: dict[str, dict[str, Any]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Profile:
    """`file` is None for one that is built in. `standard` is what holds for this site and kind."""

    table: ProfileTable
    file: str | None
    standard: Limits

    def limits_for(self, procedure: str, defaults: Sequence[Criterion]) -> Limits:
        """A procedure that departs from a standard criterion has a reason, and keeps its own."""
        # By identity: another field's window of 20 minutes is not the collector standard's.
        shared = [c.key for c in defaults if any(c is usual for usual in STANDARD_CRITERIA)]
        own = self.table.procedures.get(procedure, {}) if defaults else {}
        return {key: self.standard[key] for key in shared if key in self.standard} | _limits(
            own, defaults, f"procedures.{procedure}", self.file
        )

    def finding(self, tests: Sequence[str]) -> Finding:
        """`tests` are those that take a limit from it."""
        origin = (
            f"the laboratory's own file {self.file}"
            if self.file
            else "which is built in and second-hand: the standard itself was not at hand"
        )
        reach = f"It applies to {', '.join(tests)}." if tests else "It applies to no test here."
        return Finding(
            "criteria-profile",
            f'The criteria follow the profile "{self.table.name}", {origin}. {reach} '
            f"{self.table.remark}".strip(),
            remedy="" if self.file else "Hold its limits against your copy of the standard.",
            key="profile",
            values={"name": self.table.name, "second_hand": self.file is None},
        )

    def differences(self, defaults: Sequence[Criterion], limits: Limits) -> Iterator[Finding]:
        """A profile's limit is no departure, so a reader is shown what it changed."""
        changed = [
            f"{c.label} {limit_text(own) if own else 'off'} for {limit_text(c)}"
            for c in defaults
            if (own := limits.get(c.key, c)) != c
        ]
        kept = [c.label for c in defaults if c.key not in limits]
        parts = [f"In place of the procedure's defaults it has: {'; '.join(changed)}."] * bool(
            changed
        )
        parts += [f"It does not set: {'; '.join(kept)}."] * bool(kept)
        if limits and parts:
            yield Finding(
                "profile-limits", f'The profile "{self.table.name}" applies. {" ".join(parts)}'
            )


@cache
def built_in_profiles() -> dict[str, ProfileTable]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: ProfileTable.model_validate(table) for name, table in tables.items()}


def read_profile(campaign: Campaign, files: FileStore) -> Profile | None:
    if (name := campaign.profile) is None:
        return None
    known, file = built_in_profiles(), None
    if name in known:
        table = known[name]
    elif name.lower().endswith(".toml"):
        with at_key("profile"):
            data = files.read(name)
        file = data.name
        try:
            table = validated(ProfileTable, read_toml(data), "")
            for procedure in table.procedures:
                with at_key(f"procedures.{procedure}"):
                    load_procedure(procedure)
        except InputError as error:
            error.file = file
            raise
    else:
        message = f'no profile "{name}" is built in. {suggestion(name, known)}'
        raise InputError(f"{message} The name of your own file ends in .toml.", key="profile")
    applying = {
        "criteria": True,
        "indoors": campaign.site.indoors,
        "unglazed": campaign.specimen.kind == "unglazed",
    }
    standard: Limits = {}
    for part, applies in applying.items():
        limits = _limits(getattr(table, part), STANDARD_CRITERIA, part, file)
        standard |= limits if applies else {}
    return Profile(table, file, standard)


def _limits(
    given: Mapping[str, Any], defaults: Sequence[Criterion], key: str, file: str | None
) -> Limits:
    known, limits = {criterion.key: criterion for criterion in defaults}, {}
    try:
        for name, limit in given.items():
            with at_key(f"{key}.{name}"):
                if name not in known:
                    raise InputError(f"there is no such criterion. {suggestion(name, known)}")
                limits[name] = adjusted(known[name], limit)
    except InputError as error:
        error.file = file
        raise
    return limits
