"""What a driver can do, as the model counts it."""

import numpy as np

from cosim import Floats, Network, Vehicles, kernel

from ..traffic.kernels import inlined_kernel
from ..traffic.queues import Records

# Means over several drivers are drivers too, which is why `cav`, `transit` and `abrupt` are numbers.
DRIVER = np.dtype(
    [
        (name, np.float64)
        for name in (
            "cav",
            "transit",
            "spacing",
            "headway",
            "acceleration",
            "deceleration",
            "factor",
            "top",
            "dawdling",
            "abrupt",
        )
    ]
)

_TRANSIT = ("bus", "coach", "tram")
# SUMO's default drivers dawdle. These allow for it.
_HUMAN_ACCELERATION = 0.78  # of the limit
_HUMAN_SPEED_LOSS = 0.25  # m/s for each m/s² of the acceleration limit and second of step
_STEP_LAG = 0.3  # s by which a driver decides earlier at a yellow than braking alone demands
_NEAR_MISS = 1.5  # s to collision, below which SSAM counts a conflict


def usual_drivers(count: int) -> Records:
    """People in SUMO's default car, who stand in until real ones have been seen."""
    return np.array([(0.0, 0.0, 7.5, 1.0, 2.0, 4.5, 1.0, 55.0, 0.6, 0.0)] * count, dtype=DRIVER)


def drivers_of(network: Network, vehicles: Vehicles) -> Records:
    drivers = np.empty(len(vehicles), dtype=DRIVER)
    human = ~vehicles.cav
    drivers["cav"] = vehicles.cav
    drivers["transit"] = sum(vehicles.vehicle_class == name for name in _TRANSIT)
    drivers["spacing"] = vehicles.length + vehicles.min_gap
    drivers["headway"] = vehicles.headway
    drivers["acceleration"] = vehicles.max_acceleration * np.where(human, _HUMAN_ACCELERATION, 1.0)
    drivers["deceleration"] = vehicles.max_deceleration
    drivers["factor"] = vehicles.speed_factor
    drivers["top"] = vehicles.max_speed
    drivers["dawdling"] = human * vehicles.max_acceleration * (_HUMAN_SPEED_LOSS * network.step)
    drivers["abrupt"] = _closest_call(network, vehicles) < _NEAR_MISS
    return drivers


def _closest_call(network: Network, vehicles: Vehicles) -> Floats:
    """The least time to collision of each, when it brakes for a standing queue at the last safe moment."""
    lag = network.step / 2 if network.ballistic else network.step
    return vehicles.headway - lag + np.sqrt(2 * vehicles.min_gap / vehicles.max_deceleration)


@kernel
def speeds_of(driver: np.void, movement: np.void) -> tuple[float, float]:
    """Its speed on the approach, and across the line."""
    cruise = max(min(movement["cruise"] * driver["factor"], driver["top"]) - driver["dawdling"], 1.0)
    return cruise, max(min(movement["speed"] * driver["factor"], cruise), 1.0)


@inlined_kernel
def speeding_up_loss(speed: float, full: float, acceleration: float) -> float:
    """The seconds lost against one who drives at `full` speed all along."""
    return max(full - speed, 0.0) ** 2 / (2 * acceleration * full)


@inlined_kernel
def line_speed(one: np.void, run_up: float) -> float:
    return float(min(np.sqrt(2 * one["acceleration"] * run_up), one["speed"]))


@inlined_kernel
def first_passing(one: np.void, ready: float, opening: float) -> float:
    """When the first vehicle of a green passes. One that has only begun to brake for the red loses little."""
    braked = one["notice"] - (ready - opening)
    from_rest = max(ready, opening + one["loss"])
    if braked <= 0:
        return ready
    if braked >= one["braking"]:
        return float(from_rest)
    whole_loss = max(one["braking"] - one["notice"] + one["loss"], 0.0)
    return float(min(ready + (braked / one["braking"]) ** 2 * whole_loss, from_rest))


@inlined_kernel
def reach_of(one: np.void, run_up: float) -> float:
    """How long after the end of a green an arrival may be due and still pass, if it has had that many metres to speed
    up. A slow one is over the line well before it is due, but can stop at shorter notice."""
    speed = line_speed(one, run_up)
    unable_to_stop = max(speed / (2 * one["deceleration"]) - _STEP_LAG, 0.0)
    return float(speeding_up_loss(speed, one["speed"], one["acceleration"]) + unable_to_stop)


@kernel
def due_time(driver: np.void, movement: np.void, distance: float, speed: float) -> float:
    """When it is due at the line, with a green and an empty road."""
    cruise, crossing = speeds_of(driver, movement)
    gain = driver["acceleration"]
    braking = driver["deceleration"]
    # The peak of a path that speeds up and then brakes for the turn.
    peak = np.sqrt((2 * gain * braking * distance + braking * speed**2 + gain * crossing**2) / (gain + braking))
    top = max(min(peak, cruise), crossing, min(speed, cruise))
    return float(distance / top + speeding_up_loss(speed, top, gain) + speeding_up_loss(crossing, top, braking))


@kernel
def least_headway(driver: np.void, speed: float) -> float:
    """Seconds behind its leader at that speed, if it keeps just its desired gap."""
    return float(driver["headway"] + driver["spacing"] / speed)
