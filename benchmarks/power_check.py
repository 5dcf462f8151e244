"""The power check of a real year: one row a minute from a collector array in Graz.

The log is that of Fernheizwerk Graz (doi:10.5281/zenodo.7741084, CC BY-SA 4.0), from the package
sunpeek-exampledata. The parameters are those of Solar Keymark licence SP SC0843-14.
"""

import json
import tempfile
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

from benchmarks.timing import ETAZERO, Cost, Row, environment, process, side_by_side

CAMPAIGN = """
format = 1
specimen = { name = "Arcon South array", area = 515.66, area_basis = "gross" }
site = { latitude = 47.047201, longitude = 15.436428, tilt = 30, azimuth = 180, timezone = "UTC" }
uncertainty = [  # assumed
  { quantity = "volume_flow", label = "Flow", distribution = "rectangular", limit = "1 %" },
  { quantity = "beam", label = "Beam", distribution = "rectangular", limit = "2 %" },
]

[fluid]
name = "Pekasolar"
heat_capacity = { file = 'DATA/Pekasolar, pdf export, heat capacity.csv', unit = "kJ/(kg K)" }
density = { file = 'DATA/Pekasolar, pdf export, density.csv' }

[channels]
time = { column = "timestamps_UTC" }
t_in = { column = "te_in", unit = "K" }
t_out = { column = "te_out", unit = "K" }
t_amb = { column = "te_amb", unit = "K" }
volume_flow = { column = "vf", unit = "m3/s" }
beam = { column = "rd_bti" }
diffuse = { column = "rd_dti" }
wind = { column = "ve_wind" }
exclude = { column = "is shadowed" }

[declared]
eta0_b = 0.745
k_d = 0.93
a1 = 2.067
a2 = 0.009
a5 = 7313
k_b.angles = [10, 20, 30, 40, 50, 60, 70, 80, 90]
k_b.values = [1, 0.99, 0.97, 0.94, 0.90, 0.82, 0.65, 0.32, 0]

[tests.power-check]
files = ['DATA/FHW__array_ArcS__PERIOD__1m__UTC.csv']
"""


YEAR, MONTH = "2017-01-01__2017-12-31", "2017-05-01__2017-05-31"
SUNPEEK = "0.7.31"
DATA = Path(str(files("sunpeek_exampledata"))) / "FHW"


def graz_campaign(folder: Path, period: str) -> Path:
    """`period` is as in the names of the package's files."""
    path = folder / "campaign.toml"
    path.write_text(CAMPAIGN.replace("PERIOD", period).replace("DATA", DATA.as_posix()))
    return path


def _both(folder: Path, period: str, *, pdf: bool) -> list[Cost]:
    log = DATA / f"FHW__array_ArcS__{period}__1m__UTC.csv"
    python = environment("sunpeek", f"sunpeek=={SUNPEEK}", "sunpeek-exampledata") / "python"
    theirs = [python, Path(__file__).with_name("sunpeek_side.py"), log, folder]
    ours = [ETAZERO, "run", graz_campaign(folder, period), "-o", folder]
    return side_by_side(
        lambda: process([*theirs, *["pdf"] * pdf]),
        lambda: process([*ours, *["--no-pdf"] * (not pdf)]),
    )


def _agreement(work: str, folder: Path) -> Row:
    theirs = json.loads((folder / "sunpeek.json").read_bytes())
    ours = json.loads((folder / "results.json").read_bytes())["tests"]["power-check"]
    return Row(
        f"{work}: valid hours, and measured over estimated power",
        f"{len(ours['points'])}, {ours['parameters']['ratio']['value']:.4f}; "
        f"SunPeek {theirs['hours']}, {theirs['ratio']:.4f}",
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        theirs, ours = _both(folder, YEAR, pdf=False)
        faster, memory = theirs.seconds / ours.seconds, ours.megabytes / theirs.megabytes
        yield Row(f"The Graz year, no PDF: SunPeek {SUNPEEK}", str(theirs))
        yield Row(
            "The same: etazero",
            f"{ours}; {faster:.1f} times as fast, in {memory:.2f} of the memory",
            "13 times, in 0.35",
            faster >= 13 and memory <= 0.35,
        )
        yield _agreement("The year", folder)
        theirs, ours = _both(folder, MONTH, pdf=True)
        faster = theirs.seconds / ours.seconds
        yield Row(f"May alone, with PDF: SunPeek {SUNPEEK}", str(theirs))
        yield Row(
            "The same: etazero", f"{ours}; {faster:.1f} times as fast", "3 times", faster >= 3
        )
        yield _agreement("May", folder)
