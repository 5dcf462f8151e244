"""A worksheet as tab-separated text, one row a line, so that it is read like any other table."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence

import polars as pl

from etazero.errors import InputError, suggestion
from etazero.measurements.log import DataFile
from etazero.measurements.reading import size_limits
from etazero.measurements.reading.names import split_unit, squeezed

_CELL_WITH_VALUE = re.compile(rb"<(?:\w+:)?c [^>]*?\br=.([A-Z]+)(\d{1,10})[^>]*(?<!/)>")
_EARLY_1904 = r"^1904-\d\d-\d\d \d\d:"
_FEWEST_NUMBERS = 2
_FEWEST_COLUMNS = 2
_HEAD_ROWS = 100


def is_workbook(file: DataFile) -> bool:
    return file.data.startswith(b"PK\x03\x04")


def sheet_text(
    file: DataFile, sheet: str | None, columns: Sequence[str]
) -> tuple[bytes, str, list[str]]:
    """The text, name and conventions of the sheet asked for, or of the only one with `columns`."""
    import fastexcel

    try:
        _check_package(file)
        book = fastexcel.read_excel(file.data)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"there is no sheet `{sheet}`. {suggestion(sheet, book.sheet_names)}",
                file.name,
                key="reading.sheet",
            )
        numbers = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            loaded = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
            if sheet is not None or loaded.visible == "visible":
                numbers[name] = loaded.to_polars()

        def has_columns(name: str) -> bool:
            top = book.load_sheet(name, header_row=None, n_rows=_HEAD_ROWS, dtypes="string")
            cells = {cell for column in top.to_polars() for cell in column.drop_nulls()}
            spellings = {squeezed(each) for cell in cells for each in (cell, split_unit(cell)[0])}
            return len(spellings & set(map(squeezed, columns))) >= _FEWEST_COLUMNS

        name = _choose(file, numbers, has_columns)
        words = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError),
        *(fastexcel.FastExcelError, pl.exceptions.PolarsError),
    ):
        raise InputError(
            "the workbook is damaged. Open it in a spreadsheet program and save it again.",
            file.name,
        ) from None
    conventions = ["dates-from-1904"] * any(x.str.contains(_EARLY_1904).any() for x in words)
    cells = [_cells(*pair) for pair in zip(words, numbers[name], strict=True)]
    text = io.BytesIO()
    if cells:
        table = pl.DataFrame(cells)
        table.write_csv(text, include_header=False, separator="\t")
    return text.getvalue(), name, conventions


def _choose(
    file: DataFile, sheets: dict[str, pl.DataFrame], has_columns: Callable[[str], bool]
) -> str:
    counts = {name: sum(column.count() for column in sheet) for name, sheet in sheets.items()}
    filled = [name for name, count in counts.items() if count >= _FEWEST_NUMBERS]
    if len(filled) > 1:
        filled = list(filter(has_columns, filled)) or filled
    if len(filled) > 1:
        raise InputError(
            f"several sheets hold numbers: {', '.join(f'`{name}`' for name in filled)}. Name one "
            f'under [reading], such as sheet = "{max(filled, key=counts.__getitem__)}".',
            file.name,
            key="reading.sheet",
        )
    # Numbers that were pasted as text count for nothing above, so the longest sheet decides.
    return filled[0] if filled else max(sheets, key=lambda name: sheets[name].height)


def _cells(words: pl.Series, numbers: pl.Series) -> pl.Series:
    """fastexcel's text of a number has only nine decimals, so numbers are taken apart from it."""
    # A fourth decimal keeps 1.234 from looking like a thousand.
    exact = numbers.cast(pl.String).str.replace(r"(\.\d{3})$", "${1}0").str.strip_suffix(".0")
    # A time without a date comes on the spreadsheet's day zero, and a long duration soon after.
    words = words.str.replace_all(r"\s+", " ").str.strip_prefix("1899-12-31 ")
    words = words.str.strip_prefix("1904-01-01 ")
    long = words.str.contains(r"^190[04]-\d\d-\d\d \d\d:")
    if long.any():
        day = words.str.head(10).str.to_date("%Y-%m-%d", strict=False).dt.ordinal_day().cast(int)
        # One calendar counts from 0 January 1900 and has a 29 February; the other from 1 January.
        days = (day - 1).zip_with(words.str.starts_with("1904"), day + (day > 59).cast(int))
        hours = words.str.slice(11, 2).cast(pl.Int64, strict=False)
        words = ((24 * days + hours).cast(pl.String) + words.str.slice(13)).zip_with(long, words)
    return exact.zip_with(numbers.is_not_null(), words).alias(numbers.name)


def _check_package(file: DataFile) -> None:
    """A sheet is loaded as a full rectangle, so one far cell would take all memory."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as package:
        if "xl/workbook.xml" not in package.namelist():
            raise InputError(
                "this is a zip archive, or a workbook other than .xlsx. Unpack it, or save the "
                "readings as CSV or as .xlsx.",
                file.name,
            )
        size = sum(member.file_size for member in package.infolist())
        if size > size_limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to {size / 1024**2:.0f} MiB, and the limit is "
                f"{size_limits.MAX_UNPACKED_BYTES / 1024**2:.0f} MiB. Save the readings as CSV.",
                file.name,
            )
        for member in package.infolist():
            rows, columns = _extent(package, member)
            size_limits.check_columns(file.name, columns)
            if rows * columns > size_limits.MAX_SHEET_CELLS:
                raise InputError(
                    f"a sheet reaches to row {rows} and column {columns}, and the limit is "
                    f"{size_limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save it as "
                    "CSV.",
                    file.name,
                )


def _extent(package: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, int]:
    """Reading to the end also proves the size that the archive states, through the checksum."""
    rows, last, rest = 0, b"", b""
    with package.open(member) as stream:
        while piece := stream.read(1024**2):
            if found := _CELL_WITH_VALUE.findall(rest + piece):
                letters, digits = map(set, zip(*found, strict=True))
                rows = max(rows, *map(int, digits))
                last = max(last, *letters, key=lambda column: (len(column), column))
            rest = piece[-200:]
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(last[:5][::-1]))
