"""How far back each lane group's queue reached, second by second."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.network import Network
from ..model.observation import QUEUE_GAP
from .lane_groups import LaneGroup

_FURTHEST = 4000.0  # m from a stop line; it also keeps the cells apart in one sorted key
_LAST_PLACE = 10.0  # m at the mouth of a bay: if a vehicle stands there, the bay is full


class BackOfQueue:
    """A queue ends at its last vehicle under 5 km/h, although its front may already be moving. Those who wait before
    a bay count for it only while it is full: otherwise they stand in the through queue."""

    def __init__(self, network: Network, groups: Sequence[LaneGroup]) -> None:
        self._group_of_link = np.full(len(network.links) + 1, -1)
        for number, group in enumerate(groups):
            self._group_of_link[[link for own in group.links.values() for link in own]] = number
        self._storage = np.array([group.storage or np.inf for group in groups])
        self._chunks: list[tuple[Ints, Floats, Floats]] = []

    def add(self, column: Mapping[str, Any], slow: Bools) -> None:
        """Take rows of the trace, of whole steps."""
        group = self._group_of_link[column["link"]]
        rows = np.flatnonzero((group >= 0) & (column["distance"] < _FURTHEST))
        if not slow[rows].any():
            return
        step = np.cumsum(np.diff(column["time"], prepend=column["time"][0]) > 0)
        cell = step * len(self._storage) + group
        rows = rows[np.argsort(cell[rows] * 2 * _FURTHEST + column["distance"][rows])]
        rows = rows[slow[rows] & _joined_to_the_line(cell[rows], column["distance"][rows])]
        cell, front, storage = cell[rows], column["distance"][rows], self._storage[group[rows]]
        rear = front + column["length"][rows]
        full = cell[(front <= storage) & (rear > storage - _LAST_PLACE)]
        counts = (front <= storage) | np.isin(cell, full)
        rows, cell, rear = rows[counts], cell[counts], rear[counts]
        is_last = np.diff(cell, append=-1) != 0
        self._chunks.append((group[rows[is_last]], column["time"][rows[is_last]], rear[is_last]))

    def longest(self, group: int, marks: Floats) -> Floats:
        """The metres that it reached between each two of these times."""
        groups, times, lengths = self._all
        own = slice(*np.searchsorted(groups, [group, group + 1]))
        found = np.zeros(len(marks) + 1)
        np.maximum.at(found, np.searchsorted(marks, times[own]), lengths[own])
        return found[1:-1]

    @cached_property
    def _all(self) -> tuple[Ints, Floats, Floats]:
        groups, times, lengths = (np.concatenate([[], *(chunk[part] for chunk in self._chunks)]) for part in range(3))
        order = np.argsort(groups, kind="stable")
        return groups[order].astype(np.int64), times[order].astype(np.float64), lengths[order].astype(np.float64)


def _joined_to_the_line(cell: Ints, distance: Floats) -> Bools:
    """Of vehicles in order from the line, those with no long stretch of empty road ahead."""
    is_first = np.diff(cell, prepend=-1) != 0
    is_break = np.where(is_first, distance, np.diff(distance, prepend=0.0)) > QUEUE_GAP
    breaks = np.cumsum(is_break)
    before_first = np.maximum.accumulate(np.where(is_first, breaks - is_break, 0))
    return np.asarray(breaks == before_first)
