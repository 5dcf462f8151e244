"""Each `[tests.ID]`, checked against its procedure before any log is read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from etazero.campaign.profiles import Profile
from etazero.campaign.schema import Campaign, TestEntry
from etazero.campaign.validation import at_key, validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError, suggestion
from etazero.findings import Finding
from etazero.measurements.channels import BEAM, DIRECT_NORMAL, INCIDENCE, ROTATION, Channel
from etazero.measurements.columns import Column, FileOptions, TimeColumn
from etazero.measurements.criteria import Criterion
from etazero.measurements.limits import adjusted
from etazero.measurements.units import amount
from etazero.plugin.declarations import Channels, Settings
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.registry import load_procedure
from etazero.plugin.standard_criteria import STANDARD_CRITERIA


@dataclass(frozen=True, eq=False)
class Plan:
    id: str
    name: str
    procedure: AnyProcedure
    entry: TestEntry
    settings: Settings
    channels: Channels
    criteria: tuple[Criterion, ...]
    own_criteria: Mapping[str, Criterion | None]
    constants: Mapping[str, float]
    shares_log: bool = False
    """Whether its files are the campaign's."""
    follows_profile: bool = False
    findings: tuple[Finding, ...] = ()

    def setting_unit(self, name: str) -> str | None:
        """Of a numeric setting that this test has a value for."""
        given = getattr(self.settings, name, None) is not None
        return self.settings.units().get(name) if given else None


@dataclass(frozen=True)
class FileLayout:
    """How a test's files are to be read."""

    columns: Mapping[str, Column]
    time: TimeColumn | None
    options: FileOptions


def plan_test(
    test_id: str,
    campaign: Campaign,
    procedures: Mapping[str, AnyProcedure] | None = None,
    profile: Profile | None = None,
) -> Plan:
    """`procedures` go before those that are installed."""
    key, table = f"tests.{test_id}", campaign.tests[test_id]
    named = validated(TestEntry, {k: v for k, v in table.items() if k == "procedure"}, key)
    name = named.procedure or test_id
    with at_key(f"{key}.procedure"):
        procedure = (procedures or {}).get(name) or load_procedure(name)
    procedure = procedure.suited_to(campaign.specimen, campaign.site)
    # A procedure that has settings of these names keeps them.
    kept = {"start", "end", "periods"} & procedure.settings_model.model_fields.keys()
    common = [field for field in TestEntry.model_fields if field not in kept]
    entry = validated(TestEntry, {k: v for k, v in table.items() if k in common}, key)
    own = {k: v for k, v in table.items() if k not in common}
    settings = validated(procedure.settings_model, own, key, also_known=common)
    with at_key(key):
        channels, criteria = procedure.channels_for(settings), procedure.criteria_for(settings)
    channels = _with_their_sources(channels, campaign)
    shares_log = bool(channels.required and campaign.files and not entry.files)
    if shares_log:
        entry = entry.model_copy(update={"files": campaign.files})
    for part in ("start", "end", "periods"):
        if part in entry.model_fields_set and not (entry.files or channels.required):
            raise InputError("this test reads no log. Remove it.", key=f"{key}.{part}")
    if channels.required and not entry.files:
        raise InputError('missing. Name the logs, as in `files = ["log.csv"]`.', key=f"{key}.files")
    if entry.files and not channels.by_name():
        raise InputError(f"the procedure `{name}` reads no log. Remove it.", key=f"{key}.files")
    own_criteria = _own_criteria(entry.criteria, criteria, f"{key}.criteria")
    limits = profile.limits_for(name, criteria) if profile else {}
    # The profile's limits become the defaults. Where it has none, the test may still set one.
    defaults = (limits.get(c.key, c) or own_criteria.get(c.key) for c in criteria)
    return Plan(
        id=test_id,
        name=name,
        procedure=procedure,
        entry=entry,
        settings=settings,
        channels=channels,
        criteria=tuple(filter(None, defaults)),
        own_criteria=own_criteria,
        constants=_constants(entry.conditions, channels.by_name(), f"{key}.conditions"),
        shares_log=shares_log,
        follows_profile=bool(limits),
        findings=tuple(profile.differences(criteria, limits)) if profile else (),
    )


def _with_their_sources(channels: Channels, campaign: Campaign) -> Channels:
    """Whatever takes the beam or its angle can also have them from a pyrheliometer or a tracker."""
    known = channels.by_name()
    more = [DIRECT_NORMAL] * ({BEAM.name, INCIDENCE.name} <= known.keys())
    more += [ROTATION] * (INCIDENCE.name in known and campaign.site.tracking == "single-axis")
    added = (channel for channel in more if channel.name not in known)
    return replace(channels, monitored=(*channels.monitored, *added))


def file_layout(plan: Plan, campaign: Campaign, vocabulary: Vocabulary) -> FileLayout:
    """A test's own entry for a channel replaces the campaign's."""
    columns: dict[str, Column] = {}
    time = None
    for prefix, table in (("", campaign.channels), (f"tests.{plan.id}.", plan.entry.channels)):
        for name, given in table.items():
            key = f"{prefix}channels.{name}"
            entry = {"column": given} if isinstance(given, str | list) else given
            if name == "time":
                time = validated(TimeColumn, entry, key)
                continue
            with at_key(key):
                channel = vocabulary.look_up(name, lambda v: v.channels, "a channel", ["time"])
            columns[name] = validated(Column, entry, key)
            signal = columns[name].sensitivity or columns[name].zero
            with at_key(f"{key}.{'sensitivity' if signal else 'unit'}"):
                columns[name].check(channel.unit)
    validated(FileOptions, campaign.reading, "reading")
    options = validated(
        FileOptions, campaign.reading | plan.entry.reading, f"tests.{plan.id}.reading"
    )
    return FileLayout(columns, time, options)


def _own_criteria(
    given: Mapping[str, Any], defaults: tuple[Criterion, ...], key: str
) -> dict[str, Criterion | None]:
    known = {criterion.key: criterion for criterion in defaults}
    own = {}
    for name, limit in given.items():
        with at_key(f"{key}.{name}"):
            if name in known:
                own[name] = adjusted(known[name], limit)
            # What the procedure itself switches off may be switched off again.
            elif limit != "off" or name not in {c.key for c in STANDARD_CRITERIA}:
                raise InputError(f"this test has no such criterion. {suggestion(name, known)}")
    return own


def _constants(
    given: Mapping[str, Any], channels: Mapping[str, Channel], key: str
) -> dict[str, float]:
    constants = {}
    for name, value in given.items():
        with at_key(f"{key}.{name}"):
            if name not in channels:
                raise InputError(f"this test has no such channel. {suggestion(name, channels)}")
            channel = channels[name]
            constants[name] = amount(value, channel.unit)
            low, high = channel.possible
            if not low <= constants[name] <= high:
                raise InputError(
                    f"found {value!r}, but it lies between {low:g} and {high:g} {channel.unit}. "
                    "Correct it, or write it with its unit in quotes."
                )
    return constants
