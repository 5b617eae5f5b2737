"""The model's best plans, over the cycles."""

import math
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..model.controller import Retiming
from ..model.network import Network
from .coordination import Candidate, Coordinator
from .isolated import Isolated
from .stages import Orders
from .traffic import Calibration, StopLanes

_USUAL_CYCLES = (30, 180)  # s
_CYCLE_RATIO = 1.07  # from one cycle to the next; delay is flat near its least
_COARSE = 3  # every third cycle is enough to find the neighbourhood of the best
_HOPELESS = 1.3  # times the least cost so far: longer cycles will only be worse


class Search:
    def __init__(self, network: Network, lanes: StopLanes, limits: Retiming) -> None:
        self._lanes, self._groups = lanes, len(network.groups)
        traffic = lanes.traffic(Calibration())
        self._signals = {}
        for number, signal in enumerate(network.signals):
            if signal.controllable:
                orders = Orders(network, signal, lanes.group_flow)
                self._signals[number] = Isolated(orders, traffic, np.flatnonzero(lanes.signal == number), self._groups)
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
        longest = limits.max_cycle or int(min(_USUAL_CYCLES[1], network.max_wait))
        shortest = max(limits.min_cycle or min(_USUAL_CYCLES[0], longest), needs[neediest])
        cycles = [shortest]
        while cycles[-1] < longest:
            cycles.append(min(2 * math.ceil(cycles[-1] * _CYCLE_RATIO / 2), longest))
        return cycles

    def recalibrate(self, calibration: Calibration) -> None:
        traffic = self._lanes.traffic(calibration)
        for isolated in self._signals.values():
            isolated.recalibrate(traffic)
        self._coordinator = Coordinator(traffic, self._lanes.signal, self._signals, self._groups)

    def overview(self) -> list[Candidate]:
        """Plans for a few cycles across the whole range, the best first."""
        found: list[Candidate] = []
        for cycle in self._cycles[1::_COARSE] or self._cycles:
            found.append(self._coordinator.best_plan(cycle))
            if found[-1].cost > _HOPELESS * min(candidate.cost for candidate in found):
                break
        return _ranked(found)

    def around(self, cycle: int, reach: int) -> list[Candidate]:
        """Plans for `cycle` and the `reach` cycles on each side of it, the best first."""
        place = self._cycles.index(cycle)
        return _ranked(map(self._coordinator.best_plan, self._cycles[max(place - reach, 0) : place + reach + 1]))


def _ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.cost)
