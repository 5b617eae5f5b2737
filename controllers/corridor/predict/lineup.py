"""One signal's arrivals in order, each in a lane and behind those who can hold it up."""

import math
from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from .arrivals import ARRIVAL, UNKNOWN
from .expected import coarseness

# Each leader is a place in the line-up, or -1; its lag is the time that its start takes to run back to this arrival.
PLACE = np.dtype(
    [
        ("lane", np.int64),  # in which it queues
        ("ahead", np.int64),  # the one before it in that lane
        ("blocks", np.float64),  # the chance that its wait at a red holds up the lane
        ("bay_leader", np.int64),  # who has to leave before it can get past the mouth of a bay
        ("bay_lag", np.float64),
        ("spillback_leader", np.int64),  # who has to leave before it fits on the approach
        ("spillback_lag", np.float64),
    ]
)

_LOAD_MEMORY = 40.0  # s for which a vehicle counts in the choice of lanes of those behind it
_SPREAD_GROWTH = 0.08  # s by which an arrival is less sure for each second ahead
_JUST_BEHIND = 1e-3  # s, which puts one arrival after another
_KNOWN_LUMP = 1.5  # times as coarse as a packet of expected traffic, up to which later passages are joined


class Lineup(NamedTuple):
    arrivals: Records  # in order. Some of those that are still beyond another signal are joined into packets
    places: Records  # beside them
    joined_into: Ints  # for each arrival that was given, its place here


def line_up(found: Records, movements: Records, lanes: Records) -> Lineup:
    """`lanes` are the signal's own."""
    if found["route"]["stuck"].any():
        _queue_behind_the_stuck(found, movements, len(lanes))
    order = found["due"].argsort(kind="stable")
    lineup = Lineup(np.empty(len(found), dtype=ARRIVAL), np.empty(len(found), dtype=PLACE), np.empty_like(order))
    count = _line_up(lineup, found, order, movements, lanes, np.zeros(len(lanes)), np.empty(len(lanes), np.int64))
    return Lineup(lineup.arrivals[:count], lineup.places[:count], lineup.joined_into)


def _queue_behind_the_stuck(found: Records, movements: Records, lanes: int) -> None:
    """Those who are not yet on the approach are due no sooner than one of their lanes moves again. A vehicle
    that is not stuck holds nobody back here, since traffic from a driveway may enter ahead of it."""
    routes, stuck = found["route"], found[found["route"]["stuck"]]
    moves_at = np.zeros(lanes)
    np.maximum.at(moves_at, stuck["route"]["lane"], stuck["due"] + _JUST_BEHIND)
    later = ~routes["is_first"]
    for number in np.unique(routes["movement"][later]).tolist():
        own_lanes = movements[number]["lanes"][: movements[number]["lane_count"]]
        chosen = later & (routes["movement"] == number)
        found["due"][chosen] = np.maximum(found["due"][chosen], moves_at[own_lanes].min())


@kernel
def _line_up(
    lineup: Lineup, found: Records, order: Ints, movements: Records, lanes: Records, load: Floats, tails: Ints
) -> int:
    arrivals, places, joined_into = lineup
    for lane in range(len(lanes)):
        tails[lane] = -1
    count = 0
    for number in order:
        one = found[number]
        route = one["route"]
        keeps_lane = route["is_first"] or one["user"]["riders"] > 0
        lane = route["lane"] if keeps_lane else _emptiest(movements[route["movement"]], load)
        load[lane] += one["motion"]["service_time"] * math.exp(one["due"] / _LOAD_MEMORY)
        if tails[lane] >= 0 and _can_join(arrivals[tails[lane]], one):
            _join(arrivals[tails[lane]], one)
        else:
            arrivals[count] = one
            arrivals[count]["arrival_spread"] += _SPREAD_GROWTH * one["due"]
            places[count]["lane"] = lane
            places[count]["ahead"] = tails[lane]
            places[count]["blocks"] = one["vehicles"] if lanes[lane]["shared"] else 1.0
            tails[lane] = count
            count += 1
        joined_into[number] = tails[lane]
    for lane in range(len(lanes)):
        tails[lane] = -1
    for place in range(count):
        _find_leaders(lineup, place, lanes, tails)
        tails[places[place]["lane"]] = place
    return count


@inner_kernel
def _emptiest(movement: np.void, load: Floats) -> int:
    best: int = movement["lanes"][0]
    for other in range(1, movement["lane_count"]):
        if load[movement["lanes"][other]] < load[best]:
            best = movement["lanes"][other]
    return best


@inner_kernel
def _can_join(packet: np.void, one: np.void) -> bool:
    if packet["route"]["is_first"] or one["route"]["is_first"] or one["motion"]["yields"]:
        return False
    if packet["user"]["riders"] or one["user"]["riders"]:
        return False
    span = max(one["due"] - packet["due"], one["motion"]["service_time"]) * 2
    fine_enough: bool = (packet["vehicles"] + one["vehicles"]) * span < _KNOWN_LUMP * coarseness(packet["due"])
    return fine_enough and packet["route"]["movement"] == one["route"]["movement"]


@inner_kernel
def _join(packet: np.void, one: np.void) -> None:
    share = one["vehicles"] / (packet["vehicles"] + one["vehicles"])
    later = one["due"] - packet["due"]
    packet["due"] += share * later
    packet["arrival_spread"] = max(packet["arrival_spread"], 2 * later)
    packet["vehicles"] += one["vehicles"]
    packet["unrouted"] += one["unrouted"]
    motion, route = packet["motion"], packet["route"]
    motion["start_loss"] += one["motion"]["service_time"] / 2
    motion["service_time"] += one["motion"]["service_time"]
    motion["spacing"] += one["motion"]["spacing"]
    if route["onward"] != one["route"]["onward"]:
        route["onward"] = UNKNOWN
        route["travel"] = 0.0


@inner_kernel
def _find_leaders(lineup: Lineup, number: int, lanes: Records, tails: Ints) -> None:
    """`tails` has the last one before it in each lane."""
    place = lineup.places[number]
    own = lanes[place["lane"]]
    place["spillback_leader"] = place["bay_leader"] = -1
    if own["storage"] < np.inf:
        place["spillback_leader"], place["spillback_lag"] = _overflow(lineup, number, own["storage"])
    for other in range(len(lanes)):
        fork = min(own["length"], lanes[other]["length"])
        beside = other != place["lane"] and lanes[other]["feeder"] == own["feeder"]
        if beside and lineup.arrivals[number]["route"]["distance"] > fork:
            leader, lag = _overflow(lineup, tails[other], fork)
            if leader > place["bay_leader"]:
                place["bay_leader"] = leader
                place["bay_lag"] = lag


@inner_kernel
def _overflow(lineup: Lineup, number: int, room: float) -> tuple[int, float]:
    """Who must leave the lane for the queue up to that place to fit in `room` metres, and how long its wave takes."""
    lag = 0.0
    while number >= 0:
        motion = lineup.arrivals[number]["motion"]
        room -= motion["spacing"]
        if room < 0:
            break
        lag += motion["service_time"]
        number = lineup.places[number]["ahead"]
    return number, lag
