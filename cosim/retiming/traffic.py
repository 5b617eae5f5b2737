"""From a network and its demand to the lanes of the traffic model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Floats, Ints
from ..model.network import Link, Network
from ..scenario.dispersion import Dispersion
from .demand import Demand
from .movements import MovementLinks
from .profiles import Traffic

_SATURATION = 0.46  # veh/s of green in a straight lane, until a trial has measured it
_TURN_FACTOR = 0.9  # of that, in a turn
_TURN_ON_RED = 0.08  # veh/s that stop and go where a turn on red is allowed
_QUEUE_SPACING = 7.5  # m of lane that a waiting vehicle takes
_CRUISE_FACTOR = 1.1  # travel time over that at the speed limit, until a trial has measured it
_JUNCTION_TIME = 3.0  # s across the junction upstream, likewise
_SPREAD = 0.12  # SUMO's platoons hold together better than the street's 0.25 to 0.5
_DISPERSION = Dispersion(_SPREAD, lead=1.0 / (1.0 + _SPREAD))  # this lead keeps the mean travel time
_BALANCING_ROUNDS = 20  # enough for the lane flows of an approach to settle
_NO_LIMIT = 1e9  # vehicles, the storage of a lane with no signal behind it


@dataclass(frozen=True)
class Calibration:
    """What trials have measured."""

    saturation: Mapping[int, float] = field(default_factory=dict)  # lane group: factor on its saturation flows
    travel_time: Mapping[tuple[MovementLinks, MovementLinks], float] = field(default_factory=dict)  # s, without a stop


class Use(NamedTuple):
    """A movement's traffic in one lane."""

    movement: MovementLinks
    link: Link
    flow: float  # veh/s


class StopLanes:
    """The lanes that carry traffic to a stop line. Those that never yield come first, as the others depend on them."""

    def __init__(self, network: Network, demand: Demand) -> None:
        self._network, self._demand = network, demand
        by_lane = _assign_to_lanes(network, demand.flows)
        self.uses = sorted(by_lane.values(), key=lambda uses: any(self._yields_to(use.link) for use in uses))
        self.signal: Ints = np.array([uses[0].link.signal for uses in self.uses])
        self.flow = np.array([sum(use.flow for use in uses) for uses in self.uses])
        self.group_flow = np.zeros(len(network.groups))
        self.rows: dict[MovementLinks, dict[int, float]] = defaultdict(dict)  # its flow in each lane
        self._group_rows: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for row, uses in enumerate(self.uses):
            for use in uses:
                self.rows[use.movement][row] = use.flow
                self._group_rows[use.link.group][row] += use.flow
                self.group_flow[use.link.group] += use.flow
        self.lane_group = self._lane_groups()

    def _lane_groups(self) -> Ints:
        """Lanes that share a movement get the same number, unless most of their traffic obeys different lights."""
        lights = [max(uses, key=attrgetter("flow")).link.group for uses in self.uses]
        sharing = nx.Graph()
        for rows in self.rows.values():
            for light in dict.fromkeys(lights[row] for row in rows):
                nx.add_path(sharing, [row for row in rows if lights[row] == light])
        numbers = np.zeros(len(self.uses), dtype=np.int64)
        for number, rows in enumerate(nx.connected_components(sharing)):
            numbers[list(rows)] = number
        return numbers

    def group_of(self, movement: MovementLinks) -> int | None:
        """The lane group that takes most of it; None if it has no traffic."""
        rows = self.rows.get(movement)
        return int(self.lane_group[max(rows, key=rows.__getitem__)]) if rows else None

    def _yields_to(self, link: Link) -> list[int]:
        signal = self._network.signals[link.signal]
        if signal.permissive[link.index] != "g":
            return []
        row = signal.yields[link.group - signal.groups[0]]
        return [group for group, does in zip(signal.groups, row, strict=True) if does and group != link.group]

    def factors(self, calibration: Calibration) -> Floats:
        """On each lane's saturation flows."""
        return np.array([calibration.saturation.get(number, 1.0) for number in self.lane_group.tolist()])

    def traffic(self, calibration: Calibration) -> Traffic:
        feeders, travel_time, storage = self._feeders(calibration)
        opposing = [[self._opposing(use.link) for use in uses] for uses in self.uses]
        factors = self.factors(calibration)
        return Traffic(
            flow=self.flow,
            weight=np.ones(len(self.uses)),
            storage=np.array(storage),
            pooled=np.bincount(self.lane_group)[self.lane_group].astype(np.float64),
            smoothing=np.array([_DISPERSION.smoothing(time) for time in travel_time]),
            feeder=_padded([list(own) for own in feeders], -1),
            feeder_share=_padded([[share for share, _ in own.values()] for own in feeders], 0.0),
            feeder_lag=_padded([[_DISPERSION.lag(time) for _, time in own.values()] for own in feeders], 0),
            group=_padded([[use.link.group for use in uses] for uses in self.uses], -1),
            share=_padded([[use.flow for use in uses] for uses in self.uses], 0.0) / self.flow[:, None],
            saturation=_padded([[_saturation(use.link) for use in uses] for uses in self.uses], 0.0) * np.c_[factors],
            red_flow=_padded([[self._red_flow(use.link) for use in uses] for uses in self.uses], 0.0),
            oncoming=_padded([[self._oncoming(use.link) for use in uses] for uses in self.uses], -1),
            opposing=_padded_twice([[list(lanes) for lanes in own] for own in opposing], -1),
            opposing_share=_padded_twice([[list(lanes.values()) for lanes in own] for own in opposing], 0.0),
            duration=self._demand.duration,
            start_loss=self._demand.start_loss,
        )

    def _feeders(
        self, calibration: Calibration
    ) -> tuple[list[dict[int, tuple[float, float]]], list[float], list[float]]:
        """For each lane: its feeders with their shares and travel times, its mean travel time, and its storage."""
        sums: list[dict[int, NDArray[np.float64]]] = [defaultdict(lambda: np.zeros(3)) for _ in self.uses]
        for (first, second), stream in self._demand.streams.items():
            time = calibration.travel_time.get((first, second), _CRUISE_FACTOR * stream.free_time + _JUNCTION_TIME)
            both = self._demand.flows[first] * self._demand.flows[second]
            for row, arriving in self.rows[second].items():
                for feeder, leaving in self.rows[first].items():
                    flow = stream.flow * leaving * arriving / both
                    sums[row][feeder] += flow * np.array([1.0, time, stream.distance])
        feeders, travel_time, storage = [], [], []
        for own in sums:
            feeders.append({row: (flow / self.flow[row], timed / flow) for row, (flow, timed, _) in own.items()})
            flow, timed, spaced = sum(own.values(), np.zeros(3))
            travel_time.append(timed / flow if own else 0.0)
            storage.append(spaced / flow / _QUEUE_SPACING if own else _NO_LIMIT)
        return feeders, travel_time, storage

    def _opposing(self, link: Link) -> dict[int, float]:
        """The lanes that a link yields to, with the share of each one's traffic that it yields to."""
        shares: dict[int, float] = defaultdict(float)
        for group in self._yields_to(link):
            for row, flow in self._group_rows[group].items():
                shares[row] += flow / self.flow[row]
        return shares

    def _oncoming(self, link: Link) -> int:
        return max(self._yields_to(link), key=lambda group: self.group_flow[group], default=-1)

    def _red_flow(self, link: Link) -> float:
        return _TURN_ON_RED if self._network.signals[link.signal].red[link.index] == "s" else 0.0


def _saturation(link: Link) -> float:
    return _SATURATION if link.direction == "s" else _SATURATION * _TURN_FACTOR


def _assign_to_lanes(network: Network, flows: Mapping[MovementLinks, float]) -> dict[int, list[Use]]:
    """Drivers even out the lanes that their movement can use."""
    lanes = {movement: network.link_from_lane[list(movement)] for movement in flows}
    split = {movement: np.full(len(movement), flow / len(movement)) for movement, flow in flows.items()}
    for _ in range(_BALANCING_ROUNDS):
        load = np.zeros(len(network.lanes))
        for movement in flows:
            load[lanes[movement]] += split[movement]
        for movement, flow in flows.items():
            weights = split[movement] / load[lanes[movement]]
            split[movement] = flow * weights / weights.sum()
    uses = defaultdict(list)
    for movement in flows:
        for link, flow in zip(movement, split[movement].tolist(), strict=True):
            uses[network.links[link].from_lane].append(Use(movement, network.links[link], flow))
    return uses


def _padded(rows: Sequence[Sequence[float]], filler: float) -> NDArray[Any]:
    table = np.full((len(rows), max(1, *map(len, rows))), filler)
    for number, row in enumerate(rows):
        table[number, : len(row)] = row
    return table


def _padded_twice(tables: Sequence[Sequence[Sequence[float]]], filler: float) -> NDArray[Any]:
    width = max(1, *(len(row) for table in tables for row in table))
    block = np.full((len(tables), max(map(len, tables)), width), filler)
    for number, table in enumerate(tables):
        for place, row in enumerate(table):
            block[number, place, : len(row)] = row
    return block
