"""What is known of a bus beside its motion: its riders, its lateness, and the stops before each of its signals."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, Light, Network, Observation, Records

from .dwells import Dwells

LINES = 6  # stop lines ahead, as in an observation

# It is all zeros for any other vehicle.
SERVICE = np.dtype(
    [
        ("riders", np.float64),  # in cars' worth of persons, and more if it is late; at least 1
        ("stopping", np.float64, LINES),  # s that its stops take on the way to each line from the one before
        ("run_up", np.float64, LINES),  # m from the last of those to the line; inf if there is none
        ("spread", np.float64, LINES),  # s by which those dwells may differ
        ("parked", np.bool_),  # in a bay, out of the way
    ],
    align=True,
)

_LATE = 180.0  # s behind its timetable at which a bus counts half as much again
_LEAST_URGENCY, _MOST_URGENCY = 0.5, 2.0  # an early bus would only wait further on
_EARLY = 0.7  # standard deviations by which a dwell is taken to be short: a green that is late costs more
_SPREADS = 3.0  # those that make an arrival's spread


class Bus(NamedTuple):
    row: int  # in the observation's vehicles; -1 while it is parked
    service: np.void
    driver: np.void
    links: Ints
    distances: Floats


class Buses:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._dwells = Dwells()
        self._drivers: dict[str, np.void] = {}  # as last seen on the road

    def watch(self, observation: Observation, drivers: Records) -> None:
        self._dwells.watch(observation)
        rows, names = observation.vehicles.row, observation.transit.id
        known = {name: self._drivers[name] for name in names if name in self._drivers}
        self._drivers = known | {name: drivers[rows[name]].copy() for name in names if name in rows}

    def of(self, observation: Observation) -> list[Bus]:
        """Those that have a signal ahead. One whose report is older than its last stop line passes for a car."""
        transit, vehicles, found = observation.transit, observation.vehicles, []
        for place, name in enumerate(transit.id):
            row, links = vehicles.row.get(name, -1), transit.links_ahead[place]
            is_placed = transit.dwelling[place] if row < 0 else vehicles.link[row] == links[0]
            if links[0] >= 0 and is_placed and name in self._drivers:
                moved = 0.0 if row < 0 else transit.distances_ahead[place, 0] - vehicles.distance[row]
                service = self._service(observation, place, row, self._drivers[name])
                found.append(Bus(row, service, self._drivers[name], links, transit.distances_ahead[place] - moved))
        return found

    def _service(self, observation: Observation, place: int, row: int, driver: np.void) -> np.void:
        transit, network = observation.transit, self._network
        service: np.void = np.zeros(1, dtype=SERVICE)[0]
        urgency = min(max(1 + transit.lateness[place] / (2 * _LATE), _LEAST_URGENCY), _MOST_URGENCY)
        service["riders"] = max(transit.riders[place] / network.car_occupancy * urgency, 1.0)
        service["run_up"] = np.inf
        service["parked"] = row < 0
        links, lines = transit.links_ahead[place], transit.distances_ahead[place]
        stopped = 0.0  # s, at the stops so far
        for stop, distance in enumerate(transit.stop_distances[place].tolist()):
            line = int(lines.searchsorted(distance))
            if line == LINES or links[line] < 0:
                break
            is_there = stop == 0 and transit.dwelling[place]
            if line == 0 and not is_there and self._queue_covers_stop(observation, row, lines[0] - distance):
                continue
            cruise = min(network.lane_speed[network.link_from_lane[links[line]]] * driver["factor"], driver["top"])
            braking = 0.0 if is_there else cruise / (2 * driver["deceleration"])
            starting = 0.0 if is_there else cruise / (2 * driver["acceleration"])
            dwelt = transit.dwelt[place] if is_there else 0.0
            dwell, spread = self._dwells.remaining(transit.planned_dwells[place, stop], dwelt)
            dwell = max(dwell - _EARLY * spread, 0.0)
            held = transit.held_until[place, stop] - (observation.time + distance / cruise + stopped + braking)
            taken = braking + max(dwell, held) + starting
            stopped += taken
            service["stopping"][line] += taken
            service["spread"][line] += _SPREADS * spread if dwell > held else 0.0
            service["run_up"][line] = lines[line] - distance
        return service

    def _queue_covers_stop(self, observation: Observation, row: int, before_line: float) -> bool:
        """Then it needs a green to get to its stop at all."""
        vehicles = observation.vehicles
        if row < 0 or observation.signals.light[vehicles.group[row]] == Light.GREEN:
            return False
        stop_lanes = self._network.link_from_lane[vehicles.link]
        ahead = (stop_lanes == stop_lanes[row]) & (vehicles.distance < vehicles.distance[row])
        if vehicles.dwelling[ahead].any():
            return False
        return bool((vehicles.length + vehicles.min_gap)[ahead].sum() > before_line + vehicles.length[row])
