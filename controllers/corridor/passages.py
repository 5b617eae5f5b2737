"""From what is in view to arrivals: one for each stop line on each vehicle's route, with what delaying it costs."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, kernel

from ..traffic.kernels import inlined_kernel
from ..traffic.queues import Records
from .arrivals import ARRIVAL
from .drivers import due_time, least_headway, line_speed, reach_of, speeding_up_loss, speeds_of
from .gates import RUN_UP, SHORT_RUN_UP
from .settings import CorridorSettings

_REFERENCE_SPEED = 20.0  # m/s, at which the conflict weight is stated
_IDLE_FUEL = 0.6  # g/s of SUMO's default car at rest
_STOP_FUEL = 0.05  # g for each (m/s)² that it has to regain
_MOVING = 4.0  # m/s, from which a halt counts as a whole stop
_TIMING_DOUBT = 1.0  # s by which even the next vehicle's arrival is unsure
_GUIDED_STOP = 0.5  # of a stop's cost, which a guided CAV still has for those who meet its platoon
_NEIGHBOURS = 2  # drivers who have the chance to cut in ahead of a CAV, or whose pace it sets
_NEAR_MISS = 75.0  # times the risk of braking at 72 km/h, for one who does so behind a queue that is just starting
_TOWN_SPEED = 14.0  # m/s, up to which that is not worth the delay that it takes to avoid it
_INSIDE_REACH = 10.0  # s after the end of its green until which a turner inside the junction counts as served by it
_WALKER_WORK = 0.5  # s of the walk that those at the kerb need to step off


class Weights(NamedTuple):
    """The settings that a kernel needs."""

    stop: float
    fuel: float
    conflict: float
    pedestrian: float
    bus: float
    patience: float
    guiding: bool
    lead_kept: float  # the chance that nobody cuts in ahead of a CAV that hangs back, where there is a lane to pass in
    unled: float  # the chance that no guided CAV just ahead has slowed a driver before a queue


def weights_of(settings: CorridorSettings, cav_share: float) -> Weights:
    return Weights(
        settings.stop_weight,
        settings.fuel_weight,
        settings.conflict_weight,
        settings.pedestrian_weight,
        settings.bus_weight,
        settings.patience,
        settings.guide_cavs,
        cav_share**_NEIGHBOURS,
        (1 - cav_share * settings.guide_cavs) ** _NEIGHBOURS,
    )


@inlined_kernel
def describe(
    one: np.void,
    driver: np.void,
    number: int,
    movements: Records,
    lane: int,
    lanes: Records,
    saturation: Floats,
    weights: Weights,
) -> None:
    """Fill in an arrival for a driver who comes from afar to make the movement of that number."""
    movement = movements[number]
    cruise, full = speeds_of(driver, movement)
    gain = driver["acceleration"]
    guided = driver["cav"] * weights.guiding * lanes[lane]["roomy"]
    stretch = saturation[lane, 0] + driver["cav"] * (saturation[lane, 1] - saturation[lane, 0])
    people = 1 + driver["transit"] * (weights.bus - 1)
    one["movement"] = number
    one["onward"] = len(movements) + number
    one["travel"] = 0.0
    one["group"] = movement["group"]
    one["lane"] = lane
    one["mass"] = 1.0
    one["work"] = stretch * least_headway(driver, full)
    one["overtaken"] = movement["lane_count"] > 1
    one["gate"] = RUN_UP - one["overtaken"] * (1 - weights.lead_kept) * (RUN_UP - SHORT_RUN_UP)
    one["unguided"] = 1 - driver["cav"] * weights.guiding
    one["halt"] = speeding_up_loss(0.0, full, gain) + speeding_up_loss(0.0, full, driver["deceleration"])
    one["doubt"] = _TIMING_DOUBT
    one["yields"] = movement["yields"]
    one["waits_inside"] = movement["waits_inside"]
    one["weight"] = people * (1 + weights.fuel * _IDLE_FUEL)
    one["stop_cost"] = people * _stop_cost(cruise, guided, weights)
    one["near_miss_cost"] = people * one["unguided"] * _near_miss_cost(cruise, driver, weights)
    one["impatient"] = weights.patience
    one["longest_wait"] = np.inf
    one["spacing"] = driver["spacing"]
    one["speed"] = full
    one["acceleration"] = gain
    one["deceleration"] = driver["deceleration"]
    _meet_lights(one, np.inf)
    one["distance"] = np.inf
    one["source"] = one["row"] = -1
    one["guided"] = False
    _count_on_start(one, one["gate"], guided)


@inlined_kernel
def _meet_lights(one: np.void, free_run_up: float) -> None:
    """How it takes a change of the lights, at the speed that it has at the line if nothing holds it up."""
    speed = line_speed(one, free_run_up)
    one["free_run_up"] = free_run_up
    one["reach"] = reach_of(one, free_run_up)
    one["braking"] = speed / one["deceleration"]
    one["notice"] = speeding_up_loss(speed, one["speed"], one["acceleration"]) + one["braking"] / 2


@inlined_kernel
def _count_on_start(one: np.void, run_up: float, chance: float) -> None:
    """As the first after a red, it has that chance of a start from `run_up` metres. Otherwise it starts at the line."""
    standing = speeding_up_loss(0.0, one["speed"], one["acceleration"])
    flying = speeding_up_loss(np.sqrt(2 * one["acceleration"] * run_up), one["speed"], one["acceleration"])
    one["loss"] = standing + chance * (flying - standing)
    one["run_up"] = chance * run_up


@inlined_kernel
def _stop_cost(speed: float, guided: float, weights: Weights) -> float:
    """What it costs to hold up a vehicle at that speed. One that is guided only slows down, and gently."""
    halting = weights.stop * min(speed / _MOVING, 1.0)
    risk = weights.conflict * (speed / _REFERENCE_SPEED) ** 2
    fuel = weights.fuel * _STOP_FUEL * speed**2
    return float(fuel + (halting + risk) * (1 - guided * (1 - _GUIDED_STOP)))


@inlined_kernel
def _near_miss_cost(speed: float, driver: np.void, weights: Weights) -> float:
    severity = min(max((speed - _TOWN_SPEED) / (_REFERENCE_SPEED - _TOWN_SPEED), 0.0), 1.0)
    return float(driver["abrupt"] * weights.unled * _NEAR_MISS * weights.conflict * severity)


@kernel
def passages_of(
    sightings: Records,
    drivers: Records,
    links: Ints,
    distances: Floats,
    link_movement: Ints,
    link_lane: Ints,
    movements: Records,
    lanes: Records,
    saturation: Floats,
    weights: Weights,
) -> Records:
    """Each vehicle's passages follow one another. Only the first has its `due` time; the others have their `lead`."""
    found = np.zeros(links.size + len(links), dtype=ARRIVAL)
    count = 0
    for number, seen in enumerate(sightings):
        driver = drivers[number]
        first = count
        behind = 0.0  # m to the last stop line so far
        speed = seen["speed"]
        for ahead in range(-1, links.shape[1]):
            link = seen["inside"] if ahead < 0 else links[number, ahead]
            if link_movement[link] < 0:
                continue
            one = found[count]
            describe(one, driver, link_movement[link], movements, link_lane[link], lanes, saturation, weights)
            distance = 0.0 if ahead < 0 else distances[number, ahead]
            one["source"] = count
            one["doubt"] += seen["doubt"]
            one["onward"] = 2 * len(movements)
            one["lead"] = due_time(driver, movements[one["movement"]], distance - behind, speed)
            if count > first:
                found[count - 1]["onward"] = one["movement"]
                found[count - 1]["travel"] = one["lead"]
            else:
                _approaching(one, seen, driver, distance, ahead, lanes, weights)
            behind = distance
            speed = one["speed"]
            count += 1
    _keep_order(found[:count])
    return found[:count]


@inlined_kernel
def _approaching(
    one: np.void,
    seen: np.void,
    driver: np.void,
    distance: float,
    ahead: int,
    lanes: Records,
    weights: Weights,
) -> None:
    """What is known of a vehicle's first passage only. `ahead` is -1 for a turner who is past the line already."""
    people = 1 + driver["transit"] * (weights.bus - 1)
    one["distance"] = distance
    one["impatient"] -= seen["delay"]
    one["guided"] = ahead == 0 and driver["cav"] > 0 and weights.guiding and lanes[one["lane"]]["roomy"]
    one["stop_cost"] = people * _stop_cost(seen["speed"], one["guided"], weights)
    one["near_miss_cost"] = people * one["unguided"] * _near_miss_cost(seen["speed"], driver, weights)
    one["due"] = one["lead"]
    _meet_lights(one, distance + seen["speed"] ** 2 / (2 * one["acceleration"]))
    if ahead < 0:
        one["due"] = one["work"] = one["spacing"] = 0.0
        one["reach"] = _INSIDE_REACH
    if ahead == 0:
        one["row"] = seen["row"]
        one["due"] = max(one["due"], seen["blocked"])
        one["stuck"] = seen["blocked"] > 0
    if one["guided"]:
        braking_way = seen["speed"] ** 2 / (2 * driver["deceleration"])
        run_up = min(max(distance - braking_way, 0.0), one["gate"])
        _count_on_start(one, run_up, 1.0)


@kernel
def _keep_order(passages: Records) -> None:
    """Nobody is due before the one ahead in the same lane."""
    by_distance = np.argsort(passages["distance"].copy(), kind="mergesort")
    order = by_distance[np.argsort(passages["lane"][by_distance], kind="mergesort")]
    for rank in range(1, len(order)):
        one = passages[order[rank]]
        ahead = passages[order[rank - 1]]
        if ahead["lane"] == one["lane"] and one["distance"] < np.inf:
            one["due"] = max(one["due"], ahead["due"] + 1e-3)


@inlined_kernel
def describe_walkers(one: np.void, number: int, movement: np.void, count: int, waited: float, weights: Weights) -> None:
    """Fill in an arrival of zeros for all who wait at a crossing."""
    one["movement"] = number
    one["onward"] = -1
    one["group"] = movement["group"]
    one["lane"] = movement["lanes"][0]
    one["mass"] = one["doubt"] = one["speed"] = one["acceleration"] = one["deceleration"] = 1.0
    one["halt"] = 1.0
    one["work"] = _WALKER_WORK
    one["weight"] = weights.pedestrian * count
    one["impatient"] = weights.patience / 2 - waited
    one["longest_wait"] = np.inf
    one["source"] = one["row"] = -1
