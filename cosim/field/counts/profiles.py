"""A place's traffic by the time of day, and its peak hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats
from .classes import MovementName
from .clock import DAY, HOUR, QUARTER
from .gaps import SPARSE
from .interval import Interval


@dataclass(frozen=True)
class Profile:
    """A time of day has the mean of the days on which a movement was counted then. If there is none, the movement's
    volume goes evenly from its count before to its count after."""

    movements: list[MovementName]
    rates: Floats  # veh/h, by minute of the day and movement
    is_counted: Bools  # by minute of the day
    is_averaged: bool  # some time of day was counted on several days

    @classmethod
    def of(cls, timed: Sequence[Interval]) -> "Profile":
        movements = list(dict.fromkeys(movement for one in timed for movement in one.counts))
        sums, counts = np.zeros((2, DAY, len(movements)))
        days = np.zeros(DAY)
        for one in timed:
            minutes = np.arange(one.begin, one.end) % DAY
            rates = np.array([one.counts.get(movement, np.nan) for movement in movements]) * HOUR / one.minutes
            sums[minutes] += np.nan_to_num(rates)
            counts[minutes] += ~np.isnan(rates)
            days[minutes] += 1
        for column in range(len(movements)):
            known = np.flatnonzero(counts[:, column])
            means = sums[known, column] / counts[known, column]
            sums[:, column] = np.interp(np.arange(DAY), known, means, period=DAY)
        return cls(movements, sums, days > 0, bool(days.max() > 1))

    def mean(self, minutes: Sequence[int]) -> dict[MovementName, float]:
        """veh/h over these minutes, which may run on past midnight."""
        means = self.rates[np.array(minutes) % DAY].mean(axis=0).round(6)
        return dict(zip(self.movements, means.tolist(), strict=True))


class Peak(NamedTuple):
    start: int  # minutes
    vehicles: float
    factor: float | None  # the hour over four times its busiest quarter; None with longer intervals


def peak_of(flow: Floats, starts: Sequence[int], longest: int) -> Peak | None:
    """The busiest hour that begins at one of `starts` and was counted throughout. `flow` has the vehicles in each
    minute, and NaN where nothing was counted. `longest` is the longest interval."""
    if longest < SPARSE:  # by custom the peak hour starts on a quarter
        starts = [start for start in starts if start % QUARTER == 0] or starts
    hours = np.append(flow, np.full(HOUR, np.nan))[np.array(starts)[:, None] + np.arange(HOUR)]
    sums = hours.sum(axis=1).round(6)
    if np.isnan(sums).all():
        return None
    busiest = int(np.nanargmax(sums))
    vehicles = float(sums[busiest])
    if longest > QUARTER or not vehicles:
        return Peak(starts[busiest], vehicles, None)
    quarters = hours[busiest].reshape(-1, QUARTER).sum(axis=1)
    return Peak(starts[busiest], vehicles, vehicles / float(len(quarters) * quarters.max()))
