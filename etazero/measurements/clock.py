"""What the seconds of a log mean, and how they are written for people."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

import numpy as np

from etazero.arrays import Floats, Ints

_NIGHT = 4 * 3600.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Clock:
    """`absolute` counts from 1970 in UTC, and is shown in `zone`. `wall` counts from 1970 on a
    clock whose zone nobody gave, so the sun's position is unknown. `elapsed` has no calendar."""

    kind: Literal["absolute", "wall", "elapsed"]
    zone: tzinfo = UTC

    def moment(self, seconds: float) -> datetime:
        """The local date and time; naive unless the clock is absolute."""
        moment = _EPOCH + timedelta(seconds=round(seconds, 3))
        if self.kind == "absolute":
            return moment.astimezone(self.zone)
        return moment.replace(tzinfo=None)

    def stamp(self, seconds: float) -> str:
        """ISO 8601, or such as `3600 s` for elapsed time."""
        if self.kind == "elapsed":
            return f"{round(seconds, 3):.15g} s"
        return self.moment(seconds).isoformat()

    def short(self, seconds: float) -> str:
        """To the minute, such as `2017-05-28 10:00`."""
        return (
            self.stamp(seconds)
            if self.kind == "elapsed"
            else f"{self.moment(seconds):%Y-%m-%d %H:%M}"
        )

    def hours(self, seconds: Floats) -> Floats:
        """The local time of day. The zone's offset is that of the first moment."""
        return np.asarray(self._local(seconds) % 86400 / 3600)

    def days(self, seconds: Floats) -> Ints:
        """A number for each moment's day. Without a calendar, a night's pause begins a new one."""
        if self.kind != "elapsed":
            return (self._local(seconds) // 86400).astype(np.int64)
        runs = np.cumsum(np.diff(seconds, prepend=seconds[0]) > _NIGHT)
        since = seconds - seconds[np.searchsorted(runs, runs)]
        return np.cumsum(np.diff(runs + 1e-6 * (since // 86400), prepend=0) != 0)

    def _local(self, seconds: Floats) -> Floats:
        offset = self.moment(float(seconds[0])).utcoffset()
        return seconds + (offset.total_seconds() if offset else 0.0)

    def seconds(self, moment: datetime) -> float:
        """The inverse of `moment`. A naive moment is taken as local."""
        if self.kind != "absolute":
            moment = moment.replace(tzinfo=UTC)
        elif moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        return (moment - _EPOCH).total_seconds()
