"""The model's best plans, over the cycles."""

import math
from collections.abc import Iterable

import numpy as np

from ..model.controller import Retiming
from ..model.errors import InputError
from ..model.network import Network
from .coordination import Candidate, Coordinator
from .isolated import StageOptions
from .options import LONGEST_CYCLE, SHORTEST_CYCLE
from .stages import Orders
from .traffic import Calibration, StopLanes

_CYCLE_RATIO = 1.07  # from one cycle to the next; delay is flat near its least
_HOPELESS = 1.25  # times the least cost of uncoordinated signals: no progression makes up for more


class Search:
    def __init__(self, network: Network, lanes: StopLanes, limits: Retiming) -> None:
        self._lanes, self._groups = lanes, len(network.groups)
        self.calibration = Calibration()
        traffic = lanes.traffic(self.calibration)
        self._signals = {}
        for number, signal in enumerate(network.signals):
            if signal.controllable:
                orders = Orders(network, signal, lanes.group_flow)
                self._signals[number] = StageOptions(
                    orders, traffic, np.flatnonzero(lanes.signal == number), self._groups
                )
        self._coordinator = Coordinator(traffic, lanes.signal, self._signals, self._groups)
        self._cycles = self._possible_cycles(network, limits)

    def _possible_cycles(self, network: Network, limits: Retiming) -> list[int]:
        """Even ones, which can be halved, unless the limits are odd."""
        needs = {network.signals[number].id: isolated.shortest_period for number, isolated in self._signals.items()}
        neediest = max(needs, key=needs.__getitem__)
        if limits.max_cycle is not None and limits.max_cycle < needs[neediest]:
            raise InputError(
                f"max_cycle = {limits.max_cycle} s is too short: the minimum greens and clearances of signal "
                f"'{neediest}' take {needs[neediest]} s"
            )
        longest = limits.max_cycle or int(min(LONGEST_CYCLE, network.max_wait))
        shortest = max(limits.min_cycle or min(SHORTEST_CYCLE, longest), needs[neediest])
        cycles = [shortest]
        while cycles[-1] < longest:
            cycles.append(min(2 * math.ceil(cycles[-1] * _CYCLE_RATIO / 2), longest))
        return cycles

    def recalibrate(self, calibration: Calibration) -> None:
        self.calibration = calibration
        traffic = self._lanes.traffic(calibration)
        for isolated in self._signals.values():
            isolated.recalibrate(traffic)
        self._coordinator = Coordinator(traffic, self._lanes.signal, self._signals, self._groups)

    def across_cycles(self, stride: int) -> list[Candidate]:
        """Plans for every `stride`th cycle that has a chance, the best first."""
        cycles = self._cycles[stride // 2 :: stride] or self._cycles
        alone: dict[int, float] = {}  # the cost with no coordination
        for cycle in cycles:
            alone[cycle] = sum(isolated.least_cost(cycle) for isolated in self._signals.values())
            if alone[cycle] > _HOPELESS * min(alone.values()):
                break
        hopeful = [cycle for cycle, cost in alone.items() if cost <= _HOPELESS * min(alone.values())]
        return _ranked(map(self._coordinator.best_plan, hopeful))

    def at(self, cycle: int) -> Candidate:
        return self._coordinator.best_plan(cycle)

    def around(self, cycle: int) -> list[Candidate]:
        """Plans for `cycle` and its two neighbours, the best first."""
        place = self._cycles.index(cycle)
        return _ranked(map(self._coordinator.best_plan, self._cycles[max(place - 1, 0) : place + 2]))


def _ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.cost)
