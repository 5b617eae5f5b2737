"""Reading the vehicles from SUMO into columns, and turning the chosen ones into CAVs."""

from collections.abc import Collection, Sequence
from itertools import chain, compress, repeat

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.fleet import Fleet, Response, Role, own_type, runs_on_battery
from ..model.network import Network
from ..model.observation import HALTING_SPEED, SIGNALS_AHEAD, Vehicles
from ..model.snapshot import Presence, Snapshot
from .enlisting import enlist
from .readings import Readings
from .scheduled_stops import ScheduledStops
from .session import Sumo
from .speed_limits import own_speeds
from .stop_lines import StopLines

_ROUTE_CHECK = 10.0  # s between looks at the route of a vehicle that stays on one lane, in case it was rerouted
_ROUNDING = 1e-6  # m
_FIXED = ("getLength", "getWidth", "getMinGap", "getTau", "getAccel", "getDecel", "getMaxSpeed", "getSpeedFactor")

# What is remembered of a vehicle from step to step, as rows of one array with a column a vehicle.
_SERIAL, _ROLE, _TYPE = range(3)  # the last is its number among the types met so far
_LENGTH, _WIDTH, _MIN_GAP, _HEADWAY, _ACCELERATION, _DECELERATION, _MAX_SPEED, _SPEED_FACTOR = range(3, 11)
_LANE, _POSITION, _SPEED, _ODOMETER, _X, _Y, _Z, _ANGLE = range(11, 19)
_FREE_TIME, _DELAY, _WAITING, _DESIRED_SPEED = range(19, 23)
_ALLOWED_SPEED = 23  # as SUMO last gave it
_FREE_SPEED = 24  # the desired speed, or more while it brakes for a limit that has just fallen
_ROUTE_DUE = 25  # s, when its route is read again
_MOVED = 26  # whether it did in the last step
_LINKS = slice(27, 27 + SIGNALS_AHEAD)
_LINES = slice(_LINKS.stop, _LINKS.stop + SIGNALS_AHEAD)  # the odometer reading at each stop line


class VehicleReader:
    """`advance` takes in a step, and the other methods put together as much of it as is needed.

    A vehicle that stands costs two questions to SUMO. Where it is on the map is read only for `poses`.
    """

    def __init__(
        self, sumo: Sumo, network: Network, fleet: Fleet, selected: Collection[str] | None, poses: bool
    ) -> None:
        self._sumo, self._network, self._fleet, self._poses = sumo, network, fleet, poses
        self._readings, self._stop_lines = Readings(sumo, poses), StopLines(network)
        self._responses = np.array(fleet.responses).T  # a column for each role
        self._stops = ScheduledStops(sumo, network)
        self._lane_number = {lane.id: number for number, lane in enumerate(network.lanes)}
        chosen = [selected is None or network.signals[link.signal].id in selected for link in network.links]
        self._link_chosen = np.array([*chosen, selected is None])
        sideways = (sumo.api.simulation.getOption(name) for name in ("lateral-resolution", "lanechange.duration"))
        self._moves_sideways = any(value.strip("0:.") and not value.startswith("-") for value in sideways)
        self._present: Sequence[str] = ()
        self._row: dict[str, int] = {}
        self._kept = np.empty((_LINES.stop, 0))
        self._away: dict[str, Floats] = {}  # parked or teleporting
        self._type_numbers: dict[tuple[str, str, str], int] = {}  # by type, class and emission class
        self._types = np.empty((2, 0), dtype=np.str_)  # the first two, by number
        self._emission_classes = np.empty(0, dtype=object)  # the third
        self._electric = np.empty(0, dtype=np.bool_)  # by number too
        self._at_stops: set[str] = set()
        self._vehicles: Vehicles | None = None
        self.ids: list[str] = []  # by serial number
        self.arrived: Collection[str] = ()  # in the last step
        self.entered: dict[str, str] = {}  # likewise, each with its class

    def advance(self, time: float) -> None:
        simulation = self._sumo.api.simulation
        self.entered = {}
        self.arrived = set(simulation.getArrivedIDList())
        self._at_stops.update(simulation.getStopStartingVehiclesIDList())
        leaving_stops = simulation.getStopEndingVehiclesIDList()
        self._at_stops.difference_update(leaving_stops)
        self._stops.note(leaving_stops, self.arrived)
        ids, lane_ids = self._readings.on_the_road(self.arrived)
        kept, steady = self._carry_over(ids, simulation.getStartingTeleportIDList())
        self._vehicles = None
        self._dwelling = np.zeros(len(ids), dtype=np.bool_)
        if self._at_stops:
            self._dwelling[[self._row[vehicle] for vehicle in self._at_stops if vehicle in self._row]] = True

        lane = np.fromiter(map(self._lane_number.__getitem__, lane_ids), np.float64, len(ids))
        odometer = self._column("getDistance", ids)
        way = odometer - kept[_ODOMETER]
        self._steady, self._new_lane = steady, lane != kept[_LANE]
        self._lane_before, self._speed_before = kept[_LANE].copy(), kept[_SPEED].copy()
        self._line_before, self._link_before = kept[_LINES.start].copy(), kept[_LINKS.start].copy()
        kept[_LANE], kept[_ODOMETER] = lane, odometer
        kept[_POSITION] += way
        stale = self._new_lane | ~steady | (kept[_ROUTE_DUE] <= time)
        moved = stale | (way != 0) | self._moves_sideways
        self._read_motion(ids, lane_ids, moved | (kept[_MOVED] > 0))
        kept[_MOVED] = moved
        self._read_routes(ids, stale.nonzero()[0], time)
        self._count_time(np.maximum(way, 0), stale)

    def presence(self) -> Presence:
        kept = self._kept
        group = self._network.link_group[kept[_LINKS.start].astype(np.int64)]
        return Presence(group, kept[_LINES.start] - kept[_ODOMETER], kept[_SPEED], self._dwelling)

    def vehicles(self) -> Vehicles:
        if self._vehicles is None:
            self._vehicles = self._new_vehicles()
        return self._vehicles

    def snapshot(self) -> Snapshot:
        kept, vehicles = self._kept, self.vehicles()
        passed = self._steady & self._new_lane & (kept[_ODOMETER] > self._line_before + _ROUNDING)
        edge = self._network.lane_edge
        same_edge = edge[vehicles.lane] == edge[self._lane_before.astype(np.int64)]
        return Snapshot(
            vehicles=vehicles,
            serial=kept[_SERIAL].astype(np.int64),
            cav=kept[_ROLE] == Role.CAV.value,
            advised=kept[_ROLE] == Role.ADVISED.value,
            electric=self._electric[kept[_TYPE].astype(np.int64)],
            xyz=kept[_X : _Z + 1].T,
            angle=kept[_ANGLE],
            width=kept[_WIDTH],
            odometer=kept[_ODOMETER],
            free_time=kept[_FREE_TIME],
            lost=self._lost,
            crossed=np.where(passed, self._link_before, -1).astype(np.int64),
            changed_lane=self._steady & self._new_lane & same_edge,
        )

    def _new_vehicles(self) -> Vehicles:
        kept = self._kept
        links = kept[_LINKS].T.astype(np.int64, order="C")
        type_number = kept[_TYPE].astype(np.int64)
        types, classes = self._types.take(type_number, axis=1)
        role = kept[_ROLE].astype(np.int64)
        takes_commands = (role != Role.HUMAN.value) & self._link_chosen[links[:, 0]]
        return Vehicles(
            id=tuple(self._present),
            cav=takes_commands,
            lane=kept[_LANE].astype(np.int64),
            position=kept[_POSITION],
            speed=kept[_SPEED],
            acceleration=np.where(self._steady, (kept[_SPEED] - self._speed_before) / self._network.step, 0.0),
            length=kept[_LENGTH],
            min_gap=kept[_MIN_GAP],
            headway=kept[_HEADWAY],
            max_acceleration=kept[_ACCELERATION],
            max_deceleration=kept[_DECELERATION],
            max_speed=kept[_MAX_SPEED],
            speed_factor=kept[_SPEED_FACTOR],
            desired_speed=kept[_DESIRED_SPEED],
            delay=kept[_DELAY],
            waiting=kept[_WAITING],
            dwelling=self._dwelling,
            emission_class=self._emission_classes[type_number].tolist(),
            links_ahead=links,
            distances_ahead=np.maximum((kept[_LINES] - kept[_ODOMETER]).T, 0.0, order="C"),
            group=self._network.link_group[links[:, 0]],
            type=types,
            vehicle_class=classes,
            advised=takes_commands & (role == Role.ADVISED.value),
            **dict(zip(Response._fields, self._responses.take(role, axis=1), strict=True)),
        )

    def _column(self, getter: str, ids: Sequence[str]) -> Floats:
        return np.fromiter(self._readings.column(getter, ids), np.float64, len(ids))

    def _carry_over(self, ids: Sequence[str], teleported: Collection[str]) -> tuple[Floats, Bools]:
        """Bring what is remembered into a new array in this step's order. Also: who follows on from the last step."""
        before = np.fromiter(map(self._row.get, ids, repeat(-1)), np.int64, len(ids))
        steady = before >= 0
        new = (~steady).nonzero()[0].tolist()
        row = dict(zip(ids, range(len(ids)), strict=True))
        if len(self._row) - sum(map(self._row.__contains__, self.arrived)) > len(ids) - len(new):
            self._away |= {gone: self._kept[:, self._row[gone]].copy() for gone in self._row.keys() - row.keys()}
        for vehicle in self.arrived:
            self._away.pop(vehicle, None)
            self._at_stops.discard(vehicle)
        kept = self._kept.take(before, axis=1) if self._row else np.empty((_LINES.stop, len(ids)))
        for place in new:
            kept[:, place] = self._away.pop(ids[place]) if ids[place] in self._away else self._enrol(ids[place])
        if teleported:
            steady[[row[vehicle] for vehicle in teleported if vehicle in row]] = False
        self._present, self._row, self._kept = ids, row, kept
        return kept, steady

    def _enrol(self, vehicle_id: str) -> Floats:
        vehicle = self._sumo.api.vehicle
        vehicle_type = own_type(vehicle.getTypeID(vehicle_id), vehicle_id)
        vehicle_class = vehicle.getVehicleClass(vehicle_id)
        role = enlist(self._sumo, self._fleet, vehicle_id)
        self._stops.enrol(vehicle_id)
        kept = np.zeros(_LINES.stop)
        type_number = self._type_number((vehicle_type, vehicle_class, vehicle.getEmissionClass(vehicle_id)))
        fixed = [self._readings.getter(name)(vehicle_id) for name in _FIXED]
        kept[:_LANE] = (len(self.ids), role, type_number, *fixed)
        if vehicle.isStopped(vehicle_id):
            self._at_stops.add(vehicle_id)
        self.ids.append(vehicle_id)
        self.entered[vehicle_id] = vehicle_class
        return kept

    def _type_number(self, names: tuple[str, str, str]) -> int:
        if names not in self._type_numbers:
            self._type_numbers[names] = len(self._type_numbers)
            self._types = np.array([known[:2] for known in self._type_numbers], dtype=np.str_).T
            self._emission_classes = np.array([known[2] for known in self._type_numbers], dtype=object)
            self._electric = np.append(self._electric, runs_on_battery(names[2]))
        return self._type_numbers[names]

    def _read_motion(self, ids: Sequence[str], lane_ids: Sequence[str], moving: Bools) -> None:
        kept, rows = self._kept, moving.nonzero()[0]
        asked = list(compress(ids, moving.tolist()))
        kept[_SPEED][rows] = self._column("getSpeed", asked)
        allowed = self._column("getAllowedSpeed", asked)
        changed = allowed != kept[_ALLOWED_SPEED][rows]
        for row, speed in zip(rows[changed].tolist(), allowed[changed].tolist(), strict=True):
            factor, ceiling = kept.item(_SPEED_FACTOR, row), kept.item(_MAX_SPEED, row)
            speeds = own_speeds(self._sumo, ids[row], lane_ids[row], speed, factor, ceiling)
            kept[_DESIRED_SPEED, row], kept[_MAX_SPEED, row] = speeds
            kept[_ALLOWED_SPEED, row] = speed
        if self._poses:
            points = chain.from_iterable(self._readings.column("getPosition3D", asked))
            kept[_X : _Z + 1, rows] = np.fromiter(points, np.float64, 3 * len(asked)).reshape(-1, 3).T
            kept[_ANGLE][rows] = self._column("getAngle", asked)

    def _read_routes(self, ids: Sequence[str], rows: Ints, time: float) -> None:
        """Note the place on the lane and the stop lines ahead. Until the next time both follow from the odometer."""
        if not len(rows):
            return
        kept, asked = self._kept, [ids[row] for row in rows.tolist()]
        kept[_POSITION][rows] = self._column("getLanePosition", asked)
        lanes = kept[_LANE][rows].astype(np.int64).tolist()
        ahead = self._stop_lines.ahead(self._readings.column("getNextTLS", asked), lanes)
        ahead[SIGNALS_AHEAD:] += kept[_ODOMETER][rows]
        kept[_LINKS.start :, rows] = ahead
        kept[_ROUTE_DUE][rows] = time + _ROUTE_CHECK

    def _count_time(self, way: Floats, stale: Bools) -> None:
        """Add this step to each vehicle's free-flow time, delay and wait."""
        kept, step, driving = self._kept, self._network.step, ~self._dwelling
        carried_speed = np.minimum(kept[_FREE_SPEED], way / step)
        np.maximum(kept[_DESIRED_SPEED], carried_speed, out=kept[_FREE_SPEED])
        free = way / np.maximum(kept[_FREE_SPEED], HALTING_SPEED)
        for vehicle in self._row.keys() & self._stops.vehicles:
            row = self._row[vehicle]
            top_speed = self._stops.top_speed(vehicle, kept.item(_ODOMETER, row), way.item(row), stale.item(row))
            if driving[row]:
                free[row] = max(free[row], min(way[row] / max(top_speed, HALTING_SPEED), step))
        self._lost = np.where(self._steady & driving, step - free, 0.0)
        kept[_FREE_TIME] += free
        kept[_DELAY] += self._lost
        kept[_WAITING] += step
        kept[_WAITING] *= (kept[_SPEED] < HALTING_SPEED) & driving
