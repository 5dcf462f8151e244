"""A linear collector's response to whatever drives it, fitted to all readings of a step."""

from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.physics.transients import lagged
from etazero.plugin import FurtherTerm, Inputs, ReferenceModel

_SETTLED = 6.0
"""The time constants that must fit into the log for a lag to be told from a change of level."""
_SLOW_SHARE = 0.005
"""Of the change: what the glass and the casing may plausibly add, long after the step."""


class StepResponse(NamedTuple):
    """The steady response is `level` + `gain` · drive, and follows the drive by `lag` seconds."""

    level: float
    gain: float
    lag: float


def fitted_response(
    inputs: Inputs[Any],
    name: str,
    rows: slice,
    observed: Floats,
    drive: Floats,
    times: tuple[float, float],
) -> StepResponse:
    """As a sum of the drive behind several lags, which assumes no number of nodes.

    `times` are a rough time constant and the time that the log runs on after the step, in s.
    """
    time, (rough, length) = inputs.time[rows], times
    begins, drive = time == time[0], drive.copy()
    lags, columns, chain = [0.0], [drive], drive
    # Lags in series give the S shape of a fluid that has to pass the whole absorber.
    for count in range(1, int(np.clip(rough / np.median(inputs.durations[rows]), 0, 4)) + 1):
        chain = lagged(time, chain, rough / 3, begins)
        lags.append(count * rough / 3)
        columns.append(chain)
    for lag in (rough, 2 * rough):
        if lag == rough or _SETTLED * lag < length:
            lags.append(lag)
            columns.append(lagged(time, drive, lag, begins))

    def whole(values: Numbers) -> Floats:
        padded = np.zeros(len(inputs.time))
        padded[rows] = values
        return padded

    terms = {f"lag {n}": whole(column) for n, column in enumerate(columns)}

    def reference() -> ReferenceModel:
        change = float(np.ptp(observed))
        slow = {
            f"a slow part, {factor * rough:.0f} s behind": FurtherTerm(
                whole(lagged(time, drive, factor * rough, begins)),
                _SLOW_SHARE * change,
                np.array([1.0, factor]),
            )
            for factor in (5.0, 12.0)
        }
        reported = {
            term: np.array([1.0, lag / rough]) for term, lag in zip(terms, lags, strict=True)
        }
        conditions = ("the whole change", f"the change times its mean lag, over {rough:.0f} s")
        return ReferenceModel(conditions, reported, slow)

    fit = inputs.fit(
        name,
        whole(observed),
        {"level": whole(1.0), **terms},
        use=whole(1.0) > 0,
        serial=True,
        unit="K",
        reference=reference,
    )
    shares = np.array([fit[term] for term in terms])
    return StepResponse(fit["level"], float(shares.sum()), float(shares @ lags / shares.sum()))
