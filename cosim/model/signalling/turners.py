"""Turners who wait inside a junction. They leave only once the oncoming traffic has stopped, and need time for it."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..network import Network
from ..observation import Light, Vehicles

_NOTICE = 2.0  # s before its end at which controllers tend to commit the end of a green
_AT_THE_LINE = 2.0  # m from the stop line within which a standing turner is about to enter
_ROLLING = 1.0  # m/s, below which a turner inside the junction is waiting for something
_FOLLOW_UP = 2.5  # s after a waiting turner at which the one behind it leaves
_ENTERING = 1.0  # s from the start of a green until its first vehicle can be in a turner's way


class Turners:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._left = np.zeros(len(network.lanes))  # m from the start of a junction lane to the junction's exit
        self._way_out = np.zeros(len(network.links) + 1)  # m from a link's place to wait to the exit; 0 if it has none
        self._length = np.array([link.length for link in network.links])  # m across the junction
        self._speed = np.array([link.speed for link in network.links])
        self._walked = np.zeros(len(network.signals), dtype=np.bool_)
        for number, link in enumerate(network.links):
            self._walked[link.signal] |= link.approach < 0
            if len(link.via) > 1 and network.signals[link.signal].permissive[link.index] == "g":
                lanes = list(link.via)
                self._left[lanes] = np.cumsum(network.lane_length[lanes][::-1])[::-1]
                self._way_out[number] = self._left[lanes[1]]
        self._link_of = np.where(self._way_out[network.lane_link] > 0, network.lane_link, -1)
        self._yellow = np.array([group.yellow for group in network.groups])

    def clearances(self, vehicles: Vehicles, light: Ints) -> Floats:
        """By group: the seconds from an end of its green now until its turners are out of the way; 0 if it has none."""
        needed = np.zeros(len(light))
        if not self._way_out.any():
            return needed
        stopping = vehicles.speed**2 / (2 * vehicles.max_deceleration)
        passing = vehicles.distance < _AT_THE_LINE + _NOTICE * vehicles.speed + stopping
        passing &= (vehicles.group >= 0) & (light[vehicles.group] != Light.RED.value)
        links = np.where(passing & (self._link_of[vehicles.lane] < 0), vehicles.link, self._link_of[vehicles.lane])
        rows = np.flatnonzero(self._way_out[links])
        if not len(rows):
            return needed
        links, inside = links[rows], self._link_of[vehicles.lane[rows]] >= 0
        groups, way_out = self._network.link_group[links], self._way_out[links]
        left = self._left[vehicles.lane[rows]] - vehicles.position[rows]
        left = np.where(inside, left, vehicles.distance[rows] + self._length[links])
        held = self._is_opposed(vehicles, passing, links) | (inside & (vehicles.speed[rows] < _ROLLING))
        waits = held & (left >= way_out)
        speed, gain = np.where(waits, 0.0, vehicles.speed[rows]), vehicles.max_acceleration[rows]
        way = np.where(waits, way_out, left) + vehicles.length[rows]
        leaving = np.maximum((np.sqrt(speed**2 + 2 * gain * way) - speed) / gain, way / self._speed[links])
        in_line = np.bincount(links, waits & inside)[links]
        starting = self._yellow[groups] + _FOLLOW_UP * np.maximum(in_line - 1, 0)
        np.maximum.at(needed, groups, waits * starting + leaving - _ENTERING)
        return needed

    def _is_opposed(self, vehicles: Vehicles, passing: Bools, links: Ints) -> Bools:
        """Whether a turner on each of these links may meet someone: from another approach, or on foot."""
        network = self._network
        crossing = np.where(passing, vehicles.link, network.lane_link[vehicles.lane])
        crossing = crossing[network.link_approach[crossing] >= 0]
        at_signal = np.bincount(network.link_signal[crossing], minlength=len(network.signals))
        from_approach = np.bincount(network.link_approach[crossing], minlength=len(network.approaches))
        signals = network.link_signal[links]
        return np.asarray((at_signal[signals] > from_approach[network.link_approach[links]]) | self._walked[signals])
