"""What an evaluation has to tell the reader, beside its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, get_args

from etazero.records import plain

Severity = Literal["note", "departure", "no-result"]


@dataclass(frozen=True)
class Finding:
    """A `note` informs. A `departure` from the method makes `conforms` false. `no-result` does
    that too, and says that the test did not give what it is for, so that `run` exits with 1.

    The code is for programs and stays the same between releases. The message says what happened,
    and is all that a signed document prints.
    """

    code: str
    message: str
    severity: Severity = "note"
    remedy: str = ""
    """What to do about it."""
    key: str = ""
    """The key of campaign.toml that the remedy is about. In `tests.*.order`, the engine puts the
    test's ID in place of the star."""
    proposal: Any = field(default=None, compare=False)
    """A value for that key that would cure it, in TOML's own types."""
    values: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The numbers and names behind the message, in JSON's own types."""

    def __post_init__(self) -> None:
        if self.severity not in (known := get_args(Severity)):
            raise ValueError(f"the severity {self.severity!r} is none of {', '.join(known)}")

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()

    def to_dict(self) -> dict[str, Any]:
        record = {"code": self.code, "message": self.message, "severity": self.severity}
        remedy = {"text": self.remedy, "key": self.key or None, "proposal": self.proposal}
        more = {"values": plain(self.values), "remedy": self.remedy and plain(remedy)}
        return record | {name: part for name, part in more.items() if part}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        remedy = record.get("remedy") or {}
        return cls(
            record["code"],
            record["message"],
            record["severity"],
            remedy=remedy.get("text", ""),
            key=remedy.get("key") or "",
            proposal=remedy.get("proposal"),
            values=record.get("values", {}),
        )
