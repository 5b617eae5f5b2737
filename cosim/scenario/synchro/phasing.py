"""The phases of a signal's movements."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ...field.synchro.model import LaneGroup, Note
from ...files.notes import listed
from ..streets.model import Controller, Movement
from .lanes import Use


def signalled(movements: Sequence[tuple[Movement, Use]], controller: Controller, notes: list[Note]) -> list[Movement]:
    """The movements of one node, with the lights that they get."""
    groups = [use.group for _, use in movements]
    return [_with_phases(movement, use, groups, controller, notes) for movement, use in movements]


def _with_phases(
    movement: Movement, use: Use, groups: Sequence[LaneGroup], controller: Controller, notes: list[Note]
) -> Movement:
    """A movement without phases goes with the lane that it shares."""
    group, timed = use.group, {phase.name for phase in controller.phases}
    if untimed := [name for name in group.protected + group.permitted if name not in timed]:
        notes.append(Note(group.node, "signal", f"{group.name} names phase {listed(untimed)}, which has no timing"))
    protected = tuple(name for name in group.protected if name in timed)
    permitted = tuple(name for name in group.permitted if name in timed and name not in protected)
    if group.free or group.channel in ("yield", "free"):
        if group.channel == "free" or group.free:
            notes.append(Note(group.node, "signal", f"the free {group.name} never stops for the signal, but yields"))
        return replace(movement, on_red="yield")
    if not (protected or permitted):
        permitted = tuple(name for name in use.host.protected + use.host.permitted if name in timed)
    if not (protected or permitted):
        beside = [other for other in groups if other.origin == group.origin and other.turn == "T"]
        permitted = tuple(name for other in beside for name in other.protected + other.permitted if name in timed)
        outcome = "goes with the through movement" if permitted else "never stops for the signal, but yields"
        notes.append(Note(group.node, "signal", f"{group.name} has no phase, and {outcome}"))
    on_red: Literal["wait", "stop", "yield"] = "wait" if protected or permitted else "yield"
    if on_red == "wait" and movement.turn == "R" and (group.turn_on_red or group.channel == "stop"):
        on_red = "stop"
    return replace(movement, protected=protected, permitted=tuple(dict.fromkeys(permitted)), on_red=on_red)
