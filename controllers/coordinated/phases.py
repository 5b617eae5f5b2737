"""One signal's actuated phases on a background cycle.

Each green of the cycle is a phase. Phases come in the cycle's order, and each starts once no earlier phase that
conflicts with it is wanted any more. That is what rings and barriers do, for any layout of groups.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cosim import Bools, Green, Light, Network, Observation, Signal, SignalPlan, fit_plan

from .background import Background

_CYCLES_AHEAD = 1.5  # for which phases are laid out: every group then has a next one
_TINY = 1e-6  # s


@dataclass(eq=False)
class PlannedGreen:
    group: int
    start: float  # s, in the background cycle
    force_off: float  # s, its latest end
    arrow: bool  # a turn's green that ends protected
    coordinated: bool  # served without a call, and held to its force-off
    called: bool = False
    started: bool = False


Times = Mapping[PlannedGreen, tuple[float, float]]  # s, starts and force-offs


class Phases:
    def __init__(self, network: Network, signal: Signal, background: Background, detector_length: float) -> None:
        self._network, self._signal, self._background = network, signal, background
        self._cycle = background.published(detector_length)
        self._cycles_laid = 0
        self.due: list[PlannedGreen] = []
        self._wanted: list[PlannedGreen] = []
        self.active: list[PlannedGreen] = []
        self._off_cycle_until = -math.inf  # s
        self._is_stale = False  # the last plan is, whether or not the phases change

    def retime(self, times: Times) -> None:
        for phase, (start, force_off) in times.items():
            if (start, force_off) != (phase.start, phase.force_off):
                self._off_cycle_until = max(self._off_cycle_until, start, phase.start)
            phase.start, phase.force_off = start, force_off
        self._is_stale = True

    def step(self, observation: Observation, occupied: Bools, extended: Bools) -> SignalPlan | None:
        """A new plan if the phases change. A group is `extended` within the passage time of being `occupied`."""
        now, before = observation.time, list(self.due)
        self._lay_out(now)
        for phase in self.active:
            phase.started |= observation.signals.light[phase.group] == Light.GREEN
        self.due = [phase for phase in self.due if now < phase.force_off - _TINY]
        self._take_calls(observation, occupied)
        wanted = [phase for phase in self.due if self._is_wanted(phase, observation, extended)]
        is_preempted = bool(observation.signals.preempted[self._signal.groups[0]])
        if wanted == self._wanted and self.due == before and not (self._is_stale or is_preempted):
            return None
        self._is_stale = is_preempted
        self._wanted = wanted
        self.active = self._with_companions(self._unblocked(wanted), observation)
        self.due = [phase for phase in self.due if not self._is_passed(phase, observation)]
        plan = fit_plan(self._network, observation, self._signal, self._greens(now), waits_for_turners=False)
        return replace(plan, cycle=self._cycle if now >= self._off_cycle_until else None)

    def _lay_out(self, now: float) -> None:
        background = self._background
        while not self.due or self.due[-1].start < now + _CYCLES_AHEAD * background.cycle:
            later = self._cycles_laid * background.cycle
            for green in background.greens:
                arrow, coordinated = green in background.arrows, green in background.coordinated
                self.due.append(PlannedGreen(green.group, green.start + later, green.end + later, arrow, coordinated))
            self._cycles_laid += 1

    def _take_calls(self, observation: Observation, occupied: Bools) -> None:
        """A call goes to the group's next phase that there is still time for, and is kept until that is served."""
        calling = {group for group in self._signal.groups if occupied[group]}
        for phase in self.due:
            if phase.group in calling and (phase in self.active or phase.called or self._fits(phase, observation)):
                phase.called = True
                calling.remove(phase.group)

    def _fits(self, phase: PlannedGreen, observation: Observation) -> bool:
        """Whether it could have its minimum green by its force-off."""
        least_end = self.earliest_start(phase, observation) + self._network.groups[phase.group].min_green
        return least_end <= phase.force_off + _TINY

    def earliest_start(self, phase: PlannedGreen, observation: Observation) -> float:
        """After the phases that are showing."""
        signal, groups, first = self._signal, self._network.groups, self._signal.groups[0]
        start = observation.time
        for other in self.active:
            if self._conflict(other, phase) and observation.signals.light[other.group] == Light.GREEN:
                end = max(observation.time, observation.signals.since[other.group] + groups[other.group].min_green)
                start = max(start, end + signal.intergreen[other.group - first][phase.group - first])
        return start

    def _is_wanted(self, phase: PlannedGreen, observation: Observation, extended: Bools) -> bool:
        if phase.coordinated or not phase.started:
            return phase.coordinated or phase.called
        group = self._network.groups[phase.group]
        in_minimum = observation.time < observation.signals.since[phase.group] + group.min_green - _TINY
        return phase in self.active and bool(in_minimum or (extended[phase.group] and group.kind != "crossing"))

    def _conflict(self, one: PlannedGreen, other: PlannedGreen) -> bool:
        """An arrow conflicts with the oncoming traffic, unless the cycle runs the turn alongside that."""
        signal = self._signal
        a, b = one.group - signal.groups[0], other.group - signal.groups[0]
        if a == b or not signal.compatible[a][b]:
            return True
        opposed = (one.arrow and signal.arrow_rivals[a][b]) or (other.arrow and signal.arrow_rivals[b][a])
        return opposed and not _overlap(one, other)

    def _unblocked(self, wanted: Sequence[PlannedGreen]) -> list[PlannedGreen]:
        return [
            phase
            for place, phase in enumerate(wanted)
            if not any(self._conflict(earlier, phase) for earlier in wanted[:place])
        ]

    def _with_companions(self, served: list[PlannedGreen], observation: Observation) -> list[PlannedGreen]:
        """Dual entry: vehicles that the cycle serves alongside get their green too, where it holds nobody up."""
        active = list(served)
        for phase in self.due:
            driven = self._network.groups[phase.group].kind != "crossing"
            if not driven or phase in self._wanted or not any(_overlap(phase, other) for other in served):
                continue
            in_the_way = any(self._conflict(phase, other) for other in active)
            if not in_the_way and (phase in self.active or self._fits(phase, observation)):
                active.append(phase)
        return sorted(active, key=self.due.index)

    def _is_passed(self, phase: PlannedGreen, observation: Observation) -> bool:
        """A later phase has taken over. While the main street merely rests in green, a late call is still served."""
        if phase in self.active or phase in self._wanted:
            return False
        later = [other for other in self.active if other.start > phase.start and self._conflict(phase, other)]
        return any(phase.started or observation.signals.light[other.group] != Light.GREEN for other in later)

    def _greens(self, now: float) -> list[Green]:
        """The active phases as soon as may be, turns after what they yield to, and the others at their usual times."""
        active = sorted(self.active, key=lambda phase: self._network.groups[phase.group].min_arrow)
        waiting = [phase for phase in self._wanted if phase not in active]
        greens = [Green(phase.group, now, phase.force_off) for phase in active]
        return greens + [Green(phase.group, max(phase.start, now), phase.force_off) for phase in waiting]


def _overlap(one: PlannedGreen, other: PlannedGreen) -> bool:
    return one.start < other.force_off - _TINY and other.start < one.force_off - _TINY
