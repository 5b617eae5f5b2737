"""Putting a signal that is clear back on its own program, at a place where that cuts no green short."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..derive.programs import GREEN, YELLOW, Phase, Program
from .session import Sumo

_PATIENCE = 90.0  # s, about the longest side of a barrier; a green that lasts longer is resting


@dataclass
class _Waiting:
    """A signal that is held clear while its program runs unseen."""

    clear: str  # the state that it shows
    until: float  # s
    unseen: str = ""  # its program's state a step ago


class Resuming:
    """A program of phases is started at its longest green. One with rings cannot be set, and has been running on, so
    the signal stays red until that is between two greens."""

    def __init__(self, sumo: Sumo, own_programs: Mapping[str, Program]) -> None:
        self._api, self._programs = sumo.api, own_programs
        self._waiting: dict[str, _Waiting] = {}

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def switch(self, signal: str) -> Program:
        """At once, which is safe only before the first step."""
        program = self._programs[signal].at(self._api.simulation.getTime())
        self._api.trafficlight.setProgram(signal, program.id)
        return program

    def begin(self, signal: str) -> None:
        clear = self._api.trafficlight.getRedYellowGreenState(signal)
        program = self.switch(signal)
        if program.has_rings:
            self._waiting[signal] = _Waiting(clear, self._api.simulation.getTime() + _PATIENCE)
        else:
            longest = max(program.reachable(), key=lambda number: _sure_green(program.phases[number]))
            self._api.trafficlight.setPhase(signal, longest)

    def go_on(self) -> None:
        """Call it before every step."""
        for signal, waiting in list(self._waiting.items()):
            self.switch(signal)
            state = self._api.trafficlight.getRedYellowGreenState(signal)
            is_late = self._api.simulation.getTime() >= waiting.until
            if not set(state) & set(YELLOW) and (is_late or not _has_old_green(state, waiting)):
                del self._waiting[signal]
            else:
                waiting.unseen = state
                self._api.trafficlight.setRedYellowGreenState(signal, waiting.clear)


def _sure_green(phase: Phase) -> float:
    """Seconds for which the phase shows a green at least; less than none if it is a change."""
    if not phase.is_steady or not set(phase.state) & set(GREEN):
        return -1.0
    return phase.duration if phase.min_duration is None else phase.min_duration


def _has_old_green(state: str, waiting: _Waiting) -> bool:
    """Whether the program has a green that the signal does not show, and that has not just begun."""
    letters = zip(state, waiting.unseen or state, waiting.clear, strict=True)
    return any(now in GREEN and before in GREEN and shown not in GREEN for now, before, shown in letters)
