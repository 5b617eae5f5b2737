"""One signal's priority: one bus at a time gets an extension or an early green, and then a lock-out follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from cosim import Light, Network, Observation, Priority, Signal

from ..coordinated.phases import Phases, PlannedGreen
from .needs import START_UP, Needs
from .requests import Request
from .spare_green import SpareGreen

_APPROACH = 6.0  # s before a bus is due by which its green must show, lest it brake
_MARGIN = 3.0  # s by which a bus may be later than expected
_NOTICE = 2.0  # s before a force-off at which an extension is decided


class Limits(NamedTuple):
    max_extension: float  # s
    max_early_green: float  # s
    max_cut: float
    lock_out: float  # s


@dataclass
class _Grant:
    request: Request
    action: Literal["early green", "extension"]
    phase: PlannedGreen
    spare: SpareGreen


class Grants:
    def __init__(self, network: Network, signal: Signal, phases: Phases, needs: Needs, limits: Limits) -> None:
        self._network, self._signal, self._phases, self._limits = network, signal, phases, limits
        self._needs = needs
        self._grant: _Grant | None = None
        self._locked_until = -math.inf  # s

    def step(self, observation: Observation, requests: Sequence[Request]) -> dict[str, Priority]:
        """Adjust the phases for these buses, and tell what each gets."""
        held = [request for request in requests if self._grant and request[:2] == self._grant.request[:2]]
        if self._grant and not held:
            self._check_out(self._grant, observation.time)
        if not observation.signals.preempted[self._signal.groups[0]]:
            for request in held or (requests if observation.time >= self._locked_until else ()):
                if grant := self._granted(observation, request):
                    self._grant = grant
                    break
        stated = {request.vehicle: Priority(request.group) for request in requests}
        if grant := self._grant:
            stated[grant.request.vehicle] = Priority(grant.request.group, grant.action)
        return stated

    def _check_out(self, grant: _Grant, now: float) -> None:
        """What is left of an extension goes back to the other phases."""
        if grant.action == "extension" and now < grant.phase.force_off:
            self._phases.retime(grant.spare.later_by(max(now - grant.spare.start, 0.0)))
        self._grant, self._locked_until = None, now + self._limits.lock_out

    def _granted(self, observation: Observation, request: Request) -> _Grant | None:
        """An extension if the bus would just miss its next green, and otherwise an early start of the one that it will
        take. Each green is adjusted once in each way."""
        own = [phase for phase in self._phases.due if phase.group == request.group]
        own = [phase for phase in own if not phase.started or phase in self._phases.active]
        if len(own) < 2:
            return None
        now, (phase, following) = observation.time, own[:2]
        done = (self._grant.action, self._grant.phase) if self._grant else None
        is_green = observation.signals.light[request.group] == Light.GREEN
        if is_green:
            needed = now + max(request.arrival, request.queue_time) - phase.force_off
            is_due = phase.force_off - now <= _NOTICE and needed + _MARGIN > 0
            return (
                self._extension(observation, request, needed, own) if is_due and done != ("extension", phase) else None
            )
        if done and done[1] in (phase, following):
            return None
        start = max(phase.start, self._phases.earliest_start(phase, observation))
        served = max(request.queue_time + START_UP, self._network.groups[phase.group].min_green)
        needed = max(now + request.arrival, start + served) - phase.force_off
        if needed <= 0:
            return self._early_green(observation, request, phase)
        return self._extension(observation, request, needed, own) or self._early_green(observation, request, following)

    def _spare(self, observation: Observation, favoured: PlannedGreen, start: float, end: float) -> SpareGreen:
        needs = {group: self._needs.of(observation, group) for group in self._signal.groups if group != favoured.group}
        return SpareGreen(self._network, observation, self._phases.due, needs, start, end)

    def _extension(
        self, observation: Observation, request: Request, needed: float, own: list[PlannedGreen]
    ) -> _Grant | None:
        """Only if the `needed` seconds can be had. The cycle is back in step by the end of the phase's next green."""
        phase = own[0]
        spare = self._spare(observation, phase, phase.force_off, own[1].force_off)
        allowed = min(self._limits.max_extension, self._limits.max_cut * spare.seconds)
        if allowed < max(needed, 1.0):
            return None
        self._phases.retime(spare.later_by(allowed))
        return _Grant(request, "extension", phase, spare)

    def _early_green(self, observation: Observation, request: Request, phase: PlannedGreen) -> _Grant | None:
        """The phases before it give way. It keeps its own force-off, so the cycle is back in step with that."""
        now = observation.time
        lead = max(request.queue_time + START_UP, _APPROACH)
        wanted = phase.start - (now + request.arrival - lead)
        if wanted < 1 or phase.start <= now:
            return None
        spare = self._spare(observation, phase, now, phase.start)
        gain = min(wanted, self._limits.max_early_green, self._limits.max_cut * spare.seconds)
        if gain < 1:
            return None
        self._phases.retime(spare.sooner_by(gain))
        return _Grant(request, "early green", phase, spare)
