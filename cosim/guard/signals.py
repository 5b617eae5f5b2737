"""The rules for signal plans: validity, commitment, the maximum wait, and what runs when a plan ends."""

import math
from collections import Counter
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np

from ..model.commands import Green, SignalPlan
from ..model.forecast import Forecast
from ..model.network import Network
from ..model.observation import HALTING_SPEED, Light, Observation
from ..model.staging import plan_stages
from .sequencer import Sequencer

MAX_COMMITMENT = 30.0  # s ahead
_MAX_AHEAD = 3600.0  # s, beyond which a plan is cut off
_MAX_GREENS = 1000  # in one plan


class SignalGuard:
    """Runs each signal from its first plan on. Until then the signal keeps its own program."""

    def __init__(self, network: Network, counts: Counter[str]) -> None:
        self._network, self._max_wait, self._counts = network, network.max_wait, counts
        self._number = {signal.id: number for number, signal in enumerate(network.signals)}
        self.sequencers: dict[int, Sequencer] = {}
        self._asked: dict[int, list[Green]] = {}
        self._forecasts: dict[int, Forecast] = {}
        self._waiting_since = np.full(len(network.groups), np.inf)
        self._switched = np.array([not group.fixed for group in network.groups], dtype=np.bool_)
        self._turn = [self._longest_turn(number) for number in range(len(network.signals))]

    def _longest_turn(self, number: int) -> float:
        """The most time that showing one stage for its minimum can take."""
        signal = self._network.signals[number]
        groups = [self._network.groups[group] for group in signal.groups]
        change = max(
            (max(group.yellow + 1, *row) for group, row in zip(groups, signal.intergreen, strict=True)), default=0
        )
        return change + max((group.min_green for group in groups if not group.fixed), default=0.0)

    def review(self, observation: Observation, plans: Mapping[str, SignalPlan]) -> dict[int, str]:
        """Take in the new plans, and return the state of each signal that the guard runs."""
        now = observation.time
        if plans or self.sequencers:
            self._note_waiting(observation)
        for signal_id, plan in plans.items():
            self._accept(observation, signal_id, plan)
        for number, sequencer in self.sequencers.items():
            if not sequencer.has_green_after(now):
                self._counts["plan_ran_out"] += 1
                self._schedule(number, self._own_cycle(observation, sequencer), now)
            if self._spare_time(number, now) <= 0:
                self._serve_longest_wait(number, now)
        return {number: sequencer.state(now) for number, sequencer in self.sequencers.items()}

    def wind_down(self, now: float) -> tuple[dict[int, str], list[int]]:
        """End all greens as soon as that is legal. Also returns the signals that are clear, and lets go of them."""
        for number in self.sequencers:
            self._schedule(number, [], now)
        states = {number: sequencer.state(now) for number, sequencer in self.sequencers.items()}
        clear = [number for number, sequencer in self.sequencers.items() if sequencer.is_clear(now)]
        for number in clear:
            del self.sequencers[number], states[number]
        return states, clear

    def forecasts(self) -> dict[int, Forecast]:
        for number in self.sequencers.keys() - self._forecasts.keys():
            self._forecasts[number] = self.sequencers[number].forecast()
        return self._forecasts

    def _accept(self, observation: Observation, signal_id: str, plan: SignalPlan) -> None:
        number, now = self._number.get(signal_id, -1), observation.time
        if number < 0 or not self._network.signals[number].controllable:
            self._counts["unknown_signal" if number < 0 else "signal_not_controllable"] += 1
            return
        signal = self._network.signals[number]
        if not _is_valid(plan, signal.groups, now):
            self._counts["invalid_plan"] += 1
            return
        if number not in self.sequencers:
            self.sequencers[number] = Sequencer(self._network, signal, observation)
        sequencer = self.sequencers[number]
        near = [green for green in plan.greens if now < green.end and green.start < now + _MAX_AHEAD]
        self._asked[number] = sorted(
            (Green(int(green.group), green.start, min(green.end, now + _MAX_AHEAD)) for green in near),
            key=lambda green: green.start,
        )
        if not self._schedule(number, self._asked[number], now):
            self._counts["plan_corrected"] += 1
        if plan.commit_until > max(now, sequencer.committed):
            latest = now + min(MAX_COMMITMENT, self._spare_time(number, now))
            sequencer.committed = max(sequencer.committed, sequencer.on_grid(min(plan.commit_until, latest)))

    def _schedule(self, number: int, greens: list[Green], now: float) -> bool:
        self._forecasts.pop(number, None)
        return self.sequencers[number].replace(greens, now)

    def _own_cycle(self, observation: Observation, sequencer: Sequencer) -> list[Green]:
        """One cycle of the program's stages, from the one after that which is showing."""
        signal, clock, sequence = sequencer.signal, observation.time, []
        green = {group for group in signal.groups if observation.signals.light[group] == Light.GREEN}
        showing = min(range(len(signal.stages)), key=lambda stage: len(green ^ set(signal.stages[stage].groups)))
        for turn in range(len(signal.stages)):
            stage = (showing + 1 + turn) % len(signal.stages)
            clock += max(map(max, signal.intergreen)) + signal.stages[stage].duration
            sequence.append((stage, clock))
        return sorted(plan_stages(self._network, observation, signal, sequence).greens, key=lambda one: one.start)

    def _note_waiting(self, observation: Observation) -> None:
        """A group waits from when someone first halts for it until it is green or nobody is left."""
        vehicles, signals = observation.vehicles, observation.signals
        near = (vehicles.group >= 0) & (vehicles.distance <= self._network.detection_range) & ~vehicles.dwelling
        present, halted = signals.pedestrians > 0, signals.pedestrians > 0
        present[vehicles.group[near]] = True
        halted[vehicles.group[near & (vehicles.speed < HALTING_SPEED)]] = True
        np.minimum(self._waiting_since, observation.time, out=self._waiting_since, where=halted)
        self._waiting_since[~present | ~self._switched | (signals.light == Light.GREEN)] = np.inf

    def _overdue_stages(self, number: int, now: float) -> tuple[float, list[tuple[float, tuple[int, ...]]]]:
        """When the binding greens end, and the stages that would serve all who wait, with their deadlines in order."""
        sequencer = self.sequencers[number]
        signal, binding = sequencer.signal, sequencer.binding(now)
        free = max((green[1] for own in sequencer.switched for green in binding[own]), default=now)
        waiting = {
            group: self._waiting_since[group] + self._max_wait
            for group, greens in zip(signal.groups, binding, strict=True)
            if math.isfinite(self._waiting_since[group]) and not greens
        }
        stages = []
        while waiting:
            first = min(waiting, key=waiting.__getitem__)
            options = [stage.groups for stage in signal.stages if first in stage.groups]
            stage = max(options, key=lambda groups: sum(group in waiting for group in groups))
            stages.append((waiting[first], stage))
            waiting = {group: deadline for group, deadline in waiting.items() if group not in stage}
        return free, stages

    def _spare_time(self, number: int, now: float) -> float:
        """Seconds that the controller can still use before the guard must start serving those who wait."""
        signal, turn = self._network.signals[number], self._turn[number]
        oldest = self._waiting_since[signal.groups[0] : signal.groups[-1] + 1].min()
        if oldest + self._max_wait - now > 2 * MAX_COMMITMENT + (len(signal.stages) + 2) * turn:
            return math.inf
        free, stages = self._overdue_stages(number, now)
        spare = (
            deadline - free - (place + 1) * turn - self._network.step for place, (deadline, _) in enumerate(stages)
        )
        return min(spare, default=math.inf)

    def _serve_longest_wait(self, number: int, now: float) -> None:
        sequencer = self.sequencers[number]
        free, stages = self._overdue_stages(number, now)
        if free > now + self._turn[number]:
            return  # the stage that was put in last has yet to start
        self._counts["max_wait"] += 1
        self._schedule(number, [], now)
        forced = []
        for group in stages[0][1]:
            own = group - sequencer.signal.groups[0]
            start = now if sequencer.is_green(own, now - sequencer.step) else sequencer.earliest_start(own, now)
            forced.append(Green(group, start, start + sequencer.groups[own].min_green))
        self._schedule(number, forced, now)
        sequencer.committed = max(sequencer.committed, *(green.start + sequencer.step for green in forced))
        self._schedule(number, self._asked[number], now)


def _is_valid(plan: SignalPlan, groups: tuple[int, ...], now: float) -> bool:
    def is_time(value: object) -> bool:
        return isinstance(value, float | Real) and not math.isnan(value)

    return (
        isinstance(plan, SignalPlan)
        and is_time(plan.commit_until)
        and len(plan.greens) <= _MAX_GREENS
        and all(isinstance(one, Green) and isinstance(one.group, int | Integral) for one in plan.greens)
        and all(one.group in groups and is_time(one.start) and is_time(one.end) for one in plan.greens)
        and any(one.end > max(now, one.start) for one in plan.greens)
    )
