"""How fast a CAV may close on the vehicle ahead. Left to itself it brakes late and hard, which makes a conflict."""

import numpy as np

from cosim import Bools, Floats, Observation

_TIME_TO_COLLISION = 2.0  # s that a CAV keeps; SSAM counts a conflict from 1.5 s
_FIRM_BRAKING = 0.7  # of its limit, the most that it uses for that


def closing_gently(observation: Observation, speeds: Floats, among: Bools, step: float) -> Floats:
    """These speeds by row, NaN where there is none, with the closing limit for each of `among` that would pass it."""
    vehicles, limits = observation.vehicles, closing_limits(observation, step)
    unhindered = np.minimum(vehicles.speed + vehicles.max_acceleration * step, vehicles.desired_speed)
    closing = among & vehicles.cav & ~vehicles.advised & (limits < np.fmin(speeds, unhindered))
    return np.where(closing, limits, speeds)


def closing_limits(observation: Observation, step: float) -> Floats:
    """The highest speed for each vehicle in the next step; inf where nobody is close ahead.

    A leader that is only estimated sets no limit: it may not be there, and a CAV that brakes for it wastes green.
    """
    vehicles = observation.vehicles
    next_speeds = np.maximum(vehicles.speed + vehicles.acceleration * step, 0.0)
    limits = next_speeds[observation.leader] + np.maximum(observation.gap, 0.0) / (_TIME_TO_COLLISION + step)
    lowest = vehicles.speed - _FIRM_BRAKING * vehicles.max_deceleration * step
    return np.where(vehicles.seen[observation.leader], np.maximum(limits, lowest), np.inf)
