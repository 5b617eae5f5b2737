"""Vehicles that were estimated, and turned out not to be there. A count of arrivals has to take them back."""

import numpy as np

from cosim import Ints, Observation

_AT_THE_LINE = 5.0  # m before it, from which a vehicle may be over it at the next look


def withdrawn(last: Observation, observation: Observation) -> Ints:
    """The rows in `last` of those who were not seen, and are gone without having reached a stop line."""
    before, present = last.vehicles, observation.vehicles.row
    is_short = before.distance > before.speed * (observation.time - last.time) + _AT_THE_LINE
    rows = np.flatnonzero(is_short & ~before.seen & (before.link >= 0))
    return np.array([row for row in rows.tolist() if before.id[row] not in present], dtype=np.int64)
