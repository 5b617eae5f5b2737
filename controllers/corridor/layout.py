"""The planned signals' movements and stop-line lanes, as records for the compiled model."""

from typing import NamedTuple

import numpy as np

from cosim import Movement, Network, Records, SignalRules

from ..guidance.suitability import unsuited_links
from ..traffic.approaching import PLANNED_RUN_UP, run_up_beside
from ..traffic.spillback import length_from, storage_of

MOST_LANES = 8  # of one movement, among which the model shares its traffic

# Groups and lanes count from 0 within their signal.
MOVEMENT = np.dtype(
    [
        ("group", np.int64),
        ("first_lane", np.int64),  # of its signal, in Layout.lanes
        ("lanes", np.int64, MOST_LANES),
        ("lane_count", np.int64),
        ("cruise", np.float64),  # m/s, the limit on the approach
        ("speed", np.float64),  # m/s, the limit across the line
        ("view", np.float64),  # s in which the approach is driven
        ("block", np.float64),  # m of road from the signal behind; inf if none is in view
        ("run_up", np.float64),  # m before the line, the most that a CAV leaves empty to start in
        ("yields", np.bool_),  # it has to find gaps, at least at times
        ("opposes", np.bool_),  # turns that yield to its group have to wait for it
        ("waits_inside", np.bool_),  # it has a place to wait past the stop line
        ("walked", np.bool_),
    ],
    align=True,
)

LANE = np.dtype(
    [
        ("feeder", np.int64),  # the lane on whose road its traffic drives until its own opens
        ("length", np.float64),  # m for which it is a lane of its own
        ("storage", np.float64),  # m of queue from which it holds up a junction upstream, or nears the view's end
        ("junction_behind", np.bool_),  # within view
        ("road", np.float64),  # m of its approach
        ("shared", np.bool_),  # by several signal groups
        ("roomy", np.bool_),  # it has the room for a CAV to slow down early
    ],
    align=True,
)

_LEAST_STORAGE = 60.0  # m; a queue past a nearer side street is ordinary
_IN_VIEW = 0.75  # of an approach with no junction behind it; a longer queue soon holds up traffic that nobody sees
_SHORT_APPROACH = 150.0  # m, below which no CAV slows down early; from there on, its least speed keeps the way clear


class Site(NamedTuple):
    """One planned signal."""

    rules: SignalRules
    movements: range  # in the network's and the layout's
    lanes: Records  # its own run of Layout.lanes


class Layout:
    """`movements` go by the network's. The `link_*` columns end with a spare entry, as the network's own do. A link
    that is not planned has -1 for its movement and lane. All crossings of a group count as one lane."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.link_movement = np.full(len(network.links) + 1, -1)
        self.link_lane = np.full(len(network.links) + 1, -1)
        self.movements = np.zeros(len(network.movements), dtype=MOVEMENT)
        self._unsuited = unsuited_links(network, _SHORT_APPROACH)
        self._across_traffic = _turns_across_traffic(network)
        self._exits = {link.to_lane for link in network.links}
        signals = [movement.signal for movement in network.movements]
        self.sites: list[Site] = []
        first_lane = 0
        for rules in SignalRules.all_of(network):
            if rules.can_pack:
                movements = range(*np.searchsorted(signals, [rules.number, rules.number + 1]).tolist())
                lanes = self._lanes([link for number in movements for link in network.movements[number].links])
                for number in movements:
                    self._describe_movement(number, network.movements[number], first_lane)
                    self.movements[number]["run_up"] = _run_up(self.movements[number], lanes)
                self.sites.append(Site(rules, movements, lanes))
                first_lane += len(lanes)
        self.group_site = np.full(len(network.groups), len(self.sites))  # one past the last if it is not planned
        for number, site in enumerate(self.sites):
            self.group_site[site.rules.rows] = number
        self.link_site = np.append(self.group_site[network.link_group[:-1]], len(self.sites))  # likewise
        self.lanes = np.concatenate([np.zeros(0, dtype=LANE), *(site.lanes for site in self.sites)], dtype=LANE)

    def _describe_movement(self, number: int, movement: Movement, first_lane: int) -> None:
        network, record, links = self.network, self.movements[number], list(movement.links)
        self.link_movement[links] = number
        lanes = list(dict.fromkeys(self.link_lane[links].tolist()))[:MOST_LANES]
        record["group"] = movement.group - network.signals[movement.signal].groups[0]
        record["first_lane"] = first_lane
        record["lanes"][: len(lanes)] = lanes
        record["lane_count"] = len(lanes)
        record["cruise"] = network.lane_speed[network.link_from_lane[links]].max()
        record["speed"] = min(network.link_speed[links].max(), record["cruise"])
        record["view"] = network.link_approach_length[links[0]] / record["cruise"]
        record["yields"] = network.link_yields[links].any()
        record["opposes"] = not (record["yields"] and network.links[links[0]].direction in self._across_traffic)
        record["waits_inside"] = any(len(network.links[link].via) > 1 for link in links)
        record["walked"] = movement.approach < 0
        record["block"] = np.inf
        if not record["walked"]:
            record["block"] = length_from(network, network.approaches[movement.approach], self._exits)

    def _lanes(self, links: list[int]) -> Records:
        """Those of one signal's links. It gives the links their `link_lane`."""
        network = self.network
        served: dict[int, list[int]] = {}  # the links, by their lane in the network or by their group's negative
        for number in sorted(links, key=lambda number: (network.links[number].group, number)):
            link = network.links[number]
            served.setdefault(link.from_lane if link.approach >= 0 else -1 - link.group, []).append(number)
        lanes = np.zeros(len(served), dtype=LANE)
        lanes["storage"] = np.inf
        for own, (number, own_links) in enumerate(served.items()):
            self.link_lane[own_links] = own
            lane = lanes[own]
            lane["feeder"] = list(served).index(self._feeder(number))
            lane["shared"] = len(set(network.link_group[own_links])) > 1
            lane["roomy"] = not self._unsuited[own_links].any()
            if number >= 0:
                approach = network.approaches[network.stop_lanes[number].approach]
                lane["length"] = network.stop_lanes[number].length
                storage = storage_of(network, approach, self._exits)
                lane["junction_behind"] = storage < np.inf
                lane["storage"] = max(storage if storage < np.inf else _IN_VIEW * approach.length, _LEAST_STORAGE)
                lane["road"] = approach.length
        return lanes

    def _feeder(self, lane: int) -> int:
        """The lane that a bay opens from, through any other bay. Bicycle lanes and tram tracks stand apart."""
        network = self.network
        while lane >= 0 and (own := network.stop_lanes[lane]).is_bay:
            if not (network.lanes[lane].cars and network.lanes[own.feeder].cars):
                break
            lane = own.feeder
        return lane


def _run_up(movement: np.void, lanes: Records) -> float:
    feeders = lanes["feeder"][movement["lanes"][: movement["lane_count"]]]
    fork = lanes["length"][np.isin(lanes["feeder"], feeders)].min()
    return min(run_up_beside(float(fork)), PLANNED_RUN_UP)


def _turns_across_traffic(network: Network) -> str:
    """SUMO's letters for the turns across oncoming traffic. They are the longer ones, whichever side is driven on."""
    lefts, rights = ([link.length for link in network.links if link.direction == side] for side in "lr")
    drives_on_left = lefts and rights and np.median(rights) > np.median(lefts)
    return "rRtT" if drives_on_left else "lLtT"
