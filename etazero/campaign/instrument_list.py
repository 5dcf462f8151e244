"""The instruments that a campaign used, each against the accuracy that ISO 9806 asks for."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from etazero.campaign.instruments import calibration_label
from etazero.campaign.schema import Instrument
from etazero.measurements.units import Limit
from etazero.plugin.blocks import Cell, Heading, Table
from etazero.plugin.record import TestResult
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.sources import Source

_ASKED = {
    **{"t_in": Limit(0.1), "t_amb": Limit(0.5), "wind": Limit(0.5), "long_wave": Limit(10)},
    **dict.fromkeys(("delta_t", "t_out"), Limit(0.05)),
    **dict.fromkeys(("mass_flow", "volume_flow"), Limit(0.01, relative=True)),
}
"""Standard uncertainties. The outlet's is that of the temperature rise."""
_ASKED_CLASSES = ("ISO 9060 A", "ISO 9060 B")
_PYRANOMETERS = ("irradiance", "diffuse")
_RISE = {"t_out": 1.0, "t_in": -1.0, "delta_t": 1.0}
_HEADINGS = (
    "Instrument",
    "Channel",
    "Calibration",
    "Standard uncertainty",
    "Asked for",
    "Accurate enough",
)
_NOTE = (
    "A test's criteria, met or not, are about its conditions and say nothing of the "
    "instruments. The uncertainty is that at the largest reading. What is asked for is ISO 9806's "
    "for a liquid collector, from secondary sources."
)


def instrument_table(
    instruments: Sequence[Instrument],
    ledger: Ledger,
    used: Mapping[str, Sequence[Source]],
    tests: Mapping[str, TestResult],
) -> tuple[Table, ...]:
    """`used` has the sources that each test computed with."""
    rows = []
    for instrument in instruments:
        served = [
            (tests[test_id], sources)
            for test_id, sources in used.items()
            if any(source.instrument == instrument.name for source in sources)
        ]
        if served:
            rows.append(_row(instrument, ledger, served))
    return (Table("Instruments", [*map(Heading, _HEADINGS)], rows, _NOTE),) if rows else ()


def _row(
    instrument: Instrument, ledger: Ledger, served: Sequence[tuple[TestResult, Sequence[Source]]]
) -> list[Cell]:
    """The test in which it does worst counts: tests may differ in calibration and in range."""
    name, limit = instrument.quantity, _ASKED.get(instrument.quantity)
    own = [(t, [s for s in sources if s.instrument == instrument.name]) for t, sources in served]
    unit, relative = own[0][1][0].unit, bool(limit and limit.relative)
    u = max(
        _uncertainty(sources, test, ledger) / ((relative and abs(_largest(name, test))) or 1)
        for test, sources in own
    )
    found = Limit(_rounded(u), relative).text(unit)
    asked, met = "", None
    if limit and name == "t_out":
        rises = [(t, [s for s in sources if s.quantity in _RISE]) for t, sources in served]
        u = max(_uncertainty(sources, test, ledger) for test, sources in rises)
        found += f"; of the rise {Limit(_rounded(u)).text(unit)}"
        asked, met = f"{limit.text(unit)} of the rise", u <= 1.001 * limit.value
        if met and any(all(s.quantity == name for s in sources) for _, sources in rises):
            met = None  # the inlet's error is not declared
    elif limit:
        asked, met = limit.text(unit), u <= 1.001 * limit.value
    elif name in _PYRANOMETERS:
        asked = "ISO 9060 B"
        met = instrument.accuracy_class in _ASKED_CLASSES if instrument.accuracy_class else None
    if not all(any(name in point.readings for point in test.points) for test, _ in own):
        # A share of an unknown reading would count as no error at all.
        found, met = "", None if limit else met
    labels = {source.label for _, sources in own for source in sources}
    made = (instrument.maker, instrument.model, instrument.serial_number, instrument.accuracy_class)
    return [
        ", ".join(filter(None, (instrument.name, *made))),
        name,
        "; ".join(
            ", ".join(filter(None, (each.body, str(each.date), each.certificate)))
            for each in instrument.calibration
            if calibration_label(instrument, each) in labels
        ),
        found,
        asked,
        {True: "yes", False: "no", None: "not known" * bool(asked)}[met],
    ]


def _uncertainty(sources: Sequence[Source], test: TestResult, ledger: Ledger) -> float:
    """Of one channel or of the rise, at the largest readings and with the correlations."""
    sizes = []
    for source in sources:
        reading = _largest(source.quantity, test)
        own = source.varies if source.varies and source.varies.of == source.quantity else None
        share = float(own(np.array(reading))) if own else 1.0
        sign = _RISE.get(source.quantity, 1.0)
        sizes.append(sign * share * source.u * (reading if source.relative else 1.0))
    matrix = ledger.correlation_matrix([source.id for source in sources])
    return math.sqrt(max(float(np.array(sizes) @ matrix @ sizes), 0.0))


def _largest(name: str, test: TestResult) -> float:
    return max((point.readings.get(name, 0.0) for point in test.points), key=abs, default=0.0)


def _rounded(u: float) -> float:
    return float(f"{u:.2g}")
