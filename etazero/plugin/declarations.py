"""What a procedure declares: its outputs, its channels and its settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from etazero.arrays import Numbers
from etazero.measurements.channels import Channel
from etazero.measurements.units import amount


@dataclass(frozen=True)
class Output:
    """The name, unit and wording of one result.

    A `headline` parameter stands on page one and in the terminal's summary. A `detail` stands in
    the test's own part of the sheet. A `condition` says under what the test ran; later tests can
    use it like any parameter, but the sheet prints no budget for it.
    """

    name: str
    unit: str
    label: str
    symbol: str = ""
    role: Literal["headline", "detail", "condition"] = "detail"
    alias: str = ""
    """Its symbol in another convention, such as ISO's `a_1` for `k_0`."""
    per_area: bool | None = None
    """Whether it is in inverse proportion to the reference area, as an efficiency is, or is the
    same on any area. Where it stays unknown, a claim on another area is refused."""
    plausible: tuple[float, float] | None = field(default=None, compare=False)
    """What any such specimen lies within. A result outside that, beyond its U, is a departure."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "plausible"}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `compute` returns: plain numbers. NaN in a point means that it has no such value."""

    points: Mapping[Output, Numbers] = field(default_factory=dict)
    parameters: Mapping[Output, float] = field(default_factory=dict)
    labels: Mapping[str, Sequence[str | bool]] = field(default_factory=dict)
    """Words or flags, one for each point, such as `outlier`."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Anything without an uncertainty that belongs in results.json, in JSON's own types."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Values along a grid, which get their uncertainty band but no budgets."""

    x: Output
    grid: Numbers
    y: Output
    values: Numbers


class OneOf:
    """Channels of which a test must have at least one."""

    def __init__(self, *channels: Channel) -> None:
        self.channels = channels


@dataclass(frozen=True)
class Channels:
    """The channels that a procedure reads.

    A missing reading in a `required` or `optional` channel ends a window. A `monitored` channel
    only describes the conditions: it ends a window only while a criterion watches it, and is
    otherwise NaN for that point. A `side` channel is treated likewise, but results rest on it, so
    it is a finding if it has no uncertainty source.
    """

    required: tuple[Channel | OneOf, ...] = ()
    optional: tuple[Channel, ...] = ()
    monitored: tuple[Channel, ...] = ()
    side: tuple[Channel, ...] = ()
    restless: tuple[Channel, ...] = ()
    """Those of them that cannot stand still for long. The air and the sky need not be named."""

    def choices(self) -> list[tuple[Channel, ...]]:
        return [item.channels if isinstance(item, OneOf) else (item,) for item in self.required]

    def others(self) -> tuple[Channel, ...]:
        return (*self.optional, *self.side, *self.monitored)

    def by_name(self) -> dict[str, Channel]:
        required = [channel for choice in self.choices() for channel in choice]
        return {channel.name: channel for channel in (*required, *self.others())}


class Settings(BaseModel):
    """The base of a procedure's settings, and of the other tables of campaign.toml.

    A field made with `setting(..., unit=...)` takes a bare number in that unit, or a text such as
    `"45 mm"`, and can be the `quantity` of an uncertainty source.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        coerce_numbers_to_str=True,
    )

    @classmethod
    def _marks(cls, name: str) -> Mapping[str, Any]:
        extra = cls.model_fields[name].json_schema_extra
        return extra if isinstance(extra, dict) else {}

    @classmethod
    def units(cls) -> dict[str, str]:
        """The unit of each numeric setting."""
        marks = {name: cls._marks(name) for name in cls.model_fields}
        return {name: mark["unit"] for name, mark in marks.items() if "unit" in mark}

    @classmethod
    def file_settings(cls) -> list[str]:
        return [name for name in cls.model_fields if cls._marks(name).get("file")]

    def named_files(self) -> dict[str, str]:
        """The file of each file setting, by its key. In a list of tables, that is `list.1.key`."""
        named = {key: getattr(self, key) for key in self.file_settings()}
        for key, value in self:
            for number, entry in enumerate(value if isinstance(value, tuple | list) else (), 1):
                inner = entry.named_files() if isinstance(entry, Settings) else {}
                named |= {f"{key}.{number}.{own}": name for own, name in inner.items()}
        return {key: name for key, name in named.items() if name is not None}

    def unused(self) -> set[str]:
        """Settings that the others make idle. The results and the sheet leave them out."""
        return set()

    @field_validator("*", mode="before")
    @classmethod
    def _in_own_unit(cls, given: Any, info: ValidationInfo) -> Any:
        unit = cls._marks(str(info.field_name)).get("unit")
        if unit is None or given is None:
            return given
        if isinstance(given, list | tuple):
            return [amount(item, unit) for item in given]
        return amount(given, unit)


S = TypeVar("S", bound=Settings)


def setting(label: str, default: Any = ..., *, unit: str | None = None, **limits: Any) -> Any:
    """A field of `Settings`. `limits` are pydantic's: `gt`, `le`, `min_length`, `description`."""
    marks: dict[str, Any] = {} if unit is None else {"unit": unit}
    return Field(default, title=label, json_schema_extra=marks, **limits)


def file_setting(label: str, default: Any = ..., **limits: Any) -> Any:
    """A field that names an input file. It is hashed with the others; `Inputs.file` reads it."""
    return Field(default, title=label, json_schema_extra={"file": True}, **limits)
