"""Gipps's (1986) lane changing: whether a change is possible, whether it is needed, and whether it pays."""

import math

from cosim import inner_kernel

_REACTION = 2 / 3  # s
_CLOSE = 10.0  # s from the turn within which only the turn counts
_MIDDLE = 50.0  # s from it beyond which only speed does
_ADVANTAGE = 1.0  # m/s that another lane must gain to be worth a change


@inner_kernel
def safe_speed(speed: float, room: float, leader_speed: float, braking: float) -> float:
    """The speed from which a driver can stop if the leader brakes as hard. `room` is the gap less the least one."""
    root = (braking * _REACTION) ** 2 + braking * (2 * room - speed * _REACTION) + leader_speed**2
    return math.sqrt(max(root, 0.0)) - braking * _REACTION


@inner_kernel
def accepts_gap(speed: float, room: float, leader_speed: float, braking: float) -> bool:
    """Whether a driver who gets this leader, by either one's lane change, need not brake beyond `braking`."""
    return room >= 0 and safe_speed(speed, room, leader_speed, braking) >= speed - braking * _REACTION


@inner_kernel
def wants_change(
    seconds_to_turn: float, detour_here: int, detour_there: int, speed_here: float, speed_there: float
) -> bool:
    """A detour is the number of changes from a lane to one that serves the driver's turn."""
    if seconds_to_turn < _MIDDLE and detour_there != detour_here:
        return detour_there < detour_here
    return seconds_to_turn >= _CLOSE and speed_there > speed_here + _ADVANTAGE
