"""The logs of a campaign's tests. The campaign's own is read once, and each test takes its part."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np

from etazero.arrays import Ints
from etazero.aside import dismiss
from etazero.campaign.files import FileStore
from etazero.campaign.plan import FileLayout, Plan
from etazero.campaign.schema import Exclusion, Period
from etazero.campaign.validation import at_key
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.fitting import solvers
from etazero.measurements.channels import EXCLUDE, Channel
from etazero.measurements.clock import Clock
from etazero.measurements.log import Log
from etazero.measurements.reading import read_log
from etazero.measurements.sun_check import clock_findings
from etazero.plugin.record import LogView
from etazero.plugin.site import Site

_LONG_LOG = 50e6
"""In bytes. Reading so much needs every core, and the memory."""


class Logs:
    def __init__(
        self, plans: Sequence[Plan], layouts: Mapping[str, FileLayout], site: Site, files: FileStore
    ) -> None:
        self._layouts, self._site, self._files = layouts, site, files
        self._sharing: list[Plan] = []
        for plan in plans:
            known = _wanted(self._sharing)
            alike = all(known.get(name, c) == c for name, c in _wanted([plan]).items())
            if plan.shares_log and alike and not (plan.entry.channels or plan.entry.reading):
                self._sharing.append(plan)
        self._shared: Log | None = None

    def of(self, plan: Plan) -> Log:
        if plan not in self._sharing:
            log = self._read([plan])
        else:
            self._shared = self._shared or self._read(self._sharing)
            log = _with_channels(self._shared, _wanted([plan]))
        for name in plan.constants.keys() & log.channels.keys():
            column = self._layouts[plan.id].columns.get(name)
            raise InputError(
                f"{log.files[0]['name']} has a column for `{name}`, and this constant would hide "
                "it. Remove one of the two."
                + f" To do without the column here, write `{name} = {{}}` under "
                f"[tests.{plan.id}.channels]." * bool(column and column.column),
                key=f"tests.{plan.id}.conditions.{name}",
            )
        return _part(log, plan)

    def shared_view(self) -> LogView | None:
        log = self._shared
        if log is None or log.time is None:
            return None
        return LogView(log.time, log.clock, log.channels, ())

    def _read(self, plans: Sequence[Plan]) -> Log:
        plan, site, files = plans[0], self._site, self._files
        with at_key("files" if plan.shares_log else f"tests.{plan.id}.files"):
            names = dict.fromkeys(name for each in plan.entry.files for name in files.expand(each))
            data = [files.read(name) for name in names]
        if sum(len(file.data) for file in data) > _LONG_LOG:
            dismiss(solvers.__name__)
        wanted, layout = _wanted(plans), self._layouts[plan.id]
        columns = {k: v for k, v in layout.columns.items() if k in wanted}
        # A column named for all tests need not be in a log with a constant for it.
        constants = {name: value for each in plans for name, value in each.constants.items()}
        log = read_log(data, wanted, columns, layout.time, site.zone, layout.options, constants)
        if site.latitude is None or site.longitude is None or site.indoors:
            return log
        findings = clock_findings(log, site.latitude, site.longitude, site.tilt, site.azimuth)
        return replace(log, findings=(*log.findings, *findings))


def seconds_of(period: Period | Exclusion, clock: Clock, key: str) -> tuple[float, float]:
    """An open end is infinite, and a date without a time stands for its whole day."""
    elapsed, ends = clock.kind == "elapsed", []
    for moment, days, open_end in ((period.start, 0, -np.inf), (period.end, 1, np.inf)):
        if moment is not None and isinstance(moment, date) == elapsed:
            form = "seconds" if elapsed else "a date and time, such as 2026-03-02T07:15:00"
            raise InputError(f"give `start` and `end` as the log has them: {form}.", key=key)
        if isinstance(moment, datetime):
            ends.append(clock.seconds(moment))
        elif isinstance(moment, date):
            ends.append(clock.seconds(datetime.combine(moment + timedelta(days), time())))
        else:
            ends.append(open_end if moment is None else moment)
    if ends[0] >= ends[1]:
        raise InputError("`end` must come after `start`.", key=key)
    return ends[0], ends[1]


def _wanted(plans: Sequence[Plan]) -> dict[str, Channel]:
    own = {name: channel for plan in plans for name, channel in plan.channels.by_name().items()}
    return own | {EXCLUDE.name: EXCLUDE}


def _with_channels(log: Log, wanted: Mapping[str, Channel]) -> Log:
    return replace(
        log,
        channels={name: values for name, values in log.channels.items() if name in wanted},
        findings=tuple(f for f in log.findings if f.values.get("channel", EXCLUDE.name) in wanted),
    )


def _part(log: Log, plan: Plan) -> Log:
    entry, prefix = plan.entry, f"tests.{plan.id}"
    periods = {f"{prefix}.periods.{n}": period for n, period in enumerate(entry.periods, 1)}
    if entry.start is not None or entry.end is not None:
        key = f"{prefix}.{'end' if entry.start is None else 'start'}"
        if periods:
            raise InputError("give `start` and `end`, or `periods`, but not both.", key=key)
        periods[key] = Period(start=entry.start, end=entry.end)
    if not periods:
        return log
    inside, texts = np.zeros(log.rows, dtype=bool), []
    for key, period in periods.items():
        if log.time is None:
            raise InputError("a table of points has no times. Use an `exclude` column.", key=key)
        start, end = seconds_of(period, log.clock, key)
        own = (log.time >= start) & (log.time < end)
        if own.sum() < 2:
            first, last = map(log.clock.short, log.time[[0, -1]])
            message = f"the log has no rows in this period. It runs from {first} to {last}."
            raise InputError(message, key=key)
        inside |= own
        texts.append(" to ".join(map(log.clock.short, log.time[own][[0, -1]])))
    rows: Ints = np.flatnonzero(inside)
    assert log.time is not None
    assert log.steps is not None
    message = f"The test takes {len(rows)} of the log's {log.rows} rows: {'; '.join(texts)}."
    return replace(
        log,
        channels={name: values[rows] for name, values in log.channels.items()},
        rows=len(rows),
        time=log.time[rows],
        steps=log.steps[rows],
        locate=lambda row: log.locate(int(rows[row])),
        findings=(*log.findings, Finding("part-of-log", message, values={"rows": len(rows)})),
    )
