"""What `verify` has found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from etazero.reports.notation import shortened, visible

Status = Literal["ok", "failed", "skipped", "revised"]

LABELS = {
    "signed": "Signed",
    "signer": "Signed by",
    "trusted": "Certificate trusted",
    "unchanged": "Unchanged since signing",
    "hashes": "Input files",
    "results": "Fresh evaluation",
    "figures": "Printed figures",
}
_MOST_DETAILS = 20


@dataclass(frozen=True)
class Check:
    """A check that is `skipped` says nothing for or against the sheet.

    Results that are `revised` are neither a forgery nor confirmed: the methods have changed since.
    """

    key: str
    label: str
    status: Status
    text: str
    details: tuple[str, ...] = ()


def check(key: str, status: Status, text: str, details: Sequence[str] = ()) -> Check:
    """Its texts quote the sheet, so they are kept short and free of control characters."""
    lines = [visible(shortened(line, 600)) for line in details[:_MOST_DETAILS]]
    if len(details) > _MOST_DETAILS:
        lines.append(f"And {len(details) - _MOST_DETAILS} more.")
    return Check(key, LABELS[key], status, visible(shortened(text, 800)), tuple(lines))


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]
    """One for each of `LABELS`, in that order."""

    def __getitem__(self, key: str) -> Check:
        return next(found for found in self.checks if found.key == key)

    @property
    def sound(self) -> bool:
        return all(found.status != "failed" for found in self.checks)

    @property
    def summary(self) -> str:
        failed = [found.label.lower() for found in self.checks if found.status == "failed"]
        if failed:
            return f"The sheet is NOT sound. Failed: {', '.join(failed)}."
        if self["signed"].status == "skipped":
            words = "A sound draft. It is not signed, so anybody could have made it."
        elif self["trusted"].status == "skipped":
            words = "A sound signed sheet, but whose key it is was not checked."
        else:
            words = "A sound sheet, signed with a trusted key."
        if self["results"].status == "revised":
            return f"{words} Methods have been revised since, and give other results today."
        return words + " Its results were not recomputed." * (self["results"].status == "skipped")

    def to_dict(self) -> dict[str, Any]:
        checks = [asdict(found) | {"details": list(found.details)} for found in self.checks]
        return {"sound": self.sound, "summary": self.summary, "checks": checks}
