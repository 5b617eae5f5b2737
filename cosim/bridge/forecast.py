"""When a signal that runs its own program will be green."""

from typing import Any

import numpy as np

from ..derive.programs import GREEN, Phase, Program
from ..derive.timing import timing_of
from ..model.arrays import Bools, Floats
from ..model.forecast import Forecast
from ..model.observation import WINDOWS_AHEAD

_OVERRUN = 6.0  # s that a green is expected to go on once it is overdue
_MEMORY = 0.7  # the weight of the past in a learned duration


def _greens(phases: tuple[Phase, ...], links: list[int]) -> Bools:
    return np.array([[phase.state[link] in GREEN for link in links] for phase in phases], dtype=np.bool_)


class PhaseForecaster:
    """Walks the program's phases: exactly for fixed time, and with learned durations for actuated ones."""

    def __init__(self, signal_id: str, program: Program, links: list[int], step: float) -> None:
        self._id, self._links, self._step = signal_id, links, step
        self._switches = program.switches
        self._known = {one.id: one for one in (program, *(later for _, later in program.switches))}
        self._follow(program)

    def _follow(self, program: Program) -> None:
        self._program = program
        self._green = _greens(program.phases, self._links)
        self._fixed = program.kind == "static"
        self._duration = np.array([self._first_guess(phase) for phase in program.phases])
        self._phase, self._began, self._due = -1, 0.0, -np.inf

    def _first_guess(self, phase: Phase) -> float:
        if self._fixed or phase.min_duration is None:
            return phase.duration
        return (phase.min_duration + min(phase.duration, phase.max_duration or phase.duration)) / 2

    def update(self, lights: Any, now: float, since: Floats, changed: bool, out: Forecast) -> None:
        if not changed and now <= self._due and not self._switches:
            return
        running = self._known.get(lights.getProgram(self._id))
        if running is None or running.kind in ("off", "NEMA"):
            out.clear()
            return
        if running is not self._program:
            self._follow(running)
        phase, switch = lights.getPhase(self._id), lights.getNextSwitch(self._id)
        if self._fixed:
            switch = self._exact_switch(phase, switch)
        if phase != self._phase:
            began = now - lights.getSpentDuration(self._id)
            if not self._fixed and self._phase >= 0:
                self._duration[self._phase] += (1 - _MEMORY) * (began - self._began - self._duration[self._phase])
            self._phase, self._began = phase, began
        self._due = ending = switch
        if not self._fixed and self._program.phases[phase].varies:
            # A phase that has outlasted its usual length is likelier to go on for a while than to end at once.
            longest = self._began + (self._program.phases[phase].max_duration or np.inf)
            ending = max(switch, min(max(switch + _OVERRUN, self._began + self._duration[phase]), longest))
        order = self._program.onward(phase, WINDOWS_AHEAD * len(self._duration) + 1)
        times = np.concatenate(([-np.inf, ending], ending + np.cumsum(self._duration[order[1:]])))
        times = np.floor(times / self._step + 1e-6) * self._step  # a switch acts in the step that contains it
        out.fill(self._green[order], times, since, self._next_switch(now) if self._fixed else now)

    def _next_switch(self, now: float) -> float:
        """Of a time-of-day plan. One that is due may still be waiting for its moment in the cycle."""
        due = next((program for time, program in reversed(self._switches) if time <= now), self._program)
        if due.id != self._program.id:
            return now
        return next((time for time, _ in self._switches if time > now), np.inf)

    def _exact_switch(self, phase: int, reported: float) -> float:
        """SUMO keeps a fixed plan's times exact, but reports a phase's end as counted from the step that began it."""
        passed, exact = self._phase, self._due
        while passed >= 0 and exact < reported - 1e-6:
            passed = self._program.successors(passed)[0]
            exact += max(self._duration[passed], 1e-3)
        return exact if passed == phase and exact < reported + self._step else reported


class CycleForecaster:
    """For NEMA, where SUMO tells nothing of the future: each group is expected to repeat its recent cycle."""

    def __init__(self, program: Program, links: list[int], begin: float) -> None:
        cycle = timing_of(program).cycle
        durations = np.array([phase.duration for phase in cycle])
        green = _greens(cycle, links)
        self._served = green.any(axis=0)
        self._coordinated = program.parameters.get("coordinate-mode", "").lower() == "true"
        length = float(program.parameters.get("total-cycle-length", 0)) if self._coordinated else 0.0
        self._period = np.full(len(links), length or durations.sum())
        self._length = durations @ green
        # The time of the last start, and before the first one a guess at it from the order of the phases.
        self._start = begin + (np.cumsum(durations) - durations)[green.argmax(axis=0)] - self._period
        self._seen = np.zeros(len(links), dtype=np.bool_)
        self._green = np.zeros(len(links), dtype=np.bool_)

    def update(self, now: float, green: Bools, since: Floats, out: Forecast) -> None:
        started, ended = green & ~self._green, self._green & ~green
        if not self._coordinated:
            self._period += (1 - _MEMORY) * (started & self._seen) * (since - self._start - self._period)
        self._length += (1 - _MEMORY) * ended * (since - self._start - self._length)
        self._start = np.where(started, since, self._start)
        self._seen |= started
        self._green = green
        period = np.maximum(self._period, self._length + 1)
        usual_end = self._start + self._length
        end = np.where(usual_end < now, now + _OVERRUN, usual_end)
        following = self._start + period
        if self._coordinated:  # a phase that has missed its place was not called, and waits for the next cycle
            following += period * np.maximum(np.ceil((now - _OVERRUN - following) / period), 0)
        following = np.maximum(following, np.where(green, end, now) + _OVERRUN * (green | (following < now)))
        cycles = np.arange(WINDOWS_AHEAD) - green[:, None]
        out.start[:] = following[:, None] + cycles * period[:, None]
        out.end[:] = out.start + self._length[:, None]
        out.start[green, 0], out.end[green, 0] = self._start[green], end[green]
        out.end[:] = np.maximum(out.end, now + 1)
        out.certain_until[:] = now
        for column in (out.start, out.end, out.certain_until):
            column[~self._served] = np.inf
