"""What a controller is told each step: frozen records of NumPy columns."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints, Names, Texts
from .errors import InputError
from .fleet import IDEAL, runs_on_battery
from .network import Network

SIGNALS_AHEAD = 6  # stop lines along a route that an observation holds
STOPS_AHEAD = 6  # scheduled stops of a bus that it holds
WINDOWS_AHEAD = 8  # greens of a group that a forecast holds
BOUNDS = ("earliest_start", "latest_start", "earliest_end", "latest_end", "call_distance")  # columns of `Signals`
HALTING_SPEED = 0.1  # m/s, below which a vehicle counts as stopped
CRAWLING_SPEED = 5 / 3.6  # m/s, below which it counts as queued
QUEUE_GAP = 60.0  # m of empty road that no queue has in it, even one that has begun to leave

_UNLESS_GIVEN = {"type": "DEFAULT_VEHTYPE", "vehicle_class": "passenger", "seen": True, "advised": False}
_UNLESS_GIVEN |= IDEAL._asdict()


class Light(IntEnum):
    RED = 0
    YELLOW = 1
    GREEN = 2


@dataclass(frozen=True)
class _Columns:
    def __post_init__(self) -> None:
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.setflags(write=False)


@dataclass(frozen=True)
class Vehicles(_Columns):
    """A row for each vehicle on the road. Parked and teleporting vehicles are left out."""

    id: tuple[str, ...]  # takes a mask or an array of rows too, as does emission_class
    cav: Bools  # takes commands: a CAV, or a human driver who is `advised`
    lane: Ints  # into Network.lanes
    position: Floats  # m from the start of the lane to the front bumper
    speed: Floats  # m/s
    acceleration: Floats  # m/s²
    length: Floats  # m
    min_gap: Floats  # m, kept at a standstill
    headway: Floats  # s, the desired time gap
    max_acceleration: Floats  # m/s²
    max_deceleration: Floats  # m/s², positive; normal braking, not emergency
    max_speed: Floats  # m/s
    speed_factor: Floats  # desired speed over the speed limit
    desired_speed: Floats  # m/s on the present lane
    delay: Floats  # s lost since it entered the net
    waiting: Floats  # s since it last moved
    dwelling: Bools  # halted at a scheduled stop
    emission_class: tuple[str, ...]
    links_ahead: Ints  # (n, SIGNALS_AHEAD) the signal links on its route, into Network.links; -1 pads
    distances_ahead: Floats  # (n, SIGNALS_AHEAD) m to their stop lines; inf pads
    group: Ints  # of its next link, into Network.groups; -1 if none
    type: Texts = field(default_factory=lambda: np.empty(0, np.str_))  # the id of its vType
    vehicle_class: Texts = field(default_factory=lambda: np.empty(0, np.str_))  # SUMO's vClass: passenger, bus, ...
    seen: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # by its report or a camera; else estimated
    advised: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # takes a command as a speed to hold
    lag: Floats = field(default_factory=lambda: np.empty(0))  # s, the time constant with which it follows a command
    max_jerk: Floats = field(default_factory=lambda: np.empty(0))  # m/s³; inf if it has no limit
    tracking_error: Floats = field(default_factory=lambda: np.empty(0))  # m/s, a standard deviation
    compliance: Floats = field(default_factory=lambda: np.empty(0))  # how far it follows a command, from 0 to 1

    def __post_init__(self) -> None:
        for name in ("id", "emission_class"):
            object.__setattr__(self, name, Names(getattr(self, name)))
        for name, usual in _UNLESS_GIVEN.items():
            if len(getattr(self, name)) == 0:
                object.__setattr__(self, name, np.full(len(self.id), usual))
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.id)

    @property
    def link(self) -> Ints:
        """The next signal link on the route; -1 if none."""
        return self.links_ahead[:, 0]

    @property
    def distance(self) -> Floats:
        """Metres along the route to the next stop line; inf if none."""
        return self.distances_ahead[:, 0]

    @cached_property
    def electric(self) -> Bools:
        """Which run on a battery, by their emission class."""
        return np.fromiter(map(runs_on_battery, self.emission_class), np.bool_, len(self.id))

    @cached_property
    def row(self) -> dict[str, int]:
        """Row number by vehicle id."""
        return dict(zip(self.id, range(len(self.id)), strict=True))


@dataclass(frozen=True)
class Signals(_Columns):
    """A row for each signal group: its light in the step just made, and its forecast.

    The forecast lists greens in order of time, padded with inf. A green under way comes first, with its real start.
    A green is certain from its start to `certain_until` (a fixed-time program, or a commitment), and an estimate
    after that. It is an estimate throughout where `certain_until` is not after its start. There it is -inf if a
    controller plans that green, and finite if it is a guess at what the signal's own program will do.

    As in a SPaT message, each start and end has an earliest and a latest time, and `green_start` and `green_end` are
    the likely ones. A bound that is not known is infinite. They hold if the green is served at all.
    """

    light: Ints  # Light values
    since: Floats  # s, when that light came on
    last_green_end: Floats  # s; -inf if it has not had one
    pedestrians: Ints  # waiting at the kerb
    green_start: Floats  # (groups, WINDOWS_AHEAD) s
    green_end: Floats  # (groups, WINDOWS_AHEAD) s
    certain_until: Floats  # (groups, WINDOWS_AHEAD) s
    arrow_start: Floats = field(default_factory=lambda: np.empty(0))  # s, of an arrow under way or committed; else inf
    controlled: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # its signal has left its own program
    # s of intergreen that turners need who wait inside the junction or are about to; 0 if there are none
    turner_clearance: Floats = field(default_factory=lambda: np.empty(0))
    # the share of its traffic that reports or passes a working detector
    coverage: Floats = field(default_factory=lambda: np.empty(0))
    earliest_start: Floats = field(default_factory=lambda: np.empty(0))  # (groups, WINDOWS_AHEAD) s, as are the next
    latest_start: Floats = field(default_factory=lambda: np.empty(0))
    earliest_end: Floats = field(default_factory=lambda: np.empty(0))
    latest_end: Floats = field(default_factory=lambda: np.empty(0))
    # (groups, WINDOWS_AHEAD) m before the line from which a vehicle calls that green; inf if it comes without a call,
    # and 0 if that is not known
    call_distance: Floats = field(default_factory=lambda: np.empty(0))
    # its signal serves an emergency vehicle, and takes up the last plan when that has passed
    preempted: Bools = field(default_factory=lambda: np.empty(0, np.bool_))

    def __post_init__(self) -> None:
        if not len(self.preempted):
            object.__setattr__(self, "preempted", np.zeros(len(self.light), dtype=np.bool_))
        if not len(self.coverage):
            object.__setattr__(self, "coverage", np.ones(len(self.light)))
        if not len(self.turner_clearance):
            object.__setattr__(self, "turner_clearance", np.zeros(len(self.light)))
        if not len(self.arrow_start):
            object.__setattr__(self, "arrow_start", np.full(len(self.light), np.inf))
        if not len(self.controlled):
            object.__setattr__(self, "controlled", self.planned.any(axis=1))
        if not all(len(getattr(self, name)) for name in BOUNDS):
            found = bounds_of(self.light, self.controlled, self.green_start, self.green_end, self.certain_until)
            for name, column in zip(BOUNDS, found, strict=True):
                object.__setattr__(self, name, column)
        super().__post_init__()

    @property
    def certain(self) -> Bools:
        """Which greens of the forecast are sure to start on time."""
        return self.certain_until > self.green_start

    @property
    def planned(self) -> Bools:
        """Which greens a controller intends but has not committed."""
        return np.isneginf(self.certain_until)


def bounds_of(light: Ints, controlled: Bools, start: Floats, end: Floats, certain_until: Floats) -> Floats:
    """The columns of `BOUNDS` for a forecast of which nothing more is known than what is certain."""
    certain, unlisted = certain_until > start, start == np.inf
    known = certain | unlisted
    known[:, 0] |= light == Light.GREEN.value
    fixed_end = (certain_until >= end) & ~controlled[:, None]
    return np.array(
        [
            np.where(known, start, -np.inf),
            np.where(known, start, np.inf),
            np.where(certain | unlisted, certain_until, -np.inf),
            np.where(fixed_end, end, np.inf),
            np.where(fixed_end | controlled[:, None], np.inf, 0.0),
        ]
    )


@dataclass(frozen=True)
class Transit(_Columns):
    """A row for each bus and tram in service, as it reports itself. One that stands in a bay off the road has a row
    here, and none in `Vehicles`."""

    id: tuple[str, ...]
    line: tuple[str, ...]
    riders: Floats
    timetabled: Bools
    lateness: Floats  # s behind its timetable at its next stop, as far as it can tell; 0 without one
    dwelling: Bools  # halted at the first of its stops
    dwelt: Floats  # s for which it has been so
    links_ahead: Ints  # (n, SIGNALS_AHEAD) as in `Vehicles`, as is the next. A line's route is known under sensing too
    distances_ahead: Floats
    stop_distances: Floats  # (n, STOPS_AHEAD) m to its next stops; inf pads
    planned_dwells: Floats  # (n, STOPS_AHEAD) s that are planned at each. The real dwell may differ
    held_until: Floats  # (n, STOPS_AHEAD) s, before which the timetable does not let it leave; -inf if it does

    def __len__(self) -> int:
        return len(self.id)

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> "Transit":
        """From each bus's values, by the names of the columns."""
        columns: dict[str, Any] = {name: Names(row[name] for row in rows) for name in ("id", "line")}
        for name, (kind, width) in _TRANSIT_ARRAYS.items():
            columns[name] = np.array([row[name] for row in rows], dtype=kind).reshape(len(rows), *width)
        return cls(**columns)

    def values_of(self, row: int) -> dict[str, Any]:
        return {column.name: getattr(self, column.name)[row] for column in fields(self)}


_TRANSIT_ARRAYS: dict[str, tuple[type, tuple[int, ...]]] = {
    **dict.fromkeys(("riders", "lateness", "dwelt"), (np.float64, ())),
    **dict.fromkeys(("timetabled", "dwelling"), (np.bool_, ())),
    "links_ahead": (np.int64, (SIGNALS_AHEAD,)),
    "distances_ahead": (np.float64, (SIGNALS_AHEAD,)),
    **dict.fromkeys(("stop_distances", "planned_dwells", "held_until"), (np.float64, (STOPS_AHEAD,))),
}
NO_TRANSIT = Transit.of([])


@dataclass(frozen=True)
class Actuations(_Columns):
    """A row each time that a loop went on or off in the last step, in order of time."""

    detector: Ints  # into Network.detectors
    time: Floats  # s
    on: Bools


@dataclass(frozen=True)
class Sightings(_Columns):
    """A row for each vehicle in a camera's view. It has no name, and no route."""

    detector: Ints  # into Network.detectors
    position: Floats  # m from the start of that detector's lane to the front bumper
    speed: Floats  # m/s


@dataclass(frozen=True)
class Reports:
    """All that the street has sensed in one step.

    A message holds a vehicle's place, motion, size and class, and its next link. A CAV's also holds its type and its
    limits. The other columns have a usual car's figures.
    """

    sent: float  # s, the time that the messages describe
    messages: Vehicles
    actuations: Actuations
    sightings: Sightings


@dataclass(frozen=True)
class Queues(_Columns):
    """The queues at the stop lines: those slower than 5 km/h, back to the first 60 m of the approach that are empty.

    A vehicle stands in the queue of the stop-line lane that its own lane runs into, so those who wait before a full bay
    count for its feeder. The first two columns are by `Network.lanes`, and 0 for a lane without a stop line.
    """

    vehicles: Ints
    length: Floats  # m from the stop line to the rear of the last one
    lane_of: Ints  # by the rows of `Vehicles`: the lane in whose queue it stands; -1 if none


@dataclass(frozen=True)
class Observation:
    """The state at `time`. Commands given in answer govern the step from `time` to `time + Network.step`."""

    time: float  # s
    vehicles: Vehicles
    signals: Signals
    reports: Reports | None = None  # from which `vehicles` was estimated; None under the perfect view
    network: InitVar[Network | None] = None  # from which leaders and queues are found, once they are asked for
    transit: Transit = NO_TRANSIT

    def __post_init__(self, network: Network | None) -> None:
        object.__setattr__(self, "network", network)  # where `dataclasses.replace` finds it

    @property
    def leader(self) -> Ints:
        """For each vehicle, the row of the next one ahead on its way, across the ends of lanes; -1 if none is near."""
        return self._leaders[0]

    @property
    def gap(self) -> Floats:
        """Metres from each vehicle's front bumper to its leader's rear; inf if it has none."""
        return self._leaders[1]

    @cached_property
    def queues(self) -> Queues:
        from .leaders import queues_of

        return queues_of(self._known_network(), self.vehicles)

    @cached_property
    def _leaders(self) -> tuple[Ints, Floats]:
        from .leaders import leaders_of

        columns = leaders_of(self._known_network(), self.vehicles)
        for column in columns:
            column.setflags(write=False)
        return columns

    def _known_network(self) -> Network:
        network: Network | None = vars(self)["network"]
        if network is None:
            raise InputError("leaders and queues need the roads: make this Observation with `network=`")
        return network
