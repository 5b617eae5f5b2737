"""Edits of a Synchro model's lanes and volumes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from ...field.counts.volumes import Count
from ...field.synchro.model import LaneGroup, Model
from ...field.synchro.selection import node_meant
from ...model.errors import InputError
from .counts import edited_count
from .stated import Edit, Key, blamed_on


def edited_model(model: Model, counts: Mapping[Key, Count], edits: Sequence[Edit]) -> tuple[Model, dict[Key, Count]]:
    """`counts` are those of the volumes that come from count sheets."""
    groups = {(node, group.name): group for node, own in model.lane_groups.items() for group in own}
    counts, node_of = dict(counts), partial(_node_named, model)
    for number, edit in enumerate(edits, 1):
        with blamed_on(number):
            for key in edit.chosen(groups, node_of) if edit.changes_lanes else ():
                groups[key] = _with_lanes(groups[key], edit, model.metres)
                groups |= _sharing(groups, key)
            for key in edit.chosen(groups, node_of) if edit.changes_volumes else ():
                groups[key] = replace(groups[key], volume=edit.volume_after(groups[key].volume))
                if key in counts:
                    counts[key] = edited_count(counts[key], edit)
    by_node = {node: [groups[node, group.name] for group in own] for node, own in model.lane_groups.items()}
    return replace(model, lane_groups=by_node), counts


def _node_named(model: Model, name: str) -> str:
    if not (node := node_meant(model, name)):
        raise InputError(f"'{name}' is no one intersection of this model: name it by its number or its two streets")
    return node


def _with_lanes(group: LaneGroup, edit: Edit, metres: float) -> LaneGroup:
    lanes = max(group.lanes, 1) if edit.lanes is None else edit.lanes
    if group.turn == "T" and (not lanes or edit.storage):
        raise InputError(f"{group.name} takes at least one lane, and no storage")
    storage = edit.storage * metres if edit.storage else group.storage
    if lanes and not (group.lanes or storage or group.turn == "T"):
        raise InputError(f"a new bay for {group.name} needs its storage")
    whole_length = 0 if edit.storage else max(group.lanes - group.storage_lanes, 0)
    factor = lanes / group.lanes if group.lanes else 0.0
    return replace(
        group,
        lanes=lanes,
        storage=storage,
        storage_lanes=max(lanes - whole_length, 0),
        saturation_flow=group.saturation_flow * factor,
        permitted_flow=group.permitted_flow * factor,
    )


def _sharing(groups: Mapping[Key, LaneGroup], key: Key) -> dict[Key, LaneGroup]:
    """The other lanes of the approach. A turn shares the nearest of them only if it has none of its own."""
    turn = groups[key]
    others = {other: one for other, one in groups.items() if (one.node, one.origin) == (turn.node, turn.origin)}
    hosts = {other: one for other, one in others.items() if other != key and one.lanes and one.turn != "U"}
    if throughs := {other: one for other, one in hosts.items() if one.turn == "T"}:
        hosts = throughs
    if turn.turn.startswith("L"):
        return {other: replace(one, shares_left=not turn.lanes) for other, one in hosts.items()}
    if turn.turn.startswith("R"):
        return {other: replace(one, shares_right=not turn.lanes) for other, one in hosts.items()}
    return {}
