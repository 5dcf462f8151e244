"""Which better sensor or further measurement would cut an uncertainty most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from etazero.measurements.units import pretty
from etazero.plugin.record import TestResult
from etazero.uncertainty.quantity import Quantity
from etazero.uncertainty.what_if import rescaled

_MOST, _LEAST_CUT = 3, 0.02


@dataclass(frozen=True)
class Improvement:
    """`U` is the power's with this change alone, and `cut` the share that it takes off."""

    what: str
    U: float
    cut: float


def improvements(power: Quantity, tests: Mapping[str, TestResult]) -> list[Improvement]:
    if not power.U:
        return []
    changes = ((what, rescaled(power, factors).U) for what, factors in _changes(power, tests))
    found = [Improvement(what, left, 1 - left / power.U) for what, left in changes]
    return sorted((each for each in found if each.cut >= _LEAST_CUT), key=lambda x: x.U)[:_MOST]


def _changes(
    power: Quantity, tests: Mapping[str, TestResult]
) -> Iterator[tuple[str, dict[str, float]]]:
    for line in (line for line in power.budget if line.limit):
        assert line.limit is not None
        half = f"{line.limit / 2:.2g} {pretty(line.unit)}".strip()
        yield f"{line.source} twice as good: {half}", {line.id: 0.5}
    for test in tests.values():
        own = test.id.replace("#", "_")
        scatter = [f"{own}:{kind}:{fit}" for fit in test.fits for kind in ("fit", "days")]
        yield f"Twice as much of `{test.id}`, on other days", dict.fromkeys(scatter, 0.5**0.5)
        for name, fit in test.fits.items():
            if unknown := (fit.reference or {}).get("undetermined"):
                what = f"At best, readings for `{test.id}` that show: {'; '.join(unknown)}"
                yield what, {f"{own}:model:{name}": 0.0}
