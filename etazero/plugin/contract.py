"""What the engine asks of every procedure: of its class when it is found, and of its outcome."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from etazero.plugin.declarations import Channels, Outcome, Output, Settings
from etazero.plugin.needs import Need
from etazero.plugin.procedure import AnyProcedure, Procedure
from etazero.plugin.record import POINT_KEYS
from etazero.plugin.revisions import Revision

TEST_KEYS = (
    *("procedure", "title", "files", "uses", "channels", "reading", "criteria", "conditions"),
    "exclusions",
)
"""The keys of `[tests.ID]` that are the engine's, and would never reach a setting."""


def class_faults(procedure: AnyProcedure) -> Iterator[str]:
    if not isinstance(getattr(procedure, "title", None), str):
        yield "it has no `title`"
    if type(procedure).compute is Procedure.compute:
        yield "it has no `compute`"
    if not isinstance(procedure.channels, Channels):
        yield "`channels` is no `Channels`"
    model = procedure.settings_model
    if not (isinstance(model, type) and issubclass(model, Settings)):
        yield "`settings_model` does not derive from `Settings`"
    elif taken := [key for key in TEST_KEYS if key in model.model_fields]:
        yield f"the setting `{taken[0]}` has the name of a key that every test has"
    kinds: dict[str, type[Any]] = {"needs": Need, "provides": str, "revisions": Revision}
    for name, kind in kinds.items():
        items = getattr(procedure, name)
        if isinstance(items, str) or not all(isinstance(item, kind) for item in items):
            yield f"`{name}` is no tuple of `{kind.__name__}`"
            return
    yield from _repeated("needs", (need.name for need in dict.fromkeys(procedure.needs)))
    yield from _repeated("criteria", (criterion.key for criterion in procedure.criteria))


def outcome_faults(outcome: Outcome) -> Iterator[str]:
    if not all(isinstance(key, Output) for key in (*outcome.points, *outcome.parameters)):
        yield "its results are not keyed by `Output`"
        return
    of_points = [*(output.name for output in outcome.points), *outcome.labels]
    yield from _repeated("parameters", (output.name for output in outcome.parameters))
    yield from _repeated("results or labels of a point", of_points)
    for name in set(of_points) & set(POINT_KEYS):
        yield f"`{name}` is a key that every point has, and cannot name a result or a label"
    lengths = {np.size(values) for values in outcome.points.values()} - {1}
    if len(lengths | {len(words) for words in outcome.labels.values()}) > 1:
        yield "its results and labels are for different numbers of points"


def _repeated(what: str, names: Iterable[str]) -> Iterator[str]:
    return (f"two {what} are named `{name}`" for name, n in Counter(names).items() if n > 1)
