"""Which signals share a cycle. A link between two groups loses its progression."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints

FREE = 0  # in the place of a cycle
_PARTING = 0.02  # of its cost, which a lane pays more where it is fed from another group: few groups are easier to keep

Cycles = dict[int, int]  # by signal


class LaneCosts(NamedTuple):
    """By lane, under the plan for one cycle; inf where its signal cannot run that."""

    coordinated: Floats
    alone: Floats  # with even arrivals


class Grouping:
    def __init__(
        self, costs: Mapping[int, LaneCosts], lane_signal: Ints, feeding: Ints, signals: Sequence[int]
    ) -> None:
        """`costs` are by cycle. `feeding` is the signal from which each lane gets most; -1 for none."""
        self._cycles, self._signals = list(costs), list(signals)
        self._lanes = np.flatnonzero(np.isin(lane_signal, signals))
        self._own = lane_signal[self._lanes]
        self._feeding = np.where(np.isin(feeding[self._lanes], signals), feeding[self._lanes], self._own)
        self._coordinated, self._alone = (np.array(part)[:, self._lanes] for part in zip(*costs.values(), strict=True))

    def cost(self, cycles: Cycles) -> float:
        places = np.zeros(max(self._signals) + 1, dtype=np.int64)
        places[list(cycles)] = [self._cycles.index(cycle) for cycle in cycles.values()]
        own, lanes = places[self._own], np.arange(len(self._lanes))
        is_parted = own != places[self._feeding]
        return float(np.where(is_parted, (1 + _PARTING) * self._alone[own, lanes], self._coordinated[own, lanes]).sum())

    def best(self, start: Cycles, parts: Sequence[Sequence[int]], allowed: Mapping[int, Sequence[int]]) -> Cycles:
        """Give each of `parts` another cycle in turn, for as long as that pays. A signal takes only those `allowed`."""
        cycles, least, before = start, self.cost(start), None
        while cycles != before:
            before = cycles
            for part in parts:
                for cycle in self._cycles:
                    tried = cycles | {signal: cycle for signal in part if cycle in allowed[signal]}
                    if (cost := self.cost(tried)) < least - 1e-6:
                        cycles, least = tried, cost
        return cycles
