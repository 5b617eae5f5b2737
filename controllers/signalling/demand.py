"""What a signal planner needs to know of its junction: who comes when, and who is stuck."""

import math
from dataclasses import dataclass

import numpy as np

from cosim import Bools, Floats, Ints, Light, Network, Observation, Records, SignalRules

from ..traffic.approaching import approaching_of
from ..traffic.arrivals import Arrivals
from ..traffic.blockages import BLOCKED_FOR, STALLED, Blockages
from ..traffic.followers import followers_of
from ..traffic.spillback import Spillback

_QUEUED_GAP = 6.0  # m behind its leader within which a slow vehicle is held up by it
_QUEUED_SPEED = 1.0  # m/s, below which it is slow
_HALTED = 0.1  # m/s, below which a vehicle's wait counts towards the guard's maximum
_DOUBLINGS = 7  # of the reach along a queue: 128 vehicles, more than a lane holds in the detection range
_URGENCY_MEMORY = 15.0  # s in which urgency fades during a green: about as long as a side street's queue needs
_PATIENCE = 0.7  # the share of the maximum wait at which a weight has doubled
_STEEPNESS = 6  # the power by which it climbs, so that ordinary waits add next to nothing
_OPPOSING_VIEW = 15.0  # s of arrivals that make the flow to which a permissive turn yields
_QUEUE_PACE = 4.0  # m/s at which a standing queue comes up to the line
_WALKING_SPEED = 1.3  # m/s, that of SUMO's pedestrians, roughly


@dataclass(frozen=True)
class Demand:
    """`vehicles` is sorted by lane and distance, with groups counted within the signal. A crossing's waiting
    pedestrians are one record on a lane of their own."""

    vehicles: Records
    weight: Floats
    blocked: Floats  # s from now before which each cannot pass, whatever the light
    yielding: Bools  # has a link that can be permissive
    flow: Floats  # by group: vehicles a second that are about to arrive
    full: Bools  # by group: all of its exits are full
    turner_clearance: Floats  # by group, as in `Signals`


class DemandReader:
    def __init__(self, network: Network, delay_scale: float, net_edge: bool) -> None:
        self._network, self._delay_scale, self._blockages = network, delay_scale, Blockages(network)
        self._spillback = Spillback(network, net_edge)
        self._arrivals = Arrivals(network)
        self._called = np.full(len(network.groups), np.inf)  # s, since when someone has waited for each group
        self._urgency = np.zeros(len(network.groups))
        self._looked = -math.inf

    def look(self, observation: Observation) -> None:
        """Call at regular times, and before `at` in the same step."""
        self._observation = observation
        self._approaching = approaching_of(
            self._network, observation, upstream=True, lanes=self._queue_lanes(observation)
        )
        self._spillback.look(observation)
        self._arrivals.look(observation, self._approaching.vehicles)
        self._full_exit, stuck, held_elsewhere = self._blockages.of(observation)
        self._full = np.bincount(self._network.link_group[:-1], ~self._full_exit) == 0
        vehicles = observation.vehicles
        held_for = np.where(held_elsewhere & ~vehicles.cav, np.minimum(vehicles.waiting, BLOCKED_FOR), 0.0)
        self._blocked = np.append(BLOCKED_FOR * stuck + held_for, 0.0)  # s, by row and for the row -1
        self._note_waits(observation, observation.signals.light == Light.GREEN.value)

    def approaching(self, within: float) -> Ints:
        """By group: the pedestrians, and the vehicles that could be at the line in that many seconds."""
        vehicles = self._approaching.vehicles
        near = vehicles["distance"] < within * vehicles["cruise"]
        counts = np.bincount(vehicles["group"][near], minlength=len(self._network.groups))
        return counts + self._observation.signals.pedestrians

    def at(self, rules: SignalRules, horizon: float) -> Demand:
        """The junction's demand, with vehicles expected from beyond the detection range until `horizon` seconds on."""
        seen = self._approaching.at(rules.number)
        pedestrians = self._observation.signals.pedestrians
        crossings = [group for group in rules.signal.groups if pedestrians[group]]
        vehicles = self._arrivals.after(rules.number, seen, horizon, spare=len(crossings))
        for place, group in enumerate(crossings, len(vehicles) - len(crossings)):
            self._describe_walkers(vehicles[place], group)
        blocked = np.zeros(len(vehicles))
        blocked[: len(seen)] = np.maximum(self._blocked[seen["row"]], BLOCKED_FOR * self._full_exit[seen["link"]])
        order = np.lexsort((vehicles["distance"], vehicles["lane"]))
        vehicles = vehicles.take(order)
        weight = self._weights(vehicles)
        if crossings:
            weight *= np.where(vehicles["lane"] < 0, pedestrians[vehicles["group"]], 1)
        vehicles["group"] -= rules.first
        soon = vehicles["distance"] < _OPPOSING_VIEW * np.maximum(vehicles["speed"], _QUEUE_PACE)
        flow = np.bincount(vehicles["group"][soon], minlength=len(rules.switched)) / _OPPOSING_VIEW
        yielding = self._network.link_yields[vehicles["link"]]
        turner_clearance = self._observation.signals.turner_clearance[rules.rows]
        return Demand(vehicles, weight, blocked[order], yielding, flow, self._full[rules.rows], turner_clearance)

    def _note_waits(self, observation: Observation, green: Bools) -> None:
        now, vehicles = observation.time, self._approaching.vehicles
        waiting = observation.signals.pedestrians > 0
        waiting[vehicles["group"][vehicles["speed"] < _HALTED]] = True
        np.minimum(self._called, now, out=self._called, where=waiting)
        self._called[green] = np.inf
        waited = np.maximum(now - self._called, 0.0)
        rising = (waited / (_PATIENCE * self._network.max_wait)) ** _STEEPNESS
        # Urgency fades during the green instead of ending with the red, or that green would be cut at its minimum.
        fading = self._urgency * math.exp((self._looked - now) / _URGENCY_MEMORY)
        self._urgency = np.where(green, fading, rising)
        self._looked = now

    def _queue_lanes(self, observation: Observation) -> Ints:
        """A vehicle that is stuck behind one for another lane, as at a full turn bay, stands in that one's queue."""
        vehicles, network = observation.vehicles, self._network
        follower, gap = followers_of(observation)
        approach = network.link_approach[vehicles.link]
        closely_followed = (follower >= 0) & (gap < _QUEUED_GAP)
        holds_up = closely_followed & (vehicles.speed[follower] < _QUEUED_SPEED) & ~vehicles.dwelling
        same_approach = (approach >= 0) & (approach == approach[follower])
        leaders = np.flatnonzero(holds_up & same_approach)
        ahead = np.arange(len(vehicles))
        ahead[follower[leaders]] = leaders
        for _ in range(_DOUBLINGS):
            ahead = ahead[ahead]
        return network.link_from_lane[vehicles.link[ahead]]

    def _weights(self, vehicles: Records) -> Floats:
        held_up = vehicles["delay"] > STALLED
        weight: Floats = 1 + np.maximum(vehicles["delay"], 0.0) / self._delay_scale
        weight *= 1 + held_up * self._urgency[vehicles["group"]]
        weight *= self._spillback.factors(vehicles)
        return weight

    def _describe_walkers(self, record: np.void, group: int) -> None:
        """Make a blank record stand for those who wait at a crossing, one step from its line."""
        record["row"] = -1
        record["group"] = group
        record["lane"] = -1 - group
        record["link"] = self._network.groups[group].links[0]
        record["delay"] = max(self._observation.time - self._called[group], 0.0)
        record["cruise"] = record["turn_speed"] = _WALKING_SPEED
        record["acceleration"] = record["deceleration"] = record["distance"] = 1.0
