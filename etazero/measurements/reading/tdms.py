"""A group of an NI TDMS file as tab-separated text, so that it is read like any other table."""

import io
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from etazero.errors import InputError, suggestion
from etazero.findings import Finding
from etazero.measurements.log import DataFile
from etazero.measurements.reading import size_limits
from etazero.measurements.reading.names import split_unit, squeezed
from etazero.measurements.reading.shape import Header, NoReadings, Row

TDMS = "NI TDMS"
_EARLIEST = np.datetime64("1905-01-01")
"""A waveform without a date starts when LabVIEW's clock does, in 1904."""


@dataclass(frozen=True)
class Group:
    name: str
    text: bytes
    header: Header
    findings: tuple[Finding, ...]


def is_tdms(file: DataFile) -> bool:
    return file.data.startswith(b"TDSm")


def read_group(file: DataFile, wanted: str | None, columns: Sequence[str]) -> Group:
    """The group asked for, or the only one with readings and `columns`."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)  # what it would warn of becomes a finding
    try:
        with TdmsFile.open(io.BytesIO(file.data)) as opened:
            group = _choose(file, opened.groups(), wanted, columns)
            channels = [channel for channel in group.channels() if len(channel)]
            size_limits.check_columns(file.name, len(channels))
            cut = opened.file_status.incomplete_final_segment
            table, units, left_out = _table(file, channels, cut=cut)
    except InputError:
        raise
    except Exception as error:  # npTDMS raises plain Exception for damage
        raise InputError(
            f"the TDMS file is damaged ({str(error)[:80]}). Save it again, or export it as CSV.",
            file.name,
        ) from None
    names = tuple(" ".join(name.split()) for name in table.columns)
    text = io.BytesIO()
    text.write(b"\n\n")  # the header's two lines
    table.write_csv(text, include_header=False, separator="\t")
    remarks = ["it ends in the middle of a segment, and is read as far as it is whole"] * cut
    if left_out:
        remarks.append(f"{', '.join(left_out)}: left out, since their readings have no times")
    findings = [Finding("tdms-incomplete", f"{file.name}: {remark}.") for remark in remarks]
    header = Header(Row(1, 1, names), Row(2, 2, tuple(units.get(n, "") for n in table.columns)))
    return Group(group.name, text.getvalue(), header, tuple(findings))


def _choose(file: DataFile, groups: list[Any], wanted: str | None, columns: Sequence[str]) -> Any:
    filled = {each.name: each for each in groups if any(map(len, each.channels()))}
    if not filled:
        raise NoReadings("there is no channel with readings. Export the file again.", file.name)
    if wanted is not None and wanted not in filled:
        message = f"there is no group `{wanted}` with readings. {suggestion(wanted, filled)}"
        raise InputError(message, file.name, key="reading.sheet")

    def has_columns(name: str) -> bool:
        own = (each.name for each in filled[name].channels())
        spellings = {squeezed(each) for cell in own for each in (cell, split_unit(cell)[0])}
        return bool(spellings & (set(map(squeezed, columns)) - {"time"}))

    names = [wanted] if wanted is not None else list(filter(has_columns, filled)) or list(filled)
    if len(names) > 1:
        raise InputError(
            f"several groups hold readings: {', '.join(f'`{name}`' for name in names)}. Name one "
            f'under [reading], such as sheet = "{names[0]}".',
            file.name,
            key="reading.sheet",
        )
    return filled[names[0]]


def _timing(channel: Any) -> tuple[Any, float, float] | None:
    """A waveform's start, offset and step. LabVIEW gives plain arrays a step of 1 and no date."""
    given = channel.properties
    start, step = given.get("wf_start_time"), given.get("wf_increment")
    dated = isinstance(start, np.datetime64) and start > _EARLIEST
    if step is None or (not dated and step == 1 and "wf_xunit_string" not in given):
        return None
    return (start if dated else None), float(given.get("wf_start_offset", 0)), float(step)


def _table(
    file: DataFile, channels: list[Any], *, cut: bool
) -> tuple[pl.DataFrame, dict[str, str], list[str]]:
    """The rows, the units, and the channels that fit no row. Waveforms keep their own times."""
    stamped = [channel for channel in channels if channel.dtype.kind == "M"]
    by_timing: dict[Any, list[Any]] = {}
    for channel in channels:
        by_timing.setdefault(None if stamped else _timing(channel), []).append(channel)
    left_out = by_timing.pop(None) if len(by_timing) > 1 and None in by_timing else []
    if sum(max(map(len, own)) for own in by_timing.values()) * len(channels) > (
        most := size_limits.MAX_TDMS_CELLS
    ):
        message = f"the group has more than {most:,} cells. Split it, or export it as CSV."
        raise InputError(message, file.name)
    units = {each.name: str(each.properties.get("unit_string", "")) for each in channels}
    clock = "time"
    while clock in units:
        clock += "_"
    frames = []
    for timing, own in by_timing.items():
        rows = len(stamped[0]) if stamped else max(map(len, own))
        if timing is None and cut:
            rows = min(len(each) for each in own if len(each) > rows / 2)
        # Only its place gives a reading its time, so a channel of another length has none.
        odd = [x for x in own if timing is None and (len(x) < rows if cut else len(x) != rows)]
        left_out += odd
        cells = [_cells(each, rows) for each in own if not any(each is x for x in odd)]
        if timing is not None:
            start, offset, step = timing
            seconds = offset + step * np.arange(rows)
            if start is None:
                units[clock] = "s"
                cells.insert(0, pl.Series(clock, seconds.round(9)).cast(pl.String))
            else:
                moments = start + np.round(seconds * 1e6).astype("timedelta64[us]")
                cells.insert(0, _stamps(clock, moments))
        frames.append(pl.DataFrame(cells))
    return pl.concat(frames, how="diagonal"), units, [f"`{each.name}`" for each in left_out]


def _stamps(name: str, moments: Any) -> pl.Series:
    """TDMS keeps its times in UTC."""
    stamps = pl.Series(name, moments.astype("datetime64[us]"))
    return stamps.dt.to_string("%Y-%m-%dT%H:%M:%S%.6fZ")


def _cells(channel: Any, rows: int) -> pl.Series:
    values = channel[:][:rows]
    if values.dtype.kind == "M":
        cells = _stamps(channel.name, values)
    elif values.dtype.kind in "fiub":
        numbers = values.astype(np.uint8) if values.dtype.kind == "b" else values
        cells = pl.Series(channel.name, numbers).cast(pl.String)
    else:
        cells = pl.Series(channel.name, [" ".join(str(value).split()) for value in values])
    return cells.extend_constant(None, rows - len(cells))
