"""A timing plan as a controller: its phases in their rings, on the simulation's clock."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

from ...field.synchro import model as synchro
from ...field.synchro.model import Note, Timing
from ..streets.model import ROUNDING, Controller, Mode, Reference, RingPhase

_MODES: dict[str, Mode] = {"pretimed": "fixed", "coordinated": "coordinated"}
_SHORTEST = 1.0  # s of a green or a yellow


def controller_of(timing: Timing, nodes: Sequence[str], notes: list[Note]) -> Controller:
    """The cycle starts with the barrier of the main phases."""
    main = _main_phases(timing)
    barriers = sorted({phase.barrier for phase in timing.phases})
    first = barriers.index(main[0].barrier)
    order = barriers[first:] + barriers[:first]
    phases = [
        _phase(one, order.index(one.barrier)) for barrier in order for one in timing.phases if one.barrier == barrier
    ]
    mode, names = _MODES.get(timing.control, "actuated"), tuple(phase.name for phase in main)
    controller = Controller(timing.id, tuple(nodes), mode, 0.0, 0.0, tuple(phases), names).from_splits()
    controller = replace(controller, reference=get_args(Reference)[timing.referenced_to], locked=timing.locked)
    if mode == "actuated":
        return controller
    if on_the_clock := _from_starts(controller, timing):
        return on_the_clock
    if abs(controller.cycle - timing.cycle) > ROUNDING:
        text = f"its splits take {controller.cycle:g} s of a cycle of {timing.cycle:g} s"
        controller = _in_cycle(controller, timing.cycle)
        notes.append(Note(timing.id, "signal", f"{text}; it runs a cycle of {controller.cycle:g} s"))
    if any(phase.start is not None for phase in timing.phases):
        notes.append(
            Note(timing.id, "signal", "its Start and Yield times contradict its rings, so its splits are used")
        )
    return replace(controller, offset=round((timing.offset - controller.reference_time) % controller.cycle, 2))


def _main_phases(timing: Timing) -> list[synchro.PhaseRecord]:
    """The reference phases, or else those on recall: of one barrier, and one of each ring."""
    candidates = (
        [phase for phase in timing.phases if phase.name in timing.reference_phases]
        or [phase for phase in timing.phases if phase.recall != "none"]
        or list(timing.phases)
    )
    return list({phase.ring: phase for phase in candidates if phase.barrier == candidates[0].barrier}.values())


def _phase(stated: synchro.PhaseRecord, barrier: int) -> RingPhase:
    reduces = stated.time_to_reduce > 0 and stated.min_gap < stated.passage
    return RingPhase(
        name=stated.name,
        barrier=barrier,
        ring=stated.ring,
        start=0.0,
        green=stated.max_green,
        yellow=max(stated.yellow, _SHORTEST),
        red_clearance=stated.red_clearance,
        min_green=max(min(stated.min_green, stated.max_green), _SHORTEST),
        recall=stated.recall,
        passage=stated.passage,
        gap_reduction=(stated.time_before_reduction, stated.time_to_reduce, stated.min_gap) if reduces else None,
        dual_entry=stated.dual_entry,
        inhibit_max=stated.inhibit_max,
        walk=stated.walk,
        pedestrian_clearance=stated.pedestrian_clearance,
        min_split=stated.min_split,
        place=(stated.barrier, stated.position),
    )


def _from_starts(controller: Controller, timing: Timing) -> Controller | None:
    """By the file's Start and Yield; None if it has none, or if they would put conflicting phases on at once."""
    cycle = timing.cycle
    times = {
        p.name: (p.start, p.yield_point) for p in timing.phases if p.start is not None and p.yield_point is not None
    }
    if len(times) < len(timing.phases) or not cycle:
        return None
    for ring in controller.barriers[0]:
        offset = times[ring[0].name][0] % cycle
        phases = []
        for phase in controller.phases:
            start, yield_point = times[phase.name]
            phases.append(
                replace(phase, start=round((start - offset) % cycle, 2), green=round((yield_point - start) % cycle, 2))
            )
        if all(_is_in_order(phases, cycle)):
            return replace(controller, cycle=cycle, offset=offset, phases=tuple(phases))
    return None


def _is_in_order(phases: Sequence[RingPhase], cycle: float) -> Iterator[bool]:
    for place, phase in enumerate(phases):
        yield phase.green > 0 and phase.end <= cycle + ROUNDING
        yield from (later.start >= phase.end - ROUNDING for later in phases[place + 1 :] if not phase.runs_with(later))


def _in_cycle(controller: Controller, cycle: float) -> Controller:
    """The main phases take up the difference, as far as their minimum greens allow."""
    mains = [controller.phase(name) for name in controller.main_phases]
    more = max(cycle - controller.cycle, *(phase.min_green - phase.green for phase in mains))
    phases = tuple(replace(one, green=one.green + more) if one in mains else one for one in controller.phases)
    return replace(controller, phases=phases).from_splits()
