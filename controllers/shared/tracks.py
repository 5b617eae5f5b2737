"""How the lanes of an approach lead to its stop line."""

import numpy as np

from cosim import Approach, Bools, Ints, Network


class Tracks:
    """A track is a stop-line lane together with the lanes upstream that run straight on into it.

    A turn bay is a short track: until it opens, its traffic drives on a neighbouring one.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.length = np.zeros(len(network.lanes))  # m of each track, by its stop-line lane
        self._straight = {link.from_lane for link in network.links if link.direction == "s"}
        found: dict[int, tuple[int, bool]] = {}
        for number, approach in enumerate(network.approaches):
            found |= {number * len(network.lanes) + lane: facts for lane, facts in self._trace(approach).items()}
        self._keys = np.array([*sorted(found), np.iinfo(np.int64).max])
        self._track = np.array([*(found[key][0] for key in sorted(found)), -1], dtype=np.int64)
        self._forks = np.array([*(found[key][1] for key in sorted(found)), True], dtype=np.bool_)

    def of(self, approach: Ints, lane: Ints) -> tuple[Ints, Bools]:
        """The track of each lane, or -1; and whether traffic on it can still leave the approach for another road."""
        keys = approach * len(self._network.lanes) + lane
        places = np.searchsorted(self._keys, keys)
        places[self._keys[places] != keys] = -1
        return self._track[places], self._forks[places]

    def _trace(self, approach: Approach) -> dict[int, tuple[int, bool]]:
        lanes, offsets = self._network.lanes, dict(zip(approach.lanes, approach.offsets, strict=True))
        traced = {lane: (lane, False) for lane in approach.stop_lanes}
        for lane in sorted(offsets, key=lambda lane: offsets[lane]):
            if lane not in traced:
                onward = [traced[after] for after in lanes[lane].successors if after in traced]
                leaves = any(after not in offsets and self._goes_on(lane, after) for after in lanes[lane].successors)
                track = max((track for track, _ in onward), key=lambda track: track in self._straight, default=-1)
                traced[lane] = (track, leaves or any(forks for _, forks in onward))
            if (track := traced[lane][0]) >= 0:
                self.length[track] = max(self.length[track], offsets[lane] + lanes[lane].length)
        return traced

    def _goes_on(self, lane: int, after: int) -> bool:
        """Whether cars take this connection, other than to turn back."""
        own, onward = self._network.lanes[lane], self._network.lanes[after]
        heading, then = np.subtract(own.shape[-1], own.shape[-2]), np.subtract(onward.shape[-1], onward.shape[-2])
        return onward.cars and float(heading @ then) > -0.7 * float(np.hypot(*heading) * np.hypot(*then))
