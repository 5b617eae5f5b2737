"""From the planned crossings to a path for each CAV.

A queue that stands still leaves in a wave: each vehicle starts from its place a little after the one ahead. That place
and that time are the vehicle's gate. A CAV that is to cross as planned need not go there and wait. It can drive at any
steady speed that joins the path of a start from its gate, and the highest of those never stops. The first of a platoon
has its gate a run-up before the line, so that it crosses at speed as the green starts. Where people could
cut in, that run-up is shorter than a car, and the CAV is at its gate before they come.
"""

import numpy as np

from cosim import Floats, kernel

from ..traffic.queues import Records
from .drivers import speeding_up_loss
from .queues import LIKELY, OPENING

GATE = np.dtype(
    [
        ("time", np.float64),  # s; NaN for a vehicle that drives itself
        ("distance", np.float64),  # m before the line
        ("floor", np.float64),  # m/s, below which it would hold up traffic that has an earlier green
        ("opening", np.float64),  # s, the start of its green if it is the first to cross then; else NaN
        ("run_up", np.float64),  # m from which it then starts
        ("taken", np.float64),  # s, when it must be there lest a person take its place; inf if it need not
    ]
)

RUN_UP = 30.0  # m before the line at which the first CAV would wait; more loses too much when the plan changes
SHORT_RUN_UP = 8.0  # m, too few for a car to cut in

_WORTH_HOLDING = 4.0  # vehicles in its lane's queue, whose earlier start makes up for the first CAV's stop at its gate
_EXTENSION = 3.0  # s by which a CAV hopes that its green will outlast the plan's
_WORTH_GUIDING = 1.0  # s of planned delay
_CLOSE_CALL = 4.0  # s after the start of its green within which the first CAV is guided even with no delay
_EARLY = 2.5  # s before its turn that a CAV aims for: early, it only follows its leader; late, it wastes green
_EARLIER = 1.5  # s more where all are CAVs; people behind one that comes too early brake late and hard
_BAY_MARGIN = 4.0  # s before they need it that the way into a bay is cleared for those behind


@kernel
def hope(arrivals: Records) -> None:
    """Take it that every turn finds a gap at once, and that each green lasts a little longer. A CAV that comes too
    early only has to slow down again, while one that is held back for a wait that does not happen makes it happen."""
    for one in arrivals:
        one["yields"] = False
        one["extension"] = _EXTENSION


@kernel
def set_gates(arrivals: Records, times: Floats, lanes: Records, gates: Records, lead_kept: float) -> None:
    early = _EARLY + lead_kept * _EARLIER
    places = np.zeros(len(arrivals))
    tail = np.full(len(lanes), -1)
    stuck = np.zeros(len(lanes), dtype=np.bool_)
    for one in arrivals:
        stuck[one["lane"]] |= one["stuck"]
    for place, one in enumerate(arrivals):
        ahead = tail[one["lane"]]
        opening = times[place, OPENING]
        if one["mass"] < 1 or one["spacing"] == 0 or stuck[one["lane"]]:
            continue
        tail[one["lane"]] = place
        first = ahead < 0 or times[ahead, OPENING] != opening
        leads = first and one["guided"] and 0 < opening < np.inf
        taken = _cut_in(place, arrivals, times) if leads and one["overtaken"] else np.inf
        run_up = RUN_UP if taken == np.inf else SHORT_RUN_UP
        if not first:
            places[place] = places[ahead] + arrivals[ahead]["spacing"]
        elif leads:
            places[place] = run_up
        places[place] = min(places[place], one["distance"])
        delay = times[place, LIKELY] - one["due"]
        close_call = leads and opening > one["due"] - _CLOSE_CALL
        if not one["guided"] or opening == np.inf or (delay < _WORTH_GUIDING and not close_call):
            continue
        gate = gates[one["row"]]
        gate["distance"] = places[place]
        start_loss = speeding_up_loss(0.0, one["speed"], one["acceleration"])
        gate["time"] = times[place, LIKELY] - start_loss - places[place] / one["speed"] - early
        gate["run_up"] = run_up
        gate["opening"] = opening if leads else np.nan
        gate["floor"] = _floor(place, arrivals, times, lanes, places[place], gate["time"])
        holds = taken < np.inf and _queue_of(place, arrivals, times) >= _WORTH_HOLDING
        gate["taken"] = taken if holds else np.inf


@kernel
def _cut_in(place: int, arrivals: Records, times: Floats) -> float:
    """When a person is likely to be at the line who waits for the same green as a leading CAV; inf if nobody is."""
    one = arrivals[place]
    opening = times[place, OPENING]
    people = 0.0
    for number, other in enumerate(arrivals):
        if other["due"] > opening + other["halt"]:
            break
        if other["movement"] == one["movement"] and times[number, OPENING] == opening:
            people += other["unguided"] * other["mass"]
            if people > 0.5:
                return float(min(other["due"], other["distance"] / other["speed"]))
    return np.inf


@kernel
def _queue_of(place: int, arrivals: Records, times: Floats) -> float:
    """The vehicles from this one on that are held up in its lane until its green."""
    queue = 0.0
    for later in range(place, len(arrivals)):
        other = arrivals[later]
        if other["lane"] == arrivals[place]["lane"] and times[later, OPENING] == times[place, OPENING]:
            queue += other["mass"] * (times[later, LIKELY] - other["due"] >= _WORTH_GUIDING)
    return queue


@kernel
def _floor(place: int, arrivals: Records, times: Floats, lanes: Records, standing: float, start: float) -> float:
    """The least speed at which a CAV lets those behind it on to the approach, and past the mouth of a bay in time."""
    one = arrivals[place]
    own = lanes[one["lane"]]
    floor = 0.0
    behind = 0.0  # m that those between take up
    lag = 0.0  # s that they need to follow
    parting = 0.0  # vehicles so far that leave for another lane
    for later in range(place + 1, len(arrivals)):
        other = arrivals[later]
        lane = lanes[other["lane"]]
        if lane["feeder"] != own["feeder"] or other["distance"] < one["distance"]:
            continue
        if other["due"] - other["lead"] - lag > start:
            break
        if other["distance"] == np.inf and own["storage"] < np.inf:
            entry = other["due"] - own["road"] / other["speed"]
            shortfall = one["distance"] - (own["road"] - behind)
            floor = max(floor, shortfall / max(entry - lag, 1.0))
        fork = min(own["length"], lane["length"])
        if other["lane"] != one["lane"] and one["distance"] > fork - behind:
            due = times[later, LIKELY] - fork / other["speed"] - lag - _BAY_MARGIN
            in_bay = own["length"] <= fork
            room = fork - (0.0 if in_bay else behind) - one["spacing"]
            parting += other["mass"] * (due < start)
            if due < start and parting > 0.5 and standing <= room:
                floor = max(floor, (one["distance"] - room) / max(due, 1.0))
        elif other["lane"] == one["lane"]:
            behind += other["spacing"]
            lag += other["mass"]
    return floor
