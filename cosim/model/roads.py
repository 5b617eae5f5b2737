"""How the lanes lead to the stop lines. `Network` offers all of this, and works it out once, when it is asked for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .arrays import Bools, Ints

if TYPE_CHECKING:
    from .network import Approach, Lane, Link, Network

_FARTHEST = 1500.0  # m of road behind a stop line, beyond which a platoon has dispersed
_U_TURN = math.radians(135)  # a sharper change of heading leads back, not on
_SIDEWAYS = 0.01  # radians that the shift by one lane counts as, so that a lane goes on in its like
_OTHER_TRAFFIC = 1.0  # radians that it counts as to come from a lane for other vehicles


@dataclass(frozen=True)
class Movement:
    """The traffic from one approach to one exit under one signal group. A group's crossings are a movement too."""

    signal: int
    group: int
    approach: int  # -1 for a crossing
    exit: str  # the edge that it leads to; empty for a crossing
    links: tuple[int, ...]


class Piece(NamedTuple):
    """A lane on the way to a stop line."""

    lane: int
    near: float  # m from its end to the stop line
    far: float  # m from its start


@dataclass(frozen=True)
class StopLane:
    """A lane at a stop line, and the road that leads straight to it. Until a bay opens, its road is its feeder's."""

    lane: int
    approach: int
    road: tuple[Piece, ...]  # from the line back to the signal before
    feeder: int  # the stop-line lane that it opens from; itself unless it is a bay
    length: float  # m from the line for which it is a lane of its own

    @property
    def is_bay(self) -> bool:
        return self.feeder != self.lane


def predecessors_of(lanes: Sequence[Lane], barred: Iterable[Link] = ()) -> tuple[tuple[int, ...], ...]:
    """By lane, those that lead into it, other than over the stop lines of these links."""
    over_a_line = {(link.from_lane, link.first_lane) for link in barred}
    found: list[list[int]] = [[] for _ in lanes]
    for number, lane in enumerate(lanes):
        for successor in lane.successors:
            if (number, successor) not in over_a_line:
                found[successor].append(number)
    return tuple(map(tuple, found))


def movements_of(network: Network) -> tuple[Movement, ...]:
    links: dict[tuple[int, int, int, str], list[int]] = {}
    for group in network.groups:
        for number in group.links:
            link = network.links[number]
            exit_edge = network.lanes[link.to_lane].edge if link.approach >= 0 else ""
            links.setdefault((link.signal, link.group, link.approach, exit_edge), []).append(number)
    return tuple(Movement(*key, tuple(own)) for key, own in links.items())


def bend(before: Lane, after: Lane) -> float:
    """How far it is from straight on, in radians, to drive from the end of one road's lane on to another."""
    turn = abs(math.remainder(_heading(after.shape[:2]) - _heading(before.shape[-2:]), math.tau))
    other_traffic = _OTHER_TRAFFIC if before.cars != after.cars else 0.0
    return turn + _SIDEWAYS * abs(before.index - after.index) + other_traffic


def _heading(points: Sequence[tuple[float, float]]) -> float:
    return math.atan2(points[-1][1] - points[0][1], points[-1][0] - points[0][0]) if points else 0.0


def stop_lanes_of(network: Network) -> dict[int, StopLane]:
    """A shared road belongs to a lane that it leads into without a lane change, and straight on if it can."""
    approach_of = {link.from_lane: link.approach for link in network.links if link.approach >= 0}
    straight = {link.from_lane for link in network.links if link.direction == "s"}
    connected = {lane: _followed_back(network, lane) for lane in approach_of}
    roads: dict[int, tuple[Piece, ...]] = {}
    for approach in network.approaches:
        roads |= _joined_sideways(network.lanes, {lane: connected[lane] for lane in approach.stop_lanes})
    owners: dict[tuple[int, int], int] = {}  # by approach and lane
    found = {}
    for lane in sorted(approach_of, key=lambda lane: (roads[lane] != connected[lane], lane not in straight)):
        feeder, length = lane, roads[lane][-1].far
        for piece in roads[lane]:
            feeder = owners.setdefault((approach_of[lane], piece.lane), lane)
            if feeder != lane:
                length = piece.near
                break
        found[lane] = StopLane(lane, approach_of[lane], roads[lane], feeder, length)
    return {lane: found[lane] for lane in approach_of}


def _followed_back(network: Network, stop_lane: int) -> tuple[Piece, ...]:
    road = [Piece(stop_lane, 0.0, network.lanes[stop_lane].length)]
    while road[-1].far < _FARTHEST:
        here, taken = road[-1], {piece.lane for piece in road}
        options = [lane for lane in _on_the_same_road(network, here.lane) if lane not in taken]
        bends = {lane: _bend_through(network, lane, here.lane) for lane in options}
        if not bends or min(bends.values()) > _U_TURN:
            break
        lane = min(bends, key=bends.__getitem__)
        road.append(Piece(lane, here.far, here.far + network.lanes[lane].length))
    return tuple(road)


def _on_the_same_road(network: Network, lane: int) -> list[int]:
    """Its predecessors, unless they lie in or before a signal's junction."""
    return [before for before in network.unsignalled_predecessors[lane] if network.lane_link[before] < 0]


def _bend_through(network: Network, lane: int, onto: int) -> float:
    """A junction lane is judged by the road that leads to it."""
    lanes = network.lanes
    if lanes[onto].internal:
        return 0.0
    passed = set()  # the walking areas and crossings of a junction lead round in a ring
    while lanes[lane].internal and lane not in passed and (before := _on_the_same_road(network, lane)):
        passed.add(lane)
        lane = before[0]
    return bend(lanes[lane], lanes[onto])


def _joined_sideways(lanes: Sequence[Lane], connected: dict[int, tuple[Piece, ...]]) -> dict[int, tuple[Piece, ...]]:
    """A bay that no lane leads to is entered from the nearest lane beside it that comes from further back."""
    roads = dict(connected)
    for lane in sorted(roads, key=lambda lane: -roads[lane][-1].far):
        last = lanes[roads[lane][-1].lane]
        beside = [
            (abs(lanes[piece.lane].index - last.index), other[place + 1 :])
            for other in roads.values()
            for place, piece in enumerate(other[:-1])
            if lanes[piece.lane].edge == last.edge and lanes[piece.lane].cars == last.cars
        ]
        if beside:
            roads[lane] += min(beside)[1]
    return roads


class ApproachLanes:
    """For each lane of each approach: the stop-line lane that it runs into, and whether the road forks before that."""

    def __init__(self, network: Network) -> None:
        self._count = len(network.lanes)
        found = {
            number * self._count + lane: facts
            for number, approach in enumerate(network.approaches)
            for lane, facts in _traced(network, approach).items()
        }
        keys = sorted(found)
        self._keys = np.array([*keys, np.iinfo(np.int64).max])
        self._stop_lane = np.array([*(found[key][0] for key in keys), -1], dtype=np.int64)
        self._forks = np.array([*(found[key][1] for key in keys), True], dtype=np.bool_)

    def of(self, approach: Ints, lane: Ints) -> tuple[Ints, Bools]:
        keys = approach * self._count + lane
        places = np.searchsorted(self._keys, keys)
        places[self._keys[places] != keys] = -1
        return self._stop_lane[places], self._forks[places]


def _traced(network: Network, approach: Approach) -> dict[int, tuple[int, bool]]:
    lanes, offsets = network.lanes, dict(zip(approach.lanes, approach.offsets, strict=True))
    stop_lanes = [network.stop_lanes[lane] for lane in approach.stop_lanes]
    owners = {piece.lane: one.lane for one in stop_lanes for piece in one.road if piece.near < one.length}
    traced = {lane: (lane, False) for lane in approach.stop_lanes}
    for lane in sorted(offsets, key=offsets.__getitem__):
        if lane in traced:
            continue
        onward = [traced[after] for after in network.ways_on[lane] if after in traced]
        stop_lane = next((found for found, _ in onward if found >= 0), -1)
        leaves = any(after not in offsets and _goes_on(network, lane, after) for after in lanes[lane].successors)
        traced[lane] = owners.get(lane, stop_lane), leaves or any(forks for _, forks in onward)
    return traced


def _goes_on(network: Network, lane: int, after: int) -> bool:
    """Whether cars take this connection, other than to turn back."""
    lanes = network.lanes
    return lanes[after].cars and bend(lanes[lane], lanes[network.past_junction(after)]) < _U_TURN
