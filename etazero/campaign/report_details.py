"""The tables of campaign.toml that describe who tested for whom."""

import datetime
import re
from datetime import date
from typing import Literal

from pydantic import field_validator

from etazero.plugin.declarations import Settings, file_setting, setting

Annex = Literal["points", "criteria", "logs", "fits", "budgets"]
_LEAST_CONTRAST = 3.0
"""Against white paper, as WCAG 2 asks of large text."""


class Laboratory(Settings):
    name: str | None = setting("Name", None)
    address: str | None = setting("Address", None)
    contact: str | None = setting("Contact", None)
    accreditation: str | None = setting("Accreditation", None)
    logo: str | None = file_setting("Logo (PNG or JPEG)", None)
    colour: str | None = setting(
        "Colour of headings and rules", None, description="Such as #14506e"
    )

    @field_validator("colour")
    @classmethod
    def _legible(cls, colour: str | None) -> str | None:
        if colour is None:
            return None
        if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
            raise ValueError('give # and six hexadecimal digits, such as "#14506e".')
        red, green, blue = ((level / 255) ** 2.2 for level in bytes.fromhex(colour[1:]))
        if 1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05) < _LEAST_CONTRAST:
            raise ValueError("this is too light to read on white paper. Choose a darker colour.")
        return colour


class Customer(Settings):
    name: str | None = setting("Name", None)
    address: str | None = setting("Address", None)
    contact: str | None = setting("Contact", None)


class Section(Settings):
    title: str = setting("Title", min_length=1, max_length=100)
    text: str = setting("Text", min_length=1, max_length=20_000)


class Photograph(Settings):
    file: str = file_setting("Picture (PNG or JPEG)")
    caption: str = setting("Caption", min_length=1, max_length=200)


class OtherTest(Settings):
    """One that etazero does not evaluate, such as rain, hail or load."""

    name: str = setting("Test", min_length=1, max_length=100)
    method: str | None = setting("Method", None, max_length=200)
    date: datetime.date | None = setting("Date", None)
    result: str = setting("Result", min_length=1, max_length=500)


class Report(Settings):
    """What ISO/IEC 17025 7.8 asks of a report, beyond laboratory, customer and specimen."""

    id: str | None = setting("Report number", None)
    title: str | None = setting("Title", None)
    place: str | None = setting("Place of the test", None)
    method: str | None = setting("Method, as the laboratory names it", None)
    received: date | None = setting("Specimen received", None)
    sampled: date | None = setting("Specimen sampled", None)
    sampling: str | None = setting("How the specimen was chosen", None)
    tested_from: date | None = setting("First day of testing", None)
    tested_to: date | None = setting("Last day of testing", None)
    issued: date | None = setting("Date of issue", None)
    authorised_by: str | None = setting("Authorised by", None)
    external: str | None = setting("Results from outside providers", None)
    replaces: str | None = setting("Number of the report that this one replaces", None)
    amendment: str | None = setting("What was amended, and why", None)
    remarks: str | None = setting("Remarks", None)
    simulated: bool | str = setting("Simulated data: true, or which of it", False)
    attach: Literal["files", "hashes"] = setting("What the sheet carries of the inputs", "files")
    annexes: tuple[Annex, ...] | None = setting("Annexes to print, if not all", None)
    sections: tuple[Section, ...] | None = setting("Sections of text", None, max_length=30)
    photographs: tuple[Photograph, ...] | None = setting("Photographs", None, max_length=24)
    other_tests: tuple[OtherTest, ...] | None = setting("Other tests", None, max_length=60)
