"""When a signal decides. Most of the time a new plan could change nothing, or would be the one that it has."""

import math

import numpy as np
from pydantic import Field

from cosim import Bools, Light, Network, Observation, Settings, SignalRules

from .demand import DemandReader

_CALL_VIEW = 10.0  # s from the line at which a vehicle calls its group: a change of lights, and room to brake
_ROUNDING = 1e-6  # s


class PacingSettings(Settings):
    review: float = Field(default=8.0, ge=0, le=60)
    """Seconds for which a signal keeps its plan while no change of lights is near and no new call comes. With 0 every
    signal decides at every interval, as in the papers."""


class Pacing:
    """Looks at the traffic every `interval`. A signal then decides

    - if its plan is about to change the lights, so that every change rests on the latest traffic;
    - if it is free to change them, and a red group has a call that the plan has not met, or the plan is `review` old.

    `notice` is how long before a change it becomes binding.
    """

    def __init__(self, network: Network, reader: DemandReader, interval: float, review: float, notice: float) -> None:
        self._reader, self._interval, self._review, self._notice = reader, interval, review, notice
        self._signals = SignalRules.all_of(network)
        self._signal = np.array([group.signal for group in network.groups], dtype=np.int64)
        self._min_green = np.array([group.min_green for group in network.groups])
        self._switched = np.array([not group.fixed for group in network.groups], dtype=np.bool_)
        self._called = np.zeros(len(network.groups), dtype=np.bool_)
        self._answered = self._called.copy()  # the calls that each group's plan was made for
        self._change = [-math.inf] * len(network.signals)  # s, the next that is not binding yet
        self._decided = [-math.inf] * len(network.signals)  # s
        self._next_look = -math.inf

    def due(self, observation: Observation) -> list[SignalRules]:
        """The signals that decide in this step, for which the reader is then ready. Report each with `decided`."""
        now = observation.time
        if not self._signals or now < self._next_look - _ROUNDING:
            return []
        self._next_look = now + self._interval
        self._reader.look(observation)
        if not self._review:
            return self._signals
        green = observation.signals.light == Light.GREEN.value
        self._called = (self._reader.approaching(_CALL_VIEW) > 0) & self._switched & ~green
        self._answered &= self._called
        newly_called = self._any(self._called & ~self._answered)
        called = self._any(self._called)
        free = self._free(observation, green)
        due = []
        for rules in self._signals:
            number = rules.number
            changing = self._is_near(self._change[number], now)
            stale = called[number] and now - self._decided[number] >= self._review - _ROUNDING
            if changing or (free[number] and (newly_called[number] or stale)):
                due.append(rules)
        return due

    def decided(self, rules: SignalRules, now: float, change: float) -> None:
        """Note a decision, with the time of its plan's first change of lights that a later one can still alter."""
        self._decided[rules.number] = now
        self._change[rules.number] = change
        self._answered[rules.rows] = self._called[rules.rows]

    def _is_near(self, change: float, now: float) -> bool:
        """Whether it would be made, or become binding, before the next look."""
        return change < self._next_look - _ROUNDING or change <= now + self._notice + _ROUNDING

    def _free(self, observation: Observation, green: Bools) -> list[bool]:
        """By signal: a green has had its minimum, or none is under way or committed."""
        signals, running = observation.signals, green & self._switched
        may_end = signals.since + self._min_green < self._next_look + self._notice
        coming = (signals.certain_until[:, 0] > signals.green_start[:, 0]) & self._switched & ~green
        bound = self._any(running | coming)
        return [ends or not held for ends, held in zip(self._any(running & may_end), bound, strict=True)]

    def _any(self, by_group: Bools) -> list[bool]:
        found: list[bool] = (np.bincount(self._signal, by_group, len(self._change)) > 0).tolist()
        return found
