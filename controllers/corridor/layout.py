"""The roads as the model sees them: movements, and the stop-line lanes in which they queue."""

import numpy as np

from cosim import Link, Network

from ..signalling.junction import Junction
from ..traffic.spillback import storage_of
from ..traffic.tracks import SAME_LENGTH, Tracks, unsuited_links

MOST_GROUPS = 62  # of one signal, since a set of groups is held in the bits of one number
MOST_LANES = 8  # of one movement, among which the model shares its traffic

# A movement leads from one approach to one exit under one signal group. A crossing is a movement too.
MOVEMENT = np.dtype(
    [
        ("signal", np.int64),  # into Layout.junctions
        ("group", np.int64),  # counted from 0 within the signal
        ("lanes", np.int64, MOST_LANES),  # into Layout.lanes
        ("lane_count", np.int64),
        ("cruise", np.float64),  # m/s, the limit on the approach
        ("speed", np.float64),  # m/s, the limit across the line
        ("view", np.float64),  # s in which the approach is driven
        ("yields", np.bool_),  # it has to find gaps, at least at times
        ("waits_inside", np.bool_),  # it has a place to wait past the stop line
        ("walked", np.bool_),
    ],
    align=True,
)

STOP_LANE = np.dtype(
    [
        ("feeder", np.int64),  # the stop-line lane in whose track its traffic drives until its own opens
        ("length", np.float64),  # m for which it is a lane of its own
        ("storage", np.float64),  # m of queue from which it holds up a junction upstream; inf if there is none
        ("road", np.float64),  # m of its approach
        ("shared", np.bool_),  # by several signal groups
        ("roomy", np.bool_),  # a CAV may slow down early on it
    ],
    align=True,
)

_LEAST_STORAGE = 60.0  # m; a queue past a nearer side street is ordinary
_SHORT_APPROACH = 150.0  # m, below which no CAV slows down early; from there on, its gate's floor keeps the way clear


class Layout:
    """Movements and lanes are numbered signal by signal. The `link_*` columns hold -1 for a link that is not planned,
    and end with a spare entry as the network's own do."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.junctions = [one for one in Junction.all_of(network) if len(one.switched) <= MOST_GROUPS]
        self.tracks = Tracks(network)
        self.link_movement = np.full(len(network.links) + 1, -1)
        self.link_lane = np.full(len(network.links) + 1, -1)
        movement_bounds, lane_bounds = [0], [0]
        for junction in self.junctions:
            movements, lanes = self._number(junction, movement_bounds[-1], lane_bounds[-1])
            movement_bounds.append(movement_bounds[-1] + movements)
            lane_bounds.append(lane_bounds[-1] + lanes)
        self.movement_bounds = np.array(movement_bounds)
        self.lane_bounds = np.array(lane_bounds)
        self.movements = np.zeros(movement_bounds[-1], dtype=MOVEMENT)
        self.lanes = np.zeros(lane_bounds[-1], dtype=STOP_LANE)
        self._describe_movements()
        self._describe_lanes()
        self._find_feeders()

    def _number(self, junction: Junction, first_movement: int, first_lane: int) -> tuple[int, int]:
        network = self.network
        movements: dict[tuple[int, int, str], int] = {}
        lanes: dict[tuple[int, int], int] = {}
        for group in junction.signal.groups:
            for number in network.groups[group].links:
                link = network.links[number]
                crossing = link.approach < 0
                movement = (group, link.approach, "" if crossing else network.lanes[link.to_lane].edge)
                lane = (-1, group) if crossing else (link.approach, link.from_lane)
                self.link_movement[number] = movements.setdefault(movement, first_movement + len(movements))
                self.link_lane[number] = lanes.setdefault(lane, first_lane + len(lanes))
        return len(movements), len(lanes)

    def _planned_links(self) -> list[tuple[int, Link]]:
        return [(number, link) for number, link in enumerate(self.network.links) if self.link_movement[number] >= 0]

    def _describe_movements(self) -> None:
        network = self.network
        place = {junction.number: place for place, junction in enumerate(self.junctions)}
        for number, link in self._planned_links():
            movement = self.movements[self.link_movement[number]]
            signal = network.signals[link.signal]
            movement["signal"] = place[link.signal]
            movement["group"] = link.group - signal.groups[0]
            movement["walked"] = link.approach < 0
            movement["cruise"] = max(movement["cruise"], network.lanes[link.from_lane].speed)
            movement["speed"] = min(max(movement["speed"], link.speed), movement["cruise"])
            movement["view"] = network.link_approach_length[number] / movement["cruise"]
            movement["yields"] |= signal.permissive[link.index] == "g"
            movement["waits_inside"] |= len(link.via) > 1
            count = movement["lane_count"]
            if count < MOST_LANES and self.link_lane[number] not in movement["lanes"][:count]:
                movement["lanes"][count] = self.link_lane[number]
                movement["lane_count"] += 1

    def _describe_lanes(self) -> None:
        network = self.network
        exits = {link.to_lane for link in network.links}
        storage = [storage_of(network, approach, exits) for approach in network.approaches]
        unsuited = unsuited_links(network, self.tracks, _SHORT_APPROACH)
        group_of: dict[int, int] = {}
        self.lanes["roomy"] = True
        self.lanes["storage"] = np.inf
        for number, link in self._planned_links():
            lane = self.lanes[self.link_lane[number]]
            lane["shared"] |= group_of.setdefault(self.link_lane[number], link.group) != link.group
            lane["roomy"] &= not unsuited[number]
            if link.approach >= 0:
                lane["length"] = self.tracks.length[link.from_lane]
                lane["storage"] = max(storage[link.approach], _LEAST_STORAGE)
                lane["road"] = network.approaches[link.approach].length

    def _find_feeders(self) -> None:
        """A bay is fed by the nearest lane of its road that is not a bay. Bicycle lanes and tracks stand apart."""
        network = self.network
        self.lanes["feeder"] = np.arange(len(self.lanes))
        by_approach: dict[int, dict[int, int]] = {}
        for number, link in self._planned_links():
            if link.approach >= 0 and network.lanes[link.from_lane].cars:
                by_approach.setdefault(link.approach, {})[link.from_lane] = self.link_lane[number]
        for own_numbers in by_approach.values():
            longest = max(self.tracks.length[lane] for lane in own_numbers)
            full = [lane for lane in own_numbers if self.tracks.length[lane] > longest - SAME_LENGTH]
            for lane, own in own_numbers.items():
                nearest = full[int(np.abs(np.subtract(full, lane)).argmin())]
                self.lanes["feeder"][own] = own_numbers[nearest]
