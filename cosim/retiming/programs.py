"""Fixed plans as SUMO's programs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..bridge.programs import Phase, Program
from ..guard.cycles import stage_cycle
from ..model.network import Network, Signal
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
    """The scenario's programs, if all that are to be retimed are fixed-time."""
    own = {signal.id: programs[signal.id] for signal in network.signals if signal.controllable}
    if any(program.kind != "static" for program in own.values()):
        return None
    return {signal: replace(program, id=PROGRAM_ID) for signal, program in own.items()}
