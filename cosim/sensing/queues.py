"""What tells of a queue: a vehicle that stands has others ahead of it, and one that drives has not."""

import numpy as np

from ..model.arrays import Records
from ..model.drivers import USUAL_DRIVER
from ..model.kernels import inner_kernel, kernel
from ..model.observation import Light
from .actuations import OCCUPIED
from .motion import STOP_SHORT
from .roads import SAME_SPOT, Roads, piece_at, runs_on
from .routes import Demand, add_routed
from .traffic import STANDING, Basis, Detection, Progress, Traffic, driven_lane, in_use, is_modelled, on_approach
from .usual import USUAL_SPACING

_MIN_GAP = USUAL_DRIVER.min_gap
_WAVE = 5.5  # m/s at which the start of a queue runs back through it
_WIDEST_GAP = 150.0  # m of unknown road, beyond which a vehicle more likely stands for some other reason
_HALTED = 0.5  # m/s
_OVERLAP = 0.6  # of the spacing in a queue, within which two cannot both be there


@kernel
def keep_standing(
    traffic: Traffic, roads: Roads, demand: Demand, status: Records, lights: Records, queued: np.void
) -> None:
    """A loop that stays on has someone standing on it, and a queue reaches that far."""
    for number, loop in enumerate(roads.detectors):
        if not status[number]["trusted"] or traffic.now - status[number]["on_since"] <= OCCUPIED:
            continue
        spot = max(loop["near"] - STOP_SHORT / 2, STOP_SHORT)
        row = _standing_on(traffic, roads, loop, status[number]["on_since"])
        if row < 0:
            row = add_routed(traffic, roads, demand, loop["approach"], loop["lane"], spot)
            traffic.vehicles[row]["detected_distance"] = loop["far"]
            continue
        vehicle = traffic.vehicles[row]
        light = lights[roads.links[vehicle["links"][0]]["group"]]
        if is_modelled(vehicle) and loop["counts"] and not _is_starting(vehicle, light):
            vehicle["distance"] = spot
            vehicle["speed"] = vehicle["acceleration"] = 0.0
            vehicle["progress"] = Progress.APPROACHING
            vehicle["detected_distance"] = loop["far"]
            if not loop["stop_bar"]:
                _fill_ahead(traffic, roads, demand, lights, vehicle, queued)


@inner_kernel
def _standing_on(traffic: Traffic, roads: Roads, loop: np.void, on_since: float) -> int:
    """The row of the vehicle that switched the loop on, however far it was thought to have gone since. Or else that
    of the nearest, if one is near enough to be what the loop detects; or -1."""
    best, least = -1, np.inf
    rows = on_approach(traffic, loop["approach"])
    for row in range(rows.start, rows.stop):
        vehicle = traffic.vehicles[row]
        if vehicle["stop_lane"] >= 0 and runs_on(roads, vehicle["stop_lane"], loop["lane"]):
            if vehicle["detected_distance"] == loop["far"] and vehicle["detected_time"] == on_since:
                return row
            reach = vehicle["length"] + SAME_SPOT + vehicle["speed"] * traffic.step
            off_by = abs(vehicle["distance"] - loop["near"])
            if off_by < least and loop["near"] - reach < vehicle["distance"] < loop["far"] + 2 * SAME_SPOT:
                best, least = row, off_by
    return best


@inner_kernel
def _is_starting(vehicle: np.void, light: np.void) -> bool:
    """Whether the start of its queue is just getting back to it, so that a loop may still be on as it drives off."""
    reached = vehicle["distance"] / _WAVE  # s into the green
    return bool(light["colour"] == Light.GREEN and reached - OCCUPIED < light["age"] <= reached + 2 * OCCUPIED)


@kernel
def heed_reporters(traffic: Traffic, roads: Roads, demand: Demand, lights: Records, queued: np.void) -> None:
    """The traffic must be sorted. Those whom a reporting vehicle finds ahead in a queue are counted into `queued`."""
    for vehicle in traffic.vehicles[in_use(traffic)]:
        if vehicle["basis"] != Basis.REPORTING or vehicle["stop_lane"] < 0 or vehicle["last_seen"] < traffic.now:
            continue
        for other in traffic.vehicles[on_approach(traffic, vehicle["approach"])]:
            is_run_into = vehicle["distance"] - _OVERLAP * USUAL_SPACING < other["distance"] < vehicle["last_distance"]
            is_unseen = is_modelled(other) and other["detection"] != Detection.FILMED
            is_in_queue = other["speed"] < STANDING and driven_lane(roads, other) == driven_lane(roads, vehicle)
            if is_run_into and is_unseen and is_in_queue:
                other["basis"] = Basis.GONE
        if vehicle["speed"] < _HALTED and not vehicle["halts_freely"]:
            _fill_ahead(traffic, roads, demand, lights, vehicle, queued)


@inner_kernel
def _fill_ahead(
    traffic: Traffic, roads: Roads, demand: Demand, lights: Records, vehicle: np.void, queued: np.void
) -> None:
    """Make the queue ahead of one that stands reach up to it."""
    link = roads.links[vehicle["links"][0]]
    light = lights[link["group"]]
    waits_for_gap = link["yields"] and not light["arrow"] and vehicle["waiting"] > 0
    if light["colour"] == Light.GREEN and not waits_for_gap:
        return
    lane = driven_lane(roads, vehicle)
    room = vehicle["distance"] - STOP_SHORT
    free_from = STOP_SHORT  # m from the line
    ahead = reporting = 0
    for other in traffic.vehicles[on_approach(traffic, vehicle["approach"])]:
        is_in_lane = other["basis"] != Basis.GONE and driven_lane(roads, other) == lane
        if is_in_lane and 0 <= other["distance"] < vehicle["distance"]:
            room -= other["length"] + _MIN_GAP
            free_from = max(free_from, other["distance"] + other["length"] + _MIN_GAP)
            ahead += 1
            if other["basis"] == Basis.REPORTING:
                reporting += 1
    missing = int(min(room, vehicle["distance"] - free_from) / USUAL_SPACING + 1 - _OVERLAP)
    if missing * USUAL_SPACING > _WIDEST_GAP:
        return
    if vehicle["basis"] == Basis.REPORTING and vehicle["progress"] == Progress.APPROACHING:
        vehicle["progress"] = Progress.QUEUED
        queued["vehicles"] += ahead + max(missing, 0)
        queued["reporting"] += reporting
    for place in range(missing):
        distance = max(vehicle["distance"] - (place + 1) * USUAL_SPACING, STOP_SHORT)
        piece = piece_at(roads, lane, min(distance, roads.stop_lanes[lane]["bay_length"]))
        new = traffic.vehicles[add_routed(traffic, roads, demand, vehicle["approach"], piece["lane"], distance)]
        new["detected_distance"] = distance + USUAL_SPACING
        new["delay"] = vehicle["delay"]
