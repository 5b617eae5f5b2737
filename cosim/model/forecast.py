"""One signal's forecast, while it is being put together."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats
from .observation import WINDOWS_AHEAD


@dataclass(frozen=True)
class Forecast:
    """Arrays of (groups, WINDOWS_AHEAD), as in `Signals`."""

    start: Floats
    end: Floats
    certain_until: Floats

    def clear(self) -> None:
        self.start[:] = self.end[:] = self.certain_until[:] = np.inf

    def fill(self, green: Bools, times: Floats, since: Floats, certain: float) -> None:
        """From a timeline: `green[phase, group]` holds from `times[phase]` to `times[phase + 1]`."""
        self.clear()
        edges = np.diff(green.astype(np.int8), axis=0, prepend=0, append=0).T
        for group, column in enumerate(edges):
            starts, ends = times[column > 0][:WINDOWS_AHEAD], times[column < 0][:WINDOWS_AHEAD]
            if green[0, group]:
                starts[0] = since[group]
            self.start[group, : len(starts)], self.end[group, : len(ends)] = starts, ends
        np.minimum(self.end, certain, out=self.certain_until, where=np.isfinite(self.start))


@dataclass(frozen=True)
class Planned:
    """The forecast of a signal that the guard runs."""

    greens: Forecast
    arrow_start: Floats  # by group, as in `Signals`


def drop_past(columns: Floats, now: float) -> None:
    """Shift out the greens that are over, in an array of (start, end, certain_until) by group and slot."""
    while (over := columns[1, :, 0] <= now + 1e-6).any():
        columns[:, over, :-1] = columns[:, over, 1:]
        columns[:, over, -1] = np.inf
