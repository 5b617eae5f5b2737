"""Other ways to serve left turns: with an arrow, by yielding, or both."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from operator import itemgetter
from typing import Literal, get_args

import numpy as np

from ...field.compass import opposite
from ...model.network import Network
from ...scenario.streets.model import Movement, RingPhase
from ..grouping import FREE
from ..profiles import Traffic
from ..traffic import StopLanes
from .cabinets import BuiltCabinet
from .free import FreeRunning
from .options import RingOptions, with_splits
from .sequences import has_trap, sequences_of
from .splits import barrier_lengths, filling, least_splits, whole_seconds

Treatment = Literal["permissive", "protected-permissive", "protected"]

# Beyond these, agencies usually have a left turn go on an arrow alone.
_FASTEST_ONCOMING = 20.2  # m/s: 45 mph
_MOST_ONCOMING_LANES = 3
_WORTH_A_CHANGE = 0.05, 0.2  # the share of the signal's cost, and the vehicles waiting, that it must save
_ARROW = 5.0  # s, the minimum green of a new one


@dataclass(frozen=True)
class PhasingChange:
    """Of one street's left turns at a signal."""

    signal: int
    turns: Mapping[str, tuple[Treatment, Treatment]]  # by movement: before and after
    saving: float  # vehicle-hours of delay an hour at this signal, by the traffic model

    @property
    def in_words(self) -> str:
        return " and ".join(f"{name} from {before} to {after}" for name, (before, after) in self.turns.items())


def treatment_of(movement: Movement) -> Treatment:
    if not movement.protected:
        return "permissive"
    return "protected-permissive" if movement.permitted else "protected"


def better_treatments(
    number: int, cabinet: BuiltCabinet, cycle: int, network: Network, lanes: StopLanes, traffic: Traffic
) -> tuple[BuiltCabinet, list[PhasingChange]]:
    """The cabinet with those that pay at its group's cycle, and with splits that fit."""
    lefts = list(_open_lefts(cabinet))
    traffic = _with_oncoming(traffic, lanes, number, cabinet, lefts)

    def cost(tried: BuiltCabinet) -> float:
        if cycle == FREE:
            return FreeRunning(tried, network, lanes, traffic).best()[0]
        return RingOptions(tried, least_splits(tried.controller), network, lanes, traffic).least_cost(cycle)

    changes, present = [], cost(cabinet)
    for street in dict.fromkeys(frozenset((left.name[:2], opposite(left.name[:2]))) for left in lefts):
        own = [left for left in lefts if left.name[:2] in street]
        others = [(cost(tried), turns, tried) for turns, tried in _alternatives(cabinet, own)]
        least, turns, best = min(others, key=itemgetter(0), default=(present, {}, cabinet))
        if present - least > max(_WORTH_A_CHANGE[0] * present, _WORTH_A_CHANGE[1]):
            changes.append(PhasingChange(number, turns, present - least))
            cabinet, present = best, least
    return cabinet, changes


def _through(cabinet: BuiltCabinet, bound: str) -> Movement | None:
    """If a single phase serves it."""
    found = (one for one in cabinet.heads.movements if one.name == f"{bound}T" and len(one.phases) == 1)
    return next(found, None)


def _open_lefts(cabinet: BuiltCabinet) -> Iterator[Movement]:
    """Those in lanes of their own, whose street's two directions run together, and whose arrow serves nothing else."""
    controller, movements = cabinet.controller, cabinet.heads.movements
    for left in (one for one in movements if one.name[2:] == "L" and len(controller.nodes) == 1):
        own, oncoming = _through(cabinet, left.name[:2]), _through(cabinet, opposite(left.name[:2]))
        if not (own and oncoming and left.phases):
            continue
        are_together = controller.phase(own.phases[0]).runs_with(controller.phase(oncoming.phases[0]))
        others = [one for one in movements if one is not left]
        lanes = {lane for one in others if one.origin == left.origin for lane, _ in one.lanes}
        is_alone = all({*left.protected}.isdisjoint(one.phases) for one in others) and len(left.protected) < 2
        if are_together and is_alone and lanes.isdisjoint(lane for lane, _ in left.lanes):
            yield left


def _may_yield(cabinet: BuiltCabinet, left: Movement) -> bool:
    oncoming = _through(cabinet, opposite(left.name[:2]))
    assert oncoming is not None
    is_slow = cabinet.streets.roads[oncoming.origin].speed <= _FASTEST_ONCOMING
    lanes = len({lane for lane, _ in oncoming.lanes})
    return bool(left.permitted) or (len(left.lanes) == 1 and is_slow and lanes <= _MOST_ONCOMING_LANES)


def _alternatives(
    cabinet: BuiltCabinet, lefts: Sequence[Movement]
) -> Iterator[tuple[dict[str, tuple[Treatment, Treatment]], BuiltCabinet]]:
    allowed: list[tuple[Treatment, ...]] = [
        get_args(Treatment) if _may_yield(cabinet, one) else ("protected",) for one in lefts
    ]
    for chosen in product(*allowed):
        tried: BuiltCabinet | None = cabinet
        turns = {}
        for left, treatment in zip(lefts, chosen, strict=True):
            if tried and treatment != treatment_of(left):
                tried, turns[left.name] = _treated(tried, left, treatment), (treatment_of(left), treatment)
        if tried and turns and (safe := _without_trap(tried)):
            yield turns, safe


def _treated(cabinet: BuiltCabinet, left: Movement, treatment: Treatment) -> BuiltCabinet | None:
    """None where the rings have no place for an arrow."""
    phases, arrow = list(cabinet.controller.phases), left.protected
    own, oncoming = _through(cabinet, left.name[:2]), _through(cabinet, opposite(left.name[:2]))
    assert own is not None and oncoming is not None
    if treatment == "permissive":
        phases, arrow = [phase for phase in phases if phase.name not in arrow], ()
    elif not arrow:
        host = cabinet.controller.phase(oncoming.phases[0])
        if own.phases == oncoming.phases or (new := _arrow_before(host, left, phases)) is None:
            return None
        phases.insert(phases.index(host), new)
        arrow = (new.name,)
    if not {*cabinet.controller.main_phases} <= {phase.name for phase in phases}:
        return None
    permitted = () if treatment == "protected" else left.permitted or own.phases
    treated = replace(left, protected=arrow, permitted=permitted, calls=arrow or permitted)
    movements = [treated if one == left else one for one in cabinet.streets.movements]
    controller = replace(cabinet.controller, phases=tuple(phases))
    return BuiltCabinet(controller, replace(cabinet.streets, movements=movements))


def _arrow_before(host: RingPhase, left: Movement, phases: Sequence[RingPhase]) -> RingPhase | None:
    """In the ring of the oncoming traffic's phase, with the odd number before that one's."""
    name = str(int(host.name) - 1) if host.name.isdecimal() else left.name
    is_taken = any(
        one.name == name or (one is not host and (one.barrier, one.ring) == (host.barrier, host.ring)) for one in phases
    )
    if is_taken or (host.name.isdecimal() and int(host.name) % 2):
        return None
    place = host.place and (host.place[0], 2 if host.place[1] == 1 else 1)
    arrow = RingPhase(name, host.barrier, host.ring, 0.0, _ARROW, host.yellow, host.red_clearance, _ARROW)
    return replace(arrow, passage=host.passage, inhibit_max=host.inhibit_max, place=place)


def _without_trap(cabinet: BuiltCabinet) -> BuiltCabinet | None:
    """With such an order of its phases, and splits that fill a cycle."""
    controller = sequences_of(cabinet)[0]
    if any(has_trap(cabinet.wires, barrier) for barrier in controller.barriers):
        return None
    least = whole_seconds(least_splits(controller))
    cycle = max(round(controller.cycle), sum(barrier_lengths(controller, least)))
    return cabinet.with_timing(with_splits(controller, filling(controller, least, cycle)))


def _with_oncoming(
    traffic: Traffic, lanes: StopLanes, number: int, cabinet: BuiltCabinet, lefts: Sequence[Movement]
) -> Traffic:
    """With each of these turns yielding to whatever comes against it. On an arrow nothing does."""
    movements = {wire.place: wire.movement for wire in cabinet.wires}
    uses = [
        (row, column, movements.get(use.link.index), use)
        for row in np.flatnonzero(lanes.signal == number).tolist()
        for column, use in enumerate(lanes.uses[row])
    ]
    more = ((0, 0), (0, 0), (0, len(uses)))
    opposing, shares = np.pad(traffic.opposing, more, constant_values=-1), np.pad(traffic.opposing_share, more)
    oncoming = traffic.oncoming.copy()
    for left in (left for left in lefts if not left.permitted):
        against = [(row, use) for row, _, name, use in uses if name == f"{opposite(left.name[:2])}T"]
        for row, column in ((row, column) for row, column, name, _ in uses if name == left.name and against):
            opposing[row, column], shares[row, column] = -1, 0.0
            opposing[row, column, : len(against)] = [other for other, _ in against]
            shares[row, column, : len(against)] = [use.flow / traffic.flow[other] for other, use in against]
            oncoming[row, column] = against[0][1].link.group
    return traffic._replace(opposing=opposing, opposing_share=shares, oncoming=oncoming)
