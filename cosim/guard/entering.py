"""What a flying start must allow for. A CAV that does not brake for the red does not look out for others either."""

import math

import numpy as np

from ..model.arrays import Ints
from ..model.network import Network
from ..model.observation import Light, Vehicles
from ..model.occupancy import Occupancy
from .cavs import Cav, NextGreen, NextGreens
from .lingering import CLEARING_SPEED

_GREEN_REACH, _YELLOW_REACH = 4.0, 2.0  # s from the line within which a turner is taken to enter under that light
_SHORT_OF = 1.0  # m that a vehicle stays short of where it has to wait


class Entering:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._hindering: list[list[int]] = [[] for _ in network.groups]  # by group, those that may be in its way
        for signal in network.signals:
            for a, b in np.argwhere(np.logical_or(np.logical_not(signal.compatible), signal.yields)).tolist():
                if a != b:
                    self._hindering[signal.groups[b]].append(signal.groups[a])

    def is_obstructed(self, cav: Cav, occupancy: Occupancy, light: Ints) -> bool:
        """Whether its way may not be clear: a turner is inside the junction or about to enter, or someone lingers."""
        vehicles, inside, network = occupancy.vehicles, occupancy.inside, self._network
        staying = network.link_yields[inside] | (vehicles.speed < CLEARING_SPEED)
        shown = light[vehicles.group]
        on_green = (shown == Light.GREEN.value) & occupancy.near_signal(_GREEN_REACH)
        on_yellow = (shown == Light.YELLOW.value) & occupancy.near_signal(_YELLOW_REACH)
        coming = network.link_yields[vehicles.link] & (on_green | on_yellow)
        present = {*network.link_group[inside[staying]].tolist(), *vehicles.group[coming].tolist()}
        return not present.isdisjoint(self._hindering[cav.group])

    def yielding_speed(self, cav: Cav, green: NextGreen) -> float:
        """The highest speed after this step from which a turn that will have to yield can do so with normal braking."""
        network = self._network
        if not network.link_yields[cav.link] or green.arrow_start <= green.start:
            return math.inf
        via = network.links[cav.link].via
        room_to_wait = network.lanes[via[0]].length if len(via) > 1 else 0.0  # m past the stop line
        room = max(cav.distance + room_to_wait - _SHORT_OF, 0.0)
        lag = cav.max_deceleration * network.step
        return math.sqrt(lag**2 + 2 * cav.max_deceleration * room) - lag

    def has_red_beyond(self, cav: Cav, speed: float, vehicles: Vehicles, greens: NextGreens) -> bool:
        """The lifted braking holds for every signal, so the next stop line must be out of reach or surely green."""
        reach = speed * 2 * self._network.step + speed**2 / (2 * cav.max_deceleration)
        if vehicles.distances_ahead[cav.row, 1] > reach:
            return False
        group = self._network.link_group[vehicles.links_ahead[cav.row, 1]]
        if group < 0 or vehicles.distances_ahead[cav.row, 2] <= reach:
            return True
        return not greens(group).start <= greens(cav.group).start < greens(group).certain_until
