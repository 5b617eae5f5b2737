"""How near each queue is to the junction behind it, where it would start to hold up other traffic."""

import math

import numpy as np

from cosim import Approach, Floats, Network, Observation, Records

_LEAST_STORAGE = 80.0  # m; a queue past a nearer side street is ordinary
_CAR_ROOM = 15.0  # m at the mouth of a bay that may stay empty though it is full
_ONSET, _FULL = 0.5, 1.1  # shares of the storage between which a queue's weight climbs
_MOST = 4.0  # the factor on the weight of a queue that spills back
_MEMORY = 40.0  # s in which a queue's share fades, so that its green does not end as soon as its tail moves


class Spillback:
    """With `net_edge`, a queue also spills back where it leaves the net and goes on unseen."""

    def __init__(self, network: Network, net_edge: bool) -> None:
        lanes, starts = network.lanes, {link.to_lane for link in network.links}
        if net_edge:
            fed = {lanes[after].edge for lane in lanes for after in lane.successors}
            starts |= {number for number, lane in enumerate(lanes) if lane.cars and lane.edge not in fed}
        storage = [max(storage_of(network, approach, starts), _LEAST_STORAGE) for approach in network.approaches]
        self._storage = np.full(len(lanes), np.inf)
        self._storage[list(network.stop_lanes)] = [storage[lane.approach] for lane in network.stop_lanes.values()]
        self._bays = np.array([bay.lane for bay in network.bays], dtype=np.int64)
        self._feeders = np.array([bay.feeder for bay in network.bays], dtype=np.int64)
        self._bay_lengths = network.lane_own_length[self._bays]
        self._share, self._time = np.zeros(len(network.lanes)), -math.inf

    def look(self, observation: Observation) -> None:
        self._share *= math.exp((self._time - observation.time) / _MEMORY)
        self._time = observation.time
        reach = observation.queues.length.copy()
        full = reach[self._bays] > self._bay_lengths - _CAR_ROOM  # its queue then goes on in its feeder
        reach[self._bays[full]] = np.maximum(reach[self._bays], reach[self._feeders])[full]
        np.maximum(self._share, reach / self._storage, out=self._share)

    def factors(self, vehicles: Records) -> Floats:
        """The factor on each one's weight. Pedestrians, whose lanes are negative, keep theirs."""
        share = np.where(vehicles["lane"] < 0, 0.0, self._share[np.maximum(vehicles["lane"], 0)])
        return np.asarray(np.interp(share, (_ONSET, _FULL), (1.0, _MOST)))


def storage_of(network: Network, approach: Approach, starts: set[int]) -> float:
    """Metres from the stop line back to the start of one of these lanes, or to where traffic for elsewhere shares the
    road; inf if neither."""
    lanes, own, found = network.lanes, set(approach.lanes), [length_from(network, approach, starts)]
    for lane, offset in zip(approach.lanes, approach.offsets, strict=True):
        if offset > 0 and any(after not in own and lanes[after].cars for after in lanes[lane].successors):
            found.append(offset)
    return min(found)


def length_from(network: Network, approach: Approach, starts: set[int]) -> float:
    """Metres from the stop line back to the nearest start of one of these lanes; inf if the approach has none."""
    pieces = zip(approach.lanes, approach.offsets, strict=True)
    return min((offset + network.lanes[lane].length for lane, offset in pieces if lane in starts), default=math.inf)
