"""What a reader has to know about the sources behind a budget, and those that are absent."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from etazero.campaign.plan import Plan
from etazero.findings import Finding
from etazero.measurements.channels import DELTA_T, T_OUT
from etazero.plugin.circuit import PROPERTY_UNITS
from etazero.plugin.context import Context
from etazero.plugin.record import TestResult
from etazero.uncertainty.sources import Source

# Readings in these units may rightly be small beside their limits.
_SCALES_WITH_OFFSETS = ("degC", "K", "deg", "m/s")
_LARGEST_SHARE = 0.2
_TABLE_MARGIN = 0.05
# No instrument or table is as good as this, while 0.02 is how many write 2 %.
_LEAST_LIMITS = {"W/m2": 0.2, "J/(kg K)": 0.2}


def undeclared(
    plan: Plan, context: Context[Any], read: Collection[str], sources: Sequence[Source]
) -> Iterator[Finding]:
    covered = {source.quantity for source in sources if source.quantity in read}
    stand_ins = (rule.stands_for for name, rule in context.rules.items() if name in covered)
    covered |= {channel.name for channel in stand_ins if channel}
    if covered & {"length", "width"}:
        covered.add("area")
    computed_with = {channel.name for choice in plan.channels.choices() for channel in choice}
    computed_with |= {channel.name for channel in (*plan.channels.optional, *plan.channels.side)}
    computed_with |= {root for name in computed_with for root in context.logged_roots(name)}
    given = [n for n in plan.channels.by_name() if n in context.logged or n in context.constants]
    properties = [c.prefix + name for c in plan.procedure.circuits for name in PROPERTY_UNITS]
    names = [*(name for name in given if name in computed_with), *properties, "area"]
    bare = [f"`{name}`" for name in names if name in read and name not in covered]
    bare += dict.fromkeys(
        f"the declared `{name}`"
        for supply in context.supplies.values()
        for name, quantity in supply.numbers.items()
        if supply.test is None and not quantity.budget and supply.quantity_name(name) in read
    )
    if bare:
        message = (
            f"No uncertainty is declared for {', '.join(bare)}. The budgets hold nothing for "
            f"{'it' if len(bare) == 1 else 'them'}, so the stated uncertainties may be too small."
        )
        yield Finding("no-uncertainty-source", message, key="uncertainty")


def implausible(sources: Sequence[Source], result: TestResult) -> Iterator[Finding]:
    """A bare `limit = 1` is in the channel's unit, though people often mean 1 %."""
    for source in sources:
        if source.limit is None or source.relative or source.unit in _SCALES_WITH_OFFSETS:
            continue
        alone = sum(other.quantity == source.quantity for other in sources) == 1
        if alone and 0 < source.limit.value < _LEAST_LIMITS.get(source.unit, 0):
            yield Finding(
                "limit-implausible",
                f'The limit of "{source.label}" is only {source.limit.text(source.unit)}.',
                remedy="If a share of the value is meant, write `limit = "
                f'"{100 * source.limit.value:g} %"`.',
                key="uncertainty",
            )
        readings = [point.readings.get(source.quantity, 0.0) for point in result.points]
        largest = float(np.abs(readings).max(initial=0))
        if largest and source.limit.value > _LARGEST_SHARE * largest:
            yield Finding(
                "limit-implausible",
                f'The limit of "{source.label}", {source.limit.text(source.unit)}, is '
                f"{100 * source.limit.value / largest:.0f} % of the largest reading.",
                remedy='If a share of the reading is meant, write it as in `limit = "1 %"`.',
                key="uncertainty",
                values={"percent": 100 * source.limit.value / largest},
            )


def beyond_tables(sources: Sequence[Source], result: TestResult) -> Iterator[Finding]:
    for source in sources:
        if (table := source.correction_curve) and table.at:
            readings = np.array([point.readings.get(table.of, np.nan) for point in result.points])
            low, high = table.at[0], table.at[-1]
            margin = _TABLE_MARGIN * (high - low)
            if (outside := (readings < low - margin) | (readings > high + margin)).any():
                yield Finding(
                    "correction-extended",
                    f'The correction of "{source.label}" is known from {low:g} to {high:g} '
                    f"{source.unit}. {outside.sum()} points lie beyond that, and take its end "
                    "value.",
                    "departure",
                    "Have the instrument calibrated over the range of the test.",
                    "uncertainty",
                    values={"source": source.id, "points": np.flatnonzero(outside)},
                )


def unused(source: Source, tests: Iterable[TestResult]) -> Finding:
    lost = "is in no budget" + ", and its correction in no result" * bool(
        source.correction or source.correction_curve
    )
    message = f'The source "{source.label}" {lost}: no test computes with `{source.quantity}`.'
    rise = source.quantity.removesuffix(T_OUT.name) + DELTA_T.name
    logged = (file.get("ranges", {}) for test in tests for file in test.files)
    if any(column["channel"] == rise for ranges in logged for column in ranges.values()):
        message += f" The log has a column for `{rise}`, which goes first."
    return Finding("source-unused", message)


def expired(
    sources: Sequence[Source], last_day: date | None, *, departs: bool
) -> Iterator[Finding]:
    for source in sources:
        if source.expires is None:
            continue
        number = f" (certificate {source.certificate})" if source.certificate else ""
        calibration = f'The calibration of "{source.label}"{number}'
        if last_day is None:
            yield Finding(
                "calibration-unchecked",
                f"{calibration} holds until {source.expires}, but the test has no date to hold "
                "against that.",
                remedy="Give `tested_to` under [report].",
                key="report.tested_to",
            )
        elif last_day.isoformat() > source.expires:
            message = (
                f"{calibration} expired on {source.expires}, and the test ran until {last_day}."
            )
            yield Finding(
                "calibration-expired",
                message,
                "departure" if departs else "note",
                remedy="Give the certificate that was valid then, or have the instrument checked.",
                key="uncertainty",
                values={"source": source.id, "expires": source.expires},
            )
