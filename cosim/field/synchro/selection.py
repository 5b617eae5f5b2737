"""A corridor out of a city's model."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from ...files.notes import listed
from ...files.sheets import folded
from ...model.errors import InputError
from ...model.settings import unknown
from .model import Model, Note

_JUNCTIONS = ("signal", "unsignalised", "roundabout")
_KINDS = {  # of street, by their abbreviations
    "rd": "road",
    "st": "street",
    "av": "avenue",
    "ave": "avenue",
    "dr": "drive",
    "blvd": "boulevard",
    "pkwy": "parkway",
    "ln": "lane",
    "hwy": "highway",
    "fwy": "freeway",
    "pl": "place",
    "ct": "court",
}


def same_street(one: str, other: str) -> bool:
    """ "Priest", "Priest Dr" and "priest drive" are one street; "Priest Road" is not the last two."""
    first, second = _name_and_kind(one), _name_and_kind(other)
    return bool(first[0]) and first[0] == second[0] and (first[1] == second[1] or not (first[1] and second[1]))


def _name_and_kind(street: str) -> tuple[list[str], str]:
    words = re.findall(r"[^\W_]+", folded(street))
    kind = _KINDS.get(words[-1], words[-1]) if len(words) > 1 else ""
    return (words[:-1], kind) if kind in _KINDS.values() else (words, "")


def nodes_on(model: Model, street: str) -> list[str]:
    """The intersections that a street of this name leads to."""
    names = {link.name for link in model.links.values() if link.name}
    spellings = {name for name in names if same_street(name, street)}
    ends = [link.end for link in model.links.values() if link.name in spellings]
    if not (found := [node for node in ends if model.nodes[node].kind in _JUNCTIONS]):
        raise InputError(f"'{model.path}': {unknown('street', street, names - spellings)}")
    return found


def part_of(model: Model, chosen: Iterable[str]) -> Model:
    """These nodes, those that share a controller with them, and the roads to their neighbours. The neighbours become
    the edge of the net."""
    kept = set(chosen)
    junctions = {node.id for node in model.nodes.values() if node.kind in _JUNCTIONS}
    if wrong := sorted(kept - model.nodes.keys()):
        raise InputError(f"'{model.path}' has no node {listed(wrong)}")
    if not kept & junctions:
        raise InputError(f"'{model.path}': none of the nodes {listed(sorted(kept))} is an intersection")
    kept = {node for node in kept if model.nodes[node].kind != "boundary"}
    timings = [timing for timing in model.timings if kept & set(timing.nodes)]
    added = {node for timing in timings for node in timing.nodes if node in junctions} - kept
    kept |= added
    while bends := {node for node in _neighbours(model, kept) if model.nodes[node].kind == "bend"}:
        kept |= bends
    edge = _neighbours(model, kept)
    notes = [Note(node, "selection", "it is included since it shares a controller") for node in sorted(added)]
    for node in sorted(edge & junctions):
        if len(_neighbours(model, {node}) & kept) > 1:
            notes.append(
                Note(node, "selection", "it lies between chosen nodes, and traffic ends and starts again there")
            )
    return replace(
        model,
        nodes={
            name: replace(node, kind="boundary") if name in edge else node
            for name, node in model.nodes.items()
            if name in kept or name in edge
        },
        links={ends: link for ends, link in model.links.items() if kept & set(ends)},
        timings=timings,
        notes=[note for note in model.notes if not note.node or note.node in kept] + notes,
    )


def _neighbours(model: Model, nodes: Collection[str]) -> set[str]:
    return {node for ends in model.links if ends[0] in nodes or ends[1] in nodes for node in ends} - set(nodes)


def node_meant(model: Model, place: str) -> str:
    """By its number, or as in "Rural Rd & Apache"; "" if that is no intersection or several."""
    inner = [name for name, node in model.nodes.items() if node.kind not in ("boundary", "bend")]
    if place in inner:
        return place
    streets = re.split(r"[&@/]| at | and ", place, flags=re.IGNORECASE)
    reached = [{link.end for link in model.links.values() if same_street(link.name, street)} for street in streets]
    meant = set(inner).intersection(*reached)
    return meant.pop() if len(meant) == 1 and len(streets) > 1 else ""
