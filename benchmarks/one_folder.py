"""Five tests against one, on a simulated month of daily files with a row every 10 s."""

import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

import etazero
from benchmarks.timing import ETAZERO, Row, duration, process, side_by_side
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


def _cpu_seconds(path: Path) -> float:
    start = time.process_time()
    etazero.evaluate(path)
    return time.process_time() - start


def _row(work: str, one: float, five: float) -> Row:
    measured = f"one test {duration(one)}, five {duration(five)}; {five / one:.2f} times as long"
    return Row(work, measured, "at most 2 times", five <= 2 * one)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        paths, out = campaigns(Path(scratch)), Path(scratch, "out")
        runs = [[ETAZERO, "run", path, "-o", out, "--no-pdf"] for path in paths]
        one, five = side_by_side(*(lambda run=run: process(run) for run in runs))
        tests = json.loads((out / "results.json").read_bytes())["tests"]
        assert all(test["parameters"] for test in tests.values())
        work = f"`etazero run --no-pdf` on 30 days at {INTERVAL} s"
        yield _row(work, one.cpu_seconds, five.cpu_seconds)
        rounds = [[_cpu_seconds(path) for path in paths] for _ in range(4)][1:]
        yield _row("The evaluation alone", *map(statistics.median, zip(*rounds, strict=True)))
