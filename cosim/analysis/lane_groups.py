"""The movements that share lanes at a stop line, and the room that their queue has."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ..model.network import Network
from ..model.roads import StopLane
from .turns import MovementName, movements_by_link


@dataclass(frozen=True)
class LaneGroup:
    approach: int
    lanes: frozenset[int]
    links: dict[MovementName, list[int]]
    storage: float | None  # m, if all its lanes are bays
    reach: float  # m back to the signal before, or to the edge of the net


def lane_groups(network: Network) -> list[LaneGroup]:
    """A cycle lane beside the cars' is no part of their movement's group."""
    links: defaultdict[MovementName, list[int]] = defaultdict(list)
    for link, movement in movements_by_link(network).items():
        links[movement].append(link)
    joined: list[tuple[set[int], dict[MovementName, list[int]]]] = []
    for movement, own in links.items():
        own.sort(key=lambda link: not network.lanes[network.links[link].from_lane].cars)
        lanes, members = _for_cars(network, (network.links[link].from_lane for link in own)), {movement: own}
        for other in [other for other in joined if other[0] & lanes]:
            joined.remove(other)
            lanes, members = other[0] | lanes, other[1] | members
        joined.append((lanes, members))
    return [_group(network, lanes, members) for lanes, members in joined]


def _for_cars(network: Network, lanes: Iterable[int]) -> set[int]:
    every = set(lanes)
    return {lane for lane in every if network.lanes[lane].cars} or every


def _group(network: Network, lanes: set[int], links: dict[MovementName, list[int]]) -> LaneGroup:
    own = [network.stop_lanes[lane] for lane in lanes]
    storage = max(_bay_length(network, lane) for lane in own) if all(lane.is_bay for lane in own) else None
    return LaneGroup(own[0].approach, frozenset(lanes), links, storage, max(lane.road[-1].far for lane in own))


def _bay_length(network: Network, bay: StopLane) -> float:
    """Without its taper."""
    pieces = (piece for piece in bay.road if piece.near < bay.length and not network.lanes[piece.lane].internal)
    return max((piece.far for piece in pieces), default=bay.length)
