"""How a plan by stages differs from the phasing of a signal that has rings, so that nobody takes it for installable."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from ..derive.programs import GREEN, Program
from ..derive.timing import timing_of
from ..files.notes import listed
from ..model.arrays import Bools
from .rings.cabinets import BuiltCabinet, Cabinet, Wire
from .rings.sequences import left_phase_of

_TICK = 0.5  # s
_MOST_NAMED = 100  # signals in one line: those of a long corridor


def phasing_notes(cabinets: Sequence[Cabinet], retimed: Mapping[str, Program]) -> Iterator[str]:
    """One note for all signals, if any has a change."""
    changed = []
    for cabinet in (one for one in cabinets if one.controller.id in retimed):
        if changes := list(dict.fromkeys(_changes(cabinet, _Cycle(retimed[cabinet.controller.id])))):
            changed.append(f"at signal {cabinet.controller.id} ({'; '.join(changes)})")
    if changed:
        advice = "--set keep_phasing=true keeps the controllers' own phases"
        yield f"the retimed plan changes the phasing {listed(changed, _MOST_NAMED)}. {advice}"


class _Cycle:
    """A fixed plan's letters, tick by tick."""

    def __init__(self, program: Program) -> None:
        phases = timing_of(program).cycle
        ticks = [max(round(phase.duration / _TICK), 1) for phase in phases]
        self._letters = np.repeat([list(phase.state) for phase in phases], ticks, axis=0)

    def shows(self, place: int, letters: str = GREEN) -> Bools:
        return np.isin(self._letters[:, place], list(letters))


def _starts(shown: Bools) -> list[int]:
    return np.flatnonzero(shown & ~np.roll(shown, 1)).tolist()


def _changes(cabinet: Cabinet, cycle: _Cycle) -> Iterator[str]:
    wires = list({(wire.node, wire.movement): wire for wire in reversed(cabinet.wires)}.values())[::-1]
    name = cabinet.name_of
    for left in (wire for wire in wires if wire.turn == "L" and "G" in wire.greens.values()):
        yield from _of_left_turn(cabinet, left, wires, cycle)
    for one, other in combinations(wires, 2):
        phases = [[cabinet.controller.phase(name) for name in wire.greens] for wire in (one, other)]
        is_usual = any(own.runs_with(theirs) for own in phases[0] for theirs in phases[1])
        if not is_usual and (cycle.shows(one.place) & cycle.shows(other.place)).any():
            rights = [f"{name(wire)} gets an overlap" for wire in (one, other) if wire.turn == "R"]
            yield from rights or [f"{name(one)} runs with {name(other)}"]
    if isinstance(cabinet, BuiltCabinet):
        yield from _of_walks(cabinet, wires, cycle)


def _of_left_turn(cabinet: Cabinet, left: Wire, wires: Sequence[Wire], cycle: _Cycle) -> Iterator[str]:
    arrow, name = cycle.shows(left.place, "G"), cabinet.name_of(left)
    if not arrow.any():
        yield f"{name} loses its arrow"
        return
    if "g" in left.greens.values() and not cycle.shows(left.place, "g").any():
        yield f"{name} goes only on its arrow"
    if len(_starts(arrow)) > list(left.greens.values()).count("G"):
        yield f"{name} has its arrow twice a cycle"
        return
    oncoming = list(filter(left.is_opposed_by, wires))
    rings = (ring for barrier in cabinet.controller.barriers for ring in barrier)
    for ring in rings if oncoming else ():
        if (phase := left_phase_of(cabinet.wires, ring)) and left.greens.get(phase.name) == "G":
            leads = _leads(arrow, cycle.shows(oncoming[0].place))
            if leads != (phase is ring[0]):
                yield f"{name} {'leads' if leads else 'lags'}"


def _leads(arrow: Bools, oncoming: Bools) -> bool:
    """Whether the oncoming green follows the arrow more closely than it goes before it."""

    def pause(first: Bools, second: Bools) -> int:
        gaps = ((start - end) % len(first) for end in _starts(~first) for start in _starts(second))
        return min(gaps, default=0)

    return pause(arrow, oncoming) <= pause(oncoming, arrow)


def _of_walks(cabinet: BuiltCabinet, wires: Sequence[Wire], cycle: _Cycle) -> Iterator[str]:
    for phase in cabinet.controller.phases:
        beside = [wire for wire in wires if wire.turn == "T" and phase.name in wire.greens]
        for place in cabinet.heads.walked(phase.name) if beside else ():
            walk, green = cycle.shows(place), cycle.shows(beside[0].place)
            crossing = _lengthened(walk, phase.pedestrian_clearance)
            if (crossing & ~_lengthened(green, phase.change + 1)).any():
                yield f"the walk and clearance of phase {phase.name} run outside its split"


def _lengthened(shown: Bools, seconds: float) -> Bools:
    return np.asarray(np.any([np.roll(shown, ticks) for ticks in range(int(seconds / _TICK) + 1)], axis=0))
