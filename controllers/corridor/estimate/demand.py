"""Measuring the traffic that is not yet in view: where it enters, and how it turns from one signal to the next."""

from typing import NamedTuple

import numpy as np

from cosim import Bools, FadingCounts, Floats, Ints, Observation, Records, Vehicles

from ..layout import Layout
from .drivers import due_time, usual_drivers

PAIR = np.dtype(
    [
        ("source", np.int64),  # a movement
        ("target", np.int64),  # the next one on a route
        ("share", np.float64),  # of the source's traffic
        ("travel", np.float64),  # s between their stop lines
    ]
)

_MEMORY = 600.0  # s in which a count fades by the factor e
_PRIOR_VEHICLES, _PRIOR_TIME = 0.3, 30.0  # each movement starts as if it had had these, so that none is taken for dead
_RECENT_DRIVERS = 50  # that make a movement's typical one
_MOSTLY = 0.7  # of an approach's traffic comes from outside, if its queue can go on unseen
_BACKLOG_LAG, _BACKLOG_SPAN = 5, 20  # s after those in view from which a backlog is due, and over which it is spread


class Expected(NamedTuple):
    """The pairs of movement m are `pairs[by_source[m] : by_source[m + 1]]`, and likewise for targets."""

    entering: Floats  # [movement, second]: vehicles a second that will be due then, of those not yet in view
    drivers: Records  # by movement, the typical one
    pairs: Records  # sorted by source
    by_source: Ints
    into: Ints  # the numbers of the pairs, sorted by target
    by_target: Ints


class Demand:
    def __init__(self, layout: Layout, horizon: int) -> None:
        self._layout = layout
        count = len(layout.movements)
        # By movement, and by the second from which they would have counted.
        self._entered = FadingCounts((count, horizon), _MEMORY, watched=_PRIOR_TIME)
        beyond_view = np.arange(horizon) >= layout.movements["view"][:, None]
        self._entered.counts[beyond_view & ~layout.movements["walked"][:, None]] = _PRIOR_VEHICLES
        self._used = FadingCounts(count, _MEMORY)
        self._approach = np.array([movement.approach for movement in layout.network.movements])
        self._drivers = usual_drivers(count)
        self._pair_number: dict[tuple[int, int], int] = {}
        self._pair_sums = FadingCounts((0, 2), _MEMORY)  # vehicles, and their travel times

    def pass_time(self, elapsed: float) -> None:
        for counts in (self._entered, self._used, self._pair_sums):
            counts.pass_time(elapsed)

    def count(self, observation: Observation, drivers: Records, rows: Ints, entering: bool) -> None:
        """Take in vehicles that have come into view. Those that were there from the start are not `entering`."""
        vehicles = observation.vehicles
        described = self._layout.movements
        for row in rows.tolist():
            movements = self._layout.link_movement[vehicles.links_ahead[row]]
            distances = vehicles.distances_ahead[row, movements >= 0].tolist()
            route = movements[movements >= 0].tolist()
            driver = drivers[row]
            if entering and route:
                self._note_entry(route[0], driver, distances[0], float(vehicles.desired_speed[row]), 1.0)
            for place, movement in enumerate(route):
                self._note_driver(movement, driver)
                if place:
                    before = route[place - 1]
                    apart = distances[place] - distances[place - 1]
                    travel = due_time(driver, described[movement], apart, float(described[before]["speed"]))
                    self._note_pair(before, movement, travel)

    def take_back(self, vehicles: Vehicles, drivers: Records, rows: Ints) -> None:
        """Take out vehicles that were estimated, and turned out not to be there."""
        for row in rows.tolist():
            movement = self._layout.link_movement[vehicles.link[row]]
            if movement >= 0:
                self._note_entry(movement, drivers[row], vehicles.distance[row], vehicles.desired_speed[row], -1.0)

    def _note_entry(self, movement: int, driver: np.void, distance: float, speed: float, vehicles: float) -> None:
        lead = due_time(driver, self._layout.movements[movement], distance, speed)
        counts = self._entered.counts[movement, int(lead) + 1 :]
        counts[:] = np.maximum(counts + vehicles, 0.0)

    def _note_driver(self, movement: int, driver: np.void) -> None:
        self._used.counts[movement] += 1
        mean = self._drivers.view(np.float64).reshape(len(self._drivers), -1)[movement]
        mean += (np.array(driver.item()) - mean) / min(self._used.counts[movement], _RECENT_DRIVERS)

    def _note_pair(self, source: int, target: int, travel: float) -> None:
        number = self._pair_number.setdefault((source, target), len(self._pair_number))
        if number == len(self._pair_sums.counts):
            self._pair_sums.counts = np.vstack((self._pair_sums.counts, np.zeros(2)))
        self._pair_sums.counts[number] += 1.0, travel

    def spread(self, vehicles: Vehicles, chosen: Bools) -> Floats:
        """[movement, second]: when these vehicles are due, each shared among all the movements of its approach."""
        approaches = self._layout.network.link_approach[vehicles.link[chosen]]
        seconds = (vehicles.distance[chosen] / vehicles.desired_speed[chosen]).astype(np.int64)
        due = np.zeros((len(self._layout.network.approaches) + 1, self._entered.counts.shape[1]))
        np.add.at(due, (approaches, np.minimum(seconds, due.shape[1] - 1)), 1.0)
        return np.asarray(due[self._approach] * self._turning_shares()[:, None])

    def backlog(self, beyond_view: Floats) -> Floats:
        """By movement, of these vehicles by approach. Those that queue behind another signal are in view there."""
        entered = self._of_approach(self._entered.counts[:, -1])
        from_outside = entered > _MOSTLY * self._of_approach(self._used.counts)
        return np.asarray(beyond_view[self._approach] * self._turning_shares() * from_outside)

    def backlog_flows(self, backlog: Floats) -> Floats:
        """[movement, second]: when those are due, which is right behind all who are in view."""
        seconds = np.arange(self._entered.counts.shape[1])
        first = np.minimum(self._layout.movements["view"] + _BACKLOG_LAG, len(seconds) - 2 * _BACKLOG_SPAN)[:, None]
        due = (seconds >= first) & (seconds < first + _BACKLOG_SPAN)
        return np.asarray(due * backlog[:, None] / _BACKLOG_SPAN)

    def _turning_shares(self) -> Floats:
        used = self._used.counts + _PRIOR_VEHICLES
        return np.asarray(used / self._of_approach(used))

    def _of_approach(self, by_movement: Floats) -> Floats:
        """For each movement, the sum over its approach."""
        return np.asarray(np.bincount(self._approach + 1, by_movement)[self._approach + 1], dtype=np.float64)

    def cav_share(self) -> float:
        return float(self._used.counts @ self._drivers["cav"] / max(self._used.counts.sum(), 1.0))

    def expected(self) -> Expected:
        pairs = np.zeros(len(self._pair_number), dtype=PAIR)
        pairs["source"], pairs["target"] = np.array(list(self._pair_number), dtype=np.int64).reshape(-1, 2).T
        vehicles, seconds = self._pair_sums.counts.T
        pairs["share"] = vehicles / np.maximum(self._used.counts[pairs["source"]], 1e-9)
        pairs["travel"] = seconds / np.maximum(vehicles, 1e-9)
        pairs = pairs[np.argsort(pairs["source"], kind="stable")]
        into = np.argsort(pairs["target"], kind="stable")
        numbers = np.arange(len(self._drivers) + 1)
        by_source = np.searchsorted(pairs["source"], numbers)
        by_target = np.searchsorted(pairs["target"][into], numbers)
        return Expected(self._entered.flows, self._drivers.copy(), pairs, by_source, into, by_target)
