"""What a signal's program shows while it runs on unseen, as SUMO lets every program do."""

from collections.abc import Mapping

from ..derive.programs import GREEN, Phase, Program
from ..model.priority import UnseenProgram
from .session import Sumo

_PATIENCE = 60.0  # s for which a phase is held for the lights to catch up


class UnseenPrograms:
    """An actuated program of phases keeps to no clock, so it waits in its next green until the lights show that."""

    def __init__(self, sumo: Sumo, programs: Mapping[str, Program]) -> None:
        """`programs` are those that run: a baseline's, where it has made any."""
        self._api, self._programs = sumo.api, dict(programs)
        self._held: dict[str, tuple[int, float]] = {}  # by signal: a phase, and until when

    def replace(self, signal: str, program: Program) -> None:
        self._programs[signal] = program

    def of(self, signal: str) -> UnseenProgram:
        lights, program = self._api.trafficlight, self._in_force(signal)
        if program.kind == "NEMA":  # its phases tell of one ring only, so it has to be switched on to be read
            shown = lights.getRedYellowGreenState(signal)
            lights.setProgram(signal, program.id)
            state = lights.getRedYellowGreenState(signal)
            lights.setRedYellowGreenState(signal, shown)
            return UnseenProgram(state, "")
        logic = next(one for one in lights.getAllProgramLogics(signal) if one.programID == program.id)
        number = logic.currentPhaseIndex
        if program.has_rings:
            return UnseenProgram(program.phases[number].state, "")
        coming = _coming(program, number)
        if program.kind == "static":
            return UnseenProgram(program.phases[number].state, "" if coming is None else program.phases[coming].state)
        now = self._api.simulation.getTime()
        if signal not in self._held or self._held[signal][1] < now:
            self._held[signal] = number if coming is None else coming, now + _PATIENCE
        state = program.phases[self._held[signal][0]].state
        return UnseenProgram(state, state)

    def show(self, signal: str) -> Program:
        program = self._in_force(signal)
        self._api.trafficlight.setProgram(signal, program.id)
        if held := self._held.pop(signal, None):
            self._api.trafficlight.setPhase(signal, held[0])
        return program

    def _in_force(self, signal: str) -> Program:
        return self._programs[signal].at(self._api.simulation.getTime())


def _coming(program: Program, number: int) -> int | None:
    """If this phase is a yellow or the red clearance after one, the next phase that starts a green."""
    phase, before = program.phases[number], program.phases[number - 1]
    if phase.is_steady and (before.is_steady or _starts_a_green(phase, before)):
        return None
    later = {one: program.phases[one] for one in program.onward(number, len(program.phases))[1:]}
    return next((one for one, own in later.items() if own.is_steady and _starts_a_green(own, phase)), None)


def _starts_a_green(phase: Phase, before: Phase) -> bool:
    """An arrow counts, as does a green."""
    letters = zip(phase.state, before.state, strict=False)
    return any((now in GREEN and was not in GREEN) or (now, was) == ("G", "g") for now, was in letters)
