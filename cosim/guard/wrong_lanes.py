"""Who still has to change lanes shortly before a stop line.

SUMO's drivers speed up or fall back to find a gap, and a commanded speed keeps them from it. Two that are led abreast
to the line, each in the other's lane, block both lanes for good.
"""

import numpy as np

from ..model.arrays import Bools, Ints
from ..model.network import Link, Network
from ..model.observation import Vehicles

_SORTING = 100.0  # m before the line, in which two drivers can still swap lanes from town speed


class WrongLanes:
    def __init__(self, network: Network) -> None:
        self._lanes = len(network.lanes)
        keys = [
            number * self._lanes + lane
            for number, link in enumerate(network.links)
            if link.approach >= 0
            for lane in _missing(network, link)
        ]
        self._keys = np.array([*sorted(keys), np.iinfo(np.int64).max])

    def of(self, vehicles: Vehicles, rows: Ints) -> Bools:
        keys = vehicles.link[rows] * self._lanes + vehicles.lane[rows]
        wrong = self._keys[np.searchsorted(self._keys, keys)] == keys
        return np.asarray(wrong & (vehicles.distance[rows] < _SORTING))


def _missing(network: Network, link: Link) -> set[int]:
    """The lanes near the line from which the link's movement cannot be made without a change."""
    lanes, approach = network.lanes, network.approaches[link.approach]
    groups = (network.groups[group] for group in network.signals[link.signal].groups)
    siblings = (network.links[one] for group in groups for one in group.links)
    same_exit = (one for one in siblings if lanes[one.to_lane].edge == lanes[link.to_lane].edge)
    leading = {one.from_lane for one in same_exit if one.approach == link.approach}
    near = {lane for lane, offset in zip(approach.lanes, approach.offsets, strict=True) if offset < _SORTING}
    while found := {lane for lane in near - leading if leading.intersection(lanes[lane].successors)}:
        leading |= found
    return near - leading
