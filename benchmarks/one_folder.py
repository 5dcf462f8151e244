"""Five tests against one, on a simulated month of daily files with a row every 10 s."""

import json
import tempfile
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

from benchmarks.timing import ETAZERO, ROOT, Cost, Row, process, side_by_side
from tests.simulators import outdoor_rig as rig

INTERVAL, DAY = 10, 86400
COVERED = {"start": "2017-05-19T12:00:00", "end": "2017-05-19T12:40:00", "reason": "Covered"}
ONE = {"efficiency": {"exclusions": [COVERED]}}
FIVE = ONE | {
    "incidence": {"start": "2017-05-28T00:00:00", "end": "2017-05-29T00:00:00"},
    "capacity": {"start": "2017-05-19T11:50:00", "end": "2017-05-19T13:00:00"},
    "stagnation": {},
    "rating": {},
}


def _day(date: int) -> rig.Day:
    special = {
        19: rig.Day(19, 40, mount="two-axis", cover=(12.0, 12.5)),
        28: rig.Day(28, 20),
        29: rig.Day(29, 20, 0.5, "two-axis", flow=0.0),
    }
    return special.get(date, rig.Day(date, (20, 40, 60, 80, 30)[date % 5], mount="two-axis"))


def campaigns(folder: Path) -> list[Path]:
    """The pump stands by night."""
    random, seconds = np.random.default_rng(0), np.arange(0, DAY, INTERVAL)
    days = rig.simulate(
        rig.FLAT, [_day(date) for date in range(2, 32)], int(rig.STEP), absorber=True
    )
    for day, log in days.items():
        midnight = log["time"][0].astype("datetime64[D]")
        known = (log.pop("time") - midnight) / np.timedelta64(1, "s")
        del log["direct_normal"], log["long_wave"]
        off = dict.fromkeys(("mass_flow", "irradiance", "diffuse"), 0.0)
        whole = {k: np.interp(seconds, known, x, off.get(k), off.get(k)) for k, x in log.items()}
        logged = rig.measured([whole], random, calibration=0.0)
        stamps = (midnight + seconds * np.timedelta64(1, "s")).astype("datetime64[ms]")
        table = pl.DataFrame({"time": stamps, **logged})
        table.write_csv(folder / f"{day.date:02}.csv", datetime_format="%FT%T", float_precision=5)
    paths = [folder / "one.toml", folder / "five.toml"]
    for path, tests in zip(paths, (ONE, FIVE), strict=True):
        content = rig.campaign(rig.FLAT, tests, logged, setting="outdoor") | {"files": ["*.csv"]}
        path.write_text(tomli_w.dumps(content))
    return paths


def ten_years(five: Path) -> Path:
    """The same May in each, so that the sun stands as it did."""
    folder = five.parent / "years"
    folder.mkdir()
    years = [str(year) for year in range(2017, 2027)]
    for year, log in product(years, five.parent.glob("*.csv")):
        (folder / f"{year}-{log.name}").write_text(log.read_text().replace("2017-", f"{year}-"))
    content = tomllib.loads(five.read_text())
    content["tests"]["efficiency"]["exclusions"] = [
        {key: text.replace("2017", year) for key, text in COVERED.items()} for year in years
    ]
    (folder / "campaign.toml").write_text(tomli_w.dumps(content))
    return folder


def _row(work: str, cost: Cost, than: Cost, what: str, most: float) -> Row:
    ratio = cost.seconds / than.seconds
    return Row(work, f"{cost}; {ratio:.2f} times {what}", f"at most {most} times", ratio <= most)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        paths, out = campaigns(Path(scratch)), Path(scratch, "out")
        paths = [ROOT / "fixtures" / "efficiency", *paths, ten_years(paths[-1])]
        runs = [[ETAZERO, "run", path, "-o", out, "--no-pdf"] for path in paths]
        example, one, five, longer = side_by_side(*(lambda r=run: process(r) for run in runs))
        tests = json.loads((out / "results.json").read_bytes())["tests"]
        assert all(test["parameters"] for test in tests.values())
    yield _row(f"Five tests on 30 days at {INTERVAL} s, no PDF", five, one, "one of them", 2)
    yield _row("The same", five, example, "the example `efficiency`", 3)
    yield _row("Five tests on 300 days", longer, five, "30 days", 10)
