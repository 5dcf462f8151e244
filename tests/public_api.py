"""The public interface, as lines of text. `python -m tests.public_api` keeps a release's lines.

A line stands for something that a program may rely on, so a later version may only add lines.
"""

import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer

import etazero
from etazero import arrays, procedures
from etazero.cli import build_app
from etazero.measurements import channels, criteria, units
from etazero.plugin.registry import load_procedure, procedure_names
from etazero.web import api

KEPT = Path(__file__).parent / "public_api.txt"
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name != "self":
            where = f" at {place}" if argument.kind in _POSITIONAL else ""
            optional = " optional" * (argument.default is not argument.empty)
            yield f"{name}({argument.name}){where}{optional}"


def _is_own(thing):
    return getattr(thing, "__module__", "").startswith("etazero")


def _object(name, thing):
    yield name
    if inspect.isfunction(thing):
        yield from _arguments(name, thing)
    elif inspect.isclass(thing) and _is_own(thing):
        if is_dataclass(thing) and not name.endswith(("Results", "TestResult", "Selection")):
            yield from (f"{name}.{field.name}" for field in fields(thing))
        for member, value in vars(thing).items():
            if not member.startswith(("_", "model_")) and not hasattr(value, "__objclass__"):
                yield from _object(f"{name}.{member}", value) if callable(value) else ()
                yield from [f"{name}.{member}"] * isinstance(value, property | classmethod)


def _python():
    modules = {module: module.__all__ for module in (etazero, procedures)}
    modules[units], modules[arrays] = ["Limit"], list(arrays.__annotations__)
    for module in (channels, criteria):
        modules[module] = [
            name
            for name, thing in vars(module).items()
            if getattr(thing, "__module__", None) == module.__name__ and not name.startswith("_")
        ]
    for module, names in modules.items():
        for name in names:
            yield from _object(f"{module.__name__}.{name}", getattr(module, name))


def _commands(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def _procedures():
    for name in procedure_names():
        procedure = load_procedure(name)
        if _is_own(procedure):
            yield f"[tests.{name}]"
            yield from (f"[tests.{name}] {key}" for key in procedure.settings_model.model_fields)
            yield from (f"[tests.{name}] channel {key}" for key in procedure.channels.by_name())
            yield from (f"[tests.{name}] criterion {each.key}" for each in procedure.criteria)


def _routes():
    for route in api.router.routes:
        yield from (f"{method} {route.path}" for method in route.methods)


def lines():
    commands = _commands("etazero", typer.main.get_command(build_app()))
    return {*_python(), *commands, *_procedures(), *_routes()}


def kept():
    return set(KEPT.read_text().splitlines())


if __name__ == "__main__":
    earlier = kept() if KEPT.exists() else set()
    KEPT.write_text("\n".join(sorted(earlier | lines())) + "\n")
