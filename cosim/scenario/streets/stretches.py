"""A road cut into stretches over which its lanes stay the same. Each is an edge in SUMO."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from .model import LANE_WIDTH, Point, Road, Streets, length_of

TAPER = 8.0  # m in which a bay opens
SHORTEST = 10.0  # m of road between two nodes
_MERGING = (30.0, 120.0)  # m that a lane goes on past a junction before it ends: too little to merge in, and plenty


@dataclass(frozen=True)
class Stretch:
    id: str
    end: float  # m before the stop line
    length: float  # m, roughly: netconvert shapes the junctions
    right: int  # lanes beside those that run the whole length
    through: int
    left: int
    sidewalk: bool = False

    @property
    def lanes(self) -> int:
        return self.right + self.through + self.left

    def index(self, lane: int) -> int:
        """SUMO's number for a lane that is counted from the kerb."""
        return lane + self.sidewalk


def stretches_of(road: Road) -> list[Stretch]:
    """From the road's start to its stop line."""
    ends = [*(road.work_zone or ()), *_openings(road), 0.0]
    drop = min((road.room - ends[0]) / 2, _MERGING[1])
    drops = bool(road.dropped_lanes) and drop >= _MERGING[0] and not _bays_at(road.right_bays, ends[0])
    if drops:
        ends.insert(0, road.room - drop)
    found = []
    for count, (start, end) in enumerate(pairwise([road.room, *ends])):
        name = f"{road.id}_{len(ends) - 1 - count}" if end else road.id
        right = road.dropped_lanes if drops and not count else _bays_at(road.right_bays, end)
        found.append(Stretch(name, end, start - end, right, road.lanes, _bays_at(road.left_bays, end)))
    return found


def _bays_at(bays: Sequence[float], before_stop_line: float) -> int:
    return sum(bay > before_stop_line for bay in bays)


def _openings(road: Road) -> list[float]:
    """Metres before the stop line at which lanes are added, furthest first. Bays of nearly one length open together."""
    longest = road.room - TAPER - 1
    openings: list[float] = []
    for bay in sorted({bay for bay in (*road.left_bays, *road.right_bays) if bay < longest}, reverse=True):
        if not openings or openings[-1] - bay >= TAPER + SHORTEST:
            openings.append(bay)
    return openings


def cut_roads(streets: Streets) -> dict[str, list[Stretch]]:
    """Each road's stretches, with sidewalks on those that meet at a crosswalk's junction."""
    walked = {crosswalk.node for crosswalk in streets.crosswalks}
    cut = {name: stretches_of(road) for name, road in streets.roads.items()}
    for name, road in streets.roads.items():
        for place, node in ((0, road.start), (-1, road.end)):
            if node in walked:
                cut[name][place] = replace(cut[name][place], sidewalk=True)
    return cut


def longest(stretches: Sequence[Stretch]) -> Stretch:
    return max(stretches, key=lambda stretch: stretch.length)


def shapes_of(road: Road, stretches: Sequence[Stretch]) -> list[list[Point]]:
    """The left side of each stretch."""
    length = length_of(road.line)
    marks = [0.0, *(length - road.setback - stretch.end - TAPER / 2 for stretch in stretches[:-1]), length]
    return [
        _beside(_part(road.line, start, end), road.median / 2 - LANE_WIDTH * stretch.left)
        for stretch, (start, end) in zip(stretches, pairwise(marks), strict=True)
    ]


def _part(line: Sequence[Point], start: float, end: float) -> list[Point]:
    """The line between two distances along it."""
    corners = [point for count, point in enumerate(line) if start + 1 < length_of(line[: count + 1]) < end - 1]
    return [_along(line, start), *corners, _along(line, end)]


def _along(line: Sequence[Point], distance: float) -> Point:
    while len(line) > 2 and distance > math.dist(*line[:2]):
        distance, line = distance - math.dist(*line[:2]), line[1:]
    (x, y), (next_x, next_y) = line[:2]
    share = distance / math.dist(*line[:2])
    return x + share * (next_x - x), y + share * (next_y - y)


def _beside(line: Sequence[Point], right: float) -> list[Point]:
    moved = []
    for place, (x, y) in enumerate(line):
        before, after = line[max(place - 1, 0)], line[min(place + 1, len(line) - 1)]
        bearing = math.atan2(after[0] - before[0], after[1] - before[1])
        moved.append((x + right * math.cos(bearing), y - right * math.sin(bearing)))
    return moved
