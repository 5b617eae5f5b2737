"""How fast a vehicle can be near one of its scheduled stops. Braking for it and pulling away are no delay."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from ..model.network import Network
from .session import Sumo


@dataclass
class _Stops:
    """Readings of one vehicle's odometer, in metres."""

    acceleration: float  # m/s²
    deceleration: float
    last: float = -math.inf  # at the stop that it has left
    next: float = math.inf
    has_just_left: bool = False


class ScheduledStops:
    """Follows the vehicles that come with stops."""

    def __init__(self, sumo: Sumo, network: Network) -> None:
        self._vehicle, self._step, self._ballistic = sumo.api.vehicle, network.step, network.ballistic
        self._stops: dict[str, _Stops] = {}

    @property
    def vehicles(self) -> Collection[str]:
        return self._stops.keys()

    def enrol(self, vehicle_id: str) -> None:
        if self._vehicle.getStops(vehicle_id, 1):
            self._stops[vehicle_id] = _Stops(self._vehicle.getAccel(vehicle_id), self._vehicle.getDecel(vehicle_id))

    def note(self, leaving: Collection[str], arrived: Collection[str]) -> None:
        """Who has left a stop in this step, and who the net."""
        for vehicle_id in self._stops.keys() & leaving:
            self._stops[vehicle_id].has_just_left = True
        for vehicle_id in self._stops.keys() & arrived:
            del self._stops[vehicle_id]

    def top_speed(self, vehicle_id: str, odometer: float, way: float, is_stale: bool) -> float:
        """The highest mean speed that its stops allowed in the step in which it drove `way` up to `odometer`.

        `is_stale` says that its route may have changed.
        """
        stops, start = self._stops[vehicle_id], odometer - way
        if stops.has_just_left:
            stops.last = start
        if stops.has_just_left or is_stale:
            stops.next = odometer + self._way_to_stop(vehicle_id)
        stops.has_just_left = False
        pulling_away = self._pulling_away(max(start - stops.last, 0.0), stops.acceleration)
        if not start <= stops.next < math.inf:  # there is none, or it has passed a waypoint
            return pulling_away
        return min(pulling_away, self._braking(stops.next - start, stops.deceleration))

    def _pulling_away(self, way: float, acceleration: float) -> float:
        """Without the ballistic update, a step moves a vehicle by its new speed."""
        gain = acceleration * self._step / 2
        return math.sqrt(2 * acceleration * way + (0.0 if self._ballistic else gain**2)) + gain

    def _braking(self, way: float, deceleration: float) -> float:
        loss = deceleration * self._step
        if self._ballistic:
            return math.sqrt(2 * deceleration * way) - loss / 2
        later_steps = math.floor((math.sqrt(1 + 8 * way / (loss * self._step)) - 1) / 2)
        return way / self._step / (later_steps + 1) + loss * later_steps / 2

    def _way_to_stop(self, vehicle_id: str) -> float:
        for stop in self._vehicle.getStops(vehicle_id, 1):
            way = self._vehicle.getDrivingDistance(vehicle_id, stop.lane.rpartition("_")[0], stop.endPos)
            return float(way) if way >= 0 else math.inf
        return math.inf
