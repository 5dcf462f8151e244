"""Procedures made on the spot, to put any arithmetic through the whole engine."""

from unittest import mock

from pydantic import create_model

from etazero.campaign import plan
from etazero.measurements.channels import Channel
from etazero.procedures import Channels, Outcome, Output, Procedure, Settings, setting
from tests.support import evaluated


def procedure(arithmetic, channels=(), settings=(), **attributes):
    """`arithmetic(inputs, **values)` gets channels and settings by name. It returns results by
    name: arrays for the points, and numbers for the parameters."""
    declared = [Channel(name, "", name) for name in channels]
    fields = {name: (float, setting(name, unit="")) for name in settings}

    def compute(self, inputs):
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
    return type("Own", (Procedure,), members | attributes)()


def installed(**procedures):
    return mock.patch.object(plan, "load_procedure", procedures.__getitem__)


def run(
    arithmetic, sources=(), table=None, settings=None, campaign=None, attributes=None, **options
):
    """The record of one test on this table and these settings."""
    test = {**(settings or {}), **({"files": ["t.csv"]} if table else {})}
    channels = [name for name in table or () if name != "time"]
    whole = {"specimen": {"name": "x"}, "uncertainty": list(sources), "tests": {"own": test}}
    own = procedure(arithmetic, channels, settings or (), **(attributes or {}))
    files = {"t.csv": table} if table else {}
    return evaluated(whole | (campaign or {}), files, procedures={"own": own}, **options).tests[
        "own"
    ]


def standard(quantity, u, **more):
    """A normal source with this standard uncertainty."""
    entry = {"quantity": quantity, "label": quantity, "distribution": "normal", "limit": u, "k": 1}
    return entry | more
