"""Periods of time, such as those in which a detector is on."""

from dataclasses import dataclass, field

import numpy as np

from ...model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Spans:
    """Periods in order, which do not overlap."""

    starts: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    ends: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def covering(cls, starts: Ints, ends: Ints) -> "Spans":
        """From periods in any order, which may overlap."""
        order = np.argsort(starts, kind="stable")
        starts, reach = starts[order], np.maximum.accumulate(ends[order])
        is_new = np.ones(len(starts), np.bool_)
        is_new[1:] = starts[1:] > reach[:-1]
        return cls(starts[is_new], reach[np.roll(is_new, -1)])

    def spare(self, begins: Ints, ends: Ints) -> Bools:
        """Whether each period is free of these."""
        return np.asarray(np.searchsorted(self.ends, begins, side="right") >= np.searchsorted(self.starts, ends))

    def time_in(self, begins: Ints, ends: Ints) -> Ints:
        """How much of each period these cover."""
        return self._total_until(ends) - self._total_until(begins)

    def share_of(self, begins: Ints, ends: Ints) -> Floats:
        """The part of each period that these cover."""
        return np.asarray(self.time_in(begins, ends) / np.maximum(ends - begins, 1))

    def _total_until(self, times: Ints) -> Ints:
        begun = np.searchsorted(self.starts, times, side="right")
        totals = np.append(0, np.cumsum(self.ends - self.starts))
        still_to_come = np.maximum(np.append(0, self.ends)[begun] - times, 0)
        return np.asarray(totals[begun] - still_to_come)
