"""The maximum wait: who waits at a red, and when the guard must serve them."""

import math

import numpy as np

from ..model.commands import Green
from ..model.network import Network
from ..model.observation import HALTING_SPEED, Light
from ..model.signalling.rules import Rules
from ..model.signalling.schedule import Schedule
from ..model.signalling.staging import Stager
from ..model.signalling.turners import Turners
from ..model.snapshot import Glance

_GREEN = Light.GREEN.value
_TURNS_UNDER_WAY = 2  # the green that is showing, and the one that its yellow commits


class Waiting:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._fixed = {number for number, group in enumerate(network.groups) if group.fixed}
        self._waiting: set[int] = set()  # groups
        self._since = [math.inf] * len(network.groups)  # s
        self._turner_clearances = Turners(network).longest_clearances().tolist()  # s
        self._reserves: dict[str, float] = {}  # by signal

    def note(self, glance: Glance) -> None:
        """A group waits from when someone first halts for it until it is green or nobody is left."""
        vehicles, light = glance.vehicles, glance.light.tolist()
        groups = np.where((vehicles.distance > self._network.detection_range) | vehicles.dwelling, -1, vehicles.group)
        walkers = glance.pedestrians.nonzero()[0].tolist()
        halted = {*walkers, *groups[vehicles.speed < HALTING_SPEED].tolist()}
        halted.update(self._waiting.intersection(groups.tolist()))
        waiting = {group for group in halted - self._fixed if group >= 0 and light[group] != _GREEN}
        for group in waiting ^ self._waiting:
            self._since[group] = glance.time if group in waiting else math.inf
        self._waiting = waiting

    def first_deadline(self, rules: Rules) -> float:
        """The time by which the signal's longest wait must be over."""
        return min(self._times_of(rules)) + self._network.max_wait

    def turner_reserve(self, rules: Rules) -> float:
        """Seconds by which a turner who is yet to come may make a change of lights longer."""
        if rules.signal.id not in self._reserves:
            longer = [
                self._turner_clearances[rules.first + own] - rules.intergreen[own][rival] * rules.step
                for own in rules.switched
                for rival in rules.conflicting[own]
            ]
            self._reserves[rules.signal.id] = max([0.0, *longer])
        return self._reserves[rules.signal.id]

    def is_pressing(self, rules: Rules, now: float, commitment: float, reserve: float) -> bool:
        """A quick look: whether anyone may be late after a change, the commitment, and a turn for each who has waited
        as long."""
        turn = max(rules.turn) * rules.step
        start = max(now, commitment) + reserve + _TURNS_UNDER_WAY * turn
        for since in sorted(self._times_of(rules))[: len(rules.signal.stages)]:
            start += turn
            if since + self._network.max_wait <= start:
                return True
        return False

    def is_late(self, binding: Schedule, reserve: float) -> bool:
        """Whether someone might wait too long, if all were served in turn once the binding greens have ended."""
        rules = binding.rules
        ends = (span.end + binding.longest_change(span) for spans in binding.spans for span in spans)
        start = max(binding.now + max(rules.red_amber), *ends)
        for deadline, stage in self._overdue(binding):
            if start * rules.step + reserve >= deadline:
                return True
            start += _turn(rules, stage)
        return False

    def service(self, binding: Schedule) -> tuple[Green, ...]:
        """The shortest greens that serve all who wait, the longest wait first. This adds them to `binding`."""
        stages = Stager(binding)
        for _, stage in self._overdue(binding):
            stages.show([binding.rules.first + own for own in stage], -math.inf)
            stages.hold(max((span.end for span in stages.green.values()), default=-math.inf))
        return stages.finish().greens()

    def _times_of(self, rules: Rules) -> list[float]:
        return self._since[rules.first : rules.first + len(rules.min_green)]

    def _overdue(self, binding: Schedule) -> list[tuple[float, list[int]]]:
        """The stages that would serve all who wait and have no green coming, each with its deadline, in that order.
        Groups count from 0 within the signal, and a crossing where nobody waits is left out."""
        rules, stages = binding.rules, []
        served = {span.group for span in binding if span.end > binding.now}
        deadlines = enumerate(since + self._network.max_wait for since in self._times_of(rules))
        waiting = {own: deadline for own, deadline in deadlines if deadline < math.inf and own not in served}
        options = [[group - rules.first for group in stage.groups] for stage in rules.signal.stages]
        while waiting:
            first = min(waiting, key=waiting.__getitem__)
            stage = max((one for one in options if first in one), key=lambda one: len(waiting.keys() & one))
            stages.append((waiting[first], [own for own in stage if own in waiting or not rules.walked[own]]))
            waiting = {own: deadline for own, deadline in waiting.items() if own not in stage}
        return stages


def _turn(rules: Rules, groups: list[int]) -> float:
    """The most steps from the start of these groups' shortest greens to the start of any other."""
    return max(rules.turn[own] for own in groups)
