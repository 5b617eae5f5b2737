"""Which left turns may lead or lag."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product

from ...field.compass import opposite
from ...scenario.streets.model import Controller, RingPhase
from .cabinets import Cabinet, Wire

Barrier = Sequence[Sequence[RingPhase]]  # its phases by ring


def sequences_of(cabinet: Cabinet) -> list[Controller]:
    """Its controller with each order of leading and lagging left turns that makes no yellow trap; its own first. Where
    no order is free of one, and at an interchange, the phases stay as they are."""
    controller = cabinet.controller
    if len(controller.nodes) > 1:
        return [controller]
    choices = []
    for barrier in controller.barriers:
        orders = product(*(_orders(cabinet.wires, ring) for ring in barrier))
        choices.append([rings for rings in orders if not has_trap(cabinet.wires, rings)] or [barrier])
    return [
        replace(controller, phases=tuple(chain.from_iterable(chain.from_iterable(barriers))))
        for barriers in product(*choices)
    ]


def _orders(wires: Sequence[Wire], ring: Sequence[RingPhase]) -> Iterator[Sequence[RingPhase]]:
    yield ring
    if len(ring) == 2 and left_phase_of(wires, ring):
        yield ring[::-1]


def left_phase_of(wires: Sequence[Wire], ring: Sequence[RingPhase]) -> RingPhase | None:
    """Of a ring's phases between two barriers: that of a left turn, if there is just one other, for through traffic."""
    turns = {phase: {wire.turn for wire in wires if phase.name in wire.greens} for phase in ring}
    lefts = [phase for phase in ring if "L" in turns[phase] and "T" not in turns[phase]]
    throughs = [phase for phase in ring if "T" in turns[phase]]
    return lefts[0] if len(ring) == 2 and len(lefts) == len(throughs) == 1 else None


def has_trap(wires: Sequence[Wire], barrier: Barrier) -> bool:
    """Whether a left turn that yields could get its yellow while the oncoming traffic keeps its green. Any phase but a
    ring's last can end before those of another ring, since actuation ends each by itself."""
    for ring in barrier:
        beside = {phase.name for other in barrier if other is not ring for phase in other}
        for place, phase in enumerate(ring[:-1]):
            following = ring[place + 1].name
            for turn in (wire for wire in wires if wire.turn in "LU" and wire.greens.get(phase.name) == "g"):
                ends = turn.greens.get(following) != "g"
                if ends and _oncoming_phases(wires, turn) & (beside | {following}):
                    return True
    return False


def _oncoming_phases(wires: Sequence[Wire], turn: Wire) -> set[str]:
    oncoming = (wire for wire in wires if (wire.node, wire.movement) == (turn.node, f"{opposite(turn.bound)}T"))
    return {phase for wire in oncoming for phase in wire.greens}
