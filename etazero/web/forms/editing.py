"""What a submitted form does to the document, and where an error stands in the form."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from starlette.datastructures import FormData

from etazero.web.forms.fields import Field, Group
from etazero.web.forms.toml_paths import Document, KeyPath, dotted, list_at, put, value_at
from etazero.web.forms.wording import described, is_in_form


def _parts(groups: Sequence[Group]) -> list[Group | Field]:
    return [part for group in groups for part in group.walk()]


def apply(groups: Sequence[Group], form: FormData, document: Document) -> str:
    """Change the document from which `groups` were made, and return the name of what to show.

    Only a field whose text was changed is written, so every other key stays exactly as it was.
    """
    parts = _parts(groups)
    for field in parts:
        if not isinstance(field, Field) or field.name not in form:
            continue
        texts = [text for text in form.getlist(field.name) if isinstance(text, str)]
        if field.several:
            ticked = [text for text in texts if text]
            if set(ticked) != set(field.ticked):
                put(document, field.path, [field.item(text) for text in ticked] or None)
        elif texts and field.tidied(texts[-1]) != field.tidied(field.text):
            _write(document, field, field.read(texts[-1]))
    for group in (part for part in parts if isinstance(part, Group)):
        for number, added in enumerate(group.adds.values(), 1):
            if form.get("add") == f"{group.name}/{number}":
                entries = list_at(document, group.path)
                put(document, group.path, [*entries, *deepcopy(added)])
                return f"{group.name}.{len(entries) + 1}"
        if group.removable and form.get("remove") == group.name:
            put(document, group.path, None)
            return dotted(group.path[:-1])
    return ""


def _write(document: Document, field: Field, value: Any) -> None:
    if field.short_form is None or isinstance(value, dict):
        return put(document, field.path, value)
    path, main = field.short_form
    given = value_at(document, path)
    table = given if isinstance(given, dict) else {main: given}
    table = table | {main if field.path == path else field.path[-1]: value}
    table = {key: one for key, one in table.items() if one is not None}
    return put(document, path, table[main] if list(table) == [main] else table or None)


def nearest(groups: Sequence[Group], key: str) -> Group | Field | None:
    """The field of a dotted key, or else the smallest group around it."""
    around = [part for part in _parts(groups) if f"{key}.".startswith(f"{part.name}.")]
    return max(around, key=lambda part: (len(part.path), isinstance(part, Field)), default=None)


def labels(groups: Sequence[Group], key: str = "") -> dict[str, str]:
    """The label of each field or list by its last key. Of several, that at an error's `key`."""
    found: dict[str, set[str]] = {}
    for part in _parts(groups):
        if isinstance(part, Field) and "`" not in part.label:
            found.setdefault(str(part.path[-1]), set()).add(part.label)
        elif isinstance(part, Group) and part.adds:
            found.setdefault(str(part.path[-1]), set()).add(part.title)
    around = nearest(groups, key)
    near = labels([around]) if isinstance(around, Group) else {}
    return {name: own.pop() for name, own in found.items() if len(own) == 1} | near


def trails(groups: Sequence[Group], above: tuple[str, ...] = ()) -> Iterator[tuple[KeyPath, str]]:
    """The path of each group and field, with the headings that lead to it."""
    for group in groups:
        is_fold = str(group.path[-1]).startswith("+") and not group.bare
        headings = tuple(dict.fromkeys(above if is_fold else (*above, group.title)))
        yield group.path, " › ".join(headings)
        for field in group.fields:
            label = field.label.replace("`", "")
            repeats = label.startswith(headings[-1])
            yield field.path, " › ".join((*(headings[:-1] if repeats else headings), label))
        yield from trails((*group.groups, *group.after), headings)


def place(groups: Sequence[Group], error: Mapping[str, Any]) -> Group | Field | None:
    """Put an error's message at the nearest field or group, and return that."""
    key = error.get("key") or ""
    if not is_in_form(error) and (error.get("file") or "").endswith(".toml"):
        return None
    if target := nearest(groups, key):
        target.error = described(error, with_key=target.name != key)
    return target


def mark_unfilled(groups: Sequence[Group]) -> None:
    """The engine stops at its first error. This shows at once what it would ask for next."""
    for field in _parts(groups):
        if isinstance(field, Field) and field.required and field.value is None:
            field.wanted, field.hint = True, field.hint or "Fill this in too."
