"""Errors, findings and values in the words of the forms, for those who never see campaign.toml."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

from etazero.assessment.summary.family import Size
from etazero.campaign.declared import DeclaredNumber
from etazero.campaign.report_details import Laboratory, Report
from etazero.campaign.schema import Exclusion, FluidTable, SourceEntry
from etazero.campaign.vocabulary import Vocabulary, parameter_label
from etazero.measurements.units import pretty
from etazero.plugin.circuit import PROPERTY_UNITS
from etazero.plugin.registry import working_procedures
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.web.forms.toml_paths import CAMPAIGN_FILE, KeyPath, parsed

_TITLES = {
    "channels": "Columns",
    "reading": "How the files are written",
    "conditions": "Constants for channels that were not logged",
    "declared": "Declared parameters",
    "uncertainty": "Instruments",
    "instruments": "Files of instruments",
    "exclusions": "Excluded periods",
    "files": "Logger files",
    "uses": "Builds on the tests",
    "date_order": "Dates",
    "quantity": "Quantity",
    "distribution": "Distribution",
    "limit": "Limit",
    "profile": "Profile of criteria",
    "rig-name": "Name of the rig",
}
NO_TIME = "None: a table of points"
_REWORDINGS = (
    (r"write `\w+ = \{\}` under \[[\w.-]+\]", "take it out of this test in “Edit as text”"),
    (r"(under \[[\w.-]+\])(?::|, such as) `?[\w-]+ = \{[^{}]*\}`?", r"\1"),
    (r'(such as|Say which:) `?\w+ = ("[^"]*")`?', r"\1 \2"),
    (r"\bwrite (?=(under \[channels\] )?`?\w+ = \{)", "choose "),
    (r"\bWrite (?=`?\w+ = \{)", "Choose "),
    (r"`?(time = \{ column = \[\] \}|column = \[\])`?", f"“{NO_TIME}”"),
    (r'`?\w+ = \{ column = ("[^"]*"), unit = ("[^"]*") \}`?', r"the column \1 with the unit \2"),
    (r'`?\w+ = \{ column = ("[^"]*") \}`?', r"the column \1"),
    (r'or \{ file = "\.\.\." \}', "or a table: only one of them"),
    (r'add unit = ("[^"]*") to a table', r"give \1 as the unit of the values"),
    (r"^a table has two lists.*", "give an amount, or else both lists of a table."),
    (r"^give `tested = true` to", "tick"),
    (r"under \[\[uncertainty\]\]", "under “Instruments”"),
    (r"needs this table\. Add it, with .*", "needs it. Give at least its name."),
    (r"^missing\. Name the logs.*", "tick the files that belong to this test."),
    (r"^(this is )?missing\. Add it.*", "fill this in."),
    (r"`customer\.contact`", "contact"),
    (r"^unknown key\..*", "this is no setting here. Clear it."),
    (r"(its unit|a word|Write it) in quotes", r"\1"),
    (r", which `etazero procedures` lists", ""),
    (r"(?<=\s)(\d{4}-\d\d-\d\d)T(?=\d\d:)", r"\1 "),
)
_TABLE = re.compile(r"(?<=under )\[(?:tests\.[\w-]+\.)?(\w+)\]|\[(site|specimen|declared)\]")
_ASSIGNMENT = re.compile(r'`(\w+) = ([^`{]+)`|\b([a-z_]+) = ("[^"]*"|true|false)')
_CHANGE_AS_KEYS = re.compile(
    r'^([a-z_]+(?:\.[^.:\n]{1,80})*): ("(?:[^"\\\n]|\\.)*"|.*?) → (.*)$', re.MULTILINE
)
_KEY = re.compile(r"(?<!column )(?<!mean )(?<!test )`(\w+)`(?! test)")


@cache
def _usual_labels() -> dict[str, str]:
    known = Vocabulary(()).installed
    models = (
        DeclaredNumber,
        Size,
        SourceEntry,
        Exclusion,
        FluidTable,
        Laboratory,
        Report,
        Site,
        Specimen,
    )
    return {
        **{key: parameter_label(item) for key, item in known.declarables.items()},
        **{key: one.title or key for model in models for key, one in model.model_fields.items()},
        **{key: channel.label for key, channel in known.channels.items()},
        **_TITLES,
    }


def _label(key: str) -> str:
    return _usual_labels().get(key, key.replace("_", " ").capitalize())


def menu_of(labels: Mapping[str, str]) -> dict[str, str]:
    """In the order of the alphabet. Only the key tells two of one label apart.

    >>> menu_of({"wind": "Wind", "t1": "Air", "t2": "Air"})
    {'t1': 'Air (t1)', 't2': 'Air (t2)', 'wind': 'Wind'}
    """
    uses = Counter(labels.values())
    named = {key: label + f" ({key})" * (uses[label] > 1) for key, label in labels.items()}
    return dict(sorted(named.items(), key=lambda item: item[1].casefold()))


def quantity_labels(vocabulary: Vocabulary) -> dict[str, str]:
    """Of everything that an uncertainty source can be about."""
    models = (procedure.settings_model for procedure, _ in vocabulary.in_use)
    own = {
        **{key: one.title for model in models for key, one in model.model_fields.items()},
        **{key: Specimen.model_fields[key].title for key in ("area", "length", "width")},
        **{key: f"{key.replace('_', ' ').capitalize()} of the fluid" for key in PROPERTY_UNITS},
        **{key: parameter_label(item) for key, item in vocabulary.declarables.items()},
        **{key: channel.label for key, channel in vocabulary.channels.items()},
    }
    return {key: own.get(key) or _label(key) for key in vocabulary.units}


@cache
def _usual_quantities() -> dict[str, str]:
    return quantity_labels(Vocabulary(()).installed)


def key_words(path: KeyPath) -> str:
    """
    >>> key_words(("specimen", "area")), key_words(("uncertainty", 1, "id"))
    ('Specimen › Reference area', 'Instruments › 2 › Name for correlations')
    """
    words = [str(step + 1) if isinstance(step, int) else _label(step) for step in path]
    if path[:1] == ("tests",):
        words[:2] = ["Tests", *map(str, path[1:2])]
    if path[:1] == ("uncertainty",) and path[-1] == "id":
        words[-1] = str(SourceEntry.model_fields["id"].title)
    return " › ".join(words)


def value_words(value: Any, path: KeyPath = ()) -> str:
    """`path` is where the value stands.

    >>> value_words([{"quantity": "t_in", "limit": "0.1 K"}]), value_words(None)
    ('Quantity: Inlet temperature, Limit: 0.1 K', 'nothing')
    >>> value_words({"column": "G", "unit": "W/m2"})
    'the column “G” in W/m²'
    >>> value_words([{"start": 0, "end": 60, "reason": "Dew"}, {"start": 90}])
    'from 0 to 60 (Dew); from 90'
    """
    if isinstance(value, dict):
        return _table_words(value, path)
    if isinstance(value, list):
        between = "; " if any(isinstance(item, dict | list) for item in value) else ", "
        return between.join(value_words(item, path) for item in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and {"quantity", "of"} & set(path[-2:]):
        return _usual_quantities().get(value, value)
    return "nothing" if value is None else str(value)


def _table_words(table: Mapping[str, Any], path: KeyPath) -> str:
    phrases = {"start": "from {}", "end": "to {}", "reason": "({})"}
    if table.keys() == {"start", "end"} and table["start"] == table["end"]:
        return f"on {table['start']}"
    if table.keys() == {"periods"}:
        return value_words(table["periods"])
    if isinstance(table.get("column"), str):
        table = {key: pretty(str(one)) if key == "unit" else one for key, one in table.items()}
        phrases = {"column": "the column “{}”", "unit": "in {}"}
    lead = " ".join(phrases[key].format(value_words(table[key])) for key in phrases if key in table)
    parts = [lead] if lead else []
    for key, item in table.items():
        if key not in phrases:
            words = value_words(item, (*path, key))
            parts.append(f"{_label(key)}: {f'({words})' if isinstance(item, dict) else words}")
    return ", ".join(parts) or "empty"


def change_words(value: Any, path: KeyPath) -> str:
    """On one line, so that no text can pass for another change."""
    text = " ¶ ".join(value_words(value, path).splitlines())
    return f"“{text}”" if isinstance(value, str) else text


def history_words(detail: str) -> str:
    """0.1.0 recorded its changes as keys and TOML, and an entry is never rewritten.

    >>> history_words('uncertainty.1.quantity: nothing → "t_in"')
    'Instruments › 1 › Quantity: nothing → “Inlet temperature”'
    """

    def reworded(line: re.Match[str]) -> str:
        path = tuple(int(step) - 1 if step.isdecimal() else step for step in line[1].split("."))
        values = ((parsed(f"v = {text}") or {}).get("v") for text in line.groups()[1:])
        old, new = (
            text if value is None else change_words(value, path)
            for text, value in zip(line.groups()[1:], values, strict=True)
        )
        return f"{key_words(path)}: {old} → {new}"

    return _CHANGE_AS_KEYS.sub(reworded, detail)


def is_in_form(error: Mapping[str, Any]) -> bool:
    return bool(error.get("key")) and error.get("file") in (None, CAMPAIGN_FILE)


def described(error: Mapping[str, Any], *, with_key: bool = True) -> str:
    """An error as a sentence. In a form, that campaign.toml is meant goes without saying."""
    line = f"line {error['line']}" if error.get("line") else None
    parts = [None, None] if is_in_form(error) else [error.get("file"), line]
    key = key_words(tuple(error["key"].split("."))) if with_key and error.get("key") else None
    where = ", ".join(part for part in (*parts, key) if part)
    message: str = error["message"]
    return f"{where}: {message}" if where else message[:1].upper() + message[1:]


def in_form_words(
    message: str,
    labels: Mapping[str, str] | None = None,
    *,
    key: str | None = None,
    tests: Collection[str] | None = None,
) -> str:
    """The engine's remedies name tables and show TOML. A form has headings and fields for them.

    `labels` are those of the fields at hand, by their keys. The ID of one of the `tests`, which by
    default are the procedures, stays as it is, unless the error's `key` is a field of that name.

    >>> in_form_words('Name the right one under [channels]: t_in = { column = "..." }.')
    'Name the right one under “Columns”.'
    >>> in_form_words('Name its zone under [site], such as timezone = "Europe/Berlin".')
    'Name its zone under “Site”, such as "Europe/Berlin".'
    >>> in_form_words('Write t_in = { column = "T1", unit = "K" } under [channels].')
    'Choose the column "T1" with the unit "K" under “Columns”.'
    >>> in_form_words('Remove `k`, or write `distribution = "normal"`.')
    'Remove “Coverage factor”, or write "normal" for “Distribution”.'
    >>> in_form_words("Exclude 2017-05-05T10:03:36 and say why.")
    'Exclude 2017-05-05 10:03:36 and say why.'
    >>> in_form_words("`incidence` has no result.", key="tests.rating.uses")
    '`incidence` has no result.'
    >>> in_form_words("`incidence` is not logged.", key="channels.incidence")
    '“Angle of incidence” is not logged.'
    """
    known = {**_usual_labels(), **(labels or {})}
    table, _, field = (key or "").rpartition(".")
    ids = set(working_procedures()[0] if tests is None else tests) - {table != "tests" and field}

    def named(found: re.Match[str]) -> str:
        return f"“{known[found[1]]}”" if found[1] in known and found[1] not in ids else found[0]

    def assigned(found: re.Match[str]) -> str:
        key, value = found[1] or found[3], (found[2] or found[4]).strip("[]")
        value = {"true": "Yes", "false": "No"}.get(value, value)
        return f"{value} for “{known.get(key) or _label(key)}”"

    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    message = _ASSIGNMENT.sub(assigned, message)
    message = _KEY.sub(named, message)
    return _TABLE.sub(lambda table: f"“{_label(table[1] or table[2])}”", message)
