"""The greens that a CAV aims at where a controller plans the signal afresh every few seconds.

Such a plan serves whoever can be there. A CAV that holds back for a late green thereby makes it late, so it aims early.
"""

import numpy as np

from cosim import Bools, Floats, Light, Network, Observation

_LEAN = 0.25  # of the time to a far green, by which it may come forward
_NEAR = 8.0  # s within which a start is taken as it is planned
_EXTENSION = 3.0  # s by which a green may outlast the plan's
_LAST_WORD = 2.0  # s before its planned end from which it is taken to end then, so that a CAV can keep its run-up
_FIRST_RED = 30.0  # s that a red is taken to last until one has been seen
_LONGEST_RED = 60.0  # s; a longer one was not called for most of its time
_LEARNING = 0.3  # the weight of the latest red in the usual one


class PlannedGreens:
    def __init__(self, network: Network) -> None:
        self._signal = np.array([group.signal for group in network.groups], dtype=np.int64)
        self._signals = len(network.signals)
        self._usual_red = np.full(len(network.groups), _FIRST_RED)
        self._was_green = np.ones(len(network.groups), dtype=np.bool_)

    def of(self, observation: Observation, planned: Bools) -> tuple[Floats, Floats]:
        """Starts and ends by group and window, in seconds from now. Call it in every step.

        A `planned` group's last green has no end: it is the plan's last, or one that comes a usual red after that.
        """
        signals, now = observation.signals, observation.time
        self._note_reds(observation)
        start, end = signals.green_start - now, signals.green_end - now
        listed = np.isfinite(start) & planned[:, None]
        last_start, last_end = (self._latest(np.where(listed, times, 0.0)) for times in (start, end))
        own_end = np.maximum(np.where(listed, end, -np.inf).max(axis=1), signals.last_green_end - now)
        rows = np.flatnonzero(planned & ~listed[:, -1])
        start[rows, listed[rows].sum(axis=1)] = np.maximum(own_end + self._usual_red, last_end)[rows]
        end[listed & (end > last_start[:, None])] = np.inf
        movable = np.isfinite(start) & planned[:, None] & ~signals.certain
        start[movable] -= _LEAN * np.maximum(start[movable] - _NEAR, 0.0)
        end[listed] += np.clip(end[listed] - _LAST_WORD, 0.0, _EXTENSION)
        return start, end

    def _note_reds(self, observation: Observation) -> None:
        signals = observation.signals
        green = signals.light == Light.GREEN.value
        begun = green & ~self._was_green & np.isfinite(signals.last_green_end)
        red = np.minimum(observation.time - signals.last_green_end[begun], _LONGEST_RED)
        self._usual_red[begun] += _LEARNING * (red - self._usual_red[begun])
        self._was_green = green

    def _latest(self, times: Floats) -> Floats:
        """By group, the latest of these times at its signal."""
        latest = np.zeros(self._signals)
        np.maximum.at(latest, self._signal, times.max(axis=1))
        return latest[self._signal]
