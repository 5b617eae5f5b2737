"""Streets as the nodes, edges and connections that netconvert reads."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from ...files.xml_files import add
from .heads import Heads
from .model import Crosswalk, Movement, Road, Streets, length_of
from .stretches import SHORTEST, Stretch, longest, shapes_of
from .waiting import links_waiting_at_line

Cut = Mapping[str, Sequence[Stretch]]  # by road

_TYPES = {
    "signal": "traffic_light",
    "free": "priority",
    "stop": "priority_stop",
    "all-way stop": "allway_stop",
    "edge": "dead_end",
}
_SIDEWALK = 2.0  # m wide
_MAJOR, _MINOR = 2, 1  # priorities of the edges at a junction with signs


def nodes(streets: Streets, cut: Cut) -> Element:
    root = Element("nodes")
    if streets.projection:
        box = "0,0,0,0"
        add(root, "location", netOffset="0,0", convBoundary=box, origBoundary=box, projParameter=streets.projection)
    run_by = {node: controller.id for controller in streets.controllers for node in controller.nodes}
    signed = _signed_nodes(streets)
    for node in streets.nodes.values():
        x, y = node.point
        rules = {"type": _TYPES[node.control], "rightOfWay": "edgePriority" if node.id in signed else None}
        add(root, "node", id=node.id, x=x, y=y, **rules, radius=node.radius, name=node.name, tl=run_by.get(node.id))
    for name, road in streets.roads.items():
        for stretch, shape in zip(cut[name][:-1], shapes_of(road, cut[name]), strict=False):
            add(root, "node", id=f"{stretch.id}_end", x=shape[-1][0], y=shape[-1][1], type="priority")
    return root


def _signed_nodes(streets: Streets) -> set[str]:
    return {road.end for road in streets.roads.values() if road.yields}


def edges(streets: Streets, cut: Cut) -> Element:
    root, signed = Element("edges"), _signed_nodes(streets)
    for name, road in streets.roads.items():
        stretches = cut[name]
        ends = pairwise([road.start, *(f"{stretch.id}_end" for stretch in stretches[:-1]), road.end])
        for stretch, shape, (start, end) in zip(stretches, shapes_of(road, stretches), ends, strict=True):
            edge = add(
                root,
                "edge",
                id=stretch.id,
                **{"from": start, "to": end},
                numLanes=stretch.index(stretch.lanes),
                speed=road.speed,
                shape=" ".join(f"{x:.2f},{y:.2f}" for x, y in shape),
                name=road.name,
                priority=(_MINOR if road.yields else _MAJOR) if end in signed else None,
                length=_stated_length(road, stretch) if stretch is longest(stretches) else None,
                disallow="pedestrian" if streets.crosswalks else None,
            )
            if stretch.sidewalk:
                add(edge, "lane", index=0, allow="pedestrian", width=_SIDEWALK)
    return root


def _stated_length(road: Road, stretch: Stretch) -> float | None:
    drawn = min(stretch.length, length_of(road.line))
    return max(drawn + road.extra_length, SHORTEST) if road.extra_length else None


def connections(streets: Streets, signals: Sequence[Heads], cut: Cut) -> Element:
    root = Element("connections")
    for stretches in cut.values():
        for before, after in pairwise(stretches):
            for lane in range(after.lanes):  # each lane goes on, and the outer ones also feed the bays beside them
                source = min(max(lane - after.right + before.right, 0), before.lanes - 1)
                add(root, "connection", **_joining(before, source, after, lane))
    at_line = {link for heads in signals for link in links_waiting_at_line(heads)}
    for movement in streets.movements:
        for lanes, link in zip(movement.lanes, links_of(movement, cut), strict=True):
            add(root, "connection", **link, speed=movement.speed, contPos=0 if (movement, lanes) in at_line else None)
    leading_on = {movement.origin for movement in streets.movements}
    for name, road in streets.roads.items():
        if name not in leading_on and streets.nodes[road.end].control != "edge":
            add(root, "connection", **{"from": name})  # or netconvert would guess some
    for heads in signals:
        for index, crosswalk in enumerate(heads.crosswalks, len(heads.vehicles)):
            crossed = " ".join(edge_at(streets, cut, crosswalk, road).id for road in crosswalk.roads)
            add(root, "crossing", node=crosswalk.node, edges=crossed, linkIndex=index)
        for pair in heads.reversed_priorities():
            waiting, first = (f"{one.origin}->{cut[one.target][0].id}" for one in pair)
            add(root, "prohibition", prohibitor=first, prohibited=waiting)
    return root


def links_of(movement: Movement, cut: Cut) -> Iterator[dict[str, object]]:
    """The attributes that name each of its connections."""
    for source, target in movement.lanes:
        yield _joining(cut[movement.origin][-1], source, cut[movement.target][0], target)


def _joining(before: Stretch, source: int, after: Stretch, target: int) -> dict[str, object]:
    return {"from": before.id, "to": after.id, "fromLane": before.index(source), "toLane": after.index(target)}


def edge_at(streets: Streets, cut: Cut, crosswalk: Crosswalk, road: str) -> Stretch:
    """The stretch of a road that meets a crosswalk's junction."""
    return cut[road][-1 if streets.roads[road].end == crosswalk.node else 0]
