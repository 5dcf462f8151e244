"""The public interface, as lines of text. `python -m tests.public_api` keeps a release's lines.

A line stands for something that a program may rely on, so a later version may only add lines.
"""

import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer

import etazero
from etazero import arrays, procedures, testing
from etazero.cli import build_app
from etazero.measurements import channels, criteria, units
from etazero.plugin.registry import load_procedure, procedure_names
from etazero.web import api
from tests.docs.generated import CODES
from tests.support import FIXTURES

KEPT = Path(__file__).parent / "public_api.txt"
KEPT_RESULTS = Path(__file__).parent / "public_results.txt"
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
        bases = [base for base in reversed(thing.__mro__) if _is_own(base)]
        for member, value in {k: v for base in bases for k, v in vars(base).items()}.items():
            if not member.startswith(("_", "model_")) and not hasattr(value, "__objclass__"):
                yield from _object(f"{name}.{member}", value) if callable(value) else ()
                yield from [f"{name}.{member}"] * isinstance(value, property | classmethod)


def _python():
    modules = {module: module.__all__ for module in (etazero, procedures, testing)}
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


def result_lines(campaign, document):
    """The names and units of an example's results, which programs read from results.json."""
    return {
        f"{campaign} {test_id} {kind} {name} [{output['unit']}]"
        for test_id, test in document["tests"].items()
        for kind in ("parameters", "points")
        for name, output in test["outputs"][kind].items()
    }


def kept_results():
    return set(KEPT_RESULTS.read_text(encoding="utf-8").splitlines())


def _results():
    for path in sorted(FIXTURES.glob("*/campaign.toml")):
        yield from result_lines(
            path.relative_to(FIXTURES).as_posix(), etazero.evaluate(path).to_dict()
        )
    yield from (f"finding {code}" for code in CODES)


def kept():
    return set(KEPT.read_text().splitlines())


if __name__ == "__main__":
    earlier = kept() if KEPT.exists() else set()
    KEPT.write_text("\n".join(sorted(earlier | lines())) + "\n")
    KEPT_RESULTS.write_text("\n".join(sorted({*kept_results(), *_results()})) + "\n", "utf-8")
