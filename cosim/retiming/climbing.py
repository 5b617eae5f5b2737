"""One signal's splits and offset: hill climbing on the times at which its stages change."""

from typing import NamedTuple

from ..model.arrays import Floats, Ints
from ..model.kernels import inner_kernel, kernel
from .profiles import END_GAIN, Profiles, Traffic, cost_of_lanes

WORTH_A_MOVE = 1e-4  # vehicles waiting; less is rounding, or the echo of an earlier move


class Pattern(NamedTuple):
    """How the greens of a sequence of stages hang on its changes. Change k is the end of stage k - 1."""

    least: Ints  # (stages) s from one change to the next
    group: Ints  # (greens)
    start_change: Ints
    start_lag: Ints  # s after that change
    end_change: Ints
    end_lag: Ints


@kernel
def paint(green: Floats, pattern: Pattern, changes: Ints, period: int) -> None:
    """Enter a signal's greens in the profile of the cycle, which is a whole number of its `period`."""
    cycle = green.shape[1]
    for group in pattern.group:
        green[group] = 0.0
    for number, group in enumerate(pattern.group):
        start = changes[pattern.start_change[number]] + pattern.start_lag[number]
        end = changes[pattern.end_change[number]] + pattern.end_lag[number]
        length = min((end - start - 1) % period + 1 + END_GAIN, period)
        for repeat in range(0, cycle, period):
            first = (start + repeat) % cycle
            green[group, first : first + length] = 1.0
            green[group, : max(first + length - cycle, 0)] = 1.0


@kernel
def _cost(traffic: Traffic, profiles: Profiles, lanes: Ints, pattern: Pattern, changes: Ints, period: int) -> float:
    paint(profiles.green, pattern, changes, period)
    return cost_of_lanes(traffic, profiles, lanes)


@inner_kernel
def _keeps_least_times(pattern: Pattern, changes: Ints, period: int) -> bool:
    for stage in range(len(changes) - 1):
        if changes[stage + 1] - changes[stage] < pattern.least[stage]:
            return False
    return bool(changes[0] + period - changes[-1] >= pattern.least[-1])


@inner_kernel
def _move(changes: Ints, first: int, size: int, shift: int) -> None:
    for change in range(first, first + size):
        changes[change % len(changes)] += shift


@kernel
def climb(
    traffic: Traffic, profiles: Profiles, lanes: Ints, pattern: Pattern, changes: Ints, period: int, steps: Ints
) -> float:
    """Move runs of neighbouring `changes` by each of `steps` for as long as the cost of `lanes` falls; return it."""
    count = len(changes)
    best = _cost(traffic, profiles, lanes, pattern, changes, period)
    for step in steps:
        for _ in range(period):
            before = best
            for first in range(count):
                longest_run = count if first == 0 else count - 1  # all of them move together only once
                for size in range(1, longest_run + 1):
                    for shift in (step, -step):
                        _move(changes, first, size, shift)
                        if _keeps_least_times(pattern, changes, period):
                            cost = _cost(traffic, profiles, lanes, pattern, changes, period)
                            if cost < best - WORTH_A_MOVE:
                                best = cost
                                break
                        _move(changes, first, size, -shift)
            if best == before:
                break
    return _cost(traffic, profiles, lanes, pattern, changes, period)


def scan_offsets(
    traffic: Traffic, profiles: Profiles, lanes: Ints, pattern: Pattern, changes: Ints, period: int, step: int
) -> float:
    """Shift all `changes` to the best of the offsets that are `step` apart, and return the cost of `lanes` there."""
    shifts = range(0, period, step)
    cost, shift = min((_cost(traffic, profiles, lanes, pattern, changes + shift, period), shift) for shift in shifts)
    changes += shift
    return cost
