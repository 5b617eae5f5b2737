"""When each approaching vehicle can cross its stop line, and how far it may slow down without holding up others.

Queues follow Newell's rule: a vehicle repeats the path of the one ahead, a headway later and a spacing further back.
The estimates lean to the early side, since a vehicle that slows for a green it could have made loses a whole cycle.
"""

import math

import numpy as np

from cosim import Bools, Floats, Ints, Network, Observation, Records, inner_kernel, kernel

from ..traffic.approaching import approaching_of
from ..traffic.exits import Exits
from .clearing import bay_deadline, room_at_bay, speed_to_reach
from .courtesy import Courtesy
from .suitability import short_entries, turns_on_red, unsuited_links
from .timing import call_floors, greens_to_plan_on

SLOT = np.dtype(
    [
        ("free", np.float64),  # s to the line on an empty road with a green
        ("crossing", np.float64),  # s, the earliest behind the vehicles ahead and within a green; inf if unknown
        ("opening", np.float64),  # s, the start of that green
        ("closing", np.float64),  # s, its end; inf where that is only an estimate
        ("certain", np.bool_),  # it is sure to start on time, or to go on
        ("target_time", np.float64),  # s, before which the vehicle cannot be nearer to the line than target_distance
        ("target_distance", np.float64),  # m
        ("floor", np.float64),  # m/s, under which it would block a junction, a turn bay or other traffic behind it
        ("stop_lane", np.int64),  # the stop-line lane that its present lane runs into; -1 if none
    ],
    align=True,
)

SLOWING_SHARE = 0.9  # of its cruising speed: a vehicle whose floor is higher has no room to slow down
_YELLOW_USED = 1.5  # s of the yellow in which drivers still cross
_DOUBT = 0.04  # s by which a crossing may come earlier, for each second that it lies ahead
_FORK_FLOOR = 0.6  # of the cruising speed, on a road that traffic for other places shares, or that is short of room
_CREEPING = 3.0  # m/s at which a queue of rolling CAVs moves, and for which each leaves its time gap
_SHORT_GREEN = 15.0  # s, of which no second can be spared
_FULL_EXIT = 0.5  # the share of the road beyond the line that, if queued, makes a green worth nothing


def lead_of(network: Network) -> float:
    """The weight of a second's last speed in the distance that SUMO moves a vehicle in that second."""
    return 0.5 if network.ballistic else (1 + network.step) / 2


class Slots:
    """Gives the `APPROACHING` records of an observation, and a `SLOT` record beside each."""

    def __init__(self, network: Network, coasting: bool = False) -> None:
        """With `coasting`, CAVs may slow a little on short roads into the net too."""
        self._network, self._exits = network, Exits(network)
        self._courtesy = Courtesy(network)
        self.unsuited = unsuited_links(network)
        self._short_entries = short_entries(network) & coasting
        self._on_red = turns_on_red(network)

    def of(self, observation: Observation) -> tuple[Records, Records]:
        greens = greens_to_plan_on(observation)
        queue, slots, forks = self._lined_up(observation, greens.start, greens.end, greens.reliable)
        blocked = self._exits.occupancy(observation)[queue["link"]] > _FULL_EXIT
        entering = self._short_entries[queue["link"]]
        aside = blocked | (self.unsuited[queue["link"]] & ~entering) | (forks & ~slots["certain"])
        with np.errstate(invalid="ignore"):  # a group that is never green has a window from inf to inf
            aside |= slots["closing"] - slots["opening"] < _SHORT_GREEN
        sharing = np.flatnonzero(queue["cav"] & forks & ~aside & (slots["crossing"] > slots["free"]))
        aside[sharing] = self._courtesy.in_the_way(observation, queue["row"][sharing]) if len(sharing) else False
        slots["floor"] = queue["cruise"] * np.where(aside, 1.0, _FORK_FLOOR * (forks | entering))
        slots["floor"] = np.maximum(slots["floor"], call_floors(queue, greens))
        self._keep_ways_open(queue, slots)
        return queue, slots

    def under_plans(self, observation: Observation, starts: Floats, ends: Floats) -> tuple[Records, Records]:
        """The same where a controller's plans are the forecast. Such a plan waits for a CAV that comes slowly, so
        that only the traffic behind it sets its floor."""
        queue, slots, forks = self._lined_up(observation, starts, ends, observation.signals.certain)
        slots["floor"] = queue["cruise"] * forks
        self._keep_ways_open(queue, slots)
        return queue, slots

    def _lined_up(
        self, observation: Observation, starts: Floats, ends: Floats, sure: Bools
    ) -> tuple[Records, Records, Bools]:
        """Without floors, and with who is on a road that forks before the line."""
        network = self._network
        queue = approaching_of(network, observation, upstream=True).vehicles
        slots, approach = np.zeros(len(queue), dtype=SLOT), network.link_approach[queue["link"]]
        stop_lane, forks = network.runs_into(approach, observation.vehicles.lane[queue["row"]])
        slots["stop_lane"] = np.where(queue["row"] >= 0, stop_lane, -1)
        _fill(queue, slots, starts, ends, sure, self._on_red[queue["link"]])
        return queue, slots, forks

    def _keep_ways_open(self, queue: Records, slots: Records) -> None:
        network = self._network
        slots["floor"] = np.where(self._on_red[queue["link"]], queue["cruise"], slots["floor"])
        _keep_junction_clear(queue, slots, network.link_approach_length[queue["link"]])
        _keep_bays_open(queue, slots, np.lexsort((queue["distance"], slots["stop_lane"])), network.lane_own_length)


def floors_by_row(observation: Observation, queue: Records, slots: Records) -> Floats:
    present, floors = queue["row"] >= 0, np.zeros(len(observation.vehicles))
    floors[queue["row"][present]] = slots["floor"][present]
    return floors


@kernel
def free_time(distance: float, speed: float, cruise: float, acceleration: float) -> float:
    """Seconds to cover a distance, speeding up to `cruise` on the way."""
    if speed >= cruise:
        return distance / speed
    if (cruise**2 - speed**2) / (2 * acceleration) > distance:
        return (math.sqrt(speed**2 + 2 * acceleration * distance) - speed) / acceleration
    return distance / cruise + (cruise - speed) ** 2 / (2 * acceleration * cruise)


@inner_kernel
def _time_gap(vehicle: np.void, spacing: float) -> float:
    return float(vehicle["headway"] + spacing / vehicle["turn_speed"])


@inner_kernel
def _window(ready: float, ends: Floats) -> int:
    window = 0
    while window < len(ends) - 1 and ready * (1 - _DOUBT) > ends[window] + _YELLOW_USED:
        window += 1
    return window


@inner_kernel
def slot_behind(queue: Records, slots: Records, own: int, lane: int, starts: Floats, ends: Floats) -> float:
    """When record `own` could cross if it were in a neighbouring stop-line lane."""
    vehicle, ready, side = queue[own], slots[own]["free"], 1 if lane > queue[own]["lane"] else -1
    other = own
    while 0 <= other < len(queue) and (lane - queue[other]["lane"]) * side >= 0:
        if queue[other]["lane"] == lane and queue[other]["distance"] < vehicle["distance"]:
            ready = max(
                ready, slots[other]["crossing"] + _time_gap(vehicle, queue[other]["length"] + vehicle["min_gap"])
            )
        other += side
    return float(max(ready, starts[_window(ready, ends)]))


@kernel
def _take_slot(queue: Records, slots: Records, own: int, ahead: int, starts: Floats, ends: Floats, sure: Bools) -> None:
    """Fill in the slot of record `own` if it follows record `ahead` (-1 for none), given its group's forecast."""
    vehicle, slot = queue[own], slots[own]
    slot["free"] = ready = free_time(vehicle["distance"], vehicle["speed"], vehicle["cruise"], vehicle["acceleration"])
    slot["target_time"], slot["target_distance"] = -np.inf, 0.0
    if ahead >= 0:
        spacing, before = queue[ahead]["length"] + vehicle["min_gap"], slots[ahead]
        ready = max(ready, before["crossing"] + _time_gap(vehicle, spacing))
        slot["target_time"], slot["target_distance"] = before["target_time"], before["target_distance"]
        if queue[ahead]["speed"] < 1.0 and before["target_time"] < 0:  # the wave of starts has yet to reach it
            slot["target_time"], slot["target_distance"] = 0.0, queue[ahead]["distance"]
        slot["target_time"] += vehicle["headway"]
        slot["target_distance"] += spacing
    window = _window(ready, ends)
    slot["opening"], slot["closing"] = starts[window], ends[window]
    slot["crossing"], slot["certain"] = max(ready, starts[window]), sure[window]
    if starts[window] > 0 and (ahead < 0 or starts[window] > slots[ahead]["crossing"]):
        slot["target_time"], slot["target_distance"] = starts[window], 0.0
    elif ahead >= 0 and not slots[ahead]["certain"]:
        slot["certain"] = False


@kernel
def _fill(queue: Records, slots: Records, starts: Floats, ends: Floats, sure: Bools, on_red: Bools) -> None:
    always = np.zeros(1), np.full(1, np.inf), np.ones(1, dtype=np.bool_)
    for own in range(len(queue)):
        ahead = own - 1 if own and queue[own - 1]["lane"] == queue[own]["lane"] else -1
        group = queue[own]["group"]
        greens = always if on_red[own] else (starts[group], ends[group], sure[group])
        _take_slot(queue, slots, own, ahead, greens[0], greens[1], greens[2])


@kernel
def _keep_junction_clear(queue: Records, slots: Records, approach_length: Floats) -> None:
    """A CAV must be far enough along for each vehicle that the signal upstream will let in behind it."""
    for own in range(len(queue)):
        if not queue[own]["cav"]:
            continue
        room, lag = approach_length[own], 0.0
        for other in range(own + 1, len(queue)):
            behind = queue[other]
            if behind["lane"] != queue[own]["lane"]:
                break
            room, lag = room - behind["length"] - behind["min_gap"], lag + behind["headway"]
            entry = (behind["distance"] - approach_length[own]) / behind["cruise"]
            if behind["row"] < 0 and entry - lag < slots[own]["target_time"]:
                slots[own]["floor"] = max(
                    slots[own]["floor"], speed_to_reach(queue[own]["distance"], room, entry - lag)
                )


@kernel
def _keep_bays_open(queue: Records, slots: Records, by_stop_lane: Ints, own_length: Floats) -> None:
    """A CAV must let each vehicle behind it that wants another stop-line lane reach the fork in time for its green."""
    for place, own in enumerate(by_stop_lane):
        vehicle, slot = queue[own], slots[own]
        if not vehicle["cav"]:
            continue
        if slot["stop_lane"] < 0 or (
            slot["stop_lane"] != vehicle["lane"] and vehicle["distance"] < own_length[vehicle["lane"]]
        ):
            slot["floor"] = vehicle["cruise"]  # it has yet to change lanes
            continue
        back, lag = 0.0, 0.0
        for other in by_stop_lane[place + 1 :]:
            behind = queue[other]
            if slots[other]["stop_lane"] != slot["stop_lane"]:
                break
            between = back + lag * _CREEPING  # m that the vehicles between the two take up as they roll
            back, lag = back + behind["length"] + behind["min_gap"], lag + behind["headway"]
            fork = min(own_length[vehicle["lane"]], own_length[behind["lane"]])
            shut_in_anyway = (
                slot["target_distance"] + back > fork + behind["length"] and vehicle["lane"] == slot["stop_lane"]
            )
            if behind["lane"] == vehicle["lane"] or behind["distance"] < fork or shut_in_anyway:
                continue
            deadline = bay_deadline(slots[other]["crossing"], fork, behind["cruise"], lag)
            if deadline < slot["target_time"]:
                room = room_at_bay(fork, vehicle["length"], between)
                slot["floor"] = max(slot["floor"], speed_to_reach(vehicle["distance"], room, deadline))
