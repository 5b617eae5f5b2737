"""A model's links as roads."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...field.synchro.model import Link, Model, Note
from ..streets.legs import angle_between
from ..streets.model import LANE_WIDTH, Point, Road, leg_bearing, length_of
from ..streets.stretches import SHORTEST, TAPER
from .lanes import Approach

Ends = tuple[str, str]  # a link's start and end

CORNER = 6.0  # m, the kerb radius
_CURVE_PIECES = 8
_ENTRY = 150.0  # m before the first stop line, at least: room to queue, to stop from any speed and to reach a bay
_BEFORE_BAY = 60.0  # m of an entry in which traffic sorts itself for a bay
_DISTANCE_TOLERANCE = 0.02  # of a link's length, within which the drawn length is the stated one
_DISTANCE_IN_DOUBT = 0.25  # of a link's length: more than a curve that is drawn straight explains
_SHARPEST = 30.0  # degrees between two legs, below which netconvert does not set a junction further back
_DEEPEST = 40.0  # m of setback that this is trusted to estimate


def road_id(start: str, end: str) -> str:
    return f"{start}_to_{end}"


def roads_of(model: Model, approaches: Mapping[Ends, Approach], notes: list[Note]) -> dict[Ends, Road]:
    fed: dict[Ends, int] = {}  # the most lanes of one movement that lead into a link
    for approach in approaches.values():
        for use in approach.uses:
            ends = (use.group.node, use.group.destination)
            fed[ends] = max(fed.get(ends, 0), len(use.lanes))
    roads = {
        ends: _road(model, link, approaches.get(ends), fed.get(ends, 0))
        for ends, link in model.links.items()
        if ends in approaches or ends in fed or (link.lanes and not _ends_at_lanes(model, link))
    }
    for ends, road in roads.items():
        roads[ends] = replace(road, median=_median(model.links[ends], road, roads.get(ends[::-1])))
    touching: dict[str, list[Road]] = {}
    for ends, road in roads.items():
        for node in ends:
            touching.setdefault(node, []).append(road)
    for ends, road in roads.items():
        behind, setback = (_setback(model, road, node, touching[node]) for node in ends)
        roads[ends] = _fitted(
            model, replace(road, setback=setback, room=length_of(road.line) - behind - setback), notes
        )
    return roads


def _ends_at_lanes(model: Model, link: Link) -> bool:
    """Whether [Lanes] tells of its end, and so has the last word on whether traffic arrives there."""
    return model.nodes[link.end].kind not in ("boundary", "bend") and bool(model.lane_groups.get(link.end))


def _road(model: Model, link: Link, approach: Approach | None, fed: int) -> Road:
    road = Road(road_id(link.start, link.end), link.start, link.end, _line(model, link), 1, link.speed, 0.0)
    road = replace(road, name=link.name or None)
    if approach is None:
        beyond = [group for group in model.lane_groups.get(link.end, ()) if group.origin == link.start]
        in_bays = sum(min(group.storage_lanes, group.lanes) for group in beyond if group.storage)
        return replace(
            road, lanes=max(sum(group.lanes for group in beyond) - in_bays if beyond else link.lanes, fed, 1)
        )
    lanes = approach.lanes - len(approach.left_bays) - len(approach.right_bays)
    road = replace(road, left_bays=approach.left_bays, right_bays=approach.right_bays)
    return replace(road, lanes=lanes, dropped_lanes=max(fed - lanes, 0))


def _line(model: Model, link: Link) -> tuple[Point, ...]:
    """A curved link is a Bézier curve, with a control point near each end."""
    start, end = (complex(*model.nodes[node].point) for node in (link.start, link.end))
    back = model.links.get((link.end, link.start))
    near_start, near_end = back and back.curve, link.curve
    if not (near_start or near_end):
        return (start.real, start.imag), (end.real, end.imag)
    first = complex(*near_start) if near_start else start + (end - start) / 3
    second = complex(*near_end) if near_end else end + (start - end) / 3
    shares = (piece / _CURVE_PIECES for piece in range(_CURVE_PIECES + 1))
    points = ((1 - s) ** 3 * start + 3 * s * (1 - s) * ((1 - s) * first + s * second) + s**3 * end for s in shares)
    return tuple((point.real, point.imag) for point in points)


def _median(link: Link, road: Road, back: Road | None) -> float:
    """A one-way road is centred on its line."""
    if back is None:
        return -LANE_WIDTH * road.lanes
    return max(link.median, LANE_WIDTH * max(len(road.left_bays), len(back.left_bays)))


def _half_width(road: Road) -> float:
    return road.median / 2 + LANE_WIDTH * (road.lanes + len(road.right_bays))


def _setback(model: Model, road: Road, node: str, touching: list[Road]) -> float:
    """Metres from a node to where the road leaves its junction."""
    if model.nodes[node].kind in ("boundary", "bend"):
        return 0.0
    depths = [0.0]
    for other in touching:
        angle = angle_between(leg_bearing(road, node), leg_bearing(other, node))
        if _SHARPEST <= angle <= 180 - _SHARPEST:
            turn = math.radians(angle)
            depths.append((_half_width(other) + _half_width(road) * max(math.cos(turn), 0.0)) / math.sin(turn))
    return min(max(depths) + CORNER, _DEEPEST)


def _fitted(model: Model, road: Road, notes: list[Note]) -> Road:
    """With the link's stated length, and with the bays that have no room to open as whole lanes."""
    link, drawn = model.links[road.start, road.end], length_of(road.line)
    if link.distance and abs(link.distance - drawn) > max(_DISTANCE_TOLERANCE * drawn, SHORTEST / 2):
        road = replace(road, extra_length=link.distance - drawn)
    if link.distance and abs(link.distance - drawn) > max(_DISTANCE_IN_DOUBT * drawn, SHORTEST):
        text = f"{link.bound} gets its Distance of {link.distance:.0f} m, but the coordinates give {drawn:.0f} m"
        notes.append(Note(road.end, "geometry", text))
    opening = road.room - TAPER - SHORTEST
    whole = [bay for bay in (*road.left_bays, *road.right_bays) if bay > opening]
    if whole and model.nodes[road.start].kind != "boundary":
        notes.append(Note(road.end, "geometry", f"a bay of {link.bound} reaches node {road.start}, and starts there"))
    if road.room < SHORTEST and "boundary" not in (model.nodes[road.start].kind, model.nodes[road.end].kind):
        notes.append(Note(road.end, "geometry", f"{link.bound} has hardly room for a vehicle after node {road.start}"))
    return replace(
        road,
        left_bays=tuple(math.inf if bay in whole else bay for bay in road.left_bays),
        right_bays=tuple(math.inf if bay in whole else bay for bay in road.right_bays),
        dropped_lanes=max(road.dropped_lanes - len(whole), 0),
    )


def run_ins(model: Model, roads: Mapping[Ends, Road]) -> Iterator[tuple[Road, Road]]:
    """Each short entry, with a road that leads up to it from further out."""
    for (start, end), road in roads.items():
        is_entry = model.nodes[start].kind == "boundary" and model.nodes[end].kind != "boundary"
        bays = [bay if bay < math.inf else road.room for bay in (*road.left_bays, *road.right_bays)]
        lacking = max(_ENTRY, max(bays, default=0.0) + _BEFORE_BAY) - road.room
        if is_entry and lacking > SHORTEST and all(end in ends for ends in roads if start in ends):
            bearing, (x, y) = math.radians(leg_bearing(road, start)), road.line[0]
            line = ((x - lacking * math.sin(bearing), y - lacking * math.cos(bearing)), (x, y))
            outer = f"{start}_outer"
            yield (
                road,
                Road(road_id(outer, start), outer, start, line, road.lanes, road.speed, road.median, room=lacking),
            )
