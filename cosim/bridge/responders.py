"""The emergency vehicles that are on their way, for preemption."""

import contextlib
from collections.abc import Callable, Collection, Iterable
from itertools import accumulate

import numpy as np

from ..model.network import Network
from ..model.observation import SIGNALS_AHEAD, Vehicles
from ..model.priority import Responder
from .enlisting import has_blue_light
from .session import Sumo
from .stop_lines import StopLines


class ResponderReader:
    """A vehicle is known from `notice` seconds before it enters, if SUMO has loaded it by then."""

    def __init__(self, sumo: Sumo, network: Network, notice: float) -> None:
        self._sumo, self._network, self._notice = sumo, network, notice
        self._stop_lines = StopLines(network)
        self._lengths = {lane.edge: lane.length for lane in network.lanes}
        self._departures: dict[str, float] = {}  # s, as intended
        self._note(sumo.api.vehicle.getLoadedIDList())

    def advance(self, arrived: Collection[str]) -> None:
        self._note(self._sumo.api.simulation.getLoadedIDList())
        for name in self._departures.keys() & arrived:
            del self._departures[name]

    def under_way(self, time: float, vehicles: Callable[[], Vehicles]) -> list[Responder]:
        """One that stands at a stop, or off the road, needs no green."""
        found = []
        for name in [name for name, departure in self._departures.items() if departure <= time + self._notice]:
            try:
                responder = self._describe(name, max(self._departures[name] - time, 0.0), vehicles())
            except self._sumo.refusal:  # SUMO has discarded it
                del self._departures[name]
                continue
            if responder:
                found.append(responder)
        return found

    def _note(self, names: Iterable[str]) -> None:
        api = self._sumo.api
        for name in names:
            with contextlib.suppress(self._sumo.refusal):  # it was dropped at once
                if api.vehicle.getVehicleClass(name) == "emergency" or has_blue_light(self._sumo, name):
                    self._departures[name] = api.simulation.getTime() - api.vehicle.getDepartDelay(name)

    def _describe(self, name: str, enters_in: float, vehicles: Vehicles) -> Responder | None:
        vehicle, network = self._sumo.api.vehicle, self._network
        if (row := vehicles.row.get(name)) is not None:
            if vehicles.dwelling[row]:
                return None
            inside = network.lane_link[vehicles.lane[row]]  # it needs its green until it has left that junction
            links = np.append(inside, vehicles.links_ahead[row])
            distances = np.append(0.0, vehicles.distances_ahead[row])
        elif vehicle.getDeparture(name) >= 0:
            return None
        else:
            ahead = self._stop_lines.ahead([vehicle.getNextTLS(name)], [0])[:, 0]
            links, distances = ahead[:SIGNALS_AHEAD].astype(int), ahead[SIGNALS_AHEAD:]
        known = links >= 0
        limits = network.lane_speed[network.link_from_lane[links[known]]]
        speeds = (limits * vehicle.getSpeedFactor(name)).clip(max=vehicle.getMaxSpeed(name))
        arrivals = enters_in + distances[known] / speeds
        return Responder(name, tuple(links[known].tolist()), tuple(arrivals.tolist()), self._edges_ahead(name))

    def _edges_ahead(self, name: str) -> frozenset[str]:
        vehicle = self._sumo.api.vehicle
        own, *onward = vehicle.getRoute(name)[max(vehicle.getRouteIndex(name), 0) :]
        starts = accumulate((self._lengths.get(edge, 0.0) for edge in onward), initial=0.0)
        return frozenset(
            (own, *(edge for edge, start in zip(onward, starts, strict=False) if start < self._network.detection_range))
        )
