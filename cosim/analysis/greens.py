"""When a link had its effective greens."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Bools, Floats
from .hcm import START_UP

Period = tuple[float, float]  # s
_PAUSE = 10.0  # s of yellow and red after an arrow, within which the green that follows is the same one


@dataclass(frozen=True)
class Greens:
    starts: Floats
    ends: Floats
    yields: Bools

    @classmethod
    def of(cls, changes: Sequence[tuple[float, str]], index: int, end: float) -> "Greens":
        """From a signal's states with their times, and the link's place in those."""
        times = np.array([*(time for time, _ in changes), end]) + START_UP
        letters = np.array([state[index] for _, state in changes], dtype="U1")
        new = np.flatnonzero(np.append(True, letters[1:] != letters[:-1]))[: len(letters)]
        green = np.isin(letters[new], list("GgOo"))
        until = np.append(times[new][1:], times[-1])[: len(new)]
        return cls(times[new][green], until[green], np.isin(letters[new][green], list("go")))

    def seconds(self, period: Period, yielding: bool) -> float:
        own = self.yields == yielding
        return float((self.ends[own].clip(*period) - self.starts[own].clip(*period)).sum())

    def shown_at(self, times: Floats) -> Bools:
        latest = np.searchsorted(self.starts, times, side="right") - 1
        return np.asarray((latest >= 0) & (times < np.append(self.ends, 0.0)[latest]))

    @property
    def _is_last(self) -> Bools:
        """Of the greens of one cycle."""
        same_green = (self.starts[1:] - self.ends[:-1] < _PAUSE) & (self.yields[1:] != self.yields[:-1])
        return np.append(~same_green, False)[: len(self.ends)]

    def cycle_ends(self, period: Period) -> Floats:
        ends = self.ends[self._is_last]
        return ends[(period[0] <= ends) & (ends <= period[1])]

    def lengths(self, period: Period) -> Floats:
        """Of the green of each whole cycle."""
        shown = np.cumsum(self.ends - self.starts)
        return np.diff(shown[np.isin(self.ends, self.cycle_ends(period))])

    @property
    def arrow_lags(self) -> bool:
        last = self.yields[self._is_last]
        return bool(len(last) and last.mean() < 0.5)
