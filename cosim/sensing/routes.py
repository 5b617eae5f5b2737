"""Guessing routes by the flows. Each choice earns credit by its share and pays when taken, so they alternate."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Records
from ..model.kernels import inner_kernel
from ..model.network import Network
from .roads import Roads, of_approach, runs_on
from .traffic import LINES_AHEAD, Traffic, add, enter_approach

ANY = -1  # in place of a lane
_DESTINATIONS = 4  # that are told apart after a movement
_LEAVING = 0  # the destination that stands for all who leave the signals
_PRIOR_ONWARD = 3.0  # reporting vehicles that the way straight on counts as
_FARTHEST = 1500.0  # m between two signals, beyond which traffic counts as having left the first

_FLOW = np.dtype([("flow", np.float64), ("credit", np.float64)])  # vehicles a second
_DESTINATION = np.dtype(
    [
        ("approach", np.int64),  # -1 for those who leave, and where it is unused
        ("distance", np.float64),  # m between the two stop lines
        ("count", np.float64),  # of reporting vehicles
        ("credit", np.float64),
    ]
)


class Demand(NamedTuple):
    links: Records
    entering: Records  # by approach: those who neither report nor come from a signal
    onward: Records  # [movement, destination]


def first_demand(network: Network) -> Demand:
    """It has no flows yet, and nobody turns off between two signals."""
    ahead: dict[str, tuple[float, int]] = {}  # by edge: m from its start to a stop line, and that approach
    for stop_lane in network.stop_lanes.values():
        for piece in stop_lane.road:
            edge, found = network.lanes[piece.lane].edge, (piece.far, stop_lane.approach)
            ahead[edge] = min(ahead.get(edge, found), found)
    onward = np.zeros((len(network.movements), _DESTINATIONS), dtype=_DESTINATION)
    onward["approach"] = -1
    for destinations, movement in zip(onward, network.movements, strict=True):
        if movement.exit in ahead:
            distance, approach = ahead[movement.exit]
            destinations[_LEAVING + 1] = approach, network.links[movement.links[0]].length + distance, _PRIOR_ONWARD, 0
        else:
            destinations[_LEAVING]["count"] = _PRIOR_ONWARD
    entering = np.zeros(len(network.approaches), dtype=_FLOW)
    entering["credit"] = 0.5  # so the first comes after half a headway
    return Demand(np.zeros(len(network.links), dtype=_FLOW), entering, onward)


@inner_kernel
def add_routed(traffic: Traffic, roads: Roads, demand: Demand, approach: int, lane: int, distance: float) -> int:
    """The row of a new vehicle that stands on that lane of the approach."""
    row = add(traffic, distance)
    route(roads, demand, traffic.vehicles[row], choose_link(roads, demand, approach, lane, -1))
    enter_approach(roads, traffic.vehicles[row], traffic.now)
    return row


@inner_kernel
def put_on_lane(roads: Roads, demand: Demand, vehicle: np.void, lane: int) -> None:
    """Guess another route for it, unless its own leads over that lane."""
    if not runs_on(roads, vehicle["stop_lane"], lane):
        route(roads, demand, vehicle, choose_link(roads, demand, vehicle["approach"], lane, -1))


@inner_kernel
def choose_link(roads: Roads, demand: Demand, approach: int, lane: int, barred: int) -> int:
    """One of the approach's links that the lane leads to, other than from the stop lane `barred`; or -1."""
    links = roads.approach_links[of_approach(roads, approach)]
    total = 0.0
    for link in links:
        if _is_choice(roads, link, lane, barred):
            total += demand.links[link]["flow"]
    best = -1
    for link in links:
        if _is_choice(roads, link, lane, barred):
            demand.links[link]["credit"] += demand.links[link]["flow"] / total
            if best < 0 or demand.links[link]["credit"] > demand.links[best]["credit"]:
                best = link
    if best >= 0:
        demand.links[best]["credit"] -= 1
    return best


@inner_kernel
def _is_choice(roads: Roads, link: int, lane: int, barred: int) -> bool:
    stop_lane = roads.links[link]["stop_lane"]
    return bool(stop_lane != barred and (lane == ANY or runs_on(roads, stop_lane, lane)))


@inner_kernel
def route(roads: Roads, demand: Demand, vehicle: np.void, link: int) -> None:
    """Give it that next link, and guess the rest of its route unless its movement stays the same."""
    former = vehicle["links"][0]
    vehicle["links"][0] = link
    vehicle["stop_lane"] = roads.links[link]["stop_lane"]
    vehicle["approach"] = roads.links[link]["approach"]
    if former < 0 or roads.links[former]["movement"] != roads.links[link]["movement"]:
        for line in range(1, LINES_AHEAD):
            guess_onward(roads, demand, vehicle, line)


@inner_kernel
def guess_onward(roads: Roads, demand: Demand, vehicle: np.void, line: int) -> None:
    """Guess its link at that one of the stop lines ahead, from the link before."""
    vehicle["links"][line] = -1
    if vehicle["links"][line - 1] < 0:
        return
    destinations = demand.onward[roads.links[vehicle["links"][line - 1]]["movement"]]
    total = 0.0
    for destination in destinations:
        total += destination["count"]
    best = destinations[_LEAVING]
    for destination in destinations:
        destination["credit"] += destination["count"] / total
        if destination["credit"] > best["credit"]:
            best = destination
    best["credit"] -= 1
    if best["approach"] >= 0:
        vehicle["links"][line] = choose_link(roads, demand, best["approach"], ANY, -1)
        vehicle["beyond"][line] = vehicle["beyond"][line - 1] + best["distance"]


@inner_kernel
def count_onward(destinations: Records, approach: int, distance: float, between_lines: float) -> None:
    """A reporting vehicle has come on to that approach, or to none, at that distance from its line. A destination that
    is new takes the place of the least used."""
    if approach < 0 or distance >= _FARTHEST:
        destinations[_LEAVING]["count"] += 1
        return
    least_used = destinations[_LEAVING + 1]
    for destination in destinations[_LEAVING + 1 :]:
        if destination["approach"] == approach:
            destination["count"] += 1
            return
        if destination["count"] < least_used["count"]:
            least_used = destination
    least_used["approach"] = approach
    least_used["distance"] = between_lines
    least_used["count"] = 1
