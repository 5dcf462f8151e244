"""The part-load points of a seasonal rating, from a table or from the campaign's tests."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_AMB, Channel
from etazero.physics.bin_method import BALANCE, DEFAULT_DEGRADATION
from etazero.plugin import (
    Earlier,
    Finding,
    InputError,
    Inputs,
    Need,
    OneOf,
    Survey,
    meters,
    suggestion,
)
from etazero.procedures.heat_pumps import rating_points
from etazero.procedures.heat_pumps.seasonal_settings import PART_LOADS, SeasonalSettings
from etazero.procedures.heat_pumps.unit import ELECTRIC_POWER, PLAUSIBLE_COP

COP = Channel("cop", "", "COP")
DEGRADATION = Channel("degradation", "", "Degradation coefficient")
CDH = Channel("cdh", "", "Degradation coefficient Cdh")
"""The same, by the name that certificates give it."""
WORK = OneOf(COP, ELECTRIC_POWER)
MEASURED = Need(
    "points",
    "A table of part-load points in `files`, or else measured ones",
    provided_as=(rating_points.POINTS,),
    gathers=True,
    arises=lambda settings, has_files: not has_files,
)

SAME_TEMPERATURE, SAME_FIGURE = 0.05, 0.01
"""Rows at one temperature may differ by this share, as a certificate's rounding makes them."""
STEEPEST_CURVE, MOST_SUPPLY_RISE = 2.0, 3.0
"""The supply falls by at most so many K for 1 K outdoors, and rises by at most so many K."""
_PLACES = "outdoor temperatures"


@dataclass(frozen=True, eq=False)
class PartLoads:
    """In the order given. `t_outdoor` is a set value, which no error moves."""

    t_outdoor: Floats
    capacity: Floats
    cop: Floats
    degradation: Floats
    names: Sequence[str]


def check_table(survey: Survey[SeasonalSettings]) -> None:
    """Refuses a table that lacks a point, or that contradicts itself."""
    rows, settings, usable = survey.rows, survey.settings, np.flatnonzero(survey.usable)
    if settings.points is not None:
        raise rows.refusal("points", "it chooses among measured points. Remove it, or `files`.")
    if T_AMB.name not in survey.log.channels:
        raise rows.missing(T_AMB, "for each point's outdoor temperature")
    t_outdoor, capacity = survey.log.channels[T_AMB.name], rows[meters.HEAT_POWER]
    work, cop = meters.form_in_use(rows, WORK), _table_cop(rows)
    degradation = _degradation(rows)
    low, high = PLAUSIBLE_COP
    for row in usable.tolist():
        for channel in (T_AMB, meters.HEAT_POWER, work):
            if np.isnan(rows[channel][row]):
                raise survey.refusal(row, f"this point has no `{channel.name}`.")
        faults = {
            f"is in no bin: the season ends below {BALANCE:g} °C": t_outdoor[row] >= BALANCE,
            f"lies below the `operation_limit` of {settings.operation_limit:g} °C": (
                t_outdoor[row] < settings.operation_limit - SAME_TEMPERATURE
            ),
            f"has a `heat_power` of {capacity[row]:g} W": capacity[row] <= 0,
            f"has a COP of {cop[row]:.3g}. Check the units": not low <= cop[row] <= high,
            f"has a `degradation` of {degradation[row]:g}, which must lie between 0 and 1": (
                degradation[row] <= 0 or degradation[row] > 1
            ),
        }
        for fault in filter(faults.get, faults):
            raise survey.refusal(row, f"the point at {t_outdoor[row]:g} °C {fault}.")

    places = t_outdoor.copy()
    for wanted in (settings.operation_limit, *settings.wanted()):
        places[np.abs(places - wanted) <= SAME_TEMPERATURE] = wanted
    for a, b in pairwise(usable[np.argsort(places[usable], kind="stable")]):
        apart = max(abs(capacity[b] / capacity[a] - 1), abs(cop[b] / cop[a] - 1))
        if places[a] == places[b] and apart > SAME_FIGURE:
            raise survey.refusal(
                b,
                f"there are two points at {places[a]:g} °C, and they disagree: {capacity[a]:.0f} W "
                f"at a COP of {cop[a]:.3g}, and {capacity[b]:.0f} W at {cop[b]:.3g}. Keep one.",
            )
    _require(rows, places[usable], "files", "Add a row for each.")
    survey.hand_over(_PLACES, places[usable])


def of(inputs: Inputs[SeasonalSettings]) -> PartLoads:
    if not inputs.has_handed(_PLACES):
        return _measured(inputs)
    places = inputs.handed(_PLACES)
    degradation = _or_default(inputs, places, _degradation(inputs))
    names = ["declared"] * len(places)
    return PartLoads(places, inputs[meters.HEAT_POWER], _table_cop(inputs), degradation, names)


def _table_cop(inputs: Inputs[Any]) -> Floats:
    if meters.form_in_use(inputs, WORK) == COP:
        return inputs[COP]
    return inputs[meters.HEAT_POWER] / inputs[ELECTRIC_POWER]


def _degradation(inputs: Inputs[Any]) -> Floats:
    given = [inputs[channel] for channel in (DEGRADATION, CDH) if inputs.has(channel)]
    if len(given) > 1:
        raise inputs.refusal("channels.cdh", "`cdh` and `degradation` are the same. Give one.")
    return given[0] if given else np.full(max(inputs.count, 1), np.nan)


def _or_default(inputs: Inputs[Any], places: Floats, degradation: Floats) -> Floats:
    lacking = np.isnan(degradation)
    if lacking.any():
        message = (
            f"No `degradation` or `cdh` was found at {_listed(places[lacking])}, so EN 14825's "
            f"{DEFAULT_DEGRADATION:g} stands for it."
        )
        remedy = "If a column of another name holds it, name that under [channels] `degradation`."
        inputs.report(Finding("default-degradation", message, remedy=remedy))
    return np.where(lacking, DEFAULT_DEGRADATION, degradation)


def _listed(temperatures: Floats) -> str:
    return ", ".join(f"{t:g}" for t in np.unique(temperatures)) + " °C"


def _require(inputs: Inputs[SeasonalSettings], places: Floats, key: str, remedy: str) -> None:
    settings = inputs.settings
    covered = set(places.tolist())
    # A point at a limit that is colder than the season lets its start be interpolated.
    if settings.operation_limit in covered and settings.coldest not in (
        *PART_LOADS,
        settings.bivalent,
    ):
        covered.add(settings.coldest)
    lacking = [f"{t:g} °C ({why})" for t, why in settings.wanted().items() if t not in covered]
    if lacking:
        message = f"the {settings.climate} climate needs a point at {' and at '.join(lacking)}."
        raise inputs.refusal(key, f"{message} {remedy}")


class _Offer(NamedTuple):
    """One of a test's `details["conditions"]`."""

    test: int
    number: int
    name: str
    record: dict[str, Any]


def _measured(inputs: Inputs[SeasonalSettings]) -> PartLoads:
    for channel in (meters.HEAT_POWER, *WORK.channels):
        if inputs.given(channel):
            raise inputs.refusal(f"conditions.{channel.name}", "the tests give this. Remove it.")
    tests = inputs.gathered(MEASURED)
    chosen = inputs.fixed("chosen points", lambda: _choose(inputs, tests))
    places, offers = np.array(list(chosen)), list(chosen.values())
    if inputs.nominal:
        for finding in _measured_findings(inputs.settings, tests, chosen):
            inputs.report(finding)
    stated = float(_degradation(inputs)[0])
    if inputs.nominal and (stated <= 0 or stated > 1):
        raise inputs.refusal(
            f"conditions.{(CDH if inputs.has(CDH) else DEGRADATION).name}",
            "it must lie between 0 and 1.",
        )
    # What starts and stops cost is in the COP of whole cycles already.
    given = np.array([1.0 if o.record["starts_and_stops"] else stated for o in offers])
    return PartLoads(
        t_outdoor=places,
        capacity=np.array([tests[o.test][f"capacity_{o.number}"] for o in offers]),
        cop=np.array([tests[o.test][f"cop_{o.number}"] for o in offers]),
        degradation=_or_default(inputs, places, given),
        names=[offer.name for offer in offers],
    )


def _offers(inputs: Inputs[SeasonalSettings], tests: Sequence[Earlier]) -> list[_Offer]:
    offers, source = [], inputs.settings.source
    for index, test in enumerate(earlier.test for earlier in tests):
        assert test is not None  # nothing is declared for this need
        if test.settings.get("source") != source:
            raise inputs.refusal(
                "source",
                f'it is "{source}", but the test `{test.id}` has "{test.settings.get("source")}". '
                "Give both the same `source`, or name the right tests in `uses`.",
            )
        prefix = f"{test.id}: " * (len(tests) > 1)
        records = enumerate(test.details["conditions"], 1)
        offers += [_Offer(index, n, prefix + record["name"], record) for n, record in records]
    return offers


def _choose(inputs: Inputs[SeasonalSettings], tests: Sequence[Earlier]) -> dict[float, _Offer]:
    """By rising outdoor temperature, the point that `points` names or that was tested there."""
    settings, offers = inputs.settings, _offers(inputs, tests)

    def refusal(message: str) -> InputError:
        return inputs.refusal("points", message)

    chosen = {}
    for place, name in (settings.points or {}).items():
        if not settings.operation_limit <= place < BALANCE:
            raise refusal(f"{place:g} °C is below the `operation_limit`, or above the season.")
        named = [offer for offer in offers if name in (offer.name, offer.record["name"])]
        if not named:
            raise refusal(f"there is no point `{name}`. {suggestion(name, _names(offers))}")
        chosen[place] = _only(named, place, refusal)
        if settings.source == "air" and _off(chosen[place], place) > rating_points.NEAR_IF_ASKED:
            raise refusal(f"`{name}` was not measured at {place:g} °C.")
    if settings.source == "air":
        aims = {*settings.wanted(), settings.operation_limit}
        for place in sorted(aims - chosen.keys()):
            near = [o for o in offers if _off(o, place) == min(_off(o, aim) for aim in aims)]
            if near := [offer for offer in near if _off(offer, place) <= rating_points.NEAR]:
                chosen[place] = _only(near, place, refusal)
    chosen = dict(sorted(chosen.items()))
    how = "Measure it" if settings.source == "air" else 'Name each as in `{ "-7" = "B0/W34" }`'
    found = ", ".join(_names(offers)) or "no point with a known source and supply temperature"
    _require(inputs, np.array(list(chosen)), "points", f"{how}. The tests have {found}.")
    for (cold, first), (warm, second) in pairwise(chosen.items()):
        fall = first.record["t_supply"] - second.record["t_supply"]
        if not -MOST_SUPPLY_RISE <= fall <= max(STEEPEST_CURVE * (warm - cold), MOST_SUPPLY_RISE):
            raise refusal(
                f"`{first.name}` for {cold:g} °C and `{second.name}` for {warm:g} °C lie on no one "
                "heating curve. Take all points from one application."
            )
    return chosen


def _names(offers: Sequence[_Offer]) -> list[str]:
    return [offer.name for offer in offers]


def _off(offer: _Offer, place: float) -> float:
    return float(abs(offer.record["t_source"] - place))


def _only(offers: Sequence[_Offer], place: float, refusal: Callable[[str], InputError]) -> _Offer:
    if len(offers) > 1:
        raise refusal(
            f"`{'` and `'.join(_names(offers))}` could each be the point at {place:g} °C. Name "
            f'one, as in `{{ "{place:g}" = "{offers[0].name}" }}`.'
        )
    return offers[0]


def _measured_findings(
    settings: SeasonalSettings, tests: Sequence[Earlier], chosen: dict[float, _Offer]
) -> Iterator[Finding]:
    uncorrected = []
    for place, offer in chosen.items():
        test, record = tests[offer.test].test, offer.record
        assert test is not None
        codes = {
            finding.code
            for finding in test.findings
            if finding.severity == "departure"
            and finding.code != "rating-point-missing"
            and {*finding.values.get("points", record["points"])} & {*record["points"]}
        }
        faults = [f"its test departs from the method ({', '.join(sorted(codes))})"] * bool(codes)
        limit = rating_points.source_tolerance("A", record["operation"])
        if settings.source == "air" and _off(offer, place) > limit:
            faults.append(f"its air was at {record['t_source']:.2f} °C, over {limit:g} K off")
        if faults:
            yield Finding(
                "point-departs",
                f"{offer.name} is the point at {place:g} °C, but {', and '.join(faults)}.",
                "departure",
                values={"t_outdoor": place, "test": test.id},
            )
        if "corrections" not in test.details:
            uncorrected.append(offer.name)
    if uncorrected:
        yield Finding(
            "pumps-uncorrected",
            f"{', '.join(dict.fromkeys(uncorrected))}: not corrected for pumps and fans after "
            "EN 14511, as a certificate's points are.",
            remedy="Give the test an `external_pressure` or an `internal_pressure_drop`.",
        )
