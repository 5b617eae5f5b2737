"""A vehicle's own desired speed under the limit that holds for it now."""

from typing import NamedTuple

from .session import Sumo

_ROUNDING = 1e-6  # m/s


class Speeds(NamedTuple):
    desired: float  # m/s, on its present lane
    ceiling: float  # m/s that it keeps to where the lane allows more


def own_speeds(sumo: Sumo, vehicle_id: str, lane_id: str, allowed: float, own_factor: float, ceiling: float) -> Speeds:
    """Work out both anew once SUMO's `allowed` speed for the vehicle has changed.

    That speed follows signs and limits for the vehicle's class. But it also follows the speed factor, which a device
    such as GLOSA turns to steer the vehicle, so it is taken back to `own_factor`, the one that the driver came with.
    """
    vehicle = sumo.api.vehicle
    top_speed, factor = vehicle.getMaxSpeed(vehicle_id), vehicle.getSpeedFactor(vehicle_id)
    by_lane = sumo.api.lane.getMaxSpeed(lane_id) * own_factor
    if factor == own_factor:
        desired = allowed
    elif factor > 0 and allowed < top_speed - _ROUNDING:
        desired = min(allowed / factor * own_factor, top_speed)
    else:
        desired = min(by_lane, top_speed)
    if desired < by_lane - _ROUNDING:  # its class's limit, or its type's desiredMaxSpeed: TraCI tells neither
        return Speeds(desired, desired)
    return Speeds(desired, ceiling if desired <= ceiling else top_speed)
