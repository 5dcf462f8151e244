"""The form for a campaign's specimen, fluid, tests and instruments."""

from collections.abc import Iterator, Mapping, Sequence

from etazero.campaign.profiles import built_in_profiles
from etazero.campaign.schema import (
    Calibration,
    CorrelationEntry,
    Exclusion,
    FluidTable,
    Instrument,
    Period,
    SourceEntry,
)
from etazero.campaign.vocabulary import Vocabulary
from etazero.measurements.criteria import Bounds, Criterion
from etazero.measurements.limits import limit_text
from etazero.measurements.units import pretty
from etazero.plugin.circuit import PROPERTY_UNITS
from etazero.plugin.registry import working_procedures
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.web.forms.claims import claims_group
from etazero.web.forms.configured_tests import ConfiguredTest, configured_tests, vocabulary_of
from etazero.web.forms.fields import Field, Group, free_field, list_group, model_group
from etazero.web.forms.named_files import matches, readers
from etazero.web.forms.parameters import correction_group, declared_group, property_group
from etazero.web.forms.toml_paths import (
    Document,
    KeyPath,
    dotted,
    leaves,
    list_at,
    put,
    table_at,
    value_at,
)
from etazero.web.forms.wording import key_words, menu_of, quantity_labels

_FLUIDS = {"water": "", "air": "", "ethylene-glycol": "in water", "propylene-glycol": "in water"}
_CHECK_THE_TESTS = "Check each test’s procedure, which is a guess for a new upload, and its files."


def setup_groups(
    document: Document,
    files: Sequence[str],
    logs: Sequence[str],
    results: Mapping[str, str] | None = None,
) -> list[Group]:
    """`results` are those that a claim can be about."""
    tests = configured_tests(document)
    vocabulary = vocabulary_of(tests)
    specimen = model_group(Specimen, document, ("specimen",), "Specimen")
    specimen.fold("Dimensions and the maker’s data", keep=("area", "area_basis"))
    site = model_group(Site, document, ("site",), "Site")
    site.fold("Position", keep=("setting", "tilt", "timezone"))
    with_log = [test.id for test in tests if test.channels.by_name()]
    read_by = {name: [one for one in readers(document, name) if one in with_log] for name in logs}
    entries = [_test(document, test, files, read_by) for test in tests]
    instruments = instruments_group(document, vocabulary if tests else vocabulary.installed)
    if unsourced := _unsourced(document, vocabulary):
        instruments.adds = {
            **instruments.adds,
            "Add one for each quantity that has none": unsourced,
        }
    for_all = [*_shared_log(document, logs), _profile(document, files)]
    declared = declared_group(document, vocabulary)
    return [
        specimen,
        *_fluids(document, tests, logs),
        site,
        Group(("tests",), "Tests", for_all, entries, note=_CHECK_THE_TESTS),
        *([declared] if declared.fields or declared.groups else []),
        instruments,
        *([claims_group(document, results)] if "claim" in document else []),
    ]


def instruments_group(document: Document, vocabulary: Vocabulary) -> Group:
    group = list_group(SourceEntry, document, ("uncertainty",), "Instruments", "source")
    group.note = (
        "Each source of uncertainty, such as a sensor’s calibration. What is not listed here is "
        "missing from the budgets."
    )
    if shared := value_at(document, ("instruments",)):
        files = Field(("instruments",), "Also the sources in these files", shared, several=True)
        files.choices = {}
        files.hint = "A source that stands there and below counts twice."
        group.fields.append(files)
    labels = quantity_labels(vocabulary)
    channels = menu_of({name: labels[name] for name in vocabulary.channels if name in labels})
    for entry in group.groups:
        quantity = entry["quantity"]
        quantity.label, quantity.hint, quantity.choices = "Quantity", "", menu_of(labels)
        quantity.open = True
        quantity.shapes = frozenset(("text", "list", "single"))
        entry["distribution"].label = "Distribution"
        entry["limit"].label, entry["limit"].default = "Limit, ±", "such as 0.1 K or 1 %"
        if isinstance(entry["limit"].value, int | float):
            unit = vocabulary.units.get(quantity.text, "").replace("degC", "K")
            entry["limit"].hint = f"Without a unit, this is in {pretty(unit)}" if unit else ""
        is_normal = entry["distribution"].value == "normal"
        entry["k"].required = is_normal
        entry.groups.append(correction_group(document, entry, channels))
        entry.fold(
            "Certificate and scope" if is_normal else "Coverage factor, certificate and scope",
            keep=("label",),
        )
    correlations = list_group(
        CorrelationEntry, document, ("correlation",), "Correlations between sources", "correlation"
    )
    correlations.folded = True
    group.after = [_calibrated(document, channels), correlations]
    return group


def _calibrated(document: Document, channels: Mapping[str, str]) -> Group:
    title = "Instruments with their calibrations"
    group = list_group(Instrument, document, ("instrument",), title, "instrument")
    group.folded, group.opened = True, bool(group.groups)
    group.note = "A calibration is a source of uncertainty. Listed above too, it counts twice."
    for entry in group.groups:
        entry["quantity"].choices = channels
        path = (*entry.path, "calibration")
        entry.groups = [list_group(Calibration, document, path, "Calibrations", "calibration")]
        for calibration in entry.groups[0].groups:
            calibration["limit"].default = "such as 0.1 K or 1 %"
            calibration.groups.append(correction_group(document, calibration, channels))
    return group


def expiry_key(document: Document, finding: str) -> str:
    """Of the date that a finding calls expired. The finding's own key is only the list's."""
    labels: dict[KeyPath, list[str]] = {}
    for i, source in enumerate(list_at(document, ("uncertainty",))):
        label, quantities = source.get("label"), [one for _, one in leaves([source["quantity"]])]
        several = len(quantities) > 1
        labels["uncertainty", i] = [
            (f"{label} ({one})" if several else label) if label else one for one in quantities
        ]
    for i, instrument in enumerate(list_at(document, ("instrument",))):
        for j, one in enumerate(list_at(instrument, ("calibration",))):
            labels["instrument", i, "calibration", j] = [
                f"{instrument['name']}, calibration of {one['date']}"
            ]
    for path, names in labels.items():
        day = value_at(document, (*path, "expires"))
        if f"expired on {day}" in finding and any(f'"{name}"' in finding for name in names):
            return dotted((*path, "expires"))
    return "instruments" if "instruments" in document else "uncertainty"


def _unsourced(document: Document, vocabulary: Vocabulary) -> list[Document]:
    """A source that lacks only its limit, for each measured quantity that has none yet."""
    if "instruments" in document:  # the sources in those files are not known here
        return []
    names = list(table_at(document, ("channels",)))
    if names and "fluid" in document:
        names += ["heat_capacity", *["density"] * ("volume_flow" in names)]
    names += ["area"] if value_at(document, ("specimen", "area")) else []
    sources = [*list_at(document, ("uncertainty",)), *list_at(document, ("instrument",))]
    covered = [name for _, name in leaves([value_at(one, ("quantity",)) for one in sources])]
    labels = quantity_labels(vocabulary)
    return [
        {"quantity": name, "label": labels[name], "distribution": "rectangular"}
        for name in names
        if name in labels and name not in covered
    ]


def procedure_choices() -> dict[str, str]:
    titles = {name: procedure.title for name, procedure in working_procedures()[0].items()}
    return dict(sorted(titles.items(), key=lambda item: item[1].casefold()))


def add_test(document: Document, procedure: str) -> str:
    """Returns the name of its group in the form."""
    taken = table_at(document, ("tests",))
    names = (procedure, *(f"{procedure}-{number}" for number in range(2, len(taken) + 3)))
    test_id = next(name for name in names if name not in taken)
    put(document, ("tests", test_id), {} if test_id == procedure else {"procedure": procedure})
    return f"tests.{test_id}"


def _fluids(
    document: Document, tests: Sequence[ConfiguredTest], files: Sequence[str]
) -> Iterator[Group]:
    circuits = (c for test in tests if test.procedure for c in test.procedure.circuits)
    given = (key for key in document if key.endswith("fluid"))
    for table in dict.fromkeys(("fluid", *(circuit.table for circuit in circuits), *given)):
        group = model_group(FluidTable, document, (table,), table.replace("_", " ").capitalize())
        group.fold("Its own properties", keep=("mass_fraction", "volume_fraction"))
        name = group["name"]
        # Many tests need no fluid at all.
        name.required, name.suggestions, name.hint = False, _FLUIDS, "Choose one, or name your own"
        for fraction in ("mass_fraction", "volume_fraction"):
            group[fraction].hint = "Such as 0.4 or 40 %"
        own = group.groups[0]
        own.note = (
            "For a fluid that is not built in. Give a number, or a polynomial in °C with the "
            "constant first, as in `3579, 2.68`. Or add a table under Files."
        )
        own.groups = [
            property_group(document, own[key], unit, files) for key, unit in PROPERTY_UNITS.items()
        ]
        own.fields = []
        yield group


def _test(
    document: Document, test: ConfiguredTest, files: Sequence[str], logs: Mapping[str, list[str]]
) -> Group:
    """`logs` gives the tests that read each."""

    def common(key: str, label: str) -> Field:
        return Field((*test.path, key), label, value_at(document, (*test.path, key)))

    procedure = test.procedure
    group = Group(test.path, test.id)
    if procedure:
        title = f"{procedure.title} ({test.id})"
        group = model_group(procedure.settings_model, document, test.path, title, files)
        group.note = procedure.method
    group.removable = True
    if len(group.fields) > 8:
        group.fold("More settings", [str(f.path[-1]) for f in group.fields if f.value is not None])

    chosen, reads = common("procedure", "Procedure"), common("files", "Logger files")
    chosen.choices, chosen.wide = procedure_choices(), True
    chosen.default = test.id if test.id in chosen.choices else ""
    reads.choices = {name: _log_label(test, name, read_by) for name, read_by in logs.items()}
    reads.several = True
    shares_log = bool(document.get("files")) and not reads.value
    if len(logs) > 1 and not reads.value and not shares_log:
        reads.wanted = True
        reads.hint = "Tick only the files of this test. A log of another test would falsify it."
    has_log = bool(test.channels.by_name())
    ends = model_group(Period, document, test.path, "").fields
    for end in ends:
        end.default = "of the log"
    ends[0].hint, ends[1].hint = "As in 2026-06-17 12:30, or 90 min", "A date alone is a whole day"
    periods = list_group(Period, document, (*test.path, "periods"), "Several periods", "period")
    periods.note, periods.opened = "In place of one start and end.", bool(periods.groups)
    own_files = [reads] if (has_log and not shares_log) or reads.value else []
    group.fields[:0] = [
        chosen,
        *(end for end in ends if has_log or end.value is not None),
        *own_files,
    ]

    for stray in test.strays(document):
        field = free_field(document, stray, key_words(stray[2:]))
        field.hint = "This procedure has no such field. Clear it, if it is left over."
        group.fields.append(field)

    criteria = [_criterion(document, test, criterion) for criterion in test.criteria]
    constants = [
        free_field(document, (*test.path, "conditions", name), channel.label, channel.unit)
        for name, channel in test.channels.by_name().items()
    ]
    uses = common("uses", "Builds on the tests")
    uses.shapes, uses.hint = frozenset(("text", "list")), "Where several could serve"
    folds = [
        Group(
            (*test.path, "criteria"),
            "Criteria",
            criteria,
            note="`off` switches a limit off. The sheet prints every limit that was loosened.",
        ),
        Group((*test.path, "conditions"), "Constants for channels that were not logged", constants),
        Group((*test.path, "+title"), "Title and order", [common("title", "Title"), uses]),
    ]
    if has_log:
        path = (*test.path, "exclusions")
        folds.insert(2, list_group(Exclusion, document, path, "Excluded periods", "period"))
        folds[2].note = "Times as in 2026-06-17 12:30, or 90 min for a log of elapsed time."
    if has_log and shares_log:
        folds.insert(
            0, Group((*test.path, "+files"), "Other files than the campaign’s log", [reads])
        )
    if has_log or periods.groups:
        folds.insert(0, periods)
    for fold in folds:
        fold.folded = True
        group.groups += [fold] if fold.fields or fold.adds else []
    return group


def _shared_log(document: Document, logs: Sequence[str]) -> Iterator[Field]:
    """The top-level `files`, which every test reads that names none of its own."""
    field = Field(("files",), "The campaign’s log", value_at(document, ("files",)), several=True)
    choices, left = {}, list(logs)
    for pattern in (one for one in field.ticked if one not in logs):
        count = sum(matches(name, pattern) for name in logs)
        choices[pattern] = f"All files named like {pattern}, now {count}"
        left = [name for name in left if not matches(name, pattern)]
    field.choices = choices | {name: name for name in left}
    field.hint = "Each test takes its period from these files, unless it has files of its own."
    if field.value:
        yield field


def _profile(document: Document, files: Sequence[str]) -> Field:
    field = Field(("profile",), "Profile of criteria", value_at(document, ("profile",)), wide=True)
    rigs = [name for _, name in leaves([document.get("instruments")])]
    own = [name for name in files if name.lower().endswith(".toml") and name not in rigs]
    field.choices = {name: table.name for name, table in built_in_profiles().items()}
    field.choices |= {name: f"The file {name}" for name in own}
    field.default = "Each procedure’s own limits"
    field.hint = "The built-in ones are second-hand. A laboratory’s own is added under Files."
    return field


def _log_label(test: ConfiguredTest, name: str, read_by: Sequence[str]) -> str:
    others = [other for other in read_by if other != test.id]
    return f"{name} (read by {', '.join(others)})" if others else name


def _criterion(document: Document, test: ConfiguredTest, criterion: Criterion) -> Field:
    field = free_field(document, (*test.path, "criteria", criterion.key), criterion.label)
    field.default, field.suggestions = limit_text(criterion), {"off": "No limit"}
    if isinstance(criterion, Bounds) and None not in (criterion.low, criterion.high):
        field.shapes |= {"list"}
        field.hint = f"A range, as in `{criterion.low:g}, {criterion.high:g}`"
    return field
