"""The ways straight on along each street, from signal to signal."""

from dataclasses import dataclass

from ..model.network import Network
from ..model.roads import bend

_FURTHEST = 3000.0  # m between two signals of one corridor
_MOST_LANES = 16  # of an edge
_TURN = 1.0  # radians from which a bend is a turn into another street
_WORDS = {"NB": "north", "EB": "east", "SB": "south", "WB": "west"}
_WORDS |= {"NE": "north-east", "SE": "south-east", "SW": "south-west", "NW": "north-west"}


@dataclass(frozen=True)
class ThroughRoute:
    links: tuple[int, ...]  # one for each stop line
    places: tuple[float, ...]  # m from the first stop line
    bound: str  # such as NB
    street: str  # empty where the net names none

    @property
    def direction(self) -> str:
        return f"{_WORDS[self.bound]}bound" if self.bound in _WORDS else "straight on"


def through_routes(network: Network) -> list[ThroughRoute]:
    """The longest first. A signal's cross street is a route of one stop line."""
    through: dict[int, int] = {}  # by approach
    for number, link in enumerate(network.links):
        is_through = link.name[2:] == "T" if link.name else link.direction == "s"
        if link.approach >= 0 and is_through and network.lanes[link.from_lane].cars:
            through.setdefault(link.approach, number)
    approach_of = {approach.id: number for number, approach in enumerate(network.approaches)}
    onward = {approach: _next_stop_line(network, link, approach_of) for approach, link in through.items()}
    onward = {approach: found for approach, found in onward.items() if found and found[0] in through}
    reached = {found[0] for found in onward.values() if found}
    routes = []
    for first in (approach for approach in through if approach not in reached):
        places, approach = {first: 0.0}, first
        while (found := onward.get(approach)) and found[0] not in places:
            places[found[0]] = places[approach] + found[1]
            approach = found[0]
        links = tuple(through[approach] for approach in places)
        bounds = [network.links[link].name[:2] for link in links]
        streets = [network.approaches[approach].street for approach in places]
        routes.append(
            ThroughRoute(links, tuple(places.values()), max(bounds, key=bounds.count), max(streets, key=streets.count))
        )
    return sorted(routes, key=lambda route: -len(route.links))


def _next_stop_line(network: Network, link: int, approach_of: dict[str, int]) -> tuple[int, float] | None:
    """The approach that the road leads to, and the metres to its line."""
    lanes = network.lanes
    lane, distance = network.links[link].to_lane, network.links[link].length
    while distance < _FURTHEST:
        distance += max(lanes[lane].length, 0.1)
        if lanes[lane].edge in approach_of:
            return approach_of[lanes[lane].edge], distance
        first = lane - lanes[lane].index
        beside = [
            other for other, one in enumerate(lanes[first : first + _MOST_LANES], first) if one.edge == lanes[lane].edge
        ]
        following = next((way for own in (lane, *beside) if (way := _straight_on(network, own)) is not None), None)
        if following is None:
            return None
        lane = following
    return None


def _straight_on(network: Network, lane: int) -> int | None:
    """None where it ends, or only turns off."""
    lanes = network.lanes
    for after in network.ways_on[lane]:
        is_straight = lanes[lane].internal or bend(lanes[lane], lanes[network.past_junction(after)]) < _TURN
        if lanes[after].cars and is_straight:
            return after
    return None
