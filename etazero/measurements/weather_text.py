"""A weather file that an editor or a spreadsheet saved again, as its makers had written it."""

import re

from etazero.measurements.log import DataFile
from etazero.measurements.reading import decode_text, dialect

_HEAD_LINES = 60
_LANDMARK = re.compile(
    r"^\W*LOCATION\W|(?P<tmy3>Date \W?MM/DD/YYYY)|(?P<pvgis>time\W?UTC)", re.IGNORECASE
)
_DELIMITERS = ",;\t|"
_PADDING = ' \t,;"'
_NUMBER = re.compile(r"[-+]?[\d.,][\d., \u00a0]*(?:[eE][-+]?\d+)?")
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other} \u00a0]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, other in (".,", ",.")
}
_NUMBER_IN_BRACKETS = re.compile(r"[(\[{]*([-+]?[\d.]+)[)\]}]*")
# The names that pvlib looks for.
_NAMES = {
    re.sub(r"[^\w/]", "", name).lower(): name
    for name in (
        *("LOCATION", "Date (MM/DD/YYYY)", "Time (HH:MM)", "Dry-bulb (C)", "Wspd (m/s)"),
        *("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)"),
        *("time(UTC)", "T2m", "G(h)", "Gb(n)", "Gd(h)", "IR(h)", "WS10m"),
    )
}


def as_published(file: DataFile) -> tuple[str, int]:
    """With commas, decimal points and plain line ends, and without quotes or padding.

    The number is that of the lines above the header, such as a title, which are taken off.
    """
    text = decode_text(file).replace("\x1a", "")
    if text.lstrip().startswith("{") and '"' in text[:100]:
        return text, 0
    lines = text.split("\n")
    if dialect.in_one_cell(lines[:_HEAD_LINES], quoted=True):
        lines = dialect.unquoted_lines(text.encode()).decode().split("\n")
    head = list(enumerate(lines[:_HEAD_LINES]))
    found = [(at, match) for at, line in head if (match := _LANDMARK.search(line))]
    if not found:
        return text, 0
    at, landmark = max(found, key=lambda each: max(map(each[1].string.count, _DELIMITERS)))
    delimiter = max(_DELIMITERS, key=landmark.string.count)
    filled = [at for at, line in head if line.strip(_PADDING)]
    if landmark["pvgis"]:
        above = next((at for at, line in head if "Latitude" in line), 0)
    else:
        above = max((each for each in filled if each < at), default=0) if landmark["tmy3"] else at
    lines = [line for line in lines[above:] if line.strip(_PADDING)]
    top, rows = lines[:_HEAD_LINES], lines[_HEAD_LINES:]
    decimal = "."
    # Most files are as published, and only their header is looked at cell by cell.
    if delimiter != "," or "−" in text or any(re.search('"|, |,$', x) for x in rows[::97]):
        cells = [cell for line in rows[::97] for cell in dialect.split(line, delimiter)]
        numbers = list(filter(_NUMBER.fullmatch, cells))
        decimal = dialect.find_decimal(file.name, numbers, (), delimiter, ())
        rows = [_joined(_cells(line, delimiter, decimal)) for line in rows]
    # The place, in the first line, may have kept its point: 36.100 is no thousand.
    marks = ["" if at == 0 else decimal for at in range(len(top))]
    top = [
        _joined(list(map(_without_brackets, _cells(line, delimiter, mark))))
        for line, mark in zip(top, marks, strict=True)
    ]
    return "\n".join([*top, *rows]), above


def _cells(line: str, delimiter: str, decimal: str) -> list[str]:
    cells = [cell.strip('"').replace("−", "-") for cell in dialect.split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return [_with_point(cell, decimal) if _NUMBER.fullmatch(cell) else cell for cell in cells]


def _with_point(number: str, decimal: str) -> str:
    """Without thousands marks, which only a known `decimal` tells from it."""
    if decimal and _GROUPED[decimal].fullmatch(number):
        number = re.sub(f"[^-+\\d{decimal}]", "", number)
    return number.replace(",", ".")


def _without_brackets(cell: str) -> str:
    if number := _NUMBER_IN_BRACKETS.fullmatch(cell):
        return number[1]
    if stated := re.fullmatch(r"\W*(Lat|Lon|Ele|Irr)(\w+[^:]*):\s*[(\[]*([-+\d.,]+)[)\]]*", cell):
        return f"{stated[1]}{stated[2]}: {stated[3].replace(',', '.')}"
    return _NAMES.get(re.sub(r"[^\w/]", "", cell).lower(), cell)


def _joined(cells: list[str]) -> str:
    """pvlib parts a header at each comma, even within quotes."""
    return ",".join(cell.replace(",", "").replace('"', "") for cell in cells)
