"""How much green each signal group needs, by what its detectors count. Priority takes only the rest."""

import math

import numpy as np

from cosim import Floats, Light, Network, Observation

START_UP = 3.0  # s from the start of a green until its queue moves
HEADWAY = 2.0  # s of green for each vehicle


class Needs:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._was_green = np.zeros(len(network.groups), dtype=np.bool_)
        self._passed = np.zeros(len(network.links) + 1)  # vehicles by link, in the green that is showing
        self._last: Floats = np.zeros(len(network.groups))  # s that the last green needed; inf if it left a queue

    def count(self, observation: Observation) -> None:
        """Call it in every step."""
        network, vehicles = self._network, observation.vehicles
        is_green = observation.signals.light == Light.GREEN.value
        crossing = (vehicles.distance < vehicles.speed * network.step) & is_green[vehicles.group]
        np.add.at(self._passed, vehicles.link[crossing], 1.0)
        for group in np.flatnonzero(self._was_green & ~is_green).tolist():
            links = list(network.groups[group].links)
            by_lane = np.bincount(network.link_from_lane[links], self._passed[links])
            has_failed = np.any(observation.queues.lane_of[vehicles.group == group] >= 0)
            self._last[group] = math.inf if has_failed else _green_for(by_lane.max())
            self._passed[links] = 0.0
        self._was_green = is_green

    def of(self, observation: Observation, group: int) -> float:
        """Seconds from now, or from the start of its next green: for its queue, and for as many as came last time."""
        network, signals = self._network, observation.signals
        queue = observation.queues.vehicles[network.link_from_lane[list(network.groups[group].links)]].max()
        shown = observation.time - signals.since[group] if signals.light[group] == Light.GREEN else 0.0
        return float(max(_green_for(queue), self._last[group] - shown))


def _green_for(vehicles: float) -> float:
    return START_UP + HEADWAY * vehicles if vehicles else 0.0
