"""Which left turns may lead or lag."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product

from ...scenario.streets.model import Controller, RingPhase
from .cabinets import Cabinet, Wire

Barrier = Sequence[Sequence[RingPhase]]  # its phases by ring


def sequences_of(cabinet: Cabinet) -> list[Controller]:
    """Its controller with each order of leading and lagging left turns that makes no yellow trap; its own first. Where
    no order is free of one, the phases stay as they are."""
    controller = cabinet.controller
    choices: list[Sequence[Barrier]] = []
    for barrier in controller.barriers:
        orders = product(*(_orders(cabinet.wires, ring) for ring in barrier))
        choices.append([rings for rings in orders if not has_trap(cabinet.wires, rings)] or [barrier])
    sequences = (
        replace(controller, phases=tuple(chain.from_iterable(chain.from_iterable(barriers))))
        for barriers in product(*choices)
    )
    return list(filter(cabinet.can_run, sequences)) or [controller]


def _orders(wires: Sequence[Wire], ring: Sequence[RingPhase]) -> Iterator[Sequence[RingPhase]]:
    yield ring
    if _left_phases(wires, ring):
        yield ring[::-1]


def _left_phases(wires: Sequence[Wire], ring: Sequence[RingPhase]) -> list[RingPhase]:
    """Of a ring with two phases between its barriers: those with a left arrow whose oncoming traffic has the other."""
    if len(ring) != 2:
        return []
    lefts = [wire for wire in wires if wire.turn == "L"]
    return [
        phase
        for phase, other in (ring, ring[::-1])
        if any(left.greens.get(phase.name) == "G" and other.name in _oncoming_phases(wires, left) for left in lefts)
    ]


def left_phase_of(wires: Sequence[Wire], ring: Sequence[RingPhase]) -> RingPhase | None:
    """The one that leads or lags the other. With split phasing there is none, since each does."""
    lefts = _left_phases(wires, ring)
    return lefts[0] if len(lefts) == 1 else None


def has_trap(wires: Sequence[Wire], barrier: Barrier) -> bool:
    """Whether a left turn that yields could get its yellow while the oncoming traffic keeps its green. Any phase but a
    ring's last can end before those of another ring, since actuation ends each by itself."""
    for ring in barrier:
        beside = {phase.name for other in barrier if other is not ring for phase in other}
        for place, phase in enumerate(ring[:-1]):
            following = ring[place + 1].name
            for turn in (wire for wire in wires if wire.yields_in(phase.name)):
                ends = turn.greens.get(following) != "g"
                if ends and _oncoming_phases(wires, turn) & (beside | {following}):
                    return True
    return False


def _oncoming_phases(wires: Sequence[Wire], turn: Wire) -> set[str]:
    return {phase for wire in wires if turn.is_opposed_by(wire) for phase in wire.greens}
