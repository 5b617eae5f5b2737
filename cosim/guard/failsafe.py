"""The way from the last state that the conflict monitor passed to a junction that is clear."""

import numpy as np

from ..model.forecast import Forecast, Planned
from ..model.network import Network, Signal
from ..model.observation import WINDOWS_AHEAD
from .monitor import ConflictMonitor

# The signal's rules have just been found wrong, so they can only lengthen these times.
_GREEN = 10.0  # s for which the greens stay, since one may have just begun
_YELLOW = 6.0  # s, the longest of the norms
_RED = 6.0  # s from the end of the yellow
_WALKED_OFF = 30.0  # s from the end of a walk: 32 m at the norm's pace


class Failsafe:
    """The greens stay for their minimum and end together."""

    def __init__(self, network: Network, signal: Signal, monitor: ConflictMonitor, now: float) -> None:
        self._state, self._never_red, self._driven = monitor.state, monitor.never_red, monitor.wiring.driven
        groups = [network.groups[number] for number in signal.groups]
        places = [network.links[group.links[0]].index for group in groups]
        green = max(_GREEN, *(max(group.min_green, group.min_arrow) for group in groups))
        yellow = max(_YELLOW, *(group.yellow for group in groups))
        intergreen = max(yellow + _RED, *(max(row) for row in signal.intergreen))
        if monitor.wiring.crossings:
            intergreen = max(intergreen, _WALKED_OFF)
        self._last_yellow_end = now + yellow  # of those that are showing
        self._green_end = now + green
        self._yellow_end = self._green_end + yellow
        self._clear = self._green_end + intergreen
        columns = np.full((3, len(groups), WINDOWS_AHEAD), np.inf)
        is_green = [monitor.state[place] in "Gg" for place in places]
        columns[0, is_green, 0] = now
        columns[1:, is_green, 0] = self._green_end
        self.forecast = Planned(Forecast(*columns), np.full(len(groups), np.inf))

    def is_clear(self, now: float) -> bool:
        return now >= self._clear - 1e-6

    def state(self, now: float) -> str:
        return "".join(self._letter(link, now + 1e-6) for link in range(len(self._state)))

    def _letter(self, link: int, now: float) -> str:
        letter = self._state[link]
        if link in self._never_red or letter in "rs":
            return letter
        if letter in "yY" and now < self._last_yellow_end:
            return letter
        if letter in "Gg" and now < self._green_end:
            return letter
        if letter in "Gg" and now < self._yellow_end and link in self._driven:
            return "y"
        return "r"
