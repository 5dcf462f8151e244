"""Which of the uploaded files a campaign's document names."""

import posixpath
from fnmatch import fnmatchcase

from etazero.web.forms.toml_paths import Document, KeyPath, leaves, list_at, put, table_at, value_at


def patterns(document: Document, test: str) -> list[str]:
    """A test's own, or else the campaign's."""
    given = value_at(document, ("tests", test, "files")) or value_at(document, ("files",))
    return [name for _, name in leaves([given]) if isinstance(name, str)]


def matches(name: str, pattern: str) -> bool:
    pattern = posixpath.normpath(pattern)
    return name == pattern or fnmatchcase(name, pattern)


def readers(document: Document, name: str) -> list[str]:
    """The tests that read a file."""
    tests = table_at(document, ("tests",))
    return [test for test in tests if any(matches(name, one) for one in patterns(document, test))]


def untick(document: Document, name: str) -> None:
    """Take a file out of every place that lists it."""
    paths: list[KeyPath] = [("files",), ("instruments",), ("profile",), ("laboratory", "logo")]
    photographs = range(len(list_at(document, ("report", "photographs"))))
    paths += [("report", "photographs", index, "file") for index in photographs]
    paths += [("tests", test, "files") for test in table_at(document, ("tests",))]
    for path in paths:
        given = value_at(document, path)
        names = given if isinstance(given, list) else [given]
        kept = [one for one in names if not isinstance(one, str) or posixpath.normpath(one) != name]
        if kept != names:
            put(document, path, kept or None)
