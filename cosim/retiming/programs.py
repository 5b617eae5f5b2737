"""Fixed plans as SUMO's programs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..derive.programs import GREEN, YELLOW, Phase, Program
from ..derive.timing import timing_of
from ..model.arrays import Floats, Ints
from ..model.network import Network, Signal
from ..model.signalling.cycles import own_order, stage_cycle
from .isolated import StageTiming
from .options import Timing
from .patterns import exact_pattern
from .stages import Order

PROGRAM_ID = "cosim-retimed"


def programs_of(network: Network, timings: Mapping[int, Timing]) -> dict[str, Program]:
    """Of the signals that are timed by stages."""
    programs = {}
    for number, timing in timings.items():
        if isinstance(timing, StageTiming):
            offset = timing.changes[0] % timing.period
            signal, least = network.signals[number], timing.pattern.least
            programs[signal.id] = _program(network, signal, timing.order, timing.seconds, least, offset)
    return programs


def _program(
    network: Network, signal: Signal, order: Order, asked: Ints | Floats, least: Ints, offset: float
) -> Program:
    """Where the rules lengthen a stage beyond the seconds asked for, the stage with most to spare gives the time."""
    seconds = asked.astype(np.float64)
    for _ in order:
        cycle = stage_cycle(network, signal, list(zip(order, seconds.tolist(), strict=True)))
        excess = cycle.length - asked.sum()
        if excess < network.step / 2:
            break
        seconds = np.array(cycle.stage_times)
        seconds[np.argmax(seconds - least)] -= excess
    phases = tuple(Phase(state, duration) for duration, state in cycle.phases)
    return Program(PROGRAM_ID, "static", f"{offset:g}", phases)


def own_fixed_plan(network: Network, programs: Mapping[str, Program]) -> dict[str, Program] | None:
    """The scenario's plan, if all that are to be retimed have a fixed one. That of a ring-and-barrier controller has
    its phases at their longest. One that lacks times which the rules ask for is given them."""
    plan = {}
    for signal in (signal for signal in network.signals if signal.controllable):
        own = programs[signal.id].plan or programs[signal.id]
        if own.kind == "static" and not _is_too_short(network, signal, own):
            plan[signal.id] = replace(own, id=PROGRAM_ID)
        elif signal.cycle is not None:
            plan[signal.id] = _under_the_rules(network, signal, signal.cycle)
        else:
            return None
    return plan


def _under_the_rules(network: Network, signal: Signal, cycle: float) -> Program:
    """The signal's own stages, each ended in the step in which its plan ends it, as far as the rules allow."""
    stages = own_order(signal)
    ends = np.round(np.array([stage.end for stage in stages], dtype=np.float64) / network.step) * network.step
    seconds = (ends - np.roll(ends, 1)) % cycle
    order = tuple(frozenset(stage.groups) for stage in stages)
    return _program(network, signal, order, seconds, exact_pattern(network, signal, order).least, ends[-1])


def _is_too_short(network: Network, signal: Signal, program: Program) -> bool:
    """Whether a green, a yellow or a clearance lacks a step or more, as where a norm or a setting asks for more."""
    timing, groups = timing_of(program), [network.groups[group] for group in signal.groups]
    places = [network.links[group.links[0]].index for group in groups]
    lacking = [0.0]
    for own, (group, place) in enumerate(zip(groups, places, strict=True)):
        if group.fixed:
            continue
        lacking.append(group.min_green - min(timing.lengths(place, GREEN), default=0.0))
        lacking.append(group.yellow - max(timing.lengths(place, YELLOW), default=0.0))
        conflicts = {places[other]: other for other, compatible in enumerate(signal.compatible[own]) if not compatible}
        for change in timing.changes(place, conflicts):
            followers = conflicts.keys() & change.starts.keys()
            lacking += [signal.intergreen[own][conflicts[other]] - change.starts[other] for other in followers]
    return max(lacking) > network.step - 1e-6
