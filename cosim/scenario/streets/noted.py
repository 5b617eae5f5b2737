"""A controller and what is wired to it, noted in its program. So SUMO's files alone are enough to retime it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...model.errors import InputError
from .model import Controller, Streets

STREETS_KEY = "cosim.streets"  # a parameter of the fixed plan. SUMO ignores it.


def as_note(streets: Streets, controller: Controller) -> str:
    """The streets' part at this controller. Crosswalks at the far ends of its roads give those their sidewalks."""
    roads = {name: road for name, road in streets.roads.items() if {road.start, road.end} & {*controller.nodes}}
    upstream = {road.start for road in roads.values()}.union(controller.nodes)
    part = replace(
        streets,
        nodes={node: streets.nodes[node] for node in controller.nodes},
        roads=roads,
        movements=[movement for movement in streets.movements if movement.node in controller.nodes],
        crosswalks=[crosswalk for crosswalk in streets.crosswalks if crosswalk.node in upstream],
        controllers=[replace(controller, logged=controller.logged[:1])],
        flows=[],
        vehicles=[],
        closures=[],
        draws_arrivals=False,
    )
    return json.dumps(part, default=_fields, separators=(",", ":"))


def _fields(record: Any) -> dict[str, Any]:
    return dict(vars(record))


def from_note(parameters: Mapping[str, str]) -> Streets | None:
    """None for a program that the builder did not write."""
    from pydantic import TypeAdapter

    if STREETS_KEY not in parameters:
        return None
    try:
        return TypeAdapter(Streets).validate_python(json.loads(parameters[STREETS_KEY]))
    except ValueError:
        raise InputError(f"the signal parameter {STREETS_KEY} is damaged; build the network again") from None
