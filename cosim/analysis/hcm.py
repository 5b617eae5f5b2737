"""The delay of a lane group at a signal, by chapters 19 and 31 of the Highway Capacity Manual, 6th edition.

Flows are veh/h and times are seconds. docs/operations.md says what is simplified.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

BASE_SATURATION = 1900.0  # veh/h of green in a lane
TURN_EQUIVALENTS = {"L": 1.05, "R": 1.18, "U": 1.25}  # through cars, in a protected turn
SNEAKERS = 2.0  # vehicles that turn when a permitted green ends
START_UP = 2.0  # s lost when a green starts. As much of the yellow is used, so the effective green is as long.
HOUR = 3600.0
_HEAVY_LOSS = 0.78  # of the saturation flow, if all vehicles were heavy
_LANE_USE = {"T": (1.0, 0.952, 0.908), "L": (1.0, 0.971), "R": (1.0, 0.885), "U": (1.0,)}  # by the number of lanes
_CRITICAL_HEADWAY, _FOLLOW_UP = 4.5, 2.5  # of a permitted turn
_PRETIMED, _LEAST_ACTUATED = 0.5, 0.11  # the incremental delay factor; the second is for a passage time of 3 s
_SETTLING = 3  # cycles, after which the queue repeats


class Interval(NamedTuple):
    """A part of the cycle."""

    seconds: float
    arriving: float
    saturation: float  # 0 while nobody can go
    sneakers: float = 0.0  # vehicles that leave at its end


def saturation_flow(lanes: int, turn: str, heavy_share: float) -> float:
    """Of all the lanes, in through cars. `turn` is that of a group for one turn, and otherwise T."""
    lane_use = _LANE_USE[turn][min(lanes, len(_LANE_USE[turn])) - 1]
    return BASE_SATURATION * lanes * lane_use * (1 - _HEAVY_LOSS * heavy_share)


def permitted_flow(opposing: float) -> float:
    """The turns an hour that one lane makes through the gaps of a random flow."""
    if opposing <= 0:
        return HOUR / _FOLLOW_UP
    rate = opposing / HOUR
    return opposing * math.exp(-rate * _CRITICAL_HEADWAY) / -math.expm1(-rate * _FOLLOW_UP)


def capacity(cycle: Sequence[Interval]) -> float:
    served = sum(one.seconds * one.saturation + one.sneakers * HOUR for one in cycle)
    return served / sum(one.seconds for one in cycle)


def uniform_delay(cycle: Sequence[Interval]) -> float:
    """The area of the queue accumulation polygon, for each arrival. Arrivals beyond the capacity are left to the
    incremental delay. With other rates in the green and in the red, this holds the progression factor."""
    length = sum(one.seconds for one in cycle)
    volume = sum(one.seconds * one.arriving for one in cycle) / length
    admitted = min(capacity(cycle) / volume, 1.0)
    queue = area = 0.0
    for _ in range(_SETTLING):
        area = 0.0
        for interval in cycle:
            growth = (interval.arriving * admitted - interval.saturation) / HOUR
            lasts = interval.seconds if growth >= 0 else min(interval.seconds, queue / -growth)
            area += (queue + growth * lasts / 2) * lasts
            queue = max(queue + growth * lasts - interval.sneakers, 0.0)
    return area / (volume * admitted * length / HOUR)


def incremental_delay(volume: float, served: float, hours: float, factor: float, filtering: float) -> float:
    """From random arrivals and from demand above the capacity, which is `served`."""
    load = volume / served
    random_part = 8 * factor * filtering * load / (served * hours)
    return 900 * hours * (load - 1 + math.sqrt((load - 1) ** 2 + random_part))


def delay_factor(load_at_longest_green: float | None) -> float:
    """The manual's k. None stands for a green that never varies."""
    if load_at_longest_green is None:
        return _PRETIMED
    factor = (1 - 2 * _LEAST_ACTUATED) * (load_at_longest_green - 0.5) + _LEAST_ACTUATED
    return min(max(factor, _LEAST_ACTUATED), _PRETIMED)


def upstream_filtering(upstream_load: float) -> float:
    """The manual's I: a loaded signal upstream evens out the arrivals."""
    return max(1 - 0.91 * float(upstream_load**2.68), 0.09)
