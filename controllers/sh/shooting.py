"""The shooting heuristic: forward to the leader's shadow, and on red backward from the start of green.

Ma et al. (2017), section 3.1, with the human drivers of Guo et al. (2019), section 3.4. Vehicles are the records of
`traffic.approaching`. `greens` has a row (start, end, certain) for each group and green, in order, padded with inf.
"""

import math

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from .pieces import (
    POSITION,
    SPEED,
    TIME,
    TOLERANCE,
    along,
    clearance,
    end_of,
    free_path,
    joined,
    merge,
    passing,
    piece_at,
    put,
    ramp,
)

FORWARD_GAIN, FORWARD_LOSS, BACKWARD_GAIN, BACKWARD_LOSS, CRUISE = range(5)  # the five parameters, all positive
# A path's status. ADAPTED: legal, with harder rates or a lower exit speed than asked. TOO_CLOSE: it starts nearer to
# its leader than any braking can mend, and keeps that distance. INFEASIBLE: it meets no green.
AS_ASKED, ADAPTED, TOO_CLOSE, INFEASIBLE = range(4)
STATUS, HELD, PIECES = range(3)  # the columns of a stream's notes
FREE, BEHIND_HELD, SHOT_BACKWARD = range(3)  # HELD: a CAV is shot backward, or follows such a one with no human between
MAX_PIECES = 96  # of a path; each leader adds a few, and one that needs more counts as infeasible
_ESTIMATE_BRAKING = 1.0  # m/s², the gentlest approach to a red whose end is a guess
_HALVINGS = 12  # of a range of rates, which leaves about 0.001 m/s²
_GREENS_TRIED = 4  # a path that is shot backward may fall behind its leader's shadow and miss that green too
_SLOWED = 0.5  # m/s under its free speed at the line, from which a CAV does better to come later
_NO_GREEN = 1e3  # s for which a vehicle is held that has no green in its forecast


@kernel
def shadow_of(leader: Floats, delay: float, spacing: float) -> Floats:
    """The leader's path, delayed and set back. Before its first piece the leader is taken to have kept its speed."""
    shadow = np.empty((len(leader) + 1, 4))
    put(shadow, 0, leader[0, TIME], leader[0, POSITION] - leader[0, SPEED] * delay - spacing, leader[0, SPEED], 0.0)
    for piece in range(len(leader)):
        time, position, speed, acceleration = leader[piece]
        put(shadow, piece + 1, time + delay, position - spacing, speed, acceleration)
    return shadow


@inner_kernel
def _start_room(path: Floats, braking: float, bound: Floats) -> float:
    return clearance(path[0, TIME], path[0, POSITION], path[0, SPEED], braking, bound)[0]


@kernel
def _follow(path: Floats, shadow: Floats, one: np.void, cruise: float, gain: float, loss: float) -> tuple[Floats, int]:
    """Keep a path behind a shadow, leaving it again wherever the leader is quicker than this vehicle can be."""
    status, limit = AS_ASKED, one["deceleration"]
    if _start_room(path, loss, shadow) < -TOLERANCE:
        status, gentle, loss = ADAPTED, loss, limit
        short = _start_room(path, limit, shadow)
        if short < -TOLERANCE:  # already too close: carry on as a prediction, at the distance that it has
            status = TOO_CLOSE
            for piece in range(len(shadow)):
                shadow[piece, POSITION] -= short
        for _ in range(_HALVINGS if status == ADAPTED else 0):
            middle = (gentle + loss) / 2
            gentle, loss = (middle, loss) if _start_room(path, middle, shadow) < 0 else (gentle, middle)
    for _ in range(MAX_PIECES):
        path, meeting = merge(path, shadow, loss)
        leaving, too_sharp = math.inf, False
        for piece in range(piece_at(path, meeting), len(path) if meeting < math.inf else 0):
            time, _, speed, acceleration = path[piece]
            too_sharp |= acceleration < -limit - 1e-9  # the next merge rounds that piece off
            if acceleration > one["acceleration"] + 1e-9 or (speed > cruise + 1e-6 and acceleration >= 0):
                leaving = time
            elif acceleration > 0 and along(path, piece, end_of(path, piece))[1] > cruise + 1e-6:
                leaving = time + max(cruise - speed, 0.0) / acceleration
            if leaving < math.inf:
                position, speed = along(path, piece, leaving)
                path = joined(
                    path, leaving, free_path(leaving, position, speed, cruise, one["turn_speed"], gain, limit)
                )
                break
        if leaving == math.inf and not too_sharp:
            break
    return path, status


@kernel
def _launch(start: float, speed: float, rate: float, onward: Floats) -> Floats:
    """Stand, accelerate so as to cross the line at `start` with `speed`, and go on along `onward`."""
    path = np.empty((3, 4))
    put(path, 0, -1e6, -(speed**2) / (2 * rate), 0.0, 0.0)
    put(path, 1, start - speed / rate, path[0, POSITION], 0.0, 0.0)
    return joined(path[: ramp(path, 2, speed, rate)], start, onward)


@kernel
def _backward(
    path: Floats, start: float, speed: float, one: np.void, cruise: float, parameters: Floats
) -> tuple[Floats, int]:
    """Cross the line at `start`. If the parameters cannot do that, harden the rates, and then lower the exit speed."""
    easy, hard, effort, status = 0.0, 2.0, 0.0, AS_ASKED  # effort 1 is the vehicle's limits, and 2 a stop at the line
    gain = min(parameters[FORWARD_GAIN], one["acceleration"])
    for attempt in range(_HALVINGS + 3):
        share, crossing = min(effort, 1.0), speed * min(2 - effort, 1.0)
        rate = min(parameters[BACKWARD_GAIN], one["acceleration"]) * (1 - share) + one["acceleration"] * share
        braking = min(parameters[BACKWARD_LOSS], one["deceleration"]) * (1 - share) + one["deceleration"] * share
        onward = free_path(start, 0.0, crossing, cruise, one["turn_speed"], gain, one["deceleration"])
        bound = _launch(start, crossing, rate, onward)
        clear = _is_open(path, bound, braking, one["run_up"])
        if clear and attempt in (0, _HALVINGS + 2):
            return merge(path, bound, braking)[0], status
        if attempt == 1 and not clear:
            break
        easy, hard = (easy, effort) if clear else (effort, hard)
        status, effort = ADAPTED, hard if attempt in (0, _HALVINGS + 1) else (easy + hard) / 2
    return path, INFEASIBLE


@kernel
def _can_fly(path: Floats, start: float, speed: float, one: np.void) -> bool:
    """Whether, at its limits, the vehicle has room to cross the line at `start` with the whole of this speed."""
    onward = free_path(start, 0.0, speed, speed, speed, one["acceleration"], one["deceleration"])
    bound = _launch(start, speed, one["acceleration"], onward)
    return _is_open(path, bound, one["deceleration"], one["run_up"])


@inner_kernel
def _is_open(path: Floats, launch: Floats, braking: float, run_up: float) -> bool:
    """Whether braking at this rate brings the path onto the launch, and that needs no more than the run-up."""
    return bool(_start_room(path, braking, launch) >= -TOLERANCE and -launch[0, POSITION] <= run_up)


@inner_kernel
def _next_green(greens: Floats, time: float, grace: float) -> int:
    slot = 0
    while slot < len(greens) and greens[slot, 1] + grace < time:
        slot += 1
    return slot if slot < len(greens) and greens[slot, 0] < math.inf else -1


@kernel
def shoot_vehicle(
    one: np.void, shadow: Floats, greens: Floats, parameters: Floats, on_yellow: float
) -> tuple[Floats, int, bool]:
    """One vehicle's path, its status, and whether it was shot backward. An empty `shadow` means no leader.

    A driver who cannot stop when a green ends goes on. `on_yellow` adds seconds to that grace; -inf allows none.
    """
    own = np.empty(5)
    for index in range(5):
        limit = one["cruise"] if index == CRUISE else one["deceleration"] if index % 2 else one["acceleration"]
        own[index] = min(parameters[index], limit) if one["cav"] else limit
    gain, loss, cruise = own[FORWARD_GAIN], own[FORWARD_LOSS], own[CRUISE]
    turning = one["deceleration"] if one["turn_speed"] < cruise else loss
    path = free_path(one["entry"], -one["distance"], one["speed"], cruise, one["turn_speed"], gain, turning)
    flying, status, shot = min(passing(path, 0.0)[1], one["turn_speed"], cruise), AS_ASKED, False
    for _ in range(_GREENS_TRIED):
        if len(shadow):
            path, following = _follow(path, shadow, one, cruise, gain, loss)
            status = max(status, following)
        time, speed = passing(path, 0.0)
        slot = _next_green(greens, time - 1e-6, max(speed / (2 * one["deceleration"]) + on_yellow, 0.0))
        start = greens[slot, 0] if slot >= 0 else time + _NO_GREEN
        certain = one["cav"] and slot >= 0 and greens[slot, 2] > 0
        if certain and not shot and time >= start and speed < flying - _SLOWED and one["turn_speed"] >= cruise:
            # Behind a leader that starts from rest, come later and catch it up at speed, if green and room allow.
            caught = path[-1, TIME] - path[-1, POSITION] / path[-1, SPEED]
            if caught <= greens[slot, 1] and _can_fly(path, caught, flying, one):
                start = caught
        if time >= start - 1e-6:
            return path, INFEASIBLE if slot < 0 else status, shot
        if one["cav"] and not certain:
            own[BACKWARD_LOSS] = max(own[BACKWARD_LOSS], _ESTIMATE_BRAKING)
        path, backward = _backward(path, start, flying if certain else 0.0, one, cruise, own)
        status, shot = max(status, backward, INFEASIBLE if slot < 0 else AS_ASKED), True
        if backward == INFEASIBLE or slot < 0:
            return path, INFEASIBLE, backward != INFEASIBLE
    return path, INFEASIBLE, shot


@kernel
def shoot_stream(vehicles: Records, greens: Floats, parameters: Floats, on_yellow: float) -> tuple[Floats, Ints]:
    """Shoot each lane's vehicles in order. Returns paths (vehicle, piece, 4), and notes (vehicle, 3)."""
    paths, notes = np.empty((len(vehicles), MAX_PIECES, 4)), np.zeros((len(vehicles), 3), dtype=np.int64)
    path = np.empty((0, 4))
    for index in range(len(vehicles)):
        one = vehicles[index]
        led = index > 0 and vehicles[index - 1]["lane"] == one["lane"]
        shadow = shadow_of(path, one["headway"], vehicles[index - 1]["length"] + one["min_gap"]) if led else path[:0]
        path, status, shot = shoot_vehicle(one, shadow, greens[one["group"]], parameters, on_yellow)
        if len(path) > MAX_PIECES:
            path, status = path[:MAX_PIECES], INFEASIBLE
        for piece in range(len(path)):
            for column in range(4):
                paths[index, piece, column] = path[piece, column]
        notes[index, STATUS], notes[index, PIECES] = status, len(path)
        if one["cav"] and shot:
            notes[index, HELD] = SHOT_BACKWARD
        elif one["cav"] and led and notes[index - 1, HELD] != FREE:
            notes[index, HELD] = BEHIND_HELD
    return paths, notes
