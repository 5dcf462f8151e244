"""Logger files, as laboratories save them, read into channels.

A file passes through `text`, `workbook` or `tdms`, `layout` (dialect and header), `table` (cells),
`parts` (schedules and sensors), `parsed_file` (times and values) and `merging`. They need polars,
so they load on first use.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING

from etazero.arrays import Floats
from etazero.measurements.channels import Channel
from etazero.measurements.columns import Column, FileOptions, TimeColumn
from etazero.measurements.log import DataFile, Log
from etazero.measurements.reading.size_limits import MAX_FILE_BYTES
from etazero.measurements.reading.text import decode_text

if TYPE_CHECKING:
    from etazero.measurements.reading.inspection import Inspection

__all__ = ["MAX_FILE_BYTES", "decode_text", "inspect_file", "read_log", "read_pairs"]


def read_log(
    files: Sequence[DataFile],
    channels: Mapping[str, Channel],
    columns: Mapping[str, Column],
    time: TimeColumn | None,
    zone: tzinfo | None,
    options: FileOptions,
    dispensable: Collection[str] = (),
) -> Log:
    """Those of `channels` that the files hold, in the channels' own units.

    `zone` is that of times which state none. A column that `columns` names must exist, unless
    its channel is `dispensable`.
    """
    from etazero.measurements.reading.log_reader import read_files

    return read_files(files, channels, columns, time or TimeColumn(), zone, options, dispensable)


def read_pairs(
    file: DataFile,
    units: tuple[tuple[str, str | None], ...] = (),
) -> tuple[Floats, Floats]:
    """The two columns of a property's table, with or without a header, in the file's order.

    `units` has for each column the unit wanted, and the one that the campaign states or None.
    """
    from etazero.measurements.reading.pairs import pairs_in

    return pairs_in(file, units)


def inspect_file(
    file: DataFile,
    options: FileOptions | None = None,
    time: TimeColumn | None = None,
    zone: tzinfo | None = None,
) -> "Inspection":
    """A file's encoding, header, time, step, gaps and ranges."""
    from etazero.measurements.reading.inspection import inspection

    return inspection(file, options or FileOptions(), time or TimeColumn(), zone)
