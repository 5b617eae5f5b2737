"""Others count on a vehicle to cross a junction briskly: a clearance does, and so does a driver who takes a gap."""

import numpy as np

from ..model.arrays import Ints
from ..model.network import Network
from ..model.occupancy import Occupancy
from .cavs import ROUNDING, Cav

CLEARING_SPEED = 5.0  # m/s, below which a vehicle inside a junction may not be gone in time
_CLEARING_BRAKING = 1.0  # m/s², the most that a clearance allows for
_GAP_TAKING = 3.0  # s before a junction from which a driver who waits there judges the gap


class Lingering:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._junction, self._entry = _priority_junctions(network)
        self._has_junctions = bool((self._junction >= 0).any())

    def at_signal(self, cav: Cav) -> bool:
        """Whether its command would have it linger in a signal's junction."""
        is_slow = cav.target < min(cav.highest, CLEARING_SPEED) - ROUNDING
        brakes = cav.target < cav.speed - _CLEARING_BRAKING * self._network.step
        return (is_slow or brakes) and bool(self._network.lane_link[cav.lane] >= 0)

    def judged(self, occupancy: Occupancy) -> set[int]:
        """The rows of those at a junction without signals where someone from another road looks for a gap. That driver
        expects them to go on as they would by themselves."""
        if not self._has_junctions:
            return set()
        vehicles = occupancy.vehicles
        junction, entry = self._junction[vehicles.lane], self._entry[vehicles.lane]
        waiting = (junction >= 0) & occupancy.near_junction(0.0) & (vehicles.speed < CLEARING_SPEED)
        if not waiting.any():
            return set()
        near = ((junction >= 0) & occupancy.near_junction(_GAP_TAKING)).nonzero()[0]
        meets = (junction[near, None] == junction[waiting]) & (entry[near, None] != entry[waiting])
        return set(near[meets.any(axis=1)].tolist())


def _priority_junctions(network: Network) -> tuple[Ints, Ints]:
    """For each lane: the junction without signals that it leads to or lies in, and the road that enters there, as
    numbers; or -1. Roads belong to one junction if they lead into the same road."""
    lanes, edge, signalled = network.lanes, network.lane_edge.tolist(), set(network.link_from_lane.tolist())
    entry = np.full(len(lanes), -1)
    feeders: dict[int, set[int]] = {}
    for number, lane in enumerate(lanes):
        if lane.internal or not lane.cars or number in signalled:
            continue
        entry[number] = edge[number]
        for onward in lane.successors:
            while lanes[onward].internal and lanes[onward].successors and entry[onward] < 0:
                entry[onward] = edge[number]
                onward = lanes[onward].successors[0]
            feeders.setdefault(edge[onward], set()).add(edge[number])
    junction_of = np.full(len(lanes) + 1, -1)  # by road, with a spare entry for -1
    meeting: dict[int, set[int]] = {}
    for roads in (roads for roads in feeders.values() if len(roads) > 1):
        joined = roads.union(*(meeting.get(road, ()) for road in roads))
        meeting |= dict.fromkeys(joined, joined)
        junction_of[list(joined)] = min(joined)
    return junction_of[entry], entry
