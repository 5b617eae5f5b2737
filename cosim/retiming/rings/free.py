"""A controller that runs free: actuated, with no cycle."""

import math
from dataclasses import replace
from operator import itemgetter

from ...model.network import Network
from ...scenario.streets.model import Controller, RingPhase
from ..options import LONGEST_CYCLE
from ..profiles import Traffic
from ..traffic import StopLanes
from .cabinets import Cabinet
from .options import RingOptions, RingTiming, with_splits
from .splits import barrier_lengths, filling, least_splits, vehicle_split, whole_seconds

_CYCLE_RATIO = 1.12  # between the cycles that are tried
_PAST_THE_BEST = 1.03  # times the least cost so far, beyond which no longer cycle is tried
_HEADROOM = 1.5  # a maximum green over the mean one, which leaves room for the busier cycles


class FreeRunning:
    """It settles near the cycle that is best for it alone, and skips the time of walks that nobody calls. So the model
    takes it for a coordinated one at that cycle, whose actuated barriers need only serve vehicles."""

    def __init__(self, cabinet: Cabinet, network: Network, lanes: StopLanes, traffic: Traffic) -> None:
        self._least = least_splits(cabinet.controller)
        self._cabinet = cabinet.with_timing(_freed(cabinet.controller))
        self._groups = len(network.groups)
        phases = self._cabinet.controller.phases
        self._timed_barriers = {phase.barrier for phase in phases if phase.recall == "maximum"}
        least = {
            phase.name: self._least[phase.name] if phase.barrier in self._timed_barriers else vehicle_split(phase)
            for phase in phases
        }
        self.options = RingOptions(self._cabinet, least, network, lanes, traffic)

    def best(self) -> tuple[float, RingTiming]:
        """The cost, and the timing that stands for it in the model."""
        best = last = self.options.in_own_order(self.options.shortest_period)
        while last[1].period < LONGEST_CYCLE and last[0] <= _PAST_THE_BEST * best[0]:
            last = self.options.in_own_order(math.ceil(last[1].period * _CYCLE_RATIO))
            best = min(best, last, key=itemgetter(0))
        return best

    def cabinet(self, traffic: Traffic) -> Cabinet:
        _, timing = self.best()
        means = timing.mean_greens(traffic, self._groups)
        order = {name: place for place, name in enumerate(timing.splits)}
        phases = tuple(sorted(self._cabinet.controller.phases, key=lambda phase: order[phase.name]))
        controller = replace(self._cabinet.controller, phases=phases)
        wanted = whole_seconds({one.name: self._split(one, timing.splits[one.name], means[one.name]) for one in phases})
        splits = filling(with_splits(controller, wanted), wanted, sum(barrier_lengths(controller, wanted)))
        timed = with_splits(controller, splits)
        return self._cabinet.with_timing(replace(timed, offset=round(-timed.reference_time % timed.cycle, 2)), means)

    def _split(self, phase: RingPhase, planned: int, mean_green: float) -> float:
        if phase.barrier in self._timed_barriers:
            return planned
        return max(planned, _HEADROOM * mean_green + phase.change, self._least[phase.name])


def _freed(controller: Controller) -> Controller:
    """The main phases are recalled, and end by their detectors if they have any."""
    phases = []
    for phase in controller.phases:
        if phase.name in controller.main_phases and phase.recall in ("none", "maximum"):
            phase = replace(phase, recall="minimum" if phase.detected else "maximum")
        phases.append(phase)
    return replace(controller, mode="actuated", phases=tuple(phases))
