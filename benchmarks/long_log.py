"""A steady-state test from a simulated rig log with one row a second."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w
from pypdf import PdfReader, PdfWriter

from benchmarks.timing import ETAZERO, Row, duration, process, side_by_side
from tests.simulators import efficiency as rig

ROWS = 4_000_000
LEVEL_SECONDS = 2 * 3600

BARE_READ = """
import sys, polars as pl
names = open(sys.argv[1]).readline().strip().split(",")
pl.read_csv(sys.argv[1], schema=dict.fromkeys(names, pl.Float64) | {"time": pl.Datetime})
"""
IMPORTS = """
import polars, scipy.special, statsmodels.regression.linear_model, xlsxwriter
import etazero.cli, etazero.campaign.evaluation, etazero.measurements.reading.log_reader
"""


def simulated_log(rows: int) -> pl.DataFrame:
    """Nearly all of it is steady, which gives the most points and so the most work."""
    random, seconds = np.random.default_rng(0), np.arange(rows)
    t_in = 20.0 + 20 * (seconds // LEVEL_SECONDS % 4)
    t_out = (
        t_in
        + rig.temperature_rise(np.arange(20.0, 81, 20), 22.0, 900.0, 0.046)[
            seconds // LEVEL_SECONDS % 4
        ]
    )
    channels = {  # the truth, its noise, and the decimals logged
        "t_in": (t_in, 0.02, 3),
        "t_out": (t_out, 0.03, 3),
        "t_amb": (22, 0.2, 2),
        "mass_flow": (0.046, 0.0001, 5),
        "irradiance": (900, 4, 1),
        "wind": (3, 0.3, 2),
    }
    time = np.datetime64("2026-03-01T00:00:00", "ms") + seconds * np.timedelta64(1, "s")
    readings = {k: random.normal(x, u, rows).round(n) for k, (x, u, n) in channels.items()}
    return pl.DataFrame({"time": time, **readings})


def campaign(folder: Path, rows: int) -> Path:
    folder.mkdir()
    simulated_log(rows).write_csv(folder / "log.csv", datetime_format="%Y-%m-%dT%H:%M:%S")
    content = rig.campaign(rig.calibration_sources()) | {"report": {"simulated": True}}
    (folder / "campaign.toml").write_text(tomli_w.dumps(content))
    return folder


def _sheet(folder: Path) -> Row:
    cost = process([ETAZERO, "run", folder, "-o", folder / "out"])
    pages, bare = PdfReader(folder / "out" / "datasheet.pdf").pages, PdfWriter()
    for page in pages:
        bare.add_page(page)
    bare.write(folder / "bare.pdf")
    size = (folder / "bare.pdf").stat().st_size / 1e6
    return Row(
        "The same with its sheet, which has the log attached",
        f"{cost}; {len(pages)} pages, {size:.2f} MB without attachments",
        "under 1500 MB; a sheet under 2 MB",
        size < 2 and cost.megabytes < 1500,
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        long, tenth = (campaign(Path(scratch, str(rows)), rows) for rows in (ROWS, ROWS // 10))
        polars, read, imports, ours, small = side_by_side(
            lambda: process([sys.executable, "-c", "import polars"]),
            lambda: process([sys.executable, "-c", BARE_READ, long / "log.csv"]),
            lambda: process([sys.executable, "-c", IMPORTS]),
            lambda: process([ETAZERO, "run", long, "-o", long / "out", "--no-pdf"]),
            lambda: process([ETAZERO, "run", tenth, "-o", tenth / "out", "--no-pdf"]),
        )
        test = json.loads((long / "out" / "results.json").read_bytes())["tests"]["efficiency"]
        assert abs(test["parameters"]["eta0"]["value"] - rig.TRUTH["eta0"]) < 1e-3
        reading = read.seconds - polars.seconds
        size = (long / "log.csv").stat().st_size / 1e6
        yield Row(f"Polars reads {ROWS:,} rows ({size:.0f} MB)", duration(reading))
        yield Row("The imports of an evaluation", duration(imports.seconds))
        ratio = (ours.seconds - imports.seconds) / reading
        yield Row(
            f"`etazero run --no-pdf`: {len(test['points']):,} steady windows",
            f"{ours}; the imports and {ratio:.1f} reads",
            "the imports and 4 reads; under 1500 MB",
            ratio <= 4 and ours.megabytes < 1500,
        )
        growth = ours.seconds / small.seconds
        measured = f"{small}; ten times the rows take {growth:.1f} times as long"
        yield Row("A tenth of the rows", measured, "at most 10 times", growth <= 10)
        yield _sheet(long)
