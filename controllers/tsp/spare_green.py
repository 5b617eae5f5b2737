"""The green that a part of the cycle can give up, and the phases' times once it has."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from cosim import Light, Network, Observation

from ..coordinated.phases import PlannedGreen, Times

_TICK = 0.25  # s
_TINY = 1e-6  # s


class SpareGreen:
    """A moment from `start` to `end` is spare unless some phase is then in its minimum green or its clearance. Taking
    the same share of every such moment keeps all phases, their order and their overlaps, whatever the rings."""

    def __init__(
        self,
        network: Network,
        observation: Observation,
        phases: Sequence[PlannedGreen],
        needs: Mapping[int, float],
        start: float,
        end: float,
    ) -> None:
        """`needs` are the seconds of green that each group keeps, beside its minimum."""
        self.start, self._end = start, end
        self._times = {phase: (phase.start, phase.force_off) for phase in phases}
        self._ticks = np.arange(start, max(end, start) + _TICK / 2, _TICK)
        is_spare = np.ones(len(self._ticks) - 1, dtype=np.bool_)
        for first, last in _fixed_periods(network, observation, phases, needs):
            is_spare &= (self._ticks[1:] <= first + _TINY) | (self._ticks[:-1] >= last - _TINY)
        self._so_far = _TICK * np.append(0, np.cumsum(is_spare))
        self.seconds = float(self._so_far[-1])

    def sooner_by(self, seconds: float) -> Times:
        """What happens at `end` comes that much sooner. Nothing after it moves."""
        return self._moved(lambda time: -seconds * self._share(time) if time <= self._end + _TINY else 0.0)

    def later_by(self, seconds: float) -> Times:
        """What happens at `start` comes that much later, and by `end` all is on time again."""
        return self._moved(lambda time: seconds * (1 - self._share(time)) if time >= self.start - _TINY else 0.0)

    def _share(self, time: float) -> float:
        """Of the spare green, before that time."""
        return float(np.interp(time, self._ticks, self._so_far)) / self.seconds

    def _moved(self, shift: Callable[[float], float]) -> Times:
        return {phase: (start + shift(start), end + shift(end)) for phase, (start, end) in self._times.items()}


def _fixed_periods(
    network: Network, observation: Observation, phases: Sequence[PlannedGreen], needs: Mapping[int, float]
) -> Iterator[tuple[float, float]]:
    """A phase that nobody has called needs no time."""
    signals = observation.signals
    for phase in phases:
        group, signal = network.groups[phase.group], network.signals[network.groups[phase.group].signal]
        clearance = max(signal.intergreen[phase.group - signal.groups[0]])
        is_green = signals.light[phase.group] == Light.GREEN
        if not is_green:
            yield -np.inf, signals.last_green_end[phase.group] + clearance
        if (phase.started and not is_green) or not (phase.called or phase.coordinated):
            continue
        start = signals.since[phase.group] if phase.started else phase.start
        yield start, start + max(group.min_green, group.min_arrow)
        if phase.group in needs:
            begin = max(start, observation.time)
            yield begin, min(begin + needs[phase.group], phase.force_off)
        yield phase.force_off, phase.force_off + clearance
