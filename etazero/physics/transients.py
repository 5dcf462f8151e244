"""How fast a collector's temperature moves, and how much heat that takes."""

import numpy as np

from etazero.arrays import Floats, Mask

ONE_TIME_CONSTANT = 1 - 1 / np.e


def rate_of_change(time: Floats, values: Floats, begins: Mask) -> Floats:
    """The slope at each reading, per second of `time`, from two neighbours on either side.

    Its mean over an interval is the change from the interval's start to its end, divided by its
    length. One neighbour a side would smooth passing clouds away, and make a fitted capacity some
    per cent too large. No slope reaches across a row that `begins` a new run: near the ends of a
    run fewer neighbours serve, and a run of one row has NaN.

    >>> time = np.arange(6.0)
    >>> rate_of_change(time, time**3, (time == 0) | (time == 5))
    array([ 1.,  4., 12., 28., 37., nan])
    """
    rows = np.arange(len(time))
    before = np.where(begins, rows, np.maximum(rows - 1, 0))
    after = np.where(np.append(begins[1:], True), rows, rows + 1)
    with np.errstate(invalid="ignore"):
        near, far = (
            (values[late] - values[early]) / (time[late] - time[early])
            for early, late in ((before, after), (before[before], after[after]))
        )
    # Richardson's extrapolation: the error of the wider difference is four times as large.
    return np.where(after[after] - before[before] == 4, near + (near - far) / 3, near)


def crossing_time(time: Floats, progress: Floats, level: float) -> float:
    """When a `progress` that goes from 0 to 1 passes `level`, on straight lines between readings.

    It is the start plus all the time spent below the level, so noise that makes the readings cross
    several times does not bring it forward. NaN gives NaN.

    >>> time = np.arange(0.0, 600, 5)
    >>> round(crossing_time(time, 1 - np.exp(-time / 80), ONE_TIME_CONSTANT))
    80
    """
    low, high = np.minimum(progress[:-1], progress[1:]), np.maximum(progress[:-1], progress[1:])
    below = np.clip((level - low) / np.maximum(high - low, 1e-12), 0, 1)
    return float(time[0] + below @ np.diff(time))


def stored_heat(
    durations: Floats,
    power: Floats,
    loss: Floats,
    drive: Floats,
    ends: tuple[float, float],
) -> float:
    """The heat in J that a collector takes up between two steady states.

    It is ∫(gain − loss − power) dt over rows that last `durations` seconds, with the useful
    `power` and the known `loss` in W. The gain is not taken from parameters, whose least error
    would pile up over the integral. It goes with the `drive`, which runs from 0 in the first state
    to 1 in the second, between the `ends`: what power and loss come to in each.

    >>> time = np.arange(0.5, 900)
    >>> power, ones = 1000 * (1 - np.exp(-time / 60)), np.ones(time.size)
    >>> round(stored_heat(ones, power, 0 * ones, ones, (0.0, 1000.0)), -1)
    60000.0
    """
    gain = ends[0] + (ends[1] - ends[0]) * drive
    return float((gain - loss - power) @ durations)


def lagged(time: Floats, values: Floats, time_constant: float, begins: Mask) -> Floats:
    """What a body with this time constant, in s, follows the values with, at each reading.

    The values run in straight lines from reading to reading. At a row that `begins` a run, as the
    first does, the body is at rest. NaN is NaN, and begins a new run.

    >>> time = np.arange(0.0, 300, 100)
    >>> lagged(time, time, 100.0, time == 0).round(1)
    array([  0. ,  36.8, 113.5])
    """
    missing = np.isnan(values)
    known, starts = np.where(missing, 0.0, values), begins | missing | np.roll(missing, 1)
    starts[0] = True
    steps = np.where(starts, 1.0, np.diff(time, prepend=time[0]) / time_constant)
    kept = np.where(starts, 0.0, np.exp(-steps))
    behind = np.where(starts, 0.0, np.diff(known, prepend=0.0) * np.expm1(-steps) / steps)
    return np.where(missing, np.nan, known + chained(kept, behind))


def chained(kept: Floats, added: Floats) -> Floats:
    """x[i] = kept[i] · x[i − 1] + added[i], over spans that double, so without a loop over rows."""
    kept, total, span = kept.copy(), added.copy(), 1
    while span < kept.size and kept.max() > 1e-17:
        total[span:] += kept[span:] * total[:-span]
        kept[span:] = kept[span:] * kept[:-span]
        span *= 2
    return total
