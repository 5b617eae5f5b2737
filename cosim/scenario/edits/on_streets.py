"""Edits of the signals, and closures. They are the same for a corridor description and a Synchro model."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ...field.compass import opposite
from ...model.errors import InputError
from ..service_routes import Router
from ..streets.model import Controller, Movement, Streets
from .closures import with_closure
from .leading_walks import with_leading_walks
from .left_turns import with_left_turn
from .stated import Edit, blamed_on
from .timing import retimed


def edited_streets(streets: Streets, edits: Sequence[Edit], metres: float) -> Streets:
    """`metres` are those in the scenario's unit of length."""
    node_of = Router(streets).node
    for number, edit in enumerate(edits, 1):
        with blamed_on(number):
            if edit.left_turn:
                streets = _with_left_turns(streets, edit, node_of)
            if edit.changes_timing:
                chosen = _controllers(streets, edit, node_of)
                streets = _with_controllers(streets, [retimed(streets, one, edit) for one in chosen])
            if edit.leading_walk:
                streets = with_leading_walks(streets, _signalled(streets, edit, node_of), edit.leading_walk)
            if edit.closed_lane:
                for road in dict.fromkeys(one.origin for one in _chosen(streets.movements, edit, node_of)):
                    streets = with_closure(streets, road, edit, metres)
    return streets


def _chosen(
    movements: Sequence[Movement], edit: Edit, node_of: Callable[[str], str], what: str = "movement"
) -> list[Movement]:
    by_key = {(one.node, one.name): one for one in movements}
    return [by_key[key] for key in edit.chosen(by_key, node_of, what)]


def _signalled(streets: Streets, edit: Edit, node_of: Callable[[str], str]) -> list[Movement]:
    return _chosen([one for one in streets.movements if one.phases], edit, node_of, "signalled movement")


def _controllers(streets: Streets, edit: Edit, node_of: Callable[[str], str]) -> list[Controller]:
    nodes = {one.node for one in _signalled(streets, edit, node_of)}
    return [controller for controller in streets.controllers if nodes.intersection(controller.nodes)]


def _with_controllers(streets: Streets, changed: Sequence[Controller]) -> Streets:
    by_id = {one.id: one for one in changed}
    return replace(streets, controllers=[by_id.get(one.id, one) for one in streets.controllers])


def _with_left_turns(streets: Streets, edit: Edit, node_of: Callable[[str], str]) -> Streets:
    signalled = {(one.node, one.name): one for one in streets.movements if one.phases}
    lefts = [
        one
        for (node, name), one in signalled.items()
        if one.turn == "L" and (node, f"{opposite(name[:2])}T") in signalled
    ]
    for left in _chosen(lefts, edit, node_of, "opposed left turn"):
        controller = next(one for one in streets.controllers if left.node in one.nodes)
        try:
            controller, movements = with_left_turn(streets, controller, (left.node, left.name), edit)
        except InputError as error:
            raise InputError(f"{left.name} at {streets.name_of(left.node)}: {error}") from None
        streets = replace(_with_controllers(streets, [controller]), movements=movements)
    return streets
