"""Measuring how briskly drivers start, and how far below their desired speed they cruise.

A vehicle states only its limits. How much of them it uses depends on its driver, or on its model of car following.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cosim import USUAL_DRIVER, Bools, FadingCounts, Floats, Light, Observation, kernel

MOSTLY_SEEN = 0.9  # of the vehicles must be seen, or an empty road ahead may only seem so

_MEMORY = 1200.0  # s in which a measurement fades by the factor e
_PRIOR = 5.0  # s of driving that the usual driver counts as: about one start
_FREE_HEADWAY, _FREE_GAP = 3.0, 20.0  # s and m to its leader or a red light, from which a vehicle sets its own pace
_FREE_TIME = 8.0  # s from a stop line, up to which a vehicle at speed may be slowing for it
_ROLLING = 0.5  # m/s, from which a start has begun
_UP_TO_SPEED = 0.85  # of its desired speed, at which a start is over
_STEADY = 0.5  # of its limit, the most by which one that cruises speeds up or slows down
_STARTING, _CRUISING = 0, 1


class Habits(NamedTuple):
    """Each is for human drivers, and for CAVs."""

    acceleration_share: Floats  # of its limit: the steady acceleration that loses as much time as its start does
    speed_loss: Floats  # m/s below its desired speed, for each m/s² of that limit


def usual_habits(step: float) -> Habits:
    return Habits(np.array([USUAL_DRIVER.acceleration_share, 1.0]), np.array([USUAL_DRIVER.speed_loss * step, 0.0]))


class HabitWatch:
    """It watches those who are seen, and have the road to themselves."""

    def __init__(self, step: float) -> None:
        self._usual = np.array(usual_habits(step))
        self._sums = FadingCounts((2, 2, 2), _MEMORY)  # [habit, cav]: the weighted sum, and the weights in seconds

    def count(self, observation: Observation, commanded: Collection[str], elapsed: float) -> None:
        """Those that were `commanded` in the last step show no habit of their own."""
        vehicles = observation.vehicles
        self._sums.pass_time(elapsed)
        if vehicles.seen.sum() < MOSTLY_SEEN * len(vehicles):
            return
        may_cross = np.append(observation.signals.light == Light.GREEN, True)[vehicles.group]
        room = np.where(may_cross, observation.gap, np.minimum(observation.gap, vehicles.distance))
        free = vehicles.seen & (room > _FREE_GAP + _FREE_HEADWAY * vehicles.speed)
        free[[vehicles.row[name] for name in commanded if name in vehicles.row]] = False
        motion = vehicles.speed, vehicles.acceleration, vehicles.desired_speed, vehicles.max_acceleration
        _add(self._sums.counts, free, vehicles.cav & ~vehicles.advised, *motion, vehicles.distance, elapsed)

    def habits(self) -> Habits:
        sums, weights = self._sums.counts[..., 0], self._sums.counts[..., 1]
        return Habits(*((sums + _PRIOR * self._usual) / (weights + _PRIOR)))


@kernel
def _add(
    sums: Floats,
    free: Bools,
    automated: Bools,
    speed: Floats,
    acceleration: Floats,
    desired: Floats,
    limit: Floats,
    distance: Floats,
    elapsed: float,
) -> None:
    for row in range(len(free)):
        if not free[row] or speed[row] < _ROLLING:
            continue
        kind, short = int(automated[row]), desired[row] - speed[row]
        if speed[row] < _UP_TO_SPEED * desired[row]:
            if acceleration[row] > 0:
                lost = elapsed * short / desired[row]
                sums[_STARTING, kind, 0] += lost * acceleration[row] / limit[row]
                sums[_STARTING, kind, 1] += lost
        elif distance[row] > _FREE_TIME * speed[row] and abs(acceleration[row]) <= _STEADY * limit[row]:
            sums[_CRUISING, kind, 0] += elapsed * short / limit[row]
            sums[_CRUISING, kind, 1] += elapsed
