"""How near each queue is to the junction behind it, where it would start to hold up other traffic."""

import numpy as np

from cosim import Approach, Floats, Network

from .queues import Records

_LEAST_STORAGE = 80.0  # m; a queue past a nearer side street is ordinary
_QUEUED = 3.0  # m/s
_ONSET, _FULL = 0.5, 1.1  # shares of the storage between which a queue's weight climbs
_MOST = 4.0  # the factor on the weight of a queue that spills back


class Spillback:
    def __init__(self, network: Network) -> None:
        entered = {link.to_lane for link in network.links}
        storage = [_storage(network, approach, entered) for approach in network.approaches]
        self._storage = np.maximum([*storage, np.inf], _LEAST_STORAGE)[network.link_approach]

    def factors(self, vehicles: Records) -> Floats:
        """For vehicles sorted by lane: the factor on each one's weight."""
        if not len(vehicles):
            return np.ones(0)
        first = np.diff(vehicles["lane"], prepend=np.inf) != 0
        reach = vehicles["distance"] * (vehicles["speed"] < _QUEUED) / self._storage[vehicles["link"]]
        share = np.maximum.reduceat(reach, np.flatnonzero(first))[np.cumsum(first) - 1]
        return np.asarray(np.interp(share, (_ONSET, _FULL), (1.0, _MOST)))


def _storage(network: Network, approach: Approach, entered: set[int]) -> float:
    """Metres from the stop line back to a signal, or to where traffic for elsewhere shares the road; inf if neither."""
    lanes, own, found = network.lanes, set(approach.lanes), [np.inf]
    for lane, offset in zip(approach.lanes, approach.offsets, strict=True):
        if lane in entered:
            found.append(offset + lanes[lane].length)
        if offset > 0 and any(after not in own and lanes[after].cars for after in lanes[lane].successors):
            found.append(offset)
    return min(found)
