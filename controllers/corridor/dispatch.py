"""Which plans go to the guard. A plan changes every second, but mostly in parts that lie far ahead."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from cosim import Bools, Observation, Records, SignalPlan, SignalRules, plan_stages

from .dilemma import Dilemmas, Hold
from .layout import Layout
from .planner import Decision
from .search.annealing import Choice

_STALE = 15.0  # s after which a plan is sent anyway, to keep the signal's forecast true
_SHOWN = 12.0  # s of a plan that are sent
_LEAST_COVERAGE = 0.15  # the share of a signal's traffic that must be sensed, as a mean over its groups


class Dispatch:
    def __init__(self, layout: Layout, interval: float, turner_tolerance: float | None) -> None:
        self._layout = layout
        self._interval = interval
        self._turner_tolerance = turner_tolerance
        self._due = np.full(len(layout.sites), -math.inf)  # s, when the plan that the guard has must be replaced
        self._dilemmas = Dilemmas(layout.network, interval)
        self._driven = np.concatenate([site.rules.in_network(~site.rules.walked) for site in layout.sites]).astype(int)

    def due(self, now: float) -> Bools:
        """By site: whether the plan that the guard has would change the lights before the next decision, or is old."""
        return self._due < now + self._interval - 1e-6

    def plans(self, observation: Observation, decision: Decision) -> dict[str, SignalPlan]:
        """For the signals that are due, and those whose new plan changes the lights before the next decision."""
        now = observation.time
        due, blind = self.due(now), self._blind(observation)
        plans = {}
        for place, choice in sorted(decision.choices.items()):
            changing = choice.first_change < self._interval - 1e-6
            if (due[place] or changing) and not blind[place]:
                rules = self._layout.sites[place].rules
                plan = self._dilemmas.eased(observation, rules, partial(self._timed, observation, rules, choice))
                if plan.greens:
                    plans[rules.signal.id] = plan
                self._due[place] = min(self._next_change(plan, observation), now + _STALE)
        return plans

    def targets(self, observation: Observation, decision: Decision) -> Records:
        """Those before signals that follow their plans."""
        targets = decision.targets
        for place in np.flatnonzero(self._blind(observation)).tolist():
            targets["time"][np.isin(observation.vehicles.group, self._layout.sites[place].rules.signal.groups)] = np.nan
        return targets

    def _blind(self, observation: Observation) -> Bools:
        """By site. One at which too little is sensed gets no plans, and so runs its own program."""
        lacking = _LEAST_COVERAGE - observation.signals.coverage[self._driven]
        return np.bincount(self._layout.group_site[self._driven], lacking, len(self._due)) > 0

    def _timed(self, observation: Observation, rules: SignalRules, choice: Choice, first: list[Hold]) -> SignalPlan:
        sequence: list[tuple[Collection[int], float]] = [*first]
        for stage, end in zip(choice.stages.tolist(), choice.ends.tolist(), strict=True):
            sequence.append((rules.members(stage), observation.time + min(end, _SHOWN + 60)))
            if end >= _SHOWN and stage:
                break
        network = self._layout.network
        timed = plan_stages(network, observation, rules.signal, sequence, waits_for_turners=False)
        return replace(timed, turner_tolerance=self._turner_tolerance)

    def _next_change(self, plan: SignalPlan, observation: Observation) -> float:
        """The first time after this decision's interval at which the plan does something that is not yet binding."""
        groups, signals = self._layout.network.groups, observation.signals
        times = [green.end for green in plan.greens]
        for green in plan.greens:
            if not signals.certain_until[green.group, 0] > green.start:
                times.append(green.start - groups[green.group].red_amber)
        return min((time for time in times if time > observation.time + self._interval - 1e-6), default=-math.inf)
