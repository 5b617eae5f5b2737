"""How fast a CAV may close on the vehicle ahead. Left to itself it brakes late and hard, which makes a conflict."""

import numpy as np

from cosim import Floats, Ints, Network, Vehicles, kernel

from ...traffic.tracks import Tracks

_TIME_TO_COLLISION = 2.0  # s that a CAV keeps; SSAM counts a conflict from 1.5 s
_FIRM_BRAKING = 0.7  # of its limit, the most that it uses for that
_LOOKOUT = 120.0  # m


class Following:
    def __init__(self, network: Network, tracks: Tracks) -> None:
        self._step = network.step
        self._lengths = np.array([lane.length for lane in network.lanes])
        self._next_lane = np.full(len(network.lanes), -1)  # straight on towards the stop line
        for number, approach in enumerate(network.approaches):
            found = tracks.of(np.full(len(approach.lanes), number), np.array(approach.lanes))[0]
            track = dict(zip(approach.lanes, found.tolist(), strict=True))
            for lane in track.keys() - set(approach.stop_lanes):
                onward = [after for after in network.lanes[lane].successors if track.get(after) == track[lane]]
                self._next_lane[lane] = onward[0] if onward else -1

    def limits(self, vehicles: Vehicles) -> Floats:
        """The highest speed for each vehicle in the next step; inf where nobody is close ahead."""
        order = np.lexsort((vehicles.position, vehicles.lane))
        leaders, spans = _leaders(order, vehicles.lane, vehicles.position, self._next_lane, self._lengths)
        gaps = np.maximum(spans - vehicles.length[leaders], 0.0)
        next_speeds = np.maximum(vehicles.speed + vehicles.acceleration * self._step, 0.0)
        limits = next_speeds[leaders] + gaps / (_TIME_TO_COLLISION + self._step)
        lowest = vehicles.speed - _FIRM_BRAKING * vehicles.max_deceleration * self._step
        return np.asarray(np.maximum(limits, lowest))


@kernel
def _leaders(order: Ints, lanes: Ints, positions: Floats, next_lane: Ints, lengths: Floats) -> tuple[Ints, Floats]:
    """Each vehicle's leader, and the metres from front to front, which are inf if it has none."""
    leaders = np.zeros(len(order), dtype=np.int64)
    spans = np.full(len(order), np.inf)
    hindmost = np.full(len(lengths), -1)
    for row in order[::-1]:
        hindmost[lanes[row]] = row
    for rank, row in enumerate(order):
        lane = lanes[row]
        leader = order[rank + 1] if rank + 1 < len(order) and lanes[order[rank + 1]] == lane else -1
        to_lane = -positions[row]  # m to the start of that lane
        while leader < 0 and next_lane[lane] >= 0 and to_lane < _LOOKOUT:
            to_lane += lengths[lane]
            lane = next_lane[lane]
            leader = hindmost[lane]
        if leader >= 0:
            leaders[row] = leader
            spans[row] = to_lane + positions[leader]
    return leaders, spans
