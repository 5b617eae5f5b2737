"""The subproblem of one signal group: the value of each of its patterns, by rolling its traffic forward.

The values do not depend on the multipliers, so this is done once a decision.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, kernel

from .motion import STOP_GAP, launch_speed, signal_gain, stopping_speed, top_speed
from .problem import ALWAYS, NEVER, GroupProblem, Model, Problem, Traffic, legal_masks, open_slots, run_mask, runs_of

_STANDING, _CLOSED_UP = 0.05, 0.2  # m/s, and m over the minimum gap


class Patterns(NamedTuple):
    """All groups' patterns in a row. Group g has those from bounds[g] to bounds[g + 1], its least first."""

    bounds: Ints
    runs: Ints  # the mask of its runs
    claims: Ints  # [pattern, 0]: slots that its rivals cannot have; [pattern, 1]: that those it yields to cannot
    value: Floats
    glides: Floats  # 1 where its CAVs do better by gliding


def priced(problem: Problem) -> Patterns:
    model, parts = problem.model, []
    for group, bound, free, yields in zip(problem.groups, *open_slots(problem), problem.yields, strict=True):
        runs = legal_masks(group, model)
        runs = runs[runs & ~free == 0]
        protected = np.zeros(len(runs), dtype=np.int64)
        if group.bound_arrow:
            protected = np.array([_first_run(mask) for mask in runs.tolist()], dtype=np.int64)
        elif yields.any() and group.traffic.opposing > 0 and group.traffic.yielding.any():
            taken = [
                run_mask(*other.bound_slots(model)) for other, over in zip(problem.groups, yields, strict=True) if over
            ]
            runs, protected = _with_protection(group, model, runs, int(np.bitwise_or.reduce(taken, initial=0)))
        starts = np.maximum(np.arange(model.slots) * model.slot + group.setup, group.first_start)
        starts[0] = group.first_start
        if group.is_bound:
            starts[min(group.bound_slots(model)[0], model.slots - 1)] = group.bound_start
        value, glides = pattern_values(group.traffic, model, runs, protected, starts, group.setup)
        value += model.idle_green * (np.bitwise_count(runs) * group.idle_worth - np.bitwise_count(protected))
        claimed = runs
        for _ in range(group.tail):
            claimed = claimed | (claimed & ~bound) << 1
        promised = bound if group.bound_arrow else 0
        claims = np.column_stack((claimed & ~bound & run_mask(0, model.slots), protected & ~promised))
        parts.append((runs, claims, value, glides))
    return Patterns(np.cumsum([0, *(len(part[0]) for part in parts)]), *map(np.concatenate, zip(*parts, strict=True)))


@cache
def _first_run(mask: int) -> int:
    return sum(run_mask(first, last) for first, last in runs_of(mask)[:1])


@cache
def _protections(mask: int, shortest: int, slots: int, lags: bool, whole: bool) -> list[tuple[int, int]]:
    """No arrow, or one to the end of the first run. So a leading arrow is a run of its own."""
    found = {0}
    for first, last in runs_of(mask)[:1]:
        if lags:
            found |= {run_mask(last - length, last) for length in range(shortest, last - first, 2)}
        if whole and (last - first >= shortest or last == slots):
            found.add(run_mask(first, last))
    return [(mask, protected) for protected in sorted(found)]


def _with_protection(group: GroupProblem, model: Model, runs: Ints, taken: int) -> tuple[Ints, Ints]:
    shortest = math.ceil((group.setup + group.min_arrow) / model.slot - 1e-6)
    kinds = shortest, model.slots, group.lags, group.lags or not group.is_bound
    pairs = [pair for mask in runs.tolist() for pair in _protections(mask, *kinds) if not pair[1] & taken]
    both = np.ascontiguousarray(np.array(pairs, dtype=np.int64).T)
    return both[0], both[1]


@kernel
def pattern_values(
    traffic: Traffic, model: Model, runs: Ints, protected: Ints, starts: Floats, setup: float
) -> tuple[Floats, Floats]:
    """`starts[k]` is when the green of a run that begins in slot k starts."""
    steps = round(model.slots * model.slot / model.step)
    waits, state = np.empty((2, steps + 1)), np.empty((len(traffic.vehicles), 3))
    value, glides, may_glide = np.zeros(len(runs)), np.zeros(len(runs)), False
    for index, one in enumerate(traffic.vehicles):  # the rule matters to a rolling CAV at the head of its lane
        led = index > 0 and traffic.vehicles[index - 1]["lane"] == one["lane"]
        may_glide |= one["cav"] and one["speed"] > 1.0 and not led
    for pattern in range(len(runs) if len(state) else 0):
        _waits(model, runs[pattern], protected[pattern], starts, setup, traffic.opposing, waits)
        value[pattern] = roll_out(traffic, model, waits, False, state)
        if may_glide and model.smoothness > 0 and 0 < waits[0, 0] < math.inf:
            gliding = roll_out(traffic, model, waits, True, state)
            if gliding > value[pattern]:
                value[pattern], glides[pattern] = gliding, 1.0
    return value, glides


@kernel
def _waits(
    model: Model, runs: int, protected: int, starts: Floats, setup: float, opposing: float, waits: Floats
) -> None:
    """Seconds until green at each step, 0 during it: in row 0 for all, and in row 1 for a turn that yields."""
    steps, start, opposed, sheltered = waits.shape[1] - 1, math.inf, math.inf, math.inf
    for step in range(steps):
        time = step * model.step
        slot = int(time / model.slot + 1e-6)
        before = slot - 1 if slot else 62
        if runs >> slot & 1 and not runs >> before & 1:
            start = starts[slot]
            opposed = max(start, 0.0) + opposing
        if protected >> slot & 1:
            opposed = (slot + 1) * model.slot + setup + opposing
            if not protected >> before & 1:
                sheltered = slot * model.slot + (setup if slot else 0.0)
        green = runs >> slot & 1 and time >= start - 1e-6
        waits[0, step] = 0.0 if green else math.inf
        waits[1, step] = (
            0.0 if green and (time >= opposed or (protected >> slot & 1 and time >= sheltered)) else math.inf
        )
    for row in range(2):
        waits[row, steps] = math.inf
        for step in range(steps - 1, -1, -1):
            if waits[row, step] > 0:
                waits[row, step] = waits[row, step + 1] + model.step


@kernel
def roll_out(traffic: Traffic, model: Model, waits: Floats, glide: bool, state: Floats) -> float:
    """The objective's value for one pattern. `state` is scratch: position, speed, and leave to go on yellow."""
    vehicles, step, steps, value = traffic.vehicles, model.step, waits.shape[1] - 1, 0.0
    share = model.progress / steps
    for index in range(len(vehicles)):
        one = vehicles[index]
        state[index, 0], state[index, 1] = -one["distance"], one["speed"]
        state[index, 2] = one["speed"] ** 2 / (2 * one["deceleration"]) > one["distance"]
    for now in range(steps):
        rear, pace = 0.0, 0.0  # the leader's, before it moved
        for index in range(len(vehicles)):
            one, position, speed = vehicles[index], state[index, 0], state[index, 1]
            led = index > 0 and vehicles[index - 1]["lane"] == one["lane"]
            closed_up = led and position < 0 and rear - position < one["min_gap"] + _CLOSED_UP
            if closed_up and speed + state[index - 1, 1] < _STANDING:  # as most are in most patterns
                value += traffic.weight[index] * (position + one["distance"]) / one["cruise"] * share
                rear, pace, state[index, 2] = position - one["length"], 0.0, False
                continue
            light, braking = traffic.light[index], one["deceleration"]
            wait = 0.0 if light == ALWAYS else math.inf if light == NEVER else waits[int(traffic.yielding[index]), now]
            wait = max(wait, traffic.blocked[index] - now * step) if position <= 0 else 0.0
            new = min(speed + one["acceleration"] * step, top_speed(one, position))
            if one["cav"]:
                going = state[index, 2] > 0 and position + speed * one["cruise"] / (2 * braking) > 0
                state[index, 2] = wait <= 0 or going
                if wait > 0 and not going:
                    new = min(new, launch_speed(one, -position, speed, wait, step, glide))
                if led:
                    room = state[index - 1, 0] - vehicles[index - 1]["length"] - one["min_gap"] - position
                    new = min(new, (room - speed * step / 2) / (one["headway"] + step / 2))
                    if new > state[index - 1, 1]:
                        room += state[index - 1, 1] ** 2 / (2 * braking) - speed * one["headway"] / 2
                        new = min(new, max(stopping_speed(room, speed, braking, step), state[index - 1, 1]))
            else:
                if wait > 0:
                    pull = signal_gain(one, model.speed_gain, model.gap_gain) * (-position - STOP_GAP)
                    new = min(new, speed + step * (pull - model.speed_gain * speed))
                if led:
                    spare = rear - position - one["min_gap"] - one["headway"] * speed
                    new = min(new, speed + step * (model.speed_gain * (pace - speed) + model.gap_gain * spare))
            new = max(new, speed - braking * step, 0.0)
            rear, pace = position - one["length"], speed
            state[index, 0], state[index, 1] = position + (speed + new) / 2 * step, new
            gained = traffic.weight[index] * (state[index, 0] + one["distance"]) / one["cruise"]
            value += gained * share - (model.smoothness * abs(new - speed) if one["cav"] else 0.0)
            if now == steps - 1:
                through = state[index, 0] + (new * one["cruise"] / (2 * braking) if wait <= 0 else 0.0) > 0
                value += traffic.weight[index] * (model.terminal + state[index, 0] / one["cruise"]) * through
    return value
