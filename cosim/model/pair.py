"""`a+b`: a signal controller and a trajectory controller as one."""

from dataclasses import replace

import numpy as np

from .commands import Commands
from .controller import Builtin, Controller, Retiming, start_controller
from .network import Network
from .observation import BOUNDS, WINDOWS_AHEAD, Light, Observation, bounds_of


def with_plans(network: Network, observation: Observation, commands: Commands) -> Observation:
    """The observation, with the plans in `commands` as the forecast of their signals. A signal that keeps to a
    background cycle has that as its forecast already."""
    plans = {signal: plan for signal, plan in commands.plans.items() if plan.cycle is None}
    if not plans:
        return observation
    now, signals = observation.time, observation.signals
    start, end, certain = signals.green_start.copy(), signals.green_end.copy(), signals.certain_until.copy()
    replanned = np.zeros(len(start), dtype=np.bool_)
    for signal in network.signals:
        plan = plans.get(signal.id)
        if plan is None or not signal.controllable:
            continue
        replanned[list(signal.groups)] = True
        filled = {group: 0 for group in signal.groups if not network.groups[group].fixed}
        for column in (start, end, certain):
            column[list(filled)] = np.inf
        for green in sorted(plan.greens, key=lambda green: green.start):
            group, slot = green.group, filled.get(green.group, WINDOWS_AHEAD)
            if slot == WINDOWS_AHEAD or not green.end > now:
                continue
            if slot and green.start <= end[group, slot - 1]:
                slot -= 1
            else:
                under_way = green.start <= now and signals.light[group] == Light.GREEN
                start[group, slot] = signals.since[group] if under_way else green.start
            unchanged = signals.controlled[group] and start[group, slot] == signals.green_start[group, 0]
            promised = signals.certain_until[group, 0] if unchanged else -np.inf
            until = min(green.end, max(plan.commit_until, promised))
            end[group, slot] = green.end
            certain[group, slot] = until if until > start[group, slot] else -np.inf
            filled[group] = slot + 1
    controlled = signals.controlled | replanned
    bounds = {
        name: np.where(replanned[:, None], column, getattr(signals, name))
        for name, column in zip(BOUNDS, bounds_of(signals.light, controlled, start, end, certain), strict=True)
    }
    signals = replace(signals, green_start=start, green_end=end, certain_until=certain, controlled=controlled, **bounds)
    return replace(observation, signals=signals)


class Pair(Controller):
    """The second controller sees the first one's plans as its forecast. Where both command a thing, the first's plans
    and the second's speeds and lanes count."""

    def __init__(self, first: Controller, second: Controller) -> None:
        super().__init__()
        self.first, self.second = first, second

    @property
    def builtins(self) -> tuple[Builtin, ...]:
        return self.first.builtins + self.second.builtins

    def start(self, network: Network) -> None:
        super().start(network)
        start_controller(self.first, network)
        start_controller(self.second, network)

    def step(self, observation: Observation) -> Commands:
        return self.step_apart(observation, observation)

    def step_apart(self, first_view: Observation, second_view: Observation) -> Commands:
        first = self.first.step(first_view)
        second = self.second.step(with_plans(self.network, second_view, first))
        return replace(combined(first, second), plans={**second.plans, **first.plans})

    def close(self) -> None:
        try:
            self.first.close()
        finally:
            self.second.close()


def combined(first: Commands, second: Commands) -> Commands:
    """Where both command a thing, the second counts."""
    return Commands(
        speeds={**first.speeds, **second.speeds},
        lanes={**first.lanes, **second.lanes},
        plans={**first.plans, **second.plans},
        fallbacks={**first.fallbacks, **second.fallbacks},
        metrics={**first.metrics, **second.metrics},
        priority={**first.priority, **second.priority},
    )


def is_passive(controller: Controller) -> bool:
    """Whether it never commands anything, so that nothing need be observed for it."""
    if isinstance(controller, Pair):
        return is_passive(controller.first) and is_passive(controller.second)
    return type(controller).step is Controller.step


def has_own_detectors(controller: Controller) -> bool:
    return any(isinstance(builtin, Retiming) and builtin.own_detectors for builtin in controller.builtins)
