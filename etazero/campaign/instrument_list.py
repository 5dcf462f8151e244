"""The instruments that a campaign used, each against the accuracy that ISO 9806 asks for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from etazero.campaign.error_forms import SHARE
from etazero.campaign.instruments import calibration_label
from etazero.campaign.schema import Instrument
from etazero.measurements.units import Limit
from etazero.plugin.blocks import Cell, Heading, Table
from etazero.plugin.record import TestResult
from etazero.uncertainty.sources import Source

_ASKED = {
    **{"t_in": Limit(0.1), "delta_t": Limit(0.05), "t_amb": Limit(0.5), "wind": Limit(0.5)},
    **dict.fromkeys(("mass_flow", "volume_flow"), Limit(0.01, relative=True)),
    "long_wave": Limit(10),
}
"""Standard uncertainties."""
_ASKED_CLASSES = ("ISO 9060 A", "ISO 9060 B")
_PYRANOMETERS = ("irradiance", "diffuse")


def instrument_table(
    instruments: Sequence[Instrument],
    sources: Iterable[Source],
    used: Collection[str],
    tests: Mapping[str, TestResult],
) -> tuple[Table, ...]:
    in_use = [source for source in sources if source.id in used]
    rows = [
        _row(instrument, own, tests)
        for instrument in instruments
        if (own := [source for source in in_use if source.instrument == instrument.name])
    ]
    headings = ["Instrument", "Channel", "Calibration", "Standard uncertainty", "Asked for", "Met"]
    note = (
        "The uncertainty is that at the largest reading. What is asked for is ISO 9806's for a "
        "liquid collector, from secondary sources."
    )
    return (Table("Instruments", [*map(Heading, headings)], rows, note),) if rows else ()


def _row(
    instrument: Instrument, sources: Sequence[Source], tests: Mapping[str, TestResult]
) -> list[Cell]:
    name, unit = instrument.quantity, sources[0].unit
    readings = [p.readings[name] for t in tests.values() for p in t.points if name in p.readings]
    reading = max(readings, key=abs, default=0.0)

    sizes = defaultdict[str, float](float)
    for source in sources:
        own = source.varies if source.varies and source.varies.of == name else None
        share = float(own(np.array(reading))) if own else 1.0
        size = abs(share * source.u * (reading if source.relative else 1.0))
        sizes[source.label.removesuffix(SHARE)] += size
    labels = {calibration_label(instrument, each): each for each in instrument.calibration}
    calibrations = [each for label, each in labels.items() if label in sizes]
    # Tests of different days take different calibrations, and never two together.
    worst = max((sizes.pop(label, 0.0) for label in labels), default=0.0)
    u = float(np.linalg.norm([*sizes.values(), worst]))
    asked, met = "", None
    if limit := _ASKED.get(name):
        asked, met = (
            limit.text(unit),
            u <= 1.001 * limit.value * (abs(reading) if limit.relative else 1),
        )
    elif name in _PYRANOMETERS:
        asked = "ISO 9060 B"
        met = instrument.accuracy_class in _ASKED_CLASSES if instrument.accuracy_class else None
    made = (instrument.maker, instrument.model, instrument.serial_number, instrument.accuracy_class)
    return [
        ", ".join(filter(None, (instrument.name, *made))),
        name,
        "; ".join(
            ", ".join(filter(None, (c.body, str(c.date), c.certificate))) for c in calibrations
        ),
        Limit(float(f"{u:.2g}")).text(unit),
        asked,
        {True: "yes", False: "no", None: "not known" * bool(asked)}[met],
    ]
