"""Max-pressure signal control (Varaiya 2013)."""

import numpy as np
from pydantic import Field

from cosim import (
    Commands,
    Controller,
    Floats,
    Network,
    Observation,
    Settings,
    Signal,
    SignalPlan,
    SignalRules,
    Stage,
    plan_stages,
)

_HOLD = 60.0  # s that a plan keeps its stage, should no other follow
_YIELDING_SHARE = 0.5  # of its saturation flow that a turn keeps while it has to yield
_SLOW_SHARE = 0.7  # of its desired speed, below which a vehicle is part of a queue however far back
_STANDING = 1.0  # m/s, below which a vehicle takes up room in the queue that others will join
_LEAST_PRESSURE = 0.1  # vehicles, so that a link with traffic is served at last however full its exit


class MaxPressureSettings(Settings):
    min_green: float = Field(default=10.0, gt=0)
    """Seconds that a stage is kept before the pressures are compared again."""
    queue_range: float = Field(default=100.0, gt=0)
    """Metres from the stop line within which a moving vehicle counts as queued. A slow one always does."""
    margin: float = Field(default=3.0, ge=0)
    """By how much another stage's pressure must be higher, in times that of the greens which would end. A change costs
    green time, so a queue is best left only once most of it has gone."""


class MaxPressure(Controller):
    """Varaiya's max-pressure signals: serve the stage whose queues most exceed those that they feed."""

    settings: MaxPressureSettings
    is_baseline = True

    def start(self, network: Network) -> None:
        super().start(network)
        self._signals = SignalRules.all_of(network)
        self._stage = dict.fromkeys((rules.signal.id for rules in self._signals), -1)
        self._due = dict.fromkeys(self._stage, -np.inf)
        self._renew = dict(self._due)

    def step(self, observation: Observation) -> Commands:
        now, plans = observation.time, {}
        pressure = self._pressures(observation)
        for rules in self._signals:
            signal = rules.signal
            if now < self._due[signal.id]:
                continue
            totals = [
                sum(pressure[group] * self._share(signal, stage, group) for group in stage.groups)
                for stage in signal.stages
            ]
            best, showing = int(np.argmax(totals)), self._stage[signal.id]
            if showing >= 0:
                present = signal.stages[showing]
                ending = set(present.groups) - set(signal.stages[best].groups)
                cut_off = sum(pressure[group] * self._share(signal, present, group) for group in ending)
                if totals[best] <= totals[showing] + self.settings.margin * cut_off:
                    best = showing
            if best == showing and now < self._renew[signal.id]:
                continue
            plan = self._plan(observation, rules, signal.stages[best])
            plans[signal.id] = plan
            self._stage[signal.id] = best
            self._renew[signal.id] = now + _HOLD / 2
            if best != showing:
                self._due[signal.id] = max(now, *(green.start for green in plan.greens)) + self.settings.min_green
        return Commands(plans=plans)

    def _plan(self, observation: Observation, rules: SignalRules, stage: Stage) -> SignalPlan:
        """A crossing gets a walk where someone waits, and no more than its minimum, so that its clearance runs out."""
        wanted = rules.called(observation)
        driven = [group for group in stage.groups if not rules.walked[group - rules.first]]
        called = [group for group in stage.groups if wanted[group - rules.first]]
        sequence = [(called, observation.time), (driven or stage.groups, observation.time + _HOLD)]
        return plan_stages(self.network, observation, rules.signal, sequence)

    @staticmethod
    def _share(signal: Signal, stage: Stage, group: int) -> float:
        """A group's saturation flow in a stage, over its full one."""
        first = signal.groups[0]
        yields = any(signal.yields[group - first][other - first] for other in stage.groups if other != group)
        return _YIELDING_SHARE if yields else 1.0

    def _pressures(self, observation: Observation) -> Floats:
        """By group: each link's queue, less the mean queue that its vehicles will join at their next signal."""
        vehicles, count = observation.vehicles, len(self.network.links)
        reach = np.where(vehicles.speed < _SLOW_SHARE * vehicles.desired_speed, np.inf, self.settings.queue_range)
        near = vehicles.distance <= np.minimum(reach, self.network.detection_range)
        rows = np.flatnonzero((vehicles.group >= 0) & near & ~vehicles.dwelling)
        link, onward = vehicles.link[rows], vehicles.links_ahead[rows, 1]
        queue = np.bincount(link, minlength=count + 1)
        waiting = np.bincount(link, vehicles.speed[rows] < _STANDING, minlength=count + 1)
        joined = np.bincount(link, waiting[onward], count + 1) / np.maximum(queue, 1)
        by_link = np.where(queue > 0, np.maximum(queue - joined, _LEAST_PRESSURE), 0.0)[:count]
        by_group = np.bincount(self.network.link_group[:count], by_link, len(self.network.groups))
        return by_group.astype(np.float64) + observation.signals.pedestrians
