"""`movements.csv`: delay by signal, approach and turn."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import starmap
from pathlib import Path

from ..files.tables import write_table
from ..model.network import Network
from .losses import LOSSES, Losses
from .queues import QueueTally, reaches_percentile
from .trips import Trip
from .turns import MovementName, movements_by_link

MOVEMENT = ("signal", "approach", "turn")
QUEUE, QUEUE_IS_CUT = "queue_p95", "queue_is_cut"
LEAST_VEHICLES = 2  # in a run, for a verdict or a level of service
_BLOCKED = 10.0  # s to enter the net, which is more than waiting for a gap
_LEVELS = (10, 20, 35, 55, 80)  # s, the most delay of levels A to E at a signal, by the Highway Capacity Manual


def level_of_service(delay: float, vehicles: float) -> str | None:
    return "ABCDEF"[bisect_left(_LEVELS, delay)] if vehicles >= LEAST_VEHICLES else None


def write_movements(path: Path, network: Network, trips: Iterable[Trip], queues: QueueTally) -> None:
    """Write a row a movement, over the measured trips."""
    movement_of = movements_by_link(network)
    losses = {movement: Losses() for movement in sorted(movement_of.values())}
    unserved, held_outside = Counter[MovementName](), Counter[MovementName]()
    for trip in (one for one in trips if one.measured):
        for passage in trip.passages:
            if movement := movement_of.get(passage.link):
                losses[movement].add(passage.delay, passage.wait)
                is_last = passage is trip.passages[-1]
                if is_last and not passage.crossed and trip.sumo.status != "arrived":
                    unserved[movement] += 1
                if passage is trip.passages[0] and trip.sumo.depart_delay > _BLOCKED:
                    held_outside[movement] += 1

    def row(movement: MovementName, own: Losses) -> tuple[object, ...]:
        queue = queues.percentile_95(movement), reaches_percentile(held_outside[movement], len(own))
        return (*movement, len(own), unserved[movement], *own.describe().values(), *queue)

    columns = (*MOVEMENT, "vehicles", "unserved", *LOSSES, QUEUE, QUEUE_IS_CUT)
    write_table(path, columns, starmap(row, losses.items()))
