"""What is there: the traffic in view and all that has been measured, with no thought of what to do about it."""

from itertools import repeat
from typing import NamedTuple

import numpy as np

from cosim import Bools, Floats, Ints, Light, Observation, Records, Vehicles, kernel

from ...traffic.exits import Exits
from ..layout import Layout
from .capacity import GapTaking, Saturation
from .demand import Demand, Expected
from .drivers import drivers_of

SIGHTING = np.dtype(
    [
        ("row", np.int64),  # in the observation
        ("speed", np.float64),  # m/s
        ("delay", np.float64),  # s lost since its last stop line
        ("blocked", np.float64),  # s for which it cannot pass its next line, whatever the light
        ("arrival_spread", np.float64),  # s by which its arrival is less sure than that of a vehicle that is seen
        ("inside", np.int64),  # the link in whose junction it waits for a gap; -1 if none
    ]
)

_FULL = 0.75  # the share of an exit that, once taken by slow vehicles, stops more from entering
_BLOCKED = 20.0  # s for which a full exit or a stalled vehicle is expected to stay so
_STALLED = 6.0  # s of standing at the head of a lane with a green, after which a vehicle is taken to be stuck
_AT_THE_LINE = 10.0  # m
_QUEUE_GAP = 60.0  # m of empty road that no queue has in it, even one that has begun to leave
_WAITING_SPEED = 2.0  # m/s, below which a turner is waiting for a gap
_UNSEEN_SPREAD = 3.0  # s by which a vehicle that is not seen may come sooner or later
_ROLLING = 5.0  # m/s, above which a vehicle that is not seen is not known to be in any one queue
_SORTED = 121.0  # m from the line, beyond which its lane tells nothing of its turn
_REFRESH = 10.0  # s between updates of the measured figures


class Measured(NamedTuple):
    expected: Expected
    saturation: Floats  # [lane, cav]: the factor on the least headway
    gap_taking: Floats  # by the network's groups: the factor on the capacity of gaps
    cav_share: float


class Scene(NamedTuple):
    """The first four have a row for each vehicle in view."""

    sightings: Records
    drivers: Records
    links: Ints  # [vehicle, stop line]
    distances: Floats
    routed: bool  # whether routes are known. If not, each vehicle has its next stop line alone
    walkers: Ints  # by the network's groups: the pedestrians who wait
    walkers_waited: Floats  # s for which the first of them has
    measured: Measured


class Survey:
    """A vehicle is in view from when it first comes within the detection range of a signal."""

    def __init__(self, layout: Layout, horizon: int) -> None:
        network = layout.network
        self._layout = layout
        self._exits = Exits(network)
        self._demand = Demand(layout, horizon)
        self._saturation = Saturation(layout)
        self._gaps = GapTaking(layout)
        self._link_yields = np.append(layout.movements["yields"], False)[layout.link_movement]
        self._place_to_wait = np.full(len(network.lanes), -1)
        for number, link in enumerate(network.links):
            if self._link_yields[number] and len(link.via) > 1:
                self._place_to_wait[link.via[0]] = number
        self._called = np.full(len(network.groups), np.inf)
        self._last: Observation | None = None
        # These three go by the rows of the last observation, with a spare entry for vehicles that it did not have.
        self._in_view = np.zeros(1, dtype=np.bool_)
        self._delay_before = np.zeros(1)  # s lost up to its last stop line
        self._waiting_link = np.full(1, -1)
        self._measured_at = -np.inf

    def look(self, observation: Observation) -> Scene:
        vehicles, last = observation.vehicles, self._last
        elapsed = observation.time - last.time if last else 0.0
        known = last.vehicles.row if last else {}
        before = np.fromiter(map(known.get, vehicles.id, repeat(-1)), np.int64, len(vehicles))
        drivers = drivers_of(self._layout.network, vehicles)
        in_view = self._in_view[before] | (vehicles.distance <= self._layout.network.detection_range)
        delay_before = np.where(before >= 0, self._delay_before[before], vehicles.delay)
        self._demand.pass_time(elapsed)
        self._demand.count(observation, drivers, np.flatnonzero(in_view & ~self._in_view[before]), last is not None)
        if last:
            passed = self._count_passings(observation, last, drivers, before, vehicles.delay - delay_before)
            delay_before[passed] = vehicles.delay[passed]
        self._count_gaps(observation, before, elapsed)
        self._last = observation
        self._in_view = np.append(in_view, False)
        self._delay_before = np.append(delay_before, 0.0)

        present = in_view & ~vehicles.dwelling & ~self._held_elsewhere(observation)
        vague = present & ~vehicles.seen & (vehicles.speed > _ROLLING) & (vehicles.distance > _SORTED)
        measured = self._with_flows(self._measures(observation.time), vehicles, vague)
        rows = np.flatnonzero(present & ~vague)
        sightings = np.empty(len(rows), dtype=SIGHTING)
        sightings["row"] = rows
        sightings["speed"] = vehicles.speed[rows]
        sightings["delay"] = (vehicles.delay - delay_before)[rows]
        sightings["blocked"] = _BLOCKED * self._stuck(observation)[rows]
        sightings["arrival_spread"] = _UNSEEN_SPREAD * ~vehicles.seen[rows]
        sightings["inside"] = self._place_to_wait[vehicles.lane[rows]]
        walkers = np.array(observation.signals.pedestrians)
        self._called = np.where(walkers > 0, np.minimum(self._called, observation.time), np.inf)
        waited = np.maximum(observation.time - self._called, 0.0)
        routed = observation.reports is None
        lines = slice(None if routed else 1)
        ahead = vehicles.links_ahead[rows, lines].copy(), vehicles.distances_ahead[rows, lines].copy()
        return Scene(sightings, drivers[rows], *ahead, routed, walkers, waited, measured)

    def _with_flows(self, measured: Measured, vehicles: Vehicles, vague: Bools) -> Measured:
        """A vehicle whose turn is a mere guess counts as expected traffic, so that no green is opened for it alone."""
        if not vague.any():
            return measured
        entering = measured.expected.entering + self._demand.spread(vehicles, vague)
        return measured._replace(expected=measured.expected._replace(entering=entering))

    def _count_passings(
        self, observation: Observation, last: Observation, drivers: Records, before: Ints, delays: Floats
    ) -> Ints:
        """Returns the rows of those who have passed a stop line since the last look."""
        vehicles, network = observation.vehicles, self._layout.network
        elapsed = observation.time - last.time
        links = np.append(last.vehicles.link, -1)[before]
        moved_on = network.link_approach[links] != network.link_approach[vehicles.link]
        rows = np.flatnonzero(moved_on & (self._layout.link_movement[links] >= 0))
        self._saturation.pass_time(elapsed)
        if len(rows):
            speeds = np.maximum(vehicles.speed[rows], 0.1)
            times = last.time + np.minimum(last.vehicles.distance[before[rows]] / speeds, elapsed)
            self._saturation.count(drivers[rows], links[rows], times, speeds, delays[rows])
        return rows

    def _count_gaps(self, observation: Observation, before: Ints, elapsed: float) -> None:
        """A turner waits from when it is slow at its place in the junction until it leaves that."""
        vehicles, group = observation.vehicles, self._layout.network.link_group
        inside = self._place_to_wait[vehicles.lane]
        waited = self._waiting_link[before]
        waiting = np.where((vehicles.speed < _WAITING_SPEED) | (waited >= 0), inside, -1)
        gone = waited[(waited >= 0) & (waiting < 0)]
        self._gaps.count(observation, elapsed, group[waiting[waiting >= 0]], group[gone])
        self._waiting_link = np.append(waiting, -1)

    def _held_elsewhere(self, observation: Observation) -> Bools:
        """Who has been standing, and not in a queue that reaches the line: at a side street, or behind a parked van."""
        vehicles = observation.vehicles
        standing = vehicles.waiting > _STALLED
        if not standing.any():
            return standing
        approaches = self._layout.network.link_approach[vehicles.link]
        order = np.lexsort((vehicles.distance, approaches))
        return standing & _beyond_a_gap(order, approaches, vehicles.distance)

    def _stuck(self, observation: Observation) -> Bools:
        vehicles, signals = observation.vehicles, observation.signals
        full = np.append(self._exits.occupancy(observation) > _FULL, False)
        green_for = np.append((signals.light == Light.GREEN) * (observation.time - signals.since), 0.0)
        stalled = np.minimum(green_for[vehicles.group], vehicles.waiting) > _STALLED
        approaches = self._layout.network.link_approach[vehicles.link]
        nearest = np.full(len(self._layout.network.approaches) + 1, np.inf)
        np.minimum.at(nearest, approaches, vehicles.distance)
        at_the_head = (vehicles.distance < _AT_THE_LINE) | (vehicles.distance == nearest[approaches])
        stalled &= at_the_head & ~self._link_yields[vehicles.link]
        return np.asarray(stalled | full[vehicles.link])

    def _measures(self, now: float) -> Measured:
        if now >= self._measured_at + _REFRESH:
            self._measured_at = now
            capacities = self._saturation.factors(), self._gaps.factors()
            self._measured = Measured(self._demand.expected(), *capacities, self._demand.cav_share())
        return self._measured


@kernel
def _beyond_a_gap(order: Ints, approaches: Ints, distances: Floats) -> Bools:
    beyond = np.zeros(len(order), dtype=np.bool_)
    reached = 0.0  # m from the line to which the approach's traffic has no gap
    for rank, row in enumerate(order):
        if rank and approaches[row] != approaches[order[rank - 1]]:
            reached = 0.0
        beyond[row] = distances[row] > reached + _QUEUE_GAP
        if not beyond[row]:
            reached = distances[row]
    return beyond
