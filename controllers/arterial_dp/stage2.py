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

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, kernel

from ..shared.gipps import accepts_gap

SPEED_STEP = 0.5  # m/s
RIGHT, OWN, LEFT = range(3)  # lanes, relative to the vehicle's
REAR, FRONT, SPEED = range(3)  # of a neighbour: m to the stop line, and m/s

_MOVING = 1.0  # m/s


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
    """The best path, as rows of (distance, speed, lane) for seconds 0 to the horizon, and its cost; inf if none is safe.

    `reference[k]` is the speed wanted at second k. `terminal[lane]` is inf for a lane that it may not take.
    `traffic[k, lane, :counts[k, lane]]` holds the neighbours at second k as (REAR, FRONT, SPEED), front to back.
    """
    greedy, bound = _search(problem, reference, terminal, traffic, counts, np.inf, 1)
    best, cost = _search(problem, reference, terminal, traffic, counts, bound, 100_000)
    return (best, cost) if cost < bound else (greedy, bound)


@kernel
def _search(
    problem: Problem, reference: Floats, terminal: Floats, traffic: Floats, counts: Ints, bound: float, width: int
) -> tuple[Floats, float]:
    """The recursion, over states that can still beat `bound`. With a width of 1 it keeps one state a lane."""
    horizon, anchor = len(reference) - 1, min(reference[1], problem.top_speed)
    # A state is (distance, speed, lane, the sum of its lattice levels, cost, the state before).
    states = [(problem.distance, problem.speed, OWN, 0, 0.0, -1)]
    first, floor = 0, terminal.min()
    for second in range(1, horizon + 1):
        last, reached = len(states), {-1: 0}
        for before in range(first, last):
            distance, speed, lane, level_sum, cost, _ = states[before]
            lowest = int(np.ceil((max(speed - problem.max_deceleration, 0.0) - anchor) / SPEED_STEP - 1e-9))
            highest = int(
                np.floor((min(speed + problem.max_acceleration, problem.top_speed) - anchor) / SPEED_STEP + 1e-9)
            )
            for level in range(lowest, max(highest, lowest) + 1):
                new_speed = anchor + level * SPEED_STEP
                moved = distance - problem.lead * new_speed - (1 - problem.lead) * speed
                total = (
                    cost + (new_speed - reference[second]) ** 2 + problem.acceleration_weight * (new_speed - speed) ** 2
                )
                if total + floor >= bound or (moved < 0 <= distance and second <= problem.red_until):
                    continue
                if not keeps_distance(problem, distance, moved, new_speed, traffic, counts, second, lane):
                    continue
                for new_lane in range(3):
                    changes = new_lane != lane
                    paid = total + changes * problem.change_cost
                    if paid + (floor if new_lane == OWN and second < horizon else terminal[new_lane]) >= bound:
                        continue
                    if changes and not (
                        lane == OWN and may_change(problem, moved, new_speed, traffic, counts, second, new_lane)
                    ):
                        continue
                    key = new_lane if width == 1 else ((level_sum + level + 2**20) * 1024 + level + 512) * 3 + new_lane
                    state = (moved, new_speed, new_lane, level_sum + level, paid, before)
                    if key not in reached:
                        reached[key] = len(states)
                        states.append(state)
                    elif paid < states[reached[key]][4]:
                        states[reached[key]] = state
        first = last
    path, cheapest, end = np.zeros((horizon + 1, 3)), np.inf, -1
    for number in range(first, len(states)):
        if states[number][4] + terminal[states[number][2]] < cheapest:
            cheapest, end = states[number][4] + terminal[states[number][2]], number
    for second in range(horizon if end >= 0 else -1, -1, -1):
        path[second, 0], path[second, 1], path[second, 2], end = (
            states[end][0],
            states[end][1],
            states[end][2],
            states[end][5],
        )
    return path, cheapest


@kernel
def _behind(traffic: Floats, counts: Ints, second: int, lane: int, distance: float) -> int:
    """The place in a lane of the first neighbour behind a point."""
    place = 0
    while place < counts[second, lane] and traffic[second, lane, place, FRONT] < distance:
        place += 1
    return place


@kernel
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
        front, rear, pace = (
            traffic[second, lane, place, FRONT],
            traffic[second, lane, place, REAR],
            traffic[second, lane, place, SPEED],
        )
        if front + pace >= before:
            break
        room = distance - rear - problem.min_gap
        if room < problem.headway * speed or not accepts_gap(speed, room, pace, problem.max_deceleration):
            return False
    return True


@kernel
def may_change(
    problem: Problem, distance: float, speed: float, traffic: Floats, counts: Ints, second: int, lane: int
) -> bool:
    if second < problem.first_change or speed < _MOVING or distance < problem.no_change_zone:
        return False
    place, braking = _behind(traffic, counts, second, lane, distance), problem.max_deceleration
    if place:
        gap, pace = distance - traffic[second, lane, place - 1, REAR], traffic[second, lane, place - 1, SPEED]
        if gap < max(problem.change_gap, problem.min_gap + problem.headway * speed) or not accepts_gap(
            speed, gap - problem.min_gap, pace, braking
        ):
            return False
    if place < counts[second, lane]:
        gap, pace = traffic[second, lane, place, FRONT] - distance - problem.length, traffic[second, lane, place, SPEED]
        if gap < max(problem.change_gap, problem.min_gap + problem.headway * pace) or not accepts_gap(
            pace, gap - problem.min_gap, speed, 0.5 * braking
        ):
            return False
    return True
