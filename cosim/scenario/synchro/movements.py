"""The ways across each node: lane groups at intersections, and the road itself at bends."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from ...field.synchro.model import Model, Note
from ..streets.legs import angle_between
from ..streets.model import Movement, Road, lane_pairs, leg_bearing
from ..streets.stretches import stretches_of
from .lanes import Approach, Use
from .roads import Ends

_STRAIGHT = 135.0  # degrees between two legs, from which the way from one to the other is no turn


def movement_of(use: Use, roads: Mapping[Ends, Road], approaches: Mapping[Ends, Approach]) -> Movement:
    group = use.group
    origin, onward = roads[group.origin, group.node], (group.node, group.destination)
    lanes = _lanes_into(use.lanes, roads[onward], approaches.get(onward), group.turn[0])
    return Movement(group.node, group.name, origin.id, roads[onward].id, lanes, merges_yield=True)


def _lanes_into(
    lanes: tuple[int, ...], target: Road, beyond: Approach | None, turn: str
) -> tuple[tuple[int, int], ...]:
    """Through traffic keeps out of lanes that end or turn right, if the road has enough others."""
    first = stretches_of(target)[0]
    turning = max(beyond.right_only - len(target.right_bays), 0) if beyond else 0
    return lane_pairs(lanes, first.lanes, turn, first.right + turning)


def merge_notes(movements: Iterable[Movement]) -> Iterator[Note]:
    for movement in movements:
        if any(map(movement.merges, range(len(movement.lanes)))):
            text = f"the lanes of {movement.name} merge inside the junction: its exit is too short to drop one"
            yield Note(movement.node, "geometry", text)


def passing_movements(
    model: Model, roads: Mapping[Ends, Road], approaches: Mapping[Ends, Approach]
) -> Iterator[Movement]:
    """At a node without lane groups, each road leads into every other but the one back."""
    leaving: dict[str, list[Ends]] = {}
    for ends in roads:
        leaving.setdefault(ends[0], []).append(ends)
    for (start, node), road in roads.items():
        kind = model.nodes[node].kind
        if kind == "boundary" or (kind != "bend" and model.lane_groups.get(node)):
            continue
        onward = [ends for ends in leaving.get(node, ()) if ends[1] != start]
        for ends in onward:
            turn = "T" if len(onward) == 1 else _turn(road, roads[ends])
            lanes = {"T": range(road.stop_lanes), "R": [0], "L": [road.stop_lanes - 1]}[turn]
            passing = straight_on(road, roads[ends], approaches.get(ends), tuple(lanes), turn)
            yield replace(passing, name=model.links[start, node].bound[:2] + turn)


def straight_on(road: Road, target: Road, beyond: Approach | None, lanes: tuple[int, ...], turn: str = "T") -> Movement:
    """Where the road narrows, the lanes at the kerb end, and their traffic has to merge before."""
    surplus = max(len(lanes) - stretches_of(target)[0].lanes, 0)
    return Movement(road.end, f"--{turn}", road.id, target.id, _lanes_into(lanes[surplus:], target, beyond, turn))


def _turn(road: Road, target: Road) -> str:
    entry, way_out = leg_bearing(road, road.end), leg_bearing(target, road.end)
    if angle_between(entry, way_out) >= _STRAIGHT:
        return "T"
    return "L" if (way_out - entry) % 360 < 180 else "R"
