"""Count sheets in the place of a model's volumes, and what there is to say about the volumes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ...field.counts.volumes import Count
from ...field.synchro.model import Model, Note
from ...field.synchro.selection import node_meant
from ...files.notes import listed, tell
from ...model.errors import InputError
from ..streets.model import Road
from .capacity import Key
from .sections import OVERLOADED, Sections

_WORTH_A_NOTE = 0.5  # veh/h


def with_counts(model: Model, counts: Sequence[Count]) -> tuple[Model, dict[Key, Count]]:
    """The model with the counts as its volumes, and the counts by movement. Other movements keep theirs."""
    nodes = {place: node_meant(model, place) for place in dict.fromkeys(count.place for count in counts)}
    if counts and not any(nodes.values()):
        raise InputError(
            f"the counts name no intersection of '{model.path}' by its number or its two streets: {listed(nodes)}"
        )
    if strangers := [place for place, node in nodes.items() if not node]:
        tell([f"counts at intersections that are not in this model are left out: {listed(strangers)}"])
    by_movement = {
        (nodes[one.place], one.movement): replace(one, place=nodes[one.place]) for one in counts if nodes[one.place]
    }
    known = {(node, group.name) for node, groups in model.lane_groups.items() for group in groups}
    for (node, movement), count in by_movement.items():
        if count.volume and (node, movement) not in known:
            raise InputError(f"{movement} has a count at node {node}, but '{model.path}' has no such movement there")
    groups = {
        node: [
            replace(one, volume=by_movement[node, one.name].volume) if (node, one.name) in by_movement else one
            for one in own
        ]
        for node, own in model.lane_groups.items()
    }
    return replace(model, lane_groups=groups), by_movement


def balance_notes(
    model: Model,
    roads: Mapping[str, Road],
    sections: Sections,
    volumes: Mapping[Key, float],
    loads: Mapping[Key, float],
) -> Iterator[Note]:
    arriving = dict.fromkeys(sections.all.values(), 0.0)
    for section in sections.all.values():
        for movement in section.onward:
            arriving[sections.of[movement.target]] += volumes[movement.node, movement.name]
    for section, coming in arriving.items():
        road = roads[section.last]
        is_entry = any(
            roads[head].start not in model.nodes or model.nodes[roads[head].start].kind == "boundary"
            for head in section.heads
        )
        if section.is_counted and not is_entry and abs(section.demand - coming) > _WORTH_A_NOTE:
            change = f"{abs(section.demand - coming):.0f} {'enter' if section.demand > coming else 'leave'} on the way"
            bound = model.links[road.start, road.end].bound
            yield Note(
                road.end, "imbalance", f"{bound} has {section.demand:.0f} veh/h and is sent {coming:.0f}: {change}"
            )
        if section.is_cut:
            text = "driveways overload an approach, so traffic from the node before leaves ahead of its queue"
            yield Note(road.end, "capacity", text)
    for (node, name), load in loads.items():
        if load > 1 and volumes[node, name]:
            text = f"{name} has {load:.2f} times its capacity"
            if load > OVERLOADED:
                text += "; the next intersection gets its volumes from driveways instead"
            yield Note(node, "capacity", text)
    counted = {node for (node, _), volume in volumes.items() if volume}
    for name, stated in model.nodes.items():
        if stated.kind not in ("boundary", "bend") and name not in counted:
            yield Note(name, "volumes", "it has no volumes, so traffic from its neighbours goes straight through")
