"""Plain fields for what campaign.toml writes as a small table: a number with its uncertainty, a
modifier by angle, a fluid's property and a correction."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from etazero.campaign.declared import DeclaredNumber, DeclaredTable
from etazero.campaign.fluid_tables import PropertyEntry
from etazero.campaign.schema import Variation
from etazero.campaign.vocabulary import Vocabulary, parameter_label
from etazero.collector.parts import REFERENCE_KEYS
from etazero.measurements.units import pretty
from etazero.plugin.needs import Declarable
from etazero.web.forms.fields import ANY_SHAPE, Field, Group, Shape, free_field, model_group
from etazero.web.forms.toml_paths import Document, KeyPath, table_at, value_at

_NUMBERS: frozenset[Shape] = frozenset(("number", "list"))
_NUMBER_OR_POLYNOMIAL: frozenset[Shape] = ANY_SHAPE | {"list", "single"}


def _with_details(document: Document, main: Field, key: str, details: Sequence[Field]) -> None:
    """Make `main` the `key` of a table, for as long as one of its `details` is filled in."""
    if isinstance(main.value, dict):
        main.value = value_at(document, (*main.path, key))
    for field in (main, *details):
        field.short_form, field.required = (main.path, key), False


def parameter_field(document: Document, path: KeyPath, item: Declarable) -> Field:
    return free_field(document, (*path, item.name), parameter_label(item), item.unit)


def without_synonyms(items: Iterable[Declarable], given: Collection[str]) -> list[Declarable]:
    """`reference_tilt` is another key for `tilt`, and has a field only if it is `given`."""
    synonyms = {key for _, *others in REFERENCE_KEYS.values() for key in others}
    return [item for item in items if item.name in given or item.name not in synonyms]


def modifier_group(document: Document, path: KeyPath, item: Declarable) -> Group:
    group = model_group(DeclaredTable, document, (*path, item.name), item.label)
    group.bare = True
    for key, example in (("angles", "10, 30, 50, 70"), ("values", "1, 0.98, 0.94, 0.8")):
        field = group[key]
        field.label, field.hint = f"{item.label}: {key}", f"As in `{example}`"
        field.wide, field.required = True, False
    return group


def _declared_parameter(document: Document, item: Declarable) -> Group:
    if item.kind == "table":
        return modifier_group(document, ("declared",), item)
    value = parameter_field(document, ("declared",), item)
    group = Group((*value.path, "+"), item.label, [value], bare=True)
    if item.kind == "number":
        stated = model_group(DeclaredNumber, document, value.path, "")
        stated["k"].label = "Its coverage factor, usually 2"
        details = [stated["U"], stated["k"], *[stated["dof"]] * (stated["dof"].value is not None)]
        _with_details(document, value, "value", details)
        group.fields += details
    return group


def declared_group(document: Document, vocabulary: Vocabulary) -> Group:
    given, known = table_at(document, ("declared",)), vocabulary.installed.declarables
    note = "Parameters that no test of this campaign measures."
    group = Group(("declared",), "Declared parameters", note=note)
    for name in given:
        if name in known:
            group.groups.append(_declared_parameter(document, known[name]))
        else:
            group.fields.append(free_field(document, ("declared", name), f"`{name}`"))
    others = without_synonyms(vocabulary.declarables.values(), given)
    others = [item for item in others if item.name not in given]
    if others:
        rows = [_declared_parameter(document, item) for item in others]
        title = "Others that the tests can use"
        group.groups.append(Group(("declared", "+"), title, groups=rows, folded=True))
    return group


def property_group(document: Document, value: Field, unit: str, files: Sequence[str]) -> Group:
    """A fluid's property: a number, a polynomial or an uploaded table."""
    group = model_group(PropertyEntry, document, value.path, value.label)
    group.fields.remove(group["coefficients"])
    _with_details(document, value, "coefficients", group.fields)
    value.shapes, value.unit, value.wide = (
        _NUMBER_OR_POLYNOMIAL,
        pretty(group["unit"].text or unit),
        True,
    )
    group["file"].choices = {name: name for name in files}
    group["file"].label, group["file"].hint = f"{value.label} from a table", ""
    group["unit"].default, group["temperature_unit"].default = pretty(unit), "°C"
    group["range"].hint = "As in `0, 120`"
    group.path, group.bare = (*value.path, "+own"), True
    group.fold(f"{value.label}: units and range", keep=("file",))
    group.fields.insert(0, value)
    return group


def correction_group(document: Document, entry: Group, channels: Mapping[str, str]) -> Group:
    """Takes the correction out of a source's or a calibration's fields, and how a source varies."""
    amount = entry["correction"]
    amount.shapes = _NUMBER_OR_POLYNOMIAL
    amount.hint = "An amount, or a polynomial’s coefficients with the constant first"
    table = [
        Field((*amount.path, key), label, value_at(document, (*amount.path, key)), _NUMBERS)
        for key, label in (("at", "Or a table: at these readings"), ("values", "These are added"))
    ]
    table[0].hint, table[1].hint = "As in `0, 100`", "As in `0.02, -0.05`"
    _with_details(document, amount, "amount", table)
    group = Group((*entry.path, "+correction"), "Correction", [amount, *table], folded=True)
    if any(field.path[-1] == "varies" for field in entry.fields):
        varies = model_group(Variation, document, entry["varies"].path, entry["varies"].label)
        for field in varies.fields:
            field.required = False
        varies["of"].choices = channels
        varies.bare, group.groups = True, [varies]
        group.title = "Correction, and how the error varies"
    entry.fields = [one for one in entry.fields if one.path[-1] not in ("correction", "varies")]
    return group
