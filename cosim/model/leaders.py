"""Who drives ahead of whom, across the ends of lanes, and who stands in which queue."""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, Records
from .kernels import inner_kernel, kernel
from .network import Network
from .observation import CRAWLING_SPEED, QUEUE_GAP, Queues, Vehicles

_LOOKOUT = 150.0  # m ahead within which a further lane is searched for a leader

# A lane's successor. One that lies on approaches has a further record for each of them.
_WAY = np.dtype([("lane", np.int64), ("approach", np.int64), ("stop_lane", np.int64)])


class _Roads(NamedTuple):
    ways: Records  # those of a lane are `ways[bounds[lane] : bounds[lane + 1]]`, the straightest first
    bounds: Ints
    lane_length: Floats
    link_from_lane: Ints
    link_first_lane: Ints
    link_approach: Ints


def leaders_of(network: Network, vehicles: Vehicles) -> tuple[Ints, Floats]:
    if "roads" not in network._kept:
        network._kept["roads"] = _roads_of(network)
    order = np.lexsort((vehicles.position, vehicles.lane))
    hindmost = np.full(len(network.lanes), -1)
    leader, gap = np.full(len(order), -1), np.full(len(order), np.inf)
    columns = vehicles.lane, vehicles.position, vehicles.length, vehicles.links_ahead
    _find_leaders(network._kept["roads"], order, *columns, hindmost, leader, gap)
    return leader, gap


def _roads_of(network: Network) -> _Roads:
    on_approaches: dict[int, list[tuple[int, int, int]]] = {}
    for number, approach in enumerate(network.approaches):
        stop_lanes = network.runs_into(np.full(len(approach.lanes), number), np.array(approach.lanes))[0]
        for lane, stop_lane in zip(approach.lanes, stop_lanes.tolist(), strict=True):
            on_approaches.setdefault(lane, []).append((lane, number, stop_lane))
    ways = [[way for lane in own for way in on_approaches.get(lane, [(lane, -1, -1)])] for own in network.ways_on]
    return _Roads(
        ways=np.array([way for own in ways for way in own], dtype=_WAY),
        bounds=np.cumsum([0, *map(len, ways)]),
        lane_length=network.lane_length,
        link_from_lane=network.link_from_lane,
        link_first_lane=np.array([*(link.first_lane for link in network.links), -1]),
        link_approach=network.link_approach,
    )


@kernel
def _find_leaders(
    roads: _Roads,
    order: Ints,
    lanes: Ints,
    positions: Floats,
    lengths: Floats,
    links_ahead: Ints,
    hindmost: Ints,
    leader: Ints,
    gap: Floats,
) -> None:
    for row in order[::-1]:
        leader[row] = hindmost[lanes[row]]
        hindmost[lanes[row]] = row
    for row in order:
        if leader[row] >= 0:
            gap[row] = positions[leader[row]] - lengths[leader[row]] - positions[row]
            continue
        lane = lanes[row]
        to_end = roads.lane_length[lane] - positions[row]
        ahead = 0  # stop lines passed
        while lane >= 0 and leader[row] < 0 and to_end < _LOOKOUT and ahead < links_ahead.shape[1]:
            link = links_ahead[row, ahead]
            onward = _way_on(roads, lane, link)
            for way in roads.ways[roads.bounds[lane] : roads.bounds[lane + 1]]:
                other = hindmost[way["lane"]]
                if other < 0 or other == row:
                    continue
                rear = positions[other] - lengths[other]
                in_the_way = way["lane"] == onward or rear < 0  # one that turns off may still be partly on this lane
                if in_the_way and to_end + rear < gap[row]:
                    leader[row] = other
                    gap[row] = to_end + rear
            if lane == roads.link_from_lane[link]:
                ahead += 1
            lane = onward
            to_end += max(roads.lane_length[lane], 0.1)


@inner_kernel
def _way_on(roads: _Roads, lane: int, link: int) -> int:
    """The lane that comes next for a vehicle on its way to that link; -1 if none does."""
    if lane == roads.link_from_lane[link]:
        return int(roads.link_first_lane[link])
    best, best_fit = -1, -1
    for way in roads.ways[roads.bounds[lane] : roads.bounds[lane + 1]]:
        fit = 0
        if link >= 0 and way["approach"] == roads.link_approach[link]:
            fit = 2 if way["stop_lane"] == roads.link_from_lane[link] else 1
        if fit > best_fit:
            best, best_fit = way["lane"], fit
    return best


def queues_of(network: Network, vehicles: Vehicles) -> Queues:
    approach = network.link_approach[vehicles.link]
    order = np.lexsort((vehicles.distance, approach))
    queued = (approach >= 0) & (vehicles.speed < CRAWLING_SPEED) & ~vehicles.dwelling
    _drop_those_beyond_a_gap(queued, order, approach, vehicles.distances_ahead)
    rows = np.flatnonzero(queued)
    lanes = network.runs_into(approach[rows], vehicles.lane[rows])[0]
    lanes = np.where(lanes >= 0, lanes, network.link_from_lane[vehicles.link[rows]])
    length = np.zeros(len(network.lanes))
    np.maximum.at(length, lanes, vehicles.distance[rows] + vehicles.length[rows])
    lane_of = np.full(len(vehicles), -1)
    lane_of[rows] = lanes
    return Queues(np.bincount(lanes, minlength=len(network.lanes)), length, lane_of)


@kernel
def _drop_those_beyond_a_gap(queued: Bools, order: Ints, approach: Ints, distances_ahead: Floats) -> None:
    reached = 0.0  # m from the line up to which the approach's traffic has no gap
    for rank, row in enumerate(order):
        if rank and approach[row] != approach[order[rank - 1]]:
            reached = 0.0
        if distances_ahead[row, 0] > reached + QUEUE_GAP:
            queued[row] = False
        else:
            reached = distances_ahead[row, 0]
