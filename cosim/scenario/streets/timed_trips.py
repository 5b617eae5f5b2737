"""Buses and emergency vehicles as a SUMO route file, and bus stops as an additional file."""

from xml.etree.ElementTree import Element

from ...files.xml_files import add
from ...model.transit import DWELL_SPREAD_KEY, LATENESS_SPREAD_KEY
from .model import BusStop, Streets, TimedStop, TimedTrip
from .net import Cut
from .stretches import TAPER

_BUS, _EMERGENCY = "line_bus", "emergency_vehicle"
_CAPACITY = 1000  # persons, so that any stated number fits
_PLATFORM = 30.0  # m: two buses
_LEAST = 0.2  # m from the end of an edge, since SUMO reads 0 as its start


def timed_trips(streets: Streets, cut: Cut) -> Element:
    root = Element("routes")
    add(root, "vType", id=_BUS, vClass="bus", personCapacity=_CAPACITY)
    add(root, "vType", id=_EMERGENCY, vClass="emergency")
    for trip in sorted(streets.timed_trips, key=lambda trip: trip.depart):
        _add_vehicle(root, trip, cut)
    return root


def bus_stops(streets: Streets, cut: Cut) -> Element:
    root = Element("additional")
    for place in dict.fromkeys(stop.place for trip in streets.timed_trips for stop in trip.stops):
        lane, start, end = _platform(place, cut)
        add(root, "busStop", id=place.id, lane=lane, startPos=start, endPos=end, friendlyPos="true")
    return root


def _add_vehicle(root: Element, trip: TimedTrip, cut: Cut) -> None:
    vehicle = add(
        root,
        "vehicle",
        id=trip.id,
        type=_BUS if trip.line else _EMERGENCY,
        depart=trip.depart,
        departLane="first" if trip.stops else "best",
        departSpeed="max",
        speedFactor=trip.speed_factor,
        line=trip.line or None,
        personNumber=trip.riders,
    )
    add(vehicle, "route", edges=" ".join(stretch.id for road in trip.roads for stretch in cut[road]))
    for stop in trip.stops:
        _add_stop(vehicle, stop)
    if trip.depart_spread:
        add(vehicle, "param", key=LATENESS_SPREAD_KEY, value=trip.depart_spread)
    if trip.blue_light:
        add(vehicle, "param", key="has.bluelight.device", value="true")


def _add_stop(vehicle: Element, stop: TimedStop) -> None:
    element = add(
        vehicle,
        "stop",
        busStop=stop.place.id,
        duration=stop.dwell,
        arrival=stop.arrival,
        until=stop.arrival + stop.dwell if stop.timepoint else None,
        parking="true" if stop.bay else None,
    )
    if stop.dwell_spread:
        add(element, "param", key=DWELL_SPREAD_KEY, value=stop.dwell_spread)


def _platform(place: BusStop, cut: Cut) -> tuple[str, float, float]:
    """Its lane and ends. Only netconvert knows an edge's length, so they count from the junction's end of it."""
    is_past, left = place.distance > 0, abs(place.distance)
    stretches = list(cut[place.road]) if is_past else list(reversed(cut[place.road]))
    while len(stretches) > 1 and left >= stretches[0].length:
        left -= stretches.pop(0).length
        if not is_past:
            left -= TAPER
    stretch = stretches[0]
    lane = place.lane if place.lane is not None and stretch is cut[place.road][-1] else stretch.right
    end = round(max(left, _LEAST), 1)
    ends = (max(end - _PLATFORM, 0.0), end) if is_past else (-min(end + _PLATFORM, stretch.length - _LEAST), -end)
    return f"{stretch.id}_{stretch.index(lane)}", *ends
