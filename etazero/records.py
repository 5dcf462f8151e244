"""The records of results.json: plain to write, and open to keys that later versions add."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from inspect import signature
from typing import Any, TypeVar

T = TypeVar("T")


def plain(item: Any) -> Any:
    """JSON's own types, with null for what is not a finite number."""
    if hasattr(item, "to_dict"):
        return item.to_dict()
    if hasattr(item, "tolist"):  # numpy's arrays and numbers
        return plain(item.tolist())
    if isinstance(item, Mapping):
        return {str(key): plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def from_record(kind: Callable[..., T], record: Mapping[str, Any]) -> T:
    return kind(**{key: record[key] for key in _fields(kind) if key in record})


@cache
def _fields(kind: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(signature(kind).parameters)
