"""The background cycle of a coordinated-actuated program."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.commands import BackgroundCycle, CycleGreen
from ..model.errors import InputError
from ..model.network import Network, Signal
from .programs import BACKGROUND_KEY, GREEN, Program, phase_numbers

_NEMA_DETECTOR = 20.0  # m, SUMO's default length


class _Split(NamedTuple):
    state: str
    start: float  # s of the simulation, in some cycle
    green: float  # s
    held: bool
    call_distance: float  # m


def background_of(network: Network, signal: Signal, program: Program) -> BackgroundCycle | None:
    """None for a program that follows no cycle, or whose force-offs are not known."""
    parameters = program.parameters
    if parameters.get("coordinate-mode", "").lower() != "true" or program.switches:
        return None
    try:
        length = float(parameters.get("total-cycle-length", 0))
        splits = list(_nema_splits(program) if program.kind == "NEMA" else _noted_splits(program))
    except ValueError:
        raise InputError(f"the program of signal '{signal.id}' has a time that is no number") from None
    places = {group: network.links[network.groups[group].links[0]].index for group in signal.groups}
    greens = tuple(
        CycleGreen(group, one.start, one.start + one.green, one.held, one.call_distance)
        for group, place in places.items()
        for one in _joined([split for split in splits if split.state[place] in GREEN])
    )
    return BackgroundCycle(length, greens) if length > 0 and greens else None


def _joined(splits: Sequence[_Split]) -> list[_Split]:
    """Phases of two rings that serve one group at once give it one green."""
    joined: list[_Split] = []
    for one in sorted(splits, key=lambda split: split.start):
        if not joined or one.start >= joined[-1].start + joined[-1].green:
            joined.append(one)
            continue
        before = joined.pop()
        green = max(before.green, one.start + one.green - before.start)
        call_distance = max(before.call_distance, one.call_distance)
        joined.append(before._replace(green=green, held=before.held or one.held, call_distance=call_distance))
    return joined


def _noted_splits(program: Program) -> Iterator[_Split]:
    for note in program.parameters.get(BACKGROUND_KEY, "").split():
        state, start, green, held, call_distance = note.split(":")
        yield _Split(state, float(start), float(green), held == "held", float(call_distance))


def _nema_splits(program: Program) -> Iterator[_Split]:
    """Each phase at its maximum green."""
    parameters = program.parameters
    held = program.main_phases
    recalled = program.min_recalls + program.max_recalls
    detector = float(parameters.get("detector-length", _NEMA_DETECTOR))
    splits, mains, barrier = [], [], 0.0
    for rings in program.rings():
        ends = []
        for ring in rings:
            time = barrier
            for phase in ring:
                number, green = phase_numbers(phase.name)[0], phase.max_duration or phase.duration
                call_distance = math.inf if number in (*held, *recalled) else detector
                splits.append(_Split(phase.state, time, green, number in held, call_distance))
                if number in held:
                    mains.append((time, green, phase.yellow + phase.red))
                time += green + phase.yellow + phase.red
            ends.append(time)
        barrier = max(ends)
    if not mains:
        return
    zero = nema_zero(mains, barrier, program.is_type_170)
    for one in splits:
        yield one._replace(start=one.start - zero + float(program.offset or 0))


def nema_zero(mains: Sequence[tuple[float, float, float]], cycle: float, is_type_170: bool) -> float:
    """The moment of its cycle whose time SUMO takes a NEMA program's offset for. Each main phase is given by its start,
    its green and its change.

    For a Type 170 that is the first end of their red clearance. For a TS2 it is their first start of green, unless one
    is still green when the other has ended: then it is that one's.
    """
    first_end = min(map(sum, mains))
    if is_type_170:
        return first_end
    return min(mains, key=lambda main: (main[0] + main[1] - first_end) % cycle - main[1])[0]
