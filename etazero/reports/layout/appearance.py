"""Hashes of what a PDF page shows, which stay the same when the file is saved anew.

Sheets record them, so they must be worked out in this way for good.
"""

import hashlib
import re
from collections.abc import Iterable
from typing import Any

from pypdf import PageObject
from pypdf.generic import BooleanObject, IndirectObject, NullObject, StreamObject

_OF_A_PAGE = ("/MediaBox", "/UserUnit", "/Group")
_STORAGE = ("/Length", "/Filter", "/DecodeParms")
_NAME = re.compile(rb"/[^\s/\[\]<>()%]+")


def content_hash(page: PageObject) -> str:
    return hashlib.sha256(_content(page)).hexdigest()


def appearance(pages: Iterable[PageObject]) -> list[str]:
    """For each page: its size, and the plots, pictures and fonts that its content names."""
    known: dict[int, bytes] = {}

    def digest(node: Any) -> bytes:
        if isinstance(node, IndirectObject):
            if node.idnum not in known:
                known[node.idnum] = b""  # ends a circle
                known[node.idnum] = digest(node.get_object())
            return known[node.idnum]
        if isinstance(node, StreamObject):
            data = node.get_data()
            entries = {key: value for key, value in node.items() if key not in _STORAGE}
            parts = [b"stream", digest(entries | _used(node, data)), data]
        elif isinstance(node, dict):
            pairs = sorted(dict.items(node))
            parts = [b"dictionary", *(digest(part) for pair in pairs for part in pair)]
        elif isinstance(node, list):
            parts = [b"array", *map(digest, node)]
        else:
            parts = [_plain(node)]
        return hashlib.sha256(b" ".join(parts)).digest()

    return [
        digest({key: page.get(key) for key in _OF_A_PAGE} | _used(page, _content(page))).hex()
        for page in pages
    ]


def _content(page: PageObject) -> bytes:
    content = page.get_contents()
    return b"" if content is None else content.get_data()


def _used(owner: Any, content: bytes) -> dict[str, Any]:
    """All pages share one table of resources, so each takes only those that it names."""
    if "/Resources" not in owner:
        return {}
    names = {name.decode("latin-1") for name in _NAME.findall(content)}
    used = {
        f"{kind}{name}": resource
        for kind, table in owner["/Resources"].items()
        if isinstance(table.get_object(), dict)
        for name, resource in table.get_object().items()
        if name in names or name.startswith("/Default")
    }
    return {"/Resources": used}


def _plain(value: Any) -> bytes:
    if value is None or isinstance(value, NullObject):
        return b"null"
    if isinstance(value, BooleanObject):
        return b"true" if value.value else b"false"
    if isinstance(value, int | float):
        return b"%.5g" % (float(value) + 0.0)  # programs keep different numbers of digits
    return bytes(value) if isinstance(value, bytes) else str(value).encode(errors="replace")
