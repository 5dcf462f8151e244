"""Finding plugins, built-in and third-party alike, through their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from etazero.errors import InputError, suggestion
from etazero.plugin.assessor import Assessor
from etazero.plugin.contract import class_faults
from etazero.plugin.procedure import AnyProcedure, Procedure

GROUP, ASSESSOR_GROUP = "etazero.procedures", "etazero.assessors"


@cache
def _installed() -> list[EntryPoint]:
    """One pass over all packages serves both groups."""
    found = entry_points()
    return [*found.select(group=GROUP), *found.select(group=ASSESSOR_GROUP)]


@cache
def _entries() -> dict[str, list[EntryPoint]]:
    entries: dict[str, list[EntryPoint]] = {}
    for entry in (entry for entry in _installed() if entry.group == GROUP):
        entries.setdefault(entry.name, []).append(entry)
    return entries


def procedure_names() -> list[str]:
    return sorted(_entries())


@cache
def load_procedure(name: str) -> AnyProcedure:
    """Only the procedure that is asked for is imported."""
    if name not in _entries():
        raise InputError(f"`{name}` is not a procedure. {suggestion(name, _entries())}")
    entry, *others = _entries()[name]
    if rivals := {other.value for other in others} - {entry.value}:
        raise InputError(
            f"two packages offer the procedure `{name}`: {entry.value} and {rivals.pop()}. "
            "Uninstall one of them."
        )
    try:
        procedure = entry.load()()
    except Exception as error:  # whatever a third party's module does at import
        raise InputError(
            f"the procedure `{name}` ({entry.value}) cannot be loaded: {error!r}. "
            "Reinstall or remove its package."
        ) from error
    if not isinstance(procedure, Procedure):
        raise InputError(f"`{name}` ({entry.value}) does not derive from `Procedure`.")
    if faults := "; ".join(class_faults(procedure)):
        raise InputError(f"the procedure `{name}` ({entry.value}) cannot be used: {faults}.")
    return procedure


@cache
def assessors() -> dict[str, Assessor[Any]]:
    entries = (entry for entry in _installed() if entry.group == ASSESSOR_GROUP)
    return {entry.name: entry.load()() for entry in sorted(entries, key=lambda e: e.name)}


def working_procedures() -> tuple[dict[str, AnyProcedure], list[InputError]]:
    """Every procedure that loads, and what is wrong with each of the others."""
    procedures, faults = {}, []
    for name in procedure_names():
        try:
            procedures[name] = load_procedure(name)
        except InputError as fault:
            faults.append(fault)
    return procedures, faults


def package_of(name: str) -> tuple[str, str] | None:
    """The name and version of the package that offers a procedure."""
    package = _entries()[name][0].dist if name in _entries() else None
    return (package.name, package.version) if package else None
