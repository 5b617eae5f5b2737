"""The online module: pick a stored trajectory, cut over to it, and examine it. Nothing here optimises.

A path is an array of shape (2, seconds + 1): the metres left to the stop line, and the speed, at each second from now.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim import Floats, inner_kernel, kernel

from .fuel import MAX_ACCELERATION
from .library import Library

NOTHING_FITS, TRANSLATED, ALIGNED, MISALIGNED, INTERPOLATED = range(5)
# What a vehicle remembers: the batch that it follows (a length of -1 for none) and the seconds since that batch's
# entry; the earliest crossing when it last searched, and the seconds until it may search again.
LENGTH, ENTRY, ELAPSED, EARLIEST_THEN, NEXT_SEARCH = range(5)

_ON_SAMPLE = 0.5  # m within which a vehicle counts as being at one of a trajectory's own points
_TURN_BRAKING = 1.5  # m/s² towards the speed of a turn
_LEEWAY = 2.0  # s by which a trajectory may cross otherwise than it is stored
_SLOW_EXIT = 6.0  # m/s, the least at which a setback is driven
_ENTRY_SPREAD = 4.5  # m/s from the vehicle's speed within which batches are searched
_FLOOR_SLACK = 0.05  # m/s by which a stored speed may be under the floor, since the library's speeds are discrete
_OPENING = 0.5  # m/s at which a gap that is too short already must open
_SLOW_SHARE = 0.6  # of the top speed, below which a vehicle is outrun by the batches that entered further back
_LEVEL_ROOM = 0.2  # m/s, so that rounding up to a stored speed stays within the limit of acceleration
_ON_LEVEL = 0.02  # m/s above a stored speed within which a vehicle counts as having it
_LEAST_ROOM = 0.01  # m, so that the braking behind a leader that is too near stays finite


class Case(NamedTuple):
    """One vehicle's state and constraints. Times are seconds from now."""

    distance: float  # m to the stop line
    speed: float  # m/s
    earliest: float  # it must cross between these two times
    latest: float
    top_speed: float  # m/s
    turn_speed: float  # m/s at the line, at most
    floor: float  # m/s that it must not go under in the coming second
    min_gap: float  # m
    headway: float  # s
    lead: float  # the weight of a second's last speed in its move: 1 for Euler steps of 1 s, 0.5 if ballistic


@inner_kernel
def examine(path: Floats, case: Case, leader_rear: Floats) -> float:
    """Fill in a path's distances from its speeds, and return when it crosses the line.

    The answer is NaN if it misses its time or comes too near to the leader, whose rear is `leader_rear` metres from
    the line. Speeds are first held to what the vehicle may do.
    """
    distances, speeds = path[0], path[1]
    distances[0], speeds[0] = case.distance, case.speed
    shortfall = max(leader_rear[0] + case.min_gap + case.headway * case.speed - case.distance, 0.0)
    if speeds[1] < min(case.floor, case.speed + MAX_ACCELERATION / 2) - _FLOOR_SLACK:
        return np.nan
    for second in range(1, len(speeds)):
        before, left = speeds[second - 1], distances[second - 1]
        turning = np.sqrt(case.turn_speed**2 + 2 * _TURN_BRAKING * max(left - before, 0.0))
        speeds[second] = speed = min(speeds[second], max(case.top_speed, before), turning, before + MAX_ACCELERATION)
        distances[second] = left - case.lead * speed - (1 - case.lead) * before
        shortfall = max(shortfall - _OPENING, 0.0)  # a gap that is too short already need only open again
        if distances[second] + shortfall < leader_rear[second] + case.min_gap + case.headway * speed:
            return np.nan
        if distances[second] < 0:
            crossing = second - 1 + left / (left - distances[second])
            drive_off(path, second, case.top_speed, case.lead)
            return crossing if case.earliest <= crossing <= case.latest else np.nan
        if second > case.latest:
            break
    return np.nan


@inner_kernel
def drive_off(path: Floats, second: int, top_speed: float, lead: float) -> None:
    """Continue a path from `second` on an open road."""
    for later in range(second + 1, path.shape[1]):
        path[1, later] = min(path[1, later - 1] + MAX_ACCELERATION, top_speed)
        path[0, later] = path[0, later - 1] - lead * path[1, later] - (1 - lead) * path[1, later - 1]


@kernel
def select(
    library: Library, case: Case, leader_rear: Floats, setback: float, path: Floats, memory: Floats
) -> tuple[int, float]:
    """Write the cheapest stored trajectory that fits into `path`. Return how it was joined, and its cost.

    Trajectories are translated to end `setback` metres before the line. Each is cut where the vehicle is, and its rest
    is translated to now. `memory` is updated to the batch that was chosen.
    """
    left = case.distance - setback - (1 - case.lead) * case.speed  # in the library's terms: Euler steps of 1 s
    nearest = min(int(np.searchsorted(library.lengths, left - _ON_SAMPLE)), len(library.lengths) - 1)
    earliest, latest = case.earliest - _LEEWAY - setback / _SLOW_EXIT, case.latest + _LEEWAY - setback / case.top_speed
    trial = np.empty_like(path)
    own_length, own_entry, elapsed = int(memory[LENGTH]), int(memory[ENTRY]), memory[ELAPSED]
    how, cheapest = NOTHING_FITS, np.inf
    entries = len(library.entry_speeds)
    for batch in range(-1, 2 * entries):
        # Its own batch, then those of the next length up. A slow vehicle, which they outrun, tries the next down.
        if batch == entries and (how != NOTHING_FITS or case.speed > _SLOW_SHARE * case.top_speed):
            break
        length, entry = (own_length, own_entry) if batch < 0 else (nearest - batch // entries, batch % entries)
        if length < 0 or (batch >= 0 and abs(library.entry_speeds[entry] - case.speed) > _ENTRY_SPREAD):
            continue
        driven = library.lengths[length] - left
        longest = latest + 1 + max(driven, 0.0) / max(case.speed - MAX_ACCELERATION, 1.0)
        for number in range(library.cost.shape[2]):  # cheapest first, so the first that fits ends the batch
            cost, duration = library.cost[length, entry, number], library.travel_time[length, entry, number]
            if cost == np.inf or not earliest <= duration <= longest:
                continue
            levels = library.levels[length, entry, number]
            cut, spared = _cut(library.speeds, library.step_cost, levels, duration, driven, case.speed)
            if earliest <= duration - cut <= latest and cost - spared < cheapest:
                _translate(library.speeds, levels, duration, cut, case.top_speed, trial[1])
                if not np.isnan(examine(trial, case, leader_rear)):
                    how = _kind_of_join(cut, elapsed, length == own_length and entry == own_entry)
                    cheapest, memory[LENGTH], memory[ENTRY], memory[ELAPSED] = cost - spared, length, entry, cut
                    for second in range(path.shape[1]):
                        path[0, second], path[1, second] = trial[0, second], trial[1, second]
                    break
    return how, cheapest


@inner_kernel
def _kind_of_join(cut: float, elapsed: float, own_batch: bool) -> int:
    """For a trajectory that is cut `cut` seconds after its entry, `elapsed` seconds after the vehicle's own."""
    if cut == 0:
        return TRANSLATED
    if cut % 1:
        return INTERPOLATED
    same_second = abs(cut - elapsed) < 0.5
    return ALIGNED if own_batch and same_second else MISALIGNED


@kernel
def _cut(
    speeds: Floats, step_cost: Floats, levels: NDArray[np.uint16], duration: int, driven: float, speed: float
) -> tuple[float, float]:
    """The seconds in which a trajectory drives `driven` metres, and the cost spared by joining it there at `speed`."""
    second, spared = 0, 0.0
    while second < duration - 1 and driven > max(speeds[levels[second + 1]] - _ON_SAMPLE, 0.0):
        spared += step_cost[levels[second], levels[second + 1]]
        driven -= speeds[levels[second + 1]]
        second += 1
    first, then = levels[second + 1], levels[min(second + 2, duration)]
    share = min(driven / speeds[first], 1.0) if driven > _ON_SAMPLE else 0.0
    spared += step_cost[levels[second], first] + share * step_cost[first, then]
    # The second that joins the trajectory takes the place of the trajectory's own.
    joining = speeds[first] + share * (speeds[then] - speeds[first])
    reached = _level(speeds, min(joining, speed + MAX_ACCELERATION - _LEVEL_ROOM))
    spared -= step_cost[_level(speeds, speed), reached]
    if joining > speed + MAX_ACCELERATION:  # it takes another second to catch up
        spared -= step_cost[reached, _level(speeds, joining)]
    return second + share, spared


@kernel
def _level(speeds: Floats, speed: float) -> int:
    return min(int(np.searchsorted(speeds, speed - _ON_LEVEL)), len(speeds) - 1)


@inner_kernel
def _translate(speeds: Floats, levels: NDArray[np.uint16], duration: int, cut: float, top: float, out: Floats) -> None:
    """A trajectory's speeds from `cut` seconds on, interpolated between its own points, and then the top speed."""
    for later in range(1, len(out)):
        second = int(cut) + later
        low, high = speeds[levels[min(second, duration)]], speeds[levels[min(second + 1, duration)]]
        out[later] = low + cut % 1 * (high - low) if second <= duration else top


@inner_kernel
def gentlest_braking(case: Case, leader_rear: Floats) -> float:
    """The least steady deceleration, in m/s², that keeps the vehicle behind its leader and short of a red line."""
    needed = 0.0
    for second in range(1, len(leader_rear)):
        limit = max(leader_rear[second] + case.min_gap, 0.0 if second < case.earliest else -np.inf)
        room, time = max(case.distance - limit, _LEAST_ROOM), second + case.headway
        if case.speed * time > room:
            stops_first = case.speed * time > 2 * room
            needed = max(
                needed, case.speed**2 / (2 * room) if stops_first else 2 * (case.speed * time - room) / time**2
            )
    return needed
