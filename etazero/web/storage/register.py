"""The register of issued sheets. The database itself refuses to change or remove an entry.

What a sheet replaces is an entry of its own, so that a later one can put it right.
"""

import sqlite3
from dataclasses import dataclass

from etazero.errors import InputError
from etazero.web.storage.store import Store, now

_SHEETS = """
    SELECT sheets.id, sheets.number, sheets.evaluation, sheets.sha256, sheets.specimen,
        sheets.customer, sheets.signatory, sheets.trial, sheets.who, sheets.at,
        jobs.campaign, jobs.revision, own.number AS replaces, own.replaced AS predecessor,
        successor.id AS successor, successor.number AS replaced_by, later.at AS replaced_at,
        (SELECT json_extract(signing.outputs, '$."summary.pdf"') FROM jobs AS signing
         WHERE signing.campaign = jobs.campaign AND signing.kind = 'issue'
         AND json_extract(signing.outputs, '$."sheet.pdf"') = sheets.sha256) AS summary_sha256
    FROM sheets JOIN jobs ON jobs.id = sheets.evaluation
    LEFT JOIN valid_replacements AS own ON own.sheet = sheets.id
    LEFT JOIN valid_replacements AS later ON later.replaced = sheets.id
    LEFT JOIN sheets AS successor ON successor.id = later.sheet"""


@dataclass(frozen=True)
class Sheet:
    """`predecessor` and `successor` are the IDs of the sheets before and after an amendment.

    A summary that was signed with the sheet is a part of its entry.
    """

    id: int
    number: str
    campaign: int
    revision: int
    evaluation: int
    sha256: str
    summary_sha256: str | None
    specimen: str
    customer: str
    signatory: str
    trial: bool
    replaces: str | None
    predecessor: int | None
    replaced_by: str | None
    replaced_at: str | None
    successor: int | None
    who: str
    at: str


def _sheet(row: sqlite3.Row) -> Sheet:
    values = dict(row)
    values["trial"] = bool(values["trial"])
    return Sheet(**values)


class Register:
    def __init__(self, store: Store) -> None:
        self._store = store

    def get(self, sheet: int) -> Sheet:
        return _sheet(self._store.row("sheet", f"{_SHEETS} WHERE sheets.id = ?", sheet))

    def of_evaluation(self, evaluation: int) -> Sheet | None:
        return self._first("sheets.evaluation = ?", evaluation)

    def of_campaign(self, campaign: int) -> Sheet | None:
        """The last that was issued."""
        return self._first("jobs.campaign = ?", campaign)

    def numbered(self, number: str) -> Sheet | None:
        return self._first("sheets.number = ?", number.strip())

    def with_bytes(self, sha256: str) -> Sheet | None:
        return self._first("? IN (sheets.sha256, summary_sha256)", sha256)

    def _first(self, condition: str, value: int | str) -> Sheet | None:
        query = f"{_SHEETS} WHERE {condition} ORDER BY sheets.id DESC LIMIT 1"
        return next((_sheet(row) for row in self._store.rows(query, value)), None)

    def search(self, text: str, limit: int, offset: int = 0) -> list[Sheet]:
        """Newest first, those that hold every word."""
        words = text.casefold().split()[:20]
        conditions = " AND ".join(["1"] + ["instr(sheets.search, ?)"] * len(words))
        query = f"{_SHEETS} WHERE {conditions} ORDER BY sheets.id DESC LIMIT ? OFFSET ?"
        return [_sheet(row) for row in self._store.rows(query, *words, limit, offset)]

    def check_free(self, number: str, replaces: str | None, *, trial: bool) -> None:
        """A number is issued once, and a sheet is replaced once."""
        if self.numbered(number):
            raise InputError(
                f"sheet {number} is issued already, and never changes. Give this one a new "
                "number, and name the other as replaced if this amends it.",
                key="report.id",
            )
        if replaces:
            self._check_replacing(number, replaces.strip(), trial=trial)

    def _check_replacing(self, number: str, replaces: str, *, trial: bool) -> None:
        if replaces.lower() == number.strip().lower():
            raise InputError("a sheet cannot replace itself. Give a new number.", key="report.id")
        old = self.numbered(replaces)
        other = (
            self._first("own.replaced = ?", old.id)
            if old
            else self._first("own.number = ?", replaces)
        )
        if other:
            raise InputError(
                f"sheet {replaces} was replaced already, by {other.number}. Amend that one.",
                key="report.replaces",
            )
        if old and trial and not old.trial:
            raise InputError(
                f"sheet {old.number} was signed with the laboratory’s key, so a sheet with a trial "
                "key cannot replace it. Check the number, or use the laboratory’s key.",
                key="report.replaces",
            )

    def correct(self, who: str, sheet: int, replaces: str, reason: str) -> None:
        """Enter that a sheet replaces another one than the register says, or none."""
        replaces, reason = replaces.strip(), reason.strip()
        if not reason:
            raise InputError("give the reason for the correction.")
        with self._store.transaction():
            own, old = self.get(sheet), self.numbered(replaces)
            if replaces.lower() == (own.replaces or "").lower():
                raise InputError("the register says so already.")
            if replaces and (old is None or old.id >= own.id):
                raise InputError(f"no sheet {replaces} was issued here before this one.")
            if replaces:
                self._check_replacing(own.number, replaces, trial=own.trial)
            self._enter_replacement(who, sheet, replaces or None, reason)
            detail = f"{own.number} replaces {replaces or 'none'}, not {own.replaces or 'none'}"
            self._store.record(who, "Corrected the register", f"{detail}: {reason}", own.campaign)

    def replacements(self, sheet: int) -> list[sqlite3.Row]:
        """Every entry on what a sheet replaces or is replaced by, with the corrections."""
        return self._store.rows(
            """SELECT replacements.*, sheets.number AS by FROM replacements
               JOIN sheets ON sheets.id = sheet
               WHERE sheet = ? OR sheet IN (SELECT sheet FROM replacements WHERE replaced = ?)
               ORDER BY replacements.id""",
            *(sheet, sheet),
        )

    def _enter_replacement(
        self, who: str, sheet: int, number: str | None, correction: str | None = None
    ) -> None:
        old = self.numbered(number) if number else None
        self._store.write(
            "INSERT INTO replacements VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            *(sheet, number, old and old.id, correction, who, now()),
        )

    def enter(
        self,
        who: str,
        evaluation: int,
        sha256: str,
        *,
        number: str,
        specimen: str,
        customer: str,
        signatory: str,
        trial: bool,
        replaces: str | None,
        keywords: str,
    ) -> None:
        at, replaces = now(), replaces.strip() if replaces else None
        search = " ".join(
            (number, specimen, customer, signatory, replaces or "", keywords, at[:10])
        )
        with self._store.transaction():
            self.check_free(number, replaces, trial=trial)
            sheet = self._store.write(
                "INSERT INTO sheets VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                *(number.strip(), evaluation, sha256, specimen, customer, signatory, trial),
                *(replaces, search.casefold(), who, at),
            )
            if replaces:
                self._enter_replacement(who, sheet, replaces)
            detail = f"{number}, replacing {replaces}" if replaces else number
            self._store.record(who, "Issued a sheet", detail, self.get(sheet).campaign)
