"""The greens that a ring-and-barrier controller gives, and hill climbing on its splits and offset.

A few cycles stand for all, each with its own calls. A phase ends when it has had the green that it needs, or at its
force-off, and what it leaves goes to the next. The mean of those cycles is each second's chance of a green.

`times` holds a split for each phase, in the order of the rings, and last the offset of the main phases' barrier.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.kernels import inner_kernel, kernel
from ..climbing import WORTH_A_MOVE
from ..profiles import END_GAIN, Profiles, Traffic, cost_of_lanes

# A plan that lives on what other phases leave fails in the cycles in which they need it. So a split has a cost of its
# own, in vehicles waiting: at full load, and for each second that a main phase's is too short.
_FULL_SPLIT, _SHORT_SPLIT = 0.15, 0.25
START, GREEN, SPARE = range(3)  # s: of a phase in one cycle. SPARE is the further green that it could have had.


class Rings(NamedTuple):
    """A row a phase, by barrier and ring. Times are whole seconds."""

    barrier_ends: Ints  # (barriers) the row after its last
    ring: Ints
    change: Ints  # yellow and red clearance
    least: Ints  # split
    wanted: Floats  # the green in which its mean traffic leaves; 0 if the signal is pretimed
    is_main: Bools
    floats: Bools  # its green is no longer than its split's, however early it starts
    dual_entry: Bools
    need: Ints  # (cycles, phases) the green that it asks for; 0 without a call
    must: Ints  # (cycles, phases) what it takes of that in any case
    group: Ints  # (greens) a signal group that a phase serves
    phase: Ints  # (greens) that phase's row
    goes_on: Bools  # (greens) the next phase serves it too, so that it stays green between them
    worth: Floats  # (greens) the share of a second of that green in which its traffic can go
    moves: Ints  # (moves, phases + 1) changes to `times` that keep the rings together


@kernel
def paint_rings(profiles: Profiles, rings: Rings, times: Ints, period: int) -> Floats:
    """Enter the greens in the profile of the cycle, a whole number of its `period`. Returns each phase's mean green."""
    cycles, phases = rings.need.shape
    shown, means = np.empty((phases, 3), dtype=np.int64), np.zeros(phases)
    green, cycle = profiles.green, profiles.green.shape[1]
    for group in rings.group:
        profiles.spare[group] = 0.0
        for second in range(period):
            green[group, second] = 0.0
    for sample in range(cycles):
        _run_cycle(rings, times, sample, period, shown)
        for phase in range(phases):
            means[phase] += shown[phase, GREEN] / cycles
        for number, group in enumerate(rings.group):
            phase = rings.phase[number]
            profiles.spare[group] += rings.worth[number] * shown[phase, SPARE] / cycles / period
            if shown[phase, GREEN]:
                length = shown[phase, GREEN] + (rings.change[phase] if rings.goes_on[number] else END_GAIN)
                _add_green(green[group], times[-1] + shown[phase, START], min(length, period), period, 1.0 / cycles)
    for group in rings.group:
        for second in range(cycle):
            green[group, second] = min(green[group, second % period], 1.0)
    return means


@inner_kernel
def _add_green(green: Floats, start: int, length: int, period: int, chance: float) -> None:
    first = start % period
    for second in range(first, min(first + length, period)):
        green[second] += chance
    for second in range(first + length - period):
        green[second] += chance


@inner_kernel
def _run_cycle(rings: Rings, times: Ints, sample: int, period: int, shown: Ints) -> None:
    """The main phases yield on time, and return as early as the others let them."""
    first = planned = time = 0
    for last in rings.barrier_ends:
        time, planned = _run_barrier(rings, times, sample, first, last, time, planned, shown)
        first = last
    _run_barrier(rings, times, sample, 0, rings.barrier_ends[0], time - period, 0, shown)


@inner_kernel
def _run_barrier(
    rings: Rings, times: Ints, sample: int, first: int, last: int, start: int, planned_start: int, shown: Ints
) -> tuple[int, int]:
    """Returns when it ends, and when it is planned to."""
    time = end = start
    planned = planned_start
    for phase in range(first, last):
        if phase > first and rings.ring[phase] != rings.ring[phase - 1]:
            time, planned = start, planned_start
        planned += times[phase]
        available = planned - rings.change[phase] - time
        if rings.floats[phase]:
            available = min(available, times[phase] - rings.change[phase])
        green = max(min(rings.need[sample, phase], available), rings.must[sample, phase])
        shown[phase, START], shown[phase, GREEN], shown[phase, SPARE] = time, green, max(available - green, 0)
        if green:
            time += green + rings.change[phase]
        end = max(end, time)
    if end > start:
        _rest_until(rings, first, last, end, shown)
    return end, planned


@inner_kernel
def _rest_until(rings: Rings, first: int, last: int, end: int, shown: Ints) -> None:
    """Each ring stays in its last green until all cross the barrier. One without a call has its dual entry."""
    resting = -1
    for phase in range(first, last):
        has_green = resting >= 0 and shown[resting, GREEN] > 0
        if shown[phase, GREEN] or (rings.dual_entry[phase] and not has_green):
            resting = phase
        if phase == last - 1 or rings.ring[phase + 1] != rings.ring[phase]:
            if resting >= 0:
                more = max(end - rings.change[resting] - shown[resting, START] - shown[resting, GREEN], 0)
                shown[resting, GREEN] += more
                shown[resting, SPARE] = max(shown[resting, SPARE] - more, 0)
            resting = -1


@kernel
def cost_of_rings(traffic: Traffic, profiles: Profiles, lanes: Ints, rings: Rings, times: Ints, period: int) -> float:
    paint_rings(profiles, rings, times, period)
    cost = cost_of_lanes(traffic, profiles, lanes)
    for phase in range(len(rings.wanted)):
        green = max(times[phase] - rings.change[phase], 1)
        cost += _FULL_SPLIT * (rings.wanted[phase] / green) ** 2
        if rings.is_main[phase]:
            cost += _SHORT_SPLIT * max(rings.wanted[phase] - green, 0.0)
    return cost


@kernel
def climb_rings(
    traffic: Traffic, profiles: Profiles, lanes: Ints, rings: Rings, times: Ints, period: int, steps: Ints
) -> float:
    """Make the moves by each of `steps` for as long as the cost of `lanes` falls; return it."""
    best = cost_of_rings(traffic, profiles, lanes, rings, times, period)
    for step in steps:
        for _ in range(period):
            before = best
            for move in rings.moves:
                for shift in (step, -step):
                    if _move(rings, times, move, shift):
                        cost = cost_of_rings(traffic, profiles, lanes, rings, times, period)
                        if cost < best - WORTH_A_MOVE:
                            best = cost
                            break
                    _move(rings, times, move, -shift)
            if best == before:
                break
    return cost_of_rings(traffic, profiles, lanes, rings, times, period)


@inner_kernel
def _move(rings: Rings, times: Ints, move: Ints, shift: int) -> bool:
    """Whether the splits are then long enough."""
    fits = True
    for place in range(len(times)):
        times[place] += shift * move[place]
    for phase in range(len(rings.least)):
        fits &= times[phase] >= rings.least[phase]
    return fits
