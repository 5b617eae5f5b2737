"""Estimated vehicles come on to an approach: from the signal before it, or from elsewhere."""

import numpy as np

from ..model.arrays import Floats, Records
from ..model.kernels import inner_kernel, kernel
from .health import is_trusted
from .roads import Roads, of_approach
from .routes import ANY, Demand, add_routed, guess_onward, route
from .traffic import (
    LINES_AHEAD,
    Basis,
    Detection,
    Traffic,
    driven_lane,
    enter_approach,
    in_use,
    is_modelled,
    speed_limit,
)


def hand_on(traffic: Traffic, roads: Roads, demand: Demand, filmed: Floats, handed: Floats) -> None:
    """Those that have crossed their line come on to the next approach of their route, or are gone. They are counted
    into `filmed` by the stop lane that they leave, and into `handed` by the approach that they enter."""
    _hand_on(traffic, roads, demand, filmed, handed, np.zeros(len(roads.stop_lanes)))


@kernel
def _hand_on(traffic: Traffic, roads: Roads, demand: Demand, filmed: Floats, handed: Floats, tails: Floats) -> None:
    """`tails` is by stop lane: the metres from the line to its last vehicle."""
    for vehicle in traffic.vehicles[in_use(traffic)]:
        _lengthen_tail(roads, vehicle, tails)
    for vehicle in traffic.vehicles[in_use(traffic)]:
        if not is_modelled(vehicle) or vehicle["distance"] >= 0:
            continue
        if vehicle["detection"] == Detection.FILMED:
            filmed[vehicle["stop_lane"]] += 1
        if vehicle["links"][1] < 0:
            vehicle["basis"] = Basis.GONE
            continue
        between_lines = vehicle["beyond"][1]
        vehicle["distance"] = max(vehicle["distance"] + between_lines, 0.0)
        for line in range(LINES_AHEAD - 1):
            vehicle["links"][line] = vehicle["links"][line + 1]
            vehicle["beyond"][line] = vehicle["beyond"][line + 1] - between_lines
        guess_onward(roads, demand, vehicle, LINES_AHEAD - 1)
        route(roads, demand, vehicle, _roomiest(roads, vehicle["links"][0], tails))
        vehicle["basis"] = Basis.ESTIMATED
        enter_approach(roads, vehicle, traffic.now)
        _lengthen_tail(roads, vehicle, tails)
        handed[vehicle["approach"]] += 1


@inner_kernel
def _lengthen_tail(roads: Roads, vehicle: np.void, tails: Floats) -> None:
    lane = driven_lane(roads, vehicle)
    if lane >= 0 and vehicle["basis"] != Basis.GONE:
        tails[lane] = max(tails[lane], vehicle["distance"])


@inner_kernel
def _roomiest(roads: Roads, guessed: int, tails: Floats) -> int:
    """Of the links of that one's movement, the one whose last vehicle is farthest on. So those who cross a line side by
    side stay so."""
    best = guessed
    for link in roads.approach_links[of_approach(roads, roads.links[guessed]["approach"])]:
        is_alike = roads.links[link]["movement"] == roads.links[guessed]["movement"]
        if is_alike and tails[roads.links[link]["stop_lane"]] < tails[roads.links[best]["stop_lane"]]:
            best = link
    return best


@kernel
def let_in(traffic: Traffic, roads: Roads, demand: Demand, status: Records, detection_range: float) -> None:
    """Guess the vehicles that come from elsewhere, evenly spaced."""
    for approach, entering in enumerate(demand.entering):
        entering["credit"] += entering["flow"] * traffic.step
        while entering["credit"] >= 1:
            entering["credit"] -= 1
            vehicle = traffic.vehicles[add_routed(traffic, roads, demand, approach, ANY, 0.0)]
            stop_lane = roads.stop_lanes[vehicle["stop_lane"]]
            vehicle["distance"] = min(stop_lane["road_length"], detection_range)
            vehicle["speed"] = speed_limit(roads, vehicle)
            enter_approach(roads, vehicle, traffic.now)
            for detector in stop_lane["detectors"]:
                if is_trusted(status, detector):
                    vehicle["basis"] = Basis.GUESSED
