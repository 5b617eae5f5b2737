"""Who comes to a signal, in order of arrival: the vehicles that are known, and the traffic that is expected.

Times are seconds from now. A vehicle is described by its `due` time: when it would pass the stop line if it drove at
full speed along the path that it ends up on. So a start from rest costs its whole loss at the line.
"""

import numpy as np

from cosim import Floats, Ints, kernel

from ..traffic.kernels import inlined_kernel
from ..traffic.queues import Records

ARRIVAL = np.dtype(
    [
        ("due", np.float64),  # with a green and nobody ahead
        ("work", np.float64),  # s of the lane's green that it takes
        ("loss", np.float64),  # s after the start of a green at which it is due if it is the first
        ("notice", np.float64),  # s before it is due at which it begins to brake for a red
        ("braking", np.float64),  # s from then until it stands
        ("reach", np.float64),  # s after the end of a green until which it may be due and still pass, if not held up
        ("run_up", np.float64),  # m in which it speeds up before the line if it is the first after a red
        ("gate", np.float64),  # m before the line at which it then waits, if it is guided
        ("free_run_up", np.float64),  # m in which a start from rest gives its speed at the line if it is not held up
        ("doubt", np.float64),  # s over which its arrival may be spread
        ("weight", np.float64),  # the cost of a second of its delay
        ("stop_cost", np.float64),
        ("near_miss_cost", np.float64),  # of meeting the end of a queue at speed just as that starts to move
        ("halt", np.float64),  # s of delay that it has if it comes to a halt and starts again at once
        ("unguided", np.float64),  # the chance that it drives itself
        ("extension", np.float64),  # s by which it counts on its green being made longer
        ("impatient", np.float64),  # the time from which its delay counts more
        ("longest_wait", np.float64),  # s, the most that its wait counts as
        ("onward", np.int64),  # the row of the prices that it meets next
        ("travel", np.float64),  # s from here to there
        ("lane", np.int64),
        ("group", np.int64),  # counted from 0 within the signal
        ("mass", np.float64),  # vehicles; expected traffic comes in fractions
        ("unseen", np.float64),  # those of them that are expected, and not known
        ("blocks", np.float64),  # the chance that its wait at a red holds up the lane
        ("blocker", np.int64),  # who has to leave before it can get past the mouth of a bay; -1 if nobody
        ("blocker_lag", np.float64),
        ("holder", np.int64),  # who has to leave before it fits on the approach; -1 if nobody
        ("holder_lag", np.float64),
        ("movement", np.int64),
        ("spacing", np.float64),  # m of queue that it takes
        ("speed", np.float64),  # m/s across the line
        ("acceleration", np.float64),  # m/s²
        ("deceleration", np.float64),  # m/s²
        ("distance", np.float64),  # m to the line; inf unless this is its next one
        ("lead", np.float64),  # s from its last stop line, or from now, to this one
        ("source", np.int64),  # its number among the known passages; -1 for expected traffic
        ("row", np.int64),  # in the observation; -1 unless this is its next stop line
        ("yields", np.bool_),
        ("waits_inside", np.bool_),  # past the line, from where it leaves when the oncoming green ends at the latest
        ("guided", np.bool_),
        ("overtaken", np.bool_),  # its movement has another lane, from which people can cut in
        ("stuck", np.bool_),  # it cannot pass for now, whatever the light
    ],
    align=True,
)

_LUMP, _LUMP_GROWTH = 4.0, 0.2  # vehicles times the seconds that they span, now and for each second ahead
_LEAST_MASS = 0.005  # vehicles, below which expected traffic is left out
_LOAD_MEMORY = 40.0  # s for which a vehicle counts in the choice of lanes of those behind it
_TAPER = 30.0  # s before the horizon over which arrivals cease to count
_LEAST_DISCOUNT = 0.05  # what is left of an arrival's weight at the horizon
_HALF_LIFE = 90.0  # s ahead at which an arrival counts half, since there is time to plan again for it
_DOUBT_GROWTH = 0.08  # s by which an arrival is less sure for each second ahead
# One that is only expected can be given a green once it is seen. That costs this wait, and this many seconds of the
# signal's whole flow, which it holds up. Without that bound, a quiet signal would show greens to empty streets.
_RESPONSE, _INTERRUPTION = 15.0, 100.0
_KNOWN_LUMP = 1.5  # times as coarse as a packet of expected traffic, up to which later passages are joined


@inlined_kernel
def _lump(time: float) -> float:
    """How coarse a packet may be. The far future needs less detail, and each packet costs the search time."""
    return _LUMP + _LUMP_GROWTH * time


@kernel
def expect(flow: Floats, typical: np.void, found: Records, count: int) -> int:
    """Add a movement's expected flow, in vehicles for each second, as packets of up to one vehicle."""
    mass = moment = 0.0
    begun = 0
    for second in range(len(flow)):
        if mass == 0:
            begun = second
        left = flow[second]
        while mass + left >= 1.0 and count < len(found):
            moment += (1.0 - mass) * second
            left -= 1.0 - mass
            _fill(found, count, typical, 1.0, moment, second + 1.0 - begun)
            count += 1
            mass = moment = 0.0
            begun = second
        mass += left
        moment += left * second
        if mass * (second + 1 - begun) >= _lump(begun) or second == len(flow) - 1:
            if mass > _LEAST_MASS and count < len(found):
                _fill(found, count, typical, mass, moment / mass, second + 1.0 - begun)
                count += 1
            mass = moment = 0.0
    return count


@inlined_kernel
def _fill(found: Records, place: int, typical: np.void, mass: float, time: float, span: float) -> None:
    found[place] = typical
    packet = found[place]
    packet["due"] = time + 0.5
    packet["doubt"] += span
    packet["mass"] = packet["unseen"] = mass
    packet["loss"] += (mass - 1) * packet["work"] / 2
    packet["work"] *= mass
    packet["spacing"] *= mass
    packet["weight"] *= mass
    packet["stop_cost"] *= mass
    packet["near_miss_cost"] *= mass


@kernel
def line_up(found: Records, movements: Records, lanes: Records, first_lane: int, horizon: float) -> Records:
    """Sort one signal's arrivals, give each a lane, and discount the later ones. `lanes` are that signal's own."""
    arrivals = found[np.argsort(found["due"].copy(), kind="mergesort")]
    load = np.zeros(len(lanes))
    tail = np.full(len(lanes), -1)
    count = 0
    for one in arrivals:
        if one["distance"] == np.inf:
            one["lane"] = _emptiest(movements[one["movement"]], load, first_lane)
        one["lane"] -= first_lane
        load[one["lane"]] += one["work"] * np.exp(one["due"] / _LOAD_MEMORY)
        one["blocks"] = one["mass"] if lanes[one["lane"]]["shared"] else 1.0
        one["doubt"] += _DOUBT_GROWTH * one["due"]
        one["impatient"] += one["due"]
        taper = min(max((horizon - one["due"]) / _TAPER, _LEAST_DISCOUNT), 1.0)
        discount = taper * 0.5 ** (one["due"] / _HALF_LIFE)
        one["weight"] *= discount
        one["stop_cost"] *= discount
        one["near_miss_cost"] *= discount
        ahead = tail[one["lane"]]
        if ahead >= 0 and _can_join(arrivals[ahead], one):
            _join(arrivals[ahead], one, len(movements))
        else:
            arrivals[count] = one
            tail[one["lane"]] = count
            count += 1
    _chain(arrivals[:count], lanes)
    _serve_on_demand(arrivals[:count], horizon)
    return arrivals[:count]


@kernel
def flow_of(arrivals: Records, horizon: float) -> float:
    """Vehicles a second."""
    return float(arrivals["mass"].sum() / horizon)


@kernel
def _serve_on_demand(arrivals: Records, horizon: float) -> None:
    on_demand = _RESPONSE + _INTERRUPTION * flow_of(arrivals, horizon)
    for one in arrivals:
        if one["source"] < 0 and one["unseen"] >= one["mass"]:
            one["longest_wait"] = on_demand


@inlined_kernel
def _can_join(packet: np.void, one: np.void) -> bool:
    span = max(one["due"] - packet["due"], one["work"]) * 2
    alike = packet["movement"] == one["movement"] and packet["distance"] == one["distance"] == np.inf
    return bool(
        alike and not one["yields"] and (packet["mass"] + one["mass"]) * span < _KNOWN_LUMP * _lump(packet["due"])
    )


@inlined_kernel
def _join(packet: np.void, one: np.void, movement_count: int) -> None:
    share = one["mass"] / (packet["mass"] + one["mass"])
    apart = one["due"] - packet["due"]
    packet["due"] += share * apart
    packet["impatient"] += share * apart
    packet["doubt"] = max(packet["doubt"], 2 * apart)
    packet["loss"] += one["work"] / 2
    packet["mass"] += one["mass"]
    packet["unseen"] += one["unseen"]
    packet["work"] += one["work"]
    packet["spacing"] += one["spacing"]
    packet["weight"] += one["weight"]
    packet["stop_cost"] += one["stop_cost"]
    packet["near_miss_cost"] += one["near_miss_cost"]
    if packet["onward"] != one["onward"]:
        packet["onward"] = movement_count + one["movement"]
        packet["travel"] = 0.0


@inlined_kernel
def _emptiest(movement: np.void, load: Floats, first_lane: int) -> int:
    best = int(movement["lanes"][0])
    for lane in movement["lanes"][1 : movement["lane_count"]]:
        if load[lane - first_lane] < load[best - first_lane]:
            best = lane
    return best


@kernel
def _chain(arrivals: Records, lanes: Records) -> None:
    """Find for each arrival whose leaving lets it on to the approach, and whose lets it past the mouth of a bay."""
    ahead = np.full(len(arrivals), -1)
    tail = np.full(len(lanes), -1)
    for place, one in enumerate(arrivals):
        own = lanes[one["lane"]]
        ahead[place] = tail[one["lane"]]
        one["holder"] = one["blocker"] = -1
        if own["storage"] < np.inf:
            one["holder"], one["holder_lag"] = _overflow(arrivals, ahead, place, own["storage"])
        latest = -1
        for other in range(len(lanes)):
            fork = min(own["length"], lanes[other]["length"])
            beside = other != one["lane"] and lanes[other]["feeder"] == own["feeder"]
            if beside and tail[other] >= 0 and one["distance"] > fork:
                blocker, lag = _overflow(arrivals, ahead, tail[other], fork)
                if blocker > latest:
                    latest = one["blocker"] = blocker
                    one["blocker_lag"] = lag
        tail[one["lane"]] = place


@inlined_kernel
def _overflow(arrivals: Records, ahead: Ints, place: int, room: float) -> tuple[int, float]:
    """Who must leave the lane for the queue up to `place` to fit in `room` metres, and how long its wave takes."""
    lag = 0.0
    while place >= 0:
        room -= arrivals[place]["spacing"]
        if room < 0:
            break
        lag += arrivals[place]["work"]
        place = ahead[place]
    return place, lag
