"""An instrument's calibrations and its class, as sources of uncertainty."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from etazero.campaign.schema import Calibration, Instrument, SourceEntry
from etazero.errors import InputError, suggestion
from etazero.findings import Finding

_ANGLES = (0, 20, 40, 60, 70, 80)
_PYRANOMETER: dict[str, tuple[str, tuple[float, float, float], dict[str, Any] | None]] = {
    "zero offset": ("W/m2", (7, 15, 30), None),
    # The class limits the error in W/m² of a 1000 W/m² beam, of which the reading is the cosine.
    "directional response": (
        "%",
        (1, 2, 3),
        {
            "of": "incidence",
            "at": _ANGLES,
            "share": [a / 80 / math.cos(math.radians(a)) for a in _ANGLES],
        },
    ),
    "non-linearity": ("%", (0.5, 1, 3), {"at": (100, 500, 1000), "share": (-0.8, 0, 1)}),
    "temperature response": (
        "%",
        (1, 2, 4),
        {"of": "t_amb", "at": (-10, 20, 40), "share": (-1, 0, 1)},
    ),
    "tilt response": ("%", (0.5, 2, 5), {"of": "tilt", "at": (0, 90), "share": (0, 1)}),
    "drift in a year": ("%", (0.8, 1.5, 3), None),
}
_PYRANOMETER_CLASSES = ("ISO 9060 A", "ISO 9060 B", "ISO 9060 C")
_THERMOMETER_CLASSES = {
    "IEC 60751 AA": "0.1 K + 0.17 %",
    "IEC 60751 A": "0.15 K + 0.2 %",
    "IEC 60751 B": "0.3 K + 0.5 %",
}


class Entry(NamedTuple):
    source: SourceEntry
    key: str
    calibration: Calibration | None = None


def entries_of(instrument: Instrument, unit: str, key: str) -> Iterator[Entry]:
    """One for each calibration, of which a test takes one, and those of its class."""
    own = {"quantity": (instrument.quantity,), "tests": instrument.tests}
    dates = [calibration.date for calibration in instrument.calibration]
    for number, each in enumerate(instrument.calibration, 1):
        at = f"{key}.calibration.{number}"
        if dates.count(each.date) > 1 or (each.expires and each.expires < each.date):
            raise InputError(
                "each calibration needs a `date` of its own, before it `expires`.", key=at
            )
        source = SourceEntry.model_validate(
            own
            | each.model_dump(include={"limit", "k", "correction", "certificate", "expires"})
            | {"label": calibration_label(instrument, each), "distribution": "normal"}
        )
        yield Entry(source, at, each)
    if not (instrument.calibration or instrument.accuracy_class):
        raise InputError("give a `calibration` or an `accuracy_class`.", key=key)
    for effect, limit, varies in _of_class(instrument, unit, f"{key}.accuracy_class"):
        label = f"{instrument.name}, {effect} (from the class {instrument.accuracy_class})"
        more = {"label": label, "distribution": "rectangular", "limit": limit}
        more |= {"varies": varies and {"of": instrument.quantity} | varies}
        yield Entry(SourceEntry.model_validate(own | more), key)


def calibration_label(instrument: Instrument, calibration: Calibration) -> str:
    return f"{instrument.name}, calibration of {calibration.date}"


def superseded(
    instruments: Sequence[Instrument], first: date | None, last: date | None, *, dated: bool
) -> Iterator[Finding]:
    """A test takes one calibration, that of its `first` day. `dated` is whether its log is."""
    for instrument in instruments:
        if not (first and last and instrument.calibration):
            continue
        applied = valid_calibration(instrument, first).date
        if later := [each.date for each in instrument.calibration if applied < each.date <= last]:
            newer = min(later)
            yield Finding(
                "calibration-superseded",
                f'"{instrument.name}" was calibrated anew on {newer}, but the test begins '
                f"before that, so all its points take the calibration of {applied}.",
                "departure",
                f"Split the test: give it `end = {newer - timedelta(days=1)}`, and give a copy "
                f"under another ID `start = {newer}`. Each then takes its own calibration."
                if dated
                else f"Evaluate the points from {newer} on in a campaign of their own, and give "
                "each campaign its own `tested_from` and `tested_to`.",
                "tests.*.end" if dated else "report.tested_from",
                values={"instrument": instrument.name, "calibrated": str(newer)},
            )


def valid_calibration(instrument: Instrument, day: date | None) -> Calibration:
    """The latest on that day. For a test that came before all, the first."""
    known = sorted(instrument.calibration, key=lambda calibration: calibration.date)
    if day is None and len(known) > 1:
        raise InputError(
            f'"{instrument.name}" has several calibrations, and the test has no date to choose by. '
            "Give it.",
            key="report.tested_from",
        )
    return next((each for each in reversed(known) if day and each.date <= day), known[0])


def calibrated_late(instruments: Sequence[Instrument], day: date | None) -> Iterator[Finding]:
    for instrument in instruments:
        if (
            day
            and instrument.calibration
            and (first := valid_calibration(instrument, day).date) > day
        ):
            yield Finding(
                "calibrated-after-test",
                f'"{instrument.name}" was first calibrated on {first}, after the test of {day}.',
                "departure",
                "Add the calibration that was valid then.",
                "instrument",
                values={"instrument": instrument.name},
            )


def _of_class(instrument: Instrument, unit: str, key: str) -> list[tuple[str, str, Any]]:
    name, known = instrument.accuracy_class, [*_PYRANOMETER_CLASSES, *_THERMOMETER_CLASSES]
    if name is None:
        return []
    if name not in known:
        raise InputError(f'"{name}" is no known class. {suggestion(name, known)}', key=key)
    if unit != ("degC" if name in _THERMOMETER_CLASSES else "W/m2"):
        raise InputError(f"{name} is no class of what measures `{instrument.quantity}`.", key=key)
    if name in _THERMOMETER_CLASSES:
        # A calibration replaces a thermometer's tolerance.
        return [] if instrument.calibration else [("tolerance", _THERMOMETER_CLASSES[name], None)]
    column = _PYRANOMETER_CLASSES.index(name)
    return [
        (effect, f"{limits[column]:g} {own}", varies)
        for effect, (own, limits, varies) in _PYRANOMETER.items()
    ]
