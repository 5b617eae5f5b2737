"""Who is in a junction, or near one."""

from functools import cached_property

import numpy as np

from .arrays import Bools, Floats
from .network import Network
from .observation import Vehicles

_AT_THE_LINE = 5.0  # m within which a standing vehicle is the first of its queue, since a car is as long


class Occupancy:
    """By the rows of `vehicles`. `inside` is the link on which one crosses a signal's junction, or -1."""

    def __init__(self, network: Network, vehicles: Vehicles) -> None:
        self._network = network
        self.vehicles = vehicles
        self.inside = network.lane_link[vehicles.lane]

    def near_signal(self, seconds: float | Floats) -> Bools:
        """Who is at its next stop line, or will be within that time at its speed."""
        return self.vehicles.distance < _AT_THE_LINE + seconds * self.vehicles.speed

    def near_junction(self, seconds: float) -> Bools:
        """The same for the end of its lane, with or without a signal. One that is inside a junction is near it."""
        return self._to_junction < _AT_THE_LINE + seconds * self.vehicles.speed

    @cached_property
    def _to_junction(self) -> Floats:
        lanes, network = self.vehicles.lane, self._network
        return np.where(network.lane_internal[lanes], 0.0, network.lane_length[lanes] - self.vehicles.position)


def occupancy_of(network: Network, vehicles: Vehicles) -> Occupancy:
    """All who ask about the same step in turn get the same one."""
    last: Occupancy | None = network._kept.get(Occupancy)
    if last is None or last.vehicles is not vehicles:
        last = network._kept[Occupancy] = Occupancy(network, vehicles)
    return last
