"""What is there: the traffic in view and all that has been measured, with no thought of what to do about it."""

from collections.abc import Collection, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from cosim import Bools, Floats, Ints, Network, Observation, Records, Vehicles

from ...traffic.blockages import BLOCKED_FOR, Blockages
from ...traffic.withdrawn import withdrawn
from ..layout import Layout
from .backlog import Backlog
from .buses import SERVICE, Bus, Buses
from .capacity import GapTaking, Saturation
from .congestion import Congestion
from .demand import Demand, Expected
from .drivers import drivers_of, usual_drivers
from .habits import HabitWatch

SIGHTING = np.dtype(
    [
        ("row", np.int64),  # in the observation; -1 for a bus in a bay
        ("speed", np.float64),  # m/s
        ("delay", np.float64),  # s lost since its last stop line
        ("blocked", np.float64),  # s for which it cannot pass its next line, whatever the light
        ("arrival_spread", np.float64),  # s by which its arrival is less sure than that of a vehicle that is seen
        ("inside", np.int64),  # the link in whose junction it waits for a gap; -1 if none
        ("drives_itself", np.bool_),  # guidance would keep a bus from its stop
        ("service", SERVICE),
    ],
    align=True,
)

_WAITING_SPEED = 2.0  # m/s, below which a turner is waiting for a gap
_UNSEEN_SPREAD = 3.0  # s by which a vehicle that is not seen may come sooner or later
_ROLLING = 5.0  # m/s, above which a vehicle that is not seen is not known to be in any one queue
_STOP_BAR = 20.0  # m from the line within which a detector tells nothing in advance
_USUALLY_SORTED = 120.0  # m from the line within which drivers are in the lane for their turn
_REFRESH = 10.0  # s between updates of the measured figures


class Measured(NamedTuple):
    expected: Expected
    saturation: Floats  # [lane, cav]: the factor on the least headway
    gap_taking: Floats  # by the network's groups: the factor on the capacity of gaps
    cav_share: float
    guidable: Bools  # by lane: whether a CAV may slow down early on it


class Scene(NamedTuple):
    """The first four have a row for each vehicle in view."""

    sightings: Records
    drivers: Records
    links: Ints  # [vehicle, stop line]
    distances: Floats
    routed: bool  # whether routes are known. If not, each vehicle but a bus has its next stop line alone
    walkers: Ints  # by the network's groups: the pedestrians who wait
    walkers_waited: Floats  # s for which the first of them has
    measured: Measured
    backlog: Floats  # by movement: the vehicles that are taken to queue beyond the view. They are among the expected


class Survey:
    """A vehicle is in view from when it first comes within the detection range of a signal."""

    def __init__(self, layout: Layout, horizon: int) -> None:
        network = layout.network
        self._layout = layout
        self._blockages = Blockages(network)
        self._backlog = Backlog(network)
        self._buses = Buses(network)
        self._sorted = sorting_distances(network)
        self._demand = Demand(layout, horizon)
        self._saturation = Saturation(layout)
        self._gaps = GapTaking(layout)
        self._congestion = Congestion(layout)
        self._habits = HabitWatch(network.step)
        self._place_to_wait = np.full(len(network.lanes), -1)
        for number, link in enumerate(network.links):
            if network.link_yields[number] and layout.link_movement[number] >= 0 and len(link.via) > 1:
                self._place_to_wait[link.via[0]] = number
        self._called = np.full(len(network.groups), np.inf)
        self._last: Observation | None = None
        self._drivers = usual_drivers(0)
        # These three go by the rows of the last observation, with a spare entry for vehicles that it did not have.
        self._in_view = np.zeros(1, dtype=np.bool_)
        self._delay_before = np.zeros(1)  # s lost up to its last stop line
        self._waiting_link = np.full(1, -1)
        self._measured_at = -np.inf

    def watch(self, observation: Observation, commanded: Collection[str] = ()) -> Ints:
        """Take in what has happened since the last call, and return the rows of those who have come into view.
        `commanded` has those that were given a speed in the last step."""
        vehicles, last = observation.vehicles, self._last
        elapsed = observation.time - last.time if last else 0.0
        known = last.vehicles.row if last else {}
        before = np.fromiter(map(known.get, vehicles.id, repeat(-1)), np.int64, len(vehicles))
        self._demand.pass_time(elapsed)
        if last:
            gone = withdrawn(last, observation)
            self._demand.take_back(last.vehicles, self._drivers, gone[self._in_view[gone]])
        self._habits.count(observation, commanded, elapsed)
        self._drivers = drivers = drivers_of(self._layout.network, vehicles, self._habits.habits())
        self._buses.watch(observation, drivers)
        in_view = self._in_view[before] | (vehicles.distance <= self._layout.network.detection_range)
        delay_before = np.where(before >= 0, self._delay_before[before], vehicles.delay)
        if observation.reports is not None:
            self._congestion.watch(vehicles, elapsed)
        newcomers = np.flatnonzero(in_view & ~self._in_view[before])
        self._demand.count(observation, drivers, newcomers, last is not None)
        if last:
            passed = self._count_passings(observation, last, drivers, before, vehicles.delay - delay_before)
            moved_on = np.append(self._place_to_wait[last.vehicles.lane], -1)[before] >= 0
            moved_on[passed] = True
            moved_on &= self._place_to_wait[vehicles.lane] < 0  # a turner's wait goes on inside the junction
            delay_before[moved_on] = vehicles.delay[moved_on]
        self._count_gaps(observation, before, elapsed)
        self._last = observation
        self._in_view = np.append(in_view, False)
        self._delay_before = np.append(delay_before, 0.0)
        walkers = observation.signals.pedestrians
        self._called = np.where(walkers > 0, np.minimum(self._called, observation.time), np.inf)
        return newcomers

    def scene(self, observation: Observation) -> Scene:
        """Of the observation that was last watched."""
        vehicles, in_view, delay_before = observation.vehicles, self._in_view[:-1], self._delay_before[:-1]
        blockage = self._blockages.of(observation)
        inside = self._place_to_wait[vehicles.lane]
        buses = self._buses.of(observation)
        parked = vehicles.dwelling.copy()
        parked[[bus.row for bus in buses if bus.row >= 0]] = False
        present = in_view & ~parked & ~(blockage.held_elsewhere & (inside < 0))
        vague = (
            present & ~vehicles.seen & (vehicles.speed > _ROLLING) & (vehicles.distance > self._sorted[vehicles.link])
        )
        backlog = self._demand.backlog(self._backlog.look(observation))
        measured = self._with_flows(self._measures(observation.time), vehicles, vague, backlog)
        rows = np.flatnonzero(present & ~vague)
        sightings = np.zeros(len(rows), dtype=SIGHTING)
        sightings["row"] = rows
        sightings["speed"] = vehicles.speed[rows]
        sightings["delay"] = (vehicles.delay - delay_before)[rows]
        sightings["blocked"] = BLOCKED_FOR * blockage.stuck[rows]
        sightings["arrival_spread"] = _UNSEEN_SPREAD * ~vehicles.seen[rows]
        sightings["inside"] = inside[rows]
        walkers = np.array(observation.signals.pedestrians)
        waited = np.maximum(observation.time - self._called, 0.0)
        routed = observation.reports is None
        links, distances = vehicles.links_ahead[rows], vehicles.distances_ahead[rows]
        if not routed:
            links[:, 1:] = -1
        scene = Scene(sightings, self._drivers[rows], links, distances, routed, walkers, waited, measured, backlog)
        return _with_buses(scene, buses, vehicles) if buses else scene

    def _with_flows(self, measured: Measured, vehicles: Vehicles, vague: Bools, backlog: Floats) -> Measured:
        """The backlog counts as expected traffic. So does a vehicle whose turn is a mere guess, so that no green is
        opened for it alone."""
        entering = measured.expected.entering
        if vague.any():
            entering = entering + self._demand.spread(vehicles, vague)
        if backlog.any():
            entering = entering + self._demand.backlog_flows(backlog)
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
            self._congestion.count(links[rows], delays[rows])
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

    def _measures(self, now: float) -> Measured:
        if now >= self._measured_at + _REFRESH:
            self._measured_at = now
            capacities = self._saturation.factors(), self._gaps.factors()
            guidable = self._congestion.guidable()
            self._measured = Measured(self._demand.expected(), *capacities, self._demand.cav_share(), guidable)
        return self._measured


def _with_buses(scene: Scene, buses: Sequence[Bus], vehicles: Vehicles) -> Scene:
    rows, sightings = scene.sightings["row"], scene.sightings
    for bus in buses:
        for place in np.flatnonzero(rows == bus.row).tolist():
            sightings["service"][place] = bus.service
            scene.links[place], scene.distances[place] = bus.links, bus.distances
            before_its_stop = (scene.distances[:, 0] >= bus.service["run_up"][0] - 1) & (
                scene.distances[:, 0] <= bus.distances[0]
            )
            sightings["drives_itself"] |= before_its_stop & (vehicles.group[rows] == vehicles.group[bus.row])
    if not (parked := [bus for bus in buses if bus.row < 0]):
        return scene
    in_bays = np.zeros(len(parked), dtype=SIGHTING)
    in_bays["row"] = in_bays["inside"] = -1
    in_bays["drives_itself"] = True
    in_bays["service"] = np.array([bus.service for bus in parked])
    return scene._replace(
        sightings=np.concatenate((sightings, in_bays), dtype=SIGHTING),
        drivers=np.append(scene.drivers, [bus.driver for bus in parked]),
        links=np.vstack((scene.links, [bus.links for bus in parked])),
        distances=np.vstack((scene.distances, [bus.distances for bus in parked])),
    )


def sorting_distances(network: Network) -> Floats:
    """By link, the metres from the line within which a vehicle's lane tells its turn: from its farthest detector on."""
    detectors = {detector.lane: detector for detector in sorted(network.detectors, key=lambda one: -one.position)}
    farthest = np.zeros(len(network.approaches) + 1)
    for lane in network.stop_lanes.values():
        places = [piece.far - detectors[piece.lane].position for piece in lane.road if piece.lane in detectors]
        farthest[lane.approach] = max([farthest[lane.approach], *places])
    return np.where(farthest > _STOP_BAR, farthest, _USUALLY_SORTED)[network.link_approach] + 1.0
