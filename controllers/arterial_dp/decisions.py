"""One second's work for all CAVs: each approach front to back, every plan shared with the vehicles behind it."""

import math
from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from ..guidance.joining import steady_speed
from ..guidance.slots import SLOWING_SHARE, slot_behind
from .stage2 import OWN, SPEED_STEP, Problem, plan
from .traffic import empty_table, gather, predict

_WORTH_SLOWING = 1.0  # s that a CAV must have to spare
_BEHIND_QUEUE = 0.5  # s after a queue's tail may move, since it starts from rest
_AFTER_RED = 1.0  # s after the start of a green, in which the last vehicles across it may still be clearing
_SECOND = 10.0  # the cost of crossing the line a second later
_CHANGE = 2.5 * _SECOND  # of a lane change
_MOST_GAIN = 6.0  # s that a lane is credited with, so that none is worth a violent manoeuvre
_DETOUR = 6 * _SECOND  # of each change that the route still needs
_ACCELERATION_WEIGHT = 0.05  # on changes of speed: small, so that it only smooths plans that are otherwise equal
_CLOSEST = 0.8  # of the desired time gap: what a plan must keep, so that steady following passes
_ESTIMATE_FLOOR = 0.5  # of the cruising speed, towards a green whose start is only an estimate
# Shares of the mean speed to the line. Braking is hardened until the steady speed after it is at least the first, or up
# to the second where the minimum speed asks for that: the mean itself would take a jump.
_LEAST_STEADY, _MOST_STEADY = 0.55, 0.9
_NEVER = 1e3  # s that stand for a crossing beyond the forecast, so that two such lanes compare as equal
_HALTED = 0.1  # m/s, below which a CAV is left to stop and to start by itself
_NEIGHBOURS = 8  # vehicles from a CAV on that are predicted for its lane change: those that it could cut in on


class Rules(NamedTuple):
    horizon: int  # s
    min_speed: float  # m/s
    max_acceleration: float  # m/s²
    max_deceleration: float  # m/s²
    change_gap: float  # m
    change_interval: float  # s
    no_change_zone: float  # m
    trust: float  # the share of an estimated wait that is counted on
    lead: float  # see stage2.Problem


@inner_kernel
def reference_speeds(vehicle: np.void, slot: np.void, target: float, rules: Rules, reference: Floats) -> bool:
    """Fill in the speeds that reach the line at `target`, and a queue's tail as it moves. False for full speed."""
    speed, cruise, distance, floor = vehicle["speed"], vehicle["cruise"], vehicle["distance"], slot["floor"]
    time = slot["target_time"] + (_BEHIND_QUEUE if slot["target_distance"] > 0 else _AFTER_RED)
    room = distance - slot["target_distance"]
    if not slot["certain"]:  # an actuated signal must see a vehicle waiting before it turns green
        time, floor = rules.trust * time * (slot["target_distance"] > 0), max(floor, _ESTIMATE_FLOOR * cruise)
    if target > slot["crossing"] and (time < 1 or distance / target < room / time):
        time, room = target, distance
    # Braking for the line cuts the last moments of a red short, so a CAV that is nearly on time stays in hand.
    spare = time - room / cruise
    worth = _WORTH_SLOWING if slot["target_distance"] > 0 else 0.0
    may_slow = floor < SLOWING_SHARE * cruise
    holds_back = 0 < time < np.inf and room > 0 and may_slow and spare > worth
    steady, braking = cruise, SPEED_STEP
    if holds_back:
        time = max(time, 1.0)
        enough = max(_LEAST_STEADY * room / time, min(rules.min_speed, _MOST_STEADY * room / time))
        while steady_speed(room, time, speed, braking) < enough and braking < rules.max_deceleration:
            braking += SPEED_STEP
        steady = steady_speed(room, time, speed, braking)
        steady = min(max(steady, floor, rules.min_speed), cruise)
    reference[0] = speed
    for second in range(1, len(reference)):
        if holds_back and second <= time + 1:
            reference[second] = min(max(steady, reference[second - 1] - braking), reference[second - 1] + 1.0)
        else:
            reference[second] = min(
                reference[second - 1] + min(vehicle["acceleration"], rules.max_acceleration), cruise
            )
    return bool(holds_back)


@inner_kernel
def _lane_costs(
    queue: Records, slots: Records, driver: np.void, starts: Floats, ends: Floats, terminal: Floats
) -> None:
    """Each lane's terminal cost: how late it crosses the line, and how far it is from one that the route needs."""
    own, detours = driver["record"], driver["detours"]
    for lane in range(3):
        stop_lane = driver["stop_lanes"][lane]
        terminal[lane] = _DETOUR * detours[lane]
        if lane != OWN and (stop_lane < 0 or detours[lane] > detours[OWN] or not driver["chooses_lane"]):
            terminal[lane] = np.inf
        elif lane != OWN and detours[OWN] == 0:
            crossing = slot_behind(queue, slots, own, stop_lane, starts, ends)
            later = min(crossing, _NEVER) - min(slots[own]["crossing"], _NEVER)
            terminal[lane] = _SECOND * max(later, -_MOST_GAIN)


@kernel
def decide(
    queue: Records, slots: Records, drivers: Records, starts: Floats, ends: Floats, rules: Rules
) -> tuple[Floats, Ints, int, int]:
    """Each driver's speed after a second (NaN for its own choice) and its move across lanes; and how many plans were
    made, and how many failed. The drivers are sorted by approach and distance."""
    speeds, moves = np.full(len(drivers), np.nan), np.zeros(len(drivers), dtype=np.int64)
    paths = np.empty((len(drivers), rules.horizon + 1, 3))
    reference, terminal = np.empty(rules.horizon + 1), np.empty(3)
    traffic, counts = empty_table(rules.horizon)
    first = last = predicted = planned = failed = 0
    for own in range(len(drivers)):
        driver = drivers[own]
        vehicle, slot = queue[driver["record"]], slots[driver["record"]]
        if own == last:
            first = predicted = own
            while last < len(drivers) and drivers[last]["approach"] == driver["approach"]:
                last += 1
        if not vehicle["cav"] or vehicle["speed"] < _HALTED:
            continue
        holds_back = reference_speeds(vehicle, slot, driver["target"], rules, reference)
        _lane_costs(queue, slots, driver, starts[vehicle["group"]], ends[vehicle["group"]], terminal)
        may_gain = terminal.min() + _CHANGE < terminal[OWN] and vehicle["distance"] > rules.no_change_zone
        if not (holds_back or may_gain):
            continue
        if predicted == first:  # a first guess for all, which those ahead of each CAV then get anew in their turn
            _keep_speed(queue, drivers, paths, first, last)
        for other in range(predicted, min(own + _NEIGHBOURS, last) if may_gain else own):
            predict(queue, slots, drivers, paths, other, first, last, rules.lead, rules.no_change_zone)
        gather(queue, drivers, paths, own, first, last, traffic, counts)
        path, cost = plan(_problem(vehicle, slot, driver, rules), reference, terminal, traffic, counts)
        planned, predicted = planned + 1, own + 1
        if cost == np.inf:
            predict(queue, slots, drivers, paths, own, first, last, rules.lead, rules.no_change_zone)
            speeds[own], failed = reference[1] if holds_back else np.nan, failed + 1
            continue
        for second in range(len(path)):
            paths[own, second, 0], paths[own, second, 1] = path[second, 0], path[second, 1]
            paths[own, second, 2] = driver["stop_lanes"][int(path[second, 2])]
        moves[own] = int(path[1, 2]) - OWN
        halts = path[1, 1] < _HALTED  # on the plan's grid it would do so short of the queue, and move up later
        if (holds_back or path[-1, 2] != OWN) and not halts:
            speeds[own] = path[1, 1]
    return speeds, moves, planned, failed


@inner_kernel
def _keep_speed(queue: Records, drivers: Records, paths: Floats, first: int, last: int) -> None:
    for own in range(first, last):
        vehicle = queue[drivers[own]["record"]]
        for second in range(paths.shape[1]):
            paths[own, second, 0] = vehicle["distance"] - second * vehicle["speed"]
            paths[own, second, 1] = vehicle["speed"]
            paths[own, second, 2] = drivers[own]["stop_lanes"][OWN]


@inner_kernel
def _problem(vehicle: np.void, slot: np.void, driver: np.void, rules: Rules) -> Problem:
    return Problem(
        vehicle["distance"],
        vehicle["speed"],
        vehicle["cruise"],
        min(vehicle["acceleration"], rules.max_acceleration),
        min(vehicle["deceleration"], rules.max_deceleration),
        vehicle["length"],
        vehicle["min_gap"],
        _CLOSEST * vehicle["headway"],
        rules.change_gap,
        rules.no_change_zone,
        math.ceil(max(rules.change_interval - driver["last_change"], 0.0)),
        slot["opening"],
        rules.lead,
        _ACCELERATION_WEIGHT,
        _CHANGE,
    )
