"""How the lanes of an approach lead to its stop line, and which approaches leave room to slow down on."""

from collections import Counter

import numpy as np

from cosim import Approach, Bools, Ints, Network

SAME_LENGTH = 5.0  # m within which two lanes open at the same place

_SHORT, _SHORT_FORKED = 200.0, 300.0  # m of an approach, and of one that other roads branch from
_U_TURN = -0.7  # the cosine of a change of heading, 135°, beyond which a connection turns back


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
        lengths = float(np.hypot(*heading) * np.hypot(*then))
        return onward.cars and float(heading @ then) > _U_TURN * lengths


def unsuited_links(network: Network, tracks: Tracks, short: float = _SHORT) -> Bools:
    """The links before which nobody should slow down early.

    Lanes that merge inside the junction are safe from a standing start, but not when entered abreast at speed. And a
    short approach to a junction with turns, or with side roads, needs all its room for the queue.
    """
    ends = Counter((link.approach, link.to_lane) for link in network.links)
    turning = {link.signal for link in network.links if link.direction != "s"}
    cramped = {-1}
    for number, approach in enumerate(network.approaches):
        edges = {network.lanes[lane].edge for lane in approach.lanes if not network.lanes[lane].internal}
        forks = tracks.of(np.full(len(approach.lanes), number), np.array(approach.lanes))[1].any()
        if approach.length < (_SHORT_FORKED if forks else short) and (approach.signal in turning or len(edges) > 1):
            cramped.add(number)
    found = [ends[link.approach, link.to_lane] > 1 or link.approach in cramped for link in network.links]
    return np.array(found, dtype=np.bool_)
