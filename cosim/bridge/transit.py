"""Following buses and trams: their stops, timetables and riders."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..files.xml_files import mentions
from ..model.fleet import TRANSIT
from ..model.observation import NO_TRANSIT, SIGNALS_AHEAD, STOPS_AHEAD, Transit, Vehicles
from ..model.transit import PLANNED_DWELL_KEY, line_of
from ..model.trips import Ride, StopCall
from .config import Config
from .session import Sumo

_STOPS_CHECK = 10.0  # s between looks at a bus's stops, in case it was rerouted
_RIDERS = ("<ride", 'modes="public', ' public"', "modes='public")  # words in the files of a scenario that has some


class _Stop(NamedTuple):
    odometer: float  # m, the bus's reading there
    dwell: float  # s, as planned
    held_until: float  # s
    has_arrival: bool  # in the timetable


_NO_STOP = _Stop(math.inf, 0.0, -math.inf, False)


@dataclass
class _Bus:
    line: str
    stops: list[_Stop] = field(default_factory=list)
    stops_due: float = -math.inf  # s, when they are read again
    call: StopCall | None = None  # while it is at a stop
    lateness: float | None = None  # s, as last known
    links: Any = (-1,) * SIGNALS_AHEAD  # as last seen on the road, as are the next two
    distances: Any = (math.inf,) * SIGNALS_AHEAD
    delay: float = 0.0
    rides: dict[str, Ride] = field(default_factory=dict)  # by the persons who are aboard


def has_riders(config: Config) -> bool:
    """Whether persons of the scenario take buses."""
    files = [*config.files("route-files"), *config.files("additional-files")]
    return any(mentions(file, *_RIDERS) for file in files if file.is_file())


class TransitReader:
    """`calls` and `rides` grow as the run goes."""

    def __init__(self, sumo: Sumo, usual_riders: float) -> None:
        self._api, self._usual_riders = sumo.api, usual_riders
        self._step = float(sumo.api.simulation.getDeltaT())
        self._buses: dict[str, _Bus] = {}
        self.calls: list[StopCall] = []
        self.rides: list[Ride] = []

    def advance(self, time: float, entered: Mapping[str, str], arrived: Collection[str]) -> None:
        """Call it after every step, with the classes of the vehicles that have entered."""
        vehicle, simulation = self._api.vehicle, self._api.simulation
        new = [name for name, vehicle_class in entered.items() if vehicle_class in TRANSIT]
        self._buses |= {name: _Bus(line_of(name, vehicle.getLine(name))) for name in new}
        if not self._buses:
            return
        leaving = self._buses.keys() & {*simulation.getStopEndingVehiclesIDList(), *arrived}
        for name in leaving:
            self._end_call(self._buses[name], time - self._step)
        for name in self._buses.keys() & arrived:
            del self._buses[name]
        for name in sorted(self._buses.keys() & {*simulation.getStopStartingVehiclesIDList(), *new}):
            if vehicle.isStopped(name):
                self._begin_call(name, time - self._step)

    def note_rides(self, time: float, vehicles: Vehicles) -> None:
        """Add this step's delay to the rides of the scenario's own persons."""
        for name, bus in () if self._usual_riders else self._buses.items():
            delay = vehicles.delay.item(vehicles.row[name]) if name in vehicles.row else bus.delay
            for ride in bus.rides.values():
                ride.delay += delay - bus.delay
            bus.delay = delay
            aboard = self._api.vehicle.getPersonIDList(name)
            boarding = {person: Ride(person, name, time) for person in aboard if person not in bus.rides}
            self.rides += boarding.values()
            bus.rides = {person: bus.rides.get(person) or boarding[person] for person in aboard}

    def observe(self, time: float, vehicles: Vehicles) -> Transit:
        if not self._buses:
            return NO_TRANSIT
        in_service = [name for name, bus in self._buses.items() if name in vehicles.row or bus.call]
        return Transit.of([self._report(name, time, vehicles) for name in in_service])

    def _report(self, name: str, time: float, vehicles: Vehicles) -> dict[str, Any]:
        bus, odometer = self._buses[name], self._api.vehicle.getDistance(name)
        if (row := vehicles.row.get(name)) is not None:
            bus.links, bus.distances = vehicles.links_ahead[row], vehicles.distances_ahead[row]
        if time >= bus.stops_due and not (bus.call and bus.stops):  # SUMO counts a dwell down
            bus.stops, bus.stops_due = self._read_stops(name, odometer), time + _STOPS_CHECK
        self._update_lateness(name, bus)
        stops = [*bus.stops, *[_NO_STOP] * (STOPS_AHEAD - len(bus.stops))]
        distances = [max(stop.odometer - odometer, 0.0) for stop in stops]
        if bus.call:
            distances[0] = 0.0
        return {
            "id": name,
            "line": bus.line,
            "riders": self._riders(name),
            "timetabled": bus.lateness is not None,
            "lateness": bus.lateness or 0.0,
            "dwelling": bus.call is not None,
            "dwelt": time - self._step - bus.call.arrival if bus.call else 0.0,
            "links_ahead": bus.links,
            "distances_ahead": bus.distances,
            "stop_distances": distances,
            "planned_dwells": [stop.dwell for stop in stops],
            "held_until": [stop.held_until for stop in stops],
        }

    def _riders(self, name: str) -> float:
        return float(self._api.vehicle.getPersonNumber(name) or self._usual_riders)

    def _update_lateness(self, name: str, bus: _Bus) -> None:
        """Past its last timed stop, a bus stays as late as it was there."""
        stop = bus.stops[0] if bus.stops else _NO_STOP
        if stop.has_arrival:
            bus.lateness = self._api.vehicle.getStopArrivalDelay(name)
        elif stop.held_until > -math.inf:
            bus.lateness = max(self._api.vehicle.getStopDelay(name), 0.0)

    def _read_stops(self, name: str, odometer: float) -> list[_Stop]:
        vehicle, found = self._api.vehicle, list[_Stop]()
        for number, stop in enumerate(vehicle.getStops(name, STOPS_AHEAD)):
            way = vehicle.getDrivingDistance(name, stop.lane.rpartition("_")[0], stop.endPos)
            if number and odometer + way < found[-1].odometer:  # on a later round of its route
                break
            planned = float(vehicle.getStopParameter(name, number, PLANNED_DWELL_KEY, True) or stop.duration)
            held_until = stop.until if stop.until >= 0 else -math.inf
            found.append(_Stop(odometer + max(way, 0.0), max(planned, 0.0), held_until, stop.intendedArrival >= 0))
        return found

    def _begin_call(self, name: str, time: float) -> None:
        stop = self._api.vehicle.getStops(name, 1)[0]
        place = stop.stoppingPlaceID or f"{stop.lane} at {stop.endPos:.0f} m"
        scheduled = [one if one >= 0 else None for one in (stop.intendedArrival, stop.until)]
        call = StopCall(name, place, time, scheduled[0], scheduled[1], self._riders(name))
        self._buses[name].call = call
        self.calls.append(call)

    def _end_call(self, bus: _Bus, time: float) -> None:
        if bus.call:
            bus.call.departure = time
        bus.call, bus.stops, bus.stops_due = None, [], -math.inf
