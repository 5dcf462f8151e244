"""Whether a log's irradiance keeps time with the sun. If not, its time zone is wrong."""

from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats
from etazero.findings import Finding
from etazero.measurements.log import Log
from etazero.physics import sun

SMALLEST_SHIFT_HOURS = 2 / 3

_BIN_SECONDS = 600
_DAY_BINS = 144
_MOST_DAYS = 40
# In ten-minute bins, the smallest first so that it wins a tie.
_SHIFTS = np.array(sorted(range(-_DAY_BINS // 2, _DAY_BINS // 2), key=abs))
_CLEAR_MISFIT = 0.05


@dataclass(frozen=True)
class _Day:
    """Ten-minute means, with the sky's state at each of them for every shift of the clock."""

    time: Floats
    irradiance: Floats
    zenith: Floats
    clear: Floats | None


def clock_findings(
    log: Log, latitude: float, longitude: float, tilt: float | None, azimuth: float | None
) -> list[Finding]:
    """A note if clear days run early or late, or if daylight is logged by night.

    Clouds take light away but never move it into the night, and a cloudy day fits the clear sky
    at no shift, so neither raises an alarm. Nor does a lamp, which knows no dawn.
    """
    if log.time is None or log.steps is None or log.clock.kind != "absolute":
        return []
    readings = log.channels.get("irradiance", log.channels.get("beam"))
    if readings is None:
        return []
    days, still = [], _stands_still(log)
    for bins, means in _daily_means(log.time + log.steps / 2, readings):
        grid = np.arange(bins[0] - _DAY_BINS // 2, bins[-1] + _DAY_BINS // 2)
        zenith, bearing = sun.position((grid + 0.5) * _BIN_SECONDS, latitude, longitude)
        at = (bins - grid[0]).astype(int) + _SHIFTS[:, None]
        clear = None
        if tilt is not None and azimuth is not None and still:
            clear = _clear_sky(zenith, sun.incidence(zenith, bearing, tilt, azimuth))[at]
        days.append(_Day(bins * _BIN_SECONDS, means, zenith[at], clear))
    found = _shifted_clear_days(days, log) or _light_by_night(days, log)
    advice = "Check `timezone` and the position under [site], and the logger's clock."
    return (
        [Finding("clock-against-sun", found, remedy=advice, key="site.timezone")] if found else []
    )


def _stands_still(log: Log) -> bool:
    tilt = log.channels.get("tilt")
    return tilt is None or not np.fmax.reduce(tilt) - np.fmin.reduce(tilt) > 2


def _daily_means(time: Floats, readings: Floats) -> list[tuple[Floats, Floats]]:
    """The bins and means of some days, spread over the log, each around its brightest hours."""
    stride = max(int(30 / max(np.median(np.diff(time[:100], prepend=time[0] - 30)), 1e-3)), 1)
    time, readings = time[::stride], readings[::stride]
    light = np.where(readings > 0, readings, 0)
    every = max(len(time) // 20_000, 1) | 1
    phase = np.angle(np.sum(light[::every] * np.exp(2j * np.pi * time[::every] / 86400)))
    midnight = phase / (2 * np.pi) * 86400 - 43200
    edges = np.flatnonzero(np.diff((time - midnight) // 86400)) + 1
    begins, ends = np.append(0, edges), np.append(edges, len(time))
    sums = np.add.reduceat(light, begins)
    days = []
    for group in np.array_split(np.arange(len(begins)), min(len(begins), _MOST_DAYS)):
        brightest = group[np.argmax(sums[group])]
        rows = slice(begins[brightest], ends[brightest])
        known = np.isfinite(readings[rows])
        bins, place, counts = np.unique(
            time[rows][known] // _BIN_SECONDS, return_inverse=True, return_counts=True
        )
        if len(bins) >= 6:
            days.append((bins, np.bincount(place, readings[rows][known]) / counts))
    return days


def _clear_sky(zenith: Floats, incidence: Floats) -> Floats:
    """The shape of a clear day in W/m²: Meinel's beam, and a tenth of it as diffuse irradiance."""
    height = np.cos(np.radians(np.minimum(zenith, 89.9)))
    normal = 1353 * 0.7 ** (height**-0.678)
    return np.asarray(normal * (np.maximum(np.cos(np.radians(incidence)), 0) + 0.1))


def _best_shift(day: _Day) -> float | None:
    """The hours by which a clear day is logged late, or None if the day is not clear."""
    bright = day.irradiance > 0.3 * day.irradiance.max()
    values = day.irradiance[bright]
    if day.clear is None or len(values) < 4 or np.ptp(values) < 0.12 * values.max():
        return None
    clear = day.clear[:, bright]
    # The sun must have moved far enough that a slow haze cannot pass for it.
    if np.ptp(day.time[bright]) < 3.5 * 3600:
        return None
    scale = np.clip(clear @ values / np.maximum((clear**2).sum(axis=1), 1), 0.7, 1.3)
    misfit = np.sqrt(np.mean((scale[:, None] * clear - values) ** 2, axis=1)) / values.mean()
    best = int(np.argmin(misfit))
    if misfit[best] > _CLEAR_MISFIT:
        return None
    return -_SHIFTS[best] * _BIN_SECONDS / 3600 if misfit[0] > 2.5 * misfit[best] else 0.0


def _shifted_clear_days(days: list[_Day], log: Log) -> str | None:
    clear = [(day, shift) for day in days if (shift := _best_shift(day)) is not None]
    off = [(day, shift) for day, shift in clear if abs(shift) >= SMALLEST_SHIFT_HOURS]
    # A clock that misses summer time is wrong for only part of a year.
    if not off or len(off) < len(clear) / 4:
        return None
    hours = float(np.median([shift for _, shift in off]))
    return (
        f"The irradiance runs about {abs(round(2 * hours) / 2):g} h "
        f"{'behind' if hours > 0 else 'ahead of'} the sun on {len(off)} of {len(clear)} clear "
        f"days examined, first on {_date(off[0][0], log)}. A wrong `azimuth` would do so too."
    )


def _light_by_night(days: list[_Day], log: Log) -> str | None:
    natural, off = 0, []
    for day in days:
        values = day.irradiance - np.clip(day.irradiance.min(), 0, 10)
        # The sun passes through all levels; a lamp is on or off, or has a few steps.
        levels = np.unique((12 * values // max(values.max(), 1)).clip(0, 11))
        if values.max() < 100 or len(levels) < min(9, len(values) // 4):
            continue
        if np.median(np.abs(np.diff(values[values > 20], prepend=0))) < 0.004 * values.max():
            continue
        natural += 1
        at_night = ((day.zenith > 91) & (values > 20)).sum(axis=1)
        if at_night[0] >= 1 and at_night.min() == 0 and values[day.zenith[0] > 91].max() > 25:
            off.append(day)
    if not off or len(off) < natural / 4:
        return None
    return (
        f"Daylight is logged while the sun is below the horizon on {len(off)} of {natural} days "
        f"examined, first on {_date(off[0], log)}."
    )


def _date(day: _Day, log: Log) -> str:
    return log.clock.moment(float(day.time[np.argmax(day.irradiance)])).date().isoformat()
