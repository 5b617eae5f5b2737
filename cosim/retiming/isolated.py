"""The ways to time a signal by stages."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Ints
from .climbing import Pattern, climb, paint, scan_offsets
from .options import FINE_STEPS, FIRST_STEPS, Options
from .patterns import exact_pattern, rough_pattern
from .profiles import Profiles, Scope, Traffic
from .stages import Order, Orders

_STAGE_COST = 0.02  # vehicles waiting: of two plans that are about as good, the one with fewer stages wins
_EXPLORED_PERIODS = (110, 70, 45)  # s: long, middling and short cycles favour different orders
_TRIED = 70  # orders at each of those
_KEPT = 8  # of them
_UNFIT = 1e12  # the cost of each second that an order's least times exceed the period by


@dataclass(frozen=True)
class StageTiming:
    """One signal's part of a plan."""

    order: Order
    pattern: Pattern
    period: int  # s: the cycle, or half of it
    changes: Ints  # s, when each stage takes over from the one before; rising, and less than a period apart

    @property
    def seconds(self) -> Ints:
        return np.diff(self.changes, append=self.changes[0] + self.period)

    def paint(self, profiles: Profiles) -> None:
        paint(profiles.green, self.pattern, self.changes, self.period)

    def shifted(self, seconds: int) -> "StageTiming":
        return replace(self, changes=self.changes + seconds)

    def scanned(self, scope: Scope, spacing: int) -> tuple[float, "StageTiming"]:
        changes = self.changes.copy()
        cost = scan_offsets(*scope, self.pattern, changes, self.period, spacing)
        return cost, replace(self, changes=changes)

    def climbed(self, scope: Scope, steps: Ints = FINE_STEPS) -> tuple[float, "StageTiming"]:
        changes = self.changes.copy()
        cost = climb(*scope, self.pattern, changes, self.period, steps)
        return cost + _STAGE_COST * len(self.order), replace(self, changes=changes)


class StageOptions(Options):
    def __init__(self, orders: Orders, traffic: Traffic, lanes: Ints, groups: int, reorders: bool = True) -> None:
        """Unless it `reorders` them, the stages are the program's own."""
        super().__init__(traffic, lanes, groups)
        self._orders = orders
        short_list = [orders.own]
        if reorders:
            short_list.append(orders.widened)
            for period in _EXPLORED_PERIODS:
                short_list += self._explore(short_list, period)
        self._patterns = {order: exact_pattern(orders.network, orders.signal, order) for order in set(short_list)}
        self._short_list = list(dict.fromkeys(short_list))

    @property
    def shortest_period(self) -> int:
        return min(int(pattern.least.sum()) for pattern in self._patterns.values())

    def _timings(self, period: int) -> list[tuple[float, StageTiming]]:
        timed = (self._timed(order, self._patterns[order], period) for order in self._short_list)
        return [(cost, timing) for cost, timing in timed if cost < _UNFIT]

    def _explore(self, starts: list[Order], period: int) -> list[Order]:
        """Best-first search among the orders."""
        orders = self._orders

        def cost(order: Order) -> float:
            return self._timed(order, rough_pattern(orders, order), period)[0]

        costs = {order: cost(order) for order in starts}
        expanded: set[Order] = set()
        while len(costs) < _TRIED and len(expanded) < len(costs):
            best = min((order for order in costs if order not in expanded), key=costs.__getitem__)
            expanded.add(best)
            costs |= {order: cost(order) for order in orders.neighbours(best) if order not in costs}
        return sorted(costs, key=costs.__getitem__)[:_KEPT]

    def _timed(self, order: Order, pattern: Pattern, period: int) -> tuple[float, StageTiming]:
        spare = period - int(pattern.least.sum())
        earliest = np.cumsum(pattern.least) - pattern.least
        changes = earliest + np.arange(len(order)) * spare // len(order)  # the spare time, shared evenly
        timing = StageTiming(order, pattern, period, changes)
        return timing.climbed(self._alone(period), FIRST_STEPS) if spare >= 0 else (-spare * _UNFIT, timing)
