"""Edits of a corridor's lanes and volumes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...model.errors import InputError
from ...model.settings import unknown
from ..corridor import METRES, Corridor, Road, Site, name_meant
from .counts import edited_count
from .stated import Edit, Key, blamed_on


def edited_corridor(corridor: Corridor) -> Corridor:
    sites = {site.id: site for site in corridor.sites}
    metres, node_of = METRES[corridor.stated.units], partial(_site_named, corridor)
    for number, edit in enumerate(corridor.stated.edit, 1):
        with blamed_on(number):
            for node, movement in edit.chosen(_movements(corridor), node_of) if edit.changes_lanes else ():
                road = _with_lanes(sites[node].roads[movement[:2]], movement, edit, metres)
                sites[node] = replace(sites[node], roads=sites[node].roads | {movement[:2]: road})
            for node, movement in edit.chosen(_movements(corridor), node_of) if edit.changes_volumes else ():
                sites[node] = _with_volume(corridor, sites[node], movement, edit)
    return replace(corridor, sites=tuple(sites.values()))


def _movements(corridor: Corridor) -> Iterator[Key]:
    for site in corridor.sites:
        for bound, road in site.approaches.items():
            yield from ((site.id, bound + turn) for turn in road.turns)
            if road.u_turn:
                yield site.id, f"{bound}U"


def _site_named(corridor: Corridor, name: str) -> str:
    ids = {site.stated.name: site.id for site in corridor.sites}
    if not (meant := name_meant(name, list(ids))):
        raise InputError(unknown("intersection", name, ids))
    return ids[meant]


def _with_lanes(road: Road, movement: str, edit: Edit, metres: float) -> Road:
    turn = movement[2:]
    if turn == "T":
        if not edit.lanes or edit.storage:
            raise InputError(f"{movement} takes at least one lane, and no storage")
        return replace(road, lanes=edit.lanes)
    if turn == "U" or len(road.turns) == 1:
        raise InputError(f"{movement} cannot have a bay of its own")
    lanes, bay = (road.left_lanes, road.left_bay) if turn == "L" else (road.right_lanes, road.right_bay)
    lanes = max(lanes, 1) if edit.lanes is None else edit.lanes
    if edit.storage:
        bay = edit.storage * metres
    if lanes and not bay:
        raise InputError(f"a new bay for {movement} needs its storage")
    if turn == "L":
        return replace(road, left_lanes=lanes, left_bay=bay if lanes else 0.0)
    if lanes > 1:
        raise InputError(f"in a corridor description, the bay of {movement} has one lane")
    return replace(road, right_bay=bay if lanes else 0.0)


def _with_volume(corridor: Corridor, site: Site, movement: str, edit: Edit) -> Site:
    """An uncounted through movement on the main road follows from the intersection before, and grows with it."""
    if movement not in site.counts and edit.growth is not None and not (edit.at or edit.movement):
        return site
    follows = movement not in site.counts and movement[2:] == "T" and _has_site_before(corridor, site, movement[:2])
    if follows and edit.volume is None:
        raise site.problem(f"{movement} has no count, and follows from the intersection before; give it a volume")
    varying = site.varying
    if movement in varying:
        varying = varying | {movement: edited_count(varying[movement], edit)}
    if movement not in site.counts and edit.growth is not None:
        return site
    counts = site.counts | {movement: edit.volume_after(site.counts.get(movement, 0.0))}
    return replace(site, counts=counts, varying=varying)


def _has_site_before(corridor: Corridor, site: Site, bound: str) -> bool:
    first = corridor.sites[0 if bound == corridor.forward else -1]
    return bound in corridor.main and site.id != first.id
