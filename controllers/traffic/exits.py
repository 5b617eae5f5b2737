"""How full the road behind each signal link is."""

import numpy as np

from cosim import Floats, Network, Observation

_VIEW = 120.0  # m past the junction
_SLOW = 3.0  # m/s, below which a vehicle takes up room instead of passing through


class Exits:
    """Each link's exit is the edge that it leads to, and the edges after it for as long as there is no choice."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._edge_of = network.lane_edge
        self._edges = int(self._edge_of.max(initial=-1)) + 1
        self._stop_edges = set(self._edge_of[network.link_from_lane[:-1]].tolist())
        self._onward: list[set[int]] = [set() for _ in range(self._edges)]
        self._length, self._storage = np.zeros(self._edges), np.zeros(self._edges)
        for lane, edge in zip(network.lanes, self._edge_of.tolist(), strict=True):
            self._length[edge] = lane.length
            if lane.cars:
                self._storage[edge] += lane.length
                self._onward[edge] |= {int(self._edge_of[network.past_junction(after)]) for after in lane.successors}
        chains = [self._chain(int(self._edge_of[link.to_lane])) for link in network.links]
        self._link = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
        self._edge = np.array([edge for chain in chains for edge in chain], dtype=np.int64)
        self._capacity = self._by_link(self._storage)

    def _chain(self, edge: int) -> list[int]:
        chain = [edge]
        while edge not in self._stop_edges and len(self._onward[edge]) == 1 and self._length[chain].sum() < _VIEW:
            (edge,) = self._onward[edge]
            if edge in chain:
                break
            chain.append(edge)
        return chain

    def _by_link(self, by_edge: Floats) -> Floats:
        return np.bincount(self._link, by_edge[self._edge], len(self._network.links)).astype(np.float64)

    def occupancy(self, observation: Observation) -> Floats:
        """For each link, the share of its exit that slow vehicles take up."""
        vehicles = observation.vehicles
        taken = (vehicles.length + vehicles.min_gap) * ((vehicles.speed < _SLOW) & ~vehicles.dwelling)
        by_edge = np.bincount(self._edge_of[vehicles.lane], taken, self._edges).astype(np.float64)
        return self._by_link(by_edge) / np.maximum(self._capacity, 1.0)
