"""The best ways to time one signal by itself, with even arrivals: the short list from which coordination chooses."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Ints
from .climbing import Pattern, climb
from .patterns import exact_pattern, rough_pattern
from .profiles import Traffic, even_profiles
from .stages import Order, Orders

SHORTEST_CYCLE = 30  # s; practice installs none shorter, whatever the minimum greens allow
STAGE_COST = 0.02  # vehicles waiting: of two plans that are about as good, the one with fewer stages wins
_EXPLORED_PERIODS = (110, 70, 45)  # s: long, middling and short cycles favour different orders
_TRIED = 70  # orders at each of those
_KEPT = 8  # of them
_STEPS = np.array([12, 4, 1])  # s
_UNFIT = 1e12  # the cost of each second that an order's least times exceed the period by


@dataclass(frozen=True)
class Timing:
    """One signal's part of a plan."""

    order: Order
    pattern: Pattern
    period: int  # s: the cycle, or half of it
    changes: Ints  # s, when each stage takes over from the one before; rising, and less than a period apart

    @property
    def seconds(self) -> Ints:
        return np.diff(self.changes, append=self.changes[0] + self.period)


class Isolated:
    def __init__(self, orders: Orders, traffic: Traffic, lanes: Ints, groups: int) -> None:
        self._orders, self._lanes, self._groups = orders, lanes, groups
        self.recalibrate(traffic)
        short_list = [orders.own, orders.widened]
        for period in _EXPLORED_PERIODS:
            short_list += self._explore(short_list, period)
        self._patterns = {order: exact_pattern(orders.network, orders.signal, order) for order in set(short_list)}
        self._short_list = list(dict.fromkeys(short_list))

    def recalibrate(self, traffic: Traffic) -> None:
        self._traffic = traffic._replace(feeder=np.full_like(traffic.feeder, -1))
        self._known: dict[int, list[tuple[float, Timing]]] = {}

    @property
    def shortest_period(self) -> int:
        return min(int(pattern.least.sum()) for pattern in self._patterns.values())

    def timings(self, period: int) -> list[tuple[float, Timing]]:
        """The short list's orders that fit the period, each with its cost and its best splits; the best first."""
        if period not in self._known:
            timed = (self._timed(order, self._patterns[order], period) for order in self._short_list)
            fitting = [(cost, timing) for cost, timing in timed if cost < _UNFIT]
            self._known[period] = sorted(fitting, key=lambda one: one[0])
        return self._known[period]

    def half_timings(self, cycle: int) -> list[tuple[float, Timing]]:
        return [] if cycle % 2 or cycle // 2 < SHORTEST_CYCLE else self.timings(cycle // 2)

    def least_cost(self, cycle: int) -> float:
        """At the cycle or at half of it."""
        return min(cost for cost, _ in self.timings(cycle) + self.half_timings(cycle))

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

    def _timed(self, order: Order, pattern: Pattern, period: int) -> tuple[float, Timing]:
        spare = period - int(pattern.least.sum())
        earliest = np.cumsum(pattern.least) - pattern.least
        changes = earliest + np.arange(len(order)) * spare // len(order)  # the spare time, shared evenly
        cost = -spare * _UNFIT
        if spare >= 0:
            profiles = even_profiles(self._traffic, self._groups, period)
            cost = climb(self._traffic, profiles, self._lanes, pattern, changes, period, _STEPS)
            cost += STAGE_COST * len(order)
        return cost, Timing(order, pattern, period, changes)
