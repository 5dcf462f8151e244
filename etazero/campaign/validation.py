"""Pydantic's complaints, as one message that names the key and the remedy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from etazero.errors import InputError, suggestion
from etazero.measurements.units import UnitError

M = TypeVar("M", bound=BaseModel)

_UNSUPPORTED = dict.fromkeys(
    ("backtrack", "backtracking", "gcr", "max_angle", "max_rotation", "cross_axis_tilt"),
    "not supported: a tracker is taken to follow the sun without limit or backtracking. A test "
    "can take the logged `rotation` of a single axis.",
)
_HOMES = dict.fromkeys(("tracking", "axis_azimuth", "axis_tilt"), "site")
_HOMES |= dict.fromkeys(("tube_axis", "electrical_state"), "specimen")


def validated(model: type[M], data: Any, key: str, also_known: Sequence[str] = ()) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        # A misspelt key is usually why another one is missing.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path, owner = _path(model, error["loc"], data)
    found = repr(error["input"])[:80]
    if error["type"] == "extra_forbidden":
        known = [*owner.model_fields, *also_known]
        message = _UNSUPPORTED.get(path[-1]) or f"unknown key. {suggestion(path[-1], known)}"
        if home := _HOMES.get(path[-1]):
            message = f"this key belongs under [{home}]. Move it there."
    elif error["type"] == "missing":
        field = owner.model_fields.get(path[-1])
        title = field.title if field and field.title else ""
        message = "this is missing. Add it" + f" ({title})" * (title.lower() not in path[-1]) + "."
    elif error["type"] == "value_error":
        message = error["msg"].removeprefix("Value error, ")
    elif error["type"] in ("model_type", "dict_type"):
        message = f"found {found}. Give a table of keys and values."
    else:
        message = f"found {found}, but it {error['msg'].split(' ', 1)[-1]}."
    raise InputError(message, key=".".join(filter(None, (key, *path))))


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Errors raised inside, if they name no place, are about this key."""
    try:
        yield
    except UnitError as error:
        raise InputError(str(error), key=key) from None
    except InputError as error:
        if error.key is None and error.file is None:
            error.key = key
        raise


def _path(
    model: type[BaseModel], location: Sequence[str | int], data: Any
) -> tuple[list[str], type[BaseModel]]:
    """The steps that stand in the file, counted from one, and the model that owns the last."""
    path: list[str] = []
    owner = inner = model
    for step in location:
        if not isinstance(data, dict if isinstance(step, str) else list):
            break
        owner = inner
        path.append(step if isinstance(step, str) else str(step + 1))
        data = (data if isinstance(data, dict) else dict(enumerate(data))).get(step)
        if isinstance(step, str) and step in owner.model_fields:
            inner = _model_in(owner.model_fields[step].annotation) or inner
    return path, owner


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation) and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, get_args(annotation))), None)
