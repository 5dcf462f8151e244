"""The campaign's own log with each test's periods, and the rows that no test takes."""

from pathlib import Path
from typing import Any

import numpy as np

from etazero.arrays import Mask, runs
from etazero.campaign.results import Results
from etazero.campaign.schema import read_toml
from etazero.measurements.channels import Channel
from etazero.measurements.log import DataFile
from etazero.plugin.record import LogView, Rejection
from etazero.web.forms.allotting import LEAST_ROWS, Span, periods_of, span_of
from etazero.web.forms.toml_paths import list_at, value_at
from etazero.web.log_slices import save_log, stamps, usual_step

_TELLING = ("irradiance", "t_in", "mass_flow", "volume_flow", "incidence")
"""The channels by which a collector's tests are told apart. Each test's own log has all."""


def write_timeline(results: Results, path: Path) -> dict[str, Any] | None:
    """Saves what is drawn, and gives what the page says. None if the tests share no log."""
    log = results.log
    if log is None:
        return None
    document = read_toml(DataFile(results.campaign_file.name, results.campaign_file.read()))
    taken, channels = np.zeros(len(log.time), dtype=bool), dict[str, Channel]()
    lanes, listed = {}, []
    for test in results.tests.values():
        own_files = value_at(document, ("tests", test.id, "files"))
        if own_files or not test.files or (test.log and test.log.clock != log.clock):
            continue
        channels |= test.channels
        if {"start", "end", "periods"} & test.setting_outputs.keys():
            # These keys are its procedure's own settings, so it is handed the whole log.
            taken[:] = True
            continue
        periods = periods_of(document, test.id, log.clock)
        exclusions = list_at(document, ("tests", test.id, "exclusions"))
        excluded = [
            span_of(entry, log.clock, f"tests.{test.id}.exclusions") for entry in exclusions
        ]
        for period in periods:
            taken[period.rows(log.time)] = True
        lanes[test.id] = {
            "periods": [one.seconds for one in periods],
            "windows": test.log.windows if test.log else (),
            "exclusions": [one.seconds for one in excluded],
        }
        words = [_in_words(one, log) for one in periods]
        words += [
            f"Excluded: {_in_words(one, log)}. {entry['reason']}"
            for one, entry in zip(excluded, exclusions, strict=True)
        ]
        listed.append({"id": test.id, "words": words})
    if not lanes:
        return None
    untaken = _untaken(log, taken)
    spans = [one["seconds"] for one in untaken]
    rest = Rejection("untaken", "In no test’s period", float(np.mean(~taken)), spans)
    shown = {name: channels[name] for name in _TELLING if name in channels}
    save_log(path, log, shown if "irradiance" in shown else channels, [rest], lanes)
    return {"tests": listed, "untaken": [one for one in untaken if one["rows"] >= LEAST_ROWS]}


def _in_words(span: Span, log: LogView) -> str:
    start, end = (log.clock.short(at) if np.isfinite(at) else None for at in span.seconds)
    if start and end:
        return f"{start} to {end}"
    return f"From {start} on" if start else f"Up to {end}" if end else "The whole log"


def _untaken(log: LogView, taken: Mask) -> list[dict[str, Any]]:
    """Each run of rows, and whether it holds a day of which no test takes anything."""
    time, days = log.time, log.clock.days(log.time)
    idle = ~np.isin(days, days[taken])
    ends = np.minimum(time + usual_step(time), np.append(time[1:], np.inf))
    return [
        {
            "seconds": (seconds := (float(time[first]), float(ends[after - 1]))),
            "stamps": stamps(log.clock, *seconds),
            "words": " to ".join(map(log.clock.short, seconds)),
            "rows": after - first,
            "whole_day": bool(idle[first:after].any()),
        }
        for first, after in runs(~taken)
    ]
