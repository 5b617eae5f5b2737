"""Playing a scenario through before its run, to learn what SUMO tells only as it goes."""

from collections.abc import Callable
from dataclasses import replace

from ..files.disk import scratch_folder
from .config import Config
from .session import Sumo, session
from .staging import stage


def rehearse(config: Config, end: float | None, socket: bool, after_step: Callable[[Sumo], None]) -> None:
    """Simulate until `end`, or until all traffic has left. None of the scenario's outputs is kept."""
    with scratch_folder() as scratch:
        staged = stage(replace(config, typed=frozenset()), scratch, measured=False)
        with session(staged, socket=socket) as sumo:
            simulation = sumo.api.simulation
            while simulation.getTime() < end if end is not None else simulation.getMinExpectedNumber():
                sumo.api.simulationStep()
                after_step(sumo)
