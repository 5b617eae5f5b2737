"""Following each vehicle from its loading to its insertion, since SUMO writes nothing about one that it discards."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from ..model.network import Network
from ..model.trips import Itinerary, Uninserted
from .route_draws import stated_route
from .session import Sumo

_Route = tuple[str, ...]  # edges; those of a trip that has not been routed yet are only its ends and waypoints
_ZONE_EDGES = ("-source", "-sink")  # the ends of their ids


class DemandWatch:
    def __init__(self, sumo: Sumo, network: Network, time: float) -> None:
        self._sumo, self._network = sumo, network
        self._waiting: dict[str, tuple[Uninserted, _Route]] = {}
        self._fleeting: dict[str, float] = {}  # loaded and dropped within one step, with that step's time
        self._flows: dict[str, tuple[Uninserted, _Route]] = {}  # the first vehicle of each
        self._routes: dict[_Route, _Route] = {}  # so that many vehicles share one tuple
        self._signalled = {
            (network.lanes[link.from_lane].edge, network.lanes[link.to_lane].edge): number
            for number, link in enumerate(network.links)
            if link.approach >= 0
        }
        self.itineraries: dict[str, Itinerary] = {}
        vehicle = sumo.api.vehicle
        self._note_itineraries(vehicle.getLoadedIDList())
        inserted = {*vehicle.getIDList(), *vehicle.getTeleportingIDList()}
        self._note((one for one in vehicle.getLoadedIDList() if one not in inserted), time)

    def after_step(self, time: float) -> None:
        simulation = self._sumo.api.simulation
        loaded, departed = simulation.getLoadedIDList(), set(simulation.getDepartedIDList())
        self._note_itineraries(loaded)
        for one in departed:
            self._waiting.pop(one, None)
        held = [one for one in loaded if one not in departed]
        new_flows = [one for one in loaded if _flow_of(one) and _flow_of(one) not in self._flows]
        if not held and not new_flows:
            return
        present = set(self._sumo.api.vehicle.getLoadedIDList())
        self._note((one for one in held if one in present), time)
        self._fleeting |= {one: time - self._network.step for one in held if one not in present}
        for one in new_flows:
            if one in present:
                self._flows[_flow_of(one)] = self._waiting.get(one) or self._describe(one, time)

    def uninserted(self, time: float) -> dict[str, Uninserted]:
        """The vehicles that were due by `time` and still wait, or that SUMO has discarded."""
        present = set(self._sumo.api.vehicle.getLoadedIDList())
        pending = set(self._sumo.api.simulation.getPendingVehicles())
        first_links: dict[tuple[_Route, str], int] = {}
        found = {}
        for name, (vehicle, route) in (self._fleeting_vehicles() | self._waiting).items():
            if vehicle.intended_depart > time:
                continue
            if name in present and name not in pending and vehicle.intended_depart <= time - self._network.step:
                found[name] = replace(vehicle, is_due=False)
                continue
            if (route, vehicle.type) not in first_links:
                first_links[route, vehicle.type] = self._first_link(route, vehicle.type)
            found[name] = replace(vehicle, link=first_links[route, vehicle.type], discarded=name not in present)
        return found

    def _note_itineraries(self, names: Iterable[str]) -> None:
        vehicle = self._sumo.api.vehicle
        for name in names:
            with contextlib.suppress(self._sumo.refusal):  # it was dropped at once
                edges = vehicle.getRoute(name)
                origin, destination = ("" if edge.endswith(_ZONE_EDGES) else edge for edge in (edges[0], edges[-1]))
                line, persons = vehicle.getLine(name), vehicle.getPersonNumber(name)
                self.itineraries[name] = Itinerary(origin, destination, stated_route(self._sumo, name), line, persons)

    def _note(self, names: Iterable[str], time: float) -> None:
        self._waiting |= {name: self._describe(name, time) for name in names}

    def _describe(self, name: str, time: float) -> tuple[Uninserted, _Route]:
        vehicle = self._sumo.api.vehicle
        route = tuple(vehicle.getRoute(name))
        intended_depart = time - vehicle.getDepartDelay(name)
        return Uninserted(vehicle.getTypeID(name), intended_depart), self._routes.setdefault(route, route)

    def _fleeting_vehicles(self) -> dict[str, tuple[Uninserted, _Route]]:
        """SUMO told nothing but their ids, so they take after their flow. Scaling the demand down drops vehicles in
        just this way, and those were never part of it."""
        if not self._fleeting or self._scaled_down():
            return {}
        found = {}
        for name, time in self._fleeting.items():
            sibling, route = self._flows.get(_flow_of(name), (Uninserted("", time), ()))
            found[name] = Uninserted(sibling.type, time), route
        return found

    def _scaled_down(self) -> bool:
        simulation, types = self._sumo.api.simulation, self._sumo.api.vehicletype
        return bool(simulation.getScale() * min(map(types.getScale, types.getIDList())) < 1)

    def _first_link(self, route: _Route, vehicle_type: str) -> int:
        """A link of the first signalled movement on a route; -1 if there is none."""
        for ends in pairwise(route):
            edges = ends if ends in self._signalled else self._way(*ends, vehicle_type)
            for turn in pairwise(edges):
                if turn in self._signalled:
                    return self._signalled[turn]
        return -1

    def _way(self, origin: str, destination: str, vehicle_type: str) -> _Route:
        try:
            return tuple(self._sumo.api.simulation.findRoute(origin, destination, vehicle_type).edges)
        except self._sumo.refusal:  # its type may not use those edges
            return ()


def _flow_of(vehicle_id: str) -> str:
    """SUMO names the vehicles of a flow FLOW.NUMBER. Empty for any other name."""
    flow, _, number = vehicle_id.rpartition(".")
    return flow if number.isdecimal() else ""
