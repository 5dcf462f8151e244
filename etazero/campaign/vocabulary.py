"""The names that a campaign may use, which its procedures define."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from etazero.errors import InputError, suggestion
from etazero.measurements.channels import COMMON, EXCLUDE, Channel
from etazero.plugin.circuit import PROPERTY_UNITS
from etazero.plugin.declarations import Channels
from etazero.plugin.needs import Declarable
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.registry import working_procedures

T = TypeVar("T")

_SPECIMEN_UNITS = {"area": "m2", "length": "m", "width": "m"}


@dataclass(frozen=True)
class Vocabulary:
    """A name of an installed procedure that the campaign does not run is known too, so that
    campaigns can share their tables. Those procedures are only loaded if a name calls for it."""

    in_use: tuple[tuple[AnyProcedure, Channels], ...]

    @cached_property
    def channels(self) -> dict[str, Channel]:
        own = {name: c for _, channels in self.in_use for name, c in channels.by_name().items()}
        return COMMON | own

    @cached_property
    def declarables(self) -> dict[str, Declarable]:
        needs = [need for procedure, _ in self.in_use for need in procedure.needs]
        return {item.name: item for need in needs for item in need.declared}

    @cached_property
    def point_units(self) -> dict[str, str]:
        """Of quantities that have a value at each point."""
        circuits = [circuit for procedure, _ in self.in_use for circuit in procedure.circuits]
        return {
            **{c.prefix + name: unit for c in circuits for name, unit in PROPERTY_UNITS.items()},
            **{name: c.unit for name, c in self.channels.items() if c != EXCLUDE},
        }

    @cached_property
    def units(self) -> dict[str, str]:
        """Of everything that an uncertainty source can be about."""
        units = {name: d.unit for name, d in self.declarables.items() if d.kind == "number"}
        for procedure, _ in self.in_use:
            units |= procedure.settings_model.units()
        return units | _SPECIMEN_UNITS | self.point_units

    def shared_units(self, name: str) -> list[str]:
        """Of a channel, a property or a declared number of this name, which is no test's own."""
        item = self.declarables.get(name)
        declared = {name: item.unit} if item and item.kind == "number" else {}
        units = declared | _SPECIMEN_UNITS | self.point_units
        return [units[name]] if name in units else []

    @cached_property
    def installed(self) -> "Vocabulary":
        procedures, _ = working_procedures()
        return Vocabulary(tuple((each, each.channels) for each in procedures.values()))

    def look_up(
        self,
        name: str,
        among: Callable[["Vocabulary"], Mapping[str, T]],
        what: str,
        also_known: Iterable[str] = (),
    ) -> T:
        if name in among(self):
            return among(self)[name]
        if name in among(self.installed):
            return among(self.installed)[name]
        known = [*(among(self) or among(self.installed)), *also_known]
        raise InputError(f"`{name}` is not {what}. {suggestion(name, known)}")


def parameter_label(item: Declarable) -> str:
    """a1 and k0 have one label, and sheets print these symbols."""
    return f"{item.label} {item.name}" if re.fullmatch(r"[abk]\d", item.name) else item.label
