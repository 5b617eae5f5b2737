"""The greens that a trial showed, in the traffic model's form."""

from dataclasses import dataclass

import numpy as np

from ..bridge.survey import Trial
from ..derive.programs import GREEN
from ..model.arrays import Floats, Ints
from ..model.network import Network
from .options import Options
from .profiles import END_GAIN, Profiles, Scope, Traffic, cost_of_lanes, even_profiles
from .survey import Period

_SETTLING_PASSES = 2  # over all lanes, so that turns meet what they yield to


def greens_shown(network: Network, trial: Trial, period: Period) -> tuple[Ints, Floats]:
    """The seconds of the trial, and for each group 1 in those in which its traffic could flow."""
    seconds = np.arange(int(period[0]), int(period[1]) + 1)
    greens = np.zeros((len(network.groups), len(seconds)))
    for signal in (signal for signal in network.signals if signal.id in trial.lights):
        times, states = zip(*trial.lights[signal.id], strict=True)
        showing = np.maximum(np.searchsorted(times, seconds, side="right") - 1, 0)
        for group in signal.groups:
            place = network.links[network.groups[group].links[0]].index
            greens[group] = np.array([state[place] in GREEN for state in states])[showing]
    greens[:, END_GAIN:] = np.maximum(greens[:, END_GAIN:], greens[:, :-END_GAIN])
    return seconds, greens


def capacity_under(traffic: Traffic, seconds: Ints, greens: Floats) -> Floats:
    """By lane and second of the simulation, modulo the trial's length."""
    profiles = even_profiles(traffic, *greens.shape)
    profiles.green[:] = np.roll(greens, seconds[0], axis=1)
    for _ in range(_SETTLING_PASSES):
        cost_of_lanes(traffic, profiles, np.arange(len(traffic.flow)))
    return profiles.capacity


@dataclass(frozen=True)
class LockedTiming:
    groups: Ints
    green: Floats  # (groups, period)

    @property
    def period(self) -> int:
        return int(self.green.shape[1])

    def paint(self, profiles: Profiles) -> None:
        profiles.green[self.groups] = np.tile(self.green, profiles.green.shape[1] // self.period)

    def shifted(self, seconds: int) -> "LockedTiming":
        return self

    def scanned(self, scope: Scope, spacing: int) -> tuple[float, "LockedTiming"]:
        return self.climbed(scope)

    def climbed(self, scope: Scope) -> tuple[float, "LockedTiming"]:
        self.paint(scope.profiles)
        return cost_of_lanes(*scope), self


class LockedOptions(Options):
    """A signal that keeps its cycle and offset, with the greens that it showed in the mean."""

    def __init__(self, traffic: Traffic, lanes: Ints, own: Ints, cycle: int, shown: tuple[Ints, Floats]) -> None:
        seconds, greens = shown
        super().__init__(traffic, lanes, len(greens))
        counts = np.maximum(np.bincount(seconds % cycle, minlength=cycle), 1)
        means = [np.bincount(seconds % cycle, greens[group], cycle) / counts for group in own]
        self._timing = LockedTiming(own, np.array(means))

    @property
    def shortest_period(self) -> int:
        return self._timing.period

    def _timings(self, period: int) -> list[tuple[float, LockedTiming]]:
        return [self._timing.climbed(self._alone(period))] if period == self._timing.period else []
