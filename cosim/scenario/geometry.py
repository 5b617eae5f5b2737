"""A corridor's nodes and roads."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..field.compass import BOUNDS, opposite, turned
from .corridor import Corridor
from .streets.model import LANE_WIDTH, Node, Point, Road
from .streets.stretches import SHORTEST, TAPER

_CORNER = 8.0  # m, the kerb radius


def approach_id(corridor: Corridor, number: int, bound: str) -> str:
    return f"{corridor.sites[number].id}_{bound}"


def exit_id(corridor: Corridor, number: int, bound: str) -> str:
    """The road on which traffic leaves a site in a direction."""
    reached = corridor.next_site(number, bound)
    return f"{approach_id(corridor, number, bound)}_exit" if reached is None else approach_id(corridor, reached, bound)


def lay_out(corridor: Corridor) -> tuple[dict[str, Node], dict[str, Road]]:
    nodes: dict[str, Node] = {}
    roads: dict[str, Road] = {}
    for number, site in enumerate(corridor.sites):
        radius = _CORNER if _setback(corridor, number, corridor.forward) else 0.0
        nodes[site.id] = Node(site.id, (site.x, site.y), "signal", site.stated.name, radius)
        roads |= {road.id: road for road in _roads(corridor, number)}
    for road in roads.values():
        for name, point in ((road.start, road.line[0]), (road.end, road.line[-1])):
            nodes.setdefault(name, Node(name, point, "edge"))
    return nodes, roads


def _roads(corridor: Corridor, number: int) -> Iterator[Road]:
    site = corridor.sites[number]
    for bound in site.approaches:
        yield replace(_approach(corridor, number, bound), name=_street(corridor, number, bound))
    for bound in site.exits:
        if corridor.next_site(number, bound) is None:
            stated, name = site.roads[bound], exit_id(corridor, number, bound)
            far = _point(corridor, number, bound, _setback(corridor, number, opposite(bound)) + stated.exit)
            line, median = ((site.x, site.y), far), _median(corridor, number, bound)
            road = Road(name, site.id, f"{name}_end", line, stated.lanes, stated.speed, median, room=stated.exit)
            yield replace(road, name=_street(corridor, number, bound))


def _street(corridor: Corridor, number: int, bound: str) -> str | None:
    """If the main street has a name, each cross street has that of its intersection."""
    if corridor.stated.street is None or bound in corridor.main:
        return corridor.stated.street
    return corridor.sites[number].stated.name


def _approach(corridor: Corridor, number: int, bound: str) -> Road:
    site, leg, name = corridor.sites[number], opposite(bound), approach_id(corridor, number, bound)
    stated, setback = site.roads[bound], _setback(corridor, number, bound)
    if (before := corridor.next_site(number, leg)) is None:
        start, room = f"{name}_start", stated.length
        point = _point(corridor, number, leg, setback + stated.length)
    else:
        start, point = corridor.sites[before].id, (corridor.sites[before].x, corridor.sites[before].y)
        room = corridor.distance(number, before) - setback - _setback(corridor, before, leg)
        if (bay := max(stated.left_bay, stated.right_bay)) + TAPER + SHORTEST > room:
            raise site.problem(f"its {bound} approach is {room:.0f} m long, too short for a bay of {bay:.0f} m")
    if room < SHORTEST:
        raise site.problem(f"its {bound} approach must be at least {SHORTEST:g} m long")
    return Road(
        id=name,
        start=start,
        end=site.id,
        line=(point, (site.x, site.y)),
        lanes=stated.lanes,
        speed=stated.speed,
        median=_median(corridor, number, bound),
        setback=setback,
        room=room,
        left_bays=(stated.left_bay,) * stated.left_lanes,
        right_bays=(stated.right_bay,) * stated.right_lanes,
    )


def _direction(corridor: Corridor, number: int, bound: str) -> Point:
    """The unit vector of travel away from a site. The cross street is square to the main road."""
    site = corridor.sites[number]
    if (reached := corridor.next_site(number, bound)) is not None:
        start, end, quarters = site, corridor.sites[reached], 0
    else:
        start, end = corridor.sites[max(number - 1, 0)], corridor.sites[min(number + 1, len(corridor.sites) - 1)]
        quarters = BOUNDS.index(bound) - (BOUNDS.index(corridor.forward) if start is not end else 0)
    bearing = math.atan2(end.x - start.x, end.y - start.y) + quarters * math.pi / 2
    return math.sin(bearing), math.cos(bearing)


def _median(corridor: Corridor, number: int, bound: str) -> float:
    """The width in which a street's left-turn bays lie."""
    sites = corridor.sites if bound in corridor.main else corridor.sites[number : number + 1]
    return LANE_WIDTH * max(site.roads[own].left_lanes for site in sites for own in (bound, opposite(bound)))


def _setback(corridor: Corridor, number: int, bound: str) -> float:
    """Metres from a site's centre to the stop line of an approach."""
    site, across = corridor.sites[number], turned(bound, "R")
    if not any(site.roads[side].turns or side in site.exits for side in (across, opposite(across))):
        return 0.0
    road = site.roads[across]
    lanes = road.lanes + road.right_lanes if road.turns or across in site.exits else 0
    return _median(corridor, number, across) / 2 + LANE_WIDTH * lanes + _CORNER


def _point(corridor: Corridor, number: int, leg: str, out: float) -> Point:
    """`out` metres along a leg from the site's centre."""
    site, (east, north) = corridor.sites[number], _direction(corridor, number, leg)
    return site.x + east * out, site.y + north * out
