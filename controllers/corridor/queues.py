"""The traffic model of one signal: when each arrival passes under given greens, and what that costs."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, kernel

from ..traffic.kernels import inlined_kernel
from ..traffic.queues import Records
from .drivers import first_passing, reach_of
from .greens import ARROW, END, START
from .stages import lowest

CRITICAL_GAP, FOLLOW_UP = 4.5, 2.5  # s that a turn needs in the opposing flow, and that the next in the same gap needs
EXPECTED, LIKELY, OPENING = range(3)  # an arrival's results: its mean time, its time unless it is unlucky, that green
WAIT, WORK = range(2)
# What is kept of a lane: when the last one passed, the seconds of work put off to the next green, the metres in
# which the next in its queue can speed up, and the chance that the last one has stood.
_FREE, _PUT_OFF, _RUN_UP, _STOOD = range(4)
LANE_COLUMNS = 4

# SSAM finds most rear-end conflicts among those whose delay is this much more than a bare halt's, give or take so much.
_MISS_AT, _MISS_WITHIN = 1.0, 3.5  # s
_OPEN_END = 1.0  # s from which the end of a green can still be put off
_UNSERVED = 200.0  # s by which a vehicle that the plan never serves is taken to wait longer
_GAP_VIEW = 3  # s before and after a moment whose arrivals make the opposing flow
_PATIENCE_SCALE = 60.0  # s past its patience at which a driver's further wait has cost twice its length
_LANE_SLOTS = 64  # among which the lanes of a signal are told apart
_OPPOSED = 0.15  # vehicles a second from which the measured readiness to take gaps applies in full
_CLEARING = 3.0  # s from the last oncoming vehicle, or from the end of its green, until a waiting turner is gone
_ROUNDS = 4  # in which the end of an oncoming queue is found, since it grows while it leaves


class Scratch(NamedTuple):
    """What `serve` writes."""

    times: Floats  # [arrival, result]
    lanes: Floats  # [lane, column]


@kernel
def gap_capacity(flow: float) -> float:
    """Turns a second through a random opposing flow in vehicles a second (HCM's gap acceptance formula)."""
    if flow < 1e-6:
        return 1 / FOLLOW_UP
    return float(flow * np.exp(-flow * CRITICAL_GAP) / (1 - np.exp(-flow * FOLLOW_UP)))


@kernel
def gap_waits(arrivals: Records, rules: Records, factors: Floats, seconds: int) -> Floats:
    """[group, row, second]. Row WAIT has how long a turn that is ready then waits for a gap in traffic that does not
    queue. Row WORK has the seconds of green that the group's arrivals up to then need in their busiest lane."""
    flows = np.zeros((len(rules), seconds + 2 * _GAP_VIEW + 1))
    lane_work = np.zeros((len(rules), _LANE_SLOTS))
    table = np.zeros((len(rules), 2, seconds))
    for one in arrivals:
        group = one["group"]
        second = min(int(one["due"]), seconds - 1)
        flows[group, second : second + 2 * _GAP_VIEW + 1] += one["mass"] / (2 * _GAP_VIEW + 1)
        lane_work[group, one["lane"] % _LANE_SLOTS] += one["work"]
        table[group, WORK, second] = max(table[group, WORK, second], lane_work[group, one["lane"] % _LANE_SLOTS])
    for group in range(len(rules)):
        for second in range(1, seconds):
            table[group, WORK, second] = max(table[group, WORK, second], table[group, WORK, second - 1])
        others = rules[group]["yields"]
        if not others:
            continue
        opposing = np.zeros(seconds)
        while others:
            opposing += flows[lowest(others), _GAP_VIEW : seconds + _GAP_VIEW]
            others &= others - 1
        wait = 0.0
        for second in range(seconds - 1, -1, -1):
            capacity = gap_capacity(opposing[second]) * factors[group] ** min(opposing[second] / _OPPOSED, 1.0)
            chance = min(capacity / max(1 - capacity * (FOLLOW_UP - 1), 1e-3), 1.0)  # of a gap within this second
            wait = (1 - chance) * (1 + wait)
            table[group, WAIT, second] = wait
    return table


@inlined_kernel
def cost_at(one: np.void, time: float, prices: Floats) -> float:
    delay = time - one["due"]
    overdue = max(time - one["impatient"], 0.0)
    price = prices[one["onward"], min(int(time + one["travel"]), prices.shape[1] - 1)]
    waiting = min(delay + overdue * overdue / _PATIENCE_SCALE, one["longest_wait"])
    return float(one["weight"] * (waiting + price) + one["stop_cost"] * min(delay / one["halt"], 1.0))


@inlined_kernel
def serve(
    arrivals: Records,
    rules: Records,
    greens: Floats,
    last: Ints,
    waits: Floats,
    prices: Floats,
    scratch: Scratch,
    limit: float,
) -> float:
    """The cost of these greens, or some figure above `limit` once it is clear that they cost more."""
    times, lanes = scratch
    for lane in range(len(lanes)):
        lanes[lane, _FREE] = -np.inf
        lanes[lane, _PUT_OFF] = 0.0
        lanes[lane, _RUN_UP] = np.inf
        lanes[lane, _STOOD] = 0.0
    total = 0.0
    for place in range(len(arrivals)):
        one = arrivals[place]
        lane = one["lane"]
        group = one["group"]
        half = one["work"] / 2
        ready = max(one["due"], lanes[lane, _FREE] + half)
        if one["blocker"] >= 0:
            ready = max(ready, times[one["blocker"], EXPECTED] + one["blocker_lag"])
        time = held = ready
        missing = 0.0
        number = 0
        opening = np.inf
        run_up = one["free_run_up"]
        if ready > one["due"]:
            run_up = min(run_up, lanes[lane, _RUN_UP])
        while True:
            if number > last[group]:
                time = held = max(time, lanes[lane, _FREE] + 3 * half, _UNSERVED)
                missing = 0.0
                opening = np.inf
                break
            closing = greens[group, number, END]
            if closing > _OPEN_END:
                closing += one["extension"]
            if ready > closing + one["reach"] + one["doubt"] + min(one["loss"], ready - one["due"]):
                number += 1
                continue
            opening = greens[group, number, START]
            time = ready
            if opening > 0 and opening > lanes[lane, _FREE] - half:
                time = _after_a_red(one, ready, opening, lanes[lane, _PUT_OFF])
                lanes[lane, _PUT_OFF] = 0.0
                if time > ready:
                    run_up = one["run_up"]
            held = time
            entering = time
            if one["yields"] and time < greens[group, number, ARROW]:
                unopposed = min(greens[group, number, END] + _CLEARING, greens[group, number, ARROW] + 1.0)
                time = min(_gap_found(group, time, rules, greens, last, waits), max(time, unopposed))
                if not one["waits_inside"]:
                    entering = time
            missing = _chance_to_miss(one, entering - closing, held - one["due"], run_up)
            if missing < 1:
                break
            number += 1
        cost = cost_at(one, time, prices)
        cost += one["near_miss_cost"] * lanes[lane, _STOOD] * _chance_of_near_miss(one, held - one["due"])
        lanes[lane, _STOOD] = _chance_to_stand(one, held - one["due"], lanes[lane, _STOOD])
        times[place, EXPECTED] = times[place, LIKELY] = time
        times[place, OPENING] = opening
        if missing > 0:
            opening = greens[group, number + 1, START] if number < last[group] else _UNSERVED
            later = max(opening + one["loss"] + lanes[lane, _PUT_OFF], time)
            cost += missing * (cost_at(one, later, prices) - cost)
            lanes[lane, _PUT_OFF] += missing * one["work"]
            times[place, EXPECTED] += missing * (later - time)
            if missing > 0.5:
                times[place, LIKELY] = later
                times[place, OPENING] = opening
        if one["holder"] >= 0:
            spilling = times[one["holder"], EXPECTED] + one["holder_lag"] - one["due"]
            cost += one["weight"] * max(spilling, 0.0)
        left = ready + one["blocks"] * (held - ready) + min(one["mass"], 1.0) * (time - held)
        lanes[lane, _FREE] = left + half - missing * one["work"]
        lanes[lane, _RUN_UP] = run_up + one["spacing"]
        total += cost
        if total > limit:
            break
    return total


@inlined_kernel
def _chance_of_near_miss(one: np.void, delay: float) -> float:
    """Behind a vehicle that has stood. It takes one who brakes to a halt just as that one starts. The less sure the
    arrival, the wider and lower this peak."""
    width = _MISS_WITHIN + one["doubt"] / 2
    return float(max(1 - abs(delay - one["halt"] - _MISS_AT) / width, 0.0) * _MISS_WITHIN / width)


@inlined_kernel
def _chance_to_stand(one: np.void, delay: float, ahead_stood: float) -> float:
    """That the last in the lane has stood, once this one has come. A fraction of a vehicle may not be there at all."""
    halted = min(max(delay / one["halt"] - 0.5, 0.0), 1.0)
    stood = ahead_stood + min(one["mass"], 1.0) * (halted * one["unguided"] - ahead_stood)
    return float(min(stood, 2 * halted))


@inlined_kernel
def _after_a_red(one: np.void, ready: float, opening: float, put_off: float) -> float:
    """When the first of a green passes. `put_off` is the work of those who may have missed the last one."""
    alone = first_passing(one, ready, opening)
    if put_off <= 0:
        return alone
    behind_them = max(ready, opening + one["loss"] + put_off)
    return float(alone + min(put_off / one["work"], 1.0) * (behind_them - alone))


@inlined_kernel
def _chance_to_miss(one: np.void, late: float, delay: float, run_up: float) -> float:
    """For one that is due `late` seconds after the end of a green, and has been held up by `delay`."""
    if late < -one["doubt"] / 2:
        return 0.0
    reach = one["reach"]
    if run_up < one["free_run_up"]:
        reach = min(reach_of(one, run_up), reach + delay)
    return float(max((late - reach) / one["doubt"] + 0.5, 0.0))


@inlined_kernel
def _gap_found(group: int, time: float, rules: Records, greens: Floats, last: Ints, waits: Floats) -> float:
    """When a turn that is ready at `time` gets through: after the oncoming queues, and then in a gap."""
    ready = time
    others = rules[group]["yields"]
    while others:
        time = max(time, _queue_gone(lowest(others), ready, greens, last, waits))
        others &= others - 1
    return float(time + waits[group, WAIT, min(int(time), waits.shape[2] - 1)])


@inlined_kernel
def _queue_gone(group: int, time: float, greens: Floats, last: Ints, waits: Floats) -> float:
    """When the queue of the group's green that is under way at `time` is out of the way; -inf if it has none."""
    number = last[group]
    while number and greens[group, number, START] > time:
        number -= 1
    if greens[group, number, END] < time:
        return -np.inf
    horizon = waits.shape[2] - 1
    served = 0.0
    if number and greens[group, number - 1, END] > 0:
        served = waits[group, WORK, int(min(greens[group, number - 1, END], horizon))]
    opening = max(greens[group, number, START], 0.0)
    work = 0.0
    for _ in range(_ROUNDS):
        work = waits[group, WORK, int(min(opening + work + _CLEARING, horizon))] - served
    return float(opening + work + _CLEARING) if work > 0 else -np.inf
