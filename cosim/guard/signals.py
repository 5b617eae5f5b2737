"""The rules for signal plans: validity, commitment, the maximum wait, and what runs when a plan ends."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations
from numbers import Integral, Real

from ..model.commands import Green, SignalPlan
from ..model.forecast import Planned
from ..model.network import Network, Signal
from ..model.observation import Light, Observation
from ..model.signalling.rules import rules_of
from ..model.signalling.staging import Stager
from ..model.snapshot import Glance
from .leaving import Leaving
from .own_cycle import own_cycle
from .sequencer import Sequencer
from .waiting import Waiting

MAX_COMMITMENT = 30.0  # s ahead
_MAX_AHEAD = 3600.0  # s, beyond which a plan is cut off
_MAX_GREENS = 1000  # in one plan
_AFTERMATH = 300.0  # s after a preemption in which its queues leave turners inside the junction at most yellows
_HOLD = 120.0  # s for which the guard plans a stage that it shows until further notice


class SignalGuard:
    """Runs each signal from its first plan on. Until then the signal keeps its own program."""

    def __init__(self, network: Network, counts: Counter[str]) -> None:
        self._network, self._counts = network, counts
        self._number = {signal.id: number for number, signal in enumerate(network.signals)}
        self.sequencers: dict[int, Sequencer] = {}
        self._asked: dict[int, list[Green]] = {}
        self._waiting = Waiting(network)
        self._leaving = Leaving(network)
        self._barred: set[int] = set()  # signals that take no more plans
        self._enforced: dict[int, float] = {}  # the deadline for which the guard last stepped in
        self._last_plans: dict[int, SignalPlan] = {}  # of the controller
        self._preempted: set[int] = set()
        self._shown: dict[int, tuple[set[int], float]] = {}  # the guard's own stage, and when it was planned
        self._waits_until: dict[int, float] = {}  # s, until which a signal waits for turners whatever its plan

    def review(self, observation: Observation, plans: Mapping[str, SignalPlan]) -> dict[int, str]:
        """Take in the new plans, and return the state of each signal that the guard runs."""
        if not plans and not self.sequencers:
            return {}
        now, vehicles, signals = observation.time, observation.vehicles, observation.signals
        glance = Glance(
            now, vehicles, signals.light, signals.pedestrians, lambda: signals.turner_clearance, lambda: vehicles
        )
        self._take_in(glance)
        for signal_id, plan in plans.items():
            self._accept(observation, signal_id, plan)
        return self._states(glance)

    def carry_on(self, glance: Glance) -> dict[int, str]:
        """The same as a review without plans."""
        self._take_in(glance)
        return self._states(glance)

    def preempt(self, observation: Observation, number: int, greens: Collection[int], clearance: float | None) -> None:
        """Go to these greens by the shortest legal way, and put plans aside. Walks are cut, and with a `clearance`
        the pedestrian clearance is cut to that many seconds."""
        if number in self._barred or not self._take_over(observation, number):
            return
        sequencer = self.sequencers[number]
        if number not in self._preempted:
            self._preempted.add(number)
            self._shown.pop(number, None)
            if clearance is not None:
                sequencer.use(rules_of(self._network, sequencer.signal).with_pedestrian_clearance(clearance))
            sequencer.waits_for_turners = True
            sequencer.cut_walks(observation.time)
        sequencer.turner_clearance = lambda: observation.signals.turner_clearance
        self.show(number, greens, observation.time)

    def end_preemption(self, observation: Observation, number: int) -> None:
        """The controller's last plan goes on, as far as any of it is left."""
        self._preempted.discard(number)
        self._waits_until[number] = observation.time + _AFTERMATH
        if sequencer := self.sequencers.get(number):
            sequencer.use(rules_of(self._network, sequencer.signal))
            if plan := self._last_plans.get(number):
                self._carry_out(number, replace(plan, commit_until=-math.inf), observation.time)

    def show(self, number: int, greens: Collection[int], now: float) -> None:
        """Until further notice. Planned anew in each step, a green that waits for a resting one would never come."""
        shown, since = self._shown.get(number, (None, now))
        if shown == set(greens) and now < since + _HOLD / 2:
            return
        self._shown[number] = set(greens), now
        sequencer = self.sequencers[number]
        stages = Stager(sequencer.binding(now))
        stages.show(greens, sequencer.rules.steps(now + _HOLD))
        self._asked[number] = list(stages.finish().greens())
        before = sequencer.schedule
        sequencer.replace(self._asked[number], now)
        if self._keeps_waiting(sequencer, now):
            sequencer.schedule = before
            self._serve_longest_wait(number, now)

    def is_planned(self, number: int) -> bool:
        return number in self._last_plans

    def let_go(self, number: int) -> None:
        """Its program takes over, until a plan comes."""
        del self.sequencers[number]

    def _take_in(self, glance: Glance) -> None:
        self._waiting.note(glance)
        for sequencer in self.sequencers.values():
            sequencer.turner_clearance = glance.turner_clearance

    def _states(self, glance: Glance) -> dict[int, str]:
        now, threats = glance.time, partial(self._leaving.threats, glance)
        for number, sequencer in self.sequencers.items():
            if sequencer.wait_for_turners(self._asked[number], now, threats):
                self._counts["clearance_extended"] += 1
            if not sequencer.has_green_after(now):
                self._counts["plan_ran_out"] += 1
                self._asked[number] = own_cycle(glance, sequencer)
                sequencer.replace(self._asked[number], now)
            if self._keeps_waiting(sequencer, now):
                self._serve_longest_wait(number, now)
        return {number: sequencer.state(now) for number, sequencer in self.sequencers.items()}

    def wind_down(self, now: float) -> tuple[dict[int, str], list[int]]:
        """End all greens as soon as that is legal. Also returns the signals that are clear, and lets go of them."""
        for sequencer in self.sequencers.values():
            sequencer.replace([], now)
        states = {number: sequencer.state(now) for number, sequencer in self.sequencers.items()}
        clear = [number for number, sequencer in self.sequencers.items() if sequencer.is_clear(now)]
        for number in clear:
            del self.sequencers[number], states[number]
        return states, clear

    def give_up(self, number: int) -> None:
        """Run the signal no longer, whatever plans come."""
        self._barred.add(number)
        self.sequencers.pop(number, None)

    def forecasts(self) -> dict[int, Planned]:
        return {number: sequencer.forecast() for number, sequencer in self.sequencers.items()}

    def _accept(self, observation: Observation, signal_id: str, plan: SignalPlan) -> None:
        number, now = self._number.get(signal_id, -1), observation.time
        if number < 0 or number in self._barred or not self._network.signals[number].controllable:
            self._counts["unknown_signal" if number < 0 else "signal_not_controllable"] += 1
            return
        signal = self._network.signals[number]
        if not _is_valid(plan, signal.groups, now):
            self._counts["invalid_plan"] += 1
            return
        if not self._take_over(observation, number):
            return
        self._last_plans[number] = plan
        if number not in self._preempted:
            self._carry_out(number, plan, now)

    def _take_over(self, observation: Observation, number: int) -> bool:
        if number not in self.sequencers:
            signal = self._network.signals[number]
            if _shows_conflicts_together(signal, observation):
                self._counts["takeover_deferred"] += 1
                return False
            self.sequencers[number] = Sequencer(self._network, signal, observation)
        return True

    def _carry_out(self, number: int, plan: SignalPlan, now: float) -> None:
        sequencer = self.sequencers[number]
        sequencer.waits_for_turners = bool(plan.waits_for_turners) or now < self._waits_until.get(number, -math.inf)
        sequencer.turner_tolerance = math.inf if plan.turner_tolerance is None else plan.turner_tolerance
        near = [green for green in plan.greens if now < green.end and green.start < now + _MAX_AHEAD]
        self._asked[number] = [
            Green(int(one.group), max(one.start, now), min(one.end, now + _MAX_AHEAD)) for one in near
        ]
        before = sequencer.schedule
        if not sequencer.replace(self._asked[number], now):
            self._counts["plan_corrected"] += 1
        commitment = min(plan.commit_until, now + MAX_COMMITMENT)
        if self._keeps_waiting(sequencer, now):
            sequencer.schedule = before  # or a green that the plan starts within the committed time would bind at once
            self._serve_longest_wait(number, now)
        elif commitment > now and not self._keeps_waiting(sequencer, now, commitment):
            sequencer.commit(commitment)

    def _keeps_waiting(self, sequencer: Sequencer, now: float, commitment: float = -math.inf) -> bool:
        """Whether it would be too late for someone, after this step of the schedule and this commitment."""
        if self._number[sequencer.signal.id] in self._preempted:
            return False
        reserve = self._waiting.turner_reserve(sequencer.rules) if sequencer.may_wait_for_turners else 0.0
        if not self._waiting.is_pressing(sequencer.rules, now, max(commitment, sequencer.committed), reserve):
            return False
        return self._waiting.is_late(sequencer.binding_after(now, commitment), reserve)

    def _serve_longest_wait(self, number: int, now: float) -> None:
        sequencer = self.sequencers[number]
        deadline = self._waiting.first_deadline(sequencer.rules)
        if self._enforced.get(number) != deadline:
            self._enforced[number] = deadline
            self._counts["max_wait"] += 1
        sequencer.replace(self._asked[number], now, first=self._waiting.service(sequencer.binding(now)))


def _shows_conflicts_together(signal: Signal, observation: Observation) -> bool:
    """As one program of a time-of-day plan may, while the signal's rules are those of a stricter one."""
    green = [own for own, group in enumerate(signal.groups) if observation.signals.light[group] == Light.GREEN]
    return not all(signal.compatible[a][b] for a, b in combinations(green, 2))


def _is_valid(plan: SignalPlan, groups: tuple[int, ...], now: float) -> bool:
    def is_time(value: object) -> bool:
        return isinstance(value, float | Real) and not math.isnan(value)

    return (
        isinstance(plan, SignalPlan)
        and is_time(plan.commit_until)
        and (plan.turner_tolerance is None or (is_time(plan.turner_tolerance) and plan.turner_tolerance >= 0))
        and len(plan.greens) <= _MAX_GREENS
        and all(isinstance(one, Green) and isinstance(one.group, int | Integral) for one in plan.greens)
        and all(one.group in groups and is_time(one.start) and is_time(one.end) for one in plan.greens)
        and any(one.end > max(now, one.start) for one in plan.greens)
    )
