"""From the vehicles in view to their passages: an arrival for each planned stop line on each one's route."""

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from ..estimate.drivers import due_time
from ..estimate.survey import Scene
from ..layout import Layout
from .arrivals import ARRIVAL, NOWHERE, UNKNOWN
from .motion import Street, count_on_start, describe, meet_lights, usual_run_up

_INSIDE = -1  # in place of the number of a stop line ahead, for a turner who is past its line already
_INSIDE_REACH = 10.0  # s after the end of its green until which such a turner counts as served by it


def passages_of(layout: Layout, scene: Scene, street: Street, passing: Floats) -> tuple[Records, Floats]:
    """Each vehicle's passages, one after the other, and a first guess at when each is made. `passing` is that of the
    last decision's `Exchange`."""
    found = np.zeros(scene.links.size + len(scene.links), dtype=ARRIVAL)
    in_view = scene.sightings, scene.drivers, scene.links, scene.distances
    passages = found[: _list_passages(found, *in_view, layout.link_movement, layout.link_lane, street)]
    routes = passages["route"]
    if not scene.routed:  # they go on by the turning shares, as expected traffic does
        has_no_line = passages["user"]["riders"] == 0
        passages["unrouted"] = has_no_line & (routes["row"] >= 0)
        routes["onward"][has_no_line] = UNKNOWN
    lanes = street.movements["first_lane"][routes["movement"]] + routes["lane"]
    crossings = np.empty(len(passages))
    _set_due_times(passages, lanes, np.lexsort((routes["distance"], lanes)), passing, crossings)
    return passages, crossings


@kernel
def _list_passages(
    found: Records,
    sightings: Records,
    drivers: Records,
    links: Ints,
    distances: Floats,
    link_movement: Ints,
    link_lane: Ints,
    street: Street,
) -> int:
    count = 0
    for number in range(len(sightings)):
        seen, driver = sightings[number], drivers[number]
        first = count
        behind = 0.0  # m to the last stop line so far
        speed = seen["speed"]
        stopping = 0.0  # s at stops since then
        for ahead in range(_INSIDE, links.shape[1]):
            link = seen["inside"] if ahead == _INSIDE else links[number, ahead]
            movement = link_movement[link]
            if ahead != _INSIDE:
                stopping += seen["service"]["stopping"][ahead]
            if movement < 0:
                continue
            one = found[count]
            describe(one, driver, movement, link_lane[link], street)
            distance = 0.0 if ahead == _INSIDE else distances[number, ahead]
            one["arrival_spread"] += seen["arrival_spread"]
            route = one["route"]
            route["passage"] = count
            route["onward"] = NOWHERE
            route["lead"] = due_time(driver, street.movements[movement], distance - behind, speed) + stopping
            if count == first:
                _describe_first(one, seen, distance, ahead, usual_run_up(street.movements[movement], street.lead_kept))
            else:
                before = found[count - 1]["route"]
                before["onward"] = movement
                before["travel"] = route["lead"]
            if seen["service"]["riders"]:
                _describe_bus(one, seen["service"], ahead, street.movements[movement])
            behind = distance
            stopping = 0.0
            speed = one["motion"]["speed"]
            count += 1
    return count


@inner_kernel
def _describe_first(one: np.void, seen: np.void, distance: float, ahead: int, run_up: float) -> None:
    """Add what is known of a vehicle's first passage only."""
    route, motion, user = one["route"], one["motion"], one["user"]
    route["is_first"] = True
    route["distance"] = distance
    user["waited"] = seen["delay"]
    user["approach_speed"] = seen["speed"]
    one["due"] = route["lead"]
    meet_lights(motion, distance + seen["speed"] ** 2 / (2 * motion["acceleration"]))
    if ahead == 0:
        route["row"] = seen["row"]
        route["stuck"] = seen["blocked"] > 0
        one["due"] = max(one["due"], seen["blocked"])
        braking_way = seen["speed"] ** 2 / (2 * motion["deceleration"])
        if seen["drives_itself"]:
            motion["guided"] = motion["launches"] = 0.0
        count_on_start(motion, min(max(distance - braking_way, 0.0), run_up))
    else:
        motion["guided"] = motion["launches"] = 0.0
    if ahead == _INSIDE:
        one["due"] = motion["spacing"] = 0.0
        motion["service_time"] *= max(1 - seen["speed"] / motion["speed"], 0.0)  # one at speed is out of the way
        motion["reach"] = _INSIDE_REACH


@inner_kernel
def _describe_bus(one: np.void, service: np.void, ahead: int, movement: np.void) -> None:
    """One that has a stop before the line comes from rest there, at a time that is less sure."""
    one["user"]["riders"] = service["riders"]
    if ahead == _INSIDE or service["run_up"][ahead] == np.inf:
        return
    motion = one["motion"]
    one["arrival_spread"] += service["spread"][ahead]
    one["route"]["passable"] = service["parked"] or movement["lane_count"] > 1
    motion["guided"] = motion["launches"] = 0.0
    meet_lights(motion, service["run_up"][ahead])
    count_on_start(motion, 0.0)


@kernel
def _set_due_times(passages: Records, lanes: Ints, by_lane: Ints, passing: Floats, crossings: Floats) -> None:
    """Nobody is due before the one ahead in the same lane, unless that is a bus which can be passed."""
    ahead = -1
    for place in by_lane:
        one = passages[place]
        if ahead >= 0 and lanes[place] == lanes[ahead] and one["route"]["is_first"]:
            one["due"] = max(one["due"], passages[ahead]["due"] + 1e-3)
        if not one["route"]["passable"]:
            ahead = place
    for place in range(len(passages)):
        follow_on(passages, place, passing, crossings)


@inner_kernel
def follow_on(passages: Records, place: int, passing: Floats, crossings: Floats) -> None:
    """Bring a passage's due time, and the guess at its crossing, into line with the crossing before it."""
    one = passages[place]
    if not one["route"]["is_first"]:
        one["due"] = crossings[place - 1] + one["route"]["lead"]
    crossings[place] = one["due"]
    if one["due"] < passing.shape[1]:
        crossings[place] = max(one["due"], passing[one["route"]["movement"], int(one["due"])])
