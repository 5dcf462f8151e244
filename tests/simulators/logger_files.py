"""One known table, written as loggers and spreadsheets write it. Its truth is the table itself."""

import io
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from etazero.measurements.channels import COMMON
from etazero.measurements.columns import Column, FileOptions, TimeColumn
from etazero.measurements.log import DataFile
from etazero.measurements.reading import read_log

START = datetime(2026, 6, 17, 11)
START_SECONDS = START.replace(tzinfo=UTC).timestamp()
UNITS = {"t_in": "°C", "delta_t": "K", "mass_flow": "kg/s", "irradiance": "W/m²"}


def read(*contents, columns=None, time=None, zone=None, channels=COMMON, **options):
    """The log of files named a.csv, b.csv, ..., each given as text, bytes or lines."""
    files = []
    for letter, content in zip("abcdef", contents, strict=False):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        files.append(DataFile(f"{letter}.csv", text.encode() if isinstance(text, str) else text))
    named = {key: Column(**entry) for key, entry in (columns or {}).items()}
    clock = None if time is None else TimeColumn(**time)
    return read_log(files, channels, named, clock, zone, FileOptions(**options))


def messages(log):
    return {finding.code: str(finding) for finding in log.findings}


def steady_lines(rows=12, step=30, start=START):
    """A clean log whose inlet rises by 0.01 K a row from 40."""
    return ["time,t_in,t_out,irradiance"] + [
        f"{start + timedelta(seconds=step * row)},{40 + row / 100:.2f},48.50,{900 + row % 7}"
        for row in range(rows)
    ]


def workbook(sheets):
    """Written by openpyxl, which shares no code with the reader's fastexcel."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@dataclass(frozen=True)
class Written:
    data: bytes
    seconds: np.ndarray
    channels: dict
    choices: dict


_STAMPS = (
    *(["%Y-%m-%d %H:%M:%S"], ["%Y-%m-%dT%H:%M:%S.000"], ["%d.%m.%Y %H:%M:%S"]),
    *(["%m/%d/%Y %I:%M:%S %p"], ["%d-%b-%y %H:%M:%S"], ["%Y/%m/%d %H:%M:%S"]),
    *(["%d/%m/%Y", "%H:%M:%S"], ["%Y-%m-%d", "%H:%M:%S"], ["%Y%m%d%H%M%S"], ["excel"], ["epoch"]),
)


def random_file(seed):
    """A random table in a random dialect, with random clutter around it."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    rows, step = pick(3, 8, 40, 150), pick(1, 15, 60, 600)
    channels = {
        "t_in": random.normal(40, 5, rows).round(2),
        "delta_t": random.normal(0, 3, rows).round(4),
        "mass_flow": random.uniform(0.01, 0.09, rows).round(5),
        "irradiance": random.uniform(900, 1100, rows).round(1),
    }
    if rows > 3 and pick(True, False):
        channels[pick(*channels)][random.integers(rows)] = np.nan
    delimiter = pick(",", ";", "\t", "|", "   ")
    quoted = pick(False, False, True)
    choices = {
        "delimiter": delimiter,
        "decimal": pick(".", ",") if delimiter != "," or quoted else ".",
        "encoding": pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"),
        "end": pick("\n", "\r\n", "\r"),
        "stamps": pick(*_STAMPS),
        "units": pick(None, "name", "row"),
        "missing": pick("NAN", "n/a", "-9999", "9.9E+37", *[""] * (delimiter.strip(" ") != "")),
        "order": pick("rising", "rising", "falling", "shuffled"),
        "clutter": [part for part in ("title", "blank", "repeat", "footer") if pick(0, 0, 1)],
        "quoted": quoted,
    }
    unicode = choices["encoding"] != "cp1252" and pick(True, False)
    thousands = pick("", "", "," if choices["decimal"] == "." else ".", "\u00a0")
    thousands = "" if thousands == delimiter and not quoted else thousands

    def number(value, marks=thousands):
        if np.isnan(value):
            return choices["missing"]
        text = f"{value:_}".replace(".", choices["decimal"]).replace("_", marks)
        return text.replace("-", "−") if unicode else text

    def stamp(moment, form):
        seconds = moment.replace(tzinfo=UTC).timestamp()
        if form in ("excel", "epoch"):
            return number(round(25569 + seconds / 86400, 8) if form == "excel" else seconds, "")
        return moment.strftime(form)

    clocks = ["date", "time"][-len(choices["stamps"]) :]
    keys = [str(key) for key in random.permutation(list(channels))]
    names = [
        pick(key, key.upper()) + f" [{UNITS[key]}]" * (choices["units"] == "name") for key in keys
    ]
    header = [clocks + names]
    if choices["units"] == "row":
        header.append(["-"] * len(clocks) + [UNITS[key] for key in keys])
    moments = [START + timedelta(seconds=step * row) for row in range(rows)]
    body = [
        [stamp(moment, form) for form in choices["stamps"]]
        + [number(float(channels[key][row])) for key in keys]
        for row, moment in enumerate(moments)
    ]
    if choices["order"] != "rising":
        order = random.permutation(rows) if choices["order"] == "shuffled" else range(rows)[::-1]
        body = [body[row] for row in order]
    if "repeat" in choices["clutter"]:
        body[2:2] = header
    if "blank" in choices["clutter"]:
        body.insert(1, [])
    above = [["Prøvning af solfanger"], ["Area", "2"], []] * ("title" in choices["clutter"])
    below = [[], ["End of export"]] * ("footer" in choices["clutter"])
    lines = (
        delimiter.join(f'"{cell}"' if quoted else cell for cell in row)
        for row in (*above, *header, *body, *below)
    )
    text = choices["end"].join(lines) + pick(choices["end"], "")
    seconds = START_SECONDS + step * np.arange(rows)
    return Written(text.encode(choices["encoding"]), seconds, channels, choices)
