"""When to start a yellow. A driver who can only just stop at its onset does so, and may brake as hard as it can."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cosim import Light, Network, Observation, Records, SignalPlan, SignalRules, inner_kernel, kernel

from ..driving.idm import idm_acceleration

_STOP_LINE_GAP = 1.0  # m before the line at which drivers stop
_STOPS_UP_TO = 1.25  # times a driver's normal braking, beyond which no stop is tried
_ROLLING = 2.0  # m/s, below which a stop is over before it can be harsh
_IDM_EXPONENT = 4.0  # the usual one
_COST_OF_WAITING = 0.15  # for each second by which the yellows are put off; a stop at twice the normal braking costs 1
_LONGEST_DELAY = 2.0  # s by which they may be
_ONE_CHANGE = 3.0  # s within which the yellows of one change of the lights begin
_ROUNDING = 1e-6  # s

_COLUMNS = ("distance", "speed", "acceleration", "desired_speed", "max_acceleration", "max_deceleration", "headway")
_DRIVER = np.dtype([(name, np.float64) for name in (*_COLUMNS, "onset")])


class Hold(NamedTuple):
    """A stage of the groups that are green or bound to be, to put before a plan."""

    groups: list[int]
    end: float  # s


class Dilemmas:
    """The yellows of one change are judged together, since the next green is binding once the first has begun. Where a
    step is as long as the `interval` between decisions, putting them off would cost too much."""

    def __init__(self, network: Network, interval: float) -> None:
        self._network, self._interval = network, interval
        self._first_due: dict[str, float] = {}  # s, by signal: when a change was due that has been put off

    def eased(
        self, observation: Observation, rules: SignalRules, timed: Callable[[list[Hold]], SignalPlan]
    ) -> SignalPlan:
        """The plan that `timed` gives, after the hold with which drivers brake least."""
        now, step, plan = observation.time, self._network.step, timed([])
        if step > self._interval / 2:
            return plan
        first_due = self._first_due.pop(rules.signal.id, math.inf)
        free, bound = _free_and_bound(observation, rules)
        ends = _ends(free, plan, now)
        first = min(ends.values(), default=math.inf)
        if first > now + self._interval - _ROUNDING:
            return plan
        first_due = first if first_due < now - _LONGEST_DELAY else min(first_due, first)
        ending = [group for group, end in ends.items() if end < first + _ONE_CHANGE]
        least, held_until = cost_of_yellows(observation, _ends(ending, plan, now), step), first
        for end in np.arange(first + step, first_due + _LONGEST_DELAY + step / 2, step).tolist():
            cost = _COST_OF_WAITING * (end - first)
            if cost >= least:
                break
            later = timed([Hold([*free, *bound], end)])
            cost += cost_of_yellows(observation, _ends(ending, later, now), step)
            if cost < least:
                plan, least, held_until = later, cost, end
        if held_until > now + self._interval - _ROUNDING:
            self._first_due[rules.signal.id] = first_due
        return plan


def _free_and_bound(observation: Observation, rules: SignalRules) -> tuple[list[int], list[int]]:
    """The green groups that may go on, and the groups whose green is bound to come."""
    signals = observation.signals
    bound = signals.certain[rules.rows, 0] & (signals.green_start[rules.rows, 0] > observation.time)
    in_the_way = (rules.conflicts | rules.arrow_rivals | rules.arrow_rivals.T)[bound].any(axis=0)
    free = (signals.light[rules.rows] == Light.GREEN) & rules.switched & ~in_the_way
    return rules.in_network(free), rules.in_network(bound)


def _ends(green: list[int], plan: SignalPlan, now: float) -> dict[int, float]:
    """A green that the plan leaves out ends now."""
    ends = dict.fromkeys(green, now)
    return ends | {one.group: one.end for one in plan.greens if one.group in ends and one.start <= now + _ROUNDING}


def cost_of_yellows(observation: Observation, ends: Mapping[int, float], step: float) -> float:
    """The harsh stops that they cause, if the greens of these groups end at these times."""
    vehicles = observation.vehicles
    rows = np.flatnonzero(np.isin(vehicles.group, list(ends)))
    drivers = np.empty(len(rows), _DRIVER)
    for name in _COLUMNS:
        drivers[name] = getattr(vehicles, name)[rows]
    drivers["onset"] = [ends[group] - observation.time for group in vehicles.group[rows].tolist()]
    return _cost_of_stops(drivers, step)


@kernel
def _cost_of_stops(drivers: Records, step: float) -> float:
    cost = 0.0
    for one in drivers:
        speed = max(one["speed"] + one["onset"] * one["acceleration"], 0.0)
        cost += _cost_of_stop(one, one["distance"] - (one["speed"] + speed) / 2 * one["onset"], speed, step)
    return cost


@inner_kernel
def _cost_of_stop(one: np.void, distance: float, speed: float, step: float) -> float:
    """Its first braking is taken to be IDM's, which is harder than the stop needs. One that goes on costs nothing."""
    limit = one["max_deceleration"]
    if distance <= 0 or speed**2 > _STOPS_UP_TO * limit * (2 * distance + speed * step):
        return 0.0
    habits = one["max_acceleration"], limit, one["headway"], 0.0, _IDM_EXPONENT
    braking = -idm_acceleration(speed, one["desired_speed"], distance - _STOP_LINE_GAP, 0.0, *habits)
    return min(max(float(braking / limit) - 1, 0.0), 1.0) ** 2 * min(speed / _ROLLING, 1.0) ** 2
