"""Bus lines and emergency trips as the streets' timed trips, with their stops and timetables."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from ..model.errors import InputError
from .description import Built
from .service_routes import Router
from .services import BusLine, EmergencyTrip, Service, Stop
from .streets.model import BusStop, Movement, Streets, TimedStop, TimedTrip, length_of

_NEAR_SIDE, _FAR_SIDE = 3.0, 35.0  # m from the junction to the front of a bus at its stop
_SIGNAL_ALLOWANCE = 15.0  # s in a timetable for each signal, unless the running time is stated
_STOPPING = 0.55  # s that a stop takes for each m/s of speed: SUMO's bus has 1.2 m/s² and brakes with 4
_AT_THE_LINE = 50.0  # m, within which a stop lies in the lane for the bus's turn


def with_services(streets: Streets, stated: Built, metres: float) -> Streets:
    """`metres` are those in the file's unit of length."""
    router, trips = Router(streets), list[TimedTrip]()
    services: list[tuple[str, Service]] = [("bus_line", one) for one in stated.bus_line]
    services += [("emergency", one) for one in stated.emergency]
    ids: list[str] = []
    for kind, service in services:
        stem = "-".join(re.findall(r"[A-Za-z0-9]+", service.name)) or kind
        ids.append(f"{stem}-{len(ids) + 1}" if stem in ids else stem)
        try:
            if sum(other.name == service.name for _, other in services) > 1:
                raise InputError("another has the same name; each direction needs its own")
            if not (times := service.times(streets.duration)):
                raise InputError(f"none of its trips enters within the {streets.duration:g} s of the demand")
            route = router.route(service)
            if isinstance(service, BusLine):
                trips += _bus_trips(streets, service, ids[-1], route, times, _stops(router, service, route), metres)
            elif isinstance(service, EmergencyTrip):
                trips += _emergency_trips(service, ids[-1], route, times)
        except InputError as error:
            raise InputError(f"{kind} '{service.name}': {error}") from None
    return replace(streets, timed_trips=trips)


def _roads_of(route: Sequence[Movement]) -> tuple[str, ...]:
    return (route[0].origin, *(movement.target for movement in route))


def _emergency_trips(trip: EmergencyTrip, stem: str, route: list[Movement], times: list[float]) -> Iterator[TimedTrip]:
    for number, time in enumerate(times, 1):
        speed_factor, blue_light = trip.speed_factor, trip.blue_light
        yield TimedTrip(f"{stem}_{number}", _roads_of(route), time, speed_factor=speed_factor, blue_light=blue_light)


def _stops(router: Router, line: BusLine, route: list[Movement]) -> list[tuple[int, Stop]]:
    """Each with the number of its movement. `stop_side` gives one to every signal that has none of its own."""
    nodes, stops = [movement.node for movement in route], []
    for stop in line.stops:
        if (node := router.node(stop.at)) not in nodes:
            raise InputError(f"its stop at '{stop.at}' is not on its route")
        stops.append((nodes.index(node), stop))
    without = set(range(len(route))) - {place for place, _ in stops}
    for place in (place for place in without if line.stop_side and route[place].phases):
        stops.append((place, Stop(at=nodes[place], side=line.stop_side)))
    return stops


def _place(streets: Streets, movement: Movement, stop: Stop, metres: float) -> BusStop:
    distance = {"near": -_NEAR_SIDE, "far": _FAR_SIDE}[stop.side] if stop.side else (stop.distance or 0.0) * metres
    road = streets.roads[movement.target if distance > 0 else movement.origin]
    room = road.room + road.extra_length
    if abs(distance) > room and not stop.side:
        raise InputError(f"its stop at '{stop.at}' is {abs(distance):.0f} m away, on a road of {room:.0f} m")
    lane = min(source for source, _ in movement.lanes) if -_AT_THE_LINE <= distance <= 0 else None
    name = f"{movement.node}_{movement.name}_{stop.side or round(distance)}"
    return BusStop(name, road.id, math.copysign(min(abs(distance), room), distance or -1), lane)


def _bus_trips(
    streets: Streets,
    line: BusLine,
    stem: str,
    route: list[Movement],
    times: list[float],
    stops: list[tuple[int, Stop]],
    metres: float,
) -> Iterator[TimedTrip]:
    placed = [(number, stop, _place(streets, route[number], stop, metres)) for number, stop in stops]
    schedule = _schedule(streets, line, route, placed)
    for number, time in enumerate(times, 1):
        yield TimedTrip(
            id=f"{stem}_{number}",
            roads=_roads_of(route),
            depart=max(time + line.lateness, 0.0),
            depart_spread=line.lateness_spread,
            line=line.name,
            riders=line.riders,
            stops=tuple(replace(stop, arrival=round(time + stop.arrival)) for stop in schedule),
        )


def _schedule(
    streets: Streets, line: BusLine, route: list[Movement], placed: list[tuple[int, Stop, BusStop]]
) -> list[TimedStop]:
    """In order, with the seconds from the entry. What the running time leaves over is shared among the signals."""
    roads = [streets.roads[name] for name in _roads_of(route)]
    driven = list(accumulate((length_of(road.line) + road.extra_length) / road.speed for road in roads))
    signals = list(accumulate((bool(movement.phases) for movement in route), initial=0))
    found = []
    for number, stop, place in placed:
        road = streets.roads[place.road]
        dwell = line.dwell if stop.dwell is None else stop.dwell
        spread = line.dwell_spread if stop.dwell_spread is None else stop.dwell_spread
        timed = TimedStop(place, driven[number] + place.distance / road.speed, dwell, spread, stop.bay, stop.timepoint)
        found.append((timed, signals[number + 1 if place.distance > 0 else number], dwell + _STOPPING * road.speed))
    found.sort(key=lambda one: one[0].arrival)
    stopped = list(accumulate((lost for _, _, lost in found), initial=0.0))
    allowance = _SIGNAL_ALLOWANCE
    if line.running_time is not None:
        allowance = (line.running_time - driven[-1] - stopped[-1]) / max(signals[-1], 1)
        if allowance < 0:
            raise InputError(
                f"its running_time is below the {driven[-1] + stopped[-1]:.0f} s that it needs with no red"
            )
    return [
        replace(timed, arrival=timed.arrival + before + allowance * passed)
        for (timed, passed, _), before in zip(found, stopped, strict=False)
    ]
