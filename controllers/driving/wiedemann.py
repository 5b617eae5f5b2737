"""Wiedemann's (1974) psycho-physical car following, with the mean driver's thresholds and no random terms."""

import math

from cosim import inner_kernel

_SAFETY = 3.5  # s^½·m^½: the additive part 2 and the multiplicative part 3 at a mean draw of 0.5
_FOLLOWING_RANGE = 2.0  # the longest following distance, over the shortest
_PERCEPTION = 40.0  # of speed differences, which shrinks with the distance squared
_OPENING = 1.5  # a driver notices a gap opening this much later than one closing
_DRIFT = 0.2  # m/s², with which a follower oscillates
_SIGHT = 150.0  # m, beyond which a driver does not react to a leader
_FADING = 0.5  # the share of its acceleration that a vehicle has lost at its desired speed
_PULLING_AWAY = 1.0  # m/s by which a leader must be faster for a gap that is too short to be left to open by itself
_ROLLING_UP = 0.5  # of its acceleration: a driver nears a standing queue freely until it takes this much braking
_TINY = 0.1  # m or m/s: a standstill, and the least that is divided by


@inner_kernel
def wiedemann_acceleration(
    speed: float,
    desired_speed: float,
    gap: float,
    leader_speed: float,
    max_acceleration: float,
    max_deceleration: float,
    min_gap: float,
) -> float:
    """The acceleration over the next second when braking, closing in, following or driving freely.

    `gap` is bumper to bumper, inf on a free road; `max_deceleration` is positive.
    """
    free = min(max_acceleration * (1 - _FADING * speed / max(desired_speed, _TINY)), desired_speed - speed)
    closing, spare = speed - leader_speed, gap - min_gap
    shortest = _SAFETY * math.sqrt(min(speed, leader_speed))
    noticed = (spare / _PERCEPTION) ** 2
    if spare <= shortest:  # too close: brake to the leader's speed, and beyond it the deeper the gap is cut into
        wanted = -(max(closing, 0.0) ** 2) / (2 * max(spare, _TINY))
        if closing > -_PULLING_AWAY:
            wanted -= 1 - spare / max(shortest, _TINY)
    elif closing > noticed and gap < _SIGHT:
        wanted = -(closing**2) / (2 * (spare - shortest))
        if leader_speed < _TINY and wanted > -_ROLLING_UP * max_acceleration:
            wanted = free
    elif spare < _FOLLOWING_RANGE * shortest and closing > -_OPENING * noticed:
        wanted = -_DRIFT if closing > 0 else _DRIFT
    else:
        wanted = min(free, spare - shortest)
    return max(min(wanted, free, max(spare, 0.0) - closing), -max_deceleration, -speed)
