"""What the planner needs to know of the lanes: which lie side by side, and which serve a turn."""

from collections import defaultdict

import numpy as np

from cosim import Bools, Ints, Network

_ROOM_AFTER = 150.0  # m beyond a junction in which a driver can still reach any lane that the route needs


class Roads:
    """A column is the index of a stop-line lane on its edge, and stands for all lanes that run into that one."""

    def __init__(self, network: Network) -> None:
        self._network = network
        lanes = network.lanes
        self.index = np.array([*(lane.index for lane in lanes), -1], dtype=np.int64)
        self._edge = network.lane_edge
        self._open = np.array([lane.cars and not lane.internal for lane in lanes], dtype=np.bool_)
        self._on_edge: dict[int, list[int]] = defaultdict(list)
        for number in np.flatnonzero(self._open).tolist():
            self._on_edge[int(self._edge[number])].append(number)
        found = [self._columns(link) for link in range(len(network.links))]
        self.first_column = np.array([columns.min() for columns in found], dtype=np.int64)  # by link, for its turn
        self.last_column = np.array([columns.max() for columns in found], dtype=np.int64)
        self.free_choice = np.array([self._room_after(link.to_lane) for link in network.links], dtype=np.bool_)

    def _columns(self, link: int) -> Ints:
        """Those in which a car can make this link's movement."""
        network = self._network
        lanes = network.link_from_lane[list(network.movements[network.link_movement[link]].links)].tolist()
        return self.index[[lane for lane in lanes if network.lanes[lane].cars] or [network.links[link].from_lane]]

    def beside(self, approach: Ints, lane: Ints, stop_lane: Ints, side: int) -> Ints:
        """The stop-line lane of the lane on one side (-1 or 1), if cars can change to it and it is the next column;
        else -1."""
        other = np.clip(lane + side, 0, len(self._edge) - 1)
        found = self._network.runs_into(approach, other)[0]
        usable = self._open[lane] & self._open[other] & (self._edge[other] == self._edge[lane])
        return np.where(usable & (stop_lane >= 0) & (found == stop_lane + side), found, -1)

    def changed(self, before: Ints, lane: Ints) -> Bools:
        """Whether a vehicle that was on one lane (or -1) and is now on another has changed lanes."""
        found: Bools = (before >= 0) & (before != lane) & (self._edge[before] == self._edge[lane])
        return found

    def _room_after(self, lane: int) -> bool:
        """Whether the lane in which a junction is left does not matter: the road goes on for a while without a fork."""
        lanes, edge, length = self._network.lanes, int(self._edge[lane]), 0.0
        while self._on_edge[edge] and length < _ROOM_AFTER:
            own = self._on_edge[edge]
            length += max(lanes[own[0]].length, 1.0)
            onward = [
                {int(self._edge[self._network.past_junction(after)]) for after in lanes[one].successors} for one in own
            ]
            if not any(onward):
                return True
            if any(len(edges) != 1 or edges != onward[0] for edges in onward):
                break
            (edge,) = onward[0]
        return length >= _ROOM_AFTER
