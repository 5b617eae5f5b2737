"""For how many steps each movement had a queue of each length."""

from collections import Counter, defaultdict

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.network import Network
from .turns import MovementName, movements_by_link

_PERCENTILE = 95


def reaches_percentile(cases: int, total: int) -> bool:
    """Whether the worst `cases` out of `total` are too many for the 95th percentile to pass over."""
    return 100 * cases > (100 - _PERCENTILE) * total


class QueueTally:
    def __init__(self, network: Network) -> None:
        movement_of = movements_by_link(network)
        self._numbers = {movement: number for number, movement in enumerate(dict.fromkeys(movement_of.values()))}
        self._number_of_link = np.full(len(network.links) + 1, -1)  # the last stands for no link
        self._number_of_link[list(movement_of)] = [self._numbers[movement] for movement in movement_of.values()]
        self._steps_by_length: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self.steps = 0  # measured so far, with a queue or without

    def add(self, time: Floats, link: Ints) -> None:
        """Take a row for each queued vehicle, of whole steps."""
        movement = self._number_of_link[link]
        step = np.unique(time, return_inverse=True)[1]
        cells, lengths = np.unique((step * len(self._numbers) + movement)[movement >= 0], return_counts=True)
        for cell, length in zip(cells.tolist(), lengths.tolist(), strict=True):
            self._steps_by_length[cell % len(self._numbers)][length] += 1

    def percentile_95(self, movement: MovementName) -> int:
        """The number of vehicles that the queue exceeded for at most 5% of the time."""
        longer = 0
        for length, steps in sorted(self._steps_by_length[self._numbers[movement]].items(), reverse=True):
            longer += steps
            if reaches_percentile(longer, self.steps):
                return length
        return 0
