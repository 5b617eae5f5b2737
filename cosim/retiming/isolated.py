"""The best ways to time one signal by itself, with even arrivals: the short list from which coordination chooses."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Ints
from .climbing import Pattern, climb
from .profiles import Traffic, even_profiles
from .stages import Order, Orders

_EXPLORED_PERIODS = (120, 75, 45)  # s: long, middling and short cycles favour different orders
_TRIED = 70  # orders at each of those
_KEPT = 10  # of them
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
        explored = (order for period in _EXPLORED_PERIODS for order in self._explore(period))
        self._short_list = list(dict.fromkeys([orders.own, *explored]))

    def recalibrate(self, traffic: Traffic) -> None:
        self._traffic = traffic._replace(feeder=np.full_like(traffic.feeder, -1))
        self._known: dict[tuple[Order, int], tuple[float, Timing]] = {}

    @property
    def shortest_period(self) -> int:
        return min(int(self._orders.pattern(order).least.sum()) for order in self._short_list)

    def timings(self, period: int) -> list[tuple[float, Timing]]:
        """The short list's orders that fit the period, each with its cost and its best splits."""
        timed = (self._timed(order, period) for order in self._short_list)
        return [(cost, timing) for cost, timing in timed if cost < _UNFIT]

    def _explore(self, period: int) -> list[Order]:
        """Best-first search, from the program's own order and from the best at the periods before."""
        orders = self._orders
        earlier = sorted(self._known.values(), key=lambda known: (known[1].period, known[0]))
        starts = [orders.own, orders.widened, *(timing.order for _, timing in earlier[:_KEPT])]
        costs = {order: self._timed(order, period)[0] for order in starts}
        expanded: set[Order] = set()
        while len(costs) < _TRIED and len(expanded) < len(costs):
            best = min((order for order in costs if order not in expanded), key=costs.__getitem__)
            expanded.add(best)
            costs |= {order: self._timed(order, period)[0] for order in orders.neighbours(best)}
        return sorted(costs, key=costs.__getitem__)[:_KEPT]

    def _timed(self, order: Order, period: int) -> tuple[float, Timing]:
        if (order, period) not in self._known:
            pattern = self._orders.pattern(order)
            spare = period - int(pattern.least.sum())
            changes = np.cumsum(pattern.least) - pattern.least + np.arange(len(order)) * spare // len(order)
            cost = -spare * _UNFIT
            if spare >= 0:
                profiles = even_profiles(self._traffic, self._groups, period)
                cost = climb(self._traffic, profiles, self._lanes, pattern, changes, period, _STEPS)
            self._known[order, period] = cost, Timing(order, pattern, period, changes)
        return self._known[order, period]
