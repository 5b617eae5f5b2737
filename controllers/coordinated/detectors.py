"""Presence detectors at the stop lines, and push buttons. They see that a lane is occupied, not where anyone goes."""

import numpy as np

from cosim import Bools, Network, Observation


class Detectors:
    """A lane's detector calls every group that can be reached from that lane."""

    def __init__(self, network: Network, length: float) -> None:
        behind = network.unsignalled_predecessors
        pieces = set()  # group, lane, and the position on it at which the detector starts
        for link in network.links:
            uncovered = [] if network.groups[link.group].kind == "crossing" else [(link.from_lane, length)]
            while uncovered:
                lane_number, rest = uncovered.pop()
                start = network.lanes[lane_number].length - rest
                pieces.add((link.group, lane_number, start))
                if start < 0:
                    uncovered += [(before, -start) for before in behind[lane_number]]
        table = np.array(sorted(pieces)).reshape(-1, 3)
        self._group, self._lane = table[:, :2].astype(np.int64).T
        self._start = table[:, 2]
        self._lanes = len(network.lanes)
        self._network = network

    def occupied(self, observation: Observation) -> Bools:
        """For each group: is a vehicle on one of its detectors, or someone at its button?"""
        vehicles = observation.vehicles
        foremost = np.full(self._lanes, -np.inf)
        np.maximum.at(foremost, vehicles.lane, vehicles.position)
        present = observation.signals.pedestrians > 0
        present[self._group[foremost[self._lane] >= self._start]] = True
        return present

    def queued(self, observation: Observation) -> Bools:
        """For each group: does a queue still stand in one of its lanes, maybe behind a gap in the flow?"""
        network = self._network
        standing = observation.queues.vehicles[network.link_from_lane[:-1]]
        return np.bincount(network.link_group[:-1], standing, len(network.groups)) > 0
