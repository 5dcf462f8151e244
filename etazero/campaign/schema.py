"""The shape of campaign.toml. What depends on a plugin is checked against that."""

import datetime as dt
import re
import tomllib
from datetime import date, datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from etazero.campaign.report_details import Customer, Laboratory, Report
from etazero.campaign.validation import validated
from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.measurements.reading import decode_text
from etazero.plugin.declarations import Settings, setting
from etazero.plugin.registry import assessors
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.version import CAMPAIGN_FORMAT

Names = Annotated[tuple[str, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class FluidTable(Settings):
    name: str = setting("Name", min_length=1)
    mass_fraction: float | None = setting("Glycol by mass", None, unit="")
    volume_fraction: float | None = setting("Glycol by volume", None, unit="")
    heat_capacity: Any = setting("Heat capacity", None)
    density: Any = setting("Density", None)
    viscosity: Any = setting("Viscosity", None)


class Variation(Settings):
    of: str = setting("The channel that the error varies with")
    at: tuple[float, ...] = setting("Readings of that channel", min_length=2)
    share: tuple[float, ...] = setting("The share of the error that acts at each")


class SourceEntry(Settings):
    quantity: Names = setting("A channel, a property or a setting", min_length=1)
    label: str | None = setting("Name in the budget", None)
    distribution: Literal["rectangular", "triangular", "u-shaped", "normal"] = setting(
        "rectangular, triangular, u-shaped or normal"
    )
    limit: Any = setting('Half-width, such as "0.1 K" or "1 %"')
    k: float | None = setting("Coverage factor", None, unit="", gt=0)
    dof: float | None = setting("Degrees of freedom", None, ge=1, allow_inf_nan=True)
    scope: Literal["campaign", "shared", "point"] = setting("Scope", "campaign")
    tests: Names | None = setting("Only in these tests", None)
    correction: Any = setting("Added to each reading", None)
    varies: Any = setting("How it varies with a condition", None)
    certificate: str | None = setting("Calibration certificate", None)
    expires: date | None = setting("Last day of the calibration", None)
    id: str | None = setting("Name for correlations", None, pattern=r"^[\w.-]+$")


class CorrelationEntry(Settings):
    between: tuple[str, str] = setting("The labels or IDs of two sources")
    r: float = setting("Correlation coefficient", unit="", ge=-1, le=1)


class Calibration(Settings):
    body: str | None = setting("Who calibrated it", None)
    date: dt.date = setting("Day of the calibration")
    certificate: str | None = setting("Certificate", None)
    expires: dt.date | None = setting("Last day of the calibration", None)
    limit: Any = setting("The certificate's expanded uncertainty")
    k: float = setting("Its coverage factor", 2.0, unit="", gt=0)
    correction: Any = setting("Added to each reading", None)


class Instrument(Settings):
    name: str = setting("Name", min_length=1)
    quantity: str = setting("The channel that it measures")
    maker: str | None = setting("Maker", None)
    model: str | None = setting("Model", None)
    serial_number: str | None = setting("Serial number", None)
    accuracy_class: str | None = setting('Its class, such as "ISO 9060 A"', None)
    tests: Names | None = setting("Only in these tests", None)
    calibration: tuple[Calibration, ...] = ()


class Instruments(Settings):
    """A file of sources that campaigns share."""

    format: int = CAMPAIGN_FORMAT
    instrument: tuple[Instrument, ...] = ()
    uncertainty: tuple[SourceEntry, ...] = ()
    correlation: tuple[CorrelationEntry, ...] = ()


class Exclusion(Settings):
    """Times are local unless they have an offset, and seconds for a log of elapsed time."""

    start: float | datetime = setting("Start")
    end: float | datetime = setting("End")
    reason: str = setting("Reason, which the sheet prints", min_length=1)


class Period(Settings):
    """From `start` up to, but not including, `end`. A date alone stands for its whole day."""

    start: float | datetime | date | None = setting("Start", None)
    end: float | datetime | date | None = setting("End", None)


class TestEntry(Settings):
    """The keys that every test has. All others are its procedure's settings."""

    __test__ = False

    procedure: str | None = None
    title: str | None = None
    files: Names = ()
    start: float | datetime | date | None = None
    end: float | datetime | date | None = None
    periods: tuple[Period, ...] = ()
    uses: Names = ()
    channels: dict[str, Any] = Field(default_factory=dict)
    reading: dict[str, Any] = Field(default_factory=dict)
    criteria: dict[str, Any] = Field(default_factory=dict)
    conditions: dict[str, Any] = Field(default_factory=dict)
    exclusions: tuple[Exclusion, ...] = ()


class Campaign(Instruments):
    specimen: Specimen
    site: Site = Field(default_factory=Site)
    laboratory: Laboratory = Field(default_factory=Laboratory)
    customer: Customer = Field(default_factory=Customer)
    report: Report = Field(default_factory=Report)
    confirm_guesses: bool = False
    files: Names = ()
    instruments: Names = ()
    profile: str | None = None
    channels: dict[str, Any] = Field(default_factory=dict)
    reading: dict[str, Any] = Field(default_factory=dict)
    declared: dict[str, Any] = Field(default_factory=dict)
    tests: dict[str, dict[str, Any]] = Field(title="such as [tests.efficiency]", min_length=1)


_ENDLESS = "a number has over 300 digits. Check it, or put it in quotes if it is text."


def read_toml(file: DataFile) -> dict[str, Any]:
    try:
        data = tomllib.loads(decode_text(file))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise _syntax_error(file, str(error)) from None
    _refuse_endless_numbers(data, file)
    found = data.get("format", CAMPAIGN_FORMAT)
    if found != CAMPAIGN_FORMAT:
        remedy = "Correct the number, or upgrade etazero."
        if isinstance(found, str):
            remedy = "Write the number without quotes."
        message = f"found {found!r}, but this version of etazero reads format {CAMPAIGN_FORMAT}."
        raise InputError(f"{message} {remedy}", file.name, key="format")
    return data


def _refuse_endless_numbers(node: Any, file: DataFile, key: str = "") -> None:
    """TOML's whole numbers may be longer than any float."""
    if isinstance(node, dict | list):
        for step, value in node.items() if isinstance(node, dict) else enumerate(node, 1):
            if key.count(".") < 20:
                _refuse_endless_numbers(value, file, f"{key}.{step}" if key else str(step))
    elif isinstance(node, int) and abs(node) >= 10**300:
        raise InputError(_ENDLESS, file.name, key=key)


class CampaignFile(NamedTuple):
    campaign: Campaign
    fluids: dict[str, FluidTable]
    """The tables `[fluid]`, `[source_fluid]` and so on."""
    assessed: dict[str, Settings]
    """For each assessor, the tables that are its own."""


def read_campaign(file: DataFile) -> CampaignFile:
    data = read_toml(file)
    fluids = {key: data.pop(key) for key in list(data) if re.fullmatch(r"(\w+_)?fluid", key)}
    models = {name: assessor.tables for name, assessor in assessors().items()}
    own = {
        name: {key: data.pop(key) for key in model.model_fields if key in data}
        for name, model in models.items()
    }
    others = ["fluid", *(key for model in models.values() for key in model.model_fields)]
    return CampaignFile(
        validated(Campaign, data, "", also_known=others),
        {key: validated(FluidTable, table, key) for key, table in fluids.items()},
        {name: validated(model, own[name], "") for name, model in models.items()},
    )


def _syntax_error(file: DataFile, complaint: str) -> InputError:
    lines = decode_text(file).split("\n")
    place = re.search(r" \(at line (\d+), column \d+\)", complaint)
    if not place and "integer string conversion" in complaint:
        return InputError(_ENDLESS, file.name)
    if not place:
        return InputError(f"this is not TOML: {complaint[:200]}. Check its last lines.", file.name)
    line = lines[int(place[1]) - 1].strip()
    remedy = "Text needs double quotes, and a key or table may stand only once."
    if "\\" in line:
        remedy = "Write paths with / in place of a backslash."
    elif re.search(r"[^\S \t\r]|[\u200b\ufeff]", lines[int(place[1]) - 1]):
        remedy = "It holds an invisible character, such as a pasted no-break space. Type it anew."
    elif re.search("[“”„‘’]", line):
        remedy = 'Use straight quotes (").'
    elif re.search(r"=\s*-?\d+,\d", line):
        remedy = "Numbers take a decimal point."
    what = complaint[: place.start()]
    return InputError(
        f"this is not TOML ({what}): {line[:100]} — {remedy}", file.name, int(place[1])
    )
