"""The best ways to time one signal by itself, with even arrivals: the short list from which coordination chooses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import itemgetter
from typing import Protocol

import numpy as np

from ..model.arrays import Ints
from .profiles import Profiles, Scope, Traffic, even_profiles

SHORTEST_CYCLE = 30  # s; practice installs none shorter, whatever the minimum greens allow
LONGEST_CYCLE = 180  # s; beyond it drivers take a signal to be broken
FIRST_STEPS, FINE_STEPS = np.array([12, 4, 1]), np.array([4, 1])  # s by which a climb moves times


class Timing(Protocol):
    """One signal's part of a plan. A cost is that of the scope's lanes."""

    @property
    def period(self) -> int:
        """In seconds: the cycle, or half of it."""

    def paint(self, profiles: Profiles) -> None:
        """Enter its greens."""

    def shifted(self, seconds: int) -> "Timing": ...

    def scanned(self, scope: Scope, spacing: int) -> tuple[float, "Timing"]:
        """At the best of the offsets that are `spacing` apart."""

    def climbed(self, scope: Scope) -> tuple[float, "Timing"]:
        """With the nearest splits and offset that no small change betters."""


class Options(ABC):
    shortest_half = SHORTEST_CYCLE  # s, of a halved cycle

    def __init__(self, traffic: Traffic, lanes: Ints, groups: int) -> None:
        self._lanes, self._groups = lanes, groups
        self.recalibrate(traffic)

    def recalibrate(self, traffic: Traffic) -> None:
        self._traffic = traffic._replace(feeder=np.full_like(traffic.feeder, -1))
        self._known: dict[int, list[tuple[float, Timing]]] = {}

    @property
    @abstractmethod
    def shortest_period(self) -> int: ...

    @abstractmethod
    def _timings(self, period: int) -> Sequence[tuple[float, Timing]]: ...

    def timings(self, period: int) -> list[tuple[float, Timing]]:
        """Those that fit the period, each with its cost and its best splits; the best first."""
        if period not in self._known:
            self._known[period] = sorted(self._timings(period), key=itemgetter(0))
        return self._known[period]

    def half_timings(self, cycle: int) -> list[tuple[float, Timing]]:
        return [] if cycle % 2 or cycle // 2 < self.shortest_half else self.timings(cycle // 2)

    def least_cost(self, cycle: int) -> float:
        """At the cycle or at half of it; inf if it can run neither."""
        return min((cost for cost, _ in self.timings(cycle) + self.half_timings(cycle)), default=np.inf)

    def _alone(self, period: int) -> Scope:
        return Scope(self._traffic, even_profiles(self._traffic, self._groups, period), self._lanes)
