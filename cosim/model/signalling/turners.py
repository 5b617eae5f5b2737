"""Turners who wait inside a junction. They leave only once the oncoming traffic has stopped, and need time for it."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..drivers import USUAL_DRIVER
from ..network import Network
from ..observation import Light, Vehicles
from ..occupancy import occupancy_of

_NOTICE = 2.0  # s before its end at which controllers tend to commit the end of a green
_ROLLING = 1.0  # m/s, below which a turner inside the junction is waiting for something
_ENTERING = 1.0  # s from the start of a green until its first vehicle can be in a turner's way
_RED = Light.RED.value


class Turners:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._to_exit: dict[int, float] = {}  # m from the start of a signal's junction lane
        self._way_out: dict[int, float] = {}  # m from a turn's place to wait to the exit, by its link
        self._approaches: list[set[int]] = [set() for _ in network.signals]  # -1 stands for its crosswalks
        for number, link in enumerate(network.links):
            self._approaches[link.signal].add(link.approach)
            to_exit = np.cumsum(network.lane_length[list(link.via)][::-1])[::-1].tolist()
            self._to_exit.update(zip(link.via, to_exit, strict=True))
            if len(link.via) > 1 and network.link_yields[number]:
                self._way_out[number] = to_exit[1]
        self._opposing: dict[int, list[int]] = {}  # by group, those that it yields to
        for group, other in network.yielding.tolist():
            self._opposing.setdefault(group, []).append(other)

    def clearances(self, vehicles: Vehicles, light: Ints) -> Floats:
        """By group: the seconds from an end of its green now until its turners are out of the way; 0 if it has none."""
        needed = np.zeros(len(light))
        if not self._way_out:
            return needed
        occupancy = occupancy_of(self._network, vehicles)
        near = occupancy.near_signal(_NOTICE + vehicles.speed / (2 * vehicles.max_deceleration))
        passing = near & (light[vehicles.group] != _RED)
        crossing = np.where(passing & (vehicles.group >= 0), vehicles.link, occupancy.inside)
        rows = (crossing >= 0).nonzero()[0]
        links = crossing[rows].tolist()
        in_use = {self._network.links[link].approach for link in set(links)}
        turners = []  # each one's link, whether it waits, and the seconds that it takes to leave
        in_line = []  # the links of those who wait inside
        crossed: dict[int, float] = {}  # by group, the seconds until those who are crossing now are out
        for row, link, inside in zip(rows.tolist(), links, occupancy.inside[rows].tolist(), strict=True):
            is_inside = inside in self._way_out
            if is_inside or link in self._way_out:
                turn = inside if is_inside else link
                waits, leaving = self._leaving(vehicles, row, turn, is_inside, self._is_opposed(turn, in_use))
                turners.append((turn, waits, leaving))
                if waits and is_inside:
                    in_line.append(turn)
            elif inside >= 0:
                group = self._network.links[inside].group
                crossed[group] = max(crossed.get(group, 0.0), self._crossing(vehicles, row))
        for turn, waits, leaving in turners:
            group = self._network.links[turn].group
            oncoming = (crossed.get(other, 0.0) for other in self._opposing.get(group, ()))
            starting = max([self._network.groups[group].yellow, *oncoming])
            starting += USUAL_DRIVER.follow_up * max(in_line.count(turn) - 1, 0)
            needed[group] = max(needed.item(group), (starting if waits else 0.0) + leaving - _ENTERING)
        return needed

    def longest_clearances(self) -> Floats:
        """By group, what one usual turner needs if the oncoming traffic starts from its line as the green ends."""
        network, car = self._network, USUAL_DRIVER
        crossing = np.zeros(len(network.groups))
        for link in network.links:
            time = _time_to_cover(link.length + car.length, 0.0, car.acceleration_share * car.max_acceleration)
            crossing[link.group] = max(crossing[link.group], 0.0 if link.approach < 0 else time)
        needed = np.zeros(len(network.groups))
        for turn, way in self._way_out.items():
            group = network.links[turn].group
            starting = max([network.groups[group].yellow, *crossing[self._opposing.get(group, [])]])
            leaving = _time_to_cover(way + car.length, 0.0, car.max_acceleration)
            needed[group] = max(needed[group], starting + leaving - _ENTERING)
        return needed

    def _crossing(self, vehicles: Vehicles, row: int) -> float:
        """Seconds until one who is in the junction is out. From a queue that only starts, that outlasts a yellow."""
        way = self._to_exit[vehicles.lane.item(row)] - vehicles.position.item(row) + vehicles.length.item(row)
        gain = USUAL_DRIVER.acceleration_share * vehicles.max_acceleration.item(row)
        return _time_to_cover(way, vehicles.speed.item(row), gain)

    def _is_opposed(self, turn: int, in_use: set[int]) -> bool:
        """Whether a turner may meet someone: on foot, or from another of those approaches."""
        link = self._network.links[turn]
        others = self._approaches[link.signal] - {link.approach}
        return -1 in others or not others.isdisjoint(in_use)

    def _leaving(
        self, vehicles: Vehicles, row: int, turn: int, is_inside: bool, is_opposed: bool
    ) -> tuple[bool, float]:
        """Whether it waits, and the seconds until it is out: from its start if it does, and else from now."""
        link, speed, gain = self._network.links[turn], vehicles.speed.item(row), vehicles.max_acceleration.item(row)
        if is_inside:
            way = self._to_exit[vehicles.lane.item(row)] - vehicles.position.item(row)
        else:
            way = vehicles.distance.item(row) + link.length
        waits = way >= self._way_out[turn] and (is_opposed or (is_inside and speed < _ROLLING))
        if waits:
            speed, way = 0.0, self._way_out[turn]
        way += vehicles.length.item(row)
        return waits, max(_time_to_cover(way, speed, gain), way / link.speed)


def _time_to_cover(way: float, speed: float, gain: float) -> float:
    return (math.sqrt(speed**2 + 2 * gain * way) - speed) / gain
