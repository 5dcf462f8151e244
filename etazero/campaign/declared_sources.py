"""From `[[uncertainty]]`, `[[correlation]]` and the instruments' files to a ledger."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np

from etazero.campaign.declared import stated_sources
from etazero.campaign.error_forms import correction_of, limits_of, share_beside, variation_of
from etazero.campaign.files import FileStore
from etazero.campaign.instruments import entries_of, valid_calibration
from etazero.campaign.plan import Plan
from etazero.campaign.schema import (
    Calibration,
    Campaign,
    CorrelationEntry,
    Instrument,
    Instruments,
    SourceEntry,
    read_toml,
)
from etazero.campaign.validation import at_key, validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError, suggestion
from etazero.measurements.units import Limit
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.sources import DIVISORS, Source


class DeclaredSources:
    def __init__(
        self, campaign: Campaign, plans: Sequence[Plan], vocabulary: Vocabulary, files: FileStore
    ) -> None:
        self._plans = {plan.id: plan for plan in plans}
        self.ledger = Ledger()
        self.shared_file: set[str] = set()
        """The IDs that need not be used: of an instruments file, or one of several calibrations."""
        self._tests: dict[str, Collection[str] | None] = {}
        lists: list[tuple[str | None, Instruments]] = []
        for name in campaign.instruments:
            with at_key("instruments"):
                file = files.read(name)
            with _in_file(file.name):
                lists.append((file.name, validated(Instruments, read_toml(file), "")))
        lists.append((None, campaign))

        self.instruments: list[Instrument] = []
        self._calibrations: dict[str, tuple[Instrument, Calibration]] = {}
        self._counts: Counter[str] = Counter()
        for file_name, entries in lists:
            tests = None if file_name else campaign.tests
            with _in_file(file_name):
                for number, entry in enumerate(entries.uncertainty, 1):
                    self._add(entry, f"uncertainty.{number}", vocabulary, tests)
                for number, instrument in enumerate(entries.instrument, 1):
                    self._add_instrument(instrument, f"instrument.{number}", vocabulary, tests)
        for source in stated_sources(campaign.declared, vocabulary):
            if self.ledger.sources.setdefault(source.id, source) is not source:
                raise InputError("a source has taken this as its `id`. Rename it.", key=source.id)
        for file_name, entries in lists:
            for number, correlation in enumerate(entries.correlation, 1):
                with _in_file(file_name), at_key(f"correlation.{number}"):
                    self._correlate(correlation)
        _check_possible(self.ledger)

    @property
    def all(self) -> list[Source]:
        return [self.ledger.sources[source_id] for source_id in self._tests]

    def of_test(self, test_id: str, day: date | None = None) -> list[Source]:
        """Of an instrument's calibrations, the one that was valid on the test's first `day`.

        A source in another unit is about another test's setting of the same name.
        """
        plan = self._plans[test_id]
        return [
            source
            for source in self.all
            if test_id in (self._tests[source.id] or [test_id])
            and (source.relative or _unit_in(plan, source.quantity) in (None, source.unit))
            and self._is_valid(source, plan, day)
        ]

    def _is_valid(self, source: Source, plan: Plan, day: date | None) -> bool:
        if source.id not in self._calibrations:
            return True
        instrument, calibration = self._calibrations[source.id]
        return bool(plan.channels.by_name()) and calibration is valid_calibration(instrument, day)

    def _add(
        self, entry: SourceEntry, key: str, vocabulary: Vocabulary, tests: Collection[str] | None
    ) -> list[Source]:
        added = []
        for quantity in entry.quantity:
            self._counts[quantity] += 1
            unit, limits = self._limits(entry, quantity, key, vocabulary)
            source = _source(entry, quantity, unit, limits, self._counts[quantity], key, vocabulary)
            added.append(source)
            self._enter(source, entry, key, tests)
            for share in limits[1:]:
                added.append(share_beside(source, share))
                self._enter(added[-1], entry, key, tests)
                self.ledger.correlations[source.id, added[-1].id] = 1.0
        return added

    def _add_instrument(
        self,
        instrument: Instrument,
        key: str,
        vocabulary: Vocabulary,
        tests: Collection[str] | None,
    ) -> None:
        if any(other.name == instrument.name for other in self.instruments):
            raise InputError("another instrument has this name. Rename one.", key=f"{key}.name")
        with at_key(f"{key}.quantity"):
            channel = vocabulary.look_up(instrument.quantity, lambda v: v.channels, "a channel")
        for other in self.instruments:
            apart = (
                other.tests and instrument.tests and set(other.tests).isdisjoint(instrument.tests)
            )
            if other.quantity == instrument.quantity and not apart:
                raise InputError(
                    f'"{other.name}" measures `{other.quantity}` too. Say under `tests` where each '
                    "served. The error of a logger behind it is a source under [[uncertainty]].",
                    key=f"{key}.tests",
                )
        self.instruments.append(instrument)
        for entry in entries_of(instrument, channel.unit, key):
            for source in self._add(entry.source, entry.key, vocabulary, tests):
                self.ledger.sources[source.id] = replace(source, instrument=instrument.name)
                if entry.calibration:
                    self._calibrations[source.id] = (instrument, entry.calibration)
                if entry.calibration and len(instrument.calibration) > 1:
                    self.shared_file.add(source.id)

    def _limits(
        self, entry: SourceEntry, quantity: str, key: str, vocabulary: Vocabulary
    ) -> tuple[str, list[Limit]]:
        """The unit, and the limit's parts in it. Settings of one name may differ in unit."""
        with at_key(f"{key}.quantity"):
            what = "a channel, a property or a setting"
            usual = vocabulary.look_up(quantity, lambda names: names.units, what)
        owners = {
            plan.id: unit
            for plan in self._plans.values()
            if plan.id in (entry.tests or [plan.id])
            and (unit := plan.setting_unit(quantity)) is not None
        }
        others = [] if entry.tests and owners else vocabulary.shared_units(quantity)
        units = list(dict.fromkeys([*owners.values(), *others])) or [usual]
        limits, refusals = {}, []
        for unit in units:
            try:
                with at_key(f"{key}.limit"):
                    limits[unit] = limits_of(entry.limit, unit)
            except InputError as refusal:
                refusals.append(refusal)
        if not limits:
            raise refusals[0]
        if len(limits) > 1 and not any(parts[0].relative for parts in limits.values()):
            raise InputError(
                f"`{quantity}` is in {' in one place and in '.join(limits)} in another. Say which "
                f'is meant, as in `tests = ["{next(iter(owners))}"]`.',
                key=f"{key}.tests",
            )
        return next(iter(limits.items()))

    def _enter(
        self, source: Source, entry: SourceEntry, key: str, tests: Collection[str] | None
    ) -> None:
        for other in self.all:
            same = replace(other, id=source.id) == source and self._tests[other.id] == entry.tests
            if other.id == source.id or (same and entry.label):
                raise InputError(
                    f'the source "{source.label}" of `{source.quantity}` stands twice, and would '
                    "count twice. Remove one, or give it another `label` and `id`.",
                    key=key,
                )
        for test_id in entry.tests or ():
            if tests is not None and test_id not in tests:
                message = f"there is no test `{test_id}`. {suggestion(test_id, tests)}"
                raise InputError(message, key=f"{key}.tests")
        self.ledger.sources[source.id] = source
        self._tests[source.id] = entry.tests
        if tests is None:
            self.shared_file.add(source.id)

    def _correlate(self, entry: CorrelationEntry) -> None:
        sources = list(self.ledger.sources.values())
        first, second = (source_named(name, sources) for name in entry.between)
        pair, known = (first.id, second.id), self.ledger.correlations
        if first == second or pair in known or pair[::-1] in known:
            raise InputError("give each pair of two different sources only once.")
        if "point" in (first.scope, second.scope):
            raise InputError('a source with `scope = "point"` cannot be correlated. Remove either.')
        known[pair] = entry.r


def source_named(name: str, sources: Sequence[Source]) -> Source:
    """The source with this ID or label."""
    found = [s for s in sources if s.id == name] or [s for s in sources if s.label == name]
    if len(found) > 1:
        ids = " or ".join(f"`{source.id}`" for source in found)
        raise InputError(f'several sources have the label "{name}". Name one by its ID: {ids}.')
    if not found:
        raise InputError(
            f'there is no source "{name}". {suggestion(name, [s.label for s in sources])}'
        )
    return found[0]


def _unit_in(plan: Plan, quantity: str) -> str | None:
    channel = plan.channels.by_name().get(quantity)
    return channel.unit if channel else plan.setting_unit(quantity)


@contextmanager
def _in_file(name: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = error.file or name
        raise


def _source(
    entry: SourceEntry,
    quantity: str,
    unit: str,
    limits: Sequence[Limit],
    number: int,
    key: str,
    vocabulary: Vocabulary,
) -> Source:
    """An entry with several quantities stands for like sensors, each with an error of its own."""
    limit, *share = limits
    varies = None
    with at_key(f"{key}.varies"):
        if entry.varies is not None and share:
            raise InputError("the `limit` varies with the reading already. Make two sources of it.")
        if entry.varies is not None:
            varies = variation_of(entry.varies, quantity, f"{key}.varies")
    with at_key(f"{key}.correction"):
        correction, curve = correction_of(entry.correction, quantity, unit)
    no_channel = (varies or share or curve) and not (
        quantity in vocabulary.channels or quantity in vocabulary.installed.channels
    )
    if no_channel or ((varies or share) and entry.scope == "point"):
        raise InputError(
            "only a channel's error that all points share can vary, or have a curve to correct it.",
            key=key,
        )
    if entry.distribution == "normal" and entry.k is None:
        raise InputError(
            "a normal distribution needs the coverage factor of its limit. Add `k = 2` for a "
            "certificate's expanded uncertainty, or `k = 1` for a standard uncertainty.",
            key=f"{key}.k",
        )
    if entry.distribution != "normal" and entry.k is not None:
        raise InputError(
            f"a {entry.distribution} distribution has its own divisor. Remove `k`, or write "
            '`distribution = "normal"`.',
            key=f"{key}.k",
        )
    per_point = entry.scope == "point"
    if per_point and quantity in vocabulary.units.keys() - vocabulary.point_units.keys():
        raise InputError(
            f"`{quantity}` has one value for all points. Remove `scope`.", key=f"{key}.scope"
        )
    source_id, label = entry.id, entry.label
    if len(entry.quantity) > 1:
        source_id, label = (
            source_id and f"{source_id}.{quantity}",
            label and f"{label} ({quantity})",
        )
    return Source(
        id=source_id or f"{quantity}.{number}",
        label=label or quantity,
        quantity=quantity,
        distribution=entry.distribution,
        limit=limit,
        unit=unit,
        divisor=entry.k or DIVISORS[entry.distribution],
        dof=entry.dof or math.inf,
        scope="point" if per_point else "campaign",
        correction=correction,
        varies=varies,
        correction_curve=curve,
        certificate=entry.certificate,
        expires=entry.expires.isoformat() if entry.expires else None,
    )


def _check_possible(ledger: Ledger) -> None:
    ids = sorted({source_id for pair in ledger.correlations for source_id in pair})
    if ids and np.linalg.eigvalsh(ledger.correlation_matrix(ids))[0] < -1e-9:
        labels = ", ".join(f'"{ledger.sources[source_id].label}"' for source_id in ids)
        raise InputError(
            f"the correlations between {labels} are impossible together: their matrix is not "
            "positive semi-definite. A pair that is not listed counts as 0. Correct or add pairs.",
            key="correlation",
        )
