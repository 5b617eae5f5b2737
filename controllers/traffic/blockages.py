"""Who cannot pass the next stop line for now, whatever its light."""

from typing import NamedTuple

import numpy as np

from cosim import Bools, Light, Network, Observation

from .exits import Exits

BLOCKED_FOR = 20.0  # s for which a full exit or a stalled vehicle is expected to stay so
STALLED = 6.0  # s of standing, with a green and room ahead, after which a vehicle is taken to be stuck

_FULL = 0.75  # the share of an exit that, once taken by slow vehicles, stops more from entering
_ROOM_TO_MOVE = 12.0  # m ahead of a vehicle: more than a queue that starts to move leaves


class Blockage(NamedTuple):
    full_exit: Bools  # by link
    stuck: Bools  # by vehicle: its exit is full, or it does not move though it could
    held_elsewhere: Bools  # it stands, and in no queue that reaches the line: at a side street, or behind a parked van


class Blockages:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._exits = Exits(network)

    def of(self, observation: Observation) -> Blockage:
        vehicles, signals = observation.vehicles, observation.signals
        full_exit = self._exits.occupancy(observation) > _FULL
        stuck = np.append(full_exit, False)[vehicles.link]
        standing = (vehicles.waiting > STALLED) & (vehicles.group >= 0)
        if not standing.any():
            return Blockage(full_exit, stuck, standing)
        long_green = (signals.light == Light.GREEN.value) & (observation.time - signals.since > STALLED)
        could_move = observation.gap > np.minimum(_ROOM_TO_MOVE, vehicles.distance)
        stuck |= standing & long_green[vehicles.group] & could_move & ~self._network.link_yields[vehicles.link]
        return Blockage(full_exit, stuck, standing & (observation.queues.lane_of < 0))
