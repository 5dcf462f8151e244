"""How large a file may be. Each limit lies far above real use, and is checked before the work."""

from etazero.errors import InputError

MAX_FILE_BYTES = 1024**3
MAX_UNPACKED_BYTES = 512 * 1024**2
MAX_SHEET_CELLS = 20_000_000
MAX_TDMS_CELLS = 50_000_000
MAX_COLUMNS = 2000
MAX_LINE_BYTES = 128 * 1024
MAX_HEADER_LINE = 2000


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"the file has {size / 1024**2:.0f} MiB, and the limit is "
            f"{MAX_FILE_BYTES / 1024**2:.0f} MiB. Split it into several files.",
            name,
        )


def check_columns(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"found {columns} columns, and the limit is {MAX_COLUMNS}. Export only the columns "
            "that the test needs, with one row for each reading.",
            name,
        )


def check_lines(name: str, text: bytes) -> None:
    """Leaps from line end to line end, so that it touches little of a large file."""
    start = 0
    while start + MAX_LINE_BYTES < len(text):
        stop = start + MAX_LINE_BYTES + 1
        end = text.rfind(b"\n", start, stop)
        if end < 0:
            end = text.rfind(b"\r", start, stop)
        if end < 0:
            raise InputError(
                f"this line is longer than the limit of {MAX_LINE_BYTES // 1024} KiB. Export the "
                "readings as a table, with one row on each line.",
                name,
                text.count(b"\n", 0, start) + 1,
            )
        start = end + 1
