"""The recent flow on each link, and the vehicles to expect from it beyond the detection range."""

import numpy as np

from cosim import FadingCounts, Floats, Ints, Network, Observation, Records, Vehicles, kernel

from .approaching import APPROACHING
from .withdrawn import withdrawn

_MEMORY = 400.0  # s in which a count fades: several cycles, so that platoons average out
_PRIOR = 60.0  # s without arrivals that the counts start from, so that the first vehicle is not taken for a flood
_LEAST_COUNT = 0.5  # vehicles; a link whose count has faded below this has no flow


class Arrivals:
    """Keeps a fading count, by link, of the vehicles that come into view."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._links = [
            np.array([link for group in signal.groups for link in network.groups[group].links], dtype=np.int64)
            for signal in network.signals
        ]
        self._entered = FadingCounts(len(network.links), _MEMORY, watched=_PRIOR)
        self._typical = np.zeros(len(network.links), dtype=APPROACHING)  # the latest arrival
        self._last: Observation | None = None
        self._approached: dict[str, int] = {}  # the signal, by vehicle

    def look(self, observation: Observation, vehicles: Records) -> None:
        """Take in the queues of all signals."""
        seen = np.flatnonzero(vehicles["row"] >= 0)
        ids = observation.vehicles.id[vehicles["row"][seen]]
        signals = self._network.link_signal[vehicles["link"][seen]].tolist()
        if self._last:
            self._entered.pass_time(observation.time - self._last.time)
            self._take_back(self._last.vehicles, withdrawn(self._last, observation))
            before = map(self._approached.get, ids)
            for index, signal, earlier in zip(seen.tolist(), signals, before, strict=True):
                if signal != earlier:
                    link = vehicles[index]["link"]
                    self._entered.counts[link] += 1
                    self._typical[link] = vehicles[index]
        self._last = observation
        self._approached = dict(zip(ids, signals, strict=True))

    def _take_back(self, vehicles: Vehicles, rows: Ints) -> None:
        counts = self._entered.counts
        for name, link in zip(vehicles.id[rows], vehicles.link[rows].tolist(), strict=True):
            if name in self._approached:
                counts[link] = max(counts[link] - 1, 0.0)

    def after(self, signal: int, seen: Records, horizon: float, spare: int) -> Records:
        """`seen`, then evenly spaced vehicles at each link's flow until `horizon`, then `spare` blank records."""
        links = self._links[signal]
        most = int(self._entered.counts[links].sum() / self._entered.watched * horizon) + len(links)
        found = np.zeros(len(seen) + most + spare, dtype=APPROACHING)
        lengths = self._network.link_approach_length
        count = _extend(
            found, seen, links, self._entered.counts, self._entered.watched, self._typical, lengths, horizon
        )
        return found[: count + spare]


@kernel
def _extend(
    found: Records,
    seen: Records,
    links: Ints,
    counts: Floats,
    watched: float,
    typical: Records,
    approach_length: Floats,
    horizon: float,
) -> int:
    count = len(seen)
    for index in range(count):
        found[index] = seen[index]
    for link in links:
        if counts[link] <= _LEAST_COUNT:
            continue
        in_view = approach_length[link]
        for one in seen:
            if one["link"] == link:
                in_view = max(in_view, one["distance"])
        cruise = typical[link]["cruise"]
        interval = watched / counts[link]
        time = in_view / cruise + interval / 2
        while time < horizon:
            found[count] = typical[link]
            expected = found[count]
            expected["row"] = -1
            expected["distance"] = time * cruise
            expected["speed"] = cruise
            expected["delay"] = 0.0
            expected["waiting"] = 0.0
            count += 1
            time += interval
    return count
