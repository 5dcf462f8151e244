"""Why parts of a log lie in no window."""

from collections.abc import Sequence

import numpy as np

from etazero.arrays import Ints, Mask
from etazero.measurements.limits import found_text, limit_text, missed_text
from etazero.measurements.log import Log
from etazero.measurements.means import Blocks, stretches
from etazero.measurements.windows import Candidates, CriterionCheck
from etazero.plugin.record import Rejection
from etazero.plugin.selection import spans


class Reasons:
    """One reason for each row of a log. The first that is given stays."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._labels: dict[str, str] = {}
        self._of_row = np.full(log.rows, -1, dtype=np.int16)

    @property
    def usable(self) -> Mask:
        return self._of_row < 0

    def given(self, key: str) -> Mask:
        return np.isin(self._of_row, [n for n, known in enumerate(self._labels) if known == key])

    def give(self, key: str, label: str, rows: Mask) -> None:
        self._labels.setdefault(key, label)
        self._of_row[rows & self.usable] = list(self._labels).index(key)

    def blame(
        self, blocks: Blocks, at: Candidates, checks: Sequence[CriterionCheck], chosen: Mask
    ) -> None:
        """Each block outside the windows answers for the last candidate that starts by then."""
        lengths = blocks.end - blocks.first
        left_out = ~chosen

        def give(key: str, label: str, which: Mask) -> None:
            if (which & left_out).any():
                self.give(key, label, np.repeat(which & left_out, lengths))

        index = np.arange(len(lengths))
        if len(at):
            latest = np.searchsorted(at.first, index, "right") - 1
            covered = (latest >= 0) & (index < at.end[latest])
            for check in checks:
                failed = check.failed & ~check.only_before
                give(check.criterion.key, missed_text(check.criterion), covered & failed[latest])
            following = np.minimum(latest + 1, len(at) - 1)
            leads_in = (latest + 1 < len(at)) & (at.lead[following] <= index) & ~covered
            unsettled = np.any(
                [check.failed for check in checks] or [np.zeros(len(at), bool)], axis=0
            )
            give("preconditioning", "Pre-conditioning", leads_in | (covered & unsettled[latest]))
        give("too-short", "Too short for a window", left_out)

    def rejections(self) -> tuple[Rejection, ...]:
        """Largest first."""
        changes = self._log.gap_before()
        changes[1:] |= self._of_row[1:] != self._of_row[:-1]
        first, end = stretches(self.usable, changes)
        found = []
        for number, (key, label) in enumerate(self._labels.items()):
            own = self._of_row[first] == number
            if own.any():
                share = float((end - first)[own].sum() / self._log.rows)
                found.append(Rejection(key, label, share, spans(self._log, first[own], end[own])))
        return tuple(sorted(found, key=lambda rejection: -rejection.share))


def nearest_miss(
    log: Log, blocks: Blocks, at: Candidates, checks: Sequence[CriterionCheck]
) -> tuple[str, str]:
    """How near the log came to a window, and the key of the criterion that rejected most."""
    worst = max(checks, key=lambda check: int(check.failed.sum()))
    misses = np.nan_to_num([np.maximum(check.miss, 0) for check in checks], nan=1e9, posinf=1e9)
    best = int(np.argmin(np.nan_to_num(worst.miss, nan=np.inf)))
    nearest = int(np.argmin(np.log1p(misses).sum(axis=0)))
    missed = "; ".join(
        f"“{check.criterion.label}” with {found_text(check.criterion, check.found[nearest])} "
        f"against {limit_text(check.criterion)}"
        for check in checks
        if check.failed[nearest]
    )
    return (
        f"The criterion “{worst.criterion.label}” ("
        f"{limit_text(worst.criterion)}) rejected most: {worst.failed.mean():.0%} of the possible "
        f"windows, with {found_text(worst.criterion, worst.found[best])} at best. The nearest "
        f"window starts at {log.clock.stamp(blocks.start[at.first[nearest]])} and misses {missed}."
    ), worst.criterion.key


def no_room(log: Log, usable: Mask, rejections: Sequence[Rejection], minutes: float) -> str:
    """Why not even one window fits into the log."""
    gaps = log.gap_before()
    first, end = stretches(usable, gaps)
    lengths = [stop - start for start, stop in spans(log, first[usable[first]], end[usable[first]])]
    breaks = [f"{r.label.lower()} in {r.share:.0%} of its rows" for r in rejections]
    if gaps.any() and log.time is not None:
        where: Ints = np.flatnonzero(gaps)
        before = log.clock.stamp(log.time[where[0] - 1])
        count = "a gap" if len(where) == 1 else f"{len(where)} gaps, the first"
        breaks.insert(0, f"{count} after {before}")
    broken = f" The log is broken by {'; '.join(breaks)}." if breaks else ""
    needed = f"It takes {minutes:g} min without a break, and the" if minutes else "The"
    return f"{needed} longest stretch has {max(lengths, default=0) / 60:.4g} min.{broken}"


def numbered(indices: Ints | Sequence[int], word: str = "point") -> str:
    """Such as `points 1, 2 and 7`, counted from one."""
    numbers = [str(index + 1) for index in indices]
    if len(numbers) == 1:
        return f"{word} {numbers[0]}"
    if len(numbers) > 12:
        return f"{word}s {', '.join(numbers[:10])} and {len(numbers) - 10} more"
    return f"{word}s {', '.join(numbers[:-1])} and {numbers[-1]}"
