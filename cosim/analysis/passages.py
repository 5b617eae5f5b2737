"""A trip cut into passages, each the way to one stop line and across its junction, with what was lost on it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.network import Network

_CRUISING = 0.8  # of its desired speed, from which on a vehicle is not held up by a signal or its queue
_GETAWAY = 60.0  # m past a junction, by which a vehicle that stood at its line is cruising


@dataclass(slots=True)
class Passage:
    link: int  # -1 on the way from the last signal to the end of the trip
    crossed: bool = False
    delay: float = 0.0  # s
    wait: float = 0.0  # s at a standstill
    control_delay: float = 0.0  # s, the delay without what is lost in cruising
    getaway_delay: float = 0.0  # s of that, in getting back to speed after the signal before
    junction_delay: float = 0.0  # s of that, past the stop line
    crossed_at: float = 0.0  # s


class Passages:
    def __init__(self, network: Network) -> None:
        self._cruising_loss = (1 - _CRUISING) * network.step  # s in a step, at most
        self._approach: list[int] = network.link_approach.tolist()
        self._in_junction = np.zeros(len(network.lanes), dtype=np.bool_)
        self._in_junction[[lane for link in network.links for lane in link.via]] = True
        exits = network.lane_edge[[link.to_lane for link in network.links if link.approach >= 0]]
        self._is_exit = np.isin(network.lane_edge, exits)
        self.by_serial: dict[int, list[Passage]] = defaultdict(list)

    def add(self, column: Mapping[str, Any], halted: Floats) -> None:
        """Take rows of the trace, in order of time. A vehicle's rows between two changes are added up at once."""
        order = np.argsort(column["serial"], kind="stable")
        in_junction = self._in_junction[column["lane"]]
        states = np.stack((column["serial"], column["link"], column["crossed"], in_junction))[:, order]
        changed = (states[:, 1:] != states[:, :-1]).any(axis=0)
        starts = np.flatnonzero(np.append(True, changed))
        held_up = np.where(column["lost"] > self._cruising_loss, column["lost"], 0.0)
        gets_away = self._is_exit[column["lane"]] & (column["position"] < _GETAWAY) & (column["acceleration"] > 0)
        amounts = (column["lost"], halted, held_up, held_up * gets_away)
        sums = [np.add.reduceat(one[order], starts).tolist() for one in amounts]
        parts = zip(states[:, starts].T.tolist(), column["time"][order[starts]].tolist(), *sums, strict=True)
        for (serial, *state), time, delay, wait, control_delay, getaway_delay in parts:
            trip = self.by_serial[serial]
            passage = self._current(trip, time, *state)
            passage.delay += delay
            passage.wait += wait
            passage.control_delay += control_delay
            if passage.crossed:
                passage.junction_delay += control_delay
            elif len(trip) > 1:
                passage.getaway_delay += getaway_delay

    def _current(self, trip: list[Passage], time: float, link: int, crossed: int, in_junction: int) -> Passage:
        """Bring a vehicle's passages up to date. A turner that yields inside the junction is still on its passage."""
        if not trip:
            trip.append(Passage(link))
        if self._approach[crossed] >= 0:
            if trip[-1].crossed:  # two stop lines with hardly any road between them
                trip.append(Passage(crossed))
            trip[-1].link, trip[-1].crossed, trip[-1].crossed_at = crossed, True, time
        if not in_junction:
            if trip[-1].crossed or self._approach[link] != self._approach[trip[-1].link]:
                trip.append(Passage(link))
            trip[-1].link = link
        return trip[-1]
