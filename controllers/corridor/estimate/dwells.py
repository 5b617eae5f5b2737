"""How long a bus will stand at a stop, from the dwells that have been seen beside their planned lengths."""

from collections import deque

import numpy as np

from cosim import Observation

_PRIOR = (0.65, 0.85, 1.0, 1.15, 1.35)  # real dwells over planned ones, until the street's own have replaced them
_REMEMBERED = 15  # dwells
_LEAST_PLANNED = 5.0  # s that stand for a dwell with no planned length, which lasts while riders board
_OVERDUE = 4.0  # s more that a bus is expected to stand which has outlasted every dwell so far


class Dwells:
    def __init__(self) -> None:
        self._ratios: deque[float] = deque(_PRIOR, maxlen=_REMEMBERED)
        self._under_way: dict[str, float] = {}  # by bus, its ratio so far

    def watch(self, observation: Observation) -> None:
        """A dwell that the timetable holds tells nothing of the others."""
        transit, standing = observation.transit, {}
        for place in np.flatnonzero(transit.dwelling).tolist():
            is_held = transit.held_until[place, 0] >= observation.time - 1
            planned = max(transit.planned_dwells[place, 0], _LEAST_PLANNED)
            standing[transit.id[place]] = np.nan if is_held else (transit.dwelt[place] + 1) / planned
        ended = [ratio for name, ratio in self._under_way.items() if name not in standing]
        self._ratios.extend(ratio for ratio in ended if not np.isnan(ratio))
        self._under_way = standing

    def remaining(self, planned: float, dwelt: float) -> tuple[float, float]:
        """The mean and the standard deviation of the seconds that are left, after `dwelt` of them."""
        left = np.array(self._ratios) * max(planned, _LEAST_PLANNED) - dwelt
        left = left[left > 0]
        return (float(left.mean()), float(left.std())) if len(left) else (_OVERDUE, _OVERDUE / 2)
