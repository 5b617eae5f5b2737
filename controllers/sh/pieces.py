"""Paths of quadratic pieces, and the one operation that shooting needs: braking into a bound.

A path is an array with a row (start time, position, speed, acceleration) a piece. The last piece has no end. Positions
count from the stop line, so they are negative on the approach.
"""

import math

import numpy as np

from cosim import Floats, inner_kernel, kernel

TIME, POSITION, SPEED, ACCELERATION = range(4)
TOLERANCE = 1e-7  # m by which a path may pass its bound through rounding
_TURN_LENGTH = 10.0  # m past the line for which a turning speed holds
_FAR = 600.0  # s past the last piece, beyond which two paths are taken never to meet


@inner_kernel
def put(path: Floats, piece: int, time: float, position: float, speed: float, acceleration: float) -> int:
    """Write a piece, and return the number of the next."""
    path[piece, TIME], path[piece, POSITION] = time, position
    path[piece, SPEED], path[piece, ACCELERATION] = speed, acceleration
    return piece + 1


@inner_kernel
def along(path: Floats, piece: int, time: float) -> tuple[float, float]:
    """The position and speed that a piece has at a time."""
    elapsed = time - path[piece, TIME]
    gained = path[piece, ACCELERATION] * elapsed
    return path[piece, POSITION] + (path[piece, SPEED] + gained / 2) * elapsed, path[piece, SPEED] + gained


@inner_kernel
def piece_at(path: Floats, time: float) -> int:
    piece = 0
    while piece + 1 < len(path) and path[piece + 1, TIME] <= time:
        piece += 1
    return piece


@inner_kernel
def end_of(path: Floats, piece: int) -> float:
    return float(path[piece + 1, TIME]) if piece + 1 < len(path) else math.inf


@inner_kernel
def passing(path: Floats, position: float) -> tuple[float, float]:
    """The time and speed at which a path moves past a position."""
    piece = 0
    while piece + 1 < len(path) and path[piece + 1, POSITION] <= position + TOLERANCE:
        piece += 1
    ahead, speed = max(position - path[piece, POSITION], 0.0), path[piece, SPEED]
    arriving = math.sqrt(max(speed**2 + 2 * path[piece, ACCELERATION] * ahead, 0.0))
    return path[piece, TIME] + (2 * ahead / (speed + arriving) if ahead > 0 else 0.0), arriving


@kernel
def joined(head: Floats, time: float, tail: Floats) -> Floats:
    """`head` until a time, and `tail` from then on."""
    path, count = np.empty((len(head) + len(tail), 4)), 0
    while count < len(head) and head[count, TIME] < time:
        put(path, count, head[count, TIME], head[count, POSITION], head[count, SPEED], head[count, ACCELERATION])
        count += 1
    for piece in range(piece_at(tail, time), len(tail)):
        start = max(time, tail[piece, TIME])
        position, speed = along(tail, piece, start)
        count = put(path, count, start, position, max(speed, 0.0), tail[piece, ACCELERATION])
    return path[:count]


@inner_kernel
def ramp(path: Floats, piece: int, speed: float, rate: float) -> int:
    """Make the last piece change to a speed at a positive rate, and add a piece that keeps it."""
    change = speed - path[piece - 1, SPEED]
    if abs(change) < 1e-12:
        return piece
    path[piece - 1, ACCELERATION] = math.copysign(rate, change)
    time = path[piece - 1, TIME] + abs(change) / rate
    return put(path, piece, time, along(path, piece - 1, time)[0], speed, 0.0)


@inner_kernel
def cruise_to(path: Floats, piece: int, position: float) -> int:
    """Add a piece that starts where the last one, at its steady speed, reaches a position."""
    ahead, speed = position - path[piece - 1, POSITION], path[piece - 1, SPEED]
    return put(path, piece, path[piece - 1, TIME] + ahead / speed, position, speed, 0.0) if ahead > 1e-9 else piece


@kernel
def free_path(
    time: float, position: float, speed: float, cruise: float, turn_speed: float, gain: float, loss: float
) -> Floats:
    """Change to the cruising speed at the rates `gain` or `loss` and keep it, but cross the line at `turn_speed`."""
    path = np.empty((7, 4))
    count = put(path, 0, time, position, speed, 0.0)
    if turn_speed < cruise and position <= 0:
        peak = math.sqrt((2 * gain * loss * -position + loss * speed**2 + gain * turn_speed**2) / (gain + loss))
        peak = min(max(peak, speed), cruise)
        if peak > turn_speed:
            count = ramp(path, count, peak, gain if peak > speed else loss)
            count = cruise_to(path, count, (turn_speed**2 - peak**2) / (2 * loss))
        count = ramp(path, count, turn_speed, loss if path[count - 1, SPEED] > turn_speed else gain)
        count = cruise_to(path, count, _TURN_LENGTH)
    return path[: ramp(path, count, cruise, gain if cruise > path[count - 1, SPEED] else loss)]


@inner_kernel
def _closest(
    time: float, position: float, speed: float, braking: float, stop: float, floor: float, bound: Floats
) -> tuple[float, float]:
    """The least distance to a bound until `stop`, and when it occurs, at a steady rate of braking of either sign.

    The search ends early once the distance is below `floor`.
    """
    least, when = math.inf, time
    for piece in range(piece_at(bound, time), len(bound)):
        start = max(time, bound[piece, TIME]) if piece else time
        if start > stop or least < floor:
            break
        ahead, pace = along(bound, piece, start)
        own = speed - braking * (start - time)
        closing, easing = own - pace, bound[piece, ACCELERATION] + braking
        span = min(end_of(bound, piece), stop) - start
        gap = ahead - position - (speed + own) / 2 * (start - time)
        if gap < least:
            least, when = gap, start
        if closing > 0 and easing * span > closing:
            span = closing / easing
        gap += (easing * span / 2 - closing) * span
        if gap < least:
            least, when = gap, start + span
    return least, when


@inner_kernel
def clearance(time: float, position: float, speed: float, braking: float, bound: Floats) -> tuple[float, float]:
    """The least distance to a bound for one who brakes from this state on, and when it occurs."""
    return _closest(time, position, speed, braking, time + speed / braking, -math.inf, bound)


@inner_kernel
def _room(path: Floats, piece: int, time: float, braking: float, bound: Floats) -> float:
    position, speed = along(path, piece, time)
    return clearance(time, position, max(speed, 0.0), braking, bound)[0]


@kernel
def merge(path: Floats, bound: Floats, braking: float) -> tuple[Floats, float]:
    """Follow `path` for as long as braking can still keep behind `bound`, brake until tangent to it, and follow that.

    Returns the new path and the time at which it meets the bound: inf if it never has to. The start must be clear.
    """
    for piece in range(len(path)):
        safe, unsafe = path[piece, TIME], min(end_of(path, piece), max(path[-1, TIME], bound[-1, TIME]) + _FAR)
        _, position, speed, acceleration = path[piece]
        gap, when = _closest(safe, position, speed, -acceleration, unsafe, -TOLERANCE, bound)
        if gap < -TOLERANCE:  # the bound may be ahead again by the end of the piece
            unsafe = when
        elif _room(path, piece, unsafe, braking, bound) >= -TOLERANCE:
            continue
        while unsafe - safe > 1e-7:
            middle = (safe + unsafe) / 2
            if _room(path, piece, middle, braking, bound) >= -TOLERANCE / 2:
                safe = middle
            else:
                unsafe = middle
        position, speed = along(path, piece, safe)
        brake = np.empty((1, 4))
        put(brake, 0, safe, position, max(speed, 0.0), -braking)
        position, speed = along(path, piece, unsafe)  # from `safe`, a path that is on the bound would meet it at once
        meeting = clearance(unsafe, position, max(speed, 0.0), braking, bound)[1]
        return joined(joined(path, safe, brake), meeting, bound), meeting
    return path, math.inf
