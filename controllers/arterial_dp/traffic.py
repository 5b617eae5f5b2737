"""The next few seconds of an approach's traffic, by Wiedemann's car following and Gipps's lane changing.

`paths[n, k]` is vehicle n's (distance to the line, speed, stop-line lane) at second k. The vehicles go front to back.
"""

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from ..driving.gipps import accepts_gap, safe_speed, wants_change
from ..driving.wiedemann import wiedemann_acceleration
from .stage2 import FRONT, OWN, REAR, SPEED

DRIVER = np.dtype(
    [
        ("record", np.int64),  # in the queue and the slots
        ("approach", np.int64),
        ("stop_lanes", np.int64, 3),  # to its right, its own and to its left; -1 where it cannot go
        ("detours", np.int64, 3),  # the lane changes from each of those to a lane that serves its turn
        ("chooses_lane", np.bool_),  # its route beyond the junction does not depend on the lane
        ("last_change", np.float64),  # s ago
        ("target", np.float64),  # s, stage 1's crossing time
    ],
    align=True,
)

_NEIGHBOURS = 24  # vehicles ahead and behind, over all lanes, among which a vehicle's own are looked for


@inner_kernel
def nearest(paths: Floats, own: int, first: int, last: int, second: int, stop_lane: int, ahead: bool) -> int:
    """The vehicle next ahead of, or next behind, vehicle `own` in a lane, among those in first..last; -1 if none."""
    found, least, here = -1, np.inf, paths[own, second, 0]
    for other in range(max(first, own - _NEIGHBOURS), min(last, own + _NEIGHBOURS + 1)):
        apart = here - paths[other, second, 0] if ahead else paths[other, second, 0] - here
        if other != own and paths[other, second, 2] == stop_lane and 0 <= apart < least:
            found, least = other, apart
    return found


@inner_kernel
def _acceleration(vehicle: np.void, speed: float, gap: float, leader_speed: float) -> float:
    return wiedemann_acceleration(
        speed,
        vehicle["cruise"],
        gap,
        leader_speed,
        vehicle["acceleration"],
        vehicle["deceleration"],
        vehicle["min_gap"],
    )


@kernel
def predict(
    queue: Records,
    slots: Records,
    drivers: Records,
    paths: Floats,
    own: int,
    first: int,
    last: int,
    lead: float,
    zone: float,
) -> None:
    """Fill in vehicle `own`'s path from those of the others, changing lanes at most once and not within `zone` metres
    of the line."""
    driver = drivers[own]
    vehicle, opening, side = queue[driver["record"]], slots[driver["record"]]["opening"], OWN
    braking, prospects = vehicle["deceleration"], np.empty(3)
    for second in range(paths.shape[1] - 1):
        distance, speed = paths[own, second, 0], paths[own, second, 1]
        change = 0.0
        for lane in range(3):
            prospects[lane], stop_lane = -np.inf, driver["stop_lanes"][lane]
            if lane != side and (side != OWN or stop_lane < 0 or distance < zone or speed < 1.0):
                continue
            leader, gap, pace = nearest(paths, own, first, last, second, stop_lane, True), np.inf, 0.0
            if leader >= 0:
                gap = distance - paths[leader, second, 0] - queue[drivers[leader]["record"]]["length"]
                pace = paths[leader, second, 1]
            prospects[lane] = min(safe_speed(speed, gap - vehicle["min_gap"], pace, braking), vehicle["cruise"])
            if lane == side:
                change = _acceleration(vehicle, speed, gap, pace)
                if second < opening and distance >= 0:
                    change = min(change, _acceleration(vehicle, speed, distance + vehicle["min_gap"], 0.0))
            elif not accepts_gap(speed, gap - vehicle["min_gap"], pace, braking):
                prospects[lane] = -np.inf
            else:
                follower = nearest(paths, own, first, last, second, stop_lane, False)
                room = paths[follower, second, 0] - distance - vehicle["length"] - vehicle["min_gap"]
                if follower >= 0 and not accepts_gap(paths[follower, second, 1], room, speed, braking):
                    prospects[lane] = -np.inf
        for lane in (2, 0):
            detours, to_turn = driver["detours"], distance / vehicle["cruise"]
            if (
                side == OWN
                and prospects[lane] > -np.inf
                and wants_change(to_turn, detours[OWN], detours[lane], prospects[OWN], prospects[lane])
            ):
                side = lane
        paths[own, second + 1, 0] = distance - speed - lead * change
        paths[own, second + 1, 1], paths[own, second + 1, 2] = speed + change, driver["stop_lanes"][side]


@inner_kernel
def gather(
    queue: Records, drivers: Records, paths: Floats, own: int, first: int, last: int, traffic: Floats, counts: Ints
) -> None:
    """Sort the vehicles around `own` into stage 2's table. Those behind it in its own lane are left to follow it."""
    for second in range(paths.shape[1]):
        for lane in range(3):
            count, stop_lane = 0, drivers[own]["stop_lanes"][lane]
            for other in range(max(first, own - _NEIGHBOURS), own if lane == OWN else min(last, own + _NEIGHBOURS + 1)):
                if other == own or stop_lane < 0 or paths[other, second, 2] != stop_lane:
                    continue
                front, row, place = paths[other, second, 0], traffic[second, lane], count
                while place and row[place - 1, FRONT] > front:
                    for column in range(3):
                        row[place, column] = row[place - 1, column]
                    place -= 1
                row[place, FRONT], row[place, SPEED] = front, paths[other, second, 1]
                row[place, REAR] = front + queue[drivers[other]["record"]]["length"]
                count += 1
            counts[second, lane] = count


@kernel
def empty_table(horizon: int) -> tuple[Floats, Ints]:
    return np.empty((horizon + 1, 3, 2 * _NEIGHBOURS, 3)), np.zeros((horizon + 1, 3), dtype=np.int64)
