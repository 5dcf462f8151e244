"""What differs between two versions of a document, and how two people's changes are merged."""

import difflib
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import product
from typing import Any, NamedTuple

from etazero.web.forms.columns import columns_groups
from etazero.web.forms.editing import trails
from etazero.web.forms.report import report_groups
from etazero.web.forms.setup import setup_groups
from etazero.web.forms.toml_paths import Document, KeyPath, dotted, inline, parsed
from etazero.web.forms.wording import change_words, key_words


class Change(NamedTuple):
    """None stands for no value."""

    path: KeyPath
    old: Any
    new: Any


def _same(one: Any, other: Any) -> bool:
    return bool(one == other) or repr(one) == repr(other)  # NaN differs from itself


def _tables(path: KeyPath, *values: Any) -> bool:
    """A missing table counts as an empty one, but a test or an entry is there or not."""
    whole = (len(path) == 2 and path[0] == "tests") or (path and isinstance(path[-1], int))
    return all(isinstance(value, dict) or (value is None and not whole) for value in values)


def _entries(*values: Any) -> bool:
    return all(
        value is None or (isinstance(value, list) and all(isinstance(one, dict) for one in value))
        for value in values
    )


def _paired(before: Sequence[Document], after: Sequence[Document]) -> dict[int, int]:
    """Where each entry of a list went: to the most alike of those about the same quantity."""
    places: dict[str, list[int]] = {}
    for j, new in enumerate(after):
        places.setdefault(repr(new), []).append(j)
    # The unchanged ones first, so that a long list costs little.
    pairs = {i: places[repr(old)].pop(0) for i, old in enumerate(before) if places.get(repr(old))}
    taken, candidates = set(pairs.values()), []
    for i, j in product(set(range(len(before))) - set(pairs), set(range(len(after))) - taken):
        old, new = before[i], after[j]
        alike = sum(key in new and _same(value, new[key]) for key, value in old.items())
        share = alike / max(len(old), len(new))
        if old.get("quantity") == new.get("quantity") and (share >= 0.5 or "quantity" in old):
            candidates.append((-share, abs(i - j), i, j))
    for _, _, i, j in sorted(candidates):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def changes(old: Any, new: Any, path: KeyPath = (), *, in_lists: bool = True) -> Iterator[Change]:
    """Without `in_lists`, a list of entries that differs is one change."""
    if _same(old, new):
        return
    if _tables(path, old, new):
        old, new = old or {}, new or {}
        for key in {**old, **new}:
            yield from changes(old.get(key), new.get(key), (*path, key), in_lists=in_lists)
    elif in_lists and _entries(old, new):
        old, new = old or [], new or []
        pairs = _paired(old, new)
        for i, entry in enumerate(old):
            yield from changes(
                entry, new[pairs[i]] if i in pairs else None, (*path, pairs.get(i, i))
            )
        added = sorted(set(range(len(new))) - set(pairs.values()))
        yield from (Change((*path, j), None, new[j]) for j in added)
    else:
        yield Change(path, old, new)


def uploaded_changes(present: str, uploaded: str) -> list[Change]:
    """Changes that can each be taken or left. If either text is no TOML, there is only one."""
    old, new = parsed(present), parsed(uploaded)
    if old is None or new is None:
        return [Change((), present, uploaded)]
    return list(changes(old, new, in_lists=False))


def _trails(document: Document) -> dict[KeyPath, str]:
    groups = (
        setup_groups(document, (), ()),
        report_groups(document, ()),
        columns_groups(document, {}),
    )
    return dict(trails([group for form in groups for group in form]))


def differences(before: str, after: str, *, as_keys: bool = False) -> str:
    """What changed, whole, in the forms' words or `as_keys`. By lines where no value tells."""
    old, new = parsed(before), parsed(after)
    found = [] if old is None or new is None else list(changes(old, new))
    if old is None or new is None or not found:
        lines = list(difflib.unified_diff(before.splitlines(), after.splitlines(), n=0))[2:]
        words = {"-": "Line removed", "+": "Line added"}
        return "\n".join(f"{words[line[0]]}: {line[1:]}" for line in lines if line[0] in words)
    # An entry that was added empty, and then filled in, was not removed.
    found = [one for one in found if as_keys or (one.old, one.new) != ({}, None)] or found
    known = {} if as_keys else _trails(old) | _trails(new)

    def shown(value: Any, path: KeyPath) -> str:
        return inline(value) if as_keys and value is not None else change_words(value, path)

    def name(path: KeyPath) -> str:
        return dotted(path) if as_keys else known.get(path) or key_words(path)

    return "\n".join(f"{name(at)}: {shown(was, at)} → {shown(now, at)}" for at, was, now in found)


class Merge:
    """Two documents that were made from `base`, as one.

    Where both changed a value, `document` has `mine`, and `clashes` has theirs as the old value.

    >>> Merge({"a": 1, "b": 1}, {"a": 2, "b": 1}, {"a": 1, "b": 3}).document
    {'a': 2, 'b': 3}
    >>> Merge({"a": 1}, {"a": 2}, {"a": 3}).clashes
    [Change(path=('a',), old=3, new=2)]
    """

    def __init__(self, base: Document, mine: Document, theirs: Document) -> None:
        self.clashes: list[Change] = []
        self.document: Document = deepcopy(self._value((), base, mine, theirs) or {})

    def _value(self, path: KeyPath, base: Any, mine: Any, theirs: Any) -> Any:
        if _same(mine, base):
            return theirs
        if _same(theirs, base) or _same(mine, theirs):
            return mine
        sides = (base, mine, theirs)
        if _tables(path, *sides):
            tables = [side or {} for side in sides]
            values = {
                key: self._value((*path, key), *(table.get(key) for table in tables))
                for key in {**tables[2], **tables[1]}
            }
            kept = {key: value for key, value in values.items() if value is not None}
            return kept if kept or None not in (mine, theirs) else None
        # A test's periods are one choice: joined, they could bring back what one side cut out.
        if _entries(*sides) and path[-1] != "periods":
            return self._list(path, base or [], mine or [], theirs or []) or None
        if path[-1] == "files" and all(isinstance(side, list | None) for side in sides):
            was, own, other = (side or [] for side in sides)
            kept_names = [name for name in other if name in own or name not in was]
            return kept_names + [name for name in own if name not in was + other] or None
        self.clashes.append(Change(path, theirs, mine))
        return mine

    def _list(
        self, path: KeyPath, base: list[Document], mine: list[Document], theirs: list[Document]
    ) -> list[Document]:
        own, other = _paired(base, mine), _paired(base, theirs)
        my_new = [one for j, one in enumerate(mine) if j not in own.values()]
        their_new = [one for j, one in enumerate(theirs) if j not in other.values()]
        only_mine = [one for one in my_new if one not in their_new]
        only_theirs = [one for one in their_new if one not in my_new]
        # Two versions of one entry must not both stay: a source would count twice.
        both_rewrote = any(i not in own and i not in other for i in range(len(base)))
        if any(
            both_rewrote or ("quantity" in one and one["quantity"] == another.get("quantity"))
            for one in only_mine
            for another in only_theirs
        ):
            self.clashes.append(Change(path, theirs, mine))
            return mine
        kept: list[Document] = []
        for i, entry in enumerate(base):
            sides = (mine[own[i]] if i in own else None, theirs[other[i]] if i in other else None)
            if (merged := self._value((*path, len(kept)), entry, *sides)) is not None:
                kept.append(merged)
        return kept + their_new + only_mine
