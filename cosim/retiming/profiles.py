"""The traffic model: cyclic flow profiles, as in TRANSYT (Robertson 1969).

Each lane at a stop line is a queue. Its arrivals, second by second over the cycle, are the departures of the lanes
upstream, late by the travel time and dispersed. Its capacity follows the greens, less what a turn must yield. Its cost
is the mean number of vehicles that wait, which is vehicle-seconds of delay a second.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.drivers import USUAL_DRIVER
from ..model.kernels import inner_kernel, kernel
from ..scenario.dispersion import disperse

END_GAIN = 1  # s of the yellow that traffic uses; SUMO's default car loses no time in starting
STOP_LOSS = 4.0  # s that a vehicle which has stopped loses after the stop line, in getting up to speed
_SNEAKERS = 1.5  # turners that wait inside the junction, and leave when the oncoming green ends
_BLOCKED_FLOW = 0.03  # veh/s: in a shared lane, what slips by before a vehicle for the red movement comes to the head
_SPILLBACK_COST = 2.0  # a vehicle beyond the lane's storage holds up about this many others
_TINY = 1e-9
_MILLER = 1.33  # the fitted factor in the exponent of Miller's overflow queue

_disperse = kernel(disperse)


class Traffic(NamedTuple):
    """A row a lane. Its feeders, its movements and their opposing lanes are columns, padded with -1."""

    flow: Floats  # veh/s
    weight: Floats  # of its cost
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

    green: Floats  # (groups, cycle) the chance that traffic may flow
    capacity: Floats  # (lanes, cycle) veh/s
    departures: Floats  # (lanes, cycle) veh/s
    spare: Floats  # (groups) the share of the cycle by which an actuated green could be longer


class Scope(NamedTuple):
    """The lanes on which one signal's timing is judged."""

    traffic: Traffic
    profiles: Profiles
    lanes: Ints


def even_profiles(traffic: Traffic, groups: int, cycle: int) -> Profiles:
    departures = np.repeat(traffic.flow[:, None], cycle, axis=1)
    return Profiles(np.zeros((groups, cycle)), np.zeros_like(departures), departures, np.zeros(groups))


@kernel
def cost_of_lanes(traffic: Traffic, profiles: Profiles, lanes: Ints) -> float:
    """Bring the profiles of `lanes` up to date, in that order, and return their cost."""
    cycle = profiles.green.shape[1]
    arrivals, rate, opposed = np.empty(cycle), np.empty(cycle), np.empty(cycle)
    headway, moving = np.empty(cycle), np.empty(cycle)
    cost = 0.0
    for lane in lanes:
        capacity = profiles.capacity[lane]
        _fill_arrivals(traffic, profiles.departures, lane, arrivals)
        for second in range(cycle):
            capacity[second] = headway[second] = moving[second] = 0.0
        reserve = 0.0  # veh/s
        for movement in range(traffic.group.shape[1]):
            group, oncoming = traffic.group[lane, movement], traffic.oncoming[lane, movement]
            if group < 0:
                break
            share = traffic.share[lane, movement]
            _fill_rate(traffic, profiles, lane, movement, rate, opposed)
            _add_movement(headway, moving, rate, share)
            reserve += share * profiles.spare[group] * traffic.saturation[lane, movement]
            if oncoming >= 0:
                _add_sneakers(capacity, profiles.green[group], profiles.green[oncoming], opposed, share)
        for second in range(cycle):
            capacity[second] += moving[second] / headway[second]
        cost += traffic.weight[lane] * _queue_cost(
            traffic, lane, arrivals, capacity, reserve, profiles.departures[lane]
        )
    return cost


@inner_kernel
def _fill_arrivals(traffic: Traffic, departures: Floats, lane: int, arrivals: Floats) -> None:
    """What no signal upstream sends arrives evenly."""
    cycle, even = len(arrivals), traffic.flow[lane]
    for second in range(cycle):
        arrivals[second] = 0.0
    if traffic.feeder[lane, 0] >= 0:
        for slot in range(traffic.feeder.shape[1]):
            feeder = traffic.feeder[lane, slot]
            if feeder < 0:
                break
            share, lag = traffic.feeder_share[lane, slot], traffic.feeder_lag[lane, slot] % cycle
            _add(arrivals[lag:], departures[feeder, : cycle - lag], share)
            _add(arrivals[:lag], departures[feeder, cycle - lag :], share)
        even = max(even - _total(arrivals) / cycle, 0.0)
        _disperse(arrivals, traffic.smoothing[lane])
    for second in range(cycle):
        arrivals[second] += even


@inner_kernel
def _add(total: Floats, part: Floats, share: float) -> None:
    for second in range(len(total)):
        total[second] += share * part[second]


@inner_kernel
def _total(profile: Floats) -> float:
    """NumPy's `sum` takes far longer to compile."""
    total = 0.0
    for second in range(len(profile)):
        total += profile[second]
    return total


@inner_kernel
def _add_movement(headway: Floats, moving: Floats, rate: Floats, share: float) -> None:
    """The movements of a lane leave in turn, so their headways add up by their shares."""
    least = _BLOCKED_FLOW if share < 1.0 else _TINY
    for second in range(len(rate)):
        headway[second] += share / max(rate[second], least)
        moving[second] += share if rate[second] > 0.0 else 0.0


@inner_kernel
def _add_sneakers(capacity: Floats, green: Floats, oncoming: Floats, opposed: Floats, share: float) -> None:
    hindered = 1.0 - math.exp(-USUAL_DRIVER.critical_gap * _total(opposed) / max(_total(oncoming), 1.0))
    for second in range(len(capacity)):
        if green[second - 1] > green[second]:
            ending = (green[second - 1] - green[second]) * oncoming[second - 1]
            capacity[second] += _SNEAKERS * hindered * share * ending


@inner_kernel
def _fill_rate(traffic: Traffic, profiles: Profiles, lane: int, movement: int, rate: Floats, opposed: Floats) -> None:
    """The flow that a movement would have in a lane of its own, and the flow that it yields to."""
    green = profiles.green[traffic.group[lane, movement]]
    saturation, red_flow = traffic.saturation[lane, movement], traffic.red_flow[lane, movement]
    for second in range(len(rate)):
        opposed[second] = 0.0
        rate[second] = green[second] * saturation + (1.0 - green[second]) * red_flow
    if traffic.opposing[lane, movement, 0] < 0 and not traffic.start_loss:
        return
    for slot in range(traffic.opposing.shape[2]):
        other = traffic.opposing[lane, movement, slot]
        if other >= 0:
            _add(opposed, profiles.departures[other], traffic.opposing_share[lane, movement, slot])
    last_opposed, yielding_rate = 0.0, saturation  # the opposing flow often stays the same, and `exp` is dear
    for second in range(len(rate)):
        flowing = min(green[second], green[second - traffic.start_loss])
        on_green = saturation
        if flowing > 0.0 and opposed[second] > _TINY:
            if opposed[second] != last_opposed:
                last_opposed = opposed[second]
                yielding_rate = saturation * math.exp(-USUAL_DRIVER.critical_gap * last_opposed)
            on_green = yielding_rate
        rate[second] = flowing * on_green + (1.0 - flowing) * red_flow


@inner_kernel
def _queue_cost(
    traffic: Traffic, lane: int, arrivals: Floats, capacity: Floats, reserve: float, departures: Floats
) -> float:
    """Fill in the departures. What exceeds the capacity is left out of the profile, and counts as overflow.
    `reserve` is the further flow that an actuated green serves when it is needed."""
    cycle, flow, storage = len(arrivals), traffic.flow[lane], traffic.storage[lane]
    mean_capacity = max(_total(capacity) / cycle, _TINY)
    served = min(mean_capacity / flow, 1.0)
    overflow = overflow_queue(flow, mean_capacity + reserve, cycle, traffic.pooled[lane], traffic.duration)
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


@inner_kernel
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
