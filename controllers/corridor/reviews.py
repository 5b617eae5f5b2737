"""When a signal plans again. Most of the time its traffic is as predicted, and its lights are not about to change."""

import math

import numpy as np

from cosim import Bools, Ints, Light, Observation

from .layout import Layout
from .search.annealing import DECISIVE, Choice

_CALL_VIEW = 10.0  # s from the line at which a vehicle calls its group
_ROUNDING = 1e-6  # s


class Reviews:
    """All signals plan every `review` seconds. In between, one does if its plan is about to change the lights, or if a
    red group gets a call that was not foreseen: from a pedestrian, or a vehicle that turns up near the line."""

    def __init__(self, layout: Layout, review: float) -> None:
        self._review = review
        self._site_of = layout.group_site
        self._pushed = np.zeros(len(self._site_of), dtype=np.bool_)
        self._changes = np.full(len(layout.sites), -math.inf)  # s, the first of each plan that is not yet binding
        self._next = -math.inf  # s

    def due(self, observation: Observation, newcomers: Ints) -> Bools:
        """By site. `newcomers` are the rows that have just come into view."""
        vehicles, signals, now = observation.vehicles, observation.signals, observation.time
        pushed = signals.pedestrians > 0
        called = pushed & ~self._pushed
        self._pushed = pushed
        if now >= self._next - _ROUNDING:
            self._next = now + self._review
            return np.ones(len(self._changes), dtype=np.bool_)
        near = vehicles.distance[newcomers] < _CALL_VIEW * vehicles.desired_speed[newcomers]
        called[vehicles.group[newcomers[near]]] = True
        called &= signals.light != Light.GREEN.value
        new_calls = np.bincount(self._site_of, called, len(self._changes) + 1)[:-1]
        return np.asarray((new_calls > 0) | (self._changes <= now + DECISIVE + _ROUNDING))

    def planned(self, choices: dict[int, Choice], now: float) -> None:
        for number, choice in choices.items():
            self._changes[number] = now + choice.first_change
