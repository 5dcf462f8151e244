"""Procedures made on the spot, to put any arithmetic through the whole engine."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pydantic import create_model

from etazero.measurements.channels import Channel
from etazero.plugin import Channels, Inputs, Outcome, Output, Procedure, Settings, setting
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.record import TestResult
from etazero.testing.in_memory import Columns, evaluate_campaign

Arithmetic = Callable[..., Mapping[str, Any]]
Entry = dict[str, Any]


def source(
    quantity: str, limit: float | str, distribution: str = "rectangular", **more: Any
) -> Entry:
    """An entry of [[uncertainty]], labelled with its quantity unless a label is given."""
    entry = {"quantity": quantity, "label": quantity, "distribution": distribution, "limit": limit}
    return entry | more


def standard(quantity: str, u: float | str, **more: Any) -> Entry:
    """A normal source with this standard uncertainty."""
    return source(quantity, u, "normal", k=1) | more


def procedure(
    arithmetic: Arithmetic,
    channels: Iterable[str] = (),
    settings: Iterable[str] = (),
    **attributes: Any,
) -> AnyProcedure:
    """`arithmetic(inputs, **values)` gets channels and settings by name. It returns results by
    name: arrays for the points, and numbers for the parameters."""
    declared = [Channel(name, "", name) for name in channels]
    fields: dict[str, Any] = {name: (float, setting(name, unit="")) for name in settings}

    def compute(self: AnyProcedure, inputs: Inputs[Any]) -> Outcome:
        values = {channel.name: inputs[channel] for channel in declared}
        results = arithmetic(inputs, **values, **inputs.settings.model_dump())
        outputs = {Output(name, "", name): value for name, value in results.items()}
        return Outcome(
            {output: value for output, value in outputs.items() if getattr(value, "ndim", 0)},
            {output: value for output, value in outputs.items() if not getattr(value, "ndim", 0)},
        )

    members = {
        "title": "Made on the spot",
        "settings_model": create_model("Own", __base__=Settings, **fields),
        "channels": Channels(tuple(declared)),
        "compute": compute,
    }
    made: AnyProcedure = type("Own", (Procedure,), members | attributes)()
    return made


def run(
    arithmetic: Arithmetic,
    sources: Iterable[Entry] = (),
    table: Columns | None = None,
    settings: Mapping[str, float] | None = None,
    campaign: Entry | None = None,
    attributes: Entry | None = None,
    **options: Any,
) -> TestResult:
    """The record of one test on this table and these settings."""
    test = {**(settings or {}), **({"files": ["t.csv"]} if table else {})}
    channels = [name for name in table or () if name != "time"]
    whole = {"specimen": {"name": "x"}, "uncertainty": list(sources), "tests": {"own": test}}
    own = procedure(arithmetic, channels, settings or (), **(attributes or {}))
    files = {"t.csv": table} if table else {}
    results = evaluate_campaign(whole | (campaign or {}), files, procedures={"own": own}, **options)
    return results.tests["own"]
