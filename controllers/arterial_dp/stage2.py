"""Stage 2: an acceleration and a lane for each second of a short horizon.

    minimise    sum over seconds of (speed - reference)² + acceleration_weight * acceleration²,
                plus change_cost for a lane change, plus the terminal cost of the last lane
    subject to  the limits on speed and acceleration, a safe gap to the leader, no crossing on red, and the rules for
                changing: to a neighbouring lane, once, after the pause since the last change, while moving, outside the
                no-change zone, and with a safe gap both ways in the new lane.

The reference speeds carry stage 1's arrival time into the horizon, and the terminal costs say how much later each lane
would cross the line. Speeds lie on a lattice through the first reference speed, so that positions lie on one too and
the forward recursion over (lane, speed, position) is exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim import Floats, Ints, inner_kernel, kernel

from ..driving.gipps import accepts_gap

SPEED_STEP = 0.5  # m/s between the speeds that a plan chooses among
RIGHT, OWN, LEFT = range(3)  # lanes, relative to the vehicle's
REAR, FRONT, SPEED = range(3)  # of a neighbour: m to the stop line, and m/s

_MOVING = 1.0  # m/s, below which a vehicle does not change lanes
_IMPOSED_BRAKING = 0.5  # of the limit: the most that a lane change may ask of the new follower
_DISTANCE, _SPEED, _LANE, _LEVEL_SUM, _COST, _BEFORE = range(6)  # of a state
_BUCKETS = 4093  # of the hash table that finds equal states: a prime, so that keys spread


class Problem(NamedTuple):
    distance: float  # m to the stop line
    speed: float  # m/s
    top_speed: float  # m/s
    max_acceleration: float  # m/s²
    max_deceleration: float  # m/s², positive
    length: float  # m
    min_gap: float  # m
    headway: float  # s
    change_gap: float  # m, the least ahead and behind in the new lane
    no_change_zone: float  # m before the line
    first_change: int  # the first second in which it may change lanes
    red_until: float  # s
    lead: float  # the weight of a second's last speed in its move: 1 for Euler steps of 1 s, 0.5 if ballistic
    acceleration_weight: float
    change_cost: float


@kernel
def plan(problem: Problem, reference: Floats, terminal: Floats, traffic: Floats, counts: Ints) -> tuple[Floats, float]:
    """The best path, as rows of (distance, speed, lane) for each second from now, and its cost; inf if none is safe.

    `reference[k]` is the speed wanted at second k. `terminal[lane]` is inf for a lane that it may not take.
    `traffic[k, lane, :counts[k, lane]]` holds the neighbours at second k as (REAR, FRONT, SPEED), front to back.
    """
    best, bound = np.zeros((len(reference), 3)), np.inf
    for attempt in range(2):  # a greedy pass finds a bound, which spares the exact one most of its states
        states, last = _search(problem, reference, terminal, traffic, counts, bound, attempt == 0)
        if last >= 0:
            bound = states[last, _COST] + terminal[int(states[last, _LANE])]
            for second in range(len(reference) - 1, -1, -1):
                for column in range(3):
                    best[second, column] = states[last, column]
                last = int(states[last, _BEFORE])
    return best, bound


@kernel
def _search(
    problem: Problem, reference: Floats, terminal: Floats, traffic: Floats, counts: Ints, bound: float, greedy: bool
) -> tuple[Floats, int]:
    """The recursion over the states that can still beat `bound`, or greedily over one a lane. Returns the states, and
    the row of the best last one or -1."""
    horizon, anchor = len(reference) - 1, min(reference[1], problem.top_speed)
    outlook = min(terminal[OWN], min(terminal[RIGHT], terminal[LEFT]) + problem.change_cost)
    states, seen = np.zeros((64, 6)), np.zeros(0 if greedy else _BUCKETS, dtype=np.int32)
    states[0, _DISTANCE], states[0, _SPEED], states[0, _LANE] = problem.distance, problem.speed, OWN
    first, size = 0, 1
    for second in range(1, horizon + 1):
        last = size
        for before in range(first, last):
            distance, speed, lane = states[before, _DISTANCE], states[before, _SPEED], int(states[before, _LANE])
            lowest, highest = _levels(problem, speed, anchor)
            for level in range(lowest, highest + 1):
                new_speed = anchor + level * SPEED_STEP
                moved = distance - problem.lead * new_speed - (1 - problem.lead) * speed
                cost = (new_speed - reference[second]) ** 2 + problem.acceleration_weight * (new_speed - speed) ** 2
                cost += states[before, _COST]
                if cost + (outlook if lane == OWN else terminal[lane]) >= bound:
                    continue
                runs_red = moved < 0 <= distance and second <= problem.red_until
                if runs_red or not keeps_distance(problem, distance, moved, new_speed, traffic, counts, second, lane):
                    break  # any higher speed is worse still
                for new_lane in range(3):
                    paid = cost + (new_lane != lane) * problem.change_cost
                    if new_lane != lane and not (
                        lane == OWN
                        and paid + terminal[new_lane] < bound
                        and may_change(problem, moved, new_speed, traffic, counts, second, new_lane)
                    ):
                        continue
                    level_sum = int(states[before, _LEVEL_SUM]) + level
                    row = _rival(states, seen, last, size, new_lane, level_sum, level, new_speed)
                    if row == size:
                        states, size = _with_room(states, size), size + 1
                    elif paid >= states[row, _COST]:
                        continue
                    states[row, _DISTANCE], states[row, _SPEED], states[row, _LANE] = moved, new_speed, new_lane
                    states[row, _LEVEL_SUM], states[row, _COST], states[row, _BEFORE] = level_sum, paid, before
        first = last
    best = -1
    for row in range(first, size):
        if states[row, _COST] + terminal[int(states[row, _LANE])] < bound:
            best, bound = row, states[row, _COST] + terminal[int(states[row, _LANE])]
    return states, best


@inner_kernel
def _levels(problem: Problem, speed: float, anchor: float) -> tuple[int, int]:
    """The lowest and the highest lattice speed within a second's reach, in steps from `anchor`."""
    slowest = max(speed - problem.max_deceleration, 0.0)
    fastest = min(speed + problem.max_acceleration, problem.top_speed)
    lowest = math.ceil((slowest - anchor) / SPEED_STEP - 1e-9)
    return lowest, max(math.floor((fastest - anchor) / SPEED_STEP + 1e-9), lowest)


@inner_kernel
def _rival(
    states: Floats, seen: NDArray[np.int32], first: int, size: int, lane: int, level_sum: int, level: int, speed: float
) -> int:
    """The row, from `first` on, of the state that a new one competes with; `size` if there is none.

    `seen` finds equal states by a hash. Two that share a bucket but differ are both kept, which only costs time.
    Without buckets, all states in one lane compete.
    """
    if not len(seen):
        while first < size and states[first, _LANE] != lane:
            first += 1
        return first
    bucket = ((level_sum * 37 + level) * 3 + lane) % len(seen)
    row = int(seen[bucket])
    equal = states[row, _LEVEL_SUM] == level_sum and states[row, _SPEED] == speed and states[row, _LANE] == lane
    if row < first or not equal:
        row = seen[bucket] = size
    return row


@kernel
def _with_room(states: Floats, row: int) -> Floats:
    if row < len(states):
        return states
    larger = np.zeros((4 * len(states), states.shape[1]))
    for cell in range(states.size):
        larger.flat[cell] = states.flat[cell]
    return larger


@inner_kernel
def _behind(traffic: Floats, counts: Ints, second: int, lane: int, distance: float) -> int:
    """The place in a lane of the first neighbour behind a point."""
    place = 0
    while place < counts[second, lane] and traffic[second, lane, place, FRONT] < distance:
        place += 1
    return place


@inner_kernel
def keeps_distance(
    problem: Problem,
    before: float,
    distance: float,
    speed: float,
    traffic: Floats,
    counts: Ints,
    second: int,
    lane: int,
) -> bool:
    """Whether a move from `before` to `distance` ends a safe gap behind all that were ahead at its start."""
    for place in range(counts[second, lane]):
        pace = traffic[second, lane, place, SPEED]
        if traffic[second, lane, place, FRONT] + pace >= before:
            break
        room = distance - traffic[second, lane, place, REAR] - problem.min_gap
        if room < problem.headway * speed or not accepts_gap(speed, room, pace, problem.max_deceleration):
            return False
    return True


@inner_kernel
def may_change(
    problem: Problem, distance: float, speed: float, traffic: Floats, counts: Ints, second: int, lane: int
) -> bool:
    if second < problem.first_change or speed < _MOVING or distance < problem.no_change_zone:
        return False
    place, braking = _behind(traffic, counts, second, lane, distance), problem.max_deceleration
    if place:
        gap = distance - traffic[second, lane, place - 1, REAR]
        if not _wide_enough(problem, gap, speed, traffic[second, lane, place - 1, SPEED], braking):
            return False
    if place == counts[second, lane]:
        return True
    gap = traffic[second, lane, place, FRONT] - distance - problem.length
    return _wide_enough(problem, gap, traffic[second, lane, place, SPEED], speed, _IMPOSED_BRAKING * braking)


@inner_kernel
def _wide_enough(problem: Problem, gap: float, speed: float, leader_speed: float, braking: float) -> bool:
    least = max(problem.change_gap, problem.min_gap + problem.headway * speed)
    return gap >= least and accepts_gap(speed, gap - problem.min_gap, leader_speed, braking)
