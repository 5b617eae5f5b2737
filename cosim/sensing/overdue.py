"""Correcting the estimate by the detectors that stay off. Nobody passes those."""

import numpy as np

from ..model.arrays import Records
from ..model.kernels import inner_kernel, kernel
from ..model.observation import Light
from .actuations import OCCUPIED, is_before, is_counted, tells_turn
from .health import is_trusted, stop_bar_of
from .roads import Roads, of_approach
from .routes import ANY, Demand, choose_link, route
from .traffic import Basis, Detection, Traffic, in_use, is_modelled, on_approach

_PATIENCE_AT_LINE, _PATIENCE_UPSTREAM, _PATIENCE_AT_RED = 2.5, 5.0, 7.0  # s for which a vehicle may be overdue


@kernel
def hold_at_detectors(traffic: Traffic, roads: Roads, demand: Demand, status: Records, lights: Records) -> None:
    """An estimated vehicle waits before a detector that has not had it. If that stays off, it was not there."""
    for vehicle in traffic.vehicles[in_use(traffic)]:
        if not is_modelled(vehicle) or vehicle["detection"] == Detection.FILMED:
            continue
        number = _overrun_detector(roads, status, vehicle)
        if number < 0:
            continue
        detector = roads.detectors[number]
        is_exact = detector["counts"] or detector["camera"]
        vehicle["distance"] = detector["far"] if is_exact else min(vehicle["last_distance"], detector["far"])
        if status[number]["on_since"] == np.inf:
            vehicle["overdue"] += traffic.step
        if vehicle["overdue"] > _patience(vehicle, detector, lights[roads.links[vehicle["links"][0]]["group"]]):
            _refute(traffic, roads, demand, status, vehicle, detector)


@inner_kernel
def _overrun_detector(roads: Roads, status: Records, vehicle: np.void) -> int:
    """The first that it has reached unnoticed; or -1. A long loop that is on may have it."""
    for number in roads.stop_lanes[vehicle["stop_lane"]]["detectors"]:
        if is_trusted(status, number):
            detector = roads.detectors[number]
            may_have_it = status[number]["on_since"] < np.inf and not detector["counts"]
            if is_before(vehicle, detector) and vehicle["distance"] <= detector["far"] and not may_have_it:
                return int(number)
    return -1


@inner_kernel
def _patience(vehicle: np.void, detector: np.void, light: np.void) -> float:
    """Seconds for which it may be overdue. Before a red it may have begun to brake sooner than was thought."""
    if vehicle["basis"] == Basis.GUESSED:
        return 0.0
    if detector["stop_bar"] and is_counted(vehicle) and light["colour"] != Light.GREEN:
        return _PATIENCE_AT_RED
    return _PATIENCE_AT_LINE if tells_turn(detector) else _PATIENCE_UPSTREAM


@inner_kernel
def _refute(
    traffic: Traffic, roads: Roads, demand: Demand, status: Records, vehicle: np.void, detector: np.void
) -> None:
    """One that was counted on to the approach is in another lane: where a queue can hide it, or else anywhere, once."""
    link = -1
    if is_counted(vehicle) and detector["in_bay"]:
        link = choose_link(roads, demand, vehicle["approach"], roads.stop_lanes[vehicle["stop_lane"]]["feeder"], -1)
        vehicle["detection"] = Detection.COUNTED
    elif is_counted(vehicle) and detector["stop_bar"]:
        link = _hiding_place(traffic, roads, demand, status, vehicle)
        if link >= 0:
            vehicle["speed"] = 0.0
            vehicle["detection"] = Detection.COUNTED
        else:
            link = choose_link(roads, demand, vehicle["approach"], ANY, vehicle["stop_lane"])
            vehicle["detection"] = Detection.NONE
    vehicle["overdue"] = 0.0
    if link >= 0:
        route(roads, demand, vehicle, link)
    else:
        vehicle["basis"] = Basis.GONE


@inner_kernel
def _hiding_place(traffic: Traffic, roads: Roads, demand: Demand, status: Records, vehicle: np.void) -> int:
    """The link of its approach with the shortest queue for its flow, of those at whose line someone stands; or -1."""
    best, least = -1, np.inf
    for link in roads.approach_links[of_approach(roads, vehicle["approach"])]:
        lane = roads.links[link]["stop_lane"]
        stop_bar = stop_bar_of(roads, status, lane)
        is_held = stop_bar >= 0 and traffic.now - status[stop_bar]["on_since"] > OCCUPIED
        if lane == vehicle["stop_lane"] or not is_held or _would_have_been_counted(roads, status, vehicle, lane):
            continue
        queue = 0
        for other in traffic.vehicles[on_approach(traffic, vehicle["approach"])]:
            if other["basis"] != Basis.GONE and other["stop_lane"] == lane:
                queue += 1
        if queue < least * demand.links[link]["flow"]:
            best, least = link, queue / demand.links[link]["flow"]
    return best


@inner_kernel
def _would_have_been_counted(roads: Roads, status: Records, vehicle: np.void, stop_lane: int) -> bool:
    """Whether that is a bay with a loop of its own, which the vehicle has not passed."""
    for number in roads.stop_lanes[stop_lane]["detectors"]:
        if not is_trusted(status, number):
            continue
        if roads.detectors[number]["in_bay"] and is_before(vehicle, roads.detectors[number]):
            return True
    return False
