"""Correcting the estimate by the cameras. In their view it has each vehicle that they see, and no other."""

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.kernels import inner_kernel, kernel
from ..model.observation import Sightings
from .roads import Roads, runs_on
from .routes import Demand, add_routed, put_on_lane
from .traffic import Basis, Detection, Traffic, in_use, is_modelled, on_approach

_OTHER_LANE = 6.0  # m of mismatch that a change of lanes counts as
_FUZZY = 0.1  # of the distance to a vehicle that no camera has seen yet, that counts
_UNSEEN = 5.0  # m that such a vehicle counts as on top
_WORST = 14.0  # m of mismatch, from which a vehicle is a new one
_HAS_CROSSED = 8.0  # m from the line within which one that vanishes has crossed


def take_sightings(traffic: Traffic, roads: Roads, demand: Demand, sightings: Sightings) -> None:
    matched = np.zeros(len(traffic.vehicles), dtype=np.bool_)
    _take(traffic, roads, demand, sightings.detector, sightings.position, sightings.speed, matched)


@kernel
def _take(
    traffic: Traffic, roads: Roads, demand: Demand, cameras: Ints, positions: Floats, speeds: Floats, matched: Bools
) -> None:
    for sighting, number in enumerate(cameras):
        camera, speed = roads.detectors[number], speeds[sighting]
        if camera["stop_lane"] < 0:
            continue
        distance = camera["lane_start"] - positions[sighting]
        row = _nearest(traffic, roads, camera, distance, matched)
        if row < 0:
            row = add_routed(traffic, roads, demand, camera["approach"], camera["lane"], distance)
            traffic.vehicles[row]["speed"] = speed
        matched[row] = True
        vehicle = traffic.vehicles[row]
        vehicle["detection"] = Detection.FILMED
        if vehicle["basis"] == Basis.REPORTING:
            continue
        put_on_lane(roads, demand, vehicle, camera["lane"])
        vehicle["basis"] = Basis.ESTIMATED
        vehicle["acceleration"] += (speed - vehicle["speed"]) / traffic.step
        vehicle["distance"] = distance
        vehicle["speed"] = speed
        vehicle["overdue"] = 0.0
        vehicle["last_seen"] = traffic.now
    for row, vehicle in enumerate(traffic.vehicles[in_use(traffic)]):
        if is_modelled(vehicle) and vehicle["detection"] == Detection.FILMED and not matched[row]:
            if vehicle["distance"] >= _HAS_CROSSED:
                vehicle["basis"] = Basis.GONE
            vehicle["distance"] = min(vehicle["distance"], -1.0)


@inner_kernel
def _nearest(traffic: Traffic, roads: Roads, camera: np.void, distance: float, matched: Bools) -> int:
    best, least = -1, _WORST
    rows = on_approach(traffic, camera["approach"])
    for row in range(rows.start, rows.stop):
        vehicle = traffic.vehicles[row]
        if matched[row] or vehicle["basis"] == Basis.GONE or vehicle["stop_lane"] < 0:
            continue
        mismatch = abs(vehicle["distance"] - distance)
        is_known = vehicle["detection"] == Detection.FILMED or vehicle["basis"] == Basis.REPORTING
        if not is_known:
            mismatch = _UNSEEN + _FUZZY * mismatch
        if mismatch < least and not runs_on(roads, vehicle["stop_lane"], camera["lane"]):
            mismatch += _OTHER_LANE if is_known else _OTHER_LANE / 2
        if mismatch < least:
            best, least = row, mismatch
    return best
