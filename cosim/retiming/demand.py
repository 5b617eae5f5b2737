"""The demand that a plan is made for: turning flows, and the platoons from one stop line to the next."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..bridge.survey import Departure
from ..model.arrays import Floats
from ..model.drivers import USUAL_DRIVER
from .movements import MovementLinks, Movements

_DESIGN_PERIOD = 3600.0  # s: plans are made for the peak hour
_SHORTEST_PERIOD = 60.0  # s, so that a handful of vehicles that start together make no huge flow
_NEARLY_BUSIEST = 0.85  # a period with this share of the peak's traffic serves as well, and the earliest is taken
_CROSSING_SPEED = 8.0  # m/s at which the first few of a queue pass the stop line
_LONGEST_START_LOSS = 4  # s, less than any red


@dataclass(frozen=True)
class Stream:
    """The traffic that makes one movement and then another."""

    flow: float  # veh/s
    distance: float  # m between the stop lines
    free_time: float  # s at the speed limits


@dataclass(frozen=True)
class Demand:
    flows: dict[MovementLinks, float]  # veh/s
    streams: dict[tuple[MovementLinks, MovementLinks], Stream]
    classes: dict[str, str]  # of each vehicle type
    duration: float  # s for which the flows last
    start_loss: int  # s of each green that its vehicles lose, beyond what SUMO's default car does


def busiest_period(times: Floats, length: float) -> tuple[float, float]:
    """The first period of at most `length` with about as many of the sorted `times` as any."""
    counts = np.searchsorted(times, times + length) - np.arange(len(times))
    start = float(times[np.argmax(counts >= _NEARLY_BUSIEST * counts.max())])
    return start, min(start + length, max(float(times[-1]), start + _SHORTEST_PERIOD))


def design_demand(surveys: Sequence[Sequence[Departure]], movements: Movements) -> Demand:
    """The mean flows of the peak hour, over surveys with different seeds."""
    departures = [departure for survey in surveys for departure in survey]
    start, end = busiest_period(np.sort([departure.time for departure in departures]), _DESIGN_PERIOD)
    routes = Counter((one.edges, one.vehicle_class) for one in departures if start <= one.time <= end)
    flows: dict[MovementLinks, float] = defaultdict(float)
    ways: dict[tuple[MovementLinks, MovementLinks], list[Stream]] = defaultdict(list)
    for (edges, vehicle_class), count in routes.items():
        flow = count / len(surveys) / (end - start)
        passages = movements.along(edges, vehicle_class)
        for passage in passages:
            flows[passage.movement] += flow
        for first, second in pairwise(passages):
            between = edges[first.place + 1 : second.place + 1]
            way = Stream(flow, movements.distance(between), movements.free_time(between))
            ways[first.movement, second.movement].append(way)
    streams = {pair: _merged(some) for pair, some in ways.items()}
    classes = {departure.type: departure.vehicle_class for departure in departures}
    return Demand(dict(flows), streams, classes, end - start, _start_loss(departures))


def _start_loss(departures: Sequence[Departure]) -> int:
    """Of the median vehicle, so that lorries and bicycles among cars do not count. The measured flows cover those."""
    acceleration = float(np.median([departure.acceleration for departure in departures]))
    loss = _CROSSING_SPEED / 2 * (1 / acceleration - 1 / USUAL_DRIVER.max_acceleration)
    return min(max(round(loss), 0), _LONGEST_START_LOSS)


def _merged(ways: Sequence[Stream]) -> Stream:
    flows = [way.flow for way in ways]
    distance = np.average([way.distance for way in ways], weights=flows)
    free_time = np.average([way.free_time for way in ways], weights=flows)
    return Stream(sum(flows), float(distance), float(free_time))
