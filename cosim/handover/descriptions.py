"""A plan as a corridor description."""

import copy
from collections.abc import Sequence
from typing import Any

from ..retiming.rings.cabinets import BuiltCabinet
from ..retiming.rings.treatments import treatment_of
from .periods import Content

_TIMING_FACTS = ("cycle", "splits", "offset")  # that no longer are what was observed


def retimed_description(content: Content, cabinets: Sequence[BuiltCabinet]) -> Content:
    """With every signal's timing stated, since the builder would otherwise fit what is left out to the others."""
    retimed = copy.deepcopy(content)
    retimed.pop("cycle", None)
    by_name = {cabinet.name: cabinet for cabinet in cabinets}
    for table in (retimed, *retimed["intersection"]):
        if "observed" in table:
            table["observed"] = [fact for fact in table["observed"] if fact not in _TIMING_FACTS]
    for table in retimed["intersection"]:
        _state_timing(table, by_name[str(table["name"])])
    return retimed


def _state_timing(table: dict[str, Any], cabinet: BuiltCabinet) -> None:
    controller = cabinet.controller
    table["control"], table["cycle"], table["offset"] = controller.mode, controller.cycle, controller.stated_offset
    table["splits"] = {phase.name: phase.split for phase in controller.phases}
    if (red := round(controller.cycle - max(phase.end for phase in controller.phases), 2)) > 0:
        table["splits"]["cross"] = red
    lefts = {movement.name: movement for movement in cabinet.heads.movements if movement.turn == "L"}
    for name, left in lefts.items():
        if left.permitted or left.protected == (name,):  # it has oncoming traffic
            table.setdefault(name[:2], {})["left_turn"] = treatment_of(left)
    for ring in (ring for barrier in controller.barriers for ring in barrier):
        for position, phase in enumerate(ring):
            if phase.name in lefts:
                table.setdefault(phase.name[:2], {})["left_sequence"] = "lag" if position else "lead"
            elif phase.recall != "none" and controller.mode != "fixed":
                table.setdefault(phase.name[:2], {})["recall"] = phase.recall
