"""Whether a test's readings and results can be true at all, whatever its procedure."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.findings import Finding
from etazero.measurements import channels as ch
from etazero.measurements.channels import Channel
from etazero.measurements.log import Log
from etazero.measurements.reading.frozen import frozen_runs
from etazero.measurements.units import pretty
from etazero.plugin.context import SUN_IN_USE, Context
from etazero.plugin.declarations import Channels, Output
from etazero.plugin.record import TestResult
from etazero.plugin.rejections import numbered

_SKY = (ch.IRRADIANCE, ch.BEAM, ch.DIFFUSE)
_LONGEST_STILL = 2 * 3600.0
_DAYLIGHT = 20.0
_USUAL_RUNS = 8
"""A coarse sensor stands still between its steps, but not so many times as long as usual."""
_FLICKER, _SUNRISE = 0.1, 100.0
_ROOM = (10.0, 35.0)
_LEAST_ROWS, _MOST_STRAY = 20, 0.05
_MONTH = 30 * 86400.0
_FAR_BEFORE, _FAR_AFTER = 5, 20
"""Times the others' span. A clock that is reset goes back, while a late reading may be meant."""


def stray_rows(log: Log, usable: Mask) -> Mask:
    """A few rows at either end that lie far from all others in time, as after a clock's reset."""
    stray, rows = np.zeros(log.rows, dtype=bool), np.flatnonzero(usable)
    if log.time is None or len(rows) < _LEAST_ROWS:
        return stray
    few = max(int(_MOST_STRAY * len(rows)), 1)
    time = log.time[rows]
    span = time[-1 - few] - time[few]
    early = np.flatnonzero(np.diff(time[: few + 1]) > max(_FAR_BEFORE * span, _MONTH))
    late = np.flatnonzero(np.diff(time[-1 - few :]) > max(_FAR_AFTER * span, _MONTH))
    stray[rows[: early[-1] + 1] if len(early) else []] = True
    stray[rows[late[0] - few :] if len(late) else []] = True
    return stray


def stray_finding(log: Log, stray: Mask, *, matters: bool) -> Finding:
    """It `matters` unless the test takes steady windows, in which such a row can never lie."""
    assert log.time is not None
    row, count = int(np.argmax(stray)), int(stray.sum())
    file, line = log.locate(row)
    moment = log.clock.stamp(log.time[row])
    return Finding(
        "stray-time",
        f"{file}, line {line} is dated {log.clock.short(log.time[row])}, far from all other rows. "
        + ("It is left out" if count == 1 else f"It is left out, with {count - 1} more like it")
        + ". The logger's clock may have been reset.",
        "departure" if matters else "note",
        remedy="Correct its time, or exclude it.",
        key="tests.*.exclusions",
        values={"time": moment, "file": file, "line": line, "count": count},
    )


def still_channels(
    context: Context[Any], channels: Channels, log: Log, used: Mask, read: set[str]
) -> Iterator[Finding]:
    """Channels that results rest on, and that stand still where they would have to move."""
    if log.time is None:
        return
    known = channels.by_name()
    under_the_sky = not context.site.indoors and any(c.name in log.channels for c in _SKY)
    restless = (*channels.restless, ch.T_AMB, *_SKY * under_the_sky)
    for name in sorted(read & log.channels.keys() & known.keys()):
        channel, values = known[name], log.channels[name]
        runs = [(run.first, run.last) for run in frozen_runs(name, channel, log.channels, log.time)]
        runs = [run for run in runs if run[1] - run[0] < log.rows - 3]
        if channel in restless:
            runs += [
                run
                for run in _still_runs(log, values)
                if _must_move(channel, values[run[0]], under_the_sky)
                and _others_live(log, name, run)
            ]
        if channel == ch.T_AMB and under_the_sky:
            runs += _flickering_days(log, values)
        runs = [(first, last) for first, last in runs if used[first : last + 1].sum() >= 10]
        if runs:
            yield _still_finding(log, channel, *max(runs, key=lambda run: run[1] - run[0]))


def regraded_clock(result: TestResult, context: Context[Any]) -> tuple[Finding, ...]:
    """A clock that is off spoils only a test that asks where the sun was."""
    matters = SUN_IN_USE in context.memory
    return tuple(
        replace(each, severity="departure")
        if matters and each.code == "clock-against-sun"
        else each
        for each in result.findings
    )


def implausible_results(result: TestResult) -> Iterator[Finding]:
    groups: list[tuple[Output, list[Any], bool]] = [
        (o, [result.parameters[name]], False) for name, o in result.parameter_outputs.items()
    ]
    for name, output in result.point_outputs.items():
        if output.plausible:
            groups.append((output, [point.quantities.get(name) for point in result.points], True))
    for output, quantities, of_points in groups:
        low, high = output.plausible or (-np.inf, np.inf)
        odd = [i for i, q in enumerate(quantities) if q and not low - q.U <= q.value <= high + q.U]
        if odd:
            value, unit = quantities[odd[0]].value, f" {pretty(output.unit)}".rstrip()
            area = ", and the `area` under [specimen]" * bool(output.per_area)
            yield Finding(
                "implausible-result",
                f"{output.label} is {value:.3g}{unit}{f' in {numbered(odd)}' * of_points}. For "
                f"such a specimen it lies between {low:g} and {high:g}{unit}.",
                "departure",
                remedy=f"Check the units of the channels{area or ', and the site'}.",
                key="specimen.area" if area else "channels",
                values={"result": output.name, "value": value, "plausible": (low, high)},
            )


def _still_runs(log: Log, values: Floats) -> list[tuple[int, int]]:
    """Runs of one reading that last for hours, and far longer than that channel's others."""
    assert log.time is not None and log.steps is not None
    first = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    seconds = np.add.reduceat(log.steps, first)
    last = np.append(first[1:], log.rows) - 1
    long = (seconds >= _LONGEST_STILL) & (last - first >= _LEAST_ROWS)
    # A sensor of whole degrees shows its coarseness by standing still for long again and again.
    steps = np.abs(np.diff(values[first]))
    coarse = np.fmin.reduce(steps, initial=np.inf) > 0.19 and len(first) > 1
    if coarse and (others := seconds[seconds < seconds.max()]).size:
        long &= seconds > _USUAL_RUNS * np.quantile(others, 0.9)
    return list(zip(first[long].tolist(), last[long].tolist(), strict=True))


def _flickering_days(log: Log, air: Floats) -> list[tuple[int, int]]:
    """Days on which the sun rises or sets for hours, and only the air's last digits move."""
    assert log.time is not None and log.steps is not None
    sky = next(log.channels[channel.name] for channel in _SKY if channel.name in log.channels)
    days = log.clock.days(log.time)
    first = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    of_air, of_sky = (np.fmax.reduceat(x, first) - np.fmin.reduceat(x, first) for x in (air, sky))
    moves = np.add.reduceat(np.diff(air, prepend=air[0]) != 0, first)
    last = np.append(first[1:], log.rows) - 1
    still = (of_air < _FLICKER) & (of_sky > _SUNRISE) & (moves > 0.2 * (last - first))
    still &= np.add.reduceat(log.steps, first) > 1.5 * _LONGEST_STILL
    if still.all():
        return [(0, log.rows - 1)]
    return list(zip(first[still].tolist(), last[still].tolist(), strict=True))


def _must_move(channel: Channel, value: float, under_the_sky: bool) -> bool:
    if channel in _SKY:
        return value > _DAYLIGHT
    if channel == ch.T_AMB and not under_the_sky:
        # A room can be held within half a degree, if it is at a room's temperature.
        return bool(value == 0 or (2 * value % 1 and _ROOM[0] < value < _ROOM[1]))
    return True


def _others_live(log: Log, name: str, run: tuple[int, int]) -> bool:
    """Whether another channel shows a sensor's noise meanwhile, unlike a table of set values."""
    rows = slice(run[0], min(run[1] + 1, run[0] + 2000))
    moves = (np.diff(values[rows]) for other, values in log.channels.items() if other != name)
    return any(np.mean(move[1:] * move[:-1] < 0) > 0.15 for move in moves)


def _still_finding(log: Log, channel: Channel, first: int, last: int) -> Finding:
    assert log.time is not None
    start, end = log.time[[first, last]].tolist()
    value, whole = float(log.channels[channel.name][first]), last - first >= log.rows - 3
    ends: Mapping[str, Any] = {
        key: moment if log.clock.kind == "elapsed" else log.clock.stamp(moment)
        for key, moment in (("start", start), ("end", end))
    }
    when = "throughout" if whole else f"from {log.clock.short(start)} to {log.clock.short(end)}"
    stated = f"If `{channel.name}` really was constant, give it under the test's `conditions`."
    return Finding(
        "channel-stands-still",
        f"`{channel.name}` stays at {f'{value:.6g} {pretty(channel.unit)}'.strip()} {when}, "
        "where it would have to move. Its sensor may be dead or unplugged.",
        "departure",
        remedy=f"Check the sensor. {stated}"
        if whole
        else "Check the sensor, and exclude that period.",
        key=f"channels.{channel.name}" if whole else "tests.*.exclusions",
        proposal=None if whole else [{**ends, "reason": f"{channel.label} stood still"}],
        values={"channel": channel.name, "value": value, **ends},
    )
