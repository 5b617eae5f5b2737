"""`operations.csv` and `travel_times.csv`: the engineer's table, for the whole period and for its peak."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..files.tables import write_table
from ..model.network import Network
from .greens import Greens, Period
from .hcm import HOUR
from .hcm_analysis import HcmAnalysis
from .movements import MOVEMENT
from .recorder import Recorder
from .through_routes import ThroughRoute, through_routes
from .trips import Trip
from .turns import MovementName
from .visits import visits_of

OPERATIONS, TRAVEL_TIMES = "operations.csv", "travel_times.csv"
NAMES = ("intersection", "street", "movement")
_FIGURES = ("lanes", "vehicles", "volume_veh_h", "capacity_veh_h", "v_c", "control_delay_s", "hcm_delay_s")
_QUEUE = ("queue_p95_m", "storage_m", "link_m")
ROUTE = ("street", "direction", "from", "to")
_PEAK, _MINUTE = 900.0, 60.0  # s


def write_operations(
    folder: Path, network: Network, trips: Sequence[Trip], recorder: Recorder, measured: Period
) -> dict[str, Period]:
    """Return the periods by name. A vehicle belongs to the period in which it was due to depart."""
    trips = [trip for trip in trips if trip.measured]
    periods = _periods([trip.sumo.intended_depart for trip in trips], measured)
    greens = {
        name: Greens.of(recorder.lights[name[0]], network.links[links[0]].index, measured[1])
        for group in recorder.lane_groups
        for name, links in group.links.items()
    }
    routes = [route for route in through_routes(network) if len(route.links) > 1]
    movements: list[tuple[object, ...]] = []
    times: list[tuple[object, ...]] = []
    for name, period in periods.items():
        own = [trip for trip in trips if name == "whole" or period[0] <= trip.sumo.intended_depart < period[1]]
        movements += [(name, *row) for row in _movements(network, own, recorder, greens, period, measured[1])]
        times += [(name, *row) for row in _travel_times(network, own, routes)]
    write_table(folder / OPERATIONS, ("period", *MOVEMENT, *NAMES, *_FIGURES, *_QUEUE), movements)
    write_table(folder / TRAVEL_TIMES, ("period", *ROUTE, "signals", "length_m", "travel_time_s"), times)
    return periods


def _periods(departures: Sequence[float], measured: Period) -> dict[str, Period]:
    """The whole one ends with the last minute in which traffic departs, and the peak is its busiest quarter hour."""
    begin, end = measured
    if not departures or end <= begin:
        return {}
    minutes = np.bincount(((np.array(departures) - begin).clip(0) // _MINUTE).astype(np.int64))
    whole = begin, min(begin + _MINUTE * len(minutes), end)
    if whole[1] - begin <= _PEAK:
        return {"whole": whole, "peak": whole}
    quarters = np.convolve(minutes, np.ones(round(_PEAK / _MINUTE)), "valid")
    start = min(begin + _MINUTE * int(quarters.argmax()), whole[1] - _PEAK)
    return {"whole": whole, "peak": (start, start + _PEAK)}


def _movements(
    network: Network,
    trips: Sequence[Trip],
    recorder: Recorder,
    greens: Mapping[MovementName, Greens],
    period: Period,
    end: float,
) -> Iterator[tuple[object, ...]]:
    """Movements that share lanes share their capacity, their queue and the manual's delay."""
    visits = visits_of(network, trips, end)
    analysis = HcmAnalysis(network, recorder.lane_groups, greens, visits, period)
    for number, group in enumerate(recorder.lane_groups):
        capacity, load, manuals_delay = analysis.of(group) or (None, None, None)
        busiest = max(group.links, key=lambda name: len(visits[name].delay))
        marks = np.unique([period[0], *greens[busiest].cycle_ends(period), period[1]])
        queue = _percentile_95(recorder.back_of_queue.longest(number, marks).tolist(), analysis.cycles(busiest[0]))
        approach = network.approaches[group.approach]
        for name, links in group.links.items():
            delays = visits[name].delay
            names = (intersection_name(network, group.approach), approach.street, network.links[links[0]].name)
            lanes = len({network.links[link].from_lane for link in links} & group.lanes)
            volume = len(delays) * HOUR / (period[1] - period[0])
            figures = (lanes, len(delays), volume, capacity, load, float(delays.mean()) if len(delays) else None)
            yield (*name, *names, *figures, manuals_delay, queue, group.storage, group.reach)


def intersection_name(network: Network, approach: int) -> str:
    """Its signal's id, where it has no name."""
    own = network.approaches[approach]
    return own.intersection or network.signals[own.signal].id


def _percentile_95(queues: list[float], cycles: int) -> float:
    """A cycle in which the movement was not called had no queue."""
    return float(np.percentile(queues + [0.0] * (cycles - len(queues)), 95))


def _travel_times(
    network: Network, trips: Sequence[Trip], routes: Sequence[ThroughRoute]
) -> Iterator[tuple[object, ...]]:
    """Few drive a whole corridor, so it is the sum over its links, each of those who go straight on at both ends."""
    key_of = [(link.approach, link.name[2:]) for link in network.links]
    seconds: defaultdict[object, list[float]] = defaultdict(list)
    for trip in trips:
        for first, second in pairwise(trip.passages):
            if first.crossed and second.crossed:
                seconds[key_of[first.link], key_of[second.link]].append(second.crossed_at - first.crossed_at)
    for route in routes:
        links = [seconds[key_of[first], key_of[second]] for first, second in pairwise(route.links)]
        total = math.fsum(float(np.mean(own)) for own in links) if all(links) else None
        ends = (intersection_name(network, network.links[route.links[place]].approach) for place in (0, -1))
        yield (route.street, route.direction, *ends, len(route.links), route.places[-1], total)
