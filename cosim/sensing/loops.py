"""Loops: when each goes on and off, to a fraction of a step, with their faults."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats, Ints, Records
from ..model.kernels import inner_kernel, kernel
from ..model.network import Network
from ..model.observation import Actuations, Vehicles
from .noise import Channel, chance

_MOST_UNDER = 6  # loops that one vehicle covers at a time
_MOST_EVENTS = 4 * _MOST_UNDER  # of one vehicle in a step, where each of those counts it twice
_MISS, _DOUBLE = Channel.MISS.value, Channel.DOUBLE.value
_ON, _OFF = 1, -1

_LOOP = np.dtype([("number", np.int64), ("start", np.float64), ("end", np.float64)])
_EVENT = np.dtype([("at", np.float64), ("loop", np.int64), ("change", np.int64)])  # `at` is a share of the step
_BODY = np.dtype(
    [
        ("key", np.int64),
        ("row_before", np.int64),  # in the last step; -1 if it is new
        ("length", np.float64),
        ("lane", np.int64),
        ("position", np.float64),
        ("driven", np.float64),  # m in this step
        ("stop_lane", np.int64),  # -1 if it has no signal ahead
        ("stop_position", np.float64),  # m from the start of that lane; negative before it
        ("under", np.int64, _MOST_UNDER),  # the loops that it covers; -1 pads
        ("left", np.float64, _MOST_UNDER),  # m until its rear has cleared each
    ]
)


class _Laid(NamedTuple):
    loops: Records  # those of a lane are `loops[bounds[lane] : bounds[lane + 1]]`
    bounds: Ints
    miss: float  # the share of vehicles that they miss
    double: float  # and that they count twice


class Loops:
    def __init__(self, network: Network, working: Bools, stuck_on: Bools, miss: float, double: float) -> None:
        self._network = network
        laid = sorted(
            (one.lane, number, one.position, one.position + one.length)
            for number, one in enumerate(network.detectors)
            if one.kind == "loop" and working[number]
        )
        bounds = np.searchsorted([loop[0] for loop in laid], np.arange(len(network.lanes) + 1))
        self._laid = _Laid(np.array([loop[1:] for loop in laid], dtype=_LOOP), bounds, float(miss), float(double))
        self._stop_length = np.append(network.lane_length, 0.0)[network.link_from_lane]
        self._covering = [0] * len(network.detectors)  # vehicles on each
        self._bodies = np.zeros(0, dtype=_BODY)
        self._sticking = [(0.0, loop, _ON) for loop in np.flatnonzero(stuck_on).tolist()]

    def actuations(self, time: float, vehicles: Vehicles, keys: Ints, before: Ints) -> Actuations:
        """`before` has each vehicle's row in the last step, or -1."""
        earlier, self._bodies = self._bodies, self._bodies_of(vehicles, keys, before)
        found = np.empty(_MOST_EVENTS * (len(earlier) + len(vehicles)), dtype=_EVENT)
        count = _find_events(self._bodies, earlier, self._laid, self._network.lane_edge, found)
        events, self._sticking = self._sticking + found[:count].tolist(), []
        switches = []
        for at, loop, change in sorted(events, key=lambda event: event[0]):
            was_on = self._covering[loop] > 0
            self._covering[loop] += change
            if was_on != (self._covering[loop] > 0):
                switches.append((at, loop, change))
        kept = np.array(switches, dtype=_EVENT)
        return Actuations(kept["loop"].copy(), time - self._network.step * (1 - kept["at"]), kept["change"] == _ON)

    def _bodies_of(self, vehicles: Vehicles, keys: Ints, before: Ints) -> Records:
        step = self._network.step
        mean_speed: Floats = vehicles.speed
        if self._network.ballistic:
            mean_speed = vehicles.speed - vehicles.acceleration * step / 2
        bodies = np.empty(len(vehicles), dtype=_BODY)
        bodies["key"] = keys
        bodies["row_before"] = before
        bodies["length"] = vehicles.length
        bodies["lane"] = vehicles.lane
        bodies["position"] = vehicles.position
        bodies["driven"] = np.where(before >= 0, step * mean_speed, 0.0)
        bodies["stop_lane"] = self._network.link_from_lane[vehicles.link]
        bodies["stop_position"] = self._stop_length[vehicles.link] - vehicles.distance
        bodies["under"] = -1
        return bodies


@kernel
def _find_events(bodies: Records, earlier: Records, laid: _Laid, lane_edge: Ints, events: Records) -> int:
    """Each time in this step that a vehicle came on to a loop or left it. Returns their number, as do its parts."""
    count = 0
    for body in bodies:
        if body["row_before"] < 0:
            count = _enter(body, body["lane"], body["position"], laid, events, count)
            continue
        was = earlier[body["row_before"]]
        edge, edge_before = lane_edge[body["lane"]], lane_edge[was["lane"]]
        if was["lane"] == body["lane"] or edge != edge_before:  # it has not changed lanes
            for slot in range(_MOST_UNDER):
                body["under"][slot], was["under"][slot] = was["under"][slot], -1
                body["left"][slot] = was["left"][slot]
        count = _enter(body, body["lane"], body["position"] - body["driven"], laid, events, count)
        if edge != edge_before:
            count = _enter(body, was["lane"], was["position"], laid, events, count)
        stop_edge = lane_edge[was["stop_lane"]]
        if was["stop_lane"] >= 0 and stop_edge != edge and stop_edge != edge_before:  # so short that a step may skip it
            count = _enter(body, was["stop_lane"], was["stop_position"], laid, events, count)
        count = _leave(body, laid.double, events, count)
    for was in earlier:
        for loop in was["under"]:
            if loop >= 0:  # it has left the road, or that lane
                count = _note(events, count, 1.0, loop, _OFF)
    return count


@inner_kernel
def _enter(body: np.void, lane: int, front: float, laid: _Laid, events: Records, count: int) -> int:
    """`front` is where the vehicle was on that lane as the step began."""
    for loop in laid.loops[laid.bounds[lane] : laid.bounds[lane + 1]]:
        touches = front + body["driven"] >= loop["start"] and front - body["length"] < loop["end"]
        if not touches or _slot_of(body, loop["number"]) >= 0 or chance(body["key"], loop["number"], _MISS) < laid.miss:
            continue
        slot = _slot_of(body, -1)
        if slot >= 0:
            body["under"][slot] = loop["number"]
            body["left"][slot] = loop["end"] + body["length"] - front
            at = (loop["start"] - front) / body["driven"] if front < loop["start"] else 0.0
            count = _note(events, count, at, loop["number"], _ON)
    return count


@inner_kernel
def _leave(body: np.void, double: float, events: Records, count: int) -> int:
    driven = body["driven"]
    for slot in range(_MOST_UNDER):
        loop, left = body["under"][slot], body["left"][slot]
        body["left"][slot] -= driven
        if loop < 0 or left > driven:
            continue
        body["under"][slot] = -1
        if chance(body["key"], loop, _DOUBLE) < double:
            third = min(left, body["length"]) / 3  # the loop drops out under the vehicle's middle
            count = _note(events, count, (left - 2 * third) / driven, loop, _OFF)
            count = _note(events, count, (left - third) / driven, loop, _ON)
        count = _note(events, count, left / driven, loop, _OFF)
    return count


@inner_kernel
def _slot_of(body: np.void, loop: int) -> int:
    for slot in range(_MOST_UNDER):
        if body["under"][slot] == loop:
            return slot
    return -1


@inner_kernel
def _note(events: Records, count: int, at: float, loop: int, change: int) -> int:
    events[count]["at"] = at
    events[count]["loop"] = loop
    events[count]["change"] = change
    return count + 1
