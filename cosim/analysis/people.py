"""Delay by person: the occupants of cars, riders and pedestrians together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..model.fleet import TRANSIT, UNMOTORISED
from ..model.transit import line_of
from ..model.trips import Itinerary, Ride, Walker
from .trips import Trip

_DRIVER_ALONE = frozenset((*UNMOTORISED, "motorcycle", "moped", "truck", "trailer", "delivery"))
GROUPS = ("occupants", "riders", "pedestrians")


@dataclass(frozen=True)
class Occupancy:
    car: float
    bus: float  # 0 where the scenario has riders of its own

    def of(self, vehicle_class: str, stated: int) -> float:
        """The persons who are aboard for the whole trip. A bus's driver does not count."""
        if stated:
            return float(stated)
        if vehicle_class in TRANSIT:
            return self.bus
        return 1.0 if vehicle_class in _DRIVER_ALONE else self.car


def with_people(trip: Trip, itineraries: Mapping[str, Itinerary], occupancy: Occupancy) -> Trip:
    """With its persons, and with its line if it is a bus or a tram."""
    sumo, stated = trip.sumo, itineraries.get(trip.sumo.id, Itinerary())
    line = line_of(sumo.id, stated.line) if sumo.vehicle_class in TRANSIT else ""
    return replace(trip, line=line, persons=occupancy.of(sumo.vehicle_class, stated.persons))


def people_of(trips: Sequence[Trip], rides: Iterable[Ride], walkers: Iterable[Walker], since: float) -> dict[str, Any]:
    """Someone who walks and rides counts in both groups, and once in the whole."""
    persons, delays = dict.fromkeys(GROUPS, 0.0), dict.fromkeys(GROUPS, 0.0)
    for trip in (one for one in trips if one.measured):
        group = "riders" if trip.sumo.vehicle_class in TRANSIT else "occupants"
        persons[group] += trip.persons
        delays[group] += trip.persons * trip.delay
    named = {"riders": defaultdict[str, float](float), "pedestrians": defaultdict[str, float](float)}
    for ride in (one for one in rides if one.boarded >= since - 1e-6):
        named["riders"][ride.person] += ride.delay
    for walker in (one for one in walkers if one.depart >= since - 1e-6):
        named["pedestrians"][walker.id] += sum(walker.waits)
    for group, own in named.items():
        persons[group] += len(own)
        delays[group] += sum(own.values())
    in_both = len(named["riders"].keys() & named["pedestrians"].keys())
    whole = _figures(sum(persons.values()) - in_both, sum(delays.values()))
    return whole | {group: _figures(persons[group], delays[group]) for group in GROUPS}


def _figures(persons: float, delay: float) -> dict[str, Any]:
    return {"count": round(persons, 1), "delay_s": round(delay / persons, 4) if persons else None}
