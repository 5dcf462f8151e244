"""The uncertainty of a window's results that the scatter of its readings shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from etazero.arrays import Floats, Ints
from etazero.uncertainty.autocorrelation import correlation_span

_LAGS = 10


@dataclass(frozen=True, eq=False)
class Scatter:
    """By window and channel. `u` would be a mean's standard error if its samples were independent.

    `lagged` holds the correlations between channels, by window and lag. They give the scatter and
    the autocorrelation of anything that is computed from the channels, so
    that sun and outlet temperature cancel where they move together.
    """

    quantities: tuple[str, ...]
    u: Floats
    lagged: Floats
    samples: Floats
    span_is_estimated: bool = False
    """Whether the degrees of freedom allow for that. Sheets of 0.1.0 did not."""

    def only(self, keep: Sequence[int]) -> "Scatter":
        return replace(
            self,
            quantities=tuple(self.quantities[index] for index in keep),
            u=self.u[:, keep],
            lagged=self.lagged[:, :, keep][..., keep],
        )

    def dof(self, slopes: Floats, windows: Ints | slice = slice(None)) -> Floats:
        """Of results with these slopes, by window and channel, against errors of size `u`."""
        dof = self._independent_less_one(slopes, windows)
        # A variance that sums autocovariances is far less certain than a plain one.
        return np.maximum(dof / 3, np.minimum(dof, 3)) if self.span_is_estimated else dof

    def _independent_less_one(self, slopes: Floats, windows: Ints | slice) -> Floats:
        """Correlated samples count as fewer independent ones, but never as fewer than four: what
        is slower than that is a drift of the conditions, which the criteria bound.
        """
        sums = np.einsum("...ic,ilcd,...id->...il", slopes, self.lagged[windows], slopes)
        correlations = sums / np.where(sums[..., :1] > 0, sums[..., :1], np.inf)
        count = self.samples[windows]
        effective = np.maximum(count / correlation_span(correlations, count), np.minimum(count, 4))
        return np.asarray(np.maximum(effective - 1, 1))

    def inflation(self, slopes: Floats, windows: Ints | slice = slice(None)) -> Floats:
        """The factor by which autocorrelation raises those results' standard errors."""
        nominal = np.maximum(self.samples[windows] - 1, 1)
        return np.sqrt(nominal / self._independent_less_one(slopes, windows))


def window_scatter(samples: Mapping[str, Floats], window_of: Ints) -> Scatter:
    """From each channel's 30 s means, which lie window after window."""
    starts = np.flatnonzero(np.diff(window_of, prepend=-1))
    count = np.bincount(window_of).astype(float)[:, None]

    def summed(terms: Floats) -> Floats:
        return np.asarray(np.add.reduceat(terms, starts, axis=0))

    values = np.column_stack(list(samples.values()))
    values = values - values[starts][window_of]  # so that equal readings give exactly zero
    deviations = np.nan_to_num(values - (summed(values) / count)[window_of])
    squares = summed(deviations**2)
    scaled = deviations / np.sqrt(np.where(squares > 0, squares, 1.0))[window_of]
    place = np.arange(len(window_of)) - starts[window_of]
    lagged = np.empty((len(starts), _LAGS, len(samples), len(samples)))
    for lag in range(_LAGS):
        earlier = np.where(place[:, None] >= lag, np.roll(scaled, lag, axis=0), 0)
        for index, column in enumerate(earlier.T):
            lagged[:, lag, index] = summed(scaled * column[:, None])
    u = np.sqrt(squares / count / np.maximum(count - 1, 1))
    return Scatter(tuple(samples), u, lagged, count[:, 0])
