"""Leading pedestrian intervals: a walk starts some seconds before the vehicles that turn across it."""

from collections.abc import Sequence
from dataclasses import replace

from ...model.errors import InputError
from ..streets.legs import crosses
from ..streets.model import Controller, Crosswalk, Movement, RingPhase, Streets
from ..streets.programs import walk_time


def with_leading_walks(streets: Streets, beside: Sequence[Movement], seconds: float) -> Streets:
    """For the crosswalks whose walk runs with one of these movements."""
    controllers, movements, any_walk = [], list(streets.movements), False
    for controller in streets.controllers:
        phases = {name for one in beside if one.node in controller.nodes for name in one.phases}
        own = [one for one in streets.crosswalks if one.node in controller.nodes and one.phase in phases]
        held: set[str] = set()
        for crosswalk in filter(controller.shows_walk, own):
            movements = [_yielding_with(one, crosswalk, controller) for one in movements]
            held |= _phases_held(controller, crosswalk, movements)
        name = streets.name_of(controller.nodes[0])
        led = (_leading(controller, one, seconds, name) if one.name in held else one for one in controller.phases)
        controllers.append(replace(controller, phases=tuple(led)))
        any_walk |= bool(held)
    if not any_walk:
        raise InputError("leading_walk needs a crosswalk with pedestrians, and none runs with these movements")
    return replace(streets, controllers=controllers, movements=movements)


def _yielding_with(movement: Movement, crosswalk: Crosswalk, controller: Controller) -> Movement:
    """A left turn with an arrow would yield from the arrow's end. It waits for the phase of the walk instead, as it
    does under a flashing yellow arrow."""
    turns_into_it = movement.node == crosswalk.node and movement.target in crosswalk.roads
    if not (turns_into_it and movement.turn in "LU" and movement.protected):
        return movement
    walk = controller.phase(crosswalk.phase)
    permitted = (walk.name if walk.runs_with(controller.phase(name)) else name for name in movement.permitted)
    return replace(movement, permitted=tuple(dict.fromkeys(permitted)))


def _phases_held(controller: Controller, crosswalk: Crosswalk, movements: Sequence[Movement]) -> set[str]:
    """The walk's own, and those that can start with it and let a turn across it."""
    walk = controller.phase(crosswalk.phase)
    turning = {name for one in movements if crosses(one, crosswalk) for name in one.phases}
    together = [one for one in controller.phases if one.name in turning and walk.runs_with(one)]
    if controller.mode == "fixed":
        together = [one for one in together if one.start == walk.start]
    return {walk.name, *(one.name for one in together)}


def _leading(controller: Controller, phase: RingPhase, seconds: float, place: str) -> RingPhase:
    walk = walk_time(phase) if controller.mode == "fixed" else phase.walk
    if phase.walk and seconds > walk:
        raise InputError(f"at {place}, phase {phase.name} has a walk of {walk:g} s, so it cannot lead by {seconds:g}")
    if controller.mode == "fixed" and phase.green - seconds < phase.min_green:
        left = f"{phase.green - seconds:g} s, less than its minimum green of {phase.min_green:g}"
        raise InputError(f"at {place}, phase {phase.name} would keep {left}; lengthen its split in an edit before")
    return replace(phase, leading_walk=seconds)
