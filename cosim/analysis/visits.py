"""The vehicles of each movement, each with its control delay."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.network import Network
from .trips import Trip
from .turns import MovementName, movements_by_link

_HEAVY = ("truck", "trailer", "bus", "coach")


@dataclass(frozen=True)
class Visits:
    delay: Floats  # s, with the time lost in getting back to speed past the junction
    crossed: Floats  # s; NaN for one that never did
    arrived: Floats  # s at which it would have reached the line without the signal
    heavy: Bools
    from_movements: Counter[MovementName]  # at the signal before


def visits_of(network: Network, trips: Iterable[Trip], end: float) -> dict[MovementName, Visits]:
    """`end` is that of the run."""
    movement_of = movements_by_link(network)
    rows: defaultdict[MovementName, list[tuple[float, float, float, bool]]] = defaultdict(list)
    sources = {movement: Counter[MovementName]() for movement in movement_of.values()}
    for trip in trips:
        before = None
        for passage, onward in zip_longest(trip.passages, trip.passages[1:]):
            if movement := movement_of.get(passage.link):
                approaching = passage.control_delay - passage.getaway_delay
                leaving = onward.getaway_delay if onward else 0.0
                reached = passage.crossed_at if passage.crossed else end
                arrived = reached - (approaching - passage.junction_delay)
                crossed = passage.crossed_at if passage.crossed else np.nan
                rows[movement].append((approaching + leaving, crossed, arrived, trip.sumo.vehicle_class in _HEAVY))
                if before:
                    sources[movement][before] += 1
            before = movement
    found = {}
    for movement, counts in sources.items():
        delays, crossings, arrivals, heavy = np.array(rows[movement], dtype=np.float64).reshape(-1, 4).T
        found[movement] = Visits(delays, crossings, arrivals, heavy > 0, counts)
    return found
