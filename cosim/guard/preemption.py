"""Preemption: when an emergency vehicle calls a signal, and which greens it gets."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..model.network import Network, Signal
from ..model.observation import Light, Observation
from ..model.priority import Event, PriorityEvent, Responder
from ..model.signalling.rules import rules_of

_QUEUE_HEADWAY = 2.5  # s of green for each vehicle in the queue ahead: a slow saturation flow
_PLATOON_HEADWAY = 1.5  # s for each vehicle that is still on its way there, since some will not have to stop
_OWN_PLACE, _PLATOON = 0.5, 40.0  # s ahead of an emergency vehicle between which such a vehicle counts
_OPEN_ROAD = 10.0  # s between the last of that queue and the emergency vehicle, so that it need not brake
_REST = 60.0  # s for which a signal ignores a vehicle that it has given up


@dataclass
class _Call:
    vehicle: str
    links: list[int]  # on its route, at this signal
    since: float  # s
    arrival: float  # s from now
    entered: bool = False
    dwelling: bool = False


class Preemption:
    """Each signal serves its calls in the order in which they came. `events` grows as the run goes."""

    def __init__(self, network: Network, max_presence: float) -> None:
        self._network, self._max_presence = network, max_presence
        self._calls: dict[int, dict[str, _Call]] = {}  # by signal and vehicle
        self._ignored_until: dict[tuple[int, str], float] = {}  # s
        self._last_call: dict[int, _Call] = {}
        self.events: list[PriorityEvent] = []

    def dwell_greens(self, observation: Observation, responders: Sequence[Responder]) -> dict[int, set[int]]:
        """For each signal that is called, the groups that are to be green."""
        now = observation.time
        coming = self._coming(responders)
        for number, calls in list(self._calls.items()):
            self._drop_calls(number, calls, coming, now)
        for (number, vehicle), (links, arrival) in sorted(coming.items(), key=lambda item: item[1][1]):
            if vehicle in self._calls.get(number, ()):
                call = self._calls[number][vehicle]
                call.links, call.arrival = links, arrival
            elif now >= self._ignored_until.get((number, vehicle), -math.inf):
                self._consider(observation, number, _Call(vehicle, links, now, arrival))
        for number in [number for number, calls in self._calls.items() if not calls]:
            del self._calls[number]
            self._log(now, Event.EXIT, self._last_call[number])
        return {number: self._serve(observation, number, calls.values()) for number, calls in self._calls.items()}

    def note_back_on_plan(self, number: int, now: float) -> None:
        self._log(now, Event.BACK_ON_PLAN, self._last_call[number])

    def _coming(self, responders: Sequence[Responder]) -> dict[tuple[int, str], tuple[list[int], float]]:
        """By signal and vehicle: its links there, and the seconds to the first. A joined signal may have two."""
        network, coming = self._network, dict[tuple[int, str], tuple[list[int], float]]()
        for responder in responders:
            for link, arrival in zip(responder.links, responder.arrivals, strict=True):
                number = network.links[link].signal
                if network.signals[number].controllable:
                    coming.setdefault((number, responder.id), ([], arrival))[0].append(link)
        return coming

    def _drop_calls(self, number: int, calls: dict[str, _Call], coming: Iterable[tuple[int, str]], now: float) -> None:
        for call in list(calls.values()):
            is_overdue = now - call.since >= self._max_presence
            if is_overdue:
                self._ignored_until[number, call.vehicle] = now + _REST
                self._log(now, Event.MAX_PRESENCE, call)
            if is_overdue or (number, call.vehicle) not in coming:
                self._last_call[number] = calls.pop(call.vehicle)
                self._log(now, Event.CALL_OFF, call)

    def _consider(self, observation: Observation, number: int, call: _Call) -> None:
        """It calls while there is still time for the longest change of lights."""
        if self._spare_time(observation, call) <= _longest_transfer(self._network, self._network.signals[number]):
            self._calls.setdefault(number, {})[call.vehicle] = call
            self._log(observation.time, Event.CALL_ON, call)

    def _spare_time(self, observation: Observation, call: _Call) -> float:
        """Seconds until its green has to start, so that the queue before it leaves in time."""
        network, vehicles = self._network, observation.vehicles
        lanes = sorted(set(_lanes_of(network, call.links[:1])))
        heads_there = np.isin(network.link_from_lane[vehicles.links_ahead], lanes)
        leads = call.arrival - vehicles.distances_ahead / network.lane_speed[lanes[0]]  # s
        is_ahead = (leads > _OWN_PLACE) & (leads < _PLATOON)
        on_the_way = np.count_nonzero(heads_there & is_ahead) / len(lanes)
        clearing = max(observation.queues.vehicles[lanes].max() * _QUEUE_HEADWAY, on_the_way * _PLATOON_HEADWAY)
        return float(call.arrival - clearing - _OPEN_ROAD)

    def _can_wait(self, observation: Observation, call: _Call) -> bool:
        """Whether the greens that are showing can go on, and still end in time. No other may start."""
        network, signals, own = self._network, observation.signals, self._network.links[call.links[0]].group
        signal = network.signals[network.groups[own].signal]
        first, lights = signal.groups[0], signals.light[list(signal.groups)]
        rivals = [group for group in signal.groups if not signal.compatible[group - first][own - first]]
        if call.entered or Light.YELLOW in lights or Light.GREEN not in signals.light[rivals]:
            return False
        transfer = 0.0
        for group in rivals:
            end = signals.last_green_end[group]
            if signals.light[group] == Light.GREEN:
                end = max(signals.since[group] + network.groups[group].min_green, observation.time + network.step)
            transfer = max(transfer, end + signal.intergreen[group - first][own - first] - observation.time)
        return self._spare_time(observation, call) > transfer

    def _serve(self, observation: Observation, number: int, calls: Iterable[_Call]) -> set[int]:
        """The vehicles' own groups come first, then those that share their lanes, then what disturbs least."""
        network, light = self._network, observation.signals.light
        signal = network.signals[number]
        served: list[int] = []
        waiting = list(calls)
        green = [group for group in signal.groups if light[group] == Light.GREEN]
        holding = {group for group in green if network.groups[group].kind != "crossing"}
        if holding and all(self._can_wait(observation, call) for call in waiting):
            return holding
        for call in waiting:
            _admit(signal, served, network.link_group[call.links].tolist())
        for call in (call for call in waiting if network.links[call.links[0]].group in served):
            _admit(signal, served, _groups_on_its_lanes(network, call.links))
            if not call.entered:
                call.entered = True
                self._log(observation.time, Event.ENTRY, call)
            if not call.dwelling and light[network.links[call.links[0]].group] == Light.GREEN:
                call.dwelling = True
                self._log(observation.time, Event.DWELL, call)
        needed = set(served)
        stage = max(signal.stages, key=lambda one: (len(needed.intersection(one.groups)), one.duration))
        driven = [group for group in (*green, *stage.groups) if network.groups[group].kind != "crossing"]
        _admit(signal, served, driven, needed)
        return set(served)

    def _log(self, time: float, event: Event, call: _Call) -> None:
        self.events.append(PriorityEvent(time, event, call.vehicle, self._network.links[call.links[0]].group))


def _admit(signal: Signal, served: list[int], groups: Iterable[int], first: Iterable[int] | None = None) -> None:
    """Add those that may be green with all so far, unless one that comes `first` would have to yield to them."""
    start = signal.groups[0]
    ahead = list(served if first is None else first)
    for group in groups:
        fits = all(signal.compatible[group - start][other - start] for other in served)
        if group not in served and fits and not any(signal.yields[other - start][group - start] for other in ahead):
            served.append(group)


def _lanes_of(network: Network, links: Sequence[int]) -> list[int]:
    """All from which the movements of these links are made."""
    own = [link for one in links for link in network.movements[network.link_movement[one]].links]
    return [network.links[link].from_lane for link in own]


def _groups_on_its_lanes(network: Network, links: Sequence[int]) -> list[int]:
    """Whoever waits for one of these stands in its way."""
    lanes = set(_lanes_of(network, links))
    groups = network.signals[network.links[links[0]].signal].groups
    return [group for group in groups if lanes.intersection(network.link_from_lane[list(network.groups[group].links)])]


def _longest_transfer(network: Network, signal: Signal) -> float:
    """Seconds to its green if a yellow has just begun, after which a rival has its minimum green and clears."""
    rules = rules_of(network, signal)
    driven = [own for own in rules.switched if not rules.walked[own]]
    change = max((rules.longest_change[own] for own in driven), default=0.0)
    turns = [rules.longest_change[own] if rules.walked[own] else rules.turn[own] for own in rules.switched]
    return (change + max(turns, default=0.0)) * rules.step
