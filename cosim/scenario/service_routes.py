"""From a street's name or a list of intersections to the roads of a route."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

from ..field.synchro.selection import same_street
from ..files.sheets import folded
from ..model.errors import InputError
from ..model.settings import unknown
from .services import Service
from .streets.legs import angle_between
from .streets.model import Movement, Streets, leg_bearing, length_of

_BEARINGS = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}
_SAME_WAY = 45.0  # degrees within which a road leaves in a direction


class Router:
    """A route is a list of movements, each from the road into which the last one leads."""

    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        self._onward: dict[str, list[Movement]] = defaultdict(list)
        self._into: dict[str, list[Movement]] = defaultdict(list)
        for movement in streets.movements:
            self._onward[movement.origin].append(movement)
            self._into[movement.target].append(movement)

    def route(self, service: Service) -> list[Movement]:
        direction = (service.direction or "").upper()
        if not service.nodes:
            return self._to_the_edges(self._along(service.street, direction))
        nodes = [self.node(name) for name in service.nodes]
        route = self._through(nodes, direction)
        last_road = route[-1].target if route else self._approaches(nodes[0], direction)[0]
        return self._to_the_edges([*route, self._leaving(last_road, (service.exit_direction or "").upper())])

    def node(self, name: str) -> str:
        """By its id or its name. A Synchro intersection may also be named by its two streets, in any order."""
        nodes = [node for node in self._streets.nodes.values() if node.control != "edge"]
        found = [node.id for node in nodes if folded(name) in (folded(node.id), folded(node.name or ""))]
        found = found or [node.id for node in nodes if node.name and _names_streets_of(name, node.name)]
        if len(found) > 1:
            raise InputError(f"'{name}' fits the nodes {', '.join(found)}: name one of them")
        if not found:
            raise InputError(unknown("intersection", name, [node.name or node.id for node in nodes]))
        return found[0]

    def _along(self, street: str | None, direction: str) -> list[Movement]:
        """The longest way straight on. In a corridor description a cross street has its intersection's name."""
        roads, nodes = self._streets.roads, self._streets.nodes
        starts = [one for one in self._streets.movements if one.name == f"{direction}T"]
        names = {road.name for road in roads.values() if road.name}
        if street and names:
            if not any(same_street(name, street) for name in names):
                raise InputError(unknown("street", street, names))
            starts = [one for one in starts if same_street(roads[one.origin].name or "", street)]
        elif street:
            node = self.node(street)
            starts = [one for one in starts if one.node == node and nodes[roads[one.origin].start].control == "edge"]
        if not starts:
            raise InputError(f"no traffic goes straight {direction}" + (f" on '{street}'" if street else ""))
        return max(map(self._straight_on, starts), key=len)

    def _straight_on(self, first: Movement) -> list[Movement]:
        route = [first]
        while onward := [one for one in self._onward[route[-1].target] if one.turn == "T" and one not in route]:
            route.append(onward[0])
        return route

    def _approaches(self, node: str, direction: str) -> list[str]:
        found = [one.origin for one in self._streets.movements if one.node == node and one.name.startswith(direction)]
        if not found:
            raise InputError(f"'{self._streets.name_of(node)}' has no {direction} approach")
        return list(dict.fromkeys(found))

    def _through(self, nodes: list[str], direction: str) -> list[Movement]:
        """The shortest way that passes the nodes in turn, up to the approach of the last. Without a direction, it
        comes to the first so that it goes straight on there, if it can."""
        roads = self._streets.roads
        queue = [
            (0.0, count, road, 1, list[Movement]()) for count, road in enumerate(self._approaches(nodes[0], direction))
        ]
        seen: set[tuple[str, int]] = set()
        count, furthest = len(queue), 1
        while queue:
            length, _, road, passed, route = heapq.heappop(queue)
            if passed == len(nodes):
                return route
            if (road, passed) in seen:
                continue
            seen.add((road, passed))
            furthest = max(furthest, passed)
            for movement in self._onward[road]:
                reached = passed + 1 if roads[movement.target].end == nodes[passed] else passed
                cost = length_of(roads[movement.target].line) + (0.0 if movement.turn == "T" else 1.0)
                heapq.heappush(queue, (length + cost, count, movement.target, reached, [*route, movement]))
                count += 1
        last, unreached = map(self._streets.name_of, nodes[furthest - 1 : furthest + 1])
        raise InputError(f"no road leads on from '{last}' to '{unreached}'")

    def _leaving(self, road: str, direction: str) -> Movement:
        """Straight on, unless a direction is given."""
        roads, onward = self._streets.roads, self._onward[road]
        if direction:
            bearings = {one: leg_bearing(roads[one.target], one.node) for one in onward}
            off = {one: angle_between(bearing, _BEARINGS[direction]) for one, bearing in bearings.items()}
            found = sorted((one for one in onward if off[one] <= _SAME_WAY), key=off.__getitem__)
        else:
            found = [one for one in onward if one.turn == "T" or len(onward) == 1]
        if not found:
            way = f"leave {direction}" if direction else "go straight on, so it needs an exit_direction,"
            raise InputError(f"it cannot {way} at '{self._streets.name_of(roads[road].end)}'")
        return found[0]

    def _to_the_edges(self, route: list[Movement]) -> list[Movement]:
        """Through the bends before and after it."""
        while (before := self._only(self._into[route[0].origin])) and before not in route:
            route = [before, *route]
        while (after := self._only(self._onward[route[-1].target])) and after not in route:
            route = [*route, after]
        return route

    def _only(self, movements: Iterable[Movement]) -> Movement | None:
        found = list(movements)
        return found[0] if len(found) == 1 and self._streets.nodes[found[0].node].control == "free" else None


def _names_streets_of(name: str, node_name: str) -> bool:
    streets = node_name.split("&")
    return all(any(same_street(part, street) for street in streets) for part in name.split("&"))
