"""How a driver takes a stop line: braking for a red, starting, and going on at a yellow."""

import math
from typing import NamedTuple

import numpy as np

from cosim import Bools, Floats, Records, inlined_kernel, inner_kernel

from ...traffic.approaching import SHORT_RUN_UP
from ..estimate.drivers import least_headway, speeding_up_loss, speeds_of
from .arrivals import UNKNOWN

NEIGHBOURS = 2  # drivers who have the chance to cut in ahead of a CAV, or whose pace it sets

_LEAST_SPREAD = 1.0  # s by which even the next vehicle's arrival is unsure
_WALKER_SERVICE = 0.5  # s of the walk that those at the kerb need to step off


class Street(NamedTuple):
    """What an arrival is described from, beside its driver."""

    movements: Records
    guidable: Bools  # as in `Measured`
    saturation: Floats  # likewise
    guiding: bool  # whether CAVs are given speeds
    lead_kept: float  # the chance that nobody cuts in ahead of a CAV that hangs back, where there is a lane to pass in


@inner_kernel
def describe(one: np.void, driver: np.void, number: int, lane: int, street: Street) -> None:
    """Fill in an arrival of zeros for a driver who comes from afar to make the movement of that number."""
    movement, route, motion, user = street.movements[number], one["route"], one["motion"], one["user"]
    cruise, full = speeds_of(driver, movement)
    one["vehicles"] = 1.0
    one["arrival_spread"] = _LEAST_SPREAD
    route["movement"] = number
    route["group"] = movement["group"]
    route["lane"] = lane
    route["onward"] = UNKNOWN
    route["distance"] = np.inf
    route["block"] = movement["block"]
    route["passage"] = route["row"] = -1
    user["transit"] = driver["transit"]
    user["electric"] = driver["electric"]
    user["approach_speed"] = cruise
    in_layout = movement["first_lane"] + lane
    human, automated = street.saturation[in_layout, 0], street.saturation[in_layout, 1]
    motion["service_time"] = (human + driver["cav"] * (automated - human)) * least_headway(driver, full)
    motion["halt_loss"] = speeding_up_loss(0.0, full, driver["acceleration"])
    motion["halt_loss"] += speeding_up_loss(0.0, full, driver["deceleration"])
    motion["spacing"] = driver["spacing"]
    motion["speed"] = full
    motion["acceleration"] = driver["acceleration"]
    motion["deceleration"] = driver["deceleration"]
    motion["stopping_lead"] = driver["stopping_lead"]
    commanded = driver["cav"] + driver["advised"] if street.guiding else 0.0
    motion["unguided"] = 1 - commanded
    motion["guided"] = commanded if street.guidable[in_layout] else 0.0
    motion["launches"] = min(motion["guided"], driver["cav"])
    motion["yields"] = movement["yields"]
    motion["opposes"] = movement["opposes"]
    motion["waits_inside"] = movement["waits_inside"]
    meet_lights(motion, np.inf)
    count_on_start(motion, usual_run_up(movement, street.lead_kept))


@inner_kernel
def describe_walkers(one: np.void, number: int, movement: np.void, count: int, waited: float) -> None:
    """Fill in an arrival of zeros for all who wait at a crossing."""
    route, motion = one["route"], one["motion"]
    one["vehicles"] = 1.0
    one["arrival_spread"] = _LEAST_SPREAD
    one["user"]["pedestrians"] = count
    one["user"]["waited"] = waited
    route["movement"] = number
    route["group"] = movement["group"]
    route["lane"] = movement["lanes"][0]
    route["onward"] = route["passage"] = route["row"] = -1
    route["is_first"] = True
    route["block"] = np.inf
    motion["service_time"] = _WALKER_SERVICE
    motion["opposes"] = True
    motion["speed"] = motion["acceleration"] = motion["deceleration"] = motion["halt_loss"] = 1.0


@inner_kernel
def usual_run_up(movement: np.void, lead_kept: float) -> float:
    """The metres before the line at which a guided CAV waits on average, if it is the first."""
    run_up: float = movement["run_up"]
    if movement["lane_count"] == 1:
        return run_up
    return run_up - (1 - lead_kept) * (run_up - SHORT_RUN_UP)


@inner_kernel
def meet_lights(motion: np.void, free_run_up: float) -> None:
    """Set how it takes a change of the lights, at the speed that it has at the line if nothing holds it up."""
    speed = _line_speed(motion, free_run_up)
    motion["free_run_up"] = free_run_up
    motion["reach"] = reach_of(motion, free_run_up)
    motion["braking_time"] = speed / motion["deceleration"]
    motion["notice"] = speeding_up_loss(speed, motion["speed"], motion["acceleration"]) + motion["braking_time"] / 2


@inner_kernel
def count_on_start(motion: np.void, run_up: float) -> None:
    """Set how it starts as the first after a red: from `run_up` metres if it is launched, and otherwise at the line."""
    full, gain = motion["speed"], motion["acceleration"]
    standing = speeding_up_loss(0.0, full, gain)
    flying = speeding_up_loss(math.sqrt(2 * gain * run_up), full, gain)
    motion["start_loss"] = standing + motion["launches"] * (flying - standing)
    motion["run_up"] = motion["launches"] * run_up


@inlined_kernel
def _line_speed(motion: np.void, run_up: float) -> float:
    speed: float = min(math.sqrt(2 * motion["acceleration"] * run_up), motion["speed"])
    return speed


@inlined_kernel
def first_passing(motion: np.void, ready: float, opening: float) -> float:
    """When the first vehicle of a green passes. One that has only begun to brake for the red loses little."""
    braked = motion["notice"] - (ready - opening)
    if braked <= 0:
        return ready
    from_rest: float = max(ready, opening + motion["start_loss"])
    if braked >= motion["braking_time"]:
        return from_rest
    whole_loss = max(motion["braking_time"] - motion["notice"] + motion["start_loss"], 0.0)
    return min(from_rest, ready + (braked / motion["braking_time"]) ** 2 * whole_loss)


@inlined_kernel
def reach_of(motion: np.void, run_up: float) -> float:
    """How long after the end of a green an arrival may be due and still pass, if it has had that many metres to speed
    up. A slow one is over the line well before it is due, but can stop at shorter notice."""
    speed = _line_speed(motion, run_up)
    unable_to_stop: float = max(speed / (2 * motion["deceleration"]) - motion["stopping_lead"], 0.0)
    return speeding_up_loss(speed, motion["speed"], motion["acceleration"]) + unable_to_stop
