"""The traffic model: cyclic flow profiles, as in TRANSYT (Robertson 1969).

Each lane at a stop line is a queue. Its arrivals, second by second over the cycle, are the departures of the lanes
upstream, late by the travel time and dispersed. Its capacity follows the greens, less what a turn must yield. Its cost
is the mean number of vehicles that wait, which is vehicle-seconds of delay a second.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints, kernel
from ..scenario.dispersion import disperse

END_GAIN = 1  # s of the yellow that traffic uses; SUMO's default car loses no time in starting
STOP_LOSS = 4.0  # s that a vehicle which has stopped loses after the stop line, in getting up to speed
_CRITICAL_GAP = 4.5  # s without opposing traffic that a turn needs
_SNEAKERS = 1.5  # turners that wait inside the junction, and leave when the oncoming green ends
_BLOCKED_FLOW = 0.03  # veh/s: in a shared lane, what slips by before a vehicle for the red movement comes to the head
_SPILLBACK_COST = 2.0  # a vehicle beyond the lane's storage holds up about this many others
_TINY = 1e-9
_MILLER = 1.33  # the fitted factor in the exponent of Miller's overflow queue

_disperse = kernel(disperse)


class Traffic(NamedTuple):
    """A row a lane. Its feeders, its movements and their opposing lanes are columns, padded with -1."""

    flow: Floats  # veh/s
    storage: Floats  # vehicles that fit behind the stop line
    pooled: Floats  # lanes among which its vehicles can choose
    smoothing: Floats  # Robertson's F: 1 for no dispersion
    feeder: Ints  # (lanes, feeders) a lane upstream
    feeder_share: Floats  # of that lane's departures
    feeder_lag: Ints  # s
    group: Ints  # (lanes, movements)
    share: Floats  # of the lane's flow
    saturation: Floats  # veh/s on green
    red_flow: Floats  # veh/s on red
    oncoming: Ints  # the busiest group that the movement yields to; -1 if none
    opposing: Ints  # (lanes, movements, opposing) a lane that it yields to
    opposing_share: Floats  # of that lane's departures
    duration: float  # s for which the flows last, and so for which an overload grows
    start_loss: int = 0  # s at the start of a green in which nothing flows


class Profiles(NamedTuple):
    """A column for each second of the cycle."""

    green: Floats  # (groups, cycle) 1 while traffic may flow
    capacity: Floats  # (lanes, cycle) veh/s
    departures: Floats  # (lanes, cycle) veh/s


def even_profiles(traffic: Traffic, groups: int, cycle: int) -> Profiles:
    departures = np.repeat(traffic.flow[:, None], cycle, axis=1)
    return Profiles(np.zeros((groups, cycle)), np.zeros_like(departures), departures)


@kernel
def cost_of_lanes(traffic: Traffic, profiles: Profiles, lanes: Ints) -> float:
    """Bring the profiles of `lanes` up to date, in that order, and return their cost."""
    arrivals, rate, opposed = np.empty((3, profiles.green.shape[1]))
    cost = 0.0
    for lane in lanes:
        _fill_arrivals(traffic, profiles.departures, lane, arrivals)
        _fill_capacity(traffic, profiles, lane, rate, opposed)
        cost += _queue_cost(traffic, lane, arrivals, profiles.capacity[lane], profiles.departures[lane])
    return cost


@kernel
def _fill_arrivals(traffic: Traffic, departures: Floats, lane: int, arrivals: Floats) -> None:
    """What no signal upstream sends arrives evenly."""
    cycle = len(arrivals)
    arrivals[:] = 0.0
    for slot, feeder in enumerate(traffic.feeder[lane]):
        if feeder < 0:
            break
        share, lag, sent = traffic.feeder_share[lane, slot], traffic.feeder_lag[lane, slot] % cycle, departures[feeder]
        _add(arrivals[lag:], sent[: cycle - lag], share)
        _add(arrivals[:lag], sent[cycle - lag :], share)
    even = max(traffic.flow[lane] - arrivals.mean(), 0.0)
    _disperse(arrivals, traffic.smoothing[lane])
    arrivals += even


@kernel
def _add(total: Floats, part: Floats, share: float) -> None:
    for second in range(len(total)):
        total[second] += share * part[second]


@kernel
def _fill_capacity(traffic: Traffic, profiles: Profiles, lane: int, rate: Floats, opposed: Floats) -> None:
    """The movements of a lane leave in turn, so their headways add up by their shares."""
    capacity = profiles.capacity[lane]
    cycle = len(capacity)
    headway, moving = np.zeros((2, cycle))
    capacity[:] = 0.0
    for movement, group in enumerate(traffic.group[lane]):
        if group < 0:
            break
        share, green = traffic.share[lane, movement], profiles.green[group]
        _fill_rate(traffic, profiles, lane, movement, rate, opposed)
        for second in range(cycle):
            headway[second] += share / max(rate[second], _BLOCKED_FLOW if share < 1.0 else _TINY)
            moving[second] += share * (rate[second] > 0.0)
        oncoming = traffic.oncoming[lane, movement]
        if oncoming >= 0:
            oncoming_green = max(profiles.green[oncoming].sum(), 1.0)
            hindered = 1.0 - math.exp(-_CRITICAL_GAP * opposed.sum() / oncoming_green)
            for second in range(cycle):
                if green[second - 1] > green[second] and profiles.green[oncoming, second - 1] > 0.0:
                    capacity[second] += _SNEAKERS * hindered * share
    for second in range(cycle):
        capacity[second] += moving[second] / headway[second]


@kernel
def _fill_rate(traffic: Traffic, profiles: Profiles, lane: int, movement: int, rate: Floats, opposed: Floats) -> None:
    """The flow that a movement would have in a lane of its own, and the flow that it yields to."""
    green = profiles.green[traffic.group[lane, movement]]
    saturation, red_flow = traffic.saturation[lane, movement], traffic.red_flow[lane, movement]
    opposed[:] = 0.0
    for slot, other in enumerate(traffic.opposing[lane, movement]):
        if other < 0:
            break
        _add(opposed, profiles.departures[other], traffic.opposing_share[lane, movement, slot])
    for second in range(len(rate)):
        if green[second] == 0.0 or green[second - traffic.start_loss] == 0.0:
            rate[second] = red_flow
        elif opposed[second] > _TINY:
            rate[second] = saturation * math.exp(-_CRITICAL_GAP * opposed[second])
        else:
            rate[second] = saturation


@kernel
def _queue_cost(traffic: Traffic, lane: int, arrivals: Floats, capacity: Floats, departures: Floats) -> float:
    """Fill in the departures. What exceeds the capacity is left out of the profile, and counts as overflow."""
    cycle, flow, storage = len(arrivals), traffic.flow[lane], traffic.storage[lane]
    mean_capacity = max(capacity.mean(), _TINY)
    served = min(mean_capacity / flow, 1.0)
    overflow = overflow_queue(flow, mean_capacity, cycle, traffic.pooled[lane], traffic.duration)
    queue = 0.0
    for second in range(cycle):
        queue = max(queue + served * arrivals[second] - capacity[second], 0.0)
    waiting = stops = spilled = reach = 0.0
    for second in range(cycle):
        arriving = served * arrivals[second]
        departures[second] = min(queue + arriving, capacity[second])
        queue += arriving - departures[second]
        waiting += queue
        if queue > _TINY:
            stops += arriving
            reach = max(reach + arriving, queue)  # the tail goes on growing while the head moves off
            spilled += max(min(reach, 2.0 * queue) + overflow - storage, 0.0)
        else:
            reach = 0.0
    return (waiting + STOP_LOSS * stops + _SPILLBACK_COST * spilled) / cycle / served + overflow


@kernel
def overflow_queue(flow: float, capacity: float, cycle: int, pooled: float, duration: float) -> float:
    """The mean number of vehicles in a lane that random arrivals or an overload leave over from earlier greens.

    Below capacity it tends to Miller's (1968) steady queue, and above it to half of what `duration` piles up.
    """
    load = flow / capacity
    a_cycle, in_all = pooled * capacity * cycle, pooled * capacity * duration  # vehicles that can be served
    spare = max(1.0 - load, 0.0)
    randomness = math.exp(-_MILLER * math.sqrt(a_cycle) * spare / load)
    excess = load - 1.0
    root = math.sqrt(excess**2 + 4.0 * randomness / in_all)
    return in_all / 4.0 * (excess + root) / pooled
