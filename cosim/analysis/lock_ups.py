"""Telling that a run locked up: much of its delay is that of vehicles that did not move at all for minutes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..model.network import Network

STANDSTILL = 240.0  # s: longer than any red, and shorter than the 300 s between the teleports that move a locked queue
_LEAST_VEHICLES = 5  # fewer are single vehicles that found no gap
_LEAST_SHARE = 0.05  # of all delay, below which a comparison is hardly moved
_LEAST_TELEPORTED = 0.01  # of the vehicles, each of which held up a queue


class Standstills:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._vehicles: set[int] = set()  # serial numbers
        self._seconds = 0.0
        self._first: tuple[str, float] | None = None  # the edge, and the time since which a vehicle stood there

    def add(self, column: Mapping[str, Any]) -> None:
        """Take rows of the trace, in order of time."""
        step, waiting = self._network.step, column["waiting"]
        rows = np.flatnonzero(waiting > STANDSTILL - step / 2)
        if not len(rows):
            return
        is_new = waiting[rows] < STANDSTILL + step / 2
        self._seconds += float(np.where(is_new, STANDSTILL, step).sum())
        self._vehicles.update(column["serial"][rows].tolist())
        if self._first is None:
            self._first = self._network.lanes[column["lane"][rows[0]]].edge, float(column["time"][rows[0]] - STANDSTILL)

    def lock_up(self, delays: Sequence[float], teleports: int, teleport_time: float) -> dict[str, Any] | None:
        """The summary's entry, from the delays of all trips. Early teleports stand in for the standstills they cut."""
        stood = len(self._vehicles) >= _LEAST_VEHICLES and self._seconds >= _LEAST_SHARE * sum(delays)
        cut_short = teleports if teleport_time < STANDSTILL else 0
        if not stood and cut_short < max(_LEAST_VEHICLES, _LEAST_TELEPORTED * len(delays)):
            return None
        edge, since = self._first or (None, None)
        return {"vehicles": len(self._vehicles) + cut_short, "edge": edge, "since_s": since}
