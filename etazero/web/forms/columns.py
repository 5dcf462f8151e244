"""The form that says which column of the logger files holds which channel."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from etazero.measurements.channels import COMMON, EXCLUDE, Channel
from etazero.measurements.columns import Column, FileOptions, TimeColumn
from etazero.measurements.reading.names import folded
from etazero.measurements.units import pretty
from etazero.web.forms.configured_tests import configured_tests, vocabulary_of
from etazero.web.forms.fields import Field, Group, model_group
from etazero.web.forms.toml_paths import Document, KeyPath, inline, list_at, put, table_at, value_at
from etazero.web.forms.wording import NO_TIME

_DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
_TIME_UNITS = {
    "s": "Elapsed seconds",
    "min": "Elapsed minutes",
    "h": "Elapsed hours",
    "excel": "Excel’s day numbers",
    "epoch": "Seconds since 1970",
}
_OTHER_FLOW = {"mass_flow": "volume_flow", "volume_flow": "mass_flow"}
_DELIMITERS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Blanks"}


def spell_out(document: Document) -> None:
    """`t_in = "T1"` is short for `t_in = { column = "T1" }`, which is what the form changes."""
    for name, given in table_at(document, ("channels",)).items():
        if isinstance(given, str | list):
            put(document, ("channels", name), {"column": given})


def forget_cleared(before: Document, document: Document) -> None:
    """A channel whose column was taken away goes whole, or its unit alone would keep it."""
    for name in set(table_at(before, ("channels",))) - {"time"}:
        was, now = (value_at(one, ("channels", name, "column")) for one in (before, document))
        if isinstance(was, str) and now is None and not folded(was).startswith(folded(name)):
            put(document, ("channels", name), None)


def swap_flow(document: Document, name: str) -> str:
    """Take a mass flow's column for a volume flow, or the reverse. Returns its row's name."""
    other, given = _OTHER_FLOW.get(name), table_at(document, ("channels", name))
    if other is None or not given.get("column"):
        return ""
    # A unit that was guessed from the size of the numbers keeps that size.
    amount, _, time = str(given.get("unit", "")).partition("/")
    counterpart = {"l": "kg", "kg": "L"}.get(amount.lower())
    put(document, ("channels", name), None)
    put(document, ("channels", other), {"column": given["column"]})
    put(document, ("channels", other, "unit"), counterpart and f"{counterpart}/{time}")
    for index, source in enumerate(list_at(document, ("uncertainty",))):
        if value_at(source, ("quantity",)) == name:
            put(document, ("uncertainty", index, "quantity"), other)
    return f"channels.{other}"


def in_usual_order(channels: Collection[str]) -> list[str]:
    """Inlet before outlet, and so on, however a procedure happens to declare them."""
    return [name for name in dict.fromkeys((*COMMON, *channels)) if name in channels]


def read_as(document: Document, preview: Mapping[str, Any]) -> dict[str, str]:
    """The channel of each column that is named after one, or that the campaign names."""
    given = {
        name: value_at(document, ("channels", name, "column"))
        for name in table_at(document, ("channels",))
    }
    columns = preview.get("named", {}) | {name: one for name, one in given.items() if one}
    return {str(column): name for name, column in columns.items()}


def columns_groups(document: Document, preview: Mapping[str, Any]) -> list[Group]:
    """`preview` is what an inspection found in one file, and may be empty."""
    tests = configured_tests(document)
    columns = _column_choices(preview)
    given = table_at(document, ("channels",))
    channels = {name: c for test in tests for name, c in test.channels.by_name().items()}
    known = vocabulary_of(tests).channels
    for name in (*given, EXCLUDE.name):
        channels.setdefault(name, known.get(name, Channel(name, "", name)))
    channels.pop("time", None)
    channels = {name: channels[name] for name in in_usual_order(channels)}

    present = {*given, *preview.get("named", {})}
    for test in tests:
        for choice in test.channels.choices():
            if not present & {channel.name for channel in choice}:
                present.add(choice[0].name)
    rows = {
        name: _channel(document, channel, columns, preview) for name, channel in channels.items()
    }
    others = [row for name, row in rows.items() if name not in present]
    group = Group(("channels",), "Columns")
    group.groups = [_time(document, columns), *(row for n, row in rows.items() if n in present)]
    if others:
        more = Group(("channels", "+"), "More channels", groups=others, folded=True)
        used = read_as(document, preview)
        spare = (one for one in preview.get("columns", ()) if one["key"] not in used)
        more.opened = any(one["range"] for one in spare)
        group.groups.append(more)
    group.groups.append(_reading(document))
    if own := [test.id for test in tests if value_at(document, (*test.path, "channels"))]:
        group.note = f"The tests `{'`, `'.join(own)}` also have columns of their own, in the text."
    return [group]


def _column_choices(preview: Mapping[str, Any]) -> dict[str, str]:
    names = {column["key"]: column["name"] for column in preview.get("columns", ())}
    return {key: name if key == name else f"{name} ({key})" for key, name in names.items()}


def _row(model: type[Column | TimeColumn], document: Document, path: KeyPath, title: str) -> Group:
    row = model_group(model, document, path, title)
    row.row = True
    return row


def _channel(
    document: Document, channel: Channel, columns: Mapping[str, str], preview: Mapping[str, Any]
) -> Group:
    row = _row(Column, document, ("channels", channel.name), channel.label)
    column, unit, place = row["column"], row["unit"], row["at"]
    column.choices = columns or None
    column.default = preview.get("named", {}).get(channel.name, "")
    stated = {one["key"]: one["unit"] for one in preview.get("columns", ())}
    unit.default = pretty(stated.get(column.text or column.default) or channel.unit)
    place.label = "Meter at"
    if not channel.name.endswith("volume_flow"):
        row.fields.remove(place)
    if not row["sensitivity"].text:  # few channels are raw signals; campaign.toml takes those
        for key in ("sensitivity", "zero", "signal_range"):
            if row[key].value is None:
                row.fields.remove(row[key])
    other = _OTHER_FLOW.get(channel.name)
    if other and column.text and not value_at(document, ("channels", other)):
        row.buttons = {f"It is a {other.replace('_', ' ')}": f"swap {channel.name}"}
    guess = preview.get("guesses", {}).get(channel.name)
    plain = column.text == channel.name and not unit.text
    if guess and not plain and (guess["column"], guess["unit"] or "") == (column.text, unit.text):
        row.note = f"Guessed: {guess['why']}"
    return row


def _time(document: Document, columns: Mapping[str, str]) -> Group:
    row = _row(TimeColumn, document, ("channels", "time"), "Time")
    column = row["column"]
    if columns:
        pairs = pairwise(list(columns)[:4])
        column.choices = {key: name for key, name in columns.items() if key[0] not in "[{"}
        column.choices |= {inline(list(pair)): " and ".join(pair) for pair in pairs}
        column.choices["[]"] = NO_TIME
        column.default = "As found"
    row["unit"].suggestions, row["unit"].default = _TIME_UNITS, "Only for numbers"
    row["date_order"].label, row["date_order"].choices = "Dates", _DATE_ORDERS
    row["stamp"].label = "Stamp"
    row["stamp"].choices = {"start": "Starts its row’s interval", "end": "Ends its row’s interval"}
    zone = ("site", "timezone")
    row.fields.append(Field(zone, "Zone", value_at(document, zone), default="Of the clock"))
    return row


def _reading(document: Document) -> Group:
    group = model_group(FileOptions, document, ("reading",), "How the files are written")
    group.folded, group.note = True, "What is left empty is taken from each file."
    group["delimiter"].choices = _DELIMITERS
    group["decimal"].choices = {".": "Point", ",": "Comma"}
    group["missing"].label = "More marks of a missing reading"
    return group
