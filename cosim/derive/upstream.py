"""The road behind each stop-line lane: the lanes that lead straight to it, back to the signal before."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..model.network import Lane, Network

_FARTHEST = 1500.0  # m, beyond which a platoon has dispersed
_SHARPEST = math.radians(100)  # of a turn that still feeds the road; a sharper one is a U-turn
_SIDEWAYS = 0.01  # radians that the shift by one lane counts as, so that a lane goes on in its like
_OTHER_TRAFFIC = 1.0  # radians that it counts as to come from a lane for other vehicles


class Piece(NamedTuple):
    lane: int
    near: float  # m from its end to the stop line
    far: float  # m from its start


class Mouth(NamedTuple):
    feeder: int  # the stop-line lane whose road it branches from
    distance: float  # m from the stop line


def roads_upstream(network: Network) -> dict[int, list[Piece]]:
    """By stop-line lane, its pieces from the line backwards. A bay shares those before its mouth with its neighbour."""
    signalled = {(link.from_lane, (*link.via, link.to_lane)[0]) for link in network.links}
    before: dict[int, list[int]] = defaultdict(list)
    for number, lane in enumerate(network.lanes):
        for successor in lane.successors:
            if (number, successor) not in signalled and network.lane_link[number] < 0:
                before[successor].append(number)
    stop_lanes = dict.fromkeys(link.from_lane for link in network.links if link.approach >= 0)
    roads = {lane: _followed_back(network.lanes, before, lane) for lane in stop_lanes}
    for approach in network.approaches:
        _join_bays(network.lanes, [roads[lane] for lane in approach.stop_lanes if lane in roads])
    return roads


def mouths_of(network: Network, roads: Mapping[int, Sequence[Piece]]) -> dict[int, Mouth]:
    """By stop-line lane, for those that branch off another of their approach. A shared road is the straight lane's."""
    approach_of = {link.from_lane: link.approach for link in network.links if link.approach >= 0}
    straight = {link.from_lane for link in network.links if link.direction == "s"}
    owners: dict[tuple[int, int], int] = {}  # by approach and lane
    mouths = {}
    for lane in sorted(roads, key=lambda lane: lane not in straight):
        for piece in roads[lane]:
            owner = owners.setdefault((approach_of[lane], piece.lane), lane)
            if owner != lane:
                mouths[lane] = Mouth(owner, piece.near)
                break
    return mouths


def piece_at(road: Sequence[Piece], distance: float) -> Piece:
    return next((piece for piece in road if distance <= piece.far), road[-1])


def _followed_back(lanes: Sequence[Lane], before: dict[int, list[int]], stop_lane: int) -> list[Piece]:
    road = [Piece(stop_lane, 0.0, lanes[stop_lane].length)]
    while road[-1].far < _FARTHEST:
        here, taken = road[-1], {piece.lane for piece in road}
        bends = {lane: _bend(lanes, before, lane, here.lane) for lane in before[here.lane] if lane not in taken}
        if not bends or min(bends.values()) > _SHARPEST:
            break
        lane = min(bends, key=bends.__getitem__)
        road.append(Piece(lane, here.far, here.far + lanes[lane].length))
    return road


def _bend(lanes: Sequence[Lane], before: dict[int, list[int]], lane: int, onto: int) -> float:
    """How far the way through `lane` is from straight on. A junction lane is judged by the road that leads to it."""
    if lanes[onto].internal:
        return 0.0
    passed = set()  # the walking areas and crossings of a junction lead round in a ring
    while lanes[lane].internal and before[lane] and lane not in passed:
        passed.add(lane)
        lane = before[lane][0]
    angle = _heading(lanes[onto].shape[:2]) - _heading(lanes[lane].shape[-2:])
    turn = abs(math.remainder(angle, math.tau))
    unlike = lanes[lane].cars != lanes[onto].cars
    return turn + _SIDEWAYS * abs(lanes[lane].index - lanes[onto].index) + _OTHER_TRAFFIC * unlike


def _heading(points: Sequence[tuple[float, float]]) -> float:
    return math.atan2(points[-1][1] - points[0][1], points[-1][0] - points[0][0]) if points else 0.0


def _join_bays(lanes: Sequence[Lane], roads: list[list[Piece]]) -> None:
    """A bay that no lane leads to is entered sideways, from the nearest lane that comes from further back."""
    for road in sorted(roads, key=lambda road: -road[-1].far):
        last = lanes[road[-1].lane]
        beside = [
            (abs(lanes[piece.lane].index - last.index), other[place + 1 :])
            for other in roads
            for place, piece in enumerate(other[:-1])
            if lanes[piece.lane].edge == last.edge and lanes[piece.lane].cars == last.cars
        ]
        if beside:
            road += min(beside)[1]
