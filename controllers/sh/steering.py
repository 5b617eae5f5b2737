"""From the queues of all signals to the speeds of the CAVs that hold back in this step."""

import numpy as np

from cosim import Bools, Floats, Ints, Records, inner_kernel, kernel

from ..guidance.joining import EASING, LEAST_ROLLING, joining_speed
from .pieces import POSITION, SPEED, TOLERANCE, along, passing, piece_at
from .shooting import BEHIND_HELD, FREE, HELD, INFEASIBLE, PIECES, SHOT_BACKWARD, STATUS, TOO_CLOSE, shoot_stream

_HASTE = 3.0  # s by which a follower aims ahead of its place: early, it only follows its leader; late, it wastes green
_CLOSE_CALL = 3.0  # s into its green before which a CAV that drove by itself would have braked for the red


@kernel
def steer(
    vehicles: Records,
    signal: Ints,
    steered: Bools,
    rolling: Bools,
    greens: Floats,
    parameters: Floats,
    lead: float,
    step: float,
) -> tuple[Floats, Bools, int]:
    """Shoot each lane as far back as its last `steered` vehicle, with the `parameters` of its signal. Those that are to
    keep `rolling` cruise so slowly that they need not stand.

    Returns the speeds at the end of the step, NaN for one that drives itself; by signal, whether any vehicle there is
    held; and the number that have no trajectory.
    """
    speeds = np.full(len(vehicles), np.nan)
    holds = np.zeros(len(parameters), dtype=np.bool_)
    failed = first = 0
    while first < len(vehicles):
        end, steered_end = _lane_from(vehicles, steered, first)
        paths, notes = shoot_stream(vehicles[first:steered_end], greens, parameters[signal[first]], -lead)
        for place in range(len(notes)):
            if not steered[first + place]:
                continue
            status, held = notes[place, STATUS], notes[place, HELD]
            failed += status == INFEASIBLE
            holds[signal[first]] |= held > 0
            one, path, speed = vehicles[first + place], paths[place, : notes[place, PIECES]], np.inf
            # A follower that is too close, or has a pace of its own, is better left to its own car-following.
            follows = held == BEHIND_HELD and status < TOO_CLOSE and not rolling[first + place]
            flies = held == FREE and status < TOO_CLOSE and _is_close_call(path, greens[one["group"]])
            if follows or flies or (held == SHOT_BACKWARD and status < INFEASIBLE):
                speed = max(along(path, piece_at(path, step), step)[1], 0.0)
            if rolling[first + place] and status < INFEASIBLE:
                pace = _unbroken_pace(path, one["acceleration"], 0.0 if held == SHOT_BACKWARD else _HASTE, step)
                if pace < one["cruise"]:
                    speed = min(speed, max(pace, LEAST_ROLLING, one["speed"] - EASING * step))
            if speed < np.inf:
                speeds[first + place] = speed
        first = end
    return speeds, holds, failed


@inner_kernel
def _is_close_call(path: Floats, greens: Floats) -> bool:
    """Whether the path meets the start of a sure green that is yet to come. Only a command spares it the braking."""
    crossing = passing(path, 0.0)[0]
    for slot in range(len(greens)):
        start, _, certain = greens[slot]
        if certain > 0 and 0 < start <= crossing < start + _CLOSE_CALL and start < 2 * _CLOSE_CALL:
            return True
    return False


@inner_kernel
def _unbroken_pace(path: Floats, gain: float, haste: float, step: float) -> float:
    """The steady speed that joins the path, `haste` seconds early, where it last picks up speed before the line; inf if
    it never slows. Once it has joined, it is the speed of that start after this step."""
    lowest, slowed = -1, False
    for piece in range(1, len(path)):
        time, position, speed, acceleration = path[piece]
        slowed |= speed < path[piece - 1, SPEED] - TOLERANCE or speed + path[piece - 1, SPEED] < TOLERANCE
        if slowed and acceleration > 0 and position <= TOLERANCE < time:
            lowest, slowed = piece, False
    if lowest < 0:
        return np.inf
    time, position, speed, _ = path[lowest]
    start = time - speed / gain - haste
    way = position - speed**2 / (2 * gain) - path[0, POSITION]
    return float(max(joining_speed(way, start, gain), gain * (step - start)))


@inner_kernel
def _lane_from(vehicles: Records, steered: Bools, first: int) -> tuple[int, int]:
    """Where the lane that starts at `first` ends, and where its steered vehicles do."""
    end = steered_end = first
    while end < len(vehicles) and vehicles[end]["lane"] == vehicles[first]["lane"]:
        end += 1
        if steered[end - 1]:
            steered_end = end
    return end, steered_end
