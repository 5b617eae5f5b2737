"""One signal's legal schedule: compatible greens only, each with its minimum green, yellow and clearance."""

import math
from collections.abc import Iterable

import numpy as np

from ..model.commands import Green
from ..model.forecast import Forecast
from ..model.network import Group, Network, Signal
from ..model.observation import WINDOWS_AHEAD, Light, Observation

_TINY = 1e-6  # s
_WARNING = 3.0  # s for which a protected turn is already permissive before the green that it yields to


class Sequencer:
    """Groups are numbered from 0 within the signal. A schedule is a list of [start, end] for each group, in order."""

    def __init__(self, network: Network, signal: Signal, observation: Observation) -> None:
        self.signal, self.step = signal, network.step
        self.groups = [network.groups[group] for group in signal.groups]
        self.switched = [number for number, group in enumerate(self.groups) if not group.fixed]
        self.committed = -math.inf
        # For each group: those whose greens must keep apart from its own, itself included, and by how long.
        self._before = [
            [(other, self._apart(other, own)) for other in self.switched if self._apart(other, own) >= 0]
            for own in range(len(self.groups))
        ]
        self._places = [sorted({network.links[link].index for link in group.links}) for group in self.groups]
        self._gives_way = [[other for other, does in enumerate(row) if does] for row in signal.yields]
        lights, now = observation.signals, observation.time
        self._last_end = [float(lights.last_green_end[group]) for group in signal.groups]
        self.schedule: list[list[list[float]]] = [[] for _ in self.groups]
        for number, group in enumerate(signal.groups):
            if lights.light[group] == Light.GREEN:
                since = float(lights.since[group])
                end = math.inf if self.groups[number].fixed else max(now, since + self.groups[number].min_green)
                self.schedule[number] = [[min(since, now - self.step), end]]
        self._state, self._valid_until = "", -math.inf

    def _apart(self, ending: int, starting: int) -> float:
        """Seconds from the end of one group's green to the start of the other's; -1 if they may overlap."""
        if ending == starting:
            return self.groups[ending].yellow + self.step
        return -1.0 if self.signal.compatible[ending][starting] else self.signal.intergreen[ending][starting]

    def binding(self, now: float) -> list[list[list[float]]]:
        """The part of the schedule that cannot be withdrawn."""
        kept = [[list(green) for green in greens] if group.fixed else [] for group, greens in self._pairs()]
        for number in self.switched:
            for start, end in self.schedule[number]:
                if start < max(now, self.committed) - _TINY:
                    least = max(now, start + self.groups[number].min_green, self.committed)
                    kept[number].append([start, min(end, least)])
        return kept

    def replace(self, greens: Iterable[Green], now: float) -> bool:
        """Schedule `greens`, in the order given, around what is binding. True if all fitted as they were asked for."""
        self.schedule, self._valid_until = self.binding(now), -math.inf
        first, fitted = self.signal.groups[0], True
        for green in greens:
            start, end = self.on_grid(max(green.start, now)), self.on_grid(green.end)
            if end > start + _TINY and not self.groups[green.group - first].fixed:
                fitted &= self._fit(green.group - first, start, end)
        return fitted

    def on_grid(self, time: float) -> float:
        return math.ceil(time / self.step - 1e-4) * self.step

    def _fit(self, number: int, start: float, end: float) -> bool:
        own = self.schedule[number]
        for green in own:
            if green[0] < end - _TINY and green[1] >= start - _TINY:
                green[1] = max(green[1], min(end, self._latest_end(number, green[0])))
                return green[0] <= start + _TINY and green[1] >= end - _TINY
        earliest = self.earliest_start(number, start)
        if earliest >= end - _TINY:
            return False
        last = min(max(end, earliest + self.groups[number].min_green), self._latest_end(number, earliest))
        own.append([earliest, last])
        own.sort()
        return abs(earliest - start) < _TINY and abs(last - end) < _TINY

    def earliest_start(self, number: int, start: float) -> float:
        """The first time from `start` on at which the group's minimum green fits into the schedule."""
        needed = self.groups[number].min_green
        blocked = []
        for other, gap in self._before[number]:
            start = max(start, self._last_end[other] + gap)
            lead = needed + self._apart(number, other)
            blocked += [(green[0] - lead, green[1] + gap) for green in self.schedule[other]]
        for opens, closes in sorted(blocked):
            if opens + _TINY < start < closes:
                start = closes
        return start

    def _latest_end(self, number: int, start: float) -> float:
        later = (
            green[0] - self._apart(number, other)
            for other, _ in self._before[number]
            for green in self.schedule[other]
            if green[0] > start + _TINY
        )
        return min(later, default=math.inf)

    def has_green_after(self, now: float) -> bool:
        return any(greens and greens[-1][1] > now + _TINY for group, greens in self._pairs() if not group.fixed)

    def is_clear(self, now: float) -> bool:
        """Every switched group is red, and any of them could start."""
        return not self.has_green_after(now) and all(self.earliest_start(n, now) <= now + _TINY for n in self.switched)

    def is_green(self, number: int, now: float) -> bool:
        return any(start <= now + _TINY < end for start, end in self.schedule[number])

    def _pairs(self) -> "zip[tuple[Group, list[list[float]]]]":
        return zip(self.groups, self.schedule, strict=True)

    def state(self, now: float) -> str:
        """The state string for the step that starts at `now`."""
        if now < self._valid_until - _TINY:
            return self._state
        changes, lights, claims = [math.inf], [], []
        for number, (group, greens) in enumerate(self._pairs()):
            while greens and greens[0][1] <= now + _TINY:
                self._last_end[number] = greens.pop(0)[1]
            start, end = greens[0] if greens else (math.inf, math.inf)
            red_from = self._last_end[number] + group.yellow
            light = Light.GREEN if start <= now + _TINY else Light.YELLOW if now < red_from - _TINY else Light.RED
            lights.append(light)
            claims.append(light != Light.RED or start - _WARNING <= now + _TINY)
            changes += [time for time in (start - _WARNING, start, end, red_from) if time > now + _TINY]
        letters = list(self.signal.red)
        for number, light in enumerate(lights):
            yielding = any(claims[other] for other in self._gives_way[number])
            for place in self._places[number] if light != Light.RED else ():
                green = (self.signal.permissive if yielding else self.signal.protected)[place]
                letters[place] = green if light == Light.GREEN else "y"
        self._state, self._valid_until = "".join(letters), min(changes)
        return self._state

    def forecast(self) -> Forecast:
        columns = np.full((3, len(self.groups), WINDOWS_AHEAD), np.inf)
        for number, greens in enumerate(self.schedule):
            for slot, (start, end) in enumerate(greens[:WINDOWS_AHEAD]):
                sure = start < self.committed - _TINY
                certain = min(end, max(self.committed, start + self.groups[number].min_green)) if sure else -np.inf
                columns[:, number, slot] = start, end, certain
        return Forecast(*columns)
