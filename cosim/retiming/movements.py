"""Routes as the signalled movements that they make."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..model.network import Network

_OWN_LANES = {"bicycle": "bicycle", "tram": "tram"}  # vehicle class: the kind of group that it uses where there is one

MovementLinks = tuple[int, ...]  # its links, one for each lane that it can use


class Passage(NamedTuple):
    """A route's crossing of a stop line."""

    movement: MovementLinks
    place: int  # in the route, of the edge that ends at the stop line


class Movements:
    """The movements that a plan can stop. Any other stop line is just road."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._links: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)  # edges: lane: link
        for number, link in enumerate(network.links):
            if network.signals[link.signal].controllable and not network.groups[link.group].fixed:
                edges = network.lanes[link.from_lane].edge, network.lanes[link.to_lane].edge
                self._links[edges].setdefault(link.from_lane, number)
        self.length = {lane.edge: lane.length for lane in network.lanes}  # m
        self.speed: dict[str, float] = {}  # m/s
        for lane in network.lanes:
            self.speed[lane.edge] = max(lane.speed, self.speed.get(lane.edge, 0.0))
        self._known: dict[tuple[tuple[str, ...], str], list[Passage]] = {}

    def along(self, edges: tuple[str, ...], vehicle_class: str) -> list[Passage]:
        kind = _OWN_LANES.get(vehicle_class, "vehicle")
        if (edges, kind) not in self._known:
            signalled = ((place, pair) for place, pair in enumerate(pairwise(edges)) if pair in self._links)
            self._known[edges, kind] = [Passage(self._movement(pair, kind), place) for place, pair in signalled]
        return self._known[edges, kind]

    def _movement(self, edges: tuple[str, str], kind: str) -> MovementLinks:
        network, links = self._network, tuple(self._links[edges].values())
        own = tuple(link for link in links if network.groups[network.links[link].group].kind == kind)
        if kind == "vehicle":
            own = tuple(link for link in own if network.lanes[network.links[link].from_lane].cars) or own
        return own or links

    def yields(self, movement: MovementLinks) -> bool:
        return bool(self._network.link_yields[movement[0]])

    def distance(self, edges: Sequence[str]) -> float:
        return sum(self.length[edge] for edge in edges)

    def free_time(self, edges: Sequence[str]) -> float:
        """Seconds at the speed limits."""
        return sum(self.length[edge] / self.speed[edge] for edge in edges)
