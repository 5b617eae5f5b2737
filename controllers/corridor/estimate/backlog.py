"""The queues that go on beyond the view. Nobody sees how long they are, only for how long they have been there."""

import numpy as np

from cosim import Floats, Network, Observation

_TAIL_ROOM = 25.0  # m at the end of the view that may stay empty though the queue goes on
_SHORTEST_VIEW = 30.0  # m
_GROWTH = 0.1  # vehicles a second by which such a queue is taken to grow in each lane, and later to shrink
_MOST = 25.0  # vehicles in a lane; with those in view, they are more than a plan can serve


class Backlog:
    def __init__(self, network: Network) -> None:
        lanes = [lane for lane in network.stop_lanes.values() if not lane.is_bay]
        self._lanes = np.array([lane.lane for lane in lanes], dtype=np.int64)
        self._approach = np.array([lane.approach for lane in lanes], dtype=np.int64)
        self._approaches = len(network.approaches)
        view = np.minimum([lane.road[-1].far for lane in lanes], network.detection_range)
        self._overflows_from = np.maximum(view - _TAIL_ROOM, _SHORTEST_VIEW)
        self._vehicles = np.zeros(len(lanes))
        self._time: float | None = None

    def look(self, observation: Observation) -> Floats:
        """The vehicles beyond the view by approach, with a spare entry of 0 at the end."""
        elapsed = 0.0 if self._time is None else observation.time - self._time
        self._time = observation.time
        overflows = observation.queues.length[self._lanes] > self._overflows_from
        self._vehicles += np.where(overflows, _GROWTH, -_GROWTH) * elapsed
        self._vehicles.clip(0.0, _MOST, out=self._vehicles)
        return np.bincount(self._approach, self._vehicles, self._approaches + 1).astype(np.float64)
