"""Counts that follow the traffic through the day."""

import math

import numpy as np

from .arrays import Floats


class FadingCounts:
    """Add to `counts`. What was added fades by the factor e in `memory` seconds, and so does `watched`, the time that
    the counts cover. That may start above 0, so that the first vehicle is not taken for a flood."""

    def __init__(self, shape: int | tuple[int, ...], memory: float, watched: float = 0.0) -> None:
        self.counts: Floats = np.zeros(shape)
        self.watched = watched  # s
        self._memory = memory

    def pass_time(self, elapsed: float) -> None:
        fading = math.exp(-elapsed / self._memory)
        self.counts *= fading
        self.watched = self.watched * fading + elapsed

    @property
    def flows(self) -> Floats:
        """Counts a second."""
        return self.counts / self.watched
