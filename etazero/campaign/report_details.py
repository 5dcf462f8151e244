"""The tables of campaign.toml that describe who tested for whom."""

from datetime import date
from typing import Literal

from etazero.plugin.declarations import Settings, file_setting, setting

Annex = Literal["points", "criteria", "logs", "fits", "budgets"]


class Laboratory(Settings):
    name: str | None = setting("Name", None)
    address: str | None = setting("Address", None)
    contact: str | None = setting("Contact", None)
    accreditation: str | None = setting("Accreditation", None)
    logo: str | None = file_setting("Logo (PNG or JPEG)", None)


class Customer(Settings):
    name: str | None = setting("Name", None)
    address: str | None = setting("Address", None)
    contact: str | None = setting("Contact", None)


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
