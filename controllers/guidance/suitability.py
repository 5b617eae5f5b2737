"""Which approaches leave room to slow down on."""

from collections import Counter

import numpy as np

from cosim import Bools, Network

_SHORT, _SHORT_FORKED = 200.0, 300.0  # m of an approach, and of one that other roads branch from


def unsuited_links(network: Network, short: float = _SHORT) -> Bools:
    """The links before which nobody should slow down early.

    Lanes that merge inside the junction are safe from a standing start, but not when entered abreast at speed. And a
    short approach to a junction with turns, or with side roads, needs all its room for the queue.
    """
    ends = Counter((link.approach, link.to_lane) for link in network.links)
    turning = {link.signal for link in network.links if link.direction != "s"}
    cramped = {-1}
    for number, approach in enumerate(network.approaches):
        edges = {network.lanes[lane].edge for lane in approach.lanes if not network.lanes[lane].internal}
        forks = network.runs_into(np.full(len(approach.lanes), number), np.array(approach.lanes))[1].any()
        if approach.length < (_SHORT_FORKED if forks else short) and (approach.signal in turning or len(edges) > 1):
            cramped.add(number)
    found = [ends[link.approach, link.to_lane] > 1 or link.approach in cramped for link in network.links]
    return np.array(found, dtype=np.bool_)
