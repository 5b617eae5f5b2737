"""Which plans go to the guard. A plan changes every second, but mostly in parts that lie far ahead."""

import math
from dataclasses import replace

import numpy as np

from cosim import Bools, Observation, Records, SignalPlan, plan_stages

from ..signalling.junction import Junction
from .layout import Layout
from .planner import Decision
from .stages import as_set, members

_STALE = 15.0  # s after which a plan is sent anyway, to keep the signal's forecast true
_SHOWN = 12.0  # s of a plan that are sent
_LEAST_COVERAGE = 0.15  # the share of a signal's traffic that must be sensed, as a mean over its groups


class Dispatch:
    def __init__(self, layout: Layout, interval: float, turner_tolerance: float) -> None:
        self._layout = layout
        self._interval = interval
        self._turner_tolerance = turner_tolerance
        self._due = np.full(len(layout.sites), -math.inf)  # s, when the plan that the guard has must be replaced
        driven = [np.array(site.junction.signal.groups)[~site.junction.walked] for site in layout.sites]
        self._driven = np.concatenate(driven)
        self._junction_of = np.repeat(np.arange(len(driven)), list(map(len, driven)))

    def plans(self, observation: Observation, decision: Decision) -> dict[str, SignalPlan]:
        """For the signals whose lights would change before the next decision, by this plan or by the last sent."""
        now = observation.time
        soon = self._interval - 1e-6
        plans = {}
        changing = (decision.changes < soon) | (self._due < now + soon)
        for place in np.flatnonzero(changing & ~self._blind(observation)).tolist():
            junction = self._layout.sites[place].junction
            plan = self._timed(observation, junction, decision.plans[place])
            if plan.greens:
                plans[junction.signal.id] = plan
            self._due[place] = min(self._next_change(plan, observation), now + _STALE)
        return plans

    def targets(self, observation: Observation, decision: Decision) -> Records:
        """Those before signals that follow their plans."""
        targets = decision.targets
        for place in np.flatnonzero(self._blind(observation)).tolist():
            targets["time"][np.isin(observation.vehicles.group, self._layout.sites[place].junction.signal.groups)] = (
                np.nan
            )
        return targets

    def _blind(self, observation: Observation) -> Bools:
        """By junction. One at which too little is sensed gets no plans, and so runs its own program."""
        lacking = _LEAST_COVERAGE - observation.signals.coverage[self._driven]
        return np.bincount(self._junction_of, lacking, len(self._due)) > 0

    def _timed(self, observation: Observation, junction: Junction, plan: np.void) -> SignalPlan:
        signals, now = observation.signals, observation.time
        uncalled = as_set(np.flatnonzero(junction.walked & (signals.pedestrians[junction.rows] == 0)))
        walks = as_set(np.flatnonzero(junction.walked))
        count = int(plan["count"])
        sequence = []
        for place in range(count):
            stage = int(plan["stages"][place]) & ~uncalled
            uncalled |= stage & walks
            end = float(plan["ends"][place]) if place < count - 1 else math.inf
            last = end >= _SHOWN and stage != 0
            sequence.append(([junction.first + own for own in members(stage)], now + min(end, _SHOWN + 60)))
            if last:
                break
        network = self._layout.network
        timed = plan_stages(network, observation, junction.signal, sequence, waits_for_turners=False)
        return replace(timed, turner_tolerance=self._turner_tolerance)

    def _next_change(self, plan: SignalPlan, observation: Observation) -> float:
        """The first time after this decision's interval at which the plan does something that is not yet binding."""
        groups, signals = self._layout.network.groups, observation.signals
        times = [green.end for green in plan.greens]
        for green in plan.greens:
            if not signals.certain_until[green.group, 0] > green.start:
                times.append(green.start - groups[green.group].red_amber)
        return min((time for time in times if time > observation.time + self._interval - 1e-6), default=-math.inf)
