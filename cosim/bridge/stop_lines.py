"""The stop lines on a vehicle's route, as links of the network."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..model.arrays import Floats
from ..model.network import Network
from ..model.observation import SIGNALS_AHEAD

_NextSignals = Sequence[tuple[str, int, float, str]]  # TraCI's signal, place in the state string, distance and light
_NO_LINKS = [[-1.0] * (SIGNALS_AHEAD - count) for count in range(SIGNALS_AHEAD + 1)]
_NO_LINES = [[np.inf] * (SIGNALS_AHEAD - count) for count in range(SIGNALS_AHEAD + 1)]


class StopLines:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._links: dict[tuple[str, int], list[int]] = {}
        for number, link in enumerate(network.links):
            self._links.setdefault((network.signals[link.signal].id, link.index), []).append(number)
        self._only_link = {place: links[0] for place, links in self._links.items() if len(links) == 1}
        self._nearest = cache(self._find_nearest)

    def ahead(self, routes: Sequence[_NextSignals], lanes: Sequence[int]) -> Floats:
        """A column a vehicle: SIGNALS_AHEAD links, then their distances. A stop line that the model lacks, such as a
        level crossing's, has the link -1."""
        links: list[float] = []
        distances: list[float] = []
        only_link = self._only_link.get
        for route, lane in zip(routes, lanes, strict=True):
            near = route[:SIGNALS_AHEAD]
            for signal, index, distance, _ in near:
                link = only_link((signal, index))
                links.append(self._nearest(signal, index, lane) if link is None else link)
                distances.append(distance)
            links += _NO_LINKS[len(near)]
            distances += _NO_LINES[len(near)]
        both = np.fromiter(links + distances, np.float64, 2 * len(links)).reshape(2, len(routes), SIGNALS_AHEAD)
        return both.transpose(0, 2, 1).reshape(2 * SIGNALS_AHEAD, len(routes))

    def _find_nearest(self, signal: str, index: int, lane: int) -> int:
        """Among links that share a place in the state string, the one that this lane leads to."""
        network = self._network

        def misfit(number: int) -> tuple[bool, int]:
            link = network.links[number]
            on_approach = link.approach >= 0 and lane in network.approaches[link.approach].lanes
            return not on_approach, abs(network.lanes[link.from_lane].index - network.lanes[lane].index)

        return min(self._links.get((signal, index), ()), key=misfit, default=-1)
