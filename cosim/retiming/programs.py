"""Fixed plans as SUMO's programs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..derive.programs import GREEN, YELLOW, Phase, Program
from ..derive.timing import timing_of
from ..model.network import Network, Signal
from ..model.signalling.cycles import stage_cycle
from .coordination import Candidate
from .isolated import Timing

PROGRAM_ID = "cosim-retimed"


def programs_of(network: Network, candidate: Candidate) -> dict[str, Program]:
    signals = network.signals
    return {signals[number].id: _program(network, signals[number], one) for number, one in candidate.timings.items()}


def _program(network: Network, signal: Signal, timing: Timing) -> Program:
    """Where the rules lengthen a stage beyond what the model foresaw, the stage with most to spare gives the time."""
    seconds = timing.seconds.astype(np.float64)
    for _ in timing.order:
        cycle = stage_cycle(network, signal, list(zip(timing.order, seconds.tolist(), strict=True)))
        excess = cycle.length - timing.period
        if excess < network.step / 2:
            break
        seconds = np.array(cycle.stage_times)
        seconds[np.argmax(seconds - timing.pattern.least)] -= excess
    phases = tuple(Phase(state, duration) for duration, state in cycle.phases)
    return Program(PROGRAM_ID, "static", str(timing.changes[0] % timing.period), phases)


def own_fixed_plan(network: Network, programs: Mapping[str, Program]) -> dict[str, Program] | None:
    """The scenario's programs, if all that are to be retimed are fixed-time, and have the times that the rules ask."""
    signals = [signal for signal in network.signals if signal.controllable]
    if any(programs[one.id].kind != "static" or _is_too_short(network, one, programs[one.id]) for one in signals):
        return None
    return {signal.id: replace(programs[signal.id], id=PROGRAM_ID) for signal in signals}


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
