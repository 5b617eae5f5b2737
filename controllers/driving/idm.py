"""The Intelligent Driver Model (Treiber, Hennecke and Helbing 2000)."""

import math

from cosim import inner_kernel

_TINY = 0.01  # m or m/s, the least that is divided by


@inner_kernel
def idm_acceleration(
    speed: float,
    desired_speed: float,
    gap: float,
    leader_speed: float,
    max_acceleration: float,
    deceleration: float,
    headway: float,
    min_gap: float,
    exponent: float,
) -> float:
    """A driver's acceleration in m/s². `gap` is bumper to bumper, inf on a free road; `deceleration` is positive.

    The model does not bound its braking: clip the result to what the vehicle can do.
    """
    closing = speed * (speed - leader_speed) / (2.0 * math.sqrt(max_acceleration * deceleration))
    crowding = (min_gap + max(speed * headway + closing, 0.0)) / max(gap, _TINY)
    return max_acceleration * (1.0 - math.pow(speed / max(desired_speed, _TINY), exponent) - crowding * crowding)
